//! Draws, and what is computed from them or from the studies alone.

mod advice;
pub(crate) mod cached;
mod column;
mod convergence;
mod cross_check;
mod dark;
pub(crate) mod derived;
mod draws;
pub(crate) mod equivalence;
mod fit;
mod frequentist;
pub(crate) mod interval;
mod joint;
mod joint_law;
mod marginal;
mod mixture;
mod plots;
mod results;
mod sample;
mod sampled;
mod stable;
mod summarise;
mod summariser;
mod summary;

pub use derived::Weight;
pub use draws::Draws;
pub use equivalence::{DarkUncertainty, Equivalence};
pub use fit::Method;
pub use frequentist::{Consistency, Estimate, Estimator};
pub use interval::IntervalKind;
pub use joint::JointSummary;
pub use mixture::RegionShape;
pub use plots::Density;
pub use summary::Summary;
