//! The account: every cell is used, or is harmless by a rule that has a name, or is refused with its place.

mod apart;
pub mod columns;
mod doubts;
pub mod rows;
mod summaries;
pub mod values;

pub use self::doubts::Account;
