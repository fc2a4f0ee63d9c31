//! One chain of the default sampler.

use std::ops::Range;

use rand_chacha::ChaCha8Rng;

use super::latent;
use super::moves::Moves;
use super::sub_chains::SubChains;
use super::warmup;
use crate::error::{ErrorKind, Result, refuse};
use crate::model::Model;
use crate::model::target::Target;
use crate::numeric::extended::Extended;
use crate::numeric::kernel::{Engine, Lanes, Number};
use crate::numeric::lanes::{Block, LANES};
use crate::numeric::memory;
use crate::numeric::random::{Purpose, stream};
use crate::progress::Watch;
use crate::sampler::options::{Options, TURN};
use crate::sampler::transition::{Adapted, Start, Tally, Transition};

/// The iterations of each sub-chain that forget a caller's starting values.
const BURN_IN_FROM_START: usize = 256;

/// Fits the moves in double precision, or in extended precision if that does not reach.
pub fn adapt(
    model: &Model,
    options: &Options,
    starts: &[Start],
    watch: &mut Watch,
) -> Result<Box<dyn Adapted>> {
    match Fitted::<Block>::new(model, options, starts, watch) {
        Err(error) if error.kind() == ErrorKind::Numerical => {
            Ok(Box::new(Fitted::<Extended<Block>>::new(model, options, starts, watch)?))
        }
        result => Ok(Box::new(result?)),
    }
}

struct Fitted<V> {
    model: Model,
    engine: Engine,
    /// The caller's choice of the iterations to discard.
    warmup: Option<usize>,
    adaptation: Adaptation<V>,
}

enum Adaptation<V> {
    OfPsi(warmup::Adaptation<V>),
    WithScales(latent::Adaptation<V>),
}

enum Iteration<V> {
    OfPsi(Box<Moves>),
    WithScales(Box<latent::Sweeps<V>>),
}

impl<V: Lanes> Iteration<V> {
    #[inline]
    fn run(&mut self, chains: &mut SubChains<V>, watch: &mut Watch) -> Result<()> {
        match self {
            Self::OfPsi(moves) => moves.iterate(chains, watch),
            Self::WithScales(sweeps) => sweeps.iterate(chains, watch),
        }
    }
}

impl<V: Lanes> Fitted<V> {
    fn new(model: &Model, options: &Options, starts: &[Start], watch: &mut Watch) -> Result<Self> {
        let (engine, warmup) = (options.engine(), options.warmup());
        let target = Target::new(model, engine)?;
        let starts = starts.chunks(LANES).map(|starts| block_of(&target, starts)).collect();
        let effort = (warmup.unwrap_or(0) / 4096).clamp(2, 16);
        let chains = SubChains::new(target, stream(options.seed(), Purpose::Warmup, 0))?;
        let adaptation = match chains.target.has_latent_scales() {
            false => Adaptation::OfPsi(warmup::adapt(chains, effort, starts, watch)?),
            true => Adaptation::WithScales(latent::adapt(chains, effort, starts, watch)?),
        };
        Ok(Self { model: model.clone(), engine, warmup, adaptation })
    }
}

/// The positions of some starting values, which the lanes take in turn.
fn block_of<V: Lanes>(target: &Target<V>, starts: &[Start]) -> Vec<V> {
    let entry = |e: usize| V::from_block(Block::from_fn(|lane| starts[lane % starts.len()].psi[e]));
    target.position_of((0..starts[0].psi.len()).map(entry).collect())
}

impl<V: Lanes> Adapted for Fitted<V> {
    fn chain(
        &self,
        start: Option<&Start>,
        rng: ChaCha8Rng,
        watch: &mut Watch,
    ) -> Result<Box<dyn Transition>> {
        let mut chains = SubChains::new(Target::new(&self.model, self.engine)?, rng)?;
        let row_len = chains.target.row_len();
        let rows = memory::filled(Block::splat(0.0), TURN * row_len)?;
        let position = start.map(|start| block_of(&chains.target, std::slice::from_ref(start)));
        let (mut iteration, burn_in) = match &self.adaptation {
            Adaptation::OfPsi(fitted) => {
                let position = position.unwrap_or_else(|| fitted.sample.pick_by_lane(&mut chains.variates));
                chains.place(&position);
                (Iteration::OfPsi(Box::new(fitted.moves.clone())), fitted.burn_in)
            }
            Adaptation::WithScales(fitted) => {
                (Iteration::WithScales(Box::new(fitted.start(&mut chains, position)?)), latent::BURN_IN)
            }
        };
        let burn_in = if start.is_some() { BURN_IN_FROM_START } else { burn_in };
        if start.is_some() && !chains.current.log_density.total().is_finite() {
            refuse!(
                InvalidArgument,
                "the posterior cannot be evaluated at the starting Psi. Give one on the scale of the data."
            );
        }
        for _ in 0..self.warmup.map_or(burn_in, |iterations| iterations.div_ceil(LANES)) {
            iteration.run(&mut chains, watch)?;
        }
        chains.take_tally();
        Ok(Box::new(Collapsed {
            chains,
            iteration,
            tally: Tally::default(),
            rows,
            row_len,
            made: 0,
            taken: 0..0,
        }))
    }
}

struct Collapsed<V> {
    chains: SubChains<V>,
    iteration: Iteration<V>,
    tally: Tally,
    /// The rows of one turn, with each sub-chain in its lane.
    rows: Vec<Block>,
    row_len: usize,
    /// How many rows each sub-chain has written, and the rows of all turns that were handed out last.
    made: usize,
    taken: Range<usize>,
}

impl<V: Lanes> Collapsed<V> {
    fn finish_turns(&mut self, watch: &mut Watch) -> Result<()> {
        while self.made < TURN {
            self.iteration.run(&mut self.chains, watch)?;
            let SubChains { target, current, variates, .. } = &mut self.chains;
            target.draw_row(current, variates, &mut self.rows[self.made * self.row_len..]);
            if self.made.is_multiple_of(16) {
                self.chains.inspect_precision(1.0);
            }
            self.made += 1;
        }
        self.tally = self.tally.plus(self.chains.take_tally());
        Ok(())
    }
}

impl<V: Lanes> Transition for Collapsed<V> {
    fn next(&mut self, most: usize, watch: &mut Watch) -> Result<usize> {
        if self.taken.end == LANES * TURN {
            (self.made, self.taken) = (0, 0..0);
        }
        if self.made < TURN {
            self.finish_turns(watch)?;
        }
        let first = self.taken.end;
        self.taken = first..first + most.min(TURN - first % TURN);
        Ok(self.taken.len())
    }

    fn write(&self, variable: usize, out: &mut [f64], stride: usize) {
        let (lane, first) = (self.taken.start / TURN % LANES, self.taken.start % TURN);
        let rows = &self.rows[first * self.row_len + variable..];
        for draw in 0..self.taken.len() {
            out[draw * stride] = rows[draw * self.row_len].lanes()[lane];
        }
    }

    fn tally(&self) -> Tally {
        self.tally
    }
}
