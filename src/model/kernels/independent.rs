//! Pools independent studies without covariates, which is the fast path.
//!
//! ```text
//! Aᵢ = (Ψ + Uᵢ)⁻¹      W = Σ Aᵢ      x̃ = W⁻¹ Σ Aᵢ xᵢ      Q = Σ (xᵢ − x̃)ᵀ Aᵢ (xᵢ − x̃)
//! ```

use super::pooled::Pooled;
use crate::model::data::Studies;
use crate::numeric::dim::Dim;
use crate::numeric::kernel::Register;
use crate::numeric::packed::{self, at, either};
use crate::numeric::quad::{QUAD, Quad};
use crate::numeric::real::{LogProduct, Real, align_stack};
use crate::numeric::symmetric::triangle;

/// Q is taken as a difference while it is at least this share of the terms, and so loses at most three digits.
const LEAST_SHARE: f64 = 1e-3;

/// Writes every packed Aᵢ to `precisions`, and from them `pooled`.
#[inline(always)]
pub fn pool<D: Dim, W: Register>(
    dim: D,
    studies: &Studies,
    psi: &[W],
    precisions: &mut [W],
    pooled: &mut Pooled<W::Stored>,
) {
    let (p, m, zero) = (dim.p(), dim.m(), psi[0].constant(0.0));
    align_stack(zero);
    let (mut w, mut weighted_sum, mut squares) = (dim.triangle(zero), dim.vector(zero), zero);
    let (mut a, mut x, mut ax) = (dim.triangle(zero), dim.vector(zero), dim.vector(zero));
    let (psi, all_values, mut det_precisions) =
        (&psi[..m], studies.values.chunks_exact(p), LogProduct::new(zero));
    let mut inverted = match const { !D::IS_FIXED && W::IS_BLOCKED } && p > 2 {
        true => invert_in_quads(p, studies, psi, precisions, &mut det_precisions),
        false => 0,
    };
    // In a short loop of its own, the processor overlaps the divisions of several studies.
    if D::IS_FIXED && p <= 3 {
        for (study, stored) in precisions.chunks_exact_mut(m).enumerate() {
            precision(p, (studies, study), psi, &mut a, &mut det_precisions);
            for e in 0..m {
                stored[e] = a[e];
            }
        }
        inverted = usize::MAX;
    }
    for (study, (values, stored)) in all_values.clone().zip(precisions.chunks_exact_mut(m)).enumerate() {
        if study >= inverted {
            precision(p, (studies, study), psi, &mut a, &mut det_precisions);
            for e in 0..m {
                stored[e] = a[e];
            }
        }
        for (x, &value) in x.iter_mut().zip(values) {
            *x = zero.constant(value);
        }
        packed::symmetric_times(p, stored, &x, &mut ax);
        squares += packed::dot(p, &x, &ax);
        for j in 0..p {
            weighted_sum[j] += ax[j];
        }
        for e in 0..m {
            w[e] += stored[e];
        }
    }

    let mut det_pooled = LogProduct::new(zero);
    packed::factor(p, &mut w, &mut det_pooled);
    packed::whitener_of_factored(p, &mut w);
    let (whitener, mut mean) = (w, weighted_sum);
    packed::lower_times(p, &whitener, &mut mean);
    // Q = Σ xᵀ A x − x̃ᵀ W x̃. Where that cancels, it is summed about x̃ instead.
    let (mut misfit, mut residual) = (squares - packed::dot(p, &mean, &mean), x);
    packed::transpose_times(p, &whitener, &mut mean);
    if misfit.is_ever_below(squares * LEAST_SHARE) {
        misfit = zero;
        for (values, a) in all_values.zip(precisions.chunks_exact(m)) {
            weigh_residual(p, values, a, &mean, &mut residual, &mut ax);
            misfit += packed::dot(p, &residual, &ax);
        }
    }

    zero.view_mut(&mut pooled.mean)[..p].copy_from_slice(&mean);
    zero.view_mut(&mut pooled.whitener)[..m].copy_from_slice(&whitener);
    pooled.misfit = misfit.store();
    pooled.log_det_pooled = det_pooled.ln().store();
    pooled.log_det_consensus = pooled.log_det_pooled;
    pooled.log_det_studies = (-det_precisions.ln()).store();
}

/// Writes the Aᵢ of one study.
#[inline(always)]
fn precision<V: Real>(
    p: usize,
    (studies, study): (&Studies, usize),
    psi: &[V],
    a: &mut [V],
    det: &mut LogProduct<V>,
) {
    add_dispersion(p, studies, study, psi, a);
    invert(p, a, det);
    set_missing(p, studies, study, 0.0, a);
}

/// Writes Aᵢ for the first studies, four at a time, and returns how many those are.
#[inline(always)]
fn invert_in_quads<V: Real>(
    p: usize,
    studies: &Studies,
    psi: &[V],
    precisions: &mut [V],
    det: &mut LogProduct<V>,
) -> usize {
    let (m, mut first) = (triangle(p), 0);
    let mut quads = vec![Quad::splat(psi[0]); m];
    for stored in precisions.chunks_exact_mut(QUAD * m) {
        if studies.is_complete {
            let (psi, u) = (&psi[..m], &studies.dispersions[first * m..][..QUAD * m]);
            for e in 0..m {
                quads[e] =
                    Quad([psi[e] + u[e], psi[e] + u[m + e], psi[e] + u[2 * m + e], psi[e] + u[3 * m + e]]);
            }
        } else {
            for (study, a) in (first..).zip(stored.chunks_exact_mut(m)) {
                add_dispersion(p, studies, study, psi, a);
            }
            Quad::gather(stored, &mut quads);
        }
        let unused = &mut LogProduct::new(quads[0]);
        packed::factor(p, &mut quads, unused);
        for part in 0..QUAD {
            for j in 0..p {
                det.times(quads[at(j, j)].0[part]);
            }
        }
        packed::invert_factored(p, &mut quads);
        Quad::scatter(&quads, stored);
        for (study, a) in (first..).zip(stored.chunks_exact_mut(m)) {
            set_missing(p, studies, study, 0.0, a);
        }
        first += QUAD;
    }
    first
}

/// a = Ψ + U on the outcomes that a study reports, and the identity elsewhere.
#[inline(always)]
fn add_dispersion<V: Real>(p: usize, studies: &Studies, study: usize, psi: &[V], a: &mut [V]) {
    let m = triangle(p);
    let (psi, u, sum) = (&psi[..m], &studies.dispersions[study * m..][..m], &mut a[..m]);
    for e in 0..m {
        sum[e] = psi[e] + u[e];
    }
    set_missing(p, studies, study, 1.0, a);
}

/// Inverts a matrix in place, and multiplies `det` by the determinant of the result.
#[inline(always)]
pub fn invert<V: Real>(p: usize, a: &mut [V], det: &mut LogProduct<V>) {
    if p == 2 {
        // The adjugate needs one division where the factorisation needs two, one after the other.
        let inverse = (a[0] * a[2] - a[1] * a[1]).recip();
        det.times(inverse);
        (a[0], a[1], a[2]) = (a[2] * inverse, -a[1] * inverse, a[0] * inverse);
    } else {
        packed::factor(p, a, &mut LogProduct::new(a[0]));
        for j in 0..p {
            det.times(a[at(j, j)]);
        }
        packed::invert_factored(p, a);
    }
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

/// Clears the rows and columns of a study's missing outcomes, and puts `diagonal` where they cross.
#[inline(always)]
fn set_missing<V: Real>(p: usize, studies: &Studies, study: usize, diagonal: f64, a: &mut [V]) {
    if p > 1 && !studies.is_complete {
        let missing = &studies.missing[study * p..][..p];
        for i in 0..p {
            if missing[i] {
                for j in 0..p {
                    a[either(i, j)] = a[0].constant(if i == j { diagonal } else { 0.0 });
                }
            }
        }
    }
}
