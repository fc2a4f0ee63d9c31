//! The results of a [grid in μ and log τ](crate::integrate::Plane), as mixtures of normal laws.
//!
//! Given μ, τ and the scales, each quantity is normal. The nodes of μ and those of the scales therefore make the components
//! of a [`Law`](super::mixture::Law), as the draws of a run do.

mod laws;
mod table;
mod true_value;
mod weights;

pub use laws::Laws;
