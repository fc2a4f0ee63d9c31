//! The coverage regions of JCGM 102:2011, clause 7.7, with their factors taken from the draws.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};

use super::scatter::{Cloud, whitener};
use super::{JointSummary, columns};
use crate::diagnostics::{self, OrderStatistics, Sorted};
use crate::error::{Result, refuse};
use crate::inference::cached::cached;
use crate::inference::interval::check_level;

/// The shape of a coverage region about the estimate ŷ, for a [scatter matrix](JointSummary::scatter) S and a
/// [coverage factor](JointSummary::coverage_factor) k.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum RegionShape {
    /// (y − ŷ)ᵀ S⁻¹ (y − ŷ) ≤ k²
    #[default]
    Ellipsoid,
    /// |yⱼ − ŷⱼ| ≤ k √Sⱼⱼ for all outcomes at once.
    Rectangle,
}

impl RegionShape {
    /// The least k whose region holds a whitened deviation.
    fn distance(self, whitened: &[f64]) -> f64 {
        match self {
            Self::Ellipsoid => whitened.iter().map(|z| z * z).sum::<f64>().sqrt(),
            Self::Rectangle => whitened.iter().fold(0.0, |largest, z| z.abs().max(largest)),
        }
    }
}

/// How far every draw lies from the estimate, for one shape.
pub(super) struct Distances {
    whitener: DMatrix<f64>,
    in_chains: Vec<f64>,
    sorted: Sorted,
}

impl JointSummary {
    /// The matrix S that shapes the coverage regions: the covariance matrix, or where that does not exist,
    /// Tyler's robust scatter matrix, scaled to be the covariance if the draws were normal.
    pub fn scatter(&self) -> Result<&[f64]> {
        if let Some((covariance, _)) = &self.matrices {
            return Ok(covariance);
        }
        let scatter =
            cached(&self.robust_scatter, || match self.with_cloud(|cloud| cloud.robust_scatter())? {
                Some(scatter) => Ok(scatter.as_slice().to_vec()),
                None => refuse_singular(),
            })?;
        Ok(scatter)
    }

    /// The factor k for which the region of this shape holds the share `level` of the draws, such as 0.95.
    pub fn coverage_factor(&self, shape: RegionShape, level: f64) -> Result<f64> {
        check_level(level)?;
        Ok(self.distances(shape)?.sorted.quantile(level))
    }

    /// The Monte Carlo standard error of the coverage factor. It errs on the high side, as it adds those of
    /// the region's size and of the standard uncertainties, which in part cancel.
    pub fn mcse_coverage_factor(&self, shape: RegionShape, level: f64) -> Result<f64> {
        let (factor, distances) = (self.coverage_factor(shape, level)?, self.distances(shape)?);
        let chains = self.summaries[0].0.layout.of(&distances.in_chains);
        let apart = self.summaries.iter().find_map(|summary| summary.0.apart());
        let of_size = diagnostics::mcse_quantile(chains, apart, &distances.sorted, level)?;
        let errors = self.standard_uncertainty.iter().zip(&self.mcse_standard_uncertainty);
        let of_scale = errors.filter_map(|(u, error)| u.map(|u| error / u)).fold(0.0, f64::max);
        Ok(libm::hypot(of_size, factor * of_scale))
    }

    /// Whether a point, with a value for each outcome, lies in the region that holds the probability `level`.
    pub fn region_contains(&self, shape: RegionShape, level: f64, point: &[f64]) -> Result<bool> {
        let p = self.estimate.len();
        if point.len() != p {
            refuse!(
                InvalidArgument,
                "the point has {} values. Give one for each of {p} outcomes.",
                point.len()
            );
        }
        if let Some(j) = point.iter().position(|value| !value.is_finite()) {
            refuse!(InvalidArgument, "value {} of the point is not finite. Give finite numbers.", j + 1);
        }
        let factor = self.coverage_factor(shape, level)?;
        let deviation = DVector::from_fn(p, |j, _| point[j] - self.estimate[j]);
        Ok(shape.distance((&self.distances(shape)?.whitener * deviation).as_slice()) <= factor)
    }

    fn distances(&self, shape: RegionShape) -> Result<&Distances> {
        let distances = cached(&self.distances[shape as usize], || {
            let p = self.estimate.len();
            let mut scatter = DMatrix::from_row_slice(p, p, self.scatter()?);
            if shape == RegionShape::Rectangle {
                scatter = DMatrix::from_diagonal(&scatter.diagonal());
            }
            let Some(whitener) = whitener(&scatter) else { return refuse_singular() };
            let in_chains = self.with_cloud(|cloud| cloud.map(&whitener, |z| shape.distance(z)))?;
            Ok(Arc::new(Distances { whitener, sorted: Sorted::new(&in_chains)?, in_chains }))
        })?;
        Ok(distances)
    }

    fn with_cloud<T>(&self, read: impl FnOnce(Cloud) -> Result<T>) -> Result<T> {
        let columns = columns(&self.summaries)?;
        read(Cloud { columns: columns.iter().map(AsRef::as_ref).collect(), centre: &self.estimate })
    }
}

fn refuse_singular<T>() -> Result<T> {
    refuse!(
        Undefined,
        "the draws do not vary in every direction, so they have no coverage region. Ask for more draws, or leave \
         out an outcome that has no uncertainty or follows from the others."
    )
}
