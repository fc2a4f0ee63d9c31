//! What headings and captions say. Nothing here knows the layout of a table.

pub mod heading;
pub mod keys;
pub mod remarks;
pub mod statement;
pub mod words;
