//! The grid of a file, whether that is text or a workbook.

use super::{header, ncb};
use crate::error::Result;
use crate::limits::MAX_FILE_BYTES;
use crate::read::grid::cells::{Grid, Row};
use crate::read::grid::workbook::{self, Worksheet};
use crate::read::grid::{delimited, text};
use crate::read::options::Options;
use crate::read::packed;
use crate::read::reading::Reading;
use crate::read::refusal::{exceed, quoted, refuse, some};

/// The file of results.
pub fn of_results(bytes: &[u8], options: &Options, reading: &mut Reading) -> Result<Grid> {
    check_size(bytes)?;
    if let Some(grid) = packed::grid(bytes)? {
        if options.sheet.is_some() {
            reading.warn_unused("--sheet was not used: the table is no workbook.".to_owned());
        }
        reading.encoding = "UTF-8";
        return Ok(grid);
    }
    if workbook::is_workbook(bytes) {
        let sheet = choose(bytes, options.sheet.as_deref().map(text::label), reading)?;
        (reading.encoding, reading.sheet) = ("UTF-8", Some(sheet.name));
        return Ok(sheet.grid);
    }
    if options.sheet.is_some() {
        reading.warn_unused("--sheet was not used: the file is no workbook.".to_owned());
    }
    let (text, encoding) = text::decode(bytes, options.stated_encoding()?)?;
    reading.encoding = encoding.name();
    if ncb::is_ncb(&text) { ncb::grid(&text, reading) } else { split(&text, options) }
}

/// A second file. Of a workbook it takes the one sheet with numbers that does not hold the results.
pub fn of_second(bytes: &[u8], options: &Options, reading: &Reading) -> Result<Grid> {
    check_size(bytes)?;
    if let Some(grid) = packed::grid(bytes)? {
        return Ok(grid);
    }
    if !workbook::is_workbook(bytes) {
        return split(&text::decode(bytes, options.stated_encoding()?)?.0, options);
    }
    let mut sheets = Vec::new();
    for sheet in workbook::sheets(bytes, None)? {
        let has_numbers = sheet.grid.rows()?.iter().any(|row| row.has_number && row.filled() > 1);
        sheets.extend(has_numbers.then_some(sheet));
    }
    if sheets.len() > 1 {
        sheets.retain(|sheet| !sheet.is_hidden && reading.sheet.as_ref() != Some(&sheet.name));
    }
    if sheets.len() > 1 {
        refuse!(
            "the sheets {} all hold numbers. Save the one that is meant in a file of its own.",
            names(&sheets)
        );
    }
    Ok(sheets.pop().map(|sheet| sheet.grid).unwrap_or_default())
}

fn split(text: &str, options: &Options) -> Result<Grid> {
    delimited::split(text, options.separator.unwrap_or_else(|| delimited::find_separator(text)))
}

fn check_size(bytes: &[u8]) -> Result<()> {
    if bytes.len() > MAX_FILE_BYTES {
        exceed!(
            "it is larger than the limit of {} MiB. Remove the columns that are not needed.",
            MAX_FILE_BYTES >> 20
        );
    }
    Ok(())
}

/// The sheet that is wanted, or else the only one that holds a table.
fn choose(bytes: &[u8], wanted: Option<String>, reading: &mut Reading) -> Result<Worksheet> {
    let mut sheets = workbook::sheets(bytes, wanted.as_deref())?;
    if let Some(wanted) = wanted {
        return match sheets.iter().position(|sheet| sheet.name.to_lowercase() == wanted.to_lowercase()) {
            Some(at) => Ok(sheets.swap_remove(at)),
            None => refuse!("--sheet: no sheet is called {}. There are {}.", quoted(&wanted), names(&sheets)),
        };
    }
    let (mut best, mut others, mut highest) = (Vec::new(), Vec::new(), (false, false, false));
    for sheet in sheets {
        let rows = sheet.grid.rows()?;
        let rank = (header::holds_table(&rows), rows.iter().any(Row::looks_like_data), !sheet.is_hidden);
        match rank.cmp(&highest) {
            _ if rows.is_empty() => {}
            std::cmp::Ordering::Less => others.push(sheet),
            std::cmp::Ordering::Equal => best.push(sheet),
            std::cmp::Ordering::Greater => {
                others.append(&mut best);
                (best, highest) = (vec![sheet], rank);
            }
        }
    }
    if best.len() > 1 {
        refuse!(
            "it has several sheets that could hold the results. Choose one of {} with --sheet.",
            names(&best)
        );
    }
    if !others.is_empty() {
        reading.note(format!("these sheets were not used: {}.", names(&others)));
    }
    best.pop().map_or_else(|| refuse!("its sheets are empty. Add a table of results."), Ok)
}

fn names(sheets: &[Worksheet]) -> String {
    some(sheets.iter().map(|sheet| quoted(&sheet.name)))
}
