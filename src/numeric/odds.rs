//! The χ² that is as improbable as a given F, however far out in either tail.
//!
//! A probability is held as its log odds, ln(P(above) / P(below)), which keeps the digits of both tails.

use libm::{exp, lgamma, log, log1p};

/// From so many degrees of freedom on, Bartlett's approximation is closer than the rounding of the exact tails allows.
const AMPLE_DOF: f64 = 1e5;

/// A law at one point x.
struct Odds {
    log_odds: f64,
    /// −d `log_odds` / d ln x
    decline: f64,
}

impl Odds {
    /// From the log of one tail, and that of x times the density.
    fn new(is_upper: bool, log_tail: f64, log_density: f64) -> Self {
        let log_rest = log1p(-exp(log_tail));
        let log_odds = if is_upper { log_tail - log_rest } else { log_rest - log_tail };
        Self { log_odds, decline: exp(log_density - log_tail - log_rest) }
    }
}

/// The map from Q to the χ²(p) quantile at the probability that F(p, ν) gives to Q / p.
#[derive(Clone, Copy, Debug)]
pub struct EquivalentChiSquared {
    /// p / 2 and ν / 2
    halves: (f64, f64),
    /// ln Γ(p / 2) and ln B(p / 2, ν / 2)
    log_gamma: f64,
    log_beta: f64,
}

impl EquivalentChiSquared {
    pub fn new(p: usize, dof: f64) -> Self {
        let (a, b) = (p as f64 / 2.0, dof / 2.0);
        Self { halves: (a, b), log_gamma: lgamma(a), log_beta: lgamma(a) + lgamma(b) - lgamma(a + b) }
    }

    /// Bartlett's approximation (ν + p / 2 − 1) ln(1 + Q / ν), and its derivative. For ν = 1 it is raised by a third, to
    /// lie between the slopes that the exact map has in ln(1 + Q) near and far.
    pub fn rough(self, q: f64) -> (f64, f64) {
        let (a, dof) = (self.halves.0, 2.0 * self.halves.1);
        let factor = dof + a - 1.0 + 1.0 / (6.0 * dof * dof);
        (factor * log1p(q / dof), factor / (dof + q))
    }

    /// The quantile, and its derivative in Q.
    pub fn exact(self, q: f64) -> (f64, f64) {
        // The derivative has a limit at 0.
        let q = q.max(1e-200);
        if 2.0 * self.halves.1 >= AMPLE_DOF {
            return self.rough(q);
        }
        let (aim, mut x) = (self.of_f(q), self.rough(q).0);
        // The log odds are concave in ln x, so Newton's method converges.
        let mut here = self.of_chi_squared(x);
        for _ in 0..50 {
            let step = (here.log_odds - aim.log_odds) / here.decline;
            x *= exp(step.min(1.0));
            if step.abs() < 1e-7 {
                break;
            }
            here = self.of_chi_squared(x);
        }
        (x, aim.decline / here.decline * (x / q))
    }

    /// By the continued fraction of the incomplete beta function (DLMF 8.17.22), on the side where it converges fast.
    fn of_f(self, q: f64) -> Odds {
        let ((a, b), ratio) = (self.halves, q / (2.0 * self.halves.1));
        let log_density = -a * log1p(1.0 / ratio) - b * log1p(ratio) - self.log_beta;
        let is_upper = ratio > (a + 1.0) / (b + 1.0);
        let (a, b, x) = if is_upper { (b, a, 1.0 / (1.0 + ratio)) } else { (a, b, ratio / (1.0 + ratio)) };
        let fraction = continued_fraction(1.0, |k| {
            let (m, k) = (f64::from(k / 2), f64::from(k));
            let above = if k == 2.0 * m { m * (b - m) } else { -(a + m) * (a + b + m) };
            (above * x / ((a + k - 1.0) * (a + k)), 1.0)
        });
        Odds::new(is_upper, log_density - log(a * fraction), log_density)
    }

    /// By those of the incomplete gamma functions (DLMF 8.9).
    fn of_chi_squared(self, chi_squared: f64) -> Odds {
        let (a, x) = (self.halves.0, chi_squared / 2.0);
        let (log_density, is_upper) = (a * log(x) - x - self.log_gamma, x > a + 2.0);
        let fraction = match is_upper {
            true => continued_fraction(x + 1.0 - a, |k| {
                let k = f64::from(k);
                (k * (a - k), x + 2.0 * k + 1.0 - a)
            }),
            false => continued_fraction(a, |k| {
                let m = f64::from(k / 2);
                (if k % 2 == 0 { m * x } else { -(a + m) * x }, a + f64::from(k))
            }),
        };
        Odds::new(is_upper, log_density - log(fraction), log_density)
    }
}

/// `first` + a₁ / (b₁ + a₂ / (b₂ + …)) by Lentz's method, where `term(k)` is (aₖ, bₖ).
fn continued_fraction(first: f64, term: impl Fn(u32) -> (f64, f64)) -> f64 {
    let not_zero = |x: f64| if x == 0.0 { 1e-100 } else { x };
    let (mut value, mut c, mut d, mut settled) = (first, first, 0.0, 0);
    for k in 1..2000 {
        let (a, b) = term(k);
        (c, d) = (not_zero(b + a / c), 1.0 / not_zero(b + a * d));
        value *= c * d;
        // The odd and the even terms can differ much in size.
        settled = if (c * d - 1.0).abs() < 1e-14 { settled + 1 } else { 0 };
        if settled == 2 {
            break;
        }
    }
    value
}
