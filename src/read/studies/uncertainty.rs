//! From a value and its uncertainty, however it is stated, to x and the standard uncertainty u.

use super::bounds;
use super::caption::Caption;
use super::cells::Cells;
use super::record::Measurement;
use crate::error::Result;
use crate::read::cells::factor::checked_factor;
use crate::read::cells::grid::{Cell, Row, quoted};
use crate::read::cells::number::{Quantity, parse_any};
use crate::read::columns::layout::Outcome;
use crate::read::columns::source::Source;
use crate::read::columns::words::Kind;
use crate::read::refusal::{invalid, refuse};

/// An uncertainty as it stands in a cell.
struct Stated<'r> {
    cell: Cell<'r>,
    column: usize,
    kind: Kind,
    /// From its heading.
    factor: Option<f64>,
    size: f64,
}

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
            refuse!(
                "{}: {} is not a plain value. Put a unit in the heading, and a ± between numbers.",
                cell.place,
                quoted(cell.text)
            );
        }
        Ok(value)
    }

    /// Whether a row has something in the place of a value, but no value with an uncertainty.
    pub fn is_incomplete(&self, row: &Row, outcome: &Outcome) -> bool {
        let number = |column| parse_any(row.cell(column).text);
        let has_one = !outcome.bounds.is_empty()
            && outcome.bounds.iter().all(|(_, s)| row.cell(s.column).text.contains(char::is_numeric));
        let has_one = has_one
            || outcome
                .sources
                .iter()
                .chain(&outcome.components)
                .any(|source| number(source.column).is_some());
        number(outcome.value).is_none_or(|value| !value.has_uncertainty() && !has_one)
    }

    /// What a row reports for an outcome.
    pub fn measurement(&mut self, row: &Row, outcome: &Outcome) -> Result<Measurement> {
        let cell = self.sheet.cell(row, outcome.value);
        let value = self.value(cell)?;
        let x = value.as_ref().map_or(f64::NAN, |x| x.value);
        let in_column = outcome
            .sources
            .iter()
            .find_map(|source| self.stated(row, outcome, source, x).transpose())
            .transpose()?;
        if let (true, Some(other)) = (value.as_ref().is_some_and(Quantity::has_uncertainty), &in_column) {
            refuse!(
                "{}: {} holds an uncertainty, and so does {}. Keep one, or skip a column with _ in --columns.",
                cell.place,
                quoted(cell.text),
                other.cell.place
            );
        }
        if let Some(value) = &value
            && let Some((x, u)) = bounds::read(self, row, outcome, value)?
        {
            return checked(x, u, u * u, cell);
        }
        if self.options.log_ratios && value.is_some() {
            refuse!(
                "{}: {} has no limits, which --log-ratios needs. Give them, or leave the flag out.",
                cell.place,
                quoted(cell.text)
            );
        }
        let inline = value
            .filter(Quantity::has_uncertainty)
            .map(|value| self.in_value(cell, outcome.value, &value))
            .transpose()?;
        let whole = inline.or(in_column).map(|stated| self.standard(row, outcome, &stated, x)).transpose()?;
        match (whole, self.components(row, outcome, x)?) {
            (Some(whole), None) => Ok(whole),
            (whole, Some(u)) => {
                let u = libm::hypot(whole.map_or(0.0, |whole| whole.u), u);
                checked(x, u, u * u, cell)
            }
            (None, None) if x.is_nan() => {
                outcome.sources.first().inspect(|source| self.mark(source.column, meaning(source.kind)));
                Ok(Measurement::MISSING)
            }
            (None, None) => {
                let place = outcome
                    .uncertainties()
                    .next()
                    .map_or(cell, |source| self.sheet.cell(row, source.column))
                    .place;
                refuse!(
                    "{place}: the value {} has no uncertainty. Give one, empty the value too, or leave the study out \
                     with --exclude.",
                    quoted(cell.text)
                )
            }
        }
    }

    /// The root of the sum of the squared components, if the row has any. One that it lacks counts as 0.
    pub fn components(&mut self, row: &Row, outcome: &Outcome, x: f64) -> Result<Option<f64>> {
        let (mut sum, mut lacking) = (None, None);
        for source in &outcome.components {
            let Some(stated) = self.stated(row, outcome, source, x)? else {
                lacking = Some(self.sheet.cell(row, source.column).place);
                continue;
            };
            sum = Some(libm::hypot(sum.unwrap_or(0.0), self.standard(row, outcome, &stated, x)?.u));
            self.mark(source.column, "component of uncertainty");
            self.note(source.column, "was added in quadrature");
        }
        if let (Some(_), Some(place)) = (sum, lacking) {
            self.reading.warn(format!("{place}: the component is empty, and was taken as 0."));
        }
        Ok(sum)
    }

    /// The standard deviation in a summary of replicates.
    pub fn spread(&mut self, row: &Row, outcome: &Outcome, source: &Source, x: f64) -> Result<Option<f64>> {
        let size =
            self.stated(row, outcome, source, x)?.map(|stated| stated.size / source.factor.unwrap_or(1.0));
        self.mark(source.column, "standard deviation of replicates");
        Ok(size)
    }

    fn standard(&mut self, row: &Row, outcome: &Outcome, stated: &Stated, x: f64) -> Result<Measurement> {
        if stated.kind == Kind::Variance {
            return checked(x, stated.size.sqrt(), stated.size, stated.cell);
        }
        let u = stated.size / self.coverage_factor(row, outcome, stated)?;
        checked(x, u, u * u, stated.cell)
    }

    fn stated<'r>(
        &mut self,
        row: &'r Row,
        outcome: &Outcome,
        source: &Source,
        x: f64,
    ) -> Result<Option<Stated<'r>>> {
        let cell = self.sheet.cell(row, source.column);
        let Some(u) = self.quantity(cell)? else { return Ok(None) };
        let (place, text) = (cell.place, || quoted(cell.text));
        let whole = if u.percent { Some(100.0) } else { source.whole() };
        if u.has_uncertainty() || (whole.is_some() && source.kind == Kind::Variance) {
            refuse!("{place}: {} is not a plain uncertainty. Give one number.", text());
        }
        if u.value < 0.0 {
            refuse!("{place}: the uncertainty {} is negative. Correct it.", text());
        }
        if u.percent && source.whole().is_none() && outcome.unit.contains('%') {
            refuse!(
                "{place}: {} may be relative, or in the unit of the values. Remove the %, or head the column u_rel (%).",
                text()
            );
        }
        let kind = if u.plus_minus && source.kind == Kind::Unstated { Kind::Expanded } else { source.kind };
        self.mark(source.column, meaning(kind));
        let mut size = u.value;
        if let Some(whole) = whole {
            self.note(source.column, "is relative to the value");
            size = if x.is_nan() { 0.0 } else { size / whole * x.abs() };
        }
        Ok(Some(Stated { cell, column: source.column, kind, factor: source.factor, size }))
    }

    fn in_value<'r>(&mut self, cell: Cell<'r>, column: usize, value: &Quantity) -> Result<Stated<'r>> {
        if value.components.iter().any(|&u| u < 0.0) {
            refuse!("{}: the uncertainty in {} is negative. Correct it.", cell.place, quoted(cell.text));
        }
        let (size, usual) = match value.components[..] {
            [u] => (u, if value.plus_minus { Kind::Expanded } else { Kind::Unstated }),
            _ => {
                self.note(column, "has components of uncertainty, which were added in quadrature");
                (value.components.iter().copied().fold(0.0, libm::hypot), Kind::Unstated)
            }
        };
        self.mark(column, "value with its uncertainty");
        let heading = &self.sheet.headings[column];
        let (kind, factor) = match heading.inline_kind().unwrap_or(usual) {
            Kind::Multiple(k) => (Kind::Expanded, Some(k.into())),
            kind => (kind, heading.factor),
        };
        Ok(Stated { cell, column, kind, factor, size })
    }

    /// k: from the row, the heading, the flag or a caption, in that order.
    fn coverage_factor(&mut self, row: &Row, outcome: &Outcome, stated: &Stated) -> Result<f64> {
        let Stated { cell, column, kind, .. } = *stated;
        if kind == Kind::Standard {
            return self.check_standard(row, outcome, column).map(|()| 1.0);
        }
        let (k, origin) = if let Some(k) = self.factor_in_row(row, outcome)? {
            self.note(column, "was divided by each row's k");
            return Ok(k);
        } else if let Some(k) = stated.factor {
            (
                checked_factor(k)
                    .map_err(|fault| invalid(format!("{}: {fault}.", self.sheet.describe(column))))?,
                "its heading".to_owned(),
            )
        } else if let Some(k) = self.options.coverage_factor {
            self.used_factor_flag = true;
            (k, "--coverage-factor".to_owned())
        } else {
            match self.caption {
                Caption::Factor { line, k, says_standard } if kind == Kind::Expanded || !says_standard => {
                    (k, format!("line {line}"))
                }
                Caption::None if kind == Kind::Unstated => {
                    self.note(column, "was taken to give standard uncertainties");
                    return Ok(1.0);
                }
                _ => refuse!(
                    "{}: {} under {} may be an expanded uncertainty, and no coverage factor is clearly stated \
                     for it. Add a column k, or give --coverage-factor K (1 for a standard uncertainty).",
                    cell.place,
                    quoted(cell.text),
                    quoted(&self.sheet.headings[column].text)
                ),
            }
        };
        self.note(column, &format!("was divided by k = {k}, from {origin}"));
        Ok(k)
    }

    /// Refuses a coverage factor for a standard uncertainty, which may be a U that has lost its case.
    fn check_standard(&mut self, row: &Row, outcome: &Outcome, column: usize) -> Result<()> {
        if outcome.uncertainties().any(|source| source.kind == Kind::Expanded) {
            return Ok(());
        }
        if let Some(k) =
            self.factor_in_row(row, outcome)?.or(self.options.coverage_factor).filter(|&k| k != 1.0)
        {
            refuse!(
                "{} is headed as a standard uncertainty, but k = {k} is given for it. Head it U if it is \
                 expanded, or else leave k out; --columns does either.",
                self.sheet.describe(column)
            );
        }
        if let (Caption::Factor { line, .. } | Caption::Unclear { line }, None) =
            (self.caption, self.options.coverage_factor)
        {
            self.reading.warn(format!(
                "line {line} speaks of expanded uncertainties, but {} was read as standard ones. If they are \
                 expanded, head it U.",
                self.sheet.describe(column)
            ));
        }
        self.used_factor_flag = true;
        Ok(())
    }
}

fn checked(x: f64, u: f64, variance: f64, cell: Cell) -> Result<Measurement> {
    if u > 0.0 && !variance.is_normal() {
        refuse!(
            "{}: the variance of {} is too {} for double precision. Use another unit.",
            cell.place,
            quoted(cell.text),
            if variance < 1.0 { "small" } else { "large" }
        );
    }
    Ok(Measurement { x, u, variance })
}
