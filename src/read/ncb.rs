//! The NIST Consensus Builder's `.ncb` files: a `key=value` line for each column.

use super::grid::{Row, quoted, trim};
use super::heading::Heading;
use super::options::Separator;
use super::refusal::refuse;
use super::sheet::Sheet;
use super::{Form, Reading};
use crate::error::Result;

/// The keys that hold a list, the required ones first.
const LISTS: [&str; 4] = ["mean", "se", "lablabels", "df"];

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
    has("NICOB version") || (has("mean") && has("se"))
}

/// The file as a table.
pub fn sheet<'a>(text: &'a str, reading: &mut Reading) -> Result<Sheet<'a>> {
    reading.form = Form::Ncb;
    let is_stray =
        |text: &str| !text.contains('=') && !trim(text).is_empty() && !text.starts_with(['#', '`']);
    if let Some((line, text)) = (1..).zip(text.lines()).find(|(_, text)| is_stray(text)) {
        refuse!("line {line}: {} is not of the form key=value. Keep each list on one line.", quoted(text));
    }
    let unit = find(text, "units")?.map_or("", |setting| setting.value);
    let mut sheet = Sheet::new(Vec::new(), Vec::new(), Separator::Comma);
    for (column, key) in LISTS.into_iter().enumerate() {
        let list = find(text, key)?.filter(|setting| !setting.value.is_empty() && setting.value != "NA");
        let Some(Setting { line, value, .. }) = list else {
            if column < 2 {
                refuse!("it has no list for {key}. Add the line {key}= with a number for each laboratory.");
            }
            continue;
        };
        let mut entries: Vec<&str> =
            value.split(',').take(crate::limits::MAX_STUDIES + 2).map(trim).collect();
        if column == 0 {
            entries.pop_if(|last| last.is_empty());
            let row = |line| Row { line, text: "", cells: Vec::new(), width: LISTS.len() };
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
        let mut heading = Heading::new(key);
        heading.brackets.extend((column == 0 && unit != "NA").then(|| unit.to_owned()));
        sheet.headings.push(heading);
        sheet.column_lines.push(line);
    }
    let is_read =
        |key: &str| LISTS.iter().chain(&["units", "NICOB version"]).any(|k| k.eq_ignore_ascii_case(key));
    let others: Vec<&str> =
        settings(text).map(|setting| setting.key).filter(|key| !is_read(key)).take(50).collect();
    if !others.is_empty() {
        reading.note(format!("the Consensus Builder's settings were not used: {}.", others.join(", ")));
    }
    Ok(sheet)
}

fn find<'a>(text: &'a str, key: &str) -> Result<Option<Setting<'a>>> {
    let mut found = settings(text).filter(|setting| setting.key.eq_ignore_ascii_case(key));
    let first = found.next();
    if let Some(again) = found.next() {
        refuse!("line {}: {key} is given a second time. Keep one of the two lines.", again.line);
    }
    Ok(first)
}
