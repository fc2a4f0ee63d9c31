//! The nodes of the two grids, and how well those agree.

use crate::error::Result;
use crate::model::conditional::{Conditional, Conditionals};
use crate::model::{Model, Variable};
use crate::numeric::kernel::Number;
use crate::numeric::lanes::Block;
use crate::numeric::memory;
use crate::numeric::packed::at;
use crate::numeric::real::Real;

/// Each vector has an entry for each block of `conditionals`.
pub struct Nodes {
    pub conditionals: Conditionals,
    /// Density times volume, in any unit; 0 in a lane that holds no node.
    pub weights: Vec<Block>,
    /// 1 for a node of the first grid, and −1 for one of the second.
    pub grids: Vec<Block>,
    /// 1 for a node at which its grid ends, and otherwise 0. What lies beyond is less than what lies there.
    pub edges: Vec<Block>,
}

impl Nodes {
    pub(super) fn with_capacity(model: &Model, blocks: usize) -> Result<Self> {
        let [weights, grids, edges] = [(); 3].map(|()| memory::with_capacity(blocks));
        Ok(Self {
            conditionals: Conditionals::with_capacity(model.data(), blocks)?,
            weights: weights?,
            grids: grids?,
            edges: edges?,
        })
    }

    /// Completes the block that was last added to `conditionals`.
    pub(super) fn push(&mut self, weight: Block, grid: Block, edge: Block) -> Result<()> {
        for (list, block) in [(&mut self.weights, weight), (&mut self.grids, grid), (&mut self.edges, edge)] {
            memory::reserve(list, 1)?;
            list.push(block);
        }
        Ok(())
    }

    /// The largest difference between a grid and the mean of both, over the [`Integrands`], each relative to its scale.
    pub(super) fn disagreement(&self, integrands: &Integrands) -> f64 {
        let (zero, mut values) = (Block::splat(0.0), Vec::new());
        let (mut mass, mut sums) = ([zero; 2], Vec::new());
        for ((conditional, &weight), &grid) in self.conditionals.iter().zip(&self.weights).zip(&self.grids) {
            integrands.all(conditional, &mut values);
            sums.resize(values.len(), [zero; 3]);
            (mass[0], mass[1]) = (mass[0] + weight, mass[1] + weight * grid);
            for (sum, &value) in sums.iter_mut().zip(&values) {
                *sum =
                    [sum[0] + weight * value, sum[1] + weight * grid * value, sum[2] + weight * value.abs()];
            }
        }
        let imbalance = mass[1].total() / mass[0].total();
        let relative = |[sum, signed, size]: &[Block; 3]| {
            (signed.total() - imbalance * sum.total()).abs() / (size.total() + mass[0].total())
        };
        sums.iter()
            .map(relative)
            .chain([imbalance.abs()])
            .fold(0.0, |worst, error| if error > worst || error.is_nan() { error } else { worst })
    }
}

/// Functions of Ψ that stand for all results. Each is measured against its size at a central point.
pub(super) struct Integrands {
    /// For each coefficient: its mean and dispersion there, and the order from which it has no moments.
    coefficients: Vec<(f64, f64, f64)>,
    /// For each outcome: Ψⱼⱼ there, with what the studies add to it, and the same order for τⱼ.
    outcomes: Vec<(f64, f64)>,
}

impl Integrands {
    /// About the first lane of `centre`.
    pub fn new(model: &Model, centre: Conditional) -> Self {
        let (p, first) = (model.outcomes(), |block: Block| block.lanes()[0]);
        let coefficient = |c: usize| {
            (first(centre.mean[c]), first(centre.dispersion(c)), model.tail_index(Variable::Mu(c % p)))
        };
        let outcome = |j: usize| {
            (first(centre.psi[at(j, j)] + centre.dispersion(j)), model.tail_index(Variable::Tau(j)))
        };
        Self {
            coefficients: (0..centre.mean.len()).map(coefficient).collect(),
            outcomes: (0..p).map(outcome).collect(),
        }
    }

    /// 1 plus those that grow in the tails: a node counts by its weight times this.
    pub fn reach(&self, conditional: Conditional) -> Block {
        let mut sum = Block::splat(1.0);
        for (c, &(mean, dispersion, index)) in self.coefficients.iter().enumerate().filter(|(_, c)| c.2 > 1.0)
        {
            let square = (conditional.mean[c] - mean) * (conditional.mean[c] - mean);
            sum += if index > 2.0 {
                (square + conditional.dispersion(c)) * (1.0 / dispersion)
            } else {
                (square * (1.0 / dispersion)).sqrt()
            };
        }
        for (j, &(variance, _)) in self.outcomes.iter().enumerate().filter(|(_, outcome)| outcome.1 > 2.0) {
            sum += conditional.psi[at(j, j)] * (1.0 / variance);
        }
        sum
    }

    /// The moments that exist, and bounded functions that stand for probabilities.
    fn all(&self, conditional: Conditional, values: &mut Vec<Block>) {
        values.clear();
        for (c, &(mean, dispersion, index)) in self.coefficients.iter().enumerate() {
            let shift = (conditional.mean[c] - mean) * (1.0 / dispersion.sqrt());
            let square = shift * shift + conditional.dispersion(c) * (1.0 / dispersion);
            let damping = (square + 4.0).recip();
            values.extend([shift * damping * 8.0, square * damping * 4.0]);
            values.extend([shift, square].into_iter().take(if index > 2.0 { 2 } else { 0 }));
        }
        for (j, &(variance, index)) in self.outcomes.iter().enumerate() {
            let ratio = conditional.psi[at(j, j)] * (1.0 / variance);
            values.push(ratio / (ratio + 4.0) * 4.0);
            values.extend((index > 2.0).then_some(ratio));
        }
    }
}
