//! One study's report, checked for form.

use std::sync::Arc;

use nalgebra::DMatrix;

use super::replicates::Replicates;
use crate::error::{Result, Warning, WarningKind, refuse};
use crate::numeric::memory;
use crate::numeric::symmetric::{Definiteness, definiteness, lower_by_columns};

/// How far a matrix may differ from its transpose, as a share of √(cᵢᵢ cⱼⱼ).
const ROUNDING: f64 = 1e-12;

/// What one laboratory or study reported.
#[derive(Clone, Debug, PartialEq)]
pub struct Study {
    /// Copies share it, as a spec is copied for each laboratory that is left out.
    report: Arc<Report>,
    outcomes: usize,
    /// For each outcome; empty if no value is a mean of replicates.
    pub(super) replicates: Vec<Option<Replicates>>,
    pub(super) included: bool,
    pub(super) dof: Option<f64>,
    /// Whether an outcome has a variance but no value.
    pub(super) unused_variance: bool,
    /// If not, Uᵢ is 0 and means nothing.
    pub(crate) has_uncertainty: bool,
    /// The k of each outcome's stated uncertainty; empty if all are standard ones.
    pub(crate) coverage_factors: Vec<f64>,
}

#[derive(Clone, Debug, PartialEq)]
struct Report {
    label: String,
    /// xᵢ, then Uᵢ
    numbers: Vec<f64>,
}

impl Study {
    pub(super) fn new(label: String, p: usize, x: &[f64], cov: &[f64]) -> Result<Self> {
        if x.len() != p {
            refuse!(
                InvalidArgument,
                "study {label:?}: it has {} values for {p} outcomes. Give one for each, NaN where none was reported.",
                x.len()
            );
        }
        if cov.len() != p * p {
            refuse!(
                InvalidArgument,
                "study {label:?}: its covariance matrix has {} entries. Give all {p} x {p} of them.",
                cov.len()
            );
        }
        if let Some(j) = x.iter().position(|v| v.is_infinite()) {
            refuse!(
                InvalidData,
                "study {label:?}: its value for outcome {} is infinite. Give a finite number, or NaN if it was not reported.",
                j + 1
            );
        }
        if x.iter().all(|v| v.is_nan()) {
            refuse!(InvalidData, "study {label:?}: it reports no outcome. Leave it out.");
        }
        let reported = lower_by_columns(p).filter(|&(i, j)| !x[i].is_nan() && !x[j].is_nan());
        let not_finite =
            |&(i, j): &(usize, usize)| !(cov[i * p + j].is_finite() && cov[j * p + i].is_finite());
        if let Some((i, j)) = reported.clone().find(not_finite) {
            refuse!(
                InvalidData,
                "study {label:?}: entry [{},{}] of its covariance matrix is not finite. Every reported outcome needs \
                 an uncertainty below 1e154, and every reported pair a correlation.",
                i + 1,
                j + 1
            );
        }
        let mut numbers = memory::filled(0.0, p + p * p)?;
        numbers[..p].copy_from_slice(x);
        for (i, j) in reported {
            let (lower, upper) = (cov[i * p + j], cov[j * p + i]);
            if !is_symmetric_at(cov, p, i, j) {
                let (i, j) = (i + 1, j + 1);
                refuse!(
                    InvalidData,
                    "study {label:?}: its covariance matrix is not symmetric: entry [{i},{j}] is {lower:e} and \
                     [{j},{i}] is {upper:e}. Fill both triangles with the same numbers."
                );
            }
            numbers[p + i * p + j] = lower.midpoint(upper);
            numbers[p + j * p + i] = lower.midpoint(upper);
        }
        let unused_variance = (0..p).any(|j| x[j].is_nan() && cov[j * p + j] > 0.0);
        Ok(Self {
            report: Arc::new(Report { label, numbers }),
            outcomes: p,
            replicates: Vec::new(),
            included: true,
            dof: None,
            has_uncertainty: true,
            coverage_factors: Vec::new(),
            unused_variance,
        })
    }

    /// The label that it was given, or else its position counted from 1.
    pub fn label(&self) -> &str {
        &self.report.label
    }

    /// xᵢ, with NaN for an outcome that was not reported.
    pub fn values(&self) -> &[f64] {
        &self.report.numbers[..self.outcomes]
    }

    pub(super) fn values_mut(&mut self) -> Result<&mut [f64]> {
        memory::probe(2 * size_of_val(&self.report.numbers[..]))?;
        Ok(&mut Arc::make_mut(&mut self.report).numbers[..self.outcomes])
    }

    /// Uᵢ, p × p, with zeros in the rows and columns of outcomes that were not reported.
    pub fn covariance(&self) -> &[f64] {
        &self.report.numbers[self.outcomes..]
    }

    /// Whether it counts towards the consensus.
    pub fn is_included(&self) -> bool {
        self.included
    }

    /// The degrees of freedom stated for its uncertainties.
    pub fn dof(&self) -> Option<f64> {
        self.dof
    }

    /// Whether it is included and reported an outcome.
    pub(crate) fn informs(&self, outcome: usize) -> bool {
        self.included && !self.values()[outcome].is_nan()
    }

    /// The outcomes that it reported.
    pub(crate) fn reported(&self) -> Vec<usize> {
        (0..self.outcomes).filter(|&j| !self.values()[j].is_nan()).collect()
    }

    /// The sign of the block of Uᵢ that belongs to the reported outcomes.
    pub(crate) fn definiteness(&self) -> Definiteness {
        if self.outcomes == 1 && self.variance(0) > 0.0 {
            return Definiteness::Positive;
        }
        let (seen, p) = (self.reported(), self.outcomes);
        definiteness(&DMatrix::from_fn(seen.len(), seen.len(), |i, j| {
            self.covariance()[seen[i] * p + seen[j]]
        }))
    }

    /// What it reported of one outcome, if anything.
    pub(super) fn outcome_alone(&self, outcome: usize) -> Result<Option<Self>> {
        let numbers = memory::collect([self.values()[outcome], self.variance(outcome)].into_iter())?;
        let replicates = Vec::from_iter(self.replicates(outcome).map(Some));
        let coverage_factors = self.coverage_factors.get(outcome).copied().into_iter().collect();
        Ok((!numbers[0].is_nan()).then(|| Self {
            report: Arc::new(Report { label: self.label().to_owned(), numbers }),
            outcomes: 1,
            coverage_factors,
            replicates,
            ..*self
        }))
    }

    /// The readings whose mean is its value of an outcome.
    pub(crate) fn replicates(&self, outcome: usize) -> Option<Replicates> {
        *self.replicates.get(outcome)?
    }

    /// The square of an outcome's standard uncertainty.
    pub(crate) fn variance(&self, outcome: usize) -> f64 {
        self.covariance()[outcome * (self.outcomes + 1)]
    }

    /// Refuses a value whose rounding to a double can pass a hundredth of its uncertainty.
    pub(crate) fn require_digits(&self) -> Result<()> {
        for (j, x) in self.values().iter().enumerate() {
            let (spacing, u) = (x.abs().next_up() - x.abs(), self.variance(j).sqrt());
            if u > 0.0 && spacing / 2.0 > u / 100.0 {
                refuse!(
                    Numerical,
                    "study {:?}: near its value {x:e} for outcome {}, doubles lie {spacing:.1e} apart, too coarse for \
                     its uncertainty {u:.1e}. Give the values as differences from a nominal value, or as text in a table.",
                    self.label(),
                    j + 1
                );
            }
        }
        Ok(())
    }

    /// An outcome's standard uncertainty; NaN if it stated none.
    pub(crate) fn uncertainty(&self, outcome: usize) -> f64 {
        if self.has_uncertainty { self.variance(outcome).sqrt() } else { f64::NAN }
    }

    /// Its own expanded uncertainty if it stated one, and else twice the standard one.
    pub(crate) fn expanded_uncertainty(&self, outcome: usize) -> f64 {
        self.coverage_factors.get(outcome).filter(|&&k| k != 1.0).unwrap_or(&2.0) * self.uncertainty(outcome)
    }

    /// The memory that a copy takes beyond its own size.
    pub(super) fn bytes_of_copy(&self) -> usize {
        2 * (size_of_val(&self.replicates[..]) + size_of_val(&self.coverage_factors[..]))
    }
}

/// Whether entries (i, j) and (j, i) of a p × p covariance matrix differ by rounding at most.
pub(super) fn is_symmetric_at(cov: &[f64], p: usize, i: usize, j: usize) -> bool {
    (cov[i * p + j] - cov[j * p + i]).abs()
        <= ROUNDING * cov[i * p + i].abs().sqrt() * cov[j * p + j].abs().sqrt()
}

/// Names studies in a message: `study "A"`, `studies "A" and "B"`, and at most ten of them.
pub(crate) fn name_studies(studies: &[&Study]) -> String {
    const SHOWN: usize = 10;
    // The rows of one laboratory have one label.
    let mut seen = std::collections::HashSet::new();
    let labels: Vec<&str> =
        studies.iter().map(|study| study.label()).filter(|&label| seen.insert(label)).collect();
    let mut names: Vec<String> = labels.iter().take(SHOWN).map(|label| format!("{label:?}")).collect();
    if labels.len() > SHOWN {
        names.push(format!("{} more", labels.len() - SHOWN));
    }
    format!("{} {}", if labels.len() == 1 { "study" } else { "studies" }, enumerate(&names))
}

/// A warning about some studies, which names their laboratory if they have one label.
pub(crate) fn warn_of(studies: &[&Study], kind: WarningKind, message: String) -> Warning {
    match (studies, Warning::new(kind, message)) {
        ([first, rest @ ..], warning) if rest.iter().all(|study| study.label() == first.label()) => {
            warning.of_laboratory(first.label())
        }
        (_, warning) => warning,
    }
}

/// Joins words as in "a, b and c".
pub(crate) fn enumerate(words: &[String]) -> String {
    match words {
        [rest @ .., last] if !rest.is_empty() => format!("{} and {last}", rest.join(", ")),
        _ => words.concat(),
    }
}
