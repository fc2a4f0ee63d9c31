//! From the rows of a table whose layout is known to studies, and from those to a `Spec`.

pub mod between;
mod bounds;
pub mod cells;
pub mod covariates;
mod coverage;
pub mod entries;
pub mod record;
pub mod replicates;
pub mod rows;
pub mod spec;
pub mod spelling;
mod uncertainty;
