//! Finds where a falling probability takes a given value.

use crate::error::Result;

/// Steps are cut to this length. So many of them cross the whole range of doubles and then close in.
const LONGEST_STEP: f64 = 2.0;
const MAX_STEPS: usize = 500;

/// Halley's correction is made to steps up to this length.
const NEAR: f64 = 0.3;

/// A probability at some y.
pub struct Falling {
    pub probability: f64,
    /// The rate at which it falls, and the derivative of that if it is known.
    pub rate: f64,
    pub bend: Option<f64>,
}

/// The y at which a probability is `aim`.
///
/// It is Newton's method on the logarithm, which is nearly straight for light and for heavy tails if y is the logarithm of
/// a distance. It bisects when a step would leave the bracket. The last evaluation is close to the result. The last step
/// leaves an error of about its square, or with Halley's correction less than a quarter of its cube, which is to be below `resolution`.
pub fn solve(
    aim: f64,
    start: f64,
    resolution: f64,
    evaluate: &mut dyn FnMut(f64) -> Result<Falling>,
) -> Result<f64> {
    let (mut low, mut high, mut y) = (f64::NEG_INFINITY, f64::INFINITY, start);
    for _ in 0..MAX_STEPS {
        let Falling { probability, rate, bend } = evaluate(y)?;
        let excess = libm::log(probability / aim);
        *(if excess > 0.0 { &mut low } else { &mut high }) = y;
        let mut step = excess * probability / rate;
        let mut error = (step * step).max(excess * excess / 25.0);
        if let Some(bend) = bend.filter(|_| error < NEAR * NEAR) {
            let correction = step * (bend / rate + rate / probability) / 2.0;
            if correction.abs() < 0.5 {
                (step, error) = (step / (1.0 + correction), error * error.sqrt().max(correction.abs()) / 4.0);
            }
        }
        if error <= resolution && !step.is_nan() {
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
