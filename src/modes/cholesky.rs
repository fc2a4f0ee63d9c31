//! Unconstrained coordinates θ for a positive definite matrix Ψ, in which its posterior is close to elliptical.
//!
//! Write Ψ = T L Lᵀ Tᵀ, where L is lower triangular and the basis T turns a mode into the identity. Each dⱼ = Lⱼⱼ² has a
//! [`VarianceCoordinate`]. What is left is to make the entries below the diagonal independent of those. Two limits of the
//! posterior say how:
//!
//! - Where Ψ ≪ U it is nearly Wishart. By Bartlett's decomposition the entries of L are then independent as they stand.
//! - Where Ψ ≫ U it is nearly inverse Wishart. Then the decomposition is that of Ψ⁻¹: given the diagonal, the regression
//!   coefficients Lᵢⱼ / Lⱼⱼ are normal about their fit on the columns between j and i, with a variance proportional to dᵢ.
//!
//! The map below has both as special cases. Each of column and row is a [`Growth`], floor + slope × d. No slopes give the
//! first case and no floors the second; the sampler's warm-up chooses for each entry.
//!
//! ```text
//! ηᵢⱼ = θᵢⱼ √(columnᵢⱼ(dⱼ))
//! Lᵢⱼ = ηᵢⱼ √(rowᵢⱼ(dᵢ)) + Σ_{j<k<i} Lᵢₖ ηₖⱼ √(slope of rowₖⱼ)
//! ```
//!
//! Any such choice is one-to-one, so it affects efficiency only. What must be exact is the Jacobian. Taken from the last
//! column to the first, each entry of L depends on its own θ and on earlier ones only, and each entry of L Lᵀ likewise on
//! L. So both Jacobian matrices are triangular, and
//!
//! ```text
//! |∂Ψ/∂θ| = |det T|^(p+1) × Πⱼ ∂dⱼ/∂θⱼⱼ × Π_{i>j} Lⱼⱼ √(columnᵢⱼ rowᵢⱼ)
//! ```

use nalgebra::DMatrix;

use super::variance::VarianceCoordinate;
use crate::numeric::dim::Dim;
use crate::numeric::kernel::{Lanes, Register};
use crate::numeric::lanes::Block;
use crate::numeric::packed::{self, at, lower_by_rows};
use crate::numeric::real::{LogProduct, Real};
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

/// The squares of room that [`Steps`] take.
pub const KEPT: usize = 6;

/// What lies between θ and Ψ.
pub struct Steps<'a, W> {
    /// L and η, packed. On its diagonal η has the derivative of the softplus.
    l: &'a mut [W],
    eta: &'a mut [W],
    /// √column below the diagonal of a square, and √row in the mirror image.
    scales: &'a mut [W],
    /// T L, column after column.
    root: &'a mut [W],
    spare: &'a mut [W],
}

impl<'a, W> Steps<'a, W> {
    #[inline(always)]
    pub fn new(p: usize, room: &'a mut [W]) -> Self {
        let (l, rest) = room[..KEPT * p * p].split_at_mut(triangle(p));
        let (eta, rest) = rest.split_at_mut(triangle(p));
        let (scales, rest) = rest.split_at_mut(p * p);
        let (root, spare) = rest.split_at_mut(p * p);
        Self { l, eta, scales, root, spare }
    }
}

/// A one-to-one map between θ and the positive definite matrices. Both are packed triangles.
#[derive(Clone, Debug)]
pub struct CholeskyTransform {
    pub order: usize,

    /// T and T⁻¹, row after row
    basis: Vec<f64>,
    inverse_basis: Vec<f64>,
    /// (p + 1) log |det T|
    log_volume: f64,
    diagonals: Vec<VarianceCoordinate>,
    /// Packed; those on the diagonal are not used.
    pub entries: Vec<Entry>,
}

impl CholeskyTransform {
    /// The transform with basis T = `factor` × `rotation`, for a lower triangle with a positive diagonal and an
    /// orthogonal matrix.
    pub fn new(factor: &DMatrix<f64>, rotation: &DMatrix<f64>, diagonals: Vec<VarianceCoordinate>) -> Self {
        let p = factor.nrows();
        let mut inverse = DMatrix::identity(p, p);
        factor.solve_lower_triangular_mut(&mut inverse);
        // At first each entry grows as the total variance c + d of its column and of its row does.
        let growth = |j: usize| Growth::new(1.0 / (1.0 + diagonals[j].within), 1.0);
        let by_rows = |matrix: DMatrix<f64>| matrix.transpose().as_slice().to_vec();
        Self {
            order: p,
            basis: by_rows(factor * rotation),
            inverse_basis: by_rows(rotation.transpose() * inverse),
            log_volume: (p + 1) as f64 * factor.diagonal().iter().map(|&l| libm::log(l)).sum::<f64>(),
            entries: lower_by_rows(p).map(|(i, j)| Entry { column: growth(j), row: growth(i) }).collect(),
            diagonals,
        }
    }

    /// Writes Ψ(θ) and the steps on the way, and returns the log Jacobian.
    #[inline(always)]
    pub fn to_matrix<W: Register<Stored: Lanes>>(
        &self,
        p: usize,
        theta: &[Block],
        Steps { l, eta, scales, root, spare }: Steps<W>,
        psi: &mut [W],
    ) -> Block {
        let (theta, entries, basis) =
            (&theta[..triangle(p)], &self.entries[..triangle(p)], &self.basis[..p * p]);
        let (zero, mut jacobian) = (psi[0].constant(0.0), LogProduct::new(psi[0]));
        let (squares, logistics) = spare.split_at_mut(p);
        for j in 0..p {
            squares[j] = zero.load_block(theta[at(j, j)]);
        }
        VarianceCoordinate::squares(&self.diagonals[..p], squares, logistics);
        for j in 0..p {
            let (square, logistic) = (squares[j], logistics[j]);
            jacobian.times(self.diagonals[j].slope(square, logistic));
            (l[at(j, j)], eta[at(j, j)]) = (square.sqrt(), logistic);
        }
        psi[..triangle(p)].fill(zero);
        for j in (0..p).rev() {
            for i in j + 1..p {
                let (column, row) = self.scales(l, i, j);
                (scales[i * p + j], scales[j * p + i]) = (column, row);
                jacobian.times(column * row * l[at(j, j)]);
                eta[at(i, j)] = zero.load_block(theta[at(i, j)]) * column;
                let mut sum = eta[at(i, j)] * row;
                for k in j + 1..i {
                    sum += l[at(i, k)] * eta[at(k, j)] * entries[at(k, j)].row.coupling;
                }
                l[at(i, j)] = sum;
            }
            let column = &mut root[j * p..][..p];
            for i in 0..p {
                let mut sum = l[at(j, j)] * basis[i * p + j];
                for k in j + 1..p {
                    sum += l[at(k, j)] * basis[i * p + k];
                }
                column[i] = sum;
            }
        }
        packed::add_outer_products(p, root, psi);
        (jacobian.ln() + self.log_volume).store_block()
    }

    /// √column and √row of an entry.
    #[inline(always)]
    fn scales<V: Real>(&self, l: &[V], i: usize, j: usize) -> (V, V) {
        let Entry { column, row } = self.entries[at(i, j)];
        (column.at(l[at(j, j)]).sqrt(), row.at(l[at(i, i)]).sqrt())
    }

    /// Writes the L of Ψ. `half` is room for p numbers.
    #[inline(always)]
    pub fn to_factor<V: Real>(&self, p: usize, psi: &[V], half: &mut [V], l: &mut [V]) {
        packed::congruent(p, &self.inverse_basis, psi, half, l);
        packed::cholesky(p, l);
    }

    /// Overwrites L with θ and returns the log Jacobian.
    #[inline(always)]
    pub fn factor_to_theta<V: Real>(&self, dim: impl Dim, l: &mut [V]) -> V {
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
    }

    /// The chain rule through [`Self::to_matrix`], taken backwards, plus the gradient of the log Jacobian.
    #[inline(always)]
    pub fn pull_back<W: Register<Stored: Lanes>>(
        &self,
        p: usize,
        Steps { l, eta, scales, root, spare }: Steps<W>,
        by_psi: &[W],
        gradient: &mut [Block],
    ) {
        let (by_l, by_d) = spare.split_at_mut(triangle(p));
        let (by_d, basis) = (&mut by_d[..p], &self.basis[..p * p]);

        // With respect to L the gradient is the lower triangle of 2 Tᵀ G T L.
        for j in 0..p {
            packed::symmetric_times(p, by_psi, &root[j * p..], by_d);
            for i in j..p {
                let mut sum = by_d[0] * basis[i];
                for k in 1..p {
                    sum += by_d[k] * basis[k * p + i];
                }
                by_l[at(i, j)] = sum + sum;
            }
        }
        by_d.fill(by_psi[0].constant(0.0));
        for j in 0..p {
            for i in j + 1..p {
                let (e, entry) = (at(i, j), self.entries[at(i, j)]);
                let (column, row) = (scales[i * p + j], scales[j * p + i]);
                let mut by_eta = by_l[e] * row;
                by_d[i] += (by_eta * eta[e] + 1.0) / (row * row) * (0.5 * entry.row.slope);
                for k in i + 1..p {
                    let coupled = by_l[at(k, j)] * entry.row.coupling;
                    by_eta += coupled * l[at(k, i)];
                    by_l[at(k, i)] += coupled * eta[e];
                }
                by_d[j] += (by_eta * eta[e] + 1.0) / (column * column) * (0.5 * entry.column.slope);
                gradient[e] = (by_eta * column).store_block();
            }
            let (map, root, logistic) = (self.diagonals[j], l[at(j, j)], eta[at(j, j)]);
            by_d[j] += (by_l[at(j, j)] + root.recip() * (p - j - 1) as f64) / (root + root);
            gradient[at(j, j)] =
                (by_d[j] * map.slope(root * root, logistic) + logistic * (map.bend - 1.0) + 1.0)
                    .store_block();
        }
    }
}
