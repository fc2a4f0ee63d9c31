//! Which studies the plots show, and what they are drawn against.

use crate::analysis::Analysis;
use crate::analysis::fit::Fit;
use crate::numeric::exact::Exact;
use crate::tabular::{Cell, Row, Table};
use crate::{Spec, Study};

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
                " Only {count} of the {} results are drawn, at even steps through the input; the results use all that are included.",
                all.len()
            )
        });
        Self { studies, note: note.unwrap_or_default() }
    }

    pub fn has_excluded(&self) -> bool {
        self.studies.iter().any(|(_, study)| !study.is_included())
    }
}

impl Fit {
    /// A study's value, carried by the slopes to the reference point of every covariate but `kept`.
    pub(super) fn carried(&self, spec: &Spec, study: usize, outcome: usize, kept: Option<usize>) -> f64 {
        spec.studies()[study].values()[outcome] - self.shift(spec, study, outcome, kept)
    }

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

/// A sentence for captions if the values that are drawn are not those of the input, and otherwise empty.
pub fn carried(analysis: &Analysis) -> String {
    analysis
        .reference_point()
        .map(|point| format!(" The slopes have carried the values to {point}."))
        .unwrap_or_default()
}

/// The most outcomes or groups that get a panel each, where those of all would be too many.
pub const MOST_PANELS: usize = 12;

/// A sentence for captions if so many are more than that, and otherwise empty.
pub fn only_first(count: usize) -> String {
    if count > MOST_PANELS {
        format!(" Only the first {MOST_PANELS} of {count} are drawn.")
    } else {
        String::new()
    }
}

/// An outcome, with the group of its fit.
pub fn heading(part: &Analysis, outcome: usize) -> String {
    part.group.iter().fold(part.labels().spoken(outcome), |name, group| format!("{name}, {group}"))
}

/// The rows that one outcome of one fit has in a further table.
pub struct OfOutcome<'a> {
    pub part: &'a Analysis,
    pub outcome: usize,
    pub rows: Vec<Row<'a>>,
    table: &'a Table<'a>,
}

impl OfOutcome<'_> {
    pub fn cell(&self, row: usize, column: &str) -> Cell {
        self.table.position(column).map_or(Cell::Empty, |column| self.rows[row].cell(column))
    }

    pub fn heading(&self) -> String {
        heading(self.part, self.outcome)
    }
}

/// Those of the first outcomes, and a sentence for the caption.
pub fn of_further_table<'a>(analysis: &'a Analysis, name: &str) -> (Vec<OfOutcome<'a>>, String) {
    let tables = analysis.parts().iter().filter_map(|part| Some((part, part.further_table(name)?)));
    let all = tables.flat_map(|(part, table)| (0..part.spec.outcomes()).map(move |j| (part, table, j)));
    let of_outcome = |(part, table, outcome): (&'a Analysis, &'a Table<'static>, usize)| {
        let (name, column) = (&part.labels().outcomes[outcome].0, table.position("outcome")?);
        let rows = table.rows().filter(|row| row.cell(column).text() == *name).collect();
        Some(OfOutcome { part, outcome, rows, table })
    };
    (all.clone().take(MOST_PANELS).filter_map(of_outcome).collect(), only_first(all.count()))
}
