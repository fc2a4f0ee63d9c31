//! The Hamiltonian move, in the coordinates of one mode and with its outline as the metric.

use rand::RngExt;

use super::proposal::{ModeProposal, Proposal};
use super::sub_chains::SubChains;
use crate::model::target::{Gradient, Matched, Points, Target};
use crate::numeric::kernel::{Lanes, Number, Register, kernel};
use crate::numeric::lanes::Block;
use crate::numeric::packed;
use crate::numeric::real::Real;

/// The length of a trajectory in standard deviations: about a quarter of a period, after which a normal
/// variable and its square have both forgotten where they were.
const LENGTH: f64 = 2.0;
const MAX_STEPS: usize = 32;

/// The acceptance rate that the step size is tuned to.
const ACCEPTANCE: f64 = 0.8;

/// A stand-in for the prior's gradient is used while it changes the log acceptance ratio by less than this,
/// as a root mean square. It then costs less in rejections than the exact gradient does in work.
const STAND_IN_ERROR: f64 = 0.6;

#[derive(Clone)]
pub struct Hamiltonian {
    /// The transforms and outlines that it moves in.
    metrics: Proposal,
    /// The step size for each.
    step_sizes: Vec<f64>,
    /// The matched stand-in at the centre of each, if they all have one.
    matched: Option<Vec<Matched>>,
    force: Force,
    /// What [`Self::tune`] has seen: for each mode the number of updates, and the weight and the weighted squares of the
    /// errors of each stand-in.
    updates: Vec<f64>,
    errors: (f64, [f64; 2]),
}

/// Whose [`Gradient`] it follows. The cheapest comes first.
#[derive(Clone, Copy)]
enum Force {
    Matched,
    StandIn,
    Exact,
}

impl Hamiltonian {
    pub fn new<V: Lanes>(metrics: Proposal, chains: &mut SubChains<V>) -> Self {
        let (count, target) = (metrics.modes.len(), &chains.target);
        let step = 0.8 / (target.dimension() as f64).sqrt().sqrt();
        let force = if target.space().order <= 8 && target.has_exact_gradient() {
            Force::Exact
        } else {
            Force::StandIn
        };
        Self {
            matched: match_at_centres(&metrics, chains),
            metrics,
            step_sizes: vec![step; count],
            force,
            updates: vec![0.0; count],
            errors: (0.0, [0.0; 2]),
        }
    }

    /// Chooses the gradient by what the trajectories since the last choice have shown.
    pub fn choose_gradient<V: Lanes>(&mut self, target: &Target<V>) {
        let (weight, squares) = std::mem::take(&mut self.errors);
        self.force = match squares.map(|squares| squares < weight * STAND_IN_ERROR * STAND_IN_ERROR) {
            [true, _] => Force::Matched,
            [_, false] if target.has_exact_gradient() => Force::Exact,
            _ => Force::StandIn,
        };
    }

    /// Takes refitted transforms and outlines.
    pub fn set_metrics<V: Lanes>(&mut self, metrics: Proposal, chains: &mut SubChains<V>) {
        self.matched = match_at_centres(&metrics, chains);
        self.metrics = metrics;
        self.updates.fill(0.0);
    }

    fn gradient(&self, mode: usize) -> Gradient<'_> {
        match (self.force, &self.matched) {
            (Force::Matched, Some(matched)) => Gradient::Matched(&matched[mode]),
            (Force::Exact, _) => Gradient::Exact,
            _ => Gradient::StandIn,
        }
    }

    /// Whether the metric fits so well that every trajectory needs only a few steps.
    pub fn is_nimble(&self) -> bool {
        (0..self.step_sizes.len()).all(|mode| self.leapfrog_steps(mode) <= 5)
    }

    fn leapfrog_steps(&self, mode: usize) -> usize {
        ((LENGTH / self.step_sizes[mode]).ceil() as usize).min(MAX_STEPS)
    }

    /// The multiplications in a trajectory, on average.
    pub fn work<V: Lanes>(&self, target: &Target<V>) -> f64 {
        let steps: f64 = self
            .metrics
            .modes
            .iter()
            .enumerate()
            .map(|(k, mode)| mode.weight * self.leapfrog_steps(k) as f64)
            .sum();
        steps * target.gradient_work(self.gradient(0)) as f64 + target.density_work() as f64
    }

    /// One trajectory for each sub-chain, accepted by the exact density.
    pub fn follow_trajectory<V: Lanes>(&self, chains: &mut SubChains<V>) {
        let (_, log_ratio) = self.propose(chains);
        chains.decide(log_ratio);
    }

    /// Takes the candidates to the end of a trajectory, and returns its mode and the log acceptance ratio. The mode is chosen
    /// without a look at the sub-chains, so the move is valid for those in other modes too; they are merely rejected.
    fn propose<V: Lanes>(&self, chains: &mut SubChains<V>) -> (usize, Block) {
        let mut ahead = chains.variates.rng().random::<f64>();
        let passed = self.metrics.modes.iter().take_while(|mode| {
            ahead -= mode.weight;
            ahead >= 0.0
        });
        let mode = passed.count().min(self.step_sizes.len() - 1);
        let (transform, root) = (&self.metrics.modes[mode].transform, &self.metrics.modes[mode].outline.root);
        let SubChains { target, variates, current, candidate, theta, spare, .. } = chains;
        let (m, steps) = (target.dimension(), self.leapfrog_steps(mode));

        // Some steps are much shorter than the rest, for the places that are narrower than the metric.
        let u = variates.uniform();
        let step = (u * 3.0 + 0.02).min(u * 0.7 + 0.5) * self.step_sizes[mode];
        let mut room: Vec<Block> = (0..2 * m).map(|e| if e < m { variates.normal() } else { u }).collect();
        let (momentum, force) = room.split_at_mut(m);
        let before = current.log_density + transform.to_theta(&current.position, theta)
            - packed::dot(m, momentum, momentum) * 0.5;
        // The leapfrog steps begin and end with half a drift, so no gradient is needed at either end.
        let mut log_jacobian = u;
        for count in 0..=steps {
            if count > 0 {
                target.gradient(self.gradient(mode), candidate, spare);
                transform.pull_back(theta, spare, force);
            }
            let drift = if count == 0 || count == steps { step * 0.5 } else { step };
            kernel!(target.engine(), Block, |zero| {
                let (force, momentum, theta) =
                    (zero.view_mut(force), zero.view_mut(momentum), zero.view_mut(theta));
                if count > 0 {
                    packed::transpose_times(m, root, force);
                    for e in 0..m {
                        momentum[e] += force[e] * zero.load(step);
                    }
                }
                for e in 0..m {
                    force[e] = momentum[e] * zero.load(drift);
                }
                packed::lower_times(m, root, force);
                for e in 0..m {
                    theta[e] += force[e];
                }
            });
            log_jacobian = transform.to_position(theta, &mut candidate.position);
        }
        target.evaluate(candidate);
        (mode, candidate.log_density + log_jacobian - packed::dot(m, momentum, momentum) * 0.5 - before)
    }

    /// Follows a trajectory, and nudges the step size of its mode by the sub-chains that are at home there.
    pub fn tune<V: Lanes>(&mut self, chains: &mut SubChains<V>) {
        let ((mode, log_ratio), p) = (self.propose(chains), chains.target.space().order);
        let change =
            |excess: &dyn Fn(&Points<V>) -> Block| excess(&chains.candidate) - excess(&chains.current);
        let of_matched = |matched: &Vec<Matched>| change(&|points| matched[mode].excess(p, points));
        let errors = [
            self.matched.as_ref().map_or(Block::splat(f64::NAN), of_matched),
            change(&|points| points.beyond_stand_in),
        ];
        // The step size answers for the density whose gradient was followed.
        let followed = match self.gradient(mode) {
            Gradient::Matched(_) => log_ratio - errors[0],
            Gradient::StandIn => log_ratio - errors[1],
            Gradient::Exact => log_ratio,
        };
        chains.decide(log_ratio);

        let (position, theta) = (&chains.current.position, &mut chains.theta);
        let log_home =
            self.metrics.modes[mode].log_density(position, theta) - self.metrics.log_density(position, theta);
        let probability = |log: f64| if log.is_nan() { 0.0 } else { libm::exp(log.min(0.0)) };
        let (mut weight, mut excess) = (0.0, 0.0);
        for (lane, home) in log_home.lanes().map(probability).into_iter().enumerate() {
            let acceptance = probability(followed.lanes()[lane]);
            weight += home;
            excess += home * (acceptance - ACCEPTANCE);
            if acceptance > 0.1 {
                self.errors.0 += home;
                for (sum, error) in self.errors.1.iter_mut().zip(errors) {
                    *sum += home * error.lanes()[lane] * error.lanes()[lane];
                }
            }
        }
        let (step, updates) = (&mut self.step_sizes[mode], &mut self.updates[mode]);
        *updates += weight.min(1.0);
        *step = (*step * libm::exp(excess / weight.max(1.0) / (1.0 + *updates).sqrt())).clamp(1e-4, LENGTH);
    }
}

/// It uses up the candidates.
fn match_at_centres<V: Lanes>(metrics: &Proposal, chains: &mut SubChains<V>) -> Option<Vec<Matched>> {
    let at_centre = |mode: &ModeProposal| {
        let centre: Vec<Block> = mode.outline.centre.iter().copied().map(Block::splat).collect();
        mode.transform.to_position(&centre, &mut chains.candidate.position);
        chains.target.matched(&mut chains.candidate)
    };
    metrics.modes.iter().map(at_centre).collect()
}
