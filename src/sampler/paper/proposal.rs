//! The generalised inverse Wishart kernel from which A, B and C propose:
//!
//! ```text
//! q(μ, Ψ) = det(Ψ)^(−(ν+p+1)/2) f(tr(Ψ⁻¹ S(μ)))        S(μ) = Σ (xᵢ − μ)(xᵢ − μ)′ = S(x̄) + n (μ − x̄)(μ − x̄)′
//! ```
//!
//! with ν = n under the reference prior and n + 1 under that of Jeffreys. It is the posterior when every Uᵢ
//! is zero. Triangles are packed, and Ψ is given by its Cholesky factor.

use nalgebra::DMatrix;
use rand::{Rng, RngExt};
use rand_distr::{ChiSquared, StandardNormal};

use crate::error::{Result, refuse};
use crate::model::compatibility::general_parts;
use crate::model::family::RadialLaw;
use crate::model::study::{enumerate, name_studies};
use crate::model::{LogPrior, Model, Study};
use crate::numeric::dim::Dim;
use crate::numeric::memory;
use crate::numeric::packed::{at, lower_times, pack};
use crate::numeric::real::LogProduct;
use crate::numeric::roots::{absorb, absorb_into};
use crate::numeric::symmetric::{Definiteness, definiteness};

pub struct InverseWishart {
    n: f64,
    /// ν
    dof: f64,
    /// x̄
    mean: Vec<f64>,
    /// The Cholesky factor of S(x̄).
    scatter: Vec<f64>,
    /// χ² with ν − p, ν − p + 1, …, ν degrees of freedom.
    chi_squared: Vec<ChiSquared<f64>>,
    /// The law of tr(Ψ⁻¹ S(μ)).
    trace: RadialLaw,
}

impl InverseWishart {
    pub fn new(model: &Model) -> Result<Self> {
        let (p, studies) = (model.outcomes(), &model.data().studies);
        let parts = general_parts(model.spec());
        let (LogPrior::Objective { power, .. }, true) = (&model.posterior().prior, parts.is_empty()) else {
            refuse!(
                Unsupported,
                "the paper's samplers A, B and C do not take {}. Use the default sampler, the collapsed one.",
                enumerate(&parts)
            );
        };
        // Where every Uᵢ is zero, each half power of det W in the prior counts as one more study.
        let extra = (2.0 * power) as usize;
        let mut incomplete: Vec<&Study> = memory::with_capacity(studies.n)?;
        incomplete.extend(model.spec().included().filter(|study| study.values().iter().any(|x| x.is_nan())));
        if !incomplete.is_empty() {
            refuse!(
                Unsupported,
                "{}: an outcome is not reported, and the paper's samplers A, B and C need complete data. Use the \
                 default sampler, the collapsed one.",
                name_studies(&incomplete)
            );
        }

        let n = studies.n as f64;
        let mean: Vec<f64> = (0..p).map(|j| studies.outcome(j).map(|(x, _)| x).sum::<f64>() / n).collect();
        let (mut scatter, mut residual) = (DMatrix::zeros(p, p), vec![0.0; p]);
        for x in studies.values.chunks_exact(p) {
            (0..p).for_each(|j| residual[j] = x[j] - mean[j]);
            absorb(&mut scatter, &mut residual);
        }
        if studies.n <= p || definiteness(&(&scatter * scatter.transpose())) != Definiteness::Positive {
            refuse!(
                Unsupported,
                "the sample covariance of the values is singular, and the paper's samplers A, B and C propose from \
                 it. They need more studies than outcomes, and no outcome that is constant or follows from the \
                 others. Use the default sampler, the collapsed one."
            );
        }

        let Some(trace) = model.posterior().generator.radial_law(model.data().n_values(), extra * p) else {
            refuse!(
                Unsupported,
                "under the Jeffreys prior, the paper's samplers A, B and C need u^((N+p)/2 - 1) f(u) to have a finite \
                 integral, and this generator's tail is too heavy. Use the default sampler or the reference prior."
            );
        };
        let nu = studies.n + extra;
        let chi_squared =
            (nu - p..=nu).map(|dof| ChiSquared::new(dof as f64).expect("n exceeds p")).collect();
        Ok(Self { n, dof: nu as f64, mean, scatter: pack(&scatter), chi_squared, trace })
    }

    /// log q(μ, Ψ)
    #[inline(always)]
    pub fn log_density(&self, dim: impl Dim, mu: &[f64], root: &[f64]) -> f64 {
        let (p, mut column) = (dim.p(), dim.vector(0.0));
        let (mut trace, mut det) = (0.0, LogProduct::new(0.0));
        for j in 0..p {
            (0..p).for_each(|i| column[i] = if i < j { 0.0 } else { self.scatter[at(i, j)] });
            trace += whitened_square(p, root, &mut column);
            det.times(root[at(j, j)]);
        }
        (0..p).for_each(|j| column[j] = mu[j] - self.mean[j]);
        trace += self.n * whitened_square(p, root, &mut column);
        self.trace.log_f(trace) - (self.dof + p as f64 + 1.0) * det.ln()
    }

    /// Draws μ from its margin under q: the t with ν − p degrees of freedom and dispersion S(x̄) / (n (ν − p)).
    #[inline(always)]
    pub fn draw_mu(&self, dim: impl Dim, mu: &mut [f64], rng: &mut impl Rng) {
        fill_normal(&mut mu[..dim.p()], rng);
        let factor = 1.0 / (self.n * rng.sample(self.chi_squared[0])).sqrt();
        self.place_mu(dim, &self.scatter, factor, mu);
    }

    /// Draws Ψ | μ under q: Ψ = L (t K / tr K)⁻¹ L′, with S(μ) = L L′, K Wishart with ν degrees of freedom,
    /// and the trace t.
    #[inline(always)]
    pub fn draw_psi_given_mu(&self, dim: impl Dim, mu: &[f64], root: &mut [f64], rng: &mut impl Rng) {
        let (p, mut offset) = (dim.p(), dim.vector(0.0));
        (0..p).for_each(|j| offset[j] = self.n.sqrt() * (mu[j] - self.mean[j]));
        root[..dim.m()].copy_from_slice(&self.scatter[..dim.m()]);
        absorb_into(root, at, &mut offset);
        let wishart_trace = divide_by_wishart(dim, &self.chi_squared[1..], root, rng);
        let factor = (wishart_trace / self.trace.draw(wishart_trace, rng)).sqrt();
        root[..dim.m()].iter_mut().for_each(|entry| *entry *= factor);
    }

    /// Draws Ψ with the scale S(x̄), ν − 1 degrees of freedom and the trace h t, and then
    /// μ = x̄ + √((1 − h) t / n) chol(Ψ) e.
    ///
    /// With a standard normal z, e = z / |z|, and h = tr K / (tr K + |z|²) is Beta(p (ν − 1) / 2, p / 2).
    #[inline(always)]
    pub fn draw_psi_then_mu(&self, dim: impl Dim, mu: &mut [f64], root: &mut [f64], rng: &mut impl Rng) {
        root[..dim.m()].copy_from_slice(&self.scatter[..dim.m()]);
        let total =
            divide_by_wishart(dim, &self.chi_squared, root, rng) + fill_normal(&mut mu[..dim.p()], rng);
        let factor = (total / self.trace.draw(total, rng)).sqrt();
        // The factor cancels from μ.
        self.place_mu(dim, root, 1.0 / self.n.sqrt(), mu);
        root[..dim.m()].iter_mut().for_each(|entry| *entry *= factor);
    }

    /// z ← x̄ + `factor` L z
    #[inline(always)]
    fn place_mu(&self, dim: impl Dim, root: &[f64], factor: f64, z: &mut [f64]) {
        lower_times(dim.p(), root, z);
        (0..dim.p()).for_each(|j| z[j] = self.mean[j] + factor * z[j]);
    }
}

/// L ← L B⁻¹ for a Wishart matrix K = B′ B, whose trace is returned. In Bartlett's decomposition with a lower
/// triangular B, the squared diagonal is χ² with degrees of freedom that rise to those of K.
#[inline(always)]
fn divide_by_wishart(
    dim: impl Dim,
    diagonal: &[ChiSquared<f64>],
    root: &mut [f64],
    rng: &mut impl Rng,
) -> f64 {
    let (p, mut trace) = (dim.p(), 0.0);
    for j in (0..p).rev() {
        for k in j + 1..p {
            let below: f64 = rng.sample(StandardNormal);
            trace += below * below;
            (k..p).for_each(|i| root[at(i, j)] -= root[at(i, k)] * below);
        }
        let square = rng.sample(diagonal[j]);
        trace += square;
        let inverse = 1.0 / square.sqrt();
        (j..p).for_each(|i| root[at(i, j)] *= inverse);
    }
    trace
}

/// |L⁻¹ x|², using up x.
#[inline(always)]
fn whitened_square(p: usize, root: &[f64], x: &mut [f64]) -> f64 {
    let mut square = 0.0;
    for i in 0..p {
        x[i] = (0..i).fold(x[i], |rest, j| rest - root[at(i, j)] * x[j]) / root[at(i, i)];
        square += x[i] * x[i];
    }
    square
}

/// Draws a standard normal z, and returns |z|².
#[inline(always)]
pub fn fill_normal(z: &mut [f64], rng: &mut impl Rng) -> f64 {
    z.iter_mut().for_each(|z| *z = rng.sample(StandardNormal));
    z.iter().map(|z| z * z).sum()
}
