//! From a file to a table: its columns, its rows, and the text around them.

mod body;
mod column;
pub mod file;
mod frame;
pub mod header;
pub mod named;
mod ncb;

pub use self::body::Body;
pub use self::column::{Column, median};
pub use self::frame::Table;
pub(super) use self::frame::doubt;
