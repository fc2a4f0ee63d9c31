//! The model in full. Studies and outcomes count from 1.

use serde_json::{Value, json};

use crate::analysis::Analysis;
use crate::model::spec::Cell;
use crate::settings::Choice;
use crate::{EquivalenceLaw, Repeats, Spec, Structure};

/// A part that the model lacks is `null` or empty.
pub fn model(analysis: &Analysis) -> Value {
    let (spec, estimator) = (&analysis.spec, analysis.settings.results.estimator);
    let ((family, dof, shape), (effects, effects_dof)) =
        (spec.family().as_settings(), spec.effects().as_settings());
    let has_scale = analysis.has_prior_scale() && analysis.separate.is_empty();
    json!({
        "prior": spec.prior().name(),
        "family": family,
        "dof": dof,
        "shape": shape,
        "scale_convention": spec.scale_convention().name(),
        "estimator": estimator.name(),
        "separately": analysis.settings.model.separately,
        "tau_scale": spec.tau_scale().ok().filter(|_| has_scale),
        "lkj": (has_scale && spec.structure() == Structure::Unstructured).then(|| spec.lkj()),
        "structure": spec.structure().name(),
        "positions": (spec.structure() == Structure::Exponential).then(|| spec.positions()),
        "effects": effects,
        "effects_dof": effects_dof,
        "use_dof": spec.use_dof(),
        "preset": spec.preset().map(Choice::name),
        "equivalence": estimator.map_or(spec.equivalence_law(), |_| EquivalenceLaw::Residual).name(),
        "repeats": match spec.repeats() {
            Repeats::Refused => None,
            Repeats::Independent => Some("independent"),
            Repeats::SameLaboratory => Some("same-laboratory"),
        },
        "covariates": covariates(spec),
        "between": spec.correlations().map(correlation).collect::<Value>(),
        "shared_sources": shared_sources(spec),
    })
}

fn covariates(spec: &Spec) -> Value {
    let entry = |k| {
        json!({
            "name": spec.covariate_name(k).ok(),
            "reference_point": spec.reference_point(k).ok(),
            "values": spec.covariate_values(k).ok(),
        })
    };
    (0..spec.covariates()).map(entry).collect()
}

fn correlation(([a, b], r): ([Cell; 2], f64)) -> Value {
    json!({"study": a.study + 1, "outcome": a.outcome + 1, "other": b.study + 1, "other_outcome": b.outcome + 1, "r": r})
}

fn shared_sources(spec: &Spec) -> Value {
    let parts = spec.sources().flat_map(|(source, parts)| parts.map(move |part| (source, part)));
    parts.map(|(source, (at, u))| json!({"source": source, "study": at.study + 1, "outcome": at.outcome + 1, "u": u})).collect()
}
