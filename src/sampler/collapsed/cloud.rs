//! Weighted draws of Ψ that stand for the posterior during warm-up.

use rand::{Rng, RngExt};

use crate::error::Result;
use crate::numeric::lanes::{LANES, Lanes};
use crate::numeric::memory;
use crate::numeric::real::vectorized;

pub struct Cloud<V> {
    /// Block after block of packed matrices.
    pub psi: Vec<V>,
    /// One block for each block of matrices; NaN for a draw that could not be evaluated.
    log_weights: Vec<V>,
}

impl<V: Lanes> Cloud<V> {
    pub fn with_capacity(blocks: usize, m: usize) -> Result<Self> {
        Ok(Self { psi: memory::with_capacity(blocks * m)?, log_weights: memory::with_capacity(blocks)? })
    }

    pub fn push(&mut self, psi: &[V], log_weight: V) {
        self.psi.extend_from_slice(psi);
        self.log_weights.push(log_weight);
    }

    /// The number of draws.
    pub fn len(&self) -> usize {
        self.log_weights.len() * LANES
    }

    /// The weights raised to a power; the largest is 1.
    pub fn weights(&self, power: f64) -> Weights<V> {
        let highest = self.log_weights.iter().flat_map(V::lanes).fold(f64::NEG_INFINITY, |a, &b| a.max(b));
        let mut weights = self.log_weights.clone();
        vectorized!(weights[0], {
            for weight in &mut weights {
                let log = (*weight - highest) * power;
                // The cut turns NaN into 0, and keeps slow subnormal numbers out of the sums.
                *weight = log.constant(-100.0).if_below(log, log.exp(), log.constant(0.0));
            }
        });
        Weights(weights)
    }

    /// Weights flattened until they are worth `wanted` draws. They then stand for a law between the proposal
    /// and the posterior, which is a safe step towards it.
    pub fn tempered_weights(&self, wanted: f64) -> Weights<V> {
        let mut tempered = (0..24).map(|step| self.weights(libm::pow(0.75, step as f64)));
        tempered.find(|weights| weights.effective_size() >= wanted).unwrap_or_else(|| self.weights(0.0))
    }
}

/// A weight for each draw of a [`Cloud`].
pub struct Weights<V>(pub Vec<V>);

impl<V: Lanes> Weights<V> {
    pub fn total(&self) -> f64 {
        self.sums().0
    }

    /// Kish's effective sample size, (Σ w)² / Σ w².
    pub fn effective_size(&self) -> f64 {
        let (sum, squares) = self.sums();
        if squares > 0.0 { sum * sum / squares } else { 0.0 }
    }

    fn sums(&self) -> (f64, f64) {
        vectorized!(self.0[0], {
            let (mut sum, mut squares) = (self.0[0].constant(0.0), self.0[0].constant(0.0));
            for &weight in &self.0 {
                sum += weight;
                squares += weight * weight;
            }
            (sum.total(), squares.total())
        })
    }

    /// The blocks and lanes of `count` draws, picked by systematic resampling. The total must be positive.
    pub fn pick(&self, count: usize, rng: &mut impl Rng) -> Vec<(usize, usize)> {
        let spacing = self.total() / count as f64;
        let (mut picks, mut ahead, mut last) = (Vec::new(), rng.random::<f64>() * spacing, (0, 0));
        for (draw, &weight) in
            self.0.iter().flat_map(V::lanes).enumerate().filter(|(_, weight)| **weight > 0.0)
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
