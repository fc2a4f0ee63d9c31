//! Effective sample sizes. Each is NaN for a constant, and for half chains of fewer than three draws.

use super::chains::{Centred, Chains, Split};
use super::indicator::Indicator;
use super::moments::Standardiser;
use super::quantiles::Ranked;
use super::sub_chains::SubChains;
use crate::error::Result;
use crate::numeric::memory;
use crate::progress;

/// M N / τ, where τ = −1 + 2 Σ Pₖ sums Geyer's initial monotone sequence of pairs Pₖ = ρ₂ₖ + ρ₂ₖ₊₁.
///
/// Of the normal scores, this is the bulk ESS.
pub fn ess<S: Split>(split: &S) -> Result<f64> {
    let (within, pooled) = split.variances();
    if split.half_len() < 3 || pooled == 0.0 {
        return Ok(f64::NAN);
    }
    // Most chains forget within a few lags, and those are cheapest one by one. A chain that has used up the cost of a
    // Fourier transform gets one, so the time is of order N log N at worst.
    let mut all = None;
    let mut rho = |lag: usize| -> Result<f64> {
        progress::work(split.len())?;
        if all.is_none() && lag > S::LAGS_PER_DOUBLING * split.half_len().ilog2() as usize {
            all = Some(split.all_lagged_products()?);
        }
        let products = all.as_ref().map_or_else(|| split.lagged_products(lag), |all| all[lag]);
        Ok(1.0 - (within - products / split.len() as f64) / pooled)
    };

    let (mut lag, mut even, mut pair) = (0, 1.0, 1.0 + rho(1)?);
    let (mut pairs, mut least) = (0.0, f64::INFINITY);
    while pair > 0.0 && lag + 5 < split.half_len() {
        least = pair.min(least);
        pairs += least;
        lag += 2;
        even = rho(lag)?;
        pair = even + rho(lag + 1)?;
    }
    // The even lag at the cut counts once, which averages the sums that end at an odd and at an even lag.
    let last = if pair >= 0.0 { even } else { even.max(0.0) };
    // With no pair to sum, `posterior` takes τ = 2.
    let tau = if lag == 0 { 2.0 } else { -1.0 + 2.0 * pairs + last };
    // The cap of M N log₁₀(M N) steadies the estimate for antithetic chains.
    let draws = split.len() as f64;
    Ok(draws / tau.max(1.0 / libm::log10(draws)))
}

/// The sub-chains, if they disagree. They then limit the effective sample sizes behind the Monte Carlo errors.
pub type Apart<'a> = Option<&'a SubChains>;

fn limited(ess: f64, apart: Apart, chains: Chains, function: impl Fn(f64) -> f64) -> f64 {
    apart.map(|sub_chains| sub_chains.ess(chains, function)).filter(|&limit| limit < ess).unwrap_or(ess)
}

/// The ESS for the mean: that of the draws as they are.
pub fn ess_mean(
    chains: Chains,
    apart: Apart,
    standardiser: &Standardiser,
    buffer: &mut Centred,
) -> Result<f64> {
    let deviation = |x| standardiser.apply(x);
    Ok(limited(ess(buffer.set(chains, deviation)?)?, apart, chains, deviation))
}

/// The ESS for the standard deviation: that of the squared deviations from the mean.
pub fn ess_sd(
    chains: Chains,
    apart: Apart,
    standardiser: &Standardiser,
    buffer: &mut Centred,
) -> Result<f64> {
    let square = |x| standardiser.apply(x) * standardiser.apply(x);
    Ok(limited(ess(buffer.set(chains, square)?)?, apart, chains, square))
}

/// The ESS for a quantile q: that of I(x ≤ q), or of its complement if that marks fewer draws. `chains` give
/// only the shape.
pub fn ess_quantile<T: Copy>(
    chains: Chains<T>,
    apart: Apart,
    sorted: &impl Ranked,
    probability: f64,
) -> Result<f64> {
    // At 1 the indicator would be constant.
    let count = sorted.count() as f64;
    let probability = if probability == 1.0 { (count - 0.5) / count } else { probability };
    let (below, above) = sorted.split_at(sorted.quantile(probability));
    let marked = if below.len() <= above.len() { below } else { above };
    let ess = ess(&Indicator::new(chains, marked)?)?;
    if apart.is_none() {
        return Ok(ess);
    }
    let mut marks = memory::filled(0.0, sorted.count())?;
    marked.iter().for_each(|&position| marks[position as usize] = 1.0);
    Ok(limited(ess, apart, Chains::new(&marks, chains.count, chains.level), |mark| mark))
}

/// The tail ESS: the lesser of those for the 5 % and 95 % quantiles.
pub fn ess_tail(chains: Chains, sorted: &impl Ranked) -> Result<f64> {
    let (lower, upper) =
        (ess_quantile(chains, None, sorted, 0.05)?, ess_quantile(chains, None, sorted, 0.95)?);
    Ok(if lower.is_nan() || upper.is_nan() { f64::NAN } else { lower.min(upper) })
}
