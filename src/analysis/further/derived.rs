//! Functions of the reference value, and of the true value of a new laboratory.

use std::f64::consts::PI;

use rand::RngExt;
use rand_distr::StandardNormal;

use super::finished::Finished;
use crate::analysis::warnings::Warnings;
use crate::error::{Result, Warning, WarningKind, refuse};
use crate::formula::{Formula, is_plain_name, require_digits};
use crate::inference::{Propagated, Sample, WholeLaw};
use crate::numeric::exact::Exact;
use crate::numeric::figure::Figure;
use crate::numeric::memory;
use crate::numeric::random::{Purpose, stream};
use crate::tabular::rounding::Rounding;
use crate::tabular::{Number, Rows, Seen, Table};
use crate::{JointSummary, Summary};

/// The text shows the correlations of up to so many formulas.
const FEW: usize = 4;

/// What a formula can name.
struct Quantity {
    names: Vec<String>,
    draws: Vec<f64>,
    /// The relative error of its standard deviation; `None` if it has none.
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
    let rounding =
        move |row: &Derived| Rounding::of_result(row.summary.median.value, row.summary.spread, digits);
    let both = move |row: &Derived| {
        rounding(row).above_noise(row.summary.estimate().error.max(Figure::from(row.summary.sd).error))
    };
    let has_median = rows.iter().any(|row| row.summary.sd.is_none());
    let mut table = Rows::new("Functions of the reference value", Seen::Always, rows);
    if settings.model.separately {
        table = table.outcome(finished.labels, |_| 0);
    }
    let table = table
        .text("name", "", |row| row.name.clone())
        .headed("quantity")
        .text("of", "what it is a function of", |row| row.of.to_owned())
        .seen(if fit.prediction.is_some() { Seen::Always } else { Seen::Data })
        .number("value", "", move |row| Number::rounded(row.summary.estimate(), both(row)))
        .number("u", "standard uncertainty", move |row| Number::rounded(row.summary.sd, both(row)))
        .interval(settings.results.interval_words(), move |row| {
            row.summary.ends.map(|end| Number::rounded(end, rounding(row).for_ends(row.summary.ends)))
        })
        .text("estimate", "what the value is", |row| {
            if row.summary.sd.is_some() { "mean" } else { "median" }.into()
        })
        .seen(Seen::Data)
        .text("formula", "", |row| row.formula.clone())
        .seen(Seen::Data)
        .note(
            has_median.then(|| "Where the tails are too heavy for a u, the value is the median.".to_owned()),
        );
    let correlated = formulas.iter().enumerate().filter(|_| formulas.len() > 1);
    let table = correlated.fold(table, |table, (k, (name, _))| {
        table
            .number(format!("r_{name}"), "correlation", move |row| Number::decimals(row.correlations[k], 2))
            .headed(format!("r({name})"))
            .seen(if formulas.len() <= FEW { Seen::Always } else { Seen::Saved })
    });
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
    let mut sample = finished.sample(law, joint)?;
    let mut known = inputs(finished, &mut sample, law, joint)?;
    let (first, mut rows) = (known.len(), Vec::new());
    for (name, formula) in &finished.settings.certificate.formulas {
        let (draws, summary) = propagate(finished, formula, &known, &sample)
            .map_err(|error| error.at(format!("--derive {name:?}")))?;
        if draws[1..].iter().any(|value| value.is_nan()) {
            let message =
                format!("{name:?} is not defined on a few draws in the far tails, which are left out.");
            warnings.add([Warning::new(WarningKind::FarTail, message)]);
        }
        let doubt = summary.sd.map(|_| 0.0).and(least_doubt(formula, &known));
        known.push(Quantity { names: vec![name.clone()], draws, doubt, spread: 0.0 });
        rows.push(Derived {
            name: name.clone(),
            formula: formula.text.clone(),
            of,
            summary,
            correlations: Vec::new(),
        });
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

/// The outcomes, whose draws it takes from the sample, and the constants.
fn inputs(
    finished: &Finished,
    sample: &mut Sample,
    law: &WholeLaw,
    joint: &JointSummary,
) -> Result<Vec<Quantity>> {
    let (&Finished { spec, settings, labels, options, .. }, count) = (finished, sample.weights.len());
    let (asked, mut known) = (&settings.certificate, Vec::new());
    let is_name = |name: &str| labels.outcomes.iter().any(|(own, _)| own == name);
    if let Some(name) = asked.names().find(|name| is_name(name)) {
        refuse!(InvalidArgument, "{name:?} is an outcome. Give the formula or the constant another name.");
    }
    for (j, mut draws) in std::mem::take(&mut sample.outcomes).into_iter().enumerate() {
        let (origin, summary) = (spec.origins[j].map_or(0.0, Exact::to_double), &joint.summaries[j]);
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
        let doubt = summary.sd.filter(|_| law.has_variance(j)).map(|sd| (sd.error / sd.value).max(0.0));
        known.push(Quantity { names, spread: summary.spread, draws, doubt });
    }
    for (index, (name, [value, u])) in
        (0..).zip(asked.constants.iter().cloned().chain([("pi".into(), [PI, 0.0])]))
    {
        let mut rng = stream(options.seed(), Purpose::Constant, index);
        let mut draw = |i: usize| {
            if i == 0 || u == 0.0 { value } else { value + u * rng.sample::<f64, _>(StandardNormal) }
        };
        let draws = memory::collect((0..count).map(&mut draw))?;
        known.push(Quantity { names: vec![name], draws, doubt: Some(0.0), spread: 0.0 });
    }
    Ok(known)
}

fn propagate(
    finished: &Finished,
    formula: &Formula,
    known: &[Quantity],
    sample: &Sample,
) -> Result<(Vec<f64>, Summary)> {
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
    let summary =
        Propagated::new(sample, &result.values, doubt)?.reported(finished.settings.results.coverage()?)?;
    require_digits("the result", summary.spread, summary.median.value)?;
    Ok((result.values, summary))
}

fn find<'a>(known: &'a [Quantity], name: &str) -> Option<&'a Quantity> {
    known.iter().find(|quantity| quantity.names.iter().any(|own| own == name))
}

/// The u of a function is known no better than those of its arguments, and it has none if one of them has none.
fn least_doubt(formula: &Formula, known: &[Quantity]) -> Option<f64> {
    formula.names().try_fold(0.0, |doubt, name| Some(find(known, name)?.doubt?.max(doubt)))
}
