//! The marginal posterior density of Ψ, in working units, for one matrix or a block of them.
//!
//! ```text
//! log p(Ψ | y, v, s) = log π(Ψ) − ½ logdet W − ½ logdet V + log g(Q)
//! ```
//!
//! `plain.rs` has the same in plain matrices.

use super::choices::Structure;
use super::data::Data;
use super::family::Generator;
use super::kernels::{Information, Pooled, Pooling};
use super::link;
use super::prior::{Kind, VariancePrior};
use super::spec::Spec;
use super::structure::Parametrisation;
use crate::error::Result;
use crate::numeric::kernel::{Engine, Lanes, Number, Register, kernel};
use crate::numeric::lanes::Block;

/// log π, ready for some data.
#[derive(Debug)]
pub enum LogPrior {
    /// ½ logdet F + `power` × logdet W
    Objective {
        form: Information,
        power: f64,
    },
    Proper(VariancePrior),
}

/// Everything that the density depends on.
#[derive(Debug)]
pub struct Posterior {
    pub data: Data,
    pub generator: Generator,
    pub prior: LogPrior,
    /// The given outcomes, if the prior is that of a [link](super::link).
    pub regressors: Vec<usize>,
    /// The parameters that the density is of. With `None` they are the entries of Ψ.
    pub structure: Option<Parametrisation>,
}

impl Posterior {
    pub fn new(spec: &Spec, data: Data, generator: Generator) -> Result<Self> {
        let is_unstructured = spec.structure() == Structure::Unstructured || data.p == 1;
        let prior = match Kind::of(spec.prior()) {
            Kind::Objective { power } if is_unstructured => {
                LogPrior::Objective { form: Information::Unstructured { kappa: generator.kappa() }, power }
            }
            Kind::Objective { power } => LogPrior::Objective { form: Information::Diagonal, power },
            Kind::Proper(law) => LogPrior::Proper(VariancePrior::new(law, spec, &data.scaling)?),
        };
        let is_of_matrix =
            matches!(prior, LogPrior::Objective { form: Information::Unstructured { .. }, .. });
        let structure = (!is_of_matrix).then(|| Parametrisation::new(spec));
        Ok(Self { data, generator, prior, regressors: spec.regressors().to_vec(), structure })
    }

    /// Whether all outcomes are alike to it. Missing values and a link give it tails along single outcomes.
    pub fn treats_outcomes_alike(&self) -> bool {
        self.data.studies.is_complete && self.regressors.is_empty()
    }

    /// What the stand-in for logdet F leaves out of an objective log π, at the Ψ that was pooled.
    #[inline(always)]
    pub fn excess<V: Number>(&self, pooling: &mut Pooling<V>, form: Information, pooled: &Pooled<V>) -> V {
        let excess = pooling.information_excess(&self.data, form, pooled);
        if self.regressors.is_empty() {
            excess
        } else {
            excess + link::log_factor(self.data.p, &self.regressors, pooled)
        }
    }

    /// log π of the parameters, if it is proper.
    #[inline]
    pub fn log_proper_prior<V: Lanes>(&self, parameters: &[V]) -> Option<Block> {
        let (LogPrior::Proper(prior), Some(structure)) = (&self.prior, &self.structure) else { return None };
        Some(prior.log_density(parameters) + structure.log_prior(parameters))
    }

    /// The memory that the density works in.
    pub fn pooling<V: Number>(&self, engine: Engine) -> Result<Pooling<V>> {
        match self.prior {
            LogPrior::Objective { form, .. } => Pooling::with_information(&self.data, engine, form),
            LogPrior::Proper(_) => Pooling::new(&self.data, engine),
        }
    }

    /// Pools at Ψ, and returns the log density, but for the log π of a proper prior. The second number is what the stand-in for
    /// logdet F leaves out of it.
    #[inline]
    pub fn evaluate<V: Number>(&self, pooling: &mut Pooling<V>, psi: &[V], pooled: &mut Pooled<V>) -> (V, V) {
        pooling.pool(&self.data, psi, &[], pooled);
        let excess = match self.prior {
            LogPrior::Objective { form, .. } => self.excess(pooling, form, pooled),
            LogPrior::Proper(_) => V::splat(0.0),
        };
        (self.log_density(pooling.engine, pooled, excess), excess)
    }

    /// The first of those, from the second.
    #[inline]
    pub fn log_density<V: Number>(&self, engine: Engine, pooled: &Pooled<V>, excess: V) -> V {
        let (of_consensus, of_pooled) = match self.prior {
            LogPrior::Objective { form, power } => (form.stand_in_power(self.data.p), power),
            LogPrior::Proper(_) => (0.0, 0.0),
        };
        kernel!(engine, V, |zero| {
            let log_det_pooled = zero.load(pooled.log_det_pooled);
            let log_prior = zero.load(excess)
                + zero.load(pooled.log_det_consensus) * of_consensus
                + log_det_pooled * of_pooled;
            let log_dets = log_det_pooled + zero.load(pooled.log_det_studies);
            (log_prior - log_dets * 0.5 + self.generator.log_g(zero.load(pooled.misfit))).store()
        })
    }
}
