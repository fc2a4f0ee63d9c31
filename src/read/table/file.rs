//! The grid of a file, whether that is text, a workbook or a host's columns.

use super::{header, ncb};
use crate::error::Result;
use crate::limits::MAX_FILE_BYTES;
use crate::numeric::memory;
use crate::read::grid::workbook::Worksheet;
use crate::read::grid::{
    Grid, MAX_COLUMNS, Row, SAMPLED_BYTES, SAMPLED_ROWS, delimited, packed, text, workbook,
};
use crate::read::options::Options;
use crate::read::reading::Reading;
use crate::read::refusal::{all_quoted, at_most_bytes, quoted, refuse};

/// A bound on the memory that a heading takes, with its roles.
const BYTES_PER_HEADING: usize = 8_000;

/// For a second table, `first` is the reading of the results.
pub fn grid(bytes: &[u8], options: &Options, first: Option<&Reading>, reading: &mut Reading) -> Result<Grid> {
    at_most_bytes(bytes.len(), MAX_FILE_BYTES, "MiB. Remove the columns that are not needed.")?;
    reading.encoding = "UTF-8";
    if workbook::is_workbook(bytes) {
        let sheet =
            choose_sheet(bytes, options.sheet.as_deref().filter(|_| first.is_none()), first, reading)?;
        let comma = if reading.file.is_empty() { "" } else { ", " };
        reading.wording.source += &format!("{comma}sheet {:?}", reading.sheet.insert(sheet.name));
        return Ok(sheet.grid);
    }
    if options.sheet.is_some() && first.is_none() {
        reading.warn_unused("--sheet was not used: the table is no workbook.".to_owned());
    }
    if let Some(grid) = packed::unpack(bytes)? {
        let Some(header) = grid.rows()?.first().copied().filter(|row| row.line == 1) else {
            refuse!("it has no columns with names. Give them headings such as study, x and u.");
        };
        let names = (0..header.width.min(MAX_COLUMNS)).map(|column| header.cell(column).to_string());
        reading.wording.names = names.collect();
        return Ok(grid);
    }
    let (text, encoding) = text::decode(bytes, options.stated_encoding()?)?;
    reading.encoding = encoding.name();
    if first.is_none() && ncb::is_ncb(&text) {
        return ncb::grid(&text, reading);
    }
    delimited::split(&text, options.separator.unwrap_or_else(|| delimited::find_separator(&text)), false)
}

/// The rows of a grid, if there is memory for any of the first to be the header, and for a copy of the others.
pub fn rows(grid: &Grid) -> Result<Vec<Row<'_>>> {
    let rows = grid.rows()?;
    let as_heading = |text: &str| BYTES_PER_HEADING + 64 * text.len().min(SAMPLED_BYTES);
    let header = rows.iter().take(SAMPLED_ROWS).map(|row| row.texts().map(as_heading).sum()).max();
    memory::probe(header.unwrap_or(0) + 3 * size_of_val(&rows[..])).map(|()| rows)
}

/// The sheet that is wanted, or else the only one with a table. For a second table, that is not the first's if it can be helped.
fn choose_sheet(
    bytes: &[u8],
    wanted: Option<&str>,
    first: Option<&Reading>,
    own: &mut Reading,
) -> Result<Worksheet> {
    let mut sheets = workbook::sheets(bytes, wanted)?;
    let names = |sheets: &[Worksheet]| all_quoted(sheets.iter().map(|sheet| &sheet.name));
    if let Some(wanted) = wanted {
        return match sheets.iter().position(|sheet| sheet.name.to_lowercase() == wanted.to_lowercase()) {
            Some(at) => Ok(sheets.swap_remove(at)),
            None => refuse!("--sheet: no sheet is called {}. There are {}.", quoted(wanted), names(&sheets)),
        };
    }
    let mut ranks = Vec::new();
    for Worksheet { name, is_hidden, grid } in &sheets {
        let rows = grid.rows()?;
        let has_numbers = rows.iter().any(|row| row.has_number && row.filled() > 1);
        ranks.push((!rows.is_empty()).then(|| match first {
            Some(first) => [has_numbers, first.sheet.as_ref() != Some(name) && !is_hidden, true],
            None => [header::holds_table(&rows), rows.iter().any(Row::looks_like_data), !is_hidden],
        }));
    }
    let (highest, mut best, mut others) = (ranks.iter().flatten().max().copied(), Vec::new(), Vec::new());
    for (sheet, rank) in sheets.into_iter().zip(ranks).filter(|(_, rank)| rank.is_some()) {
        if rank == highest { best.push(sheet) } else { others.push(sheet) }
    }
    if best.len() > 1 {
        let remedy = if first.is_some() { "and save it in a file of its own" } else { "with --sheet" };
        refuse!("it has several sheets that could hold the table. Choose one of {} {remedy}.", names(&best));
    } else if !others.is_empty() {
        own.note(format!("these sheets were not used: {}.", names(&others)));
    }
    best.pop().map_or_else(|| refuse!("its sheets are empty. Add a table."), Ok)
}
