//! A whole run in one call.

use super::draws::Draws;
use crate::error::{Result, Warning, WarningKind};
use crate::model::Model;
use crate::numeric::memory;
use crate::sampler::chain::Tally;
use crate::sampler::{Chain, Options, Sampler, parallel};

/// The share of states that may be near the end of double precision before the caller is told.
const IMPRECISE_SHARE: f64 = 1e-3;

impl Model {
    /// Runs all chains and keeps their draws.
    pub fn sample(&self, options: &Options) -> Result<Draws> {
        let mut draws = self.extend(None, options, &mut [])?;
        draws.check_sampler(options)?;
        Ok(draws)
    }

    /// Brings the chains from the `earlier` draws, if any, to the length in `options`. A chain that has a place in
    /// `kept` is taken from there if it has begun, and is left there to go on later.
    pub(super) fn extend(
        &self,
        earlier: Option<Draws>,
        options: &Options,
        kept: &mut [Option<Chain>],
    ) -> Result<Draws> {
        let mut draws = Draws::zeroed(self, options)?;
        let (chains, done) = (options.chains(), earlier.as_ref().map_or(0, Draws::draws_per_chain));
        let mut places = kept.iter_mut();
        let mut jobs: Vec<_> = (0..chains).map(|index| (index, places.next(), Vec::new())).collect();
        for (piece, values) in draws.columns_mut().chunks_exact_mut(options.draws()).enumerate() {
            let (old, new) = values.split_at_mut(done);
            if let Some(earlier) = &earlier {
                old.copy_from_slice(&earlier.columns[piece * done..][..done]);
            }
            memory::reserve(&mut jobs[piece % chains].2, 1)?;
            jobs[piece % chains].2.push(new);
        }
        drop(earlier);
        let more = options.draws() - done;
        let tallies = parallel::run(jobs, chains * more, options, |(index, place, mut columns), watch| {
            let mut passing = None;
            let chain = match place.unwrap_or(&mut passing) {
                Some(chain) => chain,
                empty => empty.insert(Chain::warm_up(self, options, index, watch)?),
            };
            let (mut made, row_len) = (0, columns.len());
            while made < more {
                let rows = chain.next(more - made, watch)?.chunks_exact(row_len);
                for (variable, column) in columns.iter_mut().enumerate() {
                    column[made..].iter_mut().zip(rows.clone()).for_each(|(kept, row)| *kept = row[variable]);
                }
                made += rows.len();
            }
            Ok(chain.tally())
        })?;
        let tally = tallies.into_iter().fold(Tally::default(), Tally::plus);
        draws.acceptance_rate = tally.acceptance_rate();
        if tally.imprecise > IMPRECISE_SHARE * tally.inspected {
            let message = "the posterior reaches matrices Psi + U that are singular to nearly all digits, so it may \
                           be cut off there. Check the smallest uncertainties, or replace outcomes that move together \
                           by one of them and their difference.";
            draws.run_warnings.push(Warning::new(WarningKind::Precision, message));
        }
        Ok(draws)
    }
}

impl Draws {
    /// Checks the draws of one of the paper's samplers against the default sampler, unless that is turned off.
    pub(super) fn check_sampler(&mut self, options: &Options) -> Result<()> {
        if options.cross_check() && options.sampler() != Sampler::Collapsed {
            let warnings = self.cross_check(options)?;
            self.run_warnings.extend(warnings);
        }
        Ok(())
    }
}
