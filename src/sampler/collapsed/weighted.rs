//! Weighted positions that stand for the posterior during warm-up.

use rand::{Rng, RngExt};

use crate::error::Result;
use crate::numeric::kernel::{Lanes, Number};
use crate::numeric::lanes::{Block, LANES};
use crate::numeric::memory;
use crate::numeric::real::Real;
use crate::numeric::variates::Variates;

pub struct WeightedSample<V> {
    /// Block after block of positions.
    pub positions: Vec<V>,
    /// One block for each block of positions; NaN for a draw that could not be evaluated.
    pub log_weights: Vec<Block>,
}

impl<V: Lanes> WeightedSample<V> {
    pub fn with_capacity(blocks: usize, m: usize) -> Result<Self> {
        Ok(Self {
            positions: memory::with_capacity(blocks * m)?,
            log_weights: memory::with_capacity(blocks)?,
        })
    }

    pub fn push(&mut self, position: &[V], log_weight: Block) {
        self.positions.extend_from_slice(position);
        self.log_weights.push(log_weight);
    }

    /// The number of draws.
    fn len(&self) -> usize {
        self.log_weights.len() * LANES
    }

    /// The share of the draws that are effective. A few heavy weights say nothing of how rare the next one is, so three
    /// do not count.
    pub fn effective_share(&self) -> f64 {
        (self.weights().effective_size() - 3.0).max(0.0) / self.len() as f64
    }

    pub fn log_mean_weight(&self) -> f64 {
        self.highest() + libm::log(self.weights().total() / self.len() as f64)
    }

    fn highest(&self) -> f64 {
        self.log_weights.iter().flat_map(Block::lanes).fold(f64::NEG_INFINITY, |a, &b| a.max(b))
    }

    /// The weights; the largest is 1.
    pub fn weights(&self) -> Weights {
        let (highest, mut weights) = (self.highest(), self.log_weights.clone());
        for weight in &mut weights {
            let log = *weight - highest;
            // The cut turns NaN into 0, and keeps slow subnormal numbers out of the sums.
            *weight = log.constant(-300.0).if_below(log, log.exp(), log.constant(0.0));
        }
        Weights(weights)
    }

    /// For each lane one of its own draws, picked by weight. A lane with no weight at all gets its first.
    pub fn pick_by_lane(&self, variates: &mut Variates) -> Vec<V> {
        let weights = self.weights().tempered(LANES as f64);
        let m = self.positions.len() / weights.0.len();
        let (mut picked, mut total) = (self.positions[..m].to_vec(), Block::splat(0.0));
        for (position, &weight) in self.positions.chunks_exact(m).zip(&weights.0) {
            total += weight;
            let threshold = V::from_block(total * variates.uniform());
            for e in 0..m {
                picked[e] = threshold.if_below(V::from_block(weight), position[e], picked[e]);
            }
        }
        picked
    }
}

/// A weight for each draw of a [`WeightedSample`].
pub struct Weights(pub Vec<Block>);

impl Weights {
    pub fn total(&self) -> f64 {
        self.0.iter().copied().sum::<Block>().total()
    }

    /// Kish's effective sample size, (Σ w)² / Σ w².
    pub fn effective_size(&self) -> f64 {
        let (sum, squares) =
            (self.total(), self.0.iter().map(|&weight| weight * weight).sum::<Block>().total());
        if squares > 0.0 { sum * sum / squares } else { 0.0 }
    }

    /// Flattens the weights until they are worth `wanted` draws, or nearly equal. They then stand for a law
    /// between the proposal and the posterior, which is a safe step towards it.
    pub fn tempered(mut self, wanted: f64) -> Self {
        for _ in 0..16 {
            if self.effective_size() >= wanted {
                break;
            }
            for weight in &mut self.0 {
                *weight = (*weight * weight.sqrt()).sqrt();
            }
        }
        self
    }

    /// The blocks and lanes of `count` draws, picked by systematic resampling. The total must be positive.
    pub fn pick(&self, count: usize, rng: &mut impl Rng) -> Vec<(usize, usize)> {
        let spacing = self.total() / count as f64;
        let (mut picks, mut ahead, mut last) = (Vec::new(), rng.random::<f64>() * spacing, (0, 0));
        for (draw, &weight) in
            self.0.iter().flat_map(Block::lanes).enumerate().filter(|(_, weight)| **weight > 0.0)
        {
            (last, ahead) = ((draw / LANES, draw % LANES), ahead - weight);
            while ahead < 0.0 && picks.len() < count {
                picks.push(last);
                ahead += spacing;
            }
        }
        picks.resize(count, last);
        picks
    }
}
