//! One grid: rows at even steps in log τ, with nodes along μ. It has no fixed range, but grows from the peaks for as long as
//! a node matters to the mass or to a moment.

use std::collections::{BTreeMap, BTreeSet, BinaryHeap};
use std::sync::Arc;

use super::axis::{Axis, Nodes};
use super::factor::Likelihood;
use super::peaks::{Peak, Prior, Reach};
use super::shared::{Factors, Sums};
use crate::error::{Result, refuse};
use crate::integrate::evaluator::weight;
use crate::numeric::kernel::Number;
use crate::numeric::lanes::{Block, LANES};
use crate::numeric::memory;
use crate::numeric::real::Real;

/// The logarithm of τ and of |μ| stays within this, where the rules of the scales reach.
const FARTHEST: f64 = 45.0;

/// The most studies whose factors a grid keeps, for the fits without each.
const MOST_KEPT: usize = 200;

/// A block of nodes in one row.
#[derive(Clone, Copy, Debug)]
pub struct Cell {
    pub row: i32,
    block: i32,
    /// Its place among the grid's `columns`.
    pub column: usize,
    log_likelihood: Block,
    /// How many were found before it.
    rank: usize,
    /// Those of a grid add up to 1.
    pub weights: Block,
}

pub fn mass(cells: &[Cell]) -> f64 {
    cells.iter().map(|cell| cell.weights.total()).sum()
}

/// What a grid is made from.
#[derive(Clone, Debug)]
pub struct Layout {
    pub likelihood: Arc<Likelihood>,
    pub axis: Axis,
    /// In log τ.
    pub step: f64,
}

/// What a grid is to cover.
pub struct Extent<'a> {
    pub included: &'a [usize],
    pub peaks: &'a [Peak],
    pub reach: Reach,
    /// It ends at nodes whose logarithm counts this much less than that of the heaviest.
    pub depth: f64,
    pub most_nodes: usize,
}

#[derive(Debug)]
pub struct Grid {
    pub layout: Layout,
    /// The blocks of the axis, from the first that has a cell.
    pub columns: Vec<Nodes>,
    first_block: i32,
    /// Row after row.
    pub cells: Vec<Cell>,
    /// For the cells by their rank, the log factor of each included study; empty if those are many.
    log_factors: Vec<Block>,
    sums: Sums,
}

impl Grid {
    /// `known` is a grid of the same layout that includes one more study. Its cells need only lose that factor.
    pub fn grow(
        layout: Layout,
        extent: &Extent,
        prior: &mut Prior,
        known: Option<(&Self, usize)>,
    ) -> Result<Self> {
        let Layout { likelihood, axis, step } = &layout;
        let (mut columns, mut log_priors) = (BTreeMap::new(), BTreeMap::new());
        if let Some((grid, _)) = known {
            columns.extend((grid.first_block..).zip(grid.columns.iter().copied()));
        }
        // The cell whose neighbour counts most goes first, so that none is spent on the foot of a slope.
        let seed = |peak: &Peak| (i64::MAX, (peak.log_tau / step).round() as i32, axis.block_of(peak.mu));
        let mut waiting: BinaryHeap<_> = extent.peaks.iter().filter(|peak| peak.is_top).map(seed).collect();
        let (mut seen, mut cells, mut log_factors) = (BTreeSet::new(), Vec::new(), Vec::new());
        let mut factors = Factors::new(likelihood, known.map(|(grid, _)| &grid.sums));
        let (mut highest, n) = (f64::NEG_INFINITY, extent.included.len());
        let key = |log: f64| (log * 16.0) as i64;
        while let Some((counts, row, block)) = waiting.pop() {
            if counts < key(highest - extent.depth) {
                break;
            }
            if !seen.insert((row, block)) {
                continue;
            }
            let (log_tau, nodes) =
                (f64::from(row) * step, *columns.entry(block).or_insert_with(|| axis.nodes(block)));
            if cells.len() * LANES > extent.most_nodes {
                refuse!(Numerical, "two grids still differ at the limit of {} nodes", extent.most_nodes);
            }
            let psi = Real::exp(2.0 * log_tau);
            let mut factor = |study: usize| factors.log(study, (row, psi), (block, nodes.values));
            let log_likelihood = match known
                .and_then(|(grid, study)| Some((grid, grid.cell(row, block)?, study)))
            {
                Some((grid, cell, study)) => {
                    let place = cell.rank * (n + 1) + extent.included.partition_point(|&other| other < study);
                    cell.log_likelihood
                        - grid.log_factors.get(place).map_or_else(|| factor(study), |&log| Ok(log))?
                }
                None => {
                    let logs = memory::try_collect(extent.included.iter().map(|&study| factor(study)))?;
                    if known.is_none() && n <= MOST_KEPT {
                        memory::reserve(&mut log_factors, n)?;
                        log_factors.extend_from_slice(&logs);
                    }
                    logs.into_iter().fold(Block::splat(0.0), |sum, log| sum + log)
                }
            };
            let (group, lane) = (row.div_euclid(LANES as i32), row.rem_euclid(LANES as i32) as usize);
            let rows = || Block::from_fn(|lane| (f64::from(group) * LANES as f64 + lane as f64) * step);
            let log_prior =
                log_priors.entry(group).or_insert_with(|| prior.log_density(rows())).lanes()[lane];
            let log_weights = log_likelihood + nodes.spacings.ln() + log_prior;
            let farthest = log_tau.abs().max(Real::ln(1.0 + nodes.values.lanes()[0].abs()));
            if farthest > FARTHEST || log_weights.total().is_nan() {
                refuse!(Numerical, "its tails reach beyond the precision of the arithmetic");
            }
            highest = log_weights.lanes().iter().copied().fold(highest, f64::max);
            let counts = (log_weights + extent.reach.log(log_tau, nodes.values)).lanes().map(key);
            let most = counts.into_iter().fold(i64::MIN, i64::max);
            let sides = [(counts[0], row, block - 1), (counts[LANES - 1], row, block + 1)];
            waiting.extend(sides.into_iter().chain([(most, row - 1, block), (most, row + 1, block)]));
            memory::reserve(&mut cells, 1)?;
            cells.push(Cell {
                row,
                block,
                column: 0,
                log_likelihood,
                rank: cells.len(),
                weights: log_weights,
            });
        }
        cells.sort_unstable_by_key(|cell| (cell.row, cell.block));
        let (first, last) =
            cells.iter().fold((i32::MAX, i32::MIN), |(a, b), cell| (a.min(cell.block), b.max(cell.block)));
        for cell in &mut cells {
            cell.column = (cell.block - first) as usize;
            cell.weights = weight((cell.weights - highest).max(Block::splat(-200.0)), 0.0);
        }
        let per_total = 1.0 / mass(&cells);
        cells.iter_mut().for_each(|cell| cell.weights = cell.weights * per_total);
        let columns =
            (first..=last).map(|block| columns.remove(&block).unwrap_or_else(|| axis.nodes(block))).collect();
        Ok(Self { columns, first_block: first, cells, log_factors, sums: factors.sums, layout })
    }

    fn cell(&self, row: i32, block: i32) -> Option<&Cell> {
        self.cells.get(self.cells.binary_search_by_key(&(row, block), |cell| (cell.row, cell.block)).ok()?)
    }

    /// τ² and the cells of each row.
    pub fn rows(&self) -> impl Iterator<Item = (f64, &[Cell])> {
        let rows = self.cells.chunk_by(|a, b| a.row == b.row);
        rows.map(|cells| (Real::exp(2.0 * f64::from(cells[0].row) * self.layout.step), cells))
    }

    /// The mass of each value of μ.
    pub fn masses(&self) -> Vec<Block> {
        let mut masses = vec![Block::splat(0.0); self.columns.len()];
        self.cells.iter().for_each(|cell| masses[cell.column] += cell.weights);
        masses
    }

    pub fn variance_of_mu(&self) -> f64 {
        let masses = self.masses();
        let mean = |of: &dyn Fn(Block) -> Block| {
            masses
                .iter()
                .zip(&self.columns)
                .map(|(&mass, nodes)| (mass * of(nodes.values)).total())
                .sum::<f64>()
        };
        let centre = mean(&|mu| mu);
        mean(&|mu| (mu - centre) * (mu - centre))
    }

    /// The means of some functions that stand for all results, each with the mean of its size.
    pub fn means(&self, reach: &Reach) -> Vec<(f64, f64)> {
        let mut means = vec![(0.0, 0.0); 6];
        let mut add = |first: usize, mass: f64, values: &[f64]| {
            for (mean, value) in means[first..].iter_mut().zip(values) {
                *mean = (mean.0 + mass * value, mean.1 + mass * value.abs());
            }
        };
        let [of_mu, of_tau] = reach.indices.map(|index| f64::from(index > 2.0));
        for (masses, nodes) in self.masses().iter().zip(&self.columns) {
            for (&mass, mu) in masses.lanes().iter().zip(nodes.values.lanes()) {
                let y = (mu - reach.centre) / reach.width;
                let bell = 4.0 / (4.0 + y * y);
                add(0, mass, &[4.0 * bell, y * bell.sqrt(), y * of_mu, y * y * of_mu]);
            }
        }
        for (psi, cells) in self.rows() {
            let ratio = psi / reach.variance;
            add(4, mass(cells), &[4.0 * ratio / (ratio + 4.0), ratio * of_tau]);
        }
        means
    }
}
