//! Which rows are the header, the results, a second table, or only text.

use super::grid::{Cell, Place, Row, SAMPLED_BYTES, SAMPLED_ROWS, quoted};
use super::heading::{Heading, JOINERS, Role, fold};
use super::number::{is_missing, parse_any};
use super::options::Separator;
use super::refusal::refuse;
use super::{Form, Reading, rows};
use crate::error::Result;

/// A table: headings and the rows under them.
pub struct Sheet<'a> {
    pub headings: Vec<Heading>,
    pub rows: Vec<Row<'a>>,
    /// Titles and footnotes, which may state a coverage factor.
    pub captions: Vec<Row<'a>>,
    pub separator: Separator,
    /// In a file that has a line for each column, those lines. A row's `line` is then its place in them.
    pub column_lines: Vec<usize>,
}

impl<'a> Sheet<'a> {
    pub fn new(headings: Vec<Heading>, rows: Vec<Row<'a>>, separator: Separator) -> Self {
        Self { headings, rows, captions: Vec::new(), separator, column_lines: Vec::new() }
    }

    /// Finds the table of results, and the rows of any table of correlations below it. `columns` stands in
    /// for the header.
    pub fn find(
        mut rows: Vec<Row<'a>>,
        separator: Separator,
        columns: &[String],
        reading: &mut Reading,
    ) -> Result<(Self, Vec<Row<'a>>)> {
        let header = find_header(&rows);
        let Some(start) = header.or_else(|| rows.iter().position(Row::looks_like_data)) else {
            refuse!(
                "it holds no table of results. Give a header such as study,x1,u1 and a row for each study."
            );
        };
        let captions: Vec<Row> = rows.drain(..start).collect();
        let mut sheet = Self { captions, ..Self::new(Vec::new(), rows, separator) };
        let mut second = Vec::new();
        if header.is_some() {
            let header = sheet.rows.remove(0);
            reading.header_line = Some(header.line);
            sheet.rows.retain(|row| row.cells != header.cells);
            second = sheet.split_off_second_table()?;
            sheet.read_header(&header, reading);
        }
        if sheet.rows.is_empty() {
            refuse!("it has a header but no results. Add a row for each study.");
        }
        if !columns.is_empty() {
            sheet.replace_headings(columns)?;
        } else if header.is_none() {
            sheet.headings = rows::headings(&sheet)?;
            reading.form = Form::Rows;
        }
        Ok((sheet, second))
    }

    pub fn cell<'r>(&self, row: &'r Row, column: usize) -> Cell<'r> {
        match self.column_lines.get(column) {
            Some(&line) => Cell { place: Place::Entry { line, entry: row.line }, ..row.cell(column) },
            None => row.cell(column),
        }
    }

    /// The cells of a column that report something, in the first rows.
    pub fn sample(&self, column: usize) -> impl Iterator<Item = &str> + Clone {
        let rows = self.rows.iter().take(SAMPLED_ROWS).filter(|row| has_number(row));
        rows.map(move |row| row.cell(column).text).filter(|text| !is_missing(text))
    }

    /// Whether most of a column's cells pass a test.
    pub fn mostly(&self, column: usize, test: impl Fn(&str) -> bool) -> bool {
        2 * self.sample(column).filter(|text| test(text)).count() > self.sample(column).count()
    }

    /// Names a column in a message.
    pub fn describe(&self, column: usize) -> String {
        format!("column {} ({})", column + 1, quoted(&self.headings[column].text))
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
            numbers.len() > 1 || numbers.iter().any(|number| !number.components.is_empty())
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
            let cells = || columns.iter().map(|&column| row.cell(column).text);
            let has_digits = cells().any(|text| text.contains(|c: char| c.is_numeric()));
            let remark = is_remark(row.text) && numbers(&row).is_empty();
            // As in "Exported on,2024-01-02".
            let is_footer =
                row.line > end && columns.len() > 1 && cells().filter(|text| !text.is_empty()).count() == 1;
            if has_digits && !remark && !is_footer {
                self.check_width(&row, reading)?;
                self.rows.push(row);
                continue;
            }
            if !remark && row.filled() == 1 && is_run_together(row.text) {
                refuse!(
                    "line {}: its cells are not separated as in the other lines. Use one separator.",
                    row.line
                );
            }
            if !remark {
                reading.warn(format!(
                    "line {} holds no result and was left out: {}",
                    row.line,
                    quoted(row.text)
                ));
            }
            reading.skip(row.line);
            self.captions.push(row);
        }
        Ok(())
    }

    fn check_width(&self, row: &Row, reading: &mut Reading) -> Result<()> {
        let (line, found, expected) = (row.line, row.cells.len(), self.headings.len());
        let by_spaces = self.separator.symbol() == ' ';
        if by_spaces && found != expected {
            refuse!(
                "line {line}: spaces split it into {found} cells for {expected} columns. Put tabs or commas \
                 between the cells, or write NA in empty ones and quotes around those that hold a space."
            );
        }
        let mut beyond = row.cells.iter().skip(expected);
        if beyond.any(|cell| self.separator == Separator::Comma || parse_any(cell).is_some()) {
            refuse!(
                "line {line}: it has {found} cells for {expected} columns. Put quotes around a cell that holds \
                 the separator, or give every column a heading with --columns."
            );
        }
        if found > expected {
            reading.warn(format!("line {line}: the text after the last column was not used."));
        } else if row.width < expected {
            reading
                .warn(format!("line {line} is shorter than the header; its last cells were taken as empty."));
        }
        Ok(())
    }

    fn split_off_second_table(&mut self) -> Result<Vec<Row<'a>>> {
        let is_header = |row: &Row| {
            let roles = roles(row);
            let is_matrix = row.cells[0].is_empty()
                && row.filled() > 1
                && !row.cells.iter().any(|c| !c.is_empty() && is_missing(c));
            let names_pairs =
                |role: &Role| matches!(role, Role::Correlation | Role::Covariance | Role::Outcome);
            is_matrix || (row.filled() > 1 && roles.iter().any(names_pairs)) || heads_results(&roles)
        };
        let starts = |rows: &[Row]| !has_number(&rows[0]) && has_number(&rows[1]) && is_header(&rows[0]);
        let first = self.rows.iter().position(has_number).unwrap_or(self.rows.len());
        let Some(at) = self.rows[first..].windows(2).position(starts) else {
            return Ok(Vec::new());
        };
        let second = self.rows.split_off(first + at);
        if heads_results(&roles(&second[0])) {
            refuse!("line {}: a second table of results begins here. Keep one in each file.", second[0].line);
        }
        Ok(second)
    }

    /// Takes the headings, with a row of units below them and of outcomes above.
    fn read_header(&mut self, header: &Row, reading: &mut Reading) {
        self.headings = header.cells.iter().map(|cell| Heading::new(cell)).collect();
        if self.rows.first().is_some_and(|row| self.is_units(row)) {
            let units = self.rows.remove(0);
            reading.note(format!("line {} was read as the units.", units.line));
            for (heading, unit) in self.headings.iter_mut().zip(&units.cells) {
                if !is_missing(unit) && !matches!(heading.role(), Some(Role::Label(_))) {
                    let bare = unit.strip_prefix(['(', '[']).and_then(|unit| unit.strip_suffix([')', ']']));
                    *heading = Heading::new(&format!("{} ({})", heading.text, bare.unwrap_or(unit)));
                }
            }
        }
        let values = self.headings.iter().filter(|heading| heading.role() == Some(Role::Value)).count();
        let Some(above) = self.captions.pop_if(|above| values > 1 && above.filled() >= values) else {
            return;
        };
        reading.note(format!("line {} was read as the names of the outcomes.", above.line));
        let mut group = Heading::default();
        for (column, heading) in self.headings.iter_mut().enumerate() {
            let text = above.cell(column).text;
            if !text.is_empty() {
                group = Heading::new(text);
            }
            if heading.text.is_empty() {
                *heading = Heading::new(text);
            } else if let Some(Role::Value | Role::Uncertainty(_) | Role::Factor) = heading.role() {
                heading.name = format!("{} {}", heading.name, group.name);
                heading.text = format!("{} {}", heading.text, group.text);
                heading.brackets.splice(..0, group.brackets.clone());
            }
        }
    }

    fn is_units(&self, row: &Row) -> bool {
        let is_unit = |text: &str| {
            let leads = ["10^", "10⁻", "10-", "10−", "1/", "1σ", "2σ", "95%", "95 %"];
            text == "1"
                || !text.starts_with(|c: char| c.is_numeric()) && parse_any(text).is_none()
                || leads.iter().any(|lead| text.starts_with(lead))
        };
        let label = self.headings.iter().position(|heading| matches!(heading.role(), Some(Role::Label(_))));
        let label = row.cell(label.unwrap_or(0)).text;
        let unlabelled = is_missing(label) || Heading::new(label).role() == Some(Role::Unit);
        let is_marked =
            |cell: &str| !is_missing(cell) && !cell.starts_with('#') && cell.contains(['/', '%', '[']);
        let has_unit_sign = !has_number(row) && row.cells.iter().skip(1).any(|cell| is_marked(cell));
        let is_table_row = row.cells.len() > 1 && !is_remark(row.text) && !row.looks_like_data();
        is_table_row && row.cells.iter().all(|cell| is_unit(cell)) && (unlabelled || has_unit_sign)
    }

    fn replace_headings(&mut self, columns: &[String]) -> Result<()> {
        let widest = self.rows.iter().map(|row| row.width).max().unwrap_or(0).max(self.headings.len());
        if columns.len() > widest {
            refuse!("--columns gives {} headings for {widest} columns. Give one for each.", columns.len());
        }
        self.headings = columns.iter().map(|text| Heading::new(text.trim())).collect();
        Ok(())
    }
}

pub fn has_number(row: &Row) -> bool {
    row.cells.iter().any(|cell| parse_any(cell).is_some())
}

/// Whether a line is marked as a comment or a footnote.
fn is_remark(text: &str) -> bool {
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

/// The roles that the cells of a row would have as headings.
fn roles(row: &Row) -> Vec<Role> {
    let role = |heading: Heading| {
        let joined = |&(_, key): &(Role, &str)| {
            let word = heading.name.strip_suffix(key).or(heading.name.strip_prefix(key));
            word.is_some_and(|word| word.contains(JOINERS)) && !key.contains(' ')
        };
        let keyed = || heading.numbered().or(heading.keyed().into_iter().find(joined)).map(|(role, _)| role);
        heading.role().or_else(keyed)
    };
    row.cells.iter().filter_map(|cell| role(Heading::new(cell))).collect()
}

fn heads_results(roles: &[Role]) -> bool {
    roles.len() > 1 && roles.iter().any(|role| matches!(role, Role::Value | Role::Uncertainty(_)))
}

/// The row with the most known headings before the results begin, or else the fullest one.
fn find_header(rows: &[Row]) -> Option<usize> {
    let mut bytes = 0;
    let is_in_sample = |row: &&Row| {
        bytes += row.text.len();
        bytes <= SAMPLED_BYTES
    };
    let rows = &rows[..rows.iter().take(SAMPLED_ROWS).take_while(is_in_sample).count()];
    let data_from = |start: usize| (start..rows.len()).find(|&at| rows[at].looks_like_data());
    if let Some(first) = rows.iter().position(|row| !has_number(row) && heads_results(&roles(row))) {
        let candidates = (first..data_from(first).unwrap_or(rows.len())).filter(|&at| !has_number(&rows[at]));
        return candidates.max_by_key(|&at| roles(&rows[at]).len());
    }
    let data = data_from(0)?;
    let is_wide_enough = |row: &Row| row.cells.len() >= rows[data].cells.len();
    let could_be = |row: &Row| !is_remark(row.text) && (is_wide_enough(row) || roles(row).len() > 1);
    let candidates = (0..data).filter(|&at| could_be(&rows[at]) && !has_number(&rows[at]));
    let header = candidates.max_by_key(|&at| (roles(&rows[at]).len(), rows[at].filled()));
    // A first row with a mistyped number is not a title: as a header it gets a refusal.
    header.or_else(|| (0..data).rfind(|&at| could_be(&rows[at])))
}
