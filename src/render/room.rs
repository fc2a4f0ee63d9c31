//! A document is built of many small pieces, whose allocation cannot fail gently. So a bound on their sum is
//! reserved first, and given back.

use crate::analysis::{Analysis, MAX_UNASKED_PAIRS};
use crate::error::Result;
use crate::numeric::memory;

/// The bytes of one number of a JSON document or one cell of a table, with its text and the slack of growing vectors.
const CELL: usize = 250;

/// What a document takes whatever its size, and what the plots of a report add for each outcome.
const BASE: usize = 1 << 20;
const PLOTS: usize = 4 << 20;

/// Studies, degrees of equivalence and true values each have a few cells for every outcome, and their labels.
pub fn for_tables(analysis: &Analysis) -> Result<()> {
    let p = analysis.spec.outcomes();
    memory::probe(BASE + CELL * 12 * p * p + entries(analysis) * p * (12 * CELL + 8 * longest_text(analysis)))
}

/// There each also has matrices, and keys. Of separate outcomes only the text is held together, which takes a third.
pub fn for_json(analysis: &Analysis) -> Result<()> {
    let bytes = |part: &Analysis| {
        let (spec, p, studies) = (&part.spec, part.spec.outcomes(), studies(part));
        let links =
            spec.correlations().count() + spec.sources().map(|(_, parts)| parts.count()).sum::<usize>();
        let input = studies * (p * p + 2 * p + 8 + spec.covariates()) + 8 * links;
        let results = (entries(part) - studies) * (2 * p * p + 14 * p + 32);
        CELL * (30 * p * p + 100 + input + results) + entries(part) * 8 * longest_text(part)
    };
    let all: usize = analysis.parts().iter().map(bytes).sum();
    memory::probe(BASE + if analysis.separate.len() > 3 { all / 3 } else { all })
}

/// The saved tables have every pair of the bilateral matrix, twice.
pub fn for_sheets(analysis: &Analysis) -> Result<()> {
    let row = 16 * CELL + 8 * longest_text(analysis);
    let rows = entries(analysis) * analysis.spec.outcomes();
    memory::probe(BASE + 2 * (rows + MAX_UNASKED_PAIRS) * row)
}

pub fn for_plots(analysis: &Analysis) -> Result<()> {
    memory::probe(plots(analysis))
}

pub fn for_report(analysis: &Analysis) -> Result<()> {
    let p = analysis.spec.outcomes();
    let row = (12 + p) * CELL + 16 * longest_text(analysis);
    memory::probe(plots(analysis) + (entries(analysis) * p + MAX_UNASKED_PAIRS) * row)
}

fn plots(analysis: &Analysis) -> usize {
    let p = analysis.spec.outcomes();
    BASE + PLOTS * if analysis.settings.output.verbose { p + p * p / 16 } else { p.min(8) }
}

fn entries(analysis: &Analysis) -> usize {
    let results = analysis.fits().map(|(_, fit)| {
        let degrees = fit.equivalence.len() + fit.leave_one_out.len() + fit.bilateral.len();
        let slopes = fit.variables.len() / analysis.spec.outcomes();
        degrees + fit.true_values.len() + fit.combinations.len() + fit.weights.len() + slopes
    });
    studies(analysis) + results.sum::<usize>() + analysis.separate.len()
}

fn studies(analysis: &Analysis) -> usize {
    analysis.parts().iter().map(|part| part.spec.studies().len()).sum()
}

/// Text tables pad every row to their longest label, name and unit.
fn longest_text(analysis: &Analysis) -> usize {
    let label =
        analysis.parts().iter().flat_map(|part| part.spec.studies()).map(|study| study.label().len()).max();
    let outcome = analysis.outcomes().iter().map(|(name, unit)| name.len() + unit.len()).max();
    label.unwrap_or(0) + outcome.unwrap_or(0)
}
