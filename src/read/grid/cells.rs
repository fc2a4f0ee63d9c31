//! The grid that holds every form of file.

use std::fmt;
use std::ops::Range;

use crate::error::Result;
use crate::numeric::memory;
use crate::progress;
use crate::read::notation::{Separator, parse_any};
use crate::read::refusal::{Place, at_most, quoted};

pub const MAX_COLUMNS: usize = 50_000;
pub const MAX_CELLS: usize = 5_000_000;

/// The start of the file, from which the separator, the header and the kind of each column are found.
pub const SAMPLED_ROWS: usize = 500;
pub const SAMPLED_BYTES: usize = 1 << 20;

/// What a person sees of a cell, besides its text. Formats, raised marks, errors and formulas show in the text.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Look {
    /// A number as such, written with a decimal point whatever mark the cells of text have.
    pub is_stored: bool,
    /// Its row is hidden or filtered out.
    pub in_hidden_row: bool,
    pub in_hidden_column: bool,
    pub is_struck: bool,
    /// It repeats a cell that is merged down to it.
    pub is_merged: bool,
    /// It is empty, because a merged cell covers what it holds.
    pub is_covered: bool,
    /// It begins its line with a quote.
    pub is_quoted: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Cell<'a> {
    pub text: &'a str,
    pub place: Place,
    pub look: Look,
}

impl<'a> Cell<'a> {
    pub fn new(text: &'a str, place: Place) -> Self {
        Self { text, place, look: Look::default() }
    }
}

/// Its text, as a message quotes it.
impl fmt::Display for Cell<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&quoted(self.text))
    }
}

#[derive(Clone, Copy, Debug)]
struct Slot {
    start: u32,
    end: u32,
    place: Place,
    look: Look,
}

/// The rows that hold anything. It is built row by row, from left to right.
#[derive(Default)]
pub struct Grid {
    /// `None` for a workbook.
    pub separator: Option<Separator>,
    /// Whether the first row is the header and every other a row of the table, so that nothing has to be found.
    pub is_listed: bool,
    text: String,
    slots: Vec<Slot>,
    /// The line, the width and the slots of each row.
    spans: Vec<(usize, usize, Range<usize>)>,
    /// The first slot of the row that is being built.
    start: usize,
}

impl Grid {
    pub fn new(separator: Option<Separator>) -> Self {
        Self { separator, ..Self::default() }
    }

    /// Puts a cell at the end of the row that is being built. Its place is where the file has it.
    pub fn push(&mut self, Cell { text, place, look }: Cell) -> Result<()> {
        at_most(self.slots.len() + 1 - self.start, MAX_COLUMNS, "columns. Remove some.")?;
        // A row counts as three cells at least.
        check_cells((self.slots.len() + 1).max(3 * self.spans.len()))?;
        let start = self.text.len() as u32;
        memory::reserve(&mut self.slots, 1).and(memory::append(&mut self.text, text))?;
        self.slots.push(Slot { start, end: self.text.len() as u32, place, look });
        Ok(())
    }

    /// Ends a row of `width` cells. The empty ones at its end take no room, where their places go without saying.
    pub fn end_row(&mut self, line: usize, width: usize) -> Result<()> {
        let is_needed = |(column, slot): (usize, &Slot)| {
            slot.end > slot.start || slot.look.is_covered || slot.place != Place::cell(line, column)
        };
        let reach = self.slots[self.start..].iter().enumerate().rposition(is_needed).map_or(0, |at| at + 1);
        self.slots.truncate(self.start + reach);
        memory::reserve(&mut self.spans, 1)?;
        self.spans.extend((reach > 0).then_some((line, width, self.start..self.slots.len())));
        self.start = self.slots.len();
        Ok(())
    }

    pub fn rows(&self) -> Result<Vec<Row<'_>>> {
        let (text, symbol) = (&self.text, self.separator.map_or(' ', Separator::symbol));
        memory::try_collect(self.spans.iter().map(|&(line, width, ref slots)| {
            let row = Row { line, width, has_number: false, symbol, text, slots: &self.slots[slots.clone()] };
            progress::work(100 * slots.len())?;
            Ok(Row { has_number: row.texts().any(|text| parse_any(text).is_some()), ..row })
        }))
    }
}

pub fn check_cells(count: usize) -> Result<()> {
    at_most(count, MAX_CELLS, "cells. Remove those that are not needed.")
}

/// A line of the file, or several if a quoted cell holds a line break.
#[derive(Clone, Copy, Debug, Default)]
pub struct Row<'a> {
    pub line: usize,
    /// The number of cells, the empty ones at the end too.
    pub width: usize,
    pub has_number: bool,
    symbol: char,
    text: &'a str,
    slots: &'a [Slot],
}

impl<'a> Row<'a> {
    pub fn empty(line: usize, width: usize) -> Self {
        Self { line, width, ..Self::default() }
    }

    pub fn cell(&self, column: usize) -> Cell<'a> {
        match self.slots.get(column) {
            Some(&Slot { start, end, place, look }) => {
                Cell { text: &self.text[start as usize..end as usize], place, look }
            }
            None => Cell::new("", Place::cell(self.line, column)),
        }
    }

    pub fn place(&self) -> Place {
        Place::line(self.line)
    }

    /// The number of cells up to the last that is not empty.
    pub fn reach(&self) -> usize {
        self.slots.len()
    }

    pub fn cells(self) -> impl Iterator<Item = Cell<'a>> + Clone {
        (0..self.reach()).map(move |column| self.cell(column))
    }

    pub fn texts(self) -> impl Iterator<Item = &'a str> + Clone {
        self.cells().map(|cell| cell.text)
    }

    pub fn filled(&self) -> usize {
        self.texts().filter(|text| !text.is_empty()).count()
    }

    /// The first cell that is not empty.
    pub fn start(&self) -> &'a str {
        self.texts().find(|text| !text.is_empty()).unwrap_or_default()
    }

    /// The line as one text, of its first thousand cells.
    pub fn joined(&self) -> String {
        let texts: Vec<&str> = self.texts().filter(|text| !text.is_empty()).take(1_000).collect();
        texts.join(self.symbol.encode_utf8(&mut [0; 4]))
    }

    /// Whether it holds a value and an uncertainty, in two cells or in one.
    pub fn looks_like_data(&self) -> bool {
        let mut numbers = self.texts().filter_map(parse_any);
        numbers.next().is_some_and(|first| first.has_uncertainty() || numbers.next().is_some())
    }
}
