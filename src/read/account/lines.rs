//! The lines that hold no result.

use crate::error::Result;
use crate::numeric::memory;
use crate::progress;
use crate::read::grid::cells::{Cell, Row};
use crate::read::headings::words::tokens;
use crate::read::notation::marks::Separator;
use crate::read::notation::number::{is_missing, parse_any};
use crate::read::options::Options;
use crate::read::reading::Reading;
use crate::read::refusal::{quoted, refuse};
use crate::read::studies::cells::Body;
use crate::read::table::header::is_remark;
use crate::read::table::sheet::Table;

/// Parts the rows that have a number in `columns` from the others, and checks that they have their cells in place.
pub fn sort<'a>(
    table: &Table<'a>,
    columns: &[usize],
    options: &Options,
    reading: &mut Reading,
) -> Result<Body<'a>> {
    let numbers = |row: Row<'a>| columns.iter().filter_map(move |&column| parse_any(row.cell(column).text));
    let is_result =
        |row: &&Row<'a>| numbers(**row).nth(1).is_some() || numbers(**row).any(|x| x.has_uncertainty());
    // Spaces cut a title into words, of which some may be numbers.
    let is_title = |row: &Row| is_spaced(table) && row.reach() != table.headings.len();
    if let Some(row) = table.captions.iter().filter(|row| !is_title(row)).find(is_result) {
        refuse!(row.place() => "it holds a result but stands above the header. Move it below, or delete it.");
    }
    let mut body = Body {
        rows: memory::with_capacity(table.rows.len())?,
        captions: table.captions.clone(),
        breaks: Vec::new(),
    };
    table.captions.iter().try_for_each(|row| reading.skip(row, "a title"))?;
    let end = table.rows.iter().rposition(|row| numbers(*row).next().is_some()).unwrap_or(usize::MAX);
    let mut line = table.header.map_or(0, |header| header.line);
    for (at, &row) in table.rows.iter().enumerate() {
        progress::work(100 * columns.len())?;
        let is_apart = row.line > 1 + std::mem::replace(&mut line, row.line);
        let cells = || columns.iter().map(|&column| row.cell(column)).filter(|cell| !cell.text.is_empty());
        let has_digits = cells().any(|cell| {
            cell.text.contains(char::is_numeric)
                || cell.text.starts_with(['=', '#']) && !is_missing(cell.text) && row.filled() > 1
        });
        let is_own = |cell: &Cell| !cell.look.is_merged && !cell.text.is_empty();
        let reason = match () {
            _ if table.is_listed && cells().any(|cell| !is_missing(cell.text)) => None,
            _ if !row.has_number && table.header.is_some_and(|header| header.texts().eq(row.texts())) => {
                Some("the header again")
            }
            _ if !table.is_listed
                && is_remark(&row)
                && (numbers(row).next().is_none() || is_title(&row) && !is_result(&&row)) =>
            {
                Some("a comment or a footnote")
            }
            _ if cells().next().is_some() && !cells().chain([row.cell(0)]).any(|cell| is_own(&cell)) => {
                Some("part of the merged row above")
            }
            // As in "Exported on,2024-01-02".
            _ if at > end
                && (!has_digits
                    || columns.len() > 1 && cells().count() == 1
                    || is_title(&row) && !row.looks_like_data()) =>
            {
                Some("text below the table")
            }
            _ => (!has_digits).then_some("a study without a result"),
        };
        memory::reserve(&mut body.breaks, 1)?;
        body.breaks.extend((is_apart || reason.is_some()).then_some((body.rows.len(), row)));
        let Some(reason) = reason else {
            check_width(table, &row, reading)?;
            body.rows.push(row);
            continue;
        };
        if reason == "a comment or a footnote" && quotes_a_result(&row.joined()) {
            reading.warn_unused(format!(
                "{} was left out as a comment: {}",
                row.place(),
                quoted(&row.joined())
            ));
        } else if ["a study without a result", "text below the table"].contains(&reason) {
            check_text(table, &body, at, is_apart && at < end && 2 * body.breaks.len() < at + 3, options)?;
            reading.warn_unused(format!(
                "{} holds no result and was left out: {}",
                row.place(),
                quoted(&row.joined())
            ));
        }
        reading.skip(&row, reason)?;
        memory::reserve(&mut body.captions, 1)?;
        body.captions.extend((reason != "the header again").then_some(row));
    }
    if body.rows.is_empty() {
        refuse!("no row holds a result. Add a row for each study.");
    }
    Ok(body)
}

/// Whether running text holds a number with its uncertainty.
fn quotes_a_result(text: &str) -> bool {
    let words: Vec<_> = text.split([' ', '\t', ';']).filter(|word| !word.is_empty()).take(100).collect();
    let number = |word: &str| parse_any(word.trim_end_matches([',', '.']));
    words.iter().filter_map(|word| number(word)).any(|x| x.has_uncertainty())
        || words.windows(2).any(|pair| {
            (["±", "+/-", "+-"].contains(&pair[0]) || number(pair[0]).is_some()) && number(pair[1]).is_some()
        })
}

fn is_spaced(table: &Table) -> bool {
    matches!(table.separator, Some(Separator::Aligned | Separator::Space))
}

/// A lone text among the rows may be a study that reported nothing, but not a row of results or a second title.
fn check_text(table: &Table, body: &Body, at: usize, is_apart: bool, options: &Options) -> Result<()> {
    let (row, text) = (table.rows[at], table.rows[at].start());
    if table.is_listed
        || (row.filled() > 1 && !is_spaced(table))
        || options.exclude.iter().any(|label| label == text)
    {
        return Ok(());
    }
    let is_run_together = [';', '\t', ',', ' '].into_iter().any(|separator| {
        let parts = text.split(separator).filter(|part| !part.is_empty());
        let numbers = parts.clone().filter_map(parse_any).count();
        numbers >= 2 && 2 * numbers >= parts.count()
    });
    if is_run_together {
        refuse!(row.place() => "its cells are not separated as in the other lines. Use one separator.");
    }
    let (Some(last), Some(next)) = (
        body.rows.last(),
        table.rows[at..].iter().take(5).find(|row| row.has_number && row.line > table.rows[at].line),
    ) else {
        return Ok(());
    };
    let stem = |text: &str| tokens(text).into_iter().next();
    let is_like_a_title = body
        .captions
        .iter()
        .take(20)
        .any(|title| title.line < body.rows[0].line && stem(title.start()) == stem(text));
    // Where the first section has a title right under the header, so have the others.
    let is_sectioned = table.rows[0].filled() == 1 && !is_remark(&table.rows[0]);
    let is_like_a_label = [last, next].iter().any(|other| stem(other.start()) == stem(text));
    if row.width < table.headings.len() && row.filled() == 1
        || !is_like_a_label && (is_apart || is_like_a_title || is_sectioned || text.ends_with(':'))
    {
        refuse!(row.place() =>
            "{0} stands among the rows like the title of another table. Name each row's table in a column, and give \
             --by for that; if it is no such title, give --exclude {0}.",
            quoted(text)
        );
    }
    Ok(())
}

fn check_width(table: &Table, row: &Row, reading: &mut Reading) -> Result<()> {
    let (place, found, expected) = (row.place(), row.reach(), table.headings.len());
    if is_spaced(table) && found != expected {
        refuse!(place =>
            "spaces split it into {found} cells for {expected} columns. Put tabs or commas between the cells, or write \
             NA in empty ones and quotes around those that hold a space."
        );
    }
    // In a workbook no cell can have slipped, and what stands beside the table is a calculation or a remark.
    let has_slipped = |text| table.separator == Some(Separator::Comma) || parse_any(text).is_some();
    if table.separator.is_some() && found > expected && row.texts().skip(expected).any(has_slipped) {
        refuse!(place =>
            "it has {found} cells for {expected} columns. Put quotes around a cell that holds the separator, or give \
             every column a heading."
        );
    }
    if found > expected {
        reading.warn_unused(format!("{place}: the text after the last column was not used."));
    } else if row.width < expected {
        reading.warn(format!("{place} is shorter than the header; its last cells were taken as empty."));
    }
    Ok(())
}
