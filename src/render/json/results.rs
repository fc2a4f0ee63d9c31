//! The results.

use crate::{Consistency, Estimate, Method, Spec, Study, Variable, Weight};
use serde_json::{Map, Value, json};

use super::value::{long_array, matrix};
use crate::analysis::Analysis;
use crate::analysis::difference::Difference;
use crate::analysis::equivalence::Degree;
use crate::analysis::figures::{Figures, Noisy};
use crate::analysis::fit::Fit;
use crate::analysis::vector::Vector;
use crate::settings::Choice;

pub fn variables(fit: &Fit) -> Map<String, Value> {
    fit.variables.iter().map(|(variable, figures)| (variable.to_string(), summary(figures))).collect()
}

fn summary(figures: &Figures) -> Value {
    json!({
        "mean": figures.mean.map(|mean| mean.value),
        "sd": figures.sd.map(|sd| sd.value),
        "median": figures.median.value,
        "lower": figures.lower.value,
        "upper": figures.upper.value,
        "rhat": figures.rhat,
        "ess_bulk": figures.ess_bulk,
        "ess_tail": figures.ess_tail,
        "mcse_mean": figures.mcse_mean,
        "mcse_sd": figures.sd.map(|sd| sd.error),
        "mcse_median": figures.median.error,
        "mcse_lower": figures.lower.error,
        "mcse_upper": figures.upper.error,
    })
}

pub fn method(analysis: &Analysis) -> Value {
    let has_any = |method| analysis.fits().any(|(_, fit)| fit.method == Some(method));
    let method = [Method::Sampling, Method::Quadrature].into_iter().find(|&method| has_any(method));
    analysis.refusal.is_none().then(|| method.map_or("closed-form", Method::name)).into()
}

pub fn consistency(test: Consistency) -> Value {
    json!({
        "chi_squared": test.chi_squared(),
        "dof": test.dof(),
        "p_value": test.p_value(),
        "birge_ratio": test.birge_ratio(),
    })
}

pub fn weights(spec: &Spec, weights: &[Weight]) -> Value {
    let entry = |(study, weight): (&Study, &Weight)| json!({"study": study.label(), "share": weight.share(), "share_without_scales": weight.share_without_scales()});
    long_array(spec.studies().iter().zip(weights).map(entry))
}

pub fn sampling(fit: &Fit) -> Value {
    let Some(run) = fit.run else { return Value::Null };
    json!({
        "chains": run.chains,
        "draws": run.draws,
        "acceptance_rate": run.acceptance_rate,
        "stable": fit.is_stable,
    })
}

pub fn combination((coefficients, figures): &(Vec<f64>, Figures)) -> Value {
    joined(json!({"coefficients": coefficients}), summary(figures))
}

/// Every key is there even if the result was refused.
pub fn vector(vector: Option<&Vector>) -> Value {
    let each = |read: fn(&Figures) -> Value| {
        vector.map(|vector| vector.outcomes.iter().map(read).collect::<Value>())
    };
    let correlation = vector.and_then(|vector| vector.correlation.as_ref());
    json!({
        "estimate": each(|figures| figures.estimate().value.into()),
        "centre": each(|figures| if figures.sd.is_some() { "mean" } else { "median" }.into()),
        "standard": each(|figures| figures.sd.map(|sd| sd.value).into()),
        "lower": each(|figures| figures.lower.value.into()),
        "upper": each(|figures| figures.upper.value.into()),
        "covariance": vector.and_then(|vector| vector.covariance.as_deref()).map(matrix),
        "correlation": correlation.map(|entries| matrix(&entries.iter().map(|r| r.value).collect::<Vec<_>>())),
        "mcse_estimate": each(|figures| figures.estimate().error.into()),
        "mcse_standard": each(|figures| figures.sd.map(|sd| sd.error).into()),
        "mcse_lower": each(|figures| figures.lower.error.into()),
        "mcse_upper": each(|figures| figures.upper.error.into()),
        "mcse_correlation": correlation.map(|entries| matrix(&entries.iter().map(|r| r.error).collect::<Vec<_>>())),
    })
}

pub fn vector_with_regions(result: &Vector) -> Value {
    let regions = result.regions.as_ref().map(|regions| {
        json!({
            "scatter": matrix(&regions.scatter),
            "k_ellipsoid": regions.ellipsoid.value,
            "k_rectangle": regions.rectangle.value,
            "mcse_k_ellipsoid": regions.ellipsoid.error,
            "mcse_k_rectangle": regions.rectangle.error,
        })
    });
    let expanded = |read: fn(Noisy) -> f64| result.expanded.iter().map(|u| u.map(read)).collect::<Value>();
    let more = json!({"expanded": expanded(|u| u.value), "mcse_expanded": expanded(|u| u.error), "regions": regions});
    joined(vector(Some(result)), more)
}

pub fn true_values(spec: &Spec, vectors: &[Option<Vector>]) -> Value {
    let entries = spec.studies().iter().zip(vectors);
    long_array(
        entries.map(|(study, result)| joined(json!({"study": study.label()}), vector(result.as_ref()))),
    )
}

pub fn degrees(spec: &Spec, degrees: &[Degree]) -> Value {
    type Read = fn(&Difference) -> Value;
    const BOTH_WAYS: [(&str, Read); 9] = [
        ("standard", |result| result.standard.iter().map(|u| u.map(|u| u.value)).collect()),
        ("expanded", |result| values(&result.expanded)),
        ("en", |result| (0..result.estimate.len()).map(|j| result.en(j).value).collect()),
        ("covariance", |result| result.covariance.as_deref().map(matrix).into()),
        ("p_value", |result| result.p_value.map(|p| p.value).into()),
        ("mcse_standard", |result| result.standard.iter().map(|u| u.map(|u| u.error)).collect()),
        ("mcse_expanded", |result| errors(&result.expanded)),
        ("mcse_en", |result| (0..result.estimate.len()).map(|j| result.en(j).error).collect()),
        ("mcse_p_value", |result| result.p_value.map(|p| p.error).into()),
    ];
    let entry = |degree: &Degree| {
        let (study, results) = (&spec.studies()[degree.study], degree.results.as_ref());
        let mut entry = match degree.other {
            Some(other) => json!({"study": study.label(), "other": spec.studies()[other].label()}),
            None => json!({"study": study.label(), "included": study.is_included()}),
        };
        entry["d"] = results.map(|[with_dark, _]| values(&with_dark.estimate)).into();
        entry["mcse_d"] = results.map(|[with_dark, _]| errors(&with_dark.estimate)).into();
        for (index, suffix) in ["", "_without_dark"].into_iter().enumerate() {
            for (key, read) in BOTH_WAYS {
                entry[format!("{key}{suffix}")] = results.map(|results| read(&results[index])).into();
            }
        }
        entry
    };
    long_array(degrees.iter().map(entry))
}

fn values(numbers: &[Noisy]) -> Value {
    numbers.iter().map(|number| number.value).collect()
}

fn errors(numbers: &[Noisy]) -> Value {
    numbers.iter().map(|number| number.error).collect()
}

/// By the name of the estimator.
pub fn frequentist(estimates: &[Estimate], level: f64) -> Map<String, Value> {
    let entry = |estimate: &Estimate| {
        let p = estimate.mu().len();
        let ends = (0..p).map(|j| estimate.interval(j, level).unwrap_or((f64::NAN, f64::NAN)));
        let (lower, upper): (Vec<f64>, Vec<f64>) = ends.unzip();
        let slopes = |read: fn(&Estimate, Variable) -> crate::Result<f64>| {
            let row = |k| (0..p).map(|j| read(estimate, Variable::Beta(k, j)).ok()).collect::<Value>();
            (0..estimate.model().spec().covariates()).map(row).collect::<Value>()
        };
        let result = json!({
            "estimate": estimate.mu(),
            "standard": estimate.standard_errors(),
            "lower": lower,
            "upper": upper,
            "covariance": matrix(estimate.mu_covariance()),
            "beta": slopes(Estimate::value),
            "beta_standard": slopes(Estimate::standard_error),
            "psi": matrix(estimate.psi()),
            "tau": (0..p).map(|j| estimate.value(Variable::Tau(j)).ok()).collect::<Value>(),
            "cochran_q": estimate.cochran_q(),
            "q_dof": estimate.q_dof(),
            "q_p_value": estimate.q_p_value(),
            "i_squared": estimate.i_squared(),
            "log_likelihood": estimate.log_likelihood(),
            "converged": estimate.converged(),
        });
        (estimate.estimator().name().to_owned(), result)
    };
    estimates.iter().map(entry).collect()
}

/// The keys of both objects.
fn joined(mut first: Value, second: Value) -> Value {
    if let (Value::Object(first), Value::Object(second)) = (&mut first, second) {
        first.extend(second);
    }
    first
}
