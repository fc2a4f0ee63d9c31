//! The law of Xᵢ b: the consensus at some covariates, a slope, or a difference of two.

use std::sync::Arc;

use super::given::Given;
use crate::error::Result;
use crate::inference::joint::JointSummary;
use crate::inference::mixture::{Axis, Components, Law, ScalarLaw};
use crate::model::Variable;
use crate::model::conditional::Conditional;
use crate::numeric::kernel::Number;
use crate::numeric::lanes::Block;
use crate::numeric::packed::{self, at};

/// A law with each of its quantities alone.
#[derive(Debug)]
pub struct Fitted {
    pub law: Arc<Law>,
    pub scalars: Vec<Arc<ScalarLaw>>,
}

impl Fitted {
    pub fn new(law: Law) -> Result<Self> {
        let scalars = (0..law.size()).map(|j| law.scalar(j).map(Arc::new)).collect::<Result<_>>()?;
        Ok(Self { law: Arc::new(law), scalars })
    }

    pub fn summary(&self) -> Result<JointSummary> {
        JointSummary::new(self.law.clone(), self.scalars.clone())
    }

    /// That of (zᵀ ⊗ I) b for some terms z.
    pub fn at(components: &Arc<Components>, given: Option<&Given>, terms: &[f64]) -> Result<Self> {
        Self::of_each(components, given, (0..components.model.outcomes()).map(|j| (terms, j)))
    }

    /// That of single outcomes j of those, each for its own z.
    pub fn of_each<'a>(
        components: &Arc<Components>,
        given: Option<&Given>,
        each: impl Iterator<Item = (&'a [f64], usize)> + Clone,
    ) -> Result<Self> {
        let model = &components.model;
        let axis = |(terms, j): (&[f64], usize)| Axis {
            offset: terms[0] * model.scaling().centre[j],
            unit: model.scaling().unit[j],
            tail_index: match given.is_some_and(|given| given.has(j))
                && terms == model.data().design.reference
            {
                true => f64::INFINITY,
                false => tail_index(components, terms, j),
            },
        };
        let rows: Vec<f64> = each.clone().flat_map(|(terms, j)| model.data().design_row(terms, j)).collect();
        Self::of_rows(components, given, each.map(axis).collect(), &rows)
    }

    /// That of linear functions of b and γ, which are given row after row.
    pub fn of_rows(
        components: &Arc<Components>,
        given: Option<&Given>,
        axes: Vec<Axis>,
        rows: &[f64],
    ) -> Result<Self> {
        let rows: Vec<Block> = rows.iter().copied().map(Block::splat).collect();
        let mut whitened = rows.clone();
        Self::new(Law::build(components, axes, &mut |block, mean, dispersion| {
            whitened.copy_from_slice(&rows);
            add_linear(components.conditionals.get(block), given, &mut whitened, mean, dispersion);
            components.scale(block, dispersion);
            Ok(())
        })?)
    }
}

/// The order from which outcome j of (zᵀ ⊗ I) b has no moments: the least of those of μⱼ and the slopes that it holds.
fn tail_index(components: &Components, terms: &[f64], j: usize) -> f64 {
    let (model, reference) = (&components.model, &components.model.data().design.reference);
    let slopes = (1..terms.len()).filter(|&c| terms[c] != terms[0] * reference[c]);
    let held = slopes.map(|c| Variable::Beta(c - 1, j)).chain((terms[0] != 0.0).then_some(Variable::Mu(j)));
    held.map(|variable| model.tail_index(variable).min(components.noise_index()))
        .fold(f64::INFINITY, f64::min)
}

/// Adds the mean and the dispersion of some linear functions c of b, and overwrites each c with K c.
pub fn add_linear(
    at_psi: Conditional,
    given: Option<&Given>,
    rows: &mut [Block],
    mean: &mut [Block],
    dispersion: &mut [Block],
) {
    let k = at_psi.mean.len();
    if let Some(given) = given {
        let (means, covariance) = given.take_out(at_psi, rows);
        mean.iter_mut()
            .zip(means)
            .chain(dispersion.iter_mut().zip(covariance))
            .for_each(|(sum, term)| *sum += term);
    }
    for i in 0..mean.len() {
        mean[i] += packed::dot(k, &rows[i * k..], at_psi.mean);
        packed::lower_times(k, at_psi.whitener, &mut rows[i * k..]);
        (0..=i).for_each(|j| dispersion[at(i, j)] += packed::dot(k, &rows[i * k..], &rows[j * k..]));
    }
}
