//! From the text of one cell to a number, a date or an answer.

pub mod date;
pub mod given;
mod marks;
mod number;
pub mod position;

pub use self::marks::{Decimal, Separator};
pub use self::number::{
    Bounds, FOOTNOTE_MARKS, Number, Quantity, answer, interval, is_infinite, is_missing, leading, parse,
    parse_any, split_mark, unbracketed,
};
