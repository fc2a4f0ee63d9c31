//! The likelihood and the restricted likelihood, from the pooling that the posterior uses.
//!
//! ```text
//! height = −½ logdet V − ½ Q,   and − ½ logdet W more if restricted
//! ```
//!
//! Ψ is given by a root G, with Ψ = G Gᵀ. A singular Ψ far above U leaves doubles few digits of V, so whatever is
//! reported is pooled in [`Precise`] numbers.

use nalgebra::DMatrix;

use crate::error::{Result, refuse};
use crate::model::Spec;
use crate::model::data::Data;
use crate::model::data::design::reporters;
use crate::model::kernels::{Coefficients, Pooled, Pooling};
use crate::numeric::extended::Extended;
use crate::numeric::kernel::{Engine, Number};
use crate::numeric::packed::{self, either, lower_by_rows};
use crate::numeric::symmetric::triangle;

pub type Precise = Extended<f64>;

/// A number with one lane.
pub trait Scalar: Number {
    /// The time that its arithmetic takes, over that of a double.
    const COST: f64;

    fn double(self) -> f64;
}

impl Scalar for f64 {
    const COST: f64 = 1.0;

    fn double(self) -> f64 {
        self
    }
}

impl Scalar for Precise {
    const COST: f64 = 16.0;

    fn double(self) -> f64 {
        self.rounded()
    }
}

/// All but [`Self::height`] speak of the Ψ whose height was taken last. Everything is in working units.
pub struct Likelihood<'a, V> {
    data: &'a Data,
    restricted: bool,
    pub pooling: Pooling<V>,
    pub pooled: Pooled<V>,
    /// G, and the packed Ψ.
    pub root: DMatrix<f64>,
    pub psi: Vec<V>,
}

impl<'a, V: Scalar> Likelihood<'a, V> {
    pub fn new(data: &'a Data, restricted: bool) -> Result<Self> {
        let (pooling, pooled) = (Pooling::new(data, Engine::default())?, Pooled::new(data.unknowns()));
        let (root, psi) = (DMatrix::zeros(0, 0), vec![V::splat(0.0); triangle(data.p)]);
        Ok(Self { data, restricted, pooling, pooled, root, psi })
    }

    /// The log likelihood without its [`constant`]. There is none where V is singular.
    pub fn height(&mut self, root: &DMatrix<f64>) -> Option<f64> {
        for (entry, (i, j)) in self.psi.iter_mut().zip(lower_by_rows(self.data.p)) {
            *entry = root.column_iter().fold(V::splat(0.0), |sum, g| sum + V::splat(g[i]) * g[j]);
        }
        self.root.clone_from(root);
        self.pooling.pool(self.data, &self.psi, &[], &mut self.pooled);
        let Pooled { log_det_studies, log_det_pooled, misfit, .. } = self.pooled;
        let height =
            ((log_det_studies + misfit + log_det_pooled * f64::from(self.restricted)) * -0.5).double();
        height.is_finite().then_some(height)
    }

    /// The packed S with d height = tr(S dΨ).
    pub fn slope(&mut self) -> Vec<V> {
        let pooled = if self.restricted { -0.5 } else { 0.0 };
        let of = Coefficients { likelihood: 1.0, misfit: V::splat(-0.5), pooled, consensus: 0.0 };
        let mut slope = self.psi.clone();
        self.pooling.gradient(self.data, &[], &self.pooled, of, &mut slope);
        slope
    }

    /// 2 S G, the gradient with respect to the root.
    pub fn gradient(&mut self) -> DMatrix<f64> {
        let (p, slope, root) = (self.data.p, self.slope(), &self.root);
        root.map_with_location(|i, k, _| {
            2.0 * (0..p).fold(V::splat(0.0), |sum, j| sum + slope[either(i, j)] * root[(j, k)]).double()
        })
    }

    /// The upper triangle T with T Tᵀ = W⁻¹, for the block of W that belongs to the first `len` coefficients.
    pub fn spread(&self, len: usize) -> DMatrix<f64> {
        packed::unpack_lower(len, |entry| self.pooled.whitener[entry].double()).transpose()
    }
}

/// What turns a height into the log likelihood in the user's units. The restricted one is the density of orthonormal
/// contrasts, so it gains ½ logdet XᵀX.
pub fn constant(spec: &Spec, data: &Data, restricted: bool) -> f64 {
    let of_outcome = |j: usize| {
        let per_value = libm::log(std::f64::consts::TAU.sqrt() * data.scaling.unit[j]);
        let count = reporters(spec, j).count() as f64;
        if restricted {
            let log_det = libm::log(data.design.gram(spec, j).determinant());
            0.5 * log_det - (count - data.design.width() as f64) * per_value
        } else {
            -count * per_value
        }
    };
    (0..data.p).map(of_outcome).sum()
}

pub fn out_of_range<T>() -> Result<T> {
    refuse!(
        Numerical,
        "the values and uncertainties span too many orders of magnitude for double precision. Check their units."
    )
}
