//! A host's named columns. They travel as bytes, as a file does, but their cells and their header are never in doubt.
//!
//! After the signature stands the number of columns, and then come the names and the cells, row by row.

use std::iter;

use super::grid::cells::{Cell, Grid, Look, MAX_COLUMNS, check_cells};
use super::grid::text::label;
use super::headings::heading::Heading;
use super::headings::words::Role;
use super::options::Options;
use super::refusal::{Place, exceed, quoted, refuse};
use crate::error::{Result, outside_quotes};
use crate::limits::{MAX_FILE_BYTES, MAX_LABEL_BYTES};
use crate::numeric::memory;

/// No text begins so, in any encoding.
const SIGNATURE: &[u8] = b"\x89\0\0mvrem columns\0";
/// What stands before the eight bytes of a number, and before a text that ends in NUL.
const NUMBER: u8 = 1;
const TEXT: u8 = 2;

/// A cell. NaN and the empty text stand for an empty one.
#[derive(Clone, Copy)]
pub enum Value<'a> {
    Number(f64),
    Text(&'a str),
}

/// `cell` takes a row and a column.
pub fn pack<'a>(
    names: &[&'a str],
    rows: usize,
    cell: impl Fn(usize, usize) -> Result<Value<'a>>,
) -> Result<Vec<u8>> {
    let mut bytes = [SIGNATURE, &(names.len() as u64).to_le_bytes()].concat();
    let cells = (0..rows * names.len()).map(|at| cell(at / names.len(), at % names.len()));
    for value in names.iter().map(|name| Ok(Value::Text(name))).chain(cells) {
        let pieces: [&[u8]; 3] = match value? {
            Value::Number(number) if number.is_nan() => [&[TEXT], &[], &[0]],
            Value::Number(number) => [&[NUMBER], &number.to_le_bytes(), &[]],
            Value::Text(text) => [&[TEXT], text.as_bytes(), &[0]],
        };
        if bytes.len() + pieces[1].len() > MAX_FILE_BYTES {
            exceed!("the columns are past the limit of {} MiB. Leave some out.", MAX_FILE_BYTES >> 20);
        }
        memory::reserve(&mut bytes, pieces[1].len() + 2)?;
        bytes.extend(pieces.into_iter().flatten());
    }
    Ok(bytes)
}

/// The number of columns and the values, the names first; `None` if the bytes are those of a file.
fn unpack(bytes: &[u8]) -> Option<(usize, impl Iterator<Item = Result<Value<'_>>>)> {
    let (columns, mut rest) = bytes.strip_prefix(SIGNATURE)?.split_first_chunk()?;
    let values = iter::from_fn(move || {
        let (&kind, after) = rest.split_first()?;
        let found = first_value(kind, after);
        rest = found.map_or(&[], |(_, after)| after);
        Some(
            found
                .map_or_else(|| refuse!("its columns are damaged. Pack them again."), |(value, _)| Ok(value)),
        )
    });
    Some((usize::try_from(u64::from_le_bytes(*columns)).unwrap_or(usize::MAX).max(1), values))
}

fn first_value(kind: u8, bytes: &[u8]) -> Option<(Value<'_>, &[u8])> {
    match kind {
        NUMBER => {
            bytes.split_first_chunk().map(|(bits, rest)| (Value::Number(f64::from_le_bytes(*bits)), rest))
        }
        TEXT => {
            let end = bytes.iter().position(|&byte| byte == 0)?;
            Some((Value::Text(str::from_utf8(&bytes[..end]).ok()?), &bytes[end + 1..]))
        }
        _ => None,
    }
}

/// `None` if the bytes are those of a file.
pub(super) fn grid(bytes: &[u8]) -> Result<Option<Grid>> {
    let Some((columns, values)) = unpack(bytes) else { return Ok(None) };
    let (mut grid, mut count) = (Grid::new(None), 0);
    grid.is_listed = true;
    for value in values {
        let (line, column) = (count / columns + 1, count % columns);
        let (text, is_stored) = match value? {
            Value::Number(number) if number == 0.0 || (1e-7..1e16).contains(&number.abs()) => {
                (number.to_string(), true)
            }
            Value::Number(number) => (format!("{number:e}"), true),
            Value::Text(text) if text.len() > MAX_LABEL_BYTES => {
                (memory::probe(4 * text.len()).map(|()| label(text))?, false)
            }
            Value::Text(text) => (label(text), false),
        };
        grid.push(
            column,
            Cell {
                text: &text,
                place: Place::cell(line, column),
                look: Look { is_stored, ..Look::default() },
            },
        )?;
        count += 1;
        if column + 1 == columns {
            check_cells(count)?;
            grid.end_row(line, columns)?;
        }
    }
    if count % columns != 0 {
        refuse!("its last row is cut short. Pack the columns again.");
    }
    if grid.rows()?.first().is_none_or(|row| row.line > 1) {
        refuse!("it has no columns with names. Give them headings such as study, x and u.");
    }
    Ok(Some(grid))
}

/// The names of a host's columns, as messages quote them. A file has none here.
#[derive(Clone, Debug, Default)]
pub(super) struct Names(Vec<String>);

impl Names {
    pub fn of(bytes: &[u8]) -> Self {
        let name = |value| if let Ok(Value::Text(text)) = value { Some(quoted(text)) } else { None };
        let names =
            unpack(bytes).map(|(columns, values)| values.take(columns.min(MAX_COLUMNS)).map_while(name));
        Self(names.into_iter().flatten().collect())
    }

    /// The names of the rows are the host's own addition. So headings that the user gives need not count them, and where
    /// those name no label, they are the labels.
    pub fn with_row_names(&self, mut options: Options) -> Options {
        let is_label =
            |heading: &str| matches!(Heading::new(heading.trim()).sense.role, Some(Role::Label(_)));
        let roles = options.column.iter().filter_map(|named| Some(named.split_once(':')?.0));
        let has_label = options.columns.iter().map(String::as_str).chain(roles).any(is_label);
        if self.0.first() == Some(&quoted("")) {
            if (1..self.0.len()).contains(&options.columns.len()) {
                options.columns.insert(0, if has_label { "_" } else { "study" }.to_owned());
            }
            let has_first = options.column.iter().any(|named| named.ends_with(":1"));
            if !options.column.is_empty() && !has_label && !has_first {
                options.column.push("study:1".to_owned());
            }
        }
        options
    }

    /// Turns "line 4, column 2" into `the 3rd row, column "u"`, which means the same whether a host counts from 0 or from 1.
    pub fn in_place_of_lines(&self, message: &str) -> String {
        fn number_after<'a>(word: &str, text: &'a str) -> Option<(usize, &'a str)> {
            let text = text.strip_prefix(word)?;
            let (digits, rest) =
                text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len()));
            Some((digits.parse::<usize>().ok()?.checked_sub(1)?, rest))
        }
        outside_quotes(message, |text| {
            if let Some((row, rest)) = number_after("line ", text).filter(|_| !self.0.is_empty()) {
                let ending =
                    ["st", "nd", "rd"].get((row + 9) % 10).filter(|_| row % 100 / 10 != 1).unwrap_or(&"th");
                return Some((
                    if row == 0 { "the headings".to_owned() } else { format!("the {row}{ending} row") },
                    rest,
                ));
            }
            let (column, rest) = number_after("column ", text)?;
            let name = self.0.get(column)?;
            Some((format!("column {name}"), rest.strip_prefix(&format!(" ({name})")).unwrap_or(rest)))
        })
    }
}
