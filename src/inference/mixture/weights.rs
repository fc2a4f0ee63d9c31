//! The weights of a mixture's components, and the numerical error of a mean over them.

use std::ops::Range;

use crate::error::Result;
use crate::numeric::figure::Figure;
use crate::numeric::kernel::{Engine, Number, Register, kernel};
use crate::numeric::lanes::Block;
use crate::numeric::memory;
use crate::numeric::real::Real;

/// Draws fall into batches that are nearly independent, and each batch into this many parts.
pub const PARTS: usize = 4;

/// What tells the error of a mean.
#[derive(Debug)]
pub enum Replicates {
    /// Nothing: there is one value of Ψ.
    None,
    /// Each node's weight, with the sign of its grid, and how far the grids disagree in general.
    Grids(Vec<Block>, f64),
    /// The weights less those of a rougher rule. The components belong to one law alone.
    Difference(Vec<Block>),
    /// The blocks of each part of each batch, and the number of draws.
    Batches(Vec<Range<usize>>, usize),
}

/// Each vector has an entry for each block of components.
#[derive(Debug)]
pub struct Weights {
    pub engine: Engine,
    /// They add up to 1.
    pub values: Vec<Block>,
    pub replicates: Replicates,
    /// Weight that may be missing, from block `doubts.0` on: beyond the edge of a grid, or in a mode that the draws seldom
    /// or never reach.
    pub doubts: (usize, Vec<Block>),
}

impl Weights {
    /// Those of one value of Ψ, which have no error.
    pub fn exact(engine: Engine, values: Vec<Block>) -> Self {
        Self { engine, values, replicates: Replicates::None, doubts: (0, Vec::new()) }
    }

    /// The number of blocks.
    pub fn len(&self) -> usize {
        self.values.len()
    }

    /// `function` of each block.
    pub fn tabulate(&self, function: impl FnMut(usize) -> Block) -> Result<Vec<Block>> {
        memory::collect((0..self.len()).map(function))
    }

    pub fn mean(&self, function: impl Fn(usize) -> Block) -> f64 {
        (0..self.len()).map(|block| self.values[block] * function(block)).sum::<Block>().total()
    }

    /// The geometric mean, in which 0 counts as tiny.
    pub fn typical(&self, function: impl Fn(usize) -> Block) -> f64 {
        libm::exp(self.mean(|block| function(block).max(Block::splat(1e-290)).ln()))
    }

    pub fn mean_of(&self, values: &[Block]) -> f64 {
        self.deviations(&self.values, values, 0.0).0
    }

    /// Σ w (x − centre) and Σ |w| |x − centre|
    fn deviations(&self, weights: &[Block], values: &[Block], centre: f64) -> (f64, f64) {
        kernel!(self.engine, Block, |zero| {
            let (mut signed, mut unsigned) = (zero, zero);
            for (&weight, &x) in zero.view(weights).iter().zip(zero.view(values)) {
                let term = weight * (x - centre);
                (signed, unsigned) = (signed + term, unsigned + term.abs());
            }
            (signed.total(), unsigned.total())
        })
    }

    /// A relative change of a result that is far below its numerical error.
    pub fn resolution(&self) -> f64 {
        match self.replicates {
            Replicates::None => 1e-14,
            Replicates::Grids(_, disagreement) => (0.02 * disagreement).max(1e-14),
            Replicates::Difference(_) => 1e-9,
            Replicates::Batches(_, draws) => 1e-4 / (draws as f64).sqrt(),
        }
    }

    /// The mean of some values, with its error.
    pub fn figure(&self, values: &[Block]) -> Figure {
        let value = self.mean_of(values);
        let deviations = |weights: &[Block], first: usize| self.deviations(weights, &values[first..], value);
        let error = match &self.replicates {
            Replicates::None => 0.0,
            // On any one function the grids can agree by chance.
            Replicates::Grids(signed, disagreement) => {
                let (difference, distance) = deviations(signed, 0);
                difference.abs().max(disagreement * distance)
            }
            Replicates::Difference(difference) => deviations(difference, 0).0.abs(),
            Replicates::Batches(parts, _) => {
                let of_parts: Vec<f64> =
                    parts.iter().map(|part| deviations(&self.values[part.clone()], part.start).0).collect();
                let of_batches: Vec<f64> = of_parts.chunks(PARTS).map(|parts| parts.iter().sum()).collect();
                // The batches see slow drifts and sub-chains that disagree. Their parts are more, and so less noisy.
                f64::max(spread_of_sum(&of_parts), spread_of_sum(&of_batches))
            }
        };
        Figure { value, error: libm::hypot(error, deviations(&self.doubts.1, self.doubts.0).1) }
    }

    /// The same for values whose probability beyond x falls as x to the power −`index`, with an index above 1.
    ///
    /// Below an index of about 3 the spread of draws understates the error of their mean, as most runs miss the far tail
    /// that would show it. The mean beyond the point that one in all the draws passes is therefore added.
    pub fn heavy_tailed_figure(&self, values: &[Block], index: f64) -> Figure {
        let Figure { value, error } = self.figure(values);
        let (&Replicates::Batches(_, draws), true) = (&self.replicates, index < 3.0) else {
            return Figure { value, error };
        };
        let (zero, draws) = (Block::splat(0.0), draws as f64);
        let threshold = 8.0 * self.mean(|block| (values[block] - value).abs());
        let beyond =
            self.mean(|block| (zero + threshold).if_below((values[block] - value).abs(), zero + 1.0, zero));
        let farthest = threshold * libm::pow(beyond * draws, 1.0 / index);
        Figure { value, error: libm::hypot(error, farthest / draws * index / (index - 1.0)) }
    }
}

/// The standard error of a sum of independent terms with the mean 0; NaN for one term.
pub fn spread_of_sum(terms: &[f64]) -> f64 {
    let (count, largest) =
        (terms.len() as f64, terms.iter().fold(f64::MIN_POSITIVE, |largest, term| term.abs().max(largest)));
    largest
        * (terms.iter().map(|term| (term / largest) * (term / largest)).sum::<f64>() * count / (count - 1.0))
            .sqrt()
}
