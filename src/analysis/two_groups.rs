//! Warns when the results of an outcome fall in two groups, between which a consensus describes neither.

use super::fit::Fit;
use crate::error::{Result, Warning, WarningKind};
use crate::lists::{Listed, sorted};
use crate::model::data::design::reporters;
use crate::model::study::name_studies;
use crate::numeric::memory;
use crate::{Consistency, Spec};

const LEAST_LABORATORIES: usize = 8;

/// Groups are looked for only where the consistency test gives less.
const SIGNIFICANCE: f64 = 0.01;

pub fn warnings(spec: &Spec, fit: &Fit, consistency: Option<Consistency>) -> Result<Vec<Warning>> {
    let mut warnings = Vec::new();
    if !consistency.and_then(|test| test.p_value()).is_some_and(|p| p < SIGNIFICANCE) {
        return Ok(warnings);
    }
    for j in (0..spec.outcomes()).filter(|&j| fit.laboratories[j] >= LEAST_LABORATORIES) {
        let residuals = residuals(spec, fit, j)?;
        let (n, (lower, share)) = (residuals.len(), best_split(&residuals));
        // Fewer than 0.4 % of normal, t and Cauchy samples pass this bound.
        if share > 0.64 + 0.95 / (n as f64).sqrt() {
            let (side, part) =
                if 2 * lower <= n { ("below", &residuals[..lower]) } else { ("above", &residuals[lower..]) };
            let studies = part.iter().map(|&(study, _)| &spec.studies()[study]).listed();
            let of_outcome =
                (spec.outcomes() > 1).then(|| format!(" of outcome {}", spec.describe_outcome(j)));
            let of_outcome = of_outcome.unwrap_or_default();
            let message = format!(
                "the results{of_outcome} fall in two groups: {} lie well {side} the other {}, and the gap holds {:.0} % of \
                 the sum of squares. One consensus describes neither group. Look for a cause, such as two methods or two items.",
                name_studies(&studies),
                n - part.len(),
                100.0 * share
            );
            warnings.push(Warning::new(WarningKind::TwoGroups, message).of_outcome(spec.outcome_name(j)?));
        }
    }
    Ok(warnings)
}

/// Each included laboratory with its mean distance from the reference value, rising.
fn residuals(spec: &Spec, fit: &Fit, outcome: usize) -> Result<Vec<(usize, f64)>> {
    let mut rows = memory::with_capacity(spec.studies().len())?;
    let residual = |study: usize| spec.studies()[study].values()[outcome] - fit.fitted(spec, study, outcome);
    rows.extend(reporters(spec, outcome).map(|study| (spec.laboratory(study), residual(study))));
    let rows = sorted(&rows, &|&(laboratory, _)| laboratory as f64);
    let mean = |own: &[(usize, f64)]| (own[0].0, own.iter().map(|row| row.1).sum::<f64>() / own.len() as f64);
    Ok(sorted(&rows.chunk_by(|a, b| a.0 == b.0).map(mean).listed(), &|&(_, mean)| mean))
}

/// The size of the lower part, and the share of the sum of squares that lies between the parts.
fn best_split(residuals: &[(usize, f64)]) -> (usize, f64) {
    let (n, least) = (residuals.len(), residuals.len().div_ceil(4).max(3));
    let mean = residuals.iter().map(|row| row.1).sum::<f64>() / n as f64;
    let total: f64 = residuals.iter().map(|row| (row.1 - mean).powi(2)).sum();
    let (mut below, mut best) = (0.0, (0, 0.0));
    for (lower, (_, residual)) in (1..).zip(&residuals[..n - least]) {
        below += residual - mean;
        let share = below * below * n as f64 / (lower as f64 * (n - lower) as f64) / total;
        if lower >= least && share > best.1 {
            best = (lower, share);
        }
    }
    best
}
