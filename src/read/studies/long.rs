//! What is special to a table with a row for each study and outcome.

use std::collections::{HashMap, HashSet};

use unicode_normalization::UnicodeNormalization;

use super::cells::Cells;
use super::record::{Record, check_outcomes};
use crate::error::Result;
use crate::read::cells::grid::{Row, quoted, some};
use crate::read::columns::sheet::Sheet;
use crate::read::columns::words::fold;
use crate::read::refusal::refuse;

/// The number of an outcome called `2` or `x2`, and what stands before it.
pub fn numbered(name: &str) -> Option<(&str, u64)> {
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
    Some((stem, name[stem.len()..].parse().ok()?))
}

/// The outcomes: as `--outcome-names` orders them, by their numbers, or as they first appear.
pub fn outcome_names<'a>(cells: &Cells<'a>, column: usize, is_joint: bool) -> Result<Vec<&'a str>> {
    let (mut names, mut known) = (Vec::new(), HashSet::new());
    for cell in cells.sheet.rows.iter().map(|row| row.cell(column)) {
        if cell.text.is_empty() {
            refuse!("{}: the row names no outcome. Write it in every row.", cell.place);
        }
        if known.insert(cell.text) {
            names.push(cell.text);
            check_outcomes(names.len(), false)?;
        }
    }
    check_outcomes(names.len(), is_joint)?;
    let stem = |name| numbered(name).map(|(stem, _)| stem);
    if names.iter().all(|name| stem(name).is_some() && stem(name) == stem(names[0])) {
        names.sort_by_key(|name| numbered(name));
    }
    let wanted: Vec<&str> = cells.options.outcome_names.iter().map(String::as_str).collect();
    if wanted.is_empty() {
        check_spelling(cells.sheet, column, "list both in --outcome-names")?;
        return Ok(names);
    }
    if wanted.len() != names.len() || HashSet::from_iter(wanted.iter().copied()) != known {
        refuse!(
            "the file names its outcomes, so --outcome-names can only order them. List these: {}.",
            some(names.iter().map(|name| name.to_string())).replace(", ", ",")
        );
    }
    Ok(wanted)
}

/// metafor's columns `v1i`, `v2i`, ..., which hold the row of Uᵢ that belongs to each line.
pub fn matrix_columns(sheet: &Sheet, outcomes: usize) -> Vec<usize> {
    let find = |j| sheet.headings.iter().position(|heading| fold(&heading.text) == format!("v{j}i"));
    (1..=outcomes).map(find).collect::<Option<_>>().unwrap_or_default()
}

/// `own` is the row's outcome and `variance` what it states for that.
pub fn read_matrix_row(
    cells: &mut Cells,
    matrix: &[usize],
    row: &Row,
    (own, variance): (usize, f64),
    study: &mut Record,
) -> Result<()> {
    for (j, &column) in matrix.iter().enumerate() {
        let cell = row.cell(column);
        if j != own {
            let link = cells.link(row, column, true)?;
            link.map_or(Ok(()), |link| study.link((own, j), link, cell.place))?;
        } else if cells.number(cell)?.is_some_and(|v| (v - variance).abs() > 1e-9 * v) {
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
pub fn check_spelling(sheet: &Sheet, column: usize, remedy: &str) -> Result<()> {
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
