//! A table, and which of its rows are results and which only text.

use super::heading::Heading;
use super::words::fold;
use crate::error::Result;
use crate::progress;
use crate::read::cells::grid::{Cell, Place, Row, SAMPLED_ROWS, quoted};
use crate::read::cells::marks::Separator;
use crate::read::cells::number::{is_missing, parse_any};
use crate::read::reading::Reading;
use crate::read::refusal::refuse;

/// A table: headings and the rows under them.
pub struct Sheet<'a> {
    pub headings: Vec<Heading>,
    /// The file's own headings, if `--columns` has replaced them.
    pub replaced: Vec<Heading>,
    pub rows: Vec<Row<'a>>,
    /// Titles and footnotes, which may state a coverage factor.
    pub captions: Vec<Row<'a>>,
    /// `None` in a workbook.
    pub separator: Option<Separator>,
    /// In a file that has a line for each column, those lines. A row's `line` is then its place in them.
    pub column_lines: Vec<usize>,
}

impl<'a> Sheet<'a> {
    pub fn new(headings: Vec<Heading>, rows: Vec<Row<'a>>, separator: Option<Separator>) -> Self {
        Self {
            headings,
            replaced: Vec::new(),
            rows,
            captions: Vec::new(),
            separator,
            column_lines: Vec::new(),
        }
    }

    pub fn cell<'r>(&self, row: &'r Row, column: usize) -> Cell<'r> {
        match self.column_lines.get(column) {
            Some(&line) => Cell { place: Place::Entry { line, entry: row.line }, ..row.cell(column) },
            None => row.cell(column),
        }
    }

    /// The cells of a column that report something, in the first rows.
    pub fn sample(&self, column: usize) -> impl Iterator<Item = &str> + Clone {
        let rows = self.rows.iter().take(SAMPLED_ROWS).filter(|row| row.has_number);
        rows.map(move |row| row.cell(column).text).filter(|text| !is_missing(text))
    }

    /// Whether most of a column's cells pass a test.
    pub fn mostly(&self, column: usize, test: impl Fn(&str) -> bool) -> bool {
        2 * self.sample(column).filter(|text| test(text)).count() > self.sample(column).count()
    }

    /// Names a column in a message.
    pub fn describe(&self, column: usize) -> String {
        let heading = self.replaced.get(column).filter(|_| self.headings[column].text == "_");
        format!("column {} ({})", column + 1, quoted(&heading.unwrap_or(&self.headings[column]).text))
    }

    /// Moves the lines that have no number in `columns` to the captions, and checks that the other lines
    /// have their cells in place.
    pub fn drop_text(&mut self, columns: &[usize], reading: &mut Reading) -> Result<()> {
        if !self.column_lines.is_empty() {
            return Ok(());
        }
        let numbers =
            |row: &Row| columns.iter().filter_map(|&c| parse_any(row.cell(c).text)).collect::<Vec<_>>();
        let is_result = |row: &&Row| {
            let numbers = numbers(row);
            numbers.len() > 1 || numbers.iter().any(|number| number.has_uncertainty())
        };
        if let Some(row) = self.captions.iter().find(is_result) {
            refuse!(
                "line {}: it holds a result but stands above the header. Move it below, or delete it.",
                row.line
            );
        }
        for row in &self.captions {
            reading.skip(row.line);
        }
        let end = self.rows.iter().rfind(|row| !numbers(row).is_empty()).map_or(usize::MAX, |last| last.line);
        for row in std::mem::take(&mut self.rows) {
            progress::work(100 * columns.len())?;
            let cells = || columns.iter().map(|&column| row.cell(column).text);
            let has_digits = cells().any(|text| text.contains(char::is_numeric) || text == "=...");
            let remark = is_remark(&row.text) && numbers(&row).is_empty();
            // As in "Exported on,2024-01-02".
            let is_footer =
                row.line > end && columns.len() > 1 && cells().filter(|text| !text.is_empty()).count() == 1;
            if has_digits && !remark && !is_footer {
                self.check_width(&row, reading)?;
                self.rows.push(row);
                continue;
            }
            if !remark && row.filled() == 1 && is_run_together(&row.text) {
                refuse!(
                    "line {}: its cells are not separated as in the other lines. Use one separator.",
                    row.line
                );
            }
            if !remark {
                reading.warn_unused(format!(
                    "line {} holds no result and was left out: {}",
                    row.line,
                    quoted(&row.text)
                ));
            }
            reading.skip(row.line);
            self.captions.push(row);
        }
        Ok(())
    }

    fn check_width(&self, row: &Row, reading: &mut Reading) -> Result<()> {
        let (line, found, expected) = (row.line, row.cells.len(), self.headings.len());
        let by_spaces = matches!(self.separator, Some(Separator::Aligned | Separator::Space));
        if by_spaces && found != expected {
            refuse!(
                "line {line}: spaces split it into {found} cells for {expected} columns. Put tabs or commas \
                 between the cells, or write NA in empty ones and quotes around those that hold a space."
            );
        }
        let mut beyond = row.cells.iter().skip(expected);
        // In a workbook no cell can have slipped, and what stands beside the table is a calculation or a remark.
        if self.separator.is_some()
            && beyond.any(|cell| self.separator == Some(Separator::Comma) || parse_any(cell).is_some())
        {
            refuse!(
                "line {line}: it has {found} cells for {expected} columns. Put quotes around a cell that holds \
                 the separator, or give every column a heading with --columns."
            );
        }
        if found > expected {
            reading.warn_unused(format!("line {line}: the text after the last column was not used."));
        } else if row.width < expected {
            reading
                .warn(format!("line {line} is shorter than the header; its last cells were taken as empty."));
        }
        Ok(())
    }
}

/// Whether a line is marked as a comment or a footnote.
pub fn is_remark(text: &str) -> bool {
    let text = text.trim_start_matches('"');
    let first = fold(text.split([' ', ':']).next().unwrap_or(""));
    if ["#N/A", "#VALUE!", "#REF!", "#DIV/0!", "#NUM!", "#NAME?"].iter().any(|error| text.starts_with(error))
    {
        return false;
    }
    text.starts_with(['#', '*', '†', '‡', '§', '¶', 'ᵃ', 'ᵇ', 'ᶜ'])
        || ["note", "notes", "source"].contains(&&*first)
}

/// Whether a single cell is a row of results with another separator.
fn is_run_together(text: &str) -> bool {
    [';', '\t', ',', ' '].into_iter().any(|separator| {
        let parts = text.trim_matches(['"', ',', ';']).split(separator).filter(|part| !part.is_empty());
        let numbers = parts.clone().filter_map(parse_any).count();
        numbers >= 2 && 2 * numbers >= parts.count()
    })
}
