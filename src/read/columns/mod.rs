//! Which columns hold the labels, the values and their uncertainties.

pub mod assign;
pub mod layout;
pub mod survey;
mod values;
