//! The information matrix F of independent studies, from which the objective priors come.
//!
//! For an unstructured Ψ it is built from Bₛ = K Aₛ Kᵀ:
//!
//! ```text
//! F[(ij),(kl)] = ½ Σₛ (Bₛ[i,k] Bₛ[j,l] + Bₛ[i,l] Bₛ[j,k]) − κ δᵢⱼ δₖₗ
//! ```
//!
//! Whitening first keeps F well conditioned when Ψ is nearly singular; it takes (p + 1) logdet W off logdet F. Where W is
//! well conditioned, half the work is saved by taking Aₛ for Bₛ, and Wᵢⱼ Wₖₗ for δᵢⱼ δₖₗ.

use crate::numeric::dim::Dim;
use crate::numeric::kernel::Register;
use crate::numeric::packed::{self, at, either};
use crate::numeric::real::{LogProduct, Real};
use crate::numeric::symmetric::triangle;

/// How many studies go into F in one pass over it. Their m entries each stay in the cache.
pub fn batch(m: usize) -> usize {
    (10_000 / m).clamp(16, 64)
}

/// F goes without whitening while the variance of no coefficient is this many times that given the later ones. It then loses
/// about as many digits as the square of this has.
const WELL_CONDITIONED: f64 = 300.0;

/// Whether F must be whitened, for the sake of its digits or of the range of its entries.
#[inline(always)]
pub fn needs_whitening<V: Real>(p: usize, whitener: &[V]) -> bool {
    let zero = whitener[0].constant(0.0);
    let mut excess = zero;
    for j in 0..p {
        let (conditional, variance) = packed::parts_of_variance(p, whitener, j);
        excess = excess.max(variance - conditional * WELL_CONDITIONED).max(conditional - 1e100);
        excess = excess.max(-conditional + 1e-100);
    }
    zero.is_ever_below(excess)
}

/// Writes the F of an unstructured Ψ, whitened if there is a `whitener`. `room` is that for a [`batch`] of the precisions.
#[inline(always)]
pub fn unstructured<D: Dim, V: Register>(
    dim: D,
    kappa: f64,
    precisions: &[V],
    whitener: Option<&[V]>,
    room: &mut [V],
    information: &mut [V],
) {
    let (p, m, zero) = (dim.p(), dim.m(), precisions[0].constant(0.0));
    information.fill(zero);
    for batch in precisions.chunks(batch(m) * m) {
        let whitened = &mut room[..batch.len()];
        if let Some(whitener) = whitener {
            let (whitener, mut half) = (&whitener[..m], dim.square(zero));
            for (a, b) in batch.chunks_exact(m).zip(whitened.chunks_exact_mut(m)) {
                half_whiten(p, whitener, a, &mut half, false);
                finish_whitening(p, whitener, &half, b);
            }
        }
        packed::add_outer_products(m, if whitener.is_some() { whitened } else { batch }, information);
    }
    exchange_indices(p, information);
    if kappa == 0.0 {
        return;
    }
    let mut w = dim.triangle(zero);
    if whitener.is_some() {
        for j in 0..p {
            w[at(j, j)] = zero + 1.0;
        }
    } else {
        for a in precisions.chunks_exact(m) {
            for e in 0..m {
                w[e] += a[e];
            }
        }
    }
    for e in 0..m {
        for f in 0..e + 1 {
            information[at(e, f)] -= w[e] * kappa * w[f];
        }
    }
}

/// P[(ij),(kl)] ← ½ (P[(ik),(jl)] + P[(il),(jk)]). Four indices can be paired in three ways, and each entry becomes the
/// mean of the other two.
#[inline(always)]
pub fn exchange_indices<V: Real>(p: usize, matrix: &mut [V]) {
    for i in 0..p {
        for j in 0..i + 1 {
            for k in 0..j + 1 {
                for l in 0..k + 1 {
                    let (a, b, c) =
                        (at(at(i, j), at(k, l)), at(at(i, k), at(j, l)), either(at(i, l), at(j, k)));
                    let (x, y, z) = (matrix[a], matrix[b], matrix[c]);
                    (matrix[a], matrix[b], matrix[c]) = ((y + z) * 0.5, (x + z) * 0.5, (x + y) * 0.5);
                }
            }
        }
    }
}

/// Writes F[j,k] = Σₛ Aₛ[j,k]², that of a diagonal Ψ.
#[inline(always)]
pub fn diagonal<V: Real>(precisions: &[V], information: &mut [V]) {
    for a in precisions.chunks_exact(information.len()) {
        for (sum, &entry) in information.iter_mut().zip(a) {
            *sum += entry * entry;
        }
    }
}

/// Factors F, of the given order, and returns its log determinant.
#[inline(always)]
pub fn factor<V: Register>(order: usize, information: &mut [V]) -> V {
    let mut det = LogProduct::new(information[0]);
    packed::factor_large(order, information, &mut det);
    // The product does not see a NaN, but the last pivot does.
    det.ln() + information[triangle(order) - 1] * 0.0
}

/// half = K A: the `whole` square, or only its lower triangle.
#[inline(always)]
pub fn half_whiten<V: Real>(p: usize, whitener: &[V], a: &[V], half: &mut [V], whole: bool) {
    for i in 0..p {
        let k = &whitener[triangle(i)..][..i + 1];
        for j in 0..if whole { p } else { i + 1 } {
            // Column j of A lies along row j as far as the diagonal, and down the rows from there.
            let mut sum = packed::dot(i.min(j) + 1, k, &a[triangle(j)..]);
            for l in j + 1..i + 1 {
                sum += k[l] * a[at(l, j)];
            }
            half[i * p + j] = sum;
        }
    }
}

/// b = K A Kᵀ, from the lower triangle of half = K A.
#[inline(always)]
pub fn finish_whitening<V: Real>(p: usize, whitener: &[V], half: &[V], b: &mut [V]) {
    for i in 0..p {
        for j in 0..i + 1 {
            b[at(i, j)] = packed::dot(j + 1, &half[i * p..], &whitener[triangle(j)..]);
        }
    }
}
