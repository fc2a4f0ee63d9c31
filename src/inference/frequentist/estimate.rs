//! The result of a frequentist estimator.

use statrs::function::{erf::erf_inv, gamma::checked_gamma_ur};

use crate::error::{Result, Warning, refuse};
use crate::inference::interval::check_level;
use crate::model::Variable;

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
}

/// An estimate of Ψ, and the weighted mean that it gives. Made by [`Spec::estimate`](crate::Spec::estimate).
#[derive(Clone, Debug)]
pub struct Estimate {
    pub(super) estimator: Estimator,
    pub(super) mu: Vec<f64>,
    pub(super) mu_covariance: Vec<f64>,
    pub(super) psi: Vec<f64>,
    pub(super) cochran_q: Option<f64>,
    pub(super) q_dof: usize,
    pub(super) log_likelihood: Option<f64>,
    pub(super) converged: bool,
    pub(super) warnings: Vec<Warning>,
}

impl Estimate {
    /// The estimator that made it.
    pub fn estimator(&self) -> Estimator {
        self.estimator
    }

    /// The estimate of μ.
    pub fn mu(&self) -> &[f64] {
        &self.mu
    }

    /// W⁻¹, the p × p covariance of the estimate of μ when Ψ is taken as known.
    pub fn mu_covariance(&self) -> &[f64] {
        &self.mu_covariance
    }

    /// The standard errors of the estimate of μ.
    pub fn standard_errors(&self) -> Vec<f64> {
        self.mu_covariance.iter().step_by(self.mu.len() + 1).map(|variance| variance.sqrt()).collect()
    }

    /// The Wald interval for one outcome's μ (counted from 0), at a level such as 0.95.
    pub fn interval(&self, outcome: usize, level: f64) -> Result<(f64, f64)> {
        let centre = self.value(Variable::Mu(outcome))?;
        check_level(level)?;
        let half = std::f64::consts::SQRT_2 * erf_inv(level) * self.standard_errors()[outcome];
        Ok((centre - half, centre + half))
    }

    /// The estimate of Ψ, p × p, with NaN for a pair of outcomes that no study reports together.
    pub fn psi(&self) -> &[f64] {
        &self.psi
    }

    /// The estimate of one variable. A correlation is undefined where either τ is zero.
    pub fn value(&self, variable: Variable) -> Result<f64> {
        let p = self.mu.len();
        let tau = |j: usize| self.psi[j * p + j].sqrt();
        let value = match variable.checked(p)? {
            Variable::Mu(j) => self.mu[j],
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

    /// Cochran's Q, which is the same for every estimator. There is none if some Uᵢ is singular.
    pub fn cochran_q(&self) -> Option<f64> {
        self.cochran_q
    }

    /// N − p, the degrees of freedom of Cochran's Q.
    pub fn q_dof(&self) -> usize {
        self.q_dof
    }

    /// The probability of a larger Cochran's Q if Ψ = 0. There is none without Q or degrees of freedom.
    pub fn q_p_value(&self) -> Option<f64> {
        let q = self.cochran_q.filter(|_| self.q_dof > 0)?;
        checked_gamma_ur(0.5 * self.q_dof as f64, (0.5 * q).max(f64::MIN_POSITIVE)).ok()
    }

    /// I² = max(0, 1 − (N − p) / Q), as a fraction. There is none without Q or degrees of freedom.
    pub fn i_squared(&self) -> Option<f64> {
        let q = self.cochran_q.filter(|_| self.q_dof > 0)?;
        Some((1.0 - self.q_dof as f64 / q).max(0.0))
    }

    /// The maximised log likelihood, restricted for REML, with the constants that metafor's `logLik` has.
    /// The method of moments has none.
    pub fn log_likelihood(&self) -> Option<f64> {
        self.log_likelihood
    }

    /// Whether the optimiser reached a maximum. The method of moments needs none and gives `true`.
    pub fn converged(&self) -> bool {
        self.converged
    }

    /// What a reader of the estimate should know.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }
}
