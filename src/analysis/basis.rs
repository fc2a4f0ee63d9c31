//! What all results are derived from: the posterior, or a classical estimate.

use std::sync::Arc;

use super::warnings::{Warnings, is_fatal};
use crate::error::{Error, ErrorKind, Result, Warning, WarningKind, refuse};
use crate::inference::derived::Derived;
use crate::settings::{Choice, Results, Settings};
use crate::{
    Draws, Effects, EquivalenceLaw, Estimate, Estimator, Family, Method, Model, Options, Spec, Summary,
};

/// The settings that bear on the posterior alone, and leave the data's model as it is.
const OF_THE_POSTERIOR: [&str; 5] = ["prior", "tau-scale", "lkj", "sampler", "method"];

pub enum Basis {
    Posterior(Arc<Draws>),
    Classical(Box<Estimate>),
}

impl Basis {
    pub fn new(spec: &Spec, settings: &Settings, options: &Options, warnings: &mut Warnings) -> Result<Self> {
        let Some(estimator) = settings.results.estimator else {
            let model = Model::new(spec).map_err(|error| with_classical_advice(spec, error))?;
            warnings.add(model.warnings());
            return posterior(&model, settings, options).map(|draws| Self::Posterior(Arc::new(draws)));
        };
        require_classical(spec, estimator)?;
        warnings.add(OF_THE_POSTERIOR.iter().filter(|name| settings.is_given(name)).map(|name| {
            let message =
                format!("--{name} plays no role, as --estimator {} has no posterior.", estimator.name());
            Warning::new(WarningKind::InputNotUsed, message)
        }));
        Ok(Self::Classical(Box::new(spec.estimate(estimator)?)))
    }

    /// The same without the laboratory of a study, by the same method and with as many draws.
    pub fn without(&self, study: usize, settings: &Settings, options: &Options) -> Result<Self> {
        match self {
            Self::Posterior(draws) => {
                let model = draws.model().leave_one_out(study)?;
                let others = match draws.method() {
                    Method::Quadrature => integrate_or_fit(&model, settings.method(), options),
                    _ => model.fit(options, Method::Sampling),
                };
                others.map(|draws| Self::Posterior(Arc::new(draws)))
            }
            Self::Classical(estimate) => {
                let mut spec = self.spec().try_clone()?;
                for same in self.spec().studies_of_laboratory(study) {
                    spec.set_included(same, false)?;
                }
                let place = format!("study {:?} cannot be left out", spec.study(study)?.label());
                let others = spec.estimate(estimate.estimator()).map_err(|error| error.at(place))?;
                Ok(Self::Classical(Box::new(others)))
            }
        }
    }

    pub fn model(&self) -> &Model {
        match self {
            Self::Posterior(draws) => draws.model(),
            Self::Classical(estimate) => estimate.model(),
        }
    }

    pub fn spec(&self) -> &Spec {
        self.model().spec()
    }

    pub fn derived(&self) -> Result<&Derived> {
        match self {
            Self::Posterior(draws) => draws.derived(),
            Self::Classical(estimate) => estimate.derived(),
        }
    }

    /// Σ cⱼ μⱼ, with the diagnostics of the draws if there are any.
    pub fn linear_combination(&self, coefficients: &[f64]) -> Result<Summary> {
        match self {
            Self::Posterior(draws) => draws.linear_combination(coefficients),
            Self::Classical(estimate) => estimate.derived()?.linear_combination(coefficients),
        }
    }

    pub fn draws(&self) -> Option<&Arc<Draws>> {
        match self {
            Self::Posterior(draws) => Some(draws),
            Self::Classical(_) => None,
        }
    }

    pub fn estimate(&self) -> Option<&Estimate> {
        match self {
            Self::Posterior(_) => None,
            Self::Classical(estimate) => Some(estimate),
        }
    }

    /// About the model, the run or the optimiser, and the level that is asked for.
    pub fn warnings(&self, asked: &Results) -> Result<Vec<Warning>> {
        Ok(match self {
            Self::Posterior(draws) => {
                [draws.warnings()?, &draws.level_warnings(asked.level, asked.interval_kind()?)?].concat()
            }
            Self::Classical(estimate) => estimate.warnings().to_vec(),
        })
    }
}

fn posterior(model: &Model, settings: &Settings, options: &Options) -> Result<Draws> {
    let (method, sampling, level) = (settings.method(), &settings.sampling, settings.results.level);
    // A run for each of thousands of outcomes would take a hundred times as long as their quadrature.
    if settings.model.separately && method != Method::Sampling {
        let draws = integrate_or_fit(model, method, options)?;
        if sampling.digits.map_or(Ok(true), |digits| draws.is_stable(digits as usize, level))? {
            return Ok(draws);
        }
    }
    match sampling.digits {
        Some(digits) => model.fit_until_stable(options, method, digits as usize, level, sampling.max_draws),
        None => model.fit(options, method),
    }
}

/// Quadrature without a run. Where that fails, `method` decides between sampling, with a warning, and a refusal.
fn integrate_or_fit(model: &Model, method: Method, options: &Options) -> Result<Draws> {
    match model.integrate(options) {
        Err(error) if method == Method::Auto && !is_fatal(&error) => model.fit(options, method),
        result => result,
    }
}

/// Of the classical estimators, the weighted mean serves a single study, and REML a singular matrix.
fn with_classical_advice(spec: &Spec, error: Error) -> Error {
    let estimator = if spec.included().count() > 1 { Estimator::Reml } else { Estimator::CommonEffect };
    match error.kind() {
        ErrorKind::NoPosterior => Error::new(
            ErrorKind::NoPosterior,
            format!("{error} --estimator {} and --frequentist-only need no posterior.", estimator.name()),
        ),
        _ => error,
    }
}

/// Refuses the parts of a model that a classical reference value would silently ignore.
fn require_classical(spec: &Spec, estimator: Estimator) -> Result<()> {
    let parts = [
        (spec.family() != Family::Normal, format!("--family {}", spec.family().as_settings().0)),
        (spec.effects() != Effects::Normal, format!("--effects {}", spec.effects().as_settings().0)),
        (spec.preset().is_some(), "--preset".to_owned()),
        (spec.use_dof(), "--use-dof".to_owned()),
        (
            spec.chosen_equivalence_law() == Some(EquivalenceLaw::Predictive),
            "--equivalence predictive".to_owned(),
        ),
    ];
    if let Some((_, part)) = parts.iter().find(|(is_there, _)| *is_there) {
        refuse!(
            Unsupported,
            "--estimator {} cannot take {part}: it has normal effects, known uncertainties and residual degrees of \
             equivalence. Leave that out, or choose --estimator bayes.",
            estimator.name()
        );
    }
    Ok(())
}
