//! Which columns hold the labels, the values and their uncertainties.

pub mod assign;
mod layout;
pub mod roles;
pub mod values;

pub use self::layout::{Layout, Measure, Outcome, SHARES, Source};
