//! The results as tables of rounded numbers.

mod all;
mod cells;
mod consistency;
mod equivalence;
mod frequentist;
mod matrix;
mod separate;
mod slopes;
mod variables;
mod vector;
mod weights;

pub use self::all::{all, further, headline};
pub use self::cells::{outcome_cells, study_label};
pub use self::consistency::verdict;
pub use self::equivalence::{degrees, en_cell, rounding as rounding_of_degree};
pub use self::matrix::{MAX_MATRIX_STUDIES, Matrix};
pub use self::slopes::each_slope;
pub use self::variables::{describe, variables};
pub use self::vector::{result_cells, true_values};
pub use self::weights::each_weight;
