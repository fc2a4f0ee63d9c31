//! What the posterior says about a vector of p quantities: the result for a certificate.

use std::fmt;
use std::sync::Arc;

use super::interval::Coverage;
use super::joint_law::JointLaw;
use super::mixture::{Law, RegionShape, ScalarLaw, WholeLaw};
use super::sampled::Sampled;
use super::summary::Summary;
use crate::error::{ErrorKind, Result, Warning, WarningKind, refuse};
use crate::model::element;
use crate::numeric::figure::Figure;

/// A law narrower than this share of its median spans only a few doubles.
const RESOLUTION: f64 = 4.0 * f64::EPSILON;

/// The posterior of one value for each outcome: the consensus, a study's true value, or that of a new study.
///
/// It holds what JCGM 102:2011 asks of a result: an estimate with its covariance matrix, coverage intervals
/// and coverage regions. Slices have an entry for each outcome, and matrices are p × p.
#[derive(Clone)]
pub struct JointSummary {
    pub(crate) summaries: Vec<Summary>,
    estimate: Vec<f64>,
    standard_uncertainty: Vec<Option<f64>>,
    mcse_estimate: Vec<f64>,
    mcse_standard_uncertainty: Vec<f64>,
    /// The covariance and the correlation matrix, if every outcome has a standard deviation.
    matrices: Option<[Vec<f64>; 2]>,
    /// Once it is [reported](Self::reported), the correlations with their errors.
    pub(crate) correlations: Option<Vec<Figure>>,
    /// Once it is [certified](Self::certified), U of each outcome alone, and the regions if there are any.
    pub(crate) expanded: Vec<Figure>,
    pub(crate) regions: Option<Regions>,
    warnings: Vec<Warning>,
    /// `None` once it is reported.
    law: Option<Arc<JointLaw>>,
}

/// The coverage regions of JCGM 102.
#[derive(Clone)]
pub(crate) struct Regions {
    /// S: the covariance matrix, or a robust stand-in for it.
    pub scatter: Vec<f64>,
    /// k in (y − ŷ)ᵀ S⁻¹ (y − ŷ) ≤ k²
    pub ellipsoid: Figure,
    /// k in |yⱼ − ŷⱼ| ≤ k √Sⱼⱼ
    pub rectangle: Figure,
}

impl JointSummary {
    pub(super) fn new(law: Arc<Law>, scalars: Vec<Arc<ScalarLaw>>) -> Result<Self> {
        let summaries =
            scalars.iter().map(|scalar| Summary::of_law(scalar.clone())).collect::<Result<Vec<_>>>()?;
        let (warnings, law) = (warnings(&scalars, &summaries)?, JointLaw::new(law, scalars)?);
        Ok(Self { matrices: law.matrices(), warnings, law: Some(Arc::new(law)), ..Self::of_each(summaries) })
    }

    /// With nothing but the figures of each outcome alone.
    fn of_each(summaries: Vec<Summary>) -> Self {
        Self {
            estimate: summaries.iter().map(|summary| summary.estimate().value).collect(),
            mcse_estimate: summaries.iter().map(|summary| summary.estimate().error).collect(),
            standard_uncertainty: summaries.iter().map(Summary::sd).collect(),
            mcse_standard_uncertainty: summaries.iter().map(|own| Figure::from(own.sd).error).collect(),
            summaries,
            matrices: None,
            correlations: None,
            expanded: Vec::new(),
            regions: None,
            warnings: Vec::new(),
            law: None,
        }
    }

    /// A [certified](Self::certified) result for one outcome, from its reported summary, its U, and the half-length that holds
    /// the level.
    pub(crate) fn of_one(summary: Summary, expanded: Figure, half_length: Figure) -> Self {
        let u = Figure::from(summary.sd);
        let (variance, k) = (vec![u.value * u.value], half_length.over(u));
        Self {
            matrices: Some([variance.clone(), vec![1.0]]),
            correlations: Some(vec![Figure::exact(1.0)]),
            expanded: vec![expanded],
            regions: Some(Regions { scatter: variance, ellipsoid: k, rectangle: k }),
            ..Self::of_each(vec![summary])
        }
    }

    /// Gives an outcome of a certified result another summary and U.
    pub(crate) fn replace(&mut self, j: usize, (summary, expanded): (Summary, Figure)) {
        let (estimate, u) = (summary.estimate(), Figure::from(summary.sd));
        (self.estimate[j], self.mcse_estimate[j]) = (estimate.value, estimate.error);
        (self.standard_uncertainty[j], self.mcse_standard_uncertainty[j]) = (summary.sd(), u.error);
        (self.summaries[j], self.expanded[j]) = (summary, expanded);
    }

    /// Gives the first outcomes the diagnostics of these draws.
    pub(super) fn diagnosed_by(mut self, sampled: Vec<Arc<Sampled>>) -> Self {
        for (summary, sampled) in self.summaries.iter_mut().zip(sampled) {
            *summary = summary.clone().diagnosed_by(&sampled);
        }
        self
    }

    /// The figures of each outcome at one coverage, and their correlations, without the law.
    pub(crate) fn reported(self, coverage: Coverage) -> Result<Self> {
        let summaries =
            self.summaries.iter().map(|summary| summary.reported(coverage)).collect::<Result<_>>()?;
        let errors = self.matrices.as_ref().map(|_| self.mcse_correlation()).transpose()?;
        let correlations = self.correlation().ok().zip(errors).map(|(values, errors)| {
            values.iter().zip(errors).map(|(&value, error)| Figure { value, error }).collect()
        });
        Ok(Self { summaries, correlations, law: None, ..self })
    }

    /// The same with expanded uncertainties and regions. A warning calls the result `what`.
    pub(crate) fn certified(mut self, coverage: Coverage, what: &str) -> Result<Self> {
        match self.regions_at(coverage.level) {
            Ok(regions) => self.regions = Some(regions),
            Err(error) => {
                self.warnings.push(error.into_warning(&format!("coverage regions for the {what}"))?)
            }
        }
        let expanded = |j: usize| match coverage.expand {
            Some(k) => Ok(Figure::from(self.summaries[j].sd).times(k)),
            None => match self.law()?.expanded(j, coverage.level) {
                Err(error) if error.kind() == ErrorKind::Undefined => Ok(Figure::NONE),
                result => result,
            },
        };
        self.expanded = (0..self.summaries.len()).map(expanded).collect::<Result<_>>()?;
        if coverage.expand.is_some() && self.standard_uncertainty.contains(&None) {
            self.warnings.push(no_standard_uncertainty());
        }
        self.reported(coverage)
    }

    fn regions_at(&self, level: f64) -> Result<Regions> {
        Ok(Regions {
            scatter: self.scatter()?.to_vec(),
            ellipsoid: self.law()?.factor(RegionShape::Ellipsoid, level)?,
            rectangle: self.law()?.factor(RegionShape::Rectangle, level)?,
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
        element(&self.summaries, outcome, "outcome")
    }

    /// The expanded uncertainty U of one outcome alone: the half-length of the interval centred on its estimate that
    /// holds the probability `level`.
    pub fn expanded_uncertainty(&self, outcome: usize, level: f64) -> Result<f64> {
        self.outcome(outcome)?;
        Ok(self.law()?.expanded(outcome, level)?.value)
    }

    /// The Monte Carlo standard error of the expanded uncertainty.
    pub fn mcse_expanded_uncertainty(&self, outcome: usize, level: f64) -> Result<f64> {
        self.outcome(outcome)?;
        Ok(self.law()?.expanded(outcome, level)?.error)
    }

    /// The covariance matrix. It is refused if there are too few studies for it to exist.
    pub fn covariance(&self) -> Result<&[f64]> {
        Ok(&self.matrices()?[0])
    }

    /// The correlation matrix. It is refused if there are too few studies for it to exist.
    pub fn correlation(&self) -> Result<&[f64]> {
        Ok(&self.matrices()?[1])
    }

    /// The Monte Carlo standard errors of the correlations.
    pub fn mcse_correlation(&self) -> Result<Vec<f64>> {
        self.law()?.errors_of_correlations(self.correlation()?)
    }

    /// The matrix S that shapes the coverage regions: the covariance matrix, or where that does not exist,
    /// Tyler's robust scatter matrix, scaled to be the covariance if the posterior were normal.
    pub fn scatter(&self) -> Result<&[f64]> {
        match &self.matrices {
            Some([covariance, _]) => Ok(covariance),
            None => Ok(&self.law()?.scatters()?.1),
        }
    }

    /// The factor k for which the region of this shape holds the probability `level`, such as 0.95.
    pub fn coverage_factor(&self, shape: RegionShape, level: f64) -> Result<f64> {
        Ok(self.law()?.factor(shape, level)?.value)
    }

    /// The Monte Carlo standard error of the coverage factor. It errs on the high side, as it adds those of the region's
    /// size, of its centre and of the scatter matrix, which in part cancel.
    pub fn mcse_coverage_factor(&self, shape: RegionShape, level: f64) -> Result<f64> {
        Ok(self.law()?.factor(shape, level)?.error)
    }

    /// Whether a point, with a value for each outcome, lies in the region that holds the probability `level`.
    pub fn region_contains(&self, shape: RegionShape, level: f64, point: &[f64]) -> Result<bool> {
        let p = self.estimate.len();
        if point.len() != p {
            refuse!(
                InvalidArgument,
                "the point has {} values. Give one for each of {p} outcomes.",
                point.len()
            );
        }
        if let Some(j) = point.iter().position(|value| !value.is_finite()) {
            refuse!(InvalidArgument, "value {} of the point is not finite. Give finite numbers.", j + 1);
        }
        let factor = self.coverage_factor(shape, level)?;
        Ok(self.law()?.distance(shape, |j| point[j] - self.estimate[j])? <= factor)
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
        let JointLaw { law, scalars, .. } = self.law()?;
        let scalars = outcomes.iter().map(|&j| scalars[j].clone()).collect();
        Ok(Self { summaries, ..Self::new(Arc::new(law.marginal(outcomes)?), scalars)? })
    }

    /// What a reader should know about this result, beyond the [warnings of the run](crate::Draws::warnings).
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    pub(crate) fn whole_law(&self) -> Result<WholeLaw> {
        WholeLaw::of_mixture(&self.law()?.law)
    }

    fn matrices(&self) -> Result<&[Vec<f64>; 2]> {
        self.matrices.as_ref().map_or_else(refuse_covariance, Ok)
    }

    pub(super) fn law(&self) -> Result<&JointLaw> {
        self.law.as_deref().map_or_else(|| refuse!(Internal, "a reported result was asked for its law."), Ok)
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

pub(super) fn no_standard_uncertainty() -> Warning {
    let message = "--expand gives U = k u, so there is no U where there are too few studies for a standard \
                   uncertainty u. Leave it out to get U from the --level, which always exists.";
    Warning::new(WarningKind::MissingMoments, message)
}

fn warnings(scalars: &[Arc<ScalarLaw>], summaries: &[Summary]) -> Result<Vec<Warning>> {
    let mut warnings = Vec::new();
    if summaries.iter().any(|summary| summary.sd().is_none()) {
        let message = "where there are too few studies for a standard uncertainty, the estimate is the posterior \
                       median and coverage regions take their shape from a robust scatter matrix. Report the intervals.";
        warnings.push(Warning::new(WarningKind::MissingMoments, message));
    }
    for (scalar, summary) in scalars.iter().zip(summaries) {
        // The rough width is far too small where a part of the law is much narrower than the rest.
        let rounding = RESOLUTION * summary.median().abs();
        if (f64::MIN_POSITIVE..rounding).contains(&(scalar.width() * scalar.unit))
            && summary.quantile(0.95)? - summary.quantile(0.05)? < 3.0 * rounding
        {
            let message = "an uncertainty is as small as the 16th digit of its value, so rounding affects it. Subtract a \
                           nominal value from the results of all studies.";
            warnings.push(Warning::new(WarningKind::Precision, message));
            break;
        }
    }
    Ok(warnings)
}
