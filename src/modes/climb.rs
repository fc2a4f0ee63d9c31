//! Climbs to the modes of a target, from eight starts at a time.

use crate::error::Result;
use crate::model::target::{Space, Target};
use crate::numeric::kernel::{Lanes, Number};
use crate::numeric::lanes::{Block, LANES};
use crate::numeric::packed::{self, at, either, lower_by_rows};
use crate::numeric::real::Real;
use crate::progress::Watch;

const MAX_STEPS: usize = 200;

/// A factor on the density: a power of Σ wⱼ dⱼ over the first diagonal entries d of a position, which are the τⱼ². With the
/// power 1 the density becomes the integrand of their means. Without weights it is 1.
#[derive(Default)]
pub struct Tilt {
    pub weights: Vec<f64>,
    pub power: f64,
}

impl Tilt {
    fn sum<V: Lanes>(&self, space: Space, position: &[V]) -> Block {
        let terms = space.diagonal().zip(&self.weights).map(|(e, &weight)| position[e].block() * weight);
        terms.reduce(|sum, term| sum + term).unwrap_or(Block::splat(1.0))
    }

    pub fn log_factor<V: Lanes>(&self, space: Space, position: &[V]) -> Block {
        self.sum(space, position).ln() * self.power
    }
}

/// A point where a climb ended.
#[derive(Clone)]
pub struct Summit {
    /// It is not finite if the climb failed.
    pub height: f64,
    /// The Cholesky factor of each matrix of the position, packed.
    pub factors: Vec<f64>,
}

impl Summit {
    /// Its position in every lane.
    pub fn position<V: Number>(&self, space: Space) -> Vec<V> {
        let factors: Vec<V> = self.factors.iter().copied().map(V::splat).collect();
        let mut position = factors.clone();
        square_each(space, &factors, &mut position);
        position
    }
}

/// Climbs from each lane's position to a mode of the density of (log Lⱼⱼ, Lᵢⱼ / Lⱼⱼ), where L is the Cholesky factor of
/// each of its matrices.
///
/// Each step is L ← L E for a triangle E near the identity, so it is measured against the present matrix and no scale is
/// special. The entries of E follow only the sign of the gradient, with a length that grows while the sign holds
/// (resilient propagation, Riedmiller and Braun 1993), which crosses wide plateaus and needs no line search.
pub fn climb<V: Lanes>(
    target: &mut Target<V>,
    start: Vec<V>,
    tilt: &Tilt,
    watch: &mut Watch,
) -> Result<Vec<Summit>> {
    let (space, zero, mut l) = (target.space(), V::splat(0.0), start);
    let (p, len) = (space.order, space.matrix_len());
    l.chunks_mut(len).for_each(|matrix| packed::cholesky(p, matrix));
    let kind = target.usual_gradient();
    let (mut points, mut last_l) = (target.points()?, l.clone());
    let [mut gradient, mut change, mut slope, mut last_slope] = [(); 4].map(|()| vec![zero; l.len()]);
    let first_length = |(i, j)| V::splat(if i == j { 0.4 } else { 0.2 / p as f64 });
    let mut length: Vec<V> = lower_by_rows(p).cycle().take(l.len()).map(first_length).collect();
    for step in 0..MAX_STEPS {
        watch.work(target.gradient_work(kind))?;
        square_each(space, &l, &mut points.position);
        target.gradient(kind, &mut points, &mut gradient);
        let per_sum = V::from_block(tilt.sum(space, &points.position).recip() * tilt.power);
        space.diagonal().zip(&tilt.weights).for_each(|(e, &weight)| gradient[e] += per_sum * weight);
        for ((l, gradient), slope) in l.chunks(len).zip(gradient.chunks(len)).zip(slope.chunks_mut(len)) {
            slope_in_own_frame(p, l, gradient, slope);
        }
        let gain = slope.iter().zip(&length).fold(zero, |gain, (slope, &length)| gain + slope.abs() * length);
        // A lane that has left the range of its numbers goes back and takes shorter steps.
        let if_finite = |then: V, otherwise: V| gain.if_below(V::splat(f64::INFINITY), then, otherwise);
        for e in 0..l.len() {
            let agreement = if_finite(slope[e] * last_slope[e], zero - 1.0);
            let grown = zero.if_below(agreement, length[e] * 1.3, length[e]).min(zero + 1.0);
            length[e] = agreement.if_below(zero, length[e] * 0.5, grown);
            (last_l[e], last_slope[e]) = (if_finite(l[e], last_l[e]), if_finite(slope[e], last_slope[e]));
            change[e] = last_slope[e].if_below(zero, -length[e], length[e]);
        }
        space.diagonal().for_each(|e| change[e] = change[e].exp());
        for ((l, last), change) in l.chunks_mut(len).zip(last_l.chunks(len)).zip(change.chunks(len)) {
            for (i, j) in lower_by_rows(p) {
                l[at(i, j)] = (j..=i).fold(zero, |sum, k| sum + last[at(i, k)] * change[at(k, j)]);
            }
        }
        if step >= 4 && !gain.block().lanes().iter().any(|&gain| gain > 0.01 * (p * space.count) as f64) {
            break;
        }
    }
    square_each(space, &last_l, &mut points.position);
    target.evaluate(&mut points);
    let heights = points.log_density + tilt.log_factor(space, &points.position);
    let summit = |lane: usize| {
        let factors: Vec<f64> = last_l.iter().map(|entry| entry.block().lanes()[lane]).collect();
        let log_jacobian =
            space.diagonal().enumerate().map(|(j, e)| jacobian_power(p, j % p) * libm::log(factors[e]));
        Summit { height: heights.lanes()[lane] + log_jacobian.sum::<f64>(), factors }
    };
    Ok((0..LANES).map(summit).collect())
}

/// The power of Lⱼⱼ in the Jacobian of the coordinates that [`climb`] takes the mode in.
fn jacobian_power(p: usize, j: usize) -> f64 {
    2.0 * (p - j) as f64
}

/// The positions at which [`climb`] ends.
pub fn ascend<V: Lanes>(target: &mut Target<V>, start: Vec<V>, watch: &mut Watch) -> Result<Vec<V>> {
    let (mut position, summits) = (start.clone(), climb(target, start, &Tilt::default(), watch)?);
    let entry = |e: usize| V::from_block(Block::from_fn(|lane| summits[lane].factors[e]));
    let factors: Vec<V> = (0..position.len()).map(entry).collect();
    square_each(target.space(), &factors, &mut position);
    Ok(position)
}

fn square_each<V: Number>(space: Space, factors: &[V], position: &mut [V]) {
    for (factor, matrix) in factors.chunks(space.matrix_len()).zip(position.chunks_mut(space.matrix_len())) {
        packed::square(space.order, factor, matrix);
    }
}

/// The gradient with respect to E at the identity: the lower triangle of 2 Lᵀ G L, and the Jacobian's part.
fn slope_in_own_frame<V: Number>(p: usize, l: &[V], gradient: &[V], slope: &mut [V]) {
    let zero = l[0].constant(0.0);
    slope.fill(zero);
    for j in 0..p {
        slope[at(j, j)] = zero + jacobian_power(p, j);
        for k in j..p {
            let mut sum = zero;
            for r in j..p {
                sum += gradient[either(k, r)] * l[at(r, j)];
            }
            for i in j..k + 1 {
                slope[at(i, j)] += l[at(k, i)] * sum * 2.0;
            }
        }
    }
}
