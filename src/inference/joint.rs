//! What the posterior says about a vector of p quantities: the result for a certificate.

use std::fmt;
use std::sync::{Arc, OnceLock};

use nalgebra::{DMatrix, DVector};

use super::cached::{Memo, cached};
use super::interval::check_level;
use super::mixture::{Figure, Law, Region, RegionShape, ScalarLaw, Scatter, whitener};
use super::sampled::Sampled;
use super::summary::Summary;
use crate::error::{Result, Warning, WarningKind, refuse};
use crate::numeric::symmetric::lower_by_columns;

/// A law narrower than this share of its median spans only a few doubles.
const RESOLUTION: f64 = 4.0 * f64::EPSILON;

/// The posterior of one value for each outcome: the consensus, a study's true value, or that of a new study.
///
/// It holds what JCGM 102:2011 asks of a result: an estimate with its covariance matrix, coverage intervals
/// and coverage regions. Slices have an entry for each outcome, and matrices are p × p.
#[derive(Clone)]
pub struct JointSummary {
    law: Arc<Law>,
    scalars: Vec<Arc<ScalarLaw>>,
    summaries: Vec<Summary>,
    /// The estimate in the numbers that the law holds.
    centre: Vec<Figure>,
    estimate: Vec<f64>,
    standard_uncertainty: Vec<Option<f64>>,
    mcse_estimate: Vec<f64>,
    mcse_standard_uncertainty: Vec<f64>,
    /// The covariance and the correlation matrix, if every outcome has a standard deviation.
    matrices: Option<(Vec<f64>, Vec<f64>)>,
    warnings: Vec<Warning>,
    /// S in the numbers that the law holds, and in the user's units.
    scatter: OnceLock<(Scatter, Vec<f64>)>,
    factors: Arc<Memo<(RegionShape, f64), Figure>>,
    expanded: Arc<Memo<(usize, f64), Figure>>,
}

impl JointSummary {
    pub(super) fn new(law: Arc<Law>, scalars: Vec<Arc<ScalarLaw>>) -> Result<Self> {
        let centre = scalars.iter().map(|scalar| Ok(scalar.centre()?.0)).collect::<Result<Vec<_>>>()?;
        let estimates = || scalars.iter().zip(&centre).map(|(scalar, &centre)| scalar.to_user(centre));
        let uncertainties = || scalars.iter().map(|scalar| scalar.sd.map(|sd| sd.mapped(0.0, scalar.unit)));
        let matrices = law.has_covariance().then(|| {
            let covariance =
                law.covariance_matrix(&centre.iter().map(|centre| centre.value).collect::<Vec<_>>());
            let sd = covariance.diagonal().map(f64::sqrt);
            let correlation = covariance.map_with_location(|i, j, entry| {
                if i == j { 1.0 } else { (entry / (sd[i] * sd[j])).clamp(-1.0, 1.0) }
            });
            (law.matrix_to_user(&covariance), correlation.as_slice().to_vec())
        });
        let summaries =
            scalars.iter().map(|scalar| Summary::of_law(scalar.clone())).collect::<Result<Vec<_>>>()?;
        Ok(Self {
            estimate: estimates().map(|estimate| estimate.value).collect(),
            mcse_estimate: estimates().map(|estimate| estimate.error).collect(),
            standard_uncertainty: uncertainties().map(|u| u.map(|u| u.value)).collect(),
            mcse_standard_uncertainty: uncertainties().map(|u| u.unwrap_or(Figure::NONE).error).collect(),
            warnings: warnings(&scalars, &summaries)?,
            law,
            summaries,
            matrices,
            scatter: OnceLock::new(),
            factors: Arc::default(),
            expanded: Arc::default(),
            centre,
            scalars,
        })
    }

    /// Gives the first outcomes the diagnostics of these draws.
    pub(super) fn diagnosed_by(mut self, sampled: Vec<Arc<Sampled>>) -> Self {
        self.summaries
            .iter_mut()
            .zip(sampled)
            .for_each(|(summary, sampled)| *summary = summary.clone().diagnosed_by(sampled));
        self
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
        Ok(self.half_length(outcome, level)?.value * self.scalars[outcome].unit)
    }

    /// The Monte Carlo standard error of the expanded uncertainty.
    pub fn mcse_expanded_uncertainty(&self, outcome: usize, level: f64) -> Result<f64> {
        Ok(self.half_length(outcome, level)?.error * self.scalars[outcome].unit)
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
        let (p, correlation, centre) = (self.estimate.len(), self.correlation()?, self.centre_values());
        let sd = |j: usize| self.scalars[j].sd.unwrap_or(Figure::NONE).value;
        let mut errors = vec![0.0; p * p];
        for (i, j) in lower_by_columns(p).filter(|(i, j)| i != j) {
            // To first order, r moves as this combination of the second moments does.
            let half = correlation[i * p + j] / 2.0;
            let terms = [
                (1.0 / (sd(i) * sd(j)), i, j),
                (-half / (sd(i) * sd(i)), i, i),
                (-half / (sd(j) * sd(j)), j, j),
            ];
            errors[i * p + j] = self.law.second_moment(&centre, &terms)?.error;
            errors[j * p + i] = errors[i * p + j];
        }
        Ok(errors)
    }

    /// The matrix S that shapes the coverage regions: the covariance matrix, or where that does not exist,
    /// Tyler's robust scatter matrix, scaled to be the covariance if the posterior were normal.
    pub fn scatter(&self) -> Result<&[f64]> {
        match &self.matrices {
            Some((covariance, _)) => Ok(covariance),
            None => Ok(&self.scatters()?.1),
        }
    }

    /// The factor k for which the region of this shape holds the probability `level`, such as 0.95.
    pub fn coverage_factor(&self, shape: RegionShape, level: f64) -> Result<f64> {
        Ok(self.factor(shape, level)?.value)
    }

    /// The Monte Carlo standard error of the coverage factor. It errs on the high side, as it adds those of the region's
    /// size, of its centre and of the scatter matrix, which in part cancel.
    pub fn mcse_coverage_factor(&self, shape: RegionShape, level: f64) -> Result<f64> {
        Ok(self.factor(shape, level)?.error)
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
        let deviation = DVector::from_fn(p, |j, _| (point[j] - self.estimate[j]) / self.scalars[j].unit);
        Ok(shape.distance((self.whitener(shape)? * deviation).as_slice()) <= factor)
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
        let scalars = outcomes.iter().map(|&j| self.scalars[j].clone()).collect();
        Ok(Self { summaries, ..Self::new(Arc::new(self.law.marginal(outcomes)?), scalars)? })
    }

    /// What a reader should know about this result, beyond the [warnings of the run](crate::Draws::warnings).
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    fn matrices(&self) -> Result<&(Vec<f64>, Vec<f64>)> {
        self.matrices.as_ref().map_or_else(refuse_covariance, Ok)
    }

    fn centre_values(&self) -> Vec<f64> {
        self.centre.iter().map(|centre| centre.value).collect()
    }

    fn half_length(&self, outcome: usize, level: f64) -> Result<Figure> {
        self.outcome(outcome)?;
        check_level(level)?;
        self.expanded.get((outcome, level), || {
            self.scalars[outcome].half_length(self.scalars[outcome].centre()?, level)
        })
    }

    fn scatters(&self) -> Result<&(Scatter, Vec<f64>)> {
        cached(&self.scatter, || {
            // One draw cannot tell the error of a region.
            let Some(scatter) = Scatter::of(&self.law, &self.centre_values())?
                .filter(|_| self.law.components.draws() != Some(1))
            else {
                return refuse_singular();
            };
            let in_user_units = self.law.matrix_to_user(&scatter.matrix);
            Ok((scatter, in_user_units))
        })
    }

    fn whitener(&self, shape: RegionShape) -> Result<DMatrix<f64>> {
        let scatter = &self.scatters()?.0.matrix;
        let whitener = match shape {
            RegionShape::Ellipsoid => whitener(scatter),
            RegionShape::Rectangle => whitener(&DMatrix::from_diagonal(&scatter.diagonal())),
        };
        whitener.map_or_else(refuse_singular, Ok)
    }

    fn factor(&self, shape: RegionShape, level: f64) -> Result<Figure> {
        check_level(level)?;
        self.factors.get((shape, level), || {
            let (whitener, centre) = (self.whitener(shape)?, self.centre_values());
            let size = match centre.len() {
                1 => self.half_length(0, level)?.mapped(0.0, whitener[(0, 0)]),
                _ => Region { law: &self.law, shape, centre: &centre, whitener: &whitener }.factor(level)?,
            };
            let (mut of_scatter, mut of_centre) = (0.0f64, 0.0f64);
            for row in whitener.row_iter() {
                // The size goes with the root of a variance.
                of_scatter = of_scatter
                    .max(self.scatters()?.0.error_of(&self.law, &centre, &(row.transpose() * row))? / 2.0);
                of_centre = of_centre.max(ScalarLaw::error_of_centres(&self.scalars, row.iter().copied())?);
            }
            // The probability of a region that is centred changes with its centre only as far as the law is skewed.
            Ok(Figure {
                error: libm::hypot(size.error, libm::hypot(size.value * of_scatter, of_centre / 2.0)),
                ..size
            })
        })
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

fn refuse_singular<T>() -> Result<T> {
    refuse!(
        Undefined,
        "the posterior does not vary in every direction, or there is only one draw, so there is no \
         coverage region. Leave out an outcome that has no uncertainty or follows from the others."
    )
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
