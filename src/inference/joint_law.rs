//! The law of a vector of p quantities about its estimate: expanded uncertainties and coverage regions.

use std::sync::{Arc, OnceLock};

use nalgebra::{DMatrix, DVector};

use super::cached::{Memo, cached};
use super::interval::check_level;
use super::mixture::{Law, RegionShape, ScalarLaw, Scatter, Whitened, whitener};
use crate::error::{Result, refuse};
use crate::numeric::figure::Figure;
use crate::numeric::symmetric::lower_by_columns;

pub struct JointLaw {
    pub law: Arc<Law>,
    pub scalars: Vec<Arc<ScalarLaw>>,
    /// The estimate, in the numbers that the law holds.
    centre: Vec<f64>,
    /// S in the numbers that the law holds, and in the user's units.
    scatter: OnceLock<(Scatter, Vec<f64>)>,
    factors: Memo<(RegionShape, f64), Figure>,
    half_lengths: Memo<(usize, f64), Figure>,
}

impl JointLaw {
    pub fn new(law: Arc<Law>, scalars: Vec<Arc<ScalarLaw>>) -> Result<Self> {
        let centre = scalars.iter().map(|scalar| Ok(scalar.centre()?.0.value)).collect::<Result<_>>()?;
        let (scatter, factors, half_lengths) = Default::default();
        Ok(Self { law, scalars, centre, scatter, factors, half_lengths })
    }

    /// The covariance matrix and the correlation matrix, if every quantity has a standard deviation.
    pub fn matrices(&self) -> Option<[Vec<f64>; 2]> {
        let covariance = self.law.has_covariance().then(|| self.law.covariance_matrix(&self.centre))?;
        let sd = covariance.diagonal().map(f64::sqrt);
        let correlation = covariance.map_with_location(|i, j, entry| {
            if i == j { 1.0 } else { (entry / (sd[i] * sd[j])).clamp(-1.0, 1.0) }
        });
        Some([self.law.matrix_to_user(&covariance), correlation.as_slice().to_vec()])
    }

    pub fn errors_of_correlations(&self, correlation: &[f64]) -> Result<Vec<f64>> {
        let (p, sd) = (self.centre.len(), |j: usize| Figure::from(self.scalars[j].sd).value);
        let mut errors = vec![0.0; p * p];
        for (i, j) in lower_by_columns(p).filter(|(i, j)| i != j) {
            // To first order, r moves as this combination of the second moments does.
            let half = correlation[i * p + j] / 2.0;
            let term = |share: f64, i: usize, j: usize| (share / (sd(i) * sd(j)), i, j);
            let terms = [term(-half, j, j), term(1.0, i, j), term(-half, i, i)];
            errors[i * p + j] = self.law.second_moment(&self.centre, &terms)?.error;
            errors[j * p + i] = errors[i * p + j];
        }
        Ok(errors)
    }

    /// U of one quantity alone, in the user's units.
    pub fn expanded(&self, j: usize, level: f64) -> Result<Figure> {
        Ok(self.half_length(j, level)?.times(self.scalars[j].unit))
    }

    fn half_length(&self, j: usize, level: f64) -> Result<Figure> {
        check_level(level)?;
        self.half_lengths.get((j, level), || self.scalars[j].half_length(self.scalars[j].centre()?, level))
    }

    pub fn scatters(&self) -> Result<&(Scatter, Vec<f64>)> {
        cached(&self.scatter, || {
            // One draw cannot tell the error of a region.
            let scatter =
                Scatter::of(&self.law, &self.centre)?.filter(|_| self.law.components.draws() != Some(1));
            let Some(scatter) = scatter else { return refuse_singular() };
            let in_user_units = self.law.matrix_to_user(&scatter.matrix);
            Ok((scatter, in_user_units))
        })
    }

    /// How far a deviation from the estimate reaches, on the scale of the coverage factor.
    pub fn distance(&self, shape: RegionShape, deviation: impl Fn(usize) -> f64) -> Result<f64> {
        let deviation = DVector::from_fn(self.centre.len(), |j, _| deviation(j) / self.scalars[j].unit);
        Ok(shape.distance((self.whitener(shape)? * deviation).as_slice()))
    }

    fn whitener(&self, shape: RegionShape) -> Result<DMatrix<f64>> {
        let scatter = &self.scatters()?.0.matrix;
        let whitener = match shape {
            RegionShape::Ellipsoid => whitener(scatter),
            RegionShape::Rectangle => whitener(&DMatrix::from_diagonal(&scatter.diagonal())),
        };
        whitener.map_or_else(refuse_singular, Ok)
    }

    pub fn factor(&self, shape: RegionShape, level: f64) -> Result<Figure> {
        check_level(level)?;
        self.factors.get((shape, level), || {
            let (whitener, centre) = (self.whitener(shape)?, &self.centre);
            let size = match centre.len() {
                1 => self.half_length(0, level)?.mapped(0.0, whitener[(0, 0)]),
                _ => Whitened::new(&self.law, centre, &whitener)?.factor(shape, level)?,
            };
            let (mut of_scatter, mut of_centre) = (0.0f64, 0.0f64);
            for row in whitener.row_iter() {
                // The size goes with the root of a variance.
                of_scatter = of_scatter
                    .max(self.scatters()?.0.error_of(&self.law, centre, &(row.transpose() * row))? / 2.0);
                of_centre = of_centre.max(ScalarLaw::error_of_centres(&self.scalars, row.iter().copied())?);
            }
            // The probability of a region that is centred changes with its centre only as far as the law is skewed.
            Ok(Figure {
                error: libm::hypot(size.error, libm::hypot(size.value * of_scatter, of_centre / 2.0)),
                ..size
            })
        })
    }
}

fn refuse_singular<T>() -> Result<T> {
    refuse!(
        Undefined,
        "the posterior does not vary in every direction, or there is only one draw, so there is no \
         coverage region. Leave out an outcome that has no uncertainty or follows from the others."
    )
}
