//! From the rows of a table whose layout is known to studies, and from those to a `Spec`.

pub mod between;
mod bounds;
mod caption;
pub mod cells;
pub mod correlations;
pub mod covariates;
mod long;
pub mod record;
mod replicates;
pub mod rows;
pub mod spec;
mod uncertainty;
