//! The results as tables of rounded numbers.

mod posterior;

pub use self::posterior::variables;
use super::Analysis;
use crate::table::Table;

/// All that were asked for, what a pilot wants first at the top.
pub fn all(analysis: &Analysis) -> Vec<Table> {
    let mut tables = Vec::new();
    if let Some(posterior) = &analysis.posterior {
        tables.push(variables(analysis, posterior, analysis.flags.output.verbose));
    }
    tables
}
