//! Symmetric matrices of run-time size, for the work that is done once.

use std::iter::successors;

use nalgebra::{DMatrix, DVector};

use crate::lists::order;

/// A correlation matrix with an eigenvalue within this of zero counts as singular.
pub const SINGULAR: f64 = 1e-10;

/// The sign of a symmetric matrix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Definiteness {
    Positive,
    Singular,
    Indefinite,
}

/// Judges a finite symmetric matrix on the correlation scale, so that units play no role.
///
/// A bare Cholesky factorisation would accept singular matrices whose rounding happens to be kind.
pub fn definiteness(matrix: &DMatrix<f64>) -> Definiteness {
    let p = matrix.nrows();
    let sd = matrix.diagonal().map(|v| v.abs().sqrt());
    let mut correlation = DMatrix::zeros(p, p);
    for (i, j) in lower_by_columns(p).filter(|&(i, j)| matrix[(i, j)] != 0.0) {
        correlation[(i, j)] = matrix[(i, j)] / sd[i] / sd[j];
    }
    if correlation.iter().any(|r: &f64| r.abs() > 2.0) {
        return Definiteness::Indefinite;
    }
    match correlation.symmetric_eigenvalues().min() {
        least if least > SINGULAR => Definiteness::Positive,
        least if least >= -SINGULAR => Definiteness::Singular,
        _ => Definiteness::Indefinite,
    }
}

/// Orthonormal columns that span the directions in which a positive semi-definite matrix counts as singular.
pub fn null_space(matrix: &DMatrix<f64>) -> DMatrix<f64> {
    if matrix.is_empty() {
        return matrix.clone();
    }
    let sd = matrix.diagonal().map(|variance| if variance > 0.0 { variance.sqrt() } else { 1.0 });
    let scaled = unseen_directions(matrix.map_with_location(|i, j, entry| entry / sd[i] / sd[j]));
    let directions = scaled.map_with_location(|i, _, entry| entry / sd[i]);
    if directions.is_empty() { directions } else { directions.qr().q() }
}

/// The directions that none of some vectors z has a part in, as orthonormal columns, from Σ z zᵀ.
pub fn unseen_directions(gram: DMatrix<f64>) -> DMatrix<f64> {
    eigenspace(gram, |value| value <= SINGULAR).0
}

/// The eigenvectors and eigenvalues of a symmetric matrix, for the eigenvalues that are `wanted`.
pub fn eigenspace(matrix: DMatrix<f64>, wanted: fn(f64) -> bool) -> (DMatrix<f64>, DVector<f64>) {
    let eigen = matrix.symmetric_eigen();
    let kept: Vec<usize> = (0..eigen.eigenvalues.len()).filter(|&k| wanted(eigen.eigenvalues[k])).collect();
    (eigen.eigenvectors.select_columns(&kept), eigen.eigenvalues.select_rows(&kept))
}

/// The positions (row, column) of a lower triangle in the order of vech: column after column.
pub fn lower_by_columns(p: usize) -> impl Iterator<Item = (usize, usize)> + Clone {
    successors(Some((0, 0)), move |&(i, j)| Some(if i + 1 < p { (i + 1, j) } else { (j + 1, j + 1) }))
        .take(triangle(p))
}

/// The number of entries in a lower triangle, m = p (p + 1) / 2.
#[inline(always)]
pub const fn triangle(p: usize) -> usize {
    p * (p + 1) / 2
}

/// A symmetric matrix without its negative eigenvalues, in the basis in which `unit` is the identity.
pub fn positive_part(matrix: &DMatrix<f64>, unit: &DMatrix<f64>) -> Option<DMatrix<f64>> {
    let (basis, eigenvalues) = diagonalise(matrix, unit)?;
    Some(&basis * DMatrix::from_diagonal(&eigenvalues.map(|value| value.max(0.0))) * basis.transpose())
}

/// The basis D and the falling λ for which D Dᵀ = `unit` and D diag(λ) Dᵀ = `matrix`. `None` unless both are finite, and
/// `unit` is positive definite.
pub fn diagonalise(matrix: &DMatrix<f64>, unit: &DMatrix<f64>) -> Option<(DMatrix<f64>, DVector<f64>)> {
    let root = unit.clone().cholesky()?.unpack();
    let whitened = root.solve_lower_triangular(&root.solve_lower_triangular(matrix)?.transpose())?;
    let (rotation, eigenvalues) = sorted_eigen(whitened, -1.0)?;
    Some((root * rotation, eigenvalues))
}

/// The eigenvectors and eigenvalues of a symmetric matrix, in the order of `sign` times the latter. `None` unless it is finite.
pub fn sorted_eigen(matrix: DMatrix<f64>, sign: f64) -> Option<(DMatrix<f64>, DVector<f64>)> {
    let finite = Some(matrix).filter(|matrix| matrix.iter().all(|entry| entry.is_finite()))?;
    let eigen = finite.try_symmetric_eigen(f64::EPSILON, 10_000)?;
    let order = order((&eigen.eigenvalues * sign).as_slice());
    Some((eigen.eigenvectors.select_columns(&order), eigen.eigenvalues.select_rows(&order)))
}
