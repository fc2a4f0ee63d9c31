//! A study's covariance matrix from its uncertainties and correlations.

use crate::error::{Result, refuse};
use crate::limits::MAX_OUTCOMES;
use crate::numeric::symmetric::lower_by_columns;

/// The p × p matrix (uᵢ uⱼ) rᵢⱼ, with the very bits that are built from a table of the same numbers.
///
/// `r` is the p × p correlation matrix, or its p (p − 1) / 2 entries r₁₂, r₁₃, …, r₂₃, … above the diagonal. An outcome
/// that was not reported has NaN in `u`; its correlations are ignored, and its row and column are 0.
pub fn covariance(u: &[f64], r: &[f64]) -> Result<Vec<f64>> {
    let p = u.len();
    if p > MAX_OUTCOMES {
        refuse!(
            LimitExceeded,
            "there are {p} uncertainties. Give at most {MAX_OUTCOMES}, one for each outcome."
        );
    }
    let (is_whole, pairs) = (r.len() == p * p, p * p.saturating_sub(1) / 2);
    if !is_whole && r.len() != pairs {
        refuse!(
            InvalidArgument,
            "there are {} correlations for {p} uncertainties. Give the {p} x {p} matrix, or the {pairs} above its diagonal.",
            r.len()
        );
    }
    if let Some(j) = u.iter().position(|u| *u < 0.0 || u.is_infinite()) {
        refuse!(InvalidData, "uncertainty {} is {}. Give a finite number that is not negative.", j + 1, u[j]);
    }
    let (mut matrix, mut above) = (vec![0.0; p * p], r.iter());
    for (i, j) in lower_by_columns(p) {
        let (one, other) = match is_whole {
            true => (r[j * p + i], r[i * p + j]),
            false if i == j => (1.0, 1.0),
            false => above.next().map_or((f64::NAN, f64::NAN), |&r| (r, r)),
        };
        if u[i].is_nan() || u[j].is_nan() {
            continue;
        }
        let is_correlation = if i == j { (one - 1.0).abs() <= 1e-12 } else { one.abs() <= 1.0 };
        if !is_correlation || other.is_nan() || (one - other).abs() > 1e-12 {
            refuse!(
                InvalidData,
                "correlation [{},{}] is {one}. Give numbers from -1 to 1, in a symmetric matrix with 1 on its diagonal.",
                j + 1,
                i + 1
            );
        }
        matrix[i * p + j] = (u[i] * u[j]) * if i == j { 1.0 } else { one };
        matrix[j * p + i] = matrix[i * p + j];
    }
    Ok(matrix)
}
