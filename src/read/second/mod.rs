//! The tables that go with the results. Each is a header and rows of keys and numbers, read by one set of rules.

pub mod between;
pub mod correlations;
mod keyed;
pub mod sources;

pub use self::keyed::{Reader, read};
