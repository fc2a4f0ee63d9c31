//! Which studies the plots show, and what they are drawn against.

use crate::analysis::Analysis;
use crate::analysis::fit::Fit;
use crate::numeric::exact::Exact;
use crate::render::plot::{EXCLUDED, Key, PALE_BLUE};
use crate::tabular::rounding::percent;
use crate::{Spec, Study};

/// The most studies in a plot, and the most rows in the plots of all outcomes together.
const MAX_PLOTTED_STUDIES: usize = 500;
const MAX_PLOTTED_VALUES: usize = 4_000;

/// The most outcomes or groups that get a panel each, where those of all would be too many.
pub const MOST_PANELS: usize = 12;

/// An analysis of one fit, and the studies that its plots show.
pub struct Plotted<'a> {
    pub analysis: &'a Analysis,
    pub fit: &'a Fit,
    /// With their positions in the input.
    pub studies: Vec<(usize, &'a Study)>,
}

impl<'a> Plotted<'a> {
    pub fn new(analysis: &'a Analysis) -> Option<Self> {
        let all = analysis.spec.studies();
        let count = all.len().min(MAX_PLOTTED_STUDIES).min(MAX_PLOTTED_VALUES / analysis.spec.outcomes());
        let studies = (0..count).map(|k| k * all.len() / count).map(|index| (index, &all[index])).collect();
        Some(Self { analysis, fit: analysis.fit()?, studies })
    }

    /// A sentence for captions if some are left out.
    pub fn note(&self) -> Option<String> {
        let (count, all) = (self.studies.len(), self.analysis.spec.studies().len());
        let drawn = format!("Only {count} of the {all} results are drawn, at even steps through the input");
        (count < all).then(|| drawn + "; the results use all that are included.")
    }

    /// The entry of a legend, if any is excluded.
    pub fn excluded(&self) -> Option<Key> {
        self.studies.iter().any(|(_, study)| !study.is_included()).then(|| Key::marker(EXCLUDED, "excluded"))
    }
}

impl Fit {
    /// Whether plots mark a study: it fails among the others, or fails the one verdict that there is.
    pub(super) fn is_marked(&self, spec: &Spec, study: usize, outcome: usize) -> bool {
        self.verdicts(spec, study, outcome)[usize::from(self.kind.has_tau)] == Some(false)
    }

    /// The reference value of an outcome.
    pub(super) fn centre(&self, outcome: usize) -> f64 {
        self.mu(outcome).map_or(f64::NAN, |mu| mu.estimate().value)
    }
}

/// What an axis of an outcome's values is called, and their unit.
pub fn quantity(analysis: &Analysis, outcome: usize) -> (String, &str) {
    let name = analysis.labels().spoken(outcome);
    (less_origin(name, analysis.spec.origins[outcome]), &analysis.labels().outcomes[outcome].1)
}

pub fn less_origin(name: String, origin: Option<Exact>) -> String {
    origin.map(|origin| format!("({name} − {origin})").replace("− -", "+ ")).unwrap_or(name)
}

/// An outcome, with the group of its fit.
pub fn heading(part: &Analysis, outcome: usize) -> String {
    part.group.iter().fold(part.labels().spoken(outcome), |name, group| format!("{name}, {group}"))
}

/// The entry of a legend for the interval of the reference value.
pub fn interval(analysis: &Analysis) -> Key {
    Key::area(PALE_BLUE, &format!("its {} interval", percent(analysis.settings.results.level)))
}

/// A sentence for captions if the values that are drawn are not those of the input.
pub fn carried(analysis: &Analysis) -> Option<String> {
    analysis.reference_point().map(|point| format!("The slopes have carried the values to {point}."))
}

/// A sentence for captions if so many outcomes or groups do not all get a panel.
pub fn only_first(count: usize) -> Option<String> {
    (count > MOST_PANELS).then(|| format!("Only the first {MOST_PANELS} of {count} are drawn."))
}
