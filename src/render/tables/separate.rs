//! The results of outcomes that were fitted separately, one to a row.

use super::cells::outcome_cells;
use super::consistency::{self, verdict};
use super::variables::interval_heading;
use super::vector::{certificate_cells, meaning};
use crate::analysis::Analysis;
use crate::analysis::figures::Noisy;
use crate::render::rounding::Rounding;
use crate::render::table::Table;

/// The significant digits of a prior's scale. The record has them all.
const SCALE_DIGITS: u32 = 3;

pub fn separate(analysis: &Analysis) -> Table {
    let (expanded, interval) = (format!("U ({})", analysis.coverage()), interval_heading(analysis));
    let numbers = ["n", "estimate", "u", &expanded, &interval, "tau", "scale"];
    let numbers = [&numbers[..], &consistency::HEADINGS[..3], &["at"]].concat();
    // Frequentist estimates alone have a table of their own.
    let has_fits = !analysis.settings.results.frequentist_only;
    let title = if has_fits { "Consensus of each outcome" } else { "Consistency of each outcome" };
    let mut table = Table::new(title, &["outcome", "unit"], &numbers);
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
            // The column is read at a glance if it has the power of ten of the consensus.
            let like = consensus.map(|vector| vector.outcomes[0].rounding(part.digits()));
            let show = |number: Noisy, digits: u32| {
                let own = Rounding::new(number.value, number.value, digits);
                like.map_or(own, |like| own.in_units_of(like)).show(number)
            };
            let tau = fit.and_then(|fit| fit.tau(0)).filter(|_| part.has_dark_uncertainty());
            row.push(tau.map(|tau| show(tau.median, part.digits())).unwrap_or_default());
            let scale = part.spec.tau_scale().ok().filter(|_| part.has_prior_scale());
            row.push(scale.map(|scale| show(scale[0].into(), SCALE_DIGITS)).unwrap_or_default());
            row.extend(consistency::cells(part.consistency).into_iter().take(3));
            row.extend(has_own_points.then(|| analysis.reference_point_of(&part.spec)));
        }
        row.resize(table.header.len(), String::new());
        table.rows.push(row);
    }
    let figures = analysis.fits().flat_map(|(_, fit)| &fit.consensus).flat_map(|vector| &vector.outcomes);
    table.notes.push(format!(
        "{}n: included studies.{} chi^2, dof, p: the test of consistency without dark uncertainty.",
        if has_fits { meaning(analysis, figures) + " " } else { String::new() },
        match (analysis.has_prior_scale(), analysis.settings.results.estimator) {
            _ if !has_fits || !analysis.has_dark_uncertainty() => "",
            (true, _) => " tau: dark uncertainty (median), and the scale of its prior.",
            (false, None) => " tau: dark uncertainty (median).",
            (false, Some(_)) => " tau: dark uncertainty.",
        }
    ));
    table.notes.extend(verdict(analysis));
    table.without_empty_columns()
}
