//! What a posterior needs of the covariance matrix U.

use nalgebra::DMatrix;

use crate::error::{Result, refuse};
use crate::model::data::Data;
use crate::model::data::groups::{cells, name_group};
use crate::model::spec::{Cell, Spec};
use crate::model::study::name_studies;
use crate::numeric::symmetric::{Definiteness, definiteness};
use crate::progress;

/// Refuses an indefinite Uᵢ, and under an objective prior a singular one.
pub fn require_definite_studies(spec: &Spec) -> Result<()> {
    let (mut singular, mut indefinite) = (Vec::new(), Vec::new());
    for study in spec.studies() {
        progress::work(10 * spec.outcomes().pow(3) + 200)?;
        match study.definiteness() {
            Definiteness::Indefinite => indefinite.push(study),
            // An excluded study is no part of the posterior.
            Definiteness::Singular if study.is_included() => singular.push(study),
            _ => {}
        }
    }
    if !indefinite.is_empty() {
        refuse!(
            InvalidData,
            "{}: the covariance matrix is indefinite, which no covariance can be. Check for a negative variance, a \
             correlation beyond 1 or -1, or correlations that were rounded or contradict each other.",
            name_studies(&indefinite)
        );
    }
    if !singular.is_empty() && !spec.prior().is_proper() {
        refuse!(
            NoPosterior,
            "{}: the covariance matrix is singular, so the posterior is improper. If it comes from replicates, or an \
             uncertainty is zero, add the resolution or Type B uncertainty to its diagonal. Or choose \
             --prior half-cauchy, which takes a singular matrix in the normal family.",
            name_studies(&singular)
        );
    }
    Ok(())
}

/// Refuses a singular U of linked studies under an objective prior, and under any prior a V that is singular for every Ψ.
pub fn require_definite_groups(spec: &Spec, data: &Data) -> Result<()> {
    for group in data.links.groups().filter(|group| group.len() > 1) {
        let included: Vec<usize> =
            group.iter().copied().filter(|&study| spec.studies()[study].is_included()).collect();
        let cells: Vec<Cell> = cells(spec, included.iter().copied()).collect();
        let is_singular = |has_dark: bool| {
            let mut v =
                DMatrix::from_fn(cells.len(), cells.len(), |a, b| data.dispersion(spec, cells[a], cells[b]));
            let effects: Vec<_> =
                cells.iter().map(|cell| (spec.laboratory(cell.study), cell.outcome)).collect();
            let variances = v.diagonal();
            for a in (0..cells.len()).filter(|_| has_dark) {
                // An effect of the size of the laboratory's own errors stands for any.
                let sharing = (0..cells.len()).filter(|&b| effects[a] == effects[b]);
                let size = sharing.clone().map(|b| variances[b]).fold(1e-100, f64::max);
                sharing.for_each(|b| v[(a, b)] += size);
            }
            !cells.is_empty() && definiteness(&v) != Definiteness::Positive
        };
        if is_singular(spec.prior().is_proper()) {
            refuse!(
                NoPosterior,
                "{}: their joint covariance matrix is singular, so the posterior is improper. Give each an uncertainty \
                 that it does not share with the others{}.",
                name_group(spec, &included),
                if is_singular(true) {
                    ""
                } else {
                    ", or choose --prior half-cauchy, which takes a singular matrix"
                }
            );
        }
    }
    Ok(())
}
