//! The studies as they were read.

use std::collections::{BTreeMap, HashMap};

use crate::error::{Error, Result};
use crate::limits::{MAX_OUTCOMES, MAX_SEPARATE_OUTCOMES};
use crate::read::cells::grid::{Place, quoted};
use crate::read::columns::understand::Hints;
use crate::read::refusal::{exceed, refuse};

/// A value with its standard uncertainty.
#[derive(Clone, Copy, Debug)]
pub struct Measurement {
    /// NaN if it was not reported.
    pub x: f64,
    pub u: f64,
    /// u², or the variance as it was stated.
    pub variance: f64,
}

impl Measurement {
    pub const MISSING: Self = Self { x: f64::NAN, u: 0.0, variance: 0.0 };
}

/// What one study says about one outcome.
pub struct Report {
    pub study: usize,
    pub measurement: Measurement,
    pub dof: f64,
    pub included: bool,
    /// For each column of covariates, its number, its date or the index of its level.
    pub covariates: Vec<f64>,
    pub place: Place,
}

pub struct Reports {
    /// It may be empty.
    pub name: String,
    pub unit: String,
    pub reports: Vec<Report>,
    /// Why it cannot be analysed, where the other outcomes can.
    pub refusal: Option<Error>,
}

/// How two outcomes of one study are related.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Link {
    Correlation(f64),
    Covariance(f64),
}

/// One study.
pub struct Record {
    pub label: String,
    /// Of its label, or of its first value.
    pub place: Place,
    /// By pair of outcomes, the larger index first.
    pub links: BTreeMap<(usize, usize), Link>,
    /// Whether a result was left out of it, which is excluded anyway.
    pub is_incomplete: bool,
}

impl Record {
    /// Names this study in a error.
    pub fn blame(&self, error: Error) -> Error {
        error.at(format!("study {}", quoted(&self.label)))
    }

    /// Records a link, which may repeat but not contradict an earlier one.
    pub fn link(&mut self, (i, j): (usize, usize), link: Link, place: Place) -> Result<()> {
        if self.links.insert((i.max(j), i.min(j)), link).is_some_and(|earlier| earlier != link) {
            refuse!("{place}: another correlation or covariance was given for this pair. Keep one.");
        }
        Ok(())
    }
}

/// All that the table of results holds.
pub struct Records {
    pub outcomes: Vec<Reports>,
    pub studies: Vec<Record>,
    pub hints: Hints,
}

impl Records {
    /// The studies that have each label.
    pub fn positions(&self) -> HashMap<String, Vec<usize>> {
        let mut positions = HashMap::<_, Vec<_>>::new();
        self.studies
            .iter()
            .enumerate()
            .for_each(|(index, study)| positions.entry(study.label.clone()).or_default().push(index));
        positions
    }
}

pub fn check_outcomes(count: usize, is_joint: bool) -> Result<()> {
    if count > MAX_SEPARATE_OUTCOMES {
        exceed!("it has more than the limit of {MAX_SEPARATE_OUTCOMES} outcomes. Analyse them in groups.");
    }
    if is_joint && count > MAX_OUTCOMES {
        exceed!(
            "{count} outcomes are more than the limit of {MAX_OUTCOMES} for a joint fit. Give --separately, or analyse them in groups."
        );
    }
    Ok(())
}
