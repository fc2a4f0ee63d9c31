//! Maximum likelihood, REML and the method of moments.

use mvrem::{Estimate, Estimator, Family, Spec, WarningKind};

use super::warnings::Warnings;
use crate::choices::Choice;
use crate::failure::{Failure, Result};

impl Choice for Estimator {
    const NAMES: &[(&str, Self)] =
        &[("ml", Self::MaximumLikelihood), ("reml", Self::Reml), ("moments", Self::Moments)];
}

/// The estimates that are defined for these data. It fails only if none is.
pub fn estimates(spec: &Spec, warnings: &mut Warnings) -> Result<Vec<Estimate>> {
    let results: Vec<_> =
        Estimator::NAMES.iter().map(|&(name, estimator)| (name, spec.estimate(estimator))).collect();
    if let [(_, Err(first)), ..] = &results[..]
        && results.iter().all(|(_, result)| result.is_err())
    {
        return Err(first.clone().into());
    }
    if spec.family() != Family::Normal {
        warnings.add(["the frequentist estimates are those of the normal family."]);
    }
    let mut estimates = Vec::new();
    for (name, result) in results {
        estimates.extend(
            warnings.unless_refused(&format!("{name} estimate"), result.map_err(Failure::from)).inspect(
                |estimate| {
                    warnings.add(estimate.warnings().iter().map(|warning| match warning.kind() {
                        WarningKind::InputNotUsed => warning.to_string(),
                        _ => format!("{name}: {warning}"),
                    }));
                },
            ),
        );
    }
    Ok(estimates)
}
