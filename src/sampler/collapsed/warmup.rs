//! Fits the two moves, and sets the share of each by counted work.

use super::cloud::Cloud;
use super::fit::{least_draws, refit};
use super::hamiltonian::Hamiltonian;
use super::proposal::Proposal;
use super::search::cover_modes;
use super::strands::Strands;
use crate::error::{Result, refuse};
use crate::numeric::lanes::{LANES, Lanes};
use crate::numeric::memory;
use crate::numeric::packed::at;
use crate::numeric::symmetric::triangle;
use crate::sampler::watch::Watch;

/// With this share of effective importance draws, jumps need no help.
const GOOD_FIT: f64 = 0.55;

/// The effective draws per draw that an iteration is sized for.
const WANTED: f64 = 0.3;

/// With more coordinates than this, importance sampling cannot get going from a first patch.
const MAX_IMPORTANCE_COORDINATES: usize = 21;

/// The iterations of each strand between two fits to Hamiltonian draws.
const WINDOWS: [usize; 3] = [32, 64, 128];

const MAX_JUMPS: f64 = 64.0;
const MAX_FLIGHTS: f64 = 6.0;

/// What one iteration consists of. It is fixed once warm-up ends.
pub struct Moves {
    proposal: Proposal,
    jumps: usize,
    hamiltonian: Option<Hamiltonian>,
    /// Trajectories per iteration, and the fraction of one that is carried over.
    flights: f64,
    owed: f64,
    work: usize,
}

impl Moves {
    /// Moves every strand once. It is cancelled before it starts or not at all.
    #[inline]
    pub fn iterate<V: Lanes>(&mut self, strands: &mut Strands<V>, watch: &mut Watch) -> Result<()> {
        watch.work(self.work)?;
        for _ in 0..self.jumps {
            strands.jump(&self.proposal);
        }
        if let Some(hamiltonian) = &self.hamiltonian {
            self.owed += self.flights;
            while self.owed >= 1.0 {
                hamiltonian.fly(strands, &self.proposal);
                self.owed -= 1.0;
            }
        }
        Ok(())
    }
}

/// Adapts, places the strands, and discards `iterations` among them. `start` is the caller's packed Ψ.
pub fn run<V: Lanes>(
    strands: &mut Strands<V>,
    iterations: Option<usize>,
    start: Option<&[f64]>,
    watch: &mut Watch,
) -> Result<Moves> {
    let m = strands.target.m();
    // The matrices of m × m blocks in the kernels and the fit are allocated as they are needed.
    memory::probe(12 * triangle(m) * size_of::<V>())?;
    let proposal = cover_modes(&mut strands.target, start, &mut strands.variates, watch)?;
    let effort = (iterations.unwrap_or(0) / 4096).clamp(1, 16);
    let mut warmup = Warmup { strands, watch, proposal, effort };

    let blocks = if m <= MAX_IMPORTANCE_COORDINATES { effort * (12 + 6 * m) } else { 8 };
    let (cloud, fit) = warmup.fit_by_importance(blocks)?;
    warmup.place_among(&cloud)?;
    let mut moves = if fit >= GOOD_FIT {
        let work = warmup.strands.target.density_work();
        Moves { proposal: warmup.proposal, jumps: 1, hamiltonian: None, flights: 0.0, owed: 0.0, work }
    } else {
        warmup.add_hamiltonian()?
    };

    if let Some(psi) = start {
        strands.place(|_, e| psi[e], &moves.proposal);
        if !strands.current.log_density.total().is_finite() {
            refuse!(
                InvalidArgument,
                "the posterior cannot be evaluated at the starting Psi. Give one on the scale of the data."
            );
        }
    }
    // Strands that were placed by resampling are already close to the posterior.
    let default = if start.is_some() { 256 } else { 8 };
    for _ in 0..iterations.map_or(default, |iterations| iterations.div_ceil(LANES)) {
        moves.iterate(strands, watch)?;
    }
    Ok(moves)
}

struct Warmup<'a, 'w, V> {
    strands: &'a mut Strands<V>,
    watch: &'a mut Watch<'w>,
    proposal: Proposal,
    /// A factor on the size of every stage.
    effort: usize,
}

impl<V: Lanes> Warmup<'_, '_, V> {
    /// Draws from a proposal, and the share of them that is effective.
    fn weigh(&mut self, proposal: &Proposal, blocks: usize) -> Result<(Cloud<V>, f64)> {
        let mut cloud = Cloud::with_capacity(blocks, self.strands.target.m())?;
        for _ in 0..blocks {
            self.watch.work(self.strands.target.density_work())?;
            let log_weight = self.strands.propose(proposal);
            cloud.push(&self.strands.candidate.psi, log_weight);
        }
        let fit = cloud.weights(1.0).effective_size() / cloud.len() as f64;
        Ok((cloud, fit))
    }

    /// Refits the proposal to its own weighted draws while that helps. Returns fresh draws from the last
    /// proposal, and their effective share.
    fn fit_by_importance(&mut self, blocks: usize) -> Result<(Cloud<V>, f64)> {
        let m = self.strands.target.m();
        let (mut cloud, mut fit) = self.weigh(&self.proposal.clone(), blocks)?;
        for (round, growth) in [2, 4, 4, 4].into_iter().enumerate() {
            let hopeless = fit * (cloud.len() as f64) < least_draws(m) / if m <= 6 { 20.0 } else { 4.0 };
            if hopeless || (round >= 2 && fit >= GOOD_FIT + 0.1) {
                break;
            }
            let weights = cloud.tempered_weights(2.0 * least_draws(m));
            let proposal = refit(&self.proposal, &cloud, &weights, self.strands.variates.rng(), self.watch)?;
            let earlier = fit;
            (cloud, fit) = self.weigh(&proposal, growth * blocks)?;
            self.proposal = proposal;
            if round >= 2 && fit < 1.1 * earlier {
                break;
            }
        }
        Ok((cloud, fit))
    }

    /// Starts the strands at draws picked by their weights.
    fn place_among(&mut self, cloud: &Cloud<V>) -> Result<()> {
        let (m, weights) = (self.strands.target.m(), cloud.tempered_weights(LANES as f64));
        if weights.total() == 0.0 {
            refuse!(
                Numerical,
                "the posterior cannot be evaluated in double precision near its mode. Check the smallest uncertainties."
            );
        }
        let picks = weights.pick(LANES, self.strands.variates.rng());
        self.strands.place(|lane, e| cloud.psi[picks[lane].0 * m + e].lanes()[picks[lane].1], &self.proposal);
        Ok(())
    }

    /// Runs both moves while tuning the step size, and returns the strands' path.
    fn explore(&mut self, hamiltonian: &mut Hamiltonian, iterations: usize) -> Result<Cloud<V>> {
        let mut path = Cloud::with_capacity(iterations, self.strands.target.m())?;
        for _ in 0..iterations {
            self.watch.work(hamiltonian.work(&self.strands.target) as usize)?;
            self.strands.jump(&self.proposal);
            let flight = hamiltonian.fly(self.strands, &self.proposal);
            hamiltonian.tune(&flight, self.strands);
            path.push(&self.strands.current.psi, self.strands.target.zero);
        }
        Ok(path)
    }

    /// Where jumps are weak: learns the posterior's shape from Hamiltonian draws, and combines the two moves.
    fn add_hamiltonian(mut self) -> Result<Moves> {
        let m = self.strands.target.m();
        let mut hamiltonian = Hamiltonian::new(self.proposal.clone(), &self.strands.target);
        self.explore(&mut hamiltonian, WINDOWS[0] / 2)?;
        for window in WINDOWS {
            let path = self.explore(&mut hamiltonian, self.effort * window)?;
            self.proposal =
                refit(&self.proposal, &path, &path.weights(1.0), self.strands.variates.rng(), self.watch)?;
            self.strands.adopt(&self.proposal);
            hamiltonian.set_frames(self.proposal.clone());
        }
        let path = self.explore(&mut hamiltonian, self.effort * WINDOWS[1])?;
        let per_flight = effective_share(&path, &self.proposal);
        let blocks = if m <= MAX_IMPORTANCE_COORDINATES { self.effort * (24 + 12 * m) } else { 64 };
        let (cloud, fit) = self.fit_by_importance(blocks)?;
        self.strands.adopt(&self.proposal);

        // A few heavy weights say nothing of how rare the next one is. An independence chain gets about half
        // of what importance sampling gets from the same draws.
        let per_jump = (fit - 4.0 / cloud.len() as f64).max(0.0) / (2.0 - fit);
        let (jump_work, flight_work) =
            (self.strands.target.density_work() as f64, hamiltonian.work(&self.strands.target));
        // The move that gives more for its work is repeated until an iteration is worth `WANTED`, and the
        // other gets a share of that work, so that neither can hold a strand where the other would free it.
        let (jumps, flights) = if per_jump / jump_work >= per_flight / flight_work {
            let jumps = (WANTED / per_jump).ceil().min(MAX_JUMPS);
            (jumps, 0.5 * jumps * jump_work / flight_work)
        } else {
            let flights = (WANTED / per_flight).ceil().min(MAX_FLIGHTS);
            let useful = per_jump > 0.0 || self.proposal.patches.len() > 1;
            (
                if useful { (0.25 * flights * flight_work / jump_work).ceil().min(MAX_JUMPS) } else { 1.0 },
                flights,
            )
        };
        if std::env::var("MVDEBUG").is_ok() {
            eprintln!(
                "  patches {:.2?} fit {fit:.3} per_flight {per_flight:.2} cost {:.1} jumps {jumps} flights {flights:.2} {}",
                self.proposal.patches.iter().map(|p| p.weight).collect::<Vec<_>>(),
                flight_work / jump_work,
                hamiltonian.debug()
            );
        }
        let work = (jumps * jump_work + flights * flight_work) as usize;
        Ok(Moves {
            proposal: self.proposal,
            jumps: jumps as usize,
            hamiltonian: Some(hamiltonian),
            flights,
            owed: 0.0,
            work,
        })
    }
}

/// The effective draws per step of a path, from the lag-one autocorrelation of the slowest of the log variances
/// and of the log diagonal in the first patch's chart.
fn effective_share<V: Lanes>(path: &Cloud<V>, proposal: &Proposal) -> f64 {
    let chart = &proposal.patches[0].chart;
    let (p, m) = (chart.size.p, chart.entries.len());
    let (mut series, mut factor) = (vec![Vec::new(); 2 * p], path.psi[..m].to_vec());
    for psi in path.psi.chunks_exact(m) {
        chart.factor_of_psi(psi, &mut factor);
        for j in 0..p {
            series[j].extend(psi[at(j, j)].ln().lanes());
            series[p + j].extend(factor[at(j, j)].ln().lanes());
        }
    }
    let autocorrelation = |values: &Vec<f64>| {
        let mean = values.iter().sum::<f64>() / values.len() as f64;
        let variance = values.iter().map(|x| (x - mean) * (x - mean)).sum::<f64>() / values.len() as f64;
        let jumps: f64 = values.iter().zip(&values[LANES..]).map(|(a, b)| (a - b) * (a - b)).sum();
        1.0 - jumps / (values.len() - LANES) as f64 / (2.0 * variance)
    };
    let slowest = series.iter().map(autocorrelation).fold(0.0, f64::max).min(0.999);
    (1.0 - slowest) / (1.0 + slowest)
}
