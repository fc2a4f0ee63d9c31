//! One pass over b, the latent scales and Ψ.

use super::joint::{JointProposal, Room};
use super::scales::{ScaleMoves, Source};
use crate::error::Result;
use crate::model::target::{Points, Target};
use crate::numeric::kernel::{Lanes, Number};
use crate::numeric::lanes::{Block, LANES};
use crate::numeric::real::Real;
use crate::progress::Watch;
use crate::sampler::collapsed::hamiltonian::Hamiltonian;
use crate::sampler::collapsed::proposal::take_below;
use crate::sampler::collapsed::random_walk::walk;
use crate::sampler::collapsed::sub_chains::SubChains;

/// The standard deviation of the log of a factor on Ψ that suits a single study. That for n studies is smaller by √n.
pub const WIDEST: f64 = 6.0;

/// The moves that b and Ψ make with the scales in standard form. They follow [`Self::begin`], and [`Self::end`] hands their
/// result to the sub-chains. More of them may follow that, if nothing else has moved the sub-chains.
pub struct Sweep<V> {
    pub scales: ScaleMoves<V>,
    /// Where the sub-chains stand in the meantime.
    pub state: Points<V>,
    pub b: Vec<V>,
    /// The log density of b and the position, given the standard variates.
    pub log_density: Block,
    /// log q there, if it is known.
    log_proposal: Option<Block>,
    candidate_b: Vec<V>,
}

impl<V: Lanes> Sweep<V> {
    pub fn new(target: &Target<V>) -> Result<Self> {
        let state = target.points()?;
        let (b, log_density) = (state.pooled.mean.clone(), state.log_density);
        Ok(Self {
            scales: ScaleMoves::new(target)?,
            state,
            candidate_b: b.clone(),
            b,
            log_density,
            log_proposal: None,
        })
    }

    /// Draws b exactly, and refreshes the scales. `walks` adds a random step for each site.
    pub fn begin(&mut self, chains: &mut SubChains<V>, walks: bool) {
        self.b.fill_with(|| V::from_block(chains.variates.normal()));
        chains.current.pooled.unwhiten(&mut self.b);
        self.state.take(&chains.current, Block::splat(1.0));
        self.scales.begin(&self.b, self.state.psi(), &self.state.scales, &mut chains.variates);
        self.scales.refresh(&mut self.state.scales, walks, &mut chains.variates);
        (self.log_density, self.log_proposal) = (self.state.log_prior + self.scales.log_weight(), None);
    }

    /// Offers c Ψ, where log c is symmetric about 0 with a standard deviation of at most `widest`.
    pub fn rescale(&mut self, chains: &mut SubChains<V>, widest: f64, information: f64) {
        let SubChains { target, variates, candidate, .. } = chains;
        let log_c = (variates.uniform() * (libm::log(information) / -2.0)).exp() * widest * variates.normal();
        candidate.position.copy_from_slice(&self.state.position);
        let power = target.multiply_psi(&mut candidate.position, V::from_block(log_c.exp()));
        target.evaluate_prior(candidate);
        self.candidate_b.copy_from_slice(&self.b);
        self.decide(chains, log_c * power);
        self.log_proposal = None;
    }

    /// Makes `count` independence steps, and returns the number of those of all lanes that were accepted.
    pub fn independence_steps(
        &mut self,
        chains: &mut SubChains<V>,
        count: usize,
        proposal: &JointProposal<V>,
        room: &mut Room<V>,
    ) -> f64 {
        let own = self.log_proposal.unwrap_or_else(|| {
            proposal.log_density(&mut chains.target, (&self.state, &self.b), room, &mut chains.theta)
        });
        // A sub-chain that no mode can give takes the first candidate that has a density.
        let (mut own, mut accepted) =
            (own.if_below(Block::splat(f64::MAX), own, Block::splat(f64::MAX)), 0.0);
        for _ in 0..count {
            let log_proposal = proposal.draw(chains, &mut self.candidate_b, room);
            let moved = self.decide(chains, own - log_proposal);
            own = Block::splat(0.5).if_below(moved, log_proposal, own);
            accepted += moved.total();
        }
        self.log_proposal = Some(own);
        accepted
    }

    /// Carries the scales to the candidate, and accepts or rejects it. It returns 1 for the sub-chains that moved.
    fn decide(&mut self, chains: &mut SubChains<V>, log_hastings: Block) -> Block {
        let (SubChains { variates, candidate, .. }, zero) = (&mut *chains, Block::splat(0.0));
        let (log_prior, (psi, scales, _)) = (candidate.log_prior, candidate.parts());
        let log_density =
            log_prior + self.scales.place(Source::Held, &self.candidate_b, psi, scales, variates);
        let (threshold, log_ratio) = (variates.log_uniform(), log_density - self.log_density + log_hastings);
        let moved = threshold.if_below(log_ratio, zero + 1.0, zero);
        self.log_density = threshold.if_below(log_ratio, log_density, self.log_density);
        self.state.take(candidate, moved);
        take_below(-moved, 0.0, &self.candidate_b, &mut self.b);
        chains.count(moved);
        moved
    }

    /// Integrates b out again. A sub-chain that has gone where the density is mere rounding error stays where it was.
    pub fn end(&mut self, chains: &mut SubChains<V>) {
        let SubChains { target, current, .. } = chains;
        target.evaluate_likelihood(&mut self.state);
        target.accept(current, &self.state, Block::splat(f64::MIN), self.state.log_density);
    }
}

/// How often each move is made. It is fixed once warm-up ends.
#[derive(Clone, Copy, Debug)]
pub struct Plan {
    /// Sweeps for each draw.
    pub sweeps: usize,
    /// The rest are for each sweep.
    pub independence_steps: usize,
    /// The standard variates are refreshed in one sweep of this many, and held in the others. It divides `local_period`.
    pub refresh_period: usize,
    /// The moves that need no good proposal are made in one sweep of this many.
    pub local_period: usize,
    /// Those are a random step for each site, one factor on Ψ of up to this spread, a trajectory, and a random walk.
    pub widest: f64,
    pub random_walk_steps: usize,
}

/// The moves as warm-up leaves them.
#[derive(Clone)]
pub struct Moves<V> {
    pub proposal: JointProposal<V>,
    pub hamiltonian: Hamiltonian,
    pub plan: Plan,
}

/// The moves at work on one chain.
pub struct Sweeps<V> {
    pub moves: Moves<V>,
    pub sweep: Sweep<V>,
    /// Whether trajectories tune their step size.
    pub is_tuning: bool,
    /// The independence steps that were accepted, and those that were made.
    pub independence: (f64, f64),
    room: Room<V>,
    made: usize,
    information: f64,
    /// That of one move with the scales carried along.
    work_of_move: usize,
}

impl<V: Lanes> Sweeps<V> {
    pub fn new(moves: Moves<V>, target: &Target<V>) -> Result<Self> {
        let (sweep, modes) = (Sweep::new(target)?, moves.proposal.locations.len());
        Ok(Self {
            work_of_move: sweep.scales.posterior.work() + modes * target.density_work(),
            room: Room::new(target, modes)?,
            moves,
            sweep,
            is_tuning: false,
            independence: (0.0, 0.0),
            made: 0,
            information: target.difficulty().information,
        })
    }

    /// Moves every sub-chain to its next draw. It is cancelled before it starts or not at all.
    pub fn iterate(&mut self, chains: &mut SubChains<V>, watch: &mut Watch) -> Result<()> {
        let Self { moves: Moves { proposal, hamiltonian, plan }, sweep, .. } = self;
        let moves = sweep.scales.posterior.turns() + plan.independence_steps + 2 + plan.random_walk_steps;
        let of_trajectory = hamiltonian.work(&chains.target) as usize / plan.local_period;
        watch.work(
            plan.sweeps.saturating_mul(moves.saturating_mul(self.work_of_move).saturating_add(of_trajectory)),
        )?;
        for _ in 0..plan.sweeps {
            let is_local = self.made == 0;
            if is_local {
                chains.candidate.scales.copy_from_slice(&chains.current.scales);
                match self.is_tuning {
                    true => hamiltonian.tune(chains),
                    false => hamiltonian.follow_trajectory(chains, false),
                }
                walk(chains, plan.random_walk_steps, self.information);
            }
            if self.made.is_multiple_of(plan.refresh_period) {
                sweep.begin(chains, is_local);
            }
            if is_local {
                sweep.rescale(chains, plan.widest, self.information);
            }
            if plan.independence_steps > 0 {
                self.independence.0 +=
                    sweep.independence_steps(chains, plan.independence_steps, proposal, &mut self.room);
                self.independence.1 += (LANES * plan.independence_steps) as f64;
            }
            sweep.end(chains);
            self.made = (self.made + 1) % plan.local_period;
        }
        Ok(())
    }
}
