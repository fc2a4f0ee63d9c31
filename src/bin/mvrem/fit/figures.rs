//! The numbers that are reported about one posterior distribution.

use mvrem::{IntervalKind, Summary};

use super::flags::ResultFlags;
use crate::failure::Result;
use crate::rounding::{Noisy, Rounding};

/// A summary at the level and with the kind of interval that were asked for.
#[derive(Clone, Debug)]
pub struct Figures {
    pub mean: Option<Noisy>,
    pub sd: Option<Noisy>,
    pub median: Noisy,
    pub lower: Noisy,
    pub upper: Noisy,
    /// `None` if the standard deviation does not exist.
    pub mcse_mean: Option<f64>,
    pub rhat: f64,
    pub ess_bulk: f64,
    pub ess_tail: f64,
    /// The standard deviation, or what stands in for it where it is missing or is all tail.
    spread: f64,
}

impl Figures {
    pub fn new(summary: &Summary, flags: &ResultFlags) -> Result<Self> {
        let kind = flags.interval_kind()?;
        let (lower, upper) = summary.interval(flags.level, kind)?;
        let below = match kind {
            IntervalKind::EqualTailed => (1.0 - flags.level) / 2.0,
            IntervalKind::LowerTail { beta } => beta,
            _ => probability_below(summary, lower)?.min(1.0 - flags.level),
        };
        // The shortest interval also slides, so its ends settle as the cube root of the draws, not the square root.
        let slide = if kind == IntervalKind::Shortest {
            summary.ess_tail().max(1.0).cbrt().sqrt() / 2.0
        } else {
            1.0
        };
        let end = |value, probability: f64| -> Result<Noisy> {
            Ok(Noisy { value, error: summary.mcse_quantile(probability.min(1.0))? * slide.max(1.0) })
        };
        let median = Noisy { value: summary.median(), error: summary.mcse_quantile(0.5)? };
        let central = (summary.quantile(0.975)? - summary.quantile(0.025)?) / 2.0;
        // A mean without a variance has no standard error. It errs by about as much as the far tail adds.
        let tail = (summary.quantile(1.0)? - summary.quantile(0.0)?) / summary.ess_bulk();
        let mean_error = summary.mcse_mean().unwrap_or(tail + median.error);
        Ok(Self {
            mean: summary.mean().map(|value| Noisy { value, error: mean_error }),
            sd: summary.sd().zip(summary.mcse_sd()?).map(|(value, error)| Noisy { value, error }),
            median,
            lower: end(lower, below)?,
            upper: end(upper, below + flags.level)?,
            mcse_mean: summary.mcse_mean(),
            rhat: summary.rhat(),
            ess_bulk: summary.ess_bulk(),
            ess_tail: summary.ess_tail(),
            spread: summary.sd().map_or(central / 2.0, |sd| sd.min(central)),
        })
    }

    /// The mean where there is a standard deviation to go with it, and otherwise the median.
    pub fn estimate(&self) -> Noisy {
        self.sd.and(self.mean).unwrap_or(self.median)
    }

    /// For τ and its square, whose median can be far smaller than their spread and should still show.
    pub fn as_scale(&self) -> Self {
        Self { spread: self.spread.min(self.median.value), ..*self }
    }

    /// The rounding that gives the uncertainty so many significant digits.
    pub fn rounding(&self, digits: u32) -> Rounding {
        Rounding::new(self.median.value, self.spread, digits)
    }
}

/// The inverse of the quantile function, by bisection.
fn probability_below(summary: &Summary, value: f64) -> Result<f64> {
    let (mut low, mut high) = (0.0f64, 1.0);
    for _ in 0..40 {
        let middle = low.midpoint(high);
        if summary.quantile(middle)? < value { low = middle } else { high = middle }
    }
    Ok(high)
}
