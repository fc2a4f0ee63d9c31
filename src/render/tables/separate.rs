//! The results of outcomes that were fitted separately, one to a row.

use super::cells::outcome_cells;
use super::consistency::{self, verdict};
use super::variables::interval_heading;
use super::vector::{certificate_cells, meaning};
use crate::analysis::Analysis;
use crate::render::model::DIGITS;
use crate::render::rounding::plain;
use crate::render::table::Table;

pub fn separate(analysis: &Analysis) -> Table {
    let (expanded, interval) = (format!("U ({})", analysis.coverage()), interval_heading(analysis));
    let numbers = ["n", "estimate", "u", &expanded, &interval, "tau", "scale"];
    let numbers = [&numbers[..], &consistency::HEADINGS[..3], &["at"]].concat();
    let mut table = Table::new("Consensus of each outcome", &["outcome", "unit"], &numbers);
    let has_own_points = analysis.has_several_reference_points();
    for part in &analysis.separate {
        let mut row = outcome_cells(part, 0).to_vec();
        if part.refusal.is_some() {
            row.extend(["", "refused"].map(String::from));
        } else {
            row.push(part.spec.included().count().to_string());
            let fit = part.fit.as_ref();
            let consensus = fit.and_then(|fit| fit.consensus.as_ref());
            row.extend(consensus.map(|vector| certificate_cells(part, vector, 0)).unwrap_or_default());
            let tau = fit.and_then(|fit| fit.tau(0)).map(|tau| tau.as_scale());
            row.push(tau.map(|tau| tau.rounding(part.digits()).show(tau.median)).unwrap_or_default());
            let scale = part.spec.tau_scale().ok().filter(|_| part.has_prior_scale());
            row.push(scale.map(|scale| plain(scale[0], DIGITS)).unwrap_or_default());
            row.extend(consistency::cells(part.consistency).into_iter().take(3));
            row.extend(has_own_points.then(|| analysis.reference_point_of(&part.spec)));
        }
        row.resize(table.header.len(), String::new());
        table.rows.push(row);
    }
    let figures = analysis.fits().flat_map(|(_, fit)| &fit.consensus).flat_map(|vector| &vector.outcomes);
    table.notes.push(format!(
        "{} n: included studies. tau: dark uncertainty{}. chi^2, dof, p: the test of consistency without it.",
        meaning(analysis, figures),
        match (analysis.has_prior_scale(), analysis.settings.results.estimator) {
            (true, _) => " (median), and the scale of its prior",
            (false, None) => " (median)",
            (false, Some(_)) => "",
        }
    ));
    table.notes.extend(verdict(analysis));
    table.without_empty_columns()
}
