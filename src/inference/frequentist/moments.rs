//! The matrix method of moments of Jackson, White and Riley (2013); DerSimonian–Laird at p = 1.
//!
//! With Wᵢ = Uᵢ⁻¹, C = (Σ Xᵢᵀ Wᵢ Xᵢ)⁻¹, residuals rᵢ about the common-effect fit, Sₖ = C Xₖᵀ Wₖ,
//! Mᵢₖ = [i = k] I − Xᵢ Sₖ and Rᵢ the selector of the outcomes that study i reported, it solves
//!
//! ```text
//! Σᵢ Wᵢ rᵢ rᵢᵀ Rᵢ = Σᵢ Rᵢ Mᵢᵢᵀ Rᵢ + Σᵢₖ Wᵢ Mᵢₖ Ψ Mᵢₖᵀ Rᵢ
//! ```

use nalgebra::{DMatrix, DMatrixView, DVector};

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

/// One matrix for each included study, all of one shape.
struct Matrices {
    shape: (usize, usize),
    entries: Vec<f64>,
}

impl Matrices {
    fn zeros(n: usize, shape: (usize, usize)) -> Result<Self> {
        Ok(Self { shape, entries: memory::filled(0.0, n.saturating_mul(shape.0 * shape.1))? })
    }

    fn from_fn(n: usize, shape: (usize, usize), matrix: impl Fn(usize) -> DMatrix<f64>) -> Result<Self> {
        let mut matrices = Self::zeros(n, shape)?;
        (0..n).for_each(|i| matrices.set(i, &matrix(i)));
        Ok(matrices)
    }

    /// For each study, the sum of the terms of all other studies, found without a subtraction.
    fn sums_of_others(n: usize, shape: (usize, usize), term: impl Fn(usize) -> DMatrix<f64>) -> Result<Self> {
        let mut sums = Self::zeros(n, shape)?;
        for backwards in [false, true] {
            let mut passed = DMatrix::zeros(shape.0, shape.1);
            for i in (0..n).map(|i| if backwards { n - 1 - i } else { i }) {
                sums.set(i, &(sums.get(i) + &passed));
                passed += term(i);
            }
        }
        Ok(sums)
    }

    /// One matrix, column after column.
    fn entries(&self, i: usize) -> &[f64] {
        &self.entries[i * self.shape.0 * self.shape.1..][..self.shape.0 * self.shape.1]
    }

    fn get(&self, i: usize) -> DMatrixView<'_, f64> {
        DMatrixView::from_slice(self.entries(i), self.shape.0, self.shape.1)
    }

    fn set(&mut self, i: usize, matrix: &DMatrix<f64>) {
        self.entries[i * matrix.len()..][..matrix.len()].copy_from_slice(matrix.as_slice());
    }
}

/// The common-effect fit, in the terms of the equations.
struct Equations<'a> {
    spec: &'a Spec,
    data: &'a Data,
    /// The position of each included study in the spec.
    included: Vec<usize>,
    /// Wᵢ
    weights: Matrices,
    /// C
    covariance: DMatrix<f64>,
    coefficients: DVector<f64>,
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
        let (mut weights, mut i) = (Matrices::zeros(n, (p, p))?, 0);
        fit.pooling.for_each_laboratory(data, |weight| {
            weights.set(i, &DMatrix::from_fn(p, p, |j, l| weight[either(j, l)].rounded()));
            i += 1;
        });
        let spread = fit.spread(k);
        let coefficients = DVector::from_fn(k, |c, _| fit.pooled.mean[c].rounded());
        Ok(Self { spec, data, included, weights, covariance: &spread * spread.transpose(), coefficients })
    }

    /// Xᵢᵀ `matrix`
    fn design_transpose_times(&self, i: usize, matrix: DMatrixView<f64>) -> DMatrix<f64> {
        let (p, terms) = (self.data.p, self.terms(i));
        DMatrix::from_fn(p * terms.len(), matrix.ncols(), |row, j| terms[row / p] * matrix[(row % p, j)])
    }

    /// Xᵢ `matrix`
    fn design_times(&self, i: usize, matrix: DMatrixView<f64>) -> DMatrix<f64> {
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
        let weighted_design = |i: usize| self.design_transpose_times(i, weights.get(i));
        self.require_digits()?;
        let shares = Matrices::from_fn(n, (k, p), |i| covariance * weighted_design(i))?;
        // Mᵢᵢ = Xᵢ C Σ_{k≠i} Xₖᵀ Wₖ, since I − Xᵢ Sᵢ would cancel for a study far more precise than the rest.
        let others = Matrices::sums_of_others(n, (k, p), weighted_design)?;
        let m = Matrices::from_fn(n, (p, p), |i| self.design_times(i, covariance.as_view()) * others.get(i))?;
        let own = Matrices::from_fn(n, (p, p), |i| weights.get(i) * m.get(i))?;
        // For study k and term t, Σ zᵢₜ Wᵢ Xᵢ Sₖ over the other studies i that `count`.
        let cross = |t: usize, count: &dyn Fn(usize) -> bool| {
            let term = |i: usize| weighted_design(i) * (f64::from(count(i)) * self.terms(i)[t]);
            let others = Matrices::sums_of_others(n, (k, p), term)?;
            Matrices::from_fn(n, (p, p), |i| others.get(i).transpose() * shares.get(i))
        };

        // Block row c of the system is column c of the equation; the unknowns are Ψ by columns.
        let mut blocks = Matrices::zeros(p, (p, p * p))?;
        // Adds to block c the map from Ψ to `left` Ψ (a row of `right`)ᵀ, for study i.
        let mut add_term = |c: usize, i: usize, left: &Matrices, right: &Matrices, row: usize| {
            let block = &mut blocks.entries[c * p * p * p..][..p * p * p];
            for (sums, &factor) in block.chunks_exact_mut(p * p).zip(&right.get(i).row(row)) {
                sums.iter_mut().zip(left.entries(i)).for_each(|(sum, entry)| *sum += factor * entry);
            }
        };
        for t in 0..q {
            let of_all = cross(t, &|_| true)?;
            for c in 0..p {
                let reports = |i: usize| self.reports(i, c);
                let cross = if (0..n).all(reports) { &of_all } else { &cross(t, &reports)? };
                (0..n).for_each(|i| add_term(c, i, cross, &shares, t * p + c));
            }
        }
        let mut excess = DVector::zeros(p * p);
        for (i, &study) in self.included.iter().enumerate() {
            let fitted = self.design_times(i, DMatrixView::from_slice(self.coefficients.as_slice(), k, 1));
            let residual = DVector::from_fn(p, |outcome, _| match self.reports(i, outcome) {
                true => data.scaling.value(self.spec, Cell { study, outcome }) - fitted[outcome],
                false => 0.0,
            });
            let weighted = weights.get(i) * &residual;
            for c in (0..p).filter(|&c| self.reports(i, c)) {
                add_term(c, i, &own, &m, c);
                for j in (0..p).filter(|&j| self.reports(i, j)) {
                    excess[c * p + j] += weighted[j] * residual[c] - m.get(i)[(c, j)];
                }
            }
        }

        memory::probe(2 * size_of::<f64>() * blocks.entries.len())?;
        let mut system = DMatrix::from_fn(p * p, p * p, |row, entry| blocks.get(row / p)[(row % p, entry)]);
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
                |i: usize| self.terms(i)[c / p] * self.terms(i)[c / p] * self.weights.get(i)[(c % p, c % p)];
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
