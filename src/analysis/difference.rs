//! The numbers of one degree of equivalence.

use super::figures::{Noisy, no_standard_uncertainty};
use crate::Equivalence;
use crate::error::Warning;
use crate::numeric::memory::lasting;

/// Each vector has an entry for every outcome.
#[derive(Clone, Debug)]
pub struct Difference {
    /// D; NaN for an outcome that was not reported.
    pub estimate: Vec<Noisy>,
    /// u(D); `None` where it does not exist.
    pub standard: Vec<Option<Noisy>>,
    /// U(D); NaN where there is none.
    pub expanded: Vec<Noisy>,
    /// p × p
    pub covariance: Option<Vec<f64>>,
    /// The probability of a larger difference, in all outcomes together.
    pub p_value: Option<Noisy>,
    pub warnings: Vec<Warning>,
}

impl Difference {
    /// `expand` is k, if U is to be k u.
    pub fn new(result: &Equivalence, expand: Option<f64>) -> Self {
        let noisy = |(&value, &error): (&f64, &f64)| Noisy { value, error };
        let standard = result.standard_uncertainty().iter().zip(result.mcse_standard_uncertainty());
        let difference = Self {
            estimate: lasting(result.estimate().iter().zip(result.mcse_estimate()).map(noisy)),
            standard: lasting(standard.map(|(u, &error)| u.map(|value| Noisy { value, error }))),
            expanded: lasting(
                result.expanded_uncertainty().iter().zip(result.mcse_expanded_uncertainty()).map(noisy),
            ),
            covariance: result.covariance().ok().map(|matrix| lasting(matrix.iter().copied())),
            p_value: result.p_value().zip(result.mcse_p_value()).map(|(value, error)| Noisy { value, error }),
            warnings: result.warnings().to_vec(),
        };
        match expand {
            Some(k) => difference.expanded_by(k),
            None => difference,
        }
    }

    fn expanded_by(mut self, k: f64) -> Self {
        let none = Noisy { value: f64::NAN, error: f64::NAN };
        self.expanded = lasting(self.standard.iter().map(|u| u.map_or(none, |u| u.times(k))));
        if self.reported().any(|j| self.standard[j].is_none()) {
            self.warnings.push(no_standard_uncertainty());
        }
        self
    }

    /// The outcomes that have a D.
    pub fn reported(&self) -> impl Iterator<Item = usize> {
        (0..self.estimate.len()).filter(|&j| !self.estimate[j].value.is_nan())
    }

    /// En = D / U(D)
    pub fn en(&self, outcome: usize) -> Noisy {
        let (d, expanded) = (self.estimate[outcome], self.expanded[outcome]);
        let value = d.value / expanded.value;
        Noisy { value, error: libm::hypot(d.error, value * expanded.error) / expanded.value }
    }

    /// Whether |D| > U(D).
    pub fn is_out(&self, outcome: usize) -> bool {
        self.estimate[outcome].value.abs() > self.expanded[outcome].value
    }
}
