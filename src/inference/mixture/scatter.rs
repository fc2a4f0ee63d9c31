//! The matrices that give a law its shape.

use nalgebra::{DMatrix, DVector};
use statrs::distribution::{ChiSquared, ContinuousCDF};

use super::law::Law;
use super::region::{Region, RegionShape, direction, whiten};
use crate::error::Result;
use crate::numeric::kernel::Number;
use crate::numeric::lanes::Block;
use crate::numeric::packed::{self, at, either, lower_by_rows};
use crate::numeric::real::Real;
use crate::numeric::symmetric::triangle;
use crate::progress;

/// A Cholesky pivot below this share of its diagonal entry is rounding error.
const NEGLIGIBLE_PIVOT: f64 = 1e-13;

/// Tyler's iteration stops when it changes the matrix by far less than its points can resolve.
const TOLERANCE: f64 = 3e-4;
const MAX_ITERATIONS: usize = 500;

/// The lower triangle K with K S Kᵀ = I, so that |K d| is the Mahalanobis length of d; `None` if S is singular.
pub fn whitener(scatter: &DMatrix<f64>) -> Option<DMatrix<f64>> {
    let (p, mut root) = (scatter.nrows(), packed::pack(scatter));
    packed::square_root(p, &mut root, NEGLIGIBLE_PIVOT);
    packed::unpack_lower(p, |e| root[e]).solve_lower_triangular(&DMatrix::identity(p, p))
}

/// The matrix S that shapes the regions of a law, in the numbers that the law holds.
#[derive(Clone, Debug)]
pub struct Scatter {
    pub matrix: DMatrix<f64>,
    /// The relative error of its entries, if it is a robust stand-in for the covariance matrix.
    robust_error: Option<f64>,
}

impl Scatter {
    /// The covariance matrix if there is one; `None` if there is not even a stand-in.
    pub fn of(law: &Law, centre: &[f64]) -> Result<Option<Self>> {
        if law.has_covariance() {
            return Ok(Some(Self { matrix: law.covariance_matrix(centre), robust_error: None }));
        }
        Ok(robust_scatter(law, centre)?.map(|(matrix, error)| Self { matrix, robust_error: Some(error) }))
    }

    /// The error of tr(M S), for a symmetric M that makes it about 1 or less.
    pub fn error_of(&self, law: &Law, centre: &[f64], form: &DMatrix<f64>) -> Result<f64> {
        let terms =
            lower_by_rows(law.size()).map(|(i, j)| (form[(i, j)] * if i == j { 1.0 } else { 2.0 }, i, j));
        match self.robust_error {
            Some(error) => Ok(error),
            None => {
                Ok(law.second_moment(centre, &terms.filter(|term| term.0 != 0.0).collect::<Vec<_>>())?.error)
            }
        }
    }
}

/// A stand-in for the covariance matrix that needs no moment, and its relative error; `None` if the law lies in a subspace.
///
/// Its shape is the M-estimator of Tyler (1987), the S that makes the directions of the whitened law isotropic; that is
/// taken over a point on each line of each component. Its size puts the median squared distance at that of χ²(p), so for a
/// normal law it is the covariance.
fn robust_scatter(law: &Law, centre: &[f64]) -> Result<Option<(DMatrix<f64>, f64)>> {
    let (p, weights) = (law.size(), &law.components.weights);
    let typical = |j: usize, _| {
        libm::exp(weights.mean(|block| law.dispersion(block)[at(j, j)].max(Block::splat(1e-290)).ln()))
    };
    let mut scatter = DMatrix::from_diagonal(&DVector::from_fn(p, typical));
    for _ in 0..MAX_ITERATIONS {
        let Some(whitener) = whitener(&scatter) else { break };
        let directions =
            if p > 1 { mean_direction_products(law, centre, &whitener)? } else { DMatrix::identity(1, 1) };
        if (&directions - DMatrix::identity(p, p)).amax() < TOLERANCE {
            let median = match p {
                1 => law
                    .scalar(0)
                    .and_then(|scalar| scalar.half_length(scalar.centre()?, 0.5))?
                    .mapped(0.0, whitener[(0, 0)]),
                _ => {
                    Region { law, shape: RegionShape::Ellipsoid, centre, whitener: &whitener }.factor(0.5)?
                }
            };
            let normal = ChiSquared::new(p as f64).expect("p is positive").inverse_cdf(0.5);
            let of_shape =
                2.0 * f64::from(p > 1) / (weights.effective_count() * law.components.lines() as f64).sqrt();
            scatter.fill_upper_triangle_with_lower_triangle();
            return Ok(Some((
                scatter * (median.value * median.value / normal),
                libm::hypot(of_shape, 2.0 * median.error / median.value),
            )));
        }
        let Some(root) = whitener.solve_lower_triangular(&DMatrix::identity(p, p)) else { break };
        scatter = &root * directions * root.transpose();
    }
    Ok(None)
}

/// p E[z zᵀ / |z|²] for z = K (y − centre).
fn mean_direction_products(law: &Law, centre: &[f64], whitener: &DMatrix<f64>) -> Result<DMatrix<f64>> {
    let (components, p, zero, whitener) =
        (&*law.components, law.size(), Block::splat(0.0), packed::pack(whitener));
    let normals = if p > 2 { components.normals()? } else { &[] };
    let [mut mean, mut z, mut root, mut sums] = [p, p, triangle(p), triangle(p)].map(|len| vec![zero; len]);
    for (block, weight) in components.weights.values.iter().enumerate() {
        progress::work(8 * (p + components.lines()) * (p * p + 20))?;
        whiten(law, block, (centre, &whitener), &mut mean, &mut root);
        for line in 0..components.lines() {
            let length = direction(components, normals, (block, line, components.lines()), true, &mut z)
                * if line % 2 == 0 { 1.0 } else { -1.0 };
            let sign = Block::from_fn(|lane| if lane % 2 == 0 { 1.0 } else { -1.0 });
            packed::lower_times(p, &root, &mut z);
            z.iter_mut().zip(&mean).for_each(|(z, &mean)| *z = mean + *z * length * sign);
            let factor = (*weight / packed::dot(p, &z, &z).max(zero + 1e-290)).sqrt();
            z.iter_mut().for_each(|z| *z = *z * factor);
            packed::add_outer_products::<Block, 1>(p, &z, &mut sums);
        }
    }
    let products = DMatrix::from_fn(p, p, |i, j| sums[either(i, j)].total());
    Ok(&products * (p as f64 / products.trace()))
}
