//! Matches cheaper functions to the log density of an unstructured Ψ, at one point Ψ₀: the likenesses of `surrogate.rs`, and a
//! stand-in for the prior alone.
//!
//! Beyond the likelihood of the studies, the log density holds T(Ψ) = ½ logdet F + (power − ½) logdet W, where the power is
//! the prior's. If all Uᵢ equal Ū, that is −c logdet(Ψ + Ū) plus a constant, with c = p / 2 + power. Otherwise there is one Ū
//! that gives the same gradient G at a chosen Ψ₀:
//!
//! ```text
//! Ū = −c G⁻¹ − Ψ₀
//! ```
//!
//! That stand-in steers trajectories only. They are accepted by the exact density.

use nalgebra::DMatrix;

use super::density::LogPrior;
use super::kernels::{Coefficients, Information};
use super::surrogate::{InverseWishart, Mean, Surrogate};
use super::target::{Gradient, Points, Target};
use crate::error::Result;
use crate::numeric::kernel::Lanes;
use crate::numeric::lanes::{Block, LANES};
use crate::numeric::memory;
use crate::numeric::packed::{self, either, lower_by_rows};

use crate::numeric::symmetric::positive_part;
use crate::progress::Watch;

/// The relative change of Ā over which the surrogate's curvature is taken.
const STEP: f64 = 1e-6;

/// The symmetric matrix in one lane.
fn matrix_in<V: Lanes>(lane: usize, p: usize, entries: &[V]) -> DMatrix<f64> {
    DMatrix::from_fn(p, p, |i, j| entries[either(i, j)].block().lanes()[lane])
}

/// The derivatives with respect to the packed entries, from the symmetric M with d f = tr(M dĀ).
fn by_entry(matrix: DMatrix<f64>) -> Vec<f64> {
    lower_by_rows(matrix.nrows()).map(|(i, j)| matrix[(i, j)] * if i == j { 1.0 } else { 2.0 }).collect()
}

impl<V: Lanes> Target<V> {
    /// The stand-in that matches at the position in the first lane of `points`, whose rest is used up. `None` if the target has
    /// none, or if Ψ + Ū would not be positive definite everywhere.
    pub fn matched(&mut self, points: &mut Points<V>) -> Option<Surrogate> {
        let (data, p) = (self.model.data(), self.model.outcomes());
        let LogPrior::Objective { form: Information::Unstructured { kappa }, power } =
            self.model.posterior().prior
        else {
            return None;
        };
        if !self.has_exact_gradient() || self.has_latent_scales() {
            return None;
        }
        let mut gradient = vec![V::splat(0.0); points.position.len()];
        self.pooling.pool(data, &points.position, &[], &mut points.pooled);
        self.pooling.add_information_gradient(data, kappa, power - 0.5, &points.pooled, &mut gradient);

        let matrix = |entries: &[V]| matrix_in(0, p, entries);
        let power = p as f64 / 2.0 + power;
        // The factor keeps a Ū that is negligible beside Ψ₀ from being indefinite by rounding.
        let offset = (-matrix(&gradient)).cholesky()?.inverse() * (1.001 * power) - matrix(&points.position);
        offset.clone().cholesky().map(|_| Surrogate {
            order: p,
            offset: packed::pack(&offset),
            power,
            ..Surrogate::default()
        })
    }

    /// The inverse Wishart law that has the exact gradient at the position in the first lane of `points`, whose rest is used up.
    /// `None` unless the position is Ψ and all there is to the posterior.
    ///
    /// It has as many studies of the precision Ā as give W.
    pub fn inverse_wishart(&mut self, points: &mut Points<V>, mean: Mean) -> Option<InverseWishart> {
        let (data, p, zero) = (self.model.data(), self.model.outcomes(), V::splat(0.0));
        let LogPrior::Objective { form: Information::Unstructured { .. }, power } =
            self.model.posterior().prior
        else {
            return None;
        };
        if self.has_latent_scales() {
            return None;
        }
        let (psi, mut gradient) = (matrix_in(0, p, &points.position), points.position.clone());
        self.pooling.pool(data, &points.position, &[], &mut points.pooled);
        let [w, weighted] = [(2.0, 0.0), (0.0, 1.0)].map(|(likelihood, consensus)| {
            let of = Coefficients { likelihood, misfit: zero, pooled: 0.0, consensus };
            self.pooling.gradient(data, &[], &points.pooled, of, &mut gradient);
            -matrix_in(0, p, &gradient)
        });
        let mean = if mean == Mean::Weighted { weighted } else { &w / data.studies.n as f64 };
        let offset = positive_part(&(mean.cholesky()?.inverse() - &psi), &psi)?;
        let (total, terms) = (psi + &offset, data.design.width() as f64);
        let power = ((&w * &total).trace() / p as f64 + (p + 1) as f64) / 2.0 + (power - 0.5) * terms;

        self.gradient(Gradient::Exact, points, &mut gradient);
        let scatter = (&total * matrix_in(0, p, &gradient) * &total + total * power) * 2.0;
        scatter.iter().all(|entry| entry.is_finite()).then_some(InverseWishart { offset, power, scatter })
    }

    /// The surrogate about that law and that position. Its curvature is that of [`Gradient::StandIn`], by differences.
    pub fn surrogate(&mut self, points: &mut Points<V>, watch: &mut Watch) -> Result<Option<Surrogate>> {
        let Some(InverseWishart { offset, power, scatter }) = self.inverse_wishart(points, Mean::Plain)
        else {
            return Ok(None);
        };
        let (p, m) = (self.model.outcomes(), points.position.len());
        let total = matrix_in(0, p, &points.position) + &offset;
        let Some(centre) = total.cholesky().map(|total| total.inverse()) else { return Ok(None) };

        // No change at all comes first, and then one of each entry.
        let step = |(i, j): (usize, usize)| ((i, j), STEP * (centre[(i, i)] * centre[(j, j)]).sqrt());
        let changes: Vec<_> = [((0, 0), 0.0)].into_iter().chain(lower_by_rows(p).map(step)).collect();
        let (mut slopes, mut gradient) = (memory::with_capacity(m * (m + LANES))?, points.position.clone());
        for changes in changes.chunks(LANES) {
            watch.work(self.gradient_work(Gradient::StandIn))?;
            let changed = |&((i, j), step): &((usize, usize), f64)| {
                let mut inverse = centre.clone();
                inverse[(i, j)] += step;
                inverse.cholesky().map(|inverse| inverse.inverse())
            };
            let Some(totals) = changes.iter().map(changed).collect::<Option<Vec<_>>>() else {
                return Ok(None);
            };
            for (entry, place) in points.position.iter_mut().zip(lower_by_rows(p)) {
                *entry =
                    V::from_block(Block::from_fn(|lane| totals[lane % totals.len()][place] - offset[place]));
            }
            self.gradient(Gradient::StandIn, points, &mut gradient);
            for (lane, total) in totals.iter().enumerate() {
                slopes.extend(by_entry(-(total * matrix_in(lane, p, &gradient) * total + total * power)));
            }
        }
        let rate = |e: usize, f: usize| (slopes[(e + 1) * m + f] - slopes[f]) / changes[e + 1].1;
        Ok(Some(Surrogate {
            order: p,
            offset: packed::pack(&offset),
            power,
            centre: packed::pack(&centre),
            slope: by_entry(scatter * -0.5),
            curvature: memory::collect((0..m * m).map(|k| rate(k / m, k % m).midpoint(rate(k % m, k / m))))?,
        }))
    }

    /// Gives a surrogate the exact gradient on average over some blocks of draws, in the place of that at one point. In many
    /// dimensions the terms beyond its own have a mean slope there. It uses up `points`.
    pub fn level(
        &mut self,
        surrogate: &mut Surrogate,
        draws: &[V],
        points: &mut Points<V>,
        watch: &mut Watch,
    ) -> Result<()> {
        let (p, m) = (surrogate.order, points.position.len());
        let (mut exact, mut own, mut sum) = (draws[..m].to_vec(), draws[..m].to_vec(), DMatrix::zeros(p, p));
        let offset = DMatrix::from_fn(p, p, |i, j| surrogate.offset[either(i, j)]);
        for psi in draws.chunks_exact(m) {
            watch.work(self.gradient_work(Gradient::Exact))?;
            points.position.copy_from_slice(psi);
            self.gradient(Gradient::Exact, points, &mut exact);
            self.gradient(Gradient::Surrogate(surrogate), points, &mut own);
            for lane in 0..LANES {
                let total = matrix_in(lane, p, psi) + &offset;
                sum += &total * (matrix_in(lane, p, &own) - matrix_in(lane, p, &exact)) * &total;
            }
        }
        let changes = by_entry(sum / (LANES * draws.len() / m) as f64);
        if changes.iter().all(|change| change.is_finite()) {
            surrogate.slope.iter_mut().zip(changes).for_each(|(slope, change)| *slope += change);
        }
        Ok(())
    }
}
