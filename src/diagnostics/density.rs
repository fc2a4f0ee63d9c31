//! Kernel density estimates that respect bounds and long tails.
//!
//! The draws are smoothed on an axis t(x) that is linear in the bulk, or next to a bound, and logarithmic
//! beyond. One bandwidth then suits the peak and the tails, and the density of x is that of t times dt/dx.

use std::f64::consts::PI;

use libm::{asinh, exp, expm1, log1p, pow, sinh};

use super::quantiles::Sorted;
use super::sums::dot;
use crate::error::{Result, refuse};
use crate::numeric::memory;
use crate::progress;

/// The share of the draws that may lie beyond each end of the curve.
const TAIL: f64 = 0.001;
/// The bins of the histogram that is smoothed.
const BINS: usize = 2048;
/// The Gaussian kernel is cut off at this many bandwidths.
const REACH: f64 = 6.0;

/// Where a variable can lie.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Support {
    Real,
    /// x ≥ 0
    Positive,
    /// |x| ≤ 1
    Correlation,
}

/// The axis t(x).
enum Axis {
    /// t = asinh((x − centre) / scale)
    Real { centre: f64, scale: f64 },
    /// t = log(1 + x / scale)
    Positive { scale: f64 },
    /// t = log(1 + (1 + x) / below) − log(1 + (1 − x) / above)
    Correlation { below: f64, above: f64 },
}

impl Axis {
    fn new(sorted: &Sorted<impl Fn(usize) -> f64>, support: Support) -> Self {
        // A length at the given probability, or at the extreme draws if ties make that zero.
        let length = |at: &dyn Fn(f64) -> f64, probability, extreme| {
            if at(probability) > 0.0 { at(probability) } else { at(extreme) }
        };
        let q = |probability| sorted.quantile(probability);
        match support {
            Support::Real => Self::Real { centre: q(0.5), scale: length(&|a| q(1.0 - a) - q(a), 0.25, 0.0) },
            Support::Positive => Self::Positive { scale: length(&q, 0.1, 1.0) },
            Support::Correlation => Self::Correlation {
                below: length(&|a| 1.0 + q(a), 0.1, 1.0),
                above: length(&|a| 1.0 - q(a), 0.9, 0.0),
            },
        }
    }

    fn t(&self, x: f64) -> f64 {
        match *self {
            Self::Real { centre, scale } => asinh((x - centre) / scale),
            Self::Positive { scale } => log1p(x / scale),
            Self::Correlation { below, above } => log1p((1.0 + x) / below) - log1p((1.0 - x) / above),
        }
    }

    /// x and dx/dt at t.
    fn x(&self, t: f64) -> (f64, f64) {
        match *self {
            Self::Real { centre, scale } => (centre + scale * sinh(t), scale * libm::cosh(t)),
            Self::Positive { scale } => (scale * expm1(t), scale * exp(t)),
            Self::Correlation { below, above } => {
                let (odds, width) = (exp(t) * below / above, 2.0 + below + above);
                let x = width * odds / (1.0 + odds) - below - 1.0;
                (x.clamp(-1.0, 1.0), width * odds / ((1.0 + odds) * (1.0 + odds)))
            }
        }
    }

    /// The least and the greatest t.
    fn bounds(&self) -> (f64, f64) {
        match self {
            Self::Real { .. } => (f64::NEG_INFINITY, f64::INFINITY),
            Self::Positive { .. } => (0.0, f64::INFINITY),
            Self::Correlation { .. } => (self.t(-1.0), self.t(1.0)),
        }
    }
}

/// The shares of the draws in equal bins of t.
struct Histogram {
    start: f64,
    width: f64,
    shares: Vec<f64>,
}

impl Histogram {
    /// It looks only for the edges of the bins.
    fn new(sorted: &Sorted<impl Fn(usize) -> f64>, axis: &Axis, start: f64, end: f64) -> Self {
        let width = (end - start) / BINS as f64;
        let below = |edge: usize| {
            let is_below = |t: f64| if edge < BINS { t < start + edge as f64 * width } else { t <= end };
            let count =
                sorted.order.partition_point(|&position| is_below(axis.t((sorted.value)(position as usize))));
            count as f64 / sorted.order.len() as f64
        };
        let cumulative: Vec<f64> = (0..=BINS).map(below).collect();
        Self { start, width, shares: cumulative.array_windows().map(|&[left, right]| right - left).collect() }
    }

    /// The two-stage plug-in bandwidth of Sheather and Jones for `n` independent draws of the given spread.
    /// Unlike a rule of thumb, it keeps far-apart modes narrow.
    fn bandwidth(&self, spread: f64, n: f64) -> f64 {
        let pairs: Vec<f64> =
            (0..BINS).map(|lag| dot(&self.shares[..BINS - lag], &self.shares[lag..])).collect();
        // ψᵣ = ∫ f⁽ʳ⁾ f at the pilot bandwidth g. The rth derivative of the kernel is Heᵣ(u) φ(u).
        let psi = |r: f64, g: f64, hermite: fn(f64) -> f64| {
            let term = |(lag, pairs): (usize, &f64)| {
                let u = lag as f64 * self.width / g;
                (if lag == 0 { 1.0 } else { 2.0 }) * pairs * hermite(u * u) * gaussian(u)
            };
            pairs.iter().enumerate().map(term).sum::<f64>() / pow(g, r + 1.0)
        };
        let psi8 = 105.0 / (32.0 * PI.sqrt() * pow(spread, 9.0));
        let g6 = pow(30.0 * gaussian(0.0) / (psi8 * n), 1.0 / 9.0);
        let psi6 = psi(6.0, g6, |v| ((v - 15.0) * v + 45.0) * v - 15.0);
        let g4 = pow(-6.0 * gaussian(0.0) / (psi6 * n), 1.0 / 7.0);
        let psi4 = psi(4.0, g4, |v| (v - 6.0) * v + 3.0);
        pow(2.0 * PI.sqrt() * psi4 * n, -0.2).max(2.0 * self.width)
    }

    /// The density at t. Near a bound it fits a line rather than a constant, in the non-negative form of Jones
    /// and Foster; elsewhere the two agree.
    fn smooth(&self, t: f64, bandwidth: f64) -> f64 {
        let bin = |t: f64| (((t - self.start) / self.width) as usize).min(BINS - 1);
        let [mut a0, mut a1, mut a2, mut s0, mut s1] = [0.0; 5];
        for k in bin(t - REACH * bandwidth)..=bin(t + REACH * bandwidth) {
            let u = (self.start + (k as f64 + 0.5) * self.width - t) / bandwidth;
            let (weight, height) = (gaussian(u), self.shares[k] / self.width);
            [a0, a1, a2] = [a0 + weight, a1 + weight * u, a2 + weight * u * u];
            [s0, s1] = [s0 + weight * height, s1 + weight * height * u];
        }
        let (constant, line) = (s0 / a0, (a2 * s0 - a1 * s1) / (a0 * a2 - a1 * a1));
        if constant > 0.0 { constant * exp(line / constant - 1.0) } else { 0.0 }
    }
}

fn gaussian(u: f64) -> f64 {
    exp(-u * u / 2.0) / (2.0 * PI).sqrt()
}

/// `points` ≥ 2 rising values of x and the density at each, from draws worth `effective` independent ones.
pub fn kernel_density(
    sorted: &Sorted<impl Fn(usize) -> f64>,
    support: Support,
    effective: f64,
    points: usize,
) -> Result<(Vec<f64>, Vec<f64>)> {
    let axis = Axis::new(sorted, support);
    let t = |probability| axis.t(sorted.quantile(probability));
    let (low, high) = (t(TAIL), t(1.0 - TAIL));
    if !(high - low).is_normal() {
        refuse!(Undefined, "the draws are all but constant, so they have no density. Ask for more draws.");
    }
    // The standard deviation of t, were it normal, and the bandwidth that would then be best.
    let spread = ((t(0.75) - t(0.25)) / 1.349).max((high - low) / 50.0);
    let rough = 1.06 * spread * pow(effective, -0.2);

    let (least, greatest) = axis.bounds();
    let widened = |margin: f64| ((low - margin).max(least), (high + margin).min(greatest));
    let (start, end) = widened((3.0 + REACH) * rough);
    let histogram = Histogram::new(sorted, &axis, start, end);
    let bandwidth = histogram.bandwidth(spread, effective);

    let (first, last) = widened(3.0 * bandwidth.min(rough));
    let (mut xs, mut ys) = (memory::with_capacity(points)?, memory::with_capacity(points)?);
    for i in 0..points {
        let t = first + (last - first) * (i as f64 / (points - 1) as f64);
        let (x, stretch) = axis.x(t);
        progress::work(10 * BINS)?;
        xs.push(x);
        ys.push(histogram.smooth(t, bandwidth) / stretch);
    }
    Ok((xs, ys))
}
