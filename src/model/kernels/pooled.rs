//! What pooling the studies at one value of Ψ gives.

use crate::numeric::kernel::Number;
use crate::numeric::packed::{self, at};
use crate::numeric::real::LogProduct;
use crate::numeric::symmetric::triangle;

/// The studies pooled at one value of Ψ: generalised least squares.
///
/// Where [sources are coefficients](crate::model::data::Data::unknowns), the mean and the whitener are those of b and then γ.
#[derive(Clone, Debug)]
pub struct Pooled<V> {
    /// H y, the estimate of b. Without covariates it is x̃, the precision-weighted mean.
    pub mean: Vec<V>,
    /// K, the lower triangle with K W Kᵀ = I, so that W⁻¹ = Kᵀ K. Its first p rows whiten W₀, the block of W that
    /// belongs to μ.
    pub whitener: Vec<V>,
    /// Q, the weighted sum of squared residuals
    pub misfit: V,
    /// logdet W
    pub log_det_pooled: V,
    /// logdet W₀
    pub log_det_consensus: V,
    /// logdet V, which is Σ logdet(Ψ + Uᵢ) for independent studies
    pub log_det_studies: V,
}

impl<V: Number> Pooled<V> {
    /// Room for so many coefficients.
    pub fn new(coefficients: usize) -> Self {
        let zero = V::splat(0.0);
        Self {
            mean: vec![zero; coefficients],
            whitener: vec![zero; triangle(coefficients)],
            misfit: zero,
            log_det_pooled: zero,
            log_det_consensus: zero,
            log_det_studies: zero,
        }
    }

    /// Overwrites z with b = b̂ + Kᵀ z.
    pub fn unwhiten(&self, z: &mut [V]) {
        packed::transpose_times(z.len(), &self.whitener, z);
        z.iter_mut().zip(&self.mean).for_each(|(b, &mean)| *b += mean);
    }

    /// The log determinant of the precision of b and γ together.
    pub fn log_det_precision(&self) -> V {
        let mut det = LogProduct::new(self.misfit);
        (0..self.mean.len()).for_each(|j| det.times(self.whitener[at(j, j)]));
        det.ln() * -2.0
    }

    /// (b − b̂)ᵀ W (b − b̂). It writes that z.
    #[inline(always)]
    pub fn distance(&self, b: &[V], z: &mut [V]) -> V {
        for j in (0..b.len()).rev() {
            let later = (j + 1..b.len()).fold(self.mean[j], |sum, i| sum + self.whitener[at(i, j)] * z[i]);
            z[j] = (b[j] - later) / self.whitener[at(j, j)];
        }
        packed::dot(b.len(), z, z)
    }
}

/// The function of Ψ whose gradient is taken:
///
/// ```text
/// −`likelihood` × ½ logdet V + `misfit` × Q + `pooled` × logdet W + `consensus` × logdet W₀
/// ```
#[derive(Clone, Copy)]
pub struct Coefficients<V> {
    pub likelihood: f64,
    pub misfit: V,
    pub pooled: f64,
    pub consensus: f64,
}
