//! From the rows of a table whose layout is known to studies, and from those to a `Spec`.

pub mod between;
mod bounds;
mod cells;
pub mod covariates;
mod coverage;
pub mod entries;
mod record;
pub mod replicates;
pub mod rows;
mod spec;
mod uncertainty;

pub use self::cells::Cells;
pub use self::entries::Entry;
pub use self::record::{Link, Measurement, Report, Series};
pub use self::spec::Studies;
