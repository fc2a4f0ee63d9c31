//! Where the log scales of one study lie, roughly, given its residual r and Ψ. Only the sampler's efficiency rests on this.
//!
//! There is a peak for each account of the residual: it is ordinary, v explains it, or s does. Each comes from one look at
//! V = v Ψ + s Oᵢ + the rest of its errors, at a point x₀ that suits the account. With A for the part of V that a scale x multiplies, the
//! likelihood has there the value and the slope of
//!
//! ```text
//! (x / x₀)^(−h / 2) exp(−a (x₀ / x − 1) / 2)          h = tr(V⁻¹ A),  a = rᵀ V⁻¹ A V⁻¹ r
//! ```
//!
//! which is exact where A is all of V. Times the prior it is a generalised inverse Gaussian law, whose mode and curvature
//! are known. The peaks are weighed by Laplace's method. Most residuals are too small to call for more than the first.

use super::site::Site;
use crate::model::data::groups::Groups;
use crate::model::data::latent::{MAX_DOF, ScaleLaw};
use crate::numeric::kernel::{Engine, Lanes, Number, Register, kernel};
use crate::numeric::lanes::Block;
use crate::numeric::packed::{self, at, either};
use crate::numeric::real::{LogProduct, Real};
use crate::numeric::symmetric::triangle;

pub const MAX_PEAKS: usize = 3;

/// The least weight of a peak. That for a linked study is larger, as the peaks take no account of its links.
const LEAST_WEIGHT: f64 = 0.01;
const LEAST_LINKED_WEIGHT: f64 = 0.2;

/// A scale has a peak of its own where rᵀ V⁻¹ r passes the number of values by this, plus half its degrees of freedom. Below
/// that, no value of it can raise the likelihood enough to outweigh its prior. It also has none where its part of V is
/// nearly all, beyond this share, for then the first peak is nearly exact.
const ORDINARY_EXCESS: f64 = 3.0;
const NEARLY_ALL: f64 = 0.9;

#[derive(Clone, Copy, Debug)]
pub struct Peak {
    /// Those of a site add up to 1.
    pub weight: Block,
    /// For the logarithm of each scale of the site.
    pub centre: [Block; 2],
    pub width: [Block; 2],
}

/// The peaks of one site that have weight in some lane.
#[derive(Clone, Copy, Debug)]
pub struct Peaks {
    room: [Peak; MAX_PEAKS],
    count: usize,
}

impl Peaks {
    pub(super) fn blank() -> Self {
        let zero = Block::splat(0.0);
        Self { room: [Peak { weight: zero, centre: [zero; 2], width: [zero; 2] }; MAX_PEAKS], count: 0 }
    }

    #[inline(always)]
    pub fn all(&self) -> &[Peak] {
        &self.room[..self.count]
    }
}

pub fn scratch_len(p: usize) -> usize {
    2 * (triangle(p) + p)
}

/// Writes the peaks of every site. Double precision serves for them whatever `V` is.
pub fn find<V: Lanes>(
    engine: Engine,
    groups: &Groups,
    sites: &[Site],
    (psi, residuals): (&[V], &[V]),
    scratch: &mut [Block],
    peaks: &mut [Peaks],
) {
    kernel!(engine, Block, |zero| {
        for (site, peaks) in sites.iter().zip(&mut *peaks) {
            let (first, len) = (site.first_value + site.offset, site.len);
            let values = &groups.values[first..][..len];
            let (dark, rest) = zero.view_mut(scratch).split_at_mut(triangle(len));
            let (residual, rest) = rest.split_at_mut(len);
            for a in 0..len {
                residual[a] = zero.load(residuals[first + a].block());
                for b in 0..a + 1 {
                    dark[at(a, b)] =
                        zero.load(psi[either(values[a].cell.outcome, values[b].cell.outcome)].block());
                }
            }
            let errors = [&groups.dispersions[site.first_entry..], &groups.own[site.first_entry..]];
            of_site(site, (dark, errors, residual), rest, peaks);
        }
    });
}

/// `study` is its rows of Ψ, its group's blocks of U + K and of O, and its residual. What a lane gets does not depend on the others.
#[inline(always)]
fn of_site<W: Register<Stored = Block>>(
    site: &Site,
    study: (&[W], [&[f64]; 2], &[W]),
    scratch: &mut [W],
    peaks: &mut Peaks,
) {
    let (zero, one, len) = (study.0[0].constant(0.0), study.0[0].constant(1.0), site.len as f64);
    // For each peak: the scales at which it looks, and 1 in the lanes that call for it.
    let (mut starts, mut is_wanted) = ([[one; 2]; MAX_PEAKS], [one; MAX_PEAKS]);
    let (mut log_heights, mut volumes) = ([zero; MAX_PEAKS], [one; MAX_PEAKS]);
    let (mut c, mut count) = (0, 1);
    while c < count {
        // With a constant length the loops unroll.
        let look = match site.len {
            1 => look(1, site.offset, study, starts[c], &mut [zero; 2]),
            2 => look(2, site.offset, study, starts[c], &mut [zero; 5]),
            len => look(len, site.offset, study, starts[c], scratch),
        };
        let total = look.total;
        for scale in if c == 0 { site.scales() } else { &[] } {
            let is_far = (zero + (len + ORDINARY_EXCESS + scale.law.dof() / 2.0)).if_below(total, one, zero);
            let is_called = look.ranks[scale.part].if_below(zero + NEARLY_ALL * len, is_far, zero);
            if site.is_linked || zero.is_ever_below(is_called) {
                // Q² / a is rᵀ A⁻¹ r for one outcome, and less for more (Cauchy–Schwarz).
                let alone = total * (total / look.misfits[scale.part]);
                starts[count][scale.part] =
                    InverseGaussian::of_prior(scale.law, one).times_likelihood(zero + len, alone).mode();
                is_wanted[count] = if site.is_linked { one } else { is_called };
                count += 1;
            }
        }
        for (j, scale) in site.scales().iter().enumerate() {
            let (start, rank, misfit) =
                (starts[c][scale.part], look.ranks[scale.part], look.misfits[scale.part]);
            let law = InverseGaussian::of_prior(scale.law, start).times_likelihood(rank, misfit * start);
            let mode = law.mode();
            let (log_mode, (width, shift)) = (mode.ln(), law.width_and_shift(mode));
            (peaks.room[c].centre[j], peaks.room[c].width[j]) = ((log_mode + shift).store(), width.store());
            if count > 1 {
                let log_start = if c > 0 { start.ln() } else { zero };
                log_heights[c] += scale.law.log_density(log_mode, mode)
                    - (rank * (log_mode - log_start) + misfit * (start / mode - 1.0)) * 0.5;
                volumes[c] = volumes[c] * width;
            }
        }
        if count > 1 {
            log_heights[c] -= (look.det.ln() + total) * 0.5;
        }
        c += 1;
    }
    peaks.count = count;
    peaks.room[0].weight = one.store();
    if count > 1 {
        let least = if site.is_linked { LEAST_LINKED_WEIGHT } else { LEAST_WEIGHT };
        weigh(&mut peaks.room[..count], (log_heights, volumes), is_wanted, least);
    }
}

/// Shares the weight by height times volume. A peak has the `least` where it is wanted, and none elsewhere.
#[inline(always)]
fn weigh<W: Register<Stored = Block>>(
    peaks: &mut [Peak],
    (log_heights, mut volumes): ([W; MAX_PEAKS], [W; MAX_PEAKS]),
    is_wanted: [W; MAX_PEAKS],
    least: f64,
) {
    let zero = volumes[0].constant(0.0);
    let (mut highest, mut total, mut rest) = (log_heights[0], zero, zero + 1.0);
    for c in 1..peaks.len() {
        highest = zero.if_below(is_wanted[c], highest.max(log_heights[c]), highest);
    }
    for c in 0..peaks.len() {
        // The bound turns NaN into a small weight, and keeps subnormal numbers out.
        let (log, bound) = (log_heights[c] - highest, zero - 100.0);
        volumes[c] = zero.if_below(is_wanted[c], volumes[c] * bound.if_below(log, log, bound).exp(), zero);
        (total, rest) = (total + volumes[c], rest - is_wanted[c] * least);
    }
    for (c, peak) in peaks.iter_mut().enumerate() {
        peak.weight = (volumes[c] * (rest / total) + is_wanted[c] * least).store();
    }
}

/// One study at some scales: det V and rᵀ V⁻¹ r, with h and a for the parts of V that v and s multiply.
struct Look<W> {
    det: LogProduct<W>,
    total: W,
    ranks: [W; 2],
    misfits: [W; 2],
}

#[inline(always)]
fn look<W: Real>(
    len: usize,
    offset: usize,
    (dark, [errors, own], residual): (&[W], [&[f64]; 2], &[W]),
    [v, s]: [W; 2],
    scratch: &mut [W],
) -> Look<W> {
    let zero = v.constant(0.0);
    let (inverse, weighted) = scratch.split_at_mut(triangle(len));
    for a in 0..len {
        for b in 0..a + 1 {
            let e = at(offset + a, offset + b);
            inverse[at(a, b)] = dark[at(a, b)] * v + s * own[e] + (errors[e] - own[e]);
        }
        // This keeps it positive definite in spite of rounding.
        inverse[at(a, a)] = inverse[at(a, a)] * (1.0 + 1e-13);
    }
    let mut det = LogProduct::new(zero);
    packed::factor(len, inverse, &mut det);
    packed::invert_factored(len, inverse);
    packed::symmetric_times(len, inverse, residual, weighted);
    let (mut ranks, mut misfits) = ([zero; 2], [zero; 2]);
    for a in 0..len {
        for b in 0..a + 1 {
            let times = if a == b { 1.0 } else { 2.0 };
            let product = weighted[a] * weighted[b] * times;
            ranks[0] += inverse[at(a, b)] * dark[at(a, b)] * times;
            ranks[1] += inverse[at(a, b)] * (own[at(offset + a, offset + b)] * times);
            misfits[0] += product * dark[at(a, b)];
            misfits[1] += product * own[at(offset + a, offset + b)];
        }
    }
    let ranks = [inside(ranks[0] * v, 0.0, len as f64), inside(ranks[1] * s, 0.0, len as f64)];
    let misfits = [inside(misfits[0] * v, 1e-100, 1e100), inside(misfits[1] * s, 1e-100, 1e100)];
    Look { det, total: inside(packed::dot(len, residual, weighted), 1e-100, 1e100), ranks, misfits }
}

/// `x` kept within [low, high], with `low` for NaN.
#[inline(always)]
fn inside<W: Real>(x: W, low: f64, high: f64) -> W {
    x.constant(low).if_below(x, x.min(x.constant(high)), x.constant(low))
}

/// The generalised inverse Gaussian law. The log density of log x is λ log x − (χ / x + ψ x) / 2.
#[derive(Clone, Copy)]
struct InverseGaussian<W> {
    lambda: W,
    chi: W,
    psi: f64,
}

impl<W: Real> InverseGaussian<W> {
    /// The prior itself, or for the Consensus Builder's one that has about its slope at `x`.
    #[inline(always)]
    fn of_prior(law: ScaleLaw, x: W) -> Self {
        let zero = x.constant(0.0);
        match law {
            ScaleLaw::Exponential => Self { lambda: zero + 1.0, chi: zero, psi: 2.0 },
            ScaleLaw::InverseChiSquared { dof } => {
                Self { lambda: zero - dof.min(MAX_DOF) / 2.0, chi: zero + dof.min(MAX_DOF), psi: 0.0 }
            }
            ScaleLaw::ConsensusBuilder { dof, ratio } => {
                let slope = (x * ratio + 1.0).recip() - (dof.min(MAX_DOF) + 1.0) / 2.0;
                Self { lambda: slope.min(zero - 0.4), chi: zero + dof.min(MAX_DOF), psi: 0.0 }
            }
        }
    }

    /// Times x^(−`rank` / 2) exp(−`squares` / 2x).
    #[inline(always)]
    fn times_likelihood(self, rank: W, squares: W) -> Self {
        Self { lambda: self.lambda - rank * 0.5, chi: self.chi + squares, psi: self.psi }
    }

    /// The x at the mode of log x.
    #[inline(always)]
    fn mode(self) -> W {
        let Self { lambda, chi, psi } = self;
        if psi == 0.0 {
            return inside(chi / (lambda * -2.0), 1e-100, 1e100);
        }
        let root = (lambda * lambda + chi * psi).sqrt();
        inside(
            lambda.if_below(chi.constant(0.0), chi / (root - lambda), (root + lambda) * (1.0 / psi)),
            1e-100,
            1e100,
        )
    }

    /// One over the root of the curvature at the mode, and how far the skewness puts the median of log x beyond that.
    #[inline(always)]
    fn width_and_shift(self, mode: W) -> (W, W) {
        let (from_below, from_above) = (self.chi / mode * 0.5, mode * (self.psi / 2.0));
        let variance = inside((from_below + from_above).recip(), 1e-100, 4.0);
        (variance.sqrt(), (from_below - from_above) * variance * variance * (1.0 / 3.0))
    }
}
