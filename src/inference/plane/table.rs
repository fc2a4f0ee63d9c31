//! The joint weights of μ and of the variance of a noise that is added to it.
//!
//! Each scale multiplies the number of variances. So they are interpolated onto even steps in their logarithm, in which a
//! normal probability is smooth.

use crate::error::Result;
use crate::integrate::plane::Rule;
use crate::numeric::kernel::{Engine, Number, Register, kernel};
use crate::numeric::lanes::{Block, LANES};
use crate::numeric::memory;
use crate::numeric::real::Real;
use crate::progress;

/// In the logarithm of the variance. Lagrange's formula with eight points then errs by less than 1e-6 in a probability.
const STEP: f64 = 0.25;
pub const INTERPOLATION_ERROR: f64 = 1e-6;

/// The steps that the logarithm may take from 0, either way.
const REACH: usize = 1000;

/// The steps by which a column grows beyond its need.
const ROOM: usize = 32;

/// A block with less weight is left out. [`Table::mean_variance`] keeps what it adds to the variance.
pub const NEGLIGIBLE: f64 = 1e-10;

/// Weights of blocks of nodes, each with its column.
pub type Cells = Vec<(usize, Block)>;

#[derive(Clone, Debug)]
pub struct Table {
    /// Each variance with its weights.
    pub layers: Vec<(f64, Cells)>,
    pub mean_variance: f64,
}

/// The values of a scale with their weights, and its mean.
pub struct Scale {
    pub nodes: Vec<(f64, f64)>,
    pub mean: f64,
}

impl Scale {
    pub fn of(rule: &Rule) -> Self {
        Self {
            nodes: rule.nodes.iter().copied().take_while(|node| node.1 > NEGLIGIBLE).collect(),
            mean: rule.mean(),
        }
    }

    /// The variance of a table with one node.
    pub fn of_table(table: &Table) -> Self {
        let nodes = table.layers.iter().map(|(variance, cells)| (*variance, cells[0].1.total())).collect();
        Self { nodes, mean: table.mean_variance }
    }
}

impl Table {
    /// One node, with these variances and weights.
    pub fn at_one_node(layers: impl Iterator<Item = (f64, f64)>) -> Self {
        let mut table = Self { layers: Vec::new(), mean_variance: 0.0 };
        for (variance, weight) in layers {
            table
                .layers
                .push((variance, vec![(0, Block::from_fn(|lane| if lane == 0 { weight } else { 0.0 }))]));
            table.mean_variance += weight * variance;
        }
        table
    }

    /// Each variance V becomes `kept` × V + (`share` × V + `added`) × an independent scale.
    fn map(&self, engine: Engine, [kept, share, added]: [f64; 3], scale: &Scale) -> Result<Self> {
        let at = |variance: f64, scale: f64| kept * variance + (share * variance + added) * scale;
        let mean_variance = at(self.mean_variance, scale.mean);
        if scale.nodes.len() == 1 || share + added == 0.0 {
            let layer = |(variance, cells): &(f64, Cells)| (at(*variance, scale.nodes[0].0), cells.clone());
            return Ok(Self { layers: self.layers.iter().map(layer).collect(), mean_variance });
        }
        let mut sum = Sum::new(engine);
        for (variance, cells) in &self.layers {
            sum.add(cells, kept * variance, share * variance + added, scale)?;
        }
        Ok(Self { mean_variance, ..sum.table() })
    }

    pub fn times(&self, engine: Engine, scale: &Scale) -> Result<Self> {
        self.map(engine, [0.0, 1.0, 0.0], scale)
    }

    /// With `variance` × a scale added.
    pub fn plus(&self, engine: Engine, variance: f64, scale: &Scale) -> Result<Self> {
        self.map(engine, [1.0, 0.0, variance], scale)
    }
}

/// A table whose variances lie on the even steps, while it is added up.
pub struct Sum {
    engine: Engine,
    /// For each column: its first step, and the weights from there on.
    columns: Vec<(usize, Vec<Block>)>,
    /// For each step; 0 between calls.
    shares: Vec<f64>,
    pub mean_variance: f64,
}

impl Sum {
    pub fn new(engine: Engine) -> Self {
        Self { engine, columns: Vec::new(), shares: vec![0.0; 2 * REACH + LANES], mean_variance: 0.0 }
    }

    /// Adds cells with the variance `base` + `factor` × a scale.
    pub fn add(&mut self, cells: &[(usize, Block)], base: f64, factor: f64, scale: &Scale) -> Result<()> {
        let mass = cells.iter().fold(Block::splat(0.0), |sum, cell| sum + cell.1).total();
        self.mean_variance += mass * (base + factor * scale.mean);
        let (mut first, mut end) = (usize::MAX, 0);
        kernel!(self.engine, Block, |zero| {
            let points = zero.load(Block::from_fn(|point| point as f64 - 3.0));
            let binomials = zero.load(Block::from([1.0, -7.0, 21.0, -35.0, 35.0, -21.0, 7.0, -1.0]));
            for nodes in scale.nodes.chunks(LANES) {
                let scales = zero.load(Block::from_fn(|lane| nodes[lane.min(nodes.len() - 1)].0));
                let logs = (scales * factor + base).max(zero + 1e-200).ln() * (1.0 / STEP) + REACH as f64;
                for (&(_, weight), &place) in
                    nodes.iter().zip(logs.within(3.0, 2.0 * REACH as f64).store().lanes())
                {
                    if (weight * mass).abs() < 0.01 * NEGLIGIBLE {
                        continue;
                    }
                    // The barycentric form.
                    let (step, terms) = (
                        place as usize - 3,
                        binomials / (-points + (place - place as usize as f64).max(1e-30)),
                    );
                    let terms = (terms * (weight / terms.total())).store();
                    self.shares[step..][..LANES]
                        .iter_mut()
                        .zip(terms.lanes())
                        .for_each(|(sum, term)| *sum += term);
                    (first, end) = (first.min(step), end.max(step + LANES));
                }
            }
        });
        let Some(shares) = self.shares.get_mut(first..end) else { return Ok(()) };
        progress::work(LANES * (cells.len() * shares.len() + 20 * scale.nodes.len()))?;
        for &(column, _) in cells {
            if column >= self.columns.len() {
                self.columns.resize(column + 1, (first, Vec::new()));
            }
            // Room for further steps, so that the weights seldom move.
            let (start, sums) = &mut self.columns[column];
            if first < *start {
                let more = (*start - first + ROOM).min(*start);
                sums.splice(..0, std::iter::repeat_n(Block::splat(0.0), more));
                *start -= more;
            }
            if sums.len() < end - *start {
                memory::resize(sums, end - *start + ROOM, Block::splat(0.0))?;
            }
        }
        kernel!(self.engine, Block, |zero| {
            for &(column, weights) in cells {
                let (start, sums) = &mut self.columns[column];
                for (sum, &share) in zero.view_mut(&mut sums[first - *start..]).iter_mut().zip(&*shares) {
                    *sum += zero.load(weights) * share;
                }
            }
        });
        shares.fill(0.0);
        Ok(())
    }

    pub fn table(self) -> Table {
        let first = self.columns.iter().map(|column| column.0).min().unwrap_or(0);
        let end = self.columns.iter().map(|(start, sums)| start + sums.len()).max().unwrap_or(0);
        let layer = |step: usize| {
            let weights = |(column, (start, sums)): (usize, &(usize, Vec<Block>))| {
                Some((
                    column,
                    *sums.get(step.checked_sub(*start)?).filter(|sum| sum.abs().total() > NEGLIGIBLE)?,
                ))
            };
            let cells: Cells = self.columns.iter().enumerate().filter_map(weights).collect();
            (!cells.is_empty()).then(|| (Real::exp((step as f64 - REACH as f64) * STEP), cells))
        };
        Table { layers: (first..end).filter_map(layer).collect(), mean_variance: self.mean_variance }
    }
}
