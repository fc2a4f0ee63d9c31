//! What headings and captions say. Nothing here knows the layout of a table.

mod heading;
mod keys;
pub mod remarks;
mod statement;
pub mod words;

pub use self::heading::Heading;
pub use self::keys::{Keys, number_among};
pub use self::statement::{Statement, heads_levels};
pub use self::words::{Bound, Kind, Role, fold, is_in, tokens};
