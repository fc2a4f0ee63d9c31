//! The table in a file, whether that is text or a workbook.

use super::cells::grid::{Row, quoted, some};
use super::cells::marks::Separator;
use super::cells::workbook::{self, Worksheet};
use super::cells::{delimited, text};
use super::columns::header::{self, holds_table};
use super::columns::ncb;
use super::columns::sheet::Sheet;
use super::options::{Options, label};
use super::reading::Reading;
use super::refusal::{exceed, refuse};
use crate::error::Result;
use crate::limits::MAX_FILE_BYTES;

/// What a file holds.
pub enum Content {
    Text(String),
    Rows(Vec<Row<'static>>),
}

impl Content {
    /// The file of results.
    pub fn of_results(bytes: &[u8], options: &Options, reading: &mut Reading) -> Result<Self> {
        check_size(bytes)?;
        if workbook::is_workbook(bytes) {
            let sheet = choose(bytes, options.sheet.as_deref().map(label), reading)?;
            (reading.encoding, reading.sheet) = ("UTF-8", Some(sheet.name));
            return Ok(Self::Rows(sheet.rows));
        }
        if options.sheet.is_some() {
            reading.warn_unused("--sheet was not used: the file is no workbook.".to_owned());
        }
        let (text, encoding) = text::decode(bytes, options.stated_encoding()?)?;
        reading.encoding = encoding.name();
        Ok(Self::Text(text))
    }

    /// A second file. Of a workbook it takes the one sheet with numbers that does not hold the results.
    pub fn of_second(bytes: &[u8], options: &Options, reading: &Reading) -> Result<Self> {
        check_size(bytes)?;
        if !workbook::is_workbook(bytes) {
            return Ok(Self::Text(text::decode(bytes, options.stated_encoding()?)?.0));
        }
        let mut sheets = workbook::sheets(bytes, None)?;
        sheets.retain(|sheet| sheet.rows.iter().any(|row| row.has_number && row.filled() > 1));
        if sheets.len() > 1 {
            sheets.retain(|sheet| !sheet.is_hidden && reading.sheet.as_ref() != Some(&sheet.name));
        }
        if sheets.len() > 1 {
            refuse!(
                "the sheets {} all hold numbers. Save the one that is meant in a file of its own.",
                names(&sheets)
            );
        }
        Ok(Self::Rows(sheets.pop().map(|sheet| sheet.rows).unwrap_or_default()))
    }

    /// The rows, and what separated their cells.
    pub fn rows(&mut self, options: &Options) -> Result<(Vec<Row<'_>>, Option<Separator>)> {
        match self {
            Self::Text(text) => {
                let separator = options.separator.unwrap_or_else(|| delimited::find_separator(text));
                Ok((delimited::split(text, separator)?, Some(separator)))
            }
            Self::Rows(rows) => Ok((std::mem::take(rows), None)),
        }
    }

    /// The table of results, and the rows of any table of correlations below it.
    pub fn sheet(&mut self, options: &Options, reading: &mut Reading) -> Result<(Sheet<'_>, Vec<Row<'_>>)> {
        let is_ncb = matches!(self, Self::Text(text) if ncb::is_ncb(text));
        match (is_ncb, self) {
            (true, Self::Text(text)) => Ok((ncb::sheet(text, &options.columns, reading)?, Vec::new())),
            (_, content) => {
                let (rows, separator) = content.rows(options)?;
                header::find(rows, separator, &options.columns, reading)
            }
        }
    }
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
    sheets.retain(|sheet| !sheet.rows.is_empty());
    let rank = |sheet: &Worksheet| {
        let has_data = sheet.rows.iter().any(Row::looks_like_data);
        (holds_table(&sheet.rows), has_data, !sheet.is_hidden)
    };
    let best = sheets.iter().map(rank).max();
    let (mut best, others): (Vec<_>, Vec<_>) =
        sheets.into_iter().partition(|sheet| Some(rank(sheet)) == best);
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
