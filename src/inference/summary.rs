//! What the posterior says about one variable.

use std::fmt;
use std::sync::Arc;

use super::interval::{Coverage, IntervalKind, check_probability};
use super::marginal::Marginal;
use super::sampled::Sampled;
use crate::diagnostics::Statistics;
use crate::error::{Result, refuse};
use crate::numeric::figure::Figure;

/// The posterior summary and the diagnostics of one variable.
///
/// It is cheap to clone, and shares the memory of the draws, which it keeps alive. The diagnostics are those
/// of Vehtari et al. (2021). They are NaN where they cannot be computed: for chains that are too short, or stuck, and
/// where nothing was sampled. Where a figure comes from quadrature, its "Monte Carlo error" is its numerical error.
#[derive(Clone)]
pub struct Summary {
    pub(crate) mean: Option<Figure>,
    pub(crate) sd: Option<Figure>,
    pub(crate) median: Figure,
    /// Once it is [reported](Self::reported), the interval that was asked for.
    pub(crate) ends: [Figure; 2],
    /// What its rounding follows: the standard deviation, or a stand-in where that is missing or is all tail.
    pub(crate) spread: f64,
    /// R-hat, and the effective sample sizes of the bulk and of the tails.
    diagnostics: [f64; 3],
    law: Law,
}

#[derive(Clone)]
enum Law {
    Draws(Arc<Sampled>),
    Known(Arc<dyn Marginal>),
    /// An analysis of thousands of outcomes cannot keep their laws.
    Released,
}

impl Summary {
    /// An estimate that has no uncertainty.
    pub(crate) fn point(value: f64) -> Self {
        Self {
            mean: Some(value.into()),
            sd: None,
            median: value.into(),
            ends: [Figure::NONE; 2],
            spread: value.abs(),
            diagnostics: [f64::NAN; 3],
            law: Law::Released,
        }
    }

    /// The error of the median takes a pass over the draws, and waits until it is wanted.
    pub(super) fn of_draws(sampled: Arc<Sampled>) -> Self {
        Self {
            mean: sampled.mean(),
            sd: sampled.sd(),
            median: Figure { value: sampled.statistics.median, error: f64::NAN },
            law: Law::Draws(sampled.clone()),
            ..Self::point(f64::NAN)
        }
        .diagnosed_by(&sampled)
    }

    pub(crate) fn of_law(law: Arc<dyn Marginal>) -> Result<Self> {
        let (mean, sd, median) = (law.mean(), law.sd(), law.quantile(0.5)?.0);
        Ok(Self { mean, sd, median, law: Law::Known(law), ..Self::point(f64::NAN) })
    }

    pub(super) fn diagnosed_by(self, sampled: &Sampled) -> Self {
        let Statistics { rhat, ess_bulk, ess_tail, .. } = sampled.statistics;
        Self { diagnostics: [rhat, ess_bulk, ess_tail], ..self }
    }

    /// All its figures at one coverage, without the law.
    pub(crate) fn reported(&self, coverage: Coverage) -> Result<Self> {
        let ends = self.ends_at(coverage.level, coverage.interval)?;
        let central = (self.quantile(0.975)? - self.quantile(0.025)?) / 2.0;
        Ok(Self {
            median: Figure { error: self.mcse_quantile(0.5)?, ..self.median },
            ends,
            spread: self.sd().map_or(central / 2.0, |sd| sd.min(central)),
            law: Law::Released,
            ..*self
        })
    }

    /// The mean where there is a standard deviation to go with it, and otherwise the median.
    pub(crate) fn estimate(&self) -> Figure {
        self.sd.and(self.mean).unwrap_or(self.median)
    }

    /// The posterior mean; `None` if there are too few studies for it to exist.
    pub fn mean(&self) -> Option<f64> {
        self.mean.map(|mean| mean.value)
    }

    /// The posterior standard deviation; `None` if there are too few studies for it to exist.
    pub fn sd(&self) -> Option<f64> {
        self.sd.map(|sd| sd.value)
    }

    /// The posterior median.
    pub fn median(&self) -> f64 {
        self.median.value
    }

    /// The quantile at a probability from 0 to 1. Draws are interpolated as R does by default (type 7).
    pub fn quantile(&self, probability: f64) -> Result<f64> {
        check_probability(probability)?;
        self.ask(
            |draws| Ok(draws.sorted().quantile(probability)),
            |law| Ok(law.quantile(probability)?.0.value),
        )
    }

    /// The ends of an interval that holds the probability `level`, such as 0.95.
    pub fn interval(&self, level: f64, kind: IntervalKind) -> Result<(f64, f64)> {
        Ok(self.ends_at(level, kind)?.map(|end| end.value).into())
    }

    /// The rank-normalised split R-hat with folding. It should be below 1.01.
    pub fn rhat(&self) -> f64 {
        self.diagnostics[0]
    }

    /// The effective sample size in the bulk of the posterior.
    pub fn ess_bulk(&self) -> f64 {
        self.diagnostics[1]
    }

    /// The effective sample size in its tails: the lesser of those for the 5 % and 95 % quantiles.
    pub fn ess_tail(&self) -> f64 {
        self.diagnostics[2]
    }

    /// The Monte Carlo standard error of the mean; `None` if the standard deviation does not exist.
    pub fn mcse_mean(&self) -> Option<f64> {
        self.sd.and(self.mean).map(|mean| mean.error)
    }

    /// The Monte Carlo standard error of a quantile. For one that lies beyond the draws, it is as far as the
    /// quantile can be from them in the longest tail that the posterior's moments allow.
    pub fn mcse_quantile(&self, probability: f64) -> Result<f64> {
        check_probability(probability)?;
        self.ask(|draws| draws.mcse_quantile(probability), |law| Ok(law.quantile(probability)?.0.error))
    }

    /// The Monte Carlo standard errors of the ends of an [`interval`](Self::interval).
    pub fn mcse_interval(&self, level: f64, kind: IntervalKind) -> Result<(f64, f64)> {
        Ok(self.ends_at(level, kind)?.map(|end| end.error).into())
    }

    /// The Monte Carlo standard error of the standard deviation; `None` if that does not exist. Where the posterior
    /// has no fourth moment, it includes the part of the sd that lies beyond the draws of most runs.
    pub fn mcse_sd(&self) -> Result<Option<f64>> {
        Ok(self.sd.map(|sd| sd.error))
    }

    /// The ends of an interval with their errors.
    pub(super) fn ends_at(&self, level: f64, kind: IntervalKind) -> Result<[Figure; 2]> {
        self.ask(|draws| draws.interval(level, kind), |law| law.interval(level, kind))
    }

    /// Whether those errors are at most this share of the interval's length.
    pub(super) fn resolves(&self, level: f64, kind: IntervalKind, share: f64) -> Result<bool> {
        let ends = self.ends_at(level, kind)?;
        Ok(ends.iter().all(|end| end.error <= share * (ends[1].value - ends[0].value)))
    }

    fn ask<T>(
        &self,
        draws: impl FnOnce(&Sampled) -> Result<T>,
        law: impl FnOnce(&dyn Marginal) -> Result<T>,
    ) -> Result<T> {
        match &self.law {
            Law::Draws(sampled) => draws(sampled),
            Law::Known(known) => law(&**known),
            Law::Released => refuse!(Internal, "a reported summary was asked for its law."),
        }
    }
}

impl fmt::Debug for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Summary")
            .field("mean", &self.mean())
            .field("sd", &self.sd())
            .field("median", &self.median())
            .field("diagnostics", &self.diagnostics)
            .finish_non_exhaustive()
    }
}
