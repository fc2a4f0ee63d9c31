//! The tables against the closed forms of the normal, t, power-exponential, Kotz and mixed generators.

use libm::lgamma;
use statrs::function::{beta::beta_reg, gamma::gamma_lr};

use super::*;
use crate::numeric::random::{Purpose, stream};

const SIZES: [(usize, usize); 6] = [(1, 1), (2, 1), (20, 2), (1056, 32), (100_000, 1), (1_500_000, 15)];

fn student(d: f64, n: usize, p: usize) -> Result<Tabulated> {
    Tabulated::new(|u| -0.5 * (n as f64 + d) * (u / d).ln_1p(), n, p)
}

#[track_caller]
fn assert_close(found: f64, expected: f64, relative: f64) {
    assert!((found - expected).abs() <= relative * expected.abs().max(1.0), "{found} for {expected}");
}

/// Kolmogorov's test, which a true law fails once in a million.
#[track_caller]
fn assert_law(mut draw: impl FnMut() -> f64, cdf: impl Fn(f64) -> f64) {
    const DRAWS: usize = 10_000;
    let mut levels: Vec<f64> = (0..DRAWS).map(|_| cdf(draw())).collect();
    levels.sort_by(f64::total_cmp);
    let gaps = levels.iter().enumerate().map(|(k, level)| (level - k as f64 / DRAWS as f64).abs());
    assert!(gaps.fold(0.0, f64::max) * (DRAWS as f64).sqrt() < 2.7);
}

#[test]
fn the_normal_generator() {
    let rng = &mut stream(1, Purpose::Chain, 0);
    for (n, p) in SIZES {
        let table = Tabulated::new(|u| -0.5 * u, n, p).unwrap();
        let (n, half) = (n as f64, 0.5 * p as f64);
        assert_close(table.kappa * n, 0.0, 1e-8);
        assert_close(table.inflation.unwrap(), 1.0, 1e-9);
        for q in [0.0, 1e-30, 1e-3, 1.0, n, 1e8, 1e11] {
            assert_close(table.log_g(q), -0.5 * q + (half - 1.0) * 2f64.ln() + lgamma(half), 3e-9);
            assert_close(q * table.log_g_slope(q), -0.5 * q, 1e-6);
        }
        for q in [0.0, n, 1e9, 1e20] {
            assert_law(|| table.draw_squared_radius(q, rng), |r2| gamma_lr(half, 0.5 * r2));
        }
        let law = table.law(n + 2.0).unwrap();
        assert_law(|| law.draw(rng), |u| gamma_lr(0.5 * n + 1.0, 0.5 * u));
    }
}

#[test]
fn the_t_generator() {
    let rng = &mut stream(2, Purpose::Chain, 0);
    for ((n, p), d) in SIZES.into_iter().zip([2.5, 0.5, 3.0, 2.0, 30.0, 4.0]) {
        let table = student(d, n, p).unwrap();
        let (n, p) = (n as f64, p as f64);
        assert_close((1.0 - table.kappa * n) * (n + d) / d, 1.0, 1e-6);
        assert_eq!(table.inflation.is_some(), d > 2.0);
        table.inflation.inspect(|&inflation| assert_close(inflation, d / (d - 2.0), 1e-6));
        for q in [1e-3, 1.0, n, 1e8, 1e80] {
            assert_close(table.log_g(q) - table.log_g(0.0), -0.5 * (n + d - p) * (q / d).ln_1p(), 3e-9);
        }
        for q in [0.0, n, 1e70] {
            let cdf = |r2: f64| beta_reg(0.5 * p, 0.5 * (n + d - p), r2 / (r2 + d + q));
            assert_law(|| table.draw_squared_radius(q, rng), cdf);
        }
        let law = table.law(n).unwrap();
        assert_law(|| law.draw(rng), |u| 1.0 - beta_reg(0.5 * d, 0.5 * n, d / (u + d)));
        assert!(table.law(n + d).is_none());
    }
}

#[test]
fn the_power_exponential_generator() {
    let rng = &mut stream(3, Purpose::Chain, 0);
    for (n, p) in SIZES {
        for b in [0.1, 0.6, 4.0, 100.0] {
            let table = Tabulated::power_exponential(b, n, p).unwrap();
            let (n, p) = (n as f64, p as f64);
            assert_close(table.kappa * n, n * (1.0 - b) / (n + 2.0 * b), 1e-7);
            let log_mean = 2f64.ln() / b + lgamma((n + 2.0) / (2.0 * b)) - lgamma(n / (2.0 * b));
            assert_close((n * table.inflation.unwrap()).ln(), log_mean, 1e-8);
            assert_close(
                table.log_g(0.0),
                p / (2.0 * b) * 2f64.ln() + lgamma(p / (2.0 * b)) - (2.0 * b).ln(),
                1e-8,
            );
            if n <= 2000.0 && b < 100.0 {
                assert_law(
                    || table.draw_squared_radius(0.0, rng),
                    |r2| gamma_lr(p / (2.0 * b), 0.5 * r2.powf(b)),
                );
            }
        }
    }
}

#[test]
fn generators_that_rise_or_have_two_modes() {
    let rng = &mut stream(4, Purpose::Chain, 0);
    // Kotz's u⁹ exp(−u/2). At p = 2, Q + r² is χ²(20) given that it exceeds Q.
    let kotz = Tabulated::new(|u| 9.0 * u.ln() - 0.5 * u, 20, 2).unwrap();
    assert_close(kotz.inflation.unwrap(), 38.0 / 20.0, 1e-9);
    for q in [0.0, 5.0, 30.0] {
        let above = |u: f64| 1.0 - gamma_lr(10.0, 0.5 * u + 1e-300);
        assert_law(|| kotz.draw_squared_radius(q, rng), |r2| 1.0 - above(q + r2) / above(q));
    }
    // A normal law whose variance is 25 times as large with probability 0.1.
    for n in [4.0, 20_000.0] {
        let wide = |u: f64| 0.1f64.ln() - n * 5f64.ln() - u / 50.0;
        let mixed = Tabulated::new(|u| log_add(0.9f64.ln() - 0.5 * u, wide(u)), n as usize, 2).unwrap();
        assert_close(mixed.inflation.unwrap(), 3.4, 1e-8);
        let law = mixed.law(n).unwrap();
        assert_law(
            || law.draw(rng),
            |u| 0.9 * gamma_lr(0.5 * n, 0.5 * u) + 0.1 * gamma_lr(0.5 * n, u / 50.0),
        );
    }
    // Huber's, whose second derivative jumps, and one whose first does. At p = 2, g is half the tail of f.
    let huber = Tabulated::new(|u| if u < 16.0 { -0.5 * u } else { 8.0 - 4.0 * u.sqrt() }, 20, 2).unwrap();
    assert_close(huber.log_g(0.0), (1.0 + (17.0 / 16.0 - 1.0) * (-8f64).exp()).ln(), 1e-8);
    let flat = Tabulated::new(|u| -(u - 10.0).max(0.0), 20, 2).unwrap();
    assert_close(flat.log_g(4.0), 3.5f64.ln(), 1e-8);
}

#[test]
fn unusable_generators_are_refused() {
    type LogF = fn(f64) -> f64;
    let cases: [(LogF, &str); 10] = [
        (|_| f64::NAN, "not finite"),
        (|_| f64::INFINITY, "not finite"),
        (|u| (-0.5 * u).exp().ln(), "not finite"),
        (|u| (1.0 - u / 30.0).ln(), "not finite"),
        (|_| 0.0, "finite integral"),
        (|u| (-0.5 * u).exp(), "finite integral"),
        (|u| -10.0 * u.ln_1p(), "finite integral"),
        (|u| -5.0 * u.ln() - u, "nears 0"),
        (|u| -0.5 * u - if u > 9.0 { 1.0 } else { 0.0 }, "jumps"),
        (|u| -0.5 * u + (1e9 * u).sin(), "noisy"),
    ];
    for (log_f, words) in cases {
        let error = Tabulated::new(log_f, 20, 2).unwrap_err();
        assert!(error.message().contains(words), "{error}");
    }
}
