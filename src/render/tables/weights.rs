//! Who was downweighted by the latent scales, and by how much.

use super::cells::outcome_cells;
use crate::analysis::Analysis;
use crate::render::rounding::{NONE, decimals};
use crate::render::table::Table;

/// A short table has this many rows at most.
const SHORT: usize = 40;

/// A study's share in the consensus of one outcome, with its latent scales and without.
type Shares = [f64; 2];

/// Those of the included studies, each after its part, its study and its outcome.
pub fn each_weight(analysis: &Analysis) -> Vec<(&Analysis, usize, usize, Shares)> {
    let mut all = Vec::new();
    for (part, fit) in analysis.fits() {
        for (index, (study, weight)) in part.spec.studies().iter().zip(&fit.weights).enumerate() {
            let reported =
                (0..part.spec.outcomes()).filter(|&j| study.is_included() && !study.values()[j].is_nan());
            all.extend(
                reported.map(|j| (part, index, j, [weight.share()[j], weight.share_without_scales()[j]])),
            );
        }
    }
    all
}

/// Unless `all` is set, a long table keeps those that lost most.
pub fn weights(analysis: &Analysis, all: bool) -> Table {
    let mut table = Table::new("Weights", &["study", "outcome"], &["share / %", "unscaled / %", "ratio"]);
    let ratio = |[share, unscaled]: Shares| share / unscaled;
    let mut shown: Vec<_> = each_weight(analysis).into_iter().enumerate().collect();
    table.notes.push(
        "share: the study's part in the consensus. unscaled: its part with normal effects and known uncertainties. A \
         ratio far below 1 marks a study that was downweighted."
            .to_owned(),
    );
    if !all && shown.len() > SHORT {
        let (kept, count) = (SHORT / 2, shown.len());
        shown.sort_by(|(_, a), (_, b)| ratio(a.3).total_cmp(&ratio(b.3)));
        shown.truncate(kept);
        shown.sort_by_key(|(position, _)| *position);
        table.notes.push(format!("These are the {kept} lowest ratios of {count}; --verbose shows all."));
    }
    for (_, (part, study, j, weight)) in shown {
        let [outcome, _] = outcome_cells(part, j);
        let shares = weight.map(|share| decimals(100.0 * share, 1));
        let ratio = Some(ratio(weight)).filter(|r| r.is_finite()).map_or(NONE.to_owned(), |r| decimals(r, 2));
        table.rows.push([part.study_name(study), outcome].into_iter().chain(shares).chain([ratio]).collect());
    }
    table.without_empty_columns()
}
