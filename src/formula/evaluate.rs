//! Takes weighted draws through a formula.

use std::f64::consts::TAU;

use super::syntax::{Formula, Operation, Step};
use crate::error::{Result, refuse};
use crate::numeric::memory;
use crate::progress;

/// The most probability on which a formula may have no value.
const MAX_UNDEFINED: f64 = 1e-3;

/// A divisor with more probability than this on each side of 0 leaves the quotient without moments.
const POLE: f64 = 1e-6;

/// Doubles do not resolve a law that is narrower than this share of its value.
const RESOLUTION: f64 = 1e-13;

pub struct Evaluated {
    /// NaN where it is not defined.
    pub values: Vec<f64>,
    /// Whether it divides by something that may be 0.
    pub has_pole: bool,
}

impl Formula {
    /// `draws` gives those of each name. The first of them is the estimate, and has no weight.
    pub fn evaluate<'a>(
        &self,
        draws: impl Fn(&str) -> Result<&'a [f64]>,
        weights: &[f64],
    ) -> Result<Evaluated> {
        let (mut stack, mut has_pole) = (Vec::<Vec<f64>>::new(), false);
        for step in &self.steps {
            progress::work(20 * weights.len())?;
            let values = match *step {
                Step::Number(number) => memory::filled(number, weights.len())?,
                Step::Name(ref name) => memory::collect(draws(name)?.iter().copied())?,
                Step::Apply(sign, operation) => {
                    let mut pop = || stack.pop().expect("the operands come before their operation");
                    let second = if matches!(operation, Operation::Unary(_)) { Vec::new() } else { pop() };
                    let mut first = pop();
                    has_pole |= match operation {
                        Operation::Divide => changes_sign(&second, weights),
                        Operation::Power => second[0] < 0.0 && changes_sign(&first, weights),
                        _ => false,
                    };
                    let variation = variation(&first).max(variation(&second));
                    apply(operation, &mut first, &second);
                    if matches!(sign, "+" | "-") {
                        require_digits("a sum", variation, first[0])?;
                    }
                    require_values(sign, &first, weights)?;
                    first
                }
            };
            stack.push(values);
        }
        Ok(Evaluated { values: stack.swap_remove(0), has_pole })
    }
}

/// Overwrites the first operand with the result.
fn apply(operation: Operation, first: &mut [f64], second: &[f64]) {
    let function: fn(f64, f64) -> f64 = match operation {
        Operation::Unary(function) => return first.iter_mut().for_each(|a| *a = function(*a)),
        Operation::Binary(function) => function,
        Operation::Divide => |a, b| a / b,
        Operation::Power => |a, b| if b == 2.0 { a * a } else { libm::pow(a, b) },
        Operation::Atan2 => libm::atan2,
    };
    first.iter_mut().zip(second).for_each(|(a, &b)| *a = function(*a, b));
    if matches!(operation, Operation::Atan2) {
        // The cut lies opposite the estimate, so that a phase near 180° is not torn in two.
        let centre = first[0];
        first.iter_mut().for_each(|angle| *angle -= TAU * libm::round((*angle - centre) / TAU));
    }
}

/// How far draws lie from the estimate, roughly.
fn variation(values: &[f64]) -> f64 {
    values.iter().step_by(values.len() / 32 + 1).map(|value| (value - values[0]).abs()).fold(0.0, f64::max)
}

/// Refuses a quantity that varies by less than doubles resolve.
pub fn require_digits(what: &str, spread: f64, value: f64) -> Result<()> {
    if spread > 0.0 && spread < RESOLUTION * value.abs() {
        refuse!(
            Numerical,
            "{what} has more than the 13 significant digits that a formula keeps. Use --combination, which keeps them \
             all, or subtract a nominal value from the results."
        );
    }
    Ok(())
}

/// That of the draws for which something holds.
pub fn probability(values: &[f64], weights: &[f64], holds: impl Fn(f64) -> bool) -> f64 {
    values.iter().zip(weights).filter(|(value, _)| holds(**value)).map(|(_, weight)| weight).sum()
}

fn changes_sign(values: &[f64], weights: &[f64]) -> bool {
    probability(values, weights, |value| value <= 0.0).min(probability(values, weights, |value| value >= 0.0))
        > POLE
}

fn require_values(sign: &str, values: &[f64], weights: &[f64]) -> Result<()> {
    let share = probability(values, weights, |value| !value.is_finite());
    if share > MAX_UNDEFINED {
        refuse!(
            Undefined,
            "{sign:?} leaves its domain or overflows on {:.2} % of the draws, and at most {} % may be left out. Change \
             the formula, or report what it is a function of.",
            100.0 * share,
            100.0 * MAX_UNDEFINED
        );
    }
    Ok(())
}
