//! Two and three dimensions: cubic lattices that have no fixed range. Each grows from its seeds for as long as a node
//! matters to the mass or to a moment.

use std::collections::VecDeque;

use super::evaluator::{Evaluator, Placement, weight};
use super::nodes::{Integrands, Nodes};
use crate::error::{Error, ErrorKind, Result, refuse};
use crate::numeric::kernel::Number;
use crate::numeric::lanes::{Block, LANES};
use crate::numeric::memory;
use crate::numeric::real::Real;
use crate::progress::Watch;

/// A place in a lattice. The origin is at its reach along every axis.
pub type Index = [u16; 3];

/// Where the nodes of one lattice lie.
pub trait Lattice: Placement {
    /// Its indices run from 0 to twice this.
    fn reach(&self) -> usize;
    /// The places from which it grows.
    fn seeds(&self) -> Vec<Index>;
    /// Makes these the nodes that it places next, on the first grid or on the second.
    fn go_to(&mut self, indices: &[Index; LANES], is_shifted: bool);
}

/// Collects the nodes of lattices.
pub struct Collector<'a> {
    pub nodes: Nodes,
    pub integrands: &'a Integrands,
    /// The log weight at the centre of the heaviest mode.
    pub reference: f64,
    /// A grid ends at nodes that count less than this times that centre.
    pub cutoff: f64,
    pub most_nodes: usize,
    /// What the nodes count whose neighbours are out of reach or cannot be evaluated.
    pub lost: f64,
}

impl Collector<'_> {
    /// Adds both grids of a lattice.
    pub fn add(
        &mut self,
        lattice: &mut impl Lattice,
        evaluator: &mut Evaluator,
        watch: &mut Watch,
    ) -> Result<()> {
        let (zero, work) = (Block::splat(0.0), evaluator.plain.density_work());
        for is_shifted in [false, true] {
            let mut walk = Walk::new(evaluator.plain.dimension(), lattice.reach(), lattice.seeds())?;
            while let Some((block, count)) = walk.next_block() {
                if self.nodes.len() > self.most_nodes {
                    return Err(still_differ(self.most_nodes));
                }
                watch.work(work)?;
                lattice.go_to(&block.map(|site| site.index), is_shifted);
                let mut log_weight = evaluator.log_weight(lattice)?;
                log_weight.lanes_mut()[count..].fill(f64::NAN);
                let is_unused = log_weight.lanes().map(f64::is_nan);
                evaluator.keep(&mut self.nodes.conditionals)?;
                self.nodes.conditionals.blank(is_unused);

                let weight = weight(log_weight, self.reference);
                let counts =
                    weight * self.integrands.reach(self.nodes.conditionals.get(self.nodes.weights.len()));
                for (lane, site) in block[..count].iter().enumerate() {
                    if is_unused[lane] {
                        self.lost += site.neighbour_counts;
                    } else if counts.lanes()[lane] > self.cutoff || site.neighbour_counts == 0.0 {
                        self.lost += walk.spread_from(site, counts.lanes()[lane])?;
                    }
                }
                let edge = counts.if_below(zero + self.cutoff, zero + 1.0, zero);
                self.nodes.push(weight, zero + if is_shifted { -1.0 } else { 1.0 }, edge)?;
            }
        }
        Ok(())
    }

    pub fn finish(self) -> Result<Nodes> {
        let total: f64 = self.nodes.weights.iter().map(|weight| weight.total()).sum();
        if self.lost > 100.0 * self.cutoff * total || !total.is_normal() {
            refuse!(Numerical, "its tails reach beyond the precision of the arithmetic");
        }
        Ok(self.nodes)
    }
}

/// A point of a lattice that waits to be evaluated.
#[derive(Clone, Copy)]
struct Site {
    index: Index,
    /// What the node counts from which the lattice grew to it; 0 for a seed.
    neighbour_counts: f64,
}

/// A breadth-first walk over a cube of indices.
struct Walk {
    dimension: usize,
    side: usize,
    waiting: VecDeque<Site>,
    /// A bit for each index.
    is_known: Vec<u64>,
}

impl Walk {
    fn new(dimension: usize, reach: usize, seeds: Vec<Index>) -> Result<Self> {
        let side = 2 * reach + 1;
        let is_known = memory::filled(0, side.pow(dimension as u32).div_ceil(64))?;
        let mut walk = Self { dimension, side, waiting: VecDeque::new(), is_known };
        seeds
            .into_iter()
            .for_each(|index| walk.add(walk.place(index), Site { index, neighbour_counts: 0.0 }));
        Ok(walk)
    }

    fn place(&self, index: Index) -> usize {
        index[..self.dimension].iter().rev().fold(0, |place, &index| place * self.side + usize::from(index))
    }

    #[inline(always)]
    fn add(&mut self, place: usize, site: Site) {
        let (word, bit) = (&mut self.is_known[place / 64], 1 << (place % 64));
        if *word & bit == 0 {
            *word |= bit;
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
        if site.index[..self.dimension].iter().any(|&index| index == 0 || usize::from(index) + 1 == self.side)
        {
            return Ok(counts);
        }
        let (place, mut stride) = (self.place(site.index), 1);
        for axis in 0..self.dimension {
            for (neighbour, place) in
                [(site.index[axis] - 1, place - stride), (site.index[axis] + 1, place + stride)]
            {
                let mut index = site.index;
                index[axis] = neighbour;
                self.add(place, Site { index, neighbour_counts: counts.max(f64::MIN_POSITIVE) });
            }
            stride *= self.side;
        }
        Ok(0.0)
    }
}

pub fn still_differ(most_nodes: usize) -> Error {
    Error::new(ErrorKind::Numerical, format!("two grids still differ at the limit of {most_nodes} nodes"))
}
