//! From a value and its uncertainty, however it is stated, to x and the standard uncertainty u.

use super::bounds;
use super::cells::Cells;
use super::record::Measurement;
use crate::error::Result;
use crate::read::columns::layout::{Measure, Outcome, Source};
use crate::read::grid::cells::{Cell, Row};
use crate::read::headings::words::{self, Kind, fold};
use crate::read::notation::number::{Number, Quantity, parse_any};
use crate::read::refusal::{quoted, refuse};

fn meaning(kind: Kind) -> &'static str {
    match kind {
        Kind::Standard => "standard uncertainty",
        Kind::Variance => "variance",
        Kind::Unstated => "uncertainty",
        Kind::Expanded | Kind::Multiple(_) => "expanded uncertainty",
    }
}

impl Cells<'_> {
    /// A cell of values, if it reports one.
    pub fn value(&mut self, cell: Cell) -> Result<Option<Quantity>> {
        let value = self.quantity(cell)?;
        if value.as_ref().is_some_and(|x| x.percent || (x.plus_minus && x.components.is_empty())) {
            refuse!(cell.place => "{} is not a plain value. Put a unit in the heading, and a ± between numbers.", quoted(cell.text));
        }
        if cell.look.is_merged {
            refuse!(cell.place => "the value is merged with the one above, so it would count twice. Undo the merge.");
        }
        Ok(value)
    }

    /// What a row reports for an outcome.
    pub fn measurement(&mut self, row: &Row, outcome: &Outcome) -> Result<Measurement> {
        let cell = row.cell(outcome.value);
        let value = self.value(cell)?;
        let x = value.as_ref().map_or(Number::of(f64::NAN), |value| value.number);
        let mut sources = outcome.sources.iter();
        let in_column =
            sources.find_map(|source| self.in_column(row, outcome, source, x).transpose()).transpose()?;
        let whole = match (value.as_ref().filter(|value| value.has_uncertainty()), in_column) {
            (Some(_), Some(_)) => {
                refuse!(cell.place => "{} holds an uncertainty, and so does another cell of its row. Keep one.", quoted(cell.text))
            }
            (Some(value), None) if value.bounds.is_none() => Some(self.in_value(row, outcome, value)?),
            (_, None) => value.as_ref().map_or(Ok(None), |value| bounds::read(self, row, outcome, value))?,
            (None, whole) => whole,
        };
        let mut measurement = match (whole, self.components(row, outcome, x)?) {
            (Some(whole), None) => whole,
            (whole, Some(part)) => Measurement::new(
                x,
                libm::hypot(whole.map_or(0.0, |whole| whole.u), part.u),
                part.factor,
                cell.place,
            )?,
            (None, None) if value.is_none() => {
                outcome.sources.first().inspect(|source| self.mark(source.column, meaning(source.kind)));
                return Ok(Measurement::missing());
            }
            (None, None) if self.options.allows_values_alone => {
                if outcome.is_inline || outcome.uncertainties().next().is_some() {
                    self.reading.warn(format!(
                        "{}: the value has no uncertainty, so it gets no U(D), ζ or En.",
                        cell.place
                    ));
                }
                Measurement { x, has_uncertainty: false, ..Measurement::missing() }
            }
            (None, None) => {
                refuse!(outcome.uncertainties().next().map_or(cell, |source| row.cell(source.column)).place =>
                    "the value {} has no uncertainty. Give one, empty the value too, or leave the study out with --exclude.",
                    quoted(cell.text)
                )
            }
        };
        measurement.held_by(cell)?;
        // A table may have U beside u.
        let is_expanded =
            |source: &&Source| source.kind == Kind::Expanded && source.measure == Measure::Absolute;
        let beside = outcome
            .sources
            .iter()
            .skip(1)
            .find(is_expanded)
            .and_then(|source| self.parsed(row.cell(source.column)));
        if let Some(expanded) = beside.filter(|expanded| !expanded.percent && measurement.u > 0.0) {
            measurement.factor = expanded.number.value / measurement.u;
        }
        match value
            .filter(|value| value.bounds.is_none() && (in_column.is_some() || outcome.bounds.is_empty()))
        {
            Some(_) => self.of_ratio(cell, outcome, measurement),
            None => Ok(measurement),
        }
    }

    /// With `--log-ratios`, a ratio whose uncertainty is that of its logarithm.
    fn of_ratio(&mut self, cell: Cell, outcome: &Outcome, measurement: Measurement) -> Result<Measurement> {
        let headings = &self.table.headings;
        if !self.options.log_ratios {
            let is_first = cell.place == self.body.rows[0].cell(outcome.value).place;
            if is_first && words::RATIOS.has(&fold(&headings[outcome.value].name)) {
                let name = self.table.describe(outcome.value);
                self.reading.warn(format!("{name} was read as it stands. If its uncertainty is that of the logarithm, head that se_log and give --log-ratios."));
            }
            return Ok(measurement);
        }
        if headings[outcome.value].logarithm
            || !outcome.sources.first().is_some_and(|source| headings[source.column].logarithm)
        {
            refuse!(cell.place =>
                "{} has no limits, and is no ratio with the standard error of its logarithm, as --log-ratios needs. Head \
                 such an error se_log, or leave the flag out.",
                quoted(cell.text)
            );
        }
        if measurement.x.value <= 0.0 {
            refuse!(cell.place => "{} is not positive, so it has no logarithm. Correct it.", quoted(cell.text));
        }
        self.note(outcome.value, "was replaced by its natural logarithm");
        Ok(Measurement { x: Number::of(libm::log(measurement.x.value)), ..measurement })
    }

    /// The root of the sum of the squared components, if the row has any. One that it lacks counts as 0.
    pub fn components(&mut self, row: &Row, outcome: &Outcome, x: Number) -> Result<Option<Measurement>> {
        let (mut sum, mut lacking) = (None::<Measurement>, None);
        for source in &outcome.components {
            let Some(part) = self.in_column(row, outcome, source, x)? else {
                lacking = Some(row.cell(source.column).place);
                continue;
            };
            sum = Some(Measurement { u: libm::hypot(sum.map_or(0.0, |sum| sum.u), part.u), ..part });
            self.mark(source.column, "component of uncertainty");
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
        let cell = row.cell(source.column);
        let Some(u) = self.quantity(cell)? else { return Ok(None) };
        let (whole, text) = (if u.percent { Some(100.0) } else { source.whole() }, || quoted(cell.text));
        if u.has_uncertainty() || (whole.is_some() && source.kind == Kind::Variance) {
            refuse!(cell.place => "{} is not a plain uncertainty. Give one number.", text());
        }
        if u.number.value < 0.0 {
            refuse!(cell.place => "the uncertainty {} is negative. Correct it.", text());
        }
        if u.percent && source.whole().is_none() && outcome.unit.contains('%') {
            refuse!(cell.place => "{} may be relative, or in the unit of the values. Remove the %, or head the column u_rel (%).", text());
        }
        let kind = if u.plus_minus && source.kind == Kind::Unstated { Kind::Expanded } else { source.kind };
        self.mark(source.column, meaning(kind));
        let mut size = u.number.value;
        if let Some(whole) = whole {
            self.note(source.column, "is relative to the value");
            size = if x.value.is_nan() { 0.0 } else { size / whole * x.value.abs() };
        }
        if kind == Kind::Variance {
            return Ok(Some(Measurement {
                variance: size,
                ..Measurement::new(x, size.sqrt(), 1.0, cell.place)?
            }));
        }
        self.standard(row, outcome, &Source { kind, ..source.clone() }, x, size).map(Some)
    }

    fn in_value(&mut self, row: &Row, outcome: &Outcome, value: &Quantity) -> Result<Measurement> {
        let (column, cell) = (outcome.value, row.cell(outcome.value));
        if value.components.iter().any(|&u| u < 0.0) {
            refuse!(cell.place => "the uncertainty in {} is negative. Correct it.", quoted(cell.text));
        }
        if value.components.len() > 1 {
            self.note(column, "has components of uncertainty, which were added in quadrature");
        }
        self.mark(column, "value with its uncertainty");
        let usual =
            if value.plus_minus && value.components.len() == 1 { Kind::Expanded } else { Kind::Unstated };
        let source = Source::inline(&self.table.headings[column], column, usual);
        self.standard(
            row,
            outcome,
            &source,
            value.number,
            value.components.iter().copied().fold(0.0, libm::hypot),
        )
    }

    fn standard(
        &mut self,
        row: &Row,
        outcome: &Outcome,
        source: &Source,
        x: Number,
        size: f64,
    ) -> Result<Measurement> {
        let cell = row.cell(source.column);
        let Some(factor) = self.coverage(row, outcome, source, cell, false)? else {
            let remedy = match self.caption.0.factors.len() {
                0 | 1 => "Add a column k, or give --coverage-factor K (1 for a standard uncertainty).",
                _ => "The captions give several, so --coverage-factor cannot hold for all. Add a column k.",
            };
            refuse!(cell.place =>
                "{} under {} may be an expanded uncertainty, and no coverage factor is clearly stated for it. {remedy}",
                quoted(cell.text),
                quoted(&self.table.own_heading(source.column).text)
            );
        };
        match factor.origin {
            _ if source.kind == Kind::Standard => {}
            "" => self.note(source.column, "was taken to give standard uncertainties"),
            "each row" => self.note(source.column, "was divided by each row's k"),
            origin => self.note(source.column, &format!("was divided by k = {}, from {origin}", factor.k)),
        }
        Measurement::new(x, size / factor.k, factor.k, cell.place)
    }
}

/// Whether a row has something in the place of a value, but no value with an uncertainty.
pub fn is_incomplete(row: &Row, outcome: &Outcome) -> bool {
    let number = |column| parse_any(row.cell(column).text);
    let has_bounds = !outcome.bounds.is_empty()
        && outcome.bounds.iter().all(|(_, s)| row.cell(s.column).text.contains(char::is_numeric));
    let has_one =
        has_bounds || outcome.sources.iter().chain(&outcome.components).any(|s| number(s.column).is_some());
    number(outcome.value).is_none_or(|value| !value.has_uncertainty() && !has_one)
}
