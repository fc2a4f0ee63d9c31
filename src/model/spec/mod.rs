//! The data and the choice of model, as the caller gives them.

mod between;
mod covariates;
mod parts;
mod studies;

pub use studies::Spec;
pub(crate) use studies::{Cell, element};
