//! The NIST Consensus Builder's `.ncb` files: a `key=value` line for each column, or settings and rows.

use crate::error::Result;
use crate::limits::MAX_STUDIES;
use crate::numeric::memory;
use crate::read::grid::text::trim;
use crate::read::grid::{Cell, Grid, Row, delimited};
use crate::read::notation::{Separator, parse_any};
use crate::read::reading::{Form, Reading};
use crate::read::refusal::{Place, quoted, refuse};

/// The keys that hold a list, the required ones first.
const LISTS: [&str; 4] = ["mean", "se", "lablabels", "df"];

/// The line, the key and the value of each setting.
fn settings(text: &str) -> impl Iterator<Item = (usize, &str, &str)> {
    let pairs = (1..).zip(text.lines()).filter_map(|(line, text)| Some((line, text.split_once('=')?)));
    pairs.map(|(line, (key, value))| (line, trim(key), trim(value)))
}

pub fn is_ncb(text: &str) -> bool {
    let has = |wanted: &str| settings(text).any(|(_, key, _)| key.eq_ignore_ascii_case(wanted));
    text.contains('=')
        && (has("NICOB version") || (has("units") && has("coverage")) || (has("mean") && has("se")))
}

/// The lists as columns under their keys, or else the rows.
pub fn grid(text: &str, reading: &mut Reading) -> Result<Grid> {
    (reading.form, reading.unit) = (Form::Ncb, find(text, "units")?.map_or("", |(_, unit)| unit).to_owned());
    let read = LISTS.iter().chain(&["units", "NICOB version"]);
    let is_read = |key: &str| read.clone().any(|known| known.eq_ignore_ascii_case(key));
    let others = Vec::from_iter(settings(text).map(|(_, key, _)| key).filter(|key| !is_read(key)).take(50));
    if !others.is_empty() {
        reading.note(format!("the Consensus Builder's settings were not used: {}.", others.join(", ")));
    }
    memory::probe(2 * text.len())?;
    let rest = text.split_inclusive('\n').map(|line| if line.contains('=') { "\n" } else { line });
    let grid = delimited::split(&String::from_iter(rest), Separator::Comma, false)?;
    let mut rows = grid.rows()?;
    rows.retain(|row| row.looks_like_data() || !row.start().starts_with('#'));
    if let Some(row) = rows.iter().find(|row| !row.looks_like_data() || row.reach() > 4) {
        refuse!(row.place() => "{} is neither key=value nor a result. Keep each list on one line.", quoted(&row.joined()));
    }
    if !rows.is_empty() && find(text, "mean")?.is_none() {
        return Ok(grid);
    }
    let lists = from_lists(text)?;
    let numbers = |row: &Row| row.texts().map(|text| parse_any(text).map(|x| x.number)).collect::<Vec<_>>();
    let agrees =
        |(row, listed): (&Row, &Row)| numbers(row).windows(2).any(|pair| pair == &numbers(listed)[..2]);
    let listed = lists.rows()?;
    if !rows.is_empty() && (rows.len() + 1 != listed.len() || !rows.iter().zip(&listed[1..]).all(agrees)) {
        refuse!(rows[0].place() =>
            "the rows that begin here are not the results in the lists. Keep each list on one line, and delete the \
             rows or the lists."
        );
    }
    Ok(lists)
}

fn from_lists(text: &str) -> Result<Grid> {
    let mut lists: Vec<(usize, Vec<&str>)> = Vec::new();
    for key in LISTS {
        let (line, value) = match find(text, key)? {
            Some(found) => found,
            None if lists.len() > 1 => continue,
            None => {
                refuse!("it has no list for {key}. Add the line {key}= with a number for each laboratory.")
            }
        };
        let mut entries = memory::with_capacity(MAX_STUDIES.min(value.len()) + 3)?;
        entries.extend([key].into_iter().chain(value.split(',').take(MAX_STUDIES + 2).map(trim)));
        let expected =
            lists.first().map_or(entries.len() - usize::from(value.ends_with(',')), |first| first.1.len());
        if entries.len() < expected || entries[expected..].iter().any(|entry| !entry.is_empty()) {
            let (own, means) = (entries.len() - 1, expected - 1);
            refuse!(Place::line(line) => "{key} has {own} entries and mean has {means}. Give one for each laboratory, with decimal points.");
        }
        entries.truncate(expected);
        lists.push((line, entries));
    }
    let mut grid = Grid::new(Some(Separator::Comma));
    grid.is_listed = true;
    for entry in 0..lists[0].1.len() {
        for (line, entries) in &lists {
            let place = Place { is_entry: true, ..Place::cell(*line, entry.saturating_sub(1)) };
            grid.push(Cell::new(entries[entry], place))?;
        }
        grid.end_row(lists[0].0, lists.len())?;
    }
    Ok(grid)
}

/// The line and the value of a setting that is not empty.
fn find<'a>(text: &'a str, wanted: &str) -> Result<Option<(usize, &'a str)>> {
    let mut found = settings(text).filter(|(_, key, _)| key.eq_ignore_ascii_case(wanted));
    let first = found.next();
    if let Some((line, ..)) = found.next() {
        refuse!(Place::line(line) => "{wanted} is given a second time. Keep one of the two lines.");
    }
    Ok(first.map(|(line, _, value)| (line, value)).filter(|(_, value)| !["", "NA"].contains(value)))
}
