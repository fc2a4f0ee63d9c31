//! Fewer nodes for the same integrals. Most nodes of a lattice count next to nothing, and every result is a sum over them all.
//!
//! A node that counts c, below a threshold t, is kept with the chance √(c / t), and its weight is divided by that chance. The
//! root keeps the far tails in sight. The choice has a seed of its own, so that no result depends on the caller's.

use rand::RngExt;

use super::nodes::{Integrands, Nodes};
use crate::error::Result;
use crate::model::Model;
use crate::model::kernels::Pooled;
use crate::numeric::kernel::Number;
use crate::numeric::lanes::{Block, LANES};
use crate::numeric::memory;
use crate::numeric::random::{Purpose, stream};
use crate::numeric::real::Real;

/// So many standard errors of the choice are added to the doubts.
const STANDARD_ERRORS: f64 = 3.0;

impl Nodes {
    /// Thins them until the mass and the variances have the relative standard error `noise`.
    pub(super) fn thinned(&self, model: &Model, integrands: &Integrands, noise: f64) -> Result<Self> {
        let (zero, all) = (Block::splat(0.0), self.conditionals.iter().zip(&self.weights));
        let roots = memory::collect(all.map(|(node, &weight)| (weight * integrands.reach(node)).sqrt()))?;
        let sum = |of: &dyn Fn(Block) -> Block| roots.iter().fold(zero, |sum, &root| sum + of(root)).total();
        let error = noise * sum(&|root| root * root);
        // This is √t. A node adds c² (1 / chance − 1) to the variance.
        let mut limit = error.sqrt() / 2.0;
        while sum(&|root| root * root * root * (-root + limit).max(zero)) > error * error {
            limit *= 0.8;
        }
        let doubt = STANDARD_ERRORS * error / sum(&|root| root.if_below(zero + limit, root * root, zero));
        let (mut kept, mut rng) = (memory::with_capacity(self.len())?, stream(0, Purpose::Thinning, 0));
        let chances = roots.iter().flat_map(Block::lanes).map(|root| root / limit).enumerate();
        kept.extend(chances.filter(|&(_, chance)| chance >= 1.0 || rng.random::<f64>() < chance));

        let mut nodes = Self::with_capacity(model, kept.len().div_ceil(LANES))?;
        let (mut psi, mut pooled) =
            (self.conditionals.get(0).psi.to_vec(), Pooled::new(model.data().unknowns()));
        for chosen in kept.chunks(LANES) {
            let [mut weights, mut signs, mut doubts] = [[0.0; LANES]; 3];
            for lane in 0..LANES {
                // The last node fills any further lanes, without weight.
                let (node, chance) = chosen[lane.min(chosen.len() - 1)];
                let (from, pick) =
                    (self.conditionals.get(node / LANES), |block: &Block| block.lanes()[node % LANES]);
                let ours = psi
                    .iter_mut()
                    .chain(&mut pooled.mean)
                    .chain(&mut pooled.whitener)
                    .chain([&mut pooled.misfit]);
                let theirs = from.psi.iter().chain(from.mean).chain(from.whitener).chain([&from.misfit]);
                ours.zip(theirs).for_each(|(ours, theirs)| ours.lanes_mut()[lane] = pick(theirs));
                let [weight, signed, at_edge] =
                    [&self.weights, &self.signed, &self.doubts].map(|list| pick(&list[node / LANES]));
                weights[lane] = if lane < chosen.len() { weight / chance.min(1.0) } else { 0.0 };
                signs[lane] = signed / weight;
                doubts[lane] = at_edge / weight + if chance < 1.0 { doubt } else { 0.0 };
            }
            nodes.conditionals.push(&psi, &[], &pooled)?;
            nodes.push(weights.into(), signs.into(), doubts.into())?;
        }
        Ok(Self { disagreement: self.disagreement, ..nodes })
    }
}
