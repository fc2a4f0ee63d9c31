//! The usual statistics of one variable, from one sort.

use fearless_simd::{Level, dispatch};

use super::chains::{Centred, Chains};
use super::ess::{ess, ess_mean, ess_tail};
use super::mcse::mcse_mean;
use super::moments::Standardiser;
use super::quantiles::{OrderStatistics, Permuted};
use super::ranks::{NormalScores, Ranks};
use super::rhat::{rhat, split_rhat};
use super::sort::Sorter;
use super::sub_chains::SubChains;
use crate::error::Result;

/// What all the variables of a run have in common.
#[derive(Debug)]
pub struct Layout {
    pub chains: usize,
    pub sub_chains: SubChains,
    pub scores: NormalScores,
    pub level: Level,
}

impl Layout {
    /// Some values, one for each draw, as chains.
    pub fn of<'a>(&self, values: &'a [f64]) -> Chains<'a> {
        Chains::new(values, self.chains, self.level)
    }
}

/// Memory that can serve one variable after another: 60 bytes a draw.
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

    /// R-hat and [`Statistics::nested_rhat`], for an `order` that sorts the draws. It leaves the rank-normalised
    /// draws in the buffer.
    pub fn rhat(&mut self, values: &[f64], order: &[u32], layout: &Layout) -> Result<(f64, Option<f64>)> {
        let median = Permuted { order, value: |position| values[position] }.quantile(0.5);
        let ranks = self.ranks.set(layout.of(values), order, median)?;
        let mut compare = |scores: &[f64]| -> Result<_> {
            let scores = layout.of(scores);
            Ok((split_rhat(self.buffer.set(scores, |z| z)?), layout.sub_chains.disagreement(scores)))
        };
        let folded = compare(ranks.folded(&layout.scores))?;
        let bulk = compare(ranks.normalised(&layout.scores))?;
        Ok((rhat(bulk.0, folded.0), bulk.1.into_iter().chain(folded.1).reduce(f64::max)))
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Statistics {
    pub mean: f64,
    pub sd: f64,
    pub median: f64,
    pub mcse_mean: f64,
    pub rhat: f64,
    /// Nested R-hat, only if the sub-chains disagree in location or in spread.
    pub nested_rhat: Option<f64>,
    pub ess_bulk: f64,
    pub ess_tail: f64,
}

impl Statistics {
    /// `order` must sort the draws.
    pub fn new(values: &[f64], order: &[u32], layout: &Layout, workspace: &mut Workspace) -> Result<Self> {
        let (chains, sorted) = (layout.of(values), Permuted { order, value: |position| values[position] });
        let (rhat, nested_rhat) = workspace.rhat(values, order, layout)?;
        let (ess_bulk, ess_tail) = (ess(&workspace.buffer)?, ess_tail(chains, &sorted)?);

        let standardiser = dispatch!(layout.level, _ => Standardiser::new(values));
        let (mean, sd) = (standardiser.mean(), dispatch!(layout.level, _ => standardiser.sd(values)));
        let apart = nested_rhat.map(|_| &layout.sub_chains);
        let mcse_mean = mcse_mean(sd, ess_mean(chains, apart, &standardiser, &mut workspace.buffer)?);
        Ok(Self { mean, sd, median: sorted.quantile(0.5), mcse_mean, rhat, nested_rhat, ess_bulk, ess_tail })
    }
}
