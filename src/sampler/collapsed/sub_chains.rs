//! Eight Markov chains, one in each lane: their state, and the independence step.

use rand_chacha::ChaCha8Rng;

use super::proposal::Proposal;
use crate::error::Result;
use crate::model::target::{Points, Target, too_ill_conditioned};
use crate::numeric::kernel::{Lanes, Number};
use crate::numeric::lanes::{Block, LANES};
use crate::numeric::real::Real;
use crate::numeric::variates::Variates;
use crate::sampler::transition::Tally;

/// The rounding error in the log density that is too much.
const IMPRECISE: f64 = 0.02;

pub struct SubChains<V> {
    pub target: Target<V>,
    pub variates: Variates,
    pub current: Points<V>,
    pub candidate: Points<V>,
    /// log q of `current`
    log_proposal: Block,
    /// Scratch of the size of a position.
    pub theta: Vec<Block>,
    pub spare: Vec<V>,
    accepted: Block,
    tally: Tally,
}

impl<V: Lanes> SubChains<V> {
    /// They have no position until [`Self::place`] gives them one.
    pub fn new(target: Target<V>, rng: ChaCha8Rng) -> Result<Self> {
        let (m, zero) = (target.dimension(), Block::splat(0.0));
        Ok(Self {
            variates: Variates::new(rng, target.engine()),
            current: target.points()?,
            candidate: target.points()?,
            log_proposal: zero,
            theta: vec![zero; m],
            spare: vec![V::splat(0.0); m],
            accepted: zero,
            tally: Tally::default(),
            target,
        })
    }

    pub fn place(&mut self, position: &[V], proposal: &Proposal) {
        self.current.position.copy_from_slice(position);
        self.target.evaluate(&mut self.current);
        self.adopt(proposal);
    }

    /// Must be called when the proposal changes, and after any other move than the independence step.
    pub fn adopt(&mut self, proposal: &Proposal) {
        self.log_proposal = proposal.log_density(&self.current.position, &mut self.theta);
    }

    /// Draws `candidate` from the proposal and returns its log q.
    pub fn propose(&mut self, proposal: &Proposal) -> Block {
        let log_proposal =
            proposal.draw(&mut self.variates, &mut self.theta, &mut self.spare, &mut self.candidate.position);
        self.target.evaluate(&mut self.candidate);
        log_proposal
    }

    /// A Metropolis–Hastings step to an independent draw, accepted by the ratio of the importance weights p / q.
    pub fn independence_step(&mut self, proposal: &Proposal) {
        let log_proposal = self.propose(proposal);
        // A sub-chain whose own weight cannot be computed takes the first candidate whose weight can.
        let (own, lowest) = (self.current.log_density - self.log_proposal, Block::splat(f64::MIN));
        let moved =
            self.decide(self.candidate.log_density - log_proposal - lowest.if_below(own, own, lowest));
        self.log_proposal = Block::splat(0.5).if_below(moved, log_proposal, self.log_proposal);
    }

    /// Moves each sub-chain to `candidate` with probability min(1, exp `log_ratio`), and never for a NaN. It returns 1 for
    /// those that moved.
    pub fn decide(&mut self, log_ratio: Block) -> Block {
        let moved =
            self.target.accept(&mut self.current, &self.candidate, self.variates.log_uniform(), log_ratio);
        self.count(moved);
        moved
    }

    /// Counts a proposal in each lane, which was accepted where `moved` is 1.
    #[inline]
    pub fn count(&mut self, moved: Block) {
        self.accepted += moved;
        self.tally.proposed += LANES as f64;
    }

    /// Fails if `V` has too few digits where the sub-chains were inspected since the last tally, or where they stand.
    pub fn require_precision(&mut self) -> Result<()> {
        let tally = self.take_tally();
        if tally.imprecise > tally.inspected / 30.0 || !self.current.log_density.total().is_finite() {
            return Err(too_ill_conditioned());
        }
        Ok(())
    }

    /// The margin with which warm-up inspects the precision.
    pub fn warmup_margin(&self) -> f64 {
        // A thirtieth of the draws beyond some point means a thousandth beyond this many times its variance.
        // The factor 10 allows for the roughness of the estimate.
        10.0 * libm::pow(1000.0, 1.0 / self.target.difficulty().tail_index.min(5.0))
    }

    /// Counts the sub-chains that stand where rounding error matters, or would if it were `margin` times larger.
    pub fn inspect_precision(&mut self, margin: f64) {
        self.tally.inspected += LANES as f64;
        self.tally.imprecise += self.target.is_imprecise(&self.current, IMPRECISE / margin).total();
    }

    /// The counts since the last call.
    pub fn take_tally(&mut self) -> Tally {
        let accepted = std::mem::replace(&mut self.accepted, Block::splat(0.0)).total();
        Tally { accepted, ..std::mem::take(&mut self.tally) }
    }
}
