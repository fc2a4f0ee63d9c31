//! A table as people see it, with rounded numbers and a legend, and its form as plain text.

use unicode_width::UnicodeWidthStr;

use super::printable::printable;

use crate::error::Result;
use crate::lists::{Listed, order, sorted};
use crate::numeric::memory;
use crate::progress;
use crate::tabular::{Row, Seen, Table, Type};

/// Lines of prose are broken to fit this.
const WIDTH: usize = 100;

/// The bytes of one cell of a table, with its markup and the slack of growing vectors, and those that a document takes
/// whatever its size.
pub const CELL: usize = 250;
pub const BASE: usize = 1 << 20;

#[derive(Default)]
pub struct Printed {
    pub title: String,
    pub header: Vec<String>,
    /// How many columns, from the left, hold text. The others are set like numbers.
    pub text_columns: usize,
    pub rows: Vec<Vec<String>>,
    /// Sentences that go below it.
    pub notes: Vec<String>,
}

impl Printed {
    /// The columns that are `seen` here and have anything in them. Past `most` rows, a table that allows it keeps a quarter
    /// as many.
    pub fn of(table: &Table, seen: Seen, most: usize) -> Result<Self> {
        let kept = table.kept.filter(|_| table.len() > most);
        let rows = rows_of_concern(table, if kept.is_some() { most / 4 } else { usize::MAX })?;
        memory::probe(room(table, &rows))?;
        let (title, notes) = (table.title.clone(), table.notes.clone());
        let mut printed = Self { title, notes, rows: vec![Vec::new(); rows.len()], ..Self::default() };
        let mut legend = Vec::new();
        for (k, column) in table.columns.iter().enumerate().filter(|(_, column)| column.seen <= seen) {
            progress::work(2_000 * rows.len())?;
            let show = |row: &Row| match (column.show(&row.cell(k)), column.opens_interval) {
                (lower, true) if !lower.is_empty() => format!("[{lower}, {}]", column.show(&row.cell(k + 1))),
                (shown, _) => shown,
            };
            let cells = rows.iter().map(show).listed();
            if k > 0 && table.columns[k - 1].opens_interval || cells.iter().all(String::is_empty) {
                continue;
            }
            let is_text = matches!(column.kind, Type::Text | Type::Verdict(..));
            printed.text_columns += usize::from(is_text && printed.text_columns == printed.header.len());
            printed.header.push(column.heading.to_string());
            printed.rows.iter_mut().zip(cells).for_each(|(row, cell)| row.push(cell));
            if !column.meaning.is_empty() {
                legend.push(format!("{}: {}.", column.heading, column.meaning));
            }
        }
        printed.notes.extend((!legend.is_empty()).then(|| legend.join(" ")));
        printed.notes.extend(kept.map(|kept| {
            format!("These are the {} {kept} of {} rows; the saved tables have all.", rows.len(), table.len())
        }));
        Ok(printed)
    }

    pub fn text(&self) -> String {
        let printable_row = |row: &Vec<String>| row.iter().map(|cell| printable(cell)).listed();
        let rows = [&self.header].into_iter().chain(&self.rows).map(printable_row).listed();
        let widest = |column: usize| rows.iter().map(|row| row[column].width()).max().unwrap_or(0);
        let widths = (0..self.header.len()).map(widest).listed();
        let mut out = printable(&self.title) + "\n";
        for row in rows.iter().filter(|row| !row.is_empty()) {
            let mut line = String::new();
            for (column, (cell, width)) in row.iter().zip(&widths).enumerate() {
                let padding = " ".repeat(width - cell.width());
                let padded =
                    if column < self.text_columns { ["  ", cell, &padding] } else { ["  ", &padding, cell] };
                line.extend(padded);
            }
            out.extend([line.trim_end(), "\n"]);
        }
        self.notes.iter().fold(out, |out, note| out + &prose("  ", note))
    }
}

/// At most so many, in their order.
pub fn rows_of_concern<'t>(table: &'t Table, most: usize) -> Result<Vec<Row<'t>>> {
    let mut rows = memory::collect((0..table.len()).map(|row| table.row(row)))?;
    if rows.len() > most {
        memory::probe(rows.len() * size_of::<[f64; 4]>())?;
        let mut places = order(&rows.iter().map(|row| -row.concern()).listed());
        places.truncate(most);
        rows = sorted(&places, &|&place| place as f64).iter().map(|&place| rows[place]).listed();
    }
    Ok(rows)
}

/// The bytes that some rows of a table take in any format. Text pads every row to the longest, and markup escapes it.
///
/// A document is built of many small pieces, whose allocation cannot fail gently. So this bound on their sum is reserved
/// first, and given back.
pub fn room(table: &Table, rows: &[Row]) -> usize {
    let texts = table.columns.iter().enumerate().filter(|(_, column)| column.kind == Type::Text);
    let longest: usize =
        texts.filter_map(|(k, _)| rows.iter().map(|row| row.cell(k).text().len()).max()).sum();
    BASE + (rows.len() + 1) * (CELL * table.columns.len() + 8 * longest)
}

/// `lead` and then text, whose further lines are indented as far as its first. A per-cent sign stays with its number.
pub fn prose(lead: &str, text: &str) -> String {
    let (mut out, mut line, text) = (String::new(), lead.to_owned(), printable(text).replace(" %", "\0%"));
    for (index, word) in text.split(' ').map(|word| word.replace('\0', " ")).enumerate() {
        if index > 0 && line.width() + 1 + word.width() > WIDTH {
            out.extend([&line, "\n"]);
            line = " ".repeat(lead.width());
        } else if index > 0 {
            line.push(' ');
        }
        line += &word;
    }
    out + &line + "\n"
}

/// Statements, each beside its topic.
pub fn facts(lines: &[(&str, String)]) -> String {
    let width = lines.iter().map(|(topic, _)| topic.len()).max().unwrap_or(0);
    lines.iter().map(|(topic, statement)| prose(&format!("{topic:width$}  "), statement)).collect()
}
