//! The states that the sub-chains pass through in warm-up, and what is learnt from them.

use super::joint::{JointProposal, Location, Room};
use super::sweep::Sweep;
use crate::error::Result;
use crate::numeric::kernel::{Lanes, Number};
use crate::numeric::lanes::{Block, LANES};
use crate::numeric::memory;
use crate::numeric::real::Real;
use crate::numeric::robust::median;
use crate::progress::Watch;
use crate::sampler::collapsed::fit::{refit, share};
use crate::sampler::collapsed::proposal::{ModeProposal, Proposal};
use crate::sampler::collapsed::sub_chains::SubChains;
use crate::sampler::collapsed::t_mixture::dof;
use crate::sampler::collapsed::weighted::WeightedSample;

/// The states below which a mode's proposal is left as it is.
const LEAST_STATES: f64 = 100.0;

/// The length of the batches whose means measure the autocorrelation time.
const BATCH: usize = 16;

/// One state in each lane.
#[derive(Clone)]
pub struct State<V> {
    pub position: Vec<V>,
    pub b: Vec<V>,
    pub scales: Vec<V>,
    /// That of b and the position, with the error of one draw of the scales.
    pub log_density: Block,
}

impl<V: Lanes> State<V> {
    /// Where a sweep ended.
    pub fn of(sweep: &Sweep<V>) -> Result<Self> {
        Ok(Self {
            position: sweep.state.position.clone(),
            b: sweep.b.clone(),
            scales: memory::collect(sweep.state.scales.iter().copied())?,
            log_density: sweep.log_density,
        })
    }

    /// Puts each sub-chain at the state that `source` names for it, with the lane in which that stands.
    pub fn place<'a>(chains: &mut SubChains<V>, source: impl Fn(usize) -> (&'a Self, usize)) {
        let gather = |entries: &mut [V], part: fn(&Self) -> &[V]| {
            for (e, entry) in entries.iter_mut().enumerate() {
                *entry = V::from_block(Block::from_fn(|lane| {
                    part(source(lane).0)[e].block().lanes()[source(lane).1]
                }));
            }
        };
        gather(&mut chains.current.position, |state| &state.position);
        gather(&mut chains.current.scales, |state| &state.scales);
        chains.target.evaluate(&mut chains.current);
    }

    /// log q of the state. It leaves each mode's term and distance in `room`, and uses up the candidate.
    pub fn log_proposal(
        &self,
        proposal: &JointProposal<V>,
        chains: &mut SubChains<V>,
        room: &mut Room<V>,
    ) -> Block {
        let SubChains { target, candidate, theta, .. } = chains;
        candidate.position.copy_from_slice(&self.position);
        target.evaluate_prior(candidate);
        proposal.log_density(target, (candidate, &self.b), room, theta)
    }
}

pub struct Path<V>(pub Vec<State<V>>);

impl<V: Lanes> Path<V> {
    /// The proposal that fits the path. Each state is shared among the modes as `old` would have made it, and a mode's
    /// weight is the root of its share.
    pub fn refit(
        &self,
        old: &JointProposal<V>,
        chains: &mut SubChains<V>,
        watch: &mut Watch,
    ) -> Result<JointProposal<V>> {
        let count = old.locations.len();
        let (mut room, mut shares) = (Room::new(&chains.target, count)?, vec![Vec::new(); count]);
        for state in &self.0 {
            watch.work(count * chains.target.density_work())?;
            let log_proposal = state.log_proposal(old, chains, &mut room);
            for (shares, &term) in shares.iter_mut().zip(&room.terms) {
                shares.push(share(term - log_proposal));
            }
        }
        let mut modes = Vec::new();
        for ((mode, location), shares) in old.of_psi.modes.iter().zip(&old.locations).zip(&shares) {
            let total: f64 = shares.iter().map(|share| share.total()).sum();
            let (mut mode, mut location) = (mode.clone(), location.clone());
            if total >= LEAST_STATES {
                let mut sample = WeightedSample::with_capacity(shares.len(), chains.target.dimension())?;
                self.0.iter().zip(shares).for_each(|(state, share)| sample.push(&state.position, share.ln()));
                mode =
                    refit(&Proposal::new(vec![mode]), &sample, chains.variates.rng(), watch)?.modes.remove(0);
                location.scales = self.typical_scales(shares)?;
                location.inflation = self.inflation((&mode, &location), shares, chains, watch)?;
            }
            modes.push((ModeProposal { weight: (total + 1.0).sqrt(), ..mode }, location));
        }
        Ok(JointProposal::new(modes))
    }

    /// The weighted geometric mean of each scale.
    fn typical_scales(&self, weights: &[Block]) -> Result<Vec<V>> {
        let total: f64 = weights.iter().map(|weight| weight.total()).sum();
        let typical = |slot: usize| {
            let terms =
                self.0.iter().zip(weights).map(|(state, &weight)| state.scales[slot].block().ln() * weight);
            V::splat(libm::exp(terms.map(Block::total).filter(|term| term.is_finite()).sum::<f64>() / total))
        };
        memory::collect((0..self.0[0].scales.len()).map(typical))
    }

    /// The inflation of greatest likelihood for the t of b, by the iteration of Kent, Tyler and Vardi (1994).
    fn inflation(
        &self,
        (mode, location): (&ModeProposal, &Location<V>),
        weights: &[Block],
        chains: &mut SubChains<V>,
        watch: &mut Watch,
    ) -> Result<f64> {
        let alone = JointProposal::new([(mode.clone(), Location { inflation: 1.0, ..location.clone() })]);
        let (mut room, mut distances) = (Room::new(&chains.target, 1)?, Vec::new());
        for (state, weight) in self.0.iter().zip(weights) {
            watch.work(chains.target.density_work())?;
            state.log_proposal(&alone, chains, &mut room);
            let lanes = room.distances[0].lanes().iter().zip(weight.lanes());
            distances.extend(lanes.filter(|(distance, _)| distance.is_finite()).map(|(&d, &w)| (d, w)));
        }
        let (k, nu, mut inflation) = (self.0[0].b.len() as f64, dof(chains.target.dimension()) as f64, 1.0);
        for _ in 0..8 {
            let discounted =
                distances.iter().map(|&(distance, weight)| (distance, weight / (nu + distance / inflation)));
            let (sum, total) = discounted.fold((0.0, 0.0), |(a, b), (distance, w)| (a + w * distance, b + w));
            let ratio = sum / (k * total);
            inflation = if ratio.is_nan() { 0.5 } else { ratio.clamp(0.5, 1e6) };
        }
        Ok(inflation)
    }

    /// The log of the mass that a proposal with one mode covers, roughly, up to a constant that all share.
    pub fn log_mass(&self, proposal: &JointProposal<V>, chains: &mut SubChains<V>) -> Result<f64> {
        let (mut room, mut ratios) = (Room::new(&chains.target, 1)?, Vec::new());
        for state in &self.0 {
            let ratio = state.log_density - state.log_proposal(proposal, chains, &mut room);
            ratios.extend(ratio.lanes().iter().filter(|ratio| ratio.is_finite()));
        }
        Ok(median(&mut ratios))
    }

    /// The autocorrelation time of the slowest entry of b and of the position, from the batch means of whether it is
    /// below its median. It cannot pass the length of a batch.
    pub fn autocorrelation_time(&self) -> f64 {
        let time = |entry: &dyn Fn(&State<V>) -> V| {
            let values: Vec<Block> = self.0.iter().map(|state| entry(state).block()).collect();
            let middle = Block::splat(median(
                &mut values.iter().flat_map(|block| *block.lanes()).collect::<Vec<f64>>(),
            ));
            let side = |value: &Block| value.if_below(middle, Block::splat(-1.0), Block::splat(1.0));
            let sums = values.chunks_exact(BATCH).map(|batch| batch.iter().map(side).sum::<Block>());
            sums.map(|sum| (sum * sum).total()).sum::<f64>() / (values.len() * LANES) as f64
        };
        let of_b = (0..self.0[0].b.len()).map(|e| time(&|state| state.b[e]));
        of_b.chain((0..self.0[0].position.len()).map(|e| time(&|state| state.position[e])))
            .fold(1.0, f64::max)
    }
}
