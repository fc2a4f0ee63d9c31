//! One Markov chain, whichever sampler drives it.

use nalgebra::DMatrix;

use super::options::{Options, Progress, Sampler};
use super::watch::{Watch, tell};
use crate::error::{Result, refuse};
use crate::limits::MAX_CHAINS;
use crate::model::Model;
use crate::numeric::packed::either;
use crate::numeric::random::{Purpose, stream};
use crate::numeric::symmetric::{Definiteness, definiteness};

/// A sampler that has warmed up.
pub(crate) trait Transition: Send {
    /// Makes from one to `most` iterations and returns their rows of draws, in the user's units. After a
    /// cancellation it goes on as if there had been none.
    fn next(&mut self, most: usize, watch: &mut Watch) -> Result<&[f64]>;

    /// What has happened since warm-up.
    fn tally(&self) -> Tally;
}

/// Counts of what a chain has done since warm-up.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Tally {
    pub proposed: f64,
    pub accepted: f64,
    /// The number of states whose rounding error was looked at, and of those where it was large.
    pub inspected: f64,
    pub imprecise: f64,
}

impl Tally {
    pub fn plus(self, other: Self) -> Self {
        Self {
            proposed: self.proposed + other.proposed,
            accepted: self.accepted + other.accepted,
            inspected: self.inspected + other.inspected,
            imprecise: self.imprecise + other.imprecise,
        }
    }

    pub fn acceptance_rate(self) -> Option<f64> {
        (self.proposed > 0.0).then(|| self.accepted / self.proposed)
    }
}

/// A caller's starting values, in working units.
pub(crate) struct Start {
    pub mu: Vec<f64>,
    /// Packed and positive definite.
    pub psi: Vec<f64>,
}

impl Start {
    fn of_chain(model: &Model, options: &Options, index: usize) -> Result<Option<Self>> {
        let (p, len, rows) = (model.outcomes(), model.row_len(), options.start());
        if rows.is_empty() {
            return Ok(None);
        }
        if !rows.len().is_multiple_of(len) {
            refuse!(
                InvalidArgument,
                "there are {} starting values. Give rows of {len}: mu, then the lower triangle of Psi by columns.",
                rows.len()
            );
        }
        let row = index % (rows.len() / len);
        let (mu, psi) = model.scaling().read_row(&rows[row * len..][..len]);
        if !mu.iter().chain(&psi).all(|value| value.is_finite())
            || definiteness(&DMatrix::from_fn(p, p, |i, j| psi[either(i, j)])) != Definiteness::Positive
        {
            refuse!(
                InvalidArgument,
                "row {} of the starting values cannot be used. Give a positive definite Psi on the scale of the data.",
                row + 1
            );
        }
        Ok(Some(Self { mu, psi }))
    }
}

/// A chain that the caller steps. Its memory does not grow.
pub struct Chain {
    transition: Box<dyn Transition>,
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
        Self::warm_up(model, options, index, &mut Watch::new(&mut |_| tell(options.progress(), 0, 1)))
    }

    pub(crate) fn warm_up(model: &Model, options: &Options, index: usize, watch: &mut Watch) -> Result<Self> {
        if index >= MAX_CHAINS {
            refuse!(LimitExceeded, "chain index {index} is past the limit. Give one below {MAX_CHAINS}.");
        }
        let start = Start::of_chain(model, options, index)?;
        watch.report()?;
        let rng = stream(options.seed(), Purpose::Chain, index as u64);
        let transition = match options.sampler() {
            Sampler::Collapsed => super::collapsed::warm_up(model, options, start, rng, watch)?,
            Sampler::Gibbs | Sampler::MetropolisA | Sampler::MetropolisB => {
                super::paper::warm_up(model, options, start, rng, watch)?
            }
        };
        let progress = options.progress().cloned();
        Ok(Self {
            transition,
            row_len: model.row_len(),
            thin: options.thin(),
            skipped: 0,
            rows_written: 0,
            progress,
        })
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
        let mut rest = &mut out[..count * self.row_len];
        while !rest.is_empty() {
            let rows = self.next(rest.len() / self.row_len, &mut watch)?;
            rest[..rows.len()].copy_from_slice(rows);
            rest = &mut rest[rows.len()..];
            self.rows_written = count - rest.len() / self.row_len;
        }
        watch.report()
    }

    /// The rows of the next kept draws, from one to `most`.
    pub(crate) fn next(&mut self, most: usize, watch: &mut Watch) -> Result<&[f64]> {
        while self.skipped + 1 < self.thin {
            self.skipped += self.transition.next(self.thin - 1 - self.skipped, watch)?.len() / self.row_len;
        }
        let rows = self.transition.next(if self.thin == 1 { most } else { 1 }, watch)?;
        self.skipped = 0;
        watch.draws(rows.len() / self.row_len);
        Ok(rows)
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
        self.tally().acceptance_rate()
    }

    pub(crate) fn tally(&self) -> Tally {
        self.transition.tally()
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
