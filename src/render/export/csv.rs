//! A table as CSV (RFC 4180, UTF-8), with all digits.

use super::sheet::{Cell, Sheet};
use crate::render::printable::printable;
use crate::render::rounding::{ALL_DIGITS, plain};

pub fn csv(sheet: &Sheet) -> String {
    let field = |cell: &Cell| match cell {
        Cell::Empty => String::new(),
        Cell::Text(label) => text(label),
        Cell::Number(value, _) => plain(*value, ALL_DIGITS),
    };
    let header = sheet.header.iter().map(|heading| text(heading)).collect::<Vec<_>>();
    let rows = sheet.rows.iter().map(|row| row.iter().map(field).collect());
    [header].into_iter().chain(rows).map(|fields| fields.join(",") + "\n").collect()
}

/// A spreadsheet would run text that begins like a formula, quoted or not, so that gets an apostrophe.
fn text(text: &str) -> String {
    let text = printable(text).replace('"', "\"\"");
    format!("\"{}{text}\"", if text.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" })
}
