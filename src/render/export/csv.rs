//! A table as CSV (RFC 4180, UTF-8), with all digits.

use crate::error::Result;
use crate::numeric::memory;
use crate::render::printable::printable;
use crate::tabular::{Cell, Table};

pub fn csv(table: &Table) -> Result<String> {
    let field = |cell: Cell| {
        if matches!(cell, Cell::Text(_) | Cell::Verdict(_)) { text(&cell.text()) } else { cell.text() }
    };
    let header: Vec<String> = table.columns.iter().map(|column| text(&column.name)).collect();
    let rows = table.rows().map(|row| (0..table.columns.len()).map(|k| field(row.cell(k))).collect());
    let mut out = String::new();
    [header]
        .into_iter()
        .chain(rows)
        .try_for_each(|fields| memory::append(&mut out, &(fields.join(",") + "\n")))?;
    Ok(out)
}

/// A spreadsheet would run text that begins like a formula, quoted or not, so that gets an apostrophe.
fn text(text: &str) -> String {
    let text = printable(text).replace('"', "\"\"");
    format!("\"{}{text}\"", if text.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" })
}
