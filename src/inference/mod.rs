//! Draws, and what is computed from them or from the studies alone.

mod column;
mod convergence;
mod cross_check;
mod draws;
mod frequentist;
mod plots;
mod sample;
mod summarise;
pub mod summary;

pub use draws::Draws;
pub use frequentist::{Estimate, Estimator};
pub use plots::Density;
pub use summary::{IntervalKind, Summary};
