//! Fits the moves to a posterior with latent scales.
//!
//! 1. [Search](search) for the modes.
//! 2. From each end of the search that no mode covers yet, make local moves, and fit a new mode to their path.
//! 3. Make all moves, with sub-chains in every mode that is not negligible, and refit the modes and their weights.
//! 4. Set the [`Plan`] by how often independence steps are accepted, and then by the autocorrelation that remains.

use rand::RngExt;

use super::joint::{JointProposal, Location, Room};
use super::path::{Path, State};
use super::search::{self, Ends};
use super::sweep::{Moves, Plan, Sweeps, WIDEST};
use crate::error::{ErrorKind, Result};
use crate::lists::sorted;
use crate::model::target::too_ill_conditioned;
use crate::modes;
use crate::numeric::kernel::{Lanes, Number};
use crate::numeric::lanes::{Block, LANES};
use crate::numeric::memory;
use crate::numeric::real::Real;

use crate::progress::Watch;
use crate::sampler::collapsed::hamiltonian::Hamiltonian;
use crate::sampler::collapsed::proposal::{ModeProposal, Proposal};
use crate::sampler::collapsed::sub_chains::{Adaptation, Iteration, SubChains};

/// The iterations after which sub-chains have forgotten that they share the states of warm-up.
const BURN_IN: usize = 24;

/// How many modes the proposal covers, and how many ends of the search are looked into.
const MAX_MODES: usize = LANES;
const MAX_ATTEMPTS: usize = 12;

/// The iterations of each stage, for each unit of effort.
const WINDOW: usize = 16;

/// With this share of independence steps accepted, the local moves are only a safeguard.
const GOOD_ACCEPTANCE: f64 = 0.45;

/// With more accepted, b and Ψ depend little on the standard variates, so those can be held for some sweeps. These are the
/// shares, with the periods of the refresh and of the local moves.
const PERIODS: [(f64, (usize, usize)); 2] = [(0.8, (4, 16)), (0.6, (2, 16))];

/// The autocorrelation time of the draws that the sweeps between them are sized for.
const WANTED_TIME: f64 = 5.0;
const MAX_SWEEPS: usize = 12;

/// The moves that stay within a mode.
const LOCAL: Plan = Plan {
    sweeps: 1,
    independence_steps: 0,
    refresh_period: 1,
    local_period: 1,
    widest: WIDEST / 4.0,
    random_walk_steps: 0,
};

pub struct Fitted<V> {
    moves: Moves<V>,
    /// Draws from the posterior, among which each chain starts.
    path: Path<V>,
}

impl<V: Lanes> Adaptation<V> for Fitted<V> {
    fn start(&self, chains: &mut SubChains<V>, position: Option<Vec<V>>) -> Result<(Iteration<V>, usize)> {
        if let Some(position) = position {
            chains.place(&position);
        } else {
            let states =
                [(); LANES].map(|()| chains.variates.rng().random_range(0..self.path.0.len() as u32));
            State::place(chains, |lane| (&self.path.0[states[lane] as usize], lane));
        }
        let mut sweeps = Sweeps::new(self.moves.clone(), &chains.target)?;
        Ok((Box::new(move |chains, watch| sweeps.iterate(chains, watch)), BURN_IN))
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
    // A chain that the caller starts in a negligible mode needs a proposal there to leave it.
    let keeps_all = !starts.is_empty();
    let ends = search::run(&mut chains, effort, starts, watch)?;
    let mut warmup = Warmup { chains, watch, window: WINDOW * effort };
    let modes = warmup.cover(ends, keeps_all)?;
    warmup.join(modes)
}

/// A mode with its proposal, and a state in it.
#[derive(Clone)]
struct Covered<V> {
    proposal: JointProposal<V>,
    log_mass: f64,
    state: State<V>,
}

struct Warmup<'a, 'w, V> {
    chains: SubChains<V>,
    watch: &'a mut Watch<'w>,
    window: usize,
}

impl<V: Lanes> Warmup<'_, '_, V> {
    /// The modes in which the search ended, the heaviest first.
    fn cover(&mut self, mut ends: Vec<Ends<V>>, keeps_all: bool) -> Result<Vec<Covered<V>>> {
        // The error of the masses grows with the root of the number of studies.
        let (m, n) = (self.chains.target.dimension() as f64, self.chains.target.difficulty().information);
        let negligible = if keeps_all { f64::MAX } else { 8.0 + m / 2.0 + n.sqrt() };
        let (mut modes, mut highest) = (Vec::<Covered<V>>::new(), f64::MIN);
        for _ in 0..MAX_ATTEMPTS {
            let all = (0..ends.len()).flat_map(|block| (0..LANES).map(move |lane| (block, lane)));
            let log_mass = |&(block, lane): &(usize, usize)| ends[block].log_mass.lanes()[lane];
            let left =
                all.filter(|end| log_mass(end).is_finite() && log_mass(end) >= highest - 2.0 * negligible);
            let Some((block, lane)) = left.max_by(|a, b| log_mass(a).total_cmp(&log_mass(b))) else { break };
            highest = highest.max(log_mass(&(block, lane)));
            ends[block].log_mass.lanes_mut()[lane] = f64::NAN;
            State::place(&mut self.chains, |_| (&ends[block].state, lane));
            let Some(mode) = self.cover_one(&modes)? else { continue };
            for end in &mut ends {
                let is_covered = self.is_covered(&end.state, &mode.proposal)?;
                end.log_mass = Block::splat(0.5).if_below(is_covered, Block::splat(f64::NAN), end.log_mass);
            }
            modes.push(mode);
        }
        let mut modes = sorted(&modes, &|mode| -mode.log_mass);
        let least = modes.first().ok_or_else(too_ill_conditioned)?.log_mass - negligible;
        modes.truncate(modes.iter().take(MAX_MODES).take_while(|mode| mode.log_mass >= least).count());
        Ok(modes)
    }

    /// The mode around the state of the sub-chains, unless they leave it for a `known` one or it cannot be measured.
    fn cover_one(&mut self, known: &[Covered<V>]) -> Result<Option<Covered<V>>> {
        let location = Location { scales: self.chains.current.scales.clone(), inflation: 1.5 };
        let Some(mut sweeps) = self.local_moves(location)? else { return Ok(None) };
        let path = self.explore(&mut sweeps, self.window / 2)?;
        let mut is_known = Block::splat(0.0);
        for mode in known {
            is_known = is_known.max(self.is_covered(&path.0[path.0.len() - 1], &mode.proposal)?);
        }
        if is_known.total() > 0.7 * LANES as f64 {
            return Ok(None);
        }
        let typical = path.refit(&sweeps.moves.proposal, &mut self.chains, self.watch)?.locations.remove(0);
        let mut sweeps = self.local_moves(typical)?.unwrap_or(sweeps);
        let mut path = self.explore(&mut sweeps, self.window)?;
        let proposal = path.refit(&sweeps.moves.proposal, &mut self.chains, self.watch)?;
        let log_mass = path.log_mass(&proposal, &mut self.chains)?;
        Ok(path.0.pop().filter(|_| log_mass.is_finite()).map(|state| Covered { proposal, log_mass, state }))
    }

    /// Local moves in the coordinates of the mode that Ψ has near the sub-chains, given the scales of a location.
    fn local_moves(&mut self, location: Location<V>) -> Result<Option<Sweeps<V>>> {
        let target = &mut self.chains.target;
        target.set_scales(&location.scales);
        let modes = match modes::find_from(target, vec![self.chains.current.position.clone()], self.watch) {
            Err(error) if error.kind() == ErrorKind::Numerical => return Ok(None),
            result => result?,
        };
        let proposal = JointProposal { of_psi: Proposal::around(&modes[..1]), locations: vec![location] };
        self.tuning(proposal, LOCAL).map(Some)
    }

    fn tuning(&mut self, proposal: JointProposal<V>, plan: Plan) -> Result<Sweeps<V>> {
        let hamiltonian = Hamiltonian::new(proposal.of_psi.clone(), &mut self.chains, self.watch)?;
        let mut sweeps = Sweeps::new(Moves { proposal, hamiltonian, plan }, &self.chains.target)?;
        sweeps.is_tuning = true;
        Ok(sweeps)
    }

    /// 1 in the lanes whose state lies in the bulk of a proposal with one mode.
    fn is_covered(&mut self, state: &State<V>, proposal: &JointProposal<V>) -> Result<Block> {
        let (mut room, m, zero) =
            (Room::new(&self.chains.target, 1)?, state.position.len(), Block::splat(0.0));
        self.watch.work(self.chains.target.density_work())?;
        state.log_proposal(proposal, &mut self.chains, &mut room);
        let (mode, mut theta) = (&proposal.of_psi.modes[0], vec![zero; m]);
        mode.transform.to_theta(&state.position, &mut theta);
        let distance = mode.outline.distance(m, &theta, &mut theta.clone()) + room.distances[0];
        Ok(distance.if_below(zero + (3 * (m + state.b.len()) + 10) as f64, zero + 1.0, zero))
    }

    fn explore(&mut self, sweeps: &mut Sweeps<V>, iterations: usize) -> Result<Path<V>> {
        let (mut states, margin) = (memory::with_capacity(iterations)?, self.chains.warmup_margin());
        sweeps.independence = (0.0, 0.0);
        self.chains.clear_tally();
        for _ in 0..iterations {
            sweeps.iterate(&mut self.chains, self.watch)?;
            self.chains.inspect_precision(margin);
            states.push(State::of(&sweeps.sweep)?);
        }
        Ok(Path(states))
    }

    /// Runs on all modes at once, and sets the plan.
    fn join(&mut self, modes: Vec<Covered<V>>) -> Result<Fitted<V>> {
        // A mode that the moves cannot leave keeps its sub-chain to the end, so that the diagnostics see it.
        State::place(&mut self.chains, |lane| (&modes[lane % modes.len()].state, lane));
        let weighted = |mode: &Covered<V>| {
            let weight = libm::exp((mode.log_mass - modes[0].log_mass) / 2.0);
            (
                ModeProposal { weight, ..mode.proposal.of_psi.modes[0].clone() },
                mode.proposal.locations[0].clone(),
            )
        };
        let (m, count) = (self.chains.target.dimension(), modes.len());
        let plan = Plan { independence_steps: count.min(3), widest: WIDEST, ..LOCAL };
        let mut sweeps = self.tuning(JointProposal::new(modes.iter().map(weighted)), plan)?;
        for round in 0..if m + count > 2 { 2 } else { 1 } {
            let path = self.explore(&mut sweeps, (2 + round * count.min(3) * 2) * self.window)?;
            sweeps.moves.proposal = path.refit(&sweeps.moves.proposal, &mut self.chains, self.watch)?;
            sweeps.moves.hamiltonian.set_metrics(
                &sweeps.moves.proposal.of_psi,
                &mut self.chains,
                self.watch,
            )?;
        }
        self.explore(&mut sweeps, self.window)?;
        self.chains.require_precision()?;

        sweeps.moves.plan = self.plan(sweeps.independence.0 / sweeps.independence.1, count);
        loop {
            let path = self.explore(&mut sweeps, 2 * self.window)?;
            let (plan, time) = (&mut sweeps.moves.plan, path.autocorrelation_time());
            if time <= WANTED_TIME || plan.sweeps == MAX_SWEEPS {
                return Ok(Fitted { moves: sweeps.moves, path });
            }
            plan.sweeps = ((plan.sweeps as f64 * time / WANTED_TIME).ceil() as usize).min(MAX_SWEEPS);
        }
    }

    /// The plan for one sweep a draw, if this share of the independence steps is accepted.
    fn plan(&self, acceptance: f64, modes: usize) -> Plan {
        let difficulty = self.chains.target.difficulty();
        let is_awkward = difficulty.has_long_tails || difficulty.has_many_scales;
        let (refresh_period, local_period) = match acceptance >= GOOD_ACCEPTANCE {
            true if difficulty.has_long_tails || modes > 1 => (1, 2),
            true => {
                PERIODS.iter().find(|(least, _)| acceptance >= *least).map_or((1, 8), |&(_, periods)| periods)
            }
            false => (1, 1),
        };
        Plan {
            sweeps: 1,
            // Only independence steps cross between modes.
            independence_steps: match modes {
                1 => usize::from(acceptance > 0.02),
                _ => (0.5 / acceptance).ceil().min(4.0) as usize,
            },
            refresh_period,
            local_period,
            widest: WIDEST,
            random_walk_steps: if is_awkward { self.chains.target.dimension().min(6) } else { 0 },
        }
    }
}
