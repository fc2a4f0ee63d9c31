//! The lines under the header, parted into those that hold results and the others.

use super::{Column, Table};
use crate::error::Result;
use crate::numeric::memory;
use crate::progress;
use crate::read::grid::{Cell, Row};
use crate::read::headings::remarks::is_remark;
use crate::read::headings::{Statement, tokens};
use crate::read::notation::{Separator, is_missing, parse_any};
use crate::read::options::Options;
use crate::read::reading::Reading;
use crate::read::refusal::{quoted, refuse};

const COMMENT: &str = "a comment or a footnote";
const BELOW: &str = "text below the table";
const NO_RESULT: &str = "a study without a result";
const HEADER: &str = "the header again";

pub struct Body<'a> {
    /// Those that hold results.
    pub rows: Vec<Row<'a>>,
    /// All others, and the titles.
    pub captions: Vec<Row<'a>>,
    /// Where the rows are interrupted: how many come before, and the first line after.
    pub breaks: Vec<(usize, Row<'a>)>,
}

impl<'a> Body<'a> {
    /// The rows of results are those with a number in `columns`. They must have their cells in place.
    pub fn new(
        table: &Table<'a>,
        columns: &[&Column],
        options: &Options,
        reading: &mut Reading,
    ) -> Result<Self> {
        let numbers =
            |row: Row<'a>| columns.iter().filter_map(move |column| parse_any(column.cell(&row).text));
        let is_result =
            |row: Row<'a>| numbers(row).nth(1).is_some() || numbers(row).any(|x| x.has_uncertainty());
        // Spaces cut a title into words, of which some may be numbers.
        let is_title = |row: &Row| table.is_spaced() && row.reach() != table.columns.len();
        if let Some(row) = table.titles.iter().find(|row| !is_title(row) && is_result(**row)) {
            refuse!(row.place() => "it holds a result but stands above the header. Move it below, or delete it.");
        }
        table.titles.iter().try_for_each(|row| reading.skip(row, "a title"))?;
        let rows = memory::with_capacity(table.rows.len())?;
        let mut body = Self { rows, captions: table.titles.to_vec(), breaks: Vec::new() };
        let end = table.rows.iter().rposition(|row| numbers(*row).next().is_some()).unwrap_or(usize::MAX);
        let mut line = table.header.map_or(0, |header| header.line);
        for (at, &row) in table.rows.iter().enumerate() {
            progress::work(100 * columns.len())?;
            let is_apart = row.line > 1 + std::mem::replace(&mut line, row.line);
            let cells =
                || columns.iter().map(|column| column.cell(&row)).filter(|cell| !cell.text.is_empty());
            let is_error = |text: &str| text.starts_with(['=', '#']) && !is_missing(text) && row.filled() > 1;
            let has_digits = cells().any(|cell| cell.text.contains(char::is_numeric) || is_error(cell.text));
            let is_own = |cell: Cell| !cell.look.is_merged && !cell.text.is_empty();
            let is_prose = || numbers(row).next().is_none() || is_title(&row) && !is_result(row);
            // As in "Exported on,2024-01-02".
            let is_note =
                || columns.len() > 1 && cells().count() == 1 || is_title(&row) && !row.looks_like_data();
            let reason = match () {
                _ if table.is_listed && cells().any(|cell| !is_missing(cell.text)) => None,
                _ if !row.has_number && table.header.is_some_and(|own| own.texts().eq(row.texts())) => {
                    Some(HEADER)
                }
                _ if !table.is_listed && is_remark(&row) && is_prose() => Some(COMMENT),
                _ if cells().next().is_some() && !cells().chain([row.cell(0)]).any(is_own) => {
                    Some("part of the merged row above")
                }
                _ if at > end && (!has_digits || is_note()) => Some(BELOW),
                _ => (!has_digits).then_some(NO_RESULT),
            };
            memory::reserve(&mut body.breaks, 1)?;
            body.breaks.extend((is_apart || reason.is_some()).then_some((body.rows.len(), row)));
            let Some(reason) = reason else {
                check_width(table, &row, reading)?;
                body.rows.push(row);
                continue;
            };
            let (place, text) = (row.place(), row.joined());
            if reason == COMMENT && quotes_a_result(&text) {
                reading.warn_unused(format!("{place} was left out as a comment: {}", quoted(&text)));
            } else if [NO_RESULT, BELOW].contains(&reason) {
                body.check_text(table, at, is_apart && at < end && 2 * body.breaks.len() < at + 3, options)?;
                let speaks =
                    row.filled() == 1 && !quotes_a_result(&text) && Statement::new(&text, false).speaks();
                let fate = if speaks { "was read as a caption" } else { "was left out" };
                reading.warn_unused(format!("{place} holds no result and {fate}: {}", quoted(&text)));
            }
            reading.skip(&row, reason)?;
            memory::reserve(&mut body.captions, 1)?;
            body.captions.extend((reason != HEADER).then_some(row));
        }
        if body.rows.is_empty() {
            refuse!("no row holds a result. Add a row for each study.");
        }
        Ok(body)
    }

    /// A lone text among the rows may be a study that reported nothing, but not a row of results or a second title.
    fn check_text(&self, table: &Table, at: usize, is_apart: bool, options: &Options) -> Result<()> {
        let (row, text) = (table.rows[at], table.rows[at].start());
        let is_excluded = options.exclude.iter().any(|label| label == text);
        if table.is_listed || (row.filled() > 1 && !table.is_spaced()) || is_excluded {
            return Ok(());
        }
        for parts in [';', '\t', ',', ' '].map(|symbol| text.split(symbol).filter(|part| !part.is_empty())) {
            let numbers = parts.clone().filter_map(parse_any).count();
            if numbers >= 2 && 2 * numbers >= parts.count() {
                refuse!(row.place() => "its cells are not separated as in the other lines. Use one separator.");
            }
        }
        let next = table.rows[at..].iter().take(5).find(|next| next.has_number && next.line > row.line);
        let (Some(last), Some(next)) = (self.rows.last(), next) else { return Ok(()) };
        let is_like = |other: &Row| tokens(other.start()).first() == tokens(text).first();
        let is_like_a_title =
            self.captions.iter().take(20).any(|own| own.line < self.rows[0].line && is_like(own));
        // Where the first section has a title right under the header, so have the others.
        let is_sectioned = table.rows[0].filled() == 1 && !is_remark(&table.rows[0]);
        let is_title = is_apart || is_like_a_title || is_sectioned || text.ends_with(':');
        if row.width < table.columns.len() && row.filled() == 1
            || is_title && !is_like(last) && !is_like(next)
        {
            refuse!(row.place() =>
                "{0} stands among the rows like the title of another table. Name each row's table in a column, and give \
                 --by for that; if it is no such title, give --exclude {0}.",
                quoted(text)
            );
        }
        Ok(())
    }
}

/// Whether running text holds a number with its uncertainty.
fn quotes_a_result(text: &str) -> bool {
    let words = Vec::from_iter(text.split([' ', '\t', ';']).filter(|word| !word.is_empty()).take(100));
    let number = |word: &str| parse_any(word.trim_end_matches([',', '.']));
    let leads = |word| ["±", "+/-", "+-"].contains(&word) || number(word).is_some();
    words.iter().filter_map(|word| number(word)).any(|x| x.has_uncertainty())
        || words.windows(2).any(|pair| leads(pair[0]) && number(pair[1]).is_some())
}

fn check_width(table: &Table, row: &Row, reading: &mut Reading) -> Result<()> {
    let (place, found, expected) = (row.place(), row.reach(), table.columns.len());
    // In a workbook no cell can have slipped, and what stands beside the table is a calculation or a remark.
    let has_slipped = |text| table.separator == Some(Separator::Comma) || parse_any(text).is_some();
    if table.is_spaced() && found != expected {
        refuse!(place =>
            "spaces split it into {found} cells for {expected} columns. Put tabs or commas between the cells, or write \
             NA in empty ones and quotes around those that hold a space."
        );
    } else if table.separator.is_some() && found > expected && row.texts().skip(expected).any(has_slipped) {
        refuse!(place =>
            "it has {found} cells for {expected} columns. Put quotes around a cell that holds the separator, or give \
             every column a heading."
        );
    } else if found > expected {
        reading.warn_unused(format!("{place}: the text after the last column was not used."));
    } else if row.width < expected {
        reading.warn(format!("{place} is shorter than the header; its last cells were taken as empty."));
    }
    Ok(())
}
