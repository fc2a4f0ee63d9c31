//! Fits the moves to the posterior. It depends on the target, the seed and the starting values alone, and serves all chains.
//!
//! 1. Find the modes. If there is one and an inverse Wishart law fits it, that is all.
//! 2. Cover each mode that is not negligible with one t.
//! 3. Refit the proposal to its own importance-weighted draws (adaptive importance sampling, Cappé et al. 2008), unless a
//!    surrogate makes trajectories cheap.
//! 4. If it was not refitted or still fits poorly, as it must in many dimensions, fit it to Hamiltonian draws instead.
//! 5. Set the [`Moves`] from what was measured.

use super::fit::refit;
use super::fit_wishart;
use super::hamiltonian::Hamiltonian;
use super::moves::{Evidence, Moves, POOR_FIT};
use super::proposal::Proposal;
use super::sub_chains::{Adaptation, Iteration, SubChains};
use super::weighted::WeightedSample;
use crate::error::Result;
use crate::modes::{self, Mode};
use crate::numeric::kernel::{Lanes, Number};
use crate::numeric::lanes::{Block, LANES};

use crate::numeric::real::Real;

use crate::progress::Watch;

/// How many modes the proposal covers.
const MAX_MODES: usize = 8;

/// With this share of effective importance draws, the proposal is not worth more work.
const GOOD_FIT: f64 = 0.5;

/// With this share, and at most three coordinates, independence steps need no help. With more coordinates there are always
/// corners too rare for warm-up to see, where a sub-chain could stick.
const EXCELLENT_FIT: f64 = 0.7;

/// With more coordinates than this, importance sampling cannot get going from one t at each mode.
const MAX_IMPORTANCE_COORDINATES: usize = 21;

/// With more coordinates than this, trajectories that a surrogate steers do better than any mixture.
const MAX_MIXTURE_COORDINATES: usize = 6;

/// The densities that a block of inverse Wishart draws may cost, and the same where such trajectories could take their place.
const WISHART_WORK: f64 = 1.5;
const WISHART_WORK_BESIDE_SURROGATE: f64 = 0.5;

/// The blocks of draws that only show whether a proposal is of any use.
const TRIAL: usize = 12;

/// The iterations of each sub-chain that find a first step size, and those between fits to Hamiltonian draws.
const FIRST_WINDOW: usize = 16;
const WINDOWS: [usize; 4] = [32, 64, 128, 96];

/// The last iterations of a window, at which a surrogate is levelled.
const LEVELLING: usize = 6;

pub struct Fitted<V> {
    moves: Moves,
    /// Draws from the posterior, among which each chain starts.
    sample: WeightedSample<V>,
    burn_in: usize,
}

impl<V: Lanes> Adaptation<V> for Fitted<V> {
    fn start(&self, chains: &mut SubChains<V>, position: Option<Vec<V>>) -> Result<(Iteration<V>, usize)> {
        let (position, mut moves) =
            (position.unwrap_or_else(|| self.sample.pick_by_lane(&mut chains.variates)), self.moves.clone());
        chains.place(&position);
        Ok((Box::new(move |chains, watch| moves.iterate(chains, watch)), self.burn_in))
    }
}

/// `effort` is a factor on the size of every stage, and `starts` are blocks of the caller's starting positions.
///
/// It fails as `Numerical` if the posterior reaches matrices that are too ill-conditioned for `V`.
pub fn adapt<V: Lanes>(
    mut chains: SubChains<V>,
    effort: usize,
    starts: Vec<Vec<V>>,
    watch: &mut Watch,
) -> Result<Fitted<V>> {
    let (m, has_starts) = (chains.target.dimension(), !starts.is_empty());

    let modes = modes::find(&mut chains.target, starts, &mut chains.variates, watch)?;
    // The masses are rough. And a chain that the caller starts in a negligible mode needs a proposal there to leave it.
    let matters = |mode: &&Mode| mode.log_mass > modes[0].log_mass - (12.0 + m as f64 / 2.0);
    let covered =
        if has_starts { modes.len() } else { modes.iter().take(MAX_MODES).take_while(matters).count() };
    let difficulty = chains.target.difficulty();
    let may_lead = m > MAX_MIXTURE_COORDINATES && covered == 1 && !difficulty.has_long_tails;
    let most_work = if may_lead { WISHART_WORK_BESIDE_SURROGATE } else { WISHART_WORK };
    if covered == 1
        && let Some((proposal, sample)) = fit_wishart::fit(&mut chains, &modes[0], most_work, watch)?
    {
        let moves = Moves::wishart(proposal, &chains.target);
        place_among(&mut chains, &sample, moves.clone(), watch)?;
        return Ok(Fitted { moves, sample, burn_in: 4 });
    }

    let proposal = Proposal::around(&modes[..covered]);
    let mut warmup = Warmup { chains, watch, proposal, effort, evidence: Evidence::default() };
    if may_lead && let Some(mut hamiltonian) = warmup.try_surrogate()? {
        let sample = warmup.fit_by_trajectories(&mut hamiltonian)?;
        let moves = Moves::mixed(warmup.proposal, hamiltonian, &warmup.chains.target, &warmup.evidence);
        return Ok(Fitted { moves, sample, burn_in: 12 });
    }
    let mut sample = warmup.fit_by_importance(1)?;
    warmup.place_among(&sample)?;
    if warmup.evidence.fit() >= EXCELLENT_FIT && m <= 3 && !difficulty.has_long_tails {
        let moves = Moves::independence_only(warmup.proposal, &warmup.chains.target);
        return Ok(Fitted { moves, sample, burn_in: 8 });
    }
    let (mut hamiltonian, mut burn_in) =
        (Hamiltonian::new(warmup.proposal.clone(), &mut warmup.chains, warmup.watch)?, 8);
    warmup.explore(&mut hamiltonian, FIRST_WINDOW)?;
    if warmup.evidence.fit() < POOR_FIT {
        (sample, burn_in) = (warmup.fit_by_trajectories(&mut hamiltonian)?, 24);
        warmup.fit_by_importance(2)?;
    }
    let moves = Moves::mixed(warmup.proposal, hamiltonian, &warmup.chains.target, &warmup.evidence);
    Ok(Fitted { moves, sample, burn_in })
}

/// Starts the sub-chains at draws picked by their weights, and checks that `V` has digits enough where some moves take them.
fn place_among<V: Lanes>(
    chains: &mut SubChains<V>,
    sample: &WeightedSample<V>,
    mut moves: Moves,
    watch: &mut Watch,
) -> Result<()> {
    let (position, margin) = (sample.pick_by_lane(&mut chains.variates), chains.warmup_margin());
    chains.place(&position);
    for _ in 0..TRIAL {
        moves.iterate(chains, watch)?;
        chains.inspect_precision(margin);
    }
    chains.require_precision()
}

struct Warmup<'a, 'w, V> {
    chains: SubChains<V>,
    watch: &'a mut Watch<'w>,
    proposal: Proposal,
    effort: usize,
    evidence: Evidence,
}

impl<V: Lanes> Warmup<'_, '_, V> {
    /// Draws from the proposal with their importance weights.
    fn weigh(&mut self, blocks: usize) -> Result<WeightedSample<V>> {
        let sample = self.chains.weigh(blocks, self.watch, |chains| chains.propose(&self.proposal))?;
        self.evidence.fits.push(sample.effective_share());
        Ok(sample)
    }

    /// The Hamiltonian move, if a surrogate steers it well enough.
    fn try_surrogate(&mut self) -> Result<Option<Hamiltonian>> {
        let mut hamiltonian = Hamiltonian::new(self.proposal.clone(), &mut self.chains, self.watch)?;
        if hamiltonian.try_surrogate() {
            let sample = self.weigh(TRIAL)?;
            self.place_among(&sample)?;
            self.explore(&mut hamiltonian, FIRST_WINDOW)?;
        }
        self.evidence.leads_with_surrogate = hamiltonian.follows_surrogate();
        if !hamiltonian.follows_surrogate() {
            self.evidence.fits.clear();
            return Ok(None);
        }
        Ok(Some(hamiltonian))
    }

    /// Refits the proposal to its own weighted draws while that helps, and returns fresh draws from the last.
    fn fit_by_importance(&mut self, size: usize) -> Result<WeightedSample<V>> {
        let m = self.chains.target.dimension();
        if m > MAX_IMPORTANCE_COORDINATES {
            return self.weigh(size * TRIAL);
        }
        let blocks = size * self.effort * self.proposal.modes.len().min(5) * (12 + 3 * m);
        let enough = if m <= 3 { EXCELLENT_FIT } else { GOOD_FIT };
        let mut sample = self.weigh(blocks)?;
        for (round, growth) in [2, 3, 4, 5].into_iter().enumerate() {
            let earlier = self.evidence.fit();
            if round >= 2 && earlier >= enough {
                break;
            }
            self.proposal = refit(&self.proposal, &sample, self.chains.variates.rng(), self.watch)?;
            sample = self.weigh(growth * blocks)?;
            if round >= 2 && self.evidence.fit() < 1.1 * earlier {
                break;
            }
        }
        Ok(sample)
    }

    fn place_among(&mut self, sample: &WeightedSample<V>) -> Result<()> {
        let moves = Moves::independence_only(self.proposal.clone(), &self.chains.target);
        place_among(&mut self.chains, sample, moves, self.watch)
    }

    /// Runs both moves while tuning the step size, and returns the sub-chains' path. With many coordinates few independence
    /// steps are accepted, so few are made.
    fn explore(&mut self, hamiltonian: &mut Hamiltonian, iterations: usize) -> Result<WeightedSample<V>> {
        let mut path = WeightedSample::with_capacity(iterations, self.chains.target.dimension())?;
        let has_many = self.chains.target.dimension() > MAX_IMPORTANCE_COORDINATES;
        let period = match hamiltonian.follows_surrogate() {
            true => 16,
            false if has_many => 4,
            false => 1,
        };
        for iteration in 0..iterations {
            self.watch.work(hamiltonian.work(&self.chains.target) as usize)?;
            if iteration % period == 0 {
                self.chains.independence_step(&self.proposal, false);
            }
            hamiltonian.tune(&mut self.chains);
            path.push(&self.chains.current.position, Block::splat(0.0));
        }
        let last = &path.positions[(iterations - LEVELLING) * self.chains.target.dimension()..];
        hamiltonian.level(last, &mut self.chains, self.watch)?;
        hamiltonian.choose_gradient(&self.chains.target);
        Ok(path)
    }

    /// Learns the posterior's shape from Hamiltonian draws until they mix well, and returns the last of them.
    fn fit_by_trajectories(&mut self, hamiltonian: &mut Hamiltonian) -> Result<WeightedSample<V>> {
        let mut windows = WINDOWS.into_iter();
        loop {
            let path = self
                .explore(hamiltonian, self.effort * windows.next().expect("the last window ends the loop"))?;
            self.evidence.per_trajectory = effective_share(&path, &self.proposal);
            if windows.len() == 0 || (self.evidence.per_trajectory >= 0.4 && hamiltonian.is_nimble()) {
                return Ok(path);
            }
            self.proposal = refit(&self.proposal, &path, self.chains.variates.rng(), self.watch)?;
            hamiltonian.set_metrics(&self.proposal, &mut self.chains, self.watch)?;
        }
    }
}

/// The effective draws per step of a path, (1 − ρ) / (1 + ρ) for the lag-one autocorrelation ρ of the slowest of the log
/// diagonal entries: those of the position, and those of its factors in the first mode's basis.
fn effective_share<V: Lanes>(path: &WeightedSample<V>, proposal: &Proposal) -> f64 {
    let transform = &proposal.modes[0].transform;
    let (space, m) = (transform.space, transform.space.dimension());
    let (mut series, mut factors) =
        (vec![Vec::new(); 2 * space.diagonal().count()], vec![Block::splat(0.0); m]);
    for position in path.positions.chunks_exact(m) {
        transform.to_factors(position, &mut factors);
        let entries = space.diagonal().flat_map(|e| [position[e].block(), factors[e]]);
        series.iter_mut().zip(entries).for_each(|(values, entry)| values.extend(entry.ln().lanes()));
    }
    let autocorrelation = |values: &Vec<f64>| {
        let mean = values.iter().sum::<f64>() / values.len() as f64;
        let variance = values.iter().map(|x| (x - mean) * (x - mean)).sum::<f64>() / values.len() as f64;
        let steps: f64 = values.iter().zip(&values[LANES..]).map(|(a, b)| (a - b) * (a - b)).sum();
        1.0 - steps / (values.len() - LANES) as f64 / (2.0 * variance)
    };
    let slowest = series.iter().map(autocorrelation).fold(0.0, f64::max).min(0.999);
    (1.0 - slowest) / (1.0 + slowest)
}
