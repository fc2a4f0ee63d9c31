//! The grid of a file, whether that is text, a workbook or a host's columns.

use super::{header, ncb};
use crate::error::Result;
use crate::limits::MAX_FILE_BYTES;
use crate::numeric::memory;
use crate::read::grid::workbook::{self, Worksheet};
use crate::read::grid::{Grid, MAX_COLUMNS, Row, SAMPLED_BYTES, SAMPLED_ROWS, delimited, packed, text};
use crate::read::options::Options;
use crate::read::reading::Reading;
use crate::read::refusal::{all_quoted, at_most_bytes, quoted, refuse};

/// A bound on the memory that a heading takes, with its roles.
const BYTES_PER_HEADING: usize = 8_000;

/// For a second table, `results` is the reading of the first.
pub fn grid(
    bytes: &[u8],
    options: &Options,
    results: Option<&Reading>,
    reading: &mut Reading,
) -> Result<Grid> {
    at_most_bytes(bytes.len(), MAX_FILE_BYTES, "MiB. Remove the columns that are not needed.")?;
    reading.encoding = "UTF-8";
    if workbook::is_workbook(bytes) {
        let sheet = match results {
            Some(results) => second_sheet(workbook::sheets(bytes, None)?, results)?,
            None => first_sheet(workbook::sheets(bytes, options.sheet.as_deref())?, options, reading)?,
        };
        let comma = if reading.file.is_empty() { "" } else { ", " };
        reading.wording.source += &format!("{comma}sheet {:?}", reading.sheet.insert(sheet.name));
        return Ok(sheet.grid);
    }
    if options.sheet.is_some() && results.is_none() {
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
    if results.is_none() && ncb::is_ncb(&text) {
        return ncb::grid(&text, reading);
    }
    delimited::split(&text, options.separator.unwrap_or_else(|| delimited::find_separator(&text)))
}

/// The rows of a grid, if there is memory for any of the first to be the header, and for a copy of the others.
pub fn rows(grid: &Grid) -> Result<Vec<Row<'_>>> {
    let rows = grid.rows()?;
    let as_heading = |text: &str| BYTES_PER_HEADING + 64 * text.len().min(SAMPLED_BYTES);
    let header = rows.iter().take(SAMPLED_ROWS).map(|row| row.texts().map(as_heading).sum()).max();
    memory::probe(header.unwrap_or(0) + 3 * size_of_val(&rows[..])).map(|()| rows)
}

/// The sheet that `--sheet` names, or else the only one that holds a table.
fn first_sheet(mut sheets: Vec<Worksheet>, options: &Options, reading: &mut Reading) -> Result<Worksheet> {
    if let Some(wanted) = &options.sheet {
        return match sheets.iter().position(|sheet| sheet.name.to_lowercase() == wanted.to_lowercase()) {
            Some(at) => Ok(sheets.swap_remove(at)),
            None => refuse!("--sheet: no sheet is called {}. There are {}.", quoted(wanted), names(&sheets)),
        };
    }
    let rank = |sheet: &Worksheet, rows: &[Row]| {
        [header::holds_table(rows), rows.iter().any(Row::looks_like_data), !sheet.is_hidden]
    };
    let best = take_best(&mut sheets, rank, "with --sheet")?;
    if !sheets.is_empty() {
        reading.note(format!("these sheets were not used: {}.", names(&sheets)));
    }
    Ok(best)
}

/// The one sheet with numbers that does not hold the results.
fn second_sheet(mut sheets: Vec<Worksheet>, results: &Reading) -> Result<Worksheet> {
    let rank = |sheet: &Worksheet, rows: &[Row]| {
        let has_numbers = rows.iter().any(|row| row.has_number && row.filled() > 1);
        [has_numbers, results.sheet.as_ref() != Some(&sheet.name) && !sheet.is_hidden]
    };
    take_best(&mut sheets, rank, "and save it in a file of its own")
}

/// Takes out the only sheet of the highest rank, and those that are empty.
fn take_best<R: Ord>(
    sheets: &mut Vec<Worksheet>,
    rank: impl Fn(&Worksheet, &[Row]) -> R,
    remedy: &str,
) -> Result<Worksheet> {
    sheets.retain(|sheet| !sheet.grid.is_empty());
    let ranks = memory::try_collect(sheets.iter().map(|sheet| Ok(rank(sheet, &sheet.grid.rows()?))))?;
    let mut is_best = ranks.iter().map(|rank| Some(rank) == ranks.iter().max());
    let mut best = Vec::from_iter(sheets.extract_if(.., |_| is_best.next() == Some(true)));
    if best.len() > 1 {
        refuse!("it has several sheets that could hold the table. Choose one of {} {remedy}.", names(&best));
    }
    best.pop().map_or_else(|| refuse!("its sheets are empty. Add a table."), Ok)
}

fn names(sheets: &[Worksheet]) -> String {
    all_quoted(sheets.iter().map(|sheet| &sheet.name))
}
