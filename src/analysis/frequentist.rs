//! Maximum likelihood, REML and the method of moments.

use super::warnings::Warnings;
use crate::error::{Result, WarningKind};
use crate::reference::of_estimate;
use crate::{Estimate, Estimator, Spec};

const ESTIMATORS: [Estimator; 3] = [Estimator::MaximumLikelihood, Estimator::Reml, Estimator::Moments];

/// The estimates that are defined for these data. It fails only if none is.
pub fn estimates(spec: &Spec, warnings: &mut Warnings) -> Result<Vec<Estimate>> {
    let results = ESTIMATORS.map(|estimator| (of_estimate(estimator).name, spec.estimate(estimator)));
    if let [(_, Err(first)), (_, Err(_)), (_, Err(_))] = &results {
        return Err(first.clone());
    }
    let mut estimates = Vec::new();
    for (name, result) in results {
        let Some(estimate) = warnings.unless_refused(&format!("{name} estimate"), result)? else { continue };
        warnings.add(estimate.warnings().iter().map(|warning| match warning.kind() {
            WarningKind::InputNotUsed => warning.clone(),
            _ => warning.at(name),
        }));
        estimates.push(estimate);
    }
    Ok(estimates)
}

/// The classical reference value, if there is one, and then the other estimates if they are wanted.
pub fn beside(
    spec: &Spec,
    reference: Option<&Estimate>,
    all: bool,
    warnings: &mut Warnings,
) -> Result<Vec<Estimate>> {
    let mut others = Vec::new();
    if all {
        let results = estimates(spec, warnings);
        others = warnings.unless_refused("frequentist estimates", results)?.unwrap_or_default();
    }
    others.retain(|other| Some(other.estimator()) != reference.map(Estimate::estimator));
    Ok(reference.cloned().into_iter().chain(others).collect())
}

/// The estimate that stands for the consensus where there is no posterior.
pub fn preferred(estimates: &[Estimate]) -> Option<&Estimate> {
    estimates.iter().find(|estimate| estimate.estimator() == Estimator::Reml).or(estimates.first())
}
