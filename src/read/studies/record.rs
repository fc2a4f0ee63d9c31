//! The studies as they were read.

use std::collections::BTreeMap;

use crate::error::{Error, ErrorKind, Result};
use crate::model::{Replicates, Term};
use crate::read::grid::Cell;
use crate::read::notation::Number;
use crate::read::refusal::{Place, all_quoted, quoted, refuse};

/// A value with its standard uncertainty.
#[derive(Clone, Copy, Debug)]
pub struct Measurement {
    /// NaN if it was not reported.
    pub x: Number,
    pub u: f64,
    /// u², or the variance as it was stated.
    pub variance: f64,
    /// The stated expanded uncertainty over u; 1 if none is stated.
    pub factor: f64,
    /// If not, u is 0 and means nothing.
    pub has_uncertainty: bool,
    pub dof: f64,
    /// Those that it is the mean of, and the part of u that is not from their spread.
    pub replicates: Option<(Replicates, f64)>,
}

impl Measurement {
    pub fn missing() -> Self {
        let (x, dof) = (Number::of(f64::NAN), f64::INFINITY);
        Self { x, u: 0.0, variance: 0.0, factor: 1.0, has_uncertainty: true, dof, replicates: None }
    }

    /// It refuses an uncertainty whose square is no double.
    pub fn new(x: Number, u: f64, factor: f64, place: Place) -> Result<Self> {
        if u != 0.0 && !(u * u).is_normal() {
            let size = if u < 1.0 { "small" } else { "large" };
            refuse!(place => "the variance is too {size} for double precision. Use another unit.");
        }
        Ok(Self { x, u, variance: u * u, factor, ..Self::missing() })
    }

    /// It refuses a value whose cell has lost digits that matter before it was read.
    pub fn held_by(self, cell: Cell) -> Result<Self> {
        let size = self.x.value.abs();
        if cell.look.is_stored && self.u > 0.0 && size.next_up() - size > self.u / 100.0 {
            refuse!(cell.place =>
                "{cell} is stored as a double, which cannot hold its uncertainty to a hundredth. Enter the values as \
                 text, or as differences from a round number."
            );
        }
        Ok(self)
    }

    pub fn is_reported(&self) -> bool {
        !self.x.value.is_nan()
    }

    /// Whether the two have a covariance that is not 0 whatever their correlation.
    pub fn needs_link(&self, other: &Self) -> bool {
        [self, other].iter().all(|one| one.is_reported() && one.u > 0.0)
    }
}

/// What one study says about one outcome.
pub struct Report {
    pub study: usize,
    /// The first of its rows.
    pub entry: usize,
    pub measurement: Measurement,
    pub included: bool,
    /// For each column of covariates, its number, its date or the index of its level.
    pub covariates: Vec<f64>,
    pub place: Place,
}

/// The reports on one outcome in one group.
#[derive(Default)]
pub struct Series {
    pub group: usize,
    pub outcome: usize,
    pub name: String,
    pub unit: String,
    pub reports: Vec<Report>,
    pub terms: Vec<Term>,
    /// Why it cannot be analysed, where the others can.
    pub refusal: Option<Error>,
    /// The labels of the further studies with that fault.
    pub also_refused: Vec<String>,
}

impl Series {
    /// The reports of a value that counts.
    pub fn counted(&self) -> impl Iterator<Item = &Report> + Clone {
        self.reports.iter().filter(|report| report.included && report.measurement.is_reported())
    }

    /// Takes a fault in a study's cells as its refusal, and passes on any other error.
    pub fn fail(&mut self, study: &Record, error: Error) -> Result<()> {
        let remedy = |error: &Error| error.message().rsplit(". ").next().map(str::to_owned);
        match &self.refusal {
            _ if error.kind() != ErrorKind::InvalidData => return Err(error),
            None => self.refusal = Some(study.blame(error)),
            Some(first) if first.message().starts_with("study") && remedy(first) == remedy(&error) => {
                self.also_refused.extend((self.also_refused.len() <= 100).then(|| study.label.clone()))
            }
            Some(_) => {}
        }
        Ok(())
    }

    /// The refusal that stands first in the file, if any of these has one.
    pub fn check(all: &[Self]) -> Result<()> {
        let refused = all.iter().filter_map(|series| Some((series.refusal.clone()?, &series.also_refused)));
        match refused.min_by_key(|(error, _)| error.cell()) {
            Some((error, others)) if others.is_empty() => Err(error),
            Some((error, others)) => Err(error.and(&format!("The same holds for {}.", all_quoted(others)))),
            None => Ok(()),
        }
    }
}

/// How two outcomes of one study are related.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Link {
    pub value: f64,
    /// Or else a correlation.
    pub is_covariance: bool,
}

/// One study.
#[derive(Default)]
pub struct Record {
    pub label: String,
    pub group: usize,
    /// Of its label, or of its first value.
    pub place: Place,
    /// By pair of outcomes, the larger index first.
    pub links: BTreeMap<(usize, usize), Link>,
    /// Whether a result was left out of it, which is excluded anyway.
    pub is_incomplete: bool,
}

impl Record {
    /// Names this study in a refusal.
    pub fn blame(&self, error: Error) -> Error {
        error.at(format!("study {}", quoted(&self.label)))
    }

    /// Records a link, which may repeat but not contradict an earlier one.
    pub fn link(&mut self, (i, j): (usize, usize), link: Option<Link>, place: Place) -> Result<()> {
        if link.is_some_and(|link| *self.links.entry((i.max(j), i.min(j))).or_insert(link) != link) {
            refuse!(place => "another correlation or covariance was given for this pair. Keep one.");
        }
        Ok(())
    }
}
