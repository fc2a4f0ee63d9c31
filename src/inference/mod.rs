//! Draws, and what is computed from them.

mod column;
mod convergence;
mod draws;
mod plots;
mod sample;
mod summarise;
pub mod summary;

pub use draws::Draws;
pub use plots::Density;
pub use summary::{IntervalKind, Summary};
