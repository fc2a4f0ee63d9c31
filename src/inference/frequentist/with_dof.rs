//! The consistency test where uncertainties have degrees of freedom.
//!
//! ```text
//! χ² = min over b of Σ g(Qᵢ(b)),      g(Q) = the χ²(pᵢ) quantile at the probability that F(pᵢ, νᵢ) gives to Q / pᵢ
//! ```
//!
//! A study whose outcomes are uncorrelated enters value by value. Studies that are correlated or repeated, or have no
//! degrees of freedom, enter by their plain Q.
//!
//! g is concave, so least squares with the weights g′(Qᵢ) goes downhill, and the sum can have a minimum near each study
//! that the others leave far off. The search starts from those with an approximate g, and finishes with the exact one.

use std::ops::Range;

use nalgebra::{DMatrix, DVector};

use super::likelihood::out_of_range;
use crate::error::Result;
use crate::model::Spec;
use crate::model::data::Data;
use crate::model::data::groups::cells;
use crate::model::spec::Cell;
use crate::numeric::memory;
use crate::numeric::odds::EquivalentChiSquared;
use crate::numeric::roots::absorb;
use crate::progress;

/// A descent ends when a step gains less than this share of the sum, or after so many steps.
const SETTLED: f64 = 1e-11;
const ROUGHLY_SETTLED: f64 = 1e-5;
const MOST_STEPS: usize = 500;

/// The multiplications that one step from all starts of a round may take together. It allows the fewest starts at least.
const WORK_OF_A_ROUND: usize = 400_000;
const FEWEST_STARTS: usize = 4;
const MOST_ROUNDS: usize = 8;

/// A start weights its term by this, so that the fit passes through it.
const THROUGH: f64 = 1e12;

/// g, with its derivative.
type Score = fn(EquivalentChiSquared, f64) -> (f64, f64);

/// The least sum, for a regular U; `None` if no included study has degrees of freedom.
pub fn chi_squared(spec: &Spec, data: &Data) -> Result<Option<f64>> {
    if spec.included().all(|study| study.dof().is_none()) {
        return Ok(None);
    }
    let sum = Sum::new(spec, data)?;
    let plain = sum.fit(&memory::filled(1.0, sum.terms.len())?)?;
    let near = sum.descend(plain, EquivalentChiSquared::rough, ROUGHLY_SETTLED)?;
    let mut known = vec![near.value];
    let mut best = sum.descend(near.b, EquivalentChiSquared::exact, SETTLED)?;
    for _ in 0..MOST_ROUNDS {
        let from = sum.at(best.b.clone(), EquivalentChiSquared::rough)?;
        let before = best.value;
        for term in sum.far_terms(&from)? {
            let mut weights = memory::collect(from.weights.iter().copied())?;
            weights[term] = THROUGH;
            let near = sum.descend(sum.fit(&weights)?, EquivalentChiSquared::rough, ROUGHLY_SETTLED)?;
            if known.iter().all(|value| (value - near.value).abs() > 10.0 * ROUGHLY_SETTLED * value) {
                known.push(near.value);
                let end = sum.descend(near.b, EquivalentChiSquared::exact, SETTLED)?;
                best = if end.value < best.value { end } else { best };
            }
        }
        if best.value > before * (1.0 - ROUGHLY_SETTLED) {
            break;
        }
    }
    if best.value.is_finite() { Ok(Some(best.value)) } else { out_of_range() }
}

/// One g(Q), whose Q is the sum of the squared residuals of some whitened rows.
struct Term {
    rows: Range<usize>,
    score: EquivalentChiSquared,
}

struct Sum {
    terms: Vec<Term>,
    /// The whitened [X y] of the terms, row after row.
    rows: Vec<f64>,
    /// L, with L Lᵀ = [X y]ᵀ E⁻¹ [X y] over the studies that enter by their plain Q.
    plain: DMatrix<f64>,
}

/// The sum at one b, with each term's Q and g′(Q).
struct Point {
    b: DVector<f64>,
    value: f64,
    misfits: Vec<f64>,
    weights: Vec<f64>,
}

impl Sum {
    fn new(spec: &Spec, data: &Data) -> Result<Self> {
        let width = data.unknowns() + 1;
        let mut sum = Self { terms: Vec::new(), rows: Vec::new(), plain: DMatrix::zeros(width, width) };
        // The sources that are coefficients count as part of b, with their prior.
        (data.coefficients()..data.unknowns()).for_each(|source| sum.plain[(source, source)] = 1.0);
        for group in data.links.groups() {
            let included = group.iter().copied().filter(|&study| spec.studies()[study].is_included());
            let (all, mut plain): (Vec<Cell>, _) = (cells(spec, included).collect(), Vec::new());
            for own in all.chunk_by(|a, b| a.study == b.study) {
                let are_linked = |a: Cell, b: Cell| spec.error_covariance(a, b) != 0.0;
                let is_linked = all.iter().filter(|other| other.study != own[0].study).any(|&other| {
                    spec.laboratory(other.study) == spec.laboratory(own[0].study)
                        || own.iter().any(|&cell| are_linked(cell, other))
                });
                let is_joint = own.iter().any(|&a| own.iter().any(|&b| a != b && are_linked(a, b)));
                match spec.studies()[own[0].study]
                    .dof()
                    .filter(|_| !is_linked && !data.links.has_loadings(spec, own[0].study))
                {
                    Some(dof) => {
                        sum.add(&whitened(spec, data, own)?, if is_joint { own.len() } else { 1 }, dof)?
                    }
                    None => plain.extend_from_slice(own),
                }
            }
            for row in whitened(spec, data, &plain)?.row_iter() {
                absorb(&mut sum.plain, row.transpose().as_mut_slice());
            }
        }
        Ok(sum)
    }

    /// Adds a term for each `size` rows.
    fn add(&mut self, rows: &DMatrix<f64>, size: usize, dof: f64) -> Result<()> {
        memory::reserve(&mut self.rows, rows.len())?;
        memory::reserve(&mut self.terms, rows.nrows())?;
        let (first, len) = (self.rows.len(), size * rows.ncols());
        self.rows.extend(rows.transpose().iter());
        let score = EquivalentChiSquared::new(size, dof);
        self.terms.extend((first..self.rows.len()).step_by(len).map(|at| Term { rows: at..at + len, score }));
        Ok(())
    }

    fn rows_of(&self, term: &Term) -> impl Iterator<Item = &[f64]> {
        self.rows[term.rows.clone()].chunks_exact(self.plain.nrows())
    }

    /// The multiplications in a step, roughly.
    fn work(&self) -> usize {
        self.rows.len() * (self.plain.nrows() + 20)
    }

    /// The least-squares b, with a weight for each term.
    fn fit(&self, weights: &[f64]) -> Result<DVector<f64>> {
        progress::work(self.work())?;
        let (k, mut factor) = (self.plain.nrows() - 1, self.plain.clone());
        let mut weighted = vec![0.0; k + 1];
        for (term, root) in self.terms.iter().zip(weights.iter().map(|weight| weight.sqrt())) {
            for row in self.rows_of(term) {
                weighted.iter_mut().zip(row).for_each(|(weighted, entry)| *weighted = entry * root);
                absorb(&mut factor, &mut weighted);
            }
        }
        let b = factor.view((0, 0), (k, k)).tr_solve_lower_triangular(&factor.row(k).transpose().rows(0, k));
        b.map_or_else(out_of_range, Ok)
    }

    fn at(&self, b: DVector<f64>, score: Score) -> Result<Point> {
        let square =
            |row: &[f64]| (row[b.len()] - b.iter().zip(row).map(|(b, x)| b * x).sum::<f64>()).powi(2);
        let misfits =
            memory::collect(self.terms.iter().map(|term| self.rows_of(term).map(square).sum::<f64>()))?;
        let mut value: f64 = self.plain.as_slice().chunks_exact(b.len() + 1).map(square).sum();
        let weights = memory::collect(self.terms.iter().zip(&misfits).map(|(term, &misfit)| {
            let (term, weight) = score(term.score, misfit);
            value += term;
            weight
        }))?;
        Ok(Point { b, value, misfits, weights })
    }

    fn descend(&self, b: DVector<f64>, score: Score, settled: f64) -> Result<Point> {
        let mut here = self.at(b, score)?;
        for _ in 0..MOST_STEPS {
            let next = self.at(self.fit(&here.weights)?, score)?;
            let goes_on = next.value < here.value * (1.0 - settled);
            here = next;
            if !goes_on {
                break;
            }
        }
        Ok(here)
    }

    /// The terms that a point leaves so far off that they have lost a third of their weight. If those are many, it takes
    /// some at even steps from the farthest to the nearest.
    fn far_terms(&self, point: &Point) -> Result<Vec<usize>> {
        let mut far = memory::collect(0..self.terms.len())?;
        far.retain(|&term| 1.5 * point.weights[term] < self.terms[term].score.rough(0.0).1);
        far.sort_unstable_by(|&a, &b| point.misfits[b].total_cmp(&point.misfits[a]));
        let starts = (WORK_OF_A_ROUND / self.work().max(1)).max(FEWEST_STARTS);
        Ok(far.iter().copied().step_by(far.len().div_ceil(starts).max(1)).collect())
    }
}

/// E^−½ [X y] for some values.
fn whitened(spec: &Spec, data: &Data, cells: &[Cell]) -> Result<DMatrix<f64>> {
    let (p, k) = (data.p, data.unknowns());
    progress::work(cells.len() * cells.len() * (cells.len() + k) + 200)?;
    let rows = DMatrix::from_fn(cells.len(), k + 1, |a, c| match cells[a] {
        cell if c == k => data.scaling.value(spec, cell),
        cell if c >= data.coefficients() => {
            data.loadings(spec, cell).nth(c - data.coefficients()).unwrap_or(0.0)
        }
        Cell { study, outcome } if c % p == outcome => data.design.terms(study)[c / p],
        _ => 0.0,
    });
    let errors = DMatrix::from_fn(cells.len(), cells.len(), |a, b| data.in_block(spec, cells[a], cells[b]).0);
    errors.cholesky().and_then(|root| root.l().solve_lower_triangular(&rows)).map_or_else(out_of_range, Ok)
}
