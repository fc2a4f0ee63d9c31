//! The cheapest stand-in for the prior in a gradient, for independent studies and an unstructured Ψ.
//!
//! Beyond the likelihood of the studies, the log density holds T(Ψ) = ½ logdet F + (power − ½) logdet W, where the power is
//! the prior's. If all Uᵢ equal Ū, that is −c logdet(Ψ + Ū) plus a constant, with c = p / 2 + power. Otherwise there is one Ū
//! that gives the same gradient G at a chosen Ψ₀:
//!
//! ```text
//! Ū = −c G⁻¹ − Ψ₀
//! ```
//!
//! It steers trajectories only. They are accepted by the exact density.

use nalgebra::DMatrix;

use super::density::LogPrior;
use super::kernels::Information;
use super::target::{Matched, Points, Target};
use crate::numeric::kernel::Lanes;
use crate::numeric::lanes::Block;
use crate::numeric::packed::{self, at, either};
use crate::numeric::real::LogProduct;

impl<V: Lanes> Target<V> {
    /// The stand-in that matches at the position in the first lane of `points`, whose rest is used up. `None` if the target has
    /// none, or if Ψ + Ū would not be positive definite everywhere.
    pub fn matched(&mut self, points: &mut Points<V>) -> Option<Matched> {
        let (data, p) = (self.model.data(), self.model.outcomes());
        let LogPrior::Objective { form: Information::Unstructured { kappa }, power } =
            self.model.posterior().prior
        else {
            return None;
        };
        if !self.has_exact_gradient() || self.has_latent_scales() {
            return None;
        }
        let mut gradient = vec![V::splat(0.0); points.position.len()];
        self.pooling.pool(data, &points.position, &[], &mut points.pooled);
        self.pooling.add_information_gradient(data, kappa, power - 0.5, &points.pooled, &mut gradient);

        let matrix = |entries: &[V]| DMatrix::from_fn(p, p, |i, j| entries[either(i, j)].block().lanes()[0]);
        let power = p as f64 / 2.0 + power;
        // The factor keeps a Ū that is negligible beside Ψ₀ from being indefinite by rounding.
        let offset = (-matrix(&gradient)).cholesky()?.inverse() * (1.001 * power) - matrix(&points.position);
        offset.clone().cholesky().map(|_| Matched { offset: packed::pack(&offset), power })
    }
}

impl Matched {
    /// What it leaves out of the log density of points that were evaluated, up to a constant.
    pub fn excess<V: Lanes>(&self, p: usize, points: &Points<V>) -> Block {
        let mut sum: Vec<V> =
            points.position.iter().zip(&self.offset).map(|(&psi, &offset)| psi + offset).collect();
        let mut det = LogProduct::new(sum[0]);
        packed::factor(p, &mut sum, &mut det);
        // With K W Kᵀ = I, these are the factors of det W.
        (0..p).map(|j| points.pooled.whitener[at(j, j)]).for_each(|k| det.times((k * k).recip()));
        points.beyond_stand_in + det.ln().block() * self.power
    }
}
