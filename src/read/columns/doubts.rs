//! Refuses a layout that rests on a guess, and offers the layouts that could have been meant.

use super::advice::{Choice, NAME_COLUMNS, offer};
use super::assign::{complete, draft, triangle};
use super::layout::{Fault, Layout, Outcome, Pair};
use super::source::{Measure, SHARES, Source, share};
use super::suspects;
use super::values::{self, Values};
use super::view::View;
use super::words::{self, Kind, Role};
use crate::error::Result;
use crate::read::cells::grid::{quoted, some};
use crate::read::refusal::refuse;

/// `view` has the vocabulary of the layout.
pub struct Doubts<'v> {
    pub view: &'v View<'v>,
    pub broad: &'v View<'v>,
    pub layout: &'v Layout,
}

impl Doubts<'_> {
    pub fn check(&self) -> Result<()> {
        let Self { view, layout, .. } = *self;
        if layout.outcomes.is_empty() {
            return self.refuse_without_values();
        }
        self.check_rival()?;
        layout.fault.as_ref().map_or(Ok(()), |fault| self.refuse_fault(fault))?;
        if view.options.has_replicates() {
            self.check_replicates()?;
        } else {
            self.check_uncertainties()?;
            self.check_spread()?;
        }
        self.check_suspects()?;
        self.check_measures()?;
        if layout.long.is_some() && layout.label.is_none() {
            let column = self
                .unused()
                .into_iter()
                .find(|&column| !view.contents[column].is_empty && !view.contents[column].is_constant);
            let choice = column
                .map(|c| (layout.with(|l| l.label = Some(c)), format!("{} names it", self.describe(c))));
            refuse!("it has a row for each outcome, but no column for the study. {}", self.offer(choice));
        }
        Ok(())
    }

    fn describe(&self, column: usize) -> String {
        self.view.sheet.describe(column)
    }

    fn describe_all(&self, columns: &[usize]) -> String {
        some(columns.iter().map(|&column| self.describe(column)))
    }

    fn unused(&self) -> Vec<usize> {
        self.layout.unused(self.view.senses.len())
    }

    fn offer(&self, choices: impl IntoIterator<Item = Choice>) -> String {
        offer(self.broad, &Vec::from_iter(choices))
    }

    /// The layout that the other headings give without a column.
    fn without(&self, column: usize) -> Layout {
        let view = self.view.without(column);
        let values = if view.options.has_replicates() {
            self.values_but(column)
        } else {
            values::with_uncertainties(&view)
        };
        complete(&self.broad.without(column), draft(&view, values)).with(|layout| layout.skipped.push(column))
    }

    fn values_but(&self, column: usize) -> Values {
        self.layout
            .outcomes
            .iter()
            .map(|outcome| outcome.value)
            .filter(|&value| value != column)
            .collect::<Vec<_>>()
            .into()
    }

    /// A column as the uncertainty of an outcome, with all that its heading says.
    fn source(&self, column: usize, outcome: &Outcome) -> Source {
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
        Source::new(heading, column, kind, key.map_or("", |key| key), &outcome.unit)
    }

    /// The ways in which the numbers after the values could supply the uncertainties that are lacking.
    fn guesses(&self, layout: &Layout) -> Vec<Choice> {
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
        let mut choices = Vec::new();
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
            let verb = if taken.len() == 1 { "is" } else { "are" };
            choices.push((
                guess,
                format!("{} {verb} {what} of {}", self.describe_all(&taken), self.describe_all(&values)),
            ));
        }
        choices
    }

    /// What to say if the rows look like single readings.
    fn replicates_hint(&self) -> Option<&'static str> {
        let key: Vec<usize> = self.layout.label.into_iter().chain(self.layout.long).collect();
        if values::repeats(self.view, &key) {
            Some(
                "Labels repeat: give --repeats replicates if the rows are single readings. Results that are \
                 independent, or of the same-laboratory, each need an uncertainty.",
            )
        } else {
            let is_row = values::side_by_side(self.broad, &key)
                .iter()
                .any(|(_, columns)| columns.len() > 2 || self.layout.outcomes.is_empty());
            is_row.then_some("Give --repeats replicates if the numbered columns are single readings.")
        }
    }

    fn refuse_without_values(&self) -> Result<()> {
        let view = self.broad;
        let first = view.columns().find(|&column| view.is_plausible(column));
        let guesses = first.map(|value| self.guesses(&complete(view, draft(view, vec![value].into()))));
        let hint = self.replicates_hint().filter(|_| !view.options.has_replicates());
        refuse!(
            "none of the headings {} names a column of values. {}",
            some(view.sheet.headings.iter().map(|heading| quoted(&heading.text))),
            hint.map_or_else(|| self.offer(guesses.into_iter().flatten()), str::to_owned)
        )
    }

    fn check_rival(&self) -> Result<()> {
        let Some(rival) = suspects::value(self.broad, self.layout) else { return Ok(()) };
        let values: Vec<usize> = self.layout.outcomes.iter().map(|outcome| outcome.value).collect();
        let mut other = complete(self.broad, draft(self.broad, vec![rival].into()));
        let mut choices = if other.is_whole() {
            other.skipped.extend(&values);
            vec![(other, format!("{} does", self.describe(rival)))]
        } else {
            self.guesses(&other)
        };
        // An uncertainty hardly stands before its own value and after another one.
        if self
            .layout
            .outcomes
            .iter()
            .all(|outcome| outcome.uncertainties().all(|source| source.column > outcome.value))
        {
            choices.push((
                self.layout.with(|layout| layout.skipped.push(rival)),
                format!("{} is to be skipped", self.describe(rival)),
            ));
        }
        refuse!(
            "{} may hold the values, as well as {}. {}",
            self.describe(rival),
            self.describe_all(&values),
            self.offer(choices)
        )
    }

    fn refuse_fault(&self, fault: &Fault) -> Result<()> {
        let skipping = |column| (self.without(column), format!("{} is to be skipped", self.describe(column)));
        match *fault {
            Fault::Values(ref candidates) => {
                let choices = candidates.iter().take(4).map(|&column| {
                    let mut values = self.values_but(candidates[0]);
                    values.columns.push(column);
                    values.columns.sort_unstable();
                    let mut layout = complete(self.broad, draft(self.view, values));
                    layout.skipped.extend(candidates);
                    (layout, format!("{} does", self.describe(column)))
                });
                refuse!(
                    "each of {} could hold the values. {}",
                    self.describe_all(candidates),
                    self.offer(choices)
                )
            }
            Fault::Owners { column, owners: [one, other] } => refuse!(
                "{} may belong to {} or to {}. {}",
                self.describe(column),
                self.describe(one),
                self.describe(other),
                self.offer([other, one].map(skipping))
            ),
            Fault::Twice([one, other]) => {
                let choices = [other, one].map(skipping).into_iter().chain(self.as_components(one, &[other]));
                refuse!(
                    "{} and {} hold the same thing. {}",
                    self.describe(one),
                    self.describe(other),
                    self.offer(choices)
                )
            }
            Fault::Orphan(column) => {
                let own = self.layout.outcomes[0].sources.first().filter(|_| self.layout.outcomes.len() == 1);
                let is_orphan = |&other: &usize| {
                    matches!(self.view.senses[other].numbered(), Some((Role::Uncertainty(_), _)))
                };
                let orphans: Vec<usize> = self.unused().into_iter().filter(is_orphan).collect();
                let mut choices = self.triangles();
                if choices.is_empty() {
                    choices.extend(own.and_then(|own| self.as_components(own.column, &orphans)));
                    choices.push(skipping(column));
                }
                refuse!(
                    "{} belongs to no outcome that the table has values for. {}",
                    self.describe(column),
                    self.offer(choices)
                )
            }
            Fault::Pairs(column) => refuse!(
                "{} can stand for more than one pair of outcomes. Separate the two, as in r1_12.",
                self.describe(column)
            ),
        }
    }

    /// The layout in which some columns are components, together with an uncertainty that is in use.
    fn as_components(&self, used: usize, others: &[usize]) -> Option<Choice> {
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
    fn triangles(&self) -> Vec<Choice> {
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

    fn check_uncertainties(&self) -> Result<()> {
        let Some(outcome) = self.layout.outcomes.iter().find(|outcome| !outcome.has_uncertainty()) else {
            return Ok(());
        };
        let lacking: Vec<usize> =
            self.layout.outcomes.iter().filter(|o| !o.has_uncertainty()).map(|o| o.value).collect();
        let rest = self.layout.with(|layout| layout.keep_outcomes(Outcome::has_uncertainty));
        let choices = self
            .guesses(self.layout)
            .into_iter()
            .chain([(rest, format!("{} can be skipped", self.describe_all(&lacking)))]);
        let hint = self.replicates_hint().filter(|_| lacking.len() == self.layout.outcomes.len());
        let advice = match (hint, self.offer(choices)) {
            (Some(hint), advice) if advice == NAME_COLUMNS => hint.to_owned(),
            (Some(hint), advice) => format!("{hint} {advice}"),
            (None, advice) => advice,
        };
        let cause = match outcome.components.first() {
            Some(source) => {
                format!("{} is only one component of their uncertainties", self.describe(source.column))
            }
            None => "the headings give no column their uncertainties".to_owned(),
        };
        refuse!("{} holds values, but {cause}. {advice}", self.describe(outcome.value))
    }

    fn check_spread(&self) -> Result<()> {
        let is_count = |&column: &usize| {
            let is_one = self.broad.evident(column).any(|(role, _)| role == Role::Count)
                || self.broad.role(column) == Some(Role::Count);
            is_one && self.view.contents[column].is_whole
        };
        let any_count =
            self.unused().into_iter().find(is_count).or(self.layout.outcomes.iter().find_map(|o| o.count));
        let is_spread = |outcome: &Outcome| outcome.sources.first().is_some_and(|source| source.is_spread);
        let (Some(outcome), Some(count)) = (self.layout.outcomes.iter().find(|o| is_spread(o)), any_count)
        else {
            return Ok(());
        };
        let as_stated = self.layout.with(|layout| {
            for outcome in layout.outcomes.iter_mut().filter(|outcome| is_spread(outcome)) {
                outcome.sources.truncate(1);
                outcome.sources[0].is_spread = false;
            }
        });
        let others = self.layout.with(|layout| {
            layout.outcomes.iter_mut().for_each(|o| {
                if o.sources.len() > 1 {
                    layout.skipped.extend(o.sources.extract_if(.., |s| s.is_spread).map(|s| s.column))
                }
            });
            layout.keep_outcomes(|outcome| !is_spread(outcome));
        });
        let choices = [
            (as_stated, "it is the uncertainty of the mean already".to_owned()),
            (others, "the standard deviations are to be skipped".to_owned()),
        ];
        let is_summary =
            self.layout.outcomes.iter().all(|outcome| is_spread(outcome) && outcome.count.is_some());
        refuse!(
            "beside {}, {} may be the spread of replicates, not the uncertainty of their mean. {} {}",
            self.describe(outcome.count.unwrap_or(count)),
            self.describe(outcome.sources[0].column),
            if is_summary {
                "Give --repeats replicates if it is."
            } else {
                "Only a table of means, standard deviations and counts is read as replicates."
            },
            self.offer(choices)
        )
    }

    /// Replicates bring their own uncertainty, so a column of them could be counted twice or not at all.
    fn check_replicates(&self) -> Result<()> {
        for outcome in &self.layout.outcomes {
            let is_summary =
                outcome.readings.is_empty() && outcome.sources.iter().any(|source| source.is_spread);
            if is_summary && outcome.count.is_none() {
                refuse!(
                    "{} is a standard deviation, but no column says of how many replicates. Add a column n.",
                    self.describe(outcome.sources[0].column)
                );
            }
            let is_own = |source: &Source| {
                self.view
                    .heading(source.column)
                    .says(|word| ["a", "ua", "stat", "statistical"].contains(&word))
            };
            let whole = outcome
                .sources
                .iter()
                .find(|source| !source.is_spread)
                .or(outcome.components.iter().find(|s| is_own(s)));
            let Some(column) = whole.map(|source| source.column) else { continue };
            let remove = |layout: &mut Layout, keep: bool| {
                for outcome in &mut layout.outcomes {
                    let removed: Vec<Source> =
                        outcome.sources.extract_if(.., |source| !source.is_spread).collect();
                    layout.skipped.extend(removed.iter().map(|source| source.column).chain([column]));
                    outcome.components.retain(|source| keep || source.column != column);
                    outcome.components.extend(removed.into_iter().filter(|_| keep).take(1));
                }
            };
            let choices = [(true, "it is to be added to that, as of Type B"), (false, "it is to be skipped")];
            refuse!(
                "{} holds uncertainties, but with --repeats replicates those come from the spread. {}",
                self.describe(column),
                self.offer(choices.map(|(keep, condition)| (
                    self.layout.with(|layout| remove(layout, keep)),
                    condition.to_owned()
                )))
            );
        }
        Ok(())
    }

    fn check_suspects(&self) -> Result<()> {
        let Some((j, columns)) = suspects::uncertainties(self.broad, self.layout) else { return Ok(()) };
        let outcome = &self.layout.outcomes[j];
        let used = outcome
            .sources
            .first()
            .or(outcome.components.last())
            .map_or(outcome.value, |source| source.column);
        let mut choices = Vec::from_iter(self.as_components(used, &columns));
        if !self.view.options.has_replicates() {
            let instead = self.layout.with(|layout| {
                layout.skipped.extend(
                    outcome.uncertainties().map(|source| source.column).chain(columns.iter().copied()),
                );
                (layout.outcomes[j].sources, layout.outcomes[j].components) =
                    (vec![self.source(columns[0], outcome)], Vec::new());
            });
            let is_component = matches!(self.broad.role(columns[0]), Some(Role::Component(_)));
            let is_whole = matches!(self.broad.role(columns[0]), Some(Role::Uncertainty(_)));
            let at = if is_whole { 0 } else { choices.len() };
            choices.splice(
                at..at,
                (!is_component)
                    .then(|| (instead, format!("{} is the whole uncertainty", self.describe(columns[0])))),
            );
        }
        choices.push((
            self.layout.with(|layout| layout.skipped.extend(&columns)),
            format!("{} can be skipped", self.describe_all(&columns)),
        ));
        refuse!(
            "{} may belong to the uncertainty, as well as {}. {}",
            self.describe_all(&columns),
            self.describe(used),
            self.offer(choices)
        )
    }

    fn check_measures(&self) -> Result<()> {
        for outcome in &self.layout.outcomes {
            let is_open =
                |source: &&Source| matches!(source.measure, Measure::Unitless | Measure::Doubtful(_));
            let Some(source) = outcome.uncertainties().find(is_open) else { continue };
            let choice = |measure: Measure, condition: String| {
                let mut layout = self.layout.clone();
                let alike = layout
                    .outcomes
                    .iter_mut()
                    .flat_map(Outcome::uncertainties_mut)
                    .filter(|other| other.measure == source.measure);
                alike.for_each(|other| other.measure = measure.clone());
                (layout, condition)
            };
            let relative = |&(unit, whole): &(&'static str, f64)| {
                choice(
                    Measure::Relative(unit, whole),
                    if unit == "1" {
                        "it is a plain fraction of the value".to_owned()
                    } else {
                        format!("it is in {unit} of the value")
                    },
                )
            };
            let name = self.describe(source.column);
            let Measure::Doubtful(unit) = &source.measure else {
                refuse!(
                    "{name} is relative but has no unit. {}",
                    self.offer(SHARES[..3].iter().map(relative))
                );
            };
            let absolute = || choice(Measure::Absolute, "it is in the unit of the values".to_owned());
            match SHARES.iter().find(|(share, _)| share == unit) {
                Some(share) => refuse!(
                    "{name} may be relative, or in the unit of the values. {}",
                    self.offer([relative(share), absolute()])
                ),
                None if outcome.unit.is_empty() => {
                    refuse!(
                        "{name} is in {} and the values in no stated unit. {}",
                        quoted(unit),
                        self.offer([absolute()])
                    )
                }
                None => refuse!(
                    "{name} is in {} and the values in {}. Give both in one unit; if they are, head them alike, in the \
                     file or with --columns.",
                    quoted(unit),
                    quoted(&outcome.unit)
                ),
            }
        }
        Ok(())
    }
}
