//! A lattice for each mode, in that mode's coordinates. It needs few nodes where those make the posterior nearly elliptical.
//!
//! Each axis is stretched by sinh, so that exponential tails take few nodes. With several modes, each lattice integrates the
//! share qₖ / Σ q of the density, where qₖ is a t density around mode k. The shares add up to 1 everywhere.

use super::evaluator::{Placement, weight};
use super::lattice::{Index, Lattice};
use crate::modes::Mode;
use crate::numeric::kernel::{Lanes, Number};
use crate::numeric::lanes::{Block, LANES};
use crate::numeric::packed::at;
use crate::numeric::real::Real;

/// A coordinate is a sinh(t / a) standard deviations from the centre, for this a.
const STRETCH: f64 = 4.0;

/// The largest t, which is some 800 standard deviations.
const FARTHEST: f64 = 24.0;

/// The degrees of freedom of the qₖ.
const SHARE_DOF: f64 = 10.0;

pub struct Stretched<'a> {
    modes: &'a [Mode],
    own: usize,
    /// For each half step along an axis: the offset in standard deviations, and the log of its slope.
    axis: Vec<(f64, f64)>,
    theta: Vec<Block>,
    /// The log of the volume in θ that each node stands for, over the cube of the step.
    log_volume: Block,
    scratch: [Vec<Block>; 2],
}

impl<'a> Stretched<'a> {
    /// That of mode `own`, with steps of `step` in t. It stands at the mode's centre.
    pub fn new(modes: &'a [Mode], own: usize, step: f64) -> Self {
        let (outline, reach) = (&modes[own].outline, (FARTHEST / step) as i32);
        let stretched = |halves: i32| {
            let growth = libm::exp(f64::from(halves) * step / (2.0 * STRETCH));
            (STRETCH * (growth - 1.0 / growth) / 2.0, libm::log((growth + 1.0 / growth) / 2.0))
        };
        let theta: Vec<Block> = outline.centre.iter().copied().map(Block::splat).collect();
        Self {
            modes,
            own,
            axis: (-2 * reach..2 * reach + 2).map(stretched).collect(),
            scratch: [theta.clone(), theta.clone()],
            theta,
            log_volume: Block::splat(outline.log_volume),
        }
    }
}

impl Lattice for Stretched<'_> {
    fn reach(&self) -> usize {
        self.axis.len() / 4
    }

    fn seeds(&self) -> Vec<Index> {
        vec![[self.reach() as u16; 3]]
    }

    fn go_to(&mut self, indices: &[Index; LANES], is_shifted: bool) {
        let outline = &self.modes[self.own].outline;
        self.log_volume = Block::splat(outline.log_volume);
        for (e, theta) in self.theta.iter_mut().enumerate() {
            let along = indices.map(|index| self.axis[2 * usize::from(index[e]) + usize::from(is_shifted)]);
            *theta = Block::from(along.map(|along| along.0)) * outline.root[at(e, e)] + outline.centre[e];
            self.log_volume += Block::from(along.map(|along| along.1));
        }
    }
}

impl Placement for Stretched<'_> {
    fn place<V: Lanes>(&mut self, position: &mut [V]) -> Block {
        let log_jacobian = self.modes[self.own].transform.to_position(&self.theta, position);
        if self.modes.len() == 1 {
            return self.log_volume + log_jacobian;
        }
        let (m, [theta, offset]) = (position.len(), &mut self.scratch);
        let mut log_q = |mode: &Mode, theta: &[Block], log_jacobian: Block| {
            let fall =
                (mode.outline.distance(m, theta, offset) + SHARE_DOF).ln() * ((SHARE_DOF + m as f64) / 2.0);
            -fall - log_jacobian + (mode.log_mass - mode.outline.log_volume)
        };
        let (own, mut total) = (log_q(&self.modes[self.own], &self.theta, log_jacobian), Block::splat(1.0));
        for (_, other) in self.modes.iter().enumerate().filter(|(k, _)| *k != self.own) {
            let log_jacobian = other.transform.to_theta(position, theta);
            total += weight((log_q(other, theta, log_jacobian) - own).within(f64::NEG_INFINITY, 600.0), 0.0);
        }
        self.log_volume + log_jacobian - total.ln()
    }
}
