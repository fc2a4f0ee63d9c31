//! From the text of one cell to a number, a date or an answer.

pub mod date;
pub mod marks;
pub mod number;
pub mod position;
