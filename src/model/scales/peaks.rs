//! Where the log scales of one study lie, roughly, given its residual r and Ψ. Only the sampler's efficiency rests on this.
//!
//! There is a peak for each account of the residual: it is ordinary, v explains it, or s does. Each comes from one look at
//! V = v Ψ + s Uᵢ, at a point x₀ that suits the account. With A for the part of V that a scale x multiplies, the
//! likelihood has there the value and the slope of
//!
//! ```text
//! (x / x₀)^(−h / 2) exp(−a (x₀ / x − 1) / 2)          h = tr(V⁻¹ A),  a = rᵀ V⁻¹ A V⁻¹ r
//! ```
//!
//! which is exact where A is all of V. Times the prior it is a generalised inverse Gaussian law, whose mode and curvature
//! are known. The peaks are weighed by Laplace's method.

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

#[derive(Clone, Copy, Debug)]
pub struct Peak {
    /// Those of a site add up to 1.
    pub weight: Block,
    /// For the logarithm of each scale of the site.
    pub centre: [Block; 2],
    pub width: [Block; 2],
}

impl Peak {
    pub(super) fn blank() -> Self {
        let zero = Block::splat(0.0);
        Self { weight: zero, centre: [zero; 2], width: [zero; 2] }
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
    peaks: &mut [[Peak; MAX_PEAKS]],
) {
    for (site, peaks) in sites.iter().zip(peaks) {
        let (first, len) = (site.first_value + site.offset, site.len);
        let values = &groups.values[first..][..len];
        let (dark, rest) = scratch.split_at_mut(triangle(len));
        let (residual, rest) = rest.split_at_mut(len);
        for a in 0..len {
            residual[a] = residuals[first + a].block();
            for b in 0..a + 1 {
                dark[at(a, b)] = psi[either(values[a].cell.outcome, values[b].cell.outcome)].block();
            }
        }
        of_site(engine, site, (dark, &groups.dispersions[site.first_entry..], residual), rest, peaks);
    }
}

/// `study` is its rows of Ψ, its group's block of U, and its residual.
fn of_site(
    engine: Engine,
    site: &Site,
    study: (&[Block], &[f64], &[Block]),
    scratch: &mut [Block],
    peaks: &mut [Peak; MAX_PEAKS],
) {
    kernel!(engine, Block, |zero| {
        let (study, scratch) = ((zero.view(study.0), study.1, zero.view(study.2)), zero.view_mut(scratch));
        let (count, one) = (site.scales().len() + 1, zero + 1.0);
        let (mut starts, mut log_heights, mut volumes) =
            ([[one; 2]; MAX_PEAKS], [zero; MAX_PEAKS], [one; MAX_PEAKS]);
        for (c, peak) in peaks[..count].iter_mut().enumerate() {
            // With a constant length the loops unroll.
            let look = match site.len {
                1 => look(1, site.offset, study, starts[c], &mut [zero; 2]),
                2 => look(2, site.offset, study, starts[c], &mut [zero; 5]),
                len => look(len, site.offset, study, starts[c], scratch),
            };
            log_heights[c] = look.log_likelihood;
            for (j, scale) in site.scales().iter().enumerate() {
                let (start, rank, misfit) =
                    (starts[c][scale.part], look.ranks[scale.part], look.misfits[scale.part]);
                let prior = InverseGaussian::of_prior(scale.law, start);
                let law = prior.times_likelihood(rank, misfit * start);
                let mode = law.mode();
                let (log_mode, (width, shift)) = (mode.ln(), law.width_and_shift(mode));
                let log_start = if c == j + 1 { start.ln() } else { zero };
                log_heights[c] += scale.law.log_density(log_mode, mode)
                    - (rank * (log_mode - log_start) + misfit * (start / mode - 1.0)) * 0.5;
                volumes[c] = volumes[c] * width;
                (peak.centre[j], peak.width[j]) = ((log_mode + shift).store(), width.store());
                if c == 0 {
                    // Q² / a is rᵀ A⁻¹ r for one outcome, and less for more (Cauchy–Schwarz).
                    let total = look.misfits[0] + look.misfits[1];
                    let alone = total * (total / misfit);
                    starts[j + 1][scale.part] = prior.times_likelihood(zero + site.len as f64, alone).mode();
                }
            }
        }
        let (mut highest, mut total) = (log_heights[0], zero);
        for &log_height in &log_heights[1..count] {
            highest = highest.max(log_height);
        }
        for c in 0..count {
            // The bound turns NaN into a small weight, and keeps subnormal numbers out.
            let (log, bound) = (log_heights[c] - highest, zero - 100.0);
            volumes[c] = volumes[c] * bound.if_below(log, log, bound).exp();
            total += volumes[c];
        }
        let least = if site.is_linked { LEAST_LINKED_WEIGHT } else { LEAST_WEIGHT };
        let factor = (zero + (1.0 - least * count as f64)) / total;
        for (peak, &mass) in peaks[..count].iter_mut().zip(&volumes) {
            peak.weight = (mass * factor + least).store();
        }
    });
}

/// The likelihood of one study at some scales, with h and a for each part of V.
struct Look<W> {
    log_likelihood: W,
    ranks: [W; 2],
    misfits: [W; 2],
}

#[inline(always)]
fn look<W: Real>(
    len: usize,
    offset: usize,
    (dark, errors, residual): (&[W], &[f64], &[W]),
    [v, s]: [W; 2],
    scratch: &mut [W],
) -> Look<W> {
    let zero = v.constant(0.0);
    let (inverse, weighted) = scratch.split_at_mut(triangle(len));
    for a in 0..len {
        for b in 0..a + 1 {
            inverse[at(a, b)] = dark[at(a, b)] * v + s * errors[at(offset + a, offset + b)];
        }
        // This keeps it positive definite in spite of rounding.
        inverse[at(a, a)] = inverse[at(a, a)] * (1.0 + 1e-13);
    }
    let mut det = LogProduct::new(zero);
    packed::factor(len, inverse, &mut det);
    packed::invert_factored(len, inverse);
    packed::symmetric_times(len, inverse, residual, weighted);
    let (mut rank, mut misfits) = (zero, [zero; 2]);
    for a in 0..len {
        for b in 0..a + 1 {
            let times = if a == b { 1.0 } else { 2.0 };
            let product = weighted[a] * weighted[b] * times;
            rank += inverse[at(a, b)] * dark[at(a, b)] * times;
            misfits[0] += product * dark[at(a, b)];
            misfits[1] += product * errors[at(offset + a, offset + b)];
        }
    }
    let rank = inside(rank * v, 0.0, len as f64);
    let misfits = [inside(misfits[0] * v, 1e-100, 1e100), inside(misfits[1] * s, 1e-100, 1e100)];
    Look {
        log_likelihood: (det.ln() + misfits[0] + misfits[1]) * -0.5,
        ranks: [rank, -rank + len as f64],
        misfits,
    }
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
