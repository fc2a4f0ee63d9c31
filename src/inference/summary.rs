//! What the posterior says about one variable.

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

use super::interval::IntervalKind;
use super::sampled::Sampled;
use crate::error::Result;

/// The posterior summary and the diagnostics of one variable.
///
/// It is cheap to clone, and shares the memory of the draws, which it keeps alive. The diagnostics are those
/// of Vehtari et al. (2021). They are NaN where they cannot be computed: for chains that are too short, or stuck.
#[derive(Clone)]
pub struct Summary(pub(super) Arc<Sampled>);

impl Summary {
    /// The posterior mean; `None` if there are too few studies for it to exist.
    pub fn mean(&self) -> Option<f64> {
        self.0.mean()
    }

    /// The posterior standard deviation; `None` if there are too few studies for it to exist.
    pub fn sd(&self) -> Option<f64> {
        self.0.sd()
    }

    /// The posterior median.
    pub fn median(&self) -> f64 {
        self.0.median()
    }

    /// The quantile at a probability from 0 to 1, interpolated as R does by default (type 7).
    pub fn quantile(&self, probability: f64) -> Result<f64> {
        self.0.quantile(probability)
    }

    /// The ends of an interval that holds the probability `level`, such as 0.95.
    pub fn interval(&self, level: f64, kind: IntervalKind) -> Result<(f64, f64)> {
        self.0.interval(level, kind)
    }

    /// The rank-normalised split R-hat with folding. It should be below 1.01.
    pub fn rhat(&self) -> f64 {
        self.0.rhat()
    }

    /// The effective sample size in the bulk of the posterior.
    pub fn ess_bulk(&self) -> f64 {
        self.0.ess_bulk()
    }

    /// The effective sample size in its tails: the lesser of those for the 5 % and 95 % quantiles.
    pub fn ess_tail(&self) -> f64 {
        self.0.ess_tail()
    }

    /// The Monte Carlo standard error of the mean; `None` if the standard deviation does not exist.
    pub fn mcse_mean(&self) -> Option<f64> {
        self.0.mcse_mean()
    }

    /// The Monte Carlo standard error of a quantile. For one that lies beyond the draws, it is as far as the
    /// quantile can be from them in the longest tail that the posterior's moments allow.
    pub fn mcse_quantile(&self, probability: f64) -> Result<f64> {
        self.0.mcse_quantile(probability)
    }

    /// The Monte Carlo standard errors of the ends of an [`interval`](Self::interval).
    pub fn mcse_interval(&self, level: f64, kind: IntervalKind) -> Result<(f64, f64)> {
        self.0.mcse_interval(level, kind)
    }

    /// The error of a mean, also where there is no variance. It then errs by about as much as the far tail adds.
    pub(crate) fn mcse_rough_mean(&self) -> f64 {
        self.0.mcse_rough_mean()
    }

    /// The Monte Carlo standard error of the standard deviation; `None` if that does not exist. It rests on the
    /// fourth moment of the draws, so it is rough where the posterior has none.
    pub fn mcse_sd(&self) -> Result<Option<f64>> {
        self.0.mcse_sd()
    }

    /// The draws, chain after chain.
    pub(crate) fn values(&self) -> Result<Cow<'_, [f64]>> {
        self.0.values()
    }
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
