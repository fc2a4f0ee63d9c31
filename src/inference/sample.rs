//! A whole run in one call.

use super::draws::Draws;
use crate::error::Result;
use crate::model::Model;
use crate::numeric::memory;
use crate::progress::{self, Watch};
use crate::sampler::chain::SharedWarmup;
use crate::sampler::transition::Tally;
use crate::sampler::{Chain, Options, Sampler, parallel};

/// The draws that take as long as the shared warm-up, roughly.
const WARMUP_DRAWS: f64 = 8_000.0;

/// The draws that a chain makes before another may have its thread.
const PART: usize = 2_048;

/// Each round of a run that is extended aims this far past the length that seems to be needed, and grows the chains within
/// these limits.
const MARGIN: f64 = 1.25;
const GROWTH: (f64, f64) = (1.5, 16.0);

/// A cap on the length is plainly out of reach if the need is more than this many times the cap.
const OUT_OF_REACH: f64 = 4.0;

impl Model {
    /// Runs all chains and keeps their draws.
    pub fn sample(&self, options: &Options) -> Result<Draws> {
        let model = self.for_sampler(options)?;
        model.sample_first(model.row_len(), options)
    }

    /// The same for the first `row_len` variables of a row.
    pub(super) fn sample_first(&self, row_len: usize, options: &Options) -> Result<Draws> {
        progress::repeating(options.progress(), || {
            self.extend(None, row_len, options, &mut [])?.check_sampler(options)
        })
    }

    /// The model that a run takes. The paper's samplers cannot use degrees of freedom, and their draws warn of that.
    pub(super) fn for_sampler(&self, options: &Options) -> Result<Self> {
        let plain = if options.sampler() == Sampler::Collapsed { None } else { self.without_default_dof()? };
        Ok(plain.unwrap_or_else(|| self.clone()))
    }

    /// Extends the chains from the length in `options` until they are long enough, have `cap` draws, or plainly need far
    /// more. `shortfall` gives the draws that are needed, as a multiple of those there are; its last answer is returned too.
    ///
    /// As the length is not known ahead, each round is reported as half of what is left.
    pub(super) fn sample_on(
        &self,
        options: &Options,
        cap: usize,
        shortfall: &dyn Fn(&Draws) -> Result<f64>,
    ) -> Result<(Draws, f64)> {
        let mut chains: Vec<_> = (0..options.chains()).map(|_| None).collect();
        let (mut earlier, mut len, mut left) = (None, options.draws().min(cap), 1.0);
        loop {
            let mut round = options.part(1.0 - left, 1.0 - left / 2.0);
            round.set_draws(len)?;
            left /= 2.0;
            let draws = self.extend(earlier.take(), self.row_len(), &round, &mut chains)?;
            let shortfall = shortfall(&draws)?;
            // One more round costs little, but several that cannot succeed are not worth the wait.
            let rounds_of_cap = cap as f64 / len as f64;
            let is_hopeless =
                shortfall.is_finite() && shortfall > OUT_OF_REACH * rounds_of_cap && rounds_of_cap > GROWTH.1;
            if shortfall <= 1.0 || len == cap || is_hopeless {
                let draws = draws.check_sampler(&options.part(1.0 - left, 1.0 - left))?;
                return progress::tell(options.progress(), 1, 1).map(|()| (draws, shortfall));
            }
            len = cap.min((len as f64 * (MARGIN * shortfall).clamp(GROWTH.0, GROWTH.1)).ceil() as usize);
            earlier = Some(draws);
        }
    }

    /// Brings the chains from the `earlier` draws, if any, to the length in `options`. A chain that has a place in
    /// `kept` is taken from there if it has begun, and is left there to go on later.
    fn extend(
        &self,
        earlier: Option<Draws>,
        row_len: usize,
        options: &Options,
        kept: &mut [Option<Chain>],
    ) -> Result<Draws> {
        let mut draws = Draws::zeroed(self, options, row_len)?;
        let (chains, done) = (options.chains(), earlier.as_ref().map_or(0, Draws::draws_per_chain));
        let mut places = kept.iter_mut();
        let job = |index| Job { index, kept: places.next(), passing: None, columns: Vec::new(), made: 0 };
        let mut jobs = memory::collect((0..chains).map(job))?;
        for (piece, values) in draws.columns_mut().chunks_exact_mut(options.draws()).enumerate() {
            let (old, new) = values.split_at_mut(done);
            if let Some(earlier) = &earlier {
                old.copy_from_slice(&earlier.columns[piece * done..][..done]);
            }
            memory::reserve(&mut jobs[piece % chains].columns, 1)?;
            jobs[piece % chains].columns.push(new);
        }
        drop(earlier);
        let warmup_share = if done == 0 { share_of_warmup(options) } else { 0.0 };
        let warmup =
            (done == 0).then(|| SharedWarmup::new(self, &options.part(0.0, warmup_share))).transpose()?;
        let (total, rest) = (chains * (options.draws() - done), options.part(warmup_share, 1.0));
        let tallies =
            parallel::run(jobs, total, &rest, |job, watch| job.advance(warmup.as_ref(), options, watch))?;
        let tally = tallies.into_iter().fold(Tally::default(), Tally::plus);
        draws.acceptance_rate = tally.acceptance_rate();
        draws.run_warnings.extend(tally.warning());
        Ok(draws)
    }
}

/// The shared warm-up's part of a run's work, in whole millionths.
fn share_of_warmup(options: &Options) -> f64 {
    let of_chain = options.warmup().unwrap_or(0) as f64 + options.draws() as f64 * options.thin() as f64;
    (1e6 * WARMUP_DRAWS / (WARMUP_DRAWS + options.chains() as f64 * of_chain)).floor() / 1e6
}

/// One chain's share of a run.
struct Job<'a> {
    index: usize,
    /// Where the chain lives: with the caller if that keeps it, and otherwise only as long as the job.
    kept: Option<&'a mut Option<Chain>>,
    passing: Option<Chain>,
    /// Room for its new draws of each variable, and how many of them are there.
    columns: Vec<&'a mut [f64]>,
    made: usize,
}

impl Job<'_> {
    /// Makes the next [`PART`] of the draws, after warm-up if need be. The last part gives the chain's tally.
    fn advance(
        &mut self,
        warmup: Option<&SharedWarmup>,
        options: &Options,
        watch: &mut Watch,
    ) -> Result<Option<Tally>> {
        let chain = match self.kept.as_deref_mut().unwrap_or(&mut self.passing) {
            Some(chain) => chain,
            empty => empty
                .insert(warmup.expect("chains begin in the first round").chain(options, self.index, watch)?),
        };
        let wanted = self.columns[0].len();
        let end = wanted.min(self.made + PART);
        while self.made < end {
            let made = chain.next(end - self.made, watch)?;
            for (variable, column) in self.columns.iter_mut().enumerate() {
                chain.transition.write(variable, &mut column[self.made..], 1);
            }
            self.made += made;
        }
        Ok((end == wanted).then(|| chain.transition.tally()))
    }
}
