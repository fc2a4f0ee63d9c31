//! The exact draw of r², whose logarithm s has the density exp(p s / 2) f(Q + exp s), by rejection.
//!
//! The envelope is a ball, then shells that each double the volume, then an exponential tail. On each shell
//! f is at most its greatest value from the inner radius on. The ball is sized to hold the mass g(Q), and for
//! a decreasing f the shells hold at most twice that, so more than one proposal in four is accepted.

use std::f64::consts::LN_2;

use rand::{Rng, RngExt};
use rand_distr::{ChiSquared, Exp1};

use super::curve::{Curve, log_add};

/// Where log f falls faster than this in log u, its values no longer resolve r² beside Q. There, and past
/// the table, f is a power of u over all the r² that matter, and r² / Q a ratio of χ² variables.
const STEEP: f64 = 1e9;

/// The least decreasing function that lies above `tilt` t + log f.
#[derive(Clone, Debug)]
struct Majorant {
    tilt: f64,
    /// Each peak's t, and the greatest height from there on.
    peaks: Vec<(f64, f64)>,
}

impl Majorant {
    fn new(log_f: &Curve, tilt: f64) -> Self {
        let mut peaks = log_f.peaks(tilt);
        (1..peaks.len()).rev().for_each(|k| peaks[k - 1].1 = peaks[k - 1].1.max(peaks[k].1));
        Self { tilt, peaks }
    }

    /// Its value at t, where log f is `value`.
    fn at(&self, t: f64, value: f64) -> f64 {
        let ahead = self.peaks.get(self.peaks.partition_point(|peak| peak.0 <= t));
        ahead.map_or(f64::NEG_INFINITY, |peak| peak.1).max(self.tilt * t + value)
    }
}

#[derive(Clone, Debug)]
pub struct RadiusLaw {
    /// p / 2
    half: f64,
    /// γ, the rate at which the envelope's tail falls in s.
    decay: f64,
    /// Above log f, and above (p/2 + γ) t + log f.
    level: Majorant,
    tilted: Majorant,
}

/// A shell, and the envelope from its inner radius on.
struct Shell {
    /// s at the inner radius
    inner: f64,
    /// The bound of log f on the shell.
    bound: f64,
    /// The envelope's mass on the shell, over g(Q).
    mass: f64,
    /// The density of s is below exp(`tail` − γ s) from the inner radius on.
    tail: f64,
}

impl RadiusLaw {
    pub fn new(log_f: &Curve, p: f64) -> Self {
        let half = 0.5 * p;
        let decay = (-0.5 * (log_f.last_slope + half)).min(1.0);
        Self { half, decay, level: Majorant::new(log_f, 0.0), tilted: Majorant::new(log_f, half + decay) }
    }

    pub fn draw(&self, log_f: &Curve, misfit: f64, log_g: f64, rng: &mut impl Rng) -> f64 {
        let (half, t) = (self.half, libm::log(misfit).max(log_f.low));
        let (value, slope) = log_f.at(t);
        if slope < -STEEP || t > log_f.high || !log_g.is_finite() {
            let mut chi_squared = |dof: f64| ChiSquared::new(dof).map_or(f64::NAN, |law| rng.sample(law));
            return misfit * chi_squared(2.0 * half) / chi_squared(-2.0 * (slope + half));
        }

        // A ball of radius r holds the mass rᵖ / p times its bound.
        let log_scale = log_g + libm::log(2.0 * half);
        let ball_bound = self.level.at(t, value);
        let (first, thickness) = ((log_scale - ball_bound) / half, LN_2 / half);
        let shell = |k: u32| {
            let inner = first + f64::from(k) * thickness;
            let t = log_add(t, inner);
            let value = log_f.value(t);
            let bound = self.level.at(t, value);
            Shell {
                inner,
                bound,
                mass: libm::exp(half * inner + bound - log_scale),
                tail: self.tilted.at(t, value),
            }
        };
        let log_tail_scale = log_g + libm::log(2.0 * self.decay);
        let (mut shells, mut total) = (0, 1.0);
        let last = loop {
            let next = shell(shells);
            let log_tail_mass = next.tail - self.decay * next.inner - log_tail_scale;
            if log_tail_mass < -LN_2 {
                total += libm::exp(log_tail_mass);
                break next;
            }
            (shells, total) = (shells + 1, total + next.mass);
        };

        loop {
            let mut left = total * rng.random::<f64>() - 1.0;
            let (s, bound) = if left < 0.0 {
                (first - rng.sample::<f64, _>(Exp1) / half, ball_bound)
            } else if let Some(chosen) = (0..shells).map(shell).find(|shell| {
                left -= shell.mass;
                left < 0.0
            }) {
                (chosen.inner + libm::log1p(rng.random()) / half, chosen.bound)
            } else {
                let s = last.inner + rng.sample::<f64, _>(Exp1) / self.decay;
                (s, last.tail - (half + self.decay) * s)
            };
            if rng.sample::<f64, _>(Exp1) >= bound - log_f.value(log_add(t, s)) {
                return libm::exp(s);
            }
        }
    }
}
