//! Fits the proposal to weighted draws: first each chart, then its mixture by expectation–maximisation.

use rand::Rng;

use super::chart::{Chart, Entry, Growth};
use super::cloud::{Cloud, Weights};
use super::mixture::{Ellipse, MAX_COMPONENTS, Mixture, dof};
use super::proposal::{Patch, Proposal};
use crate::error::Result;
use crate::numeric::dim::{Dim, Size, with_dim};
use crate::numeric::lanes::{LANES, Lanes};
use crate::numeric::memory;
use crate::numeric::packed::{self, at, lower_by_rows};
use crate::numeric::real::vectorized;
use crate::numeric::symmetric::{lower_by_columns, triangle};
use crate::sampler::watch::Watch;

/// The shares of a variance that may be proportional to a diagonal entry.
const SHARES: [f64; 5] = [0.0, 0.15, 0.4, 0.75, 1.0];

/// The rounds of expectation–maximisation for a mixture.
const ROUNDS: usize = 6;

/// The effective draws below which a patch is left as it is.
fn least_draws(m: usize) -> f64 {
    20.0 + 2.0 * m.min(50) as f64
}

/// The proposal that fits the draws. Each draw is shared among the patches as `old` would have made it.
///
/// A patch's weight is the root of its mass. Light modes are then offered often enough to be fitted well, and
/// to be left soon.
pub fn refit<V: Lanes>(
    old: &Proposal,
    cloud: &Cloud<V>,
    rng: &mut impl Rng,
    watch: &mut Watch,
) -> Result<Proposal> {
    let weights = cloud.weights();
    let m = cloud.psi.len() / weights.0.len();
    let mut patches = Vec::new();
    for patch in &old.patches {
        let (mut own, mut theta) = (Weights(weights.0.clone()), cloud.psi[..m].to_vec());
        if old.patches.len() > 1 {
            for (weight, psi) in own.0.iter_mut().zip(cloud.psi.chunks_exact(m)) {
                let log_share = patch.log_density(psi, &mut theta) - old.log_density(psi, &mut theta);
                *weight = weight.constant(-10.0).if_below(
                    log_share,
                    *weight * log_share.exp(),
                    weight.constant(0.0),
                );
            }
        }
        let weight = own.total().max(f64::MIN_POSITIVE).sqrt();
        let own = own.tempered(2.0 * least_draws(m));
        let fitted = fit_patch(patch.chart.clone(), cloud, own, rng, watch)?;
        patches.push(Patch { weight, ..fitted.unwrap_or_else(|| patch.clone()) });
    }
    Ok(Proposal::new(patches))
}

fn fit_patch<V: Lanes>(
    mut chart: Chart,
    cloud: &Cloud<V>,
    mut weights: Weights<V>,
    rng: &mut impl Rng,
    watch: &mut Watch,
) -> Result<Option<Patch>> {
    let (size, m) = (chart.size, triangle(chart.size.p));
    let mut points = memory::collect(cloud.psi.iter().copied())?;
    for ((l, psi), weight) in points.chunks_exact_mut(m).zip(cloud.psi.chunks_exact(m)).zip(&mut weights.0) {
        chart.factor_of_psi(psi, l);
        drop_unusable(size.p, l, weight);
    }
    let draws = weights.effective_size();
    if draws < least_draws(m) {
        return Ok(None);
    }
    fit_entries(&mut chart, &points, &weights)?;
    for l in points.chunks_exact_mut(m) {
        chart.theta_of_factor(l);
    }

    let total = weights.total();
    let data = Data { size, theta: &points, weights: &weights, draws_per_weight: draws / total };
    watch.work(cloud.len() * m * m)?;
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
            watch.work(cloud.len() * count * m * m)?;
            components = data.improve(components, &scatter);
            if components.is_empty() {
                return Ok(None);
            }
        }
    }
    Ok(Some(Patch::new(total, chart, outline, components)))
}

/// Gives no weight to the lanes whose factor failed or is absurd, and puts the identity there, so that no
/// NaN enters a sum.
fn drop_unusable<V: Lanes>(p: usize, l: &mut [V], weight: &mut V) {
    vectorized!(*weight, {
        let (zero, bound) = (weight.constant(0.0), weight.constant(1e140));
        let mut size = zero;
        for (e, entry) in l.iter().enumerate() {
            size += entry.abs() + if e < p { l[at(e, e)].recip() } else { zero };
        }
        *weight = size.if_below(bound, *weight, zero);
        for i in 0..p {
            for j in 0..i + 1 {
                l[at(i, j)] = zero.if_below(*weight, l[at(i, j)], zero + if i == j { 1.0 } else { 0.0 });
            }
        }
    });
}

/// Chooses how each entry of L scales with the diagonal, by the likelihood of a Laplace law for its θ.
fn fit_entries<V: Lanes>(chart: &mut Chart, factors: &[V], weights: &Weights<V>) -> Result<()> {
    /// A candidate for one diagonal entry.
    struct Candidate<V> {
        growth: Growth,
        /// 1 / √variance at each draw
        inverse_sd: Vec<V>,
        /// The mean of log √variance
        mean_log_sd: f64,
    }
    let (p, m, blocks, total) = (chart.size.p, chart.entries.len(), weights.0.len(), weights.total());
    let (weights, zero) = (&weights.0, weights.0[0].constant(0.0));
    if p == 1 {
        return Ok(());
    }
    vectorized!(zero, {
        let mut candidates: Vec<Candidate<V>> = Vec::new();
        for j in 0..p {
            let mut sum = zero;
            for b in 0..blocks {
                sum += weights[b] * factors[b * m + at(j, j)].ln();
            }
            for share in SHARES {
                let growth = Growth::new(share, libm::exp(2.0 * sum.total() / total));
                let (mut inverse_sd, mut sum) = (memory::filled(zero, blocks)?, zero);
                for b in 0..blocks {
                    inverse_sd[b] = growth.at(factors[b * m + at(j, j)]).sqrt().recip();
                    sum -= weights[b] * inverse_sd[b].ln();
                }
                candidates.push(Candidate { growth, inverse_sd, mean_log_sd: sum.total() / total });
            }
        }
        let of = |j: usize| &candidates[j * SHARES.len()..][..SHARES.len()];
        let mut eta = memory::filled(zero, p * blocks)?;
        for (i, j) in lower_by_columns(p).filter(|(i, j)| i != j) {
            let (earlier, rest) = eta.split_at_mut(i * blocks);
            for b in 0..blocks {
                rest[b] = factors[b * m + at(i, j)];
                for k in j + 1..i {
                    rest[b] -= factors[b * m + at(i, k)]
                        * earlier[k * blocks + b]
                        * chart.entries[at(k, j)].row.coupling;
                }
            }
            let mut best = (f64::INFINITY, &of(j)[0], &of(i)[0]);
            for column in of(j) {
                for row in of(i) {
                    let mut sum = zero;
                    for b in 0..blocks {
                        sum += weights[b] * rest[b].abs() * column.inverse_sd[b] * row.inverse_sd[b];
                    }
                    let score = libm::log(sum.total()) + column.mean_log_sd + row.mean_log_sd;
                    if score < best.0 {
                        best = (score, column, row);
                    }
                }
            }
            chart.entries[at(i, j)] = Entry { column: best.1.growth, row: best.2.growth };
            for b in 0..blocks {
                rest[b] = rest[b] * best.2.inverse_sd[b];
            }
        }
        Ok(())
    })
}

/// Weighted draws in the coordinates of one chart.
struct Data<'a, V> {
    size: Size,
    theta: &'a [V],
    weights: &'a Weights<V>,
    /// The effective draws that a unit of weight is worth.
    draws_per_weight: f64,
}

/// Weighted sums for one component, about its present centre.
struct Sums<V> {
    weight: V,
    /// The same with the factor (ν + m) / (ν + distance), by which a t discounts far draws.
    discounted: V,
    first: Vec<V>,
    second: Vec<V>,
}

impl<V: Lanes> Data<'_, V> {
    /// One t for all the draws, and its packed scatter matrix.
    fn outline(&self) -> Option<(Ellipse, Vec<f64>)> {
        let m = triangle(self.size.p);
        // So wide a start discounts no draw, and the first round gives the plain moments.
        let diagonal: Vec<f64> = lower_by_rows(m).map(|(i, j)| if i == j { 1e300 } else { 0.0 }).collect();
        let mut fitted = (Ellipse::new(vec![0.0; m], &diagonal)?, diagonal);
        for _ in 0..3 {
            let sums = self.sums(&Mixture::new(self.size, vec![(1.0, fitted.0.clone())])).pop()?;
            let (centre, mut scatter) = sums.moments(&fitted.0);
            shrink_correlations(m, &mut scatter, sums.weight.total() * self.draws_per_weight);
            fitted = (Ellipse::new(centre, &scatter)?, scatter);
        }
        Some(fitted)
    }

    /// One round of expectation–maximisation. Each scatter matrix is drawn towards `overall` as if by m + 3
    /// further draws, so that no component collapses on a few heavy ones.
    fn improve(&self, components: Vec<(f64, Ellipse)>, overall: &[f64]) -> Vec<(f64, Ellipse)> {
        let (mixture, total) = (Mixture::new(self.size, components), self.weights.total());
        let prior_draws = (triangle(self.size.p) + 3) as f64;
        let update = |(sums, old): (Sums<V>, &Ellipse)| {
            let (centre, mut scatter) = sums.moments(old);
            let weight = sums.weight.total();
            let pull = prior_draws / (prior_draws + weight * self.draws_per_weight);
            scatter.iter_mut().zip(overall).for_each(|(own, overall)| *own += pull * (overall - *own));
            Ellipse::new(centre, &scatter).filter(|_| weight > 1e-3 * total).map(|new| (weight / total, new))
        };
        self.sums(&mixture).into_iter().zip(mixture.ellipses()).filter_map(update).collect()
    }

    fn sums(&self, mixture: &Mixture) -> Vec<Sums<V>> {
        with_dim!(V, self.size, |dim| self.sums_in(dim, mixture))
    }

    #[inline(never)]
    fn sums_in(&self, dim: impl Dim, mixture: &Mixture) -> Vec<Sums<V>> {
        let (m, zero) = (dim.m(), self.theta[0].constant(0.0));
        let blank = |_| Sums {
            weight: zero,
            discounted: zero,
            first: vec![zero; m],
            second: vec![zero; triangle(m)],
        };
        let mut all: Vec<Sums<V>> = mixture.ellipses().map(blank).collect();
        vectorized!(zero, {
            let (m, mut offset) = (dim.m(), dim.triangle(zero));
            for (theta, &weight) in self.theta.chunks_exact(m).zip(&self.weights.0) {
                if *weight.lanes() == [0.0; LANES] {
                    continue;
                }
                let terms = mixture.terms(m, theta, &mut offset);
                let weight = weight / terms.sum;
                for (k, (sums, ellipse)) in all.iter_mut().zip(mixture.ellipses()).enumerate() {
                    let share = weight * terms.relative[k];
                    let discounted = share * (dof(m) + m) as f64 / terms.spread[k];
                    sums.weight += share;
                    sums.discounted += discounted;
                    let root = discounted.sqrt();
                    for e in 0..m {
                        offset[e] = (theta[e] - ellipse.centre[e]) * root;
                        sums.first[e] += offset[e] * root;
                    }
                    packed::add_outer_products::<V, 1>(m, &offset, &mut sums.second);
                }
            }
        });
        all
    }
}

impl<V: Lanes> Sums<V> {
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
