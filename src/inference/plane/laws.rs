//! The laws of μ, of a new laboratory's true value, and of the degrees of equivalence:
//!
//! ```text
//! unilateral:  μ + N(0, v* τ² + sᵢ uᵢ²)          bilateral:  N(0, (v* + v**) τ² + sᵢ uᵢ² + sₖ uₖ²)
//! ```
//!
//! Each s is drawn afresh, but that the Consensus Builder's model takes an included study's from the posterior.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use super::table::{Cells, INTERPOLATION_ERROR, Scale, Sum, Table};
use crate::error::Result;
use crate::inference::cached::{Memo, cached};
use crate::inference::mixture::{Axis, Column, Law, Mixture};
use crate::integrate::plane::{Cell, Likelihood, Plane, mass};
use crate::model::data::latent::ScaleLaw;
use crate::model::{Model, Variable};
use crate::numeric::kernel::{Number, Register, kernel};
use crate::numeric::lanes::Block;
use crate::numeric::memory;
use crate::numeric::real::Real;
use crate::progress;

#[derive(Debug)]
pub struct Laws {
    pub model: Model,
    pub plane: Plane,
    /// v* τ² with μ, and (v* + v**) τ² alone.
    effects: [OnceLock<Table>; 2],
    /// Those of the last study, and of the last few in pairs. The first touch of fresh memory costs as much as filling it.
    errors_of_one: Memo<usize, Arc<Errors>, 1>,
    errors_of_pairs: Memo<usize, Arc<Errors>>,
}

/// The probability of each node of a study's s, given μ and τ. A light cell has few nodes.
#[derive(Debug)]
struct Errors {
    study: usize,
    probabilities: Vec<Block>,
    /// Where those of each cell start, and the last end.
    starts: Vec<usize>,
    /// The greatest mean of s u² at any node of μ and τ.
    greatest: f64,
}

impl Errors {
    fn of_cell(&self, cell: usize) -> &[Block] {
        &self.probabilities[self.starts[cell]..self.starts[cell + 1]]
    }

    /// The most that one of some cells has.
    fn nodes(&self, cells: Range<usize>) -> usize {
        cells.map(|cell| self.of_cell(cell).len()).max().unwrap_or(0)
    }
}

impl Laws {
    pub fn new(model: &Model, plane: Plane) -> Self {
        let (effects, errors_of_one, errors_of_pairs) = Default::default();
        Self { model: model.clone(), plane, effects, errors_of_one, errors_of_pairs }
    }

    pub(super) fn likelihood(&self) -> &Likelihood {
        &self.plane.grid.layout.likelihood
    }

    /// That of `factor` × μ.
    pub fn consensus(&self, factor: f64) -> Result<Law> {
        if factor == 0.0 {
            return self.law(&self.without_noise(2), 0.0, f64::INFINITY, None);
        }
        let mut law =
            self.law(&self.without_noise(1), factor.signum(), self.model.tail_index(Variable::Mu(0)), None)?;
        law.axes[0] =
            Axis { offset: factor * self.plane.offset, unit: factor.abs() * self.plane.unit, ..law.axes[0] };
        Ok(law)
    }

    pub fn prediction(&self, tail_index: f64) -> Result<Law> {
        self.law(self.effects(1)?, 1.0, tail_index, Some(0.0))
    }

    /// That of μ plus the noise of one study, or of the noise of two.
    pub fn degree(&self, studies: &[usize], has_dark: bool, tail_index: f64) -> Result<Law> {
        let (likelihood, factor) = (self.likelihood(), f64::from(studies.len() == 1));
        if studies.iter().any(|&study| self.keeps_posterior(study)) {
            let effect = has_dark.then(|| self.effect_scale(studies.len())).transpose()?;
            let errors = |&study: &usize| {
                let find = || self.find_errors(study).map(Arc::new);
                if studies.len() == 1 {
                    self.errors_of_one.get(study, find)
                } else {
                    self.errors_of_pairs.get(study, find)
                }
            };
            let errors = studies.iter().map(errors).collect::<Result<Vec<_>>>()?;
            let table = match (&errors[..], effect) {
                ([ours, theirs], effect) => self.of_pair(ours, theirs, effect)?,
                (_, Some(effect)) => self.of_error_and_effect(&errors[0], &effect)?,
                (_, None) => self.of_error(&errors[0]),
            };
            let greatest = errors.iter().map(|errors| errors.greatest).sum();
            return self.law(&table, factor, tail_index, Some(greatest));
        }
        let add = |table: &Table, study: usize| {
            let laboratory = &likelihood.laboratories[study];
            table.plus(likelihood.engine, laboratory.variance, &Scale::of(&laboratory.error))
        };
        let table = match has_dark {
            true => add(self.effects(studies.len())?, studies[0])?,
            false => add(&self.without_noise(studies.len()), studies[0])?,
        };
        let table = studies[1..].iter().try_fold(table, |table, &other| add(&table, other))?;
        self.law(&table, factor, tail_index, Some(0.0))
    }

    fn keeps_posterior(&self, study: usize) -> bool {
        self.model.spec().preset().is_some() && self.model.data().latent.slots(study).error.is_some()
    }

    /// For a degree of one study or of two.
    fn without_noise(&self, studies: usize) -> Table {
        match studies {
            1 => Table {
                layers: vec![(0.0, self.plane.grid.masses().into_iter().enumerate().collect())],
                mean_variance: 0.0,
            },
            _ => Table::at_one_node([(0.0, 1.0)].into_iter()),
        }
    }

    /// v*, or v* + v**.
    fn effect_scale(&self, studies: usize) -> Result<Scale> {
        let (engine, one) = (self.likelihood().engine, Scale::of(&self.likelihood().effect));
        if studies == 1 {
            return Ok(one);
        }
        let sum = Scale::of_table(&Table::at_one_node(one.nodes.iter().copied()).plus(engine, 1.0, &one)?);
        Ok(Scale { mean: 2.0 * one.mean, ..sum })
    }

    fn effects(&self, studies: usize) -> Result<&Table> {
        cached(&self.effects[studies - 1], || {
            let mut table = Table::at_one_node(self.plane.grid.rows().map(|(psi, cells)| (psi, mass(cells))));
            if studies == 1 {
                let weights = |cells: &[Cell]| cells.iter().map(|cell| (cell.column, cell.weights)).collect();
                table.layers = self.plane.grid.rows().map(|(psi, cells)| (psi, weights(cells))).collect();
            }
            table.times(self.likelihood().engine, &self.effect_scale(studies)?)
        })
    }

    fn find_errors(&self, study: usize) -> Result<Errors> {
        let (grid, likelihood, terms) = (&self.plane.grid, self.likelihood(), &mut Vec::new());
        let laboratory = &likelihood.laboratories[study];
        let (prior, is_posterior) = (Scale::of(&laboratory.error).nodes, self.keeps_posterior(study));
        let (mut probabilities, mut starts) =
            (memory::with_capacity(32 * grid.cells.len())?, memory::with_capacity(grid.cells.len() + 1)?);
        // The mean of s needs terms that are too light to matter to the factor, the more so the heavier its tail. A light cell
        // needs few.
        let index = laboratory.error.law.map_or(f64::INFINITY, ScaleLaw::tail_index);
        let deeper = 1.0 / (1.0 - 1.0 / index);
        let mut greatest = Block::splat(0.0);
        for (psi, cell) in grid.rows().flat_map(|(psi, cells)| cells.iter().map(move |cell| (psi, cell))) {
            let start = probabilities.len();
            starts.push(start);
            if !is_posterior {
                memory::reserve(&mut probabilities, prior.len())?;
                probabilities.extend(prior.iter().map(|node| Block::splat(node.1)));
                continue;
            }
            let depth = (likelihood.depth + 4.0 + libm::log(cell.weights.total())).max(3.0) * deeper;
            let factor = likelihood.expand(
                (&likelihood.effect, psi),
                study,
                grid.columns[cell.column].values,
                depth,
                terms,
            );
            progress::work(200 * terms.len())?;
            let count = terms.iter().fold(0, |count, term| count.max(term.error + 1));
            memory::resize(&mut probabilities, start + count, Block::splat(0.0))?;
            kernel!(likelihood.engine, Block, |zero| {
                let mut mean = zero;
                for term in terms.iter() {
                    let probability = zero.load(term.height) * zero.load(factor.per_sum);
                    zero.view_mut(&mut probabilities)[start + term.error] += probability;
                    mean += probability * (laboratory.variance * laboratory.error.nodes[term.error].0);
                }
                greatest = mean.max(zero.load(greatest)).store();
            });
        }
        starts.push(probabilities.len());
        Ok(Errors {
            study,
            probabilities,
            starts,
            greatest: greatest.lanes().iter().copied().fold(0.0, f64::max),
        })
    }

    /// s u² at a node of a study's s.
    fn error_variance(&self, study: usize, node: usize) -> f64 {
        let laboratory = &self.likelihood().laboratories[study];
        laboratory.variance * laboratory.error.nodes[node].0
    }

    /// τ² of each row, and the places of its cells.
    fn rows(&self) -> impl Iterator<Item = (f64, Range<usize>)> {
        self.plane.grid.rows().scan(0, |end, (psi, cells)| {
            *end += cells.len();
            Some((psi, *end - cells.len()..*end))
        })
    }

    /// μ with s u², for the s of the posterior.
    fn of_error(&self, errors: &Errors) -> Table {
        let (study, grid) = (errors.study, &self.plane.grid);
        let blank = || (0..grid.columns.len()).map(|column| (column, Block::splat(0.0))).collect();
        let nodes = 0..errors.nodes(0..grid.cells.len());
        let mut layers: Vec<(f64, Cells)> =
            nodes.map(|node| (self.error_variance(study, node), blank())).collect();
        for (index, cell) in grid.cells.iter().enumerate() {
            for (layer, &probability) in layers.iter_mut().zip(errors.of_cell(index)) {
                layer.1[cell.column].1 += cell.weights * probability;
            }
        }
        let of_layer = |(variance, cells): &(f64, Cells)| {
            variance * cells.iter().map(|cell| cell.1.total()).sum::<f64>()
        };
        Table { mean_variance: layers.iter().map(of_layer).sum(), layers }
    }

    /// μ with s u² + v* τ², for the s of the posterior.
    fn of_error_and_effect(&self, errors: &Errors, effect: &Scale) -> Result<Table> {
        let (study, cells) = (errors.study, &self.plane.grid.cells);
        let (mut sum, mut weighted) = (Sum::new(self.likelihood().engine), Cells::new());
        for (psi, row) in self.rows() {
            for node in 0..errors.nodes(row.clone()) {
                let weigh =
                    |c: usize| Some((cells[c].column, cells[c].weights * *errors.of_cell(c).get(node)?));
                weighted.clear();
                weighted.extend(row.clone().filter_map(weigh));
                sum.add(&weighted, self.error_variance(study, node), psi, effect)?;
            }
        }
        Ok(sum.table())
    }

    /// sᵢ uᵢ² + sₖ uₖ², and with an `effect` that times τ². Given μ and τ, the two s are independent.
    fn of_pair(&self, ours: &Errors, theirs: &Errors, effect: Option<Scale>) -> Result<Table> {
        let (study, other, engine) = (ours.study, theirs.study, self.likelihood().engine);
        let (effect, mut sum) =
            (effect.unwrap_or(Scale { nodes: vec![(0.0, 1.0)], mean: 0.0 }), Sum::new(engine));
        let one_node = &self.without_noise(2).layers[0].1;
        for (psi, cells) in self.rows() {
            let (height, width) = (ours.nodes(cells.clone()), theirs.nodes(cells.clone()));
            let mut joint = memory::filled(Block::splat(0.0), height * width)?;
            kernel!(engine, Block, |zero| {
                for c in cells {
                    for (sums, &first) in
                        zero.view_mut(&mut joint).chunks_exact_mut(width).zip(ours.of_cell(c))
                    {
                        let first = zero.load(first) * zero.load(self.plane.grid.cells[c].weights);
                        for (sum, &second) in sums.iter_mut().zip(zero.view(theirs.of_cell(c))) {
                            *sum += first * second;
                        }
                    }
                }
            });
            let variance =
                |k: usize| self.error_variance(study, k / width) + self.error_variance(other, k % width);
            let nodes: Vec<_> =
                joint.iter().enumerate().map(|(k, weight)| (variance(k), weight.total())).collect();
            let errors =
                Scale { mean: nodes.iter().map(|(variance, weight)| variance * weight).sum(), nodes };
            let mut row = Sum::new(engine);
            row.add(one_node, 0.0, 1.0, &errors)?;
            let (row, mass) = (row.table(), errors.nodes.iter().map(|node| node.1).sum::<f64>());
            let before = sum.mean_variance;
            row.layers.iter().try_for_each(|(variance, cells)| sum.add(cells, *variance, psi, &effect))?;
            sum.mean_variance = before + errors.mean + mass * psi * effect.mean;
        }
        Ok(sum.table())
    }

    /// That of `factor` × μ plus the noise of a table. One that is `thinned` lacks cells that are very light, whose noise
    /// may have that variance.
    fn law(&self, table: &Table, factor: f64, tail_index: f64, thinned: Option<f64>) -> Result<Law> {
        let (plane, mut mixture) = (&self.plane, Mixture::default());
        let nodes = plane.grid.columns.iter();
        let mut columns: Vec<_> =
            nodes.map(|nodes| Column::new(nodes.values * factor, nodes.spacings * factor.abs())).collect();
        for (variance, cells) in &table.layers {
            cells
                .iter()
                .try_for_each(|&(column, weights)| mixture.add(&mut columns[column], weights, *variance))?;
        }
        columns.into_iter().try_for_each(|column| mixture.close(column))?;
        let axis = Axis { offset: factor * plane.offset, unit: plane.unit, tail_index };
        let variance =
            thinned.map(|lost| (factor * factor * plane.grid.variance_of_mu() + table.mean_variance, lost));
        let (error, missing) = plane.errors_of_law();
        let missing = missing + thinned.map_or(0.0, |_| INTERPOLATION_ERROR);
        mixture.law((&self.model, self.likelihood().engine), axis, variance, (error, missing))
    }
}
