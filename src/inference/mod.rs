//! Draws, and what is computed from them or from the studies alone.

mod batches;
pub(crate) mod cached;
mod column;
mod comparison;
mod convergence;
mod cross_check;
mod draws;
mod frequentist;
pub(crate) mod interval;
mod joint;
mod plots;
mod sample;
mod sampled;
mod stable;
mod summarise;
mod summariser;
mod summary;

pub use comparison::{DarkUncertainty, Equivalence};
pub use draws::Draws;
pub use frequentist::{Consistency, Estimate, Estimator};
pub use interval::IntervalKind;
pub use joint::{JointSummary, RegionShape};
pub use plots::Density;
pub use summary::Summary;
