//! The results.

use std::borrow::Cow;

use serde_json::Value;

use super::value::{Json, each, matrix, object};
use crate::analysis::Analysis;
use crate::analysis::equivalence::Degrees;
use crate::analysis::fit::{Combination, Fit, RunSize};
use crate::inference::equivalence::Degree;
use crate::lists::Listed;
use crate::numeric::exact::Exact;
use crate::numeric::figure::Figure;
use crate::reference::of_estimate;
use crate::settings::Choice;
use crate::tabular::{Cell, Row, Table, Type};
use crate::{Consistency, Estimate, JointSummary, Method, Spec, Summary, Variable};

pub fn variables<'a>(part: &Analysis, fit: Option<&Fit>) -> Json<'a> {
    let all = fit.map_or(&[][..], |fit| &fit.variables).iter();
    Json::Object(all.map(|(name, own)| (name.to_string().into(), summary(own, part.origin(*name)))).listed())
}

fn summary<'a>(summary: &Summary, origin: Option<Exact>) -> Json<'a> {
    let ([lower, upper], sd) = (summary.ends, Figure::from(summary.sd));
    object! {
        "mean": Json::whole(Figure::from(summary.mean).value, origin),
        "sd": sd.value,
        "median": Json::whole(summary.median.value, origin),
        "lower": Json::whole(lower.value, origin),
        "upper": Json::whole(upper.value, origin),
        "rhat": summary.rhat(),
        "ess_bulk": summary.ess_bulk(),
        "ess_tail": summary.ess_tail(),
        "mcse_mean": summary.mcse_mean(),
        "mcse_sd": sd.error,
        "mcse_median": summary.median.error,
        "mcse_lower": lower.error,
        "mcse_upper": upper.error,
    }
}

pub fn method(analysis: &Analysis) -> Option<&'static str> {
    let has_any = |method| analysis.fits().any(|(_, fit)| fit.method == Some(method));
    let method = [Method::Sampling, Method::Quadrature].into_iter().find(|&method| has_any(method));
    let is_simulated = analysis.fits().any(|(_, fit)| fit.kind.is_simulated);
    let other = if is_simulated { "bootstrap" } else { "closed-form" };
    analysis.refusal.is_none().then(|| method.map_or(other, Method::name))
}

pub fn consistency<'a>(test: Consistency) -> Json<'a> {
    object! {
        "chi_squared": test.chi_squared(),
        "chi_squared_with_dof": test.chi_squared_with_dof(),
        "dof": test.dof(),
        "p_value": test.p_value(),
        "birge_ratio": test.birge_ratio(),
    }
}

pub fn verdicts(analysis: &Analysis) -> Json<'_> {
    let [own, among_others] = analysis.tallies().map(|tally| {
        object! {
            "judged": tally.judged,
            "failed": tally.failed.len(),
            "values_judged": tally.values_judged,
            "values_failed": tally.values_failed,
        }
    });
    object! {"own": own, "among_others": among_others}
}

pub fn weights<'a>(spec: &'a Spec, fit: &'a Fit) -> Json<'a> {
    Json::list(spec.studies().iter().zip(&fit.weights).map(|(study, weight)| {
        object! {"study": study.label(), "share": weight.share(), "share_without_scales": weight.share_without_scales(), "mcse_share": Value::Null}
    }))
}

pub fn sampling<'a>(fit: &Fit) -> Option<Json<'a>> {
    let RunSize { chains, draws, acceptance_rate, .. } = fit.run?;
    let run = object! {"chains": chains, "draws": draws, "acceptance_rate": acceptance_rate};
    Some(run.and(object! {"stable": fit.is_stable}))
}

pub fn combinations(fit: &Fit) -> Json<'_> {
    let entry = |sum: &Combination| {
        object! {"coefficients": &sum.coefficients[..]}.and(summary(&sum.summary, sum.origin))
    };
    Json::list(fit.combinations.iter().map(entry))
}

/// Every key is there even if the result was refused.
fn vector<'a>(spec: &'a Spec, joint: Option<&'a JointSummary>) -> Json<'a> {
    let each = |read: fn(&Summary) -> Value| {
        joint.map(|joint| each(spec.outcomes(), &|j| read(&joint.summaries[j])))
    };
    let values = |read: fn(&Summary) -> Figure| {
        let whole = move |(summary, &origin)| Json::whole(read(summary).value, origin);
        Json::or_null(joint.map(|joint| Json::list(joint.summaries.iter().zip(&spec.origins).map(whole))))
    };
    let correlations =
        |read: fn(&Figure) -> f64| Some(matrix(&joint?.correlations.as_ref()?.iter().map(read).listed()));
    object! {
        "estimate": values(Summary::estimate),
        "centre": each(|summary| if summary.sd.is_some() { "mean" } else { "median" }.into()),
        "standard": each(|summary| summary.sd().into()),
        "lower": values(|summary| summary.ends[0]),
        "upper": values(|summary| summary.ends[1]),
        "covariance": joint.and_then(|joint| joint.covariance().ok()).map(matrix),
        "correlation": correlations(|r| r.value),
        "mcse_estimate": each(|summary| summary.estimate().error.into()),
        "mcse_standard": each(|summary| Figure::from(summary.sd).error.into()),
        "mcse_lower": each(|summary| summary.ends[0].error.into()),
        "mcse_upper": each(|summary| summary.ends[1].error.into()),
        "mcse_correlation": correlations(|r| r.error),
    }
}

pub fn certified<'a>(spec: &'a Spec, joint: &'a JointSummary) -> Json<'a> {
    let regions = joint.regions.as_ref().map(|regions| {
        object! {
            "scatter": matrix(&regions.scatter),
            "k_ellipsoid": regions.ellipsoid.value,
            "k_rectangle": regions.rectangle.value,
            "mcse_k_ellipsoid": regions.ellipsoid.error,
            "mcse_k_rectangle": regions.rectangle.error,
        }
    });
    vector(spec, Some(joint)).and(object! {
        "expanded": Json::list(joint.expanded.iter().map(|u| u.value)),
        "mcse_expanded": Json::list(joint.expanded.iter().map(|u| u.error)),
        "regions": Json::or_null(regions),
    })
}

pub fn true_values<'a>(spec: &'a Spec, fit: &'a Fit) -> Json<'a> {
    let entry =
        |(i, joint): (usize, _)| object! {"study": spec.studies()[i].label()}.and(vector(spec, joint));
    Json::list(fit.true_values.iter().map(Option::as_ref).enumerate().map(entry))
}

/// The unilateral degrees, each with its verdicts.
pub fn equivalence<'a>(spec: &'a Spec, fit: &'a Fit) -> Json<'a> {
    Json::list((0..fit.equivalence.studies.len()).map(move |study| {
        let each = |which: usize| each(spec.outcomes(), &|j| fit.verdicts(spec, study, j)[which].into());
        let [[magnitude, edge], [_, without_dark]] =
            fit.equivalence.results.each_ref().map(|all| all.edge_of(study));
        degree(spec, &fit.equivalence, study).and(object! {
            "verdicts": object! {"own": each(0), "among_others": each(1)},
            "magnitude": magnitude.value,
            "edge": edge.value,
            "edge_without_dark": without_dark.value,
            "mcse_magnitude": magnitude.error,
            "mcse_edge": edge.error,
            "mcse_edge_without_dark": without_dark.error,
        })
    }))
}

pub fn degrees<'a>(spec: &'a Spec, all: &'a Degrees) -> Json<'a> {
    Json::list((0..all.studies.len()).map(move |row| degree(spec, all, row)))
}

fn degree<'a>(spec: &Spec, all: &Degrees, row: usize) -> Json<'a> {
    let (p, study) = (spec.outcomes(), &spec.studies()[all.studies[row].0]);
    let each = |which: usize, read: fn(Degree) -> f64| {
        all.has(row, p).then(|| each(p, &|j| read(all.get(row, j)[which]).into()))
    };
    let mut entry = match all.studies[row].1 {
        Some(other) => object! {"study": study.label(), "other": spec.studies()[other].label()},
        None => object! {"study": study.label(), "included": study.is_included()},
    }
    .and(object! {"d": each(0, |degree| degree.d.value), "mcse_d": each(0, |degree| degree.d.error)});
    for (which, suffix) in ["", "_without_dark"].into_iter().enumerate() {
        let p_value = all.results[which].p_value_of(row);
        let keys: [(&str, Json); 9] = [
            ("standard", each(which, |degree| degree.standard.value).into()),
            ("expanded", each(which, |degree| degree.expanded.value).into()),
            ("en", each(which, |degree| degree.en().value).into()),
            ("covariance", all.results[which].covariance_of(row).map(matrix).into()),
            ("p_value", p_value.value.into()),
            ("mcse_standard", each(which, |degree| degree.standard.error).into()),
            ("mcse_expanded", each(which, |degree| degree.expanded.error).into()),
            ("mcse_en", each(which, |degree| degree.en().error).into()),
            ("mcse_p_value", p_value.error.into()),
        ];
        entry = entry.and(Json::Object(keys.map(|(key, value)| (Cow::from(key) + suffix, value)).into()));
    }
    entry
}

/// By the name of the estimator.
pub fn frequentist<'a>(estimates: &[Estimate], level: f64) -> Json<'a> {
    let entry = |estimate: &Estimate| {
        let (p, spec) = (estimate.mu().len(), estimate.model().spec());
        let values = |read: &dyn Fn(usize) -> f64| {
            Json::list((0..p).map(|j| Json::whole(read(j), spec.origins[j])).listed().into_iter())
        };
        let ends = |j| estimate.interval(j, level).unwrap_or((f64::NAN, f64::NAN));
        let slopes = |read: fn(&Estimate, Variable) -> crate::Result<f64>| {
            each(spec.covariates(), &|k| each(p, &|j| read(estimate, Variable::Beta(k, j)).ok().into()))
        };
        let result = object! {
            "estimate": values(&|j| estimate.mu()[j]),
            "standard": estimate.standard_errors(),
            "lower": values(&|j| ends(j).0),
            "upper": values(&|j| ends(j).1),
            "covariance": matrix(estimate.mu_covariance()),
            "beta": slopes(Estimate::value),
            "beta_standard": slopes(Estimate::standard_error),
            "psi": matrix(estimate.psi()),
            "tau": each(p, &|j| estimate.value(Variable::Tau(j)).ok().into()),
            "cochran_q": estimate.cochran_q(),
            "q_dof": estimate.q_dof(),
            "q_p_value": estimate.q_p_value(),
            "i_squared": estimate.i_squared(),
            "log_likelihood": estimate.log_likelihood(),
            "converged": estimate.converged(),
        };
        (of_estimate(estimate.estimator()).name.into(), result)
    };
    Json::Object(estimates.iter().map(entry).listed())
}

/// A further result: an object for each row of its table. Each number has its error under `mcse_` and its name.
pub fn table<'a>(table: &'a Table) -> Json<'a> {
    let entry = move |row: Row| {
        let mut keys = Vec::with_capacity(2 * table.columns.len());
        for (k, column) in table.columns.iter().enumerate().filter(|(_, column)| column.is_recorded) {
            let (value, error) = match row.cell(k) {
                Cell::Empty => (Value::Null.into(), f64::NAN),
                Cell::Text(text) => (text.into(), f64::NAN),
                Cell::Integer(count) => (count.into(), f64::NAN),
                Cell::Verdict(passes) => (passes.into(), f64::NAN),
                Cell::Number(own) => (Json::whole(own.figure.value, own.origin), own.figure.error),
            };
            keys.push((Cow::from(&*column.name), value));
            if column.kind == Type::Number {
                keys.push((format!("mcse_{}", column.name).into(), error.into()));
            }
        }
        Json::Object(keys)
    };
    Json::list(table.rows().map(entry))
}
