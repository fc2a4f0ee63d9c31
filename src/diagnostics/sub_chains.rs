//! The sub-chains that take turns in a chain, and whether they agree.
//!
//! Every half chain holds the same mixture of them, and the autocorrelation is summed only until it first vanishes,
//! at the end of a turn. So neither R-hat nor the effective sample size sees them disagree.

use std::ops::Range;

use statrs::function::beta::beta_reg;

use super::chains::Chains;
use super::sums::{dot, sum};
use crate::error::Result;
use crate::numeric::kernel::kernel;
use crate::numeric::lanes::Block;
use crate::numeric::memory;

/// The chance that one comparison finds sound sub-chains apart. A run of 1 000 variables makes 2 000 comparisons.
const FALSE_ALARM: f64 = 1e-7;
/// Successive turns of a sub-chain are slightly correlated, which very many chains would show. This ratio of mean
/// squares is far beyond what that explains.
const LEAST_RATIO: f64 = 1.5;

/// Which draws of a chain come from which of its sub-chains. It is the same in every chain.
#[derive(Debug)]
pub struct SubChains {
    count: usize,
    turns: Vec<Turn>,
}

/// Consecutive draws from one sub-chain.
#[derive(Debug)]
struct Turn {
    draws: Range<usize>,
    sub_chain: usize,
}

/// The number and the sum of some values.
#[derive(Clone, Copy, Default)]
struct Total {
    count: f64,
    sum: f64,
}

impl Total {
    fn plus(self, other: Self) -> Self {
        Self { count: self.count + other.count, sum: self.sum + other.sum }
    }

    /// count × mean², the part of their sum of squares that their mean explains.
    fn explained(self) -> f64 {
        self.sum * self.sum / self.count
    }
}

impl SubChains {
    /// For chains of `chain_len` draws, each from the one of `count` sub-chains that `sub_chain` names.
    pub fn new(count: usize, chain_len: usize, sub_chain: impl Fn(usize) -> usize) -> Result<Self> {
        let mut turns: Vec<Turn> = Vec::new();
        for (draw, sub_chain) in (0..chain_len).map(sub_chain).enumerate() {
            match turns.last_mut() {
                Some(turn) if turn.sub_chain == sub_chain => turn.draws.end += 1,
                _ => {
                    memory::reserve(&mut turns, 1)?;
                    turns.push(Turn { draws: draw..draw + 1, sub_chain });
                }
            }
        }
        Ok(Self { count, turns })
    }

    /// Nested R-hat of some normal scores, if the sub-chains of a chain differ by more than chance explains.
    ///
    /// It is √(1 + B/W), with B the variance between sub-chains and W that within them, turns and all (Margossian,
    /// Hoffman, Sountsov, Riou-Durand, Vehtari and Gelman, "Nested R-hat", Bayesian Analysis). Chance is judged by the
    /// analysis of variance of the turns' means, which are nearly normal and independent whatever the draws' law.
    pub fn disagreement(&self, scores: Chains) -> Option<f64> {
        // A turn that the end of the chain cuts short shows less of the autocorrelation than the others.
        let turns = match &self.turns[..] {
            [.., before, last] if last.draws.len() < before.draws.len() => {
                &self.turns[..self.turns.len() - 1]
            }
            all => all,
        };
        let (mut by_turns, mut by_sub_chains, mut by_chains, mut sub_chains) = (0.0, 0.0, 0.0, 0.0);
        for chain in scores.each() {
            let mut totals = vec![Total::default(); self.count];
            kernel!(scores.engine, Block, |_zero| for turn in turns {
                let total =
                    Total { count: turn.draws.len() as f64, sum: sum(&chain[turn.draws.clone()], |z| z) };
                by_turns += total.explained();
                totals[turn.sub_chain] = totals[turn.sub_chain].plus(total);
            });
            totals.retain(|total| total.count > 0.0);
            sub_chains += totals.len() as f64;
            by_sub_chains += totals.iter().map(|total| total.explained()).sum::<f64>();
            by_chains += totals.into_iter().fold(Total::default(), Total::plus).explained();
        }
        let (between, between_dof) = (by_sub_chains - by_chains, sub_chains - scores.count as f64);
        let within = (by_turns - by_sub_chains).max(0.0);
        let within_dof = (turns.len() * scores.count) as f64 - sub_chains;
        // The last condition keeps the rounding errors of stuck chains from being compared.
        let stands_out = between * within_dof > LEAST_RATIO * within * between_dof
            && between_dof > 0.0
            && between > 1e-9 * by_turns;
        // The upper tail of Snedecor's F.
        if !stands_out
            || beta_reg(within_dof / 2.0, between_dof / 2.0, within / (within + between)) > FALSE_ALARM
        {
            return None;
        }
        let end = turns.last()?.draws.end;
        let squares: f64 = scores.each().map(|z| dot(&z[..end], &z[..end])).sum();
        Some((1.0 + between * sub_chains / between_dof / (squares - by_sub_chains).max(0.0)).sqrt())
    }

    /// The lesser of `ess` and the effective sample size for the mean of a function of the draws from the scatter of the
    /// sub-chains' means alone. That holds however long their memory is.
    pub fn limit(&self, ess: f64, chains: Chains, function: &dyn Fn(f64) -> f64) -> f64 {
        let count = chains.values.len() as f64;
        let mean = sum(chains.values, function) / count;
        let deviation = |x| function(x) - mean;
        let (mut scatter, mut sub_chains) = (0.0, 0.0);
        for chain in chains.each() {
            let mut sums = vec![0.0; self.count];
            for turn in &self.turns {
                sums[turn.sub_chain] += sum(&chain[turn.draws.clone()], deviation);
            }
            for (k, sum) in sums.into_iter().enumerate() {
                scatter += sum * sum;
                sub_chains += f64::from(self.turns.iter().any(|turn| turn.sub_chain == k));
            }
        }
        let variance_of_mean = scatter / (count * count) * sub_chains / (sub_chains - 1.0);
        let limit = sum(chains.values, |x| deviation(x) * deviation(x)) / count / variance_of_mean;
        if limit < ess { limit } else { ess }
    }
}
