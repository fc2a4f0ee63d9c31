//! What a reader wants first: who fails, and how large the dark uncertainty is.

use super::consistency::finding;
use super::grounds;
use super::part::Part;
use crate::analysis::Analysis;
use crate::analysis::equivalence::LEAST_TO_JUDGE;
use crate::analysis::verdicts::Tally;
use crate::model::study::enumerate;
use crate::numeric::figure::Figure;
use crate::tabular::rounding::percent;
use crate::tabular::{Number, Rows, Seen, Table, sorted};

const MAX_NAMED: usize = 12;

pub fn verdicts(analysis: &Analysis) -> Option<Table<'_>> {
    let rows = ["own", "among others"].into_iter().zip(analysis.tallies());
    Rows::new("Verdicts", Seen::Saved, rows)
        .text("verdict", "on the laboratory's own uncertainty, or among the others", |(name, _)| {
            (*name).to_owned()
        })
        .integer("judged", "laboratories", |(_, tally)| Some(tally.judged))
        .integer("failed", "in at least one value", |(_, tally)| Some(tally.failed.len()))
        .integer("values judged", "", |(_, tally)| Some(tally.values_judged))
        .integer("values failed", "", |(_, tally)| Some(tally.values_failed))
        .table()
}

/// τ as a multiple of the median of the stated uncertainties.
pub fn tau_over_u(part: Part, outcome: usize) -> Figure {
    let tau = part.fit.filter(|fit| fit.kind.has_tau).and_then(|fit| fit.tau(outcome));
    let typical = part.spec.median_uncertainty(outcome).ok().filter(|&u| u > 0.0);
    tau.zip(typical).map(|(tau, u)| tau.median.times(u.recip())).into()
}

/// The sentences that open the text and the report. Only the text names flags.
pub fn opening(analysis: &Analysis, with_flags: bool) -> Vec<String> {
    let [own, among] = analysis.tallies();
    let mut sentences = Vec::from_iter(grounds::scores(analysis));
    sentences.extend(count("On their own uncertainty", &own));
    let (has_tau, is_refitted) = analysis.fits().fold((false, true), |(has_tau, is_refitted), (_, fit)| {
        let can_judge = fit.kind.has_tau && fit.laboratories.iter().any(|&n| n >= LEAST_TO_JUDGE);
        (has_tau || fit.kind.has_tau, is_refitted && !(can_judge && fit.leave_one_out.is_empty()))
    });
    let lead = if is_refitted { "Among the others, each left out in turn" } else { "Among the others" };
    let none =
        (has_tau && own.judged > 0).then(|| "There are too few to judge any among the others.".to_owned());
    sentences.extend(count(lead, &among).or(none));
    let chance = 1.0 - analysis.settings.results.level;
    if own.values_failed > 0
        && own.values_judged as f64 * chance >= 1.0
        && analysis.settings.results.expand.is_none()
    {
        sentences
            .push(format!("Among so many values, up to about {} fail by chance alone.", percent(chance)));
    }
    sentences.extend(dark_uncertainty(analysis).into_iter().chain(finding(analysis)));
    sentences.extend(grounds::checks(analysis, with_flags));
    sentences
}

fn count(lead: &str, tally: &Tally) -> Option<String> {
    let Tally { judged, failed, values_judged, values_failed } = tally;
    let mut names: Vec<String> = failed.iter().take(MAX_NAMED).map(|&name| name.to_owned()).collect();
    names.extend((failed.len() > MAX_NAMED).then(|| format!("{} more", failed.len() - MAX_NAMED)));
    let values = if values_judged > judged {
        format!(", in {values_failed} of {values_judged} values")
    } else {
        String::new()
    };
    (*judged > 0).then(|| match failed.len() {
        0 => format!("{lead}, none of {judged} laboratories fails."),
        1 => format!("{lead}, 1 of {judged} laboratories fails{values}: {}.", names[0]),
        several => format!("{lead}, {several} of {judged} laboratories fail{values}: {}.", enumerate(&names)),
    })
}

fn dark_uncertainty(analysis: &Analysis) -> Option<String> {
    let each =
        Part::all(analysis).flat_map(|part| (0..part.spec.outcomes()).map(move |j| tau_over_u(part, j)));
    let ratios = sorted(&Vec::from_iter(each.filter(|ratio| ratio.exists())), |ratio| ratio.value);
    let [least, most] =
        [*ratios.first()?, *ratios.last()?].map(|ratio| Number::significant(ratio, 2).shown());
    let size = if least == most { least } else { format!("{least} to {most}") };
    Some(format!("The dark uncertainty τ is {size} times the typical stated uncertainty."))
}
