//! The results as tables of rounded numbers.

mod all;
mod cells;
mod equivalence;
mod frequentist;
mod variables;
mod vector;

pub use self::all::all;
pub use self::cells::outcome_cells;
pub use self::equivalence::degrees;
pub use self::frequentist::estimates;
pub use self::variables::{describe, variables};
pub use self::vector::{certificate, combinations, result_cells, true_values};
