//! How the results of an outcome scatter: their kernel density.

use std::f64::consts::TAU;

use super::fit::Fit;
use crate::error::Result;
use crate::model::Spec;
use crate::model::data::design::reporters;
use crate::numeric::{memory, robust};
use crate::progress;

/// Fewer results have no shape to show.
const LEAST_RESULTS: usize = 5;
const POINTS: usize = 160;

/// The curve follows results up to so many spreads from their median.
const FAR: f64 = 8.0;

pub struct Scatter {
    /// Those that are included, at the reference point of the covariates, rising.
    pub values: Vec<f64>,
    pub curve: Vec<(f64, f64)>,
}

impl Scatter {
    /// The bandwidth is 0.9 s / n^0.2, where s is the lesser of the standard deviation and the scaled median absolute
    /// deviation. `None` for few results, and if most are equal.
    pub fn new(spec: &Spec, fit: &Fit, outcome: usize) -> Result<Option<Self>> {
        let mut values = memory::with_capacity(spec.studies().len())?;
        let value =
            |study: usize| spec.studies()[study].values()[outcome] - fit.shift(spec, study, outcome, None);
        values.extend(reporters(spec, outcome).map(value));
        let (n, median) = (values.len() as f64, robust::median(&mut values));
        let mean = values.iter().sum::<f64>() / n;
        let sd = (values.iter().map(|x| (x - mean) * (x - mean)).sum::<f64>() / (n - 1.0)).sqrt();
        let spread = sd.min(robust::scaled_mad(&mut memory::collect(values.iter().copied())?));
        if values.len() < LEAST_RESULTS || !spread.is_normal() {
            return Ok(None);
        }
        progress::work(20 * POINTS * values.len())?;
        let bandwidth = 0.9 * spread * libm::pow(n, -0.2);
        let near = || values.iter().filter(|x| (*x - median).abs() <= FAR * spread).copied();
        let (low, high) = (
            near().fold(median, f64::min) - 3.0 * bandwidth,
            near().fold(median, f64::max) + 3.0 * bandwidth,
        );
        let point = |step: usize| {
            let at = low + (high - low) * step as f64 / (POINTS - 1) as f64;
            let sum: f64 = values.iter().map(|x| libm::exp(-0.5 * ((at - x) / bandwidth).powi(2))).sum();
            (at, sum / (n * bandwidth * TAU.sqrt()))
        };
        Ok(Some(Self { curve: (0..POINTS).map(point).collect(), values }))
    }
}
