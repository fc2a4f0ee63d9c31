//! The draws, and all that the settings ask to be computed from them.

use std::sync::Arc;

use super::equivalence::{self, Degree};
use super::figures::{Figures, no_standard_uncertainty};
use super::progress::{Progress, RESULT};
use super::vector::{Regions, Vector, expanded};
use super::warnings::Warnings;
use crate::error::{Error, ErrorKind, Result, refuse};
use crate::settings::{Results, Settings};
use crate::{Draws, JointSummary, Model, Spec, Variable};

/// A result that was not asked for, or was refused with a warning, is `None` or empty.
pub struct Fit {
    pub draws: Option<Arc<Draws>>,
    /// `None` if nothing was sampled.
    pub run: Option<RunSize>,
    /// Whether the digits that were asked for are stable.
    pub is_stable: Option<bool>,
    /// μ, Ψ, τ and ρ, in the model's order.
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

#[derive(Clone, Copy)]
pub struct RunSize {
    pub chains: usize,
    /// Of each chain.
    pub draws: usize,
    pub acceptance_rate: Option<f64>,
}

impl Fit {
    /// How much work [`new`](Self::new) reports.
    pub fn work(spec: &Spec, settings: &Settings) -> f64 {
        let (asked, n, p) = (&settings.results, spec.studies().len(), spec.outcomes());
        let pairs = equivalence::pairs(spec, settings).map_or(0, |pairs| pairs.len());
        let studies = n * (usize::from(!asked.no_equivalence) + usize::from(asked.true_values));
        let runs = 1 + n * usize::from(asked.leave_one_out);
        runs as f64 + RESULT * (p + pairs + studies) as f64
    }

    pub fn new(
        spec: &Spec,
        settings: &Settings,
        warnings: &mut Warnings,
        progress: &mut Progress,
    ) -> Result<Self> {
        let (asked, level, p) = (&settings.results, settings.results.level, spec.outcomes());
        let pairs = equivalence::pairs(spec, settings)?;
        if let Some(wrong) = asked.combinations.iter().find(|terms| terms.len() != p) {
            refuse!(
                InvalidArgument,
                "--combination gives {} coefficients for {p} outcomes. Give one for each.",
                wrong.len()
            );
        }
        let draws = sample(spec, settings, warnings, progress)?;
        let summaries = draws.summaries()?;
        warnings.add(draws.warnings()?);
        let each = RESULT * p as f64 / summaries.len() as f64;
        let variables = progress.map(&summaries, (each, 0), |(variable, summary)| {
            Ok((*variable, Figures::new(summary, asked)?))
        })?;
        let mut combinations = Vec::new();
        for terms in &asked.combinations {
            let figures = draws.linear_combination(terms).and_then(|summary| Figures::new(&summary, asked));
            let figures = warnings.unless_refused("combination", figures)?;
            combinations.extend(figures.map(|figures| (terms.clone(), figures)));
            progress.tell()?;
        }
        let digits = settings.sampling.digits;
        Ok(Self {
            is_stable: digits.map(|digits| draws.is_stable(digits as usize, level)).transpose()?,
            variables: variables.into_iter().collect::<Result<_>>()?,
            consensus: with_regions("consensus", draws.consensus(), asked, warnings)?,
            prediction: match asked.prediction {
                true => with_regions("prediction", draws.prediction(), asked, warnings)?,
                false => None,
            },
            combinations,
            equivalence: match asked.no_equivalence {
                true => Vec::new(),
                false => equivalence::unilateral(&draws, asked, warnings, progress)?,
            },
            leave_one_out: match asked.leave_one_out {
                true => equivalence::leave_one_out(&draws, asked, warnings, progress)?,
                false => Vec::new(),
            },
            bilateral: equivalence::bilateral(&draws, &pairs, asked, warnings, progress)?,
            true_values: match asked.true_values {
                true => true_values(&draws, asked, warnings, progress)?,
                false => Vec::new(),
            },
            run: Some(RunSize {
                chains: draws.chains(),
                draws: draws.draws_per_chain(),
                acceptance_rate: draws.acceptance_rate(),
            }),
            draws: Some(Arc::new(draws)),
        })
    }
}

fn sample(
    spec: &Spec,
    settings: &Settings,
    warnings: &mut Warnings,
    progress: &mut Progress,
) -> Result<Draws> {
    let model = Model::new(spec).map_err(|error| match error.kind() {
        ErrorKind::NoPosterior => Error::new(
            ErrorKind::NoPosterior,
            format!("{error} --frequentist-only gives maximum likelihood, REML and moment estimates, which need no posterior."),
        ),
        _ => error,
    })?;
    warnings.add(model.warnings());
    let sampling = &settings.sampling;
    let options = progress.stage(1.0, progress.options());
    match sampling.digits {
        Some(digits) => {
            model.sample_until_stable(&options, digits as usize, settings.results.level, sampling.max_draws)
        }
        None => model.sample(&options),
    }
}

fn with_regions(
    what: &str,
    joint: Result<JointSummary>,
    asked: &Results,
    warnings: &mut Warnings,
) -> Result<Option<Vector>> {
    let both = joint.and_then(|joint| Ok((Vector::new(&joint, asked)?, joint)));
    let Some((vector, joint)) = warnings.unless_refused(what, both)? else { return Ok(None) };
    warnings.add(&vector.warnings);
    let regions = Regions::new(&joint, asked.level);
    let regions = warnings.unless_refused(&format!("coverage regions for the {what}"), regions)?;
    let expanded = expanded(&joint, &vector.outcomes, asked)?;
    warnings
        .add((asked.expand.is_some() && expanded.iter().any(Option::is_none)).then(no_standard_uncertainty));
    Ok(Some(Vector { expanded, regions, ..vector }))
}

fn true_values(
    draws: &Draws,
    asked: &Results,
    warnings: &mut Warnings,
    progress: &mut Progress,
) -> Result<Vec<Option<Vector>>> {
    let spec = draws.model().spec();
    let studies: Vec<usize> = (0..spec.studies().len()).collect();
    let job = |&study: &usize| Vector::new(&draws.true_value(study)?, asked);
    let results = progress.map(&studies, (RESULT, spec.outcomes()), job)?;
    let keep = |result: Result<Vector>| {
        Ok(warnings.unless_refused("true value", result)?.inspect(|vector| warnings.add(&vector.warnings)))
    };
    results.into_iter().map(keep).collect()
}
