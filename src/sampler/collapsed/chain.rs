//! One chain of the default sampler.

use std::ops::Range;

use super::latent;

use super::sub_chains::{Adaptation, Iteration, SubChains};
use super::warmup;
use crate::error::{ErrorKind, Result, refuse};
use crate::model::Model;
use crate::model::target::Target;
use crate::numeric::extended::Extended;
use crate::numeric::kernel::{Lanes, Number};
use crate::numeric::lanes::{Block, LANES};
use crate::numeric::memory;
use crate::numeric::random::{Purpose, stream};
use crate::numeric::symmetric::triangle;
use crate::progress::Watch;
use crate::sampler::options::{Options, TURN};
use crate::sampler::transition::{Adapted, Start, Tally, Transition};

/// The iterations of each sub-chain that forget a caller's starting values.
const BURN_IN_FROM_START: usize = 256;

/// Fits the moves in double precision, or in extended precision if that does not reach.
pub fn adapt(model: &Model, options: &Options, starts: &[Start], watch: &mut Watch) -> Result<Adapted> {
    match adapt_in::<Block>(model, options, starts, watch) {
        Err(error) if error.kind() == ErrorKind::Numerical => {
            adapt_in::<Extended<Block>>(model, options, starts, watch)
        }
        result => result,
    }
}

fn adapt_in<V: Lanes>(
    model: &Model,
    options: &Options,
    starts: &[Start],
    watch: &mut Watch,
) -> Result<Adapted> {
    let (model, engine, warmup) = (model.clone(), options.engine(), options.warmup());
    let chains =
        SubChains::<V>::new(Target::new(&model, engine)?, stream(options.seed(), Purpose::Warmup, 0))?;
    let starts = starts.chunks(LANES).map(|starts| block_of(&chains.target, starts)).collect();
    let effort = (warmup.unwrap_or(0) / 4096).clamp(2, 16);
    // The matrices of m × m blocks in the fit are allocated as they are needed.
    memory::probe(12 * triangle(chains.target.dimension()) * size_of::<V>())?;
    let adaptation: Box<dyn Adaptation<V>> = match chains.target.has_latent_scales() {
        false => Box::new(warmup::adapt(chains, effort, starts, watch)?),
        true => Box::new(latent::adapt(chains, effort, starts, watch)?),
    };
    Ok(Box::new(move |start, rng, watch| {
        let mut chains = SubChains::new(Target::new(&model, engine)?, rng)?;
        let rows = memory::filled(Block::splat(0.0), TURN * model.row_len())?;
        let position = start.map(|start| block_of(&chains.target, std::slice::from_ref(start)));
        let (mut iteration, burn_in) = adaptation.start(&mut chains, position)?;
        let burn_in = if start.is_some() { BURN_IN_FROM_START } else { burn_in };
        if start.is_some() && !chains.current.log_density.total().is_finite() {
            refuse!(
                InvalidArgument,
                "the posterior cannot be evaluated at the starting Psi. Give one on the scale of the data."
            );
        }
        for _ in 0..warmup.map_or(burn_in, |iterations| iterations.div_ceil(LANES)) {
            iteration(&mut chains, watch)?;
        }
        chains.clear_tally();
        Ok(Box::new(Collapsed { chains, iteration, rows, made: 0, taken: 0..0 }))
    }))
}

/// The positions of some starting values, which the lanes take in turn.
fn block_of<V: Lanes>(target: &Target<V>, starts: &[Start]) -> Vec<V> {
    let entry = |e: usize| V::from_block(Block::from_fn(|lane| starts[lane % starts.len()].psi[e]));
    target.position_of((0..starts[0].psi.len()).map(entry).collect())
}

struct Collapsed<V> {
    chains: SubChains<V>,
    iteration: Iteration<V>,
    /// The rows of one turn, with each sub-chain in its lane.
    rows: Vec<Block>,
    /// How many rows each sub-chain has written, and the rows of all turns that were handed out last.
    made: usize,
    taken: Range<usize>,
}

impl<V: Lanes> Transition for Collapsed<V> {
    fn next(&mut self, most: usize, watch: &mut Watch) -> Result<usize> {
        if self.taken.end == LANES * TURN {
            (self.made, self.taken) = (0, 0..0);
        }
        let row_len = self.rows.len() / TURN;
        while self.made < TURN {
            (self.iteration)(&mut self.chains, watch)?;
            let SubChains { target, current, variates, .. } = &mut self.chains;
            target.draw_row(current, variates, &mut self.rows[self.made * row_len..]);
            if self.made.is_multiple_of(16) {
                self.chains.inspect_precision(1.0);
            }
            self.made += 1;
        }
        let first = self.taken.end;
        self.taken = first..first + most.min(TURN - first % TURN);
        Ok(self.taken.len())
    }

    fn write(&self, variable: usize, out: &mut [f64], stride: usize) {
        let (lane, first) = (self.taken.start / TURN % LANES, self.taken.start % TURN);
        let row_len = self.rows.len() / TURN;
        let rows = &self.rows[first * row_len + variable..];
        for draw in 0..self.taken.len() {
            out[draw * stride] = rows[draw * row_len].lanes()[lane];
        }
    }

    fn tally(&self) -> Tally {
        self.chains.tally()
    }
}
