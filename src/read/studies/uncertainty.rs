//! From a value and its uncertainty, however it is stated, to x and the standard uncertainty u.

use super::bounds;
use super::cells::Cells;
use super::coverage::ROW;
use super::record::Measurement;
use crate::error::Result;
use crate::read::columns::{Measure, Outcome, Source};
use crate::read::grid::Row;
use crate::read::headings::{Kind, words};
use crate::read::notation::{Number, Quantity, parse_any};
use crate::read::refusal::{quoted, refuse};

fn meaning(kind: Kind) -> Option<&'static str> {
    Some(match kind {
        Kind::Standard => "standard uncertainty",
        Kind::Variance => "variance",
        Kind::Unstated => "uncertainty",
        Kind::Expanded | Kind::Multiple(_) => "expanded uncertainty",
    })
}

impl Cells<'_> {
    /// What a row reports for an outcome.
    pub fn measurement(&mut self, row: &Row, outcome: &Outcome) -> Result<Measurement> {
        let cell = outcome.value().cell(row);
        let (place, value) = (cell.place, self.value(cell)?);
        let x = value.as_ref().map_or(Number::of(f64::NAN), |value| value.number);
        let in_column =
            outcome.sources.iter().find_map(|own| self.in_column(row, outcome, own, x).transpose());
        let whole = match (&value, in_column.clone().transpose()?) {
            (Some(value), Some(_)) if value.has_uncertainty() => {
                refuse!(place => "{cell} holds an uncertainty, and so does another cell of its row. Keep one.")
            }
            (Some(value), None) if !value.components.is_empty() => Some(self.in_value(row, outcome, value)?),
            (Some(value), None) => bounds::read(self, row, outcome, value)?,
            (_, whole) => whole,
        };
        let mut measurement = match (whole, self.components(row, outcome, x)?) {
            (Some(whole), None) => whole.held_by(cell)?,
            (whole, Some(part)) => {
                let u = libm::hypot(whole.map_or(0.0, |whole| whole.u), part.u);
                Measurement::new(x, u, part.factor, place)?.held_by(cell)?
            }
            (None, None) if value.is_none() => {
                outcome.sources.first().inspect(|source| source.column.meaning.set(meaning(source.kind)));
                return Ok(Measurement::missing());
            }
            (None, None) if self.options.allows_values_alone => {
                if outcome.is_inline || outcome.uncertainties().next().is_some() {
                    self.reading
                        .warn(format!("{place}: the value has no uncertainty, so it gets no U(D), ζ or En."));
                }
                Measurement { x, has_uncertainty: false, ..Measurement::missing() }
            }
            (None, None) => {
                refuse!(outcome.uncertainties().next().map_or(place, |own| own.column.cell(row).place) =>
                    "the value {cell} has no uncertainty. Give one, empty the value too, or leave the study out with --exclude."
                )
            }
        };
        // A table may have U beside u.
        let is_expanded = |own: &&Source| own.kind == Kind::Expanded && own.measure == Measure::Absolute;
        let beside =
            outcome.sources.iter().skip(1).find(is_expanded).and_then(|own| self.parsed(row, own.column));
        if let Some(expanded) = beside.filter(|expanded| !expanded.percent && measurement.u > 0.0) {
            measurement.factor = expanded.number.value / measurement.u;
        }
        if value.is_some_and(|value| value.bounds.is_none())
            && (in_column.is_some() || outcome.bounds.is_empty())
        {
            measurement.x = self.of_ratio(row, outcome, measurement.x)?;
        }
        Ok(measurement)
    }

    /// With `--log-ratios`, the logarithm of a ratio whose uncertainty is that of its logarithm.
    fn of_ratio(&mut self, row: &Row, outcome: &Outcome, x: Number) -> Result<Number> {
        let (column, cell) = (outcome.value(), outcome.value().cell(row));
        if !self.options.log_ratios {
            if cell.place == column.cell(&self.body.rows[0]).place && column.heading.is_called(words::RATIOS)
            {
                let advice =
                    "If its uncertainty is that of the logarithm, head that se_log and give --log-ratios";
                self.reading.warn(format!("{column} was read as it stands. {advice}."));
            }
            return Ok(x);
        } else if column.heading.logarithm
            || !outcome.sources.first().is_some_and(|u| u.column.heading.logarithm)
        {
            refuse!(cell.place =>
                "{cell} has no limits, and is no ratio with the standard error of its logarithm, as --log-ratios needs. \
                 Head such an error se_log, or leave the flag out."
            );
        } else if x.value <= 0.0 {
            refuse!(cell.place => "{cell} is not positive, so it has no logarithm. Correct it.");
        }
        self.note(column, "was replaced by its natural logarithm");
        Ok(Number::of(libm::log(x.value)))
    }

    /// The root of the sum of the squared components, if the row has any. One that it lacks counts as 0.
    pub fn components(&mut self, row: &Row, outcome: &Outcome, x: Number) -> Result<Option<Measurement>> {
        let (mut sum, mut lacking) = (None::<Measurement>, None);
        for source in &outcome.components {
            let Some(part) = self.in_column(row, outcome, source, x)? else {
                lacking = Some(source.column.cell(row).place);
                continue;
            };
            sum = Some(Measurement { u: libm::hypot(sum.map_or(0.0, |sum| sum.u), part.u), ..part });
            source.column.meaning.set(Some("component of uncertainty"));
            self.note(source.column, "was added in quadrature");
        }
        if let (Some(_), Some(place)) = (sum, lacking) {
            self.reading.warn(format!("{place}: the component is empty, and was taken as 0."));
        }
        Ok(sum)
    }

    /// The standard uncertainty that a column gives, if its cell is not empty.
    pub fn in_column(
        &mut self,
        row: &Row,
        outcome: &Outcome,
        source: &Source,
        x: Number,
    ) -> Result<Option<Measurement>> {
        let cell = source.column.cell(row);
        let Some(u) = self.quantity(cell)? else { return Ok(None) };
        let (whole, mut size) = (u.percent.then_some(100.0).or(source.whole()), u.number.value);
        if u.has_uncertainty() || (whole.is_some() && source.kind == Kind::Variance) {
            refuse!(cell.place => "{cell} is not a plain uncertainty. Give one number.");
        } else if size < 0.0 {
            refuse!(cell.place => "the uncertainty {cell} is negative. Correct it.");
        } else if u.percent && source.whole().is_none() && outcome.unit.contains('%') {
            refuse!(cell.place => "{cell} may be relative, or in the unit of the values. Remove the %, or head the column u_rel (%).");
        }
        let kind = if u.plus_minus && source.kind == Kind::Unstated { Kind::Expanded } else { source.kind };
        source.column.meaning.set(meaning(kind));
        if let Some(whole) = whole {
            self.note(source.column, "is relative to the value");
            size = if x.value.is_nan() { 0.0 } else { size / whole * x.value.abs() };
        }
        Ok(Some(match kind {
            Kind::Variance => {
                Measurement { variance: size, ..Measurement::new(x, size.sqrt(), 1.0, cell.place)? }
            }
            _ => self.standard(row, outcome, &Source { kind, ..source.clone() }, x, size)?,
        }))
    }

    fn in_value(&mut self, row: &Row, outcome: &Outcome, value: &Quantity) -> Result<Measurement> {
        let (column, parts) = (outcome.value(), &value.components);
        let cell = column.read(row, "value with its uncertainty");
        if parts.iter().any(|&u| u < 0.0) {
            refuse!(cell.place => "the uncertainty in {cell} is negative. Correct it.");
        } else if parts.len() > 1 {
            self.note(column, "has components of uncertainty, which were added in quadrature");
        }
        let usual = if value.plus_minus && parts.len() == 1 { Kind::Expanded } else { Kind::Unstated };
        let size = parts.iter().copied().fold(0.0, libm::hypot);
        self.standard(row, outcome, &Source::inline(column, usual), value.number, size)
    }

    fn standard(
        &mut self,
        row: &Row,
        outcome: &Outcome,
        source: &Source,
        x: Number,
        size: f64,
    ) -> Result<Measurement> {
        let (column, cell) = (source.column, source.column.cell(row));
        let Some(factor) = self.coverage(row, outcome, source, false)? else {
            let remedy = match self.caption.0.factors.len() {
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
            "" => self.note(column, "was taken to give standard uncertainties"),
            ROW => self.note(column, "was divided by each row's k"),
            origin => self.note(column, &format!("was divided by k = {}, from {origin}", factor.k)),
        }
        Measurement::new(x, size / factor.k, factor.k, cell.place)
    }
}

/// Whether a row has something in the place of a value, but no value with an uncertainty.
pub fn is_incomplete(row: &Row, outcome: &Outcome) -> bool {
    let mut bounds = outcome.bounds.iter().map(|source| source.column.cell(row).text).peekable();
    let mut others =
        outcome.sources.iter().chain(&outcome.components).map(|source| source.column.cell(row).text);
    let has_bounds = bounds.peek().is_some() && bounds.all(|text| text.contains(char::is_numeric));
    let has_one = has_bounds || others.any(|text| parse_any(text).is_some());
    parse_any(outcome.value().cell(row).text).is_none_or(|value| !value.has_uncertainty() && !has_one)
}
