//! The usual statistics of one variable, from one sort.

use super::chains::{Centred, Chains};
use super::ess::{ess, ess_of, ess_tail};
use super::mcse::mcse_sd;
use super::moments::Standardiser;
use super::quantiles::Sorted;
use super::ranks::{NormalScores, Ranks};
use super::rhat::{rhat, split_rhat};
use super::sort;
use super::sub_chains::SubChains;
use crate::error::Result;
use crate::numeric::kernel::{Engine, kernel};
use crate::numeric::lanes::Block;
use crate::progress;

/// A draw in a pass that jumps about in memory costs as much as so many multiplications.
const PASS: usize = 10;

/// What all the variables of a run have in common.
#[derive(Debug)]
pub struct Layout {
    pub chains: usize,
    pub sub_chains: SubChains,
    pub scores: NormalScores,
    pub engine: Engine,
}

impl Layout {
    /// Some values, one for each draw, as chains.
    pub fn of<'a, T>(&self, values: &'a [T]) -> Chains<'a, T> {
        Chains { values, count: self.chains, engine: self.engine }
    }
}

/// Memory that can serve one variable after another, 40 bytes a draw. The first touch of fresh memory costs as much as the work
/// that is done in it.
#[derive(Debug, Default)]
pub struct Workspace {
    ranks: Ranks,
    buffer: Centred,
}

impl Workspace {
    /// The positions of `values`, from that of the least to that of the greatest.
    pub fn order(&mut self, values: &[f64]) -> Result<Vec<u32>> {
        sort::order(values, &mut self.ranks.distances, &mut self.ranks.scores)
    }

    /// R-hat alone, for an `order` that sorts the draws.
    pub fn rhat(&mut self, values: &[f64], order: &[u32], layout: &Layout) -> Result<f64> {
        let folded = self.folded(values, order, layout)?;
        Ok(rhat(self.bulk(layout)?.split, folded.split))
    }

    /// Ranks the draws, and compares their distances from the median.
    fn folded(&mut self, values: &[f64], order: &[u32], layout: &Layout) -> Result<Agreement> {
        let median = Sorted { order, value: |position| values[position] }.quantile(0.5);
        let ranks = self.ranks.set(layout.of(values), order, median)?;
        progress::work(PASS * values.len())?;
        Agreement::of(ranks.folded(&layout.scores), layout, &mut self.buffer)
    }

    /// Compares the draws that were last ranked, and leaves their normal scores in the buffer.
    fn bulk(&mut self, layout: &Layout) -> Result<Agreement> {
        Agreement::of(self.ranks.normalised(&layout.scores), layout, &mut self.buffer)
    }
}

/// Split R-hat of some normal scores, and their nested R-hat if the sub-chains disagree.
#[derive(Clone, Copy, Debug)]
struct Agreement {
    split: f64,
    nested: Option<f64>,
}

impl Agreement {
    fn of(scores: &[f64], layout: &Layout, buffer: &mut Centred) -> Result<Self> {
        progress::work(PASS * scores.len())?;
        let scores = layout.of(scores);
        Ok(Self {
            split: split_rhat(buffer.set(scores, |z| z)?),
            nested: layout.sub_chains.disagreement(scores),
        })
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Statistics {
    pub mean: f64,
    pub sd: f64,
    pub median: f64,
    pub mcse_mean: f64,
    pub mcse_sd: f64,
    pub rhat: f64,
    /// Nested R-hat, only if the sub-chains disagree in location or in spread.
    pub nested_rhat: Option<f64>,
    pub ess_bulk: f64,
    pub ess_tail: f64,
    bulk: Agreement,
    /// The number of different values among the draws.
    distinct: usize,
}

impl Statistics {
    /// `order` must sort the draws. If they are a rising function of a `parent`'s, what depends on their ranks alone
    /// is taken from there, unless rounding has tied more of them.
    pub fn new(
        values: &[f64],
        order: &[u32],
        parent: Option<&Self>,
        layout: &Layout,
        workspace: &mut Workspace,
    ) -> Result<Self> {
        let (chains, sorted) = (layout.of(values), Sorted { order, value: |position| values[position] });
        let (folded, distinct) = (workspace.folded(values, order, layout)?, workspace.ranks.distinct());
        let (bulk, ess_bulk) = match parent {
            Some(parent) if parent.distinct == distinct => (parent.bulk, parent.ess_bulk),
            _ => (workspace.bulk(layout)?, ess(&workspace.buffer)?),
        };
        let nested_rhat = bulk.nested.into_iter().chain(folded.nested).reduce(f64::max);
        let apart = nested_rhat.map(|_| &layout.sub_chains);

        let standardiser = kernel!(layout.engine, Block, |_zero| Standardiser::new(values));
        let sd = kernel!(layout.engine, Block, |_zero| standardiser.sd(values));
        Ok(Self {
            mean: standardiser.mean(),
            sd,
            median: sorted.quantile(0.5),
            mcse_mean: sd / ess_of(chains, apart, |x| standardiser.apply(x), &mut workspace.buffer)?.sqrt(),
            mcse_sd: mcse_sd(chains, apart, &standardiser, &mut workspace.buffer)?,
            rhat: rhat(bulk.split, folded.split),
            nested_rhat,
            ess_bulk,
            ess_tail: ess_tail(chains, &sorted)?,
            bulk,
            distinct,
        })
    }
}
