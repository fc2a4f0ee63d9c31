//! The law of one outcome of a difference, as a mixture of normal laws with one component for each draw.
//!
//! Given Ψ and w the difference is normal, so its tails can be averaged over the draws instead of counted. That
//! leaves only the Monte Carlo error of Ψ and w, and almost none where a study's own uncertainty dominates.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_SQRT_PI};

use super::blocks::Blocks;
use super::effects::Effects;
use super::spread::Terms;
use crate::diagnostics::mean;
use crate::error::Result;
use crate::inference::batches::BatchMeans;
use crate::numeric::kernel::Number;
use crate::numeric::lanes::{Block, Simd};
use crate::numeric::real::Real as _;
use crate::numeric::real::{Real, polynomial, vectorized};

/// A Newton step this small, in the logarithm of the half-length, leaves an error of about its square.
const LAST_STEP: f64 = 1e-3;
/// Steps are cut to this length. So many of them cross the whole range of variances and then close in.
const LONGEST_STEP: f64 = 2.0;
const MAX_STEPS: usize = 400;

/// The deviation of a difference from its estimate, in working units.
pub struct Mixture<'a> {
    pub effects: &'a Effects,
    pub outcome: usize,
    /// How much of each term's variance it has.
    pub weights: Terms<f64, f64>,
    pub simd: Simd,
}

/// The law of |deviation| at one point.
pub struct Tail {
    /// The probability beyond the point.
    pub probability: BatchMeans,
    pub density: f64,
}

impl Mixture<'_> {
    pub fn tail(&self, point: f64) -> Result<Tail> {
        Evaluation { mixture: self, point }.run()
    }

    /// The h for which |deviation| ≤ h has the probability `level`, and its Monte Carlo error.
    ///
    /// Newton's method on log tail against log h, which is nearly straight for light and for heavy tails. The search
    /// starts from a normal law with the given `scale`, and bisects when a step would leave the bracket.
    pub fn half_length(&self, level: f64, scale: f64) -> Result<(f64, f64)> {
        let factor = statrs::function::erf::erf_inv(level) / FRAC_1_SQRT_2;
        let (mut low, mut high) = (f64::NEG_INFINITY, f64::INFINITY);
        let (mut log_h, mut mcse) = (libm::log(factor * scale), f64::NAN);
        for _ in 0..MAX_STEPS {
            let h = libm::exp(log_h);
            let Tail { probability, density } = self.tail(h)?;
            let excess = libm::log(probability.mean / (1.0 - level));
            *(if excess > 0.0 { &mut low } else { &mut high }) = log_h;
            let step = excess * probability.mean / (density * h);
            mcse = probability.mcse() / density;
            if step.abs() <= LAST_STEP {
                return Ok((libm::exp(log_h + step), mcse));
            }
            if high - low <= LAST_STEP * LAST_STEP {
                break;
            }
            log_h += step.abs().min(LONGEST_STEP).copysign(excess);
            if !(low < log_h && log_h < high) {
                log_h = low.midpoint(high);
            }
        }
        Ok((libm::exp(log_h), mcse))
    }
}

struct Evaluation<'a> {
    mixture: &'a Mixture<'a>,
    point: f64,
}

impl Evaluation<'_> {
    fn run(self) -> Result<Tail> {
        let zero = Block::splat(0.0);
        let &Mixture { effects, outcome: j, ref weights, .. } = self.mixture;
        let len = effects.noise_variance.values().len();
        let (mut tails, mut densities) = (Blocks::zeroed(len)?, Blocks::zeroed(len)?);
        vectorized!(zero, {
            for block in 0..tails.count() {
                let mean = effects.consensus_mean[j].get(block, zero) * weights.consensus;
                let variance = effects.consensus_variance[j].get(block, zero) * weights.consensus
                    + effects.dark_variance[j].get(block, zero) * weights.dark
                    + effects.noise_variance.get(block, zero) * weights.noise;
                let per_sd = variance.sqrt().recip();
                let above = normal_tail((-mean + self.point) * per_sd);
                let below = normal_tail((mean + self.point) * per_sd);
                tails.set(block, above.0 + below.0);
                densities.set(block, (above.1 + below.1) * per_sd);
            }
        });
        Ok(Tail { probability: BatchMeans::of(tails.values()), density: mean(densities.values()) })
    }
}

/// 1 − Φ(z), to ten digits, and φ(z).
#[inline(always)]
fn normal_tail<V: Real>(z: V) -> (V, V) {
    // Mills' ratio (1 − Φ(z)) / φ(z) is t P(2 t − 1) for t = 5 / (5 + z). P interpolates at the Chebyshev points.
    const P: [f64; 16] = [
        0.3856162094269876,
        0.3335733190381065,
        0.2483094127817766,
        0.15718221506900548,
        0.08272893327747649,
        0.03465094766892476,
        0.010425180409051285,
        0.001500649671390303,
        -0.00040031293518222967,
        -0.0002731442061948121,
        -2.905890439438037e-05,
        2.4886170254541048e-05,
        7.474060319385041e-06,
        -1.918368693728737e-06,
        -7.694614323803049e-07,
        1.1361523311186519e-07,
    ];
    // Past this the tail is below 1e-280, and would soon reach the subnormal numbers, which are slow.
    const FAR: f64 = 36.0;
    let (zero, size) = (z.constant(0.0), z.abs().within(0.0, FAR));
    let density = (size * size * -0.5).exp() * (FRAC_2_SQRT_PI * FRAC_1_SQRT_2 / 2.0);
    let density = size.if_below(z.constant(FAR), density, zero);
    let t = z.constant(5.0) / (size + 5.0);
    let tail = density * t * polynomial(t + t - 1.0, &P);
    (z.if_below(zero, -tail + 1.0, tail), density)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_normal_tail_matches_libm() {
        for z in (-900..3600).map(|step| f64::from(step) / 100.0) {
            let truth = libm::erfc(z * FRAC_1_SQRT_2) / 2.0;
            assert!((normal_tail(z).0 / truth - 1.0).abs() < 1e-10, "{z}");
        }
        assert_eq!((normal_tail(f64::INFINITY), normal_tail(-1e300)), ((0.0, 0.0), (1.0, 0.0)));
    }
}
