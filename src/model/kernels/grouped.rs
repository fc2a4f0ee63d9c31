//! Pools the linear mixed model in general, one block of V at a time.
//!
//! ```text
//! V = Z blockdiag(v Ψ) Zᵀ + U + K + blockdiag((s − 1) O)
//!    W = Xᵀ V⁻¹ X      b̂ = W⁻¹ Xᵀ V⁻¹ y      Q = rᵀ V⁻¹ r,  r = y − X b̂
//! ```

use std::ops::Range;

use super::information::for_each_pair_of_entries;
use super::pooled::{Coefficients, Pooled};
use crate::model::data::Data;
use crate::model::data::groups::{Group, Groups};
use crate::numeric::kernel::Register;
use crate::numeric::packed::{self, at, either};
use crate::numeric::real::{LogProduct, Real};
use crate::numeric::symmetric::triangle;

/// What [`pool`] leaves for the information matrix and the gradient.
pub struct Solved<S> {
    /// V⁻¹, block after packed block
    pub precisions: S,
    /// V⁻¹ X, row after row
    pub weighted_design: S,
    /// r and V⁻¹ r
    pub residuals: S,
    pub weighted_residuals: S,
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
    psi: &[W],
    scales: &[W],
    solved: Solved<&mut [W]>,
    pooled: &mut Pooled<W::Stored>,
) {
    if const { W::IS_BLOCKED } && data.has_whole_blocks() {
        match (data.p, data.design.width()) {
            (1, 1) => return pool_with::<W, 1, 1>(data, groups, (psi, scales), solved, pooled),
            (2, 1) => return pool_with::<W, 2, 1>(data, groups, (psi, scales), solved, pooled),
            (2, 2) => return pool_with::<W, 2, 2>(data, groups, (psi, scales), solved, pooled),
            _ => {}
        }
    }
    pool_with::<W, 0, 0>(data, groups, (psi, scales), solved, pooled)
}

/// Unless they are 0, `P` and `WIDTH` are those of data with [whole blocks](Data::has_whole_blocks), and the inner loops unroll.
#[inline(always)]
fn pool_with<W: Register, const P: usize, const WIDTH: usize>(
    data: &Data,
    groups: &Groups,
    (psi, scales): (&[W], &[W]),
    solved: Solved<&mut [W]>,
    pooled: &mut Pooled<W::Stored>,
) {
    let (p, width) = if P > 0 { (P, WIDTH) } else { (data.p, data.design.width()) };
    let (k, zero) = (p * width, psi[0].constant(0.0));
    let (w, mean) =
        (&mut zero.view_mut(&mut pooled.whitener)[..triangle(k)], &mut zero.view_mut(&mut pooled.mean)[..k]);
    w.fill(zero);
    mean.fill(zero);
    solved.weighted_design.fill(zero);
    let mut det_studies = LogProduct::new(zero);
    for group in groups.iter() {
        let size = if P > 0 { P } else { group.values.len() };
        let group = group.of_size(size);
        let block = &mut solved.precisions[group.first_entry..][..triangle(size)];
        covariance(group, psi, scales, block);
        packed::factor(size, block, &mut det_studies);
        packed::invert_factored(size, block);
        for (a, value) in group.values.iter().enumerate() {
            let weighted = &mut solved.weighted_design[(group.first_value + a) * k..][..k];
            for (b, other) in group.values.iter().enumerate() {
                for (c, &term) in data.design.terms(other.cell.study)[..width].iter().enumerate() {
                    weighted[c * p + if P > 0 { b } else { other.cell.outcome }] +=
                        block[either(a, b)] * term;
                }
            }
            for (c, &term) in data.design.terms(value.cell.study)[..width].iter().enumerate() {
                let row = c * p + if P > 0 { a } else { value.cell.outcome };
                for (sum, &entry) in w[triangle(row)..triangle(row + 1)].iter_mut().zip(&*weighted) {
                    *sum += entry * term;
                }
            }
            for (sum, &entry) in mean.iter_mut().zip(&*weighted) {
                *sum += entry * value.y;
            }
        }
    }

    let (mut det_pooled, mut inverse_det_consensus) = (LogProduct::new(zero), LogProduct::new(zero));
    packed::factor(k, w, &mut det_pooled);
    for j in 0..p {
        inverse_det_consensus.times(w[at(j, j)]);
    }
    packed::whitener_of_factored(k, w);
    packed::lower_times(k, w, mean);
    packed::transpose_times(k, w, mean);

    for (residual, value) in solved.residuals.iter_mut().zip(&groups.values) {
        *residual = zero.constant(value.y);
        for (c, &term) in data.design.terms(value.cell.study)[..width].iter().enumerate() {
            *residual -= mean[c * p + value.cell.outcome] * term;
        }
    }
    for group in groups.iter() {
        let (block, first) = (&solved.precisions[group.first_entry..], group.first_value);
        packed::symmetric_times(
            if P > 0 { P } else { group.values.len() },
            block,
            &solved.residuals[first..],
            &mut solved.weighted_residuals[first..],
        );
    }
    pooled.misfit = packed::dot(groups.values.len(), solved.residuals, solved.weighted_residuals).store();
    pooled.log_det_pooled = det_pooled.ln().store();
    pooled.log_det_consensus = (-inverse_det_consensus.ln()).store();
    pooled.log_det_studies = det_studies.ln().store();
}

/// Writes the p × p matrix Gᵍʰ = Zᵍᵀ V⁻¹ Zʰ of two laboratories in one group, given by the positions of their values.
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

/// Adds up F over the pairs of laboratories. With a whitener K it is that of an unstructured Ψ, from B = K Gᵍʰ Kᵀ, and
/// without one that of a diagonal Ψ:
///
/// ```text
/// F[(ij),(kl)] = ½ Σ (B[i,k] B[j,l] + B[i,l] B[j,k])          F[j,k] = Σ Gᵍʰ[j,k]²
/// ```
///
/// `scratch` is room for a p × p matrix.
#[inline(always)]
pub fn add_information<V: Real>(
    p: usize,
    groups: &Groups,
    precisions: &[V],
    whitener: Option<&[V]>,
    scratch: &mut [V],
    information: &mut [V],
) {
    let b = &mut scratch[..p * p];
    for group in groups.iter() {
        for g in group.laboratories() {
            for h in group.laboratories() {
                between_laboratories(p, group, precisions, g.clone(), h, b);
                let Some(whitener) = whitener else {
                    for j in 0..p {
                        for k in 0..j + 1 {
                            information[at(j, k)] += b[j * p + k] * b[j * p + k];
                        }
                    }
                    continue;
                };
                for _ in 0..2 {
                    whiten_rows_and_transpose(p, whitener, b);
                }
                for_each_pair_of_entries!(p, |(i, j), (k, l)| {
                    information[at(at(i, j), at(k, l))] +=
                        (b[i * p + k] * b[j * p + l] + b[i * p + l] * b[j * p + k]) * 0.5;
                });
            }
        }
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
/// −likelihood ½ Gᵍᵍ − misfit (Zᵍᵀ V⁻¹ r)(Zᵍᵀ V⁻¹ r)ᵀ − Yᵀ diag(powers) Y,      Y = K Xᵀ V⁻¹ Zᵍ
/// ```
///
/// where the power is that of W, plus that of W₀ in the first p rows. `scratch` is room for p (k + p + 1) numbers.
#[inline(always)]
pub fn gradient<V: Real>(
    data: &Data,
    solved: Solved<&[V]>,
    (whitener, scales): (&[V], &[V]),
    of: Coefficients<V>,
    scratch: &mut [V],
    gradient: &mut [V],
) {
    let (p, k, zero) = (data.p, data.coefficients(), of.misfit.constant(0.0));
    let (y, rest) = scratch.split_at_mut(p * k);
    let (own, weighted) = rest.split_at_mut(p * p);
    gradient.fill(zero);
    for group in data.groups.iter().flat_map(Groups::iter) {
        for g in group.laboratories() {
            let v = group.values[g.start]
                .slots
                .effect
                .and_then(|slot| scales.get(slot).copied())
                .unwrap_or(zero + 1.0);
            between_laboratories(p, group, solved.precisions, g.clone(), g.clone(), own);
            y.fill(zero);
            weighted.fill(zero);
            for a in g {
                let (j, position) = (group.values[a].cell.outcome, group.first_value + a);
                weighted[j] += solved.weighted_residuals[position];
                for c in 0..k {
                    y[j * k + c] += solved.weighted_design[position * k + c];
                }
            }
            for i in 0..p {
                packed::lower_times(k, whitener, &mut y[i * k..]);
                for j in 0..i + 1 {
                    let mut sum =
                        own[i * p + j] * (0.5 * of.likelihood) + of.misfit * weighted[i] * weighted[j];
                    for c in 0..k {
                        sum += y[i * k + c]
                            * y[j * k + c]
                            * (of.pooled + if c < p { of.consensus } else { 0.0 });
                    }
                    gradient[at(i, j)] -= sum * v;
                }
            }
        }
    }
}
