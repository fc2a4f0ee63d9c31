//! Numbers that a setting gives, in the notations of a table's cells.

use super::notation::marks::Decimal;
use super::notation::number::parse;
use crate::error::{Result, refuse};

/// A further term of the uncertainty of a reference value.
#[derive(Clone, Debug)]
pub struct Term {
    pub source: String,
    /// Its standard uncertainty, which may be in per cent of the value.
    pub u: f64,
    pub is_percent: bool,
}

impl Term {
    pub fn read(source: &str, size: &str) -> Result<Self> {
        match parse(size, Decimal::Point) {
            Ok(found) if found.number.value >= 0.0 && !found.has_uncertainty() && !found.marks.1 => {
                Ok(Self { source: source.to_owned(), u: found.number.value, is_percent: found.percent })
            }
            _ => refuse!(
                InvalidArgument,
                "\"{size:.80}\" is no standard uncertainty. Give one as in 0.012 or 0.5%."
            ),
        }
    }
}

/// A value and its standard uncertainty, which is 0 if none is written.
pub fn with_uncertainty(text: &str) -> Result<[f64; 2]> {
    match parse(text, Decimal::Point) {
        Ok(found) if found.bounds.is_none() && !(found.percent || found.plus_minus || found.marks.1) => {
            Ok([found.number.value, found.components.iter().fold(0.0, |sum, &u| libm::hypot(sum, u))])
        }
        _ => refuse!(
            InvalidArgument,
            "\"{text:.80}\" cannot be read. Give a value with its standard uncertainty, as in 1.234(5) or 1.234(0.005)."
        ),
    }
}
