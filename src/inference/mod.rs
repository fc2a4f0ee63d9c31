//! Draws, and what is computed from them or from the studies alone.

mod batches;
mod column;
mod comparison;
mod convergence;
mod cross_check;
mod draws;
mod frequentist;
mod joint;
mod plots;
mod sample;
mod stable;
mod summarise;
pub mod summary;

pub use comparison::{DarkUncertainty, Equivalence};
pub use draws::Draws;
pub use frequentist::{Estimate, Estimator};
pub use joint::{JointSummary, RegionShape};
pub use plots::Density;
pub use summary::{IntervalKind, Summary};
