//! How much each study counts in the consensus.

use super::gains::{Solver, included_groups};
use super::room::Room;
use super::source::Derived;
use crate::error::Result;
use crate::model::conditional::Conditional;
use crate::model::kernels::{Pooled, Pooling};
use crate::numeric::kernel::Number;
use crate::numeric::lanes::Block;
use crate::numeric::memory;
use crate::numeric::packed;
use crate::progress;

/// A weight is read to two digits, for which so many blocks of draws are enough.
const BLOCKS_OF_DRAWS: usize = 1024;

/// The weight of one study in the consensus. Slices have an entry for each outcome, which is 0 for an excluded study and
/// for an outcome that it did not report.
#[derive(Clone, Debug, PartialEq)]
pub struct Weight {
    /// With the latent scales, and without.
    shares: [Vec<f64>; 2],
}

impl Weight {
    pub(crate) fn of_one(share: f64) -> Self {
        Self { shares: [vec![share], vec![share]] }
    }

    /// By how much the consensus of an outcome moves when the study's value of it moves by 1, as a posterior mean. The
    /// shares of all studies add up to 1; with correlations or covariates one can be negative.
    pub fn share(&self) -> &[f64] {
        &self.shares[0]
    }

    /// The share that it would have at the same Ψ if every latent scale were 1. A study whose [`share`](Self::share) is far
    /// below this was downweighted.
    pub fn share_without_scales(&self) -> &[f64] {
        &self.shares[1]
    }
}

impl Derived {
    /// One for each study.
    pub fn weights(&self) -> Result<Vec<Weight>> {
        let (components, model, data) = (&*self.components, self.model(), self.model().data());
        let (n, p, k) = (model.spec().studies().len(), data.p, data.unknowns());
        memory::probe(n * (1024 + 200 * p * (p + k)))?;
        if let Some(laws) = &self.plane {
            return Ok(laws
                .weights()?
                .into_iter()
                .map(|shares| Weight { shares: shares.map(|share| vec![share]) })
                .collect());
        }
        let mut weights = vec![Weight { shares: [vec![0.0; p], vec![0.0; p]] }; n];
        let (groups, mut room) = (included_groups(model)?, Room::default());
        let mut solver = Solver::new(components, &groups)?;
        let (mut pooling, mut pooled) = (Pooling::new(data, components.engine)?, Pooled::new(k));
        let reference: Vec<Block> =
            (0..p).flat_map(|j| data.design_row(&data.design.reference, j)).map(Block::splat).collect();

        let mut rows = reference.clone();
        let has_scales = !data.latent.scales.is_empty();
        let stride =
            if components.draws().is_some() { components.len().div_ceil(BLOCKS_OF_DRAWS) } else { 1 };
        let blocks = components.conditionals.iter().zip(&components.weights.values).step_by(stride);
        let total: f64 = blocks.clone().map(|(_, weight)| weight.total()).sum();
        for (given, &weight) in blocks {
            for (kind, scales) in
                [given.scales, &[]].into_iter().enumerate().take(1 + usize::from(has_scales))
            {
                progress::work(8 * groups.dispersions.len() * (p + k))?;
                rows.copy_from_slice(&reference);
                if kind == 1 {
                    pooling.pool(data, given.psi, scales, &mut pooled);
                }
                let whitener = if kind == 0 { given.whitener } else { &pooled.whitener };
                if let Some(values) = &self.given {
                    values.take_out(Conditional { whitener, ..given }, &mut rows, &mut room);
                }
                for row in rows.chunks_exact_mut(k) {
                    packed::lower_times(k, whitener, row);
                    packed::transpose_times(k, whitener, row);
                }
                for group in groups.iter() {
                    solver.solve(group, given.psi, scales);
                    for (value, t) in group.values.iter().zip(solver.weighted_design.chunks_exact(k)) {
                        let share = packed::dot(k, &rows[value.cell.outcome * k..], t) * weight;
                        weights[value.cell.study].shares[kind][value.cell.outcome] += share.total() / total;
                    }
                }
            }
        }
        for Weight { shares: [with, without] } in weights.iter_mut().filter(|_| !has_scales) {
            without.copy_from_slice(with);
        }
        Ok(weights)
    }
}
