//! Gathers the cells of a workbook into rows, within the limits of a text file.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::ops::Range;

use crate::error::Result;
use crate::limits::MAX_FILE_BYTES;
use crate::numeric::memory;
use crate::progress;
use crate::read::cells::grid::{MAX_CELLS, MAX_COLUMNS, Row, trim};
use crate::read::cells::text::composed;
use crate::read::refusal::exceed;

const MAX_SHEETS: usize = 1_000;

/// A bound on the memory that a cell takes besides its text, if it is alone in its row.
const BYTES_PER_CELL: usize = 256;
const BYTES_PER_PROBE: usize = 1 << 20;

pub struct Worksheet {
    pub name: String,
    pub is_hidden: bool,
    pub rows: Vec<Row<'static>>,
}

/// What a cell holds.
#[derive(Clone)]
pub struct Content {
    text: String,
    is_number: bool,
}

impl Content {
    pub fn text(text: &str) -> Self {
        Self { text: composed(trim(text)), is_number: false }
    }

    /// In the fewest digits that give the same number back.
    pub fn number(value: f64) -> Self {
        let is_moderate = value == 0.0 || (1e-7..1e16).contains(&value.abs());
        Self { text: if is_moderate { value.to_string() } else { format!("{value:e}") }, is_number: true }
    }

    /// A number that is shown as per cent: 0.042 is 4.2 %.
    pub fn percentage(share: f64) -> Self {
        let digits = format!("{share:e}");
        let shifted = digits.split_once('e').and_then(|(mantissa, exponent)| {
            format!("{mantissa}e{}", exponent.parse::<i32>().ok()? + 2).parse().ok()
        });
        Self { text: Self::number(shifted.unwrap_or(share)).text + " %", is_number: true }
    }

    pub fn is_empty(&self) -> bool {
        self.text.is_empty()
    }
}

/// Rows and columns count from 0.
#[derive(Default)]
pub struct Collector<'a> {
    pub sheets: Vec<Worksheet>,
    wanted: Option<&'a str>,
    /// Of the sheet that is being read, by row and column.
    contents: BTreeMap<(usize, usize), Content>,
    cells: usize,
    bytes: usize,
    /// What is left of the last probe.
    room: usize,
}

impl<'a> Collector<'a> {
    pub fn new(wanted: Option<&'a str>) -> Self {
        Self { wanted, ..Self::default() }
    }

    pub fn wants(&self, sheet: &str) -> bool {
        self.wanted.is_none_or(|wanted| composed(trim(sheet)).to_lowercase() == wanted.to_lowercase())
    }

    pub fn add(&mut self, row: usize, column: usize, content: &Content) -> Result<()> {
        if column >= MAX_COLUMNS {
            exceed!("a sheet has more than the limit of {MAX_COLUMNS} columns. Remove some.");
        }
        progress::work(1_000)?;
        if !content.is_empty() {
            self.count(1, content.text.len())?;
            self.make_room(BYTES_PER_CELL + content.text.len())?;
            self.contents.insert((row, column), content.clone());
        }
        Ok(())
    }

    /// The same content in every cell of a rectangle, which is refused whole if it is too large.
    pub fn fill(&mut self, rows: Range<usize>, columns: Range<usize>, content: &Content) -> Result<()> {
        let cells = rows.len().saturating_mul(columns.len());
        check_limits(
            self.cells.saturating_add(cells),
            self.bytes.saturating_add(cells.saturating_mul(content.text.len())),
        )?;
        rows.take(cells)
            .try_for_each(|row| columns.clone().try_for_each(|column| self.add(row, column, content)))
    }

    /// A cell that is merged downwards holds for each of those rows that has anything else in it.
    pub fn merge(&mut self, rows: Range<usize>, column: usize) -> Result<()> {
        let Some(content) = self.contents.get(&(rows.start, column)).cloned() else { return Ok(()) };
        let mut row = rows.start;
        while let Some((&(next, _), _)) = self.contents.range((row.saturating_add(1), 0)..).next()
            && (row + 1..rows.end).contains(&next)
        {
            self.add(next, column, &content)?;
            row = next;
        }
        Ok(())
    }

    /// Makes a sheet of the cells that were added since the last one.
    pub fn end_sheet(&mut self, name: &str, is_hidden: bool) -> Result<()> {
        if self.sheets.len() == MAX_SHEETS {
            exceed!(
                "it has more than the limit of {MAX_SHEETS} sheets. Save the table in a workbook of its own."
            );
        }
        let width = self.contents.keys().map(|&(_, column)| column + 1).max().unwrap_or(0);
        // The gaps within a row count as cells, and are counted before any is made.
        let ends = self.contents.keys().zip(self.contents.keys().skip(1).map(Some).chain([None]));
        let spans: usize = ends
            .filter(|(cell, next)| next.is_none_or(|next| next.0 != cell.0))
            .map(|(cell, _)| cell.1 + 1)
            .sum();
        self.count(spans - self.contents.len(), 0)?;
        let mut rows = Vec::new();
        let mut contents = std::mem::take(&mut self.contents).into_iter().peekable();
        while let Some(&((row, _), _)) = contents.peek() {
            let (mut cells, mut stored): (Vec<Cow<str>>, _) = (Vec::new(), Vec::new());
            while let Some(((_, column), content)) = contents.next_if(|((other, _), _)| *other == row) {
                self.make_room(BYTES_PER_CELL + 2 * size_of::<Cow<str>>() * (column - cells.len()))?;
                cells.resize(column, Cow::Borrowed(""));
                stored.resize(column, false);
                cells.push(content.text.into());
                stored.push(content.is_number);
            }
            if rows.len() == rows.capacity() {
                memory::reserve(&mut rows, 1)?;
                self.room = 0;
            }
            self.make_room(2 * cells.iter().map(|cell| cell.len() + 1).sum::<usize>())?;
            let text = trim(&cells.join("\t")).to_owned();
            rows.push(Row { stored, ..Row::new(row.saturating_add(1), text.into(), cells, width) });
        }
        self.count(0, name.len())?;
        self.sheets.push(Worksheet { name: composed(trim(name)), is_hidden, rows });
        Ok(())
    }

    fn count(&mut self, cells: usize, bytes: usize) -> Result<()> {
        (self.cells, self.bytes) = (self.cells + cells, self.bytes + bytes);
        check_limits(self.cells, self.bytes)
    }

    /// Stands before allocations that cannot fail with an error.
    fn make_room(&mut self, bytes: usize) -> Result<()> {
        if bytes > self.room {
            self.room = bytes.max(BYTES_PER_PROBE);
            memory::probe(2 * self.room + (MAX_COLUMNS << 6))?;
        }
        self.room -= bytes;
        Ok(())
    }
}

fn check_limits(cells: usize, bytes: usize) -> Result<()> {
    if cells > MAX_CELLS || bytes > MAX_FILE_BYTES {
        exceed!(
            "its sheets have more than the limit of {MAX_CELLS} cells or {} MiB of text. Choose one with --sheet, \
                 or remove the cells that are not needed.",
            MAX_FILE_BYTES >> 20
        );
    }
    Ok(())
}
