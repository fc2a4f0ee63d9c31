//! The result in plain words, and the warnings.

use maud::{Markup, html};

use crate::analysis::Analysis;
use crate::render::page::{self, quoted};
use crate::render::printable::printable;
use crate::render::signed::Wording;
use crate::tables::summary::opening;
use crate::tables::{Part, value_and_uncertainty};

/// With more outcomes, sentences would only be a table that is hard to read.
const MAX_OUTCOMES_IN_WORDS: usize = 4;

pub fn section(analysis: &Analysis, wording: &Wording) -> Markup {
    let outcomes = Part::all(analysis).flat_map(|part| (0..part.spec.outcomes()).map(move |j| (part, j)));
    let overlays_warn = !analysis.overlays.warnings.is_empty();
    let warnings = wording.warnings(analysis.own_warnings());
    html! {
        ul { @for sentence in opening(analysis, false) { li { (printable(&sentence)) } } }
        @if outcomes.clone().count() <= MAX_OUTCOMES_IN_WORDS {
            @for words in outcomes.filter_map(|(part, outcome)| in_words(part, outcome)) { p { (words) } }
        }
        (page::note("Dark uncertainty is the scatter between laboratories that their stated uncertainties do not explain."))
        @if !(overlays_warn && analysis.own_warnings().is_empty()) { (page::warnings(&warnings)) }
        @if overlays_warn { p { "The overlaid runs in the appendix have warnings of their own, which do not bear on this result." } }
    }
}

fn in_words(part: Part, outcome: usize) -> Option<Markup> {
    let (mu, labels) = (part.fit?.mu(outcome)?, part.labels());
    let [value, u] = value_and_uncertainty(mu, part.spec.origins[outcome], part.settings.digits());
    let unit = &labels.outcomes[outcome].1;
    let amount = |number: String| html! { b { span.number { (number) } @if !unit.is_empty() { "\u{a0}" (quoted(unit)) } } };
    Some(html! {
        "The reference value"
        @if !labels.is_nameless { " for " (quoted(&labels.spoken(outcome))) }
        @if let Some(group) = &part.analysis.group { " at " (quoted(group)) }
        " is " (amount(value.shown()))
        @if mu.sd.is_some() {
            ", with a standard uncertainty of " (amount(u.shown())) "."
        } @else {
            ". There are too few laboratories for a standard uncertainty."
        }
    })
}
