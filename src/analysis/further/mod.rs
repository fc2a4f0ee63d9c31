//! Results that follow from a finished fit. Each has a file here that computes it and defines its table, and a line in
//! [`FURTHER`]. Every output, the hosts and `verify` then have it.

mod certificate;
mod checks;
mod coefficients;
mod derived;
mod estimators;
mod finished;
mod precision;
pub mod scores;

pub use self::finished::Finished;
use super::warnings::Warnings;
use crate::error::Result;
use crate::tabular::Table;

/// Gives `None` if the result was not asked for, or these data do not have it.
type Compute = fn(&Finished, &mut Warnings) -> Result<Option<Table<'static>>>;

/// Each with the name of its table, which is also its key in the record.
pub const FURTHER: &[(&str, Compute)] = &[
    ("scores", scores::table),
    ("estimators", estimators::table),
    ("checks", checks::table),
    ("precision", precision::precision),
    ("mandel", precision::mandel),
    ("certificate", certificate::certificate),
    ("budget", certificate::budget),
    ("derived", derived::table),
    ("coefficient-correlations", coefficients::correlations),
];
