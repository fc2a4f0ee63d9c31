//! One dimension: even steps in t = log τ over every scale of the data.
//!
//! The log density is a sum of terms that each change their slope over about one unit of t, so a scan in half units passes
//! no mode by, however light. Only the cells of that scan which matter to the mass or to a moment get nodes.

use super::evaluator::{Evaluator, Placement, weight};
use super::nodes::Nodes;
use crate::error::{Result, refuse};
use crate::model::{Model, Variable};
use crate::numeric::kernel::{Lanes, Number};
use crate::numeric::lanes::{Block, LANES};
use crate::numeric::memory;
use crate::numeric::real::Real;
use crate::progress::Watch;

/// The width of a cell of the scan.
const CELL: f64 = 0.5;

/// An integrand is followed until its logarithm has fallen by this much.
const DEPTH: f64 = 30.0;

/// τ² stays within the range of doubles.
const FARTHEST: f64 = 300.0;

/// The nodes at these values of t.
struct At(Block);

impl Placement for At {
    fn place<V: Lanes>(&mut self, position: &mut [V]) -> Block {
        position[0] = V::from_block((self.0 * 2.0).exp());
        self.0 * 2.0
    }
}

/// The log density of t, at even steps within runs of cells.
#[derive(Debug)]
pub struct Profile {
    pub step: f64,
    /// t and the log density there, which is at most 0.
    pub points: Vec<(f64, f64)>,
}

pub struct Line {
    /// Where the cells that matter start.
    cells: Vec<f64>,
    /// The highest point of the scan.
    pub centre: f64,
}

impl Line {
    pub fn scan(model: &Model, evaluator: &mut Evaluator, watch: &mut Watch) -> Result<Self> {
        // The highest moment that is reported is that of τ⁴, for the standard deviation of Ψ.
        let order = (model.tail_index(Variable::Tau(0)) - 1.0).min(4.0);
        let (least, most) = evaluator.plain.log_tau_ranges()[0];
        let (mut scan, mut highest) = (Vec::<(f64, [f64; 2])>::new(), [f64::NEG_INFINITY; 2]);
        // The second integrand of each point is that of the highest moment.
        for direction in [1.0, -1.0] {
            let mut next = least + if direction > 0.0 { 0.0 } else { -CELL };
            loop {
                watch.work(model.density_work())?;
                let t = Block::from_fn(|lane| next + direction * CELL * lane as f64);
                let log_density = evaluator.log_weight(&mut At(t))?;
                for (&t, &log) in t.lanes().iter().zip(log_density.lanes()) {
                    let logs = [log, log + order * t];
                    scan.push((t, logs));
                    highest = [0, 1].map(|k| highest[k].max(logs[k]));
                }
                next += direction * CELL * LANES as f64;
                let [.., (_, before), (_, last)] = scan[..] else {
                    unreachable!("a block has several lanes")
                };
                let has_ended = (0..2).all(|k| last[k] < highest[k] - DEPTH && last[k] <= before[k]);
                if has_ended && (direction < 0.0 || next > most + 1.0) {
                    break;
                }
                if last[0].is_nan() || next.abs() > FARTHEST {
                    refuse!(Numerical, "the tails of tau reach beyond the precision of the arithmetic");
                }
            }
        }
        scan.sort_by(|a, b| a.0.total_cmp(&b.0));
        // With many studies a peak can hide between two points that are both far below it.
        let matters = |i: usize| {
            let is_peak = |k: usize| {
                i > 0 && i + 1 < scan.len() && scan[i].1[k] >= scan[i - 1].1[k].max(scan[i + 1].1[k])
            };
            (0..2).any(|k| scan[i].1[k] > highest[k] - DEPTH || is_peak(k))
        };
        let cells =
            (0..scan.len() - 1).filter(|&i| matters(i) || matters(i + 1)).map(|i| scan[i].0).collect();
        Ok(Self {
            cells,
            centre: scan.iter().find(|point| point.1[0] == highest[0]).map_or(least, |point| point.0),
        })
    }

    /// Evaluates the centre.
    pub fn visit_centre(&self, evaluator: &mut Evaluator) -> Result<()> {
        evaluator.log_weight(&mut At(Block::splat(self.centre))).map(drop)
    }

    /// How many nodes there are at a refinement.
    pub fn count(&self, evaluator: &Evaluator, refinement: usize) -> usize {
        self.cells.len() * per_cell(evaluator, refinement)
    }

    pub fn nodes(
        &self,
        model: &Model,
        evaluator: &mut Evaluator,
        refinement: usize,
        watch: &mut Watch,
    ) -> Result<(Nodes, Profile)> {
        let (per_cell, count, work) =
            (per_cell(evaluator, refinement), self.count(evaluator, refinement), model.density_work());
        let (step, blocks) = (CELL / per_cell as f64, count.div_ceil(LANES));
        let (mut nodes, mut points) = (Nodes::with_capacity(model, blocks)?, memory::with_capacity(count)?);
        for first in (0..count).step_by(LANES) {
            watch.work(work)?;
            let node = |lane: usize| (first + lane).min(count - 1);
            let t = Block::from_fn(|lane| {
                self.cells[node(lane) / per_cell] + step * (node(lane) % per_cell) as f64
            });
            let log_weight = evaluator.log_weight(&mut At(t))?;
            if log_weight.total().is_nan() {
                refuse!(Numerical, "the density of tau is beyond the precision of the arithmetic");
            }
            evaluator.keep(&mut nodes.conditionals)?;
            points.extend(t.lanes().iter().copied().zip(*log_weight.lanes()).take(count - first));
        }
        let highest = points.iter().map(|point| point.1).fold(f64::NEG_INFINITY, f64::max);
        points.iter_mut().for_each(|point| point.1 -= highest);
        for first in (0..count).step_by(LANES) {
            let log_weight =
                Block::from_fn(|lane| points.get(first + lane).map_or(f64::NAN, |point| point.1));
            let edge =
                Block::from_fn(|lane| f64::from(first + lane < per_cell || first + lane >= count - per_cell));
            let sign = Block::from_fn(|lane| if lane % 2 == 0 { 1.0 } else { -1.0 });
            nodes.push(weight(log_weight, 0.0), sign, edge)?;
        }
        Ok((nodes, Profile { step, points }))
    }
}

/// An even number, so that the two grids alternate. No peak is narrower than about 1 / √(2 n), and each grid needs a node
/// within that.
fn per_cell(evaluator: &Evaluator, refinement: usize) -> usize {
    let narrowest = (2.0 * evaluator.plain.difficulty().information).sqrt().recip();
    ((CELL / narrowest.min(0.25) - 0.3).ceil() as usize) << (refinement + 1)
}
