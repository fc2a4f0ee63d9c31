//! The result in plain words, the warnings, and the tables that a certificate would quote.

use crate::{Effects, Estimate, Estimator, Variable};
use maud::{Markup, html};

use super::plotted::method;
use crate::analysis::Analysis;
use crate::analysis::centre::preferred;
use crate::analysis::equivalence::Degree;
use crate::analysis::figures::Figures;
use crate::analysis::fit::Fit;
use crate::render::page::{self, quoted};
use crate::render::rounding::{Rounding, percent};
use crate::render::tables;

/// With more outcomes, sentences would only be a table that is hard to read.
const MAX_OUTCOMES_IN_WORDS: usize = 4;
const MAX_OUTCOMES_BEFORE_PLOTS: usize = 60;
const MAX_NAMED_STUDIES: usize = 12;

pub fn section(analysis: &Analysis, overlays_warn: bool) -> Markup {
    let (p, estimator) = (analysis.outcomes().len(), analysis.settings.results.estimator);
    let outcomes = analysis.parts().iter().flat_map(|part| (0..part.spec.outcomes()).map(move |j| (part, j)));
    html! {
        @if !analysis.separate.is_empty() {
            p { "Each outcome was fitted as a problem of its own, so correlations between outcomes play no role." }
        }
        @if p > MAX_OUTCOMES_IN_WORDS {
            p { "A table below gives the consensus for each of the " (p) " outcomes." }
        } @else {
            @for words in outcomes.filter_map(|(part, outcome)| in_words(part, outcome)) { p { (words) } }
        }
        (page::facts(&analysis.describe_model()))
        p {
            "Dark uncertainty is the scatter between studies that their stated uncertainties do not explain. "
            @match estimator {
                Some(Estimator::CommonEffect) => "The common-effect estimate assumes that there is none. ",
                Some(_) => "The uncertainty of the consensus allows for its estimate, which is taken as known. ",
                None => "The uncertainty of the consensus allows for it. ",
            }
            @if analysis.settings.results.frequentist_only {
                "These estimates treat it as known. No posterior was computed, so there are no degrees of equivalence, densities or rank plots."
            } @else if let Some(fit) = &analysis.fit {
                (differing(analysis, &fit.equivalence))
            } @else {
                (differing_separately(analysis))
            }
        }
        @if let Effects::Student { .. } = analysis.spec.effects() {
            p { "The laboratories' effects follow Student's t, whose scale is the dark uncertainty: their standard deviation is larger." }
        }
        @if let Some(verdict) = tables::verdict(analysis) { p { (verdict) } }
        @if !(overlays_warn && analysis.own_warnings().is_empty()) { (page::warnings(analysis.own_warnings())) }
        @if overlays_warn {
            p { "The overlaid runs have " a href="#diagnostics" { "warnings of their own" } ", which do not bear on this result." }
        }
        @if !has_tables_apart(analysis) { (numbers(analysis)) }
    }
}

/// Tables of so many separate outcomes would bury the plots, and so follow them.
pub fn has_tables_apart(analysis: &Analysis) -> bool {
    analysis.separate.len() > MAX_OUTCOMES_BEFORE_PLOTS
}

/// The tables, without the verdict on consistency, which the words have.
pub fn numbers(analysis: &Analysis) -> Markup {
    let mut shown =
        [tables::headline(analysis), tables::further(analysis), vec![tables::true_values(analysis)]].concat();
    let verdict = tables::verdict(analysis);
    shown.iter_mut().for_each(|table| table.notes.retain(|note| Some(note) != verdict.as_ref()));
    html! { @for table in &shown { (page::table(table)) } }
}

/// The words that name an outcome, and a function that writes a number with its unit.
fn wording<'a>(analysis: &'a Analysis, outcome: usize) -> (Markup, impl Fn(String) -> Markup + 'a) {
    let [name, unit] = tables::outcome_cells(analysis, outcome);
    let subject = html! { @if !name.is_empty() { " for " b { (quoted(&name)) } } };
    (
        subject,
        move |number: String| html! { span.number { (number) } @if !unit.is_empty() { "\u{a0}" (quoted(&unit)) } },
    )
}

fn in_words(analysis: &Analysis, outcome: usize) -> Option<Markup> {
    match &analysis.fit {
        Some(fit) if fit.method.is_some() => of_posterior(analysis, fit, outcome),
        Some(_) => of_estimate(analysis, analysis.estimates.first()?, outcome),
        None => of_estimate(analysis, preferred(&analysis.estimates)?, outcome),
    }
}

fn of_posterior(analysis: &Analysis, fit: &Fit, outcome: usize) -> Option<Markup> {
    let mu = &fit.consensus.as_ref()?.outcomes[outcome];
    let tau = fit.tau(outcome)?.as_scale();
    let ([estimate, u, _], (subject, amount)) =
        (tables::result_cells(analysis, mu), wording(analysis, outcome));
    let (of_mu, of_tau) = (mu.rounding(analysis.digits()), tau.rounding(analysis.digits()));
    let range = |rounding: Rounding, figures: &Figures| {
        let [lower, upper] = rounding.ends(figures.lower, figures.upper).map(&amount);
        html! {
            @if figures.lower.value.is_infinite() { "below " (upper) }
            @else if figures.upper.value.is_infinite() { "above " (lower) }
            @else { "between " (lower) " and " (upper) }
        }
    };
    Some(html! {
        "The consensus" (subject) " is " b { (amount(estimate)) }
        @if mu.sd.is_some() {
            ", with a standard uncertainty of " b { (amount(u)) } ". "
        } @else {
            " (the median: too few studies for a standard uncertainty). "
        }
        "With " (percent(analysis.settings.results.level).replace(' ', "\u{a0}")) " probability it lies "
        (range(of_mu, mu)) ". "
        "The dark uncertainty is about " (amount(of_tau.show(tau.median))) " (the median), and with the same probability "
        (range(of_tau, &tau)) "."
    })
}

fn of_estimate(analysis: &Analysis, estimate: &Estimate, outcome: usize) -> Option<Markup> {
    let (mu, error) = (estimate.mu()[outcome], estimate.standard_errors()[outcome]);
    let (tau, (subject, amount)) = (estimate.value(Variable::Tau(outcome)).ok()?, wording(analysis, outcome));
    let rounding = Rounding::new(mu, error, analysis.digits());
    let tau =
        if tau == 0.0 { "0".to_owned() } else { Rounding::new(tau, tau, analysis.digits() + 1).show(tau) };
    Some(html! {
        "The " (method(estimate.estimator())) " estimate of the consensus" (subject) " is " b { (amount(rounding.show(mu))) }
        ", with a standard error of " b { (amount(rounding.show(error))) } ". "
        @if estimate.estimator() != Estimator::CommonEffect { "That of the dark uncertainty is " (amount(tau)) "." }
    })
}

/// Names the studies that the plot of D stars, and with several outcomes those whose joint measure is small.
fn differing(analysis: &Analysis, degrees: &[Degree]) -> Markup {
    let (studies, p, level) =
        (analysis.spec.studies(), analysis.spec.outcomes(), analysis.settings.results.level);
    let unbroken = |text: String| text.replace(' ', "\u{a0}");
    let results = || degrees.iter().filter_map(|degree| Some((degree.study, &degree.results.as_ref()?[0])));
    let judged = results().filter(|(_, result)| result.expanded.iter().any(|u| !u.value.is_nan())).count();
    let starred: Vec<usize> =
        results().filter(|(_, result)| (0..p).any(|j| result.is_out(j))).map(|(study, _)| study).collect();
    let measures = || results().filter_map(|(study, result)| Some((study, result.p_value?.value)));
    let jointly: Vec<usize> = measures().filter(|(_, p)| *p < 1.0 - level).map(|(study, _)| study).collect();
    let differ = |out: &[usize]| if out.len() > 1 { " differ" } else { " differs" };
    let number = |out: &[usize]| if out.is_empty() { "none".to_owned() } else { out.len().to_string() };
    html! {
        @if judged > 0 {
            (if analysis.settings.results.estimator == Some(Estimator::CommonEffect) { "Without it, " } else { "Allowing for it too, " })
            (number(&starred)) " of the " (judged) " studies"
            @if judged < studies.len() { " that could be judged" }
            (differ(&starred)) " from the consensus by more than the expanded uncertainty (" (unbroken(analysis.coverage())) ")"
            @if p > 1 { " in at least one outcome" }
            (names(analysis, &starred))
            @if !starred.is_empty() && (judged * p) as f64 * (1.0 - level) >= 1.0 && analysis.settings.results.expand.is_none() {
                " Among so many values, chance alone singles out up to about " (unbroken(percent(1.0 - level))) "."
            }
        }
        @if p > 1 && measures().next().is_some() {
            " Taking all outcomes together, " (number(&jointly)) (differ(&jointly))
            " at the " (unbroken(percent(level))) " level" (names(analysis, &jointly))
        }
    }
}

/// Counts the degrees of equivalence that the plots along the outcomes mark.
fn differing_separately(analysis: &Analysis) -> String {
    let degrees = analysis.fits().flat_map(|(_, fit)| &fit.equivalence);
    let judged = degrees.filter_map(|degree| Some(&degree.results.as_ref()?[0]));
    let judged = judged.filter(|result| !result.expanded[0].value.is_nan());
    match (judged.clone().count(), judged.filter(|result| result.is_out(0)).count()) {
        (0, _) => String::new(),
        (count, out) => format!(
            "The difference from the consensus exceeds its expanded uncertainty ({}) for {out} of the {count} values.",
            analysis.coverage()
        ),
    }
}

/// The end of a sentence.
fn names(analysis: &Analysis, studies: &[usize]) -> Markup {
    html! {
        @for (index, &study) in studies.iter().take(MAX_NAMED_STUDIES).enumerate() {
            @if index == 0 { ": " } @else { ", " }
            "“" b { (quoted(&analysis.study_name(study))) } "”" @if !analysis.spec.studies()[study].is_included() { " (excluded)" }
        }
        @if studies.len() > MAX_NAMED_STUDIES { " and " (studies.len() - MAX_NAMED_STUDIES) " more" }
        "."
    }
}
