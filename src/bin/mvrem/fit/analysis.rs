//! A finished analysis, which text, JSON and HTML all render.

use std::ops::ControlFlow;

use mvrem::{Draws, Model, Options, Spec, Variable};

use super::flags::Flags;
use super::variables::Figures;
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
    /// About the input, the model, the run, and results that were refused.
    pub warnings: Vec<String>,
}

/// The draws and what was computed from them.
pub struct Posterior {
    pub draws: Draws,
    /// μ, Ψ, τ and ρ, in the library's order.
    pub variables: Vec<(Variable, Figures)>,
}

impl<'a> Analysis<'a> {
    pub fn new(flags: &'a Flags) -> Result<Self> {
        let (mut spec, reading) = input::read(&flags.file, &flags.input)?;
        flags.model.apply(&mut spec)?;
        let mut analysis = Self { flags, warnings: reading.warnings(), reading, spec, posterior: None };
        // A row that was left out may be why the rest is refused.
        analysis
            .compute()
            .inspect_err(|_| analysis.warnings.iter().for_each(|warning| terminal::warn(warning)))?;
        Ok(analysis)
    }

    fn compute(&mut self) -> Result<()> {
        let model = Model::new(&self.spec)?;
        let draws =
            with_progress("Sampling", &self.flags.sampling.options()?, |options| model.sample(options))?;
        let figures = |(variable, summary)| Ok((variable, Figures::new(&summary, &self.flags.results)?));
        let variables = draws.summaries()?.into_iter().map(figures).collect::<Result<_>>()?;
        self.warnings.extend(draws.warnings()?.iter().map(ToString::to_string));
        self.posterior = Some(Posterior { draws, variables });
        Ok(())
    }

    /// The significant digits to which uncertainties are shown.
    pub fn digits(&self) -> u32 {
        USUAL_DIGITS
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
        if let Some(Posterior { draws, .. }) = &self.posterior {
            let is_normal = self.spec.family() == mvrem::Family::Normal;
            let scale = if is_normal {
                String::new()
            } else {
                format!(", {} matrices", model.scale_convention.name())
            };
            lines
                .push(("Model", format!("{}, {} prior{scale}", model.family.describe(), model.prior.name())));
            lines.push(("Run", describe_run(draws)));
        }
        lines
    }
}

impl Posterior {
    pub fn figures(&self, variable: Variable) -> Option<&Figures> {
        self.variables.iter().find(|(known, _)| *known == variable).map(|(_, figures)| figures)
    }
}

/// Runs a call that samples, with a progress bar.
pub fn with_progress<T>(label: &'static str, options: &Options, call: impl FnOnce(&Options) -> T) -> T {
    const STEPS: u64 = 1_000;
    let (bar, mut options) = (terminal::progress_bar(label, STEPS), options.clone());
    if !bar.is_hidden() {
        options.set_progress(move |share| {
            bar.set_position((share * STEPS as f64) as u64);
            ControlFlow::Continue(())
        });
    }
    call(&options)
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
