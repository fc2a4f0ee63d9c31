//! The nodes of the two grids, and how well those agree.

use crate::error::Result;
use crate::model::conditional::{Conditional, Conditionals};
use crate::model::{Model, Variable};
use crate::numeric::kernel::{Engine, Number, Register, kernel};
use crate::numeric::lanes::{Block, LANES};
use crate::numeric::memory;
use crate::numeric::normal::normal_tail;
use crate::numeric::packed::at;
use crate::numeric::real::Real;

/// How far reweighted grids may disagree, and the share of the mass and the variances that may be in doubt.
const REWEIGHTED: f64 = 2e-3;

/// Each vector has an entry for each block of `conditionals`.
pub struct Nodes {
    pub conditionals: Conditionals,
    /// Density times volume, in any unit; 0 in a lane that holds no node.
    pub weights: Vec<Block>,
    /// The same, negated on the second grid.
    pub signed: Vec<Block>,
    /// The part of each that is in doubt. That is all of it where a grid ends, as what lies beyond is less than what lies there.
    pub doubts: Vec<Block>,
    /// The largest difference of the mean of both grids from one of them, or from that of the coarser pair before them, over
    /// the [`Integrands`], each relative to its scale.
    pub disagreement: f64,
}

impl Nodes {
    pub(super) fn with_capacity(model: &Model, blocks: usize) -> Result<Self> {
        let [weights, signed, doubts] = [(); 3].map(|()| memory::with_capacity(blocks));
        Ok(Self {
            conditionals: Conditionals::with_capacity(model.data(), blocks)?,
            weights: weights?,
            signed: signed?,
            doubts: doubts?,
            disagreement: f64::NAN,
        })
    }

    /// How many there are, with the lanes that hold none.
    pub(super) fn len(&self) -> usize {
        self.weights.len() * LANES
    }

    /// Adds the weights of a block of `conditionals`, with the sign of their grid and the share that is in doubt.
    pub(super) fn push(&mut self, weight: Block, sign: Block, doubt: Block) -> Result<()> {
        let lists = [&mut self.weights, &mut self.signed, &mut self.doubts];
        for (list, block) in lists.into_iter().zip([weight, weight * sign, weight * doubt]) {
            memory::reserve(list, 1)?;
            list.push(block);
        }
        Ok(())
    }

    /// Nodes whose weights have become those of another model, if the grids still agree and still reach far enough.
    pub fn if_still_fine(mut self, model: &Model, engine: Engine) -> Option<Self> {
        let integrands = Integrands::new(model, self.conditionals.get(0));
        self.compare_grids(&integrands, &[], engine);
        let (mut all, mut in_doubt) = (Block::splat(0.0), Block::splat(0.0));
        for ((given, &weight), &doubt) in self.conditionals.iter().zip(&self.weights).zip(&self.doubts) {
            let reach = integrands.reach(given);
            (all, in_doubt) = (all + weight * reach, in_doubt + doubt * reach);
        }
        (self.disagreement <= REWEIGHTED && in_doubt.total() <= REWEIGHTED * all.total()).then_some(self)
    }

    /// Finds the [`disagreement`](Self::disagreement), and returns the mean of each integrand. `coarser` is those of an
    /// earlier pair of grids, if there was one.
    pub(super) fn compare_grids(
        &mut self,
        integrands: &Integrands,
        coarser: &[f64],
        engine: Engine,
    ) -> Vec<f64> {
        // For the mass and then each integrand: its sum, that with the signs of the grids, and that of its size.
        let sums: Vec<[f64; 3]> = kernel!(engine, Block, |zero| {
            let (mut values, mut sums) = (Vec::new(), Vec::new());
            for (block, (&weight, &signed)) in
                zero.view(&self.weights).iter().zip(zero.view(&self.signed)).enumerate()
            {
                integrands.all(zero, self.conditionals.get(block), &mut values);
                sums.resize(values.len(), [zero; 3]);
                for (sum, &value) in sums.iter_mut().zip(&values) {
                    let term = weight * value;
                    *sum = [sum[0] + term, sum[1] + signed * value, sum[2] + term.abs()];
                }
            }
            sums.iter().map(|sums| sums.map(|sum| sum.total())).collect()
        });
        let (mass, imbalance) = (sums[0][0], sums[0][1] / sums[0][0]);
        let relative = |[sum, signed, size]: &[f64; 3]| (signed - imbalance * sum).abs() / (size + mass);
        let worse = |worst: f64, error: f64| if error > worst || error.is_nan() { error } else { worst };
        let change =
            |([sum, _, size], coarser): (&[f64; 3], &f64)| (sum - coarser * mass).abs() / (size + mass);
        self.disagreement = sums
            .iter()
            .map(relative)
            .chain(sums.iter().zip(coarser).map(change))
            .fold(imbalance.abs(), worse);
        sums.iter().map(|sums| sums[0] / mass).collect()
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

    /// 1, the moments that exist, and probabilities. The factor on a probability turns its error into that of a quantile.
    #[inline(always)]
    fn all<W: Register<Stored = Block>>(&self, zero: W, conditional: Conditional, values: &mut Vec<W>) {
        let (k, whitener) = (self.coefficients.len(), zero.view(conditional.whitener));
        values.clear();
        values.push(zero + 1.0);
        for (c, &(mean, dispersion, index)) in self.coefficients.iter().enumerate() {
            let (shift, mut variance) =
                ((zero.load(conditional.mean[c]) - mean) * (1.0 / dispersion.sqrt()), zero);
            for i in c..k {
                variance += whitener[at(i, c)] * whitener[at(i, c)] * (1.0 / dispersion);
            }
            let precision = variance.sqrt().recip();
            for (side, point, factor) in [(-1.0, 2.3, 10.0), (1.0, 0.0, 4.0), (1.0, 2.3, 10.0)] {
                values.push(normal_tail((shift * side + point) * precision).0 * factor);
            }
            if index > 2.0 {
                values.extend([shift, shift * shift + variance]);
            }
        }
        for (j, &(variance, index)) in self.outcomes.iter().enumerate() {
            let ratio = zero.load(conditional.psi[at(j, j)]) * (1.0 / variance);
            values.push(ratio / (ratio + 4.0) * 4.0);
            values.extend((index > 2.0).then_some(ratio));
        }
    }
}
