//! From studies and settings to a value that holds every result and warning.

pub(crate) mod centre;
pub(crate) mod difference;
pub(crate) mod equivalence;
pub(crate) mod figures;
mod frequentist;
pub(crate) mod posterior;
mod progress;
pub(crate) mod runs;
pub(crate) mod source;
pub(crate) mod vector;
mod warnings;

use std::fmt;
use std::sync::{Arc, OnceLock};

use self::centre::Centre;
use self::equivalence::Degree;
use self::posterior::Posterior;
use self::progress::Progress;
use self::runs::{Overlays, Runs};
use self::source::Source;
use self::warnings::Warnings;
use crate::error::{Result, Warning};
use crate::inference::cached::cached;
use crate::settings::Settings;
use crate::{Draws, Estimate, Spec};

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
    pub(crate) settings: Settings,
    /// `None` if the studies came as a spec.
    pub(crate) source: Option<Source>,
    /// The studies and the model.
    pub(crate) spec: Spec,
    /// `None` if only frequentist estimates were asked for.
    pub(crate) posterior: Option<Posterior>,
    pub(crate) estimates: Vec<Estimate>,
    pub(crate) overlays: Overlays,
    /// About the input, the model, the run, and results that were refused; then those of the overlays.
    warnings: Vec<Warning>,
    plots: OnceLock<Plots>,
    all_pairs: OnceLock<Vec<Degree>>,
}

/// The numbers that only plots show.
pub(crate) struct Plots {
    /// `None` if the consensus was refused, of which the analysis has warned.
    pub centre: Option<Centre>,
    /// `None` without a posterior.
    pub runs: Option<Runs>,
}

impl Analysis {
    /// Reads a table, in any of the forms that `mvrem fit` takes, and analyses it.
    ///
    /// A refusal carries the [warnings](crate::Error::warnings) that came before it.
    pub fn from_table(bytes: &[u8], settings: &Settings) -> Result<Self> {
        let (spec, source) = source::read(bytes, settings)?;
        Self::new(spec, Some(source), settings)
    }

    /// Analyses a copy of a spec. It keeps its model where the settings do not choose another. Of the settings for
    /// input only `exclude` has an effect, as nothing is read.
    pub fn from_spec(spec: &Spec, settings: &Settings) -> Result<Self> {
        Self::new(source::adopt(spec, settings)?, None, settings)
    }

    fn new(spec: Spec, source: Option<Source>, settings: &Settings) -> Result<Self> {
        let mut warnings = Warnings::default();
        warnings.add(source.iter().flat_map(|source| source.reading.warnings()));
        let mut analysis = Self {
            settings: settings.clone(),
            source,
            spec,
            posterior: None,
            estimates: Vec::new(),
            overlays: Overlays::default(),
            warnings: Vec::new(),
            plots: OnceLock::new(),
            all_pairs: OnceLock::new(),
        };
        analysis.settings.clear_progress();
        if let Err(error) = analysis.compute(settings, &mut warnings) {
            // A row that was left out may be why the rest is refused.
            return Err(error.after(warnings.into_vec()));
        }
        analysis.warnings = warnings.into_vec();
        analysis.warnings.extend_from_slice(&analysis.overlays.warnings);
        Ok(analysis)
    }

    fn compute(&mut self, settings: &Settings, warnings: &mut Warnings) -> Result<()> {
        let (spec, asked) = (&self.spec, &settings.results);
        let work = Posterior::work(spec, settings) + Overlays::work(spec, settings);
        let mut progress = Progress::new(&settings.sampling.options, work);
        progress.tell()?;
        if asked.frequentist_only {
            self.estimates = frequentist::estimates(spec, warnings)?;
            return progress.finish();
        }
        let posterior = Posterior::new(spec, settings, warnings, &mut progress)?;
        if asked.frequentist {
            let estimates = frequentist::estimates(spec, warnings);
            self.estimates = warnings.unless_refused("frequentist estimates", estimates)?.unwrap_or_default();
        }
        self.overlays = Overlays::new(&posterior.draws, settings, &mut progress)?;
        // The model's copy holds a table in place of a caller's generator, which may not live as long.
        self.spec = posterior.draws.model().spec().try_clone()?;
        self.posterior = Some(posterior);
        progress.finish()
    }

    /// The studies as they were read, and the model.
    pub fn spec(&self) -> &Spec {
        &self.spec
    }

    /// The draws; `None` if nothing was sampled.
    pub fn draws(&self) -> Option<&Draws> {
        self.shared_draws().map(Arc::as_ref)
    }

    pub(crate) fn shared_draws(&self) -> Option<&Arc<Draws>> {
        self.posterior.as_ref().map(|posterior| &posterior.draws)
    }

    /// All that a reader should know, each thing once.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// Those that bear on the results, as the overlays' do not.
    pub(crate) fn own_warnings(&self) -> &[Warning] {
        &self.warnings[..self.warnings.len() - self.overlays.warnings.len()]
    }

    /// The analyses whose results make up its tables.
    pub(crate) fn parts(&self) -> Vec<&Self> {
        vec![self]
    }

    /// Whether its parts have a [bilateral matrix](Self::bilateral_matrix).
    pub(crate) fn has_bilateral_matrix(&self) -> bool {
        let asked = &self.settings.results;
        let pairs =
            |spec: &Spec| spec.outcomes() * spec.studies().len() * (spec.studies().len().max(1) - 1) / 2;
        let parts = self.parts();
        let posteriors = || parts.iter().filter_map(|part| part.posterior.as_ref());
        match asked.bilateral_all || !asked.bilateral.is_empty() {
            true => {
                posteriors().any(|posterior| posterior.bilateral.iter().any(|pair| pair.results.is_some()))
            }
            false => {
                posteriors().any(|posterior| !posterior.equivalence.is_empty())
                    && (1..=MAX_UNASKED_PAIRS).contains(&parts.iter().map(|part| pairs(&part.spec)).sum())
            }
        }
    }

    /// The bilateral degrees that were asked for, or else those of every pair, computed when they are first wanted.
    pub(crate) fn bilateral_matrix(&self) -> Result<&[Degree]> {
        match &self.posterior {
            Some(posterior) if posterior.bilateral.is_empty() => {
                let compute = || equivalence::all_pairs(&posterior.draws, &self.settings.results);
                cached(&self.all_pairs, compute).map(Vec::as_slice)
            }
            Some(posterior) => Ok(&posterior.bilateral),
            None => Ok(&[]),
        }
    }

    /// They are read from the draws when they are first wanted, as most analyses are never plotted.
    pub(crate) fn plots(&self) -> Result<&Plots> {
        cached(&self.plots, || {
            let (posterior, settings) = (self.posterior.as_ref(), &self.settings);
            Ok(Plots {
                centre: Centre::new(posterior, &self.estimates, settings.results.level)?,
                runs: self.draws().map(|draws| Runs::new(draws, settings, &self.overlays)).transpose()?,
            })
        })
    }
}

impl fmt::Debug for Analysis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Analysis").field("warnings", &self.warnings).finish_non_exhaustive()
    }
}
