//! The result in plain words, and the warnings.

use maud::{Markup, html};

use crate::analysis::Analysis;
use crate::render::page::{self, quoted};
use crate::render::printable::printable;
use crate::tables::summary::opening;
use crate::tables::{Part, value_and_uncertainty};

/// With more outcomes, sentences would only be a table that is hard to read.
const MAX_OUTCOMES_IN_WORDS: usize = 4;

pub fn section(analysis: &Analysis) -> Markup {
    let outcomes = Part::all(analysis).flat_map(|part| (0..part.spec.outcomes()).map(move |j| (part, j)));
    let overlays_warn = !analysis.overlays.warnings.is_empty();
    let warnings =
        Vec::from_iter(analysis.own_warnings().iter().map(|warning| without_advice(&warning.to_string())));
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

/// A warning's first sentence says what is wrong. Later ones that name a flag are for the pilot, not for a report's reader.
fn without_advice(warning: &str) -> String {
    let names_flag = |sentence: &str| sentence.split(' ').any(|word| word.starts_with("--"));
    let mut sentences = warning.split_inclusive(". ");
    let kept: String =
        sentences.next().into_iter().chain(sentences.filter(|sentence| !names_flag(sentence))).collect();
    kept.trim_end().to_owned()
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
