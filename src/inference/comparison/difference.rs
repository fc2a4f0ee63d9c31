//! The posterior of a degree of equivalence.
//!
//! ```text
//! unilateral:  xᵢ − μ  + N(0, (  Ψ + Uᵢ     ) / w)
//! bilateral:   xᵢ − xₖ + N(0, (2 Ψ + Uᵢ + Uₖ) / w)       without dark uncertainty, Ψ is left out
//! ```

use nalgebra::{DMatrix, DVector};

use super::blocks::Blocks;
use super::effects::Effects;
use super::mixture::Mixture;
use super::spread::{Spread, Terms};
use crate::error::Result;
use crate::inference::batches::BatchMeans;
use crate::inference::draws::Draws;
use crate::inference::joint::scatter::{square_root, whitener};
use crate::inference::sampled::Moments;
use crate::model::Variable;
use crate::numeric::kernel::Number;
use crate::numeric::lanes::Block;
use crate::numeric::packed::{self, at, either};
use crate::numeric::real::Real as _;
use crate::numeric::real::vectorized;

/// A difference between a study and the consensus, or between two studies. Its methods answer in working units.
pub struct Difference<'a> {
    pub draws: &'a Draws,
    pub effects: &'a Effects,
    pub spread: &'a Spread,
    /// D in the user's units; NaN for an outcome that was not reported.
    pub estimate: Vec<f64>,
    /// 1 if μ is subtracted, and otherwise 0.
    pub consensus: f64,
    /// The multiple of Ψ.
    pub dark: f64,
    /// The sum of the studies' Uᵢ, packed.
    pub dispersion: Vec<f64>,
}

impl Difference<'_> {
    /// The outcomes that it has a value for.
    pub fn reported(&self) -> Vec<usize> {
        (0..self.estimate.len()).filter(|&j| !self.estimate[j].is_nan()).collect()
    }

    /// The working unit of an outcome.
    pub fn unit(&self, j: usize) -> f64 {
        self.draws.model().scaling().unit[j]
    }

    /// Whether an outcome has a variance. That of μⱼ and the mean of Ψⱼⱼ exist together.
    pub fn has_variance(&self, j: usize) -> bool {
        let needs_psi = self.consensus + self.dark > 0.0;
        self.draws.noise_moments() == Moments::MeanAndSd
            && (!needs_psi || self.draws.model().has_sd(Variable::Mu(j)))
    }

    /// The Monte Carlo error of D, in the user's units.
    pub fn mcse_estimate(&self, j: usize) -> f64 {
        if self.consensus > 0.0 { self.effects.mcse_estimate[j] } else { 0.0 }
    }

    /// An entry of the covariance matrix, if both outcomes have a variance.
    pub fn covariance(&self, i: usize, j: usize) -> f64 {
        self.combine(&self.spread.covariance, i, j)
    }

    /// The standard deviation of an outcome that has one, and its Monte Carlo error.
    pub fn sd(&self, j: usize) -> (f64, f64) {
        let (weights, terms, sd) = (self.weights(j), &self.spread.variance, self.covariance(j, j).sqrt());
        let variance = BatchMeans::weighted_sum(&[
            (weights.consensus, &terms.consensus[j]),
            (weights.dark, &terms.dark[j]),
            (weights.noise, &terms.noise),
        ]);
        (sd, if sd == 0.0 { 0.0 } else { variance.mcse() / (2.0 * sd) })
    }

    /// The half-length of the interval about D that holds the probability `level`, and its Monte Carlo error.
    pub fn half_length(&self, j: usize, level: f64) -> Result<(f64, f64)> {
        let scale = self.typical_sd(j);
        if scale == 0.0 { Ok((0.0, 0.0)) } else { self.mixture(j).half_length(level, scale) }
    }

    /// The probability of lying farther from D than 0 does, in Mahalanobis distance, and its Monte Carlo error.
    /// There is none if the difference does not vary in every direction.
    pub fn p_value(&self) -> Result<Option<(f64, f64)>> {
        let reported = self.reported();
        // With one outcome the matrix cancels, and the mixture makes the result agree with the half-length.
        if let [j] = reported[..] {
            if self.typical_sd(j) == 0.0 {
                return Ok(None);
            }
            let tail = self.mixture(j).tail(self.estimate[j].abs() / self.unit(j))?;
            let of_estimate = tail.density * self.mcse_estimate(j) / self.unit(j);
            return Ok(Some((
                tail.probability.mean.min(1.0),
                libm::hypot(tail.probability.mcse(), of_estimate),
            )));
        }
        let terms = match reported.iter().all(|&j| self.has_variance(j)) {
            true => Some(&self.spread.covariance),
            false => self.spread.robust(self.effects)?,
        };
        let size = reported.len();
        let scatter =
            |terms| DMatrix::from_fn(size, size, |i, j| self.combine(terms, reported[i], reported[j]));
        let Some(whitener) = terms.and_then(|terms| whitener(&scatter(terms))) else { return Ok(None) };
        let origin = DVector::from_fn(size, |j, _| self.estimate[reported[j]] / self.unit(reported[j]));
        let count = Count {
            difference: self,
            threshold: (&whitener * origin).norm_squared(),
            whitener: packed::pack(&whitener),
        };
        let share = count.run()?;
        Ok(Some((share.mean, share.mcse().max(1.0 / self.draws.len() as f64))))
    }

    fn combine(&self, terms: &Terms<DMatrix<f64>, f64>, i: usize, j: usize) -> f64 {
        self.consensus * terms.consensus[(i, j)]
            + self.dark * terms.dark[(i, j)]
            + self.dispersion[either(i, j)] * terms.noise
    }

    fn weights(&self, j: usize) -> Terms<f64, f64> {
        // An excluded study's variance may be below zero by rounding.
        Terms { consensus: self.consensus, dark: self.dark, noise: self.dispersion[at(j, j)].max(0.0) }
    }

    fn typical_sd(&self, j: usize) -> f64 {
        let (weights, typical) = (self.weights(j), &self.spread.typical_variance);
        (weights.consensus * typical.consensus[j]
            + weights.dark * typical.dark[j]
            + weights.noise * typical.noise)
            .sqrt()
    }

    fn mixture(&self, outcome: usize) -> Mixture<'_> {
        Mixture {
            effects: self.effects,
            outcome,
            weights: self.weights(outcome),
            simd: self.draws.options().simd(),
        }
    }
}

/// Counts the draws of a difference whose squared Mahalanobis distance from D reaches a threshold.
struct Count<'a> {
    difference: &'a Difference<'a>,
    /// Packed, for the reported outcomes.
    whitener: Vec<f64>,
    threshold: f64,
}

impl Count<'_> {
    fn run(self) -> Result<BatchMeans> {
        let zero = Block::splat(0.0);
        let (difference, effects) = (self.difference, self.difference.effects);
        let reported = difference.reported();
        let size = reported.len();
        let block_entry = |(i, j): (usize, usize)| difference.dispersion[at(reported[i], reported[j])];
        let mut root: Vec<f64> = packed::lower_by_rows(size).map(block_entry).collect();
        square_root(size, &mut root);
        let (consensus, dark) = (difference.consensus, difference.dark.sqrt());

        let mut farther = Blocks::zeroed(difference.draws.len())?;
        let (mut noise, mut deviation) = (vec![zero; size], vec![zero; size]);
        vectorized!(zero, {
            for block in 0..farther.count() {
                let mut square = zero;
                for i in 0..size {
                    let j = reported[i];
                    noise[i] = effects.noise[j].get(block, zero);
                    deviation[i] = packed::dot(i + 1, &noise, &root[at(i, 0)..])
                        + effects.dark[j].get(block, zero) * dark
                        - effects.consensus[j].get(block, zero) * consensus;
                    let whitened = packed::dot(i + 1, &deviation, &self.whitener[at(i, 0)..]);
                    square += whitened * whitened;
                }
                farther.set(block, square.if_below(zero.constant(self.threshold), zero, zero.constant(1.0)));
            }
        });
        Ok(BatchMeans::of(farther.values()))
    }
}
