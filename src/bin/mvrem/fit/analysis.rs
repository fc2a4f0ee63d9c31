//! A finished analysis, which text, JSON and HTML all render.

use mvrem::{Draws, Estimate, Spec};

use super::flags::Flags;
use super::frequentist;
use super::posterior::Posterior;
use super::warnings::Warnings;
use crate::choices::Choice;
use crate::failure::Result;
use crate::input::{self, Reading};
use crate::rounding::USUAL_DIGITS;
use crate::terminal;

pub struct Analysis<'a> {
    pub flags: &'a Flags,
    /// How the file was understood.
    pub reading: Reading,
    /// The studies as they were read, and the model.
    pub spec: Spec,
    /// `None` if only frequentist estimates were asked for.
    pub posterior: Option<Posterior>,
    pub estimates: Vec<Estimate>,
    /// About the input, the model, the run, and results that were refused.
    pub warnings: Warnings,
}

impl<'a> Analysis<'a> {
    pub fn new(flags: &'a Flags) -> Result<Self> {
        let (mut spec, reading) = input::read(&flags.file, &flags.input)?;
        flags.model.apply(&mut spec)?;
        let mut warnings = Warnings::default();
        warnings.add(reading.warnings());
        let mut analysis = Self { flags, reading, spec, posterior: None, estimates: Vec::new(), warnings };
        // A row that was left out may be why the rest is refused.
        analysis.compute().inspect_err(|_| analysis.warn())?;
        Ok(analysis)
    }

    fn compute(&mut self) -> Result<()> {
        let Self { flags, spec, warnings, .. } = self;
        if flags.results.frequentist_only {
            self.estimates = frequentist::estimates(spec, warnings)?;
            return Ok(());
        }
        self.posterior = Some(Posterior::new(spec, flags, warnings)?);
        if flags.results.frequentist {
            let estimates = frequentist::estimates(spec, warnings);
            self.estimates = warnings.unless_refused("frequentist estimates", estimates).unwrap_or_default();
        }
        Ok(())
    }

    /// Writes the warnings to standard error.
    pub fn warn(&self) {
        self.warnings.messages().iter().for_each(|warning| terminal::warn(warning));
    }

    /// The significant digits to which uncertainties are shown.
    pub fn digits(&self) -> u32 {
        self.flags.sampling.digits.unwrap_or(USUAL_DIGITS)
    }

    /// The name and the unit of each outcome.
    pub fn outcomes(&self) -> Vec<(&str, &str)> {
        let outcome = |j| Some((self.spec.outcome_name(j).ok()?, self.spec.outcome_unit(j).ok()?));
        (0..self.spec.outcomes()).filter_map(outcome).collect()
    }

    /// The input, the model and the run in words, as pairs of a topic and a statement.
    pub fn describe(&self) -> Vec<(&'static str, String)> {
        let (studies, model) = (self.spec.studies(), &self.flags.model);
        let excluded = studies.iter().filter(|study| !study.is_included()).count();
        let mut lines = vec![(
            "Input",
            format!(
                "{}: {}{}, {}",
                self.reading.file,
                count(studies.len(), "study", "studies"),
                if excluded > 0 { format!(" ({excluded} excluded)") } else { String::new() },
                count(self.spec.outcomes(), "outcome", "outcomes")
            ),
        )];
        lines.extend(self.reading.describe());
        if let Some(Posterior { draws, is_stable, .. }) = &self.posterior {
            let is_normal = self.spec.family() == mvrem::Family::Normal;
            let scale = if is_normal {
                String::new()
            } else {
                format!(", {} matrices", model.scale_convention.name())
            };
            lines
                .push(("Model", format!("{}, {} prior{scale}", model.family.describe(), model.prior.name())));
            lines.push(("Run", describe_run(draws)));
            lines.extend(is_stable.map(|is_stable| {
                let verdict = if is_stable { "stable" } else { "not stable" };
                let digits = count(self.digits() as usize, "significant digit", "significant digits");
                ("Digits", format!("the consensus is {verdict} to {digits} of its uncertainty"))
            }));
        }
        lines
    }
}

fn describe_run(draws: &Draws) -> String {
    let options = draws.options();
    let mut parts = vec![
        format!("{} sampler", options.sampler().name()),
        format!(
            "{} of {}",
            count(draws.chains(), "chain", "chains"),
            count(draws.draws_per_chain(), "draw", "draws")
        ),
    ];
    parts.extend(options.warmup().map(|iterations| format!("warm-up {iterations}")));
    parts.extend((options.thin() > 1).then(|| format!("thinned by {}", options.thin())));
    parts.push(format!("seed {}", options.seed()));
    parts.extend(draws.acceptance_rate().map(|rate| format!("{:.0} % accepted", 100.0 * rate)));
    format!("{}; mvrem {}", parts.join(", "), env!("CARGO_PKG_VERSION"))
}

fn count(number: usize, one: &str, several: &str) -> String {
    format!("{number} {}", if number == 1 { one } else { several })
}
