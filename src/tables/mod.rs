//! An analysis as typed tables, each defined once, and in words.

mod about;
mod all;
mod bilateral;
mod cells;
mod consistency;
pub(crate) mod describe;
mod equivalence;
mod estimates;

mod model;
mod part;
mod reference;
mod studies;
pub(crate) mod summary;
mod variables;

pub use self::variables::name_variable;
