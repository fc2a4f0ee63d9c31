//! The posterior as the reference value.

use std::sync::Arc;

use super::contract::{Kind, Reference, Request};
use crate::error::{Error, ErrorKind, Result, Warning};
use crate::inference::derived::Derived;
use crate::inference::interval::Coverage;
use crate::inference::{Digits, Draws, Method, Summary};
use crate::model::{Model, Spec, Variable};

pub const BAYES: Kind =
    Kind { has_tau: true, can_link: true, ..Kind::new("bayes", "the posterior mean", new) };

fn new(spec: &Spec, request: &Request) -> Result<Box<dyn Reference>> {
    let model = Model::new(spec).map_err(|error| with_classical_advice(spec, error))?;
    let draws = fit(&model, request).map_err(|error| error.after(model.warnings().to_vec()))?;
    Ok(Box::new(Arc::new(draws)))
}

fn fit(model: &Model, request: &Request) -> Result<Draws> {
    let Request { options, method, digits, coverage: Coverage { level, .. }, .. } = *request;
    let digits = digits.map(|(count, max_draws)| Digits::new(count, level, max_draws)).transpose()?;
    // A run for each of thousands of outcomes would take a hundred times as long as their quadrature.
    let needs_no_run = match method {
        Method::Auto => request.is_one_of_many,
        method => method == Method::Quadrature && (request.is_one_of_many || !request.names_sampler),
    };
    if needs_no_run && model.can_integrate() {
        match model.integrate_to(options, digits) {
            Ok(draws) if draws.resolves_all(request.coverage)? => return Ok(draws),
            Err(error) if error.is_fatal() => return Err(error),
            // The fit below chooses between sampling and a refusal.
            _ => {}
        }
    }
    model.fit_to(options, method, digits)
}

/// Of the classical estimators, the weighted mean serves a single study and a link, and REML a singular matrix.
fn with_classical_advice(spec: &Spec, error: Error) -> Error {
    let estimator =
        if spec.included().count() > 1 && spec.linked_to.is_empty() { "reml" } else { "common-effect" };
    match error.kind() {
        ErrorKind::NoPosterior => Error::new(
            ErrorKind::NoPosterior,
            format!("{error} --estimator {estimator} and --frequentist-only need no posterior."),
        ),
        _ => error,
    }
}

impl Reference for Arc<Draws> {
    fn spec(&self) -> &Spec {
        self.model().spec()
    }

    fn derived(&self) -> Result<&Derived> {
        Draws::derived(self)
    }

    fn variables(&self) -> Vec<Variable> {
        self.model().variables()
    }

    fn summary(&self, variable: Variable, coverage: Coverage) -> Result<Option<Summary>> {
        Draws::summary(self, variable)?.reported(coverage).map(Some)
    }

    fn linear_combination(&self, coefficients: &[f64]) -> Result<Summary> {
        Draws::linear_combination(self, coefficients)
    }

    fn without(&self, study: usize, request: &Request) -> Result<Box<dyn Reference>> {
        Ok(Box::new(Arc::new(self.without_laboratory(study, request.options, request.method)?)))
    }

    fn warnings(&self, coverage: Coverage) -> Result<Vec<Warning>> {
        Ok([Draws::warnings(self)?, &self.level_warnings(coverage.level, coverage.interval)?].concat())
    }

    fn draws(&self) -> Option<&Arc<Draws>> {
        Some(self)
    }
}
