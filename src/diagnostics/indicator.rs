//! The indicator of some draws as bits, so that one population count takes 64 lagged products.

use super::chains::{Chains, Split};
use super::fourier;
use super::sort::in_blocks;
use crate::error::Result;
use crate::numeric::kernel::{Engine, kernel};
use crate::numeric::lanes::Block;
use crate::numeric::memory;

#[derive(Debug)]
pub struct Indicator {
    /// Half chain after half chain, each padded with zeros that include one whole word.
    words: Vec<u64>,
    half_len: usize,
    means: Vec<f64>,
    engine: Engine,
}

impl Indicator {
    /// 1 at the `marked` positions in chains of this shape, and 0 elsewhere.
    pub fn new<T>(chains: Chains<T>, marked: &[u32]) -> Result<Self> {
        let mut bits = memory::filled(0_u64, chains.values.len() / 64 + 2)?;
        in_blocks(marked, |at| 1 << (at % 64), |at, bit| bits[at as usize / 64] |= bit);
        let half_len = chains.half_len();
        let mut words = memory::with_capacity(2 * chains.count * (half_len / 64 + 2))?;
        let mut means = memory::with_capacity(2 * chains.count)?;
        for first in chains.half_starts() {
            let start = words.len();
            words.extend(from_bit(&bits, first).take(half_len / 64 + 1));
            words[start + half_len / 64] &= (1 << (half_len % 64)) - 1;
            words.push(0);
            means.push(ones_before(&words[start..], half_len) / half_len as f64);
        }
        Ok(Self { words, half_len, means, engine: chains.engine })
    }

    fn words_per_half(&self) -> usize {
        self.half_len / 64 + 2
    }
}

/// The words that start at bit `first`. The last word only fills the one before it.
#[inline(always)]
fn from_bit(words: &[u64], first: usize) -> impl Iterator<Item = u64> {
    let (ahead, shift) = (&words[first / 64..], first % 64);
    ahead.iter().zip(&ahead[1..]).map(move |(low, high)| low >> shift | high << 1 << (63 - shift))
}

/// Σ Iᵢ over i < end.
#[inline(always)]
fn ones_before(words: &[u64], end: usize) -> f64 {
    let whole: u32 = words[..end / 64].iter().map(|word| word.count_ones()).sum();
    f64::from(whole + (words[end / 64] & ((1 << (end % 64)) - 1)).count_ones())
}

/// Σ (Iᵢ − mean)(Iᵢ₊ₜ − mean) over one half chain of n draws.
#[inline(always)]
fn centred_products(words: &[u64], n: usize, mean: f64, lag: usize) -> f64 {
    let both: u32 =
        words.iter().zip(from_bit(words, lag)).map(|(now, later)| (now & later).count_ones()).sum();
    let earlier = ones_before(words, n - lag);
    let later = (mean * n as f64).round() - ones_before(words, lag);
    f64::from(both) - mean * (earlier + later) + (n - lag) as f64 * mean * mean
}

impl Split for Indicator {
    const LAGS_PER_DOUBLING: usize = 150;

    fn half_len(&self) -> usize {
        self.half_len
    }

    fn means(&self) -> &[f64] {
        &self.means
    }

    fn lagged_products(&self, lag: usize) -> f64 {
        let mut total = 0.0;
        kernel!(self.engine, Block, |_zero| {
            for (words, &mean) in self.words.chunks_exact(self.words_per_half()).zip(&self.means) {
                total += centred_products(words, self.half_len, mean, lag);
            }
        });
        total
    }

    fn all_lagged_products(&self) -> Result<Vec<f64>> {
        fourier::lagged_products(self.means.len(), self.half_len, |half, i| {
            let word = self.words[half * self.words_per_half() + i / 64];
            (word >> (i % 64) & 1) as f64 - self.means[half]
        })
    }
}
