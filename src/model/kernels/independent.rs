//! Pools independent studies without covariates, which is the fast path.
//!
//! ```text
//! Aᵢ = (Ψ + Uᵢ)⁻¹      W = Σ Aᵢ      x̃ = W⁻¹ Σ Aᵢ xᵢ      Q = Σ (xᵢ − x̃)ᵀ Aᵢ (xᵢ − x̃)
//! ```

use super::pooled::Pooled;
use crate::model::data::Studies;
use crate::numeric::dim::Dim;
use crate::numeric::kernel::Register;
use crate::numeric::packed::{self, either};
use crate::numeric::real::{LogProduct, Real, align_stack};
use crate::numeric::symmetric::triangle;

/// Writes every packed Aᵢ to `precisions`, and from them `pooled`.
#[inline(always)]
pub fn pool<W: Register>(
    dim: impl Dim,
    studies: &Studies,
    psi: &[W],
    precisions: &mut [W],
    pooled: &mut Pooled<W::Stored>,
) {
    let (p, m, zero) = (dim.p(), dim.m(), psi[0].constant(0.0));
    align_stack(zero);
    let (mut w, mut weighted_sum) = (dim.triangle(zero), dim.vector(zero));
    let (mut a, mut x, mut ax) = (dim.triangle(zero), dim.vector(zero), dim.vector(zero));
    let mut det_studies = LogProduct::new(zero);
    let (psi, all_values) = (&psi[..m], studies.values.chunks_exact(p));
    let reports =
        all_values.clone().zip(studies.dispersions.chunks_exact(m)).zip(studies.missing.chunks_exact(p));
    for (((values, u), missing), stored) in reports.zip(precisions.chunks_exact_mut(m)) {
        invert_study(p, psi, u, if studies.is_complete { &[] } else { missing }, &mut a, &mut det_studies);
        for (x, &value) in x.iter_mut().zip(values) {
            *x = zero.constant(value);
        }
        packed::symmetric_times(p, &a, &x, &mut ax);
        for j in 0..p {
            weighted_sum[j] += ax[j];
        }
        for e in 0..m {
            w[e] += a[e];
            stored[e] = a[e];
        }
    }

    let mut det_pooled = LogProduct::new(zero);
    packed::factor(p, &mut w, &mut det_pooled);
    packed::whitener_of_factored(p, &mut w);
    let (whitener, mut mean) = (w, weighted_sum);
    packed::lower_times(p, &whitener, &mut mean);
    packed::transpose_times(p, &whitener, &mut mean);

    // Summing about x̃ avoids the cancellation in Σ xᵀ A x − x̃ᵀ W x̃.
    let (mut misfit, mut residual) = (zero, x);
    for (values, a) in all_values.zip(precisions.chunks_exact(m)) {
        weigh_residual(p, values, a, &mean, &mut residual, &mut ax);
        misfit += packed::dot(p, &residual, &ax);
    }

    zero.view_mut(&mut pooled.mean)[..p].copy_from_slice(&mean);
    zero.view_mut(&mut pooled.whitener)[..m].copy_from_slice(&whitener);
    pooled.misfit = misfit.store();
    pooled.log_det_pooled = det_pooled.ln().store();
    pooled.log_det_consensus = pooled.log_det_pooled;
    pooled.log_det_studies = det_studies.ln().store();
}

/// a = (Ψ + U)⁻¹ on the reported outcomes and 0 elsewhere; `det` is multiplied by that block's determinant.
/// `missing` may be empty if no outcome is.
#[inline(always)]
pub fn invert_study<V: Real>(
    p: usize,
    psi: &[V],
    u: &[f64],
    missing: &[bool],
    a: &mut [V],
    det: &mut LogProduct<V>,
) {
    for e in 0..triangle(p) {
        a[e] = psi[e] + u[e];
    }
    set_missing(p, missing, 1.0, a);
    if p == 2 {
        // The adjugate needs one division where the factorisation needs two, one after the other.
        let determinant = a[0] * a[2] - a[1] * a[1];
        det.times(determinant);
        let inverse = determinant.recip();
        (a[0], a[1], a[2]) = (a[2] * inverse, -a[1] * inverse, a[0] * inverse);
    } else {
        packed::factor(p, a, det);
        packed::invert_factored(p, a);
    }
    set_missing(p, missing, 0.0, a);
}

/// residual = x̃ − x and weighted = A residual, for a study's `values` x.
#[inline(always)]
pub fn weigh_residual<V: Real>(
    p: usize,
    values: &[f64],
    a: &[V],
    mean: &[V],
    residual: &mut [V],
    weighted: &mut [V],
) {
    for j in 0..p {
        residual[j] = mean[j] - values[j];
    }
    packed::symmetric_times(p, a, residual, weighted);
}

/// Clears the rows and columns of the missing outcomes, and puts `diagonal` where they cross.
#[inline(always)]
fn set_missing<V: Real>(p: usize, missing: &[bool], diagonal: f64, a: &mut [V]) {
    if p > 1 && !missing.is_empty() {
        for i in 0..p {
            if missing[i] {
                for j in 0..p {
                    a[either(i, j)] = a[0].constant(if i == j { diagonal } else { 0.0 });
                }
            }
        }
    }
}
