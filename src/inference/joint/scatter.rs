//! The matrices that give a cloud of draws its shape, and distances in them.

use nalgebra::{DMatrix, DVector};
use statrs::distribution::{ChiSquared, ContinuousCDF};

use crate::error::Result;
use crate::numeric::memory;
use crate::numeric::packed::{self, at};
use crate::numeric::real::Real;
use crate::numeric::symmetric::triangle;

/// A Cholesky pivot below this share of its diagonal entry is rounding error.
const NEGLIGIBLE_PIVOT: f64 = 1e-14;

/// Tyler's iteration stops when it changes the matrix by far less than the draws can resolve.
const TOLERANCE: f64 = 1e-4;
const MAX_ITERATIONS: usize = 500;

/// Overwrites a packed positive semi-definite S with a lower triangle L for which L Lᵀ = S.
#[inline(always)]
pub fn square_root<V: Real>(p: usize, s: &mut [V]) {
    let zero = s[0].constant(0.0);
    for i in 0..p {
        for j in 0..i + 1 {
            let mut rest = s[at(i, j)];
            for k in 0..j {
                rest -= s[at(i, k)] * s[at(j, k)];
            }
            let diagonal = s[at(j, j)];
            s[at(i, j)] = if j < i {
                zero.if_below(diagonal, rest / diagonal, zero)
            } else {
                (diagonal * NEGLIGIBLE_PIVOT).if_below(rest, rest.sqrt(), zero)
            };
        }
    }
}

/// The lower triangle K with K S Kᵀ = I, so that |K d| is the Mahalanobis length of d; `None` if S is singular.
pub fn whitener(scatter: &DMatrix<f64>) -> Option<DMatrix<f64>> {
    let (p, mut root) = (scatter.nrows(), packed::pack(scatter));
    square_root(p, &mut root);
    packed::unpack_lower(p, |e| root[e]).solve_lower_triangular(&DMatrix::identity(p, p))
}

/// The middle one of some numbers.
pub fn median(values: impl ExactSizeIterator<Item = f64>) -> Result<f64> {
    let mut values = memory::collect(values)?;
    let middle = values.len() / 2;
    Ok(*values.select_nth_unstable_by(middle, f64::total_cmp).1)
}

/// The draws of several quantities, and the point that they are measured from.
pub struct Cloud<'a> {
    pub columns: Vec<&'a [f64]>,
    pub centre: &'a [f64],
}

impl Cloud<'_> {
    /// Hands `read` the vector K (y − centre) of every draw y, and collects its answers.
    pub fn map(&self, whitener: &DMatrix<f64>, mut read: impl FnMut(&[f64]) -> f64) -> Result<Vec<f64>> {
        let (p, whitener) = (self.columns.len(), packed::pack(whitener));
        let mut deviation = vec![0.0; p];
        memory::collect((0..self.columns[0].len()).map(|draw| {
            for j in 0..p {
                deviation[j] = self.columns[j][draw] - self.centre[j];
            }
            packed::lower_times(p, &whitener, &mut deviation);
            read(&deviation)
        }))
    }

    /// A stand-in for the covariance matrix that needs no moment; `None` if the draws lie in a subspace.
    ///
    /// Its shape is the M-estimator of Tyler (1987), the S that makes the directions of the whitened draws
    /// isotropic. Its size puts the median squared distance at that of χ²(p), so for normal draws it is
    /// their covariance.
    pub fn robust_scatter(&self) -> Result<Option<DMatrix<f64>>> {
        let p = self.columns.len();
        let mut start = DVector::zeros(p);
        for j in 0..p {
            start[j] = median(self.columns[j].iter().map(|y| (y - self.centre[j]).abs()))?;
        }
        let mut scatter = DMatrix::from_diagonal(&start.component_mul(&start));
        for _ in 0..MAX_ITERATIONS {
            let Some(whitener) = whitener(&scatter) else { break };
            let mut sums = vec![0.0; triangle(p)];
            let squares = self.map(&whitener, |z| {
                let square = packed::dot(p, z, z);
                let weight = if square > 0.0 { 1.0 / square } else { 0.0 };
                for (sum, (i, j)) in sums.iter_mut().zip(packed::lower_by_rows(p)) {
                    *sum += z[i] * weight * z[j];
                }
                square
            })?;
            let mut directions = DMatrix::from_fn(p, p, |i, j| sums[packed::either(i, j)]);
            directions *= p as f64 / directions.trace();
            if (&directions - DMatrix::identity(p, p)).amax() < TOLERANCE {
                let normal = ChiSquared::new(p as f64).expect("p is positive").inverse_cdf(0.5);
                scatter.fill_upper_triangle_with_lower_triangle();
                return Ok(Some(scatter * (median(squares.into_iter())? / normal)));
            }
            let Some(root) = whitener.solve_lower_triangular(&DMatrix::identity(p, p)) else { break };
            scatter = &root * directions * root.transpose();
        }
        Ok(None)
    }
}
