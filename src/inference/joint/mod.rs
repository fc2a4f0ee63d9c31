//! What the draws say about a vector of p quantities: the result for a certificate.

mod combination;
mod region;
pub(super) mod scatter;

use std::borrow::Cow;
use std::fmt;
use std::sync::{Arc, OnceLock};

pub use region::RegionShape;

use self::region::Distances;
use super::batches::BatchMeans;
use super::draws::Draws;
use super::summarise::covariance;
use super::summary::Summary;
use crate::error::{Result, Warning, WarningKind, refuse};
use crate::model::Variable;
use crate::numeric::memory;
use crate::numeric::symmetric::lower_by_columns;

/// Quartiles closer than this share of the median are only a few doubles apart.
const RESOLUTION: f64 = 4.0 * f64::EPSILON;

/// The posterior of one value for each outcome: the consensus, a study's true value, or that of a new study.
///
/// It holds what JCGM 102:2011 asks of a result: an estimate with its covariance matrix, coverage intervals
/// and coverage regions. Slices have an entry for each outcome, and matrices are p × p.
#[derive(Clone)]
pub struct JointSummary {
    summaries: Vec<Summary>,
    estimate: Vec<f64>,
    standard_uncertainty: Vec<Option<f64>>,
    mcse_estimate: Vec<f64>,
    mcse_standard_uncertainty: Vec<f64>,
    /// The covariance and the correlation matrix, if every outcome has a standard deviation.
    matrices: Option<(Vec<f64>, Vec<f64>)>,
    warnings: Vec<Warning>,
    robust_scatter: OnceLock<Vec<f64>>,
    /// For each shape of region.
    distances: [OnceLock<Arc<Distances>>; 2],
}

impl Draws {
    /// The consensus μ, as a result fit for a certificate.
    pub fn consensus(&self) -> Result<JointSummary> {
        let summaries = (0..self.model().outcomes()).map(|j| self.summary(Variable::Mu(j)));
        JointSummary::new(summaries.collect::<Result<_>>()?)
    }
}

impl Summary {
    /// The value to report and its Monte Carlo error: the mean if there is a standard deviation to go with
    /// it, and otherwise the median.
    pub(super) fn estimate(&self) -> Result<(f64, f64)> {
        match self.mean().zip(self.mcse_mean()) {
            Some(mean) => Ok(mean),
            None => Ok((self.median(), self.mcse_quantile(0.5)?)),
        }
    }
}

impl JointSummary {
    pub(super) fn new(summaries: Vec<Summary>) -> Result<Self> {
        let estimates: Vec<_> = summaries.iter().map(Summary::estimate).collect::<Result<_>>()?;
        let (estimate, mcse_estimate) = estimates.into_iter().unzip();
        let mcse_sd = |summary: &Summary| Ok(summary.mcse_sd()?.unwrap_or(f64::NAN));
        let standard_uncertainty: Vec<_> = summaries.iter().map(Summary::sd).collect();
        let matrices = match standard_uncertainty.iter().copied().collect::<Option<Vec<f64>>>() {
            Some(sd) => Some(covariance_and_correlation(&columns(&summaries)?, &sd)),
            None => None,
        };
        Ok(Self {
            mcse_standard_uncertainty: summaries.iter().map(mcse_sd).collect::<Result<_>>()?,
            warnings: warnings(&summaries)?,
            summaries,
            estimate,
            standard_uncertainty,
            mcse_estimate,
            matrices,
            robust_scatter: OnceLock::new(),
            distances: Default::default(),
        })
    }

    /// The posterior mean; for an outcome that has no standard uncertainty, the median.
    pub fn estimate(&self) -> &[f64] {
        &self.estimate
    }

    /// The posterior standard deviation; `None` where there are too few studies for it to exist.
    pub fn standard_uncertainty(&self) -> &[Option<f64>] {
        &self.standard_uncertainty
    }

    /// The Monte Carlo standard error of the estimate.
    pub fn mcse_estimate(&self) -> &[f64] {
        &self.mcse_estimate
    }

    /// The Monte Carlo standard error of the standard uncertainty; NaN where there is none.
    pub fn mcse_standard_uncertainty(&self) -> &[f64] {
        &self.mcse_standard_uncertainty
    }

    /// The summary of one outcome, which gives its coverage intervals.
    pub fn outcome(&self, outcome: usize) -> Result<&Summary> {
        match self.summaries.get(outcome) {
            Some(summary) => Ok(summary),
            None => refuse!(
                InvalidArgument,
                "there is no outcome at index {outcome}. There are {}, counted from 0.",
                self.summaries.len()
            ),
        }
    }

    /// The expanded uncertainty U of one outcome alone: the half-length of the interval centred on its estimate that
    /// holds the probability `level`.
    pub fn expanded_uncertainty(&self, outcome: usize, level: f64) -> Result<f64> {
        let alone = self.marginal(&[outcome])?;
        Ok(alone.coverage_factor(RegionShape::Rectangle, level)? * alone.scatter()?[0].sqrt())
    }

    /// The Monte Carlo standard error of the expanded uncertainty.
    pub fn mcse_expanded_uncertainty(&self, outcome: usize, level: f64) -> Result<f64> {
        let alone = self.marginal(&[outcome])?;
        Ok(alone.mcse_coverage_factor(RegionShape::Rectangle, level)? * alone.scatter()?[0].sqrt())
    }

    /// The covariance matrix. It is refused if there are too few studies for it to exist.
    pub fn covariance(&self) -> Result<&[f64]> {
        Ok(&self.matrices()?.0)
    }

    /// The correlation matrix. It is refused if there are too few studies for it to exist.
    pub fn correlation(&self) -> Result<&[f64]> {
        Ok(&self.matrices()?.1)
    }

    /// The Monte Carlo standard errors of the correlations.
    pub fn mcse_correlation(&self) -> Result<Vec<f64>> {
        let (p, correlation, columns) = (self.estimate.len(), self.correlation()?, columns(&self.summaries)?);
        let standardised = |j: usize| {
            let (mean, sd) = (self.estimate[j], self.standard_uncertainty[j].unwrap_or(f64::NAN));
            columns[j].iter().map(move |y| (y - mean) / sd)
        };
        let mut errors = vec![0.0; p * p];
        for (i, j) in lower_by_columns(p).filter(|(i, j)| i != j) {
            // To first order, the error of r is the mean of its influence function.
            let influence = |(a, b): (f64, f64)| a * b - correlation[i * p + j] * (a * a + b * b) / 2.0;
            let influences = memory::collect(standardised(i).zip(standardised(j)).map(influence))?;
            errors[i * p + j] = BatchMeans::of(&influences).mcse();
            errors[j * p + i] = errors[i * p + j];
        }
        Ok(errors)
    }

    /// The result for some of the outcomes, in the order given. Its regions are those of these outcomes alone.
    pub fn marginal(&self, outcomes: &[usize]) -> Result<Self> {
        let mut summaries = Vec::new();
        for (position, &outcome) in outcomes.iter().enumerate() {
            if outcomes[..position].contains(&outcome) {
                refuse!(InvalidArgument, "the outcome at index {outcome} is given twice. Give each once.");
            }
            summaries.push(self.outcome(outcome)?.clone());
        }
        if summaries.is_empty() {
            refuse!(InvalidArgument, "no outcome is given. Give at least one.");
        }
        Self::new(summaries)
    }

    /// What a reader should know about this result, beyond the [warnings of the run](Draws::warnings).
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    fn matrices(&self) -> Result<&(Vec<f64>, Vec<f64>)> {
        self.matrices.as_ref().map_or_else(refuse_covariance, Ok)
    }
}

impl fmt::Debug for JointSummary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("JointSummary")
            .field("estimate", &self.estimate)
            .field("standard_uncertainty", &self.standard_uncertainty)
            .finish_non_exhaustive()
    }
}

pub(super) fn refuse_covariance<T>() -> Result<T> {
    refuse!(
        Undefined,
        "there are too few studies for the covariance matrix to exist. Report the intervals, or add studies."
    )
}

fn columns(summaries: &[Summary]) -> Result<Vec<Cow<'_, [f64]>>> {
    summaries.iter().map(Summary::values).collect()
}

fn covariance_and_correlation(columns: &[Cow<[f64]>], sd: &[f64]) -> (Vec<f64>, Vec<f64>) {
    let covariance = covariance(&columns.iter().map(AsRef::as_ref).collect::<Vec<_>>());
    let p = sd.len();
    let correlation = |e: usize| match (e / p, e % p) {
        (i, j) if i == j => 1.0,
        (i, j) => (covariance[e] / (sd[i] * sd[j])).clamp(-1.0, 1.0),
    };
    let correlation = (0..p * p).map(correlation).collect();
    (covariance, correlation)
}

fn warnings(summaries: &[Summary]) -> Result<Vec<Warning>> {
    let mut warnings = Vec::new();
    if summaries.iter().any(|summary| summary.sd().is_none()) {
        let message = "where there are too few studies for a standard uncertainty, the estimate is the posterior \
                       median and coverage regions take their shape from a robust scatter matrix. Report the intervals.";
        warnings.push(Warning::new(WarningKind::MissingMoments, message));
    }
    for summary in summaries {
        if summary.quantile(0.75)? - summary.quantile(0.25)? < RESOLUTION * summary.median().abs() {
            let message = "an uncertainty is as small as the 16th digit of its value, so rounding affects it. \
                           Subtract a nominal value from the results of all studies.";
            warnings.push(Warning::new(WarningKind::Precision, message));
            break;
        }
    }
    Ok(warnings)
}
