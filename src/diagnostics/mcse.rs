//! Monte Carlo standard errors. Each is NaN where its effective sample size is.

use statrs::function::beta::{beta_reg, ln_beta};

use super::chains::{Centred, Chains};
use super::ess::{Apart, ess_of, ess_quantile};
use super::moments::Standardiser;
use super::quantiles::Sorted;
use super::sums::sum;
use crate::error::Result;
use crate::numeric::kernel::kernel;
use crate::numeric::lanes::Block;

/// Φ(−1), to the digits that `posterior` uses.
const ONE_SD_TAIL: f64 = 0.1586553;

/// The error of the variance, √((m₄ − m₂²) / ESS) in central moments, carried to its square root.
pub fn mcse_sd(
    chains: Chains,
    apart: Apart,
    standardiser: &Standardiser,
    buffer: &mut Centred,
) -> Result<f64> {
    let square = |x| standardiser.apply(x) * standardiser.apply(x);
    let count = chains.values.len() as f64;
    let m2 = kernel!(chains.engine, Block, |_zero| sum(chains.values, square)) / count;
    let spread = kernel!(chains.engine, Block, |_zero| sum(chains.values, |x| (square(x) - m2)
        * (square(x) - m2)))
        / count;
    Ok(standardiser.restore((spread / ess_of(chains, apart, square, buffer)? / m2).sqrt() / 2.0))
}

/// Half the distance between the draws at the Φ(−1) and Φ(1) points of Beta(ESS α + 1, ESS (1 − α) + 1), the
/// law of the probability below the estimated α quantile. `chains` give only the shape.
pub fn mcse_quantile<T: Copy>(
    chains: Chains<T>,
    apart: Apart,
    sorted: &Sorted<impl Fn(usize) -> f64>,
    probability: f64,
) -> Result<f64> {
    let ess = ess_quantile(chains, apart, sorted, probability)?;
    if ess.is_nan() {
        return Ok(f64::NAN);
    }
    let (a, b) = (ess * probability + 1.0, ess * (1.0 - probability) + 1.0);
    let count = sorted.order.len() as f64;
    let draw = |rank: f64| sorted.nth(rank.clamp(1.0, count) as usize - 1);
    let lower = draw((beta_lower_point(a, b) * count).floor());
    let upper = draw(((1.0 - beta_lower_point(b, a)) * count).ceil());
    Ok(upper / 2.0 - lower / 2.0)
}

/// The Φ(−1) quantile of Beta(a, b), for a, b ≥ 1, by Newton's method.
///
/// It lies between 0.5 and 1.5 standard deviations below the mean. The search must stay there: for large a
/// and b the continued fraction of `beta_reg` does not converge nearer the mean.
pub(super) fn beta_lower_point(a: f64, b: f64) -> f64 {
    let mean = a / (a + b);
    let sd = (mean * (1.0 - mean) / (a + b + 1.0)).sqrt();
    let log_beta = ln_beta(a, b);
    let density = |x: f64| libm::exp((a - 1.0) * libm::log(x) + (b - 1.0) * libm::log1p(-x) - log_beta);
    let mut x = mean - sd;
    for _ in 0..20 {
        let step = (ONE_SD_TAIL - beta_reg(a, b, x)) / density(x);
        x = (x + step).clamp((mean - 1.5 * sd).max(x / 2.0), mean - 0.5 * sd);
        // The error that is left is of the order of the square of this.
        if step.abs() < 1e-5 * sd {
            break;
        }
    }
    x
}
