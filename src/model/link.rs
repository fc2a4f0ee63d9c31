//! The reference prior of a link, where the values of q of the p outcomes are given.
//!
//! A link regresses the other outcomes on the given ones. The plain reference prior charges the residual variance no degree of
//! freedom for the q slopes, so the linked intervals would be too short. With C = W₀⁻¹, and C₁₁ its block for the given
//! outcomes, it is therefore multiplied by
//!
//! ```text
//! det(C)^(q/2) / det(C₁₁)^(p/2)
//! ```
//!
//! Where Ψ dwarfs U, the interval of a single linked outcome is then that of least squares, which covers exactly. With several
//! linked outcomes the intervals are wider than those.

use super::choices::{Prior, Structure};
use super::kernels::Pooled;
use super::spec::Spec;
use crate::numeric::kernel::Number;
use crate::numeric::packed::{self, at, lower_by_rows};
use crate::numeric::real::LogProduct;

impl Spec {
    /// The given outcomes, if the prior is that of a link; otherwise none.
    pub(super) fn regressors(&self) -> &[usize] {
        let has_slopes = self.structure() == Structure::Unstructured;
        if has_slopes && self.prior() == Prior::Reference { &self.linked_to } else { &[] }
    }
}

/// The logarithm of that factor.
#[inline(never)]
pub fn log_factor<V: Number>(p: usize, given: &[usize], pooled: &Pooled<V>) -> V {
    let (q, root) = (given.len(), &pooled.whitener);
    let covariance = |(a, b): (usize, usize)| {
        let (i, j) = (given[a], given[b]);
        (i.max(j)..p).fold(V::splat(0.0), |sum, row| sum + root[at(row, i)] * root[at(row, j)])
    };
    let mut det = LogProduct::new(pooled.misfit);
    packed::factor(q, &mut Vec::from_iter(lower_by_rows(q).map(covariance)), &mut det);
    (pooled.log_det_consensus * q as f64 + det.ln() * p as f64) * -0.5
}
