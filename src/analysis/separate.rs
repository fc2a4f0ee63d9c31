//! Each outcome or group as a problem of its own.

use super::equivalence::{self, MAX_PAIRS};
use super::progress::Progress;
use super::source;
use super::warnings::Warnings;
use crate::error::{Error, Result, Warning, WarningKind::ResultRefused, refuse};
use crate::lists::{Listed, groups, sorted};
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
            Self::Table(table) => table.outcomes(part).listed(),
            Self::Record(parts, _) => {
                let spec = &parts[part].spec;
                let named = |j| Ok((j, spec.outcome_name(j)?, spec.outcome_unit(j)?));
                (0..spec.outcomes()).map(named).try_listed()?
            }
        })
    }

    /// The choices that all parts share, in a spec without studies.
    pub fn model(&self, settings: &Settings) -> Result<Spec> {
        let (mut spec, outcomes) = match self {
            Self::Spec(spec) => (spec.choices_alone(), Some(spec.outcomes())),
            Self::Table(table) => (Spec::new(1)?, Some(table.all_outcomes().len())),
            Self::Record(_, model) => (model.choices_alone(), None),
        };
        outcomes.map_or(Ok(()), |count| settings.model.check_lengths(count))?;
        settings.model.apply_to_outcomes(&mut spec, &[0]).map(|()| spec)
    }

    /// The same with the names and the units of a part's outcomes. It stands for one whose studies are refused.
    pub fn named(&self, part: usize, settings: &Settings) -> Result<Spec> {
        let outcomes = self.outcomes(part)?;
        let mut spec = if outcomes.len() == 1 { self.model(settings)? } else { Spec::new(outcomes.len())? };
        for (j, (_, name, unit)) in outcomes.iter().enumerate() {
            spec.set_outcome(j, name, unit)?;
        }
        Ok(spec)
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
        let places = self.outcomes(part)?.iter().map(|outcome| outcome.0).listed();
        settings.model.apply_to_outcomes(&mut spec, &places)?;
        source::place_outcomes(&mut spec).map(|()| (spec, covariates))
    }

    /// Refuses at once more bilateral degrees, in all parts together, than one fit may have.
    fn check_pairs(&self, settings: &Settings) -> Result<()> {
        let (mut pairs, asked) = (0, &settings.results);
        for part in (0..self.count()).filter(|_| asked.bilateral_all || !asked.bilateral.is_empty()) {
            let Ok((spec, _)) = self.spec(part, settings) else { continue };
            pairs += equivalence::pairs(&spec, settings)?.len();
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

/// A part's spec, its warnings and its refusal.
type Fitted<'a> = (&'a Spec, &'a [Warning], Option<&'a Error>);

/// Gives the warnings and refusals of the parts to the whole, each once with the parts that it is about. If all are refused,
/// so is the whole.
pub fn pass_on(parts: &[Fitted], settings: &Settings, warnings: &mut Warnings) -> Result<()> {
    let noun = if parts.iter().any(|(spec, ..)| spec.group.is_some()) { "group" } else { "outcome" };
    let title = |spec: &Spec| match (spec.group.as_deref(), spec.outcome_name(0).unwrap_or_default()) {
        (Some(group), outcome) if settings.model.separately => format!("{group:?} ({outcome:?})"),
        (group, outcome) => format!("{:?}", group.unwrap_or(outcome)),
    };
    if let [(spec, own, Some(error)), ..] = *parts
        && parts.iter().all(|(.., refusal)| refusal.is_some())
    {
        warnings.add(own);
        return Err(error.clone().at(format!("every {noun} is refused; {}", title(spec))));
    }
    let is_known = |label: &&String| parts.iter().any(|(spec, ..)| spec.find_study(label).is_some());
    if let Some(label) = settings.results.bilateral.iter().find(|label| !is_known(label)) {
        refuse!(InvalidArgument, "--bilateral: no study is labelled {label:?}. Write it as in the file.");
    }
    let mut all = Vec::new();
    for &(spec, own, refusal) in parts {
        let refusal = refusal.map(|error| Warning::new(ResultRefused, format!("refused: {error}")));
        all.extend(own.iter().cloned().chain(refusal).map(|warning| (warning, spec)));
    }
    let refusals_first = sorted(&all, &|(warning, _)| f64::from(warning.kind() != ResultRefused));
    let shared = groups(refusals_first, &|(warning, _)| warning.message().to_owned());
    for alike in shared.iter().take(MAX_WARNINGS) {
        let (titles, (first, spec)) = (alike.iter().map(|(_, spec)| title(spec)).listed(), &alike[0]);
        let outcome = if spec.outcomes() == 1 { spec.outcome_name(0).ok() } else { first.outcome() };
        let agrees = |(_, other): &(_, &Spec)| other.outcomes() > 1 || other.outcome_name(0).ok() == outcome;
        let warning = first.at(name(noun, &titles, parts.len()));
        warnings.add([warning.of_outcome(outcome.filter(|_| alike.iter().all(agrees)))]);
    }
    if let Some(alike) = shared.get(MAX_WARNINGS) {
        let more = format!("there are {} more warnings about single {noun}s", shared.len() - MAX_WARNINGS);
        warnings.add([Warning::new(alike[0].0.kind(), more + ". The JSON has each under \"separate\".")]);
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
