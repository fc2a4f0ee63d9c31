//! From text to rows of cells.
//!
//! The `csv` crate is not used for this: it takes an unclosed quote to run to the end of the file, which
//! would lose studies in silence, and it keeps the quotes of a cell that follows a space.

use std::borrow::Cow;

use super::grid::{MAX_CELLS, MAX_COLUMNS, Place, Row, SAMPLED_BYTES, SAMPLED_ROWS, trim};
use super::marks::Separator;
use super::number;
use crate::error::Result;
use crate::numeric::memory;
use crate::progress;
use crate::read::refusal::{exceed, refuse};

/// Bounds on the memory that a row and a cell take, with the slack of the vectors that hold them.
const BYTES_PER_ROW: usize = 3 * size_of::<Row>() + 128;
const BYTES_PER_CELL: usize = 2 * size_of::<Cow<str>>();

/// The separator that Excel's `sep=` line names, or else the one that leaves the most digits in numbers.
pub fn find_separator(text: &str) -> Separator {
    let (all, text) = (Separator::ALL, &text[..text.floor_char_boundary(SAMPLED_BYTES)]);
    let named = text.lines().next().and_then(|line| line.trim_matches('"').strip_prefix("sep="));
    if let Some(&separator) = all.iter().find(|s| named.is_some_and(|rest| rest.starts_with(s.symbol()))) {
        return separator;
    }
    // Dates and remarks may hold more digits than the results do.
    let is_regular = |&&separator: &&Separator| {
        let rows: Vec<Row> =
            Rows::new(text, separator).take(SAMPLED_ROWS).map_while(|row| row.ok()).collect();
        rows.len() > 1
            && rows.iter().all(|row| row.width == rows[0].width && row.width > 2)
            && rows[1].looks_like_data()
    };
    if let Some(&separator) = all[..2].iter().find(is_regular) {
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
    let count = |byte: u8| 1 + text.bytes().filter(|&other| other == byte).count();
    let (lines, breaks) = (count(b'\n').min(MAX_CELLS / 3), count(separator.symbol() as u8).min(MAX_CELLS));
    memory::probe(BYTES_PER_ROW * lines + BYTES_PER_CELL * breaks + text.len())?;
    let mut cells = 0;
    let counted = Rows::new(text, separator).map(|row| {
        let row = row?;
        cells += row.cells.len().max(3);
        if cells > MAX_CELLS {
            exceed!("it has more than the limit of {MAX_CELLS} cells. Remove those that are not needed.");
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
            match progress::work(1_000).and_then(|()| self.row()) {
                Ok(row) if row.cells.is_empty() || is_rule(&row.text) => {}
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
                    exceed!("line {line} has more than the limit of {MAX_COLUMNS} columns. Remove some.");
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
        Ok(Row::new(line, text.into(), cells, width))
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
