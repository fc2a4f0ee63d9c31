//! One number for each draw, stored so that a block of draws can be worked on in lanes.

use crate::error::Result;
use crate::numeric::kernel::Number;
use crate::numeric::lanes::{Block, LANES};
use crate::numeric::memory;
use crate::numeric::real::Real as _;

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
    pub fn get(&self, block: usize, lanes: Block) -> Block {
        Block::from_fn(|lane| self.blocks[block][lane])
    }

    #[inline(always)]
    pub fn set(&mut self, block: usize, lanes: Block) {
        self.blocks[block] = *lanes.lanes();
    }
}

/// A block of a plain column of draws, whose last draw fills any lanes past the end.
#[inline(always)]
pub fn block_of(column: &[f64], block: usize, lanes: Block) -> Block {
    match column[block * LANES..].first_chunk::<LANES>() {
        Some(whole) => Block::from_fn(|lane| whole[lane]),
        None => Block::from_fn(|lane| column[(block * LANES + lane).min(column.len() - 1)]),
    }
}
