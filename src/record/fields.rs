//! The values under a record's keys, and the refusal of one that lacks them.

use super::node::{Node, Object};
use crate::error::{Error, ErrorKind, Result};
use crate::numeric::exact::Exact;

pub fn invalid(why: &str) -> Error {
    Error::new(
        ErrorKind::InvalidData,
        format!("this is not a record: {why}. Give what `mvrem fit --json` wrote."),
    )
}

pub fn missing(key: &str) -> Error {
    invalid(&format!("\"{key}\" is missing or of the wrong type"))
}

pub fn text(object: &Object, key: &str) -> Result<String> {
    object.get(key).text().ok_or_else(|| missing(key))
}

pub fn number(object: &Object, key: &str) -> Result<f64> {
    object.get(key).number().ok_or_else(|| missing(key))
}

/// An index that the record counts from 1.
pub fn index(object: &Object, key: &str) -> Result<usize> {
    let number = object.get(key).literal().parse::<usize>().ok();
    number.and_then(|number| number.checked_sub(1)).ok_or_else(|| missing(key))
}

/// A vector, or a matrix row by row, with NaN for `null`. Each entry loses its origin, if it has one.
pub fn numbers(object: &Object, key: &str, origins: &[Option<Exact>]) -> Result<Vec<f64>> {
    let read = |(j, entry): (usize, Node)| match origins.get(j).copied().flatten() {
        _ if entry.is_null() => Some(f64::NAN),
        Some(origin) => Some(entry.exact()?.less(origin)),
        None => entry.number(),
    };
    object
        .get(key)
        .entries()
        .into_iter()
        .enumerate()
        .map(|entry| read(entry).ok_or_else(|| missing(key)))
        .collect()
}

/// The objects in a list.
pub fn objects<'a>(object: &Object<'a>, key: &str) -> impl Iterator<Item = Object<'a>> + use<'a> {
    object.items(key).into_iter().map(|item| item.object().unwrap_or_default())
}

pub fn object(text: &str) -> Result<Object<'_>> {
    let node = Node::parse(text).map_err(|error| invalid(&format!("it is not JSON ({error})")))?;
    node.object().ok_or_else(|| missing("version"))
}
