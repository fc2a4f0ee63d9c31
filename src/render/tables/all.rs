//! The tables of the text.

use super::equivalence::degrees;
use super::frequentist::estimates;
use super::variables::variables;
use super::vector::{certificate, combinations, true_values};
use crate::analysis::Analysis;
use crate::render::table::Table;

/// All that were asked for, with what a pilot wants first at the top.
pub fn all(analysis: &Analysis) -> Vec<Table> {
    let verbose = analysis.settings.output.verbose;
    let frequentist = estimates(analysis, &analysis.estimates, verbose);
    let Some(fit) = &analysis.fit else { return vec![frequentist] };
    let mut tables = Vec::new();
    tables.extend(fit.consensus.iter().flat_map(|vector| certificate(analysis, "Consensus", vector)));
    tables.push(combinations(analysis, &fit.combinations));
    tables.push(variables(analysis, fit, verbose));
    tables.push(frequentist);
    tables.extend(
        fit.prediction.iter().flat_map(|vector| certificate(analysis, "True value of a new study", vector)),
    );
    tables.push(degrees(analysis, "Degrees of equivalence", &fit.equivalence, verbose));
    tables.push(degrees(
        analysis,
        "Degrees of equivalence, each from a fit without its study",
        &fit.leave_one_out,
        true,
    ));
    tables.push(degrees(analysis, "Bilateral degrees of equivalence", &fit.bilateral, true));
    tables.push(true_values(analysis, &fit.true_values));
    tables.retain(|table| !table.rows.is_empty());
    tables
}
