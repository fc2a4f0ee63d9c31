//! What is computed once for each draw and then serves every study.
//!
//! The studies share the random numbers too. So a study's result does not depend on its position or on the order
//! of calls, and two studies with the same report get the same result.

use std::sync::OnceLock;

use rand_distr::{ChiSquared, Distribution, StandardNormal};

use super::blocks::{Blocks, block_of};
use super::mixing_dof;
use super::spread::Spread;
use crate::error::{Result, refuse};
use crate::inference::cached::cached;
use crate::inference::draws::Draws;
use crate::inference::joint::scatter::square_root;
use crate::model::Variable;
use crate::model::kernels::{Pooled, Pooling};
use crate::numeric::kernel::Number;
use crate::numeric::lanes::Block;
use crate::numeric::packed::{self, at};
use crate::numeric::random::{Purpose, stream};
use crate::numeric::real::Real as _;
use crate::numeric::real::vectorized;
use crate::numeric::symmetric::triangle;

/// Raising its diagonal by this share keeps a nearly singular Ψ definite after the rounding of two changes of unit.
const ROUNDING: f64 = 32.0 * f64::EPSILON;

/// Everything but the first two fields is in working units. The vectors have an entry for each outcome.
#[derive(Debug)]
pub struct Effects {
    /// μ̂, the estimate of the consensus
    pub(super) estimate: Vec<f64>,
    pub(super) mcse_estimate: Vec<f64>,
    /// μ − μ̂
    pub(super) consensus: Vec<Blocks>,
    /// x̃ − μ̂, the mean of that given Ψ and w
    pub(super) consensus_mean: Vec<Blocks>,
    /// The diagonal of W⁻¹ / w, its variance given them
    pub(super) consensus_variance: Vec<Blocks>,
    /// A draw of a study's effect, N(0, Ψ / w)
    pub(super) dark: Vec<Blocks>,
    /// The diagonal of Ψ / w
    pub(super) dark_variance: Vec<Blocks>,
    /// A draw of N(0, I / w), which a square root of Uᵢ turns into a study's error
    pub(super) noise: Vec<Blocks>,
    /// 1 / w
    pub(super) noise_variance: Blocks,
    pub(super) spread: OnceLock<Spread>,
}

impl Draws {
    pub(super) fn effects(&self) -> Result<&Effects> {
        cached(&self.effects, || Simulation(self).run())
    }

    /// Reads a block of draws of Ψ as packed dispersions in working units.
    #[inline(always)]
    pub(super) fn read_psi(&self, block: usize, psi: &mut [Block]) {
        for i in 0..self.model().outcomes() {
            for j in 0..i + 1 {
                let entry = block_of(self.psi(i, j), block, psi[0]);
                psi[at(i, j)] = entry / entry.constant(self.model().scaling().matrix_unit(i, j));
            }
            psi[at(i, i)] = psi[at(i, i)] * (1.0 + ROUNDING);
        }
    }
}

impl Effects {
    fn zeroed(draws: &Draws) -> Result<Self> {
        let (p, len) = (draws.model().outcomes(), draws.len());
        let estimates = (0..p).map(|j| draws.summary(Variable::Mu(j))?.estimate());
        let (estimate, mcse_estimate) = estimates.collect::<Result<_>>()?;
        Ok(Self {
            estimate,
            mcse_estimate,
            consensus: Blocks::several(p, len)?,
            consensus_mean: Blocks::several(p, len)?,
            consensus_variance: Blocks::several(p, len)?,
            dark: Blocks::several(p, len)?,
            dark_variance: Blocks::several(p, len)?,
            noise: Blocks::several(p, len)?,
            noise_variance: Blocks::zeroed(len)?,
            spread: OnceLock::new(),
        })
    }
}

struct Simulation<'a>(&'a Draws);

impl Simulation<'_> {
    fn run(self) -> Result<Effects> {
        let zero = Block::splat(0.0);
        let (draws, model) = (self.0, self.0.model());
        let (p, scaling, posterior) = (model.outcomes(), model.scaling(), model.posterior());
        let chi_squared = |dof| ChiSquared::new(dof + model.data().n_values() as f64).expect("d is positive");
        let mixing = mixing_dof(model)?.map(|dof| (dof, chi_squared(dof)));
        let [mut scale_rng, mut dark_rng, mut noise_rng] =
            [Purpose::Scale, Purpose::StudyEffect, Purpose::StudyError]
                .map(|purpose| stream(draws.options().seed(), purpose, 0));

        let mut effects = Effects::zeroed(draws)?;
        let (mut precisions, mut pooled) = (
            Pooling::new(&posterior.data, draws.options().engine())?,
            Pooled::new(posterior.data.coefficients()),
        );
        let (mut psi, mut vector) = (vec![zero; triangle(p)], vec![zero; p]);
        for block in 0..effects.noise_variance.count() {
            vectorized!(zero, draws.read_psi(block, &mut psi));
            precisions.pool(&posterior.data, &psi, &[], &mut pooled);
            let check = pooled.log_det_studies + pooled.log_det_pooled + pooled.misfit;
            if !check.total().is_finite() {
                return refuse_draw();
            }
            vectorized!(zero, {
                for j in 0..p {
                    let (estimate, unit) = (effects.estimate[j], scaling.unit[j]);
                    let consensus = (block_of(draws.mu(j), block, zero) - estimate) * (1.0 / unit);
                    let mean = pooled.mean[j] - (estimate - scaling.centre[j]) / unit;
                    effects.consensus[j].set(block, consensus);
                    effects.consensus_mean[j].set(block, mean);
                    vector[j] = consensus - mean;
                }
                let variance = match &mixing {
                    None => zero.constant(1.0),
                    Some((dof, chi_squared)) => {
                        let whole_misfit = pooled.misfit + pooled_square(p, &pooled.whitener, &mut vector);
                        (whole_misfit + *dof) / zero.map(|_| chi_squared.sample(&mut scale_rng))
                    }
                };
                effects.noise_variance.set(block, variance);
                for j in 0..p {
                    let mut pooled_variance = zero;
                    for k in j..p {
                        pooled_variance += pooled.whitener[at(k, j)] * pooled.whitener[at(k, j)];
                    }
                    effects.consensus_variance[j].set(block, pooled_variance * variance);
                    effects.dark_variance[j].set(block, psi[at(j, j)] * variance);
                    let noise = zero.map(|_| StandardNormal.sample(&mut noise_rng));
                    effects.noise[j].set(block, noise * variance.sqrt());
                    vector[j] = zero.map(|_| StandardNormal.sample(&mut dark_rng)) * variance.sqrt();
                }
                square_root(p, &mut psi);
                packed::lower_times(p, &psi, &mut vector);
                for j in 0..p {
                    effects.dark[j].set(block, vector[j]);
                }
            });
        }
        Ok(effects)
    }
}

/// dᵀ W d = |K⁻ᵀ d|², for the whitener K of W. It overwrites d.
#[inline(always)]
fn pooled_square(p: usize, whitener: &[Block], d: &mut [Block]) -> Block {
    for j in (0..p).rev() {
        for i in j + 1..p {
            d[j] -= whitener[at(i, j)] * d[i];
        }
        d[j] = d[j] / whitener[at(j, j)];
    }
    packed::dot(p, d, d)
}

fn refuse_draw<T>() -> Result<T> {
    refuse!(
        Numerical,
        "for some draws Psi + U is not positive definite in double precision. Replace outcomes that move together \
         by one of them and their difference. If the draws were handed back, check that they belong to this model."
    )
}
