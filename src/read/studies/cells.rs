//! The cells of one table as numbers and answers, with a record of which columns were read.

use std::collections::BTreeSet;

use super::caption::Caption;
use super::record::Link;
use crate::error::Result;
use crate::progress;
use crate::read::cells::decimal;
use crate::read::cells::factor::checked_factor;
use crate::read::cells::grid::{Cell, Row, quoted};
use crate::read::cells::marks::Decimal;
use crate::read::cells::number::{self, Quantity};
use crate::read::columns::content::answer;
use crate::read::columns::layout::Outcome;
use crate::read::columns::sheet::Sheet;
use crate::read::options::Options;
use crate::read::reading::{Column, Reading, abridge};
use crate::read::refusal::{invalid, refuse};

pub struct Cells<'a> {
    pub sheet: &'a Sheet<'a>,
    pub options: &'a Options,
    pub reading: &'a mut Reading,
    pub decimal: Decimal,
    pub caption: Caption,
    pub used_factor_flag: bool,
    pub used_level_flag: bool,
    meanings: Vec<Option<&'static str>>,
    /// What was done to which columns.
    notes: Vec<(String, BTreeSet<usize>)>,
}

impl<'a> Cells<'a> {
    /// `numbers` are the columns that decide the decimal mark.
    pub fn new(
        sheet: &'a Sheet,
        numbers: &[usize],
        options: &'a Options,
        reading: &'a mut Reading,
    ) -> Result<Self> {
        let cells = sheet.rows.iter().flat_map(|row| numbers.iter().map(|&column| sheet.cell(row, column)));
        let cells = cells.take_while(|_| progress::work(1_000).is_ok());
        let decimal = options.decimal.map_or_else(|| decimal::decide(cells, sheet.separator), Ok)?;
        progress::check()?;
        let (caption, meanings) = (Caption::new(sheet), vec![None; sheet.headings.len()]);
        Ok(Self {
            sheet,
            options,
            reading,
            decimal,
            caption,
            used_factor_flag: false,
            used_level_flag: false,
            meanings,
            notes: Vec::new(),
        })
    }

    /// Records what a column was read as.
    pub fn mark(&mut self, column: usize, meaning: &'static str) {
        self.meanings[column] = Some(meaning);
    }

    /// Records what was done to a column; `predicate` completes a sentence about it.
    pub fn note(&mut self, column: usize, predicate: &str) {
        match self.notes.iter_mut().find(|(known, _)| known == predicate) {
            Some((_, columns)) => drop(columns.insert(column)),
            None => self.notes.push((predicate.to_owned(), [column].into())),
        }
    }

    /// As `finish`, and warns of the flags that the table of results had no use for.
    pub fn finish_results(self) -> Vec<Column> {
        if self.options.coverage_factor.is_some() && !self.used_factor_flag {
            self.reading.warn_unused(
                "--coverage-factor was not used: no uncertainty in the file lacks one.".to_owned(),
            );
        }
        if self.options.limits_level.is_some() && !self.used_level_flag {
            self.reading
                .warn_unused("--limits-level was not used: no limits in the file lack one.".to_owned());
        }
        self.reading.decimal = self.decimal;
        self.finish()
    }

    /// Writes the notes, and returns every column that has a heading or any content.
    pub fn finish(self) -> Vec<Column> {
        let headings = &self.sheet.headings;
        for (predicate, columns) in self.notes {
            let names: Vec<String> = columns.iter().map(|&column| quoted(&headings[column].text)).collect();
            let subject = if names.len() == 1 { "column" } else { "each of the columns" };
            self.reading.note(format!("{subject} {} {predicate}.", abridge(&names)));
        }
        let has_content = |column| self.sheet.rows.iter().any(|row| !row.cell(column).text.is_empty());
        let columns =
            (0..headings.len()).filter(|&column| !headings[column].text.is_empty() || has_content(column));
        let describe = |c: usize| {
            let replaced = self
                .sheet
                .replaced
                .get(c)
                .filter(|_| self.meanings[c] == Some("covariate") && headings[c].text == "_");
            Column {
                number: c + 1,
                heading: replaced.unwrap_or(&headings[c]).text.clone(),
                meaning: self.meanings[c],
            }
        };
        columns.map(describe).collect()
    }

    /// A number, perhaps with its uncertainty, or `None` if nothing was reported.
    pub fn quantity(&mut self, cell: Cell) -> Result<Option<Quantity>> {
        if number::is_missing(cell.text) {
            return Ok(None);
        }
        let (place, text) = (cell.place, || quoted(cell.text));
        match number::parse(cell.text, if cell.is_stored { Decimal::Point } else { self.decimal }) {
            Ok(quantity) => {
                if quantity.footnote {
                    self.reading.warn(format!("{place}: the footnote mark in {} was ignored.", text()));
                }
                Ok(Some(quantity))
            }
            Err(_) if number::parse_any(cell.text).is_some() => {
                refuse!(
                    "{place}: {} does not have the decimal mark that --decimal names. Correct it.",
                    text()
                )
            }
            Err(fault) => refuse!("{place}: {} {fault}", text()),
        }
    }

    /// A number on its own.
    pub fn number(&mut self, cell: Cell) -> Result<Option<f64>> {
        match self.quantity(cell)? {
            Some(number) if number.percent || number.plus_minus || number.has_uncertainty() => {
                refuse!("{}: {} is not a plain number. Give one.", cell.place, quoted(cell.text))
            }
            number => Ok(number.map(|number| number.value)),
        }
    }

    /// A correlation or a covariance.
    pub fn link(&mut self, row: &Row, column: usize, is_covariance: bool) -> Result<Option<Link>> {
        self.mark(column, if is_covariance { "covariance" } else { "correlation" });
        let cell = self.sheet.cell(row, column);
        match self.number(cell)? {
            Some(covariance) if is_covariance => Ok(Some(Link::Covariance(covariance))),
            Some(r) if r.abs() > 1.0 => {
                refuse!(
                    "{}: the correlation {} is not between -1 and 1. Correct it.",
                    cell.place,
                    quoted(cell.text)
                )
            }
            r => Ok(r.map(Link::Correlation)),
        }
    }

    /// The coverage factor that a row states for an outcome.
    pub fn factor_in_row(&mut self, row: &Row, outcome: &Outcome) -> Result<Option<f64>> {
        let Some(column) = outcome.factor else { return Ok(None) };
        let cell = self.sheet.cell(row, column);
        let Some(k) = self.number(cell)? else { return Ok(None) };
        self.mark(column, "coverage factor");
        checked_factor(k).map(Some).map_err(|fault| invalid(format!("{}: {fault}.", cell.place)))
    }

    /// Degrees of freedom; infinite if none are stated.
    pub fn dof(&mut self, row: &Row, column: usize) -> Result<f64> {
        self.mark(column, "degrees of freedom");
        let cell = self.sheet.cell(row, column);
        let dof = if number::is_infinite(cell.text) { None } else { self.number(cell)? };
        if dof.is_some_and(|dof| dof < 1.0) {
            refuse!(
                "{}: {} cannot be degrees of freedom, which are at least 1. Correct it, or say what the columns \
                 hold with --columns.",
                cell.place,
                quoted(cell.text)
            );
        }
        Ok(dof.unwrap_or(f64::INFINITY))
    }

    /// Whether a row is included, given the answer in its column that includes it.
    pub fn is_included(&mut self, row: &Row, (column, includes): (usize, bool)) -> Result<bool> {
        self.mark(column, if includes { "include" } else { "exclude" });
        let cell = self.sheet.cell(row, column);
        let answer = match answer(cell.text) {
            Some(answer) => answer,
            None if cell.text.is_empty() && !includes => false,
            None => refuse!(
                "{}: {} is neither yes nor no. Write 1 or 0, or TRUE or FALSE.",
                cell.place,
                quoted(cell.text)
            ),
        };
        Ok(answer == includes)
    }
}
