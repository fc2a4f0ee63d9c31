//! Fits the moves, and sets the share of each by counted work.

use super::cloud::Cloud;
use super::fit::refit;
use super::hamiltonian::Hamiltonian;
use super::proposal::Proposal;
use super::search::{cover_modes, log_sd_span};
use super::strands::Strands;
use super::stretch::stretch;
use super::target::too_ill_conditioned;
use crate::error::{Result, refuse};
use crate::model::Variable;
use crate::numeric::lanes::{LANES, Lanes};
use crate::numeric::memory;
use crate::numeric::packed::at;
use crate::numeric::symmetric::triangle;
use crate::sampler::watch::Watch;

/// With this share of effective importance draws, the proposal is not worth more work.
const GOOD_FIT: f64 = 0.5;

/// Below this share the posterior is far from the shape of the proposal.
const POOR_FIT: f64 = 0.2;

/// With this share, and at most two outcomes, jumps need no help. With more outcomes there are always corners
/// too rare for warm-up to see, where a strand could stick.
const EXCELLENT_FIT: f64 = 0.7;

/// With at most this many more studies than outcomes, Ψ has long tails in which such corners lie at any p > 1.
const FEW_SPARE_STUDIES: usize = 6;

/// Uncertainties that differ by more than this factor can give the posterior shoulders at each of their scales.
const FAR_APART: f64 = 100.0;

/// The effective draws per draw that an iteration is sized for.
const WANTED: f64 = 0.25;

/// With more coordinates than this, importance sampling cannot get going from a first patch.
const MAX_IMPORTANCE_COORDINATES: usize = 21;

/// The iterations of each strand that find a first step size, and those between fits to Hamiltonian draws.
const FIRST_WINDOW: usize = 16;
const WINDOWS: [usize; 4] = [32, 64, 128, 96];

/// The work given to the less efficient move, as a share of that given to the other.
const MINOR_SHARE: f64 = 0.3;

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
    stretches: usize,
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
        if self.stretches > 0 {
            stretch(strands, self.stretches, &self.proposal);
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
    let mut warmup = Warmup { strands, watch, proposal, effort, fits: Vec::new() };

    let cloud = warmup.fit_by_importance(1)?;
    warmup.place_among(&cloud)?;
    let mut moves = if warmup.fit() >= EXCELLENT_FIT && m <= 3 && !warmup.has_long_tails() {
        let work = warmup.strands.target.density_work();
        Moves {
            proposal: warmup.proposal,
            jumps: 1,
            hamiltonian: None,
            flights: 0.0,
            owed: 0.0,
            stretches: 0,
            work,
        }
    } else {
        warmup.add_hamiltonian()?
    };

    if let Some(psi) = start {
        strands.place(&strands.target.block_of(psi), &moves.proposal);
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
    /// The effective share of each proposal so far.
    fits: Vec<f64>,
}

impl<V: Lanes> Warmup<'_, '_, V> {
    /// The share of the present proposal's draws that is effective.
    fn fit(&self) -> f64 {
        self.fits[self.fits.len() - 1]
    }

    fn has_long_tails(&self) -> bool {
        let model = &self.strands.target.model;
        let (p, n) = (model.outcomes(), model.posterior().studies.n);
        // With missing outcomes the tails can be long however many studies there are.
        p > 1 && (n <= p + FEW_SPARE_STUDIES || (0..p).any(|j| !model.has_sd(Variable::Psi(j, j))))
    }

    /// Whether the posterior may reach over so many scales that no patch fits all of it.
    fn is_awkward(&self) -> bool {
        self.has_long_tails() || log_sd_span(&self.strands.target) > libm::log(FAR_APART)
    }

    /// The fewest trajectories per iteration that free a strand from the rare places where the proposal fits worse
    /// than any that warm-up has seen. A posterior that took some fitting has more of them, though a single lapse
    /// after a good start comes from one heavy weight, and says less.
    fn least_flights(&self) -> f64 {
        let lapses = self.fits.iter().filter(|&&fit| fit < POOR_FIT).count();
        if self.has_long_tails() || lapses > 1 || self.fits[0] < POOR_FIT {
            0.5
        } else if lapses == 1 {
            0.2
        } else {
            0.6 * (1.0 - self.fit()) * (1.0 - self.fit())
        }
    }

    /// Draws from the proposal with their importance weights.
    fn weigh(&mut self, blocks: usize) -> Result<Cloud<V>> {
        let mut cloud = Cloud::with_capacity(blocks, self.strands.target.m())?;
        for _ in 0..blocks {
            self.watch.work(self.strands.target.density_work())?;
            let log_weight = self.strands.propose(&self.proposal);
            cloud.push(&self.strands.candidate.psi, log_weight);
        }
        // A few heavy weights say nothing of how rare the next one is.
        self.fits.push((cloud.weights().effective_size() - 3.0).max(0.0) / cloud.len() as f64);
        Ok(cloud)
    }

    /// Refits the proposal to its own weighted draws while that helps, and returns fresh draws from the last.
    fn fit_by_importance(&mut self, size: usize) -> Result<Cloud<V>> {
        let m = self.strands.target.m();
        if m > MAX_IMPORTANCE_COORDINATES {
            return self.weigh(size * 12);
        }
        let blocks = size * self.effort * self.proposal.patches.len().min(5) * (12 + 3 * m);
        let enough = if m <= 3 { EXCELLENT_FIT } else { GOOD_FIT };
        let mut cloud = self.weigh(blocks)?;
        for (round, growth) in [2, 3, 4, 5].into_iter().enumerate() {
            let earlier = self.fit();
            if round >= 2 && earlier >= enough {
                break;
            }
            self.proposal = refit(&self.proposal, &cloud, self.strands.variates.rng(), self.watch)?;
            cloud = self.weigh(growth * blocks)?;
            if round >= 2 && self.fit() < 1.1 * earlier {
                break;
            }
        }
        Ok(cloud)
    }

    /// Starts the strands at draws picked by their weights, and checks that `V` has digits enough there.
    fn place_among(&mut self, cloud: &Cloud<V>) -> Result<()> {
        let psi = cloud.pick_by_lane(&cloud.weights().tempered(LANES as f64), &mut self.strands.variates);
        self.strands.place(&psi, &self.proposal);
        // A thirtieth of the draws beyond some point means a thousandth beyond this many times its variance.
        // The factor 10 allows for the roughness of the estimate.
        let margin = 10.0 * libm::pow(1000.0, 1.0 / self.strands.target.model.tail_index() as f64);
        for _ in 0..if psi.len() > 1 { 12 } else { 1 } {
            self.watch.work(self.strands.target.density_work())?;
            self.strands.jump(&self.proposal);
            self.strands.inspect_precision(margin);
        }
        let tally = self.strands.take_tally();
        if tally.imprecise > tally.inspected / 30.0 || !self.strands.current.log_density.total().is_finite() {
            return Err(too_ill_conditioned());
        }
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
        hamiltonian.choose_gradient();
        Ok(path)
    }

    /// Learns the posterior's shape from Hamiltonian draws until they mix well, and returns their effective
    /// draws per trajectory.
    fn fit_by_flights(&mut self, hamiltonian: &mut Hamiltonian) -> Result<f64> {
        let mut per_flight = 0.0;
        for (count, window) in WINDOWS.into_iter().enumerate() {
            let path = self.explore(hamiltonian, self.effort * window)?;
            per_flight = effective_share(&path, &self.proposal);
            if count + 1 == WINDOWS.len() || (per_flight >= 0.4 && hamiltonian.is_nimble()) {
                break;
            }
            self.proposal = refit(&self.proposal, &path, self.strands.variates.rng(), self.watch)?;
            self.strands.adopt(&self.proposal);
            hamiltonian.set_frames(self.proposal.clone());
        }
        Ok(per_flight)
    }

    /// Combines the two moves.
    fn add_hamiltonian(mut self) -> Result<Moves> {
        let mut hamiltonian = Hamiltonian::new(self.proposal.clone(), &self.strands.target);
        self.explore(&mut hamiltonian, FIRST_WINDOW)?;
        let mut per_flight = 0.0;
        if self.fit() < POOR_FIT {
            per_flight = self.fit_by_flights(&mut hamiltonian)?;
            self.fit_by_importance(2)?;
            self.strands.adopt(&self.proposal);
        }

        // An independence chain gets about half of what importance sampling gets from the same draws.
        let per_jump = self.fit() / (2.0 - self.fit());
        let (jump_work, flight_work) =
            (self.strands.target.density_work() as f64, hamiltonian.work(&self.strands.target));
        // The move that gives more for its work is repeated until an iteration is worth `WANTED`, and the
        // other gets a share of that work, so that neither can hold a strand where the other would free it.
        let (mut jumps, mut flights) = if per_jump / jump_work >= per_flight / flight_work {
            let jumps = (WANTED / per_jump).ceil().min(MAX_JUMPS);
            (jumps, MINOR_SHARE * jumps * jump_work / flight_work)
        } else {
            let flights = (WANTED / per_flight).ceil().min(MAX_FLIGHTS);
            let useful = per_jump > 0.0 || self.proposal.patches.len() > 1;
            (
                if useful {
                    (MINOR_SHARE * flights * flight_work / jump_work).ceil().min(MAX_JUMPS)
                } else {
                    1.0
                },
                flights,
            )
        };
        flights = flights.max(self.least_flights());
        if self.fits.iter().any(|&fit| fit < POOR_FIT) {
            jumps = jumps.max((4 * (self.proposal.patches.len() - 1)).min(16) as f64);
        }
        let fitted_work = jumps * jump_work + flights * flight_work;
        let stretches = if self.is_awkward() { (MINOR_SHARE * fitted_work / jump_work).ceil() } else { 0.0 };
        let work = (fitted_work + stretches * jump_work) as usize;
        Ok(Moves {
            proposal: self.proposal,
            jumps: jumps as usize,
            hamiltonian: Some(hamiltonian),
            flights,
            owed: 0.0,
            stretches: stretches as usize,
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
