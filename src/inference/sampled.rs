//! What the draws of one variable say.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::atomic::AtomicUsize;
use std::sync::{Arc, Mutex, OnceLock};

use super::column::Column;
use super::interval::IntervalKind;
use crate::diagnostics::{self, Layout, Sorted, Statistics, Support, Workspace};
use crate::error::{Result, Warning, WarningKind};
use crate::numeric::figure::Figure;

/// The effective draws that must lie beyond an end of an interval. The least sound ESS, 400, gives a 95 % interval
/// as many.
const MIN_BEYOND: f64 = 10.0;

/// A quantity that has a value for each draw, and what is known of its posterior beforehand.
#[derive(Clone, Debug)]
pub(super) struct Quantity {
    pub stored: Arc<Vec<f64>>,
    pub column: Column,
    /// The posterior has the moments of an order below this.
    pub tail_index: f64,
    pub support: Support,
}

/// The draws of one variable, sorted and diagnosed. [`Summary`](crate::Summary) documents the methods that it passes on.
#[derive(Debug)]
pub(crate) struct Sampled {
    pub(super) quantity: Quantity,
    pub(super) layout: Arc<Layout>,
    /// The positions of the draws, from the least to the greatest.
    pub(super) order: Arc<Vec<u32>>,
    pub(super) statistics: Statistics,
}

/// What the summaries of one run share. One that is kept adds 4 bytes a draw, so those of all variables together are smaller
/// than the draws, and none is ever dropped.
#[derive(Debug, Default)]
pub(super) struct Summariser {
    pub layout: OnceLock<Arc<Layout>>,
    pub kept: Mutex<BTreeMap<Column, Arc<Sampled>>>,
    pub workspace: Mutex<Workspace>,
    pub holders: AtomicUsize,
}

impl Sampled {
    /// Without a standard deviation, its error is rough.
    pub fn mean(&self) -> Option<Figure> {
        let Statistics { mean, mcse_mean, ess_bulk, .. } = self.statistics;
        let range = self.sorted().quantile(1.0) - self.sorted().quantile(0.0);
        let rough = || range / ess_bulk + self.mcse_quantile(0.5).unwrap_or(f64::NAN);
        let index = self.quantity.tail_index;
        (index > 1.0).then(|| Figure { value: mean, error: if index > 2.0 { mcse_mean } else { rough() } })
    }

    pub fn sd(&self) -> Option<Figure> {
        let Statistics { sd, mcse_sd, .. } = self.statistics;
        (self.quantity.tail_index > 2.0)
            .then(|| Figure { value: sd, error: libm::hypot(mcse_sd, self.shortfall_of(sd)) })
    }

    /// The lesser of the effective sample sizes of the bulk and of the tails.
    pub fn ess(&self) -> f64 {
        self.statistics.ess_bulk.min(self.statistics.ess_tail)
    }

    /// Without a fourth moment, most runs miss the rare draws that carry a share of the variance, and cannot see that they
    /// do. This is what the sd lacks if each tail falls as x^−α from its last resolved quantile, and no draw lies beyond
    /// the point where one is expected.
    fn shortfall_of(&self, sd: f64) -> f64 {
        let (alpha, count) = (self.quantity.tail_index, self.order.len() as f64);
        if alpha > 4.0 || sd == 0.0 {
            return 0.0;
        }
        let resolved = (MIN_BEYOND / count).min(0.25);
        let growth = libm::pow(resolved * count, 1.0 / alpha);
        let square = |probability| {
            let outermost = (self.sorted().quantile(probability) - self.statistics.mean) / sd * growth;
            outermost * outermost
        };
        let share = (square(resolved) + square(1.0 - resolved)) / count * alpha / (alpha - 2.0);
        sd * share / 2.0
    }

    pub fn mcse_quantile(&self, probability: f64) -> Result<f64> {
        // The sub-chains count only if they disagree on this variable.
        let apart = self.statistics.nested_rhat.map(|_| &self.layout.sub_chains);
        let error =
            diagnostics::mcse_quantile(self.layout.of(&self.order), apart, &self.sorted(), probability)?;
        Ok(self.beyond_draws(probability).map_or(error, |distance| distance.max(error)))
    }

    pub fn interval(&self, level: f64, kind: IntervalKind) -> Result<[Figure; 2]> {
        let sorted = self.sorted();
        if let Some((lower, upper)) = kind.ends(level)? {
            let end = |at: f64| Ok(Figure { value: sorted.quantile(at), error: self.mcse_quantile(at)? });
            return Ok([end(lower)?, end(upper)?]);
        }
        let (lower, upper) = sorted.shortest_interval(level);
        let rank = sorted.split_at(lower.next_down()).0.len();
        // An end at the outermost draw stands for a quantile somewhere beyond it.
        let margin = (0.5 / self.order.len() as f64).min((1.0 - level) / 2.0);
        let below = (rank as f64 / (self.order.len() - 1).max(1) as f64).clamp(margin, 1.0 - level - margin);
        // The shortest interval also slides, so its ends settle as the cube root of the draws, not the square root.
        let slide = (libm::cbrt(self.statistics.ess_tail.max(1.0)).sqrt() / 2.0).max(1.0);
        let end = |value: f64, at: f64| Ok(Figure { value, error: slide * self.mcse_quantile(at)? });
        Ok([end(lower, below)?, end(upper, (below + level).min(1.0))?])
    }

    /// The draws a chain that resolve the ends of an interval; `None` if there are enough.
    pub fn draws_needed(&self, level: f64, kind: IntervalKind) -> Result<Option<u64>> {
        let (below, above) = kind
            .ends(level)?
            .map_or(((1.0 - level) / 2.0, (1.0 - level) / 2.0), |(lower, upper)| (lower, 1.0 - upper));
        // An end with nothing beyond it is the outermost draw by request.
        let tail = [below, above].into_iter().filter(|&tail| tail > 0.0).fold(0.5, f64::min);
        let factor = MIN_BEYOND / (tail * self.statistics.ess_tail.min(self.order.len() as f64));
        Ok((factor > 1.0).then(|| (factor * (self.order.len() / self.layout.chains) as f64).ceil() as u64))
    }

    /// For a quantile with less than one effective draw or two draws beyond it, how far it can be from its estimate:
    /// from the last quantile that is resolved, the tail may fall as slowly as the posterior's moments allow.
    fn beyond_draws(&self, probability: f64) -> Option<f64> {
        let (sorted, tail) = (self.sorted(), probability.min(1.0 - probability));
        let effective = self.statistics.ess_tail.min(self.order.len() as f64 / 2.0);
        if tail == 0.0 || tail * effective >= 1.0 || self.statistics.ess_tail.is_nan() {
            return None;
        }
        let resolved = (MIN_BEYOND / effective).min(0.25);
        let start = sorted.quantile(if probability < 0.5 { resolved } else { 1.0 - resolved });
        // The longest tail of all is that of Ψ with p + 1 studies.
        let alpha = [2.0, 1.0].into_iter().find(|&order| self.quantity.tail_index > order).unwrap_or(0.5);
        let growth = libm::pow(resolved / tail, 1.0 / alpha);
        let farthest = self.statistics.median + (start - self.statistics.median) * growth;
        let farthest = match self.quantity.support {
            Support::Real => farthest,
            Support::Positive => farthest.max(0.0),
            Support::Correlation => farthest.clamp(-1.0, 1.0),
        };
        Some((farthest - sorted.quantile(probability)).abs())
    }

    pub(super) fn sorted(&self) -> Sorted<'_, impl Fn(usize) -> f64> {
        Sorted {
            order: &self.order,
            value: |position| self.quantity.column.get(&self.quantity.stored, position),
        }
    }

    /// The draws, chain after chain.
    pub fn values(&self) -> Result<Cow<'_, [f64]>> {
        self.quantity.column.values(&self.quantity.stored, self.order.len())
    }
}

/// The warning for a level that takes the [`Sampled::draws_needed`]. `what` names the variables.
pub(crate) fn unresolved_level(what: &str, level: f64, needed: u64) -> Warning {
    let unit = 10_u64.pow(needed.max(10).ilog10() - 1);
    let message = format!(
        "the level {level} is beyond what the draws resolve for {what}: too few of them lie outside the interval, so \
         it may be far too short. It takes about {} draws a chain. Ask for more draws, or for a lower level.",
        needed.div_ceil(unit).saturating_mul(unit)
    );
    Warning::new(WarningKind::Convergence, message)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Model, Options, Spec, Variable};

    #[test]
    fn a_level_needs_ten_effective_draws_beyond_each_end() {
        let mut spec = Spec::new(1).unwrap();
        for x in [34.3, 32.9, 34.53, 32.42, 31.9, 35.8, 33.0, 33.7] {
            spec.add_study(None, &[x], &[0.25]).unwrap();
        }
        let mu =
            Model::new(&spec).unwrap().sample(&Options::new()).unwrap().sampled(Variable::Mu(0)).unwrap();
        let needed = |level, kind| mu.draws_needed(level, kind).unwrap();
        for kind in [IntervalKind::EqualTailed, IntervalKind::Shortest, IntervalKind::LowerTail { beta: 0.0 }]
        {
            assert_eq!(needed(0.99, kind), None);
        }
        // Four chains of independent draws would need 10 / (4 × 3e-7) each, and these are over half as good.
        for (level, kind) in
            [(0.9999994, IntervalKind::EqualTailed), (0.5, IntervalKind::LowerTail { beta: 3e-7 })]
        {
            assert!((8_333_333..16_666_667).contains(&needed(level, kind).unwrap()));
        }
        assert!(
            unresolved_level("mu[1]", 0.9999994, 8_333_334).message().contains("about 8400000 draws a chain")
        );
    }
}
