//! A posterior of one variable that is known as a function, and not through its own draws.

use std::fmt::Debug;

use super::interval::IntervalKind;
use super::mixture::{Figure, ScalarLaw};
use crate::error::Result;

/// The probabilities below a shortest interval that are tried before closing in on the best.
const TRIALS: usize = 8;

/// The ends of a shortest interval also slide with the error of the density, which is a few times theirs.
const SLIDE: f64 = 3.0;

/// In the user's units.
pub(crate) trait Marginal: Debug + Send + Sync {
    fn mean(&self) -> Option<Figure>;

    fn sd(&self) -> Option<Figure>;

    /// The quantile at a probability from 0 to 1, and the density there.
    fn quantile(&self, probability: f64) -> Result<(Figure, f64)>;

    /// The ends of an interval.
    fn interval(&self, level: f64, kind: IntervalKind) -> Result<[Figure; 2]> {
        if let Some((lower, upper)) = kind.ends(level)? {
            return Ok([self.quantile(lower)?.0, self.quantile(upper)?.0]);
        }
        let ends = |below: f64| Ok([self.quantile(below)?, self.quantile((below + level).min(1.0))?]);
        let (step, mut best) = ((1.0 - level) / TRIALS as f64, (f64::INFINITY, 0.0));
        for below in (0..TRIALS).map(|trial| step * (trial as f64 + 0.5)) {
            let [(lower, _), (upper, _)] = ends(below)?;
            if upper.value - lower.value < best.0 {
                best = (upper.value - lower.value, below);
            }
        }
        // It is shortest where the density is the same at both ends.
        let (mut low, mut high) = ((best.1 - step).max(0.0), (best.1 + step).min(1.0 - level));
        for _ in 0..24 {
            let middle = low.midpoint(high);
            let [(_, lower), (_, upper)] = ends(middle)?;
            *(if lower < upper { &mut low } else { &mut high }) = middle;
        }
        let below =
            if low == 0.0 && self.quantile(0.0)?.0.value.is_finite() { 0.0 } else { low.midpoint(high) };
        Ok(ends(below)?.map(|(end, _)| Figure { error: SLIDE * end.error, ..end }))
    }
}

impl Marginal for ScalarLaw {
    fn mean(&self) -> Option<Figure> {
        (self.tail_index > 1.0).then(|| self.to_user(self.mean))
    }

    fn sd(&self) -> Option<Figure> {
        self.sd.map(|sd| sd.mapped(0.0, self.unit))
    }

    fn quantile(&self, probability: f64) -> Result<(Figure, f64)> {
        if probability == 0.0 || probability == 1.0 {
            return Ok((Figure::exact(f64::INFINITY.copysign(probability - 0.5)), 0.0));
        }
        let (point, density) = self.quantile_with_density(probability)?;
        Ok((self.to_user(point), density / self.unit))
    }
}
