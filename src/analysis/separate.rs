//! Each outcome as a problem of its own.

use std::collections::HashMap;

use super::progress::Progress;
use super::warnings::Warnings;
use crate::error::{Error, Result, Warning, WarningKind, refuse};
use crate::numeric::memory;
use crate::settings::Settings;
use crate::{Family, Options, Spec, read};

/// So many different warnings and refusals of single outcomes are passed on, and so many outcomes named in each.
const MAX_WARNINGS: usize = 50;
const MAX_NAMED: usize = 6;

/// The bytes that the small pieces of one outcome take at most.
const HEADROOM: usize = 4 << 20;

/// Where the problems come from.
pub enum Outcomes<'a> {
    Spec(&'a Spec),
    Table(&'a read::Outcomes),
}

impl Outcomes<'_> {
    fn count(&self) -> usize {
        match self {
            Self::Spec(spec) => spec.outcomes(),
            Self::Table(table) => table.count(),
        }
    }

    /// The choices that all outcomes share, in a spec without studies.
    pub fn model(&self, settings: &Settings) -> Result<Spec> {
        settings.model.check_lengths(self.count())?;
        let mut spec = match self {
            Self::Spec(spec) => spec.choices_alone(),
            Self::Table(_) => Spec::new(1)?,
        };
        settings.model.apply_to_outcome(&mut spec, 0)?;
        Ok(spec)
    }

    /// The same with the name and the unit of an outcome. It stands for one whose studies are refused.
    pub fn named(&self, outcome: usize, settings: &Settings) -> Result<Spec> {
        let (name, unit) = match self {
            Self::Spec(spec) => (spec.outcome_name(outcome)?, spec.outcome_unit(outcome)?),
            Self::Table(table) => (table.name(outcome), table.unit(outcome)),
        };
        let mut spec = self.model(settings)?;
        spec.set_outcome(0, name, unit).map(|()| spec)
    }

    pub fn spec(&self, outcome: usize, settings: &Settings) -> Result<Spec> {
        let mut spec = match self {
            Self::Spec(spec) => spec.outcome_alone(outcome)?,
            Self::Table(table) => table.spec(outcome)?,
        };
        settings.model.apply_to_outcome(&mut spec, outcome).map(|()| spec)
    }

    /// `job` of every outcome, in order, with the options that it should work with.
    pub fn map<T: Send>(
        &self,
        settings: &Settings,
        job: impl Fn(usize, &Options) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let (options, outcomes) = (&settings.sampling.options, Vec::from_iter(0..self.count()));
        let mut progress = Progress::new(options, outcomes.len() as f64);
        // A caller's generator may be called on the caller's thread only.
        let in_turn = outcomes.len() < options.threads().max(2)
            || matches!(self, Self::Spec(spec) if spec.family() == Family::Custom);
        // Each result keeps many small pieces. Room must be left for the next, and to gather them all.
        let room = HEADROOM + 6 * outcomes.len() * size_of::<T>();
        let job = |&j: &usize, options: &Options| memory::probe(room).and_then(|()| job(j, options));
        let results = progress.map_runs(&outcomes, (options, 1), in_turn, job)?;
        progress.finish()?;
        memory::try_collect(results.into_iter())
    }
}

/// Gives the warnings and refusals of the outcomes to the whole, each once with the outcomes that it is about. If
/// all are refused, so is the whole.
pub fn pass_on<'a>(
    outcomes: impl ExactSizeIterator<Item = (&'a Spec, &'a [Warning], Option<&'a Error>)> + Clone,
    settings: &Settings,
    warnings: &mut Warnings,
) -> Result<()> {
    let count = outcomes.len();
    let (mut shared, mut places) = (Vec::<(Warning, Vec<&str>)>::new(), HashMap::new());
    for (spec, own, refusal) in outcomes.clone() {
        let refusal =
            refusal.map(|error| Warning::new(WarningKind::ResultRefused, format!("refused: {error}")));
        for warning in own.iter().cloned().chain(refusal) {
            let place = *places.entry(warning.message().to_owned()).or_insert(shared.len());
            shared.extend((place == shared.len()).then(|| (warning, Vec::new())));
            shared[place].1.push(spec.outcome_name(0)?);
        }
    }
    if outcomes.clone().all(|(_, _, refusal)| refusal.is_some())
        && let Some((spec, own, Some(error))) = outcomes.clone().next()
    {
        warnings.add(own);
        return Err(error.clone().at(format!("every outcome is refused; {:?}", spec.outcome_name(0)?)));
    }
    let is_known = |label: &&String| outcomes.clone().any(|(spec, ..)| spec.find_study(label).is_some());
    if let Some(label) = settings.results.bilateral.iter().find(|label| !is_known(label)) {
        refuse!(InvalidArgument, "--bilateral: no study is labelled {label:?}. Write it as in the file.");
    }
    shared.sort_by_key(|(warning, _)| warning.kind() != WarningKind::ResultRefused);
    warnings.add(shared.iter().take(MAX_WARNINGS).map(|(warning, names)| warning.at(name(names, count))));
    if let Some((first, _)) = shared.get(MAX_WARNINGS) {
        let more = shared.len() - MAX_WARNINGS;
        let message = format!(
            "there are {more} more warnings about single outcomes. The JSON has each under \"separate\"."
        );
        warnings.add([Warning::new(first.kind(), message)]);
    }
    Ok(())
}

/// Some of so many outcomes, in words.
fn name(names: &[&str], count: usize) -> String {
    let quoted = names.iter().take(MAX_NAMED).map(|name| format!("{name:?}")).collect::<Vec<_>>().join(", ");
    match names.len() {
        1 => format!("outcome {quoted}"),
        all if all == count => "every outcome".to_owned(),
        ..=MAX_NAMED => format!("outcomes {quoted}"),
        many => format!("outcomes {quoted} and {} more", many - MAX_NAMED),
    }
}
