//! Typed tables. Text, HTML, CSV, the workbook, LaTeX and the hosts' calls are all views of these.

mod builder;
mod cell;
mod labels;

pub mod rounding;
mod table;

pub use self::builder::{Of, Rows};
pub use self::cell::{Cell, Number};
pub use self::labels::Labels;

pub use self::table::{Column, Row, Seen, Table, Type};
