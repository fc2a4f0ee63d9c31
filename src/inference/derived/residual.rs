//! The dispersion of a residual L y, where L = E − ξ H. E picks a study or the difference of two, and ξ = E X.
//!
//! With M for V, or for S^½ U S^½ without dark uncertainty, and h = ξ H:
//!
//! ```text
//! L M Lᵀ = h M hᵀ + E M Eᵀ − E M hᵀ − h M Eᵀ
//! ```
//!
//! The first term is ξ W⁻¹ ξᵀ for V, and comes from the shared [`Gains`] otherwise. The others need only the values of the
//! studies' own groups. A fresh v* for laboratory g adds (v* − v) (L Zᵍ) Ψ (L Zᵍ)ᵀ.

use super::fitted::design_row;
use super::fresh::Scale;
use super::gains::{Gains, Solver};
use crate::error::Result;
use crate::inference::mixture::Components;
use crate::model::spec::Cell;
use crate::numeric::kernel::Number;
use crate::numeric::lanes::Block;
use crate::numeric::packed::{self, at, either, lower_by_rows};
use crate::numeric::real::Real;

/// A variance that is less than this share of the terms that cancel in it is rounding error, and counts as 0.
const CANCELLED: f64 = 1e-14;

/// One study of a difference.
pub struct Side {
    pub study: usize,
    pub sign: f64,
    /// v*, unless dark uncertainty is left out.
    pub effect: Option<Scale>,
    pub error: Scale,
}

pub struct Residual<'a> {
    components: &'a Components,
    gains: &'a Gains,
    outcomes: &'a [usize],
    /// The rows of ξ.
    contrast: Vec<Block>,
    /// The included studies of each side's group; one solver serves both sides if they share it.
    solvers: Vec<Solver<'a>>,
    /// Their values.
    cells: Vec<Cell>,
    /// For each side and outcome, its entry of U with each of `cells`.
    covariances: Vec<f64>,
}

impl<'a> Residual<'a> {
    pub fn new(
        components: &'a Components,
        gains: &'a Gains,
        sides: &[Side],
        terms: &[f64],
        outcomes: &'a [usize],
    ) -> Result<Self> {
        let (model, spec) = (&components.model, components.model.spec());
        let included = |side: &Side| {
            model
                .data()
                .links
                .group_of(side.study)
                .iter()
                .copied()
                .find(|&study| spec.studies()[study].is_included())
        };
        let mut firsts: Vec<usize> = sides.iter().filter_map(included).collect();
        firsts.dedup();
        let solvers: Vec<Solver> =
            firsts.into_iter().map(|study| Solver::new(model, study)).collect::<Result<_>>()?;
        let cells: Vec<Cell> =
            solvers.iter().flat_map(|solver| solver.group().values.iter().map(|value| value.cell)).collect();
        let own =
            sides.iter().flat_map(|side| outcomes.iter().map(|&outcome| Cell { study: side.study, outcome }));
        let covariances =
            own.flat_map(|a| cells.iter().map(move |&b| model.scaling().dispersion(spec, a, b))).collect();
        let contrast =
            outcomes.iter().flat_map(|&j| design_row(terms, model.outcomes(), j)).map(Block::splat).collect();
        Ok(Self { components, gains, outcomes, contrast, solvers, cells, covariances })
    }

    /// Writes L M Lᵀ for one block of components.
    pub fn dispersion(&mut self, sides: &[Side], block: usize, dispersion: &mut [Block]) {
        let (components, outcomes, cells, zero) =
            (self.components, self.outcomes, &self.cells, Block::splat(0.0));
        let (model, given) = (&components.model, components.conditionals.get(block));
        let (spec, k, size, has_dark) =
            (model.spec(), given.mean.len(), outcomes.len(), sides[0].effect.is_some());

        // J = ξ W⁻¹, so that h = J Tᵀ.
        let (mut j_rows, mut product) = (self.contrast.clone(), vec![zero; k]);
        for row in j_rows.chunks_exact_mut(k) {
            packed::lower_times(k, given.whitener, row);
            packed::transpose_times(k, given.whitener, row);
        }
        for (i, row) in j_rows.chunks_exact(k).enumerate() {
            match has_dark {
                true => product.copy_from_slice(&self.contrast[i * k..][..k]),
                false => packed::symmetric_times(k, self.gains.noise(block, k), row, &mut product),
            }
            (0..=i).for_each(|j| dispersion[at(i, j)] = packed::dot(k, &product, &j_rows[j * k..]));
        }
        let mut h = Vec::with_capacity(cells.len() * size);
        for solver in &mut self.solvers {
            for t in self.gains.weighted_design(solver, block, given).chunks_exact(k) {
                h.extend(j_rows.chunks_exact(k).map(|row| packed::dot(k, row, t)));
            }
        }

        let root_of_error = |study: usize| match sides.iter().find(|side| side.study == study) {
            Some(side) => side.error.get(components, block).sqrt(),
            None => {
                model.data().latent.slots(study).error.map_or(zero + 1.0, |slot| given.scales[slot].sqrt())
            }
        };
        let shares_effect = |a: usize, b: usize| has_dark && spec.laboratory(a) == spec.laboratory(b);
        let entry = |a: Cell, b: Cell, u: f64| {
            let error = root_of_error(a.study) * root_of_error(b.study) * u;
            match shares_effect(a.study, b.study) {
                true => {
                    error
                        + Scale::effect(components, a.study).get(components, block)
                            * given.psi[either(a.outcome, b.outcome)]
                }
                false => error,
            }
        };
        let mut cancelling = vec![zero; size];
        for (s, side) in sides.iter().enumerate() {
            for (i, &outcome) in outcomes.iter().enumerate() {
                let a = Cell { study: side.study, outcome };
                for (other, j) in sides.iter().flat_map(|other| (0..=i).map(move |j| (other, j))) {
                    let b = Cell { study: other.study, outcome: outcomes[j] };
                    let term = entry(a, b, model.scaling().dispersion(spec, a, b));
                    dispersion[at(i, j)] += term * (side.sign * other.sign);
                    cancelling[i] += if a == b { term } else { zero };
                }
                let covariances = &self.covariances[(s * size + i) * cells.len()..];
                for ((&b, &u), h) in cells.iter().zip(covariances).zip(h.chunks_exact(size)) {
                    let term = entry(a, b, u) * side.sign;
                    (0..size).for_each(|j| {
                        dispersion[either(i, j)] -= term * h[j] * if i == j { 2.0 } else { 1.0 }
                    });
                }
            }
        }

        for (s, side) in sides.iter().enumerate() {
            let is_first_of_laboratory = s == 0 || !shares_effect(side.study, sides[0].study);
            let Some(fresh) = side.effect.as_ref().filter(|_| is_first_of_laboratory) else { continue };
            let change =
                fresh.get(components, block) - Scale::effect(components, side.study).get(components, block);
            if *change.lanes() == *zero.lanes() {
                continue;
            }
            let p = model.outcomes();
            let (mut rows, mut product) = (vec![zero; size * p], vec![zero; p]);
            for (i, row) in rows.chunks_exact_mut(p).enumerate() {
                let signs = sides
                    .iter()
                    .filter(|other| shares_effect(side.study, other.study))
                    .map(|other| other.sign);
                row[outcomes[i]] = zero + signs.sum::<f64>();
                for (b, h) in
                    cells.iter().zip(h.chunks_exact(size)).filter(|(b, _)| shares_effect(side.study, b.study))
                {
                    row[b.outcome] -= h[i];
                }
            }
            for (i, row) in rows.chunks_exact(p).enumerate() {
                packed::symmetric_times(p, given.psi, row, &mut product);
                (0..=i)
                    .for_each(|j| dispersion[at(i, j)] += packed::dot(p, &product, &rows[j * p..]) * change);
            }
        }
        for (i, j) in lower_by_rows(size) {
            let is_left = |i: usize, then: Block| {
                (cancelling[i] * CANCELLED).if_below(dispersion[at(i, i)], then, zero)
            };
            dispersion[at(i, j)] = is_left(i, is_left(j, dispersion[at(i, j)]));
        }
    }
}
