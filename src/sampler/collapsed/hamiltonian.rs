//! The Hamiltonian move, in the coordinates of one patch and with its outline as the metric.

use rand::RngExt;

use super::proposal::Proposal;
use super::strands::Strands;
use super::target::Target;
use crate::model::gradient::PriorGradient;
use crate::numeric::lanes::Lanes;
use crate::numeric::packed;
use crate::numeric::real::vectorized;

/// The length of a trajectory in standard deviations: about a quarter of a period, after which a normal
/// variable and its square have both forgotten where they were.
const LENGTH: f64 = 2.0;
const MAX_LEAPS: usize = 32;

/// The acceptance rate that the step size is tuned to.
const ACCEPTANCE: f64 = 0.8;

/// The stand-in for the prior's gradient is used while it changes the log acceptance ratio by less than this,
/// as a root mean square. It then costs less in rejections than the exact gradient does in work.
const STAND_IN_ERROR: f64 = 0.6;

pub struct Hamiltonian {
    /// The patches whose charts and outlines it moves in.
    frames: Proposal,
    /// The step size for each.
    steps: Vec<f64>,
    gradient: PriorGradient,
    /// What [`Self::tune`] has seen: for each frame the number of updates, and the
    /// weight and the weighted squares of the stand-in's errors.
    updates: Vec<f64>,
    errors: (f64, f64),
}

/// What a trajectory did, for tuning.
pub struct Flight<V> {
    frame: usize,
    /// The log acceptance ratio of the density whose gradient was followed.
    log_ratio: V,
    /// The change in the difference between the density and its stand-in.
    stand_in_error: V,
}

impl Hamiltonian {
    pub fn new<V: Lanes>(frames: Proposal, target: &Target<V>) -> Self {
        let (count, step) = (frames.patches.len(), 0.8 / (target.m() as f64).sqrt().sqrt());
        let gradient = if target.size.p <= 8 { PriorGradient::Exact } else { PriorGradient::StandIn };
        Self { frames, steps: vec![step; count], gradient, updates: vec![0.0; count], errors: (0.0, 0.0) }
    }

    /// Chooses the gradient by what the flights since the last choice have shown.
    pub fn choose_gradient(&mut self) {
        let (weight, squares) = std::mem::take(&mut self.errors);
        let close = squares < weight * STAND_IN_ERROR * STAND_IN_ERROR;
        self.gradient = if close { PriorGradient::StandIn } else { PriorGradient::Exact };
    }

    /// Takes refitted patches.
    pub fn set_frames(&mut self, frames: Proposal) {
        self.frames = frames;
        self.updates.fill(0.0);
    }

    /// Whether the metric fits so well that every trajectory needs only a few leaps.
    pub fn is_nimble(&self) -> bool {
        (0..self.steps.len()).all(|frame| self.leaps(frame) <= 5)
    }

    fn leaps(&self, frame: usize) -> usize {
        ((LENGTH / self.steps[frame]).ceil() as usize).min(MAX_LEAPS)
    }

    /// The multiplications in a trajectory, on average.
    pub fn work<V: Lanes>(&self, target: &Target<V>) -> f64 {
        let leaps: f64 = self
            .frames
            .patches
            .iter()
            .enumerate()
            .map(|(k, patch)| patch.weight * self.leaps(k) as f64)
            .sum();
        (leaps + 1.0) * target.gradient_work(self.gradient) as f64 + target.density_work() as f64
    }

    /// One trajectory for each strand, accepted by the exact density. The frame is chosen without a look at
    /// the strands, so the move is valid for those in other modes too; they are merely rejected.
    pub fn fly<V: Lanes>(&self, strands: &mut Strands<V>, proposal: &Proposal) -> Flight<V> {
        let mut ahead = strands.variates.rng().random::<f64>();
        let passed = self.frames.patches.iter().take_while(|patch| {
            ahead -= patch.weight;
            ahead >= 0.0
        });
        let frame = passed.count().min(self.steps.len() - 1);
        let (chart, root) = (&self.frames.patches[frame].chart, &self.frames.patches[frame].outline.root);
        let (m, zero, leaps) = (strands.target.m(), strands.target.zero, self.leaps(frame));

        vectorized!(zero, {
            let (momentum, force, theta) = (&mut strands.momentum, &mut strands.spare, &mut strands.theta);
            // Some steps are much shorter than the rest, for the places that are narrower than the metric.
            let u = strands.variates.uniform();
            let step = (u * 3.0 + 0.02).min(u * 0.7 + 0.5) * self.steps[frame];
            for momentum in momentum.iter_mut() {
                *momentum = strands.variates.normal();
            }
            let mut log_jacobian = chart.to_theta(&strands.current.psi, theta);
            let before =
                strands.current.log_density + log_jacobian - packed::dot(m, momentum, momentum) * 0.5;
            for leap in 0..leaps + 1 {
                log_jacobian = chart.to_psi(theta, &mut strands.candidate.psi);
                strands.target.gradient(self.gradient, &mut strands.candidate, force);
                chart.pull_back(theta, force);
                packed::transpose_times(m, root, force);
                let kick = if leap == 0 || leap == leaps { step * 0.5 } else { step };
                for e in 0..m {
                    momentum[e] += force[e] * kick;
                    force[e] = momentum[e] * step;
                }
                packed::lower_times(m, root, force);
                for e in 0..m {
                    theta[e] += force[e];
                }
            }
            strands.target.evaluate(&mut strands.candidate);
            strands.candidate.log_proposal = proposal.log_density(&strands.candidate.psi, theta);
            let (from, to, posterior) =
                (&strands.current, &strands.candidate, strands.target.model.posterior());
            let log_ratio = to.log_density + log_jacobian - packed::dot(m, momentum, momentum) * 0.5 - before;
            let stand_in_error = (to.log_density - posterior.stand_in_log_density(&to.pooled))
                - (from.log_density - posterior.stand_in_log_density(&from.pooled));
            strands.decide(log_ratio);
            let followed =
                if self.gradient == PriorGradient::Exact { log_ratio } else { log_ratio - stand_in_error };
            Flight { frame, log_ratio: followed, stand_in_error }
        })
    }

    /// Nudges the step size of the flight's frame, by the strands that are at home in it.
    pub fn tune<V: Lanes>(&mut self, flight: &Flight<V>, strands: &mut Strands<V>) {
        let (psi, theta) = (&strands.current.psi, &mut strands.theta);
        let log_home =
            self.frames.patches[flight.frame].log_density(psi, theta) - self.frames.log_density(psi, theta);
        let probability = |log: f64| if log.is_nan() { 0.0 } else { libm::exp(log.min(0.0)) };
        let (mut weight, mut excess) = (0.0, 0.0);
        for (lane, home) in log_home.lanes().map(probability).into_iter().enumerate() {
            let (acceptance, error) =
                (probability(flight.log_ratio.lanes()[lane]), flight.stand_in_error.lanes()[lane]);
            weight += home;
            excess += home * (acceptance - ACCEPTANCE);
            if acceptance > 0.1 {
                self.errors = (self.errors.0 + home, self.errors.1 + home * error * error);
            }
        }
        let (step, updates) = (&mut self.steps[flight.frame], &mut self.updates[flight.frame]);
        *updates += weight.min(1.0);
        *step = (*step * libm::exp(excess / weight.max(1.0) / (1.0 + *updates).sqrt())).clamp(1e-4, LENGTH);
    }
}
