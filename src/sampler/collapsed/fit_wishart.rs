//! Fits the inverse Wishart proposal, and finds out whether it serves.

use nalgebra::{DMatrix, DVector};

use super::proposal::{Proposal, defensive};
use super::sub_chains::SubChains;
use super::weighted::WeightedSample;
use super::wishart::WishartProposal;
use crate::error::Result;
use crate::model::LIGHT_TAILS;
use crate::model::surrogate::{InverseWishart, Mean};
use crate::modes::Mode;
use crate::numeric::kernel::{Lanes, Number};
use crate::numeric::lanes::{Block, LANES};
use crate::numeric::memory;
use crate::numeric::packed::{self, at, either, lower_by_rows};
use crate::numeric::real::Real;
use crate::numeric::symmetric::positive_part;
use crate::progress::Watch;

/// Shares of effective importance draws: below the first a law is not refitted, from the second it serves, and from the
/// third it needs no refit.
const HOPELESS: f64 = 0.25;
const SERVES: f64 = 0.7;
const PERFECT: f64 = 0.99;

/// A sub-chain stays about w steps at a draw of the weight w, where 1 is usual. So the posterior's mean of what w has above
/// the first figure must be below the second, or the tails mix far worse than with a mixture.
const HEAVY_WEIGHT: f64 = 2.0;
const MOST_EXCESS: f64 = 0.004;

/// With more coordinates, Ū is not refitted, and too few draws from far around the mode count to judge by. The share that
/// follows is then asked for instead.
const FEW_COORDINATES: usize = 10;
const SERVES_UNJUDGED: f64 = 0.9;

/// In a narrow posterior the terms of a refit are nearly collinear, and those of Ū are only a linearisation.
const RIDGE: f64 = 1e-3;
const RIDGE_OF_OFFSET: f64 = 0.03;

/// The blocks of a first trial, and of the judges.
const TRIAL: usize = 12;
const JUDGES: usize = 40;

/// The proposal with some of its draws, if it serves for a posterior that has this mode only. A block of them may cost
/// `most_work` densities.
pub fn fit<V: Lanes>(
    chains: &mut SubChains<V>,
    mode: &Mode,
    most_work: f64,
    watch: &mut Watch,
) -> Result<Option<(WishartProposal, WeightedSample<V>)>> {
    let (m, difficulty) = (chains.target.dimension(), chains.target.difficulty());
    // Its draws are made in double precision.
    if V::EPSILON < f64::EPSILON || (difficulty.has_long_tails && !difficulty.is_complete) {
        return Ok(None);
    }
    chains.candidate.position = mode.position.iter().copied().map(V::splat).collect();
    watch.work(chains.target.density_work())?;
    let law = chains.target.inverse_wishart(&mut chains.candidate, Mean::Weighted);
    let Some(mut best) =
        Trial::of(chains, law, TRIAL, most_work, watch)?.filter(|trial| trial.share >= HOPELESS)
    else {
        return Ok(None);
    };
    let blocks = 24 + 2 * m;
    best = Trial::of(chains, Some(best.proposal.law.clone()), blocks, most_work, watch)?.unwrap_or(best);
    for moves_offset in [true, false].into_iter().skip(usize::from(m > FEW_COORDINATES)) {
        if best.share < PERFECT {
            let law = regress(chains, &best, moves_offset, watch)?;
            best = Trial::of(chains, law, blocks, most_work, watch)?
                .filter(|new| new.worth > best.worth)
                .unwrap_or(best);
        }
    }
    let serves = match m > FEW_COORDINATES {
        true => best.share >= SERVES_UNJUDGED,
        false => best.share >= SERVES && excess_weight(chains, mode, &best, watch)? <= MOST_EXCESS,
    };
    Ok(serves.then(|| (best.proposal.emptied(), best.sample)))
}

/// A proposal with some of its draws.
struct Trial<V> {
    proposal: WishartProposal,
    sample: WeightedSample<V>,
    /// The share of them that is effective, and the effective draws that its steps give for their work.
    share: f64,
    worth: f64,
}

impl<V: Lanes> Trial<V> {
    /// For a law whose tails are made heavy enough, unless its draws cost too much.
    fn of(
        chains: &mut SubChains<V>,
        law: Option<InverseWishart>,
        blocks: usize,
        most_work: f64,
        watch: &mut Watch,
    ) -> Result<Option<Self>> {
        let ((least, most), engine) = (powers(chains), chains.target.engine());
        let within_powers = |law: InverseWishart| {
            let power = law.power.max(least).min(most);
            let scatter = law.scatter * (power / law.power);
            WishartProposal::new(engine, InverseWishart { power, scatter, ..law })
        };
        let Some(mut proposal) = law.and_then(within_powers) else { return Ok(None) };
        let work = proposal.work(&mut chains.variates) / chains.target.density_work() as f64;
        if work > most_work {
            return Ok(None);
        }
        let sample = chains.weigh(blocks, watch, |chains| {
            proposal.draw(&mut chains.variates, &mut chains.candidate.position)
        })?;
        let share = sample.weights().effective_size() / (LANES * blocks) as f64;
        Ok(Some(Self { proposal, sample, share, worth: share / (2.0 - share) / (1.0 + work) }))
    }
}

/// The least and the greatest c. Far out, the probability of a τ beyond t falls as t to the power 2 (p − c), and it must not
/// fall faster than the posterior's, unless that is light.
fn powers<V: Lanes>(chains: &SubChains<V>) -> (f64, f64) {
    let (p, tail_index) = (chains.target.space().order as f64, chains.target.difficulty().tail_index);
    let most = if tail_index < LIGHT_TAILS { p + tail_index / 2.0 } else { f64::INFINITY };
    (p + tail_index.min(1.0) / 2.0, most)
}

/// The law that makes the log weights vary least, by least squares in which the heavy weights count most.
///
/// In the basis D, where S = I and Ā = Tᵀ T, the log density is linear in c and S. A small change E of Ū adds
/// tr(E (½ Ā² − c Ā)), which is tried if it `moves_offset`.
fn regress<V: Lanes>(
    chains: &SubChains<V>,
    Trial { proposal, sample, .. }: &Trial<V>,
    moves_offset: bool,
    watch: &mut Watch,
) -> Result<Option<InverseWishart>> {
    let (law, p, m, zero) =
        (&proposal.law, chains.target.space().order, chains.target.dimension(), Block::splat(0.0));
    // The columns are the terms of S and of Ū, logdet Ā, the log weight, and a constant.
    let terms = if moves_offset { 2 * m } else { m };
    let (mut t, mut row) = (vec![zero; m], vec![zero; terms + 3]);
    let mut products = memory::filled(zero, at(row.len(), 0))?;
    for (position, &weight) in sample.positions.chunks_exact(m).zip(&sample.weights().0) {
        watch.work(LANES * products.len())?;
        proposal.log_density(position, &mut t);
        for (i, j) in lower_by_rows(p) {
            row[at(i, j)] = (i..p).fold(zero, |sum, k| sum + t[at(k, i)] * t[at(k, j)]);
        }
        for (i, j) in lower_by_rows(p).filter(|_| moves_offset) {
            let square = (0..p).fold(zero, |sum, k| sum + row[either(i, k)] * row[either(k, j)]);
            row[m + at(i, j)] = square * 0.5 - row[at(i, j)] * law.power;
        }
        row[terms] = (0..p).fold(zero, |sum, j| sum + t[at(j, j)].ln() * 2.0);
        (row[terms + 1], row[terms + 2]) = (weight.ln(), zero + 1.0);
        row.iter_mut().for_each(|entry| *entry = zero.if_below(weight, *entry * weight, zero));
        packed::add_outer_product(row.len(), &row, &mut products);
    }
    let (sum, constant) = (|i: usize, j: usize| products[either(i, j)].total(), terms + 2);
    let covariance =
        |i: usize, j: usize| sum(i, j) - sum(i, constant) * sum(j, constant) / sum(constant, constant);
    let solve = |count: usize, change_of_power: f64| {
        let ridge = |i: usize| if (m..terms).contains(&i) { RIDGE_OF_OFFSET } else { RIDGE };
        let left = DMatrix::from_fn(count, count, |i, j| {
            covariance(i, j) * if i == j { 1.0 + ridge(i) } else { 1.0 }
        });
        let right =
            DVector::from_fn(count, |i, _| covariance(i, terms + 1) - change_of_power * covariance(i, terms));
        Some(left.cholesky()?.solve(&right))
    };
    let (least, most) = powers(chains);
    let refitted = solve(terms + 1, 0.0).and_then(|free| {
        let power = (law.power + free[terms]).max(least).min(most);
        let slopes = solve(terms, power - law.power)?;
        let change = |first: usize| {
            let slope = |i, j| slopes.get(first + either(i, j)).copied().unwrap_or(0.0);
            let entry = |i, j| if i == j { slope(i, j) } else { slope(i, j) / 2.0 };
            &proposal.basis * DMatrix::from_fn(p, p, entry) * proposal.basis.transpose()
        };
        let offset = positive_part(&(&law.offset + change(m)), &law.scatter)?;
        Some(InverseWishart { offset, power, scatter: &law.scatter - change(0) * 2.0 })
    });
    Ok(refitted)
}

/// The posterior's mean of what the weights have above [`HEAVY_WEIGHT`]. Its judges are drawn from a wide t, so it shows a
/// shoulder that the proposal's own draws hardly ever reach.
fn excess_weight<V: Lanes>(
    chains: &mut SubChains<V>,
    mode: &Mode,
    Trial { proposal, sample: own, .. }: &Trial<V>,
    watch: &mut Watch,
) -> Result<f64> {
    let widened = Mode { outline: defensive(&mode.outline), ..mode.clone() };
    let (wide, m) = (Proposal::around(&[widened]), chains.target.dimension());
    let (mut log_weights, mut t) = (Vec::new(), vec![Block::splat(0.0); m]);
    let judges = chains.weigh(JUDGES, watch, |chains| {
        let log_wide = chains.propose(&wide);
        log_weights.push(log_wide - proposal.log_density(&chains.candidate.position, &mut t));
        log_wide
    })?;
    let (weights, typical, zero) = (judges.weights(), own.log_mean_weight(), Block::splat(0.0));
    let terms = weights.0.iter().zip(&judges.log_weights).zip(log_weights);
    let term = |((&weight, &log_weight), log_ratio): ((&Block, &Block), Block)| {
        let excess = ((log_weight + log_ratio - typical).exp() - HEAVY_WEIGHT).max(zero);
        zero.if_below(weight, weight * excess, zero).total()
    };
    Ok(terms.map(term).sum::<f64>() / weights.total())
}
