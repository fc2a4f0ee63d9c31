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
        let mut draws = Draws::zeroed(self, options)?;
        let (chains, total) = (options.chains(), draws.len());
        let mut jobs: Vec<(usize, Vec<&mut [f64]>)> = (0..chains).map(|index| (index, Vec::new())).collect();
        for (piece, values) in draws.columns_mut().chunks_exact_mut(options.draws()).enumerate() {
            memory::reserve(&mut jobs[piece % chains].1, 1)?;
            jobs[piece % chains].1.push(values);
        }
        let tallies = parallel::run(jobs, total, options, |(index, mut columns), watch| {
            let mut chain = Chain::warm_up(self, options, index, watch)?;
            for draw in 0..options.draws() {
                for (column, &value) in columns.iter_mut().zip(chain.next(watch)?) {
                    column[draw] = value;
                }
            }
            Ok(chain.tally())
        })?;
        let tally = tallies.into_iter().fold(Tally::default(), Tally::plus);
        draws.acceptance_rate = tally.acceptance_rate();
        if tally.imprecise > IMPRECISE_SHARE * tally.inspected {
            let message = "the posterior reaches matrices Psi + U that are singular to nearly all 16 digits, so it may \
                           be cut off there. Check the smallest uncertainties, or replace outcomes that move together \
                           by one of them and their difference.";
            draws.run_warnings.push(Warning::new(WarningKind::Precision, message));
        }
        if options.cross_check() && options.sampler() != Sampler::Collapsed {
            let warnings = draws.cross_check(options)?;
            draws.run_warnings.extend(warnings);
        }
        Ok(draws)
    }
}
