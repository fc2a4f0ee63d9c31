//! The dispersion of a residual L y, where L = E − ξ H. E picks a study or the difference of two, and ξ = E X.
//!
//! With M for V, in which Ψ is 0 without dark uncertainty, M* for M with the studies' fresh v* and s*, and h = ξ H:
//!
//! ```text
//! L M* Lᵀ = h M hᵀ + h (M* − M) hᵀ + E M* Eᵀ − E M* hᵀ − h M* Eᵀ
//! ```
//!
//! The first term is ξ W⁻¹ ξᵀ with dark uncertainty, and comes from the shared [`Gains`] otherwise. The others need only the
//! values of the studies' own groups. Where a consensus is [`Given`], ξ is less the part that goes with that. Sources
//! that are coefficients, with the loadings f = E F, add f fᵀ + f Jᵀ + J fᵀ, where J is their part of ξ W⁻¹.

use super::fresh::Scale;
use super::gains::{Gains, Solver};
use super::room::Room;
use super::source::Derived;
use super::true_value::add_quadratic;
use crate::error::Result;
use crate::model::data::groups::Groups;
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
    /// s*
    pub error: Scale,
}

pub struct Residual<'a> {
    derived: &'a Derived,
    gains: &'a Gains,
    outcomes: &'a [usize],
    /// The rows of ξ.
    contrast: Vec<Block>,
    /// The included studies of each side's group, once if both sides share it.
    groups: Groups,
    solver: Solver<'a>,
    /// For each side and outcome, its entry of U + K and of O with each of their values, and then with each side and outcome.
    covariances: Vec<(f64, f64)>,
    /// For each side, its packed Oᵢ over all outcomes.
    own: Vec<Vec<Block>>,
    /// The rows of f.
    loadings: Vec<f64>,
    rooms: [Room; 2],
}

impl<'a> Residual<'a> {
    pub fn new(derived: &'a Derived, sides: &[Side], terms: &[f64], outcomes: &'a [usize]) -> Result<Self> {
        let (model, spec) = (derived.model(), derived.model().spec());
        let mut linked: Vec<_> = sides.iter().map(|side| model.data().links.group_of(side.study)).collect();
        linked.dedup();
        let groups = model.data().blocks(spec, linked.into_iter(), None)?;
        let own =
            sides.iter().flat_map(|side| outcomes.iter().map(|&outcome| Cell { study: side.study, outcome }));
        let entry = |a, b| model.data().in_block(spec, a, b);
        let partners = || groups.values.iter().map(|value| value.cell).chain(own.clone());
        let covariances = own.clone().flat_map(|a| partners().map(move |b| entry(a, b))).collect();
        let own_part = |side: &Side| {
            let cell = |outcome| Cell { study: side.study, outcome };
            lower_by_rows(model.outcomes()).map(|(i, j)| Block::splat(entry(cell(i), cell(j)).1)).collect()
        };
        let own = sides.iter().map(own_part).collect();
        let m = model.data().links.sources();
        let mut loadings = vec![0.0; outcomes.len() * m];
        for (i, &outcome) in outcomes.iter().enumerate() {
            for side in sides {
                let of_side = model.data().loadings(spec, Cell { study: side.study, outcome });
                loadings[i * m..]
                    .iter_mut()
                    .zip(of_side)
                    .for_each(|(sum, loading)| *sum += side.sign * loading);
            }
        }
        let contrast =
            outcomes.iter().flat_map(|&j| model.data().design_row(terms, j)).map(Block::splat).collect();
        let (gains, solver, rooms) =
            (derived.gains()?, Solver::new(&derived.components, &groups)?, Default::default());
        Ok(Self { derived, gains, outcomes, contrast, groups, solver, covariances, own, loadings, rooms })
    }

    /// Writes L M* Lᵀ for one block of components, over zeros.
    pub fn dispersion(&mut self, sides: &[Side], block: usize, dispersion: &mut [Block]) {
        let (components, outcomes, values, zero) =
            (&self.derived.components, self.outcomes, &self.groups.values, Block::splat(0.0));
        let (model, given) = (&components.model, components.conditionals.get(block));
        let (spec, p, k, size) = (model.spec(), model.outcomes(), given.mean.len(), outcomes.len());
        let [room, room_of_given] = &mut self.rooms;
        let [contrast, j_rows, product, h, cancelling, rows] =
            room.zeros([size * k, size * k, k, values.len() * size, size, size * p]);

        contrast.copy_from_slice(&self.contrast);
        if let Some(values) = &self.derived.given {
            dispersion.copy_from_slice(values.take_out(given, contrast, room_of_given)[1]);
        }

        // J = ξ W⁻¹, so that h = J Tᵀ.
        j_rows.copy_from_slice(contrast);
        for row in j_rows.chunks_exact_mut(k) {
            packed::lower_times(k, given.whitener, row);
            packed::transpose_times(k, given.whitener, row);
        }
        for (i, row) in j_rows.chunks_exact(k).enumerate() {
            match sides[0].effect.is_some() {
                true => product.copy_from_slice(&contrast[i * k..][..k]),
                false => packed::symmetric_times(k, self.gains.noise(block, k), row, product),
            }
            (0..=i).for_each(|j| dispersion[at(i, j)] += packed::dot(k, product, &j_rows[j * k..]));
        }
        for group in self.groups.iter() {
            let t = self.gains.weighted_design(&mut self.solver, group, (block, given));
            for (h, t) in h.chunks_exact_mut(size).skip(group.first_value).zip(t.chunks_exact(k)) {
                (0..size).for_each(|i| h[i] = packed::dot(k, &j_rows[i * k..], t));
            }
        }

        let (cells, m) = (values.iter().map(|value| value.cell), model.data().links.sources());
        let partners = values.len() + sides.len() * size;
        let shares_effect = |a: usize, b: usize| spec.laboratory(a) == spec.laboratory(b);
        for source in 0..m {
            let (f, gain) =
                (|i: usize| self.loadings[i * m + source], |i: usize| j_rows[(i + 1) * k - m + source]);
            lower_by_rows(size)
                .for_each(|(i, j)| dispersion[at(i, j)] += gain(j) * f(i) + gain(i) * f(j) + f(i) * f(j));
        }
        for (s, side) in sides.iter().enumerate() {
            // Two rows of one laboratory have one v*.
            let first = if shares_effect(side.study, sides[0].study) { 0 } else { s };
            let fresh_effect = sides[first].effect.as_ref().map(|effect| effect.get(components, block));
            let fresh_error = side.error.get(components, block);
            for (i, &outcome) in outcomes.iter().enumerate() {
                let covariances = &self.covariances[(s * size + i) * partners..][..partners];
                let entry = |b: Cell, (error, own): (f64, f64)| {
                    let error = fresh_error * own + (error - own);
                    match fresh_effect.filter(|_| shares_effect(side.study, b.study)) {
                        Some(v) => error + v * given.psi[either(outcome, b.outcome)],
                        None => error,
                    }
                };
                for (t, other) in sides.iter().enumerate() {
                    for j in 0..=i {
                        let b = Cell { study: other.study, outcome: outcomes[j] };
                        let term = entry(b, covariances[values.len() + t * size + j]);
                        dispersion[at(i, j)] += term * (side.sign * other.sign);
                        cancelling[i] += if (s, i) == (t, j) { term } else { zero };
                    }
                }
                for ((b, &errors), h) in cells.clone().zip(covariances).zip(h.chunks_exact(size)) {
                    let term = entry(b, errors) * side.sign;
                    (0..size).for_each(|j| {
                        dispersion[either(i, j)] -= term * h[j] * if i == j { 2.0 } else { 1.0 }
                    });
                }
            }

            // h (M* − M) hᵀ, for a scale that multiplies `matrix` in the studies that it `acts_on`.
            let mut add_change = |change: Block, matrix: &[Block], acts_on: &dyn Fn(usize) -> bool| {
                if *change.lanes() == *zero.lanes() {
                    return;
                }
                rows.fill(zero);
                for (b, h) in cells.clone().zip(h.chunks_exact(size)).filter(|(b, _)| acts_on(b.study)) {
                    (0..size).for_each(|i| rows[i * p + b.outcome] += h[i]);
                }
                add_quadratic(matrix, change, rows, &mut product[..p], dispersion);
            };
            let change = fresh_error - Scale::error(components, side.study).get(components, block);
            add_change(change, &self.own[s], &|study| study == side.study);
            if let Some(fresh) = fresh_effect.filter(|_| first == s) {
                let change = fresh - Scale::effect(components, side.study).get(components, block);
                add_change(change, given.psi, &|study| shares_effect(study, side.study));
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
