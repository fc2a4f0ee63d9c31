//! Allocation that fails with an error, for every size that a caller controls.
//!
//! Most passes over the draws or the studies begin here, so this is also where they can be cancelled.

use crate::error::{Result, refuse};
use crate::progress;

/// The bytes that are written between two reports.
const PIECE: usize = 1 << 22;

/// Makes room in `vector` for `more` further elements.
pub fn reserve<T>(vector: &mut Vec<T>, more: usize) -> Result<()> {
    if vector.try_reserve(more).is_err() {
        let megabytes = (vector.len() as f64 + more as f64) * size_of::<T>() as f64 / 1e6;
        refuse!(
            OutOfMemory,
            "{megabytes:.0} MB of memory could not be reserved. Ask for fewer draws or studies."
        );
    }
    progress::work(more * size_of::<T>())
}

/// An empty vector with room for `capacity` elements.
pub fn with_capacity<T>(capacity: usize) -> Result<Vec<T>> {
    let mut vector = Vec::new();
    reserve(&mut vector, capacity)?;
    Ok(vector)
}

/// `len` copies of `value`.
pub fn filled<T: Clone>(value: T, len: usize) -> Result<Vec<T>> {
    let mut vector = Vec::new();
    resize(&mut vector, len, value)?;
    Ok(vector)
}

/// Cuts `vector` to `len` elements, or adds copies of `value`.
pub fn resize<T: Clone>(vector: &mut Vec<T>, len: usize, value: T) -> Result<()> {
    reserve(vector, len.saturating_sub(vector.len()))?;
    let piece = PIECE.div_ceil(size_of::<T>().max(1));
    while vector.len() + piece < len {
        vector.resize(vector.len() + piece, value.clone());
        progress::report()?;
    }
    vector.resize(len, value);
    Ok(())
}

/// The items of an iterator of known length.
pub fn collect<T>(items: impl ExactSizeIterator<Item = T>) -> Result<Vec<T>> {
    let mut vector = with_capacity(items.len())?;
    vector.extend(items);
    Ok(vector)
}

/// The same for results, up to the first error.
pub fn try_collect<T>(items: impl ExactSizeIterator<Item = Result<T>>) -> Result<Vec<T>> {
    let mut vector = with_capacity(items.len())?;
    for item in items {
        vector.push(item?);
    }
    Ok(vector)
}

/// Fails unless `bytes` could be had now. It stands before work that allocates many bounded pieces.
pub fn probe(bytes: usize) -> Result<()> {
    // Without `black_box` the optimiser removes an allocation that is never used.
    with_capacity::<u8>(bytes).map(|room| drop(std::hint::black_box(room)))
}

/// A copy of some text.
pub fn text(text: &str) -> Result<String> {
    let mut copy = String::new();
    append(&mut copy, text).map(|()| copy)
}

/// Adds a piece to a text that may grow large.
pub fn append(text: &mut String, piece: &str) -> Result<()> {
    if text.try_reserve(piece.len()).is_err() {
        refuse!(
            OutOfMemory,
            "there is no memory for {} MB of text. Ask for fewer results.",
            text.len() / 1_000_000 + 1
        );
    }
    text.push_str(piece);
    progress::work(100 * piece.len())
}
