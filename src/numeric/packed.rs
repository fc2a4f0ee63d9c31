//! Symmetric and lower-triangular matrices of any [`Real`], packed row after row.
//!
//! nalgebra cannot factor eight matrices at once, which is where the sampler's speed comes from.

use std::iter::successors;
use std::ops::{Mul, Range};

use nalgebra::DMatrix;

use super::kernel::Register;
use super::real::{LogProduct, Real};
use super::symmetric::triangle;

/// The position of entry (i, j), for j ≤ i.
#[inline(always)]
pub const fn at(i: usize, j: usize) -> usize {
    triangle(i) + j
}

/// The position of entry (i, j) of a symmetric matrix, in either triangle.
#[inline(always)]
pub const fn either(i: usize, j: usize) -> usize {
    if i < j { at(j, i) } else { at(i, j) }
}

/// The positions (row, column) in packed order.
#[inline]
pub fn lower_by_rows(p: usize) -> impl Iterator<Item = (usize, usize)> + Clone {
    successors(Some((0, 0)), |&(i, j)| Some(if j < i { (i, j + 1) } else { (i + 1, 0) })).take(triangle(p))
}

/// The lower triangle of a matrix, packed.
pub fn pack(matrix: &DMatrix<f64>) -> Vec<f64> {
    lower_by_rows(matrix.nrows()).map(|position| matrix[position]).collect()
}

/// The lower-triangular p × p matrix whose packed entries are `entry(0)`, `entry(1)`, …
pub fn unpack_lower(p: usize, entry: impl Fn(usize) -> f64) -> DMatrix<f64> {
    DMatrix::from_fn(p, p, |i, j| if j <= i { entry(at(i, j)) } else { 0.0 })
}

/// Overwrites S = L D Lᵀ with the unit triangle L below the diagonal and D⁻¹ on it, and multiplies `det`
/// by the pivots D.
#[inline(always)]
pub fn factor<V: Real>(p: usize, s: &mut [V], det: &mut LogProduct<V>) {
    for i in 0..p {
        finish_row(i, 1, s, det);
    }
}

/// The same, to the bit, and faster for a large matrix. It works on square tiles whose sums stay in the registers.
#[inline(always)]
pub fn factor_large<V: Register>(p: usize, s: &mut [V], det: &mut LogProduct<V>) {
    if const { V::HAS_MANY_REGISTERS } && p > 6 {
        factor_by_tiles::<V, 4>(p, s, det);
    } else if const { V::IS_BLOCKED && !V::HAS_MANY_REGISTERS } && p > 6 {
        factor_by_tiles::<V, 2>(p, s, det);
    } else {
        factor(p, s, det);
    }
}

#[inline(always)]
fn factor_by_tiles<V: Real, const TILE: usize>(p: usize, s: &mut [V], det: &mut LogProduct<V>) {
    /// The rows that stay in the cache while those above them pass.
    const BAND: usize = 16;
    let odd = p % TILE;
    factor(odd, s, det);
    for first in (odd..p).step_by(BAND) {
        let end = p.min(first + BAND);
        for i in first..end {
            reduce_row(i, 0..odd, s);
        }
        for j in (odd..end).step_by(TILE) {
            for i in j.max(first)..j + TILE {
                finish_row(i, j, s, det);
            }
            for i in (first.max(j + TILE)..end).step_by(TILE) {
                reduce_tile::<V, TILE>(i, j, s);
            }
        }
    }
}

/// [`reduce_row`] for the tile whose first entry is (i, j).
#[inline(always)]
fn reduce_tile<V: Real, const TILE: usize>(i: usize, j: usize, s: &mut [V]) {
    let (mut sums, mut rows, mut earlier) = ([[s[0]; TILE]; TILE], [&s[..j]; TILE], [&s[..j]; TILE]);
    for r in 0..TILE {
        (rows[r], earlier[r]) = (&s[triangle(i + r)..][..j], &s[triangle(j + r)..][..j]);
        sums[r].copy_from_slice(&s[at(i + r, j)..][..TILE]);
    }
    for k in 0..j {
        for r in 0..TILE {
            for c in 0..TILE {
                sums[r][c] -= rows[r][k] * earlier[c][k];
            }
        }
    }
    for r in 0..TILE {
        for c in 0..TILE {
            for k in 0..c {
                sums[r][c] -= sums[r][k] * s[at(j + c, j + k)];
            }
        }
    }
    for r in 0..TILE {
        s[at(i + r, j)..][..TILE].copy_from_slice(&sums[r]);
    }
}

/// Turns some entries of row i into those of L D. The earlier entries are such already, and so many rows above are finished.
#[inline(always)]
fn reduce_row<V: Real>(i: usize, columns: Range<usize>, s: &mut [V]) {
    let (above, row) = s[..triangle(i + 1)].split_at_mut(triangle(i));
    for j in columns {
        let (mut sum, earlier) = (row[j], &above[triangle(j)..][..j]);
        for k in 0..j {
            sum -= row[k] * earlier[k];
        }
        row[j] = sum;
    }
}

/// Row i of [`factor`], whose entries before column `from` are reduced already.
#[inline(always)]
fn finish_row<V: Real>(i: usize, from: usize, s: &mut [V], det: &mut LogProduct<V>) {
    reduce_row(i, from..i, s);
    let (above, row) = s[..triangle(i + 1)].split_at_mut(triangle(i));
    let mut pivot = row[i];
    for j in 0..i {
        let l = row[j] * above[at(j, j)];
        pivot -= l * row[j];
        row[j] = l;
    }
    det.times(pivot);
    row[i] = pivot.recip();
}

/// Overwrites S with the lower triangle L for which S = L Lᵀ. It holds a NaN if S is not positive definite.
#[inline(always)]
pub fn cholesky<V: Real>(p: usize, s: &mut [V]) {
    factor(p, s, &mut LogProduct::new(s[0]));
    for j in 0..p {
        s[at(j, j)] = s[at(j, j)].recip().sqrt();
        for i in j + 1..p {
            s[at(i, j)] = s[at(i, j)] * s[at(j, j)];
        }
    }
}

/// Overwrites a packed positive semi-definite S with a lower triangle L for which L Lᵀ = S. A pivot below the share
/// `negligible` of its diagonal entry counts as 0.
#[inline(always)]
pub fn square_root<V: Real>(p: usize, s: &mut [V], negligible: f64) {
    let zero = s[0].constant(0.0);
    // The entries of a column do not wait for each other.
    for j in 0..p {
        for i in j..p {
            let mut rest = s[at(i, j)];
            for k in 0..j {
                rest -= s[at(i, k)] * s[at(j, k)];
            }
            let diagonal = s[at(j, j)];
            s[at(i, j)] = if j < i {
                zero.if_below(diagonal, rest / diagonal, zero)
            } else {
                (diagonal * negligible).if_below(rest, rest.sqrt(), zero)
            };
        }
    }
}

/// s = L Lᵀ, for a lower triangle L.
#[inline(always)]
pub fn square<V: Real>(p: usize, l: &[V], s: &mut [V]) {
    for i in 0..p {
        for j in 0..i + 1 {
            s[at(i, j)] = dot(j + 1, &l[at(i, 0)..], &l[at(j, 0)..]);
        }
    }
}

/// Overwrites the result of [`factor`] with the lower triangle K = D^(−½) L⁻¹, for which K S Kᵀ = I.
#[inline(always)]
pub fn whitener_of_factored<V: Real>(p: usize, s: &mut [V]) {
    invert_unit(p, s);
    for i in 0..p {
        s[at(i, i)] = s[at(i, i)].sqrt();
        for j in 0..i {
            s[at(i, j)] = s[at(i, j)] * s[at(i, i)];
        }
    }
}

/// Overwrites a unit lower triangle with its inverse. The diagonal is neither read nor written.
#[inline(always)]
pub fn invert_unit<V: Real>(p: usize, l: &mut [V]) {
    for i in 1..p {
        let (above, row) = l[..triangle(i + 1)].split_at_mut(triangle(i));
        for j in 0..i {
            let mut sum = -row[j];
            for k in j + 1..i {
                sum -= row[k] * above[at(k, j)];
            }
            row[j] = sum;
        }
    }
}

/// Overwrites the result of [`factor`] with S⁻¹ = L⁻ᵀ D⁻¹ L⁻¹.
#[inline(always)]
pub fn invert_factored<V: Real>(p: usize, s: &mut [V]) {
    invert_unit(p, s);
    for k in 1..p {
        let (above, row) = s[..triangle(k + 1)].split_at_mut(triangle(k));
        for i in (0..k).rev() {
            let (scaled, target) = (row[i] * row[k], &mut above[triangle(i)..][..i + 1]);
            for j in 0..i + 1 {
                target[j] += scaled * row[j];
            }
            row[i] = scaled;
        }
    }
}

/// out = S x, for a symmetric S.
#[inline(always)]
pub fn symmetric_times<V: Real>(p: usize, s: &[V], x: &[V], out: &mut [V]) {
    let (x, out) = (&x[..p], &mut out[..p]);
    for i in 0..p {
        let row = &s[triangle(i)..][..i + 1];
        let mut sum = row[i] * x[i];
        for j in 0..i {
            sum += row[j] * x[j];
            out[j] += row[j] * x[i];
        }
        out[i] = sum;
    }
}

/// For the covariance Kᵀ K of a lower triangle K: the variance of entry j given the later ones, and the rest of its variance.
#[inline(always)]
pub fn parts_of_variance<V: Real>(p: usize, k: &[V], j: usize) -> (V, V) {
    let mut rest = k[0].constant(0.0);
    for i in j + 1..p {
        rest += k[at(i, j)] * k[at(i, j)];
    }
    (k[at(j, j)] * k[at(j, j)], rest)
}

/// out = M x, for a square of plain numbers, row after row. Four rows at a time share their loads and fill each other's waits.
#[inline(always)]
pub fn square_times<V: Real>(p: usize, matrix: &[f64], x: &[V], out: &mut [V]) {
    let x = &x[..p];
    for (rows, out) in matrix[..p * p].chunks(4 * p).zip(out[..p].chunks_mut(4)) {
        if let [first, second, third, fourth] = out {
            let mut sums = [x[0].constant(0.0); 4];
            let rows = [&rows[..p], &rows[p..][..p], &rows[2 * p..][..p], &rows[3 * p..][..p]];
            for k in 0..p {
                for r in 0..4 {
                    sums[r] += x[k] * rows[r][k];
                }
            }
            [*first, *second, *third, *fourth] = sums;
        } else {
            for (row, out) in rows.chunks_exact(p).zip(out) {
                *out = dot(p, x, row);
            }
        }
    }
}

/// out = M S Mᵀ, for a symmetric S and a square of plain numbers, row after row. `half` is room for p numbers.
#[inline(always)]
pub fn congruent<V: Real>(p: usize, matrix: &[f64], s: &[V], half: &mut [V], out: &mut [V]) {
    for i in 0..p {
        let row = &matrix[i * p..][..p];
        for j in 0..p {
            half[j] = s[0].constant(0.0);
            for k in 0..p {
                half[j] += s[either(j, k)] * row[k];
            }
        }
        for j in 0..i + 1 {
            out[at(i, j)] = dot(p, half, &matrix[j * p..]);
        }
    }
}

/// x ← L x, for a lower triangle L.
#[inline(always)]
pub fn lower_times<V: Real + Mul<T, Output = V>, T: Copy>(p: usize, l: &[T], x: &mut [V]) {
    for i in (0..p).rev() {
        x[i] = dot(i + 1, x, &l[triangle(i)..]);
    }
}

/// x ← Lᵀ x, for a lower triangle L.
#[inline(always)]
pub fn transpose_times<V: Real + Mul<T, Output = V>, T: Copy>(p: usize, l: &[T], x: &mut [V]) {
    for j in 0..p {
        let mut sum = x[j] * l[at(j, j)];
        for i in j + 1..p {
            sum += x[i] * l[at(i, j)];
        }
        x[j] = sum;
    }
}

/// Σ aₖ bₖ over the first `len` ≥ 1 entries. `b` may hold plain numbers.
#[inline(always)]
pub fn dot<V: Real + Mul<T, Output = V>, T: Copy>(len: usize, a: &[V], b: &[T]) -> V {
    let (a, b) = (&a[..len], &b[..len]);
    let mut sum = a[0] * b[0];
    for k in 1..len {
        sum += a[k] * b[k];
    }
    sum
}

/// S += v vᵀ
#[inline(always)]
pub fn add_outer_product<V: Real>(p: usize, v: &[V], s: &mut [V]) {
    let v = &v[..p];
    for i in 0..p {
        let row = &mut s[triangle(i)..][..i + 1];
        for j in 0..i + 1 {
            row[j] += v[i] * v[j];
        }
    }
}

/// S += Σ v vᵀ over the vectors of length p that lie one after the other in `vectors`.
#[inline(always)]
pub fn add_outer_products<V: Register>(p: usize, vectors: &[V], s: &mut [V]) {
    if p <= 3 {
        // All the sums fit into the registers.
        let mut sums = [s[0].constant(0.0); triangle(3)];
        for v in vectors.chunks_exact(p) {
            add_outer_product(p, v, &mut sums);
        }
        for e in 0..triangle(p) {
            s[e] += sums[e];
        }
    } else if const { V::HAS_MANY_REGISTERS } && p >= 15 {
        add_products_by_tiles::<V, 4>(p, vectors, s);
    } else {
        add_products_by_tiles::<V, 2>(p, vectors, s);
    }
}

/// The sums of a square tile stay in the registers and share their loads.
#[inline(always)]
fn add_products_by_tiles<V: Real, const TILE: usize>(p: usize, vectors: &[V], s: &mut [V]) {
    for first_row in (0..p).step_by(TILE) {
        for first_column in (0..first_row + 1).step_by(TILE) {
            // The last tiles overlap those before them.
            let (i, j) = (first_row.min(p - TILE), first_column.min(p - TILE));
            let mut sums = [[s[0].constant(0.0); TILE]; TILE];
            for v in vectors.chunks_exact(p) {
                let (rows, columns) = (&v[i..][..TILE], &v[j..][..TILE]);
                for r in 0..TILE {
                    for c in 0..TILE {
                        sums[r][c] += rows[r] * columns[c];
                    }
                }
            }
            for r in 0..TILE {
                for c in 0..TILE {
                    if i + r >= first_row && j + c >= first_column && j + c <= i + r {
                        s[at(i + r, j + c)] += sums[r][c];
                    }
                }
            }
        }
    }
}
