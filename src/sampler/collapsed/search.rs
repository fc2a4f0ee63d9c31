//! Finds the modes of the posterior at every scale, and covers each with a first patch.

use nalgebra::DMatrix;

use super::chart::{Chart, Diagonal};
use super::mixture::Ellipse;
use super::proposal::{Patch, Proposal};
use super::target::{Target, too_ill_conditioned};
use crate::error::Result;
use crate::model::gradient::PriorGradient;
use crate::numeric::lanes::{LANES, Lanes};
use crate::numeric::packed::{self, at, either, lower_by_rows, unpack_lower};
use crate::numeric::real::vectorized;
use crate::numeric::variates::Variates;
use crate::sampler::watch::Watch;

/// How many distinct modes are measured, and how many of them are kept.
const MAX_MEASURED: usize = 20;
const MAX_KEPT: usize = 8;

const MAX_CLIMBING_STEPS: usize = 200;

/// A point where a climb ended.
struct Mode {
    height: f64,
    /// The Cholesky factor of Ψ, and the K with K W Kᵀ = I; both packed.
    factor: Vec<f64>,
    whitener: Vec<f64>,
}

impl Mode {
    /// Ψ in every lane.
    fn psi<V: Lanes>(&self, target: &Target<V>) -> Vec<V> {
        let mut psi = target.zeros();
        square_factor(target.size.p, &target.block_of(&self.factor), &mut psi);
        psi
    }
}

/// A first proposal. `start` is the caller's packed Ψ, if there is one.
pub fn cover_modes<V: Lanes>(
    target: &mut Target<V>,
    start: Option<&[f64]>,
    variates: &mut Variates<V>,
    watch: &mut Watch,
) -> Result<Proposal> {
    let mut modes = Vec::new();
    for factors in starting_factors(target, start, variates) {
        modes.extend(climb(target, factors, watch)?);
    }
    modes.sort_by(|a, b| b.height.total_cmp(&a.height));

    let mut patches: Vec<(f64, Patch)> = Vec::new();
    for mode in &modes {
        if patches.len() < MAX_MEASURED && !patches.iter().any(|(_, patch)| covers(patch, mode, target)) {
            patches.extend(measure(target, mode, watch)?);
        }
    }
    patches.sort_by(|a, b| b.0.total_cmp(&a.0));
    let heaviest = patches.first().ok_or_else(too_ill_conditioned)?.0;
    // The masses are rough. And a chain that the caller starts in a negligible mode needs a patch to leave it.
    if start.is_none() {
        patches.retain(|(log_mass, _)| *log_mass > heaviest - (12.0 + target.m() as f64 / 2.0));
        patches.truncate(MAX_KEPT);
    }
    let weigh = |(log_mass, patch)| Patch { weight: libm::exp((log_mass - heaviest) / 2.0), ..patch };
    Ok(Proposal::new(patches.into_iter().map(weigh).collect()))
}

/// For each outcome, the logs of its least and its greatest uncertainty.
fn log_sd_ranges<V: Lanes>(target: &Target<V>) -> impl Iterator<Item = (f64, f64)> {
    (0..target.size.p).map(|j| {
        let variances = target.model.posterior().studies.outcome(j).map(|(_, u)| u);
        let (least, most) = variances.fold((f64::INFINITY, 0.0f64), |(a, b), u| (a.min(u), b.max(u)));
        (libm::log(least) / 2.0, libm::log(most) / 2.0)
    })
}

/// The log of the greatest ratio between two uncertainties of one outcome.
pub fn log_sd_span<V: Lanes>(target: &Target<V>) -> f64 {
    log_sd_ranges(target).map(|(least, most)| most - least).fold(0.0, f64::max)
}

/// Blocks of Cholesky factors, from below the least uncertainty to above the spread of the values.
///
/// In the first block all outcomes are uncorrelated and at the same point of their range. Further modes come
/// from far-apart uncertainties, and from missing outcomes, which leave the sign of a correlation open. For
/// those there are further blocks, with scales and strong correlations at random, and twice as many that
/// [explain some of the studies](explaining_factors).
fn starting_factors<V: Lanes>(
    target: &Target<V>,
    start: Option<&[f64]>,
    variates: &mut Variates<V>,
) -> Vec<Vec<V>> {
    let (p, studies) = (target.size.p, &target.model.posterior().studies);
    let (floor, span): (Vec<f64>, _) =
        (log_sd_ranges(target).map(|(least, _)| least).collect(), log_sd_span(target));
    let incomplete = studies.missing.iter().any(|&missing| missing != 0);
    let extra = if incomplete { p } else { ((span / 3.0) as usize).min(p) }.min(8);
    let mut blocks = vec![target.zeros(); 1 + extra];
    for (block, factors) in blocks.iter_mut().enumerate() {
        let ladder = (variates.uniform() + target.zero.with_lanes(|lane| lane as f64)) * (1.0 / LANES as f64);
        for (j, &least) in floor.iter().enumerate() {
            let position = if block % 2 == 0 { ladder } else { variates.uniform() };
            // In working units the spread of the values is at most 1.
            factors[at(j, j)] = (position * (2.0 - least) + (least - 1.0)).exp();
            for k in (0..j).filter(|_| block > 0) {
                factors[at(j, k)] = factors[at(j, j)] * variates.normal() * (3.0 / (k + 1) as f64);
            }
        }
    }
    blocks.extend((0..2 * extra).map(|_| explaining_factors(target, &floor, variates)));
    if let Some(psi) = start {
        let mut factors = target.block_of(psi);
        packed::cholesky(p, &mut factors);
        blocks.push(factors);
    }
    blocks
}

/// The factors of matrices that are as small as the least uncertainties, `log_floor`, but for the directions in which
/// a few studies lie from the weighted mean. Each set of studies that Ψ may explain can have a mode of its own.
fn explaining_factors<V: Lanes>(target: &Target<V>, log_floor: &[f64], variates: &mut Variates<V>) -> Vec<V> {
    let (p, studies, zero) = (target.size.p, &target.model.posterior().studies, target.zero);
    let mean = |j: usize| {
        let least = libm::exp(2.0 * log_floor[j]);
        let (sum, weight) =
            studies.outcome(j).fold((0.0, 0.0), |(a, b), (x, u)| (a + x * (least / u), b + least / u));
        sum / weight
    };
    let (mean, mut psi): (Vec<f64>, _) = ((0..p).map(mean).collect(), target.zeros());
    let share = variates.uniform() * (2.0 * p as f64 / studies.n as f64).min(1.0);
    for (x, &missing) in studies.values.chunks_exact(p).zip(&studies.missing) {
        let offset = |j: usize| if missing >> j & 1 == 1 { 0.0 } else { x[j] - mean[j] };
        let weight = variates.uniform().if_below(share, zero + 1.0 / studies.n as f64, zero);
        for (entry, (i, j)) in psi.iter_mut().zip(lower_by_rows(p)) {
            *entry += weight * (offset(i) * offset(j));
        }
    }
    for j in 0..p {
        // The factor keeps the matrix positive definite in spite of rounding.
        psi[at(j, j)] = psi[at(j, j)] * (1.0 + 1e-12) + libm::exp(2.0 * log_floor[j]);
    }
    packed::cholesky(p, &mut psi);
    psi
}

/// Climbs from each lane's Cholesky factor L to a mode of the density of (log Lⱼⱼ, Lᵢⱼ / Lⱼⱼ).
///
/// Each step is L ← L E for a triangle E near the identity, so it is measured against the present Ψ and
/// no scale is special. The entries of E follow only the sign of the gradient, with a length that grows
/// while the sign holds (resilient propagation), which crosses wide plateaus and needs no line search.
fn climb<V: Lanes>(target: &mut Target<V>, mut l: Vec<V>, watch: &mut Watch) -> Result<Vec<Mode>> {
    let (p, zero) = (target.size.p, target.zero);
    let kind = if p <= 8 { PriorGradient::Exact } else { PriorGradient::StandIn };
    let (mut points, mut gradient, mut change) = (target.points(), target.zeros(), target.zeros());
    let (mut last_l, mut last_slope, mut slope) = (l.clone(), target.zeros(), target.zeros());
    let first_length = |(i, j)| zero.constant(if i == j { 0.4 } else { 0.2 / p as f64 });
    let mut length: Vec<V> = lower_by_rows(p).map(first_length).collect();
    for step in 0..MAX_CLIMBING_STEPS {
        watch.work(target.gradient_work(kind))?;
        square_factor(p, &l, &mut points.psi);
        target.gradient(kind, &mut points, &mut gradient);
        let gain = vectorized!(zero, {
            slope_in_own_frame(p, &l, &gradient, &mut slope);
            let mut gain = zero;
            for e in 0..l.len() {
                gain += slope[e].abs() * length[e];
            }
            // A lane that has left double precision goes back and takes shorter steps.
            let finite = zero.constant(f64::INFINITY);
            for e in 0..l.len() {
                let agreement = gain.if_below(finite, slope[e] * last_slope[e], zero - 1.0);
                let grown = zero.if_below(agreement, length[e] * 1.3, length[e]).min(zero + 1.0);
                length[e] = agreement.if_below(zero, length[e] * 0.5, grown);
                last_l[e] = gain.if_below(finite, l[e], last_l[e]);
                slope[e] = gain.if_below(finite, slope[e], last_slope[e]);
                change[e] = slope[e].if_below(zero, -length[e], length[e]);
                last_slope[e] = slope[e];
            }
            for j in 0..p {
                change[at(j, j)] = change[at(j, j)].exp();
                for i in j..p {
                    l[at(i, j)] = zero;
                    for k in j..i + 1 {
                        l[at(i, j)] += last_l[at(i, k)] * change[at(k, j)];
                    }
                }
            }
            gain
        });
        if step >= 4 && !gain.lanes().iter().any(|&gain| gain > 0.01 * p as f64) {
            break;
        }
    }
    square_factor(p, &last_l, &mut points.psi);
    target.evaluate(&mut points);
    let mode = |lane: usize| {
        let of_lane = |block: &[V]| block.iter().map(|entry| entry.lanes()[lane]).collect::<Vec<f64>>();
        let factor = of_lane(&last_l);
        let log_jacobian: f64 = (0..p).map(|j| log_jacobian_power(p, j) * libm::log(factor[at(j, j)])).sum();
        let height = points.log_density.lanes()[lane] + log_jacobian;
        Mode { height, factor, whitener: of_lane(&points.pooled.whitener) }
    };
    Ok((0..LANES).map(mode).filter(|mode| mode.height.is_finite()).collect())
}

/// The power of Lⱼⱼ in the Jacobian of the coordinates that [`climb`] takes the mode in.
#[inline(always)]
fn log_jacobian_power(p: usize, j: usize) -> f64 {
    2.0 * (p - j) as f64
}

/// psi = L Lᵀ
fn square_factor<V: Lanes>(p: usize, l: &[V], psi: &mut [V]) {
    vectorized!(l[0], {
        for i in 0..p {
            for j in 0..i + 1 {
                psi[at(i, j)] = packed::dot(j + 1, &l[at(i, 0)..], &l[at(j, 0)..]);
            }
        }
    });
}

/// The gradient with respect to E at the identity: the lower triangle of 2 Lᵀ G L, and the Jacobian's part.
#[inline(always)]
fn slope_in_own_frame<V: Lanes>(p: usize, l: &[V], gradient: &[V], slope: &mut [V]) {
    let zero = l[0].constant(0.0);
    slope.fill(zero);
    for j in 0..p {
        slope[at(j, j)] = zero + log_jacobian_power(p, j);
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

/// Whether a mode lies in the bulk of a patch.
fn covers<V: Lanes>(patch: &Patch, mode: &Mode, target: &Target<V>) -> bool {
    let (m, mut theta) = (target.m(), target.zeros());
    patch.chart.to_theta(&mode.psi(target), &mut theta);
    patch.outline.distance(m, &theta, &mut target.zeros()).lanes()[0] < (2 * m + 2) as f64
}

/// A patch around a mode, and the log of the posterior mass there, roughly.
fn measure<V: Lanes>(target: &mut Target<V>, mode: &Mode, watch: &mut Watch) -> Result<Option<(f64, Patch)>> {
    let Some(chart) = chart_at(target, mode) else { return Ok(None) };
    let (m, zero) = (target.m(), target.zero);
    let (mut theta, mut points) = (target.zeros(), target.points());
    let mut log_density = |coordinate: usize, offsets: V| {
        watch.work(target.density_work())?;
        theta.fill(zero);
        theta[coordinate] = offsets;
        let log_jacobian = chart.to_psi(&theta, &mut points.psi);
        target.evaluate(&mut points);
        Ok(points.log_density + log_jacobian)
    };
    let peak = log_density(0, zero)?.lanes()[0];
    let (mut centre, mut scatter) = (vec![0.0; m], vec![0.0; at(m, 0)]);
    for e in 0..m {
        let [below, above] = reach(zero, |offsets| Ok(-log_density(e, offsets)? + peak))?;
        // A normal density falls by 1 at √2 standard deviations.
        (centre[e], scatter[at(e, e)]) = ((above - below) / 2.0, (above + below) * (above + below) / 8.0);
    }
    Ok(Ellipse::new(centre, &scatter).filter(|_| peak.is_finite()).map(|outline| {
        (peak + outline.log_volume(), Patch::new(1.0, chart, outline.clone(), vec![(1.0, outline)]))
    }))
}

/// The chart whose basis turns the mode into I and W into a diagonal, largest first. The directions that most
/// studies determine come first, so the others are regressed on them, and the coordinates are nearly
/// uncorrelated.
fn chart_at<V: Lanes>(target: &mut Target<V>, mode: &Mode) -> Option<Chart> {
    let p = target.size.p;
    let factor = unpack_lower(p, |e| mode.factor[e]);
    let root = factor.solve_lower_triangular(&unpack_lower(p, |e| mode.whitener[e]).transpose())?;
    let inverse_precision =
        Some(&root * root.transpose()).filter(|matrix| matrix.iter().all(|x| x.is_finite()))?;
    let eigen = inverse_precision.try_symmetric_eigen(f64::EPSILON, 10_000)?;
    let mut order: Vec<usize> = (0..p).collect();
    order.sort_by(|&a, &b| eigen.eigenvalues[a].total_cmp(&eigen.eigenvalues[b]));
    let rotation = DMatrix::from_fn(p, p, |i, j| eigen.eigenvectors[(i, order[j])]);

    // Along a column t of the basis, tᵀ Aᵢ t is the share of study i's variance that is dark.
    let (mut points, basis, zero) = (target.points(), &factor * &rotation, target.zero);
    points.psi = mode.psi(target);
    target.evaluate(&mut points);
    let diagonal = |t: nalgebra::DVectorView<f64>| {
        let (t, mut weighted) = (target.block_of(t.as_slice()), vec![zero; p]);
        let (mut sum, mut squares) = (0.0, 0.0);
        vectorized!(zero, {
            for a in target.precisions() {
                packed::symmetric_times(p, a, &t, &mut weighted);
                let share = packed::dot(p, &t, &weighted).lanes()[0].clamp(1e-100, 1.0);
                (sum, squares) = (sum + share, squares + share * share);
            }
        });
        Diagonal::new(sum, squares)
    };
    Some(Chart::new(target.size, &factor, &rotation, basis.column_iter().map(diagonal).collect()))
}

/// How far below and above 0 a function first rises to 1, whatever the scale; NaN counts as having risen.
/// Half of the lanes probe each side, at distances that grow fourfold.
fn reach<V: Lanes>(zero: V, mut rise: impl FnMut(V) -> Result<V>) -> Result<[f64; 2]> {
    const PROBES: usize = LANES / 2;
    const GROWTH: [f64; PROBES] = [1.0, 4.0, 16.0, 64.0];
    // For each side: the nearest probe, the farthest point known to be low with its rise, and the answer.
    let mut sides = [(0.1, (0.0, 0.0), None); 2];
    for _ in 0..60 {
        let sign = |lane: usize| if lane < PROBES { -1.0 } else { 1.0 };
        let rises =
            rise(zero.with_lanes(|lane| sign(lane) * sides[lane / PROBES].0 * GROWTH[lane % PROBES]))?;
        for ((nearest, low, found), rises) in sides.iter_mut().zip(rises.lanes().chunks_exact(PROBES)) {
            if found.is_some() {
                continue;
            }
            let lows = rises.iter().take_while(|&&rise| rise < 1.0).count();
            if lows > 0 {
                *low = (*nearest * GROWTH[lows - 1], rises[lows - 1].max(0.0).sqrt());
            }
            if lows == PROBES {
                *nearest *= 4.0 * GROWTH[PROBES - 1];
            } else if low.0 == 0.0 {
                *nearest /= GROWTH[PROBES - 1];
            } else {
                // The root of the rise is linear for a normal density. Beyond, it can be far steeper.
                let share = ((1.0 - low.1) / (rises[lows].sqrt() - low.1)).max(0.1);
                *found = Some(low.0 + share * (*nearest * GROWTH[lows] - low.0));
            }
        }
        if let [(_, _, Some(below)), (_, _, Some(above))] = sides {
            return Ok([below, above]);
        }
    }
    Ok([f64::NAN; 2])
}
