//! The Consensus Builder's rows without a header: `x,u`, `label,x,u`, `x,u,dof` or `label,x,u,dof`.

use super::heading::Heading;
use super::sheet::Sheet;
use crate::error::Result;
use crate::read::cells::marks::Separator;
use crate::read::cells::number::parse_any;
use crate::read::refusal::refuse;

/// The headings that such rows stand for.
pub fn headings(sheet: &Sheet) -> Result<Vec<Heading>> {
    let results = || sheet.rows.iter().filter(|row| row.looks_like_data());
    let width = results().map(|row| row.cells.len()).max().unwrap_or(0);
    let line = sheet.rows[0].line;
    let is_inline =
        |column| sheet.mostly(column, |text| parse_any(text).is_some_and(|x| x.has_uncertainty()));
    let is_whole = |text: &str| text.trim_start_matches('-').bytes().all(|byte| byte.is_ascii_digit());
    let first_is_value = sheet.sample(0).any(|text| !is_whole(text) && parse_any(text).is_some());
    let first_is_label = !first_is_value && !sheet.sample(0).all(is_whole);
    let headings: &[&str] = match width {
        1 => &["x"],
        2 if is_inline(1) && !first_is_value => &["label", "x"],
        2 if !is_inline(0) && !is_inline(1) => &["x", "uncertainty"],
        3 if first_is_label && !is_inline(1) => &["label", "x", "uncertainty"],
        3 if first_is_value => &["x", "uncertainty", "dof"],
        3 if !is_inline(1) => refuse!(
            "line {line}, column 1: with no header, whole numbers may be labels or values. Give --columns study,x,u if they \
             are labels, or --columns x,u,dof if they are values."
        ),
        // Single spaces could as well have cut "Lab 1" or "7 077" in two.
        4 if !first_is_value && sheet.separator != Some(Separator::Space) => {
            &["label", "x", "uncertainty", "dof"]
        }
        _ => refuse!(
            "line {line}: there is no header to say what the {width} columns hold. Add one, or name each \
             column with --columns: study, x1, u1, r12 and so on, or _ to skip it."
        ),
    };
    // Unquoted decimal commas would pass for more columns, so here rows may not differ in length.
    if let Some(short) = results().find(|row| row.width < width) {
        refuse!(
            "line {}: it has {} cells where others have {width}. Give every row the same cells, or name the \
             columns with --columns.",
            short.line,
            short.width
        );
    }
    Ok(headings.iter().map(|text| Heading::new(text)).collect())
}
