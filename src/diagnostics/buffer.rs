//! Buffers that serve one variable after another. The first touch of fresh memory costs as much as the work
//! that is done in it.

use crate::error::Result;
use crate::numeric::memory;

/// Gives `buffer` the length `len`. What it holds is unspecified.
pub fn resize<T: Clone + Default>(buffer: &mut Vec<T>, len: usize) -> Result<()> {
    memory::resize(buffer, len, T::default())
}

/// Calls `write(item, read(item))` for each item, with the reads of a few items ahead of their writes.
///
/// A processor that does not speculate past stores holds a load back until their addresses are known, which
/// makes a plain scatter serial.
#[inline(always)]
pub fn in_blocks<T: Copy, U>(items: &[T], mut read: impl FnMut(T) -> U, mut write: impl FnMut(T, U)) {
    let (blocks, rest) = items.as_chunks::<8>();
    for &block in blocks {
        let results: [U; 8] = std::array::from_fn(|i| read(block[i]));
        block.into_iter().zip(results).for_each(|(item, result)| write(item, result));
    }
    rest.iter().for_each(|&item| write(item, read(item)));
}
