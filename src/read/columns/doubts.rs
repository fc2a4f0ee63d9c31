//! Refuses a layout that rests on a guess, and offers the layouts that could have been meant.

use super::advice::NAME_COLUMNS;
use super::alternatives::Proposal;
use super::assign::{complete, draft};
use super::layout::{Fault, Layout, Outcome, Pair};
use super::source::{Measure, SHARES, Source};
use super::words::{self, Kind, Role, Vocabulary};
use super::{suspects, values};
use crate::error::Result;
use crate::read::cells::grid::{quoted, some};
use crate::read::cells::number::parse_any;
use crate::read::refusal::refuse;

impl Proposal<'_> {
    pub fn check(&self) -> Result<()> {
        let Self { view, layout, .. } = *self;
        if layout.outcomes.is_empty() {
            return self.refuse_without_values();
        }
        self.check_unreadable()?;
        self.check_degrees()?;
        self.check_rival()?;
        layout.fault.as_ref().map_or(Ok(()), |fault| self.refuse_fault(fault))?;
        if view.options.has_replicates() {
            self.check_replicates()?;
        } else {
            self.check_uncertainties()?;
            self.check_spread()?;
            self.check_factor()?;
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

    /// A column that is headed like part of an uncertainty is not dropped for the way its numbers are written.
    fn check_unreadable(&self) -> Result<()> {
        let (view, sheet) = (self.broad, self.broad.sheet);
        let is_whole = |outcome: &Outcome| {
            !outcome.sources.is_empty()
                || outcome.enclosure().is_some()
                || view.contents[outcome.value].is_inline
        };
        let has_whole = self.layout.outcomes.iter().all(is_whole);
        let is_needed = |column: usize| match view.heading(column).sense(Vocabulary::Broad).bare() {
            Some(Role::Component(_)) => true,
            role => role.is_some_and(Role::is_uncertain) && !has_whole && !view.options.has_replicates(),
        };
        let is_unreadable = |&column: &usize| {
            let content = view.contents[column];
            content.is_text
                && !content.is_interval
                && !view.is_reserved(column)
                && is_needed(column)
                && sheet.mostly(column, |text| text.contains(char::is_numeric))
        };
        let Some(column) = self.unused().into_iter().find(is_unreadable) else { return Ok(()) };
        let skipping = self.layout.with(|layout| layout.skipped.push(column));
        refuse!(
            "{} is headed like an uncertainty or a limit, but {} in it is no plain number. Correct such cells.{}",
            self.describe(column),
            quoted(sheet.sample(column).find(|text| parse_any(text).is_none()).unwrap_or_default()),
            match self.layout.outcomes.iter().all(|outcome| is_whole(outcome) || outcome.components.len() > 1)
            {
                true => format!(" {}", self.offer([(skipping, "it is to be skipped".to_owned())])),
                false => String::new(),
            }
        )
    }

    /// A final report has each laboratory's degree of equivalence beside its result, as in `x,u,D,U`.
    fn check_degrees(&self) -> Result<()> {
        let [result, degree] = &self.layout.outcomes[..] else { return Ok(()) };
        if !self.view.is_called(result.value, &words::REPORTED)
            || !self.view.is_called(degree.value, &words::DEGREES)
        {
            return Ok(());
        }
        let skipped: Vec<usize> =
            degree.uncertainties().map(|source| source.column).chain([degree.value]).collect();
        let [view, broad] = [self.view, self.broad]
            .map(|view| skipped.iter().fold(view.clone(), |view, &column| view.without(column)));
        let alone = complete(&broad, draft(&view, vec![result.value].into()))
            .with(|layout| layout.skipped.extend(&skipped));
        refuse!(
            "{} may hold degrees of equivalence, which follow from the results. {}",
            self.describe(degree.value),
            self.offer([
                (alone, "it does".to_owned()),
                (self.layout.clone(), "it is a second outcome".to_owned())
            ])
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
                    if self.layout.outcomes.len() == 2
                        && self.layout.pairs.is_empty()
                        && self.view.senses[column].bare() == Some(Role::Correlation)
                    {
                        let pair = Pair { column, outcomes: None, is_covariance: false };
                        choices.push((
                            self.layout.with(|layout| layout.pairs.push(pair)),
                            "it holds their correlation".to_owned(),
                        ));
                    }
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

    fn check_uncertainties(&self) -> Result<()> {
        let Some(outcome) = self.layout.outcomes.iter().find(|outcome| !outcome.has_uncertainty()) else {
            return Ok(());
        };
        let lacking: Vec<usize> =
            self.layout.outcomes.iter().filter(|o| !o.has_uncertainty()).map(|o| o.value).collect();
        let rest = self.layout.with(|layout| layout.keep_outcomes(Outcome::has_uncertainty));
        let alone = complete(self.broad, draft(self.view, vec![outcome.value].into()));
        let only = format!("only {} holds values", self.describe(outcome.value));
        let mut choices = if alone.is_whole() && lacking.len() == 1 {
            vec![(alone, only)]
        } else {
            self.guesses(self.layout)
        };
        choices.push((rest, format!("{} can be skipped", self.describe_all(&lacking))));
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
            let is_one = is_one || self.view.heading(column).says(|word| words::COUNTED.has(word));
            is_one && self.view.contents[column].is_whole && self.view.contents[column].is_numeric
        };
        let any_count =
            self.unused().into_iter().find(is_count).or(self.layout.outcomes.iter().find_map(|o| o.count));
        let says_spread = |o: &&Outcome| {
            o.is_inline
                && o.sources.is_empty()
                && words::tokens(&self.view.heading(o.value).text)
                    .iter()
                    .any(|word| word.len() > 1 && words::is_spread(word))
        };
        if let (Some(outcome), Some(count)) = (self.layout.outcomes.iter().find(says_spread), any_count) {
            refuse!(
                "beside {}, {} may hold the spread of replicates, not the uncertainty of their mean. If so, give the \
                 mean and the sd a column each, with --repeats replicates; if not, head it x ± u.",
                self.describe(count),
                self.describe(outcome.value)
            );
        }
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

    /// A coverage factor with no expanded uncertainty to belong to suggests a U that has lost its case.
    fn check_factor(&self) -> Result<()> {
        let factor = |outcome: &Outcome| {
            outcome.factor.filter(|&column| outcome.is_standard() && self.view.contents[column].largest > 1.0)
        };
        let Some((outcome, column)) =
            self.layout.outcomes.iter().find_map(|outcome| Some((outcome, factor(outcome)?)))
        else {
            return Ok(());
        };
        let choice = |is_expanded: bool, condition: &str| {
            let mut layout = self.layout.clone();
            for outcome in layout.outcomes.iter_mut().filter(|outcome| factor(outcome).is_some()) {
                if is_expanded { outcome.sources[0].kind = Kind::Expanded } else { outcome.factor = None }
            }
            (layout, condition.to_owned())
        };
        refuse!(
            "{} is headed as a standard uncertainty, but {} gives it a coverage factor. {}",
            self.describe(outcome.sources[0].column),
            self.describe(column),
            self.offer([choice(true, "it is expanded"), choice(false, "it is standard")])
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
            let is_own = |source: &Source| self.view.heading(source.column).says(words::is_type_a);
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
