//! Laws that are finite mixtures over values of Ψ, whether those are draws, quadrature nodes or one estimate.
//!
//! Given Ψ, every derived quantity is elliptical with a known mean and dispersion. So its moments and probabilities are
//! averaged over the values of Ψ instead of counted in draws. The numerical error of a figure is that of the average of its
//! influence function, which takes in the error of any centre that the figure is measured from.

mod components;
mod draws;
mod law;
mod region;
mod reweigh;
mod root;
mod scalar;
mod scatter;
mod shape;
mod smoothing;
mod weights;
mod whole;

pub use components::Components;

pub use draws::Run;
pub use law::{Axis, Law};
pub use region::{RegionShape, Whitened};
pub use reweigh::Reweighable;
pub use scalar::ScalarLaw;
pub use scatter::{Scatter, whitener};
pub use smoothing::{Column, Mixture};
pub use weights::spread_of_sum;
pub use whole::{Sample, WholeLaw};

pub use crate::numeric::figure::Figure;
