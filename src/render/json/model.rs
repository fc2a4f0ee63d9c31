//! The model in full. Studies and outcomes count from 1.

use super::value::{Json, object};
use crate::analysis::Analysis;
use crate::lists::Listed;
use crate::model::spec::Cell;
use crate::record::REPEATS;
use crate::settings::Choice;
use crate::{EquivalenceLaw, Spec, Structure};

/// A part that the model lacks is `null` or empty.
pub fn model(analysis: &Analysis) -> Json<'_> {
    let (spec, estimator) = (&analysis.spec, analysis.settings.results.estimator);
    let ((family, dof, shape), (effects, effects_dof)) =
        (spec.family().as_settings(), spec.effects().as_settings());
    let has_scale = analysis.has_prior_scale() && analysis.separate.is_empty();
    let instability = spec.instability().ok().flatten().filter(|_| analysis.separate.is_empty());
    let shares = spec.own_shares().ok().filter(|_| analysis.fits_with_dof()).unwrap_or_default();
    object! {
        "prior": spec.prior().name(),
        "family": family,
        "dof": dof,
        "shape": shape,
        "scale_convention": spec.scale_convention().name(),
        "estimator": estimator.name,
        "separately": analysis.settings.model.separately,
        "tau_scale": spec.tau_scale().ok().filter(|_| has_scale),
        "lkj": (has_scale && spec.structure() == Structure::Unstructured).then(|| spec.lkj()),
        "structure": spec.structure().name(),
        "positions": (spec.structure() == Structure::Exponential).then(|| spec.positions()),
        "effects": effects,
        "effects_dof": effects_dof,
        "use_dof": analysis.fits_with_dof(),
        "ignore_dof": spec.ignores_dof(),
        "own_shares": Json::list(shares.into_iter().map(own_share)),
        "instability": instability.as_ref().map(|all| all.iter().map(|one| one.omega).listed()),
        "instability_dof": instability.map(|all| all.iter().map(|one| one.dof).listed()),
        "preset": spec.preset().map(Choice::name),
        "equivalence": if estimator.is_posterior() { spec.equivalence_law() } else { EquivalenceLaw::Residual }.name(),
        "repeats": REPEATS.iter().find(|(repeats, _)| *repeats == spec.repeats()).map(|(_, name)| *name),
        "covariates": covariates(spec),
        "empty_levels": Json::list(spec.empty_levels().map(empty_level)),
        "between": Json::list(spec.correlations().map(correlation)),
        "shared_sources": shared_sources(spec),
        "uncertainty_terms": terms(spec),
    }
}

fn covariates(spec: &Spec) -> Json<'_> {
    Json::list((0..spec.covariates()).map(|k| {
        object! {
            "name": spec.covariate_name(k).ok(),
            "reference_point": spec.reference_point(k).ok(),
            "values": Json::list(spec.covariate_values(k).unwrap_or_default().iter().copied()),
        }
    }))
}

fn empty_level<'a>((name, values): (&'a str, &'a [f64])) -> Json<'a> {
    object! {"name": name, "values": Json::list(values.iter().copied())}
}

fn own_share<'a>((studies, c): (Vec<usize>, f64)) -> Json<'a> {
    object! {"studies": Json::list(studies.into_iter().map(|study| study + 1)), "c": c}
}

fn correlation<'a>(([a, b], r): ([Cell; 2], f64)) -> Json<'a> {
    object! {"study": a.study + 1, "outcome": a.outcome + 1, "other": b.study + 1, "other_outcome": b.outcome + 1, "r": r}
}

fn terms(spec: &Spec) -> Json<'_> {
    let all = (0..spec.outcomes()).flat_map(|j| spec.terms[j].iter().map(move |term| (j + 1, term)));
    Json::list(all.map(|(outcome, term)| object! {"outcome": outcome, "source": &term.source[..], "u": term.u, "percent": term.is_percent}))
}

fn shared_sources(spec: &Spec) -> Json<'_> {
    let parts = spec.sources().flat_map(|(source, parts)| parts.map(move |part| (source, part)));
    Json::list(parts.map(|(source, (at, u))| object! {"source": source, "study": at.study + 1, "outcome": at.outcome + 1, "u": u}))
}
