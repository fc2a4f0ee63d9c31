//! The law of Xᵢ b: the consensus at some covariates, a slope, or a difference of two.

use super::room::Room;
use super::source::{Derived, Fitted};
use crate::error::Result;
use crate::inference::mixture::{Axis, Components, Law};
use crate::model::Variable;
use crate::numeric::kernel::{Number, Register, kernel};
use crate::numeric::lanes::Block;
use crate::numeric::packed::{self, at};

impl Derived {
    /// The law of single outcomes j of (zᵀ ⊗ I) b, each for its own terms z.
    pub(super) fn of_terms<'a>(
        &self,
        each: impl Iterator<Item = (&'a [f64], usize)> + Clone,
    ) -> Result<Fitted> {
        let model = self.model();
        let is_given = |j| self.given.as_ref().is_some_and(|given| given.has(j));
        let axis = |(terms, j): (&[f64], usize)| Axis {
            offset: terms[0] * model.scaling().centre[j],
            unit: model.scaling().unit[j],
            tail_index: match is_given(j) && terms == model.data().design.reference {
                true => f64::INFINITY,
                false => tail_index(&self.components, terms, j),
            },
        };
        let rows: Vec<f64> = each.clone().flat_map(|(terms, j)| model.data().design_row(terms, j)).collect();
        self.of_rows(each.map(axis).collect(), &rows)
    }

    /// That of linear functions of b and γ, which are given row after row.
    pub(super) fn of_rows(&self, axes: Vec<Axis>, rows: &[f64]) -> Result<Fitted> {
        let rows: Vec<Block> = rows.iter().copied().map(Block::splat).collect();
        let (mut whitened, mut room) = (rows.clone(), Room::default());
        Fitted::new(Law::build(&self.components, axes, &mut |block, mean, dispersion| {
            whitened.copy_from_slice(&rows);
            self.add_linear(block, &mut whitened, [mean, dispersion], &mut room);
            self.components.scale(block, dispersion);
        })?)
    }

    /// Adds the mean and the dispersion of some linear functions c of b, and overwrites each c with K c.
    pub(super) fn add_linear(
        &self,
        block: usize,
        rows: &mut [Block],
        [mean, dispersion]: [&mut [Block]; 2],
        room: &mut Room,
    ) {
        let at_psi = self.components.conditionals.get(block);
        if let Some(given) = &self.given {
            let terms = given.take_out(at_psi, rows, room).into_iter().flatten();
            mean.iter_mut().chain(&mut *dispersion).zip(terms).for_each(|(sum, &term)| *sum += term);
        }
        kernel!(self.components.engine, Block, |zero| {
            let (k, rows) = (at_psi.mean.len(), zero.view_mut(rows));
            for (i, mean) in zero.view_mut(mean).iter_mut().enumerate() {
                *mean += packed::dot(k, &rows[i * k..], zero.view(at_psi.mean));
                packed::lower_times(k, zero.view(at_psi.whitener), &mut rows[i * k..]);
                for j in 0..i + 1 {
                    zero.view_mut(dispersion)[at(i, j)] += packed::dot(k, &rows[i * k..], &rows[j * k..]);
                }
            }
        });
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
