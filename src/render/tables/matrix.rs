//! Bilateral degrees of equivalence, arranged as a matrix.

use std::collections::HashMap;

use super::cells::{outcome_cells, study_label};
use super::equivalence::rounding;
use crate::analysis::Analysis;
use crate::analysis::difference::Difference;
use crate::analysis::equivalence::Degree;
use crate::analysis::figures::Noisy;
use crate::render::rounding::Rounding;
use crate::render::table::Table;

/// With more studies a matrix is too wide to read or to open, and there is only the list of pairs.
pub const MAX_MATRIX_STUDIES: usize = 500;

/// A row for each study whose pairs are there, and a column for every study.
pub struct Matrix<'a> {
    analysis: &'a Analysis,
    pub rows: Vec<usize>,
    pairs: HashMap<(usize, usize), &'a Difference>,
}

/// The row's study less the column's.
pub struct Entry {
    pub d: Noisy,
    pub expanded: Noisy,
    pub is_out: bool,
    pub rounding: Rounding,
}

impl<'a> Matrix<'a> {
    pub fn new(analysis: &'a Analysis, degrees: &'a [Degree]) -> Self {
        let pair = |degree: &'a Degree| Some(((degree.study, degree.other?), &degree.results.as_ref()?[0]));
        let mut rows: Vec<usize> = match analysis.settings.results.bilateral.is_empty() {
            true => (0..analysis.spec.studies().len()).collect(),
            false => degrees.iter().map(|degree| degree.study).collect(),
        };
        rows.dedup();
        Self { analysis, rows, pairs: degrees.iter().filter_map(pair).collect() }
    }

    /// `None` on the diagonal, and where one of the two lacks the outcome or the pair was refused.
    pub fn entry(&self, row: usize, column: usize, outcome: usize) -> Option<Entry> {
        let (pair, sign) = match self.pairs.get(&(row, column)) {
            Some(pair) => (pair, 1.0),
            None => (self.pairs.get(&(column, row))?, -1.0),
        };
        let entry = Entry {
            d: pair.estimate[outcome].times(sign),
            expanded: pair.expanded[outcome],
            is_out: pair.is_out(outcome),
            rounding: rounding(self.analysis, pair, outcome),
        };
        Some(entry).filter(|entry| !entry.d.value.is_nan())
    }

    /// For one outcome, with two rows for each study.
    pub fn table(&self, outcome: usize) -> Table {
        let (studies, [name, unit]) = (self.analysis.spec.studies(), outcome_cells(self.analysis, outcome));
        let reports = |study: &usize| !studies[*study].values()[outcome].is_nan();
        let columns: Vec<usize> = (0..studies.len()).filter(reports).collect();
        let names: Vec<String> = columns.iter().map(|&study| self.analysis.study_name(study)).collect();
        let labels: Vec<&str> = names.iter().map(String::as_str).collect();
        let after =
            |lead: &str, text: &str| if text.is_empty() { String::new() } else { format!("{lead}{text}") };
        let title = format!("Bilateral matrix{}{}", after(": ", &name), after(", in ", &unit));
        let mut table = Table::new(title, &["study", ""], &labels);
        let cell = |quantity: &str, entry: Entry| match quantity {
            "D" => format!("{}{}", if entry.is_out { "* " } else { "" }, entry.rounding.show(entry.d)),
            _ => entry.rounding.show(entry.expanded),
        };
        for &row in self.rows.iter().filter(|row| reports(row)) {
            for quantity in ["D", "U(D)"] {
                let numbers = columns.iter().map(|&column| {
                    self.entry(row, column, outcome).map(|entry| cell(quantity, entry)).unwrap_or_default()
                });
                table.rows.push(
                    [study_label(self.analysis, row), quantity.to_owned()]
                        .into_iter()
                        .chain(numbers)
                        .collect(),
                );
            }
        }
        table.notes.push(format!(
            "D: the row's study less the column's. U: its expanded uncertainty ({}){}. *: |D| > U.",
            self.analysis.coverage(),
            if self.analysis.has_dark_uncertainty() { ", with dark uncertainty" } else { "" }
        ));
        table
    }
}
