//! Unconstrained coordinates θ for a whole position: those of each of its matrices, one after the other.

use super::cholesky::{CholeskyTransform, KEPT, Steps};
use crate::model::target::Space;
use crate::numeric::dim::Dim;
use crate::numeric::kernel::{Engine, Lanes, Number, Register, kernel, small_kernel};
use crate::numeric::lanes::Block;

/// A one-to-one map between θ and the positions of a [`Space`]. Each method that maps returns log |∂position / ∂θ|, up
/// to a constant that all transforms share.
#[derive(Clone, Debug)]
pub struct Transform {
    pub engine: Engine,
    pub space: Space,
    pub matrices: Vec<CholeskyTransform>,
}

impl Transform {
    pub fn to_position<V: Lanes>(&self, theta: &[Block], position: &mut [V]) -> Block {
        self.to_position_keeping(theta, position, &mut [])
    }

    /// The same, and it leaves in `kept` what [`Self::pull_back`] needs, unless that is empty.
    pub fn to_position_keeping<V: Lanes>(
        &self,
        theta: &[Block],
        position: &mut [V],
        kept: &mut [V],
    ) -> Block {
        small_kernel!(self.engine, V, self.space.order, |zero, dim| {
            let (p, m, mut log_jacobian, mut own) = (dim.p(), dim.m(), Block::splat(0.0), None);
            let (room, stride) = match kept {
                [] => (&mut **own.insert(dim.squares::<_, KEPT>(zero)), 0),
                _ => (zero.view_mut(kept), KEPT * p * p),
            };
            for (k, matrix) in self.matrices.iter().enumerate() {
                let (steps, psi) =
                    (Steps::new(p, &mut room[k * stride..]), zero.view_mut(&mut position[k * m..]));
                log_jacobian += matrix.to_matrix(p, &theta[k * m..], steps, psi);
            }
            log_jacobian
        })
    }

    /// Room for what it keeps.
    pub fn room<V: Number>(space: Space) -> Vec<V> {
        vec![V::splat(0.0); KEPT * space.count * space.order * space.order]
    }

    pub fn to_theta<V: Lanes>(&self, position: &[V], theta: &mut [Block]) -> Block {
        self.to_factors(position, theta);
        self.factors_to_theta(theta)
    }

    /// The first half of [`Self::to_theta`]: it writes each matrix's L.
    pub fn to_factors<V: Lanes>(&self, position: &[V], factors: &mut [Block]) {
        kernel!(self.engine, V, self.space.order, [1 => ONE], |zero, dim| {
            let (m, mut half, mut l) = (dim.m(), dim.vector(zero), dim.triangle(zero));
            for (k, matrix) in self.matrices.iter().enumerate() {
                matrix.to_factor(dim.p(), zero.view(&position[k * m..]), &mut half, &mut l);
                for e in 0..m {
                    factors[k * m + e] = l[e].store_block();
                }
            }
        });
    }

    /// The second half, in place.
    pub fn factors_to_theta(&self, factors: &mut [Block]) -> Block {
        kernel!(self.engine, Block, self.space.order, [1 => ONE], |zero, dim| {
            let mut log_jacobian = zero;
            for (matrix, l) in self.matrices.iter().zip(zero.view_mut(factors).chunks_exact_mut(dim.m())) {
                log_jacobian += matrix.factor_to_theta(dim, l);
            }
            log_jacobian.store()
        })
    }

    /// Writes the gradient of the log density of θ, from the G of each matrix Ψ, with d log p = tr(G dΨ).
    pub fn pull_back<V: Lanes>(&self, kept: &mut [V], by_position: &[V], by_theta: &mut [Block]) {
        small_kernel!(self.engine, V, self.space.order, |zero, dim| {
            let (p, m) = (dim.p(), dim.m());
            for (k, matrix) in self.matrices.iter().enumerate() {
                let steps = Steps::new(p, zero.view_mut(&mut kept[k * KEPT * p * p..]));
                matrix.pull_back(p, steps, zero.view(&by_position[k * m..]), &mut by_theta[k * m..]);
            }
        });
    }
}
