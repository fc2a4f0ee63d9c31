//! Results that are computed when first asked for.

use std::sync::OnceLock;

use crate::error::Result;

/// The value in `cell`, computed first if there is none. An error is not kept, as memory may yet come free.
/// Threads that race do the work twice, to the same result.
pub(crate) fn cached<T>(cell: &OnceLock<T>, compute: impl FnOnce() -> Result<T>) -> Result<&T> {
    match cell.get() {
        Some(value) => Ok(value),
        None => compute().map(|value| cell.get_or_init(|| value)),
    }
}
