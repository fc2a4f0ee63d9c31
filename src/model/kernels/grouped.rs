//! Pools the linear mixed model in general, one block of V at a time.
//!
//! ```text
//! V = Z blockdiag(v Ψ) Zᵀ + U + K + blockdiag((s − 1) O)
//!    W = Xᵀ V⁻¹ X      b̂ = W⁻¹ Xᵀ V⁻¹ y      Q = rᵀ V⁻¹ r,  r = y − X b̂
//! ```
//!
//! Where sources are coefficients, V = D + F Fᵀ and only D is in blocks. The pooling then fits [X F] with the precision D⁻¹ and
//! the prior N(0, I) on γ, which gives the same b̂ and Q. With M = I + Fᵀ D⁻¹ F,
//!
//! ```text
//! logdet V = logdet D + logdet M          V⁻¹ = D⁻¹ − Y Yᵀ,  Y = D⁻¹ F M^−½
//! ```

use std::ops::Range;

use super::pooled::{Coefficients, Pooled};
use crate::model::data::Data;
use crate::model::data::groups::{Group, Groups};
use crate::numeric::kernel::Register;
use crate::numeric::packed::{self, at, either};
use crate::numeric::real::{LogProduct, Real};
use crate::numeric::symmetric::triangle;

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

/// What [`pool`] leaves for the information matrix and the gradient.
pub struct Solved<V> {
    /// D⁻¹, block after packed block
    pub precisions: Vec<V>,
    /// D⁻¹ [X F], row after row
    pub weighted_design: Vec<V>,
    /// r and V⁻¹ r
    pub residuals: Vec<V>,
    pub weighted_residuals: Vec<V>,
    /// Y, row after row
    pub shared: Vec<V>,
}

/// Writes a group's packed block of V. With no `scales`, every v and s is 1.
#[inline(always)]
pub fn covariance<V: Real>(group: Group, psi: &[V], scales: &[V], block: &mut [V]) {
    let scale = |slot: Option<usize>| slot.and_then(|slot| scales.get(slot));
    for (a, row) in group.values.iter().enumerate() {
        for (b, column) in group.values[..a + 1].iter().enumerate() {
            let (error, own) = (group.dispersions[at(a, b)], group.own[at(a, b)]);
            let mut entry = match scale(row.slots.error) {
                Some(&s) if own != 0.0 => s * own + (error - own),
                _ => psi[0].constant(error),
            };
            if row.laboratory == column.laboratory {
                let dark = psi[either(row.cell.outcome, column.cell.outcome)];
                entry += if let Some(&v) = scale(row.slots.effect) { dark * v } else { dark };
            }
            block[at(a, b)] = entry;
        }
    }
}

#[inline(always)]
pub fn pool<W: Register>(
    data: &Data,
    groups: &Groups,
    at: (&[W], &[W]),
    solved: &mut Solved<W::Stored>,
    pooled: &mut Pooled<W::Stored>,
) {
    if const { W::IS_BLOCKED } && data.has_whole_blocks() {
        match (data.p, data.design.width()) {
            (1, 1) => return pool_with::<W, 1, 1>(data, groups, at, solved, pooled),
            (2, 1) => return pool_with::<W, 2, 1>(data, groups, at, solved, pooled),
            (2, 2) => return pool_with::<W, 2, 2>(data, groups, at, solved, pooled),
            _ => {}
        }
    }
    pool_with::<W, 0, 0>(data, groups, at, solved, pooled)
}

/// Unless they are 0, `P` and `WIDTH` are those of data with [whole blocks](Data::has_whole_blocks), and the inner loops unroll.
#[inline(always)]
fn pool_with<W: Register, const P: usize, const WIDTH: usize>(
    data: &Data,
    groups: &Groups,
    (psi, scales): (&[W], &[W]),
    solved: &mut Solved<W::Stored>,
    pooled: &mut Pooled<W::Stored>,
) {
    let (p, width) = if P > 0 { (P, WIDTH) } else { (data.p, data.design.width()) };
    let (m, zero) = (if P > 0 { 0 } else { data.links.sources() }, psi[0].constant(0.0));
    let k = p * width + m;
    let loadings = |value: usize| &groups.loadings[value * m..][..m];
    let (w, mean) =
        (&mut zero.view_mut(&mut pooled.whitener)[..triangle(k)], &mut zero.view_mut(&mut pooled.mean)[..k]);
    let (precisions, weighted_design) =
        (zero.view_mut(&mut solved.precisions), zero.view_mut(&mut solved.weighted_design));
    let (residuals, weighted_residuals) =
        (zero.view_mut(&mut solved.residuals), zero.view_mut(&mut solved.weighted_residuals));
    w.fill(zero);
    mean.fill(zero);
    weighted_design.fill(zero);
    let mut det_studies = LogProduct::new(zero);
    for group in groups.iter() {
        let size = if P > 0 { P } else { group.values.len() };
        let group = group.of_size(size);
        let block = &mut precisions[group.first_entry..][..triangle(size)];
        covariance(group, psi, scales, block);
        packed::factor(size, block, &mut det_studies);
        packed::invert_factored(size, block);
        for (a, value) in group.values.iter().enumerate() {
            let weighted = &mut weighted_design[(group.first_value + a) * k..][..k];
            for (b, other) in group.values.iter().enumerate() {
                for (c, &term) in data.design.terms(other.cell.study)[..width].iter().enumerate() {
                    weighted[c * p + if P > 0 { b } else { other.cell.outcome }] +=
                        block[either(a, b)] * term;
                }
                for (sum, &loading) in weighted[k - m..].iter_mut().zip(loadings(group.first_value + b)) {
                    *sum += block[either(a, b)] * loading;
                }
            }
            for (c, &term) in data.design.terms(value.cell.study)[..width].iter().enumerate() {
                let row = c * p + if P > 0 { a } else { value.cell.outcome };
                for (sum, &entry) in w[triangle(row)..triangle(row + 1)].iter_mut().zip(&*weighted) {
                    *sum += entry * term;
                }
            }
            for (row, &loading) in (k - m..).zip(loadings(group.first_value + a)) {
                for (sum, &entry) in w[triangle(row)..triangle(row + 1)].iter_mut().zip(&*weighted) {
                    *sum += entry * loading;
                }
            }
            for (sum, &entry) in mean.iter_mut().zip(&*weighted) {
                *sum += entry * value.y;
            }
        }
    }

    let log_det_sources =
        (m > 0).then(|| whiten_sources((k, m), w, weighted_design, zero.view_mut(&mut solved.shared)));
    let (mut det_pooled, mut inverse_det_consensus) = (LogProduct::new(zero), LogProduct::new(zero));
    packed::factor(k, w, &mut det_pooled);
    for j in 0..p {
        inverse_det_consensus.times(w[at(j, j)]);
    }
    packed::whitener_of_factored(k, w);
    packed::lower_times(k, w, mean);
    packed::transpose_times(k, w, mean);

    for (a, (residual, value)) in residuals.iter_mut().zip(&groups.values).enumerate() {
        *residual = zero.constant(value.y);
        for (&gamma, &loading) in mean[k - m..].iter().zip(loadings(a)) {
            *residual -= gamma * loading;
        }
        for (c, &term) in data.design.terms(value.cell.study)[..width].iter().enumerate() {
            *residual -= mean[c * p + value.cell.outcome] * term;
        }
    }
    for group in groups.iter() {
        let (size, first) = (if P > 0 { P } else { group.values.len() }, group.first_value);
        let block = &precisions[group.first_entry..];
        packed::symmetric_times(size, block, &residuals[first..], &mut weighted_residuals[first..]);
    }
    let mut misfit = packed::dot(groups.values.len(), residuals, weighted_residuals);
    let (mut log_det_pooled, mut log_det_studies) = (det_pooled.ln(), det_studies.ln());
    if let Some(log_det) = log_det_sources {
        misfit += packed::dot(m, &mean[k - m..], &mean[k - m..]);
        (log_det_pooled, log_det_studies) = (log_det_pooled - log_det, log_det_studies + log_det);
    }
    pooled.misfit = misfit.store();
    pooled.log_det_pooled = log_det_pooled.store();
    pooled.log_det_consensus = (-inverse_det_consensus.ln()).store();
    pooled.log_det_studies = log_det_studies.store();
}

/// Adds the prior of γ to the last m rows of `w`, whose corner is then M. It writes Y, and returns logdet M.
#[inline(always)]
fn whiten_sources<V: Real>(
    (k, m): (usize, usize),
    w: &mut [V],
    weighted_design: &[V],
    shared: &mut [V],
) -> V {
    let (mut corner, mut det) = (Vec::with_capacity(triangle(m)), LogProduct::new(w[0]));
    for row in k - m..k {
        w[at(row, row)] = w[at(row, row)] + 1.0;
        corner.extend_from_slice(&w[at(row, k - m)..=at(row, row)]);
    }
    packed::factor(m, &mut corner, &mut det);
    packed::whitener_of_factored(m, &mut corner);
    for (row, weighted) in shared.chunks_exact_mut(m).zip(weighted_design.chunks_exact(k)) {
        row.copy_from_slice(&weighted[k - m..]);
        packed::lower_times(m, &corner, row);
    }
    det.ln()
}

/// Writes Yᵍ = Zᵍᵀ Y of a laboratory, source after source; with a whitener, K Yᵍ.
#[inline(always)]
fn shared_by<V: Real>(
    (p, m): (usize, usize),
    group: Group,
    (shared, whitener): (&[V], Option<&[V]>),
    g: Range<usize>,
    sum: &mut [V],
) {
    for (source, column) in sum[..p * m].chunks_exact_mut(p).enumerate() {
        column.fill(shared[0].constant(0.0));
        for a in g.clone() {
            column[group.values[a].cell.outcome] += shared[(group.first_value + a) * m + source];
        }
        if let Some(whitener) = whitener {
            packed::lower_times(p, whitener, column);
        }
    }
}

/// Writes the p × p matrix Zᵍᵀ D⁻¹ Zʰ of two laboratories in one group, given by the positions of their values.
#[inline(always)]
pub fn between_laboratories<V: Real>(
    p: usize,
    group: Group,
    precisions: &[V],
    g: Range<usize>,
    h: Range<usize>,
    sum: &mut [V],
) {
    sum.fill(precisions[0].constant(0.0));
    for a in g {
        for b in h.clone() {
            sum[group.values[a].cell.outcome * p + group.values[b].cell.outcome] +=
                precisions[group.first_entry + either(a, b)];
        }
    }
}

/// The scratch that [`add_information`] needs.
pub fn room_for_information(data: &Data) -> usize {
    let len = data.p * data.links.sources();
    2 * (data.p * data.p + len) + triangle(len)
}

/// Adds up the information over the pairs of laboratories, from Gᵍʰ = Zᵍᵀ V⁻¹ Zʰ. With a whitener K it is that of an
/// unstructured Ψ, from B = K Gᵍʰ Kᵀ, and without one that of a diagonal Ψ, from B = Gᵍʰ:
///
/// ```text
/// F[(ij),(kl)] = ½ Σ (B[i,k] B[j,l] + B[i,l] B[j,k])          F[j,k] = Σ B[j,k]²
/// ```
///
/// For laboratories of two groups Gᵍʰ = −Yᵍ Yʰᵀ. The sum of such terms over all pairs follows from Σ vec Yᵍ vec Yᵍᵀ, and
/// those within a group are then put right.
#[inline(always)]
pub fn add_information<V: Real>(
    (p, m): (usize, usize),
    groups: &Groups,
    (precisions, shared): (&[V], &[V]),
    whitener: Option<&[V]>,
    scratch: &mut [V],
    information: &mut [V],
) {
    let (zero, is_diagonal) = (precisions[0].constant(0.0), whitener.is_none());
    let (b, rest) = scratch.split_at_mut(p * p);
    let (of_sources, rest) = rest.split_at_mut(p * p);
    let (of_g, rest) = rest.split_at_mut(p * m);
    let (of_h, squares) = rest.split_at_mut(p * m);
    squares[..triangle(p * m)].fill(zero);
    for group in groups.iter() {
        for g in group.laboratories() {
            shared_by((p, m), group, (shared, whitener), g.clone(), of_g);
            packed::add_outer_product(p * m, of_g, squares);
            for h in group.laboratories() {
                between_laboratories(p, group, precisions, g.clone(), h.clone(), b);
                if let Some(whitener) = whitener {
                    whiten_rows_and_transpose(p, whitener, b);
                    whiten_rows_and_transpose(p, whitener, b);
                }
                if m > 0 {
                    shared_by((p, m), group, (shared, whitener), h, of_h);
                    for e in 0..p * p {
                        of_sources[e] = zero;
                        for source in 0..m {
                            of_sources[e] += of_g[source * p + e / p] * of_h[source * p + e % p];
                        }
                        b[e] -= of_sources[e];
                    }
                    add_pair(p, is_diagonal, of_sources, -1.0, information);
                }
                add_pair(p, is_diagonal, b, 1.0, information);
            }
        }
    }
    for (a, c) in (0..m * m).map(|pair| (pair / m * p, pair % m * p)) {
        if is_diagonal {
            for (j, k) in packed::lower_by_rows(p) {
                information[at(j, k)] += squares[either(a + j, c + j)] * squares[either(a + k, c + k)];
            }
        } else {
            for_each_pair_of_entries!(p, |(i, j), (k, l)| {
                let both = squares[either(a + k, c + l)] + squares[either(a + l, c + k)];
                information[at(at(i, j), at(k, l))] += squares[either(a + i, c + j)] * both * 0.5;
            });
        }
    }
}

/// Adds the term of one B, with a sign.
#[inline(always)]
fn add_pair<V: Real>(p: usize, is_diagonal: bool, b: &[V], sign: f64, information: &mut [V]) {
    if is_diagonal {
        for (j, k) in packed::lower_by_rows(p) {
            information[at(j, k)] += b[j * p + k] * b[j * p + k] * sign;
        }
    } else {
        for_each_pair_of_entries!(p, |(i, j), (k, l)| {
            information[at(at(i, j), at(k, l))] +=
                (b[i * p + k] * b[j * p + l] + b[i * p + l] * b[j * p + k]) * (0.5 * sign);
        });
    }
}

/// B ← K Bᵀ
#[inline(always)]
fn whiten_rows_and_transpose<V: Real>(p: usize, whitener: &[V], b: &mut [V]) {
    for i in 0..p {
        packed::lower_times(p, whitener, &mut b[i * p..]);
    }
    for i in 0..p {
        for j in 0..i {
            b.swap(i * p + j, j * p + i);
        }
    }
}

/// Writes the packed gradient with respect to Ψ. A laboratory g adds v times
///
/// ```text
/// −likelihood ½ Gᵍᵍ − misfit (Zᵍᵀ V⁻¹ r)(Zᵍᵀ V⁻¹ r)ᵀ − Tᵀ diag(powers) T + pooled Yᵍ Yᵍᵀ,      T = K [X F]ᵀ D⁻¹ Zᵍ
/// ```
///
/// where the power is that of W, plus that of W₀ in the first p rows. `scratch` is room for p (k + p + 1 + m) numbers.
#[inline(always)]
pub fn gradient<V: Register>(
    data: &Data,
    solved: &Solved<V::Stored>,
    (whitener, scales): (&[V], &[V]),
    of: Coefficients<V::Stored>,
    scratch: &mut [V],
    gradient: &mut [V],
) {
    let (p, k, m, zero) = (data.p, data.unknowns(), data.links.sources(), whitener[0].constant(0.0));
    let (y, rest) = scratch.split_at_mut(p * k);
    let (shared, rest) = rest.split_at_mut(p * m);
    let (own, weighted) = rest.split_at_mut(p * p);
    gradient.fill(zero);
    for group in data.groups.iter().flat_map(Groups::iter) {
        for g in group.laboratories() {
            let slot = group.values[g.start].slots.effect;
            let v = slot.and_then(|slot| scales.get(slot).copied()).unwrap_or(zero + 1.0);
            between_laboratories(p, group, zero.view(&solved.precisions), g.clone(), g.clone(), own);
            shared_by((p, m), group, (zero.view(&solved.shared), None), g.clone(), shared);
            y.fill(zero);
            weighted[..p].fill(zero);
            for a in g {
                let (j, position) = (group.values[a].cell.outcome, group.first_value + a);
                weighted[j] += zero.load(solved.weighted_residuals[position]);
                for c in 0..k {
                    y[j * k + c] += zero.load(solved.weighted_design[position * k + c]);
                }
            }
            for i in 0..p {
                packed::lower_times(k, whitener, &mut y[i * k..]);
                for j in 0..i + 1 {
                    let mut sum = own[i * p + j] * (0.5 * of.likelihood)
                        + zero.load(of.misfit) * weighted[i] * weighted[j];
                    for c in 0..k {
                        let power = of.pooled + if c < p { of.consensus } else { 0.0 };
                        sum += y[i * k + c] * y[j * k + c] * power;
                    }
                    for column in shared.chunks_exact(p) {
                        sum -= column[i] * column[j] * (0.5 * of.likelihood + of.pooled);
                    }
                    gradient[at(i, j)] -= sum * v;
                }
            }
        }
    }
}
