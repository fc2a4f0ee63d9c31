//! Markov chains for the posterior.

pub(crate) mod chain;
mod collapsed;
mod options;
mod paper;
pub(crate) mod parallel;
pub(crate) mod watch;

pub use chain::Chain;
pub use options::{Options, Sampler};
