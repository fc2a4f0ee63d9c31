//! Each outcome or group as a problem of its own.

use std::collections::HashMap;

use super::equivalence::{self, MAX_PAIRS};
use super::progress::Progress;
use super::source;
use super::warnings::Warnings;
use crate::error::{Error, Result, Warning, WarningKind, refuse};
use crate::numeric::memory;
use crate::record::Recorded;
use crate::settings::Settings;
use crate::{Family, Options, Spec, read};

/// So many different warnings and refusals of single outcomes are passed on, and so many outcomes named in each.
const MAX_WARNINGS: usize = 50;
const MAX_NAMED: usize = 6;

/// The bytes that the small pieces of one outcome take at most.
const HEADROOM: usize = 4 << 20;

/// Where the problems come from.
pub enum Parts<'a> {
    /// Each of its outcomes.
    Spec(&'a Spec),
    Table(&'a read::Problems),
    /// With the choices that they share.
    Record(&'a [Recorded], &'a Spec),
}

impl Parts<'_> {
    fn count(&self) -> usize {
        match self {
            Self::Spec(spec) => spec.outcomes(),
            Self::Table(table) => table.count(),
            Self::Record(parts, _) => parts.len(),
        }
    }

    pub fn group(&self, part: usize) -> Option<&str> {
        match self {
            Self::Spec(_) => None,
            Self::Table(table) => table.group(part),
            Self::Record(parts, _) => parts[part].group.as_deref(),
        }
    }

    /// For each outcome of a part, its place among all, its name and its unit.
    fn outcomes(&self, part: usize) -> Result<Vec<(usize, &str, &str)>> {
        Ok(match self {
            Self::Spec(spec) => vec![(part, spec.outcome_name(part)?, spec.outcome_unit(part)?)],
            Self::Table(table) => table.outcomes(part).collect(),
            Self::Record(parts, _) => {
                let spec = &parts[part].spec;
                let named = |j| Ok((j, spec.outcome_name(j)?, spec.outcome_unit(j)?));
                (0..spec.outcomes()).map(named).collect::<Result<_>>()?
            }
        })
    }

    /// The choices that all parts share, in a spec without studies.
    pub fn model(&self, settings: &Settings) -> Result<Spec> {
        let (mut spec, outcomes) = match self {
            Self::Spec(spec) => (spec.choices_alone(), spec.outcomes()),
            Self::Table(table) => (Spec::new(1)?, table.all_outcomes().len()),
            Self::Record(_, model) => {
                let mut spec = model.choices_alone();
                return settings.model.apply_to_outcomes(&mut spec, &[0]).map(|()| spec);
            }
        };
        settings.model.check_lengths(outcomes)?;
        settings.model.apply_to_outcomes(&mut spec, &[0]).map(|()| spec)
    }

    /// The same with the names and the units of a part's outcomes. It stands for one whose studies are refused.
    pub fn named(&self, part: usize, settings: &Settings) -> Result<Spec> {
        let outcomes = self.outcomes(part)?;
        let mut spec = if outcomes.len() == 1 { self.model(settings)? } else { Spec::new(outcomes.len())? };
        outcomes
            .iter()
            .enumerate()
            .try_for_each(|(j, (_, name, unit))| spec.set_outcome(j, name, unit))
            .map(|()| spec)
    }

    /// A part's studies with their model, and how its covariates stood in the table.
    pub fn spec(&self, part: usize, settings: &Settings) -> Result<(Spec, Vec<read::Covariate>)> {
        let (mut spec, covariates) = match self {
            Self::Spec(spec) => (spec.outcome_alone(part)?, Vec::new()),
            Self::Table(table) => {
                let (spec, covariates) = table.spec(part)?;
                source::require_first_levels(&spec, &covariates, settings)?;
                (spec, covariates)
            }
            Self::Record(parts, _) => {
                let Recorded { spec, covariates, refusal, .. } = &parts[part];
                return refusal.clone().map_or_else(|| Ok((spec.try_clone()?, covariates.clone())), Err);
            }
        };
        settings.model.apply_to_outcomes(
            &mut spec,
            &Vec::from_iter(self.outcomes(part)?.iter().map(|outcome| outcome.0)),
        )?;
        source::place_outcomes(&mut spec).map(|()| (spec, covariates))
    }

    /// Refuses at once more bilateral degrees, in all parts together, than one fit may have.
    fn check_pairs(&self, settings: &Settings) -> Result<()> {
        let mut pairs = 0;
        for part in (0..self.count())
            .filter(|_| settings.results.bilateral_all || !settings.results.bilateral.is_empty())
        {
            pairs += self
                .spec(part, settings)
                .map_or(Ok(0), |(spec, _)| equivalence::pairs(&spec, settings).map(|pairs| pairs.len()))?;
            if pairs > MAX_PAIRS {
                refuse!(
                    LimitExceeded,
                    "more than the limit of {MAX_PAIRS} pairs of studies are asked for in all. Name fewer with --bilateral LABEL."
                );
            }
        }
        Ok(())
    }

    /// `job` of every part, in order, with the options that it should work with.
    pub fn map<T: Send>(
        &self,
        settings: &Settings,
        job: impl Fn(usize, &Options) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        self.check_pairs(settings)?;
        let (options, count) = (&settings.sampling.options, self.count());
        let mut progress = Progress::new(options, count as f64);
        // A caller's generator may be called on the caller's thread only.
        let in_turn = count < options.threads().max(2)
            || matches!(self, Self::Spec(spec) if spec.family() == Family::Custom);
        // Each result keeps many small pieces. Room must be left for the next, and to gather them all.
        let room = HEADROOM + 6 * count * size_of::<T>();
        // Passed by value, a result would be copied into every frame on the way.
        let job = |j, options: &Options| memory::probe(room).and_then(|()| job(j, options).map(Box::new));
        let results = progress.map_runs(count, (options, 1), in_turn, job)?;
        progress.finish()?;
        memory::try_collect(results.into_iter().map(|result| result.map(|boxed| *boxed)))
    }
}

/// Gives the warnings and refusals of the parts to the whole, each once with the parts that it is about. Each part is
/// its spec, its group, its warnings and its refusal. If all are refused, so is the whole.
pub fn pass_on<'a>(
    parts: impl ExactSizeIterator<Item = (&'a Spec, Option<&'a str>, &'a [Warning], Option<&'a Error>)> + Clone,
    settings: &Settings,
    warnings: &mut Warnings,
) -> Result<()> {
    let (count, is_grouped) = (parts.len(), parts.clone().any(|(_, group, ..)| group.is_some()));
    let noun = if is_grouped { "group" } else { "outcome" };
    let title = |spec: &Spec, group: Option<&str>| match (group, spec.outcome_name(0).unwrap_or_default()) {
        (Some(group), outcome) if settings.model.separately => format!("{group:?} ({outcome:?})"),
        (group, outcome) => format!("{:?}", group.unwrap_or(outcome)),
    };
    let (mut shared, mut places) = (Vec::<(Warning, Vec<String>)>::new(), HashMap::new());
    for (spec, group, own, refusal) in parts.clone() {
        let refusal =
            refusal.map(|error| Warning::new(WarningKind::ResultRefused, format!("refused: {error}")));
        for warning in own.iter().cloned().chain(refusal) {
            let place = *places.entry(warning.message().to_owned()).or_insert(shared.len());
            if place == shared.len() {
                let warning =
                    if spec.outcomes() == 1 { warning.of_outcome(spec.outcome_name(0)?) } else { warning };
                shared.push((warning, Vec::new()));
            } else if shared[place].0.outcome().is_some_and(|first| Ok(first) != spec.outcome_name(0))
                && spec.outcomes() == 1
            {
                shared[place].0 = warning.of_no_outcome();
            }
            shared[place].1.push(title(spec, group));
        }
    }
    if parts.clone().all(|(.., refusal)| refusal.is_some())
        && let Some((spec, group, own, Some(error))) = parts.clone().next()
    {
        warnings.add(own);
        return Err(error.clone().at(format!("every {noun} is refused; {}", title(spec, group))));
    }
    let is_known = |label: &&String| parts.clone().any(|(spec, ..)| spec.find_study(label).is_some());
    if let Some(label) = settings.results.bilateral.iter().find(|label| !is_known(label)) {
        refuse!(InvalidArgument, "--bilateral: no study is labelled {label:?}. Write it as in the file.");
    }
    shared.sort_by_key(|(warning, _)| warning.kind() != WarningKind::ResultRefused);
    warnings
        .add(shared.iter().take(MAX_WARNINGS).map(|(warning, titles)| warning.at(name(noun, titles, count))));
    if let Some((first, _)) = shared.get(MAX_WARNINGS) {
        let more = shared.len() - MAX_WARNINGS;
        let message = format!(
            "there are {more} more warnings about single {noun}s. The JSON has each under \"separate\"."
        );
        warnings.add([Warning::new(first.kind(), message)]);
    }
    Ok(())
}

/// Some of so many outcomes or groups, in words.
fn name(noun: &str, titles: &[String], count: usize) -> String {
    let first = titles[..titles.len().min(MAX_NAMED)].join(", ");
    match titles.len() {
        1 => format!("{noun} {first}"),
        all if all == count => format!("every {noun}"),
        ..=MAX_NAMED => format!("{noun}s {first}"),
        many => format!("{noun}s {first} and {} more", many - MAX_NAMED),
    }
}
