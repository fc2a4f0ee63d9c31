//! Chooses the layout of a table: by the strict vocabulary if that accounts for it, and else by the broad one.

use std::collections::HashSet;

use super::advice::offer;
use super::alternatives::Proposal;
use super::assign::{complete, draft, find_label};
use super::content::Content;
use super::layout::{Layout, Pair};
use super::sheet::Sheet;
use super::source::Source;
use super::suspects;
use super::values;
use super::view::View;
use super::words::{self, Kind, Role, Vocabulary};
use crate::error::Result;
use crate::read::options::Options;
use crate::read::reading::Reading;

/// Advice for the refusals that only the rows can bring.
#[derive(Default)]
pub struct Hints {
    /// For a label that repeats, if a column that is not used may be why.
    pub repeats: Option<String>,
    /// The columns that are headed like correlations and not used, and what to do about them.
    pub unused_correlations: Option<String>,
    /// For a column that only its numbers suggest as the correlation.
    pub possible_correlation: Option<String>,
}

/// `covariates` are the columns that `--covariate` names.
pub fn layout(
    sheet: &Sheet,
    covariates: &[usize],
    options: &Options,
    reading: &mut Reading,
) -> Result<(Layout, Hints)> {
    let contents: Vec<Content> =
        (0..sheet.headings.len()).map(|column| Content::new(sheet, column)).collect();
    let [strict, broad] = [Vocabulary::Strict, Vocabulary::Broad]
        .map(|words| View::new(sheet, &contents, options, words, covariates));
    let (view, layout) =
        if options.has_replicates() { (&broad, of_replicates(&broad)) } else { choose(&strict, &broad) };
    let layout = complete(&broad, layout);
    Proposal { view, broad: &broad, layout: &layout }.check()?;
    warn_of_answers(&broad, &layout, reading);
    warn_of_lost_words(sheet, &layout, reading);
    warn_of_ratios(&broad, &layout, reading);
    let (unused_correlations, possible_correlation) = correlation_hints(&broad, &layout);
    let hints = Hints { repeats: repeats_hint(&broad, &layout), unused_correlations, possible_correlation };
    Ok((layout, hints))
}

fn choose<'v>(strict: &'v View<'v>, broad: &'v View<'v>) -> (&'v View<'v>, Layout) {
    let [first, second] = [strict, broad].map(|view| draft(view, values::with_uncertainties(view)));
    let is_sound = |layout: &Layout| layout.is_whole() && layout.fault.is_none();
    // The broad vocabulary may find one more outcome, or show that `u-` or `U95` is one of two bounds.
    let finds_more = || {
        let (known, found) = (first.results(), second.results().into_iter().collect::<HashSet<_>>());
        let has_bounds =
            second.outcomes.iter().any(|outcome| !outcome.bounds.is_empty() && !outcome.is_inline);
        known.iter().all(|column| found.contains(column))
            && (second.outcomes.len() > first.outcomes.len() || has_bounds)
    };
    let is_second_better = if is_sound(&first) {
        is_sound(&second) && finds_more()
    } else {
        is_sound(&second) || !first.is_whole()
    };
    if is_second_better { (broad, second) } else { (strict, first) }
}

fn of_replicates(view: &View) -> Layout {
    let columns: Vec<usize> = view.columns().collect();
    let outcome = view.columns().find(|&column| view.role(column) == Some(Role::Outcome));
    let key: Vec<usize> = find_label(view, &columns, false).into_iter().chain(outcome).collect();
    let readings = values::of_replicates(view, &key);
    let summary = draft(view, values::with_uncertainties(view));
    let has_spread =
        summary.outcomes.iter().any(|outcome| outcome.sources.iter().any(|source| source.is_spread));
    // The readings themselves come before any summary of them.
    let is_summary =
        has_spread && (readings.readings.is_empty() || summary.outcomes.len() > 1 && summary.is_whole());
    let mut layout = if is_summary { summary } else { draft(view, readings) };
    for outcome in &mut layout.outcomes {
        if !outcome.readings.is_empty() {
            layout.skipped.extend(
                outcome.sources.extract_if(.., |source| source.is_spread).map(|source| source.column),
            );
        }
        outcome.bounds.clear();
        outcome.dof.clear();
    }
    layout
}

/// A column of yes and no may say which studies count.
fn warn_of_answers(view: &View, layout: &Layout, reading: &mut Reading) {
    let mut columns = layout.unused(view.senses.len());
    columns.retain(|&column| {
        view.contents[column].is_binary && !view.is_reserved(column) && layout.include.is_none()
    });
    let says = |column: usize, words: &words::Words| view.heading(column).says(|word| words.has(word));
    let is_likely =
        |&column: &usize| column == 0 || says(column, &words::KEPT) || says(column, &words::DROPPED);
    let Some(column) = columns.iter().copied().find(is_likely).or(columns.first().copied()) else { return };
    let includes = !says(column, &words::DROPPED);
    let condition = format!("it marks the studies to {}", if includes { "include" } else { "exclude" });
    let advice = offer(view, &[(layout.with(|layout| layout.include = Some((column, includes))), condition)]);
    let message =
        format!("{} says yes or no for each row, and was not used. {advice}", view.sheet.describe(column));
    if is_likely(&column) || columns.len() == 1 { reading.warn(message) } else { reading.note(message) }
}

/// `--columns` replaces all that a heading said.
fn warn_of_lost_words(sheet: &Sheet, layout: &Layout, reading: &mut Reading) {
    for outcome in &layout.outcomes {
        for source in outcome.sources.iter().chain(&outcome.components) {
            let Some(heading) = sheet.replaced.get(source.column) else { continue };
            let value_unit = sheet.replaced.get(outcome.value).map_or("", |heading| heading.unit(""));
            let own = Source::new(heading, source.column, Source::implied_kind(heading), "", value_unit);
            let is_lost = (own.whole().is_some() && source.whole().is_none())
                || (own.factor.is_some() && source.kind == Kind::Standard);
            if is_lost {
                reading.warn(format!(
                    "{} is headed {:?} in the file. --columns has replaced that, with its per cent or its coverage factor; \
                     a heading such as U_rel_k=2/% keeps both.",
                    sheet.describe(source.column),
                    heading.text
                ));
            }
        }
    }
}

/// The standard error beside a ratio is usually that of its logarithm.
fn warn_of_ratios(view: &View, layout: &Layout, reading: &mut Reading) {
    for outcome in
        layout.outcomes.iter().filter(|o| !o.sources.is_empty() && view.is_called(o.value, &words::RATIOS))
    {
        reading.warn(format!("{} was read as it stands. If its uncertainty is that of the logarithm, give the logarithms of the values.", view.sheet.describe(outcome.value)));
    }
}

/// A column that tells the rows of one label apart may name the outcomes or the studies.
fn repeats_hint(view: &View, layout: &Layout) -> Option<String> {
    let key: Vec<usize> = [layout.label?].into_iter().chain(layout.long).collect();
    if !values::repeats(view, &key) {
        return None;
    }
    let mut unused = layout.unused(view.senses.len());
    unused.retain(|&column| {
        (view.contents[column].is_text || view.role(column) == Some(Role::Outcome))
            && !view.is_reserved(column)
    });
    let column = unused
        .into_iter()
        .take(20)
        .find(|&column| !values::repeats(view, &[&key[..], &[column]].concat()))?;
    let name = view.sheet.describe(column);
    let choice = if view.contents[column].is_distinct {
        view.role(key[0]).is_none().then(|| {
            (layout.with(|layout| layout.label = Some(column)), format!("{name} names the studies"))
        })?
    } else {
        let mut long = layout.with(|layout| layout.long = Some(column));
        long.keep_outcomes(|outcome| {
            layout.outcomes.len() == 1 || view.role(outcome.value) == Some(Role::Value)
        });
        (layout.long.is_none() && long.outcomes.len() == 1)
            .then(|| (long, format!("{name} names the outcomes")))?
    };
    Some(offer(view, &[choice]))
}

fn correlation_hints(view: &View, layout: &Layout) -> (Option<String>, Option<String>) {
    let (p, suspects) = (layout.outcomes.len(), suspects::correlations(view, layout));
    let as_pairs = |columns: &[usize]| {
        let pairs =
            (0..p).flat_map(|j| (j + 1..p).map(move |i| Some((i, j)))).chain(layout.long.map(|_| None));
        let is_covariance = |column: usize| view.heading(column).says(|word| word.starts_with("cov"));
        let pairs = pairs.zip(columns).map(|(outcomes, &column)| Pair {
            column,
            outcomes,
            is_covariance: is_covariance(column),
        });
        layout.with(|layout| layout.pairs = pairs.collect())
    };
    let Some(&first) = suspects.first() else {
        let could_be = |&column: &usize| view.is_plausible(column) && view.contents[column].largest <= 1.0;
        let column = layout
            .unused(view.senses.len())
            .into_iter()
            .find(could_be)
            .filter(|_| p == 2 && layout.pairs.is_empty());
        return (
            None,
            column.map(|c| offer(view, &[(as_pairs(&[c]), format!("{} holds it", view.sheet.describe(c)))])),
        );
    };
    let mut choices = Vec::new();
    if layout.pairs.is_empty() && p <= 2 {
        for &column in suspects.iter().take(3) {
            let choice = as_pairs(&[column]).with(|layout| layout.skipped.extend(&suspects));
            choices.push((choice, format!("{} holds it", view.sheet.describe(column))));
        }
    } else if layout.pairs.is_empty() && suspects.len() == p * (p - 1) / 2 {
        choices.push((as_pairs(&suspects), "those columns hold the pairs in that order".to_owned()));
    }
    choices.push((layout.with(|layout| layout.skipped.extend(&suspects)), "that is not so".to_owned()));
    let message = format!(
        "But {} is headed like one, and names no pair of these outcomes. {}",
        view.sheet.describe(first),
        offer(view, &choices)
    );
    (Some(message), None)
}
