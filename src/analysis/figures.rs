//! The numbers that are reported about one posterior distribution.

use crate::Summary;
use crate::error::{Result, Warning, WarningKind};
use crate::settings::Results;

/// A number and its numerical error, that of sampling or of quadrature, which is 0 for an exact one and NaN if it is unknown.
#[derive(Clone, Copy, Debug)]
pub struct Noisy {
    pub value: f64,
    pub error: f64,
}

impl From<f64> for Noisy {
    fn from(value: f64) -> Self {
        Self { value, error: 0.0 }
    }
}

impl Noisy {
    pub fn times(self, factor: f64) -> Self {
        Self { value: factor * self.value, error: factor.abs() * self.error }
    }
}

pub fn no_standard_uncertainty() -> Warning {
    let message = "--expand gives U = k u, so there is no U where there are too few studies for a standard \
                   uncertainty u. Leave it out to get U from the --level, which always exists.";
    Warning::new(WarningKind::MissingMoments, message)
}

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
    pub spread: f64,
}

impl Figures {
    pub fn new(summary: &Summary, asked: &Results) -> Result<Self> {
        let kind = asked.interval_kind()?;
        let (lower, upper) = summary.interval(asked.level, kind)?;
        let errors = summary.mcse_interval(asked.level, kind)?;
        let median = Noisy { value: summary.median(), error: summary.mcse_quantile(0.5)? };
        let central = (summary.quantile(0.975)? - summary.quantile(0.025)?) / 2.0;
        Ok(Self {
            mean: summary.mean().map(|value| Noisy { value, error: summary.mcse_rough_mean() }),
            sd: summary.sd().zip(summary.mcse_sd()?).map(|(value, error)| Noisy { value, error }),
            median,
            lower: Noisy { value: lower, error: errors.0 },
            upper: Noisy { value: upper, error: errors.1 },
            mcse_mean: summary.mcse_mean(),
            rhat: summary.rhat(),
            ess_bulk: summary.ess_bulk(),
            ess_tail: summary.ess_tail(),
            spread: summary.sd().map_or(central / 2.0, |sd| sd.min(central)),
        })
    }

    /// An estimate that has no uncertainty.
    pub fn point(value: f64) -> Self {
        let none = Noisy { value: f64::NAN, error: f64::NAN };
        Self {
            mean: Some(value.into()),
            sd: None,
            median: value.into(),
            lower: none,
            upper: none,
            mcse_mean: None,
            rhat: f64::NAN,
            ess_bulk: f64::NAN,
            ess_tail: f64::NAN,
            spread: value.abs(),
        }
    }

    /// The mean where there is a standard deviation to go with it, and otherwise the median.
    pub fn estimate(&self) -> Noisy {
        self.sd.and(self.mean).unwrap_or(self.median)
    }

    /// For τ and its square, whose median can be far smaller than their spread and should still show.
    pub fn as_scale(&self) -> Self {
        Self { spread: self.spread.min(self.median.value), ..*self }
    }
}
