//! Names that differ only by a slip.

use std::collections::{HashMap, HashSet};

use unicode_normalization::UnicodeNormalization;

use crate::error::Result;
use crate::read::grid::cells::Row;
use crate::read::notation::number::split_mark;
use crate::read::refusal::{quoted, refuse};

/// Rows are joined by their exact text, so a slip in case or punctuation would split a study, a level or a source.
pub fn check(rows: &[Row], column: usize, remedy: &str) -> Result<()> {
    let (mut seen, mut known) = (HashMap::new(), HashSet::new());
    for cell in rows.iter().map(|row| row.cell(column)).filter(|cell| known.insert(cell.text)) {
        let letters = split_mark(cell.text).0.trim_end_matches('.').nfkc().filter(|c| !c.is_whitespace());
        let first = *seen.entry(letters.flat_map(char::to_lowercase).collect::<String>()).or_insert(cell);
        if first.text != cell.text {
            refuse!(cell.place => "{} may or may not be the {} of {}. Spell them alike, or {remedy}.", quoted(cell.text), quoted(first.text), first.place);
        }
    }
    Ok(())
}
