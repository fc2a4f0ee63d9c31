//! What the posterior says about one variable.

use std::fmt;
use std::sync::Arc;

use super::interval::{IntervalKind, check_probability};
use super::marginal::Marginal;
use super::mixture::Figure;
use super::sampled::Sampled;
use crate::error::Result;

/// The posterior summary and the diagnostics of one variable.
///
/// It is cheap to clone, and shares the memory of the draws, which it keeps alive. The diagnostics are those
/// of Vehtari et al. (2021). They are NaN where they cannot be computed: for chains that are too short, or stuck, and
/// where nothing was sampled. Where a figure comes from quadrature, its "Monte Carlo error" is its numerical error.
#[derive(Clone)]
pub struct Summary(Source);

#[derive(Clone)]
enum Source {
    Draws(Arc<Sampled>),
    /// A known law with its median, and the draws that stand for it in the diagnostics.
    Law(Arc<dyn Marginal>, f64, Option<Arc<Sampled>>),
}

impl Summary {
    pub(super) fn of_draws(sampled: Arc<Sampled>) -> Self {
        Self(Source::Draws(sampled))
    }

    pub(super) fn of_law(law: Arc<dyn Marginal>) -> Result<Self> {
        let median = law.quantile(0.5)?.0.value;
        Ok(Self(Source::Law(law, median, None)))
    }

    pub(super) fn diagnosed_by(mut self, sampled: Arc<Sampled>) -> Self {
        if let Source::Law(_, _, diagnostics) = &mut self.0 {
            *diagnostics = Some(sampled);
        }
        self
    }

    fn diagnostic(&self, read: fn(&Sampled) -> f64) -> f64 {
        match &self.0 {
            Source::Draws(sampled) | Source::Law(_, _, Some(sampled)) => read(sampled),
            Source::Law(_, _, None) => f64::NAN,
        }
    }

    /// The posterior mean; `None` if there are too few studies for it to exist.
    pub fn mean(&self) -> Option<f64> {
        match &self.0 {
            Source::Draws(sampled) => sampled.mean(),
            Source::Law(law, ..) => law.mean().map(|mean| mean.value),
        }
    }

    /// The posterior standard deviation; `None` if there are too few studies for it to exist.
    pub fn sd(&self) -> Option<f64> {
        match &self.0 {
            Source::Draws(sampled) => sampled.sd(),
            Source::Law(law, ..) => law.sd().map(|sd| sd.value),
        }
    }

    /// The posterior median.
    pub fn median(&self) -> f64 {
        match &self.0 {
            Source::Draws(sampled) => sampled.median(),
            Source::Law(_, median, _) => *median,
        }
    }

    /// The quantile at a probability from 0 to 1. Draws are interpolated as R does by default (type 7).
    pub fn quantile(&self, probability: f64) -> Result<f64> {
        match &self.0 {
            Source::Draws(sampled) => sampled.quantile(probability),
            Source::Law(law, ..) => Ok(quantile(&**law, probability)?.value),
        }
    }

    /// The ends of an interval that holds the probability `level`, such as 0.95.
    pub fn interval(&self, level: f64, kind: IntervalKind) -> Result<(f64, f64)> {
        match &self.0 {
            Source::Draws(sampled) => sampled.interval(level, kind),
            Source::Law(law, ..) => Ok(law.interval(level, kind)?.map(|end| end.value).into()),
        }
    }

    /// The rank-normalised split R-hat with folding. It should be below 1.01.
    pub fn rhat(&self) -> f64 {
        self.diagnostic(Sampled::rhat)
    }

    /// The effective sample size in the bulk of the posterior.
    pub fn ess_bulk(&self) -> f64 {
        self.diagnostic(Sampled::ess_bulk)
    }

    /// The effective sample size in its tails: the lesser of those for the 5 % and 95 % quantiles.
    pub fn ess_tail(&self) -> f64 {
        self.diagnostic(Sampled::ess_tail)
    }

    /// The Monte Carlo standard error of the mean; `None` if the standard deviation does not exist.
    pub fn mcse_mean(&self) -> Option<f64> {
        match &self.0 {
            Source::Draws(sampled) => sampled.mcse_mean(),
            Source::Law(law, ..) => law.sd().and(law.mean()).map(|mean| mean.error),
        }
    }

    /// The Monte Carlo standard error of a quantile. For one that lies beyond the draws, it is as far as the
    /// quantile can be from them in the longest tail that the posterior's moments allow.
    pub fn mcse_quantile(&self, probability: f64) -> Result<f64> {
        match &self.0 {
            Source::Draws(sampled) => sampled.mcse_quantile(probability),
            Source::Law(law, ..) => Ok(quantile(&**law, probability)?.error),
        }
    }

    /// The Monte Carlo standard errors of the ends of an [`interval`](Self::interval).
    pub fn mcse_interval(&self, level: f64, kind: IntervalKind) -> Result<(f64, f64)> {
        match &self.0 {
            Source::Draws(sampled) => sampled.mcse_interval(level, kind),
            Source::Law(law, ..) => Ok(law.interval(level, kind)?.map(|end| end.error).into()),
        }
    }

    /// The error of a mean, also where there is no variance. It then errs by about as much as the far tail adds.
    pub(crate) fn mcse_rough_mean(&self) -> f64 {
        match &self.0 {
            Source::Draws(sampled) => sampled.mcse_rough_mean(),
            Source::Law(law, ..) => law.mean().map_or(f64::NAN, |mean| mean.error),
        }
    }

    /// The Monte Carlo standard error of the standard deviation; `None` if that does not exist. Where the posterior
    /// has no fourth moment, it includes the part of the sd that lies beyond the draws of most runs.
    pub fn mcse_sd(&self) -> Result<Option<f64>> {
        match &self.0 {
            Source::Draws(sampled) => sampled.mcse_sd(),
            Source::Law(law, ..) => Ok(law.sd().map(|sd| sd.error)),
        }
    }
}

fn quantile(law: &dyn Marginal, probability: f64) -> Result<Figure> {
    check_probability(probability)?;
    Ok(law.quantile(probability)?.0)
}

impl fmt::Debug for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Summary")
            .field("mean", &self.mean())
            .field("sd", &self.sd())
            .field("median", &self.median())
            .field("rhat", &self.rhat())
            .field("ess_bulk", &self.ess_bulk())
            .field("ess_tail", &self.ess_tail())
            .finish_non_exhaustive()
    }
}
