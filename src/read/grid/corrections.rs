//! The cells that `--correct LINE:COLUMN=TEXT` replaces.

use std::collections::{BTreeMap, BTreeSet};

use super::cells::{Cell, Grid, Look, MAX_COLUMNS, Row};
use super::text::label;
use crate::error::Result;
use crate::numeric::memory;
use crate::read::refusal::{Place, quoted, refuse};

/// The place and the text in one such setting.
pub fn parse(correction: &str) -> Option<(Place, String)> {
    let (place, text) = correction.split_once('=')?;
    let (line, column) = place.split_once(':')?;
    let (line, column) = (line.trim().parse::<u32>().ok()?, column.trim().parse::<usize>().ok()?);
    let is_place = line > 0 && (1..=MAX_COLUMNS).contains(&column);
    is_place.then(|| (Place::cell(line as usize, column - 1), label(text)))
}

/// The corrected grid, and a note for each cell. Of two corrections to one cell the later holds.
pub fn apply(grid: &Grid, corrections: &[String]) -> Result<(Grid, Vec<String>)> {
    let mut texts = BTreeMap::from_iter(corrections.iter().filter_map(|correction| parse(correction)));
    let (mut rows, mut corrected, mut notes) = (grid.rows()?, Grid::new(grid.separator), Vec::new());
    corrected.is_listed = grid.is_listed;
    // A Consensus Builder's lists stand in columns under their keys, and cannot grow.
    let has_lists = rows.first().is_some_and(|row| row.cell(0).place.is_entry);
    let mut new_lines = BTreeSet::from_iter(texts.keys().map(|place| place.line as usize));
    for row in &rows {
        new_lines.remove(&row.line);
    }
    let width = rows.iter().map(|row| row.width).max().unwrap_or(0);
    memory::reserve(&mut rows, new_lines.len())?;
    rows.extend(new_lines.into_iter().filter(|_| !has_lists).map(|line| Row::empty(line, width)));
    rows.sort_by_key(|row| row.line);
    for (at, row) in rows.iter().enumerate() {
        let last = texts.range(row.place()..=Place::cell(row.line, MAX_COLUMNS)).next_back();
        let last = last.and_then(|(place, _)| place.column).filter(|_| !has_lists);
        let reach = last.map_or(0, |column| column as usize + 1);
        for column in 0..row.reach().max(reach) {
            let mut cell = row.cell(column);
            let text = if has_lists && at == 0 {
                None
            } else {
                texts.remove(&Place { is_entry: false, ..cell.place })
            };
            if let Some(text) = &text {
                notes.push(format!("{} was corrected from {cell} to {}.", cell.place, quoted(text)));
                let look = Look { is_stored: false, is_merged: false, is_covered: false, ..cell.look };
                cell = Cell { text, look, ..cell };
            }
            if has_lists { corrected.place(column, cell)? } else { corrected.push(column, cell)? }
        }
        corrected.end_row(row.line, row.width.max(reach))?;
    }
    match texts.keys().next() {
        Some(place) => refuse!("--correct: {place} is in none of the lists. Name an entry that is there."),
        None => Ok((corrected, notes)),
    }
}
