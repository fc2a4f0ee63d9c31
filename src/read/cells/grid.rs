//! Rows of cells, and their places for messages.

use std::borrow::Cow;
use std::fmt;

use super::number;

pub const MAX_COLUMNS: usize = 50_000;
pub const MAX_CELLS: usize = 5_000_000;

/// The start of the file, from which the separator and the header are found.
pub const SAMPLED_ROWS: usize = 500;
pub const SAMPLED_BYTES: usize = 1 << 20;

/// A line of the file, or several if a quoted cell holds a line break.
#[derive(Clone, Debug)]
pub struct Row<'a> {
    pub line: usize,
    /// The line as written.
    pub text: Cow<'a, str>,
    /// Up to the last one that is not empty.
    pub cells: Vec<Cow<'a, str>>,
    /// The number of cells, the empty ones at the end too.
    pub width: usize,
    /// In a workbook, whether each cell holds a number as such.
    pub stored: Vec<bool>,
    pub has_number: bool,
}

impl<'a> Row<'a> {
    pub fn new(line: usize, text: Cow<'a, str>, cells: Vec<Cow<'a, str>>, width: usize) -> Self {
        let has_number = cells.iter().any(|cell| number::parse_any(cell).is_some());
        Self { line, text, cells, width, stored: Vec::new(), has_number }
    }

    pub fn cell(&self, column: usize) -> Cell<'_> {
        let text = self.cells.get(column).map_or("", |cell| cell);
        let is_stored = self.stored.get(column) == Some(&true);
        Cell { text, place: Place::Column { line: self.line, column }, is_stored }
    }

    pub fn filled(&self) -> usize {
        self.cells.iter().filter(|cell| !cell.is_empty()).count()
    }

    /// Whether it holds a value and an uncertainty, in two cells or in one.
    pub fn looks_like_data(&self) -> bool {
        let numbers = self.cells.iter().filter_map(|cell| number::parse_any(cell));
        numbers.map(|quantity| 1 + usize::from(quantity.has_uncertainty())).sum::<usize>() >= 2
    }
}

/// A cell's text, with its place for messages.
#[derive(Clone, Copy, Debug)]
pub struct Cell<'a> {
    pub text: &'a str,
    pub place: Place,
    /// A workbook's number, written here with a decimal point whatever mark its text cells have.
    pub is_stored: bool,
}

/// Where a cell is. Lines count from 1, columns and entries from 0.
#[derive(Clone, Copy, Debug)]
pub enum Place {
    Column { line: usize, column: usize },
    Entry { line: usize, entry: usize },
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Column { line, column } => write!(f, "line {line}, column {}", column + 1),
            Self::Entry { line, entry } => write!(f, "line {line}, entry {}", entry + 1),
        }
    }
}

/// Text from the file, quoted and cut short for a message.
pub fn quoted(text: &str) -> String {
    match text.char_indices().nth(80) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}

/// The first few of many items, for a message.
pub fn some(mut items: impl Iterator<Item = String>) -> String {
    let first: Vec<String> = items.by_ref().take(20).collect();
    first.join(", ") + if items.next().is_some() { ", ..." } else { "" }
}

/// Without the blanks, visible or not, at its ends.
pub fn trim(text: &str) -> &str {
    text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\0' | '\u{200B}' | '\u{FEFF}'))
}
