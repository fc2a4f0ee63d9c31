//! A table of results that are already rounded, and its form as plain text.

use std::fmt::{self, Write};

use unicode_width::UnicodeWidthStr;

use crate::render::printable::printable;

/// Lines of prose are broken to fit this.
const WIDTH: usize = 100;

#[derive(Clone, Debug, Default)]
pub struct Table {
    pub title: String,
    pub header: Vec<String>,
    /// How many columns, from the left, hold text. The others hold numbers.
    pub text_columns: usize,
    pub rows: Vec<Vec<String>>,
    /// Sentences that go below it.
    pub notes: Vec<String>,
}

impl Table {
    pub fn new(title: impl Into<String>, text: &[&str], numbers: &[&str]) -> Self {
        let header = text.iter().chain(numbers).map(|&heading| heading.to_owned()).collect();
        Self { title: title.into(), header, text_columns: text.len(), ..Self::default() }
    }

    /// Removes the columns that have nothing in them, such as that of units when there are none.
    pub fn without_empty_columns(mut self) -> Self {
        for column in (0..self.header.len()).rev() {
            if self.rows.iter().all(|row| row[column].is_empty()) {
                self.rows.iter_mut().chain([&mut self.header]).for_each(|row| drop(row.remove(column)));
                self.text_columns -= usize::from(column < self.text_columns);
            }
        }
        self
    }

    pub fn write(&self, out: &mut dyn Write) -> fmt::Result {
        let printable_row = |row: &Vec<String>| row.iter().map(|cell| printable(cell)).collect::<Vec<_>>();
        let rows: Vec<_> = [&self.header].into_iter().chain(&self.rows).map(printable_row).collect();
        let widest = |column: usize| rows.iter().map(|row| row[column].width()).max().unwrap_or(0);
        let widths: Vec<usize> = (0..self.header.len()).map(widest).collect();
        writeln!(out, "{}", printable(&self.title))?;
        for row in rows.iter().filter(|row| !row.is_empty()) {
            let mut line = String::new();
            for (column, (cell, width)) in row.iter().zip(&widths).enumerate() {
                let padding = " ".repeat(width - cell.width());
                let padded =
                    if column < self.text_columns { ["  ", cell, &padding] } else { ["  ", &padding, cell] };
                line.extend(padded);
            }
            writeln!(out, "{}", line.trim_end())?;
        }
        self.notes.iter().try_for_each(|note| write_prose(out, "  ", note))
    }
}

/// Writes `lead` and then text, whose further lines are indented as far as its first.
pub fn write_prose(out: &mut dyn Write, lead: &str, text: &str) -> fmt::Result {
    let mut line = lead.to_owned();
    for (index, word) in printable(text).split(' ').enumerate() {
        if index > 0 && line.width() + 1 + word.width() > WIDTH {
            writeln!(out, "{line}")?;
            line = " ".repeat(lead.width());
        } else if index > 0 {
            line.push(' ');
        }
        line += word;
    }
    writeln!(out, "{line}")
}
