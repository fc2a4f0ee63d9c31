//! Unconstrained coordinates θ for Ψ in which its posterior is close to elliptical.
//!
//! Ψ = T L Lᵀ Tᵀ, where the basis T belongs to a mode and L is lower triangular. With dⱼ = Lⱼⱼ²,
//!
//! ```text
//! dⱼ  = c (exp(k softplus(θⱼⱼ + shift)) − 1)
//! ηᵢⱼ = θᵢⱼ √(columnᵢⱼ(dⱼ))
//! Lᵢⱼ = ηᵢⱼ √(rowᵢⱼ(dᵢ)) + Σ_{j<k<i} Lᵢₖ ηₖⱼ √(slope of rowₖⱼ)
//! ```
//!
//! where each of column and row is floor + slope × d. With no slopes θᵢⱼ is the Cholesky factor, whose
//! entries are independent when Ψ is Wishart, as it nearly is where Ψ ≪ U. With no floors it is Bartlett's
//! decomposition of Ψ⁻¹, whose entries are independent when Ψ is inverse Wishart, as it is where Ψ ≫ U.
//! Warm-up chooses between the two for each entry.

use nalgebra::DMatrix;

use crate::numeric::dim::{Dim, Size, with_dim};
use crate::numeric::packed::{self, at, either, lower_by_rows};
use crate::numeric::real::{LogProduct, Real, vectorized};
use crate::numeric::symmetric::triangle;

/// The coordinate of a squared diagonal entry d of L.
///
/// With c for the studies' own variance in that direction, the posterior of log(c + d) is nearly normal, but
/// cut off at d = 0. So θ is linear in log(c + d), and bends within k of the cut to send it to −∞. The plain
/// log d would have a long left tail that a proposal fitted to the bulk misses.
#[derive(Clone, Copy, Debug)]
pub struct Diagonal {
    /// c
    within: f64,
    /// k
    bend: f64,
    shift: f64,
}

impl Diagonal {
    /// The coordinate that is 0 at d = 1, from the sums over the studies of s = d / (d + uᵢ) and of s² there.
    pub fn new(sum: f64, sum_of_squares: f64) -> Self {
        let within = (sum / sum_of_squares - 1.0).clamp(1e-3, 1e6);
        let (sd, room) = ((2.0 * sum_of_squares).sqrt() / sum, libm::log1p(1.0 / within));
        let mut diagonal = Self { within, bend: 0.5 * sd.min(room), shift: 0.0 };
        diagonal.shift = diagonal.theta(1.0).0;
        diagonal
    }

    /// d, and the derivative of the softplus.
    #[inline(always)]
    fn square<V: Real>(self, theta: V) -> (V, V) {
        let (x, zero) = (theta + self.shift, theta.constant(0.0));
        let small = (-x.abs()).exp();
        let softplus = x.if_below(zero, zero, x) + small.ln_1p();
        ((softplus * self.bend).exp_m1() * self.within, x.if_below(zero, small, zero + 1.0) / (small + 1.0))
    }

    /// θ, and the derivative of the softplus.
    #[inline(always)]
    fn theta<V: Real>(self, square: V) -> (V, V) {
        let softplus = (square * (1.0 / self.within)).ln_1p() * (1.0 / self.bend);
        let logistic = -(-softplus).exp_m1();
        (softplus + logistic.ln() - self.shift, logistic)
    }

    /// ∂d/∂θ
    #[inline(always)]
    fn slope<V: Real>(self, square: V, logistic: V) -> V {
        (square + self.within) * logistic * self.bend
    }
}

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
    pub diagonals: Vec<Diagonal>,
    /// Packed; those on the diagonal are not used.
    pub entries: Vec<Entry>,
}

impl Chart {
    /// The chart with basis T = `factor` × `rotation`, for a lower triangle with a positive diagonal and an
    /// orthogonal matrix.
    pub fn new(size: Size, factor: &DMatrix<f64>, rotation: &DMatrix<f64>, diagonals: Vec<Diagonal>) -> Self {
        let p = size.p;
        let mut inverse = DMatrix::identity(p, p);
        factor.solve_lower_triangular_mut(&mut inverse);
        let first_entry = |column: Diagonal| Entry {
            column: Growth::new(1.0 / (1.0 + column.within), 1.0),
            row: Growth::new(0.0, 1.0),
        };
        let by_rows = |matrix: DMatrix<f64>| matrix.transpose().as_slice().to_vec();
        Self {
            size,
            basis: by_rows(factor * rotation),
            inverse_basis: by_rows(rotation.transpose() * inverse),
            log_volume: (p + 1) as f64 * factor.diagonal().iter().map(|&l| libm::log(l)).sum::<f64>(),
            entries: lower_by_rows(p).map(|(_, j)| first_entry(diagonals[j])).collect(),
            diagonals,
        }
    }

    /// Writes Ψ(θ) and returns log |∂Ψ/∂θ|, up to a constant that all charts share.
    pub fn to_psi<V: Real>(&self, theta: &[V], psi: &mut [V]) -> V {
        with_dim!(V, self.size, |dim| self.to_psi_in(dim, theta, psi))
    }

    /// Writes θ(Ψ) and returns the same log Jacobian.
    pub fn to_theta<V: Real>(&self, psi: &[V], theta: &mut [V]) -> V {
        self.factor_of_psi(psi, theta);
        self.theta_of_factor(theta)
    }

    /// Writes L.
    pub fn factor_of_psi<V: Real>(&self, psi: &[V], l: &mut [V]) {
        with_dim!(V, self.size, |dim| self.factor_of_psi_in(dim, psi, l));
    }

    /// Overwrites L with θ and returns the log Jacobian.
    pub fn theta_of_factor<V: Real>(&self, l: &mut [V]) -> V {
        with_dim!(V, self.size, |dim| self.theta_of_factor_in(dim, l))
    }

    /// Overwrites the gradient of a log density of Ψ with that of the log density of θ.
    pub fn pull_back<V: Real>(&self, theta: &[V], gradient: &mut [V]) {
        with_dim!(V, self.size, |dim| self.pull_back_in(dim, theta, gradient));
    }

    #[inline(never)]
    fn to_psi_in<V: Real>(&self, dim: impl Dim, theta: &[V], psi: &mut [V]) -> V {
        vectorized!(theta[0], {
            let (p, zero) = (dim.p(), theta[0].constant(0.0));
            let (mut l, mut eta, mut root) = (dim.triangle(zero), dim.triangle(zero), dim.square(zero));
            let jacobian = self.unfold(p, theta, &mut l, &mut eta, &mut root);
            for i in 0..p {
                for j in 0..i + 1 {
                    psi[at(i, j)] = packed::dot(p, &root[i * p..], &root[j * p..]);
                }
            }
            jacobian.ln() + self.log_volume
        })
    }

    /// Writes L, η and root = T L, and returns the Jacobian of θ ↦ L Lᵀ. On its diagonal η gets the derivative
    /// of the softplus.
    ///
    /// The map is triangular: L Lᵀ moves with Lᵢⱼ at the rate Lⱼⱼ, and with dⱼ at the rate 1.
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
        let mut jacobian = LogProduct::new(theta[0]);
        for j in 0..p {
            let (square, logistic) = self.diagonals[j].square(theta[at(j, j)]);
            jacobian.times(self.diagonals[j].slope(square, logistic));
            (l[at(j, j)], eta[at(j, j)]) = (square.sqrt(), logistic);
        }
        for j in (0..p).rev() {
            for i in j + 1..p {
                let (column, row) = self.scales(l, i, j);
                jacobian.times(column * row * l[at(j, j)]);
                eta[at(i, j)] = theta[at(i, j)] * column;
                let mut sum = eta[at(i, j)] * row;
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
        jacobian
    }

    /// √column and √row of an entry.
    #[inline(always)]
    fn scales<V: Real>(&self, l: &[V], i: usize, j: usize) -> (V, V) {
        let Entry { column, row } = self.entries[at(i, j)];
        (column.at(l[at(j, j)]).sqrt(), row.at(l[at(i, i)]).sqrt())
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
            let (mut eta, mut jacobian) = (dim.vector(l[0]), LogProduct::new(l[0]));
            // A column needs only the later ones, so the earlier ones can be overwritten.
            for j in 0..p {
                for i in j + 1..p {
                    let (column, row) = self.scales(l, i, j);
                    jacobian.times(column * row * l[at(j, j)]);
                    let mut rest = l[at(i, j)];
                    for k in j + 1..i {
                        rest -= l[at(i, k)] * eta[k] * self.entries[at(k, j)].row.coupling;
                    }
                    eta[i] = rest / row;
                    l[at(i, j)] = eta[i] / column;
                }
                let square = l[at(j, j)] * l[at(j, j)];
                let (theta, logistic) = self.diagonals[j].theta(square);
                jacobian.times(self.diagonals[j].slope(square, logistic));
                l[at(j, j)] = theta;
            }
            jacobian.ln() + self.log_volume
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
                    let (column, row) = self.scales(&l, i, j);
                    let mut by_eta = by_l[e] * row;
                    by_d[i] += (by_eta * eta[e] + 1.0) / (row * row) * (0.5 * entry.row.slope);
                    for k in i + 1..p {
                        let coupled = by_l[at(k, j)] * entry.row.coupling;
                        by_eta += coupled * l[at(k, i)];
                        by_l[at(k, i)] += coupled * eta[e];
                    }
                    by_d[j] += (by_eta * eta[e] + 1.0) / (column * column) * (0.5 * entry.column.slope);
                    gradient[e] = by_eta * column;
                }
                let (map, root, logistic) = (self.diagonals[j], l[at(j, j)], eta[at(j, j)]);
                by_d[j] += (by_l[at(j, j)] + root.recip() * (p - j - 1) as f64) / (root + root);
                gradient[at(j, j)] =
                    by_d[j] * map.slope(root * root, logistic) + logistic * (map.bend - 1.0) + 1.0;
            }
        });
    }
}
