//! Symmetric and lower-triangular matrices of any [`Real`], packed row after row.
//!
//! nalgebra cannot factor eight matrices at once, which is where the sampler's speed comes from.

use std::ops::Mul;

use nalgebra::DMatrix;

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
pub fn lower_by_rows(p: usize) -> impl Iterator<Item = (usize, usize)> + Clone {
    (0..p).flat_map(|i| (0..i + 1).map(move |j| (i, j)))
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

/// The same, to the bit, and faster for a large matrix: four rows at a time are reduced by the rows above them.
#[inline(always)]
pub fn factor_large<V: Real>(p: usize, s: &mut [V], det: &mut LogProduct<V>) {
    for first in (0..p).step_by(4) {
        let is_whole = first + 4 <= p;
        if is_whole {
            let (above, rest) = s.split_at_mut(triangle(first));
            let (a, rest) = rest.split_at_mut(first + 1);
            let (b, rest) = rest.split_at_mut(first + 2);
            let (c, d) = rest.split_at_mut(first + 3);
            for j in 1..first {
                let (earlier, rows) = (&above[triangle(j)..][..j], [&a[..j], &b[..j], &c[..j], &d[..j]]);
                let mut sums = [a[j], b[j], c[j], d[j]];
                for k in 0..j {
                    for r in 0..4 {
                        sums[r] -= rows[r][k] * earlier[k];
                    }
                }
                [a[j], b[j], c[j], d[j]] = sums;
            }
        }
        for i in first..p.min(first + 4) {
            finish_row(i, if is_whole { first.max(1) } else { 1 }, s, det);
        }
    }
}

/// Row i of [`factor`], whose entries before column `from` are reduced already.
#[inline(always)]
fn finish_row<V: Real>(i: usize, from: usize, s: &mut [V], det: &mut LogProduct<V>) {
    let (above, row) = s[..triangle(i + 1)].split_at_mut(triangle(i));
    for j in from..i {
        let (mut sum, earlier) = (row[j], &above[triangle(j)..][..j]);
        for k in 0..j {
            sum -= row[k] * earlier[k];
        }
        row[j] = sum;
    }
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
    for i in 0..p {
        for j in 0..i + 1 {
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
///
/// Four sums at a time share their loads, and a panel of columns stays in the cache while the rows pass.
#[inline(always)]
pub fn add_outer_products<V: Real>(p: usize, vectors: &[V], s: &mut [V]) {
    const PANEL: usize = 8;
    let zero = s[0].constant(0.0);
    if p <= 3 {
        // All the sums fit into the registers.
        let mut sums = [zero; triangle(3)];
        for v in vectors.chunks_exact(p) {
            add_outer_product(p, v, &mut sums);
        }
        for e in 0..triangle(p) {
            s[e] += sums[e];
        }
        return;
    }
    for panel in 0..p.div_ceil(PANEL) {
        let first = panel * PANEL;
        for i in (first / 2..p.div_ceil(2)).map(|pair| 2 * pair) {
            for j in (first / 2..(i + 2).min(first + PANEL) / 2).map(|pair| 2 * pair) {
                let (rows, columns) = ([i, (i + 1).min(p - 1)], [j, (j + 1).min(p - 1)]);
                let mut sums = [[zero; 2]; 2];
                for v in vectors.chunks_exact(p) {
                    for r in 0..2 {
                        for c in 0..2 {
                            sums[r][c] += v[rows[r]] * v[columns[c]];
                        }
                    }
                }
                for r in 0..2 {
                    for c in 0..2 {
                        if i + r < p && j + c <= i + r {
                            s[at(i + r, j + c)] += sums[r][c];
                        }
                    }
                }
            }
        }
    }
}
