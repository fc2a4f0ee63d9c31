//! From the bytes of a file to one grid of cells, each with what a person sees of it.

pub mod cells;
pub mod delimited;
pub mod text;
pub mod workbook;
