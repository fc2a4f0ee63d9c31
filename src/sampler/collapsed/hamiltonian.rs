//! The Hamiltonian move, in the coordinates of one mode and with its outline as the metric.

use rand::RngExt;

use super::proposal::{ModeProposal, Proposal};
use super::sub_chains::SubChains;
use crate::error::Result;
use crate::model::surrogate::Surrogate;
use crate::model::target::{Gradient, Target};
use crate::numeric::kernel::{Lanes, Number, Register, kernel};
use crate::numeric::lanes::Block;
use crate::numeric::packed;
use crate::numeric::real::Real;
use crate::progress::Watch;

/// How trajectories are sized.
#[derive(Clone, Copy)]
struct Style {
    /// In standard deviations: about a quarter of a period, after which a normal variable and its square have both forgotten
    /// where they were.
    length: f64,
    /// The rate that the step size is tuned to.
    acceptance: f64,
    /// A step is its size times min(a u + 0.02, 1.2 − b (1 − u)), for a uniform u and these a and b. So some are much shorter than
    /// the rest, for the places that are narrower than the metric.
    jitter: (f64, f64),
    /// The drift before the first kick and after the last, in steps. Those between take turns to be longer and shorter than a step by
    /// twice what this lacks of ½.
    first_drift: f64,
}

const USUAL: Style = Style { length: 2.0, acceptance: 0.8, jitter: (3.0, 0.7), first_drift: 0.5 };

/// A posterior that a surrogate follows is nearly normal. It has few narrow places, and the two-stage integrator of McLachlan
/// (1995) keeps its energy several times better than leapfrog steps do.
const WITH_SURROGATE: Style = Style { length: 1.8, acceptance: 0.9, jitter: (40.0, 0.4), first_drift: 0.4 };

const MAX_STEPS: usize = 32;

/// A cheaper gradient is used while it changes the log acceptance ratio by less than this,
/// as a root mean square. It then costs less in rejections than the exact gradient does in work.
const STAND_IN_ERROR: f64 = 0.6;

/// A surrogate whose error passes the first figure is corrected, which leaves about a quarter of it. That serves up to the second.
const CORRECTED_ERRORS: (f64, f64) = (0.45, 2.0);

/// How many times larger the errors are while the sub-chains are still on their way into the bulk.
const ON_THE_WAY: f64 = 3.0;

/// The share of its error that the corrections make up for. So few kicks would overshoot with all of it.
const CORRECTED_SHARE: f64 = 0.75;

/// With no more coordinates, a trajectory has too few steps for two corrections to save much.
const FEW_COORDINATES: usize = 50;

#[derive(Clone)]
pub struct Hamiltonian {
    /// The transforms and outlines that it moves in.
    metrics: Proposal,
    /// The step size for each.
    step_sizes: Vec<f64>,
    /// What was matched at the centre of each.
    matched: Vec<Option<Surrogate>>,
    surrogates: Vec<Option<Surrogate>>,
    force: Force,
    /// Whether two kicks of each trajectory make up for what the surrogate lacks of the matched gradient in all of them
    /// (Tuckerman, Berne and Martyna 1992).
    pub(super) corrects: bool,
    /// What [`Self::tune`] has seen: for each mode the number of updates, and the weight and the weighted squares of the
    /// errors of each [cheaper](CHEAPER) force.
    updates: Vec<f64>,
    errors: (f64, [f64; CHEAPER.len()]),
    /// θ and then the log Jacobian, where the last trajectory left the sub-chains.
    left_at: Vec<Block>,
}

/// Whose [`Gradient`] it follows.
#[derive(Clone, Copy, PartialEq)]
enum Force {
    Surrogate,
    Matched,
    StandIn,
    Exact,
}

/// The cheapest comes first.
const CHEAPER: [Force; 3] = [Force::Surrogate, Force::Matched, Force::StandIn];

impl Hamiltonian {
    pub fn new<V: Lanes>(metrics: Proposal, chains: &mut SubChains<V>, watch: &mut Watch) -> Result<Self> {
        let (count, m) = (metrics.modes.len(), chains.target.dimension());
        let mut hamiltonian = Self {
            metrics: metrics.clone(),
            step_sizes: vec![0.8 / (m as f64).sqrt().sqrt(); count],
            matched: Vec::new(),
            surrogates: Vec::new(),
            force: if chains.target.usual_gradient() == Gradient::Exact {
                Force::Exact
            } else {
                Force::StandIn
            },
            corrects: false,
            updates: vec![0.0; count],
            errors: Default::default(),
            left_at: vec![Block::splat(0.0); m + 1],
        };
        hamiltonian.set_metrics(&metrics, chains, watch)?;
        Ok(hamiltonian)
    }

    /// Follows the surrogate until the next choice, if there is one.
    pub fn try_surrogate(&mut self) -> bool {
        if self.surrogates.iter().all(Option::is_some) {
            self.force = Force::Surrogate;
        }
        self.follows_surrogate()
    }

    pub fn follows_surrogate(&self) -> bool {
        self.force == Force::Surrogate
    }

    /// Chooses the gradient by what the trajectories since the last choice have shown.
    pub fn choose_gradient<V: Lanes>(&mut self, target: &Target<V>) {
        let (weight, squares) = std::mem::take(&mut self.errors);
        let errors = squares.map(|squares| (squares / weight).sqrt());
        let serving = errors.iter().position(|&error| error < STAND_IN_ERROR);
        let best = if target.has_exact_gradient() { Force::Exact } else { Force::StandIn };
        let slack = if self.corrects { 1.0 } else { ON_THE_WAY };
        self.corrects = self.follows_surrogate()
            && target.dimension() > FEW_COORDINATES
            && (CORRECTED_ERRORS.0..CORRECTED_ERRORS.1 * slack).contains(&errors[0])
            && errors[1] < STAND_IN_ERROR * slack;
        self.force =
            if self.corrects { Force::Surrogate } else { serving.map_or(best, |cheapest| CHEAPER[cheapest]) };
    }

    /// [Levels](Target::level) the surrogate at some blocks of draws, if it follows the only one. It uses up the candidates.
    pub fn level<V: Lanes>(
        &mut self,
        draws: &[V],
        chains: &mut SubChains<V>,
        watch: &mut Watch,
    ) -> Result<()> {
        match (self.force, &mut self.surrogates[..]) {
            (Force::Surrogate, [Some(only)]) => {
                chains.target.level(only, draws, &mut chains.candidate, watch)
            }
            _ => Ok(()),
        }
    }

    /// Takes refitted transforms and outlines, and matches at their centres. It uses up the candidates.
    pub fn set_metrics<V: Lanes>(
        &mut self,
        metrics: &Proposal,
        chains: &mut SubChains<V>,
        watch: &mut Watch,
    ) -> Result<()> {
        (self.metrics, self.matched, self.surrogates) = (metrics.clone(), Vec::new(), Vec::new());
        self.updates.fill(0.0);
        for ModeProposal { transform, outline, .. } in &self.metrics.modes {
            let SubChains { target, candidate, .. } = chains;
            let centre: Vec<Block> = outline.centre.iter().copied().map(Block::splat).collect();
            transform.to_position(&centre, &mut candidate.position);
            watch.work(target.density_work())?;
            self.matched.push(target.matched(candidate));
            // With one or two outcomes a surrogate would save too little.
            let surrogate = if target.space().order > 2 { target.surrogate(candidate, watch)? } else { None };
            self.surrogates.push(surrogate);
        }
        Ok(())
    }

    /// `None` if the mode lacks it.
    fn gradient_of(&self, force: Force, mode: usize) -> Option<Gradient<'_>> {
        match force {
            Force::Surrogate => self.surrogates[mode].as_ref().map(Gradient::Surrogate),
            Force::Matched => self.matched[mode].as_ref().map(Gradient::Matched),
            Force::StandIn => Some(Gradient::StandIn),
            Force::Exact => Some(Gradient::Exact),
        }
    }

    fn gradient(&self, mode: usize) -> Gradient<'_> {
        self.gradient_of(self.force, mode).unwrap_or(Gradient::StandIn)
    }

    fn correction(&self, mode: usize) -> Option<Gradient<'_>> {
        self.gradient_of(Force::Matched, mode).filter(|_| self.corrects)
    }

    fn style(&self) -> Style {
        if self.follows_surrogate() { WITH_SURROGATE } else { USUAL }
    }

    /// Whether the metric fits so well that every trajectory needs only a few steps.
    pub fn is_nimble(&self) -> bool {
        let few = if self.follows_surrogate() { 10 } else { 5 };
        (0..self.step_sizes.len()).all(|mode| self.steps(mode).0 <= few)
    }

    /// The number of steps in a trajectory, and their size.
    fn steps(&self, mode: usize) -> (usize, f64) {
        let (length, size) = (self.style().length, self.step_sizes[mode]);
        let count = ((length / size).ceil() as usize).min(MAX_STEPS);
        if !self.follows_surrogate() {
            return (count, size);
        }
        let count = count.next_multiple_of(2).max(4);
        (count, size.min(length / count as f64))
    }

    /// The multiplications in a trajectory, on average.
    pub fn work<V: Lanes>(&self, target: &Target<V>) -> f64 {
        let modes = self.metrics.modes.iter().enumerate();
        let steps: f64 = modes.map(|(k, mode)| mode.weight * self.steps(k).0 as f64).sum();
        let corrections = self.correction(0).map_or(0, |matched| 2 * target.gradient_work(matched));
        steps * target.gradient_work(self.gradient(0)) as f64 + (corrections + target.density_work()) as f64
    }

    /// One trajectory for each sub-chain, accepted by the exact density. `resumes` says that the last move was one too.
    pub fn follow_trajectory<V: Lanes>(&mut self, chains: &mut SubChains<V>, resumes: bool) {
        // Only beside a surrogate is finding θ again a large part of the work.
        let resumes = resumes && self.follows_surrogate() && self.step_sizes.len() == 1;
        let (_, log_jacobian, log_ratio) = self.propose(chains, resumes);
        let moved = chains.decide(log_ratio);
        for (old, &new) in self.left_at.iter_mut().zip(chains.theta.iter().chain([&log_jacobian])) {
            *old = Block::splat(0.5).if_below(moved, new, *old);
        }
    }

    /// Takes the candidates to the end of a trajectory, and returns its mode, their log Jacobian and the log acceptance ratio.
    /// The mode is chosen without a look at the sub-chains, so the move is valid for those in other modes too; they are merely rejected.
    fn propose<V: Lanes>(&mut self, chains: &mut SubChains<V>, resumes: bool) -> (usize, Block, Block) {
        let mut ahead = chains.variates.rng().random::<f64>();
        let passed = self.metrics.modes.iter().take_while(|mode| {
            ahead -= mode.weight;
            ahead >= 0.0
        });
        let mode = passed.count().min(self.step_sizes.len() - 1);
        let ModeProposal { transform, outline, .. } = &self.metrics.modes[mode];
        let SubChains { target, variates, current, candidate, theta, spare, motion, kept, .. } = chains;
        let (m, (steps, size)) = (target.dimension(), self.steps(mode));

        let (u, Style { jitter: (a, b), first_drift, .. }) = (variates.uniform(), self.style());
        let step = (u * a + 0.02).min(u * b + (1.2 - b)) * size;
        let (momentum, force) = motion.split_at_mut(m);
        momentum.fill_with(|| variates.normal());
        if !resumes {
            self.left_at[m] = transform.to_theta(&current.position, &mut self.left_at[..m]);
        }
        theta.copy_from_slice(&self.left_at[..m]);
        let before = current.log_density + self.left_at[m] - packed::dot(m, momentum, momentum) * 0.5;
        // It begins and ends with a drift, so no gradient is needed at either end. It reads the same backwards.
        let mut log_jacobian = u;
        for count in 0..=steps {
            if count > 0 {
                target.gradient(self.gradient(mode), candidate, spare);
                // These kicks are the nearest to the nodes of Gauss's rule with two points.
                if let Some(matched) =
                    self.correction(mode).filter(|_| count.min(steps + 1 - count) == (steps + 2) / 4)
                {
                    let mut better = spare.clone();
                    target.gradient(matched, candidate, &mut better);
                    for (own, better) in spare.iter_mut().zip(better) {
                        *own += (better - *own) * (CORRECTED_SHARE * (steps / 2) as f64);
                    }
                }
                transform.pull_back(kept, spare, force);
            }
            let between = if count % 2 == 0 { 2.0 * first_drift } else { 2.0 - 2.0 * first_drift };
            let drift = step * if count == 0 || count == steps { first_drift } else { between };
            kernel!(target.engine(), Block, |zero| {
                let (force, momentum, theta) =
                    (zero.view_mut(force), zero.view_mut(momentum), zero.view_mut(theta));
                if count > 0 {
                    outline.stretch(force, true);
                    for e in 0..m {
                        momentum[e] += force[e] * zero.load(step);
                    }
                }
                for e in 0..m {
                    force[e] = momentum[e] * zero.load(drift);
                }
                outline.stretch(force, false);
                for e in 0..m {
                    theta[e] += force[e];
                }
            });
            log_jacobian = transform.to_position_keeping(theta, &mut candidate.position, kept);
        }
        target.evaluate(candidate);
        let after = candidate.log_density + log_jacobian - packed::dot(m, momentum, momentum) * 0.5;
        (mode, log_jacobian, after - before)
    }

    /// Follows a trajectory, and nudges the step size of its mode by the sub-chains that are at home there.
    pub fn tune<V: Lanes>(&mut self, chains: &mut SubChains<V>) {
        let (mode, _, log_ratio) = self.propose(chains, false);
        let SubChains { target, current, candidate, .. } = chains;
        let mut error = |kind: Gradient| target.beyond(kind, candidate) - target.beyond(kind, current);
        let errors =
            CHEAPER.map(|force| self.gradient_of(force, mode).map_or(Block::splat(f64::NAN), &mut error));
        // The step size answers for the density whose gradient was followed.
        let followed = log_ratio - error(self.gradient(mode));
        chains.decide(log_ratio);

        let (position, theta) = (&chains.current.position, &mut chains.theta);
        let log_home =
            self.metrics.modes[mode].log_density(position, theta) - self.metrics.log_density(position, theta);
        let probability = |log: f64| if log.is_nan() { 0.0 } else { libm::exp(log.min(0.0)) };
        let (mut weight, mut excess) = (0.0, 0.0);
        for (lane, home) in log_home.lanes().map(probability).into_iter().enumerate() {
            let acceptance = probability(followed.lanes()[lane]);
            weight += home;
            excess += home * (acceptance - self.style().acceptance);
            if acceptance > 0.1 {
                self.errors.0 += home;
                for (sum, error) in self.errors.1.iter_mut().zip(errors) {
                    *sum += home * error.lanes()[lane] * error.lanes()[lane];
                }
            }
        }
        // Shorter steps would not lessen the error that corrections leave.
        if !self.corrects {
            let longest = if self.follows_surrogate() { WITH_SURROGATE.length / 3.0 } else { USUAL.length };
            let (step, updates) = (&mut self.step_sizes[mode], &mut self.updates[mode]);
            *updates += weight.min(1.0);
            *step =
                (*step * libm::exp(excess / weight.max(1.0) / (1.0 + *updates).sqrt())).clamp(1e-4, longest);
        }
    }
}
