//! What a chain needs of a sampler.

use nalgebra::DMatrix;
use rand_chacha::ChaCha8Rng;

use crate::error::{Result, Warning, WarningKind, refuse};
use crate::model::Model;
use crate::numeric::memory;
use crate::numeric::packed::either;
use crate::numeric::symmetric::{Definiteness, definiteness};
use crate::progress::Watch;

/// The share of states that may be near the end of double precision before the caller is told.
const IMPRECISE_SHARE: f64 = 1e-3;

/// A sampler that has done what all its chains share. It starts a chain, and discards its first iterations.
pub(crate) type Adapted =
    Box<dyn Fn(Option<&Start>, ChaCha8Rng, &mut Watch) -> Result<Box<dyn Transition>> + Send + Sync>;

/// A chain that has warmed up.
pub(crate) trait Transition: Send {
    /// Makes from one to `most` iterations, and returns how many. After a cancellation it goes on as if there had been none.
    fn next(&mut self, most: usize, watch: &mut Watch) -> Result<usize>;

    /// Writes their draws of one variable of a row, in the user's units, to every `stride`-th place of `out`.
    fn write(&self, variable: usize, out: &mut [f64], stride: usize);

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

    /// That of rounding error, if it is due.
    pub fn warning(self) -> Option<Warning> {
        let message = "the posterior reaches matrices Psi + U that are singular to nearly all digits, so it may \
                           be cut off there. Check the smallest uncertainties, or replace outcomes that move together \
                           by one of them and their difference.";
        (self.imprecise > IMPRECISE_SHARE * self.inspected)
            .then(|| Warning::new(WarningKind::Precision, message))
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
    /// Reads rows in the layout of draws.
    pub fn from_rows(model: &Model, rows: &[f64]) -> Result<Vec<Self>> {
        let (p, len) = (model.outcomes(), model.row_len());
        if !rows.len().is_multiple_of(len) {
            refuse!(
                InvalidArgument,
                "there are {} starting values. Give rows of {len}: mu, then the lower triangle of Psi by columns.",
                rows.len()
            );
        }
        let read = |(row, values): (usize, &[f64])| {
            let (mu, psi) = model.layout().read_row(values);
            if !mu.iter().chain(&psi).all(|value| value.is_finite())
                || definiteness(&DMatrix::from_fn(p, p, |i, j| psi[either(i, j)])) != Definiteness::Positive
            {
                refuse!(
                    InvalidArgument,
                    "row {} of the starting values cannot be used. Give a positive definite Psi on the scale of the data.",
                    row + 1
                );
            }
            Ok(Self { mu, psi })
        };
        memory::probe(4 * size_of_val(rows))?;
        rows.chunks_exact(len).enumerate().map(read).collect()
    }
}
