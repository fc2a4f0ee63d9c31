//! The result of a frequentist estimator.

use std::sync::{Arc, OnceLock};

use statrs::function::erf::erf_inv;

use super::consistency::Consistency;
use super::likelihood::Precise;
use crate::error::{Result, Warning, refuse};
use crate::inference::cached::cached;
use crate::inference::derived::Derived;
use crate::inference::equivalence::{DarkUncertainty, Equivalence};
use crate::inference::interval::check_level;
use crate::inference::joint::JointSummary;
use crate::model::{EquivalenceLaw, Model, Variable};

/// A frequentist estimator of Ψ in the normal family.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Estimator {
    /// Maximum likelihood.
    MaximumLikelihood,
    /// Restricted maximum likelihood.
    Reml,
    /// The matrix method of moments of Jackson, White and Riley (2013); DerSimonian–Laird at p = 1.
    Moments,
    /// Ψ = 0: the weighted mean, or generalised least squares, with the stated uncertainties alone.
    CommonEffect,
    /// Mandel and Paule's, for one outcome of independent studies: the τ that brings Q down to n − 1.
    MandelPaule,
}

/// An estimate of Ψ, and those of μ and the slopes that it gives. Made by [`Spec::estimate`](crate::Spec::estimate).
#[derive(Clone, Debug)]
pub struct Estimate {
    pub(super) estimator: Estimator,
    pub(super) model: Model,
    /// μ, then the slopes
    pub(super) coefficients: Vec<f64>,
    pub(super) coefficient_covariance: Vec<f64>,
    pub(super) mu_covariance: Vec<f64>,
    pub(super) psi: Vec<f64>,
    /// The packed Ψ at which the coefficients were found.
    pub(super) working_psi: Vec<Precise>,
    pub(super) consistency: Option<Consistency>,
    pub(super) log_likelihood: Option<f64>,
    pub(super) converged: bool,
    pub(super) warnings: Vec<Warning>,
    pub(super) derived: OnceLock<Arc<Derived>>,
}

impl Estimate {
    /// The estimator that made it.
    pub fn estimator(&self) -> Estimator {
        self.estimator
    }

    /// The estimate of μ, at the reference point of the covariates.
    pub fn mu(&self) -> &[f64] {
        &self.coefficients[..self.model.outcomes()]
    }

    /// The p × p covariance of the estimate of μ when Ψ is taken as known.
    pub fn mu_covariance(&self) -> &[f64] {
        &self.mu_covariance
    }

    /// The standard errors of the estimate of μ.
    pub fn standard_errors(&self) -> Vec<f64> {
        self.mu_covariance.iter().step_by(self.mu().len() + 1).map(|variance| variance.sqrt()).collect()
    }

    /// W⁻¹, the square covariance of the estimates of μ and the slopes when Ψ is taken as known. The p entries of μ
    /// come first, and then the p slopes on each covariate.
    pub fn coefficient_covariance(&self) -> &[f64] {
        &self.coefficient_covariance
    }

    /// The standard error of the estimate of a μ or a slope.
    pub fn standard_error(&self, variable: Variable) -> Result<f64> {
        let position = match self.model.layout().checked(variable)? {
            Variable::Mu(j) => j,
            Variable::Beta(k, j) => (k + 1) * self.model.outcomes() + j,
            _ => refuse!(Undefined, "{variable} has no standard error here. Ask for that of a mu or a beta."),
        };
        Ok(self.coefficient_covariance[position * (self.coefficients.len() + 1)].sqrt())
    }

    /// The Wald interval for one outcome's μ (counted from 0), at a level such as 0.95.
    pub fn interval(&self, outcome: usize, level: f64) -> Result<(f64, f64)> {
        self.wald_interval(Variable::Mu(outcome), level)
    }

    /// That of a μ or a slope.
    pub(crate) fn wald_interval(&self, variable: Variable, level: f64) -> Result<(f64, f64)> {
        let centre = self.value(variable)?;
        check_level(level)?;
        let half = std::f64::consts::SQRT_2 * erf_inv(level) * self.standard_error(variable)?;
        Ok((centre - half, centre + half))
    }

    /// The estimate of Ψ, p × p, with NaN for a pair of outcomes that no study reports together.
    pub fn psi(&self) -> &[f64] {
        &self.psi
    }

    /// The estimate of one variable. A correlation is undefined where either τ is zero.
    pub fn value(&self, variable: Variable) -> Result<f64> {
        let p = self.model.outcomes();
        let tau = |j: usize| self.psi[j * p + j].sqrt();
        let value = match self.model.layout().checked(variable)? {
            Variable::Mu(j) => self.coefficients[j],
            Variable::Beta(k, j) => self.coefficients[(k + 1) * p + j],
            Variable::Psi(i, j) => self.psi[i * p + j],
            Variable::Tau(j) => tau(j),
            Variable::Rho(i, j) if tau(i) == 0.0 || tau(j) == 0.0 => {
                refuse!(Undefined, "{variable} has no estimate, because that of one of its two tau is zero.")
            }
            Variable::Rho(i, j) => (self.psi[i * p + j] / tau(i) / tau(j)).clamp(-1.0, 1.0),
            _ => f64::NAN,
        };
        if value.is_nan() {
            refuse!(Undefined, "{variable} has no estimate, because no study reports both outcomes.");
        }
        Ok(value)
    }

    /// μ as a reference value: normal, with Ψ taken as known.
    pub fn consensus(&self) -> Result<JointSummary> {
        self.derived()?.consensus()
    }

    /// The degree of equivalence of a study against that reference value, by the residual law. The arguments are those of
    /// [`Draws::equivalence`](crate::Draws::equivalence). It is refused if the spec chose the predictive law.
    pub fn equivalence(&self, study: usize, dark: DarkUncertainty, level: f64) -> Result<Equivalence> {
        self.for_equivalence()?.equivalence(study, dark, level)
    }

    /// The same for `study` against `other`.
    pub fn bilateral_equivalence(
        &self,
        study: usize,
        other: usize,
        dark: DarkUncertainty,
        level: f64,
    ) -> Result<Equivalence> {
        self.for_equivalence()?.bilateral_equivalence(study, other, dark, level)
    }

    fn for_equivalence(&self) -> Result<&Derived> {
        if self.model.spec().chosen_equivalence_law() == Some(EquivalenceLaw::Predictive) {
            refuse!(
                Unsupported,
                "a classical estimate has no predictive degrees of equivalence. Choose --equivalence residual."
            );
        }
        self.derived()
    }

    /// Cochran's Q, the χ² of [`Spec::consistency`](crate::Spec::consistency). There is none if U is singular.
    pub fn cochran_q(&self) -> Option<f64> {
        self.consistency.map(|test| test.chi_squared())
    }

    /// N − rank X, the degrees of freedom of Cochran's Q.
    pub fn q_dof(&self) -> usize {
        self.model.data().n_values() - self.coefficients.len()
    }

    /// The probability of a larger Cochran's Q if Ψ = 0. There is none without Q or degrees of freedom.
    pub fn q_p_value(&self) -> Option<f64> {
        self.consistency?.p_value()
    }

    /// I² = max(0, 1 − dof / Q), as a fraction. There is none without Q or degrees of freedom.
    pub fn i_squared(&self) -> Option<f64> {
        let test = self.consistency.filter(|test| test.dof() > 0)?;
        Some((1.0 - test.dof() as f64 / test.chi_squared()).max(0.0))
    }

    /// The maximised log likelihood, restricted for REML, with the constants that metafor's `logLik` has.
    /// The method of moments has none.
    pub fn log_likelihood(&self) -> Option<f64> {
        self.log_likelihood
    }

    /// Whether the optimiser reached a maximum. An estimator that needs none gives `true`.
    pub fn converged(&self) -> bool {
        self.converged
    }

    /// What a reader of the estimate should know.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// The studies and the design, with Ψ taken as known.
    pub(crate) fn model(&self) -> &Model {
        &self.model
    }

    /// The same as [`derived`](Self::derived), with every variance multiplied by max(1, Q / dof) for the Q at this Ψ. The laws
    /// are normal, or Student's with those degrees of freedom.
    pub(crate) fn inflated(&self, is_student: bool) -> Result<Derived> {
        let (components, dof) = (self.derived()?.components(), self.q_dof());
        if is_student && dof == 0 {
            refuse!(Undefined, "--knapp-hartung needs a degree of freedom, and none is left. Add studies.");
        }
        let misfit = components.conditionals.get(0).misfit.lanes()[0];
        let factor = if dof > 0 { (misfit / dof as f64).max(1.0) } else { 1.0 };
        Ok(Derived::new(components.inflated(factor, is_student.then_some(dof as f64))?))
    }

    /// What the consensus and the degrees of equivalence come from.
    pub(crate) fn derived(&self) -> Result<&Derived> {
        Ok(cached(&self.derived, || Derived::at_known_psi(&self.model, &self.working_psi).map(Arc::new))?)
    }
}
