//! The NIST Consensus Builder's `.ncb` files: a `key=value` line for each column, or settings and rows.

use super::heading::Heading;
use super::headless;
use super::sheet::Sheet;
use super::words::Role;
use crate::error::Result;
use crate::limits::MAX_STUDIES;
use crate::numeric::memory;
use crate::read::cells::delimited;
use crate::read::cells::grid::{Row, quoted, trim};
use crate::read::cells::marks::Separator;
use crate::read::cells::number::parse_any;
use crate::read::reading::{Form, Reading};
use crate::read::refusal::refuse;

/// The keys that hold a list, the required ones first.
const LISTS: [&str; 4] = ["mean", "se", "lablabels", "df"];

/// A bound on the memory that an entry of the lists takes, with a row for it.
const BYTES_PER_STUDY: usize = 1_024;

struct Setting<'a> {
    line: usize,
    key: &'a str,
    value: &'a str,
}

fn settings(text: &str) -> impl Iterator<Item = Setting<'_>> {
    (1..).zip(text.lines()).filter_map(|(line, text)| {
        let (key, value) = text.split_once('=')?;
        Some(Setting { line, key: trim(key), value: trim(value) })
    })
}

pub fn is_ncb(text: &str) -> bool {
    let has = |key: &str| settings(text).any(|setting| setting.key.eq_ignore_ascii_case(key));
    has("NICOB version") || (has("units") && has("coverage")) || (has("mean") && has("se"))
}

/// The file as a table.
pub fn sheet<'a>(text: &'a str, columns: &[String], reading: &mut Reading) -> Result<Sheet<'a>> {
    reading.form = Form::Ncb;
    memory::probe(BYTES_PER_STUDY * (text.len() / 2).min(MAX_STUDIES) + 2 * text.len())?;
    let rows = rows(text)?;
    let has_lists = find(text, "mean")?.is_some_and(|setting| !setting.value.is_empty());
    let mut sheet =
        if has_lists || rows.is_empty() { from_lists(text)? } else { from_rows(rows.clone(), columns)? };
    if has_lists && !rows.is_empty() {
        let listed = |row: &Row| {
            row.cells[..2].iter().map(|cell| parse_any(cell).map(|x| x.value)).collect::<Vec<_>>()
        };
        let agrees = |(row, entry): (&Row, &Row)| {
            row.cells
                .windows(2)
                .any(|cells| cells.iter().map(|cell| parse_any(cell).map(|x| x.value)).eq(listed(entry)))
        };
        if rows.len() != sheet.rows.len() || !rows.iter().zip(&sheet.rows).all(agrees) {
            refuse!(
                "line {}: the rows that begin here are not the results in the lists. Keep each list on one line, and \
                 delete the rows or the lists.",
                rows[0].line
            );
        }
    }
    let unit = find(text, "units")?.map(|setting| setting.value).filter(|unit| *unit != "NA");
    let values = sheet.headings.iter_mut().find(|heading| heading.role() == Some(Role::Value));
    values.into_iter().for_each(|heading| heading.brackets.extend(unit.map(str::to_owned)));
    note_settings(text, reading);
    Ok(sheet)
}

/// The lines that are not settings.
fn rows(text: &str) -> Result<Vec<Row<'_>>> {
    let (mut rows, mut line) = (Vec::new(), 0);
    for text in text.lines() {
        line += 1;
        if text.contains('=') || trim(text).is_empty() || text.starts_with(['#', '`']) {
            continue;
        }
        let row = delimited::split(text, Separator::Comma).ok().and_then(|mut rows| rows.pop());
        let Some(row) =
            row.filter(|row| row.looks_like_data() && row.cells.len() <= 4 && rows.len() <= MAX_STUDIES)
        else {
            refuse!(
                "line {line}: {} is neither key=value nor a result. Keep each list on one line.",
                quoted(text)
            );
        };
        rows.push(Row { line, ..row });
    }
    Ok(rows)
}

fn from_rows<'a>(rows: Vec<Row<'a>>, columns: &[String]) -> Result<Sheet<'a>> {
    let mut sheet = Sheet::new(Vec::new(), rows, Some(Separator::Comma));
    sheet.headings = match columns {
        [] => headless::headings(&sheet)?,
        _ => columns.iter().map(|text| Heading::new(text.trim())).collect(),
    };
    Ok(sheet)
}

fn from_lists(text: &str) -> Result<Sheet<'_>> {
    let mut sheet = Sheet::new(Vec::new(), Vec::new(), Some(Separator::Comma));
    for (column, key) in LISTS.into_iter().enumerate() {
        let list = find(text, key)?.filter(|setting| !setting.value.is_empty() && setting.value != "NA");
        let Some(Setting { line, value, .. }) = list else {
            if column < 2 {
                refuse!("it has no list for {key}. Add the line {key}= with a number for each laboratory.");
            }
            continue;
        };
        let mut entries: Vec<&str> = value.split(',').take(MAX_STUDIES + 2).map(trim).collect();
        if column == 0 {
            entries.pop_if(|last| last.is_empty());
            let row = |line| Row { has_number: true, ..Row::new(line, "".into(), Vec::new(), LISTS.len()) };
            sheet.rows = (0..entries.len()).map(row).collect();
        }
        let expected = sheet.rows.len();
        if entries.len() < expected || entries[expected..].iter().any(|entry| !entry.is_empty()) {
            refuse!(
                "line {line}: {key} has {} entries and mean has {expected}. Give one for each laboratory, \
                 with decimal points.",
                entries.len()
            );
        }
        for (row, entry) in sheet.rows.iter_mut().zip(entries) {
            row.cells.push(entry.into());
        }
        sheet.headings.push(Heading::new(key));
        sheet.column_lines.push(line);
    }
    Ok(sheet)
}

fn note_settings(text: &str, reading: &mut Reading) {
    let is_read =
        |key: &str| LISTS.iter().chain(&["units", "NICOB version"]).any(|k| k.eq_ignore_ascii_case(key));
    let others: Vec<&str> =
        settings(text).map(|setting| setting.key).filter(|key| !is_read(key)).take(50).collect();
    if !others.is_empty() {
        reading.note(format!("the Consensus Builder's settings were not used: {}.", others.join(", ")));
    }
}

fn find<'a>(text: &'a str, key: &str) -> Result<Option<Setting<'a>>> {
    let mut found = settings(text).filter(|setting| setting.key.eq_ignore_ascii_case(key));
    let first = found.next();
    if let Some(again) = found.next() {
        refuse!("line {}: {key} is given a second time. Keep one of the two lines.", again.line);
    }
    Ok(first)
}
