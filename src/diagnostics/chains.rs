//! Chains of one length, and their halves.

use super::sums::{dot, mean, variance};
use crate::error::Result;
use crate::numeric::kernel::{Engine, kernel};
use crate::numeric::lanes::Block;
use crate::numeric::memory;

/// The draws of one variable, or anything known for each draw, chain after chain.
#[derive(Clone, Copy, Debug)]
pub struct Chains<'a, T = f64> {
    pub values: &'a [T],
    pub count: usize,

    pub engine: Engine,
}

impl<'a, T> Chains<'a, T> {
    /// Other values in chains of the same shape.
    pub fn with<'b, U>(&self, values: &'b [U]) -> Chains<'b, U> {
        Chains { values, count: self.count, engine: self.engine }
    }

    fn chain_len(&self) -> usize {
        self.values.len() / self.count
    }

    /// N, the draws in half a chain.
    pub fn half_len(&self) -> usize {
        self.chain_len() / 2
    }

    /// M N, the draws in all the halves.
    pub fn split_len(&self) -> usize {
        2 * self.count * self.half_len()
    }

    /// Each chain.
    pub fn each(&self) -> impl Iterator<Item = &'a [T]> + use<'a, T> {
        self.values.chunks_exact(self.chain_len())
    }

    /// The first and the second half of each chain.
    pub fn halves(&self) -> impl Iterator<Item = &'a [T]> + use<'a, T> {
        let n = self.half_len();
        self.each().flat_map(move |c| [&c[..n], &c[c.len() - n..]])
    }

    /// Where each of the [`halves`](Self::halves) starts.
    pub fn half_starts(&self) -> impl Iterator<Item = usize> + use<T> {
        let (len, n) = (self.chain_len(), self.half_len());
        (0..self.count).flat_map(move |chain| [chain * len, (chain + 1) * len - n])
    }

    /// The draws in neither half: the middle one of each chain, if the length is odd.
    pub fn middles(&self) -> impl Iterator<Item = &'a T> + use<'a, T> {
        let n = self.half_len();
        self.each().flat_map(move |c| &c[n..c.len() - n])
    }
}

/// A function of the draws on the M half chains: all that R-hat and the effective sample size need of it.
pub trait Split {
    /// N, the draws in each half chain.
    fn half_len(&self) -> usize;

    /// The mean of each half chain.
    fn means(&self) -> &[f64];

    /// Σ yᵢ yᵢ₊ₜ within all the half chains at lag t < N, where y is the deviation from the half chain's mean.
    fn lagged_products(&self, lag: usize) -> f64;

    /// The same for every lag at once.
    fn all_lagged_products(&self) -> Result<Vec<f64>>;

    /// How many lags taken one by one cost as much as all at once, for each doubling of N.
    const LAGS_PER_DOUBLING: usize;

    /// M N
    fn len(&self) -> usize {
        self.means().len() * self.half_len()
    }

    /// W, the mean variance within half chains, and var⁺ = (N − 1)/N W + B/N, which adds that between them.
    fn variances(&self) -> (f64, f64) {
        let n = self.half_len() as f64;
        let biased = self.lagged_products(0) / self.len() as f64;
        (biased * n / (n - 1.0), biased + variance(self.means()))
    }
}

/// A real-valued function of the draws.
#[derive(Debug, Default)]
pub struct Centred {
    /// The deviations from `means`, half chain after half chain.
    deviations: Vec<f64>,
    means: Vec<f64>,
    engine: Engine,
}

impl Centred {
    /// Takes the values of `function` on `chains`, in place of any that it held.
    pub fn set<T: Copy>(&mut self, chains: Chains<T>, function: impl Fn(T) -> f64) -> Result<&Self> {
        memory::resize(&mut self.deviations, chains.split_len(), 0.0)?;
        memory::resize(&mut self.means, 2 * chains.count, 0.0)?;
        self.engine = chains.engine;
        kernel!(self.engine, Block, |_zero| for (k, half) in chains.halves().enumerate() {
            let deviations = &mut self.deviations[k * half.len()..][..half.len()];
            deviations.iter_mut().zip(half).for_each(|(y, &x)| *y = function(x));
            let mean = mean(deviations);
            deviations.iter_mut().for_each(|y| *y -= mean);
            self.means[k] = mean;
        });
        Ok(self)
    }

    fn halves(&self) -> impl Iterator<Item = &[f64]> {
        self.deviations.chunks_exact(self.half_len().max(1))
    }
}

impl Split for Centred {
    const LAGS_PER_DOUBLING: usize = 20;

    fn half_len(&self) -> usize {
        self.deviations.len() / self.means.len()
    }

    fn means(&self) -> &[f64] {
        &self.means
    }

    fn lagged_products(&self, lag: usize) -> f64 {
        self.halves().map(|y| kernel!(self.engine, Block, |_zero| dot(&y[..y.len() - lag], &y[lag..]))).sum()
    }

    fn all_lagged_products(&self) -> Result<Vec<f64>> {
        let n = self.half_len();
        super::fourier::lagged_products(self.means.len(), n, |half, i| self.deviations[half * n + i])
    }
}
