//! How the reader refuses a table, and how it names places and quotes text.

use std::fmt;

use crate::error::{Error, ErrorKind, Result};

/// Where a cell or a line is in the file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Place {
    /// Counted from 1.
    pub line: u32,
    /// Counted from 0; `None` for the whole line.
    pub column: Option<u32>,
    /// Whether the line is a list, as in a Consensus Builder file.
    pub is_entry: bool,
}

impl Place {
    pub fn line(line: usize) -> Self {
        Self { line: line as u32, column: None, is_entry: false }
    }

    pub fn cell(line: usize, column: usize) -> Self {
        Self { column: Some(column as u32), ..Self::line(line) }
    }

    /// A refusal that has this place in its message, and for programs.
    pub fn blame(self, error: Error) -> Error {
        error.at(self).in_cell(self.line, self.column.map(|column| column + 1))
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "line {}", self.line)?;
        let word = if self.is_entry { "entry" } else { "column" };
        self.column.map_or(Ok(()), |column| write!(f, ", {word} {}", column + 1))
    }
}

pub fn invalid(message: String) -> Error {
    Error::new(ErrorKind::InvalidData, message)
}

/// Text from the file, quoted and cut short for a message.
pub fn quoted(text: &str) -> String {
    match text.char_indices().nth(80) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}

/// A choice of a setting, as flags spell it.
pub fn spelt(choice: impl fmt::Debug) -> String {
    format!("{choice:?}").to_lowercase()
}

/// The first hundred of many items, for a message.
pub fn some(items: &mut dyn Iterator<Item = String>) -> String {
    let first: Vec<String> = items.take(100).collect();
    first.join(", ") + if items.next().is_some() { ", ..." } else { "" }
}

pub fn all_quoted(texts: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    some(&mut texts.into_iter().map(|text| quoted(text.as_ref())))
}

/// Returns from the function with a refusal of the table: `refuse!("...")`, or `refuse!(place => "...")`.
macro_rules! refuse {
    ($place:expr => $($message:tt)+) => {
        return Err($place.blame($crate::read::refusal::invalid(format!($($message)+))))
    };
    ($($message:tt)+) => { return Err($crate::read::refusal::invalid(format!($($message)+))) };
}

pub(super) use refuse;

/// Refuses a table that is past one of the limits. `rest` says of what, and what to do.
pub fn at_most(count: usize, limit: usize, rest: &str) -> Result<()> {
    if count > limit {
        crate::error::refuse!(LimitExceeded, "it has more than the limit of {limit} {rest}");
    }
    Ok(())
}

/// The same for a size.
pub fn at_most_bytes(bytes: usize, limit: usize, rest: &str) -> Result<()> {
    at_most(bytes.div_ceil(1 << 20), limit >> 20, rest)
}
