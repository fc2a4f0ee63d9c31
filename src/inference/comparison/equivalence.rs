//! Degrees of equivalence, in the convention of the Bayesian method of the NIST Consensus Builder.

use super::difference::Difference;
use super::dispersion;
use crate::error::{Result, Warning, WarningKind, refuse};
use crate::inference::draws::Draws;
use crate::inference::interval::check_level;
use crate::inference::joint::refuse_covariance;
use crate::model::study::name_studies;

/// Whether the uncertainty of a degree of equivalence counts the between-study covariance Ψ.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DarkUncertainty {
    /// It does: is the study as close as the others are?
    #[default]
    With,
    /// It does not: does the study's own uncertainty explain its difference?
    Without,
}

impl DarkUncertainty {
    /// The multiple of Ψ that each study adds.
    fn per_study(self) -> f64 {
        match self {
            Self::With => 1.0,
            Self::Without => 0.0,
        }
    }
}

/// A degree of equivalence: the difference D of a study from the consensus or from another study, and its
/// uncertainty.
///
/// Slices have an entry for each outcome, which is NaN or `None` for one that a study did not report.
#[derive(Clone, Debug)]
pub struct Equivalence {
    estimate: Vec<f64>,
    standard_uncertainty: Vec<Option<f64>>,
    expanded_uncertainty: Vec<f64>,
    mcse_estimate: Vec<f64>,
    mcse_standard_uncertainty: Vec<f64>,
    mcse_expanded_uncertainty: Vec<f64>,
    covariance: Option<Vec<f64>>,
    /// With its Monte Carlo error.
    p_value: Option<(f64, f64)>,
    warnings: Vec<Warning>,
}

impl Draws {
    /// The unilateral degree of equivalence of a study (counted from 0), whether it is included or not:
    /// xᵢ − μ + N(0, Ψ + Uᵢ) in the normal family. The expanded uncertainty is for the probability `level`.
    ///
    /// This takes xᵢ as a constant, though an included study pulls the consensus towards itself. The draws of
    /// [`Model::sample_leave_one_out`](crate::Model::sample_leave_one_out) give the sharper test. Families other than normal and t
    /// are refused.
    pub fn equivalence(&self, study: usize, dark: DarkUncertainty, level: f64) -> Result<Equivalence> {
        let study = self.model().spec().study(study)?;
        check_level(level)?;
        let effects = self.effects()?;
        let difference = Difference {
            draws: self,
            effects,
            spread: self.spread()?,
            estimate: subtract(study.values(), &effects.estimate),
            consensus: 1.0,
            dark: dark.per_study(),
            dispersion: dispersion(self.model(), study)?,
        };
        Equivalence::new(&difference, level)
    }

    /// The bilateral degree of equivalence of `study` against `other`, on the outcomes that both reported:
    /// xᵢ − xₖ + N(0, 2 Ψ + Uᵢ + Uₖ) in the normal family. See [`equivalence`](Self::equivalence).
    pub fn bilateral_equivalence(
        &self,
        study: usize,
        other: usize,
        dark: DarkUncertainty,
        level: f64,
    ) -> Result<Equivalence> {
        let model = self.model();
        let (first, second) = (model.spec().study(study)?, model.spec().study(other)?);
        check_level(level)?;
        if study == other {
            refuse!(InvalidArgument, "study {:?} is compared with itself. Give two studies.", first.label());
        }
        let estimate = subtract(first.values(), second.values());
        if estimate.iter().all(|d| d.is_nan()) {
            refuse!(
                Undefined,
                "{} report no outcome in common, so they have no bilateral degree of equivalence. Compare each with \
                 the consensus.",
                name_studies(&[first, second])
            );
        }
        let difference = Difference {
            draws: self,
            effects: self.effects()?,
            spread: self.spread()?,
            estimate,
            consensus: 0.0,
            dark: 2.0 * dark.per_study(),
            dispersion: dispersion(model, first)?
                .iter()
                .zip(dispersion(model, second)?)
                .map(|(a, b)| a + b)
                .collect(),
        };
        Equivalence::new(&difference, level)
    }
}

fn subtract(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

impl Equivalence {
    fn new(difference: &Difference, level: f64) -> Result<Self> {
        let (p, reported) = (difference.estimate.len(), difference.reported());
        let mut result = Self {
            estimate: difference.estimate.clone(),
            standard_uncertainty: vec![None; p],
            expanded_uncertainty: vec![f64::NAN; p],
            mcse_estimate: vec![f64::NAN; p],
            mcse_standard_uncertainty: vec![f64::NAN; p],
            mcse_expanded_uncertainty: vec![f64::NAN; p],
            covariance: None,
            p_value: difference.p_value()?,
            warnings: Vec::new(),
        };
        for &j in &reported {
            let (unit, (half_length, mcse)) = (difference.unit(j), difference.half_length(j, level)?);
            result.mcse_estimate[j] = difference.mcse_estimate(j);
            result.expanded_uncertainty[j] = unit * half_length;
            result.mcse_expanded_uncertainty[j] = unit * mcse;
            if difference.has_variance(j) {
                let (sd, mcse) = difference.sd(j);
                result.standard_uncertainty[j] = Some(unit * sd);
                result.mcse_standard_uncertainty[j] = unit * mcse;
            }
        }
        if reported.iter().all(|&j| difference.has_variance(j)) {
            let covariance = result.covariance.insert(vec![f64::NAN; p * p]);
            for (&i, &j) in reported.iter().flat_map(|i| reported.iter().map(move |j| (i, j))) {
                covariance[i * p + j] =
                    difference.covariance(i, j) * (difference.unit(i) * difference.unit(j));
            }
        } else {
            let message = "where there are too few studies for a degree of equivalence to have a standard \
                           uncertainty, the consensus is the posterior median and the joint measure rests on a robust \
                           scatter matrix. Report the expanded uncertainty.";
            result.warnings.push(Warning::new(WarningKind::MissingMoments, message));
        }
        Ok(result)
    }

    /// D: the study's value less the [estimate of the consensus](crate::JointSummary::estimate), or less the other
    /// study's value.
    pub fn estimate(&self) -> &[f64] {
        &self.estimate
    }

    /// u(D); `None` where there are too few studies for it to exist.
    pub fn standard_uncertainty(&self) -> &[Option<f64>] {
        &self.standard_uncertainty
    }

    /// U(D), the half-length of the interval centred on D that holds the probability that was asked for. It exists
    /// however few the studies are.
    pub fn expanded_uncertainty(&self) -> &[f64] {
        &self.expanded_uncertainty
    }

    /// The Monte Carlo standard error of D.
    pub fn mcse_estimate(&self) -> &[f64] {
        &self.mcse_estimate
    }

    /// The Monte Carlo standard error of u(D); NaN where there is none.
    pub fn mcse_standard_uncertainty(&self) -> &[f64] {
        &self.mcse_standard_uncertainty
    }

    /// The Monte Carlo standard error of U(D).
    pub fn mcse_expanded_uncertainty(&self) -> &[f64] {
        &self.mcse_expanded_uncertainty
    }

    /// The covariance matrix of D, p × p, with NaN in the rows and columns of outcomes that were not reported. It is
    /// refused if there are too few studies for it to exist.
    pub fn covariance(&self) -> Result<&[f64]> {
        self.covariance.as_deref().map_or_else(refuse_covariance, Ok)
    }

    /// The joint measure of consistency: the share of the draws that lie farther from D than 0 does, in the
    /// Mahalanobis distance of their covariance (or of a robust scatter matrix, where there is none).
    ///
    /// A small value means inconsistent, and can flag a study that passes each outcome alone. With several outcomes
    /// the draws are counted, so 0 means less than one in all of them. It is `None` if the matrix is singular.
    pub fn p_value(&self) -> Option<f64> {
        self.p_value.map(|(value, _)| value)
    }

    /// The Monte Carlo standard error of the joint measure.
    pub fn mcse_p_value(&self) -> Option<f64> {
        self.p_value.map(|(_, mcse)| mcse)
    }

    /// What a reader should know about this result, beyond the [warnings of the run](Draws::warnings).
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }
}
