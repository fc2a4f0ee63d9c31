//! What a reader wants first: the scores, who fails, how large the dark uncertainty is, and what the tests find.

use super::consistency::finding;
use super::describe::count;
use crate::analysis::Analysis;
use crate::analysis::equivalence::LEAST_TO_JUDGE;
use crate::analysis::further::scores::SIGNALS;
use crate::analysis::verdicts::Tally;
use crate::lists::{Listed, groups, sorted};
use crate::model::study::enumerate;
use crate::numeric::figure::Figure;
use crate::settings::Spelling;
use crate::tabular::rounding::percent;
use crate::tabular::{Cell, Number, Row, Rows, Seen, Table};

const MAX_NAMED: usize = 12;

pub fn verdicts(analysis: &Analysis, _: Spelling) -> Option<Table<'_>> {
    let rows = ["own", "among others"].into_iter().zip(analysis.tallies()).listed();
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
pub fn tau_over_u(part: &Analysis, outcome: usize) -> Figure {
    let tau = part.fit().filter(|fit| fit.kind.has_tau).and_then(|fit| fit.tau(outcome));
    let typical = part.spec.median_uncertainty(outcome).ok().filter(|&u| u > 0.0);
    tau.zip(typical).map(|(tau, u)| tau.median.times(u.recip())).into()
}

/// The sentences that open the text and the report. Only the text names flags.
pub fn opening(analysis: &Analysis, with_flags: bool) -> Vec<String> {
    let [own, among] = analysis.tallies();
    let mut sentences = Vec::from_iter(scores(analysis));
    sentences.extend(failures("On their own uncertainty", &own));
    let (has_tau, is_refitted) = analysis.fits().fold((false, true), |(has_tau, is_refitted), (_, fit)| {
        let can_judge = fit.kind.has_tau && fit.laboratories.iter().any(|&n| n >= LEAST_TO_JUDGE);
        (has_tau || fit.kind.has_tau, is_refitted && !(can_judge && fit.leave_one_out.is_empty()))
    });
    let lead = if is_refitted { "Among the others, each left out in turn" } else { "Among the others" };
    let none =
        (has_tau && own.judged > 0).then(|| "There are too few to judge any among the others.".to_owned());
    sentences.extend(failures(lead, &among).or(none));
    let chance = 1.0 - analysis.settings.results.level;
    if own.values_failed > 0
        && own.values_judged as f64 * chance >= 1.0
        && analysis.settings.results.expand.is_none()
    {
        sentences
            .push(format!("Among so many values, up to about {} fail by chance alone.", percent(chance)));
    }
    sentences.extend(dark_uncertainty(analysis).into_iter().chain(finding(analysis)));
    sentences.extend(checks(analysis, with_flags));
    sentences
}

fn failures(lead: &str, tally: &Tally) -> Option<String> {
    let Tally { judged, failed, values_judged, values_failed } = tally;
    let mut names = failed.iter().take(MAX_NAMED).map(|&name| name.to_owned()).listed();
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
    let each = analysis.outcomes().into_iter().map(|(part, j)| tau_over_u(part, j));
    let ratios = sorted(&each.filter(|ratio| ratio.exists()).listed(), &|ratio| ratio.value);
    let [least, most] =
        [*ratios.first()?, *ratios.last()?].map(|ratio| Number::significant(ratio, 2).shown());
    let size = if least == most { least } else { format!("{least} to {most}") };
    Some(format!("The dark uncertainty τ is {size} times the typical stated uncertainty."))
}

fn scores(analysis: &Analysis) -> Option<String> {
    let mut counts = [0; SIGNALS.len()];
    for row in analysis.parts().iter().filter_map(|part| part.further_table("scores")).flat_map(Table::rows) {
        let signal = row.under("z_signal").text();
        SIGNALS.iter().position(|known| *known == signal).inspect(|&k| counts[k] += 1);
    }
    let each = counts.iter().zip(SIGNALS).map(|(count, signal)| format!("{count} {signal}")).listed();
    let total: usize = counts.iter().sum();
    let verb = if total == 1 { "is" } else { "are" };
    (total > 0)
        .then(|| format!("There {verb} {}: {}.", count(total, "z score", "z scores"), enumerate(&each)))
}

/// A report names no flag.
fn checks(analysis: &Analysis, with_flags: bool) -> Vec<String> {
    let tables = analysis.parts().iter().filter_map(|part| part.further_table("checks"));
    let rows = tables.flat_map(Table::rows).listed();
    let (total, column) = (rows.len(), |name: &str| rows.iter().map(|row| row.under(name)).listed());
    let procedures = groups(rows.clone(), &|row| row.under("procedure").text());
    let is_one = total == 1 && analysis.outcomes().len() == 1;
    let tests = [("homogeneity_p", "homogeneous"), ("symmetry_p", "symmetric"), ("normality_p", "normal")];
    let findings = tests.map(|(key, adjective)| {
        let passed = column(adjective).iter().filter(|cell| matches!(cell, Cell::Verdict(true))).count();
        match &column(key)[..] {
            [Cell::Number(p)] if is_one => {
                let p = format!("p = {}", p.shown()).replace("= <", "< ");
                format!("{}{adjective} ({p})", if passed == 1 { "" } else { "not " })
            }
            _ => format!("{adjective} in {passed}"),
        }
    });
    let arrival = |own: &Vec<Row>| {
        let [name, flags] = ["procedure", "flags"].map(|column| own[0].under(column).text());
        let named = if with_flags { format!("{name} (here: {flags})") } else { name };
        if procedures.len() == 1 { named } else { format!("{named} in {}", own.len()) }
    };
    let of = if is_one { String::new() } else { format!(" of {}", count(total, "outcome", "outcomes")) };
    let sentences = [
        format!("The NIST Decision Tree finds the results {}{of}.", enumerate(&findings)),
        format!("It would choose {}.", enumerate(&procedures.iter().map(arrival).listed())),
    ];
    if total > 0 { sentences.into() } else { Vec::new() }
}
