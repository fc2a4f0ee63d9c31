//! Finds where a falling probability takes a given value.

use crate::error::Result;

/// Steps are cut to this length. So many of them cross the whole range of doubles and then close in.
const LONGEST_STEP: f64 = 2.0;
const MAX_STEPS: usize = 500;

/// The y at which a probability is `aim`. `evaluate` gives the probability at y and the rate at which it falls.
///
/// It is Newton's method on the logarithm, which is nearly straight for light and for heavy tails if y is the logarithm of
/// a distance. It bisects when a step would leave the bracket. The last evaluation is close to the result, and
/// the last step leaves an error of about its square, which is to be below `resolution`.
pub fn solve(
    aim: f64,
    start: f64,
    resolution: f64,
    mut evaluate: impl FnMut(f64) -> Result<(f64, f64)>,
) -> Result<f64> {
    let (mut low, mut high, mut y) = (f64::NEG_INFINITY, f64::INFINITY, start);
    for _ in 0..MAX_STEPS {
        let (probability, rate) = evaluate(y)?;
        let excess = libm::log(probability / aim);
        *(if excess > 0.0 { &mut low } else { &mut high }) = y;
        let step = excess * probability / rate;
        if excess * excess <= 25.0 * resolution && step * step <= resolution {
            return Ok(y + step);
        }
        if high - low <= 1e-13 || excess == 0.0 {
            break;
        }
        y += step.abs().min(LONGEST_STEP).copysign(excess);
        if !(low < y && y < high) {
            y = low.midpoint(high);
        }
    }
    Ok(y)
}
