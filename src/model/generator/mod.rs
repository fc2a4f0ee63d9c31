//! A density generator f that has no closed forms: tabulated once, checked, and never called again.
//!
//! Everything is a function of t = log u, in which R² has the density exp(N t / 2) f.

mod curve;
mod radius;
mod trace;

use std::fmt;
use std::sync::Arc;

use std::f64::consts::LN_2;

use rand::Rng;

use self::curve::{Curve, NEGLIGIBLE, log_add};
use self::radius::RadiusLaw;
pub(crate) use self::trace::TabulatedLaw;
use crate::error::{Error, ErrorKind, Result, refuse};
use crate::numeric::piecewise::{Misfit, Piecewise};
use crate::numeric::quadrature::{Peak, Quadrature};

/// What a spec holds of a generator that has no closed forms.
#[derive(Clone)]
pub(crate) enum Source {
    Callback(Arc<dyn Fn(f64, usize) -> f64 + Send + Sync>),
    /// The spec is a model's copy, which must never call back.
    Table(Arc<Tabulated>),
}

impl fmt::Debug for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if matches!(self, Self::Callback(_)) { "Callback" } else { "Table" })
    }
}

/// The largest |log u| at which f is asked for, and the largest at which R² may have its mode.
const WIDEST: f64 = 690.0;
const FARTHEST_MODE: f64 = 230.0;
/// The table ends this far above the mode of log R², or where log f has fallen by the second figure.
const SPAN_ABOVE: f64 = 120.0;
const DEEPEST_FALL: f64 = 1e12;
/// A density in t whose tail falls at a lower rate than this is taken to have no integral.
const LEAST_DECAY: f64 = 0.02;

/// A density generator for N values and p outcomes.
#[derive(Clone, Debug)]
pub(crate) struct Tabulated {
    pub n_values: usize,
    log_f: Curve,
    log_g: Curve,
    /// κ, the weight of W ⊗ W in the Fisher information.
    pub kappa: f64,
    /// Covariance over dispersion, E[R²] / N, if that mean exists.
    pub inflation: Option<f64>,
    radius: RadiusLaw,
}

impl Tabulated {
    /// The power-exponential generator, log f(u) = −uᵇ / 2.
    pub fn power_exponential(shape: f64, n_values: usize, outcomes: usize) -> Result<Self> {
        if (libm::log(n_values as f64 / shape) / shape).abs() > FARTHEST_MODE - 1.0 {
            refuse!(
                Numerical,
                "with {n_values} values, a power-exponential shape of {shape} puts covariances and dispersions too \
                 far apart for double precision. Use a larger shape."
            );
        }
        Self::from_log_scale(&|t| -0.5 * libm::exp(shape * t), n_values, outcomes)
    }

    /// A caller's generator, given as log f(u).
    pub fn new(log_f: impl Fn(f64) -> f64, n_values: usize, outcomes: usize) -> Result<Self> {
        Self::from_log_scale(&|t| log_f(libm::exp(t)), n_values, outcomes)
    }

    fn from_log_scale(function: &dyn Fn(f64) -> f64, n_values: usize, outcomes: usize) -> Result<Self> {
        let (n, p) = (n_values as f64, outcomes as f64);
        let (mode, breaks) = range(function, n, p)?;
        let log_f = Curve::new(Piecewise::fit(function, &breaks, 1e-10, 1e-13).map_err(unusable)?);
        let Some(reach) = tail_reach(&log_f, n) else { return Err(not_integrable(n)) };

        // Panels this short resolve a second mode of R² too, which is as narrow as 1 / √N.
        let fine = Quadrature::new(1.0 + (2.0 / n.sqrt()).min(0.25));
        let log_moment = |log_factor: &dyn Fn(f64, f64) -> f64, reach: f64| {
            let log_integrand = |t: f64| {
                let (value, slope) = log_f.at(t);
                0.5 * n * t + value - mode.height + log_factor(t, slope)
            };
            fine.log_integral(log_integrand, mode, reach)
        };
        let log_total = log_moment(&|_, _| 0.0, reach);
        // R² f′/f has the mean −N/2. With its variance J, κ = (1/4 − c) / (2c) is free of cancellation.
        let log_square = |_, slope: f64| 2.0 * libm::log((slope + 0.5 * n).abs().min(f64::MAX));
        let variance = libm::exp(log_moment(&log_square, reach) - log_total);
        let kappa = (n - 2.0 * variance) / (n * n + 4.0 * variance);
        let inflation =
            tail_reach(&log_f, n + 2.0).map(|reach| libm::exp(log_moment(&|t, _| t, reach) - log_total) / n);
        if !(variance > 0.0 && kappa.is_finite()) {
            refuse!(
                InvalidArgument,
                "the generator has no finite Fisher information, which both priors need. Give a smoother one."
            );
        }

        // g(Q) is the integral of exp(p s / 2) f(Q + exp s) / 2 over s = log r².
        let coarse = Quadrature::new(3.0);
        let integrate_out_mu = |t: f64| {
            let log_integrand = |s: f64| 0.5 * p * s + log_f.value(log_add(t, s));
            coarse.log_integral(log_integrand, Peak::climb(log_integrand, t, WIDEST), reach) - LN_2
        };
        let log_g = Piecewise::fit(integrate_out_mu, &breaks, 1e-9, 1e-11);
        let log_g = Curve::new(log_g.map_err(unusable)?);
        let radius = RadiusLaw::new(&log_f, p);
        Ok(Self { n_values, log_f, log_g, kappa, inflation, radius })
    }

    /// The same generator with one outcome integrated out, whatever the number of outcomes of this table.
    pub fn for_one_outcome(&self) -> Result<Self> {
        Self::new(|u| self.log_f(u), self.n_values, 1)
    }

    /// log f(u)
    pub fn log_f(&self, u: f64) -> f64 {
        self.log_f.value(libm::log(u))
    }

    /// log g(Q), where g(Q) = ∫ rᵖ⁻¹ f(r² + Q) dr.
    pub fn log_g(&self, misfit: f64) -> f64 {
        if misfit.is_finite() { self.log_g.value(libm::log(misfit)) } else { f64::NAN }
    }

    /// The derivative of log g in Q.
    pub fn log_g_slope(&self, misfit: f64) -> f64 {
        self.log_g.at(libm::log(misfit)).1 / misfit.max(f64::MIN_POSITIVE)
    }

    /// Draws r² = (μ − x̃)′ W (μ − x̃) given Q.
    pub fn draw_squared_radius(&self, misfit: f64, rng: &mut impl Rng) -> f64 {
        self.radius.draw(&self.log_f, misfit, self.log_g(misfit), rng)
    }

    /// The law with a density proportional to u^(k/2 − 1) f(u) for k ≥ N, if there is one.
    pub fn law(&self, k: f64) -> Option<TabulatedLaw> {
        tail_reach(&self.log_f, k).map(|_| TabulatedLaw::new(&self.log_f, k))
    }
}

/// The mode of log R², and the first breaks of a table that holds all of f that matters.
fn range(log_f: &dyn Fn(f64) -> f64, n: f64, p: f64) -> Result<(Peak, Vec<f64>)> {
    let finite = |t: f64| {
        Some(log_f(t)).filter(|value| value.is_finite()).ok_or_else(|| unusable(Misfit::NotFinite(t)))
    };
    let mode = Peak::climb(|t| 0.5 * n * t + log_f(t), 0.0, 2.0 * FARTHEST_MODE);
    let at_mode = finite(mode.position)?;
    if mode.position.abs() > FARTHEST_MODE {
        return Err(not_integrable(n));
    }

    let mut above = mode.width;
    while above < SPAN_ABOVE && finite(mode.position + above)? > at_mode - DEEPEST_FALL {
        above *= 1.1;
    }
    // g(0) is the integral of exp(p t / 2) f, which reaches farther down than any other.
    let (mut low, mut top) = (mode.position, (mode.position, f64::NEG_INFINITY));
    loop {
        let height = 0.5 * p * low + finite(low)?;
        if height > top.1 {
            top = (low, height);
        } else if height < top.1 - NEGLIGIBLE && low < top.0 - NEGLIGIBLE {
            break;
        }
        low -= 2.0;
        if low < -WIDEST {
            refuse!(
                InvalidArgument,
                "the generator grows too fast as u nears 0: u^(p/2 - 1) f(u) must have a finite integral there, or \
                 the posterior may have none. Give an f that is bounded."
            );
        }
    }

    let below = std::iter::successors(Some(2.0), |distance| Some(2.0 * distance))
        .map(|distance| mode.position - distance);
    let mut breaks: Vec<f64> = below.take_while(|&t| t > low + 1.0).collect();
    breaks.extend([low, mode.position]);
    breaks.extend([0.125, 0.25, 0.5, 1.0].map(|share| mode.position + share * above));
    breaks.sort_unstable_by(f64::total_cmp);
    Ok((mode, breaks))
}

/// How far from its mode exp(k t / 2) f must be integrated, or `None` if it has no integral.
fn tail_reach(log_f: &Curve, k: f64) -> Option<f64> {
    let decay = -(log_f.last_slope + 0.5 * k);
    (decay >= LEAST_DECAY).then(|| log_f.high - log_f.low + NEGLIGIBLE / decay)
}

fn unusable(misfit: Misfit) -> Error {
    let message = match misfit {
        Misfit::NotFinite(t) => format!(
            "the generator's log f is not finite at u = {:.3e}. It must be finite for every u > 0: compute it on \
             the log scale, so that it cannot underflow.",
            libm::exp(t)
        ),
        Misfit::Rough(t) => format!(
            "the generator's log f jumps or is noisy near u = {:.3e}, and the priors need its derivative. Give a \
             continuous function, computed in double precision.",
            libm::exp(t)
        ),
    };
    Error::new(ErrorKind::InvalidArgument, message)
}

fn not_integrable(n: f64) -> Error {
    let message = format!(
        "the generator is not that of a density for N = {n} values: u^(N/2 - 1) f(u) must have a finite integral \
         over u > 0, with its mode between 1e-100 and 1e100. Give log f, not f, and let it depend on n_values if \
         its tail is a power of u."
    );
    Error::new(ErrorKind::InvalidArgument, message)
}

#[cfg(test)]
mod tests;
