//! Autocovariances on demand.

use super::chains::Split;
use crate::error::Result;
use crate::progress;

/// The autocovariance averaged over the half chains, for lags asked for in rising order.
///
/// Most chains forget within a few lags, and those are cheapest one by one. A chain that has used up the
/// cost of a Fourier transform gets one, so the time is of order N log N at worst.
pub struct Autocovariance<'a, S> {
    split: &'a S,
    all: Option<Vec<f64>>,
}

impl<'a, S: Split> Autocovariance<'a, S> {
    pub fn new(split: &'a S) -> Self {
        Self { split, all: None }
    }

    pub fn at(&mut self, lag: usize) -> Result<f64> {
        progress::work(self.split.len())?;
        if self.all.is_none() && lag > S::LAGS_PER_DOUBLING * self.split.half_len().ilog2() as usize {
            self.all = Some(self.split.all_lagged_products()?);
        }
        let products = self.all.as_ref().map_or_else(|| self.split.lagged_products(lag), |all| all[lag]);
        Ok(products / self.split.len() as f64)
    }
}
