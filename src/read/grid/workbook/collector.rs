//! Gathers the cells of a workbook into grids, within the limits of a text file.

use std::collections::BTreeMap;
use std::ops::Range;

use super::format::Content;
use crate::error::Result;
use crate::limits::MAX_FILE_BYTES;
use crate::numeric::memory;
use crate::read::grid::cells::{Cell, Grid, Look, MAX_CELLS};
use crate::read::grid::text::label;
use crate::read::refusal::{Place, at_most, at_most_bytes};

const MAX_SHEETS: usize = 1_000;

/// A bound on the memory that a cell takes besides its text.
const BYTES_PER_CELL: usize = 192;
const BYTES_PER_PROBE: usize = 1 << 20;

pub struct Worksheet {
    pub name: String,
    pub is_hidden: bool,
    pub grid: Grid,
}

/// Rows and columns count from 0.
#[derive(Default)]
pub struct Collector<'a> {
    pub sheets: Vec<Worksheet>,
    /// These three are of the sheet that is being read.
    pub hidden_columns: Vec<Range<usize>>,
    pub merges: Vec<[Range<usize>; 2]>,
    contents: BTreeMap<(usize, usize), Content>,
    wanted: Option<&'a str>,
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
        self.wanted.is_none_or(|wanted| label(sheet).to_lowercase() == wanted.to_lowercase())
    }

    /// The same content in every cell of a rectangle, which is refused whole if it is too large.
    pub fn fill(&mut self, rows: Range<usize>, columns: Range<usize>, content: &Content) -> Result<()> {
        if content.text.is_empty() {
            return Ok(());
        }
        let cells = rows.len().saturating_mul(columns.len());
        self.count(cells, cells.saturating_mul(content.text.len()))?;
        for at in rows.take(cells).flat_map(|row| columns.clone().map(move |column| (row, column))) {
            let bytes = BYTES_PER_CELL + content.text.len();
            if bytes > self.room {
                self.room = bytes.max(BYTES_PER_PROBE);
                memory::probe(2 * self.room)?;
            }
            self.room -= bytes;
            self.contents.insert(at, content.clone());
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
        let (mut hidden, mut grid) = (std::mem::take(&mut self.hidden_columns), Grid::new(None));
        hidden.sort_by_key(|columns| columns.start);
        let width = self.contents.keys().map(|&(_, column)| column + 1).max().unwrap_or(0);
        let (mut contents, mut reach) = (std::mem::take(&mut self.contents).into_iter().peekable(), 0);
        while let Some(((row, column), Content { text, look })) = contents.next() {
            // The gaps within a row count as cells.
            self.count(column - std::mem::replace(&mut reach, column + 1), 0)?;
            let before = &hidden[..hidden.partition_point(|columns| columns.start <= column)];
            let look = Look { in_hidden_column: before.last().is_some_and(|c| c.contains(&column)), ..look };
            grid.push(column, Cell { text: &text, place: Place::cell(row + 1, column), look })?;
            if contents.peek().is_none_or(|((next, _), _)| *next != row) {
                grid.end_row(row + 1, width)?;
                reach = 0;
            }
        }
        self.count(0, name.len())?;
        self.sheets.push(Worksheet { name: label(name), is_hidden, grid });
        Ok(())
    }

    fn count(&mut self, cells: usize, bytes: usize) -> Result<()> {
        (self.cells, self.bytes) = (self.cells.saturating_add(cells), self.bytes.saturating_add(bytes));
        at_most(self.cells, MAX_CELLS, "cells. Choose a sheet with --sheet, or remove those not needed.")?;
        at_most_bytes(self.bytes, MAX_FILE_BYTES, "MiB of text. Choose a sheet with --sheet, or remove some.")
    }
}

/// The `count` rows or columns from `start`. No sheet has a thousand million, so later sums cannot overflow.
pub fn run(start: usize, count: usize) -> Range<usize> {
    const END: usize = 1 << 30;
    start.min(END)..start.saturating_add(count).min(END + 1)
}
