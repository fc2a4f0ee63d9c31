//! The certified value: the reference value with further terms in its uncertainty (ISO Guide 35), and its budget.

use std::sync::Arc;

use super::finished::Finished;
use crate::JointSummary;
use crate::analysis::warnings::Warnings;
use crate::error::{Result, refuse};
use crate::inference::Propagated;
use crate::numeric::exact::Exact;
use crate::numeric::figure::Figure;
use crate::numeric::memory;
use crate::reference::Reference;
use crate::tabular::rounding::Rounding;
use crate::tabular::{Number, Rows, Seen, Table};

/// What a budget calls the uncertainty of the reference value.
const CHARACTERISATION: &str = "characterisation";

/// That of one outcome.
struct Budget {
    /// Less the origin.
    value: Figure,
    origin: Option<Exact>,
    /// The magnitude of the whole value.
    magnitude: f64,
    /// The source and the standard uncertainty of each term, with the reference value's first.
    terms: Vec<(String, Figure)>,
    /// All but the first together.
    added: f64,
    u: Figure,
}

/// `None` if no certificate was asked for.
fn budgets(finished: &Finished) -> Result<Option<Vec<Budget>>> {
    let (shared, of_each) = (&finished.settings.certificate.terms, &finished.spec.terms);
    let is_asked = shared.iter().chain(of_each.iter().flatten()).next().is_some();
    let Some((_, consensus)) = finished.reference().filter(|_| is_asked) else { return Ok(None) };
    if let Some(term) =
        of_each.iter().flatten().find(|own| shared.iter().any(|term| term.source == own.source))
    {
        refuse!(
            InvalidArgument,
            "--add-uncertainty: the table of uncertainties has {:?} too. Keep one.",
            term.source
        );
    }
    let budget = |j: usize| {
        let (summary, origin) = (&consensus.summaries[j], finished.spec.origins[j]);
        let (value, own) = (summary.estimate(), Figure::from(summary.sd));
        let magnitude = finished.spec.with_origin(j, value.value).abs();
        let mut terms = vec![(CHARACTERISATION.to_owned(), own)];
        for term in of_each[j].iter().chain(shared) {
            let relative = Figure { value: magnitude, error: value.error }.times(term.u / 100.0);
            terms.push((term.source.clone(), if term.is_percent { relative } else { term.u.into() }));
        }
        let added = terms[1..].iter().fold(0.0, |sum, (_, u)| libm::hypot(sum, u.value));
        let u = libm::hypot(own.value, added);
        let error =
            terms.iter().map(|(_, term)| if u == 0.0 { 0.0 } else { term.error * (term.value / u) }).sum();
        Budget { value, origin, magnitude, terms, added, u: Figure { value: u, error } }
    };
    Ok(Some((0..finished.spec.outcomes()).map(budget).collect()))
}

/// The half-length of the interval about the value that holds the level of the sum of all terms.
fn half_length(
    finished: &Finished,
    (reference, joint): (&dyn Reference, &JointSummary),
    j: usize,
    budget: &Budget,
) -> Result<Figure> {
    let (level, value, added) = (finished.settings.results.level, budget.value.value, budget.added);
    let half = match reference.expanded_with(j, added, level)? {
        Some(half) => half,
        None => {
            let sample = finished.sample(&reference.law()?, joint, 1, finished.draws()?)?;
            let draws = sample.columns[j].iter().zip(&sample.columns[joint.summaries.len()]);
            let distances = memory::collect(draws.map(|(draw, z)| (draw - value + added * z).abs()))?;
            Propagated::new(&sample, &distances, None)?.point(level)?
        }
    };
    // A term in per cent has the error of the value.
    let of_terms: f64 = budget.terms[1..].iter().map(|(_, term)| term.error).sum();
    Ok(Figure { error: half.error + 2.0 * of_terms, ..half })
}

pub fn certificate(finished: &Finished, _: &mut Warnings) -> Result<Option<Table<'static>>> {
    let Some(((reference, consensus), budgets)) = finished.reference().zip(budgets(finished)?) else {
        return Ok(None);
    };
    let (coverage, digits) = (finished.settings.results.coverage()?, finished.settings.digits());
    let mut rows = Vec::new();
    for (j, budget) in budgets.into_iter().enumerate() {
        let expanded = match coverage.expand {
            Some(k) => budget.u.times(k),
            None if budget.added == 0.0 => consensus.expanded[j],
            None => half_length(finished, (reference, consensus), j, &budget)?,
        };
        let scale = if expanded.exists() { expanded.value } else { consensus.summaries[j].spread };
        let rounding = |size| {
            Rounding::new(budget.value.value, size, digits)
                .above_noise(budget.value.error.max(expanded.error))
        };
        let rounding = rounding(rounding(scale).up(scale));
        rows.push((j, budget, expanded, rounding));
    }
    let has_median = rows.iter().any(|(_, budget, ..)| !budget.u.exists());
    Ok(Rows::new("Certified value", Seen::Always, rows)
        .outcome(finished.labels, |row| row.0)
        .number("value", "", |(_, budget, _, rounding)| {
            Number::rounded(budget.value, *rounding).from(budget.origin)
        })
        .number("U", "expanded uncertainty of each outcome alone", |&(.., expanded, rounding)| {
            Number::rounded_up(expanded, rounding)
        })
        .headed(format!("U ({})", finished.settings.results.coverage_words()))
        .number("k", "U / u", move |(_, budget, expanded, _)| {
            Number::ratio(coverage.expand.map_or(expanded.over(budget.u), Figure::exact))
        })
        .number("u", "standard uncertainty", move |(_, budget, _, rounding)| {
            let own = Rounding::new(budget.u.value, budget.u.value, digits);
            Number::rounded(budget.u, own.in_units_of(*rounding))
        })
        .note("U is rounded up.".to_owned())
        .note(
            has_median.then(|| "Where too few laboratories leave no u, the value is the median.".to_owned()),
        )
        .table())
}

pub fn budget(finished: &Finished, _: &mut Warnings) -> Result<Option<Table<'static>>> {
    let (digits, mut rows) = (finished.settings.digits(), Vec::new());
    for (j, budget) in budgets(finished)?.unwrap_or_default().into_iter().map(Arc::new).enumerate() {
        rows.extend(budget.terms.iter().map(|(source, u)| (j, source.clone(), *u, Arc::clone(&budget))));
    }
    Ok(Rows::new("Uncertainty budget of the certified value", Seen::Always, rows)
        .outcome(finished.labels, |row| row.0)
        .text("source", "", |row| row.1.clone())
        .number("u", "standard uncertainty", move |row| Number::significant(row.2, digits))
        .number("u_rel", "u over the magnitude of the value", move |(.., u, budget)| {
            let share = u.over(Figure { value: budget.magnitude, ..budget.value });
            if share.value.is_finite() { Number::significant(share, digits) } else { Number::NONE }
        })
        .headed("relative u")
        .number("share", "of the variance", |(.., u, budget)| {
            let Figure { value, error } = u.over(budget.u);
            Number::decimals(Figure { value: value * value, error: 2.0 * value * error }, 2)
        })
        .table())
}
