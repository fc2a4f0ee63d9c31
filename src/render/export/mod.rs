//! Tables to hand on: with numbers as numbers, as CSV files, a workbook or a LaTeX document.

mod latex;
mod xlsx;

pub use self::latex::latex;
pub use self::xlsx::xlsx;
use super::printable::printable;
use crate::error::Result;
use crate::lists::Listed;
use crate::numeric::memory;
use crate::tabular::{Cell, Table};

/// A table as CSV (RFC 4180, UTF-8), with all digits.
pub fn csv(table: &Table) -> Result<String> {
    let mut out = table.columns.iter().map(|column| quoted(&column.name)).listed().join(",") + "\n";
    for row in table.rows() {
        let field = |k: usize| match row.cell(k) {
            cell @ (Cell::Text(_) | Cell::Verdict(_)) => quoted(&cell.text()),
            cell => cell.text(),
        };
        memory::append(&mut out, &((0..table.columns.len()).map(field).listed().join(",") + "\n"))?;
    }
    Ok(out)
}

/// A spreadsheet would run text that begins like a formula, quoted or not, so that gets an apostrophe.
fn quoted(text: &str) -> String {
    let text = printable(text).replace('"', "\"\"");
    format!("\"{}{text}\"", if text.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" })
}
