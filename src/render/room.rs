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

/// There each also has matrices, and keys.
pub fn for_json(analysis: &Analysis) -> Result<()> {
    let (p, studies) = (analysis.spec.outcomes(), analysis.spec.studies().len());
    let cells = studies * (p * p + 2 * p + 8) + (entries(analysis) - studies) * (2 * p * p + 12 * p + 30);
    memory::probe(BASE + CELL * (30 * p * p + cells) + entries(analysis) * 8 * longest_text(analysis))
}

/// The saved tables have every pair of the bilateral matrix, twice.
pub fn for_sheets(analysis: &Analysis) -> Result<()> {
    let row = 16 * CELL + 8 * longest_text(analysis);
    let rows = analysis.parts().into_iter().map(|part| entries(part) * part.spec.outcomes()).sum::<usize>();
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
    let results = analysis.fit.as_ref().map_or(0, |fit| {
        let degrees = fit.equivalence.len() + fit.leave_one_out.len() + fit.bilateral.len();
        degrees + fit.true_values.len() + fit.combinations.len()
    });
    analysis.spec.studies().len() + results
}

/// Text tables pad every row to their longest label, name and unit.
fn longest_text(analysis: &Analysis) -> usize {
    let label = analysis.spec.studies().iter().map(|study| study.label().len()).max();
    let outcome = analysis.outcomes().iter().map(|(name, unit)| name.len() + unit.len()).max();
    label.unwrap_or(0) + outcome.unwrap_or(0)
}
