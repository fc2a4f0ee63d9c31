//! Shapiro and Wilk's test of normality, in Royston's approximation.

use std::f64::consts::{FRAC_PI_3, PI, SQRT_2};
use std::ops::RangeInclusive;

use statrs::function::erf::erfc_inv;

/// The sizes for which the approximation holds.
pub const SIZES: RangeInclusive<usize> = 3..=5_000;

/// What the largest coefficient and the next differ by from their normal scores, as polynomials in 1 / √n.
const CORRECTIONS: [[f64; 6]; 2] = [
    [0.0, 0.221157, -0.147981, -2.07119, 4.434685, -2.706056],
    [0.0, 0.042981, -0.293762, -1.752461, 5.682633, -3.582633],
];

fn polynomial(coefficients: &[f64], x: f64) -> f64 {
    coefficients.iter().rev().fold(0.0, |sum, c| sum * x + c)
}

/// The probability of a smaller W in a normal sample, for rising values that are not all equal.
pub fn p_value(sorted: &[f64]) -> f64 {
    let (size, n) = (sorted.len(), sorted.len() as f64);
    let (mean, range) = (sorted.iter().sum::<f64>() / n, sorted[size - 1] - sorted[0]);
    let along: f64 = coefficients(size)
        .iter()
        .enumerate()
        .map(|(i, a)| a * (sorted[size - 1 - i] - sorted[i]) / range)
        .sum();
    let w = (along * along / sorted.iter().map(|x| ((x - mean) / range).powi(2)).sum::<f64>()).min(1.0);
    let y = libm::log1p(-w);
    let (y, mean, log_sd) = match size {
        3 => return (6.0 / PI * (libm::asin(w.sqrt()) - FRAC_PI_3)).clamp(0.0, 1.0),
        ..=11 => (
            -libm::log((0.459 * n - 2.273 - y).max(0.0)),
            polynomial(&[0.544, -0.39978, 0.025054, -6.714e-4], n),
            polynomial(&[1.3822, -0.77857, 0.062767, -0.0020322], n),
        ),
        _ => (
            y,
            polynomial(&[-1.5861, -0.31082, -0.083751, 0.0038915], libm::log(n)),
            polynomial(&[-0.4803, -0.082676, 0.0030302], libm::log(n)),
        ),
    };
    libm::erfc((y - mean) / libm::exp(log_sd) / SQRT_2) / 2.0
}

/// Those of the upper half, from the largest value down. Their squares add up to ½.
fn coefficients(size: usize) -> Vec<f64> {
    let score = |i: usize| SQRT_2 * erfc_inv(2.0 * (i as f64 + 0.625) / (size as f64 + 0.25));
    let mut all: Vec<f64> = (0..size / 2).map(score).collect();
    let squares = |part: &[f64]| 2.0 * part.iter().map(|a| a * a).sum::<f64>();
    let length = squares(&all).sqrt();
    let (corrected, rest) = all.split_at_mut(usize::from(size > 3) + usize::from(size > 5));
    for (a, correction) in corrected.iter_mut().zip(&CORRECTIONS) {
        *a = *a / length + polynomial(correction, (size as f64).sqrt().recip());
    }
    let factor = ((1.0 - squares(corrected)) / squares(rest)).sqrt();
    rest.iter_mut().for_each(|a| *a *= factor);
    all
}
