//! Exact values that agree exactly, which leave even a proper prior without a posterior.
//!
//! Where U is singular, some combinations of the values have no error. If X fits them all, with m to spare, the likelihood
//! grows as ε⁻ᵐ when their dark uncertainty ε vanishes. The prior gives the probability εᶜ to that, so the posterior is
//! improper if m ≥ c. For one τ, c is 1.

use nalgebra::{DMatrix, DVector};

use crate::error::{Result, refuse};
use crate::model::data::Data;
use crate::model::data::groups::{cells, name_group};
use crate::model::spec::{Cell, Spec};
use crate::numeric::memory;
use crate::numeric::symmetric::{Definiteness, null_space, unseen_directions};

/// Residuals below this share of the values that make them are rounding.
const ROUNDING: f64 = 1e-9;
/// The search for a direction in which several studies are exact starts from at most this many.
const MOST_STARTS: usize = 16;

pub fn require_exact_values_to_differ(spec: &Spec, data: &Data) -> Result<()> {
    (0..data.p).try_for_each(|outcome| require_for_outcome(spec, data, outcome))?;
    require_across_outcomes(spec, data)
}

/// Combinations without error, each with its terms of X and then its values.
struct Exact {
    terms: usize,
    values: usize,
    rows: Vec<f64>,
    /// The largest of the numbers that were combined.
    size: f64,
    studies: Vec<usize>,
}

impl Exact {
    fn new(data: &Data, values: usize) -> Self {
        Self { terms: data.design.width(), values, rows: Vec::new(), size: 0.0, studies: Vec::new() }
    }

    fn push(&mut self, terms: &[f64], values: &[f64], studies: &[usize]) -> Result<()> {
        memory::reserve(&mut self.rows, self.terms + self.values)?;
        memory::reserve(&mut self.studies, studies.len())?;
        self.rows.extend(terms.iter().chain(values));
        self.studies.extend(studies);
        Ok(())
    }

    /// The mixes of the values that X fits exactly, as columns, and m. Each mix that it does not fit costs one, for Ψ
    /// must then vanish in just the right direction.
    fn fitted(&self) -> Result<(DMatrix<f64>, usize)> {
        let (width, count) = (self.terms + self.values, self.rows.len() / (self.terms + self.values));
        if count == 0 {
            return Ok((DMatrix::zeros(self.values, 0), 0));
        }
        memory::probe(4 * size_of_val(&self.rows[..]))?;
        let rows = DMatrix::from_row_slice(count, width, &self.rows);
        let (mut residuals, design) =
            (rows.columns(self.terms, self.values).into_owned(), rows.columns(0, self.terms));
        let (design, mut rank) = (design.svd(true, false), 0);
        for (direction, &length) in
            design.u.iter().flat_map(DMatrix::column_iter).zip(&design.singular_values)
        {
            if length > ROUNDING {
                residuals -= direction * direction.tr_mul(&residuals);
                rank += 1;
            }
        }
        let residuals = residuals.resize_vertically(count.max(self.values), 0.0).svd(false, true);
        let bound = ROUNDING * self.size * (count as f64).sqrt();
        let fitted: Vec<usize> =
            (0..self.values).filter(|&k| residuals.singular_values[k] <= bound).collect();
        let spare = count.saturating_sub(rank + self.values - fitted.len());
        Ok((residuals.v_t.unwrap_or_default().select_rows(&fitted).transpose(), spare))
    }
}

/// Values without uncertainty, and differences between studies that share all of theirs.
fn require_for_outcome(spec: &Spec, data: &Data, outcome: usize) -> Result<()> {
    let mut exact = Exact::new(data, 1);
    let reports = |&study: &usize| spec.studies()[study].informs(outcome);
    let is_exact = |study: usize| spec.studies()[study].variance(outcome) == 0.0;
    for group in data.links.groups().filter(|group| group.len() > 1 || is_exact(group[0])) {
        let cells: Vec<Cell> =
            group.iter().copied().filter(reports).map(|study| Cell { study, outcome }).collect();
        let u = DMatrix::from_fn(cells.len(), cells.len(), |a, b| data.dispersion(spec, cells[a], cells[b]));
        for weights in null_space(&u).column_iter() {
            let parts = cells.iter().zip(&weights).filter(|(_, weight)| weight.abs() > ROUNDING);
            let terms: DVector<f64> =
                parts.clone().map(|(cell, &weight)| data.design.vector(cell.study) * weight).sum();
            let values = parts.clone().map(|(&cell, weight)| weight * data.scaling.value(spec, cell));
            exact.size = values.clone().map(f64::abs).fold(exact.size, f64::max);
            let studies: Vec<usize> = parts.map(|(cell, _)| cell.study).collect();
            exact.push(terms.as_slice(), &[values.sum()], &studies)?;
        }
    }
    let (fitted, spare) = exact.fitted()?;
    if !fitted.is_empty() && spare > 0 {
        exact.studies.sort_unstable();
        exact.studies.dedup();
        refuse!(
            NoPosterior,
            "{}: their values of outcome {} have no uncertainty{} and agree exactly, so the posterior is improper. Add \
             the resolution or Type B uncertainty to them.",
            name_group(spec, &exact.studies),
            spec.describe_outcome(outcome),
            if exact.studies.iter().copied().all(is_exact) { "" } else { " that they do not share," }
        );
    }
    Ok(())
}

/// A combination of the outcomes that several studies give without error, as they do the sum of a composition.
///
/// For k outcomes c is k, if all their τ are to vanish; a singular R can do with as little as 3.
fn require_across_outcomes(spec: &Spec, data: &Data) -> Result<()> {
    let (p, studies) = (data.p, spec.studies());
    let mut singular = memory::collect(0..if p > 1 { studies.len() } else { 0 })?;
    singular.retain(|&i| studies[i].is_included() && studies[i].definiteness() == Definiteness::Singular);
    // An outcome that is not reported counts as uncertain.
    let block = |study: usize| {
        DMatrix::from_fn(p, p, |j, k| match j == k && studies[study].values()[j].is_nan() {
            true => 1.0,
            false => data.dispersion(spec, Cell { study, outcome: j }, Cell { study, outcome: k }),
        })
    };
    let mut is_used = memory::filled(false, studies.len())?;
    for _ in 0..MOST_STARTS {
        let Some(&first) = singular.iter().find(|&&study| !is_used[study]) else { break };
        let (mut directions, mut sharing) =
            (null_space(&block(first)), memory::with_capacity(singular.len())?);
        for &study in &singular {
            let shared = intersection(&directions, &null_space(&block(study)));
            if !shared.is_empty() {
                directions = shared;
                sharing.push(study);
            }
        }
        sharing.iter().chain([&first]).for_each(|&study| is_used[study] = true);

        let mut exact = Exact::new(data, directions.ncols());
        for &study in &sharing {
            let mut x = DVector::zeros(p);
            cells(spec, [study].into_iter())
                .for_each(|cell| x[cell.outcome] = data.scaling.value(spec, cell));
            exact.size = exact.size.max(x.amax());
            exact.push(data.design.terms(study), directions.tr_mul(&x).as_slice(), &[study])?;
        }
        let (fitted, spare) = exact.fitted()?;
        let combinations = directions * fitted;
        let outcomes: Vec<String> =
            (0..p).filter(|&j| combinations.row(j).norm() > 1e-6).map(|j| spec.describe_outcome(j)).collect();
        if outcomes.len() > 1 && spare * combinations.ncols() >= outcomes.len().min(3) {
            refuse!(
                NoPosterior,
                "{}: a combination of the outcomes {} has no uncertainty in them and agrees exactly, so the likelihood \
                 grows without bound as Psi becomes singular. If one outcome follows from the others, as in a \
                 composition, leave it out. Otherwise add the resolution or Type B uncertainty.",
                name_group(spec, &exact.studies),
                outcomes.join(", ")
            );
        }
    }
    Ok(())
}

/// Orthonormal columns that span what two such sets have in common.
fn intersection(a: &DMatrix<f64>, b: &DMatrix<f64>) -> DMatrix<f64> {
    if a.is_empty() {
        return a.clone();
    }
    let outside = a - b * b.tr_mul(a);
    a * unseen_directions(outside.tr_mul(&outside))
}
