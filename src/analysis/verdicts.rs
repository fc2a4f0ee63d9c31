//! The two verdicts on each laboratory, and their counts.
//!
//! On its own uncertainty it fails if |D| > U0(D). Among the others it fails if |D| > U(D) in the fit without it: in the
//! full fit an outlier raises τ, and so excuses itself.

use std::collections::{HashMap, HashSet};

use super::equivalence::LEAST_TO_JUDGE;
use super::fit::Fit;
use crate::inference::equivalence::Degree;
use crate::lists::Listed;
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

/// The counts of the first verdict or of the second.
pub fn tally<'a>(fits: &[(&'a Spec, &'a Labels, &'a Fit)], which: usize) -> Tally<'a> {
    let (mut tally, mut judged, mut failed) = (Tally::default(), HashSet::new(), HashMap::new());
    for &(spec, labels, fit) in fits {
        for (study, report) in spec.studies().iter().enumerate() {
            let is_one = spec.repeats() == Repeats::SameLaboratory;
            let name = if is_one { report.label() } else { &labels.studies[study] };
            for passes in (0..spec.outcomes()).filter_map(|j| fit.verdicts(spec, study, j)[which]) {
                judged.insert(name);
                tally.values_judged += 1;
                if !passes {
                    tally.values_failed += 1;
                    failed.entry(name).or_insert(study);
                }
            }
        }
    }
    let mut failed = failed.into_iter().map(|(name, study)| (study, name)).listed();
    failed.sort_unstable();
    Tally { judged: judged.len(), failed: failed.iter().map(|&(_, name)| name).listed(), ..tally }
}
