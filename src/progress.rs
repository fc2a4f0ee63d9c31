//! Progress and cancellation.

use std::fmt;
use std::ops::ControlFlow;
use std::sync::Arc;

use crate::error::{Result, refuse};

/// A caller's progress callback.
#[derive(Clone)]
pub struct Progress(pub Arc<dyn Fn(f64) -> ControlFlow<()> + Send + Sync>);

impl fmt::Debug for Progress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Progress")
    }
}

/// The multiplications between two reports, which take under a millisecond.
pub const WORK_PER_REPORT: usize = 2_000_000;

/// Through this a sampler gives the caller regular chances to cancel. It counts work, not time.
pub struct Watch<'a> {
    /// Is told how many draws were made since the last report.
    report: &'a mut dyn FnMut(usize) -> Result<()>,
    work: usize,
    draws: usize,
}

impl<'a> Watch<'a> {
    pub fn new(report: &'a mut dyn FnMut(usize) -> Result<()>) -> Self {
        Self { report, work: 0, draws: 0 }
    }

    /// Notes that about this many multiplications are to be done; fails if the caller has cancelled.
    #[inline]
    pub fn work(&mut self, multiplications: usize) -> Result<()> {
        self.work = self.work.saturating_add(multiplications);
        if self.work >= WORK_PER_REPORT { self.report() } else { Ok(()) }
    }

    /// Notes kept draws.
    pub fn draws(&mut self, count: usize) {
        self.draws += count;
    }

    /// Reports now.
    pub fn report(&mut self) -> Result<()> {
        self.work = 0;
        (self.report)(std::mem::take(&mut self.draws))
    }
}

/// Tells the caller's callback, if there is one, that `done` of `total` draws are made.
pub fn tell(progress: Option<&Progress>, done: usize, total: usize) -> Result<()> {
    if progress.is_some_and(|callback| (callback.0)(done as f64 / total.max(1) as f64).is_break()) {
        return cancelled();
    }
    Ok(())
}

pub fn cancelled() -> Result<()> {
    refuse!(Cancelled, "the progress callback cancelled the run.")
}
