//! The prior of Ψ.

mod half_cauchy;
mod half_normal;

mod law;
mod scale;

use self::half_cauchy::HalfCauchy;
use self::half_normal::HalfNormal;

use self::law::LawOfTau;
use super::choices::Prior;
use super::data::scaling::Scaling;
use super::spec::Spec;
use crate::error::{Result, refuse};
use crate::numeric::kernel::Lanes;
use crate::numeric::lanes::Block;
use crate::numeric::real::Real;

/// How a prior is computed.
#[derive(Clone, Copy, Debug)]
pub enum Kind {
    /// log π = ½ logdet F + `power` × logdet W, with every latent scale at 1.
    Objective { power: f64 },
    /// Independent laws of the τⱼ. The structure has the prior of the correlations.
    Proper(&'static dyn LawOfTau),
}

impl Kind {
    pub fn of(prior: Prior) -> Self {
        match prior {
            Prior::Reference => Self::Objective { power: 0.0 },
            Prior::Jeffreys => Self::Objective { power: 0.5 },
            Prior::HalfNormal => Self::Proper(&HalfNormal),
            Prior::HalfCauchy => Self::Proper(&HalfCauchy),
        }
    }
}

impl Prior {
    pub(crate) fn is_proper(self) -> bool {
        matches!(Kind::of(self), Kind::Proper(_))
    }
}

/// A proper prior, as a density of the variances τⱼ².
#[derive(Debug)]
pub struct VariancePrior {
    law: &'static dyn LawOfTau,
    /// cⱼ in working units
    pub scales: Vec<f64>,
}

impl VariancePrior {
    pub fn new(law: &'static dyn LawOfTau, spec: &Spec, scaling: &Scaling) -> Result<Self> {
        let mut scales = spec.tau_scale()?;
        for (j, scale) in scales.iter_mut().enumerate() {
            let outcome = spec.describe_outcome(j);
            if *scale == 0.0 {
                refuse!(
                    InvalidData,
                    "most values of outcome {outcome} are equal, so they give the {} prior on tau no scale. Set \
                     --tau-scale to a typical dark uncertainty, in the unit of the values.",
                    spec.prior().word()
                );
            }
            if !(1e-30..1e30).contains(&(*scale / scaling.unit[j])) {
                refuse!(
                    InvalidArgument,
                    "the scale {scale:e} of the prior on tau is more than 1e30 times off the scale of outcome \
                     {outcome}. Give it in the unit of the values."
                );
            }
            *scale /= scaling.unit[j];
        }
        Ok(Self { law, scales })
    }

    /// Σ log p(τⱼ) − log τⱼ, where the last term is the Jacobian of τ² ↦ τ. It reads the first p `variances`.
    pub fn log_density<V: Lanes>(&self, variances: &[V]) -> Block {
        let term = |(variance, scale): (&V, &f64)| {
            let square = variance.block() * (1.0 / (scale * scale));
            self.law.log_density(square) - square.ln() * 0.5
        };
        variances.iter().zip(&self.scales).map(term).sum::<Block>()
    }

    /// Adds its gradient.
    pub fn add_gradient<V: Lanes>(&self, variances: &[V], gradient: &mut [V]) {
        for ((sum, variance), scale) in gradient.iter_mut().zip(variances).zip(&self.scales) {
            let (variance, per_square) = (variance.block(), 1.0 / (scale * scale));
            *sum +=
                V::from_block(self.law.slope(variance * per_square) * per_square - variance.recip() * 0.5);
        }
    }
}
