//! Gradients for independent studies: the symmetric G with d log p = tr(G dΨ).
//!
//! With dAₛ = −Aₛ dΨ Aₛ, rₛ = xₛ − x̃ and Yₛ = K Aₛ,
//!
//! ```text
//! G = −Σₛ [ ½ Aₛ + (log g)′(Q) (Aₛ rₛ)(Aₛ rₛ)ᵀ + Yₛᵀ Hₛ Yₛ ]
//! ```
//!
//! where Hₛ is the derivative of the determinants of F and W with respect to Bₛ = K Aₛ Kᵀ, at fixed K.

use super::independent::weigh_residual;
use super::information::{exchange_indices, finish_whitening, half_whiten};
use crate::model::data::Studies;
use crate::numeric::dim::Dim;
use crate::numeric::packed::{self, at, either};
use crate::numeric::real::Real;
use crate::numeric::symmetric::triangle;

/// Writes the packed gradient of −`likelihood` × ½ logdet V + `slope` × Q.
#[inline(always)]
pub fn of_likelihood<V: Real>(
    dim: impl Dim,
    studies: &Studies,
    precisions: &[V],
    mean: &[V],
    likelihood: f64,
    slope: V,
    gradient: &mut [V],
) {
    let (p, m, zero) = (dim.p(), dim.m(), slope.constant(0.0));
    let (mut w, mut scatter) = (dim.triangle(zero), dim.triangle(zero));
    let (mut residual, mut weighted) = (dim.vector(zero), dim.vector(zero));
    for (values, a) in studies.values.chunks_exact(p).zip(precisions.chunks_exact(m)) {
        weigh_residual(p, values, a, mean, &mut residual, &mut weighted);
        packed::add_outer_product(p, &weighted, &mut scatter);
        for e in 0..m {
            w[e] += a[e];
        }
    }
    for e in 0..m {
        gradient[e] = w[e] * (-0.5 * likelihood) - slope * scatter[e];
    }
}

/// Adds that of `power` × logdet W, for which Hₛ = `power` × I.
#[inline(always)]
pub fn add_pooled<V: Real>(dim: impl Dim, precisions: &[V], whitener: &[V], power: f64, gradient: &mut [V]) {
    let (p, m, zero) = (dim.p(), dim.m(), whitener[0].constant(0.0));
    let (mut y, mut sum) = (dim.square(zero), dim.triangle(zero));
    for a in precisions.chunks_exact(m) {
        half_whiten(p, &whitener[..m], a, &mut y, true);
        add_transpose_product(p, &y, &y, &mut sum);
    }
    for e in 0..m {
        gradient[e] -= sum[e] * power;
    }
}

/// Adds that of ½ logdet F + `power` × logdet W, for an unstructured Ψ. `information` holds the factored F.
///
/// ½ d logdet F = ½ tr(F⁻¹ dF), and F is quadratic in the Bₛ, so vech(Hₛ) is a linear map of vech(Bₛ) plus a part that
/// all studies share.
#[inline(always)]
pub fn add_information<V: Real>(
    dim: impl Dim,
    precisions: &[V],
    whitener: &[V],
    information: &mut [V],
    (kappa, power): (f64, f64),
    gradient: &mut [V],
) {
    let (p, m, zero) = (dim.p(), dim.m(), whitener[0].constant(0.0));
    let inverse = &mut information[..triangle(m)];
    packed::invert_factored(m, inverse);

    // An entry off the diagonal of a packed matrix stands for two.
    let mut shares = dim.triangle(0.5);
    for j in 0..p {
        shares[at(j, j)] = 1.0;
    }
    for e in 0..m {
        for f in 0..e + 1 {
            inverse[at(e, f)] = inverse[at(e, f)] * (shares[e] * shares[f]);
        }
    }
    let mut shared = dim.triangle(zero);
    for k in 0..p {
        shared[at(k, k)] = shared[at(k, k)] + power;
        for e in 0..m {
            shared[e] -= inverse[either(e, at(k, k))] * kappa;
        }
    }
    exchange_indices(p, inverse);

    let whitener = &whitener[..m];
    let (mut b, mut by_entry, mut sum) = (dim.triangle(zero), dim.triangle(zero), dim.triangle(zero));
    let (mut y, mut h, mut hy) = (dim.square(zero), dim.square(zero), dim.square(zero));
    for a in precisions.chunks_exact(m) {
        half_whiten(p, whitener, a, &mut y, true);
        finish_whitening(p, whitener, &y, &mut b);
        for e in 0..m {
            b[e] = b[e] * (1.0 / shares[e]);
        }
        packed::symmetric_times(m, inverse, &b, &mut by_entry);
        for i in 0..p {
            for j in 0..i + 1 {
                h[i * p + j] = by_entry[at(i, j)] + shared[at(i, j)];
                h[j * p + i] = h[i * p + j];
            }
        }
        for i in 0..p {
            for j in 0..p {
                hy[i * p + j] = column_dot(p, &h, i, &y, j);
            }
        }
        add_transpose_product(p, &y, &hy, &mut sum);
    }
    for e in 0..m {
        gradient[e] -= sum[e];
    }
}

/// Column i of the square `a` times column j of the square `b`.
#[inline(always)]
fn column_dot<V: Real>(p: usize, a: &[V], i: usize, b: &[V], j: usize) -> V {
    let mut sum = a[i] * b[j];
    for k in 1..p {
        sum += a[k * p + i] * b[k * p + j];
    }
    sum
}

/// sum += aᵀ b, for squares whose product is symmetric.
#[inline(always)]
fn add_transpose_product<V: Real>(p: usize, a: &[V], b: &[V], sum: &mut [V]) {
    for i in 0..p {
        for j in 0..i + 1 {
            sum[triangle(i) + j] += column_dot(p, a, i, b, j);
        }
    }
}
