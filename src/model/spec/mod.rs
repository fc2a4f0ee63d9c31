//! The data and the choice of model, as the caller gives them.

mod between;
mod covariates;
mod parts;
mod stated;
mod studies;

pub(crate) use stated::NEED_NO_UNCERTAINTIES;
pub use studies::Spec;
pub(crate) use studies::{Cell, element};
