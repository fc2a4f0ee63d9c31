//! Oᵢ, the part of a study's covariance Uᵢ that is its own. Its degrees of freedom speak of that part alone, since what it
//! shares is one number for all who share it.
//!
//! | the study | Oᵢ |
//! |---|---|
//! | is uncorrelated | Uᵢ |
//! | shares sources | Uᵢ less those |
//! | is in a block with correlations | c Uᵢ, where c is the least eigenvalue of B^−½ U B^−½ and B = blockdiag(Uᵢ) |

use std::collections::{BTreeMap, BTreeSet};

use nalgebra::DMatrix;

use super::groups::{Links, cells};
use super::sources::{least_share, less_sources};
use crate::error::{Result, refuse};
use crate::model::spec::{Cell, Spec};
use crate::model::study::enumerate;
use crate::numeric::symmetric::{Definiteness, SINGULAR, eigenspace};
use crate::progress;

/// Oᵢ in the user's units, for the studies in which it is not Uᵢ.
#[derive(Debug)]
pub struct OwnParts(BTreeMap<usize, DMatrix<f64>>);

impl OwnParts {
    /// Refuses an indefinite Oᵢ. The spec's groups must have passed [`Links::new`].
    pub fn new(spec: &Spec) -> Result<Self> {
        let (p, mut parts) = (spec.outcomes(), less_sources(spec)?);
        let whole = |study: usize| DMatrix::from_row_slice(p, p, spec.studies()[study].covariance());
        for (&study, part) in &mut parts {
            require_possible(spec, study, part)?;
            part.set_diagonal(&part.diagonal().map(|variance| variance.max(0.0)));
        }
        for (studies, share) in spec.own_shares()? {
            parts.extend(studies.into_iter().map(|study| (study, whole(study) * share)));
        }
        Ok(Self(parts))
    }

    /// The entry of blockdiag(Oᵢ) for two reported values.
    pub fn covariance(&self, spec: &Spec, a: Cell, b: Cell) -> f64 {
        match self.0.get(&a.study) {
            _ if a.study != b.study => 0.0,
            Some(part) => part[(a.outcome, b.outcome)],
            None => spec.error_covariance(a, b),
        }
    }
}

impl Spec {
    /// The studies and the c of each block that has correlations, and degrees of freedom in use.
    pub(crate) fn own_shares(&self) -> Result<Vec<(Vec<usize>, f64)>> {
        let correlated: BTreeSet<usize> =
            self.correlations().filter(|&(_, r)| r != 0.0).map(|([a, _], _)| a.study).collect();
        if correlated.is_empty() || !self.use_dof() {
            return Ok(Vec::new());
        }
        let needs_share = |block: &&[usize]| {
            block.iter().any(|study| correlated.contains(study))
                && block.iter().any(|&study| self.studies()[study].dof().is_some())
        };
        let blocks = Links::of_errors(self)?;
        blocks
            .groups()
            .filter(needs_share)
            .map(|block| Ok((block.to_vec(), own_share(self, block)?)))
            .collect()
    }
}

/// c, the largest multiple of B that U holds. B may be singular.
fn own_share(spec: &Spec, block: &[usize]) -> Result<f64> {
    let variance = |cell: Cell| spec.studies()[cell.study].variance(cell.outcome);
    let cells: Vec<Cell> = cells(spec, block.iter().copied()).filter(|&cell| variance(cell) > 0.0).collect();
    if cells.is_empty() {
        return Ok(1.0);
    }
    progress::work(20 * cells.len().pow(3))?;
    let correlation = DMatrix::from_fn(cells.len(), cells.len(), |a, b| {
        spec.error_covariance(cells[a], cells[b]) / variance(cells[a]).sqrt() / variance(cells[b]).sqrt()
    });
    let within =
        correlation.map_with_location(|a, b, r| if cells[a].study == cells[b].study { r } else { 0.0 });
    let (vectors, values) = eigenspace(within, |value| value > SINGULAR);
    let whitener = vectors.map_with_location(|_, k, entry| entry / values[k].sqrt());
    let least = whitener.tr_mul(&(correlation * &whitener)).symmetric_eigenvalues().min();
    Ok(if least > SINGULAR { least.min(1.0) } else { 0.0 })
}

/// Refuses a study whose shared sources leave it an indefinite `part`.
fn require_possible(spec: &Spec, study: usize, part: &DMatrix<f64>) -> Result<()> {
    let report = &spec.studies()[study];
    if least_share(spec, study, part) < -SINGULAR && report.definiteness() != Definiteness::Indefinite {
        let used = spec.sources().filter(|(_, shares)| shares.clone().any(|(cell, _)| cell.study == study));
        refuse!(
            InvalidData,
            "study {:?}: a source is one error for all its outcomes, and its parts from {} contradict the correlation \
             that it states between them. Correct that correlation, or give each outcome's source a name of its own.",
            report.label(),
            enumerate(&used.map(|(name, _)| format!("{name:?}")).collect::<Vec<_>>())
        );
    }
    Ok(())
}
