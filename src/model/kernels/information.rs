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
use crate::numeric::quad::{QUAD, Quad};
use crate::numeric::real::{LogProduct, Real};
use crate::numeric::symmetric::triangle;

/// How many studies go into the information matrix in one pass over it.
pub const BATCH: usize = 32;

/// F goes without whitening while the variance of no coefficient is this many times that given the later ones. It then loses
/// about as many digits as the square of this has.
const WELL_CONDITIONED: f64 = 300.0;

/// Runs a block for the lower triangle of F: all entries (i, j) and (k, l) with (k, l) not after (i, j).
macro_rules! for_each_pair_of_entries {
    ($p:expr, |($i:ident, $j:ident), ($k:ident, $l:ident)| $body:block) => {
        for $i in 0..$p {
            for $j in 0..$i + 1 {
                for $k in 0..$i + 1 {
                    for $l in 0..if $k < $i { $k + 1 } else { $j + 1 } $body
                }
            }
        }
    };
}
pub(super) use for_each_pair_of_entries;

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

/// Writes the F of an unstructured Ψ, whitened if there is a `whitener`. `room` is that for one more such matrix, and for
/// [`BATCH`] of the precisions.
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
    // The sum over studies is a rearrangement of Σ vech(Bₛ) vech(Bₛ)ᵀ.
    let ((products, whitened), mut w) = (room.split_at_mut(triangle(m)), dim.triangle(zero));
    products.fill(zero);
    for batch in precisions.chunks(BATCH * m) {
        let whitened = &mut whitened[..batch.len()];
        if let Some(whitener) = whitener {
            whiten_each(dim, &whitener[..m], batch, whitened);
        }
        packed::add_outer_products(m, if whitener.is_some() { whitened } else { batch }, products);
    }
    if whitener.is_some() {
        for j in 0..p {
            w[at(j, j)] = zero + 1.0;
        }
    } else if kappa != 0.0 {
        for a in precisions.chunks_exact(m) {
            for e in 0..m {
                w[e] += a[e];
            }
        }
    }
    for_each_pair_of_entries!(p, |(i, j), (k, l)| {
        let sum = products[either(at(i, k), either(j, l))] + products[either(at(i, l), either(j, k))];
        information[at(at(i, j), at(k, l))] = sum * 0.5 - w[at(i, j)] * kappa * w[at(k, l)];
    });
}

/// Writes K A Kᵀ for each A.
#[inline(always)]
fn whiten_each<D: Dim, V: Register>(dim: D, whitener: &[V], precisions: &[V], whitened: &mut [V]) {
    let (p, m, zero) = (dim.p(), dim.m(), whitener[0].constant(0.0));
    let mut done = 0;
    if const { !D::IS_FIXED && V::IS_BLOCKED } {
        let mut room = vec![Quad::splat(zero); 2 * m + p * p];
        let (shared, room) = room.split_at_mut(m);
        let (quads, half) = room.split_at_mut(m);
        shared.iter_mut().zip(whitener).for_each(|(quad, &entry)| *quad = Quad::splat(entry));
        for (four, whitened) in precisions.chunks_exact(QUAD * m).zip(whitened.chunks_exact_mut(QUAD * m)) {
            Quad::gather(four, quads);
            half_whiten(p, shared, quads, half, false);
            finish_whitening(p, shared, half, quads);
            Quad::scatter(quads, whitened);
            done += QUAD * m;
        }
    }
    let mut half = dim.square(zero);
    for (a, b) in precisions[done..].chunks_exact(m).zip(whitened[done..].chunks_exact_mut(m)) {
        half_whiten(p, whitener, a, &mut half, false);
        finish_whitening(p, whitener, &half, b);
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
    match V::IS_BLOCKED && order > 6 {
        true => packed::factor_large(order, information, &mut det),
        false => packed::factor(order, information, &mut det),
    }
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
