//! The tables of the text.

use super::consistency::consistency;
use super::equivalence::degrees;
use super::frequentist::estimates;
use super::separate::separate;
use super::slopes::slopes;
use super::variables::variables;
use super::vector::{certificate, combinations, true_values};
use super::weights::weights;
use crate::analysis::Analysis;
use crate::render::table::Table;

/// All that were asked for, with what a pilot wants first at the top.
pub fn all(analysis: &Analysis) -> Vec<Table> {
    let verbose = analysis.settings.output.verbose;
    let posterior = analysis.fit.as_ref().filter(|fit| fit.method.is_some());
    let mut tables = headline(analysis);
    tables.extend(posterior.map(|fit| variables(analysis, fit, verbose)));
    tables.extend(further(analysis));
    tables.extend([
        degrees(
            analysis,
            "Degrees of equivalence",
            |fit| &fit.equivalence,
            verbose || !analysis.separate.is_empty(),
        ),
        degrees(
            analysis,
            "Degrees of equivalence, each from a fit without its study",
            |fit| &fit.leave_one_out,
            true,
        ),
        degrees(analysis, "Bilateral degrees of equivalence", |fit| &fit.bilateral, true),
        true_values(analysis),
    ]);
    tables.retain(|table| !table.rows.is_empty());
    tables
}

/// The consensus, and what is quoted with it. Some may have no rows.
pub fn headline(analysis: &Analysis) -> Vec<Table> {
    let mut tables = match analysis.separate.is_empty() {
        true => certificate(analysis, "Consensus", |fit| fit.consensus.as_ref()),
        false => vec![separate(analysis)],
    };
    tables.push(slopes(analysis));
    tables.extend(analysis.fit.iter().map(|fit| combinations(analysis, &fit.combinations)));
    tables
}

/// What tells how it came about, and the prediction. Some may have no rows.
pub fn further(analysis: &Analysis) -> Vec<Table> {
    let (verbose, asked) = (analysis.settings.output.verbose, &analysis.settings.results);
    // The table of separate outcomes has all that their one estimator gives.
    let has_estimates = analysis.separate.is_empty() || asked.frequentist || asked.frequentist_only;
    let mut tables = Vec::from_iter(has_estimates.then(|| estimates(analysis, verbose)));
    tables.extend([consistency(analysis), weights(analysis, verbose)]);
    tables.extend(certificate(analysis, "True value of a new study", |fit| fit.prediction.as_ref()));
    tables
}
