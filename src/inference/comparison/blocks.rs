//! One number for each draw, stored so that a block of draws can be worked on in lanes.

use crate::error::Result;
use crate::numeric::lanes::{LANES, Lanes};
use crate::numeric::memory;

/// The last block may have lanes past the last draw. They are computed like the others, and never read.
#[derive(Debug)]
pub struct Blocks {
    blocks: Vec<[f64; LANES]>,
    len: usize,
}

impl Blocks {
    pub fn zeroed(len: usize) -> Result<Self> {
        Ok(Self { blocks: memory::filled([0.0; LANES], len.div_ceil(LANES))?, len })
    }

    /// One for each of p outcomes.
    pub fn several(p: usize, len: usize) -> Result<Vec<Self>> {
        (0..p).map(|_| Self::zeroed(len)).collect()
    }

    /// The number of blocks.
    pub fn count(&self) -> usize {
        self.blocks.len()
    }

    pub fn values(&self) -> &[f64] {
        &self.blocks.as_flattened()[..self.len]
    }

    #[inline(always)]
    pub fn get<V: Lanes>(&self, block: usize, lanes: V) -> V {
        lanes.with_lanes(|lane| self.blocks[block][lane])
    }

    #[inline(always)]
    pub fn set<V: Lanes>(&mut self, block: usize, lanes: V) {
        self.blocks[block] = *lanes.lanes();
    }
}

/// A block of a plain column of draws, whose last draw fills any lanes past the end.
#[inline(always)]
pub fn block_of<V: Lanes>(column: &[f64], block: usize, lanes: V) -> V {
    match column[block * LANES..].first_chunk::<LANES>() {
        Some(whole) => lanes.with_lanes(|lane| whole[lane]),
        None => lanes.with_lanes(|lane| column[(block * LANES + lane).min(column.len() - 1)]),
    }
}
