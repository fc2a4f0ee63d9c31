//! The consensus that the studies are drawn against: that of the fit, or else a frequentist one.

use super::fit::Fit;
use crate::error::Result;
use crate::{Estimate, Estimator, JointSummary, RegionShape, Spec, Variable};

/// With more outcomes, each is paired only with the next.
pub const MAX_OUTCOMES_FOR_ALL_PAIRS: usize = 6;

pub struct Centre {
    pub outcomes: Vec<Outcome>,
    /// Pairs of outcomes, and the region for those two alone if they have one.
    pub pairs: Vec<((usize, usize), Option<Ellipse>)>,
    /// Of each covariate.
    reference_points: Vec<f64>,
    /// `None` for the posterior.
    pub estimator: Option<Estimator>,
}

pub struct Outcome {
    pub estimate: f64,
    pub standard_uncertainty: Option<f64>,
    pub interval: (f64, f64),
    /// τ, the dark uncertainty
    pub tau: f64,
    /// One for each covariate.
    pub slopes: Vec<f64>,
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
        Self {
            centre: (centre[i], centre[j]),
            reach: (k * first, k * second),
            correlation: correlation.clamp(-1.0, 1.0),
        }
    }
}

/// The frequentist estimate that stands for the consensus where there is no posterior.
pub fn preferred(estimates: &[Estimate]) -> Option<&Estimate> {
    estimates.iter().find(|estimate| estimate.estimator() == Estimator::Reml).or(estimates.first())
}

impl Centre {
    /// `None` if the consensus was refused.
    pub fn new(fit: Option<&Fit>, estimates: &[Estimate], level: f64) -> Result<Option<Self>> {
        match fit {
            Some(fit) => Self::of_fit(fit, level),
            None => Ok(preferred(estimates).and_then(|estimate| Self::of_estimate(estimate, level).ok())),
        }
    }

    fn of_fit(fit: &Fit, level: f64) -> Result<Option<Self>> {
        let (Some(consensus), Some(basis)) = (&fit.consensus, &fit.basis) else { return Ok(None) };
        let reference_points = reference_points(basis.spec())?;
        let slope = |k, j| fit.variable(Variable::Beta(k, j)).map_or(0.0, |slope| slope.estimate().value);
        let mut outcomes = Vec::new();
        for (j, figures) in consensus.outcomes.iter().enumerate() {
            outcomes.push(Outcome {
                estimate: figures.estimate().value,
                standard_uncertainty: figures.sd.map(|sd| sd.value),
                interval: (figures.lower.value, figures.upper.value),
                tau: fit.tau(j).map_or(0.0, |tau| tau.median.value),
                slopes: (0..reference_points.len()).map(|k| slope(k, j)).collect(),
            });
        }
        let joint = basis.derived()?.consensus()?;
        let pairs = pairs(outcomes.len()).map(|pair| (pair, region(&joint, pair, level).ok())).collect();
        Ok(Some(Self {
            outcomes,
            pairs,
            reference_points,
            estimator: basis.estimate().map(Estimate::estimator),
        }))
    }

    fn of_estimate(estimate: &Estimate, level: f64) -> Result<Self> {
        let reference_points = reference_points(estimate.model().spec())?;
        let mut outcomes = Vec::new();
        for (j, error) in estimate.standard_errors().into_iter().enumerate() {
            let slopes = (0..reference_points.len()).map(|k| estimate.value(Variable::Beta(k, j)));
            outcomes.push(Outcome {
                estimate: estimate.mu()[j],
                standard_uncertainty: Some(error),
                interval: estimate.interval(j, level)?,
                tau: estimate.value(Variable::Tau(j))?,
                slopes: slopes.collect::<Result<_>>()?,
            });
        }
        // The root of the quantile of χ² with two degrees of freedom.
        let k = (-2.0 * libm::log(1.0 - level)).sqrt();
        let region = |pair| (pair, Some(Ellipse::new(estimate.mu(), estimate.mu_covariance(), pair, k)));
        let pairs = pairs(outcomes.len()).map(region).collect();
        Ok(Self { outcomes, pairs, reference_points, estimator: Some(estimate.estimator()) })
    }

    /// A study's values, carried by the slopes to the reference point of every covariate but `kept`.
    pub fn carried(&self, spec: &Spec, study: usize, kept: Option<usize>) -> Vec<f64> {
        let offset = |k: usize| match spec.covariate_values(k) {
            Ok(values) if Some(k) != kept => values[study] - self.reference_points[k],
            _ => 0.0,
        };
        let shift = |outcome: &Outcome| {
            outcome.slopes.iter().enumerate().map(|(k, slope)| slope * offset(k)).sum::<f64>()
        };
        spec.studies()[study]
            .values()
            .iter()
            .zip(&self.outcomes)
            .map(|(x, outcome)| x - shift(outcome))
            .collect()
    }
}

fn reference_points(spec: &Spec) -> Result<Vec<f64>> {
    (0..spec.covariates()).map(|k| spec.reference_point(k)).collect()
}

fn pairs(p: usize) -> impl Iterator<Item = (usize, usize)> {
    let all = (0..p).flat_map(move |i| (i + 1..p).map(move |j| (i, j)));
    all.filter(move |(i, j)| p <= MAX_OUTCOMES_FOR_ALL_PAIRS || i + 1 == *j)
}

fn region(joint: &JointSummary, (i, j): (usize, usize), level: f64) -> Result<Ellipse> {
    let pair = joint.marginal(&[i, j])?;
    let k = pair.coverage_factor(RegionShape::Ellipsoid, level)?;
    Ok(Ellipse::new(pair.estimate(), pair.scatter()?, (0, 1), k))
}
