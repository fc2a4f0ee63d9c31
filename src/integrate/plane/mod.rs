//! One outcome with latent scales, on a grid in the plane of μ and log τ.
//!
//! Given μ and τ, independent laboratories give a product of factors, each an integral over that laboratory's own scales:
//!
//! ```text
//! p(μ, τ | x) ∝ π(τ) Π Lᵢ          Lᵢ = E[N(xᵢ − μ; 0, v τ² + s uᵢ²)] over the priors of v and s
//! ```

mod axis;
mod factor;
mod grid;
mod peaks;
mod refine;
mod shared;

pub use axis::{SMOOTHING, SMOOTHING_ORDER};
pub use factor::{Likelihood, Rule};
pub use grid::{Cell, mass};
pub use peaks::Reach;
pub use refine::{Plane, suits};
pub use shared::Factors;
