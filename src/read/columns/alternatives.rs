//! The other layouts that a table could have been meant to have.

use super::advice::{Choice, offer};
use super::assign::{complete, draft, triangle};
use super::layout::{Layout, Outcome, Pair};
use super::source::{Source, share};
use super::values::{self, Values};
use super::view::View;
use super::words::{self, Kind, Role};
use crate::read::cells::grid::some;

/// A layout that is not yet accepted. `view` has the vocabulary of the layout.
pub struct Proposal<'v> {
    pub view: &'v View<'v>,
    pub broad: &'v View<'v>,
    pub layout: &'v Layout,
}

impl Proposal<'_> {
    pub fn describe(&self, column: usize) -> String {
        self.view.sheet.describe(column)
    }

    pub fn describe_all(&self, columns: &[usize]) -> String {
        some(columns.iter().map(|&column| self.describe(column)))
    }

    pub fn unused(&self) -> Vec<usize> {
        self.layout.unused(self.view.senses.len())
    }

    pub fn offer(&self, choices: impl IntoIterator<Item = Choice>) -> String {
        offer(self.broad, &Vec::from_iter(choices))
    }

    /// The layout that the other headings give without a column.
    pub fn without(&self, column: usize) -> Layout {
        let view = self.view.without(column);
        let values = if view.options.has_replicates() {
            self.values_but(column)
        } else {
            values::with_uncertainties(&view)
        };
        complete(&self.broad.without(column), draft(&view, values)).with(|layout| layout.skipped.push(column))
    }

    pub fn values_but(&self, column: usize) -> Values {
        self.layout
            .outcomes
            .iter()
            .map(|outcome| outcome.value)
            .filter(|&value| value != column)
            .collect::<Vec<_>>()
            .into()
    }

    /// A column as the uncertainty of an outcome, with all that its heading says.
    pub fn source(&self, column: usize, outcome: &Outcome) -> Source {
        let (heading, sense) = (self.view.heading(column), &self.broad.senses[column]);
        let mut readings = sense.role.map(|role| (role, "")).into_iter().chain(self.broad.evident(column));
        let said = readings.find_map(|(role, _)| match role {
            Role::Uncertainty(kind) | Role::Component(kind) => Some(kind),
            _ => None,
        });
        let kind = match said.unwrap_or(Source::implied_kind(heading)) {
            Kind::Unstated if heading.inline_kind().is_none() && said.is_none() => Kind::Standard,
            kind => kind,
        };
        let key = heading
            .brackets
            .first()
            .filter(|key| share(key).is_none() && **key != outcome.unit && heading.component().is_some());
        Source::new(heading, column, kind, key.map_or("", |key| key), outcome.implied_unit())
    }

    /// The ways in which the numbers after the values could supply the uncertainties that are lacking.
    pub fn guesses(&self, layout: &Layout) -> Vec<Choice> {
        let (contents, unused) = (self.view.contents, layout.unused(self.view.senses.len()));
        let could_be = |&column: &usize| {
            let is_other = self
                .broad
                .role(column)
                .is_some_and(|role| !matches!(role, Role::Uncertainty(_) | Role::Component(_)));
            unused.binary_search(&column).is_ok()
                && contents[column].is_numeric
                && contents[column].least >= 0.0
                && !contents[column].is_binary
                && !is_other
                && !self.view.is_called(column, &words::CIRCUMSTANCES)
                && !self.view.is_reserved(column)
        };
        let following = |outcome: &Outcome| -> Vec<usize> {
            let is_own = |column: &usize| outcome.components.iter().any(|source| source.column == *column);
            (outcome.value + 1..contents.len())
                .take_while(|column| could_be(column) || is_own(column))
                .collect()
        };
        let (mut choices, mut is_part) = (Vec::new(), false);
        for (most, what) in [(1, "the uncertainty"), (usize::MAX, "the components of the uncertainty")] {
            let (mut guess, mut taken, mut values) = (layout.clone(), Vec::new(), Vec::new());
            for outcome in guess.outcomes.iter_mut().filter(|outcome| !outcome.has_uncertainty()) {
                let sources: Vec<Source> =
                    following(outcome).into_iter().take(most).map(|c| self.source(c, outcome)).collect();
                taken.extend(sources.iter().map(|source| source.column));
                values.push(outcome.value);
                (outcome.sources, outcome.components) =
                    if most == 1 { (sources, Vec::new()) } else { (Vec::new(), sources) };
            }
            if most == 1 {
                guess.skipped.extend(
                    layout
                        .outcomes
                        .iter()
                        .filter(|o| !o.has_uncertainty())
                        .flat_map(|o| following(o).into_iter().skip(1)),
                );
            }
            is_part |= most == 1
                && taken.iter().any(|&column| {
                    self.broad
                        .role(column)
                        .map_or(self.broad.evident(column).any(|(role, _)| role.is_uncertain()), |role| {
                            matches!(role, Role::Component(_))
                        })
                });
            let verb = if taken.len() == 1 { "is" } else { "are" };
            choices.push((
                guess,
                format!("{} {verb} {what} of {}", self.describe_all(&taken), self.describe_all(&values)),
            ));
        }
        // A column such as uCal is more likely one component than the whole.
        choices.rotate_left(usize::from(is_part));
        choices
    }

    /// The layout in which some columns are components, together with an uncertainty that is in use.
    pub fn as_components(&self, used: usize, others: &[usize]) -> Option<Choice> {
        let mut layout = self.layout.clone();
        let outcome = layout
            .outcomes
            .iter_mut()
            .find(|o| o.sources.iter().chain(&o.components).any(|s| s.column == used))?;
        let more: Vec<Source> = others.iter().map(|&column| self.source(column, outcome)).collect();
        if !self.view.options.has_replicates() {
            outcome.components.extend(outcome.sources.drain(..).take(1));
        }
        outcome.components.extend(more);
        let columns: Vec<usize> = outcome.components.iter().map(|source| source.column).collect();
        Some((layout, format!("{} are components, to be added in quadrature", self.describe_all(&columns))))
    }

    /// `V1` to `V6` may run down the columns of the lower triangle or along its rows.
    pub fn triangles(&self) -> Vec<Choice> {
        let p = self.layout.outcomes.len();
        let Some(columns) = triangle(self.view, p) else { return Vec::new() };
        let by_columns: Vec<_> = (0..p).flat_map(|j| (j..p).map(move |i| (i, j))).collect();
        let by_rows = (0..p).flat_map(|i| (0..=i).map(move |j| (i, j))).collect();
        let choice = |(entries, order): (Vec<(usize, usize)>, &str)| {
            let mut layout = self.layout.with(|layout| layout.pairs.clear());
            for ((i, j), &column) in entries.into_iter().zip(&columns) {
                if i == j {
                    layout.outcomes[j].sources =
                        vec![Source::new(self.view.heading(column), column, Kind::Variance, "", "")];
                } else {
                    layout.pairs.push(Pair { column, outcomes: Some((i, j)), is_covariance: true });
                }
            }
            (layout, format!("the matrix runs {order}"))
        };
        [(by_columns, "V11, V12, V13, ... as in mvmeta"), (by_rows, "V11, V12, V22, ...")].map(choice).into()
    }
}
