//! The reference value with its correlations and regions, and the true value of a new laboratory.

use super::part::{Part, always_if, relative, rounding};
use super::summary::tau_over_u;
use crate::model::study::enumerate;
use crate::numeric::figure::Figure;
use crate::reference::Kind;
use crate::tabular::rounding::{decimals, percent};
use crate::tabular::{Number, Rows, Seen, Table};
use crate::{Effects, JointSummary};

/// The significant digits of a prior's scale. The record has them all.
const SCALE_DIGITS: u32 = 3;

const MEDIAN: &str = "Where too few laboratories leave no u, the value is the posterior median.";

/// A row for each outcome of a result that is fit for a certificate.
fn certified<'a>(part: Part<'a>, title: &str, joint: Option<&'a JointSummary>) -> Rows<'a, usize> {
    let digits = part.settings.digits();
    let value = move |&j: &usize| Some((&joint?.summaries[j], part.spec.origins[j]));
    let standard = move |j: usize| Figure::from(joint.and_then(|joint| joint.summaries[j].sd));
    let expanded = move |j: usize| Figure::from(joint.map(|joint| joint.expanded[j]));
    let share = move |j: usize, of: Figure| {
        let estimate = joint.map_or(f64::NAN, |joint| joint.estimate()[j]);
        Number::significant(relative(of, estimate, part.spec.origins[j]), digits)
    };
    let is_median = joint.is_some_and(|joint| joint.standard_uncertainty().contains(&None));
    Rows::new(title, Seen::Always, 0..part.spec.outcomes())
        .outcome(part.labels(), |&j| j)
        .estimate("value", part, value)
        .number("U", "expanded uncertainty of each outcome alone", move |&j| {
            value(&j)
                .map_or(Number::NONE, |(summary, _)| Number::rounded(expanded(j), rounding(summary, digits)))
        })
        .headed(format!("U ({})", part.analysis.coverage()))
        .number("k", "U / u", move |&j| Number::ratio(expanded(j).times(standard(j).value.recip())))
        .ends(part, value)
        .number("u_rel", "u over the magnitude of the value", move |&j| share(j, standard(j)))
        .headed("relative u")
        .seen(Seen::Saved)
        .number("U_rel", "the same of U", move |&j| share(j, expanded(j)))
        .headed("relative U")
        .seen(Seen::Saved)
        .note(is_median.then(|| MEDIAN.to_owned()))
}

pub fn reference_value(part: Part) -> Option<Table> {
    let (fit, digits, is_split) = (part.fit, part.settings.digits(), part.analysis.is_split());
    let kind = fit.map_or(part.settings.kind(part.spec), |fit| fit.kind);
    let tau = move |j: usize| Figure::from(fit.and_then(|fit| fit.tau(j)).map(|tau| tau.median));
    let scales = part.spec.tau_scale().ok().filter(|_| fit.is_some() && part.analysis.has_prior_scale());
    let at = fit.map(|_| part.reference_point()).unwrap_or_default();
    let correlation = fit
        .and_then(|fit| fit.consensus.as_ref()?.correlations.as_ref())
        .filter(|all| all.len() == 4 && !is_split);
    let are_medians = kind.is_posterior()
        && part.settings.reference.values.is_empty()
        && (0..part.spec.outcomes()).all(|j| fit.and_then(|fit| fit.mu(j)).is_some_and(|mu| mu.sd.is_none()));
    let what = match (kind.is_posterior(), part.spec.effects()) {
        (true, Effects::Student { .. }) => "the dark uncertainty, as the scale of the laboratories' t",
        (true, _) => "the dark uncertainty",
        (false, _) => "the dark uncertainty, taken as known",
    };
    let rows = certified(part, "Reference value", fit.and_then(|fit| fit.consensus.as_ref()))
        .number("tau", what, move |&j| part.size(j, tau(j), digits))
        .headed(if kind.is_posterior() { "τ (median)" } else { "τ" })
        .seen(always_if(kind.has_tau, Seen::Data))
        .text("estimate", "what the value is", move |&j| match fit.and_then(|fit| fit.mu(j)) {
            Some(_) if part.settings.reference.values.of(part.spec, j).is_some() => "given".to_owned(),
            Some(mu) if kind.is_posterior() => {
                format!("posterior {}", if mu.sd.is_some() { "mean" } else { "median" })
            }
            Some(_) => kind.name.to_owned(),
            None => String::new(),
        })
        .seen(Seen::Data);
    rows.test(part, always_if(is_split && part.spec.outcomes() == 1, Seen::Data))
        .number("scale", "that of the prior on τ", move |&j| {
            part.size(j, scales.as_ref().map(|all| all[j]).into(), SCALE_DIGITS)
        })
        .seen(always_if(is_split, Seen::Saved))
        .note((!at.is_empty() && !is_split).then(|| format!("It holds at {at}.")))
        .text("at", "the covariates at which the value holds", move |_| at.clone())
        .seen(always_if(is_split, Seen::Data))
        .integer("n", "included laboratories", move |&j| Some(fit?.laboratories[j]))
        .seen(always_if(is_split, Seen::Saved))
        .number("tau/u", "τ over the median of the stated uncertainties", move |&j| {
            Number::significant(tau_over_u(part, j), 2)
        })
        .headed("τ / u")
        .seen(if kind.has_tau { Seen::Verbose } else { Seen::Data })
        .verdict("refused", "", ["refused", ""], move |_| Some(fit.is_none()))
        .headed("")
        .note((!are_medians).then(|| what_it_is(part, kind)))
        .note(correlation.map(|all| format!("The correlation of the two is {}.", decimals(all[1], 3))))
        .table()
}

fn what_it_is(part: Part, kind: &Kind) -> String {
    let (asked, outcomes) = (&part.settings.reference, &part.labels().outcomes);
    let given: Vec<String> =
        asked.given(part.spec).iter().map(|given| outcomes[given.outcome].0.clone()).collect();
    if (1..outcomes.len()).contains(&given.len()) {
        return format!(
            "The value of {} is given. Any other is linked to it through the laboratories that report both, and the rest \
             count as excluded.",
            enumerate(&given)
        );
    }
    let is_corrected = asked.knapp_hartung && kind.takes_knapp_hartung;
    format!(
        "{} value is {}{}.",
        if given.is_empty() && !asked.values.is_empty() { "Where none is given, the" } else { "The" },
        kind.words,
        if is_corrected { ", with Knapp and Hartung's u and Student's t" } else { "" }
    )
}

pub fn prediction(part: Part) -> Option<Table> {
    certified(part, "True value of a new laboratory", Some(part.fit?.prediction.as_ref()?)).table()
}

pub fn correlation(part: Part) -> Option<Table> {
    let p = part.spec.outcomes();
    let entries = part.fit?.consensus.as_ref()?.correlations.as_ref().filter(|_| p > 1)?;
    let names = &part.labels().outcomes;
    // That of two stands below the reference value, and a large matrix is for programs.
    let seen = always_if((3..=6).contains(&p) && !part.analysis.is_split(), Seen::Verbose);
    let rows = Rows::new("Correlations of the reference values", seen, 0..p)
        .text("outcome", "", |&i| names[i].0.clone());
    (0..p)
        .fold(rows, |rows, j| {
            rows.number(names[j].0.clone(), "", move |&i| Number::decimals(entries[i * p + j], 3))
        })
        .table()
}

pub fn regions(part: Part) -> Option<Table> {
    let fit = part.fit.filter(|_| part.spec.outcomes() > 1)?;
    let results = [("reference value", &fit.consensus), ("new laboratory", &fit.prediction)];
    let rows = results.into_iter().filter_map(|(name, joint)| {
        let joint = joint.as_ref().filter(|joint| joint.correlations.is_some())?;
        Some((name, joint.regions.as_ref()?))
    });
    let level = percent(part.settings.results.level);
    let title = format!("Coverage factors of the {level} regions of all outcomes together");
    Rows::new(title, Seen::Verbose, rows)
        .text("result", "", |(name, _)| (*name).to_owned())
        .number("ellipsoid", "k in the metric of the covariance matrix", |(_, regions)| {
            Number::ratio(regions.ellipsoid)
        })
        .number("rectangle", "k on the u of each outcome", |(_, regions)| Number::ratio(regions.rectangle))
        .table()
}
