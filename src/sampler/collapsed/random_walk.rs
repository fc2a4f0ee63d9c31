//! A random walk that scales one matrix Ψ of the position along one direction:
//!
//! ```text
//! Ψ′ = L (I + (c − 1) v vᵀ) Lᵀ        Ψ = L Lᵀ, v uniform on the sphere, log c symmetric about 0
//! ```
//!
//! It is measured against the present Ψ and knows nothing of warm-up, so it frees a sub-chain from places that the proposal
//! does not fit. The matrix in brackets has the law of its inverse and of its rotations, which makes the step symmetric
//! under the measure det(Ψ)^(−(p+1)/2) dΨ. As det Ψ′ = c det Ψ, the Hastings factor is c^((p+1)/2).

use rand::RngExt;

use super::sub_chains::SubChains;
use crate::numeric::kernel::Lanes;
use crate::numeric::packed::{self, at, lower_by_rows};
use crate::numeric::real::Real;

/// The standard deviation of log c that suits a single study. That for n studies is smaller by √n.
const WIDEST: f64 = 3.0;

/// Makes `count` steps with each sub-chain. `information` is n.
pub fn walk<V: Lanes>(chains: &mut SubChains<V>, count: usize, information: f64) {
    let space = chains.target.space();
    let (p, len, log_root_n) = (space.order, space.matrix_len(), libm::log(information) / 2.0);
    let mut direction = vec![V::splat(0.0); p];
    for _ in 0..count {
        let SubChains { variates, current, candidate, spare, .. } = chains;
        // Any number of the studies may be precise enough to bind a direction.
        let log_c = (variates.uniform() * -log_root_n).exp() * WIDEST * variates.normal();
        direction.fill_with(|| V::from_block(variates.normal()));
        let factor = V::from_block(log_c.exp_m1()) / packed::dot(p, &direction, &direction);

        candidate.position.copy_from_slice(&current.position);
        let first = len * variates.rng().random_range(0..space.count as u32) as usize;
        let (matrix, root) = (&mut candidate.position[first..][..len], &mut spare[..len]);
        root.copy_from_slice(matrix);
        packed::cholesky(p, root);
        packed::lower_times(p, root, &mut direction);
        lower_by_rows(p).for_each(|(i, j)| matrix[at(i, j)] += direction[i] * direction[j] * factor);
        // NaN where rounding has left Ψ′ without a factor, for there would be no step back.
        root.copy_from_slice(matrix);
        packed::cholesky(p, root);
        let reversible = root[len - 1].block() * 0.0;

        chains.target.evaluate(&mut chains.candidate);
        let log_ratio = chains.candidate.log_density - chains.current.log_density;
        chains.decide(log_ratio + log_c * ((p + 1) as f64 / 2.0) + reversible);
    }
}
