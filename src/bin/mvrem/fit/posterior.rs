//! The draws, and all that the flags ask to be computed from them.

use std::ops::ControlFlow;

use mvrem::{Draws, ErrorKind, JointSummary, Model, Options, Spec, Variable};

use super::equivalence::{self, Degree};
use super::figures::Figures;
use super::flags::{Flags, ResultFlags};
use super::parallel;
use super::vector::{Regions, Vector};
use super::warnings::Warnings;
use crate::failure::{Failure, Result, refuse};
use crate::terminal;

/// A result that was not asked for, or was refused with a warning, is `None` or empty.
pub struct Posterior {
    pub draws: Draws,
    /// Whether the digits that were asked for are stable.
    pub is_stable: Option<bool>,
    /// μ, Ψ, τ and ρ, in the library's order.
    pub variables: Vec<(Variable, Figures)>,
    pub consensus: Option<Vector>,
    pub prediction: Option<Vector>,
    /// The coefficients of μ, and the result.
    pub combinations: Vec<(Vec<f64>, Figures)>,
    /// One for each study, like `leave_one_out` and `true_values`.
    pub equivalence: Vec<Degree>,
    pub leave_one_out: Vec<Degree>,
    pub bilateral: Vec<Degree>,
    pub true_values: Vec<Option<Vector>>,
}

impl Posterior {
    pub fn new(spec: &Spec, flags: &Flags, warnings: &mut Warnings) -> Result<Self> {
        let (asked, level) = (&flags.results, flags.results.level);
        let pairs = equivalence::pairs(spec, asked)?;
        if let Some(wrong) = asked.combination.iter().find(|terms| terms.0.len() != spec.outcomes()) {
            refuse!(
                "--combination gives {} coefficients for {} outcomes. Give one for each.",
                wrong.0.len(),
                spec.outcomes()
            );
        }
        let draws = sample(spec, flags)?;
        let summaries = draws.summaries()?;
        warnings.add(draws.warnings()?);
        let variables =
            parallel::map("Summaries", &summaries, draws.options().threads(), |(variable, summary)| {
                Ok((*variable, Figures::new(summary, asked)?))
            });
        let mut combinations = Vec::new();
        for terms in &asked.combination {
            let figures = draws
                .linear_combination(&terms.0)
                .map_err(Failure::from)
                .and_then(|summary| Figures::new(&summary, asked));
            combinations.extend(
                warnings.unless_refused("combination", figures).map(|figures| (terms.0.clone(), figures)),
            );
        }
        Ok(Self {
            is_stable: flags
                .sampling
                .digits
                .map(|digits| draws.is_stable(digits as usize, level))
                .transpose()?,
            variables: variables.into_iter().collect::<Result<_>>()?,
            consensus: with_regions("consensus", draws.consensus(), asked, warnings),
            prediction: asked
                .prediction
                .then(|| with_regions("prediction", draws.prediction(), asked, warnings))
                .flatten(),
            combinations,
            equivalence: if asked.no_equivalence {
                Vec::new()
            } else {
                equivalence::unilateral(&draws, level, warnings)
            },
            leave_one_out: if asked.leave_one_out {
                equivalence::leave_one_out(&draws, level, warnings)?
            } else {
                Vec::new()
            },
            bilateral: equivalence::bilateral(&draws, &pairs, level, warnings),
            true_values: if asked.true_values { true_values(&draws, asked, warnings) } else { Vec::new() },
            draws,
        })
    }
}

fn sample(spec: &Spec, flags: &Flags) -> Result<Draws> {
    let model = Model::new(spec).map_err(|error| match error.kind() {
        ErrorKind::NoPosterior => Failure::Refused(format!(
            "{error} --frequentist-only gives maximum likelihood, REML and moment estimates, which need no posterior."
        )),
        _ => error.into(),
    })?;
    let sampling = &flags.sampling;
    Ok(with_progress("Sampling", &sampling.options()?, |options| match sampling.digits {
        Some(digits) => {
            model.sample_until_stable(options, digits as usize, flags.results.level, sampling.max_draws)
        }
        None => model.sample(options),
    })?)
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

fn with_regions(
    what: &str,
    joint: mvrem::Result<JointSummary>,
    flags: &ResultFlags,
    warnings: &mut Warnings,
) -> Option<Vector> {
    let joint = warnings.unless_refused(what, joint.map_err(Failure::from))?;
    let vector = warnings.unless_refused(what, Vector::new(&joint, flags))?;
    warnings.add(&vector.warnings);
    let regions = warnings
        .unless_refused(&format!("coverage regions for the {what}"), Regions::new(&joint, flags.level));
    Some(Vector { regions, ..vector })
}

fn true_values(draws: &Draws, flags: &ResultFlags, warnings: &mut Warnings) -> Vec<Option<Vector>> {
    let studies: Vec<usize> = (0..draws.model().spec().studies().len()).collect();
    let job = |&study: &usize| Vector::new(&draws.true_value(study)?, flags);
    let results = parallel::map("True values", &studies, draws.options().threads(), job);
    let keep = |result: Result<Vector>| {
        warnings.unless_refused("true value", result).inspect(|vector| warnings.add(&vector.warnings))
    };
    results.into_iter().map(keep).collect()
}
