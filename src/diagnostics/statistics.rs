//! The usual statistics of one variable, from one sort.

use super::chains::{Centred, Chains};
use super::ess::{ess, ess_mean, ess_tail};
use super::mcse::mcse_mean;
use super::moments::Standardiser;
use super::quantiles::{OrderStatistics, Permuted};
use super::ranks::{NormalScores, Ranks};
use super::rhat::{rhat, split_rhat};
use super::sort::Sorter;
use crate::error::Result;

/// Memory that can serve one variable after another: 52 bytes a draw.
#[derive(Debug, Default)]
pub struct Workspace {
    sorter: Sorter,
    ranks: Ranks,
    buffer: Centred,
}

impl Workspace {
    /// The positions of `values`, from that of the least to that of the greatest.
    pub fn order(&mut self, values: &[f64]) -> Result<Vec<u32>> {
        self.sorter.order(values)
    }

    /// R-hat, for an `order` that sorts the draws. It leaves the rank-normalised draws in the buffer.
    pub fn rhat(&mut self, chains: Chains, order: &[u32], scores: &NormalScores) -> Result<f64> {
        let median = Permuted { order, value: |position| chains.values[position] }.quantile(0.5);
        let ranks = self.ranks.set(chains, order, median)?;
        let folded = split_rhat(ranks.folded(scores, &mut self.buffer)?);
        Ok(rhat(split_rhat(ranks.normalised(scores, &mut self.buffer)?), folded))
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Statistics {
    pub mean: f64,
    pub sd: f64,
    pub median: f64,
    pub mcse_mean: f64,
    pub rhat: f64,
    pub ess_bulk: f64,
    pub ess_tail: f64,
}

impl Statistics {
    /// `order` must sort the draws, and `scores` must have been made for chains of this number and length.
    pub fn new(
        chains: Chains,
        order: &[u32],
        scores: &NormalScores,
        workspace: &mut Workspace,
    ) -> Result<Self> {
        let sorted = Permuted { order, value: |position| chains.values[position] };
        let median = sorted.quantile(0.5);
        let ess_tail = ess_tail(chains, &sorted)?;

        let standardiser = Standardiser::new(chains.values);
        let (mean, sd) = (standardiser.mean(), standardiser.sd(chains.values));
        let mcse_mean = mcse_mean(sd, ess_mean(chains, &standardiser, &mut workspace.buffer)?);

        let rhat = workspace.rhat(chains, order, scores)?;
        let ess_bulk = ess(&workspace.buffer)?;
        Ok(Self { mean, sd, median, mcse_mean, rhat, ess_bulk, ess_tail })
    }
}
