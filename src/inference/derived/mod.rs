//! What a comparison reports: the consensus, degrees of equivalence, true values and the prediction.
//!
//! Each is a law given Ψ, mixed over the draws, the quadrature nodes or the one estimate of Ψ. Beyond the consensus, all
//! rests on the normal and t families being scale mixtures of normal laws: given Ψ and a factor w, every variance of the
//! normal model is divided by w.

mod difference;
mod excluded;
mod fitted;
mod fresh;
mod gains;
mod given;
mod residual;
mod room;
mod source;
mod true_value;
mod weight;

pub(crate) use given::GivenValue;
pub(crate) use source::Derived;
pub use weight::Weight;
