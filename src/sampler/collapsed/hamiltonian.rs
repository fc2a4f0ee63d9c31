//! The Hamiltonian move, in the coordinates of one mode and with its outline as the metric.

use rand::RngExt;

use super::proposal::Proposal;
use super::sub_chains::SubChains;
use crate::model::target::{Gradient, Target};
use crate::numeric::kernel::{Lanes, Register, kernel};
use crate::numeric::lanes::Block;
use crate::numeric::packed;
use crate::numeric::real::Real;

/// The length of a trajectory in standard deviations: about a quarter of a period, after which a normal
/// variable and its square have both forgotten where they were.
const LENGTH: f64 = 2.0;
const MAX_STEPS: usize = 32;

/// The acceptance rate that the step size is tuned to.
const ACCEPTANCE: f64 = 0.8;

/// The stand-in for the prior's gradient is used while it changes the log acceptance ratio by less than this,
/// as a root mean square. It then costs less in rejections than the exact gradient does in work.
const STAND_IN_ERROR: f64 = 0.6;

#[derive(Clone)]
pub struct Hamiltonian {
    /// The transforms and outlines that it moves in.
    metrics: Proposal,
    /// The step size for each.
    step_sizes: Vec<f64>,
    gradient: Gradient,
    /// What [`Self::tune`] has seen: for each mode the number of updates, and the
    /// weight and the weighted squares of the stand-in's errors.
    updates: Vec<f64>,
    errors: (f64, f64),
}

/// What a trajectory did, for tuning.
pub struct Trajectory {
    mode: usize,
    /// The log acceptance ratio of the density whose gradient was followed.
    log_ratio: Block,
    /// The change in the difference between the density and its stand-in.
    stand_in_error: Block,
}

impl Hamiltonian {
    pub fn new<V: Lanes>(metrics: Proposal, target: &Target<V>) -> Self {
        let (count, step) = (metrics.modes.len(), 0.8 / (target.dimension() as f64).sqrt().sqrt());
        let gradient = if target.space().order <= 8 && target.has_exact_gradient() {
            Gradient::Exact
        } else {
            Gradient::StandIn
        };
        Self {
            metrics,
            step_sizes: vec![step; count],
            gradient,
            updates: vec![0.0; count],
            errors: (0.0, 0.0),
        }
    }

    /// Chooses the gradient by what the trajectories since the last choice have shown.
    pub fn choose_gradient<V: Lanes>(&mut self, target: &Target<V>) {
        let (weight, squares) = std::mem::take(&mut self.errors);
        let close = squares < weight * STAND_IN_ERROR * STAND_IN_ERROR;
        self.gradient =
            if close || !target.has_exact_gradient() { Gradient::StandIn } else { Gradient::Exact };
    }

    /// Takes refitted transforms and outlines.
    pub fn set_metrics(&mut self, metrics: Proposal) {
        self.metrics = metrics;
        self.updates.fill(0.0);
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
        (steps + 1.0) * target.gradient_work(self.gradient) as f64 + target.density_work() as f64
    }

    /// One trajectory for each sub-chain, accepted by the exact density. The mode is chosen without a look at the
    /// sub-chains, so the move is valid for those in other modes too; they are merely rejected.
    pub fn follow_trajectory<V: Lanes>(&self, chains: &mut SubChains<V>) -> Trajectory {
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
        let mut momentum: Vec<Block> = (0..m).map(|_| variates.normal()).collect();
        let mut force = momentum.clone();
        let mut log_jacobian = transform.to_theta(&current.position, theta);
        let before = current.log_density + log_jacobian - packed::dot(m, &momentum, &momentum) * 0.5;
        for count in 0..=steps {
            log_jacobian = transform.to_position(theta, &mut candidate.position);
            target.gradient(self.gradient, candidate, spare);
            transform.pull_back(theta, spare, &mut force);
            let kick = if count == 0 || count == steps { step * 0.5 } else { step };
            kernel!(target.engine(), Block, |zero| {
                let (force, momentum, theta) =
                    (zero.view_mut(&mut force), zero.view_mut(&mut momentum), zero.view_mut(theta));
                packed::transpose_times(m, root, force);
                for e in 0..m {
                    momentum[e] += force[e] * zero.load(kick);
                    force[e] = momentum[e] * zero.load(step);
                }
                packed::lower_times(m, root, force);
                for e in 0..m {
                    theta[e] += force[e];
                }
            });
        }
        target.evaluate(candidate);
        let log_ratio =
            candidate.log_density + log_jacobian - packed::dot(m, &momentum, &momentum) * 0.5 - before;
        let stand_in_error = candidate.beyond_stand_in - current.beyond_stand_in;
        chains.decide(log_ratio);
        let followed = if self.gradient == Gradient::Exact { log_ratio } else { log_ratio - stand_in_error };
        Trajectory { mode, log_ratio: followed, stand_in_error }
    }

    /// Nudges the step size of the trajectory's mode, by the sub-chains that are at home in it.
    pub fn tune<V: Lanes>(&mut self, trajectory: &Trajectory, chains: &mut SubChains<V>) {
        let (position, theta) = (&chains.current.position, &mut chains.theta);
        let log_home = self.metrics.modes[trajectory.mode].log_density(position, theta)
            - self.metrics.log_density(position, theta);
        let probability = |log: f64| if log.is_nan() { 0.0 } else { libm::exp(log.min(0.0)) };
        let (mut weight, mut excess) = (0.0, 0.0);
        for (lane, home) in log_home.lanes().map(probability).into_iter().enumerate() {
            let (acceptance, error) =
                (probability(trajectory.log_ratio.lanes()[lane]), trajectory.stand_in_error.lanes()[lane]);
            weight += home;
            excess += home * (acceptance - ACCEPTANCE);
            if acceptance > 0.1 {
                self.errors = (self.errors.0 + home, self.errors.1 + home * error * error);
            }
        }
        let (step, updates) = (&mut self.step_sizes[trajectory.mode], &mut self.updates[trajectory.mode]);
        *updates += weight.min(1.0);
        *step = (*step * libm::exp(excess / weight.max(1.0) / (1.0 + *updates).sqrt())).clamp(1e-4, LENGTH);
    }
}
