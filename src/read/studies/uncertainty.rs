//! From a value and its uncertainty, however it is stated, to x and the standard uncertainty u.

use super::Measurement;
use super::coverage::{ROW, Stated};
use crate::error::Result;
use crate::read::columns::{Measure, Outcome, Source};
use crate::read::grid::Row;
use crate::read::headings::Kind;
use crate::read::notation::{Number, Quantity, parse_any};
use crate::read::refusal::{quoted, refuse};

fn meaning(kind: Kind) -> &'static str {
    match kind {
        Kind::Standard => "standard uncertainty",
        Kind::Variance => "variance",
        Kind::Unstated => "uncertainty",
        Kind::Expanded | Kind::Multiple(_) => "expanded uncertainty",
    }
}

impl Stated<'_, '_> {
    /// What a row reports for an outcome.
    pub fn measurement(&mut self) -> Result<Measurement> {
        let (outcome, cell) = (self.outcome, self.outcome.value().cell(self.row));
        let (place, value) = (cell.place, self.cells.value(cell)?);
        let x = value.as_ref().map_or(Number::of(f64::NAN), |value| value.number);
        let in_column = self.outcome.sources.iter().find_map(|own| self.in_column(own, x).transpose());
        let whole = match (&value, in_column.clone().transpose()?) {
            (Some(value), Some(_)) if value.has_uncertainty() => {
                refuse!(place => "{cell} holds an uncertainty, and so does another cell of its row. Keep one.")
            }
            (Some(value), None) if !value.components.is_empty() => Some(self.in_value(value)?),
            (Some(value), None) => self.in_bounds(value)?,
            (_, whole) => whole,
        };
        let mut measurement = match (whole, self.components(x)?) {
            (Some(whole), None) => whole.held_by(cell)?,
            (whole, Some(part)) => {
                let u = libm::hypot(whole.map_or(0.0, |whole| whole.u), part.u);
                Measurement::new(x, u, part.factor, place)?.held_by(cell)?
            }
            (None, None) if value.is_none() => {
                self.outcome.sources.first().inspect(|source| source.column.mark(meaning(source.kind)));
                return Ok(Measurement::missing());
            }
            (None, None) if self.cells.options.allows_values_alone => {
                if outcome.is_inline || outcome.uncertainties().next().is_some() {
                    let loss = "so it gets no U(D), ζ or En";
                    self.cells.reading.warn(format!("{place}: the value has no uncertainty, {loss}."));
                }
                Measurement { x, has_uncertainty: false, ..Measurement::missing() }
            }
            (None, None) => {
                refuse!(outcome.uncertainties().next().map_or(place, |own| own.column.cell(self.row).place) =>
                    "the value {cell} has no uncertainty. Give one, empty the value too, or leave the study out with --exclude."
                )
            }
        };
        // A table may have U beside u.
        let is_expanded = |own: &&Source| own.kind == Kind::Expanded && own.measure == Measure::Absolute;
        let beside = outcome.sources.iter().skip(1).find(is_expanded);
        let beside = beside.and_then(|own| self.cells.parsed(self.row, own.column));
        if let Some(expanded) = beside.filter(|expanded| !expanded.percent && measurement.u > 0.0) {
            measurement.factor = expanded.number.value / measurement.u;
        }
        if value.is_some_and(|x| x.bounds.is_none()) && (in_column.is_some() || outcome.bounds.is_empty()) {
            measurement.x = self.of_ratio(measurement.x)?;
        }
        Ok(measurement)
    }

    /// With `--log-ratios`, the logarithm of a ratio whose uncertainty is that of its logarithm.
    fn of_ratio(&mut self, x: Number) -> Result<Number> {
        let (column, cell) = (self.outcome.value(), self.outcome.value().cell(self.row));
        let is_of_logarithm = self.outcome.sources.first().is_some_and(|u| u.column.heading.logarithm);
        if !self.cells.options.log_ratios {
            return Ok(x);
        } else if column.heading.logarithm || !is_of_logarithm {
            refuse!(cell.place =>
                "{cell} has no limits, and is no ratio with the standard error of its logarithm, as --log-ratios needs. \
                 Head such an error se_log, or leave the flag out; --column chooses among several columns of results."
            );
        } else if x.value <= 0.0 {
            refuse!(cell.place => "{cell} is not positive, so it has no logarithm. Correct it.");
        }
        self.cells.note(column, "was replaced by its natural logarithm");
        Ok(Number::of(libm::log(x.value)))
    }

    /// The root of the sum of the squared components, if the row has any. One that it lacks counts as 0.
    pub fn components(&mut self, x: Number) -> Result<Option<Measurement>> {
        let (mut sum, mut lacking) = (None::<Measurement>, None);
        for source in &self.outcome.components {
            let Some(part) = self.in_column(source, x)? else {
                lacking = Some(source.column.cell(self.row).place);
                continue;
            };
            sum = Some(Measurement { u: libm::hypot(sum.map_or(0.0, |sum| sum.u), part.u), ..part });
            source.column.mark("component of uncertainty");
            self.cells.note(source.column, "was added in quadrature");
        }
        if let (Some(_), Some(place)) = (sum, lacking) {
            self.cells.reading.warn(format!("{place}: the component is empty, and was taken as 0."));
        }
        Ok(sum)
    }

    /// The standard uncertainty that a column gives, if its cell is not empty.
    pub fn in_column(&mut self, source: &Source, x: Number) -> Result<Option<Measurement>> {
        let cell = source.column.cell(self.row);
        let Some(u) = self.cells.quantity(cell)? else { return Ok(None) };
        let (whole, mut size) = (source.whole(&u), u.number.value);
        if u.has_uncertainty() || (whole.is_some() && source.kind == Kind::Variance) {
            refuse!(cell.place => "{cell} is not a plain uncertainty. Give one number.");
        } else if size < 0.0 {
            refuse!(cell.place => "the uncertainty {cell} is negative. Correct it.");
        } else if u.percent
            && !matches!(source.measure, Measure::Relative(_))
            && self.outcome.unit.contains('%')
        {
            refuse!(cell.place => "{cell} may be relative, or in the unit of the values. Remove the %, or head the column u_rel (%).");
        }
        let kind = if u.plus_minus && source.kind == Kind::Unstated { Kind::Expanded } else { source.kind };
        source.column.mark(meaning(kind));
        if let Some(whole) = whole {
            self.cells.note(source.column, "is relative to the value");
            size = if x.value.is_nan() { 0.0 } else { size / whole * x.value.abs() };
        }
        if kind == Kind::Variance {
            return Ok(Some(Measurement {
                variance: size,
                ..Measurement::new(x, size.sqrt(), 1.0, cell.place)?
            }));
        }
        self.standard(&Source { kind, ..source.clone() }, x, size).map(Some)
    }

    fn in_value(&mut self, value: &Quantity) -> Result<Measurement> {
        let (column, parts) = (self.outcome.value(), &value.components);
        let cell = column.read(self.row, "value with its uncertainty");
        if parts.iter().any(|&u| u < 0.0) {
            refuse!(cell.place => "the uncertainty in {cell} is negative. Correct it.");
        } else if parts.len() > 1 {
            self.cells.note(column, "has components of uncertainty, which were added in quadrature");
        }
        let usual = if value.plus_minus && parts.len() == 1 { Kind::Expanded } else { Kind::Unstated };
        let size = parts.iter().copied().fold(0.0, libm::hypot);
        self.standard(&Source::inline(column, usual), value.number, size)
    }

    fn standard(&mut self, source: &Source, x: Number, size: f64) -> Result<Measurement> {
        let (column, cell) = (source.column, source.column.cell(self.row));
        let Some(factor) = self.coverage(source, false)? else {
            let remedy = match self.cells.caption.0.factors.len() {
                0 | 1 => "Add a column k, or give --coverage-factor K (1 for a standard uncertainty).",
                _ => "The captions give several, so --coverage-factor cannot hold for all. Add a column k.",
            };
            refuse!(cell.place =>
                "{cell} under {} may be an expanded uncertainty, and no coverage factor is clearly stated for it. {remedy}",
                quoted(&column.own.text)
            );
        };
        match factor.origin {
            _ if source.kind == Kind::Standard => {}
            "" => self.cells.note(column, "was taken to give standard uncertainties"),
            ROW => self.cells.note(column, "was divided by each row's k"),
            origin => self.cells.note(column, &format!("was divided by k = {}, from {origin}", factor.k)),
        }
        Measurement::new(x, size / factor.k, factor.k, cell.place)
    }
}

/// Whether a row has something in the place of a value, but no value with an uncertainty.
pub fn is_incomplete(row: &Row, outcome: &Outcome) -> bool {
    let has_digits = |source: &Source| source.column.cell(row).text.contains(char::is_numeric);
    let has_number = |source: &Source| parse_any(source.column.cell(row).text).is_some();
    let has_bounds = !outcome.bounds.is_empty() && outcome.bounds.iter().all(has_digits);
    let has_one = has_bounds || outcome.sources.iter().chain(&outcome.components).any(has_number);
    parse_any(outcome.value().cell(row).text).is_none_or(|value| !value.has_uncertainty() && !has_one)
}
