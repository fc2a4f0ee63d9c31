//! Ranks and their normal scores. Tied draws share the average of their ranks.

use std::f64::consts::SQRT_2;
use std::hint::select_unpredictable;

use statrs::function::erf::erfc_inv;

use super::chains::{Centred, Chains};
use crate::error::Result;
use crate::numeric::memory;

/// z = Φ⁻¹((r − 3/8) / (S + 1/4)) for the whole and half ranks r among S draws. One table serves every
/// variable of a run.
#[derive(Clone, Debug)]
pub struct NormalScores {
    /// For r = 1/2, 1, 3/2, … up to the middle rank. The rest follow by symmetry.
    lower: Vec<f64>,
}

impl NormalScores {
    /// The scores for the draws in the halves of `chains` chains of `chain_len` draws.
    pub fn new(chains: usize, chain_len: usize) -> Result<Self> {
        let count = 2 * chains * (chain_len / 2);
        let probability = |k: usize| ((k + 1) as f64 / 2.0 - 0.375) / (count as f64 + 0.25);
        Ok(Self { lower: memory::collect((0..count + 1).map(|k| -SQRT_2 * erfc_inv(2.0 * probability(k))))? })
    }

    /// The score of `tied` equal draws that have `below` draws below them.
    fn of(&self, below: u32, tied: u32) -> f64 {
        let (k, middle) = (2 * below as usize + tied as usize, self.lower.len() - 1);
        if k <= middle { self.lower[k] } else { -self.lower[2 * middle - k] }
    }
}

/// The draws of the half chains, in classes of equal value.
pub struct Ranks {
    /// The value of each class, rising.
    distinct: Vec<f64>,
    /// The size of each class. It is 0 for one that holds only middle draws.
    sizes: Vec<u32>,
    /// The class of each draw.
    classes: Vec<u32>,
    chains: usize,
}

impl Ranks {
    pub fn new(chains: Chains, order: &[u32]) -> Result<Self> {
        let mut distinct = memory::filled(0.0, order.len())?;
        let mut sizes = memory::filled(0, order.len())?;
        let mut classes = memory::filled(0, order.len())?;
        let (mut class, mut size, mut previous) = (0, 0, chains.values[order[0] as usize]);
        for &position in order {
            let value = chains.values[position as usize];
            class += usize::from(value != previous);
            size = select_unpredictable(value != previous, 1, size + 1);
            (distinct[class], sizes[class], classes[position as usize]) = (value, size, class as u32);
            previous = value;
        }
        distinct.truncate(class + 1);
        sizes.truncate(class + 1);
        Chains::new(&classes, chains.count).middles().for_each(|&class| sizes[class as usize] -= 1);
        Ok(Self { distinct, sizes, classes, chains: chains.count })
    }

    /// The rank-normalised draws.
    pub fn normalised(&self, scores: &NormalScores) -> Result<Centred> {
        let mut below = 0;
        let by_class = memory::collect(self.sizes.iter().map(|&size| {
            below += size;
            scores.of(below - size, size)
        }))?;
        self.spread(&by_class)
    }

    /// The rank-normalised distances |x − median|.
    pub fn folded(&self, scores: &NormalScores, median: f64) -> Result<Centred> {
        // The greatest distance is always at one end of the classes that are left, so no second sort is needed.
        let distance = |class: usize| (self.distinct[class] - median).abs();
        let mut by_class = memory::filled(0.0, self.distinct.len())?;
        let (mut start, mut end) = (0, self.distinct.len());
        let mut nearer: u32 = self.sizes.iter().sum();
        while start < end {
            let (left, right) = (distance(start), distance(end - 1));
            let greatest = left.max(right);
            let (outer_start, outer_end) = (start, end);
            let mut tied = 0;
            while start < end && distance(start) == greatest {
                tied += self.sizes[start];
                start += 1;
            }
            while start < end && distance(end - 1) == greatest {
                tied += self.sizes[end - 1];
                end -= 1;
            }
            nearer -= tied;
            let score = scores.of(nearer, tied);
            by_class[outer_start..start].fill(score);
            by_class[end..outer_end].fill(score);
        }
        self.spread(&by_class)
    }

    /// Gives each draw the score of its class.
    fn spread(&self, by_class: &[f64]) -> Result<Centred> {
        Centred::new(Chains::new(&self.classes, self.chains), |class| by_class[class as usize])
    }
}

/// For each chain in turn, how many of its draws have their rank among all draws in each of `bins` equal bins.
pub fn rank_histogram(chains: Chains, order: &[u32], bins: usize) -> Result<Vec<usize>> {
    let mut counts = memory::filled(0, chains.count * bins)?;
    let chain_len = order.len() / chains.count;
    let mut below = 0;
    for tied in order.chunk_by(|&a, &b| chains.values[a as usize] == chains.values[b as usize]) {
        // ⌊bins (r − 1/2) / S⌋
        let bin = (2 * below + tied.len() as u64) * bins as u64 / (2 * order.len() as u64);
        tied.iter().for_each(|&position| counts[position as usize / chain_len * bins + bin as usize] += 1);
        below += tied.len() as u64;
    }
    Ok(counts)
}
