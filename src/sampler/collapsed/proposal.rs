//! The independence proposal: a patch for each mode, with its own chart and its own mixture.

use super::chart::Chart;
use super::mixture::{Ellipse, Mixture};
use super::target::Points;
use crate::numeric::lanes::Lanes;
use crate::numeric::real::vectorized;
use crate::numeric::variates::Variates;

/// The part of the proposal that covers one mode.
#[derive(Clone, Debug)]
pub struct Patch {
    pub weight: f64,
    pub chart: Chart,
    /// One ellipse for the whole patch.
    pub outline: Ellipse,
    pub mixture: Mixture,
}

impl Patch {
    /// A patch from components whose weights add up to 1. A wide defensive part joins them, so that the
    /// proposal's tails are heavier than the posterior's even where warm-up saw nothing.
    pub fn new(weight: f64, chart: Chart, outline: Ellipse, mut components: Vec<(f64, Ellipse)>) -> Self {
        // In many dimensions a much wider t would have all its mass beyond the posterior's.
        let width = 1.0 + 2.0 / (outline.centre.len() as f64).sqrt();
        components.push((0.08, outline.widened(width)));
        Self { weight, mixture: Mixture::new(chart.size, components), chart, outline }
    }

    /// Draws θ and Ψ, and returns the log of its density of Ψ.
    #[inline]
    fn draw<V: Lanes>(&self, variates: &mut Variates<V>, theta: &mut [V], psi: &mut [V]) -> V {
        self.mixture.draw(variates, theta);
        let (log_jacobian, log_density) = (self.chart.to_psi(theta, psi), self.mixture.log_density(theta));
        vectorized!(log_density, log_density - log_jacobian)
    }

    /// The log of its weight times its density of Ψ, with −∞ for NaN. `theta` is scratch.
    pub fn log_density<V: Lanes>(&self, psi: &[V], theta: &mut [V]) -> V {
        let log_jacobian = self.chart.to_theta(psi, theta);
        let log_density = self.mixture.log_density(theta);
        let log_weight = libm::log(self.weight);
        vectorized!(log_density, {
            let (value, lowest) =
                (log_density - log_jacobian + log_weight, log_density.constant(f64::NEG_INFINITY));
            lowest.if_below(value, value, lowest)
        })
    }
}

#[derive(Clone, Debug)]
pub struct Proposal {
    /// Their weights add up to 1.
    pub patches: Vec<Patch>,
}

impl Proposal {
    /// Scales the weights to add up to 1, after raising the small ones: a mode whose mass warm-up
    /// underrated must still be offered often.
    pub fn new(mut patches: Vec<Patch>) -> Self {
        for floor in [0.04, 0.0] {
            let total: f64 = patches.iter().map(|patch| patch.weight).sum();
            patches.iter_mut().for_each(|patch| patch.weight = (patch.weight / total).max(floor));
        }
        Self { patches }
    }

    /// Draws `psi` and its `log_proposal`.
    pub fn draw<V: Lanes>(&self, variates: &mut Variates<V>, scratch: [&mut [V]; 2], points: &mut Points<V>) {
        let [theta, psi] = scratch;
        if let [only] = &self.patches[..] {
            points.log_proposal = only.draw(variates, theta, &mut points.psi);
            return;
        }
        let (choice, mut remaining) = (variates.uniform(), 1.0);
        for patch in &self.patches {
            if choice.lanes().iter().any(|&u| u < remaining) {
                let log_density = patch.draw(variates, theta, psi) + libm::log(patch.weight);
                vectorized!(choice, {
                    let bound = choice.constant(remaining);
                    points.log_proposal = choice.if_below(bound, log_density, points.log_proposal);
                    for (chosen, &entry) in points.psi.iter_mut().zip(&*psi) {
                        *chosen = choice.if_below(bound, entry, *chosen);
                    }
                });
            }
            remaining -= patch.weight;
        }
        // The sum is at least the term of the patch that made the draw. That bound matters where Ψ is so nearly
        // singular that rounding loses its θ, for the draw would seem improbable and get a huge weight.
        let (own, sum) = (points.log_proposal, self.log_density(&points.psi, theta));
        points.log_proposal = vectorized!(own, own.if_below(sum, sum, own));
    }

    /// log q(Ψ), or NaN where no patch can give it. `theta` is scratch.
    pub fn log_density<V: Lanes>(&self, psi: &[V], theta: &mut [V]) -> V {
        let mut sum = psi[0].constant(f64::NEG_INFINITY);
        for patch in &self.patches {
            let term = patch.log_density(psi, theta);
            sum = vectorized!(term, {
                let (high, low) = (sum.if_below(term, term, sum), sum.if_below(term, sum, term));
                term.constant(f64::NEG_INFINITY).if_below(low, high + (low - high).exp().ln_1p(), high)
            });
        }
        vectorized!(sum, sum + sum * 0.0)
    }
}
