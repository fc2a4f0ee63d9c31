//! Allocation that fails with an error, for every size that a caller controls.

use crate::error::{Result, refuse};

/// Makes room in `vector` for `more` further elements.
pub fn reserve<T>(vector: &mut Vec<T>, more: usize) -> Result<()> {
    if vector.try_reserve(more).is_err() {
        let megabytes = (vector.len() as f64 + more as f64) * size_of::<T>() as f64 / 1e6;
        refuse!(
            OutOfMemory,
            "{megabytes:.0} MB of memory could not be reserved. Ask for fewer draws or studies."
        );
    }
    Ok(())
}

/// An empty vector with room for `capacity` elements.
pub fn with_capacity<T>(capacity: usize) -> Result<Vec<T>> {
    let mut vector = Vec::new();
    reserve(&mut vector, capacity)?;
    Ok(vector)
}

/// `len` copies of `value`.
pub fn filled<T: Clone>(value: T, len: usize) -> Result<Vec<T>> {
    let mut vector = with_capacity(len)?;
    vector.resize(len, value);
    Ok(vector)
}

/// The items of an iterator of known length.
pub fn collect<T>(items: impl ExactSizeIterator<Item = T>) -> Result<Vec<T>> {
    let mut vector = with_capacity(items.len())?;
    vector.extend(items);
    Ok(vector)
}

/// Fails unless `bytes` could be had now. It stands before work that allocates many bounded pieces.
pub fn probe(bytes: usize) -> Result<()> {
    // Without `black_box` the optimiser removes an allocation that is never used.
    with_capacity::<u8>(bytes).map(|room| drop(std::hint::black_box(room)))
}
