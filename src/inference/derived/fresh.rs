//! The latent scales of a study in each component: from the posterior, or afresh from their prior.

use rand::RngExt;
use rand_distr::{ChiSquared, Distribution, Exp1};

use crate::error::Result;
use crate::inference::mixture::Components;
use crate::model::data::latent::ScaleLaw;
use crate::numeric::kernel::Number;
use crate::numeric::lanes::Block;
use crate::numeric::random::{Purpose, stream};

/// The cells in which a law without a sampler of its own is tabulated.
const CELLS: usize = 4096;

/// A scale for each block of components.
pub enum Scale {
    Constant(f64),
    /// This one of the components' latent scales.
    Slot(usize),
    Drawn(Vec<Block>),
}

impl Scale {
    /// v*, a fresh draw from the law of v. The two sides of a bilateral degree have independent ones.
    pub fn fresh_effect(components: &Components, side: usize) -> Result<Self> {
        let law = ScaleLaw::of_effects(components.model.spec());
        Self::from_prior(components, law, Purpose::StudyEffect, side)
    }

    /// The mean of a fresh draw, if the tails of the law are too heavy for its draws to give a variance well.
    pub fn mean(law: Option<ScaleLaw>) -> Option<Self> {
        match law {
            Some(ScaleLaw::InverseChiSquared { dof }) if dof > 2.0 => Some(Self::Constant(dof / (dof - 2.0))),
            _ => None,
        }
    }

    /// The v of a study's laboratory, or 1 if the posterior has none.
    pub fn effect(components: &Components, study: usize) -> Self {
        components.model.data().latent.slots(study).effect.map_or(Self::Constant(1.0), Self::Slot)
    }

    /// The s of a study, or 1 if the posterior has none.
    pub fn error(components: &Components, study: usize) -> Self {
        components.model.data().latent.slots(study).error.map_or(Self::Constant(1.0), Self::Slot)
    }

    /// s*, the s of a study in its own degree of equivalence. It is a fresh draw, since under its posterior an outlier would
    /// excuse itself. Only the preset keeps the posterior s, as the Consensus Builder does.
    pub fn fresh_error(components: &Components, study: usize, side: usize) -> Result<Self> {
        match (components.model.data().latent.error_law(study), Self::error(components, study)) {
            (Some(ScaleLaw::ConsensusBuilder { .. }), posterior @ Self::Slot(_)) => Ok(posterior),
            (law, _) => Self::from_prior(components, law, Purpose::StudyError, side),
        }
    }

    #[inline(always)]
    pub fn get(&self, components: &Components, block: usize) -> Block {
        match self {
            &Self::Constant(value) => Block::splat(value),
            &Self::Slot(slot) => components.conditionals.get(block).scales[slot],
            Self::Drawn(draws) => draws[block],
        }
    }

    fn from_prior(
        components: &Components,
        law: Option<ScaleLaw>,
        purpose: Purpose,
        side: usize,
    ) -> Result<Self> {
        let rng = &mut stream(components.seed, purpose, side as u64);
        let mut draw: Box<dyn FnMut() -> f64> = match law {
            None => return Ok(Self::Constant(1.0)),
            Some(ScaleLaw::Exponential) => Box::new(|| rng.sample(Exp1)),
            Some(ScaleLaw::InverseChiSquared { dof }) => {
                let chi_squared = ChiSquared::new(dof).expect("ν is at least 1");
                Box::new(move || dof / chi_squared.sample(rng))
            }
            Some(ScaleLaw::ConsensusBuilder { dof, ratio }) => {
                let quantile = builder_quantile(dof, ratio);
                Box::new(move || quantile(rng.random()))
            }
        };
        Ok(Self::Drawn(components.weights.tabulate(|_| Block::from_fn(|_| draw()))?))
    }
}

/// The quantile function of [`ScaleLaw::ConsensusBuilder`], from a table over log s whose cells widen into the tails.
fn builder_quantile(dof: f64, ratio: f64) -> impl Fn(f64) -> f64 {
    let (width, reach) = ((2.0 / dof).sqrt(), libm::asinh(100.0 / (2.0 / dof).sqrt()));
    let log_scale = move |cell: f64| width * libm::sinh(reach * (2.0 * cell / CELLS as f64 - 1.0));
    let mass = |cell: usize| {
        let t = log_scale(cell as f64 + 0.5);
        let log_density = -0.5 * dof * (t + libm::expm1(-t)) + 0.5 * t - libm::log1p(ratio * libm::exp(t));
        libm::exp(log_density) * (log_scale(cell as f64 + 1.0) - log_scale(cell as f64))
    };
    let mut below = vec![0.0];
    (0..CELLS).for_each(|cell| below.push(below[cell] + mass(cell)));
    move |probability| {
        let aim = probability * below[CELLS];
        let cell = below[1..CELLS].partition_point(|&mass| mass <= aim);
        libm::exp(log_scale(cell as f64 + (aim - below[cell]) / (below[cell + 1] - below[cell])))
    }
}
