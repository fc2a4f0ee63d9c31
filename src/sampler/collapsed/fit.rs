//! Fits the proposal to weighted draws: first each transform, then its mixture by expectation–maximisation.

use rand::Rng;

use super::fit_entries::fit_entries;
use super::proposal::{ModeProposal, Proposal};
use super::t_mixture::{MAX_COMPONENTS, TMixture, dof};
use super::weighted::{WeightedSample, Weights};
use crate::error::Result;
use crate::model::target::Space;
use crate::modes::Ellipse;
use crate::numeric::kernel::{Engine, Lanes, Number, Register, kernel};
use crate::numeric::lanes::{Block, LANES};
use crate::numeric::memory;
use crate::numeric::packed::{self, at, lower_by_rows};
use crate::numeric::real::Real;
use crate::numeric::symmetric::triangle;
use crate::progress::Watch;

/// The rounds of expectation–maximisation for a mixture.
const ROUNDS: usize = 6;

/// The effective draws below which a mode's proposal is left as it is.
fn least_draws(m: usize) -> f64 {
    20.0 + 2.0 * m.min(50) as f64
}

/// A mode's share of a draw from its logarithm, or 0 if that is negligible or NaN.
pub fn share(log: Block) -> Block {
    Block::splat(-10.0).if_below(log, log.exp(), Block::splat(0.0))
}

/// The proposal that fits the draws. Each draw is shared among the modes as `old` would have made it, and a mode's weight
/// is again the root of its mass.
pub fn refit<V: Lanes>(
    old: &Proposal,
    sample: &WeightedSample<V>,
    rng: &mut impl Rng,
    watch: &mut Watch,
) -> Result<Proposal> {
    let (weights, m, zero) = (sample.weights(), old.modes[0].mixture.dimension, Block::splat(0.0));
    let mut modes = Vec::new();
    for mode in &old.modes {
        let (mut own, mut theta) = (Weights(weights.0.clone()), vec![zero; m]);
        if old.modes.len() > 1 {
            for (weight, position) in own.0.iter_mut().zip(sample.positions.chunks_exact(m)) {
                let log_share =
                    mode.log_density(position, &mut theta) - old.log_density(position, &mut theta);
                *weight = *weight * share(log_share);
            }
        }
        let weight = own.total().max(f64::MIN_POSITIVE).sqrt();
        let mut factors = memory::filled(zero, sample.positions.len())?;
        for (factors, position) in factors.chunks_exact_mut(m).zip(sample.positions.chunks_exact(m)) {
            mode.transform.to_factors(position, factors);
        }
        let fitted = fit_mode(mode, factors, own.tempered(2.0 * least_draws(m)), rng, watch)?;
        modes.push(ModeProposal { weight, ..fitted.unwrap_or_else(|| mode.clone()) });
    }
    Ok(Proposal::new(modes))
}

/// `points` are the draws as factors in the basis of `old`.
fn fit_mode(
    old: &ModeProposal,
    mut points: Vec<Block>,
    mut weights: Weights,
    rng: &mut impl Rng,
    watch: &mut Watch,
) -> Result<Option<ModeProposal>> {
    let (mut transform, engine, m) = (old.transform.clone(), old.mixture.engine, old.mixture.dimension);
    for (factors, weight) in points.chunks_exact_mut(m).zip(&mut weights.0) {
        drop_unusable(transform.space, factors, weight);
    }
    let (draws, work) = (weights.effective_size(), LANES * points.len() * m);
    if draws < least_draws(m) {
        return Ok(None);
    }
    fit_entries(&mut transform.matrices[0], &points, &weights)?;
    for factors in points.chunks_exact_mut(m) {
        transform.factors_to_theta(factors);
    }

    let data =
        Data { engine, m, theta: &points, weights: &weights, draws_per_weight: draws / weights.total() };
    watch.work(work)?;
    let Some((outline, scatter)) = data.outline() else { return Ok(None) };
    let count = ((draws / (40 + 5 * m + m * m) as f64) as usize).min(MAX_COMPONENTS - 2);
    let mut components = vec![(1.0, outline.clone())];
    if count > 1 {
        let seed = |(block, lane): (usize, usize)| {
            let mut ellipse = outline.widened(0.8);
            for (centre, theta) in ellipse.centre.iter_mut().zip(&points[block * m..]) {
                *centre += 0.7 * (theta.lanes()[lane] - *centre);
            }
            (1.0, ellipse)
        };
        components = weights.pick(count, rng).into_iter().map(seed).collect();
        for _ in 0..ROUNDS {
            watch.work(work * count)?;
            components = data.improve(components, &scatter);
            if components.is_empty() {
                return Ok(None);
            }
        }
    }
    Ok(Some(ModeProposal::new(transform, outline, components)))
}

/// Gives no weight to the lanes whose factors failed or are absurd, and puts the identity there, so that no NaN enters a
/// sum.
fn drop_unusable(space: Space, factors: &mut [Block], weight: &mut Block) {
    let zero = Block::splat(0.0);
    let sizes = factors.iter().map(|entry| entry.abs()).chain(space.diagonal().map(|e| factors[e].recip()));
    *weight = sizes.fold(zero, |sum, size| sum + size).if_below(zero + 1e140, *weight, zero);
    factors.iter_mut().for_each(|entry| *entry = zero.if_below(*weight, *entry, zero));
    space.diagonal().for_each(|e| factors[e] = zero.if_below(*weight, factors[e], zero + 1.0));
}

/// Weighted draws in the coordinates of one transform.
struct Data<'a> {
    engine: Engine,
    m: usize,
    theta: &'a [Block],
    weights: &'a Weights,
    /// The effective draws that a unit of weight is worth.
    draws_per_weight: f64,
}

/// Weighted sums for one component, about its present centre.
struct Sums {
    weight: Block,
    /// The same with the factor (ν + m) / (ν + distance), by which a t discounts far draws.
    discounted: Block,
    first: Vec<Block>,
    second: Vec<Block>,
}

impl Data<'_> {
    /// One t for all the draws, and its packed scatter matrix.
    fn outline(&self) -> Option<(Ellipse, Vec<f64>)> {
        let m = self.m;
        // So wide a start discounts no draw, and the first round gives the plain moments.
        let diagonal: Vec<f64> = lower_by_rows(m).map(|(i, j)| if i == j { 1e300 } else { 0.0 }).collect();
        let mut fitted = (Ellipse::new(vec![0.0; m], &diagonal)?, diagonal);
        for _ in 0..3 {
            let sums = self.sums(&TMixture::new(self.engine, vec![(1.0, fitted.0.clone())])).pop()?;
            let (centre, mut scatter) = sums.moments(&fitted.0);
            shrink_correlations(m, &mut scatter, sums.weight.total() * self.draws_per_weight);
            fitted = (Ellipse::new(centre, &scatter)?, scatter);
        }
        Some(fitted)
    }

    /// One round of expectation–maximisation. Each scatter matrix is drawn towards `overall` as if by m + 3
    /// further draws, so that no component collapses on a few heavy ones.
    fn improve(&self, components: Vec<(f64, Ellipse)>, overall: &[f64]) -> Vec<(f64, Ellipse)> {
        let (mixture, total) = (TMixture::new(self.engine, components), self.weights.total());
        let prior_draws = (self.m + 3) as f64;
        let update = |(sums, old): (Sums, &Ellipse)| {
            let (centre, mut scatter) = sums.moments(old);
            let weight = sums.weight.total();
            let pull = prior_draws / (prior_draws + weight * self.draws_per_weight);
            scatter.iter_mut().zip(overall).for_each(|(own, overall)| *own += pull * (overall - *own));
            Ellipse::new(centre, &scatter).filter(|_| weight > 1e-3 * total).map(|new| (weight / total, new))
        };
        self.sums(&mixture).into_iter().zip(mixture.ellipses()).filter_map(update).collect()
    }

    fn sums(&self, mixture: &TMixture) -> Vec<Sums> {
        let (m, zero) = (self.m, Block::splat(0.0));
        let blank = |_| Sums {
            weight: zero,
            discounted: zero,
            first: vec![zero; m],
            second: vec![zero; triangle(m)],
        };
        let mut all: Vec<Sums> = mixture.ellipses().map(blank).collect();
        kernel!(self.engine, Block, |zero| {
            let mut offset = vec![zero; m];
            for (theta, &weight) in zero.view(self.theta).chunks_exact(m).zip(&self.weights.0) {
                if *weight.lanes() == [0.0; LANES] {
                    continue;
                }
                let terms = mixture.terms(m, theta, &mut offset);
                let weight = zero.load(weight) / terms.sum;
                for (k, (sums, ellipse)) in all.iter_mut().zip(mixture.ellipses()).enumerate() {
                    let share = weight * terms.relative[k];
                    let discounted = share * (dof(m) + m) as f64 / terms.spread[k];
                    sums.weight = (zero.load(sums.weight) + share).store();
                    sums.discounted = (zero.load(sums.discounted) + discounted).store();
                    let (root, first) = (discounted.sqrt(), zero.view_mut(&mut sums.first));
                    for e in 0..m {
                        offset[e] = (theta[e] - ellipse.centre[e]) * root;
                        first[e] += offset[e] * root;
                    }
                    packed::add_outer_product(m, &offset, zero.view_mut(&mut sums.second));
                }
            }
        });
        all
    }
}

impl Sums {
    /// The new centre and packed scatter. Dividing by the discounted weight has the same fixed point as the
    /// plain update and reaches it sooner (Kent, Tyler and Vardi 1994).
    fn moments(&self, old: &Ellipse) -> (Vec<f64>, Vec<f64>) {
        let weight = self.discounted.total();
        let shift: Vec<f64> = self.first.iter().map(|sum| sum.total() / weight).collect();
        let scatter = lower_by_rows(shift.len()).zip(&self.second);
        let scatter = scatter.map(|((i, j), sum)| sum.total() / weight - shift[i] * shift[j]).collect();
        (old.centre.iter().zip(&shift).map(|(centre, shift)| centre + shift).collect(), scatter)
    }
}

/// Shrinks the correlations by the share of their squares that noise from so few draws would explain.
fn shrink_correlations(m: usize, scatter: &mut [f64], draws: f64) {
    let pairs = lower_by_rows(m).filter(|(i, j)| i != j);
    let squared = |(i, j): (usize, usize)| {
        (scatter[at(i, j)] / scatter[at(i, i)]) * (scatter[at(i, j)] / scatter[at(j, j)])
    };
    let noise: f64 = pairs.clone().map(|pair| (1.0 - squared(pair)) * (1.0 - squared(pair)) / draws).sum();
    let keep = 1.0 - (noise / pairs.clone().map(squared).sum::<f64>()).min(1.0);
    pairs.for_each(|(i, j)| scatter[at(i, j)] *= keep);
}
