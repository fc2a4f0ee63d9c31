//! Pools independent studies without covariates, which is the fast path.
//!
//! ```text
//! Aᵢ = (Ψ + Uᵢ)⁻¹      W = Σ Aᵢ      x̃ = W⁻¹ Σ Aᵢ xᵢ      Q = Σ (xᵢ − x̃)ᵀ Aᵢ (xᵢ − x̃)
//! ```

use super::pooled::Pooled;
use crate::model::data::Studies;
use crate::numeric::dim::Dim;
use crate::numeric::kernel::Register;
use crate::numeric::packed::{self, at};
use crate::numeric::quad::{QUAD, Quad};
use crate::numeric::real::{LogProduct, Real, align_stack};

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
    let (mut x, mut ax) = (dim.vector(zero), dim.vector(zero));
    let (psi, all_values, mut det_precisions) =
        (&psi[..m], studies.values.chunks_exact(p), LogProduct::new(zero));
    if const { W::IS_BLOCKED } && p > 3 {
        let sums = (&mut *w, &mut *weighted_sum, &mut squares);
        add_in_quads(dim, studies, psi, precisions, sums, &mut det_precisions);
    } else {
        // In a short loop of its own, the processor overlaps the divisions of several studies.
        let mut a = dim.triangle(zero);
        for (study, stored) in precisions.chunks_exact_mut(m).enumerate() {
            let u = &studies.dispersions[study * m..][..m];
            for e in 0..m {
                a[e] = psi[e] + u[e];
            }
            if let Some(gaps) = studies.gaps(p, study) {
                for e in 0..m {
                    a[e] = if gaps[e] { zero.constant(u[e]) } else { a[e] };
                }
            }
            invert(p, &mut a, &mut det_precisions);
            for e in 0..m {
                stored[e] = a[e];
            }
            for (entry, &is_gap) in stored.iter_mut().zip(studies.gaps(p, study).unwrap_or_default()) {
                *entry = if is_gap { zero } else { *entry };
            }
        }
        for (values, a) in all_values.clone().zip(precisions.chunks_exact(m)) {
            for j in 0..p {
                x[j] = zero.constant(values[j]);
            }
            packed::symmetric_times(p, a, &x, &mut ax);
            squares += packed::dot(p, &x, &ax);
            for j in 0..p {
                weighted_sum[j] += ax[j];
            }
            for e in 0..m {
                w[e] += a[e];
            }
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

/// Writes every Aᵢ and adds it to Σ Aᵢ, Σ Aᵢ xᵢ and Σ xᵢᵀ Aᵢ xᵢ, four studies at a time.
#[inline(always)]
fn add_in_quads<V: Real>(
    dim: impl Dim,
    studies: &Studies,
    psi: &[V],
    precisions: &mut [V],
    (w, weighted_sum, squares): (&mut [V], &mut [V], &mut V),
    det: &mut LogProduct<V>,
) {
    let (p, m, zero) = (dim.p(), dim.m(), Quad::splat(psi[0].constant(0.0)));
    let (mut a, mut x, mut ax) = (dim.triangle(zero), dim.vector(zero), dim.vector(zero));
    for (first, stored) in (0..).step_by(QUAD).zip(precisions.chunks_mut(QUAD * m)) {
        // The last study fills what is left of the last quad.
        let count = stored.len() / m;
        let (mut parts, mut u) = ([first; QUAD], [&studies.dispersions[..m]; QUAD]);
        for part in 0..QUAD {
            parts[part] += part.min(count - 1);
            u[part] = &studies.dispersions[parts[part] * m..][..m];
        }
        for e in 0..m {
            a[e] = Quad([psi[e] + u[0][e], psi[e] + u[1][e], psi[e] + u[2][e], psi[e] + u[3][e]]);
        }
        for part in 0..QUAD {
            for j in 0..p {
                x[j].0[part] = psi[0].constant(studies.values[parts[part] * p + j]);
            }
            for (e, _) in
                studies.gaps(p, parts[part]).unwrap_or_default().iter().enumerate().filter(|gap| *gap.1)
            {
                a[e].0[part] = psi[0].constant(u[part][e]);
            }
        }
        packed::factor(p, &mut a, &mut LogProduct::new(zero));
        for part in 0..count {
            for j in 0..p {
                det.times(a[at(j, j)].0[part]);
            }
        }
        packed::invert_factored(p, &mut a);
        for part in 0..count {
            for (e, _) in
                studies.gaps(p, parts[part]).unwrap_or_default().iter().enumerate().filter(|gap| *gap.1)
            {
                a[e].0[part] = zero.0[0];
            }
        }
        packed::symmetric_times(p, &a, &x, &mut ax);
        let square = packed::dot(p, &x, &ax);
        for (part, stored) in stored.chunks_exact_mut(m).enumerate() {
            *squares += square.0[part];
            for j in 0..p {
                weighted_sum[j] += ax[j].0[part];
            }
            for e in 0..m {
                stored[e] = a[e].0[part];
                w[e] += stored[e];
            }
        }
    }
}

/// Inverts a matrix in place, and multiplies `det` by the determinant of the result.
#[inline(always)]
fn invert<V: Real>(p: usize, a: &mut [V], det: &mut LogProduct<V>) {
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
