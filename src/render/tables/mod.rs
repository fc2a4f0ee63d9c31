//! The results as tables of rounded numbers.

mod all;
mod cells;
mod equivalence;
mod frequentist;
mod matrix;
mod variables;
mod vector;

pub use self::all::all;
pub use self::cells::{outcome_cells, study_label};
pub use self::equivalence::{degrees, rounding as rounding_of_degree};
pub use self::frequentist::estimates;
pub use self::matrix::{MAX_MATRIX_STUDIES, Matrix};
pub use self::variables::{describe, variables};
pub use self::vector::{certificate, combinations, result_cells, true_values};
