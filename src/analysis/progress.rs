//! One share of work done for the whole analysis, which its stages report in turn.

use std::sync::{Mutex, PoisonError};

use crate::Options;
use crate::error::Result;
use crate::numeric::memory;
use crate::progress::tell;
use crate::sampler::parallel;

/// Work is counted in runs of the sampler. This is about what a result for one study or pair takes.
pub const RESULT: f64 = 0.1;

/// Room for a result of an item of [`Progress::map`], without its p × p matrices.
const RESULT_BYTES: usize = 2_000;

pub struct Progress<'a> {
    /// The caller's, with the callback.
    options: &'a Options,
    done: f64,
    total: f64,
}

impl<'a> Progress<'a> {
    pub fn new(options: &'a Options, total: f64) -> Self {
        Self { options, done: 0.0, total }
    }

    /// The options of the whole.
    pub fn options(&self) -> &'a Options {
        self.options
    }

    /// Gives the caller a chance to cancel.
    pub fn tell(&self) -> Result<()> {
        const STEPS: usize = 1 << 30;
        tell(self.options.progress(), ((self.done / self.total).min(1.0) * STEPS as f64) as usize, STEPS)
    }

    pub fn finish(self) -> Result<()> {
        tell(self.options.progress(), 1, 1)
    }

    /// The options for the next stage: those of `like`, with a callback that reports the stage as this much work.
    pub fn stage(&mut self, work: f64, like: &Options) -> Options {
        let (from, total, mut options) = (self.done, self.total, like.clone());
        self.done += work;
        if let Some(callback) = self.options.progress().cloned() {
            options.set_progress(move |share| callback.0(((from + share * work) / total).min(1.0)));
        }
        options
    }

    /// `job` of so many indices, in order, on the threads that the settings allow. Each is this much work, and gives a few
    /// matrices for p outcomes.
    pub fn map<T: Send>(
        &mut self,
        count: usize,
        (work, p): (f64, usize),
        job: impl Fn(usize) -> T + Sync,
    ) -> Result<Vec<T>> {
        memory::probe(count * (RESULT_BYTES + 4 * size_of::<T>() + 40 * p * (p + 4)))?;
        let (results, options) = (Mutex::new(Vec::new()), self.stage(work * count as f64, self.options));
        let results = || results.lock().unwrap_or_else(PoisonError::into_inner);
        results().resize_with(count, || None);
        for_each(count, &options, &|index| {
            let result = job(index);
            results()[index] = Some(result);
        })?;
        memory::collect(results().drain(..).map(|result| result.expect("every job has been done")))
    }

    /// The same for jobs that each make a run with the options that they are handed, which are like `like`.
    /// `in_turn`, each has all the threads and can be cancelled at any time; otherwise they share the threads.
    pub fn map_runs<T: Send>(
        &mut self,
        count: usize,
        (like, p): (&Options, usize),
        in_turn: bool,
        job: impl Fn(usize, &Options) -> Result<T> + Sync,
    ) -> Result<Vec<Result<T>>> {
        if !in_turn {
            let mut alone = like.clone();
            alone.set_threads(1)?;
            alone.clear_progress();
            return self.map(count, (1.0, p), |index| job(index, &alone));
        }
        let mut results = memory::with_capacity(count)?;
        for index in 0..count {
            match job(index, &self.stage(1.0, like)) {
                Err(error) if error.kind() == crate::ErrorKind::Cancelled => return Err(error),
                result => results.push(result),
            }
        }
        Ok(results)
    }
}

/// The threads are long code, so all jobs share this copy of it.
fn for_each(count: usize, options: &Options, job: &(dyn Fn(usize) + Sync)) -> Result<Vec<()>> {
    parallel::run(memory::collect(0..count)?, count, options, |&mut index, watch| {
        watch.draws(1);
        job(index);
        Ok(Some(()))
    })
}
