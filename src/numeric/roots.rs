//! Square roots of symmetric matrices whose entries may differ by many orders of magnitude.

use nalgebra::{DMatrix, DVector};

use super::symmetric::lower_by_columns;

/// Turns the lower triangular L into the factor of L L′ + v v′ by Givens rotations, using up `v`.
///
/// Unlike nalgebra's rank-one update, it takes a singular L.
pub fn absorb(factor: &mut DMatrix<f64>, v: &mut [f64]) {
    let p = v.len();
    absorb_into(factor.as_mut_slice(), |i, j| j * p + i, v);
}

/// [`absorb`] for a factor whose entry (i, j) is stored `at(i, j)`.
#[inline(always)]
pub fn absorb_into(factor: &mut [f64], at: impl Fn(usize, usize) -> usize, v: &mut [f64]) {
    for j in 0..v.len() {
        let (pivot, entry) = (factor[at(j, j)], v[j]);
        if entry != 0.0 {
            let square = pivot * pivot + entry * entry;
            let length = if square.is_normal() { square.sqrt() } else { libm::hypot(pivot, entry) };
            let (cos, sin) = (pivot / length, entry / length);
            for (i, v) in v.iter_mut().enumerate().skip(j) {
                let l = &mut factor[at(i, j)];
                (*l, *v) = (cos * *l + sin * *v, cos * *v - sin * *l);
            }
        }
    }
}

/// The eigenvalues, and the eigenvectors as columns, by Jacobi's rotations.
///
/// The QR algorithm would lose the entries that belong to an outcome with a much smaller unit.
pub fn graded_eigen(mut matrix: DMatrix<f64>) -> (DVector<f64>, DMatrix<f64>) {
    let p = matrix.nrows();
    let mut vectors = DMatrix::identity(p, p);
    for _ in 0..40 {
        let mut settled = true;
        for (i, j) in lower_by_columns(p).filter(|(i, j)| i != j) {
            let (a, b, c) = (matrix[(j, j)], matrix[(i, j)], matrix[(i, i)]);
            if b.abs() <= f64::EPSILON * a.abs().sqrt() * c.abs().sqrt() {
                continue;
            }
            settled = false;
            let half = 0.5 * c - 0.5 * a;
            let tan = b / (half + libm::hypot(half, b).copysign(half));
            let cos = 1.0 / libm::hypot(1.0, tan);
            let rotate = |m: &mut DMatrix<f64>, k: usize| {
                let (x, y) = (m[(k, j)], m[(k, i)]);
                (m[(k, j)], m[(k, i)]) = (cos * (x - tan * y), cos * (y + tan * x));
            };
            for k in 0..p {
                rotate(&mut vectors, k);
                if k != i && k != j {
                    rotate(&mut matrix, k);
                    (matrix[(j, k)], matrix[(i, k)]) = (matrix[(k, j)], matrix[(k, i)]);
                }
            }
            (matrix[(j, j)], matrix[(i, i)]) = (a - tan * b, c + tan * b);
            (matrix[(i, j)], matrix[(j, i)]) = (0.0, 0.0);
        }
        if settled {
            break;
        }
    }
    (matrix.diagonal(), vectors)
}

/// G such that G G′ is the matrix with its eigenvalues up to `floor` set to zero.
pub fn positive_root(matrix: DMatrix<f64>, floor: f64) -> DMatrix<f64> {
    let (values, vectors) = graded_eigen(matrix);
    vectors * DMatrix::from_diagonal(&values.map(|value| if value > floor { value.sqrt() } else { 0.0 }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn roots_keep_every_entry_of_a_graded_matrix() {
        let units = DMatrix::from_partial_diagonal(3, 3, &[1e-40, 1e30, 1.0]);
        let matrix =
            &units * DMatrix::from_row_slice(3, 3, &[2.0, 0.5, -0.7, 0.5, 1.0, 0.3, -0.7, 0.3, 3.0]) * &units;
        let root = positive_root(matrix.clone(), 0.0);
        let mut factor = DMatrix::zeros(3, 3);
        root.column_iter().for_each(|column| absorb(&mut factor, column.into_owned().as_mut_slice()));
        for root in [root, factor] {
            assert!((&root * root.transpose()).component_div(&matrix).add_scalar(-1.0).amax() < 1e-14);
        }
    }
}
