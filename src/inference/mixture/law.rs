//! The law of a vector of quantities.

use std::sync::Arc;

use nalgebra::DMatrix;

use super::components::Components;
use crate::error::Result;

use crate::numeric::figure::Figure;
use crate::numeric::kernel::{Number, Register, kernel};
use crate::numeric::lanes::{Block, LANES};
use crate::numeric::memory;
use crate::numeric::packed::{at, either, lower_by_rows};
use crate::numeric::symmetric::triangle;
use crate::progress;

/// One quantity of a law, which is `offset` + `unit` × the number that the law holds.
#[derive(Clone, Copy, Debug)]
pub struct Axis {
    pub offset: f64,
    pub unit: f64,
    /// The order from which it has no moments.
    pub tail_index: f64,
}

/// A mixture of elliptical laws, one for each component.
#[derive(Debug)]
pub struct Law {
    pub components: Arc<Components>,
    pub axes: Vec<Axis>,
    /// For each block, the mean of each quantity and the packed dispersion matrix.
    pub means: Vec<Block>,
    pub dispersions: Vec<Block>,
    /// The same dispersions with the mean of a heavy-tailed factor in the place of its draws, for the covariance.
    pub mean_dispersions: Option<Vec<Block>>,
    /// For each quantity, about how much of its variance lies beyond all draws though it has every moment. It may be empty.
    pub unreached: Vec<f64>,
}

/// Writes the means and the dispersion matrix of a block, which start at 0.
type Fill<'a> = dyn FnMut(usize, &mut [Block], &mut [Block]) + 'a;

impl Law {
    pub fn zeroed(components: &Arc<Components>, axes: Vec<Axis>) -> Result<Self> {
        let zeros = |each: usize| memory::filled(Block::splat(0.0), components.len() * each);
        let (means, dispersions) = (zeros(axes.len())?, zeros(triangle(axes.len()))?);
        Ok(Self {
            components: components.clone(),
            axes,
            means,
            dispersions,
            mean_dispersions: None,
            unreached: Vec::new(),
        })
    }

    pub fn build(components: &Arc<Components>, axes: Vec<Axis>, fill: &mut Fill) -> Result<Self> {
        let (size, mut law) = (axes.len(), Self::zeroed(components, axes)?);
        let blocks = law.means.chunks_exact_mut(size).zip(law.dispersions.chunks_exact_mut(triangle(size)));
        for (block, (mean, dispersion)) in blocks.enumerate() {
            progress::work(LANES * (size + 4) * dispersion.len())?;
            fill(block, mean, dispersion);
        }
        Ok(law)
    }

    #[inline(always)]
    pub fn size(&self) -> usize {
        self.axes.len()
    }

    #[inline(always)]
    pub fn mean(&self, block: usize) -> &[Block] {
        &self.means[block * self.size()..][..self.size()]
    }

    #[inline(always)]
    pub fn dispersion(&self, block: usize) -> &[Block] {
        &self.dispersions[block * triangle(self.size())..][..triangle(self.size())]
    }

    /// What [`Components::variance`] turns into a block's packed covariance matrix.
    #[inline(always)]
    pub(super) fn mean_dispersion(&self, block: usize) -> &[Block] {
        let len = triangle(self.size());
        &self.mean_dispersions.as_ref().unwrap_or(&self.dispersions)[block * len..][..len]
    }

    pub fn has_covariance(&self) -> bool {
        self.axes.iter().all(|axis| axis.tail_index > 2.0)
    }

    /// Some of the quantities, in the order given.
    pub fn marginal(&self, kept: &[usize]) -> Result<Self> {
        let pick = |all: &[Block], stride: usize, entries: Vec<usize>| {
            let mut picked = memory::with_capacity(self.components.len() * entries.len())?;
            picked.extend(all.chunks_exact(stride).flat_map(|block| entries.iter().map(|&e| block[e])));
            Ok(picked)
        };
        let matrices = |all: &Vec<Block>| {
            pick(
                all,
                triangle(self.size()),
                lower_by_rows(kept.len()).map(|(i, j)| either(kept[i], kept[j])).collect(),
            )
        };
        Ok(Self {
            components: self.components.clone(),
            axes: kept.iter().map(|&j| self.axes[j]).collect(),
            means: pick(&self.means, self.size(), kept.to_vec())?,
            dispersions: matrices(&self.dispersions)?,
            unreached: Vec::new(),
            mean_dispersions: self.mean_dispersions.as_ref().map(matrices).transpose()?,
        })
    }

    /// E[(yᵢ − cᵢ)(yⱼ − cⱼ)] given a block of components, for j ≤ i. `variance` is that of [`Components::variance`].
    #[inline(always)]
    fn product<W: Register<Stored = Block>>(
        &self,
        centre: &[f64],
        block: usize,
        variance: W,
        (i, j): (usize, usize),
    ) -> W {
        let mean = variance.view(self.mean(block));
        (mean[i] - centre[i]) * (mean[j] - centre[j])
            + variance.load(self.mean_dispersion(block)[at(i, j)]) * variance
    }

    /// The covariance matrix of the numbers that it holds, whose mean is `centre`.
    pub fn covariance_matrix(&self, centre: &[f64]) -> DMatrix<f64> {
        let (p, mut sums) = (self.size(), vec![Block::splat(0.0); triangle(self.size())]);
        kernel!(self.components.engine, Block, |zero| {
            let sums = zero.view_mut(&mut sums);
            for (block, &weight) in zero.view(&self.components.weights.values).iter().enumerate() {
                let variance = zero.load(self.components.variance(block));
                for i in 0..p {
                    for j in 0..i + 1 {
                        sums[at(i, j)] += weight * self.product(centre, block, variance, (i, j));
                    }
                }
            }
        });
        DMatrix::from_fn(p, p, |i, j| sums[either(i, j)].total())
    }

    /// A symmetric matrix of the numbers that it holds, in the user's units.
    pub fn matrix_to_user(&self, matrix: &DMatrix<f64>) -> Vec<f64> {
        let in_user_units =
            matrix.map_with_location(|i, j, entry| entry * (self.axes[i].unit * self.axes[j].unit));
        in_user_units.data.into()
    }

    /// The mean of Σ factor × (yᵢ − cᵢ)(yⱼ − cⱼ) over some `terms` with j ≤ i, and its error.
    pub fn second_moment(&self, centre: &[f64], terms: &[(f64, usize, usize)]) -> Result<Figure> {
        let mut sums = memory::with_capacity(self.components.len())?;
        kernel!(self.components.engine, Block, |zero| {
            for block in 0..self.components.len() {
                let (mut sum, variance) = (zero, zero.load(self.components.variance(block)));
                for &(factor, i, j) in terms {
                    sum += self.product(centre, block, variance, (i, j)) * factor;
                }
                sums.push(sum.store());
            }
        });
        let index = terms
            .iter()
            .map(|&(_, i, j)| self.axes[i].tail_index.min(self.axes[j].tail_index))
            .fold(f64::INFINITY, f64::min);
        Ok(self.components.weights.heavy_tailed_figure(&sums, index / 2.0))
    }
}
