//! The independence proposal: for each mode a mixture of t distributions, in that mode's own coordinates.

use super::t_mixture::TMixture;
use crate::modes::{Ellipse, Mode, Transform};
use crate::numeric::kernel::{Lanes, Number};
use crate::numeric::lanes::Block;
use crate::numeric::real::Real;
use crate::numeric::variates::Variates;

/// The weight of the wide defensive component, beside a total of 1 for the fitted ones.
const DEFENSIVE_WEIGHT: f64 = 0.08;

/// The least weight of a mode. One whose mass warm-up underrated must still be offered often.
const LEAST_WEIGHT: f64 = 0.04;

/// An outline that reaches well beyond the posterior's. In many dimensions a much wider t would have all its mass out there.
pub fn defensive(outline: &Ellipse) -> Ellipse {
    outline.widened(1.0 + 2.0 / (outline.centre.len() as f64).sqrt())
}

/// The part of the proposal that covers one mode.
#[derive(Clone, Debug)]
pub struct ModeProposal {
    pub weight: f64,
    pub transform: Transform,
    /// One ellipse for all of it.
    pub outline: Ellipse,
    pub mixture: TMixture,
}

impl ModeProposal {
    /// From components whose weights add up to 1. A wide defensive one joins them, so that the proposal's tails are
    /// heavier than the posterior's even where warm-up saw nothing (Hesterberg 1995).
    pub fn new(transform: Transform, outline: Ellipse, mut components: Vec<(f64, Ellipse)>) -> Self {
        components.push((DEFENSIVE_WEIGHT, defensive(&outline)));
        Self { weight: 1.0, mixture: TMixture::new(transform.engine, components), transform, outline }
    }

    /// Draws θ and the position, and returns the log of its density of the position.
    pub fn draw<V: Lanes>(&self, variates: &mut Variates, theta: &mut [Block], position: &mut [V]) -> Block {
        self.mixture.draw(variates, theta);
        let log_jacobian = self.transform.to_position(theta, position);
        self.mixture.log_density(theta) - log_jacobian
    }

    /// The log of its weight times its density of a position, with −∞ for NaN. `theta` is scratch.
    pub fn log_density<V: Lanes>(&self, position: &[V], theta: &mut [Block]) -> Block {
        let log_jacobian = self.transform.to_theta(position, theta);
        let value = self.mixture.log_density(theta) - log_jacobian + libm::log(self.weight);
        let lowest = Block::splat(f64::NEG_INFINITY);
        lowest.if_below(value, value, lowest)
    }
}

#[derive(Clone, Debug)]
pub struct Proposal {
    /// Their weights add up to 1.
    pub modes: Vec<ModeProposal>,
}

impl Proposal {
    /// Raises the small weights, and scales all to add up to 1.
    pub fn new(mut modes: Vec<ModeProposal>) -> Self {
        for floor in [LEAST_WEIGHT, 0.0] {
            let total: f64 = modes.iter().map(|mode| mode.weight).sum();
            modes.iter_mut().for_each(|mode| mode.weight = (mode.weight / total).max(floor));
        }
        Self { modes }
    }

    /// One t for each mode. Its weight is the root of its mass, so that a light mode is offered often enough to be fitted
    /// well, and to be left soon.
    pub fn around(modes: &[Mode]) -> Self {
        let cover = |Mode { log_mass, transform, outline, .. }: &Mode| ModeProposal {
            weight: libm::exp((log_mass - modes[0].log_mass) / 2.0),
            ..ModeProposal::new(transform.clone(), outline.clone(), vec![(1.0, outline.clone())])
        };
        Self::new(modes.iter().map(cover).collect())
    }

    /// Draws a position and returns its log q. `theta` and `spare` are scratch.
    pub fn draw<V: Lanes>(
        &self,
        variates: &mut Variates,
        theta: &mut [Block],
        spare: &mut [V],
        position: &mut [V],
    ) -> Block {
        if let [only] = &self.modes[..] {
            return only.draw(variates, theta, position);
        }
        let (choice, mut terms) = (variates.uniform(), vec![Block::splat(0.0); self.modes.len()]);
        self.draw_terms((choice, variates), (theta, spare), position, &mut terms);
        log_sum(terms.into_iter())
    }

    /// Draws a position from the mode that a uniform `choice` picks, and writes each mode's [term](ModeProposal::log_density).
    pub fn draw_terms<V: Lanes>(
        &self,
        (choice, variates): (Block, &mut Variates),
        (theta, spare): (&mut [Block], &mut [V]),
        position: &mut [V],
        terms: &mut [Block],
    ) {
        // Each mode overwrites the lanes that chose it or a later one.
        let (mut remaining, lowest) = (1.0, Block::splat(f64::NEG_INFINITY));
        for (mode, term) in self.modes.iter().zip(&mut *terms) {
            *term = lowest;
            if choice.lanes().iter().any(|&u| u < remaining) {
                let own = mode.draw(variates, theta, spare) + libm::log(mode.weight);
                take_below(choice, remaining, spare, position);
                let if_own = choice.if_below(Block::splat(remaining - mode.weight), lowest, own);
                *term = choice.if_below(Block::splat(remaining), if_own, lowest);
            }
            remaining -= mode.weight;
        }
        // A mode keeps the density with which it made a draw. Where Ψ is so nearly singular that rounding loses its θ, the
        // draw would otherwise seem improbable and get a huge weight.
        for (mode, term) in self.modes.iter().zip(terms).filter(|_| self.modes.len() > 1) {
            *term = term.max(mode.log_density(position, theta));
        }
    }

    /// log q of a position, or NaN where no mode can give it. `theta` is scratch.
    pub fn log_density<V: Lanes>(&self, position: &[V], theta: &mut [Block]) -> Block {
        log_sum(self.modes.iter().map(|mode| mode.log_density(position, theta)))
    }
}

/// Overwrites the lanes whose `choice` is below `bound`.
pub fn take_below<V: Lanes>(choice: Block, bound: f64, new: &[V], chosen: &mut [V]) {
    for (chosen, &new) in chosen.iter_mut().zip(new) {
        *chosen = V::from_block(choice).if_below(V::splat(bound), new, *chosen);
    }
}

/// log Σ exp(term), or NaN where every term is −∞.
pub fn log_sum(terms: impl Iterator<Item = Block>) -> Block {
    let lowest = Block::splat(f64::NEG_INFINITY);
    let add = |a: Block, b: Block| {
        let (high, low) = (a.max(b), a.min(b));
        lowest.if_below(low, high + (low - high).exp().ln_1p(), high)
    };
    let sum = terms.reduce(add).unwrap_or(lowest);
    sum + sum * 0.0
}
