//! The default sampler: Ψ moves on its marginal posterior, and μ | Ψ is drawn exactly.
//!
//! A chain is made of eight [`strands`], one in each SIMD lane, that take turns. Each is a Markov chain with
//! up to three Metropolis–Hastings moves: a jump to an independent draw from a fitted [`proposal`]; where that
//! fits poorly, a [`hamiltonian`] trajectory; and on awkward data a [`stretch`] of Ψ. [`warmup`] finds the modes,
//! fits the moves and then freezes them. `docs/sampler.md` explains the design.

mod chart;
mod cloud;
mod fit;
mod hamiltonian;
mod mixture;
mod proposal;
mod search;
mod strands;
mod stretch;
mod target;
#[cfg(test)]
mod tests;
mod warmup;

use rand_chacha::ChaCha8Rng;

use self::strands::Strands;
use self::warmup::Moves;
use super::chain::{Start, Tally, Transition};
use super::options::{Options, TURN};
use super::watch::Watch;
use crate::error::{ErrorKind, Result};
use crate::model::Model;
use crate::numeric::extended::Extended;
use crate::numeric::lanes::{LANES, LaneJob, Lanes};
use crate::numeric::memory;

/// Adapts a chain, and discards its first iterations.
pub fn warm_up(
    model: &Model,
    options: &Options,
    start: Option<Start>,
    rng: ChaCha8Rng,
    watch: &mut Watch,
) -> Result<Box<dyn Transition>> {
    options.simd().dispatch(Build { model, options, start, rng, watch })
}

struct Build<'a, 'w> {
    model: &'a Model,
    options: &'a Options,
    start: Option<Start>,
    rng: ChaCha8Rng,
    watch: &'a mut Watch<'w>,
}

impl LaneJob for Build<'_, '_> {
    type Output = Result<Box<dyn Transition>>;

    fn run<V: Lanes>(mut self, zero: V) -> Self::Output {
        match self.build(zero) {
            Err(error) if error.kind() == ErrorKind::Numerical => self.build(Extended::new(zero)),
            result => result,
        }
    }
}

impl Build<'_, '_> {
    /// Fails as `Numerical` if the posterior reaches matrices that are too ill-conditioned for `V`.
    fn build<V: Lanes>(&mut self, zero: V) -> Result<Box<dyn Transition>> {
        let row_len = self.model.row_len();
        let rows = memory::filled(0.0, LANES * TURN * row_len)?;
        let mut strands = Strands::new(self.model, self.options, self.rng.clone(), zero)?;
        let start = self.start.as_ref().map(|start| &start.psi[..]);
        let moves = warmup::run(&mut strands, self.options.warmup(), start, self.watch)?;
        strands.take_tally();
        Ok(Box::new(Collapsed { strands, moves, tally: Tally::default(), rows, row_len, made: 0, taken: 0 }))
    }
}

struct Collapsed<V> {
    strands: Strands<V>,
    moves: Moves,
    tally: Tally,
    /// One turn of each strand, strand after strand.
    rows: Vec<f64>,
    row_len: usize,
    /// How many rows each strand has written, and how many rows have been handed out.
    made: usize,
    taken: usize,
}

impl<V: Lanes> Collapsed<V> {
    #[inline(never)]
    fn finish_turns(&mut self, watch: &mut Watch) -> Result<()> {
        while self.made < TURN {
            self.moves.iterate(&mut self.strands, watch)?;
            let first = self.made * self.row_len;
            self.strands.draw_rows(&mut self.rows[first..], TURN * self.row_len);
            if self.made.is_multiple_of(16) {
                self.strands.inspect_precision(1.0);
            }
            self.made += 1;
        }
        self.tally = self.tally.plus(self.strands.take_tally());
        Ok(())
    }
}

impl<V: Lanes> Transition for Collapsed<V> {
    fn next(&mut self, most: usize, watch: &mut Watch) -> Result<&[f64]> {
        if self.taken == LANES * TURN {
            (self.made, self.taken) = (0, 0);
        }
        if self.made < TURN {
            self.finish_turns(watch)?;
        }
        let first = self.taken;
        self.taken += most.min(TURN - first % TURN);
        Ok(&self.rows[first * self.row_len..self.taken * self.row_len])
    }

    fn tally(&self) -> Tally {
        self.tally
    }
}
