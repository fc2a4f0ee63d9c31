//! The numbers that only plots show.

use std::f64::consts::TAU;

use super::fit::Fit;
use super::runs::{Overlays, Runs};
use crate::error::Result;
use crate::lists::Listed;
use crate::model::data::design::reporters;
use crate::numeric::{memory, robust};
use crate::reference::Reference;
use crate::settings::{Results, Settings};
use crate::{JointSummary, RegionShape, Spec, progress};

/// With more outcomes, each is paired only with the next.
const MAX_OUTCOMES_FOR_ALL_PAIRS: usize = 6;

#[derive(Default)]
pub struct Plots {
    /// Pairs of outcomes, and the region of the consensus for those two alone if they have one.
    pub pairs: Vec<((usize, usize), Option<Ellipse>)>,
    /// `None` without draws.
    pub runs: Option<Runs>,
    pub trends: Vec<Trend>,
}

/// The points y with (y − centre)ᵀ S⁻¹ (y − centre) = 1.
#[derive(Clone, Copy)]
pub struct Ellipse {
    pub centre: (f64, f64),
    /// √S₁₁ and √S₂₂
    pub reach: (f64, f64),
    pub correlation: f64,
}

impl Ellipse {
    /// For S = k² times the block of a p × p matrix that belongs to two outcomes.
    pub fn new(centre: &[f64], matrix: &[f64], (i, j): (usize, usize), k: f64) -> Self {
        let p = centre.len();
        let (first, second) = (matrix[i * p + i].sqrt(), matrix[j * p + j].sqrt());
        let correlation = if first > 0.0 && second > 0.0 { matrix[i * p + j] / first / second } else { 0.0 };
        let (centre, reach) = ((centre[i], centre[j]), (k * first, k * second));
        Self { centre, reach, correlation: correlation.clamp(-1.0, 1.0) }
    }

    fn of_region(joint: &JointSummary, (i, j): (usize, usize), level: f64) -> Result<Self> {
        let pair = joint.marginal(&[i, j])?;
        let k = pair.coverage_factor(RegionShape::Ellipsoid, level)?;
        Ok(Self::new(pair.estimate(), pair.scatter()?, (0, 1), k))
    }
}

impl Plots {
    pub fn new(reference: Option<&dyn Reference>, settings: &Settings, overlays: &Overlays) -> Result<Self> {
        let Some(reference) = reference else { return Ok(Self::default()) };
        let (p, asked) = (reference.spec().outcomes(), &settings.results);
        let joint = reference.derived().and_then(|derived| derived.consensus()).ok();
        let pairs = (0..p).flat_map(|i| (i + 1..p).map(move |j| (i, j)));
        let drawn = pairs.filter(|(i, j)| p <= MAX_OUTCOMES_FOR_ALL_PAIRS || i + 1 == *j);
        let region = |pair| Ellipse::of_region(joint.as_ref()?, pair, asked.level).ok();
        let draws = reference.draws().filter(|draws| draws.len() > 0);
        Ok(Self {
            pairs: drawn.map(|pair| (pair, region(pair))).listed(),
            runs: draws.map(|draws| Runs::new(draws, settings, overlays)).transpose()?,
            trends: trends(reference, asked)?,
        })
    }
}

/// The band of a trend is smooth, so these are enough to draw it.
const BAND_POINTS: usize = 21;

/// Covariates times outcomes.
const MAX_LINES: usize = 32;

/// It reaches this share of the covariate's range past either end.
const MARGIN: f64 = 0.04;

/// The consensus along a covariate, with its band. Every other covariate is at its reference point.
pub struct Trend {
    pub covariate: usize,
    /// Rising values of the covariate.
    pub positions: Vec<f64>,
    /// For each outcome and each position: the estimate, and the ends of its interval.
    pub lines: Vec<Vec<[f64; 3]>>,
}

/// One for each covariate but the indicators of categories, up to a limit.
fn trends(reference: &dyn Reference, asked: &Results) -> Result<Vec<Trend>> {
    let spec = reference.spec();
    let is_indicator =
        |k: usize| spec.covariate_values(k).is_ok_and(|z| z.iter().all(|&z| z == 0.0 || z == 1.0));
    let drawn =
        (0..spec.covariates()).filter(|&k| !is_indicator(k)).take((MAX_LINES / spec.outcomes()).max(1));
    drawn.map(|covariate| Trend::new(reference, covariate, asked)).try_listed()
}

impl Trend {
    fn new(reference: &dyn Reference, covariate: usize, asked: &Results) -> Result<Self> {
        let spec = reference.spec();
        let mut point = (0..spec.covariates()).map(|k| spec.reference_point(k)).try_listed()?;
        let ends = (point[covariate], point[covariate]);
        let (low, high) =
            spec.covariate_values(covariate)?.iter().fold(ends, |(a, b), &z| (a.min(z), b.max(z)));
        let position = |step: usize| {
            low + (high - low) * ((1.0 + 2.0 * MARGIN) * step as f64 / (BAND_POINTS - 1) as f64 - MARGIN)
        };
        let positions = (0..BAND_POINTS).map(position).listed();
        let mut lines = vec![Vec::new(); spec.outcomes()];
        for &position in &positions {
            point[covariate] = position;
            let consensus = reference.derived()?.consensus_at(&point)?;
            for (j, line) in lines.iter_mut().enumerate() {
                let (lower, upper) = consensus.outcome(j)?.interval(asked.level, asked.interval_kind()?)?;
                line.push([consensus.estimate()[j], lower, upper]);
            }
        }
        Ok(Self { covariate, positions, lines })
    }
}

/// Fewer results have no shape to show.
const LEAST_RESULTS: usize = 5;
const CURVE_POINTS: usize = 160;

/// The curve follows results up to so many spreads from their median.
const FAR: f64 = 8.0;

/// How the results of an outcome scatter: their kernel density.
pub struct Scatter {
    /// Those that are included, at the reference point of the covariates, rising.
    pub values: Vec<f64>,
    pub curve: Vec<(f64, f64)>,
}

impl Scatter {
    /// The bandwidth is 0.9 s / n^0.2, where s is the lesser of the standard deviation and the scaled median absolute
    /// deviation. `None` for few results, and if most are equal.
    pub fn new(spec: &Spec, fit: &Fit, outcome: usize) -> Result<Option<Self>> {
        let mut values = fit.included_values(spec, outcome)?;
        let (n, median) = (values.len() as f64, robust::median(&mut values));
        let mean = values.iter().sum::<f64>() / n;
        let sd = (values.iter().map(|x| (x - mean) * (x - mean)).sum::<f64>() / (n - 1.0)).sqrt();
        let spread = sd.min(robust::scaled_mad(&mut memory::collect(values.iter().copied())?));
        if values.len() < LEAST_RESULTS || !spread.is_normal() {
            return Ok(None);
        }
        progress::work(20 * CURVE_POINTS * values.len())?;
        let bandwidth = 0.9 * spread * libm::pow(n, -0.2);
        let near = || values.iter().filter(|x| (*x - median).abs() <= FAR * spread).copied();
        let low = near().fold(median, f64::min) - 3.0 * bandwidth;
        let high = near().fold(median, f64::max) + 3.0 * bandwidth;
        let point = |step: usize| {
            let at = low + (high - low) * step as f64 / (CURVE_POINTS - 1) as f64;
            let sum: f64 = values.iter().map(|x| libm::exp(-0.5 * ((at - x) / bandwidth).powi(2))).sum();
            (at, sum / (n * bandwidth * TAU.sqrt()))
        };
        Ok(Some(Self { curve: (0..CURVE_POINTS).map(point).listed(), values }))
    }
}

impl Fit {
    /// A study's value, carried by the slopes to the reference point of every covariate but `kept`.
    pub fn carried(&self, spec: &Spec, study: usize, outcome: usize, kept: Option<usize>) -> f64 {
        spec.studies()[study].values()[outcome] - self.shift(spec, study, outcome, kept)
    }

    /// Those of the included studies, at the reference point.
    pub fn included_values(&self, spec: &Spec, outcome: usize) -> Result<Vec<f64>> {
        let mut values = memory::with_capacity(spec.studies().len())?;
        values.extend(reporters(spec, outcome).map(|study| self.carried(spec, study, outcome, None)));
        Ok(values)
    }
}
