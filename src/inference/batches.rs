//! Means over the draws, with their Monte Carlo errors by the method of batch means.

use crate::diagnostics::{mean, mean_and_sd};

/// Few enough for a batch to outlast the autocorrelation, and enough to give the error to an eighth.
const BATCHES: usize = 32;

/// The mean of a quantity over all draws, and over each of some stretches of consecutive ones.
#[derive(Clone, Debug)]
pub(super) struct BatchMeans {
    pub mean: f64,
    batches: Vec<f64>,
}

impl BatchMeans {
    pub fn of(values: &[f64]) -> Self {
        let count = BATCHES.min(values.len());
        let end = |batch: usize| (batch as u64 * values.len() as u64 / count as u64) as usize;
        let batches = (0..count).map(|batch| mean(&values[end(batch)..end(batch + 1)])).collect();
        Self { mean: mean(values), batches }
    }

    /// Those of Σ weight × quantity.
    pub fn weighted_sum(terms: &[(f64, &Self)]) -> Self {
        let sum = |part: &dyn Fn(&Self) -> f64| terms.iter().map(|(weight, term)| weight * part(term)).sum();
        let batches = (0..terms[0].1.batches.len()).map(|batch| sum(&|term| term.batches[batch])).collect();
        Self { mean: sum(&|term| term.mean), batches }
    }

    /// The standard error of the mean; NaN for a single draw.
    pub fn mcse(&self) -> f64 {
        mean_and_sd(&self.batches).1 / (self.batches.len() as f64).sqrt()
    }
}
