//! How to sample.

use std::ops::{ControlFlow, RangeInclusive};
use std::sync::Arc;

use crate::error::{Result, refuse};
use crate::limits::{MAX_CHAINS, MAX_STORED_VALUES, MAX_THIN, MAX_THREADS, MAX_WARMUP};
use crate::numeric::kernel::Engine;
use crate::numeric::lanes::{LANES, Simd};
use crate::numeric::memory;
use crate::progress::Progress;

/// The sub-chains in a chain of the default sampler: one in each SIMD lane.
const SUB_CHAINS: usize = LANES;
/// The iterations that a sub-chain gives in one turn. A turn is far longer than the chain's memory, so diagnostics
/// see each sub-chain's autocorrelation at its true lags.
pub(crate) const TURN: usize = 256;

/// The Markov chain. All have the same posterior.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Sampler {
    /// Moves Ψ on its marginal posterior and draws μ | Ψ exactly. It needs no tuning.
    #[default]
    Collapsed,
    /// The hybrid Gibbs sampler of Bodnar and Bodnar, their algorithm C: μ | Ψ exactly, then a Metropolis–Hastings
    /// step for Ψ | μ.
    ///
    /// Like A and B, it needs complete data and by default warms up for 5 000 iterations. All three can miss
    /// the part of the posterior where Ψ is small beside the Uᵢ, and R-hat need not show it.
    Gibbs,
    /// Their Metropolis–Hastings algorithm A, which proposes μ and then Ψ.
    MetropolisA,
    /// Their Metropolis–Hastings algorithm B, which proposes Ψ and then μ.
    MetropolisB,
}

/// How to sample. The defaults are the collapsed sampler, 4 chains of 10 000 draws, seed 1 and one thread.
#[derive(Clone, Debug)]
pub struct Options {
    seed: u64,
    sampler: Sampler,
    chains: usize,
    draws: usize,
    threads: usize,
    warmup: Option<usize>,
    thin: usize,
    start: Arc<Vec<f64>>,
    simd: Simd,
    fixed_size: bool,
    cross_check: bool,
    progress: Option<Progress>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            seed: 1,
            sampler: Sampler::default(),
            chains: 4,
            draws: 10_000,
            threads: 1,
            warmup: None,
            thin: 1,
            start: Arc::default(),
            simd: Simd::default(),
            fixed_size: true,
            cross_check: true,
            progress: None,
        }
    }
}

impl Options {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the seed. Draws depend on the data, the options and the seed alone.
    pub fn set_seed(&mut self, seed: u64) {
        self.seed = seed;
    }

    /// Chooses the sampler.
    pub fn set_sampler(&mut self, sampler: Sampler) {
        self.sampler = sampler;
    }

    /// Sets the number of chains.
    pub fn set_chains(&mut self, chains: usize) -> Result<()> {
        self.chains = counted(chains, 1..=MAX_CHAINS, "chains")?;
        Ok(())
    }

    /// Sets the number of draws that each chain keeps.
    pub fn set_draws(&mut self, per_chain: usize) -> Result<()> {
        self.draws = counted(per_chain, 1..=MAX_STORED_VALUES / 2, "draws per chain")?;
        Ok(())
    }

    /// Sets how many chains may run at once. With 1 no thread is started. The draws do not depend on it.
    pub fn set_threads(&mut self, threads: usize) -> Result<()> {
        self.threads = counted(threads, 1..=MAX_THREADS, "threads")?;
        Ok(())
    }

    /// Sets the number of iterations that each chain discards at first, in place of the sampler's own choice.
    /// The collapsed sampler adapts before them, and does so more thoroughly when they are many.
    pub fn set_warmup(&mut self, iterations: usize) -> Result<()> {
        self.warmup = Some(counted(iterations, 0..=MAX_WARMUP, "warm-up iterations")?);
        Ok(())
    }

    /// Keeps only the last of every `thin` iterations.
    pub fn set_thin(&mut self, thin: usize) -> Result<()> {
        self.thin = counted(thin, 1..=MAX_THIN, "iterations per kept draw")?;
        Ok(())
    }

    /// Sets starting values: one or more rows in the layout of draws, μ and then the lower triangle of Ψ by
    /// columns. The chains take the rows in turn. With no rows, they start apart by themselves.
    pub fn set_start(&mut self, rows: &[f64]) -> Result<()> {
        if let Some(position) = rows.iter().position(|value| !value.is_finite()) {
            refuse!(InvalidArgument, "starting value {} is not finite. Give finite numbers.", position + 1);
        }
        self.start = Arc::new(memory::collect(rows.iter().copied())?);
        Ok(())
    }

    /// Pins the instruction set. The draws do not depend on it.
    pub fn set_simd(&mut self, simd: Simd) -> Result<()> {
        simd.require()?;
        self.simd = simd;
        Ok(())
    }

    /// Allows the fixed-size kernels for small p (the default), or forces the general ones. The draws do not
    /// depend on it.
    pub fn set_fixed_size(&mut self, allowed: bool) {
        self.fixed_size = allowed;
    }

    /// Whether draws of the paper's samplers are checked against a short run of the collapsed one (the default).
    pub fn set_cross_check(&mut self, check: bool) {
        self.cross_check = check;
    }

    /// Sets a callback that is told the share of the call's work that is done, from 0 to 1, and can cancel
    /// by returning `Break`. It runs only on the thread that called, also during warm-up, and can be called
    /// several thousand times a second.
    pub fn set_progress(&mut self, callback: impl Fn(f64) -> ControlFlow<()> + Send + Sync + 'static) {
        self.progress = Some(Progress(Arc::new(callback)));
    }

    /// Removes the progress callback.
    pub fn clear_progress(&mut self) {
        self.progress = None;
    }

    /// The seed.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// The sampler.
    pub fn sampler(&self) -> Sampler {
        self.sampler
    }

    /// The number of chains.
    pub fn chains(&self) -> usize {
        self.chains
    }

    /// The number of draws that each chain keeps.
    pub fn draws(&self) -> usize {
        self.draws
    }

    /// How many chains may run at once.
    pub fn threads(&self) -> usize {
        self.threads
    }

    /// The number of warm-up iterations, if it was set.
    pub fn warmup(&self) -> Option<usize> {
        self.warmup
    }

    /// The number of iterations for each kept draw.
    pub fn thin(&self) -> usize {
        self.thin
    }

    /// The rows of starting values; empty if none were set.
    pub fn start(&self) -> &[f64] {
        &self.start
    }

    /// The instruction set.
    pub fn simd(&self) -> Simd {
        self.simd
    }

    /// Whether the fixed-size kernels are allowed.
    pub fn fixed_size(&self) -> bool {
        self.fixed_size
    }

    /// Whether the paper's samplers are checked against the collapsed one.
    pub fn cross_check(&self) -> bool {
        self.cross_check
    }

    pub(crate) fn engine(&self) -> Engine {
        Engine::new(self.simd, self.fixed_size)
    }

    /// The number of sub-chains that take turns in each chain.
    pub(crate) fn sub_chains(&self) -> usize {
        if self.sampler == Sampler::Collapsed { SUB_CHAINS } else { 1 }
    }

    /// The sub-chain that gives a chain's kept draw number `draw`. Both count from 0.
    pub(crate) fn sub_chain(&self, draw: usize) -> usize {
        let iteration = (draw as u64 + 1) * self.thin as u64 - 1;
        (iteration / TURN as u64 % self.sub_chains() as u64) as usize
    }

    /// The same, with a progress callback that takes a call for the part of a whole from one share to another.
    pub(crate) fn part(&self, from: f64, to: f64) -> Self {
        let mut part = self.clone();
        if let Some(progress) = self.progress.clone() {
            part.set_progress(move |share| {
                progress.0(if share < 1.0 { from + share * (to - from) } else { to })
            });
        }
        part
    }

    pub(crate) fn progress(&self) -> Option<&Progress> {
        self.progress.as_ref()
    }
}

fn counted(count: usize, range: RangeInclusive<usize>, what: &str) -> Result<usize> {
    if count < *range.start() {
        refuse!(InvalidArgument, "the number of {what} is {count}. Give at least {}.", range.start());
    }
    if count > *range.end() {
        refuse!(LimitExceeded, "{count} {what} are past the limit. Give at most {}.", range.end());
    }
    Ok(count)
}
