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

#[derive(Clone, Debug)]
pub struct Statistics {
    /// The positions of the draws, from the least to the greatest.
    pub order: Vec<u32>,
    pub mean: f64,
    pub sd: f64,
    pub median: f64,
    pub mcse_mean: f64,
    pub rhat: f64,
    pub ess_bulk: f64,
    pub ess_tail: f64,
}

impl Statistics {
    /// `scores` must have been made for chains of this number and length.
    pub fn new(chains: Chains, scores: &NormalScores, workspace: &mut Workspace) -> Result<Self> {
        let Workspace { sorter, ranks, buffer } = workspace;
        let order = sorter.order(chains.values)?;
        let sorted = Permuted { order: &order, value: |position| chains.values[position] };
        let median = sorted.quantile(0.5);
        let ess_tail = ess_tail(chains, &sorted)?;

        let standardiser = Standardiser::new(chains.values);
        let (mean, sd) = (standardiser.mean(), standardiser.sd(chains.values));
        let mcse_mean = mcse_mean(sd, ess_mean(chains, &standardiser, buffer)?);

        let ranks = ranks.set(chains, &order, median)?;
        let folded_rhat = split_rhat(ranks.folded(scores, buffer)?);
        let normalised = ranks.normalised(scores, buffer)?;
        let (rhat, ess_bulk) = (rhat(split_rhat(normalised), folded_rhat), ess(normalised)?);
        Ok(Self { order, mean, sd, median, mcse_mean, rhat, ess_bulk, ess_tail })
    }
}
