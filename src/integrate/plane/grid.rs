//! One grid: rows at even steps in log τ, with nodes along μ. It has no fixed range, but grows from the peaks for as long as
//! a node matters to the mass or to a moment.

use std::collections::{BTreeMap, BTreeSet, BinaryHeap};
use std::sync::Arc;

use super::axis::{Axis, Nodes, roughness};
use super::factor::Likelihood;
use super::peaks::{Peak, Prior, Reach};
use super::shared::{Factors, Sums};
use crate::error::{Result, refuse};
use crate::numeric::kernel::{Number, Register, kernel};
use crate::numeric::lanes::{Block, LANES};
use crate::numeric::memory;
use crate::numeric::real::Real;

/// |log τ| and |μ| stay within these, where the rules of the scales reach.
const FARTHEST: f64 = 45.0;
const FARTHEST_MU: f64 = 3.5e19;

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
    /// Whether its grid lacks one of its neighbours.
    is_at_edge: bool,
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

/// A grid while it grows. The weights of its cells are logarithms.
struct Growth<'a> {
    layout: &'a Layout,
    extent: &'a Extent<'a>,
    prior: &'a mut Prior,
    /// Those of each block of rows.
    log_priors: BTreeMap<i32, Block>,
    columns: BTreeMap<i32, Nodes>,
    cells: Vec<Cell>,
    highest: f64,
    /// Rows and blocks, by what their neighbour counts. The greatest goes first, so that no cell is spent on the foot of a slope.
    waiting: BinaryHeap<(i64, i32, i32)>,
}

/// A logarithm as a place in the queue.
fn key(log: f64) -> i64 {
    (log * 16.0) as i64
}

impl Growth<'_> {
    fn nodes(&mut self, block: i32) -> Nodes {
        *self.columns.entry(block).or_insert_with(|| self.layout.axis.nodes(block))
    }

    /// Adds a cell with its likelihood. If it is at an edge, its neighbours join the queue.
    fn add(&mut self, mut cell: Cell) -> Result<()> {
        let (Cell { row, block, .. }, step) = (cell, self.layout.step);
        let (group, lane) = (row.div_euclid(LANES as i32), row.rem_euclid(LANES as i32) as usize);
        let rows = || Block::from_fn(|lane| (f64::from(group) * LANES as f64 + lane as f64) * step);
        let log_prior =
            self.log_priors.entry(group).or_insert_with(|| self.prior.log_density(rows())).lanes()[lane];
        let (log_tau, nodes) = (f64::from(row) * step, self.nodes(block));
        cell.weights = cell.log_likelihood + nodes.log_spacings + log_prior;
        let is_too_far = log_tau.abs() > FARTHEST || nodes.values.lanes()[0].abs() > FARTHEST_MU;
        if is_too_far || cell.weights.total().is_nan() {
            refuse!(Numerical, "its tails reach beyond the precision of the arithmetic");
        }
        self.highest = cell.weights.lanes().iter().copied().fold(self.highest, f64::max);
        if cell.is_at_edge {
            let counts = (cell.weights + self.extent.reach.log(log_tau, nodes.values)).lanes().map(key);
            let most = counts.into_iter().fold(i64::MIN, i64::max);
            let sides = [(counts[0], row, block - 1), (counts[LANES - 1], row, block + 1)];
            let neighbours = sides.into_iter().chain([(most, row - 1, block), (most, row + 1, block)]);
            let least = self.least();
            self.waiting.extend(neighbours.filter(|neighbour| neighbour.0 >= least));
        }
        memory::reserve(&mut self.cells, 1)?;
        self.cells.push(cell);
        Ok(())
    }

    /// What a cell's neighbour must count.
    fn least(&self) -> i64 {
        key(self.highest - self.extent.depth)
    }
}

impl Grid {
    /// `known` is a grid of the same layout that includes one more study. Its cells need only lose that factor.
    pub fn grow(
        layout: Layout,
        extent: &Extent,
        prior: &mut Prior,
        known: Option<(&Self, usize)>,
    ) -> Result<Self> {
        let (Layout { likelihood, axis, step }, n) = (&layout, extent.included.len());
        let (mut factors, mut log_factors) =
            (Factors::new(likelihood, known.map(|(grid, _)| &grid.sums)), Vec::new());
        let psi = |row: i32| Real::exp(2.0 * f64::from(row) * step);
        let mut growth = Growth {
            layout: &layout,
            extent,
            prior,
            log_priors: BTreeMap::new(),
            columns: BTreeMap::new(),
            cells: memory::with_capacity(known.map_or(0, |(grid, _)| grid.cells.len() * 3 / 2))?,
            highest: f64::NEG_INFINITY,
            waiting: BinaryHeap::new(),
        };
        if let Some((grid, study)) = known {
            growth.columns.extend((grid.first_block..).zip(grid.columns.iter().copied()));
            let place = extent.included.partition_point(|&other| other < study);
            for cell in &grid.cells {
                let factor = match grid.log_factors.get(cell.rank * (n + 1) + place) {
                    Some(&log) => log,
                    None => factors.log(
                        study,
                        (cell.row, psi(cell.row)),
                        (cell.block, grid.columns[cell.column].values),
                    )?,
                };
                growth.add(Cell { log_likelihood: cell.log_likelihood - factor, ..*cell })?;
            }
        }
        for peak in extent.peaks.iter().filter(|peak| peak.is_top) {
            let row = (peak.log_tau / step).round() as i32;
            if !known.is_some_and(|(grid, _)| grid.holds(row, peak.mu)) {
                growth.waiting.push((i64::MAX, row, axis.block_of(peak.mu)));
            }
        }
        let mut seen = BTreeSet::new();
        while let Some((_, row, block)) = growth.waiting.pop().filter(|next| next.0 >= growth.least()) {
            if known.is_some_and(|(grid, _)| grid.has(row, block)) || !seen.insert((row, block)) {
                continue;
            }
            let (rank, mu, psi) = (growth.cells.len(), growth.nodes(block).values, psi(row));
            if rank * LANES > extent.most_nodes {
                refuse!(Numerical, "two grids still differ at the limit of {} nodes", extent.most_nodes);
            }
            let (is_kept, mut log_likelihood) = (known.is_none() && n <= MOST_KEPT, Block::splat(0.0));
            memory::reserve(&mut log_factors, if is_kept { n } else { 0 })?;
            for &study in extent.included {
                let log = factors.log(study, (row, psi), (block, mu))?;
                log_likelihood += log;
                log_factors.extend(is_kept.then_some(log));
            }
            growth.add(Cell {
                row,
                block,
                column: 0,
                log_likelihood,
                rank,
                is_at_edge: true,
                weights: log_likelihood,
            })?;
        }

        // The cells are too large to be sorted in place.
        let mut places = memory::collect(
            growth.cells.iter().enumerate().map(|(index, cell)| (cell.row, cell.block, index)),
        )?;
        places.sort_unstable();
        let mut cells = memory::collect(places.iter().map(|place| growth.cells[place.2]))?;
        let (first, last) =
            cells.iter().fold((i32::MAX, i32::MIN), |(a, b), cell| (a.min(cell.block), b.max(cell.block)));
        kernel!(likelihood.engine, Block, |zero| {
            for cell in &mut cells {
                cell.column = (cell.block - first) as usize;
                cell.weights = (zero.load(cell.weights) - growth.highest).max(zero - 200.0).exp().store();
            }
        });
        let per_total = 1.0 / mass(&cells);
        cells.iter_mut().for_each(|cell| cell.weights = cell.weights * per_total);
        let columns = (first..=last).map(|block| growth.nodes(block)).collect();
        let mut grid = Self { columns, first_block: first, cells, log_factors, sums: factors.sums, layout };
        for index in (0..grid.cells.len()).filter(|_| known.is_none()) {
            let Cell { row, block, .. } = grid.cells[index];
            let neighbours = [(row, block - 1), (row, block + 1), (row - 1, block), (row + 1, block)];
            grid.cells[index].is_at_edge = !neighbours.iter().all(|&(row, block)| grid.has(row, block));
        }
        Ok(grid)
    }

    /// Whether a value of μ lies within the cells of a row.
    fn holds(&self, row: i32, mu: f64) -> bool {
        let next = self.columns.partition_point(|nodes| nodes.values.lanes()[0] <= mu);
        (1..self.columns.len()).contains(&next) && self.has(row, self.first_block + next as i32 - 1)
    }

    fn has(&self, row: i32, block: i32) -> bool {
        self.cells.binary_search_by_key(&(row, block), |cell| (cell.row, cell.block)).is_ok()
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

    pub fn roughness(&self) -> f64 {
        roughness(self.layout.likelihood.engine, &self.columns, &self.masses())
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
