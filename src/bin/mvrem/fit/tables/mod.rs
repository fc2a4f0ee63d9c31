//! The results as tables of rounded numbers.

mod equivalence;
mod frequentist;
mod variables;
mod vector;

pub use self::equivalence::degrees;
pub use self::frequentist::estimates;
pub use self::variables::{describe, rank, variables};
pub use self::vector::{certificate, combinations, result_cells, true_values};
use super::Analysis;
use crate::table::Table;

/// All that were asked for, with what a pilot wants first at the top.
pub fn all(analysis: &Analysis) -> Vec<Table> {
    let verbose = analysis.flags.output.verbose;
    let frequentist = estimates(analysis, &analysis.estimates, verbose);
    let Some(posterior) = &analysis.posterior else { return vec![frequentist] };
    let mut tables = Vec::new();
    tables.extend(posterior.consensus.iter().flat_map(|vector| certificate(analysis, "Consensus", vector)));
    tables.push(combinations(analysis, &posterior.combinations));
    tables.push(variables(analysis, posterior, verbose));
    tables.push(frequentist);
    tables.extend(
        posterior
            .prediction
            .iter()
            .flat_map(|vector| certificate(analysis, "True value of a new study", vector)),
    );
    tables.push(degrees(analysis, "Degrees of equivalence", &posterior.equivalence, verbose));
    tables.push(degrees(
        analysis,
        "Degrees of equivalence, each from a fit without its study",
        &posterior.leave_one_out,
        true,
    ));
    tables.push(degrees(analysis, "Bilateral degrees of equivalence", &posterior.bilateral, true));
    tables.push(true_values(analysis, &posterior.true_values));
    tables.retain(|table| !table.rows.is_empty());
    tables
}

/// An outcome's name and unit. The only outcome needs no name unless it was given one.
pub fn outcome_cells(analysis: &Analysis, outcome: usize) -> [String; 2] {
    let name =
        analysis.spec.outcome_name(outcome).ok().filter(|&name| name != "x1" || analysis.spec.outcomes() > 1);
    [name, analysis.spec.outcome_unit(outcome).ok()].map(|text| text.unwrap_or_default().to_owned())
}
