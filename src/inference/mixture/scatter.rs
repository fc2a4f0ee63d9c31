//! The matrices that give a law its shape.

use nalgebra::{DMatrix, DVector};
use statrs::distribution::{ChiSquared, ContinuousCDF};

use super::law::Law;
use super::region::{RegionShape, Whitened, direction};
use crate::error::Result;
use crate::numeric::kernel::{Engine, Number, Register, kernel};
use crate::numeric::lanes::Block;
use crate::numeric::memory;
use crate::numeric::packed::{self, at, either, lower_by_rows};
use crate::numeric::real::Real;
use crate::numeric::symmetric::triangle;
use crate::progress;

/// A Cholesky pivot below this share of its diagonal entry is rounding error.
const NEGLIGIBLE_PIVOT: f64 = 1e-13;

/// Tyler's iteration stops when it changes the matrix by far less than its points can resolve.
const TOLERANCE: f64 = 3e-4;
const MAX_ITERATIONS: usize = 500;

/// A block of components with less than this share of the mean weight gives it no point.
const NEGLIGIBLE_SHARE: f64 = 1e-3;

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
    /// The covariance matrix if there is one, and otherwise a stand-in of any size; `None` if there is not even that.
    pub fn shape_of(law: &Law, centre: &[f64]) -> Result<Option<Self>> {
        match law.has_covariance() {
            true => Ok(Some(Self { matrix: law.covariance_matrix(centre), robust_error: None })),
            false => robust_shape(law, centre),
        }
    }

    /// The same with a stand-in whose size puts the median squared distance at that of χ²(p), so that for a normal law it is
    /// the covariance.
    pub fn of(law: &Law, centre: &[f64]) -> Result<Option<Self>> {
        let shape = Self::shape_of(law, centre)?;
        let Some(Self { matrix, robust_error: Some(of_shape) }) = &shape else { return Ok(shape) };
        let Some(whitener) = whitener(matrix) else { return Ok(None) };
        let median = match law.size() {
            1 => law.scalar(0).and_then(|one| one.half_length(one.centre()?, 0.5))?.times(whitener[0]),
            _ => Whitened::new(law, centre, &whitener)?.factor(RegionShape::Ellipsoid, 0.5)?,
        };
        let normal = ChiSquared::new(law.size() as f64).expect("p is positive").inverse_cdf(0.5);
        Ok(Some(Self {
            matrix: matrix * (median.value * median.value / normal),
            robust_error: Some(libm::hypot(*of_shape, 2.0 * median.error / median.value)),
        }))
    }

    /// The error of tr(M S), for a symmetric M that makes it about 1 or less.
    pub fn error_of(&self, law: &Law, centre: &[f64], form: &DMatrix<f64>) -> Result<f64> {
        if let Some(error) = self.robust_error {
            return Ok(error);
        }
        let term = |(i, j)| (form[(i, j)] * if i == j { 1.0 } else { 2.0 }, i, j);
        let terms: Vec<_> = lower_by_rows(law.size()).map(term).filter(|term| term.0 != 0.0).collect();
        Ok(law.second_moment(centre, &terms)?.error)
    }
}

/// The shape of a stand-in for the covariance matrix that needs no moment; `None` if the law lies in a subspace.
///
/// It is the M-estimator of Tyler (1987), the S that makes the directions of the whitened law isotropic.
fn robust_shape(law: &Law, centre: &[f64]) -> Result<Option<Scatter>> {
    let (p, weights) = (law.size(), &law.components.weights);
    let typical = |j: usize, _| weights.typical(|block| law.dispersion(block)[at(j, j)]);
    let mut matrix = DMatrix::from_diagonal(&DVector::from_fn(p, typical));
    if p == 1 {
        return Ok(Some(Scatter { matrix, robust_error: Some(0.0) }));
    }
    let (sample, mut last_change) = (Sample::new(law, centre)?, f64::INFINITY);
    for _ in 0..MAX_ITERATIONS {
        let Some(whitener) = whitener(&matrix) else { break };
        let directions = sample.mean_direction_products(&whitener)?;
        let change = (&directions - DMatrix::identity(p, p)).amax();
        if change < TOLERANCE {
            // An iteration halves the change for an elliptical law. The slower it goes, the farther noise moves its end.
            let sensitivity = 0.5 / (1.0 - (change / last_change).clamp(0.5, 0.999));
            matrix.fill_upper_triangle_with_lower_triangle();
            // Kish's effective number of points.
            let count = 1.0 / sample.weights.iter().map(|&weight| (weight * weight).total()).sum::<f64>();
            let error = 2.0 * sensitivity / count.sqrt();
            return Ok(Some(Scatter { matrix, robust_error: Some(error) }));
        }
        last_change = change;
        let Some(root) = whitener.solve_lower_triangular(&DMatrix::identity(p, p)) else { break };
        matrix = &root * directions * root.transpose();
    }
    Ok(None)
}

/// Weighted points y − centre from a law: one on each of some lines through every component that matters.
struct Sample {
    engine: Engine,
    /// p blocks for each block of `weights`.
    points: Vec<Block>,
    weights: Vec<Block>,
}

impl Sample {
    fn new(law: &Law, centre: &[f64]) -> Result<Self> {
        let (components, p, zero) = (&*law.components, law.size(), Block::splat(0.0));
        let normals = if p > 2 { components.normals()? } else { &[] };
        let (centred, mut z) = (Whitened::new(law, centre, &DMatrix::identity(p, p))?, vec![zero; p]);
        let mut sample = Self { engine: components.engine, points: Vec::new(), weights: Vec::new() };
        let signs = Block::from_fn(|lane| if lane % 2 == 0 { 1.0 } else { -1.0 });
        for (block, &weight) in components.weights.values.iter().enumerate() {
            let share = weight.total() * components.len() as f64;
            if share < NEGLIGIBLE_SHARE {
                continue;
            }
            let lines = components.lines().min((share * components.lines() as f64).ceil() as usize);
            progress::work(8 * (p + lines) * (p * p + 20))?;
            memory::reserve(&mut sample.points, lines * p)?;
            memory::reserve(&mut sample.weights, lines)?;
            let (mean, root) = centred.block(block);
            for line in 0..lines {
                let length = direction(components, normals, (block, line, lines), true, &mut z);
                let length = length * signs * if line % 2 == 0 { 1.0 } else { -1.0 };
                packed::lower_times(p, root, &mut z);
                sample.points.extend(z.iter().zip(mean).map(|(&z, &mean)| mean + z * length));
                sample.weights.push(weight * (1.0 / lines as f64));
            }
        }
        Ok(sample)
    }

    /// p E[z zᵀ / |z|²] for z = K (y − centre).
    fn mean_direction_products(&self, whitener: &DMatrix<f64>) -> Result<DMatrix<f64>> {
        let (p, whitener) = (whitener.nrows(), packed::pack(whitener));
        let mut sums = vec![Block::splat(0.0); triangle(p)];
        progress::work(8 * self.weights.len() * (p * p + 20))?;
        kernel!(self.engine, Block, |zero| {
            let mut z = vec![zero; p];
            for (point, &weight) in zero.view(&self.points).chunks_exact(p).zip(zero.view(&self.weights)) {
                z.copy_from_slice(point);
                packed::lower_times(p, &whitener, &mut z);
                let factor = (weight / packed::dot(p, &z, &z).max(zero + 1e-290)).sqrt();
                for z in z.iter_mut() {
                    *z = *z * factor;
                }
                packed::add_outer_product(p, &z, zero.view_mut(&mut sums));
            }
        });
        let products = DMatrix::from_fn(p, p, |i, j| sums[either(i, j)].total());
        Ok(&products * (p as f64 / products.trace()))
    }
}
