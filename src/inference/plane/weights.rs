//! The weight of each study: the posterior mean of aᵢ / Σ aₖ, where aₖ = 1 / (vₖ τ² + sₖ uₖ²).
//!
//! Given μ and τ the aₖ are independent, so that mean is ∫ E[aᵢ exp(−t aᵢ)] Π E[exp(−t aₖ)] dt, with k ≠ i and t > 0.

use super::laws::Laws;
use crate::error::Result;
use crate::integrate::plane::mass;
use crate::numeric::kernel::{Number, Register, kernel};
use crate::numeric::lanes::{Block, LANES};
use crate::numeric::memory;
use crate::numeric::real::Real;

/// A weight is read to two digits, for which every second row is enough, with its cells of at least this weight.
const LEAST_WEIGHT: f64 = 1e-5;

/// The integral takes unit steps in log t, from this over the mean of Σ aₖ until so little is left.
const FIRST: f64 = 0.03;
const LEFT: f64 = 1e-4;

impl Laws {
    /// For each study: its share, and that with every scale at 1.
    pub fn weights(&self) -> Result<Vec<[f64; 2]>> {
        let (likelihood, included, zero) = (&*self.plane.rough, &self.plane.included, Block::splat(0.0));
        let (mut shares, terms) = (memory::filled([0.0; 2], likelihood.laboratories.len())?, &mut Vec::new());
        // For each study and t: E[a exp(−t a)] / E[exp(−t a)].
        let mut tilted = memory::filled([zero; LANES], included.len())?;
        for (psi, cells) in self.plane.grid.rows().step_by(2) {
            let mass = mass(cells);
            let plain = |&study: &usize| 1.0 / (psi + likelihood.laboratories[study].variance);
            let total: f64 = included.iter().map(plain).sum();
            included.iter().for_each(|study| shares[*study][1] += mass * plain(study) / total);

            for cell in cells.iter().filter(|cell| cell.weights.total() > LEAST_WEIGHT) {
                let (mu, mut precision) = (self.plane.grid.columns[cell.column].values, zero);
                for &study in included {
                    precision += likelihood.factor(study, psi, mu, terms)?.precision;
                }
                let first = FIRST / precision.lanes().iter().copied().fold(0.0, f64::max);
                for round in 0..LANES {
                    let times = Block::from_fn(|k| (round * LANES + k) as f64).exp() * first;
                    let mut products = [cell.weights; LANES];
                    for (&study, tilted) in included.iter().zip(&mut tilted) {
                        let factor = likelihood.factor(study, psi, mu, terms)?;
                        kernel!(likelihood.engine, Block, |zero| {
                            let mut sums = [(zero, zero); LANES];
                            for term in terms.iter() {
                                let decays =
                                    (zero.load(times) * -term.precision).max(zero - 200.0).exp().store();
                                for (sum, &decay) in sums.iter_mut().zip(decays.lanes()) {
                                    let part = zero.load(term.height) * decay;
                                    *sum = (sum.0 + part, sum.1 + part * term.precision);
                                }
                            }
                            for (k, (plain, weighted)) in sums.into_iter().enumerate() {
                                tilted[k] = (weighted / plain).store();
                                products[k] = (zero.load(products[k]) * plain * zero.load(factor.per_sum))
                                    .max(zero + 1e-100)
                                    .store();
                            }
                        });
                    }
                    let is_done = products[LANES - 1].total() < LEFT * cell.weights.total();
                    // Below the first t the integrand is nearly level, so the steps there add a geometric series.
                    products[0] = products[0] * if round == 0 { -1.0 / libm::expm1(-1.0) } else { 1.0 };
                    for (&study, tilted) in included.iter().zip(&tilted) {
                        let term = |k: usize| tilted[k] * products[k] * times.lanes()[k];
                        shares[study][0] += (0..LANES).fold(zero, |sum, k| sum + term(k)).total();
                    }
                    if is_done {
                        break;
                    }
                }
            }
        }
        let totals = [0, 1].map(|kind| shares.iter().map(|shares| shares[kind]).sum::<f64>());
        shares.iter_mut().for_each(|shares| *shares = [0, 1].map(|kind| shares[kind] / totals[kind]));
        Ok(shares)
    }
}
