//! The laws of μ, of a new laboratory's true value, and of the degrees of equivalence:
//!
//! ```text
//! unilateral:  μ + N(0, v* τ² + sᵢ uᵢ²)          bilateral:  N(0, (v* + v**) τ² + sᵢ uᵢ² + sₖ uₖ²)
//! ```
//!
//! Each s is drawn afresh, but that the Consensus Builder's model takes an included study's from the posterior.

use std::sync::{Arc, OnceLock};

use super::table::{Cells, INTERPOLATION_ERROR, Scale, Sum, Table};
use crate::error::Result;
use crate::inference::cached::{Memo, cached};
use crate::inference::mixture::{Axis, Column, Law, Mixture};
use crate::integrate::plane::{Cell, Likelihood, Plane, mass};
use crate::model::{Model, Variable};
use crate::numeric::kernel::{Number, Register, kernel};
use crate::numeric::lanes::Block;
use crate::numeric::memory;
use crate::progress;

#[derive(Debug)]
pub struct Laws {
    pub model: Model,
    pub plane: Plane,
    /// v* τ² with μ, and (v* + v**) τ² alone.
    effects: [OnceLock<Table>; 2],
    /// The [probabilities of s](Self::error_probabilities) in each row, for the last few studies.
    errors: Memo<usize, Arc<Vec<Vec<Vec<Block>>>>>,
}

impl Laws {
    pub fn new(model: &Model, plane: Plane) -> Self {
        Self { model: model.clone(), plane, effects: Default::default(), errors: Memo::default() }
    }

    pub(super) fn likelihood(&self) -> &Likelihood {
        &self.plane.grid.layout.likelihood
    }

    /// That of `factor` × μ.
    pub fn consensus(&self, factor: f64) -> Result<Law> {
        if factor == 0.0 {
            return self.law(&self.without_noise(2), 0.0, f64::INFINITY, false);
        }
        let mut law =
            self.law(&self.without_noise(1), factor.signum(), self.model.tail_index(Variable::Mu(0)), false)?;
        law.axes[0] =
            Axis { offset: factor * self.plane.offset, unit: factor.abs() * self.plane.unit, ..law.axes[0] };
        Ok(law)
    }

    pub fn prediction(&self, tail_index: f64) -> Result<Law> {
        self.law(self.effects(1)?, 1.0, tail_index, true)
    }

    /// That of μ plus the noise of one study, or of the noise of two.
    pub fn degree(&self, studies: &[usize], has_dark: bool, tail_index: f64) -> Result<Law> {
        let (likelihood, factor) = (self.likelihood(), f64::from(studies.len() == 1));
        if studies.iter().any(|&study| self.keeps_posterior(study)) {
            return self.law(&self.with_posterior_errors(studies, has_dark)?, factor, tail_index, true);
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
        self.law(&table, factor, tail_index, true)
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

    /// For each node of a study's s: its probability at each cell of a row.
    fn error_probabilities(&self, study: usize, psi: f64, cells: &[Cell]) -> Result<Vec<Vec<Block>>> {
        let (likelihood, zero, terms) = (self.likelihood(), Block::splat(0.0), &mut Vec::new());
        if !self.keeps_posterior(study) {
            let nodes = Scale::of(&likelihood.laboratories[study].error).nodes;
            return memory::try_collect(nodes.iter().map(|node| memory::filled(zero + node.1, cells.len())));
        }
        let mut probabilities = Vec::new();
        for (index, cell) in cells.iter().enumerate() {
            // The mean of s needs terms that are too light to matter to the factor. A light cell needs few.
            let depth = (likelihood.depth + 6.0 + libm::log(cell.weights.total())).max(4.0);
            let factor = likelihood.expand(
                (&likelihood.effect, psi),
                study,
                self.plane.grid.columns[cell.column].values,
                depth,
                terms,
            );
            let count = terms.iter().fold(probabilities.len(), |count, term| count.max(term.error + 1));
            progress::work(200 * terms.len())?;
            while probabilities.len() < count {
                probabilities.push(memory::filled(zero, cells.len())?);
            }
            kernel!(likelihood.engine, Block, |zero| {
                for term in terms.iter() {
                    zero.view_mut(&mut probabilities[term.error])[index] +=
                        zero.load(term.height) * zero.load(factor.per_sum);
                }
            });
        }
        Ok(probabilities)
    }

    fn with_posterior_errors(&self, studies: &[usize], has_dark: bool) -> Result<Table> {
        let (likelihood, mut sum) = (self.likelihood(), Sum::new(self.likelihood().engine));
        let effect = if has_dark {
            self.effect_scale(studies.len())?
        } else {
            Scale { nodes: vec![(0.0, 1.0)], mean: 0.0 }
        };
        let variance = |side: usize, node: usize| {
            let laboratory = &likelihood.laboratories[studies[side]];
            laboratory.variance * laboratory.error.nodes[node].0
        };
        let one_node = &self.without_noise(2).layers[0].1;
        let of_rows = |study| {
            self.plane.grid.rows().map(move |(psi, cells)| self.error_probabilities(study, psi, cells))
        };
        let of_study =
            |&study: &usize| self.errors.get(study, || of_rows(study).collect::<Result<_>>().map(Arc::new));
        let probabilities = studies.iter().map(of_study).collect::<Result<Vec<_>>>()?;
        for (row, (psi, cells)) in self.plane.grid.rows().enumerate() {
            let weighted = |own: &Vec<Block>| {
                cells.iter().zip(own).map(|(cell, &own)| (cell.column, cell.weights * own)).collect()
            };
            let first: Vec<Cells> = probabilities[0][row].iter().map(weighted).collect();
            let Some(other) = probabilities.get(1) else {
                for (node, cells) in first.iter().enumerate() {
                    sum.add(cells, variance(0, node), psi, &effect)?;
                }
                continue;
            };
            let mut errors = Scale { nodes: Vec::new(), mean: 0.0 };
            for (theirs, second) in other[row].iter().enumerate() {
                kernel!(likelihood.engine, Block, |zero| {
                    for (ours, first) in first.iter().enumerate() {
                        let mut weight = zero;
                        for (&(_, first), &second) in first.iter().zip(second) {
                            weight += zero.load(first) * zero.load(second);
                        }
                        errors.nodes.push((variance(0, ours) + variance(1, theirs), weight.total()));
                    }
                });
            }
            errors.mean = errors.nodes.iter().map(|(variance, weight)| variance * weight).sum();
            let mut row = Sum::new(likelihood.engine);
            row.add(one_node, 0.0, 1.0, &errors)?;
            let (row, mass) = (row.table(), errors.nodes.iter().map(|node| node.1).sum::<f64>());
            let before = sum.mean_variance;
            row.layers.iter().try_for_each(|(variance, cells)| sum.add(cells, *variance, psi, &effect))?;
            sum.mean_variance = before + errors.mean + mass * psi * effect.mean;
        }
        Ok(sum.table())
    }

    /// That of `factor` × μ plus the noise of a table. If that `is_thinned`, it lacks cells that are very light.
    fn law(&self, table: &Table, factor: f64, tail_index: f64, is_thinned: bool) -> Result<Law> {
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
            is_thinned.then(|| factor * factor * plane.grid.variance_of_mu() + table.mean_variance);
        let missing = plane.beyond_edges() + if is_thinned { INTERPOLATION_ERROR } else { 0.0 };
        mixture.law((&self.model, self.likelihood().engine), axis, variance, (plane.disagreement, missing))
    }
}
