//! A document is built of many small pieces, whose allocation cannot fail gently. So a bound on their sum is
//! reserved first, and given back.

use crate::analysis::Analysis;
use crate::error::Result;
use crate::numeric::memory;
use crate::tabular::{Row, Table, Type};

/// The bytes of one cell of a table, with its markup and the slack of growing vectors.
const CELL: usize = 250;

/// What a document takes whatever its size, and what the plots of a report add for each outcome.
const BASE: usize = 1 << 20;
const PLOTS: usize = 4 << 20;

/// The bytes that some rows of a table take in any format. Text pads every row to the longest, and markup escapes it.
pub fn of_rows<'t>(table: &Table, rows: impl Iterator<Item = Row<'t>> + Clone) -> usize {
    let texts = table.columns.iter().enumerate().filter(|(_, column)| column.kind == Type::Text);
    let longest: usize =
        texts.filter_map(|(k, _)| rows.clone().map(|row| row.cell(k).text().len()).max()).sum();
    BASE + (rows.count() + 1) * (CELL * table.columns.len() + 8 * longest)
}

pub fn for_tables<'t>(tables: impl IntoIterator<Item = &'t Table<'t>>) -> Result<()> {
    memory::probe(tables.into_iter().map(|table| of_rows(table, table.rows())).sum())
}

pub fn for_plots(analysis: &Analysis) -> Result<()> {
    let p = analysis.parts()[0].spec.outcomes();
    let values: usize = analysis.separate.iter().map(|part| p * part.spec.studies().len()).sum();
    let plots = if analysis.settings.output.verbose { p + p * p / 16 } else { p.min(8) };
    memory::probe(BASE + PLOTS * plots + CELL * values)
}
