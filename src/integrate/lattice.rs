//! Two and three dimensions: a cubic lattice for each mode, in that mode's coordinates.
//!
//! Each axis is stretched by sinh, so that exponential tails take few nodes. A lattice has no fixed range: it grows from
//! its centre for as long as a node matters to the mass or to a moment. With several modes, each lattice integrates the
//! share qₖ / Σ q of the density, where qₖ is a t density around mode k. The shares add up to 1 everywhere.

use std::collections::VecDeque;

use super::evaluator::{Evaluator, Placement, weight};
use super::nodes::{Integrands, Nodes};
use crate::error::{Result, refuse};
use crate::model::Model;
use crate::model::target::Target;
use crate::modes::{self, Mode};
use crate::numeric::extended::Extended;
use crate::numeric::kernel::{Lanes, Number};
use crate::numeric::lanes::{Block, LANES};
use crate::numeric::memory;
use crate::numeric::packed::at;
use crate::numeric::random::{Purpose, stream};
use crate::numeric::real::Real;
use crate::numeric::variates::Variates;
use crate::progress::Watch;

/// A coordinate is a sinh(t / a) standard deviations from the centre, for this a.
const STRETCH: f64 = 2.5;

/// The largest t, which is some 1 700 standard deviations.
const FARTHEST: f64 = 18.0;

/// The degrees of freedom of the qₖ.
const SHARE_DOF: f64 = 10.0;

/// A mode gets no lattice if its mass and its share of every moment are below this, against the heaviest mode.
const NEGLIGIBLE: f64 = 1e-9;

/// A block of points of one mode's lattice.
struct Sites<'a> {
    modes: &'a [Mode],
    own: usize,
    theta: Vec<Block>,
    scratch: [Vec<Block>; 2],
    /// The log of the volume in θ that each stands for.
    log_volume: Block,
}

impl<'a> Sites<'a> {
    /// At the centre of mode `own`.
    fn new(modes: &'a [Mode], own: usize) -> Self {
        let theta: Vec<Block> = modes[own].outline.centre.iter().copied().map(Block::splat).collect();
        Self {
            modes,
            own,
            scratch: [theta.clone(), theta.clone()],
            theta,
            log_volume: Block::splat(modes[own].outline.log_volume()),
        }
    }
}

impl Placement for Sites<'_> {
    fn place<V: Lanes>(&mut self, position: &mut [V]) -> Block {
        let log_jacobian = self.modes[self.own].transform.to_position(&self.theta, position);
        if self.modes.len() == 1 {
            return self.log_volume + log_jacobian;
        }
        let (m, [theta, offset]) = (position.len(), &mut self.scratch);
        let mut log_q = |mode: &Mode, theta: &[Block], log_jacobian: Block| {
            let fall =
                (mode.outline.distance(m, theta, offset) + SHARE_DOF).ln() * ((SHARE_DOF + m as f64) / 2.0);
            -fall - log_jacobian + (mode.log_mass - mode.outline.log_volume())
        };
        let (own, mut total) = (log_q(&self.modes[self.own], &self.theta, log_jacobian), Block::splat(1.0));
        for (_, other) in self.modes.iter().enumerate().filter(|(k, _)| *k != self.own) {
            let log_jacobian = other.transform.to_theta(position, theta);
            total += weight((log_q(other, theta, log_jacobian) - own).within(f64::NEG_INFINITY, 600.0), 0.0);
        }
        self.log_volume + log_jacobian - total.ln()
    }
}

pub struct Lattices {
    modes: Vec<Mode>,
    /// The log weight at the centre of the heaviest mode.
    reference: f64,
    pub integrands: Integrands,
}

impl Lattices {
    /// The search has a seed of its own, so that no result depends on the caller's.
    pub fn find(model: &Model, evaluator: &mut Evaluator, watch: &mut Watch) -> Result<Self> {
        let engine = evaluator.plain.engine();
        let variates = &mut Variates::new(stream(0, Purpose::Warmup, 0), engine);
        let mut modes = match modes::find_with_shoulders(&mut evaluator.plain, variates, watch) {
            Ok(modes) if modes.iter().all(|mode| mode.rounding_error < 1e-4) => modes,
            _ => modes::find_with_shoulders(
                &mut Target::<Extended<Block>>::new(model, engine)?,
                variates,
                watch,
            )?,
        };
        let mut centres = Nodes::with_capacity(model, modes.len())?;
        for own in 0..modes.len() {
            centres.weights.push(evaluator.log_weight(&mut Sites::new(&modes[own..=own], 0))?);
            evaluator.keep(&mut centres.conditionals)?;
        }
        let (reference, integrands) =
            (centres.weights[0].lanes()[0], Integrands::new(model, centres.conditionals.get(0)));
        let mut shares = centres
            .conditionals
            .iter()
            .zip(&centres.weights)
            .map(|(centre, &log)| weight(log, reference) * integrands.reach(centre));
        modes.retain(|_| shares.next().is_some_and(|share| share.lanes()[0] > NEGLIGIBLE));
        if modes.is_empty() {
            refuse!(Numerical, "the density at its mode is beyond the precision of the arithmetic");
        }
        Ok(Self { modes, reference, integrands })
    }

    /// Both grids of every lattice, with steps of `step` in t. A grid ends at nodes that count less than `cutoff` times
    /// the centre. `None` if that takes more than `most` nodes.
    pub fn nodes(
        &self,
        model: &Model,
        evaluator: &mut Evaluator,
        (step, cutoff): (f64, f64),
        most: usize,
        watch: &mut Watch,
    ) -> Result<Option<Nodes>> {
        let (mut nodes, work) = (Nodes::with_capacity(model, 0)?, model.density_work() * self.modes.len());
        let mut lost = 0.0;
        for (own, (grid, shift)) in
            (0..self.modes.len()).flat_map(|own| [(own, (1.0, 0.0)), (own, (-1.0, 0.5))])
        {
            let (mut sites, outline) = (Sites::new(&self.modes, own), &self.modes[own].outline);
            let mut growth = Growth::new(sites.theta.len(), (FARTHEST / step) as usize)?;
            // The offset and the log of its slope, for each index along an axis.
            let stretched = |index: usize| {
                let t = (index as f64 - growth.reach as f64 + shift) * step / STRETCH;
                (STRETCH * libm::sinh(t), libm::log(libm::cosh(t)))
            };
            let axis: Vec<(f64, f64)> = (0..=2 * growth.reach).map(stretched).collect();
            while let Some((block, count)) = growth.next_block() {
                if nodes.weights.len() * LANES > most {
                    return Ok(None);
                }
                watch.work(work)?;
                sites.log_volume = Block::splat(outline.log_volume());
                for (e, theta) in sites.theta.iter_mut().enumerate() {
                    let along = |lane: usize| axis[usize::from(block[lane].index[e])];
                    *theta =
                        Block::from_fn(|lane| along(lane).0) * outline.root[at(e, e)] + outline.centre[e];
                    sites.log_volume += Block::from_fn(|lane| along(lane).1);
                }
                let log_weight = evaluator.log_weight(&mut sites)?;
                let is_unused: [bool; LANES] =
                    std::array::from_fn(|lane| lane >= count || log_weight.lanes()[lane].is_nan());
                evaluator.keep(&mut nodes.conditionals)?;
                nodes.conditionals.blank(is_unused);

                let weight = weight(
                    Block::from_fn(|lane| if is_unused[lane] { f64::NAN } else { log_weight.lanes()[lane] }),
                    self.reference,
                );
                let counts = weight * self.integrands.reach(nodes.conditionals.get(nodes.weights.len()));
                for (lane, site) in block[..count].iter().enumerate() {
                    if is_unused[lane] {
                        lost += site.neighbour_counts;
                    } else if counts.lanes()[lane] > cutoff || site.neighbour_counts == 0.0 {
                        lost += growth.spread_from(site, counts.lanes()[lane])?;
                    }
                }
                nodes.push(
                    weight,
                    Block::splat(grid),
                    counts.if_below(Block::splat(cutoff), Block::splat(1.0), Block::splat(0.0)),
                )?;
            }
        }
        let total: f64 = nodes.weights.iter().map(|weight| weight.total()).sum();
        if lost > 100.0 * cutoff * total || !total.is_normal() {
            refuse!(Numerical, "its tails reach beyond the precision of the arithmetic");
        }
        Ok(Some(nodes))
    }
}

/// A point of a lattice that waits to be evaluated.
#[derive(Clone, Copy)]
struct Site {
    index: [u16; 3],
    /// What the node counts from which the lattice grew to it; 0 at the centre.
    neighbour_counts: f64,
}

/// A breadth-first walk over a cube of indices from 0 to 2 `reach`.
struct Growth {
    dimension: usize,
    reach: usize,
    waiting: VecDeque<Site>,
    is_known: Vec<bool>,
}

impl Growth {
    fn new(dimension: usize, reach: usize) -> Result<Self> {
        let is_known = memory::filled(false, (2 * reach + 1).pow(dimension as u32))?;
        let mut growth = Self { dimension, reach, waiting: VecDeque::new(), is_known };
        growth.add(Site { index: [reach as u16; 3], neighbour_counts: 0.0 });
        Ok(growth)
    }

    fn add(&mut self, site: Site) {
        let place = site.index[..self.dimension]
            .iter()
            .fold(0, |place, &index| place * (2 * self.reach + 1) + usize::from(index));
        if !std::mem::replace(&mut self.is_known[place], true) {
            self.waiting.push_back(site);
        }
    }

    /// Up to a block of sites, and how many they are. The first fills the other lanes.
    fn next_block(&mut self) -> Option<([Site; LANES], usize)> {
        let (mut block, count) = ([*self.waiting.front()?; LANES], self.waiting.len().min(LANES));
        block.iter_mut().zip(self.waiting.drain(..count)).for_each(|(place, site)| *place = site);
        Some((block, count))
    }

    /// Adds the neighbours of a site that `counts` so much. It returns that again if some lie outside the cube.
    fn spread_from(&mut self, site: &Site, counts: f64) -> Result<f64> {
        if self.waiting.try_reserve(2 * self.dimension).is_err() {
            refuse!(OutOfMemory, "there is no memory for the nodes of the quadrature. Sample instead.");
        }
        if site.index[..self.dimension]
            .iter()
            .any(|&index| index == 0 || usize::from(index) == 2 * self.reach)
        {
            return Ok(counts);
        }
        for axis in 0..self.dimension {
            for neighbour in [site.index[axis] - 1, site.index[axis] + 1] {
                let mut index = site.index;
                index[axis] = neighbour;
                self.add(Site { index, neighbour_counts: counts.max(f64::MIN_POSITIVE) });
            }
        }
        Ok(0.0)
    }
}
