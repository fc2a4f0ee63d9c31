//! What one iteration consists of, and how warm-up sets the share of each move.
//!
//! Every move leaves the posterior invariant, so these rules affect efficiency only. They compare counted work, never the
//! clock, which keeps the draws repeatable.
//!
//! - If the share f of a proposal's importance draws is effective, an independence chain has an autocorrelation time of
//!   about 2 / f − 1 (Liu 1996, with the weights' variance 1 / f − 1). So a step is worth f / (2 − f) effective draws.
//! - What a trajectory is worth is measured in warm-up.
//! - The move that gives more for its work is repeated until an iteration is worth [`WANTED`]. The other gets
//!   [`MINOR_SHARE`] of that work, so that neither can hold a sub-chain where the other would free it.
//! - f cannot show corners that are rarer than one in the draws that measured it, and an independence chain sticks there
//!   for as long as they are rare. So trajectories have a [floor](Evidence::least_trajectories), and awkward posteriors
//!   get the random walk too. The floors are empirical: the sweep of `docs/sampler.md` is their test.

use super::hamiltonian::Hamiltonian;
use super::proposal::Proposal;
use super::random_walk::walk;
use super::sub_chains::SubChains;
use super::wishart::WishartProposal;
use crate::error::Result;
use crate::model::target::{Difficulty, Target};
use crate::numeric::kernel::Lanes;
use crate::progress::Watch;

/// Below this share of effective importance draws, the posterior is far from the shape of the proposal.
pub const POOR_FIT: f64 = 0.2;

/// The effective draws per draw that an iteration is sized for.
const WANTED: f64 = 0.25;

/// With more coordinates a density costs so much that Ψ moves in every second iteration only, if a trajectory is worth the
/// second figure. Any uneven rate would give some draws more weight than others.
const COSTLY_COORDINATES: usize = 100;
const WORTH_TWO_ITERATIONS: f64 = 0.6;

/// The work given to the less efficient move, as a share of that given to the other.
const MINOR_SHARE: f64 = 0.3;

/// Where independence steps give less than this share of what trajectories give for their work, and there is one mode, an
/// iteration has only so many of them.
const FUTILE: f64 = 0.25;
const LEAST_STEPS: f64 = 0.125;

/// The random steps in an iteration beside an inverse Wishart proposal, with up to three coordinates and with more. Its weights
/// are bounded, so they are only a safeguard.
const WALKS_BESIDE_WISHART: [f64; 2] = [1.0 / 64.0, 1.0 / 16.0];

const MAX_INDEPENDENCE_STEPS: f64 = 64.0;
const MAX_TRAJECTORIES: f64 = 6.0;

/// What warm-up has seen.
#[derive(Default)]
pub struct Evidence {
    /// f for each proposal so far.
    pub fits: Vec<f64>,
    /// The effective draws per trajectory; 0 if that was not worth measuring.
    pub per_trajectory: f64,
    /// Whether a surrogate steered so well from the start that no mixture was fitted.
    pub leads_with_surrogate: bool,
}

impl Evidence {
    /// f for the present proposal.
    pub fn fit(&self) -> f64 {
        self.fits[self.fits.len() - 1]
    }

    fn lapses(&self) -> usize {
        self.fits.iter().filter(|&&fit| fit < POOR_FIT).count()
    }

    /// A posterior that took some fitting has more rare corners, though a single lapse after a good start comes from one
    /// heavy weight, and says less.
    fn least_trajectories(&self, difficulty: Difficulty) -> f64 {
        if difficulty.has_long_tails || self.lapses() > 1 || self.fits[0] < POOR_FIT {
            0.5
        } else if self.lapses() == 1 {
            0.2
        } else {
            0.6 * (1.0 - self.fit()) * (1.0 - self.fit())
        }
    }
}

/// How often a move is made in each iteration, and the fraction of one that is carried over.
#[derive(Clone, Copy)]
struct Rate {
    per_iteration: f64,
    owed: f64,
}

impl Rate {
    fn new(per_iteration: f64) -> Self {
        Self { per_iteration, owed: 0.0 }
    }

    fn due(&mut self) -> usize {
        self.owed += self.per_iteration;
        let due = self.owed as usize;
        self.owed -= due as f64;
        due
    }
}

/// Where independence steps go.
#[derive(Clone)]
enum Independent {
    Mixture(Proposal),
    Wishart(Box<WishartProposal>),
}

/// A move that follows one of its own kind starts from what that has computed.
#[derive(Clone, Copy, PartialEq)]
enum Move {
    Independence,
    Trajectory,
}

/// It is fixed once warm-up ends.
#[derive(Clone)]
pub struct Moves {
    proposal: Independent,
    independence_steps: Rate,
    hamiltonian: Option<Hamiltonian>,
    trajectories: Rate,
    last: Option<Move>,
    random_walk_steps: Rate,
    information: f64,
    work: usize,
}

impl Moves {
    fn one_step<V: Lanes>(proposal: Independent, target: &Target<V>) -> Self {
        Self {
            proposal,
            independence_steps: Rate::new(1.0),
            hamiltonian: None,
            trajectories: Rate::new(0.0),
            last: None,
            random_walk_steps: Rate::new(0.0),
            information: target.difficulty().information,
            work: target.density_work(),
        }
    }

    /// One independence step, for a proposal that needs no help.
    pub fn independence_only<V: Lanes>(proposal: Proposal, target: &Target<V>) -> Self {
        Self::one_step(Independent::Mixture(proposal), target)
    }

    pub fn wishart<V: Lanes>(proposal: WishartProposal, target: &Target<V>) -> Self {
        let random_walk_steps = Rate::new(WALKS_BESIDE_WISHART[usize::from(target.dimension() > 3)]);
        Self { random_walk_steps, ..Self::one_step(Independent::Wishart(Box::new(proposal)), target) }
    }

    pub fn mixed<V: Lanes>(
        proposal: Proposal,
        hamiltonian: Hamiltonian,
        target: &Target<V>,
        evidence: &Evidence,
    ) -> Self {
        let (difficulty, other_modes) = (target.difficulty(), proposal.modes.len() - 1);
        let (per_step, per_trajectory) = (evidence.fit() / (2.0 - evidence.fit()), evidence.per_trajectory);
        let (step_work, trajectory_work) = (target.density_work() as f64, hamiltonian.work(target));
        let (mut steps, trajectories) = if evidence.leads_with_surrogate && per_trajectory >= WANTED {
            let is_costly = target.dimension() > COSTLY_COORDINATES;
            (LEAST_STEPS / 8.0, if is_costly && per_trajectory >= WORTH_TWO_ITERATIONS { 0.5 } else { 1.0 })
        } else if per_step / step_work >= per_trajectory / trajectory_work {
            let steps = (WANTED / per_step).ceil().min(MAX_INDEPENDENCE_STEPS);
            (steps, MINOR_SHARE * steps * step_work / trajectory_work)
        } else {
            let trajectories = (WANTED / per_trajectory).ceil().min(MAX_TRAJECTORIES);
            let steps =
                (MINOR_SHARE * trajectories * trajectory_work / step_work).ceil().min(MAX_INDEPENDENCE_STEPS);
            let is_futile = per_step / step_work < FUTILE * per_trajectory / trajectory_work;
            (if is_futile && other_modes == 0 { LEAST_STEPS } else { steps }, trajectories)
        };
        let trajectories = trajectories.max(evidence.least_trajectories(difficulty));
        if evidence.lapses() > 0 {
            // Only independence steps cross between modes.
            steps = steps.max((4 * other_modes).min(16) as f64);
        }
        let fitted_work = steps * step_work + trajectories * trajectory_work;
        let is_awkward = difficulty.has_long_tails || difficulty.has_many_scales;
        let random_walk_steps = if is_awkward { (MINOR_SHARE * fitted_work / step_work).ceil() } else { 0.0 };
        Self {
            independence_steps: Rate::new(steps),
            hamiltonian: Some(hamiltonian),
            trajectories: Rate::new(trajectories),
            random_walk_steps: Rate::new(random_walk_steps),
            work: (fitted_work + random_walk_steps * step_work) as usize,
            ..Self::independence_only(proposal, target)
        }
    }

    /// Moves every sub-chain once. It is cancelled before it starts or not at all.
    #[inline]
    pub fn iterate<V: Lanes>(&mut self, chains: &mut SubChains<V>, watch: &mut Watch) -> Result<()> {
        watch.work(self.work)?;
        for _ in 0..self.independence_steps.due() {
            let resumes = self.last.replace(Move::Independence) == Some(Move::Independence);
            match &mut self.proposal {
                Independent::Mixture(proposal) => chains.independence_step(proposal, resumes),
                Independent::Wishart(proposal) => chains.wishart_step(proposal, resumes),
            }
        }
        if let Some(hamiltonian) = &mut self.hamiltonian {
            for _ in 0..self.trajectories.due() {
                let resumes = self.last.replace(Move::Trajectory) == Some(Move::Trajectory);
                hamiltonian.follow_trajectory(chains, resumes);
            }
        }
        if let steps @ 1.. = self.random_walk_steps.due() {
            walk(chains, steps, self.information);
            self.last = None;
        }
        Ok(())
    }
}
