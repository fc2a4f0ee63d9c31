//! The matrix method of moments of Jackson, White and Riley (2013); DerSimonian–Laird at p = 1.
//!
//! With Wᵢ = Uᵢ⁻¹, V = (Σ Wᵢ)⁻¹, residuals rᵢ about the fixed-effect mean, Mᵢₖ = [i = k] I − V Wₖ and Rᵢ
//! the selector of the outcomes that study i reported, it solves
//!
//! ```text
//! Σᵢ Wᵢ rᵢ rᵢ′ Rᵢ = Σᵢ Rᵢ Mᵢᵢ′ Rᵢ + Σᵢₖ Wᵢ Mᵢₖ Ψ Mᵢₖ′ Rᵢ
//! ```

use nalgebra::{DMatrix, DVector};

use super::data::{Data, Matrices, Pooled};
use crate::error::{Result, refuse};
use crate::numeric::roots::{graded_eigen, positive_root};

/// A root of the estimate of Ψ, and whether negative eigenvalues were set to zero. `fixed` and `whiteners`
/// are those at Ψ = 0.
pub fn estimate(data: &Data, fixed: &Pooled, whiteners: &Matrices) -> Result<(DMatrix<f64>, bool)> {
    let Some(solution) = solve(data, fixed, whiteners)? else {
        refuse!(
            Undefined,
            "the moment equations have no unique solution for these studies. Use REML or maximum likelihood."
        );
    };
    let psi = 0.5 * (&solution + solution.transpose());
    if graded_eigen(psi.clone()).0.min() >= 0.0 {
        return Ok((positive_root(psi, 0.0), false));
    }
    // Truncation depends on the units. As published, it is done in the user's, here up to a common factor.
    let ratios = &data.unit / (data.unit.max().sqrt() * data.unit.min().sqrt());
    let scale = DMatrix::from_diagonal(&ratios);
    let root = positive_root(&scale * psi * &scale, 0.0);
    Ok((DMatrix::from_diagonal(&ratios.map(f64::recip)) * root, true))
}

fn solve(data: &Data, fixed: &Pooled, whiteners: &Matrices) -> Result<Option<DMatrix<f64>>> {
    let (n, p) = (data.studies.len(), data.outcomes());
    let v = &fixed.spread * fixed.spread.transpose();
    let weights = Matrices::from_fn(data, |i| whiteners.get(i).tr_mul(&whiteners.get(i)))?;
    let shares = Matrices::from_fn(data, |i| &v * weights.get(i))?;
    // Mᵢᵢ = V Σ_{k≠i} Wₖ, since I − V Wᵢ would cancel for a study far more precise than the rest.
    let all_others = sums_of_others(data, &weights, |_| true)?;
    let m = Matrices::from_fn(data, |i| &v * all_others.get(i))?;
    let own = Matrices::from_fn(data, |i| weights.get(i) * m.get(i))?;
    let times_shares = |sums: &Matrices| Matrices::from_fn(data, |i| sums.get(i) * shares.get(i));
    let cross_if_complete = times_shares(&all_others)?;

    // Block row c of the system is column c of the equation; the unknowns are Ψ by columns.
    let (mut system, mut excess) = (DMatrix::<f64>::zeros(p * p, p * p), DVector::zeros(p * p));
    for c in 0..p {
        let reports = |i: usize| data.reported(i, c);
        let cross = if data.counts[c] == n {
            &cross_if_complete
        } else {
            &times_shares(&sums_of_others(data, &weights, reports)?)?
        };
        let mut block = DMatrix::<f64>::zeros(p, p * p);
        // Column c of `left` Ψ `right`′ for study i.
        let mut add_term = |i: usize, left: &Matrices, right: &Matrices| {
            for (sums, &factor) in block.as_mut_slice().chunks_exact_mut(p * p).zip(&right.get(i).row(c)) {
                sums.iter_mut().zip(left.entries(i)).for_each(|(sum, entry)| *sum += factor * entry);
            }
        };
        for i in 0..n {
            add_term(i, cross, &shares);
            if reports(i) {
                add_term(i, &own, &m);
                let residual = data.values(i) - &fixed.mean;
                let weighted = weights.get(i) * &residual;
                for j in (0..p).filter(|&j| data.reported(i, j)) {
                    excess[c * p + j] += weighted[j] * residual[c] - m.get(i)[(c, j)];
                }
            }
        }
        system.rows_mut(c * p, p).copy_from(&block);
    }
    for row in 0..p * p {
        let size = system.row(row).amax();
        system.row_mut(row).unscale_mut(size);
        excess[row] /= size;
    }
    let solution = system.lu().solve(&excess).filter(|psi| psi.iter().all(|entry| entry.is_finite()));
    Ok(solution.map(|psi| DMatrix::from_column_slice(p, p, psi.as_slice())))
}

/// For each study, the sum of the terms of all other studies that `count`, found without a subtraction.
fn sums_of_others(data: &Data, terms: &Matrices, count: impl Fn(usize) -> bool) -> Result<Matrices> {
    let (n, p) = (data.studies.len(), data.outcomes());
    let mut sums = Matrices::zeros(data)?;
    for backwards in [false, true] {
        let mut passed = DMatrix::zeros(p, p);
        for i in (0..n).map(|i| if backwards { n - 1 - i } else { i }) {
            sums.set(i, &(sums.get(i) + &passed));
            if count(i) {
                passed += terms.get(i);
            }
        }
    }
    Ok(sums)
}
