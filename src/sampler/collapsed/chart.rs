//! Unconstrained coordinates θ for Ψ in which its posterior is close to elliptical.
//!
//! Ψ = T L Lᵀ Tᵀ, where the basis T belongs to a mode and L is lower triangular. With dⱼ = Lⱼⱼ²,
//!
//! ```text
//! Lⱼⱼ = exp θⱼⱼ
//! ηᵢⱼ = θᵢⱼ √(columnᵢⱼ(dⱼ))
//! Lᵢⱼ = ηᵢⱼ √(rowᵢⱼ(dᵢ)) + Σ_{j<k<i} Lᵢₖ ηₖⱼ √(slope of rowₖⱼ)
//! ```
//!
//! where each of column and row is floor + slope × d. With no slopes θ is the log-Cholesky factor, whose
//! entries are independent when Ψ is Wishart, as it nearly is where Ψ ≪ U. With no floors θ is Bartlett's
//! decomposition of Ψ⁻¹, whose entries are independent when Ψ is inverse Wishart, as it is where Ψ ≫ U.
//! Warm-up chooses between the two for each entry.

use nalgebra::DMatrix;

use crate::numeric::dim::{Dim, Dynamic, Size, with_dim};
use crate::numeric::packed::{self, at, either};
use crate::numeric::real::{LogProduct, Real, vectorized};
use crate::numeric::symmetric::triangle;

/// A variance that grows with a squared diagonal entry d of L: floor + slope × d.
#[derive(Clone, Copy, Debug)]
pub struct Growth {
    floor: f64,
    slope: f64,
    /// √slope
    pub coupling: f64,
}

impl Growth {
    /// The variance that is 1 at d = `typical`, where `share` of it is proportional to d.
    pub fn new(share: f64, typical: f64) -> Self {
        Self { floor: 1.0 - share, slope: share / typical, coupling: (share / typical).sqrt() }
    }

    #[inline(always)]
    pub fn at<V: Real>(self, diagonal: V) -> V {
        diagonal * diagonal * self.slope + self.floor
    }
}

/// How an entry below the diagonal scales with the diagonal entries of its column and its row.
#[derive(Clone, Copy, Debug)]
pub struct Entry {
    pub column: Growth,
    pub row: Growth,
}

/// A one-to-one map between θ and the positive definite matrices. Both are packed triangles.
#[derive(Clone, Debug)]
pub struct Chart {
    pub size: Size,
    /// T and T⁻¹, row after row
    basis: Vec<f64>,
    inverse_basis: Vec<f64>,
    /// (p + 1) log |det T|
    log_volume: f64,
    /// Packed; those on the diagonal are not used.
    pub entries: Vec<Entry>,
}

impl Chart {
    /// The chart with basis T = `factor` × `rotation`, for a lower triangle with a positive diagonal and an
    /// orthogonal matrix.
    pub fn new(size: Size, factor: &DMatrix<f64>, rotation: &DMatrix<f64>) -> Self {
        let p = size.p;
        let mut inverse = DMatrix::identity(p, p);
        factor.solve_lower_triangular_mut(&mut inverse);
        let by_rows = |matrix: DMatrix<f64>| matrix.transpose().as_slice().to_vec();
        Self {
            size,
            basis: by_rows(factor * rotation),
            inverse_basis: by_rows(rotation.transpose() * inverse),
            log_volume: (p + 1) as f64 * factor.diagonal().iter().map(|&l| libm::log(l)).sum::<f64>(),
            entries: vec![Entry { column: Growth::new(0.5, 1.0), row: Growth::new(0.0, 1.0) }; triangle(p)],
        }
    }

    /// Writes Ψ(θ) and returns log |∂Ψ/∂θ|, up to a constant that all charts share.
    pub fn to_psi<V: Real>(&self, theta: &[V], psi: &mut [V]) -> V {
        with_dim!(self.size, |dim| self.to_psi_in(dim, theta, psi))
    }

    /// Writes θ(Ψ) and returns the same log Jacobian.
    pub fn to_theta<V: Real>(&self, psi: &[V], theta: &mut [V]) -> V {
        self.factor_of_psi(psi, theta);
        self.theta_of_factor(theta)
    }

    /// Writes L.
    pub fn factor_of_psi<V: Real>(&self, psi: &[V], l: &mut [V]) {
        with_dim!(self.size, |dim| self.factor_of_psi_in(dim, psi, l));
    }

    /// Overwrites L with θ and returns the log Jacobian.
    pub fn theta_of_factor<V: Real>(&self, l: &mut [V]) -> V {
        with_dim!(self.size, |dim| self.theta_of_factor_in(dim, l))
    }

    /// Overwrites the gradient of a log density of Ψ with that of the log density of θ.
    pub fn pull_back<V: Real>(&self, theta: &[V], gradient: &mut [V]) {
        self.pull_back_in(Dynamic(self.size.p), theta, gradient);
    }

    #[inline(never)]
    fn to_psi_in<V: Real>(&self, dim: impl Dim, theta: &[V], psi: &mut [V]) -> V {
        vectorized!(theta[0], {
            let (p, zero) = (dim.p(), theta[0].constant(0.0));
            let (mut l, mut eta, mut root) = (dim.triangle(zero), dim.triangle(zero), dim.square(zero));
            let variances = self.unfold(p, theta, &mut l, &mut eta, &mut root);
            for i in 0..p {
                for j in 0..i + 1 {
                    psi[at(i, j)] = packed::dot(p, &root[i * p..], &root[j * p..]);
                }
            }
            self.log_jacobian(p, theta, variances)
        })
    }

    /// Writes L, η and root = T L, and returns the product of the row and column variances.
    #[inline(always)]
    fn unfold<V: Real>(
        &self,
        p: usize,
        theta: &[V],
        l: &mut [V],
        eta: &mut [V],
        root: &mut [V],
    ) -> LogProduct<V> {
        let (theta, entries, basis) =
            (&theta[..triangle(p)], &self.entries[..triangle(p)], &self.basis[..p * p]);
        let mut variances = LogProduct::new(theta[0]);
        for j in (0..p).rev() {
            l[at(j, j)] = theta[at(j, j)].exp();
            for i in j + 1..p {
                let (column, row) = self.variances(l, i, j);
                variances.times(column * row);
                eta[at(i, j)] = theta[at(i, j)] * column.sqrt();
                let mut sum = eta[at(i, j)] * row.sqrt();
                for k in j + 1..i {
                    sum += l[at(i, k)] * eta[at(k, j)] * entries[at(k, j)].row.coupling;
                }
                l[at(i, j)] = sum;
            }
            for i in 0..p {
                let mut sum = l[at(j, j)] * basis[i * p + j];
                for k in j + 1..p {
                    sum += l[at(k, j)] * basis[i * p + k];
                }
                root[i * p + j] = sum;
            }
        }
        variances
    }

    #[inline(always)]
    fn variances<V: Real>(&self, l: &[V], i: usize, j: usize) -> (V, V) {
        let Entry { column, row } = self.entries[at(i, j)];
        (column.at(l[at(j, j)]), row.at(l[at(i, i)]))
    }

    /// L ↦ L Lᵀ gives Π Lⱼⱼ^(p−j) for j from 0, the exponential one more power, and the map from θ to L is
    /// triangular.
    #[inline(always)]
    fn log_jacobian<V: Real>(&self, p: usize, theta: &[V], variances: LogProduct<V>) -> V {
        let mut sum = if p > 1 { variances.ln() * 0.5 } else { theta[0].constant(0.0) };
        for j in 0..p {
            // Further out the exponential saturates and Ψ leaves double precision.
            let t = theta[at(j, j)];
            sum += t.abs().if_below(t.constant(340.0), t, t.constant(f64::NAN)) * (p - j + 1) as f64;
        }
        sum + self.log_volume
    }

    #[inline(never)]
    fn factor_of_psi_in<V: Real>(&self, dim: impl Dim, psi: &[V], l: &mut [V]) {
        vectorized!(psi[0], {
            let (p, zero) = (dim.p(), psi[0].constant(0.0));
            let mut half = dim.vector(zero);
            for i in 0..p {
                let row = &self.inverse_basis[i * p..][..p];
                for j in 0..p {
                    half[j] = zero;
                    for k in 0..p {
                        half[j] += psi[either(j, k)] * row[k];
                    }
                }
                for j in 0..i + 1 {
                    l[at(i, j)] = packed::dot(p, &half, &self.inverse_basis[j * p..]);
                }
            }
            packed::cholesky(p, l);
        });
    }

    #[inline(never)]
    fn theta_of_factor_in<V: Real>(&self, dim: impl Dim, l: &mut [V]) -> V {
        vectorized!(l[0], {
            let p = dim.p();
            let (mut eta, mut variances) = (dim.vector(l[0]), LogProduct::new(l[0]));
            // A column needs only the later ones, so the earlier ones can be overwritten.
            for j in 0..p {
                for i in j + 1..p {
                    let (column, row) = self.variances(l, i, j);
                    variances.times(column * row);
                    let mut rest = l[at(i, j)];
                    for k in j + 1..i {
                        rest -= l[at(i, k)] * eta[k] * self.entries[at(k, j)].row.coupling;
                    }
                    eta[i] = rest / row.sqrt();
                    l[at(i, j)] = eta[i] / column.sqrt();
                }
                l[at(j, j)] = l[at(j, j)].ln();
            }
            self.log_jacobian(p, l, variances)
        })
    }

    /// The chain rule through [`Self::unfold`], taken backwards, plus the gradient of the log Jacobian.
    #[inline(never)]
    fn pull_back_in<V: Real>(&self, dim: impl Dim, theta: &[V], gradient: &mut [V]) {
        vectorized!(theta[0], {
            let (p, zero) = (dim.p(), theta[0].constant(0.0));
            let (mut l, mut eta, mut root) = (dim.triangle(zero), dim.triangle(zero), dim.square(zero));
            self.unfold(p, theta, &mut l, &mut eta, &mut root);

            // With respect to L the gradient is the lower triangle of 2 Tᵀ G T L.
            let (mut by_l, mut by_d) = (dim.triangle(zero), dim.vector(zero));
            for j in 0..p {
                for k in 0..p {
                    let mut sum = zero;
                    for r in 0..p {
                        sum += gradient[either(k, r)] * root[r * p + j];
                    }
                    for i in j..p {
                        by_l[at(i, j)] += sum * (2.0 * self.basis[k * p + i]);
                    }
                }
            }
            for j in 0..p {
                for i in j + 1..p {
                    let (e, entry) = (at(i, j), self.entries[at(i, j)]);
                    let (column, row) = self.variances(&l, i, j);
                    let mut by_eta = by_l[e] * row.sqrt();
                    by_d[i] += (by_eta * eta[e] + 1.0) / row * (0.5 * entry.row.slope);
                    for k in i + 1..p {
                        let coupled = by_l[at(k, j)] * entry.row.coupling;
                        by_eta += coupled * l[at(k, i)];
                        by_l[at(k, i)] += coupled * eta[e];
                    }
                    by_d[j] += (by_eta * eta[e] + 1.0) / column * (0.5 * entry.column.slope);
                    gradient[e] = by_eta * column.sqrt();
                }
                let diagonal = l[at(j, j)];
                gradient[at(j, j)] =
                    (by_l[at(j, j)] + by_d[j] * diagonal * 2.0) * diagonal + (p - j + 1) as f64;
            }
        });
    }
}
