//! A host's named columns. They travel as bytes, as a file does, but their cells and their header are never in doubt.
//!
//! After the signature stands the number of columns, and then come the names and the cells, row by row.

use super::text::{label, stored};
use super::{Cell, Grid, Look, check_cells};
use crate::error::Result;
use crate::limits::MAX_FILE_BYTES;
use crate::numeric::memory;
use crate::read::refusal::{Place, at_most_bytes, refuse};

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
        at_most_bytes(bytes.len() + pieces[1].len(), MAX_FILE_BYTES, "MiB in its columns. Leave some out.")?;
        memory::reserve(&mut bytes, pieces[1].len() + 2)?;
        bytes.extend(pieces.into_iter().flatten());
    }
    Ok(bytes)
}

/// Takes a value off the front of the bytes.
fn take<'a>(bytes: &mut &'a [u8]) -> Option<Value<'a>> {
    match *bytes.split_off_first()? {
        NUMBER => Some(Value::Number(f64::from_le_bytes(bytes.split_off(..8)?.try_into().ok()?))),
        TEXT => {
            let end = bytes.iter().position(|&byte| byte == 0)?;
            str::from_utf8(&bytes.split_off(..=end)?[..end]).ok().map(Value::Text)
        }
        _ => None,
    }
}

/// `None` if the bytes are those of a file.
pub fn unpack(bytes: &[u8]) -> Result<Option<Grid>> {
    let Some((columns, mut rest)) = bytes.strip_prefix(SIGNATURE).and_then(<[u8]>::split_first_chunk) else {
        return Ok(None);
    };
    let columns = usize::try_from(u64::from_le_bytes(*columns)).unwrap_or(usize::MAX).max(1);
    let (mut grid, mut line) = (Grid::new(None), 0);
    grid.is_listed = true;
    while !rest.is_empty() {
        line += 1;
        for column in 0..columns {
            let (text, is_stored) = match take(&mut rest) {
                Some(Value::Number(number)) => (stored(number), true),
                Some(Value::Text(text)) => (memory::probe(4 * text.len()).map(|()| label(text))?, false),
                None => refuse!("its columns are damaged or cut short. Pack them again."),
            };
            let look = Look { is_stored, ..Look::default() };
            grid.push(Cell { text: &text, place: Place::cell(line, column), look })?;
        }
        check_cells(line * columns)?;
        grid.end_row(line, columns)?;
    }
    Ok(Some(grid))
}
