//! Which studies the plots show, and what they are drawn against.

use crate::analysis::Analysis;
use crate::analysis::centre::Centre;
use crate::{Estimator, Study};

/// The most studies in a plot, and the most rows in the plots of all outcomes together.
const MAX_PLOTTED_STUDIES: usize = 500;
const MAX_PLOTTED_VALUES: usize = 4_000;

/// The studies that the plots show.
pub struct Plotted<'a> {
    /// With their positions in the input.
    pub studies: Vec<(usize, &'a Study)>,
    /// A sentence for captions if some are left out, and otherwise empty.
    pub note: String,
}

impl<'a> Plotted<'a> {
    pub fn new(analysis: &'a Analysis) -> Self {
        let all = analysis.spec.studies();
        let count = all.len().min(MAX_PLOTTED_STUDIES).min(MAX_PLOTTED_VALUES / analysis.spec.outcomes());
        let studies = (0..count).map(|k| k * all.len() / count).map(|index| (index, &all[index])).collect();
        let note = (count < all.len()).then(|| {
            format!(
                " Only {count} of the {} studies are drawn, at even steps through the input; the results use all that are included.",
                all.len()
            )
        });
        Self { studies, note: note.unwrap_or_default() }
    }

    pub fn has_excluded(&self) -> bool {
        self.studies.iter().any(|(_, study)| !study.is_included())
    }
}

impl Centre {
    /// What its τ is, as in "τ is the posterior median".
    pub(super) fn kind_of_tau(&self) -> String {
        self.estimator
            .map_or("posterior median".to_owned(), |estimator| format!("{} estimate", method(estimator)))
    }

    /// What its intervals and regions are.
    pub(super) fn kind_of_region(&self) -> &'static str {
        if self.estimator.is_some() { "Wald" } else { "coverage" }
    }
}

pub fn method(estimator: Estimator) -> &'static str {
    match estimator {
        Estimator::Reml => "REML",
        Estimator::MaximumLikelihood => "maximum likelihood",
        Estimator::Moments => "method-of-moments",
        Estimator::CommonEffect => "common-effect",
    }
}

/// A sentence for captions if the values that are drawn are not those of the input, and otherwise empty.
pub fn carried(analysis: &Analysis) -> String {
    analysis
        .reference_point()
        .map(|point| format!(" The slopes have carried the values to {point}."))
        .unwrap_or_default()
}
