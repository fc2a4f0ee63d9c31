//! From bytes to rows of cells, and from a cell's text to a number or a date.

pub mod date;
pub mod decimal;
pub mod delimited;
pub mod factor;
pub mod grid;
pub mod marks;
pub mod number;
pub mod text;
pub mod workbook;
