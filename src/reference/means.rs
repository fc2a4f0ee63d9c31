//! The arithmetic mean, BIPM's power-moderated mean and the linear pool.

use std::sync::Arc;

use super::contract::{Kind, Reference, Request};
use super::direct::{Direct, Part, results};
use super::law::{Form, Law};
use crate::error::{Result, refuse};
use crate::model::Spec;
use crate::numeric::excess::mandel_paule;
use crate::numeric::memory;

pub const MEAN: Kind = Kind { needs_uncertainties: false, ..Kind::new("mean", "the arithmetic mean", mean) };
pub const POWER_MODERATED: Kind = Kind::new("power-moderated", "the power-moderated mean", power_moderated);
pub const LINEAR_POOL: Kind = Kind::new("linear-pool", "the mean of the linear pool", linear_pool);

/// The mean of the values, and the sum of their squares about it.
fn moments(results: &[(f64, f64)]) -> (f64, f64) {
    let first = results[0].0;
    let mean = first + results.iter().map(|(x, _)| x - first).sum::<f64>() / results.len() as f64;
    (mean, results.iter().map(|(x, _)| (x - mean) * (x - mean)).sum())
}

fn mean(spec: &Spec, _: &Request) -> Result<Box<dyn Reference>> {
    let results = results(spec, &MEAN, 2)?;
    let ((mean, squares), n) = (moments(&results), results.len() as f64);
    if squares == 0.0 {
        refuse!(
            Undefined,
            "the included values are all equal, so their spread gives the mean no uncertainty. Give them with more \
             digits, or choose --estimator common-effect."
        );
    }
    let weights = memory::filled(1.0 / n, results.len())?;
    Direct::boxed(spec, Law::normal(mean, (squares / (n - 1.0) / n).sqrt()), Part::Weights(weights))
}

fn power_moderated(spec: &Spec, _: &Request) -> Result<Box<dyn Reference>> {
    let results = results(spec, &POWER_MODERATED, 2)?;
    let ((mean, squares), n, excess) = (moments(&results), results.len() as f64, mandel_paule(&results)?);
    let variances = results.iter().map(|(_, u)| u * u + excess);
    // S² and α
    let typical = (squares / (n - 1.0)).max(n / variances.clone().map(f64::recip).sum::<f64>());
    let power = 2.0 - 3.0 / n;
    // S² gᵢ, and then gᵢ / Σ g
    let mut weights = memory::collect(variances.map(|variance| libm::pow(typical / variance, power / 2.0)))?;
    let total: f64 = weights.iter().sum();
    weights.iter_mut().for_each(|weight| *weight /= total);
    let value = mean + results.iter().zip(&weights).map(|((x, _), weight)| weight * (x - mean)).sum::<f64>();
    Direct::boxed(spec, Law::normal(value, (typical / total).sqrt()), Part::Weights(weights))
}

fn linear_pool(spec: &Spec, _: &Request) -> Result<Box<dyn Reference>> {
    let mut results = results(spec, &LINEAR_POOL, 2)?;
    let (value, squares) = moments(&results);
    let variance = (squares + results.iter().map(|(_, u)| u * u).sum::<f64>()) / results.len() as f64;
    results.iter_mut().for_each(|(x, _)| *x -= value);
    let law = Law { value, u: variance.sqrt().into(), form: Form::Pool(results) };
    Direct::boxed(spec, Arc::new(law), Part::Negligible)
}
