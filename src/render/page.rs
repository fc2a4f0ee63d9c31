//! The parts of a page. Text reaches the HTML only through `maud`, which escapes it.

use maud::{DOCTYPE, Markup, PreEscaped, html};

use crate::lists::Listed;
use crate::render::plot::text_width;
use crate::render::printable::printable;
use crate::render::printed::Printed;

/// The width of the page and the padding of a cell in pixels, and the font of a table over that of a plot.
const PAGE_WIDTH: f64 = 750.0;
const PADDING: f64 = 14.4;
const TABLE_FONT: f64 = 13.0 / 11.0;

/// Bold letters are wider by about this factor.
const BOLD: f64 = 1.12;

/// A cell of text with more characters may be broken into lines.
const SHORT_CELL: usize = 14;

/// A table with no more rows is kept on one sheet.
const SHORT_TABLE: usize = 15;

/// Its id, its title and its body.
type Section = (&'static str, &'static str, Markup);

pub fn document(title: &str, subject: &str, sections: &[Section]) -> Markup {
    html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; img-src data:";
                meta name="viewport" content="width=device-width, initial-scale=1";
                // Without an icon, a browser asks the server for one.
                link rel="icon" href="data:,";
                title { (printable(title)) ": " (printable(subject)) }
                style { (PreEscaped(include_str!("style.css"))) }
            }
            body {
                header { h1 { (printable(title)) } p { (printable(subject)) } }
                nav { @for (id, title, _) in sections { a href={ "#" (id) } { (title) } } }
                @for (number, (id, title, body)) in (1..).zip(sections) {
                    "\n"
                    section id=(id) { h2 { (number) "\u{2002}" (title) } (body) }
                }
            }
        }
        "\n"
    }
}

/// Text from the input within a sentence, whose order a right-to-left script must not disturb.
pub fn quoted(text: &str) -> Markup {
    html! { bdi { (printable(text)) } }
}

pub fn note(text: &str) -> Markup {
    html! { p.note { (printable(text)) } }
}

pub fn warnings(messages: &[String]) -> Markup {
    html! {
        @if messages.is_empty() {
            p { "There are no warnings." }
        } @else {
            div.warnings {
                h3 { @if messages.len() == 1 { "Warning" } @else { (messages.len()) " warnings" } }
                ul { @for message in messages { li { (printable(message)) } } }
            }
        }
    }
}

/// Pairs of a topic and a statement.
pub fn facts(lines: &[(&str, String)]) -> Markup {
    html! { @if !lines.is_empty() { dl { @for (topic, statement) in lines { dt { (topic) } dd { (printable(statement)) } } } } }
}

/// Nothing, if it has no rows.
pub fn table(table: &Printed) -> Markup {
    let numbers = (table.text_columns..table.header.len()).listed();
    html! {
        @if !table.rows.is_empty() {
            div.short[table.rows.len() <= SHORT_TABLE] {
                h3 { (printable(&table.title)) }
                @for numbers in numbers.chunks(columns_in_a_part(table)) { (part_of(table, numbers)) }
                @for text in &table.notes { (note(text)) }
            }
        }
    }
}

/// A table that is too wide for the page is continued below, in parts with so many columns of numbers.
fn columns_in_a_part(table: &Printed) -> usize {
    // Long text and headings are broken into lines.
    let broken = text_width(&"0".repeat(SHORT_CELL));
    let width = |column: usize| {
        let widest = table.rows.iter().map(|row| text_width(&row[column])).fold(0.0, f64::max);
        let widest = if column < table.text_columns { widest.min(broken) } else { widest };
        let heading = table.header[column].split(' ').map(text_width).fold(0.0, f64::max);
        TABLE_FONT * widest.max((BOLD * heading).min(broken)) + PADDING
    };
    let widths = (0..table.header.len()).map(width).listed();
    let (text, numbers) = widths.split_at(table.text_columns);
    let room = PAGE_WIDTH - text.iter().sum::<f64>();
    let fits = |&size: &usize| numbers.chunks(size).all(|part| part.iter().sum::<f64>() <= room);
    // In twos, so that a D of the matrix stays with its U.
    (1..=numbers.len()).map(|parts| numbers.len().div_ceil(2 * parts) * 2).find(fits).unwrap_or(1)
}

/// The columns of text, and these columns of numbers. Rows that begin alike form a group, which is named once.
fn part_of(table: &Printed, numbers: &[usize]) -> Markup {
    let columns = || (0..table.text_columns).chain(numbers.iter().copied());
    let rows = table.rows.iter().filter(|row| numbers.iter().any(|&k| !row[k].is_empty())).listed();
    let groups = rows.chunk_by(|a, b| table.text_columns > 0 && a[0] == b[0]);
    let class =
        |column: usize, cell: &str| match (column < table.text_columns, cell.chars().count() > SHORT_CELL) {
            (true, true) => Some("text long"),
            (true, false) => Some("text"),
            (false, true) if cell == table.header[column] => Some("long"),
            (false, _) => (cell == "FAILS").then_some("fails"),
        };
    html! {
        div.table { table {
            thead { tr { @for k in columns() { th class=[class(k, &table.header[k])] { (printable(&table.header[k])) } } } }
            @for group in groups {
                tbody class=[(group.len() > 1).then_some("group")] {
                    @for (index, row) in group.iter().enumerate() {
                        tr {
                            @if index == 0 && group.len() > 1 {
                                td class=[class(0, &row[0])] rowspan=(group.len()) { (printable(&row[0])) }
                            }
                            @for k in columns().skip(usize::from(group.len() > 1)) { td class=[class(k, &row[k])] { (printable(&row[k])) } }
                        }
                    }
                }
            }
        } }
    }
}

/// A command as a POSIX shell would read it.
pub fn command(arguments: &[String]) -> Markup {
    let is_plain = |c: char| c.is_alphanumeric() || "-_=+.,/:@%".contains(c);
    let spell = |argument: &String| match !argument.is_empty() && argument.chars().all(is_plain) {
        true => argument.clone(),
        false => format!("'{}'", argument.replace('\'', r"'\''")),
    };
    let words = arguments.iter().map(spell).listed();
    html! {
        pre { "mvrem " (printable(&words.join(" "))) }
        (note(&format!(
            "Made by mvrem {} on {}. The same release on the same platform gives the same numbers, with any number of threads.",
            env!("CARGO_PKG_VERSION"), super::json::platform()
        )))
    }
}
