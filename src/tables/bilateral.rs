//! Degrees of equivalence between two laboratories, as a list and as a matrix.

use std::collections::HashMap;
use std::sync::Arc;

use super::equivalence::{degrees, rounding};
use super::part::{Value, always_if};
use crate::analysis::Analysis;
use crate::inference::equivalence::Degree;
use crate::lists::Listed;
use crate::tabular::{Number, Rows, Seen, Table};

/// With more studies a matrix is too wide to read or to open, and there is only the list.
const MAX_MATRIX_STUDIES: usize = 500;

pub fn list(part: &Analysis) -> Option<Table<'_>> {
    let (fit, pairs) = (part.fit()?, part.pairs());
    let both_report = |(j, row): Value| part.reports((j, pairs[row].0)) && part.reports((j, pairs[row].1));
    let rows = part.grid(pairs.len(), &both_report).iter().map(|&(j, row)| (j, row, pairs[row])).listed();
    let place = move |&(j, row, _): &(usize, usize, _)| (part.bilateral().ok().flatten(), row, j);
    Rows::new("Bilateral degrees of equivalence", always_if(!fit.bilateral.is_empty(), Seen::Saved), rows)
        .outcome(part.labels(), |&(j, ..)| j)
        .study("laboratory", part.labels(), |&(.., (study, _))| study)
        .study("other", part.labels(), |&(.., (_, other))| other)
        .degree(part, "the laboratory's value less the other's", place, move |&(j, _, (study, _))| {
            fit.fitted(&part.spec, study, j)
        })
        .verdict("passes", "|D| ≤ U(D)", ["passes", "FAILS"], move |row| degrees(place(row))[0].passes())
        .headed("verdict")
        .table()
}

/// A row for each study whose pairs are there, and two columns for every study.
pub fn matrix(part: &Analysis) -> Option<Table<'_>> {
    let (pairs, n, digits) = (part.pairs(), part.spec.studies().len(), part.settings.digits());
    if pairs.is_empty() || n > MAX_MATRIX_STUDIES {
        return None;
    }
    let has_row =
        |study: usize| part.settings.results.bilateral.is_empty() || pairs.iter().any(|pair| pair.0 == study);
    let places: Arc<HashMap<(usize, usize), usize>> = Arc::new(pairs.iter().copied().zip(0..).collect());
    let entry = move |&(j, study): &(usize, usize), other: usize| {
        let (row, sign) = match places.get(&(study, other)) {
            Some(&row) => (row, 1.0),
            None => (*places.get(&(other, study))?, -1.0),
        };
        let [degree, _] = degrees((part.bilateral().ok()?, row, j));
        Some(Degree::new(degree.d.times(sign), degree.standard, degree.expanded))
    };
    let mut rows = part.of_values(
        "Bilateral matrix",
        Seen::Saved,
        part.grid(n, &|value| part.reports(value) && has_row(value.1)),
    );
    for (other, name) in part.labels().studies.iter().enumerate() {
        for (symbol, is_difference) in [("D", true), ("U", false)] {
            let entry = entry.clone();
            rows.number(format!("{symbol}({name})"), "", move |row| {
                let Some(degree) = entry(row, other) else { return Number::NONE };
                let figure = if is_difference { degree.d } else { degree.expanded };
                Number::rounded(figure, rounding(degree, digits))
            });
        }
    }
    let coverage = part.coverage();
    rows.note(format!("D: the row's laboratory less the column's. U: its expanded uncertainty ({coverage})."))
        .table()
}
