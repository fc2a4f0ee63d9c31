//! A table with one row for each study and outcome.

use std::collections::HashMap;

use unicode_normalization::UnicodeNormalization;

use super::cells::Cells;
use super::grid::{Row, quoted};
use super::heading::fold;
use super::layout::{Layout, Pair};
use super::record::{Record, Records};
use super::refusal::refuse;
use super::sheet::Sheet;
use super::uncertainty::Measurement;
use super::wide::{read_links, read_unit, start_record};
use crate::error::Result;

/// `column` names each row's outcome.
pub fn read(cells: &mut Cells, layout: &Layout, column: usize) -> Result<Records> {
    let sheet = cells.sheet;
    cells.mark(column, "outcome");
    let names = outcome_names(cells, column)?;
    layout.label.map_or(Ok(()), |label| check_spelling(sheet, label, "further apart"))?;
    let columns = &layout.outcomes[0];
    let mut outcomes: Vec<_> = names.iter().map(|&name| (name.to_owned(), columns.unit.clone())).collect();
    let matrix = matrix_columns(sheet, names.len());
    let mut studies: Vec<Record> = Vec::new();
    let (mut positions, mut lines) = (HashMap::new(), HashMap::new());
    for row in &sheet.rows {
        let from_row = start_record(cells, layout, row, studies.len().saturating_sub(1))?;
        let (place, included, dof) = (from_row.place, from_row.included, from_row.dof);
        let index = *positions.entry(from_row.label.clone()).or_insert_with(|| {
            studies.push(Record { measurements: vec![Measurement::MISSING; names.len()], ..from_row });
            studies.len() - 1
        });
        let study = &mut studies[index];
        let name = row.cell(column).text;
        let j = names.iter().position(|&known| known == name).unwrap_or_default();
        if let Some(line) = lines.insert((index, j), row.line) {
            refuse!(
                "{place}: study {} reported {} in line {line} already. Keep one row.",
                quoted(&study.label),
                quoted(name)
            );
        }
        if study.included != included {
            refuse!(
                "{place}: study {} is included in one row and excluded in another. Mark all alike, or delete a row \
                 to leave out one outcome.",
                quoted(&study.label)
            );
        }
        study.dof = study.dof.min(dof);
        let mut read_row = || {
            study.measurements[j] = cells.measurement(row, columns)?;
            read_unit(cells, layout, row, &mut outcomes[j].1)?;
            read_links(cells, &layout.pairs, row, study)?;
            read_matrix_row(cells, &matrix, row, j, study)
        };
        read_row().map_err(|error| study.blame(error))?;
    }
    Ok(Records { outcomes, studies })
}

/// The number of an outcome called `2` or `x2`, and what stands before it.
pub fn numbered(name: &str) -> Option<(&str, u64)> {
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
    Some((stem, name[stem.len()..].parse().ok()?))
}

/// The outcomes: as `--outcome-names` orders them, by their numbers, or as they first appear.
fn outcome_names<'a>(cells: &Cells<'a>, column: usize) -> Result<Vec<&'a str>> {
    let mut names = Vec::new();
    for cell in cells.sheet.rows.iter().map(|row| row.cell(column)) {
        if cell.text.is_empty() {
            refuse!("{}: the row names no outcome. Write it in every row.", cell.place);
        }
        if !names.contains(&cell.text) {
            names.push(cell.text);
            crate::Spec::new(names.len())?;
        }
    }
    let stem = |name| numbered(name).map(|(stem, _)| stem);
    if names.iter().all(|name| stem(name).is_some() && stem(name) == stem(names[0])) {
        names.sort_by_key(|name| numbered(name));
    }
    let wanted: Vec<&str> = cells.options.outcome_names.iter().map(String::as_str).collect();
    if wanted.is_empty() {
        check_spelling(cells.sheet, column, "list both in --outcome-names")?;
        return Ok(names);
    }
    if wanted.len() != names.len() || !names.iter().all(|name| wanted.contains(name)) {
        refuse!(
            "the file names its outcomes, so --outcome-names can only order them. List these: {}.",
            names.join(",")
        );
    }
    Ok(wanted)
}

/// metafor's columns `v1i`, `v2i`, ..., which hold the row of Uᵢ that belongs to each line.
fn matrix_columns(sheet: &Sheet, outcomes: usize) -> Vec<usize> {
    let find = |j| sheet.headings.iter().position(|heading| fold(&heading.text) == format!("v{j}i"));
    (1..=outcomes).map(find).collect::<Option<_>>().unwrap_or_default()
}

fn read_matrix_row(
    cells: &mut Cells,
    matrix: &[usize],
    row: &Row,
    own: usize,
    study: &mut Record,
) -> Result<()> {
    for (j, &column) in matrix.iter().enumerate() {
        let cell = row.cell(column);
        if j != own {
            let link = cells.link(row, Pair { column, outcomes: (own, j), is_covariance: true })?;
            link.map_or(Ok(()), |link| study.link((own, j), link, cell.place))?;
        } else if cells.number(cell)?.is_some_and(|v| (v - study.measurements[j].variance).abs() > 1e-9 * v) {
            refuse!(
                "{}: {} is not the variance in this row, so the outcomes are not in the order of these columns. \
                 Order them with --outcome-names.",
                cell.place,
                quoted(cell.text)
            );
        }
    }
    Ok(())
}

/// Rows are joined by their exact text, so a slip in case or punctuation would split a study or an outcome.
fn check_spelling(sheet: &Sheet, column: usize, remedy: &str) -> Result<()> {
    let mut seen = HashMap::new();
    for cell in sheet.rows.iter().map(|row| row.cell(column)) {
        let letters = cell.text.trim_end_matches(['.', '*', '†', '‡']).nfkc().filter(|c| !c.is_whitespace());
        let first = *seen.entry(letters.flat_map(char::to_lowercase).collect::<String>()).or_insert(cell);
        if first.text != cell.text {
            refuse!(
                "{}: {} may or may not be the {} of {}. Spell them alike, or {remedy}.",
                cell.place,
                quoted(cell.text),
                quoted(first.text),
                first.place
            );
        }
    }
    Ok(())
}
