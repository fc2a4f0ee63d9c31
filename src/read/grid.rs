//! From text to rows of cells.
//!
//! The `csv` crate is not used for this: it takes an unclosed quote to run to the end of the file, which
//! would lose studies in silence, and it keeps the quotes of a cell that follows a space.

use std::borrow::Cow;
use std::fmt;

use super::number;
use super::options::Separator;
use super::refusal::refuse;
use crate::error::Result;

const MAX_COLUMNS: usize = 2_000;
const MAX_CELLS: usize = 5_000_000;

/// The start of the file, from which the separator and the header are found.
pub const SAMPLED_ROWS: usize = 500;
pub const SAMPLED_BYTES: usize = 1 << 20;

/// A line of the file, or several if a quoted cell holds a line break.
#[derive(Clone, Debug)]
pub struct Row<'a> {
    pub line: usize,
    /// The line as written.
    pub text: &'a str,
    /// Up to the last one that is not empty.
    pub cells: Vec<Cow<'a, str>>,
    /// The number of cells, the empty ones at the end too.
    pub width: usize,
}

impl Row<'_> {
    pub fn cell(&self, column: usize) -> Cell<'_> {
        let text = self.cells.get(column).map_or("", |cell| cell);
        Cell { text, place: Place::Column { line: self.line, column } }
    }

    pub fn filled(&self) -> usize {
        self.cells.iter().filter(|cell| !cell.is_empty()).count()
    }

    /// Whether it holds a value and an uncertainty, in two cells or in one.
    pub fn looks_like_data(&self) -> bool {
        let numbers = self.cells.iter().filter_map(|cell| number::parse_any(cell));
        numbers.map(|quantity| 1 + quantity.components.len()).sum::<usize>() >= 2
    }
}

/// A cell's text, with its place for messages.
#[derive(Clone, Copy, Debug)]
pub struct Cell<'a> {
    pub text: &'a str,
    pub place: Place,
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

/// Without the blanks, visible or not, at its ends.
pub fn trim(text: &str) -> &str {
    text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\0' | '\u{200B}' | '\u{FEFF}'))
}

/// The separator that Excel's `sep=` line names, or else the one that leaves the most digits in numbers.
pub fn find_separator(text: &str) -> Separator {
    let (all, text) = (Separator::ALL, &text[..text.floor_char_boundary(SAMPLED_BYTES)]);
    let named = text.lines().next().and_then(|line| line.trim_matches('"').strip_prefix("sep="));
    if let Some(&separator) = all.iter().find(|s| named.is_some_and(|rest| rest.starts_with(s.symbol()))) {
        return separator;
    }
    let score = |separator| -> usize {
        let rows = Rows::new(text, separator).take(SAMPLED_ROWS).map_while(|row| row.ok());
        // A line may be one number with spaces in it, unless its first word could be a label.
        let is_one_number = |row: &Row| {
            separator == Separator::Aligned
                && row.text.split(' ').next().is_some_and(|word| word.contains(['.', '(']))
                && row.looks_like_data()
        };
        let cells = rows.filter(|row| row.filled() > 1 || is_one_number(row)).flat_map(|row| row.cells);
        let numbers = cells.filter(|cell| number::parse_any(cell).is_some());
        numbers.map(|cell| cell.bytes().filter(u8::is_ascii_digit).count()).sum()
    };
    let scores: Vec<usize> = all.iter().copied().map(score).collect();
    let best = scores.iter().copied().max().unwrap_or(0);
    // Spaces also cut numbers out of labels and titles, so a small lead does not count.
    let close = all.iter().zip(scores).find(|&(_, score)| score > 0 && 3 * score >= 2 * best);
    close.map(|(&separator, _)| separator).unwrap_or_else(|| {
        let present = all[..3].iter().find(|separator| text.contains(separator.symbol()));
        present.copied().unwrap_or(Separator::Comma)
    })
}

/// The rows that hold anything but rules, code fences and the `sep=` line.
pub fn split(text: &str, separator: Separator) -> Result<Vec<Row<'_>>> {
    let mut cells = 0;
    let counted = Rows::new(text, separator).map(|row| {
        let row = row?;
        cells += row.cells.len().max(3);
        if cells > MAX_CELLS {
            refuse!("it has more than the limit of {MAX_CELLS} cells. Remove those that are not needed.");
        }
        Ok(row)
    });
    counted.collect()
}

/// Whether a space is one of those in `6.674 30(15) x 10^-11`.
fn is_inside_number(before: &str, after: &str) -> bool {
    let power = after.strip_prefix("x ").or(before.ends_with(" x").then_some(after));
    if power
        .and_then(|power| power.strip_prefix("10"))
        .is_some_and(|rest| rest.starts_with(['^', '⁻', '-', '−']))
    {
        return true;
    }
    let is_digit = |c: char| c.is_ascii_digit();
    let whole = before.trim_end_matches(is_digit);
    let rest = after.trim_start_matches(is_digit);
    before.len() - whole.len() == 3
        && whole.ends_with(['.', ','])
        && rest.len() < after.len()
        && rest.starts_with('(')
}

struct Rows<'a> {
    rest: &'a str,
    line: usize,
    separator: Separator,
}

impl<'a> Iterator for Rows<'a> {
    type Item = Result<Row<'a>>;

    fn next(&mut self) -> Option<Self::Item> {
        let is_rule = |text: &str| text.chars().all(|c| "-=_+|: \t".contains(c)) || text.starts_with("```");
        while !self.rest.is_empty() {
            match self.row() {
                Ok(row) if row.cells.is_empty() || is_rule(row.text) => {}
                Ok(row) if row.line == 1 && row.cells[0].starts_with("sep=") => {}
                row => return Some(row),
            }
        }
        None
    }
}

impl<'a> Rows<'a> {
    fn new(text: &'a str, separator: Separator) -> Self {
        Self { rest: text, line: 1, separator }
    }

    fn row(&mut self) -> Result<Row<'a>> {
        let (start, line) = (self.rest, self.line);
        let symbol = self.separator.symbol();

        let (mut cells, mut width) = (Vec::new(), 0);
        loop {
            self.rest = self.rest.trim_start_matches(' ');
            let cell = if self.rest.starts_with('"') { self.quoted_cell(width)? } else { self.plain_cell() };
            if !cell.is_empty() {
                if width >= MAX_COLUMNS {
                    refuse!("line {line} has more than the limit of {MAX_COLUMNS} columns. Remove some.");
                }
                cells.resize(width, Cow::Borrowed(""));
                cells.push(cell);
            }
            width += 1;
            match self.rest.strip_prefix(symbol) {
                Some(rest) => self.rest = rest,
                None => break,
            }
        }
        let text = trim(&start[..start.len() - self.rest.len()]);
        self.rest = self.rest.strip_prefix('\n').unwrap_or(self.rest);
        self.line += 1;
        let width = if symbol == ' ' { cells.len() } else { width };
        Ok(Row { line, text, cells, width })
    }

    fn plain_cell(&mut self) -> Cow<'a, str> {
        const JOINING: [&str; 4] = ["±", "+/-", "×", "%"];
        let rest = self.rest;
        let ends_here = |&(at, found): &(usize, &str)| {
            // Only the first of a run of spaces is judged, so that a long run is passed once.
            let joined = || {
                let after = rest[at..].trim_start_matches(' ');
                let leads_on = |sign: &&str| *sign != "%" && rest[..at].ends_with(sign);
                JOINING.iter().any(|sign| after.starts_with(sign) || leads_on(sign)) || after.starts_with('(')
            };
            match self.separator {
                _ if found == "\n" => true,
                Separator::Aligned | Separator::Space if rest[..at].ends_with(' ') => false,
                Separator::Aligned => rest[at..].starts_with("  ") && !joined(),
                Separator::Space => !joined() && !is_inside_number(&rest[..at], &rest[at + 1..]),
                _ => true,
            }
        };
        let mut breaks = rest.match_indices([self.separator.symbol(), '\n']);
        let end = breaks.find(ends_here).map_or(rest.len(), |(at, _)| at);
        self.rest = &rest[end..];
        Cow::Borrowed(trim(&rest[..end]))
    }

    fn quoted_cell(&mut self, column: usize) -> Result<Cow<'a, str>> {
        let place = Place::Column { line: self.line, column };
        let symbol = self.separator.symbol();
        let inside = &self.rest[1..];
        let mut end = 0;
        loop {
            let Some(quote) = inside[end..].find('"') else {
                refuse!("{place}: a quote is opened and never closed. Close it or remove it.");
            };
            end += quote;
            if !inside[end + 1..].starts_with('"') {
                break;
            }
            end += 2;
        }
        let (content, after) = (&inside[..end], &inside[end + 1..]);
        let after = if symbol == ' ' { after } else { after.trim_start_matches(' ') };
        let closes_cell = after.is_empty() || after.starts_with([symbol, '\n']);
        if !closes_cell && !content.contains('\n') {
            // As in `"Old" method`: the quotes belong to the text.
            return Ok(self.plain_cell());
        }
        let holds_row = |line: &str| line.split(symbol).filter_map(number::parse_any).nth(1).is_some();
        if !closes_cell || content.lines().skip(1).any(holds_row) {
            refuse!("{place}: a quote is opened and not closed before the next row. Close it or remove it.");
        }
        self.line += content.matches('\n').count();
        self.rest = after;
        let content = trim(content);
        Ok(if content.contains('"') { content.replace("\"\"", "\"").into() } else { content.into() })
    }
}
