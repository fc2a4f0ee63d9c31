//! The consensus that the studies are drawn against: the posterior's, or else a frequentist one.

use mvrem::{Estimate, Estimator, JointSummary, RegionShape, Variable};

use crate::fit::Analysis;
use crate::fit::posterior::Posterior;
use crate::report::plot::{Point, Window};

pub struct Centre<'a> {
    pub outcomes: Vec<Outcome>,
    level: f64,
    source: Source<'a>,
}

pub struct Outcome {
    pub estimate: f64,
    pub standard_uncertainty: Option<f64>,
    pub interval: Window,
    /// τ, the dark uncertainty
    pub tau: f64,
}

enum Source<'a> {
    Posterior(Box<JointSummary>),
    Frequentist(&'a Estimate),
}

/// The points y with (y − centre)ᵀ S⁻¹ (y − centre) = 1.
#[derive(Clone, Copy)]
pub struct Ellipse {
    pub centre: Point,
    /// √S₁₁ and √S₂₂
    pub reach: Point,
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

/// The frequentist estimate that the report leads with.
pub fn preferred(estimates: &[Estimate]) -> Option<&Estimate> {
    estimates.iter().find(|estimate| estimate.estimator() == Estimator::Reml).or(estimates.first())
}

pub fn method(estimate: &Estimate) -> &'static str {
    match estimate.estimator() {
        Estimator::Reml => "REML",
        Estimator::MaximumLikelihood => "maximum likelihood",
        _ => "method-of-moments",
    }
}

impl<'a> Centre<'a> {
    /// `None` if the consensus was refused, of which the analysis has warned.
    pub fn new(analysis: &'a Analysis) -> Option<Self> {
        let level = analysis.flags.results.level;
        match &analysis.posterior {
            Some(posterior) => Self::of_posterior(posterior, level),
            None => Self::of_estimate(preferred(&analysis.estimates)?, level),
        }
    }

    fn of_posterior(posterior: &Posterior, level: f64) -> Option<Self> {
        let mut outcomes = Vec::new();
        for (j, figures) in posterior.consensus.as_ref()?.outcomes.iter().enumerate() {
            outcomes.push(Outcome {
                estimate: figures.estimate().value,
                standard_uncertainty: figures.sd.map(|sd| sd.value),
                interval: Window { low: figures.lower.value, high: figures.upper.value },
                tau: posterior.draws.summary(Variable::Tau(j)).ok()?.median(),
            });
        }
        Some(Self { outcomes, level, source: Source::Posterior(Box::new(posterior.draws.consensus().ok()?)) })
    }

    fn of_estimate(estimate: &'a Estimate, level: f64) -> Option<Self> {
        let mut outcomes = Vec::new();
        for (j, error) in estimate.standard_errors().into_iter().enumerate() {
            let (low, high) = estimate.interval(j, level).ok()?;
            outcomes.push(Outcome {
                estimate: estimate.mu()[j],
                standard_uncertainty: Some(error),
                interval: Window { low, high },
                tau: estimate.value(Variable::Tau(j)).ok()?,
            });
        }
        Some(Self { outcomes, level, source: Source::Frequentist(estimate) })
    }

    /// What its τ is, as in "τ is the posterior median".
    pub fn kind_of_tau(&self) -> String {
        match self.source {
            Source::Posterior(_) => "posterior median".to_owned(),
            Source::Frequentist(estimate) => format!("{} estimate", method(estimate)),
        }
    }

    /// What its intervals and regions are.
    pub fn kind_of_region(&self) -> &'static str {
        match self.source {
            Source::Posterior(_) => "coverage",
            Source::Frequentist(_) => "Wald",
        }
    }

    /// The region for two outcomes alone.
    pub fn region(&self, (i, j): (usize, usize)) -> mvrem::Result<Ellipse> {
        Ok(match &self.source {
            Source::Posterior(joint) => {
                let pair = joint.marginal(&[i, j])?;
                let k = pair.coverage_factor(RegionShape::Ellipsoid, self.level)?;
                Ellipse::new(pair.estimate(), pair.scatter()?, (0, 1), k)
            }
            Source::Frequentist(estimate) => {
                // The root of the quantile of χ² with two degrees of freedom.
                let k = (-2.0 * (1.0 - self.level).ln()).sqrt();
                Ellipse::new(estimate.mu(), estimate.mu_covariance(), (i, j), k)
            }
        })
    }
}
