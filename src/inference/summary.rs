//! What the draws say about one variable.

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

use super::column::Column;
use crate::diagnostics::{self, Chains, OrderStatistics, Permuted, Statistics};
use crate::error::{Result, refuse};

/// Which of the intervals that hold a given probability is meant.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum IntervalKind {
    /// The one that leaves the same probability on each side.
    #[default]
    EqualTailed,
    /// The shortest one.
    Shortest,
    /// From the quantile at `beta` to that at `beta + level`. Bodnar and Bodnar take β = 0.0001 for Ψ.
    LowerTail {
        /// The probability below the interval, from 0 to 1 − level.
        beta: f64,
    },
}

/// The moments that a posterior has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Moments {
    None,
    Mean,
    MeanAndSd,
}

/// The posterior summary and the diagnostics of one variable.
///
/// It is cheap to clone, and shares the memory of the draws, which it keeps alive. The diagnostics are those
/// of Vehtari et al. (2021). They are NaN where they cannot be computed: for chains that are too short, or stuck.
#[derive(Clone)]
pub struct Summary {
    pub(super) stored: Arc<Vec<f64>>,
    pub(super) column: Column,
    pub(super) chains: usize,
    /// The positions of the draws, from the least to the greatest.
    pub(super) order: Arc<Vec<u32>>,
    pub(super) statistics: Statistics,
    pub(super) moments: Moments,
}

impl Summary {
    /// The posterior mean; `None` if there are too few studies for it to exist.
    pub fn mean(&self) -> Option<f64> {
        (self.moments >= Moments::Mean).then_some(self.statistics.mean)
    }

    /// The posterior standard deviation; `None` if there are too few studies for it to exist.
    pub fn sd(&self) -> Option<f64> {
        (self.moments >= Moments::MeanAndSd).then_some(self.statistics.sd)
    }

    /// The posterior median.
    pub fn median(&self) -> f64 {
        self.statistics.median
    }

    /// The quantile at a probability from 0 to 1, interpolated as R does by default (type 7).
    pub fn quantile(&self, probability: f64) -> Result<f64> {
        check_probability(probability)?;
        Ok(self.sorted().quantile(probability))
    }

    /// The ends of an interval that holds the probability `level`, such as 0.95.
    pub fn interval(&self, level: f64, kind: IntervalKind) -> Result<(f64, f64)> {
        check_level(level)?;
        let sorted = self.sorted();
        let (lower, upper) = match kind {
            IntervalKind::EqualTailed => ((1.0 - level) / 2.0, (1.0 + level) / 2.0),
            IntervalKind::Shortest => return Ok(sorted.shortest_interval(level)),
            IntervalKind::LowerTail { beta } if beta >= 0.0 && beta + level <= 1.0 => (beta, beta + level),
            IntervalKind::LowerTail { beta } => refuse!(
                InvalidArgument,
                "beta is {beta}, but it is the probability below an interval that holds {level}. Give a number \
                 from 0 to 1 - {level}."
            ),
        };
        Ok((sorted.quantile(lower), sorted.quantile(upper)))
    }

    /// The rank-normalised split R-hat with folding. It should be below 1.01.
    pub fn rhat(&self) -> f64 {
        self.statistics.rhat
    }

    /// The effective sample size in the bulk of the posterior.
    pub fn ess_bulk(&self) -> f64 {
        self.statistics.ess_bulk
    }

    /// The effective sample size in its tails: the lesser of those for the 5 % and 95 % quantiles.
    pub fn ess_tail(&self) -> f64 {
        self.statistics.ess_tail
    }

    /// The Monte Carlo standard error of the mean; `None` if the standard deviation does not exist.
    pub fn mcse_mean(&self) -> Option<f64> {
        self.sd().map(|_| self.statistics.mcse_mean)
    }

    /// The Monte Carlo standard error of a quantile.
    pub fn mcse_quantile(&self, probability: f64) -> Result<f64> {
        check_probability(probability)?;
        self.with_chains(|chains| diagnostics::mcse_quantile(chains, &self.sorted(), probability))
    }

    /// The Monte Carlo standard errors of the ends of an [`interval`](Self::interval).
    pub fn mcse_interval(&self, level: f64, kind: IntervalKind) -> Result<(f64, f64)> {
        let (lower, _) = self.interval(level, kind)?;
        let (below, slide) = match kind {
            IntervalKind::EqualTailed => ((1.0 - level) / 2.0, 1.0),
            IntervalKind::LowerTail { beta } => (beta, 1.0),
            // The shortest interval also slides, so its ends settle as the cube root of the draws, not the square root.
            IntervalKind::Shortest => {
                let rank =
                    self.order.partition_point(|&at| self.column.get(&self.stored, at as usize) < lower);
                let below = rank as f64 / (self.order.len() - 1).max(1) as f64;
                (below.min(1.0 - level), (libm::cbrt(self.ess_tail().max(1.0)).sqrt() / 2.0).max(1.0))
            }
        };
        Ok((slide * self.mcse_quantile(below)?, slide * self.mcse_quantile((below + level).min(1.0))?))
    }

    /// The error of a mean, also where there is no variance. It then errs by about as much as the far tail adds.
    pub(crate) fn mcse_rough_mean(&self) -> f64 {
        let tail = (self.sorted().quantile(1.0) - self.sorted().quantile(0.0)) / self.ess_bulk();
        self.mcse_mean().unwrap_or_else(|| tail + self.mcse_quantile(0.5).unwrap_or(f64::NAN))
    }

    /// The Monte Carlo standard error of the standard deviation; `None` if that does not exist. It rests on the
    /// fourth moment of the draws, so it is rough where the posterior has none.
    pub fn mcse_sd(&self) -> Result<Option<f64>> {
        self.sd().map(|_| self.with_chains(diagnostics::mcse_sd)).transpose()
    }

    pub(super) fn sorted(&self) -> impl OrderStatistics {
        Permuted { order: &self.order, value: |position| self.column.get(&self.stored, position) }
    }

    /// The draws, chain after chain.
    pub(crate) fn values(&self) -> Result<Cow<'_, [f64]>> {
        self.column.values(&self.stored, self.order.len())
    }

    pub(super) fn with_chains<T>(&self, read: impl FnOnce(Chains) -> Result<T>) -> Result<T> {
        read(Chains::new(&self.values()?, self.chains))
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

/// Refuses a coverage probability that is not strictly between 0 and 1.
pub(crate) fn check_level(level: f64) -> Result<()> {
    if !(level > 0.0 && level < 1.0) {
        refuse!(
            InvalidArgument,
            "the level is {level}, but it must be above 0 and below 1. {}",
            remedy(level)
        );
    }
    Ok(())
}

fn check_probability(probability: f64) -> Result<()> {
    if !(0.0..=1.0).contains(&probability) {
        refuse!(
            InvalidArgument,
            "the probability is {probability}, but it must be from 0 to 1. {}",
            remedy(probability)
        );
    }
    Ok(())
}

/// Takes a number for a percentage if it can be one.
fn remedy(number: f64) -> String {
    let percent = if number > 1.0 && number < 100.0 { number } else { 95.0 };
    format!("For {percent} %, give {}.", (percent * 1e10).round() / 1e12)
}
