//! Values of Ψ, each with the posterior of b given it. Draws and quadrature nodes are both kept in this form.

use super::data::Data;
use super::kernels::Pooled;
use super::target::Points;
use crate::error::Result;
use crate::numeric::kernel::{Lanes, Number};
use crate::numeric::lanes::{Block, LANES};
use crate::numeric::memory;
use crate::numeric::packed::at;
use crate::numeric::real::Real;
use crate::numeric::symmetric::triangle;

/// A block of values of Ψ and of the latent scales, in working units. Given one, b is elliptical about `mean` with the
/// dispersion Kᵀ K.
#[derive(Clone, Copy)]
pub struct Conditional<'a> {
    pub psi: &'a [Block],
    pub scales: &'a [Block],
    pub mean: &'a [Block],
    /// K
    pub whitener: &'a [Block],
    /// Q
    pub misfit: Block,
}

impl Conditional<'_> {
    /// The dispersion of one coefficient.
    pub fn dispersion(self, c: usize) -> Block {
        (c..self.mean.len())
            .fold(Block::splat(0.0), |sum, i| sum + self.whitener[at(i, c)] * self.whitener[at(i, c)])
    }
}

/// Block after block of them.
#[derive(Debug)]
pub struct Conditionals {
    /// The lengths of Ψ, the scales, the mean and the whitener.
    lengths: [usize; 4],
    stride: usize,
    numbers: Vec<Block>,
}

impl Conditionals {
    pub fn with_capacity(data: &Data, blocks: usize) -> Result<Self> {
        let lengths =
            [triangle(data.p), data.latent.scales.len(), data.unknowns(), triangle(data.unknowns())];
        let stride = lengths.iter().sum::<usize>() + 1;
        Ok(Self { lengths, stride, numbers: memory::with_capacity(blocks.saturating_mul(stride))? })
    }

    /// The number of blocks.
    pub fn len(&self) -> usize {
        self.numbers.len() / self.stride
    }

    pub fn push<V: Lanes>(&mut self, psi: &[V], scales: &[V], pooled: &Pooled<V>) -> Result<()> {
        memory::reserve(&mut self.numbers, self.stride)?;
        for part in [psi, scales, &pooled.mean, &pooled.whitener, &[pooled.misfit]] {
            self.numbers.extend(part.iter().map(|number| number.block()));
        }
        Ok(())
    }

    /// All of them, so many times over.
    pub fn repeated(&self, times: usize) -> Self {
        Self { numbers: self.numbers.repeat(times), ..*self }
    }

    /// Adds points that were evaluated.
    pub fn push_points<V: Lanes>(&mut self, points: &Points<V>) -> Result<()> {
        self.push(points.psi(), &points.scales, &points.pooled)
    }

    /// Puts harmless numbers into the lanes of the last block that will have no weight, so that no NaN enters a sum.
    pub fn blank(&mut self, is_unused: [bool; LANES]) {
        let last = self.numbers.len() - self.stride;
        for lane in (0..LANES).filter(|&lane| is_unused[lane]) {
            self.numbers[last..].iter_mut().for_each(|number| number.lanes_mut()[lane] = 1.0);
        }
    }

    #[inline(always)]
    pub fn get(&self, block: usize) -> Conditional<'_> {
        let (psi, rest) = self.numbers[block * self.stride..][..self.stride].split_at(self.lengths[0]);
        let (scales, rest) = rest.split_at(self.lengths[1]);
        let (mean, rest) = rest.split_at(self.lengths[2]);
        let (whitener, misfit) = rest.split_at(self.lengths[3]);
        Conditional { psi, scales, mean, whitener, misfit: misfit[0] }
    }

    pub fn mean_mut(&mut self, block: usize) -> &mut [Block] {
        &mut self.numbers[block * self.stride + self.lengths[0] + self.lengths[1]..][..self.lengths[2]]
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = Conditional<'_>> + Clone {
        (0..self.len()).map(|block| self.get(block))
    }
}

impl<V: Lanes> Pooled<V> {
    /// The rounding error of what was pooled, relative to its own spread: ε times the condition number of W on the
    /// correlation scale. It is infinite where pooling failed.
    pub fn rounding_error(&self) -> Block {
        let (k, mut condition) = (self.mean.len(), Block::splat(1.0));
        for j in 0..k - 1 {
            let square = |i: usize| self.whitener[at(i, j)].block() * self.whitener[at(i, j)].block();
            condition += (j + 1..k).fold(Block::splat(0.0), |sum, i| sum + square(i)) / square(j);
        }
        let error =
            condition * V::EPSILON + (self.misfit + self.log_det_pooled + self.log_det_studies).block() * 0.0;
        error.if_below(Block::splat(f64::INFINITY), error, Block::splat(f64::INFINITY))
    }
}
