//! One Markov chain, whichever sampler drives it.

use super::options::{Options, Sampler};
use super::transition::{Adapted, Start, Transition};
use crate::error::{Result, Warning, refuse};
use crate::limits::MAX_CHAINS;
use crate::model::Model;
use crate::numeric::random::{Purpose, stream};
use crate::progress::{Progress, WORK_PER_REPORT, Watch, tell};

/// The blocks of densities that a warm-up is worth, roughly. It only paces the progress that is reported.
const USUAL_WARMUP: f64 = 1500.0;

/// The part of a warm-up that the chains of a run share.
pub(crate) struct SharedWarmup {
    sampler: Adapted,
    starts: Vec<Start>,
    row_len: usize,
}

impl SharedWarmup {
    pub fn new(model: &Model, options: &Options) -> Result<Self> {
        let starts = Start::from_rows(model, options.start())?;
        // Its length is not known ahead, so the share that is reported nears 1 ever more slowly.
        let (usual, mut reports) =
            ((USUAL_WARMUP * model.density_work() as f64 / WORK_PER_REPORT as f64) as usize + 1, 0);
        let mut report = |_| {
            reports += 1;
            tell(options.progress(), reports - 1, reports + usual)
        };
        let watch = &mut Watch::new(&mut report);
        watch.report()?;
        let sampler = match options.sampler() {
            Sampler::Collapsed => super::collapsed::adapt(model, options, &starts, watch)?,
            Sampler::Gibbs | Sampler::MetropolisA | Sampler::MetropolisB => {
                super::paper::adapt(model, options)?
            }
        };
        Ok(Self { sampler, starts, row_len: model.row_len() })
    }

    /// Starts chain number `index`. The chains take the starting values in turn.
    pub fn chain(&self, options: &Options, index: usize, watch: &mut Watch) -> Result<Chain> {
        let start = self.starts.get(index % self.starts.len().max(1));
        let rng = stream(options.seed(), Purpose::Chain, index as u64);
        Ok(Chain {
            transition: (self.sampler)(start, rng, watch)?,
            row_len: self.row_len,
            thin: options.thin(),
            skipped: 0,
            rows_written: 0,
            progress: options.progress().cloned(),
        })
    }
}

/// A chain that the caller steps. Its memory does not grow.
pub struct Chain {
    pub(crate) transition: Box<dyn Transition>,
    row_len: usize,
    thin: usize,
    /// The iterations discarded since the last kept draw.
    skipped: usize,
    rows_written: usize,
    progress: Option<Progress>,
}

impl Chain {
    /// Warms up chain number `index`, counted from 0. It yields the same draws as that chain of
    /// [`Model::sample`], and can be stepped past them.
    pub fn new(model: &Model, options: &Options, index: usize) -> Result<Self> {
        if index >= MAX_CHAINS {
            refuse!(LimitExceeded, "chain index {index} is past the limit. Give one below {MAX_CHAINS}.");
        }
        // No draw is made, so the share stays at 0.
        let shared = SharedWarmup::new(model, &options.part(0.0, 0.0))?;
        shared.chain(options, index, &mut Watch::new(&mut |_| tell(options.progress(), 0, 1)))
    }

    /// Writes the next `count` draws to the start of `out`, as rows of [`Model::row_len`] numbers: μ, then
    /// the lower triangle of Ψ by columns. The draws do not depend on how the steps are batched.
    ///
    /// A cancelled step has advanced the chain by the [rows that it wrote](Self::rows_written).
    pub fn step(&mut self, count: usize, out: &mut [f64]) -> Result<()> {
        self.rows_written = 0;
        if count > out.len() / self.row_len {
            refuse!(
                InvalidArgument,
                "the buffer holds {} numbers. Give one for {count} rows of {}.",
                out.len(),
                self.row_len
            );
        }
        let (progress, mut done) = (self.progress.clone(), 0);
        let mut report = |draws| {
            done += draws;
            tell(progress.as_ref(), done, count)
        };
        let mut watch = Watch::new(&mut report);
        while self.rows_written < count {
            let made = self.next(count - self.rows_written, &mut watch)?;
            let rows = &mut out[self.rows_written * self.row_len..];
            (0..self.row_len)
                .for_each(|variable| self.transition.write(variable, &mut rows[variable..], self.row_len));
            self.rows_written += made;
        }
        watch.report()
    }

    /// Makes the next kept draws, from one to `most`, and returns how many.
    pub(crate) fn next(&mut self, most: usize, watch: &mut Watch) -> Result<usize> {
        while self.skipped + 1 < self.thin {
            self.skipped += self.transition.next(self.thin - 1 - self.skipped, watch)?;
        }
        let made = self.transition.next(if self.thin == 1 { most } else { 1 }, watch)?;
        self.skipped = 0;
        watch.draws(made);
        Ok(made)
    }

    /// The number of rows that the last [`step`](Self::step) wrote: fewer than were asked for if it was cancelled.
    pub fn rows_written(&self) -> usize {
        self.rows_written
    }

    /// The length of a row of draws.
    pub fn row_len(&self) -> usize {
        self.row_len
    }

    /// The share of the proposals since warm-up that were accepted; `None` before the first.
    pub fn acceptance_rate(&self) -> Option<f64> {
        self.transition.tally().acceptance_rate()
    }

    /// What a reader should know about the draws so far: that rounding error may have affected them.
    pub fn warnings(&self) -> Vec<Warning> {
        self.transition.tally().warning().into_iter().collect()
    }
}

impl std::fmt::Debug for Chain {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Chain")
            .field("row_len", &self.row_len)
            .field("thin", &self.thin)
            .finish_non_exhaustive()
    }
}
