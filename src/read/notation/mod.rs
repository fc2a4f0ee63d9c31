//! From the text of one cell to a number, a date or an answer.

pub mod date;
pub mod given;
mod marks;
pub mod number;
pub mod position;

pub use self::marks::{Decimal, Separator};
pub use self::number::{Bounds, Number, Quantity, answer, is_missing, parse, parse_any, split_mark};
