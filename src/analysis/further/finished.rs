//! What a further result is computed from.

use std::sync::Arc;

use crate::analysis::fit::Fit;
use crate::error::Result;
use crate::inference::{Sample, WholeLaw};
use crate::numeric::random::{Purpose, stream};
use crate::reference::Reference;
use crate::settings::Settings;
use crate::tabular::Labels;
use crate::{Consistency, JointSummary, Options, Spec};

/// The fewest and the most draws that are taken of a reference value.
const DRAWS: [usize; 2] = [40_000, 4_000_000];

/// So many draws lie beyond each end of an interval, unless that takes more than the most.
const BEYOND: f64 = 200.0;

/// One fit, whose reference value still has its law.
pub struct Finished<'a> {
    pub spec: &'a Spec,
    pub settings: &'a Settings,
    /// Those of the settings, with the threads and the callback for this work.
    pub options: &'a Options,
    pub fit: &'a Fit,
    pub consistency: Option<Consistency>,
    pub labels: &'a Arc<Labels>,
}

impl Finished<'_> {
    /// The reference value, unless it was refused.
    pub fn reference(&self) -> Option<(&dyn Reference, &JointSummary)> {
        self.fit.reference.as_deref().zip(self.fit.consensus.as_ref())
    }

    /// How many independent draws the results of a law are to be worth: as many as a run has.
    pub fn draws(&self) -> Result<usize> {
        let (options, coverage) = (self.options, self.settings.results.coverage()?);
        let (lower, upper) =
            coverage.interval.ends(coverage.level)?.unwrap_or((0.0, (1.0 + coverage.level) / 2.0));
        let tail = [lower, 1.0 - upper].into_iter().filter(|&tail| tail > 0.0).fold(0.5, f64::min);
        let of_run = options.chains().saturating_mul(self.fit.run.map_or(options.draws(), |run| run.draws));
        Ok(of_run.max((BEYOND / tail) as usize).clamp(DRAWS[0], DRAWS[1]))
    }

    /// `count` draws of a law, and of so many `further` standard normal variables. Each count has its own.
    pub fn sample(
        &self,
        law: &WholeLaw,
        joint: &JointSummary,
        further: usize,
        count: usize,
    ) -> Result<Sample> {
        let rng = &mut stream(self.options.seed(), Purpose::Propagation, count as u64);
        law.sample(joint.estimate(), further, count, rng)
    }
}
