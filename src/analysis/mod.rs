//! From studies and settings to a value that holds every result and warning.

pub(crate) mod equivalence;
pub(crate) mod fit;
mod frequentist;
pub(crate) mod further;
mod notice;
pub(crate) mod plots;
mod progress;
mod reopen;
pub(crate) mod runs;

mod separate;
pub(crate) mod source;

mod two_groups;
pub(crate) mod verdicts;
mod warnings;

use std::sync::{Arc, OnceLock};
use std::{fmt, slice};

use self::equivalence::Degrees;
use self::fit::Fit;
use self::further::{FURTHER, Finished};
use self::plots::Plots;
use self::progress::Progress;
use self::reopen::Reopened;
use self::runs::Overlays;
use self::separate::Parts;
use self::source::Source;
use self::verdicts::Tally;
use self::warnings::Warnings;
use crate::error::{Error, Result, Warning, refuse};
use crate::inference::cached::cached;
use crate::lists::Listed;
use crate::numeric::memory;
use crate::progress::repeating;
use crate::read::{self, Covariate};
use crate::record::node::Object;
use crate::record::{self, Recorded};
use crate::reference::{Reference, prepare_link};
use crate::settings::Settings;
use crate::tabular::{Labels, Table};
use crate::{Consistency, Draws, Estimate, Options, Spec, Summary};

/// The most pairs of studies, times outcomes, for which there is a bilateral matrix without its being asked for.
const MAX_UNASKED_PAIRS: usize = 1_000;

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
    /// `None` with `separate` outcomes, and for one of them that was refused. Boxed, as many frames of a host's
    /// small stack hold an analysis.
    pub(crate) fit: Option<Box<Fit>>,
    /// The classical reference value, and the frequentist estimates that were asked for.
    pub(crate) estimates: Vec<Estimate>,
    /// `None` if U is singular.
    pub(crate) consistency: Option<Consistency>,
    /// One for each of [`FURTHER`]; empty without a fit.
    pub(crate) further: Vec<Option<Table<'static>>>,
    pub(crate) overlays: Overlays,
    /// With `--separately` or `--by`, the analysis of each outcome or group. None of them keeps its draws.
    pub(crate) separate: Vec<Analysis>,
    /// With `--by`, the value of that column that this part holds.
    pub(crate) group: Option<String>,
    /// How the covariates of the spec stood in the table.
    pub(crate) covariates: Vec<Covariate>,
    /// Why such a part has no results, or why a table that was only read would be refused.
    pub(crate) refusal: Option<Error>,
    /// About the input, the model, the run, and results that were refused; then those of the overlays.
    warnings: Vec<Warning>,
    plots: OnceLock<Plots>,
    all_pairs: OnceLock<Degrees>,
    labels: OnceLock<Arc<Labels>>,
}

impl Analysis {
    /// Reads a table, in any of the forms that `mvrem fit` takes, or a JSON record, and analyses it.
    ///
    /// A refusal carries the [warnings](crate::Error::warnings) that came before it.
    pub fn from_table(bytes: &[u8], settings: &Settings) -> Result<Self> {
        analyse_with_notice(bytes, settings, None)
    }

    /// Analyses a copy of a spec. It keeps its model where the settings do not choose another. Of the settings for
    /// input it takes only `exclude` and `input-name`, as nothing is read.
    pub fn from_spec(spec: &Spec, settings: &Settings) -> Result<Self> {
        let spec = source::adopt(spec, settings)?;
        repeating(settings.sampling.options.progress(), || match settings.model.separately {
            true => Self::separately(&Parts::Spec(&spec), None, settings),
            false => Self::jointly(spec, Vec::new(), None, settings),
        })
    }

    /// Repeats a record's analysis. `settings` have the threads and the callback, and nothing else.
    pub(crate) fn repeat(record: &Object, settings: &Settings) -> Result<Self> {
        let reopened = Reopened::as_recorded(record, settings.clone())?;
        repeating(settings.sampling.options.progress(), || Self::of_record(reopened))
    }

    fn of_record(record: Reopened) -> Result<Self> {
        let Reopened { settings, mut parts, is_split, is_of_spec, source, refusal } = record;
        parts.iter_mut().try_for_each(|part| source::place_outcomes(&mut part.spec))?;
        let default = Spec::new(1)?;
        if settings.input.options.read_only {
            let kept = to_keep(&settings);
            let part = |Recorded { group, spec, covariates, .. }| Self {
                group,
                covariates,
                ..Self::empty(spec, None, Arc::clone(&kept))
            };
            let separate = memory::collect(parts.into_iter().map(part))?;
            let mut analysis = Self { separate, refusal, ..Self::empty(default, source, kept) };
            return analysis.gather(&|_, _| Ok(())).map(|()| analysis);
        }
        if is_split {
            let model = if is_of_spec { &parts[0].spec } else { &default };
            return Self::separately(&Parts::Record(&parts, model), source, &settings);
        }
        let Recorded { spec, covariates, .. } = parts.remove(0);
        match settings.model.separately {
            true => Self::separately(&Parts::Spec(&spec), source, &settings),
            false => Self::jointly(spec, covariates, source, &settings),
        }
    }

    fn jointly(
        spec: Spec,
        covariates: Vec<Covariate>,
        source: Option<Source>,
        settings: &Settings,
    ) -> Result<Self> {
        let mut analysis = Self { covariates, ..Self::empty(spec, source, to_keep(settings)) };
        if !settings.is_split() {
            analysis.check_outcomes()?;
        }
        analysis.gather(&|analysis, warnings| analysis.compute(&settings.sampling.options, warnings))?;
        Ok(analysis)
    }

    fn separately(parts: &Parts, source: Option<Source>, settings: &Settings) -> Result<Self> {
        let mut analysis = Self::empty(parts.model(settings)?, source, to_keep(settings));
        analysis.gather(&|analysis, warnings| {
            let kept = &analysis.settings;
            analysis.separate =
                parts.map(settings, |index, options| Self::of_part(parts, index, kept, options))?;
            analysis.check_outcomes()?;
            let own =
                analysis.separate.iter().map(|part| (&part.spec, part.warnings(), part.refusal.as_ref()));
            separate::pass_on(&own.listed(), settings, warnings)
        })?;
        Ok(analysis)
    }

    /// A table that is only read. It holds the refusal that a fit would get from reading, if there is one.
    fn read_only(bytes: &[u8], settings: &Settings) -> Result<Self> {
        let (problems, source) = source::problems(bytes, settings);
        let mut analysis = Self::empty(Spec::new(1)?, Some(source), to_keep(settings));
        let check = |problems: read::Problems| {
            let parts = Parts::Table(&problems);
            parts.model(settings)?;
            (0..problems.count()).try_for_each(|index| parts.spec(index, settings).map(drop))
        };
        match problems.and_then(check) {
            Err(error) if error.is_fatal() => return Err(error),
            checked => analysis.refusal = checked.err(),
        }
        analysis.gather(&|_, _| Ok(())).map(|()| analysis)
    }

    /// One of the separate outcomes or groups. If it is refused, the others go on.
    fn of_part(parts: &Parts, index: usize, settings: &Arc<Settings>, options: &Options) -> Result<Self> {
        let mut part = Self::empty(parts.named(index, settings)?, None, Arc::clone(settings));
        part.group = parts.group(index).map(str::to_owned);

        let done = part.gather(&|part, warnings| {
            (part.spec, part.covariates) = parts.spec(index, settings)?;
            part.compute(options, warnings)
        });
        part.spec.group.clone_from(&part.group);
        match done {
            Err(error) if error.is_fatal() => return Err(error),
            Err(error) => (part.warnings, part.refusal) = (error.warnings().to_vec(), Some(error)),
            Ok(()) => part.fit.iter_mut().for_each(|fit| fit.reference = None),
        }
        Ok(part)
    }

    /// Refuses settings that name an outcome which it lacks, or give one amount to outcomes in different units, or give a
    /// reference value without the point where it holds.
    fn check_outcomes(&self) -> Result<()> {
        let outcomes = self.outcomes().into_iter().map(|(part, j)| (&part.spec, j)).listed();
        self.settings.reference.check_outcomes(&outcomes)?;
        let mut given =
            outcomes.iter().filter(|&&(spec, j)| self.settings.reference.values.of(spec, j).is_some());
        if let Some(name) = given.find_map(|(spec, _)| spec.covariate_without_point()) {
            refuse!(
                InvalidArgument,
                "--reference-value: a given value holds at one value of the covariate {name:?}, and none is stated. \
                 Analyse the table with --at {name}=VALUE, or set the spec's reference point."
            );
        }
        self.settings.certificate.check_outcomes(&outcomes)
    }

    fn empty(spec: Spec, source: Option<Source>, settings: Arc<Settings>) -> Self {
        Self {
            settings,
            source,
            spec,
            fit: None,
            estimates: Vec::new(),
            consistency: None,
            further: Vec::new(),
            overlays: Overlays::default(),
            separate: Vec::new(),
            group: None,
            covariates: Vec::new(),
            refusal: None,
            warnings: Vec::new(),
            plots: OnceLock::new(),
            all_pairs: OnceLock::new(),
            labels: OnceLock::new(),
        }
    }

    /// Does the work, and keeps its warnings after those of the input.
    fn gather(&mut self, work: &dyn Fn(&mut Self, &mut Warnings) -> Result<()>) -> Result<()> {
        let mut warnings = Warnings::default();
        self.source.as_ref().inspect(|source| warnings.add(source.reading.warnings.clone()));
        if let Err(error) = work(self, &mut warnings) {
            // A row that was left out may be why the rest is refused.
            warnings.add(error.warnings());
            return Err(error.after(warnings.into_vec()));
        }
        self.warnings = warnings.into_vec();
        self.warnings.extend_from_slice(&self.overlays.warnings);
        Ok(())
    }

    /// `options` are those of the settings, with the threads and the callback for this work.
    fn compute(&mut self, options: &Options, warnings: &mut Warnings) -> Result<()> {
        self.spec.group.clone_from(&self.group);
        self.settings.reference.keep_digits(&mut self.spec)?;
        if self.settings.reference.is_link(&self.spec) {
            let (given, kind) = (self.settings.reference.given(&self.spec), self.settings.kind(&self.spec));
            prepare_link(&mut self.spec, kind, &given)?;
        }
        let (spec, settings) = (&self.spec, &*self.settings);
        let mut progress = Progress::new(options, Fit::work(spec, settings) + Overlays::work(spec, settings));
        progress.tell()?;
        let fit = if settings.results.frequentist_only {
            self.estimates = frequentist::estimates(spec, warnings)?;
            Fit::of_estimate(frequentist::preferred(&self.estimates), settings, &mut progress)?
        } else {
            let fit = Fit::new(spec, settings, warnings, &mut progress)?;
            let reference = fit.reference.as_ref().and_then(|reference| reference.estimate());
            self.estimates = frequentist::beside(spec, reference, settings.results.frequentist, warnings)?;
            fit
        };
        let consistency = warnings.unless_refused("consistency test", spec.consistency())?.flatten();
        warnings.add(two_groups::warnings(spec, &fit, consistency)?);
        let finished = Finished { spec, settings, fit: &fit, consistency, labels: self.labels(), options };
        let further = FURTHER.iter().map(|(_, compute)| compute(&finished, warnings)).try_listed()?;
        (self.fit, self.consistency, self.further) = (Some(Box::new(fit)), consistency, further);
        if let Some(draws) = self.shared_draws().cloned() {
            self.overlays = Overlays::new(&draws, &self.settings, &mut progress)?;
            // The model's copy holds a table in place of a caller's generator, which may not live as long.
            self.spec = draws.model().spec().try_clone()?;
        }
        progress.finish()
    }

    /// The studies as they were read, and the model; `None` if the outcomes were fitted separately, or their values have
    /// more digits than a double.
    pub fn spec(&self) -> Option<&Spec> {
        (self.separate.is_empty() && !self.spec.has_origin()).then_some(&self.spec)
    }

    /// The draws; `None` for a classical estimator, and where there is no [`spec`](Self::spec).
    pub fn draws(&self) -> Option<&Draws> {
        self.spec().and(self.shared_draws()).map(Arc::as_ref)
    }

    pub(crate) fn shared_draws(&self) -> Option<&Arc<Draws>> {
        self.reference()?.draws()
    }

    pub(crate) fn fit(&self) -> Option<&Fit> {
        self.fit.as_deref()
    }

    fn reference(&self) -> Option<&dyn Reference> {
        self.fit()?.reference.as_deref()
    }

    /// The reference value of an outcome.
    pub(crate) fn mu(&self, outcome: usize) -> Option<&Summary> {
        self.fit()?.mu(outcome)
    }

    /// Every outcome of every part.
    pub(crate) fn outcomes(&self) -> Vec<(&Self, usize)> {
        self.parts().iter().flat_map(|part| (0..part.spec.outcomes()).map(move |j| (part, j))).listed()
    }

    /// Whether it is one of several outcomes or groups that were fitted apart, or holds them.
    pub(crate) fn is_split(&self) -> bool {
        self.settings.is_split() || self.group.is_some() || !self.separate.is_empty()
    }

    /// The analyses that hold the results: those of the separate outcomes, or else this one.
    pub(crate) fn parts(&self) -> &[Self] {
        if self.separate.is_empty() { slice::from_ref(self) } else { &self.separate }
    }

    /// The parts that have a fit.
    pub(crate) fn fits(&self) -> impl Iterator<Item = (&Self, &Fit)> + Clone {
        self.parts().iter().filter_map(|part| Some((part, part.fit.as_deref()?)))
    }

    pub(crate) fn labels(&self) -> &Arc<Labels> {
        self.labels.get_or_init(|| Arc::new(Labels::new(&self.spec, self.settings.model.separately)))
    }

    /// The table of [`FURTHER`] that has this name, if this fit has it.
    pub(crate) fn further_table(&self, name: &str) -> Option<&Table<'static>> {
        FURTHER.iter().zip(&self.further).find(|((known, _), _)| *known == name)?.1.as_ref()
    }

    /// Who fails on its own uncertainty, and who among the others.
    pub(crate) fn tallies(&self) -> [Tally<'_>; 2] {
        let fits = self.fits().map(|(part, fit)| (&part.spec, &**part.labels(), fit)).listed();
        [0, 1].map(|which| verdicts::tally(&fits, which))
    }

    /// All that a reader should know, each thing once.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// Those that bear on the results, as the overlays' do not.
    pub(crate) fn own_warnings(&self) -> &[Warning] {
        &self.warnings[..self.warnings.len() - self.overlays.warnings.len()]
    }

    /// The pairs of the bilateral degrees that were asked for, or else every pair if there are few.
    pub(crate) fn pairs(&self) -> Vec<(usize, usize)> {
        let (Some(fit), n) = (&self.fit, self.spec.studies().len()) else { return Vec::new() };
        let is_few = self.spec.outcomes() * n * n.saturating_sub(1) / 2 <= MAX_UNASKED_PAIRS;
        if fit.bilateral.is_empty() && fit.reference.is_some() && !fit.equivalence.is_empty() && is_few {
            return equivalence::all_pairs(n).listed();
        }
        fit.bilateral.studies.iter().filter_map(|&(study, other)| Some((study, other?))).listed()
    }

    /// Their degrees. Those that were not asked for are computed when they are first wanted.
    pub(crate) fn bilateral(&self) -> Result<Option<&Degrees>> {
        let Some(fit) = &self.fit else { return Ok(None) };
        let Some(reference) = self.reference().filter(|_| fit.bilateral.is_empty()) else {
            return Ok(Some(&fit.bilateral));
        };
        let compute = || {
            let (asked, mut progress) =
                (&self.settings.results, Progress::new(&self.settings.sampling.options, 1.0));
            equivalence::bilateral(reference, &self.pairs(), asked, &mut Warnings::default(), &mut progress)
        };
        cached(&self.all_pairs, compute).map(Some)
    }

    /// They are read from the draws when they are first wanted, as most analyses are never plotted.
    pub(crate) fn plots(&self) -> Result<&Plots> {
        cached(&self.plots, || Plots::new(self.reference(), &self.settings, &self.overlays))
    }
}

/// [`Analysis::from_table`]. Before a run that will take minutes, `notify` is told so, and what would be faster.
pub fn analyse_with_notice(
    bytes: &[u8],
    settings: &Settings,
    notify: Option<&dyn Fn(&str)>,
) -> Result<Analysis> {
    repeating(settings.sampling.options.progress(), || {
        if record::is_record(bytes) {
            return Analysis::of_record(Reopened::new(bytes, settings)?);
        }
        if settings.input.options.read_only {
            return Analysis::read_only(bytes, settings);
        }
        if settings.is_split() {
            let (problems, source) = source::problems(bytes, settings);
            let problems = problems?;
            let parts = Parts::Table(&problems);
            if let Some(notify) = notify
                && let Ok((first, _)) = parts.model(settings).and_then(|_| parts.spec(0, settings))
            {
                notice::of_long_run(&first, problems.count(), settings).inspect(|notice| notify(notice));
            }
            return Analysis::separately(&parts, Some(source), settings);
        }
        let (spec, covariates, source) = source::read(bytes, settings)?;
        if let Some(notify) = notify {
            notice::of_long_run(&spec, 1, settings).inspect(|notice| notify(notice));
        }
        Analysis::jointly(spec, covariates, Some(source), settings)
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
