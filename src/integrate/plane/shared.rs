//! The factors of laboratories that have both scales, without a double sum at every node.
//!
//! The trapezoid rule holds for any shift of its nodes. Those of v are shifted for each τ so that all τ share the values of
//! a = v τ². The sum over s is then taken once for each a.

use std::collections::BTreeMap;

use super::factor::{Likelihood, Rule, Term};
use crate::error::Result;
use crate::numeric::kernel::{Number, Register, kernel};
use crate::numeric::lanes::Block;
use crate::numeric::memory;
use crate::numeric::real::Real;
use crate::progress;

impl Rule {
    /// The nodes for which the scale times `psi` is [`at`](Self::at) an integer, each with its log weight, from the heaviest down.
    pub fn shifted(&self, psi: f64) -> Vec<(i32, f64)> {
        let nearest = (Real::ln(psi) / self.step).round();
        let (shift, log_density) =
            (nearest * self.step - Real::ln(psi), |t, x| self.law.map_or(0.0, |law| law.log_density(t, x)));
        let (growth, at_one) = (Real::exp(shift), self.log_at_one - log_density(0.0, 1.0));
        let node = |(&k, &(scale, _)): (&i32, &(f64, f64))| {
            (nearest as i32 + k, at_one + log_density(f64::from(k) * self.step + shift, scale * growth))
        };
        let mut nodes: Vec<_> = self.places.iter().zip(&self.nodes).map(node).collect();
        nodes.sort_by(|a, b| b.1.total_cmp(&a.1));
        nodes
    }

    pub fn at(&self, place: i32) -> f64 {
        Real::exp(f64::from(place) * self.step)
    }
}

/// For each block of μ and each study: the first place of a, and the log factor given each from there on, or NaN.
pub type Sums = BTreeMap<(i32, usize), (i32, Vec<Block>)>;

/// The log factors at the cells of one grid.
pub struct Factors<'a> {
    likelihood: &'a Likelihood,
    certain: Rule,
    /// The shifted nodes of each row.
    rows: BTreeMap<i32, Vec<(i32, f64)>>,
    pub sums: Sums,
    /// Those of another grid with the same layout.
    earlier: Option<&'a Sums>,
    room: Vec<Term>,
    logs: Vec<Block>,
}

impl<'a> Factors<'a> {
    pub fn new(likelihood: &'a Likelihood, earlier: Option<&'a Sums>) -> Self {
        let (certain, room, logs) = (Rule::new(None, 0, 1.0), Vec::new(), Vec::new());
        Self { likelihood, certain, rows: BTreeMap::new(), sums: Sums::new(), earlier, room, logs }
    }

    /// `psi` must be the same whenever `row` is, and `mu` whenever `block` is.
    pub fn log(&mut self, study: usize, (row, psi): (i32, f64), (block, mu): (i32, Block)) -> Result<Block> {
        let Self { likelihood, certain, room, logs, .. } = self;
        let (effect, laboratory) = (&likelihood.effect, &likelihood.laboratories[study]);
        if effect.law.is_none() || laboratory.error.law.is_none() {
            return Ok(likelihood.factor(study, psi, mu, room)?.log);
        }
        let nodes = self.rows.entry(row).or_insert_with(|| effect.shifted(psi));
        let earlier = || self.earlier.and_then(|sums| sums.get(&(block, study)).cloned());
        let (first, known) =
            self.sums.entry((block, study)).or_insert_with(|| earlier().unwrap_or((nodes[0].0, Vec::new())));
        let mut find = |place: i32, first: &mut i32, known: &mut Vec<Block>| -> Result<Block> {
            let missing = (*first - place).max(0) as usize;
            memory::resize(
                known,
                (known.len() + missing).max((place + 1 - *first).max(0) as usize),
                Block::splat(f64::NAN),
            )?;
            known.rotate_right(missing);
            *first = place.min(*first);
            let given = likelihood.expand((certain, effect.at(place)), study, mu, likelihood.depth, room).log;
            known[(place - *first) as usize] = given;
            Ok(given)
        };
        logs.clear();
        let log = kernel!(likelihood.engine, Block, |zero| {
            let (residual, mut highest) = (zero.load(mu) - laboratory.value, zero - 1e300);
            let ceiling = (residual * residual).max(zero + effect.least * psi).ln() * -0.5;
            for &(place, log_weight) in nodes.iter() {
                if !(highest - likelihood.depth).is_ever_below(ceiling + log_weight) {
                    break;
                }
                let given = match known.get((place - *first) as usize) {
                    Some(&given) if !given.lanes()[0].is_nan() => given,
                    _ => find(place, first, known)?,
                };
                highest = highest.max(zero.load(given) + log_weight);
                logs.push((zero.load(given) + log_weight).store());
            }
            let mut sum = zero;
            for &log in zero.view(logs) {
                sum += (log - highest).max(zero - 200.0).exp();
            }
            Ok((highest + sum.ln()).store())
        })?;
        progress::work(400 * logs.len())?;
        Ok(log)
    }
}
