//! From studies and settings to a value that holds every result and warning.

mod basis;
pub(crate) mod centre;
pub(crate) mod difference;
pub(crate) mod equivalence;
pub(crate) mod figures;
pub(crate) mod fit;
mod frequentist;
mod notice;
mod progress;
pub(crate) mod runs;
mod separate;
pub(crate) mod source;
pub(crate) mod trend;
pub(crate) mod vector;
mod warnings;

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};
use std::{fmt, slice};

use self::basis::Basis;
use self::centre::Centre;
use self::equivalence::Degree;
use self::fit::Fit;
use self::progress::Progress;
use self::runs::{Overlays, Runs};
use self::separate::Outcomes;
use self::source::Source;
use self::trend::Trend;
use self::warnings::{Warnings, is_fatal};
use crate::error::{Error, Result, Warning};
use crate::inference::cached::cached;
use crate::progress::repeating;
use crate::settings::Settings;
use crate::{Consistency, Draws, Estimate, Options, Spec, Study};

/// The most pairs of studies, times outcomes, for which there is a bilateral matrix without its being asked for.
pub(crate) const MAX_UNASKED_PAIRS: usize = 1_000;

/// A finished analysis: all that `mvrem fit` computes. It never changes, so threads can share it.
///
/// ```
/// let mut settings = mvrem::Settings::new();
/// settings.set("prior", "jeffreys")?;
/// let table = b"lab,x,u\nA,10.1,0.2\nB,9.6,0.3\nC,10.4,0.2\nD,9.9,0.1\n";
/// let analysis = mvrem::Analysis::from_table(table, &settings)?;
/// assert!(analysis.render("text")?.starts_with(b"Consensus"));
/// # Ok::<(), mvrem::Error>(())
/// ```
pub struct Analysis {
    /// Without the progress callback, which may not live as long.
    pub(crate) settings: Arc<Settings>,
    /// `None` if the studies came as a spec.
    pub(crate) source: Option<Source>,
    /// The studies and the model. With `separate` outcomes it has the model alone.
    pub(crate) spec: Spec,
    /// `None` if only frequentist estimates were asked for, and with `separate` outcomes.
    pub(crate) fit: Option<Fit>,
    /// The classical reference value, and the frequentist estimates that were asked for.
    pub(crate) estimates: Vec<Estimate>,
    /// `None` if U is singular.
    pub(crate) consistency: Option<Consistency>,
    pub(crate) overlays: Overlays,
    /// With `--separately`, the analysis of each outcome. None of them keeps its draws.
    pub(crate) separate: Vec<Analysis>,
    /// With `--by`, the value of that column that this part holds.
    pub(crate) group: Option<String>,
    /// Why such an outcome has no results.
    pub(crate) refusal: Option<Error>,
    /// About the input, the model, the run, and results that were refused; then those of the overlays.
    warnings: Vec<Warning>,
    plots: OnceLock<Plots>,
    all_pairs: OnceLock<Vec<Degree>>,
    /// For each study its turn among those with its label, from 1; 0 if the label is its own.
    turns: OnceLock<Vec<usize>>,
}

/// The numbers that only plots show.
pub(crate) struct Plots {
    /// `None` if the consensus was refused, of which the analysis has warned.
    pub centre: Option<Centre>,
    /// `None` without draws.
    pub runs: Option<Runs>,
    pub trends: Vec<Trend>,
}

impl Analysis {
    /// Reads a table, in any of the forms that `mvrem fit` takes, and analyses it.
    ///
    /// A refusal carries the [warnings](crate::Error::warnings) that came before it.
    pub fn from_table(bytes: &[u8], settings: &Settings) -> Result<Self> {
        analyse_with_notice(bytes, settings, None)
    }

    /// Analyses a copy of a spec. It keeps its model where the settings do not choose another. Of the settings for
    /// input only `exclude` has an effect, as nothing is read.
    pub fn from_spec(spec: &Spec, settings: &Settings) -> Result<Self> {
        let spec = source::adopt(spec, settings)?;
        repeating(settings.sampling.options.progress(), || match settings.model.separately {
            true => Self::separately(&Outcomes::Spec(&spec), None, settings),
            false => Self::jointly(spec, None, settings),
        })
    }

    /// One outcome of an analysis of separate outcomes, from its own spec.
    pub(crate) fn of_one_outcome(mut spec: Spec, outcome: usize, settings: &Settings) -> Result<Self> {
        settings.check()?;
        settings.model.apply_to_outcome(&mut spec, outcome)?;
        let mut part = Self::jointly(spec, None, settings)?;
        part.fit.iter_mut().for_each(|fit| fit.basis = None);
        Ok(part)
    }

    fn jointly(spec: Spec, source: Option<Source>, settings: &Settings) -> Result<Self> {
        let mut analysis = Self::empty(spec, source, to_keep(settings));
        analysis.gather(|analysis, warnings| analysis.compute(&settings.sampling.options, warnings))?;
        Ok(analysis)
    }

    fn separately(outcomes: &Outcomes, source: Option<Source>, settings: &Settings) -> Result<Self> {
        let mut analysis = Self::empty(outcomes.model(settings)?, source, to_keep(settings));
        analysis.gather(|analysis, warnings| {
            let kept = &analysis.settings;
            analysis.separate = outcomes
                .map(settings, |outcome, options| Self::of_outcome(outcomes, outcome, kept, options))?;
            let own =
                analysis.separate.iter().map(|part| (&part.spec, part.warnings(), part.refusal.as_ref()));
            separate::pass_on(own, settings, warnings)
        })?;
        Ok(analysis)
    }

    /// One of the separate outcomes. If it is refused, the others go on.
    fn of_outcome(
        outcomes: &Outcomes,
        outcome: usize,
        settings: &Arc<Settings>,
        options: &Options,
    ) -> Result<Self> {
        let mut part = Self::empty(outcomes.named(outcome, settings)?, None, Arc::clone(settings));
        let done = part.gather(|part, warnings| {
            part.spec = outcomes.spec(outcome, settings)?;
            part.compute(options, warnings)
        });
        match done {
            Err(error) if is_fatal(&error) => return Err(error),
            Err(error) => (part.warnings, part.refusal) = (error.warnings().to_vec(), Some(error)),
            Ok(()) => part.fit.iter_mut().for_each(|fit| fit.basis = None),
        }
        Ok(part)
    }

    fn empty(spec: Spec, source: Option<Source>, settings: Arc<Settings>) -> Self {
        Self {
            settings,
            source,
            spec,
            fit: None,
            estimates: Vec::new(),
            consistency: None,
            overlays: Overlays::default(),
            separate: Vec::new(),
            group: None,
            refusal: None,
            warnings: Vec::new(),
            plots: OnceLock::new(),
            all_pairs: OnceLock::new(),
            turns: OnceLock::new(),
        }
    }

    /// Does the work, and keeps its warnings after those of the input.
    fn gather(&mut self, work: impl FnOnce(&mut Self, &mut Warnings) -> Result<()>) -> Result<()> {
        let mut warnings = Warnings::default();
        warnings.add(self.source.iter().flat_map(|source| source.reading.warnings()));
        if let Err(error) = work(self, &mut warnings) {
            // A row that was left out may be why the rest is refused.
            return Err(error.after(warnings.into_vec()));
        }
        self.warnings = warnings.into_vec();
        self.warnings.extend_from_slice(&self.overlays.warnings);
        Ok(())
    }

    /// `options` are those of the settings, with the threads and the callback for this work.
    fn compute(&mut self, options: &Options, warnings: &mut Warnings) -> Result<()> {
        let (spec, settings) = (&self.spec, &*self.settings);
        let mut progress = Progress::new(options, Fit::work(spec, settings) + Overlays::work(spec, settings));
        progress.tell()?;
        if settings.results.frequentist_only {
            self.estimates = frequentist::estimates(spec, warnings)?;
        } else {
            let fit = Fit::new(spec, settings, warnings, &mut progress)?;
            let reference = fit.basis.as_ref().and_then(Basis::estimate);
            self.estimates = frequentist::beside(spec, reference, settings.results.frequentist, warnings)?;
            self.fit = Some(fit);
        }
        self.consistency = warnings.unless_refused("consistency test", spec.consistency())?.flatten();
        if let Some(draws) = self.shared_draws().cloned() {
            self.overlays = Overlays::new(&draws, settings, &mut progress)?;
            // The model's copy holds a table in place of a caller's generator, which may not live as long.
            self.spec = draws.model().spec().try_clone()?;
        }
        progress.finish()
    }

    /// The studies as they were read, and the model; `None` if the outcomes were fitted separately.
    pub fn spec(&self) -> Option<&Spec> {
        self.separate.is_empty().then_some(&self.spec)
    }

    /// The draws; `None` for a classical estimator, and if the outcomes were fitted separately.
    pub fn draws(&self) -> Option<&Draws> {
        self.shared_draws().map(Arc::as_ref)
    }

    pub(crate) fn shared_draws(&self) -> Option<&Arc<Draws>> {
        self.basis()?.draws()
    }

    fn basis(&self) -> Option<&Basis> {
        self.fit.as_ref()?.basis.as_ref()
    }

    /// The analyses that hold the results: those of the separate outcomes, or else this one.
    pub(crate) fn parts(&self) -> &[Self] {
        if self.separate.is_empty() { slice::from_ref(self) } else { &self.separate }
    }

    /// The parts that have a fit.
    pub(crate) fn fits(&self) -> impl Iterator<Item = (&Self, &Fit)> + Clone {
        self.parts().iter().filter_map(|part| Some((part, part.fit.as_ref()?)))
    }

    /// What tables and plots call a study: its label, and if that repeats its turn, as in "Pilot (2)".
    pub(crate) fn study_name(&self, study: usize) -> String {
        let studies = self.spec.studies();
        let turns = self.turns.get_or_init(|| {
            let mut counts = HashMap::<&str, usize>::new();
            let turn = |label| *counts.entry(label).and_modify(|count| *count += 1).or_insert(1);
            let turns: Vec<usize> = studies.iter().map(Study::label).map(turn).collect();
            studies
                .iter()
                .zip(turns)
                .map(|(study, turn)| if counts[study.label()] > 1 { turn } else { 0 })
                .collect()
        });
        match turns[study] {
            0 => studies[study].label().to_owned(),
            turn => format!("{} ({turn})", studies[study].label()),
        }
    }

    /// All that a reader should know, each thing once.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// Those that bear on the results, as the overlays' do not.
    pub(crate) fn own_warnings(&self) -> &[Warning] {
        &self.warnings[..self.warnings.len() - self.overlays.warnings.len()]
    }

    /// Whether its parts have a [bilateral matrix](Self::bilateral_matrix).
    pub(crate) fn has_bilateral_matrix(&self) -> bool {
        let asked = &self.settings.results;
        let pairs =
            |spec: &Spec| spec.outcomes() * spec.studies().len() * (spec.studies().len().max(1) - 1) / 2;
        let parts = self.parts();
        let fits = || self.fits().map(|(_, fit)| fit);
        match asked.bilateral_all || !asked.bilateral.is_empty() {
            true => fits().any(|fit| fit.bilateral.iter().any(|pair| pair.results.is_some())),
            false => {
                fits().any(|fit| fit.basis.is_some() && !fit.equivalence.is_empty())
                    && (1..=MAX_UNASKED_PAIRS).contains(&parts.iter().map(|part| pairs(&part.spec)).sum())
            }
        }
    }

    /// The bilateral degrees that were asked for, or else those of every pair, computed when they are first wanted.
    pub(crate) fn bilateral_matrix(&self) -> Result<&[Degree]> {
        match &self.fit {
            Some(Fit { basis: Some(basis), bilateral, .. }) if bilateral.is_empty() => {
                let compute = || equivalence::all_pairs(basis, &self.settings);
                cached(&self.all_pairs, compute).map(Vec::as_slice)
            }
            Some(fit) => Ok(&fit.bilateral),
            None => Ok(&[]),
        }
    }

    /// They are read from the draws when they are first wanted, as most analyses are never plotted.
    pub(crate) fn plots(&self) -> Result<&Plots> {
        cached(&self.plots, || {
            let settings = &self.settings;
            Ok(Plots {
                centre: Centre::new(self.fit.as_ref(), &self.estimates, settings.results.level)?,
                runs: self.draws().map(|draws| Runs::new(draws, settings, &self.overlays)).transpose()?,
                trends: self.basis().map_or(Ok(Vec::new()), |basis| trend::all(basis, &settings.results))?,
            })
        })
    }
}

/// [`Analysis::from_table`]. Before a run that will take minutes, `notify` is told so, and what would be faster.
pub fn analyse_with_notice(
    bytes: &[u8],
    settings: &Settings,
    notify: Option<&dyn Fn(&str)>,
) -> Result<Analysis> {
    repeating(settings.sampling.options.progress(), || {
        if settings.model.separately {
            let (table, source) = source::read_separately(bytes, settings)?;
            let outcomes = Outcomes::Table(&table);
            if let Some(notify) = notify
                && let Ok(first) = outcomes.spec(0, settings)
            {
                notice::of_long_run(&first, table.count(), settings).inspect(|notice| notify(notice));
            }
            return Analysis::separately(&outcomes, Some(source), settings);
        }
        let (spec, source) = source::read(bytes, settings)?;
        if let Some(notify) = notify {
            notice::of_long_run(&spec, 1, settings).inspect(|notice| notify(notice));
        }
        Analysis::jointly(spec, Some(source), settings)
    })
}

fn to_keep(settings: &Settings) -> Arc<Settings> {
    let mut kept = settings.clone();
    kept.clear_progress();
    Arc::new(kept)
}

impl fmt::Debug for Analysis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Analysis").field("warnings", &self.warnings).finish_non_exhaustive()
    }
}
