//! Functions of the reference value, and of the true value of a new laboratory.

use std::f64::consts::PI;

use super::finished::Finished;
use crate::analysis::warnings::Warnings;
use crate::error::{Error, Result, Warning, WarningKind, refuse};
use crate::formula::{Formula, is_plain_name, probability, require_digits};
use crate::inference::marginal::Marginal;
use crate::inference::{Propagated, Sample, WholeLaw};

use crate::numeric::figure::Figure;
use crate::numeric::memory;

use crate::tabular::{Number, Rows, Seen, Table};
use crate::{JointSummary, Summary};

/// The text shows the correlations of up to so many formulas.
const FEW: usize = 4;

/// The draws on a lattice that are tried first.
const FIRST_DRAWS: usize = 1024;

/// No mean or standard deviation of a function is known better than to this share of the latter.
const LEAST_DOUBT: f64 = 1e-4;

/// A formula that has no value with more than this probability gets a warning.
const WORTH_A_WARNING: f64 = 1e-5;

const MEDIAN: &str = "Where the tails are too heavy for a u, the value is the median.";

/// What a formula can name.
struct Quantity {
    names: Vec<String>,
    draws: Vec<f64>,
    /// The greater error of its mean and its standard deviation, as a share of the latter; `None` if it has none.
    doubt: Option<f64>,
    /// How wide it is, if rounding may have blurred its draws.
    spread: f64,
}

struct Derived {
    name: String,
    formula: String,
    of: &'static str,
    summary: Summary,
    /// With each formula.
    correlations: Vec<Figure>,
}

pub fn table(finished: &Finished, warnings: &mut Warnings) -> Result<Option<Table<'static>>> {
    let Finished { settings, fit, .. } = *finished;
    let (formulas, digits) = (&settings.certificate.formulas, settings.digits());
    let Some((reference, consensus)) = finished.reference().filter(|_| !formulas.is_empty()) else {
        return Ok(None);
    };
    let law = reference.law()?;
    let mut rows = derive(finished, "reference value", (&law, consensus), warnings)?;
    if let Some(prediction) = &fit.prediction {
        let law = reference.derived()?.prediction()?.whole_law()?;
        rows.extend(derive(finished, "new laboratory", (&law, prediction), warnings)?);
    }
    let stated = move |row: &Derived| Number::stated(&row.summary, None, digits);
    let has_median = rows.iter().any(|row| row.summary.sd.is_none());
    let mut table = Rows::new("Functions of the reference value", Seen::Always, rows);
    if settings.model.separately {
        table.outcome(finished.labels, |_| 0);
    }
    table
        .text("name", "", |row| row.name.clone())
        .headed("quantity")
        .text("of", "what it is a function of", |row| row.of.to_owned())
        .seen(if fit.prediction.is_some() { Seen::Always } else { Seen::Data })
        .estimate("value", stated)
        .interval(settings.results.interval_words(), stated)
        .text("estimate", "what the value is", |row| {
            if row.summary.sd.is_some() { "mean" } else { "median" }.into()
        })
        .seen(Seen::Data)
        .text("formula", "", |row| row.formula.clone())
        .seen(Seen::Data)
        .note(has_median.then(|| MEDIAN.to_owned()));
    for (k, (name, _)) in formulas.iter().enumerate().filter(|_| formulas.len() > 1) {
        table
            .number(format!("r_{name}"), "correlation", move |row| Number::decimals(row.correlations[k], 2))
            .headed(format!("r({name})"))
            .seen(if formulas.len() <= FEW { Seen::Always } else { Seen::Saved });
    }
    let constants = settings.given("constant").iter().cloned();
    let definitions =
        formulas.iter().map(|(name, formula)| format!("{name} = {}", formula.text)).chain(constants);
    Ok(table.note(Vec::from_iter(definitions).join("; ") + ".").table())
}

fn derive(
    finished: &Finished,
    of: &'static str,
    (law, joint): (&WholeLaw, &JointSummary),
    warnings: &mut Warnings,
) -> Result<Vec<Derived>> {
    let (formulas, coverage) =
        (&finished.settings.certificate.formulas, finished.settings.results.coverage()?);
    let (sample, known, laws) = propagate_enough(finished, law, joint)?;
    let (first, mut rows) = (known.len() - formulas.len(), Vec::new());
    for (((name, formula), law), Quantity { draws, .. }) in formulas.iter().zip(laws).zip(&known[first..]) {
        let summary = law.reported(coverage)?;
        require_digits("the result", summary.spread, summary.median.value)
            .map_err(|error| at(error, name))?;
        if probability(draws, &sample.weights, f64::is_nan) > WORTH_A_WARNING {
            let message =
                format!("{name:?} is not defined on a few draws in the far tails, which are left out.");
            warnings.add([Warning::new(WarningKind::FarTail, message)]);
        }
        let (name, formula) = (name.clone(), formula.text.clone());
        rows.push(Derived { name, formula, of, summary, correlations: Vec::new() });
    }
    for (i, j) in (0..rows.len()).flat_map(|i| (0..=i).map(move |j| (i, j))) {
        crate::progress::work(20 * sample.weights.len())?;
        let r = match [i, j].iter().all(|&k| rows[k].summary.sd().is_some_and(|u| u > 0.0)) {
            true if i == j => 1.0.into(),
            true => sample.correlation([i, j].map(|k| (&known[first + k].draws[..], &rows[k].summary))),
            false => Figure::NONE,
        };
        rows[i].correlations.push(r);
        rows[j].correlations.extend((i != j).then_some(r));
    }
    Ok(rows)
}

fn at(error: Error, formula: &str) -> Error {
    error.at(format!("--derive {formula:?}"))
}

/// The draws of the inputs and then of the formulas, with the laws of those. A lattice is made larger until its figures are
/// about as good as those of the independent draws that were asked for, or it has as many.
fn propagate_enough(
    finished: &Finished,
    law: &WholeLaw,
    joint: &JointSummary,
) -> Result<(Sample, Vec<Quantity>, Vec<Propagated>)> {
    let (asked, coverage) = (&finished.settings.certificate, finished.settings.results.coverage()?);
    let (uncertain, most) =
        (asked.constants.iter().filter(|(_, [_, u])| *u > 0.0).count(), finished.draws()?);
    let ends = coverage.interval.ends(coverage.level)?.filter(|_| law.has_lattice(uncertain));
    let mut count = if ends.is_some() { FIRST_DRAWS } else { most };
    loop {
        let mut sample = finished.sample(law, joint, uncertain, count)?;
        let (mut known, mut laws) = (inputs(finished, &mut sample, law, joint)?, Vec::new());
        for (name, formula) in &asked.formulas {
            let (draws, own) =
                propagate(finished, formula, &known, &sample).map_err(|error| at(error, name))?;
            let doubt = own.sd().and(least_doubt(formula, &known));
            known.push(Quantity { names: vec![name.clone()], draws, doubt, spread: 0.0 });
            laws.push(own);
        }
        // The least of several cautious estimates is far too low, so a third will do.
        let lack = |ends: (f64, f64)| laws.iter().map(move |own| most as f64 / 3.0 / own.worth(ends.into()));
        let lack = ends.into_iter().flat_map(lack).fold(0.0, f64::max);
        if lack <= 1.0 || sample.weights.len() > most {
            return Ok((sample, known, laws));
        }
        // The worth of a lattice grows about as the power 3/2 of its size.
        count = (((sample.weights.len() - 1) as f64 * libm::cbrt(lack * lack).max(2.0)) as usize).min(most);
    }
}

/// The outcomes, whose draws it takes from the sample, and the constants.
fn inputs(
    finished: &Finished,
    sample: &mut Sample,
    law: &WholeLaw,
    joint: &JointSummary,
) -> Result<Vec<Quantity>> {
    let (&Finished { spec, settings, labels, .. }, count) = (finished, sample.weights.len());
    let (asked, mut known) = (&settings.certificate, Vec::new());
    let is_name = |name: &str| labels.outcomes.iter().any(|(own, _)| own == name);
    if let Some(name) = asked.names().find(|name| is_name(name)) {
        refuse!(InvalidArgument, "{name:?} is an outcome. Give the formula or the constant another name.");
    }
    let mut columns = std::mem::take(&mut sample.columns).into_iter();
    for (j, mut draws) in (0..spec.outcomes()).zip(&mut columns) {
        let (origin, summary) = (spec.with_origin(j, 0.0), &joint.summaries[j]);
        // The draws of an exact value differ by their rounding, which would pass for a heavy tail.
        if summary.sd() == Some(0.0) {
            draws.fill(summary.estimate().value);
        }
        draws.iter_mut().for_each(|value| *value += origin);
        // Among separate outcomes, a name or a number would stand for one of the others as well.
        let mut names = match settings.model.separately {
            true => Vec::new(),
            false => vec![labels.outcomes[j].0.clone(), format!("x{}", j + 1)],
        };
        names.extend((spec.outcomes() == 1).then(|| "x".to_owned()));
        names.retain(|name| {
            *name == labels.outcomes[j].0 || !(is_name(name) || asked.names().any(|own| own == name))
        });
        names.dedup();
        let doubt = |sd: Figure| (sd.error.max(summary.estimate().error) / sd.value).max(0.0);
        let doubt = summary.sd.filter(|_| law.has_variance(j)).map(doubt);
        known.push(Quantity { names, spread: summary.spread, draws, doubt });
    }
    for (name, [value, u]) in asked.constants.iter().cloned().chain([("pi".into(), [PI, 0.0])]) {
        let mut draws =
            (u > 0.0).then(|| columns.next()).flatten().map_or_else(|| memory::filled(0.0, count), Ok)?;
        draws.iter_mut().for_each(|z| *z = value + u * *z);
        known.push(Quantity { names: vec![name], draws, doubt: Some(0.0), spread: 0.0 });
    }
    Ok(known)
}

fn propagate(
    finished: &Finished,
    formula: &Formula,
    known: &[Quantity],
    sample: &Sample,
) -> Result<(Vec<f64>, Propagated)> {
    let draws = |name: &str| match find(known, name) {
        Some(quantity) => require_digits(&format!("{name:?}"), quantity.spread, quantity.draws[0])
            .map(|()| &quantity.draws[..]),
        None => {
            let quoted = |name: &String| if is_plain_name(name) { name.clone() } else { format!("'{name}'") };
            let names =
                Vec::from_iter(known.iter().flat_map(|quantity| &quantity.names).map(quoted)).join(", ");
            let advice = match finished.settings.model.separately {
                true => {
                    "With --separately, x is each outcome in turn; a formula of several needs a joint fit."
                }
                false => "Check its spelling, or give it as a --constant.",
            };
            refuse!(InvalidArgument, "{name:?} is not known; the names are {names}. {advice}")
        }
    };
    let result = formula.evaluate(draws, &sample.weights)?;
    let doubt = least_doubt(formula, known).filter(|_| !result.has_pole);
    Propagated::new(sample, &result.values, doubt).map(|law| (result.values, law))
}

fn find<'a>(known: &'a [Quantity], name: &str) -> Option<&'a Quantity> {
    known.iter().find(|quantity| quantity.names.iter().any(|own| own == name))
}

/// The u of a function is known no better than those of its arguments, and it has none if one of them has none.
fn least_doubt(formula: &Formula, known: &[Quantity]) -> Option<f64> {
    formula.names().try_fold(LEAST_DOUBT, |doubt, name| Some(find(known, name)?.doubt?.max(doubt)))
}
