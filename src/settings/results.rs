//! Which results are wanted.

use super::row::SettingKind::{Number, Text};
use super::row::{Choice, Row, append, choice, choices, flag, list, number, put};
use crate::IntervalKind;
use crate::error::{Result, refuse};
use crate::inference::interval::Coverage;
use crate::read::label;
use crate::reference::{KINDS, Kind};
use crate::tabular::rounding::percent;

/// The probability below the paper's intervals for Ψ.
const PAPER_BETA: f64 = 0.0001;

#[derive(Clone, Debug, Default)]
pub struct Results {
    pub estimator: &'static Kind,
    pub level: f64,
    pub interval: IntervalName,
    beta: Option<f64>,
    /// k, if expanded uncertainties are k u and not taken from the level.
    pub expand: Option<f64>,
    pub leave_one_out: bool,
    pub no_leave_one_out: bool,
    /// The labels of studies.
    pub bilateral: Vec<String>,
    pub bilateral_all: bool,
    pub no_equivalence: bool,
    pub true_values: bool,
    pub prediction: bool,
    /// Each has a coefficient for every outcome.
    pub combinations: Vec<Vec<f64>>,
    pub frequentist: bool,
    pub frequentist_only: bool,
}

pub(super) const ROWS: &[Row<Results>] = &[
    Row::choice::<&Kind>("estimator", "ESTIMATOR", "What the reference value is: the posterior's, or a classical estimate with its own degrees of equivalence")
        .default("bayes")
        .needs_posterior()
        .essential()
        .sets(|results, value| put(&mut results.estimator, choice::<&Kind>(value))),
    Row::new("level", Number, "P", "The probability that intervals, regions and expanded uncertainties hold")
        .default("0.95")
        .sets(|results, value| put(&mut results.level, level(value))),
    Row::choice::<IntervalName>(
        "interval",
        "KIND",
        "The kind of interval; lower-tail leaves the probability --beta below it",
    )
    .default("equal-tailed")
    .needs_posterior()
    .sets(|results, value| put(&mut results.interval, choice::<IntervalName>(value))),
    Row::new("beta", Number, "P", "The probability below a lower-tail interval [default: 0.0001]")
        .sets(|results, value| put(&mut results.beta, number(value))),
    Row::new("expand", Number, "K", "Give every expanded uncertainty as U = K u, where a committee wants k = 2; intervals keep their --level")
        .essential()
        .sets(|results, value| put(&mut results.expand, factor(value))),
    Row::flag("leave-one-out", "Judge each laboratory by a fit without it, however many there are, and show those degrees of equivalence")
        .needs_posterior()
        .sets(|results, value| put(&mut results.leave_one_out, flag(value))),
    Row::flag("no-leave-one-out", "Make no such fits, and judge each laboratory among the others by the full fit")
        .excludes("leave-one-out")
        .sets(|results, value| put(&mut results.no_leave_one_out, flag(value))),
    Row::new(
        "bilateral",
        Text,
        "LABEL",
        "Also give this study's degrees of equivalence against each of the others",
    )
    .repeatable()
    .needs_posterior()
    .sets(|results, value| append(&mut results.bilateral, Ok([label(value)]))),
    Row::flag("bilateral-all", "The same for every pair of studies")
        .needs_posterior()
        .excludes("bilateral")
        .essential()
        .sets(|results, value| put(&mut results.bilateral_all, flag(value))),
    Row::flag(
        "no-equivalence",
        "Leave out the unilateral degrees of equivalence, which take most of the time with many studies",
    )
    .sets(|results, value| put(&mut results.no_equivalence, flag(value))),
    Row::flag("true-values", "Also give each study's true value")
        .needs_posterior()
        .sets(|results, value| put(&mut results.true_values, flag(value))),
    Row::flag("prediction", "Also give the true value of a new study")
        .needs_posterior()
        .sets(|results, value| put(&mut results.prediction, flag(value))),
    Row::new(
        "combination",
        Number,
        "COEFFICIENTS",
        "Also give a linear combination of the consensus; 1,-1 is the difference of two outcomes",
    )
    .list()
    .repeatable()
    .needs_posterior()
    .sets(|results, value| append(&mut results.combinations, coefficients(value).map(Some))),
    Row::flag(
        "frequentist",
        "Also give the maximum likelihood, REML and moment estimates, with Cochran's Q and I^2",
    )
    .sets(|results, value| put(&mut results.frequentist, flag(value))),
    Row::flag("frequentist-only", "Give those alone; they need no proper posterior")
        .sets(|results, value| put(&mut results.frequentist_only, flag(value))),
];

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum IntervalName {
    #[default]
    EqualTailed,
    Shortest,
    LowerTail,
}

choices!(IntervalName { "equal-tailed" => EqualTailed, "shortest" => Shortest, "lower-tail" => LowerTail });

impl Choice for &'static Kind {
    fn all() -> Vec<Self> {
        KINDS.to_vec()
    }

    fn name(self) -> &'static str {
        self.name
    }

    /// They are copied at compile time, for the reason that the catalogue is.
    fn names() -> Vec<&'static str> {
        const NAMES: [&str; KINDS.len()] = {
            let (mut names, mut done) = ([""; _], 0);
            while done < names.len() {
                (names[done], done) = (KINDS[done].name, done + 1);
            }
            names
        };
        NAMES.into()
    }
}

impl Results {
    pub fn coverage(&self) -> Result<Coverage> {
        Ok(Coverage { level: self.level, interval: self.interval_kind()?, expand: self.expand })
    }

    /// What an expanded uncertainty is, as in "95 %" or "k = 2".
    pub fn coverage_words(&self) -> String {
        self.expand.map_or_else(|| percent(self.level), |k| format!("k = {k}"))
    }

    /// The heading of a column of intervals.
    pub fn interval_words(&self) -> String {
        match self.interval {
            IntervalName::EqualTailed => format!("{} interval", percent(self.level)),
            kind => format!("{} {} interval", percent(self.level), kind.name()),
        }
    }

    pub fn interval_kind(&self) -> Result<IntervalKind> {
        let (beta, level) = (self.beta.unwrap_or(PAPER_BETA), self.level);
        Ok(match (self.interval, self.beta) {
            (IntervalName::EqualTailed, None) => IntervalKind::EqualTailed,
            (IntervalName::Shortest, None) => IntervalKind::Shortest,
            (IntervalName::LowerTail, _) if beta >= 0.0 && beta + level <= 1.0 => {
                IntervalKind::LowerTail { beta }
            }
            (IntervalName::LowerTail, _) => {
                refuse!(InvalidArgument, "--beta is {beta}. Give a probability from 0 to 1 - {level}.")
            }
            _ => refuse!(
                InvalidArgument,
                "--beta belongs to --interval lower-tail. Give that, or leave it out."
            ),
        })
    }
}

fn coefficients(text: &str) -> Result<Vec<f64>> {
    let numbers = list(text, number)?;
    if !numbers.iter().all(|c| c.is_finite()) || numbers.iter().all(|&c| c == 0.0) {
        refuse!(InvalidArgument, "give a finite number for each outcome, not all of them 0, as in 1,-1.");
    }
    Ok(numbers)
}

fn factor(text: &str) -> Result<f64> {
    match number(text) {
        Ok(k) if (1.0..=10.0).contains(&k) => Ok(k),
        _ => refuse!(
            InvalidArgument,
            "give a coverage factor from 1 to 10, such as 2. For a probability, use --level."
        ),
    }
}

fn level(text: &str) -> Result<f64> {
    match number(text) {
        Ok(level) if level > 0.0 && level < 1.0 => Ok(level),
        _ => refuse!(InvalidArgument, "give a probability between 0 and 1, such as 0.95 for 95 %."),
    }
}
