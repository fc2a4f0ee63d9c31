//! The gradient of the log posterior density: the symmetric G with d log p = tr(G dΨ).
//!
//! With dAₛ = −Aₛ dΨ Aₛ, rₛ = xₛ − x̃ and Yₛ = K Aₛ,
//!
//! ```text
//! G = −Σₛ [ ½ Aₛ + (log g)′(Q) (Aₛ rₛ)(Aₛ rₛ)ᵀ + Yₛᵀ Hₛ Yₛ ]
//! ```
//!
//! where Hₛ is the derivative of the determinants of F and W with respect to Bₛ = K Aₛ Kᵀ, at fixed K.

use super::density::{
    Pooled, Posterior, Precisions, finish_whitening, for_each_pair_of_entries, half_whiten, weigh_residual,
};
use crate::numeric::dim::Dim;
use crate::numeric::packed::{self, at, either};
use crate::numeric::real::{Real, vectorized};
use crate::numeric::symmetric::triangle;

/// How the prior enters a gradient.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PriorGradient {
    Exact,
    /// (p + 1) logdet W stands in for logdet F. That is exact when all Uᵢ are equal, and much cheaper.
    StandIn,
}

impl Posterior {
    /// Writes the packed G at the Ψ for which [`Self::pool`] has just filled `precisions` and `pooled`.
    #[inline(never)]
    pub fn gradient<V: Real>(
        &self,
        dim: impl Dim,
        kind: PriorGradient,
        precisions: &mut Precisions<V>,
        pooled: &Pooled<V>,
        gradient: &mut [V],
    ) {
        vectorized!(pooled.misfit, {
            let (p, m, zero) = (dim.p(), dim.m(), pooled.misfit.constant(0.0));
            let (mut w, mut scatter) = (dim.triangle(zero), dim.triangle(zero));
            let (mut residual, mut weighted) = (dim.vector(zero), dim.vector(zero));
            for (values, a) in self.studies.values.chunks_exact(p).zip(precisions.each.chunks_exact(m)) {
                weigh_residual(p, values, a, &pooled.mean, &mut residual, &mut weighted);
                packed::add_outer_products::<V, 1>(p, &weighted, &mut scatter);
                for e in 0..m {
                    w[e] += a[e];
                }
            }
            let slope = self.generator.log_g_slope(pooled.misfit);
            for e in 0..m {
                gradient[e] = w[e] * -0.5 - slope * scatter[e];
            }
        });
        match kind {
            PriorGradient::Exact => self.add_exact_prior(dim, precisions, pooled, gradient),
            PriorGradient::StandIn => self.add_stand_in_prior(dim, precisions, pooled, gradient),
        }
    }

    /// A power of det W has Hₛ = power × I.
    #[inline(never)]
    fn add_stand_in_prior<V: Real>(
        &self,
        dim: impl Dim,
        precisions: &Precisions<V>,
        pooled: &Pooled<V>,
        gradient: &mut [V],
    ) {
        vectorized!(pooled.misfit, {
            let (p, m, zero) = (dim.p(), dim.m(), pooled.misfit.constant(0.0));
            let (mut y, mut sum) = (dim.square(zero), dim.triangle(zero));
            for a in precisions.each.chunks_exact(m) {
                half_whiten(p, &pooled.whitener[..m], a, &mut y, true);
                add_transpose_product(p, &y, &y, &mut sum);
            }
            let power = (p + 1) as f64 / 2.0 + self.power_of_det_pooled();
            for e in 0..m {
                gradient[e] -= sum[e] * power;
            }
        })
    }

    /// ½ d logdet F = ½ tr(F⁻¹ dF), and F is quadratic in the Bₛ, so vech(Hₛ) is a linear map of vech(Bₛ)
    /// plus a part that all studies share.
    #[inline(never)]
    fn add_exact_prior<V: Real>(
        &self,
        dim: impl Dim,
        precisions: &mut Precisions<V>,
        pooled: &Pooled<V>,
        gradient: &mut [V],
    ) {
        vectorized!(pooled.misfit, {
            let (p, m, zero) = (dim.p(), dim.m(), pooled.misfit.constant(0.0));
            let mut inverse = dim.large_triangle(zero);
            self.factor_information(dim, precisions, pooled, &mut inverse);
            packed::invert_factored(m, &mut inverse);

            let mut map = dim.large_triangle(zero);
            for_each_pair_of_entries!(p, |(i, j), (k, l)| {
                let entry = inverse[at(at(i, j), at(k, l))] * if (i, j) == (k, l) { 0.25 } else { 0.5 };
                for (e, f) in [(at(i, k), either(j, l)), (at(i, l), either(j, k))] {
                    map[either(e, f)] += entry * if e == f { 2.0 } else { 1.0 };
                }
            });
            let mut shared = dim.triangle(zero);
            for k in 0..p {
                shared[at(k, k)] = shared[at(k, k)] + self.power_of_det_pooled();
                for e in 0..m {
                    shared[e] -= inverse[either(e, at(k, k))] * self.generator.kappa();
                }
            }

            let whitener = &pooled.whitener[..m];
            let (mut b, mut by_entry, mut sum) = (dim.triangle(zero), dim.triangle(zero), dim.triangle(zero));
            let (mut y, mut h, mut hy) = (dim.square(zero), dim.square(zero), dim.square(zero));
            for a in precisions.each.chunks_exact(m) {
                half_whiten(p, whitener, a, &mut y, true);
                finish_whitening(p, whitener, &y, &mut b);
                packed::symmetric_times(m, &map, &b, &mut by_entry);
                for i in 0..p {
                    for j in 0..i + 1 {
                        // An entry off the diagonal of Bₛ stands for two of the matrix.
                        h[i * p + j] =
                            (by_entry[at(i, j)] + shared[at(i, j)]) * if i == j { 1.0 } else { 0.5 };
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
        })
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
