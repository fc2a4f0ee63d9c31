//! The two verdicts on each laboratory, and their counts.
//!
//! On its own uncertainty it fails if |D| > U0(D). Among the others it fails if |D| > U(D) in the fit without it: in the
//! full fit an outlier raises τ, and so excuses itself.

use std::collections::{HashMap, HashSet};

use super::equivalence::LEAST_TO_JUDGE;
use super::fit::Fit;
use crate::inference::equivalence::Degree;
use crate::tabular::Labels;
use crate::{Repeats, Spec};

/// One verdict, over all laboratories and outcomes.
#[derive(Default)]
pub struct Tally<'a> {
    pub judged: usize,
    /// Those that fail in at least one value, in the order of the input.
    pub failed: Vec<&'a str>,
    pub values_judged: usize,
    pub values_failed: usize,
}

impl Fit {
    /// The degree by which a study is judged among the others.
    pub fn among_others(&self, spec: &Spec, study: usize, outcome: usize) -> Degree {
        let others =
            self.laboratories[outcome].saturating_sub(usize::from(spec.studies()[study].is_included()));
        let degrees = if self.leave_one_out.is_empty() { &self.equivalence } else { &self.leave_one_out };
        if self.kind.has_tau && others + 1 >= LEAST_TO_JUDGE {
            degrees.get(study, outcome)[0]
        } else {
            Degree::NONE
        }
    }

    /// Whether a study passes on its own uncertainty, and among the others.
    pub fn verdicts(&self, spec: &Spec, study: usize, outcome: usize) -> [Option<bool>; 2] {
        [self.equivalence.get(study, outcome)[1].passes(), self.among_others(spec, study, outcome).passes()]
    }
}

pub fn tallies<'a>(fits: impl Iterator<Item = (&'a Spec, &'a Labels, &'a Fit)>) -> [Tally<'a>; 2] {
    let (mut tallies, mut judged) = (<[Tally; 2]>::default(), <[HashSet<&str>; 2]>::default());
    let mut failed = <[HashMap<&str, usize>; 2]>::default();
    for (spec, labels, fit) in fits {
        for (study, report) in spec.studies().iter().enumerate() {
            let name = if spec.repeats() == Repeats::SameLaboratory {
                report.label()
            } else {
                &labels.studies[study]
            };
            for (which, passes) in
                (0..spec.outcomes()).flat_map(|j| fit.verdicts(spec, study, j).into_iter().enumerate())
            {
                let Some(passes) = passes else { continue };
                judged[which].insert(name);
                tallies[which].values_judged += 1;
                tallies[which].values_failed += usize::from(!passes);
                if !passes {
                    failed[which].entry(name).or_insert(study);
                }
            }
        }
    }
    for ((tally, judged), failed) in tallies.iter_mut().zip(judged).zip(failed) {
        (tally.judged, tally.failed) = (judged.len(), failed.keys().copied().collect());
        tally.failed.sort_by_key(|name| (failed[name], *name));
    }
    tallies
}
