//! The matrix method of moments of Jackson, White and Riley (2013); DerSimonian–Laird at p = 1.
//!
//! With Wᵢ = Uᵢ⁻¹, C = (Σ Xᵢᵀ Wᵢ Xᵢ)⁻¹, residuals rᵢ about the common-effect fit, Sₖ = C Xₖᵀ Wₖ,
//! Mᵢₖ = [i = k] I − Xᵢ Sₖ and Rᵢ the selector of the outcomes that study i reported, it solves
//!
//! ```text
//! Σᵢ Wᵢ rᵢ rᵢᵀ Rᵢ = Σᵢ Rᵢ Mᵢᵢᵀ Rᵢ + Σᵢₖ Wᵢ Mᵢₖ Ψ Mᵢₖᵀ Rᵢ
//! ```

use nalgebra::{DMatrix, DVector};

use super::likelihood::{Likelihood, Precise, out_of_range};
use crate::error::{Result, refuse};
use crate::model::Spec;
use crate::model::data::Data;
use crate::model::spec::Cell;
use crate::numeric::memory;
use crate::numeric::packed::either;
use crate::numeric::roots::{graded_eigen, positive_root};

/// The most multiplications that covariates may add to the equations.
const MOST_WORK: f64 = 1e11;
/// With covariates, the equations lose as many digits as the variance inflation factors of C have.
const MOST_INFLATION: f64 = 1e10;

/// A root of the estimate of Ψ, and whether negative eigenvalues were set to zero. The studies are independent, and
/// their Uᵢ regular.
pub fn estimate(spec: &Spec, data: &Data) -> Result<(DMatrix<f64>, bool)> {
    let Some(solution) = Equations::new(spec, data)?.solve()? else {
        refuse!(
            Undefined,
            "the moment equations have no unique solution for these studies. Use REML or maximum likelihood."
        );
    };
    let psi = 0.5 * (&solution + solution.transpose());
    if graded_eigen(psi.clone()).0.min() >= 0.0 {
        return Ok((positive_root(psi, 0.0), false));
    }
    // Each outcome counts in its median uncertainty, here up to a common factor, so that the user's units play no role.
    let ratio = |j: usize| Ok(data.scaling.unit[j] / spec.median_uncertainty(j)?);
    let ratios = DVector::from_vec((0..data.p).map(ratio).collect::<Result<_>>()?);
    let ratios = &ratios / (ratios.max().sqrt() * ratios.min().sqrt());
    let scale = DMatrix::from_diagonal(&ratios);
    let root = positive_root(&scale * psi * &scale, 0.0);
    Ok((DMatrix::from_diagonal(&ratios.map(f64::recip)) * root, true))
}

/// For each of n studies, the sum of the terms of all other studies, found without a subtraction.
fn sums_of_others(n: usize, term: impl Fn(usize) -> DMatrix<f64>) -> Result<Vec<DMatrix<f64>>> {
    let zero = term(0).map(|_| 0.0);
    let mut sums = memory::filled(zero.clone(), n)?;
    for backwards in [false, true] {
        let mut passed = zero.clone();
        for i in (0..n).map(|i| if backwards { n - 1 - i } else { i }) {
            sums[i] += &passed;
            passed += term(i);
        }
    }
    Ok(sums)
}

/// The common-effect fit, in the terms of the equations.
struct Equations<'a> {
    spec: &'a Spec,
    data: &'a Data,
    /// The position of each included study in the spec.
    included: Vec<usize>,
    /// Wᵢ
    weights: Vec<DMatrix<f64>>,
    /// C
    covariance: DMatrix<f64>,
    coefficients: DMatrix<f64>,
}

impl<'a> Equations<'a> {
    fn new(spec: &'a Spec, data: &'a Data) -> Result<Self> {
        let (n, p, k) = (data.studies.n, data.p, data.coefficients());
        let per_study = if data.studies.is_complete { k * k + p * p * k } else { p * k * k };
        if n as f64 * p as f64 * per_study as f64 > MOST_WORK {
            refuse!(
                LimitExceeded,
                "the moment equations for {n} studies, {p} outcomes and {} covariates are too large. Use REML, or fit \
                 the outcomes separately.",
                spec.covariates()
            );
        }
        let mut fit = Likelihood::<Precise>::new(data, false)?;
        if fit.height(&DMatrix::zeros(p, 0)).is_none() {
            return out_of_range();
        }
        // The pooling takes the studies in the order of their groups.
        let mut included = memory::with_capacity(n)?;
        included.extend(data.links.groups().flatten().filter(|&&study| spec.studies()[study].is_included()));
        // The equations hold up to nine matrices for each study, and themselves twice.
        memory::probe(size_of::<f64>() * (n * (3 * k * p + 6 * p * p + 100) + 2 * p.pow(4)))?;
        let mut weights = Vec::with_capacity(n);
        fit.pooling.for_each_laboratory(data, |weight| {
            weights.push(DMatrix::from_fn(p, p, |j, l| weight[either(j, l)].rounded()))
        });
        let spread = fit.spread(k);
        let coefficients = DMatrix::from_fn(k, 1, |c, _| fit.pooled.mean[c].rounded());
        Ok(Self { spec, data, included, weights, covariance: &spread * spread.transpose(), coefficients })
    }

    /// Xᵢ `matrix`
    fn design_times(&self, i: usize, matrix: &DMatrix<f64>) -> DMatrix<f64> {
        let p = self.data.p;
        self.terms(i).iter().enumerate().map(|(t, &term)| matrix.rows(t * p, p) * term).sum()
    }

    /// zᵢ, with Xᵢ = zᵢᵀ ⊗ I
    fn terms(&self, i: usize) -> &[f64] {
        self.data.design.terms(self.included[i])
    }

    fn reports(&self, i: usize, outcome: usize) -> bool {
        !self.spec.studies()[self.included[i]].values()[outcome].is_nan()
    }

    fn solve(&self) -> Result<Option<DMatrix<f64>>> {
        let (data, weights, covariance) = (self.data, &self.weights, &self.covariance);
        let (n, p, k, q) = (data.studies.n, data.p, data.coefficients(), data.design.width());
        self.require_digits()?;
        let each = |matrix: &dyn Fn(usize) -> DMatrix<f64>| memory::collect((0..n).map(matrix));
        // Xᵢᵀ Wᵢ
        let weighted_design =
            |i: usize| DMatrix::from_fn(k, p, |c, j| self.terms(i)[c / p] * weights[i][(c % p, j)]);
        let shares = each(&|i| covariance * weighted_design(i))?;
        // Mᵢᵢ = Xᵢ C Σ_{k≠i} Xₖᵀ Wₖ, since I − Xᵢ Sᵢ would cancel for a study far more precise than the rest.
        let others = sums_of_others(n, weighted_design)?;
        let m = each(&|i| self.design_times(i, covariance) * &others[i])?;
        // For study k and term t, Σ zᵢₜ Wᵢ Xᵢ Sₖ over the other studies i that `count`.
        let cross = |t: usize, count: &dyn Fn(usize) -> bool| {
            let others =
                sums_of_others(n, |i| weighted_design(i) * (f64::from(count(i)) * self.terms(i)[t]))?;
            each(&|i| others[i].transpose() * &shares[i])
        };

        // Block c of the system is column c of the equation; the unknowns are Ψ by columns.
        let mut blocks = vec![DMatrix::<f64>::zeros(p, p * p); p];
        // Adds to block c the map from Ψ to `left` Ψ (a row of `right`)ᵀ.
        let mut add_term = |c: usize, left: &DMatrix<f64>, right: &DMatrix<f64>, row: usize| {
            for (sums, &factor) in blocks[c].as_mut_slice().chunks_exact_mut(p * p).zip(&right.row(row)) {
                sums.iter_mut().zip(left.as_slice()).for_each(|(sum, entry)| *sum += factor * entry);
            }
        };
        for t in 0..q {
            let of_all = cross(t, &|_| true)?;
            for c in 0..p {
                let reports = |i: usize| self.reports(i, c);
                let cross = if (0..n).all(reports) { &of_all } else { &cross(t, &reports)? };
                (0..n).for_each(|i| add_term(c, &cross[i], &shares[i], t * p + c));
            }
        }
        let mut excess = DVector::zeros(p * p);
        for (i, &study) in self.included.iter().enumerate() {
            let fitted = self.design_times(i, &self.coefficients);
            let residual = DVector::from_fn(p, |outcome, _| match self.reports(i, outcome) {
                true => data.scaling.value(self.spec, Cell { study, outcome }) - fitted[outcome],
                false => 0.0,
            });
            let (weighted, own) = (&weights[i] * &residual, &weights[i] * &m[i]);
            for c in (0..p).filter(|&c| self.reports(i, c)) {
                add_term(c, &own, &m[i], c);
                for j in (0..p).filter(|&j| self.reports(i, j)) {
                    excess[c * p + j] += weighted[j] * residual[c] - m[i][(c, j)];
                }
            }
        }

        let mut system = DMatrix::from_fn(p * p, p * p, |row, entry| blocks[row / p][(row % p, entry)]);
        for row in 0..p * p {
            let size = system.row(row).amax();
            system.row_mut(row).unscale_mut(size);
            excess[row] /= size;
        }
        let solution = system.lu().solve(&excess).filter(|psi| psi.iter().all(|entry| entry.is_finite()));
        Ok(solution.map(|psi| DMatrix::from_column_slice(p, p, psi.as_slice())))
    }

    fn require_digits(&self) -> Result<()> {
        let (n, p, k) = (self.data.studies.n, self.data.p, self.data.coefficients());
        let inflation = |c: usize| {
            let weight =
                |i: usize| self.terms(i)[c / p] * self.terms(i)[c / p] * self.weights[i][(c % p, c % p)];
            self.covariance[(c, c)] * (0..n).map(weight).sum::<f64>()
        };
        if k > p && (0..k).any(|c| inflation(c) > MOST_INFLATION) {
            refuse!(
                Numerical,
                "some uncertainties are so far below the others that the moment equations with covariates lose their \
                 digits. Use REML."
            );
        }
        Ok(())
    }
}
