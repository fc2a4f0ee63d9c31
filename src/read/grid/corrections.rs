//! The cells that `--correct LINE:COLUMN=TEXT` replaces.

use super::text::label;
use super::{Cell, Grid, Look, MAX_COLUMNS, Row};
use crate::error::Result;
use crate::numeric::memory;
use crate::progress;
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
    let mut texts = Vec::from_iter(corrections.iter().filter_map(|correction| parse(correction)));
    let (mut rows, mut corrected, mut notes) = (grid.rows()?, Grid::new(grid.separator), Vec::new());
    corrected.is_listed = grid.is_listed;
    // A Consensus Builder's lists stand in columns under their keys, and cannot grow.
    let has_lists = rows.first().is_some_and(|row| row.cell(0).place.is_entry);
    let width = rows.iter().map(|row| row.width).max();
    memory::reserve(&mut rows, texts.len())?;
    for line in texts.iter().filter(|_| !has_lists).map(|(place, _)| place.line as usize) {
        if let Err(at) = rows.binary_search_by_key(&line, |row| row.line) {
            rows.insert(at, Row::empty(line, width.unwrap_or(0)));
        }
    }
    for (at, row) in rows.iter().enumerate() {
        progress::work(10 * texts.len() * (row.reach() + 1))?;
        let own = texts.iter().filter(|(place, _)| place.line as usize == row.line && !has_lists);
        let reach = own.filter_map(|(place, _)| place.column).max().map_or(0, |column| column as usize + 1);
        for mut cell in (0..row.reach().max(reach)).map(|column| row.cell(column)) {
            let place = Some(Place { is_entry: false, ..cell.place }).filter(|_| at > 0 || !has_lists);
            let correction = texts.extract_if(.., |own| Some(own.0) == place).last();
            if let Some((_, text)) = &correction {
                notes.push(format!("{} was corrected from {cell} to {}.", cell.place, quoted(text)));
                let look = Look { is_stored: false, is_merged: false, is_covered: false, ..cell.look };
                cell = Cell { text, look, ..cell };
            }
            corrected.push(cell)?;
        }
        corrected.end_row(row.line, row.width.max(reach))?;
    }
    match texts.first() {
        Some((place, _)) => {
            refuse!("--correct: {place} is in none of the lists. Name an entry that is there.")
        }
        None => Ok((corrected, notes)),
    }
}
