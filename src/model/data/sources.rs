//! Shared sources of uncertainty.
//!
//! A source adds f fᵀ to U, where f holds its part of each value. That is the same as one more coefficient γ ~ N(0, 1) with
//! the column f in the design. Given γ, those who share the source are independent, so the time is linear in their number.

use std::collections::{BTreeMap, BTreeSet};

use nalgebra::{DMatrix, DVector};

use crate::error::Result;
use crate::model::spec::Spec;
use crate::numeric::memory;

/// The most sources that become coefficients.
const MOST_SOURCES: usize = 32;

/// Those who share such a source must each keep this share of their variance, or doubles would lose the rest of it.
const LEAST_OWN_SHARE: f64 = 1e-5;

/// Uᵢ less the sources that it shares with another study, for each study that has any.
pub fn less_sources(spec: &Spec) -> Result<BTreeMap<usize, DMatrix<f64>>> {
    let (p, mut parts) = (spec.outcomes(), BTreeMap::new());
    if spec.links_studies() {
        memory::probe(spec.studies().len() * (8 * p * p + 256))?;
    }
    for (_, shares) in spec.sources() {
        let mut users = BTreeMap::<usize, DVector<f64>>::new();
        for (cell, u) in shares.filter(|&(_, u)| u != 0.0) {
            users.entry(cell.study).or_insert_with(|| DVector::zeros(p))[cell.outcome] = u;
        }
        for (&study, u) in users.iter().filter(|_| users.len() > 1) {
            let whole = || DMatrix::from_row_slice(p, p, spec.studies()[study].covariance());
            parts.entry(study).or_insert_with(whole).ger(-1.0, u, u, 1.0);
        }
    }
    Ok(parts)
}

/// The least eigenvalue of a part of a study's covariance, on the scale of its uncertainties.
pub fn least_share(spec: &Spec, study: usize, part: &DMatrix<f64>) -> f64 {
    let (report, seen) = (&spec.studies()[study], spec.studies()[study].reported());
    let sd = |j: usize| if report.variance(j) > 0.0 { report.variance(j).sqrt() } else { 1.0 };
    let scaled = part.map_with_location(|j, k, entry| entry / sd(j) / sd(k));
    scaled.select_rows(&seen).select_columns(&seen).symmetric_eigenvalues().min()
}

/// The names of the sources that become coefficients: the most widely shared, while that is the cheaper way.
///
/// The rest stay in the blocks of V. So do those whose users' own parts or instability rest on the whole block, as they do if
/// it `has_correlations` or several laboratories with repeated rows.
pub fn as_coefficients(spec: &Spec, has_correlations: impl Fn(usize) -> bool) -> Result<Vec<String>> {
    let (own, mut wide) = (less_sources(spec)?, memory::with_capacity(spec.sources().count())?);
    let is_repeated = |&study: &usize| spec.laboratory(study) != study;
    let repeated: BTreeSet<usize> =
        (0..spec.studies().len()).filter(is_repeated).map(|study| spec.laboratory(study)).collect();
    for (name, shares) in spec.sources() {
        let users: BTreeSet<usize> = shares.filter(|&(_, u)| u != 0.0).map(|(cell, _)| cell.study).collect();
        let included = users.iter().filter(|&&study| spec.studies()[study].is_included()).count();
        let laboratories: BTreeSet<usize> = users.iter().map(|&study| spec.laboratory(study)).collect();
        let is_free = |&study: &usize| {
            !has_correlations(study) && least_share(spec, study, &own[&study]) > LEAST_OWN_SHARE
        };
        if included > 2 && laboratories.intersection(&repeated).count() < 2 && users.iter().all(is_free) {
            wide.push((included, name));
        }
    }
    wide.sort_unstable_by(|a, b| b.cmp(a));
    let repaying = (0..MOST_SOURCES).zip(wide).take_while(|&(before, (users, _))| users > 2 * before);
    Ok(repaying.map(|(_, (_, name))| name.to_owned()).collect())
}
