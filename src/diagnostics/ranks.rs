//! Ranks and their normal scores. Tied draws share the average of their ranks.

use std::f64::consts::{SQRT_2, TAU};
use std::hint::select_unpredictable;

use statrs::function::erf::erfc_inv;

use super::chains::Chains;
use super::sort::in_blocks;

use crate::error::Result;
use crate::numeric::memory;
use crate::progress;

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
        let (step, mut lower) = (0.5 / (count as f64 + 0.25), memory::with_capacity(count + 1)?);
        while lower.len() <= count {
            let k = lower.len();
            let z = -SQRT_2 * erfc_inv(2.0 * (k as f64 + 0.25) * step);
            // The next scores come from the Taylor series of Φ⁻¹, over a share of the probability that is so small that
            // the fifth-order term is below 1e-13.
            let slope = step * TAU.sqrt() * libm::exp(z * z / 2.0);
            let terms = [z / 2.0, (1.0 + 2.0 * z * z) / 6.0, z * (7.0 + 6.0 * z * z) / 24.0];
            let score = |d: f64| z + d * (1.0 + d * (terms[0] + d * (terms[1] + d * terms[2])));
            lower.extend((0..(1 + k / 400).min(count + 1 - k)).map(|ahead| score(slope * ahead as f64)));
        }
        Ok(Self { lower })
    }

    /// S
    fn count(&self) -> u32 {
        self.lower.len() as u32 - 1
    }

    /// The score of `tied` equal draws that have `below` draws below them.
    #[inline]
    fn of(&self, below: u32, tied: u32) -> f64 {
        let (k, middle) = (2 * below as usize + tied as usize, self.lower.len() - 1);
        if k <= middle { self.lower[k] } else { -self.lower[2 * middle - k] }
    }
}

/// The draws of the half chains, in classes of equal value.
#[derive(Debug, Default)]
pub struct Ranks {
    /// The class of each draw.
    classes: Vec<u32>,
    /// The bits of |x − median| for each class, which order it as its value does. The classes are numbered by rising x.
    pub(super) distances: Vec<u64>,
    /// The size of each class. It is 0 for one that holds only middle draws.
    sizes: Vec<u32>,
    /// Room for the bits of a score for each class.
    pub(super) scores: Vec<u64>,
    /// Room for the classes that are equally far from the median.
    tied: Vec<u32>,
    /// Room for a score for each draw.
    scored: Vec<f64>,
}

impl Ranks {
    /// Takes the draws that `order` sorts, in place of any that it held.
    pub fn set(&mut self, chains: Chains, order: &[u32], median: f64) -> Result<&mut Self> {
        memory::resize(&mut self.classes, order.len(), 0)?;
        memory::resize(&mut self.distances, order.len(), 0)?;
        memory::resize(&mut self.scored, order.len(), 0.0)?;
        memory::resize(&mut self.sizes, order.len(), 0)?;
        let (classes, distances, sizes) =
            (&mut self.classes[..], &mut self.distances[..], &mut self.sizes[..]);
        // Ties come at random, so a branch on them would often be mispredicted.
        let (mut class, mut size, mut previous) = (0, 0, chains.values[order[0] as usize]);
        in_blocks(
            order,
            |position| chains.values[position as usize],
            |position, value| {
                class += usize::from(value > previous);
                size = select_unpredictable(value > previous, 1, size + 1);
                (classes[position as usize], distances[class], sizes[class]) =
                    (class as u32, (value - median).abs().to_bits(), size);
                previous = value;
            },
        );
        chains.with(classes).middles().for_each(|&class| sizes[class as usize] -= 1);
        self.distances.truncate(class + 1);
        self.sizes.truncate(class + 1);
        memory::resize(&mut self.scores, class + 1, 0)?;
        memory::reserve(&mut self.tied, class + 1)?;
        Ok(self)
    }

    /// The number of classes.
    pub fn distinct(&self) -> usize {
        self.sizes.len()
    }

    /// The rank-normalised draws.
    pub fn normalised(&mut self, table: &NormalScores) -> &[f64] {
        let mut below = 0;
        for (score, &size) in self.scores.iter_mut().zip(&self.sizes) {
            *score = table.of(below, size).to_bits();
            below += size;
        }
        self.score_draws()
    }

    /// The rank-normalised distances |x − median|.
    pub fn folded(&mut self, table: &NormalScores) -> &[f64] {
        let (distances, sizes, scores) = (&self.distances[..], &self.sizes[..], &mut self.scores[..]);
        let distance = |class: u32| distances[class as usize];
        // The farthest of the classes that are left is at one of their ends, so a merge replaces a second sort.
        let (mut left, mut right) = (0, distances.len() as u32 - 1);
        let (mut nearer, mut size) = (table.count(), 0);
        for remaining in (0..distances.len()).rev() {
            let from_left = distance(left) >= distance(right);
            let class = select_unpredictable(from_left, left, right);
            left += u32::from(from_left);
            right -= u32::from(!from_left);
            size += sizes[class as usize];
            if remaining > 0 && distance(left).max(distance(right)) == distance(class) {
                self.tied.push(class);
                continue;
            }
            nearer -= size;
            let score = table.of(nearer, std::mem::take(&mut size)).to_bits();
            scores[class as usize] = score;
            while let Some(class) = self.tied.pop() {
                scores[class as usize] = score;
            }
        }
        self.score_draws()
    }

    /// Gives each draw the score of its class.
    fn score_draws(&mut self) -> &[f64] {
        let scores = &self.scores[..];
        self.scored
            .iter_mut()
            .zip(&self.classes)
            .for_each(|(z, &class)| *z = f64::from_bits(scores[class as usize]));
        &self.scored
    }
}

/// For each chain in turn, how many of its draws have their rank among all draws in each of `bins` equal bins.
pub fn rank_histogram(chains: Chains, order: &[u32], bins: usize) -> Result<Vec<usize>> {
    progress::work(20 * order.len())?;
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_score_is_the_normal_quantile_of_its_rank() {
        for count in [2, 400, 40_000, 1_000_000] {
            let scores = NormalScores::new(1, count).unwrap();
            assert_eq!(scores.lower.len(), count + 1);
            for (k, z) in scores.lower.iter().enumerate() {
                let probability = ((k + 1) as f64 / 2.0 - 0.375) / (count as f64 + 0.25);
                assert!((libm::erfc(-z / SQRT_2) / 2.0 / probability - 1.0).abs() < 1e-12, "{count} {k}");
            }
        }
    }
}
