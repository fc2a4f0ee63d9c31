//! The reference value with its correlations and regions, and the true value of a new laboratory.

use super::part::always_if;
use super::summary::tau_over_u;
use crate::analysis::Analysis;
use crate::lists::Listed;
use crate::model::study::enumerate;
use crate::numeric::figure::Figure;
use crate::reference::Kind;
use crate::tabular::rounding::{Rounding, decimals, percent};
use crate::tabular::{Number, Rows, Seen, Table};
use crate::{Effects, JointSummary};

/// The significant digits of a prior's scale. The record has them all.
const SCALE_DIGITS: u32 = 3;

const MEDIAN: &str = "Where too few laboratories leave no u, the value is the posterior median.";

/// A row for each outcome of a result that is fit for a certificate.
fn certified<'a>(part: &'a Analysis, title: &str, joint: Option<&'a JointSummary>) -> Rows<'a, usize> {
    let digits = part.settings.digits();
    let stated = move |&j: &usize| {
        joint.map_or([Number::NONE; 4], |joint| {
            Number::stated(&joint.summaries[j], part.spec.origins[j], digits)
        })
    };
    let standard = move |j: usize| Figure::from(joint.and_then(|joint| joint.summaries[j].sd));
    let expanded = move |j: usize| Figure::from(joint.map(|joint| joint.expanded[j]));
    let share = move |j: usize, of: Figure| {
        Number::significant(joint.map(|joint| part.relative(j, of, joint.estimate()[j])), digits)
    };
    let is_median = joint.is_some_and(|joint| joint.standard_uncertainty().contains(&None));
    let mut rows = Rows::new(title, Seen::Always, (0..part.spec.outcomes()).listed());
    rows.outcome(part.labels(), |&j| j)
        .estimate("value", stated)
        .number("U", "expanded uncertainty of each outcome alone", move |&j| {
            joint.map_or(Number::NONE, |all| {
                Number::rounded(expanded(j), Rounding::of(&all.summaries[j], digits))
            })
        })
        .headed(format!("U ({})", part.coverage()))
        .number("k", "U / u", move |&j| Number::ratio(expanded(j).times(standard(j).value.recip())))
        .interval(part.settings.results.interval_words(), stated)
        .number("u_rel", "u over the magnitude of the value", move |&j| share(j, standard(j)))
        .headed("relative u")
        .seen(Seen::Saved)
        .number("U_rel", "the same of U", move |&j| share(j, expanded(j)))
        .headed("relative U")
        .seen(Seen::Saved)
        .note(is_median.then(|| MEDIAN.to_owned()));
    rows
}

pub fn reference_value(part: &Analysis) -> Option<Table<'_>> {
    let (fit, digits, is_split) = (part.fit(), part.settings.digits(), part.is_split());
    let kind = fit.map_or(part.settings.kind(&part.spec), |fit| fit.kind);
    let tau = move |j: usize| Figure::from(fit.and_then(|fit| fit.tau(j)).map(|tau| tau.median));
    let scales = part.spec.tau_scale().ok().filter(|_| fit.is_some() && part.has_prior_scale());
    let at = fit.map(|_| part.own_point()).unwrap_or_default();
    let correlation = fit
        .and_then(|fit| fit.consensus.as_ref()?.correlations.as_ref())
        .filter(|all| all.len() == 4 && !is_split);
    let are_medians = kind.is_posterior()
        && part.settings.reference.values.is_empty()
        && (0..part.spec.outcomes()).all(|j| part.mu(j).is_some_and(|mu| mu.sd.is_none()));
    let what = match (kind.is_posterior(), part.spec.effects()) {
        (true, Effects::Student { .. }) => "the dark uncertainty, as the scale of the laboratories' t",
        (true, _) => "the dark uncertainty",
        (false, _) => "the dark uncertainty, taken as known",
    };
    certified(part, "Reference value", fit.and_then(|fit| fit.consensus.as_ref()))
        .number("tau", what, move |&j| part.size(j, tau(j), digits))
        .headed(if kind.is_posterior() { "τ (median)" } else { "τ" })
        .seen(always_if(kind.has_tau, Seen::Data))
        .text("estimate", "what the value is", move |&j| match part.mu(j) {
            Some(_) if part.settings.reference.values.of(&part.spec, j).is_some() => "given".to_owned(),
            Some(mu) if kind.is_posterior() => {
                format!("posterior {}", if mu.sd.is_some() { "mean" } else { "median" })
            }
            Some(_) => kind.name.to_owned(),
            None => String::new(),
        })
        .seen(Seen::Data)
        .test(part, always_if(is_split && part.spec.outcomes() == 1, Seen::Data))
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

fn what_it_is(part: &Analysis, kind: &Kind) -> String {
    let (asked, outcomes) = (&part.settings.reference, &part.labels().outcomes);
    let given = asked.given(&part.spec).iter().map(|given| outcomes[given.outcome].0.clone()).listed();
    if asked.is_link(&part.spec) {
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

pub fn prediction(part: &Analysis) -> Option<Table<'_>> {
    certified(part, "True value of a new laboratory", Some(part.fit()?.prediction.as_ref()?)).table()
}

pub fn correlation(part: &Analysis) -> Option<Table<'_>> {
    let p = part.spec.outcomes();
    let entries = part.fit()?.consensus.as_ref()?.correlations.as_ref().filter(|_| p > 1)?;
    let names = &part.labels().outcomes;
    // That of two stands below the reference value, and a large matrix is for programs.
    let seen = always_if((3..=6).contains(&p) && !part.is_split(), Seen::Verbose);
    let mut rows = Rows::new("Correlations of the reference values", seen, (0..p).listed());
    rows.text("outcome", "", |&i| names[i].0.clone());
    for (j, (name, _)) in names.iter().enumerate() {
        rows.number(name.clone(), "", move |&i| Number::decimals(entries[i * p + j], 3));
    }
    rows.table()
}

pub fn regions(part: &Analysis) -> Option<Table<'_>> {
    let fit = part.fit().filter(|_| part.spec.outcomes() > 1)?;
    let results = [("reference value", &fit.consensus), ("new laboratory", &fit.prediction)];
    let rows = results.into_iter().filter_map(|(name, joint)| {
        let joint = joint.as_ref().filter(|joint| joint.correlations.is_some())?;
        Some((name, joint.regions.as_ref()?))
    });
    let level = percent(part.settings.results.level);
    let title = format!("Coverage factors of the {level} regions of all outcomes together");
    Rows::new(&title, Seen::Verbose, rows.listed())
        .text("result", "", |(name, _)| (*name).to_owned())
        .number("ellipsoid", "k in the metric of the covariance matrix", |(_, regions)| {
            Number::ratio(regions.ellipsoid)
        })
        .number("rectangle", "k on the u of each outcome", |(_, regions)| Number::ratio(regions.rectangle))
        .table()
}
