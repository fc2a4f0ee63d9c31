//! What the classical estimators need of the studies.

use std::collections::HashSet;

use nalgebra::DMatrix;

use crate::error::{Result, refuse};
use crate::model::data::Data;
use crate::model::data::design::reporters;
use crate::model::data::groups::cells;
use crate::model::spec::Cell;
use crate::model::study::name_studies;
use crate::model::{Spec, Study};
use crate::numeric::memory;
use crate::numeric::symmetric::{Definiteness, definiteness, lower_by_columns};

/// Refuses the first of these studies whose covariance is indefinite.
pub fn require_possible<'a>(mut studies: impl Iterator<Item = &'a Study>) -> Result<()> {
    if let Some(study) = studies.find(|study| study.definiteness() == Definiteness::Indefinite) {
        refuse!(
            InvalidData,
            "{}: its covariance matrix is not positive semi-definite, so no measurement can have it. Check its \
             variances and correlations.",
            name_studies(&[study])
        );
    }
    Ok(())
}

/// Refuses impossible or rounded reports, fewer than `needed` of an outcome, and values whose spread cannot be squared.
pub fn require_reports(spec: &Spec, needed: usize) -> Result<()> {
    require_possible(spec.included())?;
    spec.included().try_for_each(Study::require_digits)?;
    for j in 0..spec.outcomes() {
        let values = reporters(spec, j).map(|study| spec.studies()[study].values()[j]);
        let count = values.clone().count();
        if count < needed {
            refuse!(
                Undefined,
                "outcome {} is reported by {count} of the included studies, and this estimator needs {needed}. Add \
                 studies, or leave the outcome out{}.",
                spec.describe_outcome(j),
                if count > 0 { ", or choose --estimator common-effect" } else { "" }
            );
        }
        let width = values.clone().fold(f64::MIN, f64::max) - values.fold(f64::MAX, f64::min);
        if !(width * width).is_finite() {
            refuse!(
                Numerical,
                "the values of outcome {} lie so far apart that their variance overflows. Use a larger unit.",
                spec.describe_outcome(j)
            );
        }
    }
    Ok(())
}

/// Refuses an outcome with rank [X Z] = rank X, whose residuals say nothing about τ.
pub fn require_spare_laboratory(spec: &Spec, data: &Data) -> Result<()> {
    for j in 0..data.p {
        let (absorbed, mut laboratories) =
            (data.design.between_laboratories(spec, j).ncols(), HashSet::new());
        let has_spare = reporters(spec, j).any(|study| {
            laboratories.insert(spec.laboratory(study));
            laboratories.len() > absorbed
        });
        if !has_spare {
            refuse!(
                Undefined,
                "outcome {} is reported by {} of the included laboratories, and this estimator needs {} here. Add \
                 laboratories{}, or choose --estimator common-effect.",
                spec.describe_outcome(j),
                laboratories.len(),
                absorbed + 1,
                if absorbed > 1 { ", leave out a covariate" } else { "" }
            );
        }
    }
    Ok(())
}

/// The included studies of every singular block of U.
pub fn singular_studies(spec: &Spec, data: &Data) -> Result<Vec<usize>> {
    let mut singular = memory::with_capacity(data.studies.n)?;
    for group in data.links.groups() {
        let included = group.iter().copied().filter(|&study| spec.studies()[study].is_included());
        let before = singular.len();
        singular
            .extend(included.clone().filter(|&i| spec.studies()[i].definiteness() != Definiteness::Positive));
        if singular.len() == before && included.clone().count() > 1 {
            let cells: Vec<Cell> = cells(spec, included.clone()).collect();
            let u =
                DMatrix::from_fn(cells.len(), cells.len(), |a, b| spec.error_covariance(cells[a], cells[b]));
            if definiteness(&u) != Definiteness::Positive {
                singular.extend(included);
            }
        }
    }
    Ok(singular)
}

/// The pairs of outcomes that no laboratory reports together.
pub fn pairs_apart(spec: &Spec) -> Result<Vec<(usize, usize)>> {
    let (n, p) = (spec.studies().len(), spec.outcomes());
    let mut reports = memory::filled(false, n * p)?;
    for j in 0..p {
        reporters(spec, j).for_each(|study| reports[spec.laboratory(study) * p + j] = true);
    }
    Ok(lower_by_columns(p).filter(|&(j, k)| !reports.chunks_exact(p).any(|row| row[j] && row[k])).collect())
}
