//! Where a search for the modes of the posterior should start: at every scale that the data suggest.

use super::data::Studies;
use super::density::{LogPrior, Posterior};
use crate::numeric::kernel::Number;
use crate::numeric::lanes::{Block, LANES};
use crate::numeric::packed::{self, at, lower_by_rows};
use crate::numeric::real::Real;
use crate::numeric::symmetric::triangle;
use crate::numeric::variates::Variates;

/// For each outcome, the logs of its least and its greatest uncertainty that is not zero. The scale of a proper prior
/// counts as one more uncertainty.
pub fn log_sd_ranges(posterior: &Posterior) -> impl Iterator<Item = (f64, f64)> {
    (0..posterior.data.p).map(move |j| {
        let of_prior = match &posterior.prior {
            LogPrior::Proper(prior) => Some(prior.scales[j] * prior.scales[j]),
            LogPrior::Objective { .. } => None,
        };
        let variances =
            posterior.data.studies.outcome(j).map(|(_, u)| u).filter(|&u| u > 0.0).chain(of_prior);
        let (least, most) = variances.fold((f64::INFINITY, 0.0f64), |(a, b), u| (a.min(u), b.max(u)));
        (libm::log(least) / 2.0, libm::log(most) / 2.0)
    })
}

/// The log of the greatest ratio between two uncertainties of one outcome.
pub fn log_sd_span(posterior: &Posterior) -> f64 {
    log_sd_ranges(posterior).map(|(least, most)| most - least).fold(0.0, f64::max)
}

/// Blocks of packed matrices Ψ, from below the least uncertainty to above the spread of the values.
///
/// In the first block all outcomes are uncorrelated and at the same point of their range. Further modes come
/// from far-apart uncertainties, and from missing outcomes, which leave the sign of a correlation open. For
/// those there are further blocks, with scales and strong correlations at random, and twice as many that
/// [explain some of the studies](explaining).
pub fn matrices(posterior: &Posterior, variates: &mut Variates) -> Vec<Vec<Block>> {
    let (p, studies) = (posterior.data.p, &posterior.data.studies);
    let floor: Vec<f64> = log_sd_ranges(posterior).map(|(least, _)| least).collect();
    let extra = if studies.is_complete { ((log_sd_span(posterior) / 3.0) as usize).min(p) } else { p }.min(8);
    let mut blocks = vec![vec![Block::splat(0.0); triangle(p)]; 1 + extra];
    for (block, psi) in blocks.iter_mut().enumerate() {
        let mut factor = psi.clone();
        let ladder = (variates.uniform() + Block::from_fn(|lane| lane as f64)) * (1.0 / LANES as f64);
        for (j, &least) in floor.iter().enumerate() {
            let position = if block % 2 == 0 { ladder } else { variates.uniform() };
            // In working units the spread of the values is at most 1.
            factor[at(j, j)] = (position * (2.0 - least) + (least - 1.0)).exp();
            for k in (0..j).filter(|_| block > 0) {
                factor[at(j, k)] = factor[at(j, j)] * variates.normal() * (3.0 / (k + 1) as f64);
            }
        }
        packed::square(p, &factor, psi);
    }
    blocks.extend((0..2 * extra).map(|_| explaining(studies, &floor, variates)));
    blocks
}

/// Matrices that are as small as the least uncertainties, `log_floor`, but for the directions in which a few studies
/// lie from the weighted mean. Each set of studies that Ψ may explain can have a mode of its own.
fn explaining(studies: &Studies, log_floor: &[f64], variates: &mut Variates) -> Vec<Block> {
    let (p, zero) = (studies.p, Block::splat(0.0));
    let mean = |j: usize| {
        let least = libm::exp(2.0 * log_floor[j]);
        let weighted = studies.outcome(j).map(|(x, u)| (x, least / u.max(least)));
        let (sum, total) = weighted.fold((0.0, 0.0), |(a, b), (x, weight)| (a + x * weight, b + weight));
        sum / total
    };
    let (mean, mut psi): (Vec<f64>, _) = ((0..p).map(mean).collect(), vec![zero; triangle(p)]);
    let share = variates.uniform() * (2.0 * p as f64 / studies.n as f64).min(1.0);
    for (x, missing) in studies.values.chunks_exact(p).zip(studies.missing.chunks_exact(p)) {
        let offset = |j: usize| if missing[j] { 0.0 } else { x[j] - mean[j] };
        let weight = variates.uniform().if_below(share, zero + 1.0 / studies.n as f64, zero);
        for (entry, (i, j)) in psi.iter_mut().zip(lower_by_rows(p)) {
            *entry += weight * (offset(i) * offset(j));
        }
    }
    for j in 0..p {
        // The factor keeps the matrix positive definite in spite of rounding.
        psi[at(j, j)] = psi[at(j, j)] * (1.0 + 1e-12) + libm::exp(2.0 * log_floor[j]);
    }
    psi
}
