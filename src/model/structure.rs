//! Ψ = diag(τ) R diag(τ), as a function of positive parameters: the p variances τⱼ², and then those of R.
//!
//! Each parameter of R is the odds o = w / (1 − w) of a share w in (0, 1), whose prior is Beta(β, β).

use super::choices::Structure;
use super::spec::Spec;
use crate::numeric::kernel::{Lanes, Number};
use crate::numeric::lanes::Block;
use crate::numeric::packed::{self, at, either, lower_by_rows};
use crate::numeric::real::Real;
use crate::numeric::symmetric::triangle;

#[derive(Debug)]
enum Correlation {
    Identity,
    /// R = L Lᵀ from the canonical partial correlations zᵢⱼ = 2 w − 1, row after row: Lᵢⱼ = zᵢⱼ Πₖ √(1 − zᵢₖ²) over
    /// k < j. Under the LKJ prior they are independent (Lewandowski, Kurowicka and Joe 2009).
    Partial,
    /// Rⱼₖ = (p w − 1) / (p − 1)
    Exchangeable,
    /// Rⱼₖ = w to the power of these packed distances.
    Exponential(Vec<f64>),
}

#[derive(Debug)]
pub struct Parametrisation {
    p: usize,
    correlation: Correlation,
    /// β for each parameter of R
    shapes: Vec<f64>,
}

impl Parametrisation {
    pub fn new(spec: &Spec) -> Self {
        let p = spec.outcomes();
        let (correlation, shapes) = match spec.structure() {
            _ if p == 1 => (Correlation::Identity, Vec::new()),
            Structure::Diagonal => (Correlation::Identity, Vec::new()),
            Structure::Unstructured => {
                let shapes = below_diagonal(p).map(|(_, j)| spec.lkj() + (p - 2 - j) as f64 / 2.0);
                (Correlation::Partial, shapes.collect())
            }
            Structure::Exchangeable => (Correlation::Exchangeable, vec![1.0]),
            Structure::Exponential => {
                let t = spec.positions();
                let gap = |(i, j): (usize, usize)| (t[i] - t[j]).abs();
                let mean_gap = lower_by_rows(p).map(gap).fold(0.0, f64::max) / (p - 1) as f64;
                (
                    Correlation::Exponential(lower_by_rows(p).map(|pair| gap(pair) / mean_gap).collect()),
                    vec![1.0],
                )
            }
        };
        Self { p, correlation, shapes }
    }

    /// The number of parameters.
    pub fn dimension(&self) -> usize {
        self.p + self.shapes.len()
    }

    /// Writes the packed Ψ.
    pub fn psi<V: Number>(&self, parameters: &[V], psi: &mut [V]) {
        let (p, (variances, odds)) = (self.p, parameters.split_at(self.p));
        match &self.correlation {
            Correlation::Identity => psi.fill(V::splat(0.0)),
            Correlation::Partial => packed::square(p, &partial_factor(p, odds), psi),
            Correlation::Exchangeable => {
                psi.fill(-(odds[0] + 1.0).recip() * (p as f64 / (p - 1) as f64) + 1.0)
            }
            Correlation::Exponential(distances) => {
                let log_share = -odds[0].recip().ln_1p();
                psi.iter_mut()
                    .zip(distances)
                    .for_each(|(entry, &distance)| *entry = (log_share * distance).exp());
            }
        }
        // The diagonal holds τ while the rest is scaled.
        (0..p).for_each(|j| psi[at(j, j)] = variances[j].sqrt());
        below_diagonal(p).for_each(|(i, j)| psi[at(i, j)] = psi[at(i, j)] * psi[at(i, i)] * psi[at(j, j)]);
        (0..p).for_each(|j| psi[at(j, j)] = psi[at(j, j)] * psi[at(j, j)]);
    }

    /// The parameters of a positive definite Ψ. If it lacks the structure, they are those of one nearby.
    pub fn parameters<V: Number>(&self, psi: &[V]) -> Vec<V> {
        let (p, mut factor) = (self.p, psi.to_vec());
        let mut parameters: Vec<V> = (0..p).map(|j| psi[at(j, j)]).collect();
        let rho = || psi[at(1, 0)] / (psi[0] * psi[at(1, 1)]).sqrt();
        let odds = |share: V| share / (-share + 1.0);
        let inside = |share: V| odds(share.within(1e-3, 1.0 - 1e-3));
        match &self.correlation {
            Correlation::Identity => {}
            Correlation::Partial => {
                packed::cholesky(p, &mut factor);
                parameters.extend(below_diagonal(p).map(|(i, j)| {
                    let rest = &factor[at(i, j)..=at(i, i)];
                    odds((rest[0] / packed::dot(rest.len(), rest, rest).sqrt() + 1.0) * 0.5)
                }));
            }
            Correlation::Exchangeable => {
                parameters.push(inside((rho() * (p - 1) as f64 + 1.0) * (1.0 / p as f64)))
            }
            Correlation::Exponential(distances) => {
                parameters.push(inside((rho().within(0.1, 1.0).ln() * (1.0 / distances[at(1, 0)])).exp()));
            }
        }
        parameters
    }

    /// Writes the gradient of a function with respect to the parameters, from the G with d f = tr(G dΨ).
    pub fn pull_back<V: Number>(&self, parameters: &[V], psi: &[V], by_psi: &[V], gradient: &mut [V]) {
        let (p, zero, (variances, odds)) = (self.p, V::splat(0.0), parameters.split_at(self.p));
        let tau: Vec<V> = variances.iter().map(|variance| variance.sqrt()).collect();
        let sum = |terms: &mut dyn Iterator<Item = V>| terms.fold(zero, |sum, term| sum + term);
        for j in 0..p {
            gradient[j] = sum(&mut (0..p).map(|k| by_psi[either(j, k)] * psi[either(j, k)])) / variances[j];
        }
        let by_correlation = |i: usize, j: usize| by_psi[either(i, j)] * tau[i] * tau[j] * 2.0;
        match &self.correlation {
            Correlation::Identity => {}
            Correlation::Partial => {
                let l = partial_factor(p, odds);
                for i in 1..p {
                    // zᵢⱼ makes Lᵢⱼ, and scales the later entries of the row by √(1 − z²).
                    let (mut later, mut length) = (zero, zero);
                    for j in (0..i + 1).rev() {
                        let by_factor = sum(&mut (j..p).map(|k| by_correlation(i, k) * l[at(k, j)]));
                        length += l[at(i, j)] * l[at(i, j)];
                        if j < i {
                            let (o, position) = (odds[at(i - 1, j)], p + at(i - 1, j));
                            let (z, cosine) = partial_correlation(o);
                            gradient[position] =
                                (by_factor * length.sqrt() * cosine * cosine - z * later) / (o + o);
                        }
                        later += by_factor * l[at(i, j)];
                    }
                }
            }
            Correlation::Exchangeable => {
                let by_rho = sum(&mut below_diagonal(p).map(|(i, j)| by_correlation(i, j)));
                gradient[p] = by_rho * (p as f64 / (p - 1) as f64) / ((odds[0] + 1.0) * (odds[0] + 1.0));
            }
            Correlation::Exponential(distances) => {
                let by_log_share =
                    sum(&mut (0..triangle(p)).map(|e| by_psi[e] * psi[e] * (2.0 * distances[e])));
                gradient[p] = by_log_share / (odds[0] * (odds[0] + 1.0));
            }
        }
    }

    /// The log prior of the parameters of R. The odds have the density o^(β − 1) / (1 + o)^(2β).
    pub fn log_prior<V: Lanes>(&self, parameters: &[V]) -> Block {
        let term = |(odds, &shape): (&V, &f64)| {
            odds.block().ln() * (shape - 1.0) - (odds.block() + 1.0).ln() * (2.0 * shape)
        };
        parameters[self.p..].iter().zip(&self.shapes).map(term).sum::<Block>()
    }

    /// Adds its gradient.
    pub fn add_prior_gradient<V: Lanes>(&self, parameters: &[V], gradient: &mut [V]) {
        for ((sum, &odds), &shape) in
            gradient[self.p..].iter_mut().zip(&parameters[self.p..]).zip(&self.shapes)
        {
            *sum += odds.recip() * (shape - 1.0) - (odds + 1.0).recip() * (2.0 * shape);
        }
    }

    /// log |∂Ψ / ∂parameters| up to a constant, where the parameters are as many as the free entries of Ψ.
    pub fn log_jacobian(&self, parameters: &[f64]) -> Option<f64> {
        let (p, (variances, odds)) = (self.p, parameters.split_at(self.p));
        let of_odds = |((_, j), &o): ((usize, usize), &f64)| {
            (p - j) as f64 * libm::log(partial_correlation(o).1) - libm::log(o)
        };
        let of_variances = variances.iter().map(|&variance| (p - 1) as f64 / 2.0 * libm::log(variance));
        match self.correlation {
            Correlation::Identity => Some(0.0),
            Correlation::Partial => Some(below_diagonal(p).zip(odds).map(of_odds).chain(of_variances).sum()),
            Correlation::Exchangeable | Correlation::Exponential(_) => None,
        }
    }
}

fn below_diagonal(p: usize) -> impl Iterator<Item = (usize, usize)> + Clone {
    lower_by_rows(p).filter(|(i, j)| i != j)
}

/// z and √(1 − z²)
fn partial_correlation<V: Real>(odds: V) -> (V, V) {
    let per_total = (odds + 1.0).recip();
    ((odds - 1.0) * per_total, odds.sqrt() * per_total * 2.0)
}

/// The Cholesky factor L of R.
fn partial_factor<V: Number>(p: usize, odds: &[V]) -> Vec<V> {
    let mut l = vec![V::splat(1.0); triangle(p)];
    for ((i, j), &odds) in below_diagonal(p).zip(odds) {
        let (z, cosine) = partial_correlation(odds);
        (l[at(i, j)], l[at(i, i)]) = (z * l[at(i, i)], cosine * l[at(i, i)]);
    }
    l
}
