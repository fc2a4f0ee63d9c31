//! Numbers that a setting gives, in the notations of a table's cells.

use super::{Decimal, Quantity, parse};
use crate::error::{Result, refuse};
use crate::model::Term;
use crate::numeric::exact::Exact;

pub fn term(source: &str, size: &str) -> Result<Term> {
    let is_plain = |found: &Quantity| found.number.value >= 0.0 && !found.has_uncertainty() && !found.marks.1;
    let Some(found) = parse(size, Decimal::Point).ok().filter(is_plain) else {
        refuse!(InvalidArgument, "\"{size:.80}\" is no standard uncertainty. Give one as in 0.012 or 0.5%.");
    };
    Ok(Term { source: source.to_owned(), u: found.number.value, is_percent: found.percent })
}

/// A value and its standard uncertainty, which is 0 if none is written.
pub fn with_uncertainty(text: &str) -> Result<[f64; 2]> {
    with_all_digits(text).map(|(value, u)| [value.to_double(), u.unwrap_or(0.0)])
}

/// The same with all the digits of the value.
pub fn with_all_digits(text: &str) -> Result<(Exact, Option<f64>)> {
    match parse(text, Decimal::Point) {
        Ok(found) if found.bounds.is_none() && !(found.percent || found.plus_minus || found.marks.1) => {
            Ok((found.number.exact(), found.components.into_iter().reduce(libm::hypot)))
        }
        _ => refuse!(
            InvalidArgument,
            "\"{text:.80}\" cannot be read. Give a value with its standard uncertainty, as in 1.234(5) or 1.234(0.005)."
        ),
    }
}
