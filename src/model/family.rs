//! What the posterior needs to know of a density generator f.

use rand::Rng;
use rand_distr::{ChiSquared, Distribution};

use super::spec::{Family, ScaleConvention, Spec};
use crate::error::{Result, refuse};
use crate::numeric::real::Real;

/// A family, made ready for N values of p outcomes.
#[derive(Clone, Debug)]
pub enum Generator {
    Normal,
    StudentT {
        /// d
        dof: f64,
        /// N + d
        joint_dof: f64,
        /// N + d − p, the degrees of freedom of μ | Ψ
        conditional_dof: f64,
        chi_squared: ChiSquared<f64>,
    },
}

impl Generator {
    pub fn new(spec: &Spec, n_values: usize) -> Result<Self> {
        Ok(match spec.family() {
            Family::Normal => Self::Normal,
            Family::StudentT { dof } => {
                if dof <= 2.0 && spec.scale_convention() == ScaleConvention::Covariance {
                    refuse!(
                        InvalidArgument,
                        "a t distribution with {dof} degrees of freedom has no covariance. Give more than 2 degrees \
                         of freedom, or take the matrices as dispersions with the scale convention."
                    );
                }
                let conditional_dof = (n_values - spec.outcomes()) as f64 + dof;
                let chi_squared = ChiSquared::new(conditional_dof).expect("d is positive and N ≥ p");
                Self::StudentT { dof, joint_dof: n_values as f64 + dof, conditional_dof, chi_squared }
            }
        })
    }

    /// κ, the weight of W ⊗ W in the information matrix F.
    pub fn kappa(&self) -> f64 {
        match *self {
            Self::Normal => 0.0,
            Self::StudentT { joint_dof, .. } => 1.0 / joint_dof,
        }
    }

    /// Covariance over dispersion.
    pub fn inflation(&self) -> f64 {
        match *self {
            Self::Normal => 1.0,
            Self::StudentT { dof, .. } => dof / (dof - 2.0),
        }
    }

    /// log g(Q), which is what remains of log f when μ is integrated out.
    #[inline(always)]
    pub fn log_g<V: Real>(&self, misfit: V) -> V {
        match *self {
            Self::Normal => misfit * -0.5,
            Self::StudentT { dof, conditional_dof, .. } => {
                (misfit * (1.0 / dof)).ln_1p() * (-0.5 * conditional_dof)
            }
        }
    }

    /// The derivative of log g at Q.
    #[inline(always)]
    pub fn log_g_slope<V: Real>(&self, misfit: V) -> V {
        match *self {
            Self::Normal => misfit.constant(-0.5),
            Self::StudentT { dof, conditional_dof, .. } => (misfit + dof).recip() * (-0.5 * conditional_dof),
        }
    }

    /// Draws the factor c for which x̃ + c W^(−½) z is an exact draw of μ | Ψ, where z is standard normal
    /// with the given |z|².
    pub fn draw_stretch(&self, misfit: f64, _z_squared: f64, rng: &mut impl Rng) -> f64 {
        match self {
            Self::Normal => 1.0,
            Self::StudentT { dof, chi_squared, .. } => ((dof + misfit) / chi_squared.sample(rng)).sqrt(),
        }
    }
}
