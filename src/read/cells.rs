//! The cells of one table as numbers and answers, with a record of which columns were read.

use super::grid::{Cell, Row, quoted};
use super::layout::Pair;
use super::number::{self, Quantity};
use super::options::{Decimal, Options};
use super::record::Link;
use super::refusal::refuse;
use super::sheet::Sheet;
use super::uncertainty::Caption;
use super::{Column, Reading, decimal};
use crate::error::Result;

pub struct Cells<'a> {
    pub sheet: &'a Sheet<'a>,
    pub options: &'a Options,
    pub reading: &'a mut Reading,
    pub decimal: Decimal,
    pub caption: Caption,
    pub used_factor_flag: bool,
    meanings: Vec<Option<&'static str>>,
    /// What was done to which columns.
    notes: Vec<(String, Vec<usize>)>,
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
        let decimal = options.decimal.map_or_else(|| decimal::decide(cells, sheet.separator), Ok)?;
        let (caption, meanings) = (Caption::new(sheet), vec![None; sheet.headings.len()]);
        Ok(Self {
            sheet,
            options,
            reading,
            decimal,
            caption,
            used_factor_flag: false,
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
            Some((_, columns)) if columns.contains(&column) => {}
            Some((_, columns)) => columns.push(column),
            None => self.notes.push((predicate.to_owned(), vec![column])),
        }
    }

    /// Writes the notes, and returns every column that has a heading or any content.
    pub fn finish(self) -> Vec<Column> {
        let headings = &self.sheet.headings;
        for (predicate, columns) in self.notes {
            let names: Vec<String> = columns.iter().map(|&column| quoted(&headings[column].text)).collect();
            let subject = if names.len() == 1 { "column" } else { "each of the columns" };
            self.reading.note(format!("{subject} {} {predicate}.", names.join(", ")));
        }
        let has_content = |column| self.sheet.rows.iter().any(|row| !row.cell(column).text.is_empty());
        let columns =
            (0..headings.len()).filter(|&column| !headings[column].text.is_empty() || has_content(column));
        let describe =
            |c: usize| Column { number: c + 1, heading: headings[c].text.clone(), meaning: self.meanings[c] };
        columns.map(describe).collect()
    }

    /// A number, perhaps with its uncertainty, or `None` if nothing was reported.
    pub fn quantity(&mut self, cell: Cell) -> Result<Option<Quantity>> {
        if number::is_missing(cell.text) {
            return Ok(None);
        }
        let (place, text) = (cell.place, || quoted(cell.text));
        match number::parse(cell.text, self.decimal) {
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
            Some(number) if number.percent || number.plus_minus || !number.components.is_empty() => {
                refuse!("{}: {} is not a plain number. Give one.", cell.place, quoted(cell.text))
            }
            number => Ok(number.map(|number| number.value)),
        }
    }

    /// A correlation or a covariance.
    pub fn link(&mut self, row: &Row, pair: Pair) -> Result<Option<Link>> {
        self.mark(pair.column, if pair.is_covariance { "covariance" } else { "correlation" });
        let cell = self.sheet.cell(row, pair.column);
        match self.number(cell)? {
            Some(covariance) if pair.is_covariance => Ok(Some(Link::Covariance(covariance))),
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
        let answer = match (cell.text.to_lowercase().as_str(), number::parse_any(cell.text).map(|n| n.value))
        {
            ("true" | "t" | "yes" | "y" | "wahr" | "ja" | "vrai" | "oui" | "verdadero" | "sí", _)
            | (_, Some(1.0)) => true,
            ("false" | "f" | "no" | "n" | "falsch" | "nein" | "faux" | "non" | "falso", _)
            | (_, Some(0.0)) => false,
            ("", _) if !includes => false,
            _ => refuse!(
                "{}: {} is neither yes nor no. Write 1 or 0, or TRUE or FALSE.",
                cell.place,
                quoted(cell.text)
            ),
        };
        Ok(answer == includes)
    }
}
