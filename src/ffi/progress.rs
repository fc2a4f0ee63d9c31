//! Progress and cancellation of any call.

use std::sync::Arc;

use super::options::{callback, mvrem_progress_fn};
use super::prelude::*;
use crate::progress::Progress;

/// Lets every call that is given `target` as its error object report progress and be cancelled: reading, building a
/// model, estimates, summaries, warnings, derived results and rendering. NULL for `progress` ends that. `data` is handed
/// to it and may be NULL. Both must stay valid while `target` is passed to calls; no other handle keeps them.
///
/// It is called on the call's thread, and not at all in a short call. The work is not known ahead, so `done` nears 1
/// ever more slowly. A run or an analysis whose options or settings have a callback reports to that instead. It may
/// call the library, but must not change or free what the call in progress was given. A cancelled call spoils nothing, and
/// can be made again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_error_set_progress(
    target: *mut mvrem_error,
    progress: mvrem_progress_fn,
    data: *mut c_void,
    error: *mut mvrem_error,
) -> i32 {
    let shared = || callback(progress, data).map(|callback| Progress(Arc::new(callback)));
    guard(error, &|| borrow_mut(target, "target").map(|target| target.progress = shared()))
}
