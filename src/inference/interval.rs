//! Which probabilities an interval lies between.

use crate::error::{Result, refuse};

/// Which of the intervals that hold a given probability is meant.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum IntervalKind {
    /// The one that leaves the same probability on each side.
    #[default]
    EqualTailed,
    /// The shortest one.
    Shortest,
    /// From the quantile at `beta` to that at `beta + level`. Bodnar and Bodnar take β = 0.0001 for Ψ.
    LowerTail {
        /// The probability below the interval, from 0 to 1 − level.
        beta: f64,
    },
}

impl IntervalKind {
    /// The probabilities at the ends of the interval that holds `level`; `None` for the shortest, where they depend
    /// on the posterior.
    pub(crate) fn ends(self, level: f64) -> Result<Option<(f64, f64)>> {
        check_level(level)?;
        Ok(match self {
            Self::EqualTailed => Some(((1.0 - level) / 2.0, (1.0 + level) / 2.0)),
            Self::Shortest => None,
            Self::LowerTail { beta } if beta >= 0.0 && beta + level <= 1.0 => Some((beta, beta + level)),
            Self::LowerTail { beta } => refuse!(
                InvalidArgument,
                "beta is {beta}, but it is the probability below an interval that holds {level}. Give a number \
                 from 0 to 1 - {level}."
            ),
        })
    }
}

/// Refuses a coverage probability that is not strictly between 0 and 1.
pub(crate) fn check_level(level: f64) -> Result<()> {
    if !(level > 0.0 && level < 1.0) {
        refuse!(
            InvalidArgument,
            "the level is {level}, but it must be above 0 and below 1. {}",
            remedy(level)
        );
    }
    Ok(())
}

pub(crate) fn check_probability(probability: f64) -> Result<()> {
    if !(0.0..=1.0).contains(&probability) {
        refuse!(
            InvalidArgument,
            "the probability is {probability}, but it must be from 0 to 1. {}",
            remedy(probability)
        );
    }
    Ok(())
}

/// Takes a number for a percentage if it can be one.
fn remedy(number: f64) -> String {
    let percent = if number > 1.0 && number < 100.0 { number } else { 95.0 };
    format!("For {percent} %, give {}.", (percent * 1e10).round() / 1e12)
}

/// How the uncertainties of a result are reported.
#[derive(Clone, Copy, Debug)]
pub struct Coverage {
    pub level: f64,
    pub interval: IntervalKind,
    /// k, if an expanded uncertainty is k u and not taken from the level.
    pub expand: Option<f64>,
}
