//! Gathers the cells of a workbook into grids, within the limits of a text file.

use std::collections::BTreeMap;
use std::ops::Range;

use super::format::Content;
use crate::error::Result;
use crate::limits::MAX_FILE_BYTES;
use crate::numeric::memory;
use crate::progress;
use crate::read::grid::text::label;
use crate::read::grid::{Cell, Grid, Look, MAX_CELLS, MAX_COLUMNS};
use crate::read::refusal::{Place, at_most, at_most_bytes};

const MAX_SHEETS: usize = 1_000;

/// A bound on the memory that a cell takes besides its text.
const BYTES_PER_CELL: usize = 192;

pub struct Worksheet {
    pub name: String,
    pub is_hidden: bool,
    pub grid: Grid,
}

/// Rows and columns count from 0.
#[derive(Default)]
pub struct Collector<'a> {
    pub sheets: Vec<Worksheet>,
    /// These four are of the sheet that is being read.
    pub hidden_columns: Vec<Range<usize>>,
    pub merges: Vec<[Range<usize>; 2]>,
    /// The comments on cells, each with its row.
    pub comments: Vec<(usize, String)>,
    contents: BTreeMap<(usize, usize), Content>,
    pub wanted: Option<&'a str>,
    cells: usize,
    bytes: usize,
}

impl Collector<'_> {
    pub fn wants(&self, sheet: &str) -> bool {
        self.wanted.is_none_or(|wanted| label(sheet).to_lowercase() == wanted.to_lowercase())
    }

    /// The same content in every cell of a rectangle, which is refused whole if it is too large.
    pub fn fill(&mut self, rows: Range<usize>, columns: Range<usize>, content: &Content) -> Result<()> {
        let cells = if content.text.is_empty() { 0 } else { rows.len().saturating_mul(columns.len()) };
        self.count(cells, cells.saturating_mul(content.text.len()))?;
        for row in rows.take(cells) {
            self.contents.extend(columns.clone().map(|column| ((row, column), content.clone())));
        }
        Ok(())
    }

    /// A merged cell holds for each of its rows that has anything else in it, and covers the cells under it.
    fn merge(&mut self, [rows, columns]: [Range<usize>; 2]) -> Result<()> {
        let top = self.contents.get(&(rows.start, columns.start)).cloned().unwrap_or_default();
        let copy = Content { look: Look { is_merged: true, ..top.look }, ..top };
        let mut from = rows.start;
        while let Some((&(row, _), first)) = self.contents.range((from, 0)..).next()
            && row < rows.end
            && !columns.is_empty()
        {
            let look = Look { in_hidden_row: first.look.in_hidden_row, ..copy.look };
            let mut visited = 1;
            for (&at, content) in self.contents.range_mut((row, columns.start)..(row, columns.end)) {
                visited += 1;
                if at != (rows.start, columns.start) {
                    (content.text, content.look.is_covered) = (String::new(), true);
                }
            }
            self.count(visited, 0)?;
            if row > rows.start {
                self.fill(row..row + 1, columns.start..columns.start + 1, &Content { look, ..copy.clone() })?;
            }
            from = row + 1;
        }
        Ok(())
    }

    /// Makes a sheet of the cells that were added since the last one.
    pub fn end_sheet(&mut self, name: &str, is_hidden: bool) -> Result<()> {
        at_most(self.sheets.len() + 1, MAX_SHEETS, "sheets. Save the table in a workbook of its own.")?;
        std::mem::take(&mut self.merges).into_iter().try_for_each(|area| self.merge(area))?;
        let width = self.contents.keys().map(|&(_, column)| column + 1).max().unwrap_or(0);
        // A comment in a row of numbers is a remark beside the table.
        for (row, text) in std::mem::take(&mut self.comments) {
            if self.contents.range((row, 0)..(row, width)).take(100).any(|(_, own)| own.look.is_stored) {
                self.count(1, text.len())?;
                let own = &mut self.contents.entry((row, width + 1)).or_default().text;
                own.extend([if own.is_empty() { "" } else { " " }, text.trim()]);
            }
        }
        let (mut is_hidden_column, mut grid) = (vec![false; width.min(MAX_COLUMNS)], Grid::new(None));
        for columns in std::mem::take(&mut self.hidden_columns) {
            progress::work(is_hidden_column.len())?;
            is_hidden_column.iter_mut().take(columns.end).skip(columns.start).for_each(|own| *own = true);
        }
        let (mut contents, mut reach) = (std::mem::take(&mut self.contents).into_iter().peekable(), 0);
        while let Some(((row, column), Content { text, look })) = contents.next() {
            // The gaps within a row count as cells.
            self.count(column - reach, 0)?;
            (reach..column).try_for_each(|gap| grid.push(Cell::new("", Place::cell(row + 1, gap))))?;
            let look = Look { in_hidden_column: is_hidden_column.get(column) == Some(&true), ..look };
            grid.push(Cell { text: &text, place: Place::cell(row + 1, column), look })?;
            let goes_on = contents.peek().is_some_and(|((next, _), _)| *next == row);
            reach = if goes_on { column + 1 } else { grid.end_row(row + 1, width).map(|()| 0)? };
        }
        self.count(0, name.len())?;
        self.sheets.push(Worksheet { name: label(name), is_hidden, grid });
        Ok(())
    }

    /// It comes before the cells are kept, and makes sure of the memory for them and for a further MiB.
    fn count(&mut self, cells: usize, bytes: usize) -> Result<()> {
        let before = BYTES_PER_CELL * self.cells + self.bytes;
        (self.cells, self.bytes) = (self.cells.saturating_add(cells), self.bytes.saturating_add(bytes));
        at_most(self.cells, MAX_CELLS, "cells. Choose a sheet with --sheet, or remove those not needed.")?;
        at_most_bytes(
            self.bytes,
            MAX_FILE_BYTES,
            "MiB of text. Choose a sheet with --sheet, or remove some.",
        )?;
        let more = ((BYTES_PER_CELL * self.cells + self.bytes) >> 20) - (before >> 20);
        if more > 0 { memory::probe((more + 2) << 20) } else { Ok(()) }
    }
}

/// The `count` rows or columns from `start`. No sheet has a thousand million, so later sums cannot overflow.
pub fn run(start: usize, count: usize) -> Range<usize> {
    const END: usize = 1 << 30;
    start.min(END)..start.saturating_add(count).min(END + 1)
}
