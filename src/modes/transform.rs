//! Unconstrained coordinates θ for a whole position: those of each of its matrices, one after the other.

use super::cholesky::CholeskyTransform;
use crate::model::target::Space;
use crate::numeric::kernel::Lanes;
use crate::numeric::lanes::Block;

/// A one-to-one map between θ and the positions of a [`Space`]. Each method that maps returns log |∂position / ∂θ|, up
/// to a constant that all transforms share.
#[derive(Clone, Debug)]
pub struct Transform {
    pub space: Space,
    pub matrices: Vec<CholeskyTransform>,
}

impl Transform {
    pub fn to_position<V: Lanes>(&self, theta: &[Block], position: &mut [V]) -> Block {
        self.sum(|matrix, range| matrix.to_matrix(&theta[range.clone()], &mut position[range], &mut []))
    }

    /// The same, and it leaves in `kept` what [`Self::pull_back`] needs.
    pub fn to_position_keeping<V: Lanes>(
        &self,
        theta: &[Block],
        position: &mut [V],
        kept: &mut Vec<V>,
    ) -> Block {
        kept.resize(self.space.count * self.matrices[0].kept_len(), position[0]);
        let mut kept = kept.chunks_exact_mut(self.matrices[0].kept_len());
        self.sum(|matrix, range| {
            matrix.to_matrix(&theta[range.clone()], &mut position[range], kept.next().unwrap_or_default())
        })
    }

    pub fn to_theta<V: Lanes>(&self, position: &[V], theta: &mut [Block]) -> Block {
        self.to_factors(position, theta);
        self.factors_to_theta(theta)
    }

    /// The first half of [`Self::to_theta`]: it writes each matrix's L.
    pub fn to_factors<V: Lanes>(&self, position: &[V], factors: &mut [Block]) {
        let len = self.space.matrix_len();
        for ((matrix, entries), factor) in
            self.matrices.iter().zip(position.chunks(len)).zip(factors.chunks_mut(len))
        {
            matrix.to_factor(entries, factor);
        }
    }

    /// The second half, in place.
    pub fn factors_to_theta(&self, factors: &mut [Block]) -> Block {
        self.sum(|matrix, range| matrix.factor_to_theta(&mut factors[range]))
    }

    /// Writes the gradient of the log density of θ, from that of the log density of the position.
    pub fn pull_back<V: Lanes>(&self, kept: &mut [V], by_position: &[V], by_theta: &mut [Block]) {
        let (len, kept) = (self.space.matrix_len(), kept.chunks_exact_mut(self.matrices[0].kept_len()));
        for (k, (matrix, kept)) in self.matrices.iter().zip(kept).enumerate() {
            matrix.pull_back(kept, &by_position[k * len..][..len], &mut by_theta[k * len..][..len]);
        }
    }

    #[inline(always)]
    fn sum(&self, mut term: impl FnMut(&CholeskyTransform, std::ops::Range<usize>) -> Block) -> Block {
        let len = self.space.matrix_len();
        let mut sum = term(&self.matrices[0], 0..len);
        for k in 1..self.matrices.len() {
            sum += term(&self.matrices[k], k * len..(k + 1) * len);
        }
        sum
    }
}
