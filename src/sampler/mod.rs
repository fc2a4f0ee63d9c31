//! Markov chains for the posterior.

pub(crate) mod chain;
pub(crate) mod collapsed;
mod options;
mod paper;
pub(crate) mod parallel;
pub(crate) mod transition;

pub use chain::Chain;
pub use options::{Options, Sampler};
