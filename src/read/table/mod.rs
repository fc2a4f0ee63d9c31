//! From a file to a table: its headings, its rows, and the text around them.

pub mod file;
pub mod header;
mod headless;
pub mod named;
mod ncb;
pub mod sheet;
