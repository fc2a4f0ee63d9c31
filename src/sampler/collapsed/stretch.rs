//! A random walk that stretches or shrinks Ψ along one direction:
//!
//! ```text
//! Ψ′ = L (I + (c − 1) v vᵀ) Lᵀ        Ψ = L Lᵀ, v uniform on the sphere, log c symmetric about 0
//! ```
//!
//! It is measured against the present Ψ and knows nothing of warm-up, so it frees a strand from places that no patch
//! fits. The matrix in brackets has the law of its inverse and of its rotations, which makes the step symmetric under
//! the measure det(Ψ)^(−(p+1)/2) dΨ. As det Ψ′ = c det Ψ, the Hastings factor is c^((p+1)/2).

use super::proposal::Proposal;
use super::strands::Strands;
use crate::numeric::lanes::Lanes;
use crate::numeric::packed::{self, at};
use crate::numeric::real::vectorized;

/// The standard deviation of log c that suits a single study. That for n studies is smaller by √n.
const WIDEST: f64 = 3.0;

/// Makes `count` steps with each strand.
#[inline(never)]
pub fn stretch<V: Lanes>(strands: &mut Strands<V>, count: usize, proposal: &Proposal) {
    let (p, zero) = (strands.target.size.p, strands.target.zero);
    let log_root_n = libm::log(strands.target.model.posterior().studies.n as f64) / 2.0;
    vectorized!(zero, {
        for _ in 0..count {
            // Any number of the studies may be precise enough to bind a direction.
            let sd = (strands.variates.uniform() * -log_root_n).exp() * WIDEST;
            let log_c = strands.variates.normal() * sd;
            let (root, direction) = (&mut strands.spare, &mut strands.momentum[..p]);
            for z in direction.iter_mut() {
                *z = strands.variates.normal();
            }
            let factor = log_c.exp_m1() / packed::dot(p, direction, direction);
            root.copy_from_slice(&strands.current.psi);
            packed::cholesky(p, root);
            packed::lower_times(p, root, direction);
            for i in 0..p {
                for j in 0..i + 1 {
                    strands.candidate.psi[at(i, j)] =
                        strands.current.psi[at(i, j)] + direction[i] * direction[j] * factor;
                }
            }
            // NaN where rounding has left Ψ′ without a factor, for there would be no step back.
            root.copy_from_slice(&strands.candidate.psi);
            packed::cholesky(p, root);
            let reversible = root[at(p - 1, p - 1)] * 0.0;

            strands.target.evaluate(&mut strands.candidate);
            let log_ratio = strands.candidate.log_density - strands.current.log_density;
            strands.decide(log_ratio + log_c * ((p + 1) as f64 / 2.0) + reversible);
        }
    });
    strands.adopt(proposal);
}
