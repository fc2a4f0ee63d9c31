//! The studies, the model for them, and its posterior density.

pub(crate) mod choices;
pub(crate) mod compatibility;
pub(crate) mod conditional;
mod covariance;
pub(crate) mod data;
mod density;
mod existence;
pub(crate) mod family;
pub(crate) mod generator;
pub(crate) mod kernels;
pub(crate) mod layout;
mod leave_out;
mod link;
mod matched;
#[cfg(test)]
mod plain;
mod points;
mod posterior;
mod prior;
mod replicates;
pub(crate) mod scales;
mod simulate;
pub(crate) mod spec;
mod starts;
mod structure;
pub(crate) mod study;
pub(crate) mod surrogate;
pub(crate) mod target;
mod term;
#[cfg(test)]
mod tests;
mod variable;
mod work;

pub use choices::{Effects, EquivalenceLaw, Family, Preset, Prior, Repeats, ScaleConvention, Structure};
pub use covariance::covariance;
pub(crate) use density::{LogPrior, Posterior};
pub(crate) use existence::LIGHT_TAILS;
pub use posterior::Model;
pub(crate) use replicates::Replicates;
pub use spec::Spec;
pub(crate) use spec::element;
pub use study::Study;
pub(crate) use term::Term;
pub use variable::Variable;
