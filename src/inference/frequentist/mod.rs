//! Maximum likelihood, restricted maximum likelihood and the method of moments, in the normal family.

mod data;
mod estimate;
mod likelihood;
mod moments;

use nalgebra::DMatrix;

use self::data::{Data, Matrices, Pooled};
pub use self::estimate::{Estimate, Estimator};
use self::likelihood::Likelihood;
use crate::error::{Result, Warning, WarningKind, refuse};
use crate::model::compatibility::unused_input;
use crate::model::study::name_studies;
use crate::model::{Family, Spec, Study};
use crate::numeric::memory;
use crate::numeric::symmetric::{Definiteness, lower_by_columns};

/// Another local maximum is worth a warning when the log likelihood is within this of the highest: half the
/// 95 % point of χ²(1).
const RIVAL: f64 = 1.92;

/// An estimate in scaled units.
struct Fit {
    /// G, with Ψ = G G′
    root: DMatrix<f64>,
    pooled: Pooled,
    log_likelihood: Option<f64>,
    converged: bool,
    warnings: Vec<Warning>,
}

impl Spec {
    /// Estimates Ψ from the included studies, and μ as their weighted mean at that Ψ.
    ///
    /// The estimators are those of the normal family, whatever family and prior the spec holds. They need no
    /// proper posterior: two reports of each outcome are enough, and only the method of moments needs every
    /// Uᵢ to be positive definite and every pair of outcomes to be reported together.
    pub fn estimate(&self, estimator: Estimator) -> Result<Estimate> {
        let p = self.outcomes();
        let data = Data::new(self, self.checked_counts(estimator)?)?;
        let singular = singular_studies(&data)?;
        let together = |&(j, k): &(usize, usize)| {
            (0..data.studies.len()).any(|i| data.reported(i, j) && data.reported(i, k))
        };
        let apart: Vec<(usize, usize)> = lower_by_columns(p).filter(|pair| !together(pair)).collect();
        let never_together = apart.first().map(|&(j, k)| {
            format!(
                "no study reports both outcomes {} and {}",
                self.describe_outcome(k),
                self.describe_outcome(j)
            )
        });

        let mut whiteners = Matrices::zeros(&data)?;
        let fixed = data.pool(&DMatrix::zeros(p, 0), &mut whiteners).filter(|_| singular.is_empty());
        let fit = match (estimator, &never_together) {
            (Estimator::Moments, Some(cause)) => {
                refuse!(
                    Undefined,
                    "{cause}, which the method of moments needs. Use REML or maximum likelihood."
                )
            }
            (Estimator::Moments, _) if !singular.is_empty() => refuse!(
                Undefined,
                "{}: the covariance matrix is singular, and the method of moments weights by its inverse. Use \
                 REML, or add the resolution or Type B uncertainty to its diagonal.",
                name_studies(&singular)
            ),
            (Estimator::Moments, _) => by_moments(&data, fixed.as_ref(), whiteners)?,
            _ => by_likelihood(&data, estimator == Estimator::Reml, &singular)?,
        };

        let (mut psi, mu_covariance) = (data.covariance(&fit.root), data.covariance(&fit.pooled.spread));
        let mu = &data.centre + fit.pooled.mean.component_mul(&data.unit);
        if !psi.iter().chain(&mu_covariance).chain(&mu).all(|entry| entry.is_finite()) {
            return out_of_range();
        }
        let mut warnings = [fit.warnings, unused_input(self, false)?].concat();
        if let Some(cause) = never_together {
            apart.iter().for_each(|&(j, k)| (psi[(j, k)], psi[(k, j)]) = (f64::NAN, f64::NAN));
            let message =
                format!("{cause}, so such entries of Psi have no estimate. That of mu does not need them.");
            warnings.push(Warning::new(WarningKind::NotUnique, message));
        }
        if self.family() != Family::Normal {
            let message = "the frequentist estimators are those of the normal family, not of the one chosen.";
            warnings.push(Warning::new(WarningKind::InputNotUsed, message));
        }
        Ok(Estimate {
            estimator,
            mu: mu.data.into(),
            mu_covariance: mu_covariance.data.into(),
            psi: psi.data.into(),
            cochran_q: fixed.map(|fixed| fixed.misfit),
            q_dof: data.n_values() - p,
            log_likelihood: fit.log_likelihood,
            converged: fit.converged,
            warnings,
        })
    }

    /// How many studies report each outcome, if they are enough, and none has an impossible covariance.
    fn checked_counts(&self, estimator: Estimator) -> Result<Vec<usize>> {
        if let Some(study) = self.included().find(|study| study.definiteness() == Definiteness::Indefinite) {
            refuse!(
                InvalidData,
                "{}: its covariance matrix is not positive semi-definite, so no measurement can have it. Check \
                 its variances and correlations.",
                name_studies(&[study])
            );
        }
        let reports = |j: usize| self.included().filter(|study| !study.values()[j].is_nan()).count();
        let counts: Vec<usize> = (0..self.outcomes()).map(reports).collect();
        let needed = if estimator == Estimator::MaximumLikelihood { 1 } else { 2 };
        if let Some(j) = counts.iter().position(|&count| count < needed) {
            refuse!(
                Undefined,
                "outcome {} is reported by {} of the included studies, and this estimator needs {needed}. Add \
                 studies, or leave the outcome out.",
                self.describe_outcome(j),
                counts[j]
            );
        }
        Ok(counts)
    }
}

fn singular_studies<'a>(data: &Data<'a>) -> Result<Vec<&'a Study>> {
    let mut studies = memory::collect(data.studies.iter().copied())?;
    studies.retain(|study| study.definiteness() == Definiteness::Singular);
    Ok(studies)
}

fn out_of_range<T>() -> Result<T> {
    refuse!(
        Numerical,
        "the values and uncertainties span too many orders of magnitude for double precision. Check their units."
    )
}

fn by_moments(data: &Data, fixed: Option<&Pooled>, mut whiteners: Matrices) -> Result<Fit> {
    let Some(fixed) = fixed else { return out_of_range() };
    let (root, truncated) = moments::estimate(data, fixed, &whiteners)?;
    let Some(pooled) = data.pool(&root, &mut whiteners) else { return out_of_range() };
    let message = match data.outcomes() {
        1 => "the moment estimate of tau squared was negative and has been set to zero.",
        _ => {
            "the moment estimate of Psi had negative eigenvalues, which have been set to zero. That step \
              depends on the units of the outcomes."
        }
    };
    let warnings = truncated.then(|| Warning::new(WarningKind::Boundary, message)).into_iter().collect();
    Ok(Fit { root, pooled, log_likelihood: None, converged: true, warnings })
}

fn by_likelihood(data: &Data, restricted: bool, singular: &[&Study]) -> Result<Fit> {
    let mut likelihood = Likelihood::new(data, restricted)?;
    let (name, objective) = if restricted { ("REML", "restricted likelihood") } else { ("ML", "likelihood") };
    let Some((best, gap)) = likelihood.maximise(!singular.is_empty()) else {
        if singular.is_empty() {
            return out_of_range();
        }
        refuse!(
            Undefined,
            "{}: the covariance matrix is singular, and the {objective} grows without bound as Psi becomes \
             singular too. Add the resolution or Type B uncertainty to its diagonal{}.",
            name_studies(singular),
            if restricted { "" } else { ", or use REML" }
        );
    };

    let mut warnings = Vec::new();
    let mut warn = |kind, message: String| warnings.push(Warning::new(kind, message));
    if !best.converged {
        warn(
            WarningKind::Convergence,
            format!(
                "the search for the {name} estimate did not converge. The result is the best point found."
            ),
        );
    }
    let (p, rank) = (data.outcomes(), best.root.column_iter().filter(|column| column.amax() > 0.0).count());
    if rank < p {
        let place = match rank {
            0 => "is zero, so the standard errors allow for no dark uncertainty".to_owned(),
            _ => format!("is singular, with rank {rank} of {p}"),
        };
        warn(WarningKind::Boundary, format!("the {name} estimate of Psi lies on the boundary: it {place}."));
    }
    if let Some(gap) = gap.filter(|&gap| gap < RIVAL) {
        warn(
            WarningKind::NotUnique,
            format!(
                "the {objective} has another local maximum, whose logarithm is only {gap:.3} lower. The data \
                 hardly prefer this {name} estimate to that one."
            ),
        );
    }
    if !restricted && !singular.is_empty() {
        warn(
            WarningKind::NotUnique,
            format!(
                "{}: the covariance matrix is singular, so the likelihood can grow without bound as Psi becomes \
                 singular too. The ML estimate is its highest finite maximum; prefer REML.",
                name_studies(singular)
            ),
        );
    }
    let log_likelihood = Some(best.height + likelihood.constant());
    Ok(Fit { root: best.root, pooled: best.pooled, log_likelihood, converged: best.converged, warnings })
}
