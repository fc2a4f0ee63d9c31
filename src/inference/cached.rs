//! Results that are computed when first asked for.

use std::sync::{Mutex, OnceLock, PoisonError};

use crate::error::Result;
use crate::progress;

/// The value in `cell`, computed first if there is none. An error is not kept, as memory may yet come free.
/// Threads that race do the work twice, to the same result.
pub(crate) fn cached<T>(cell: &OnceLock<T>, compute: impl FnOnce() -> Result<T>) -> Result<&T> {
    match cell.get() {
        Some(value) => Ok(value),
        None => compute().and_then(|value| progress::check().map(|()| cell.get_or_init(|| value))),
    }
}

/// The last few results of a function, as a value and its error are mostly asked for one after the other.
#[derive(Debug)]
pub(super) struct Memo<K, V, const KEPT: usize = 8>(Mutex<Vec<(K, V)>>);

impl<K, V, const KEPT: usize> Default for Memo<K, V, KEPT> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<K: PartialEq, V: Clone, const KEPT: usize> Memo<K, V, KEPT> {
    pub fn get(&self, key: K, compute: impl FnOnce() -> Result<V>) -> Result<V> {
        let known = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, value)) = known().iter().find(|(known, _)| *known == key) {
            return Ok(value.clone());
        }
        let (value, mut known) = (compute()?, known());
        progress::check()?;
        known.truncate(KEPT - 1);
        known.insert(0, (key, value.clone()));
        Ok(value)
    }
}
