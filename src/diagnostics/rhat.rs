//! The potential scale reduction factor.

use super::chains::Split;

/// Split R-hat, √(var⁺ / W). It is infinite if every half chain is stuck, and NaN if all are stuck at one
/// value or have fewer than two draws.
pub fn split_rhat(split: &impl Split) -> f64 {
    let (within, pooled) = split.variances();
    (pooled / within).sqrt()
}

/// Rank-normalised R-hat with folding, from the split R-hat of the normal scores of the draws and that of the
/// normal scores of their distances from the median.
pub fn rhat(bulk: f64, folded: f64) -> f64 {
    if bulk.is_nan() || folded.is_nan() { f64::NAN } else { bulk.max(folded) }
}
