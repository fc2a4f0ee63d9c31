//! The Consensus Builder's rows without a header: `x,u`, `label,x,u`, `x,u,dof` or `label,x,u,dof`.

use super::sheet::Table;
use crate::error::Result;
use crate::read::headings::heading::Heading;
use crate::read::notation::marks::Separator;
use crate::read::notation::number::{parse_any, split_mark};
use crate::read::refusal::refuse;

/// The headings that such rows stand for.
pub fn headings(table: &Table) -> Result<Vec<Heading>> {
    let width = table.headings.len();
    let is_inline =
        |column| table.mostly(column, |text| parse_any(text).is_some_and(|x| x.has_uncertainty()));
    let is_whole =
        |text: &str| split_mark(text).0.trim_start_matches('-').bytes().all(|byte| byte.is_ascii_digit());
    let first_is_value = table.sample(0).any(|text| !is_whole(text) && parse_any(text).is_some());
    let first_is_label = !first_is_value && !table.sample(0).all(is_whole);
    let headings: &[&str] = match width {
        1 => &["x"],
        2 if is_inline(1) && !first_is_value => &["label", "x"],
        2 if !is_inline(0) && !is_inline(1) => &["x", "uncertainty"],
        3 if first_is_label && !is_inline(1) => &["label", "x", "uncertainty"],
        3 if first_is_value => &["x", "uncertainty", "dof"],
        3 if !is_inline(1) => {
            return Err(table
                .doubt(Some(0), "with no header, the whole numbers in column 1 may be labels or values."));
        }
        // Single spaces could as well have cut "Lab 1" or "7 077" in two.
        4 if !first_is_value && table.separator != Some(Separator::Space) => {
            &["label", "x", "uncertainty", "dof"]
        }
        _ => return Err(table.doubt(None, "there is no header to say what the columns hold.")),
    };
    // Unquoted decimal commas would pass for more columns, so here rows may not differ in length.
    if let Some(short) = table.rows.iter().find(|row| row.width < width && row.looks_like_data()) {
        refuse!(short.place() =>
            "it has {} cells where others have {width}. Give every row the same cells, or add a header.",
            short.width
        );
    }
    Ok(headings.iter().map(|text| Heading::new(text)).collect())
}
