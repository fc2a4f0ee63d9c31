//! Effective sample sizes. Each is NaN for a constant, and for half chains of fewer than three draws.

use super::chains::{Centred, Chains, Split};
use super::indicator::Indicator;

use super::quantiles::Sorted;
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

/// The ESS for the mean of a function of the draws. For their standard deviation that is the squared deviation.
pub fn ess_of(
    chains: Chains,
    apart: Apart,
    function: impl Fn(f64) -> f64 + Copy,
    buffer: &mut Centred,
) -> Result<f64> {
    let ess = ess(buffer.set(chains, function)?)?;
    Ok(apart.map_or(ess, |sub_chains| sub_chains.limit(ess, chains, &function)))
}

/// The ESS for a quantile q: that of I(x ≤ q), or of its complement if that marks fewer draws. `chains` give
/// only the shape.
pub fn ess_quantile<T: Copy>(
    chains: Chains<T>,
    apart: Apart,
    sorted: &Sorted<impl Fn(usize) -> f64>,
    probability: f64,
) -> Result<f64> {
    // At 1 the indicator would be constant.
    let count = sorted.order.len() as f64;
    let probability = if probability == 1.0 { (count - 0.5) / count } else { probability };
    let (below, above) = sorted.split_at(sorted.quantile(probability));
    let marked = if below.len() <= above.len() { below } else { above };
    let ess = ess(&Indicator::new(chains, marked)?)?;
    let Some(sub_chains) = apart else { return Ok(ess) };
    let mut marks = memory::filled(0.0, sorted.order.len())?;
    marked.iter().for_each(|&position| marks[position as usize] = 1.0);
    Ok(sub_chains.limit(ess, chains.with(&marks), &|mark| mark))
}

/// The tail ESS: the lesser of those for the 5 % and 95 % quantiles.
pub fn ess_tail(chains: Chains, sorted: &Sorted<impl Fn(usize) -> f64>) -> Result<f64> {
    let (lower, upper) =
        (ess_quantile(chains, None, sorted, 0.05)?, ess_quantile(chains, None, sorted, 0.95)?);
    Ok(if lower.is_nan() || upper.is_nan() { f64::NAN } else { lower.min(upper) })
}
