//! The marginal posterior density of Ψ, in working units, for one matrix or a block of them.
//!
//! ```text
//! log p(Ψ | X) = log π − ½ logdet W − ½ Σ logdet(Ψ + Uᵢ) + log g(Q)
//! log π        = ½ logdet F (reference),  ½ logdet F + ½ logdet W (Jeffreys)
//! ```

use super::choices::Prior;
use super::family::Generator;
use super::scaled::ScaledStudies;
use crate::error::Result;
use crate::numeric::dim::Dim;
use crate::numeric::memory;
use crate::numeric::packed::{self, at, either};
use crate::numeric::real::{LogProduct, Real, align_stack, vectorized};
use crate::numeric::symmetric::triangle;

/// Everything that the density depends on.
#[derive(Debug)]
pub struct Posterior {
    pub studies: ScaledStudies,
    pub generator: Generator,
    pub prior: Prior,
}

/// The studies pooled at one value of Ψ.
#[derive(Clone)]
pub struct Pooled<V> {
    /// x̃, the precision-weighted mean
    pub mean: Vec<V>,
    /// K, the lower triangle with K W Kᵀ = I, so that W⁻¹ = Kᵀ K
    pub whitener: Vec<V>,
    /// Q, the weighted sum of squares about x̃
    pub misfit: V,
    /// logdet W
    pub log_det_pooled: V,
    /// Σ logdet(Ψ + Uᵢ)
    pub log_det_studies: V,
}

impl<V: Real> Pooled<V> {
    pub fn new(p: usize, zero: V) -> Self {
        let (mean, whitener) = (vec![zero; p], vec![zero; triangle(p)]);
        Self { mean, whitener, misfit: zero, log_det_pooled: zero, log_det_studies: zero }
    }
}

/// Aᵢ = (Ψ + Uᵢ)⁻¹ for every study, packed, as the last call of [`Posterior::pool`] left them.
pub struct Precisions<V> {
    pub each: Vec<V>,
    /// Room for the whitened matrices of [`BATCH`] studies.
    whitened: Vec<V>,
}

/// How many studies go into the information matrix in one pass over it.
const BATCH: usize = 4;

impl Posterior {
    pub fn precisions<V: Real>(&self, zero: V) -> Result<Precisions<V>> {
        let m = triangle(self.studies.p);
        Ok(Precisions { each: memory::filled(zero, self.studies.n * m)?, whitened: vec![zero; BATCH * m] })
    }

    /// log p(Ψ | X) up to a constant, for a packed Ψ; NaN where double precision cannot give it.
    #[inline(never)]
    pub fn log_density<V: Real>(
        &self,
        dim: impl Dim,
        psi: &[V],
        precisions: &mut Precisions<V>,
        pooled: &mut Pooled<V>,
    ) -> V {
        self.pool(dim, psi, precisions, pooled);
        vectorized!(psi[0], {
            align_stack(psi[0]);
            let mut information = dim.large_triangle(psi[0].constant(0.0));
            let log_det_whitened = self.factor_information(dim, precisions, pooled, &mut information);
            log_det_whitened * 0.5 + self.stand_in_log_density(pooled)
        })
    }

    /// The log density with (p + 1) logdet W in the place of logdet F. The two differ by the log determinant
    /// of the whitened F, which is constant when all Uᵢ are equal.
    #[inline(always)]
    pub fn stand_in_log_density<V: Real>(&self, pooled: &Pooled<V>) -> V {
        pooled.log_det_pooled * ((self.studies.p + 1) as f64 / 2.0 + self.power_of_det_pooled())
            - pooled.log_det_studies * 0.5
            + self.generator.log_g(pooled.misfit)
    }

    /// The power of det W in the density, beside that in det F. The Jeffreys prior cancels the −½.
    pub(super) fn power_of_det_pooled(&self) -> f64 {
        match self.prior {
            Prior::Reference | Prior::HalfNormal | Prior::HalfCauchy => -0.5,
            Prior::Jeffreys => 0.0,
        }
    }

    /// Computes every Aᵢ, and from them x̃, K, Q and the determinants.
    #[inline(never)]
    pub fn pool<V: Real>(
        &self,
        dim: impl Dim,
        psi: &[V],
        precisions: &mut Precisions<V>,
        pooled: &mut Pooled<V>,
    ) {
        vectorized!(psi[0], {
            let (p, m, zero) = (dim.p(), dim.m(), psi[0].constant(0.0));
            let studies = &self.studies;
            align_stack(zero);
            let (mut w, mut weighted_sum) = (dim.triangle(zero), dim.vector(zero));
            let (mut a, mut x, mut ax) = (dim.triangle(zero), dim.vector(zero), dim.vector(zero));
            let mut det_studies = LogProduct::new(zero);
            let (psi, all_values) = (&psi[..m], studies.values.chunks_exact(p));
            let reports = all_values.clone().zip(studies.dispersions.chunks_exact(m)).zip(&studies.missing);
            for (((values, u), &missing), stored) in reports.zip(precisions.each.chunks_exact_mut(m)) {
                invert_study(p, psi, u, missing, &mut a, &mut det_studies);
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
            for (values, a) in all_values.zip(precisions.each.chunks_exact(m)) {
                weigh_residual(p, values, a, &mean, &mut residual, &mut ax);
                misfit += packed::dot(p, &residual, &ax);
            }

            pooled.mean[..p].copy_from_slice(&mean);
            pooled.whitener[..m].copy_from_slice(&whitener);
            pooled.misfit = misfit;
            pooled.log_det_pooled = det_pooled.ln();
            pooled.log_det_studies = det_studies.ln();
        })
    }

    /// Builds the information matrix from Bₛ = K Aₛ Kᵀ, factors it, and returns its log determinant:
    ///
    /// ```text
    /// F[(ij),(kl)] = ½ Σₛ (Bₛ[i,k] Bₛ[j,l] + Bₛ[i,l] Bₛ[j,k]) − κ δᵢⱼ δₖₗ
    /// ```
    ///
    /// Whitening first keeps F well conditioned when Ψ is nearly singular; it takes (p + 1) logdet W off
    /// logdet F.
    #[inline(always)]
    pub(super) fn factor_information<V: Real>(
        &self,
        dim: impl Dim,
        precisions: &mut Precisions<V>,
        pooled: &Pooled<V>,
        information: &mut [V],
    ) -> V {
        let (p, m, zero) = (dim.p(), dim.m(), pooled.misfit.constant(0.0));
        let (whitener, whitened) = (&pooled.whitener[..m], &mut precisions.whitened[..BATCH * m]);
        // The sum over studies is a rearrangement of Σ vech(Bₛ) vech(Bₛ)ᵀ.
        let (mut products, mut half) = (dim.large_triangle(zero), dim.square(zero));
        for batch in precisions.each.chunks(BATCH * m) {
            for (a, b) in batch.chunks_exact(m).zip(whitened.chunks_exact_mut(m)) {
                half_whiten(p, whitener, a, &mut half, false);
                finish_whitening(p, whitener, &half, b);
            }
            if batch.len() == BATCH * m {
                packed::add_outer_products::<V, BATCH>(m, whitened, &mut products);
            } else {
                for b in whitened[..batch.len()].chunks_exact(m) {
                    packed::add_outer_products::<V, 1>(m, b, &mut products);
                }
            }
        }
        let kappa = self.generator.kappa();
        for_each_pair_of_entries!(p, |(i, j), (k, l)| {
            let sum = products[either(at(i, k), either(j, l))] + products[either(at(i, l), either(j, k))];
            information[at(at(i, j), at(k, l))] = sum * 0.5 - if i == j && k == l { kappa } else { 0.0 };
        });
        let mut det = LogProduct::new(zero);
        packed::factor(m, information, &mut det);
        // The product does not see a NaN, but the last pivot does.
        det.ln() + information[triangle(m) - 1] * 0.0
    }
}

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

/// a = (Ψ + U)⁻¹ on the reported outcomes and 0 elsewhere; `det` is multiplied by that block's determinant.
#[inline(always)]
pub fn invert_study<V: Real>(
    p: usize,
    psi: &[V],
    u: &[f64],
    missing: u32,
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
pub(super) fn weigh_residual<V: Real>(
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
fn set_missing<V: Real>(p: usize, missing: u32, diagonal: f64, a: &mut [V]) {
    if p > 1 && missing != 0 {
        for i in 0..p {
            if missing >> i & 1 == 1 {
                for j in 0..p {
                    a[either(i, j)] = a[0].constant(if i == j { diagonal } else { 0.0 });
                }
            }
        }
    }
}

/// half = K A: the `whole` square, or only its lower triangle.
#[inline(always)]
pub(super) fn half_whiten<V: Real>(p: usize, whitener: &[V], a: &[V], half: &mut [V], whole: bool) {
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
pub(super) fn finish_whitening<V: Real>(p: usize, whitener: &[V], half: &[V], b: &mut [V]) {
    for i in 0..p {
        for j in 0..i + 1 {
            b[at(i, j)] = packed::dot(j + 1, &half[i * p..], &whitener[triangle(j)..]);
        }
    }
}
