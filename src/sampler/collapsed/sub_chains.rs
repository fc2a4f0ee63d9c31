//! Eight Markov chains, one in each lane: their state, and the independence step.

use rand_chacha::ChaCha8Rng;

use super::proposal::Proposal;
use super::weighted::WeightedSample;
use super::wishart::WishartProposal;
use crate::error::Result;
use crate::model::target::{Points, Target, too_ill_conditioned};
use crate::modes::Transform;
use crate::numeric::kernel::{Lanes, Number, Register, kernel};
use crate::numeric::lanes::{Block, LANES};
use crate::numeric::real::Real;
use crate::numeric::variates::Variates;
use crate::progress::Watch;
use crate::sampler::transition::Tally;

/// The rounding error in the log density that is too much.
const IMPRECISE: f64 = 0.02;

/// Moves every sub-chain to its next draw.
pub type Iteration<V> = Box<dyn FnMut(&mut SubChains<V>, &mut Watch) -> Result<()> + Send>;

/// What a warm-up leaves for the chains.
pub trait Adaptation<V>: Send + Sync {
    /// Places new sub-chains among its draws or at a caller's position. With their moves come the iterations after which they
    /// have forgotten that they share those draws.
    fn start(&self, chains: &mut SubChains<V>, position: Option<Vec<V>>) -> Result<(Iteration<V>, usize)>;
}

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
    /// Room for a trajectory: its momentum and force, and the steps of its transform.
    pub motion: Vec<Block>,
    pub kept: Vec<V>,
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
            motion: vec![zero; 2 * m],
            kept: Transform::room(target.space()),
            accepted: zero,
            tally: Tally::default(),
            target,
        })
    }

    pub fn place(&mut self, position: &[V]) {
        self.current.position.copy_from_slice(position);
        self.target.evaluate(&mut self.current);
    }

    /// Draws the position of `candidate` from the proposal and returns its log q.
    pub fn propose(&mut self, proposal: &Proposal) -> Block {
        proposal.draw(&mut self.variates, &mut self.theta, &mut self.spare, &mut self.candidate.position)
    }

    /// Blocks of such draws, with their importance weights.
    pub fn weigh(
        &mut self,
        blocks: usize,
        watch: &mut Watch,
        mut propose: impl FnMut(&mut Self) -> Block,
    ) -> Result<WeightedSample<V>> {
        let (mut sample, work) =
            (WeightedSample::with_capacity(blocks, self.target.dimension())?, self.target.density_work());
        for _ in 0..blocks {
            watch.work(work)?;
            let log_proposal = propose(self);
            self.target.evaluate(&mut self.candidate);
            sample.push(&self.candidate.position, self.candidate.log_density - log_proposal);
        }
        Ok(sample)
    }

    /// A Metropolis–Hastings step to an independent draw. `resumes` says that the last move was one with this proposal too.
    pub fn independence_step(&mut self, proposal: &Proposal, resumes: bool) {
        if !resumes {
            self.log_proposal = proposal.log_density(&self.current.position, &mut self.theta);
        }
        let log_proposal = self.propose(proposal);
        self.decide_by_weights(log_proposal);
    }

    /// The same with the other kind of proposal.
    #[inline]
    pub fn wishart_step(&mut self, proposal: &mut WishartProposal, resumes: bool) {
        if !resumes {
            self.log_proposal = proposal.log_density(&self.current.position, &mut self.theta);
        }
        let log_proposal = proposal.draw(&mut self.variates, &mut self.candidate.position);
        self.decide_by_weights(log_proposal);
    }

    /// Accepts an independent `candidate` by the ratio of the importance weights p / q.
    fn decide_by_weights(&mut self, log_proposal: Block) {
        self.target.evaluate(&mut self.candidate);
        kernel!(self.target.engine(), V, |zero| {
            let threshold = zero.load_block(self.variates.log_uniform());
            let (own, offered) = (zero.load_block(self.log_proposal), zero.load_block(log_proposal));
            // A sub-chain whose own weight cannot be computed takes the first candidate whose weight can.
            let (weight, lowest) = (zero.load_block(self.current.log_density) - own, zero + f64::MIN);
            let log_ratio = zero.load_block(self.candidate.log_density)
                - offered
                - lowest.if_below(weight, weight, lowest);
            let moved = self.current.accept(&self.candidate, threshold, log_ratio);
            self.log_proposal = (zero + 0.5).if_below(moved, offered, own).store_block();
            self.count(moved.store_block());
        });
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
    #[inline(always)]
    pub fn count(&mut self, moved: Block) {
        self.accepted += moved;
        self.tally.proposed += LANES as f64;
    }

    /// Fails if `V` has too few digits where the sub-chains were inspected since the last tally, or where they stand.
    pub fn require_precision(&mut self) -> Result<()> {
        if self.tally.imprecise > self.tally.inspected / 30.0 || !self.current.log_density.total().is_finite()
        {
            return Err(too_ill_conditioned());
        }
        self.clear_tally();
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
        self.tally.imprecise += self.current.is_imprecise(IMPRECISE / margin).total();
    }

    pub fn tally(&self) -> Tally {
        Tally { accepted: self.accepted.total(), ..self.tally }
    }

    pub fn clear_tally(&mut self) {
        (self.accepted, self.tally) = (Block::splat(0.0), Tally::default());
    }
}
