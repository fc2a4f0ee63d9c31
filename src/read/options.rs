//! What the reader is given: the files, and what they do not say themselves.

use encoding_rs::Encoding;

use super::grid::corrections;
use super::grid::text::label;
use super::notation::date::DateOrder;
use super::notation::{Decimal, Separator};
use super::refusal::refuse;
use crate::error::{Error, ErrorKind, Result};
use crate::limits::MAX_COVARIATES;

/// The content of a file.
#[derive(Clone, Copy, Debug, Default)]
pub struct File<'a> {
    /// What messages call it. It may be empty.
    pub name: &'a str,
    pub bytes: &'a [u8],
}

/// The table of results and those that go with it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Files<'a> {
    pub results: File<'a>,
    /// The within-study correlations.
    pub correlations: Option<File<'a>>,
    /// The correlations between studies, or their shared sources.
    pub between: Option<File<'a>>,
    /// Further terms of the certified values' uncertainty.
    pub terms: Option<File<'a>>,
}

/// What a label means that stands in several rows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Repeats {
    /// Results that have nothing in common but the name.
    Independent,
    /// Results of one laboratory, which share its effect.
    SameLaboratory,
    /// Readings, whose mean is the study's result.
    Replicates,
}

/// What the files do not say. Each field but the last three is the setting of that name, which `settings::input` explains.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub correlation: Option<f64>,
    pub coverage_factor: Option<f64>,
    pub exclude: Vec<String>,
    pub include: Vec<String>,
    pub correct: Vec<String>,
    pub by: Option<String>,
    pub column: Vec<String>,
    pub columns: Vec<String>,
    pub outcome_names: Vec<String>,
    pub outcome_units: Vec<String>,
    pub separator: Option<Separator>,
    pub decimal: Option<Decimal>,
    pub encoding: Option<String>,
    pub sheet: Option<String>,
    /// The factors too.
    pub covariates: Vec<String>,
    pub factors: Vec<String>,
    pub at: Vec<String>,
    pub date_order: Option<DateOrder>,
    pub repeats: Option<Repeats>,
    pub resolution: Vec<f64>,
    pub paired: bool,
    pub pool_repeatability: bool,
    pub limits_level: Option<f64>,
    pub average_sides: bool,
    pub read_only: bool,
    pub log_ratios: bool,
    /// Whether the model sets degrees of freedom aside, so that paired readings give the covariance of their mean.
    pub ignores_dof: bool,
    /// For how many outcomes the reference value is given.
    pub given_values: usize,
    /// Whether the reference value needs no uncertainties, so that values may lack them.
    pub allows_values_alone: bool,
}

impl Options {
    /// Refuses, as `InvalidArgument`, what is wrong whatever the files hold.
    pub fn check(&self) -> Result<()> {
        self.find_fault().map_err(|error| Error::new(ErrorKind::InvalidArgument, error.message()))
    }

    fn find_fault(&self) -> Result<()> {
        let [r, k, level] =
            [&self.correlation, &self.coverage_factor, &self.limits_level].map(Option::as_slice);
        let (positive, levels) = (0_f64.next_up()..=f64::MAX, 0.5..=1_f64.next_down());
        for (flag, numbers, range, what) in [
            ("--correlation", r, -1.0..=1.0, "a correlation. Give a number from -1 to 1"),
            ("--coverage-factor", k, positive, "a coverage factor. Give one above 0, such as 2"),
            ("--limits-level", level, levels, "from 0.5 to below 1. Give 0.95 for 95 %"),
            ("--resolution", &self.resolution, 0.0..=1e150, "a resolution. Give the step of the last digit"),
        ] {
            if let Some(number) = numbers.iter().find(|number| !range.contains(*number)) {
                refuse!("{flag}: {number} is not {what}.");
            }
        }
        if let Some(named) = self.column.iter().find(|named| !named.contains(':')) {
            refuse!("--column: {named:?} is not ROLE:HEADING. Write it as in x:Age or U_k=2:3.");
        }
        if let Some(text) = self.correct.iter().find(|text| corrections::parse(text).is_none()) {
            refuse!("--correct: {text:?} is not LINE:COLUMN=TEXT. Write it as in 4:3=0.2.");
        }
        if !self.column.is_empty() && !self.columns.is_empty() {
            refuse!("--column and --columns both say what the columns hold. Give one of them.");
        }
        if !self.has_replicates() && (self.paired || !self.resolution.is_empty()) {
            let flag = if self.paired { "--paired" } else { "--resolution" };
            refuse!("{flag} belongs to replicates. Give --repeats replicates, or leave it out.");
        }
        if self.covariates.len() > MAX_COVARIATES {
            refuse!("--covariate: the limit is {MAX_COVARIATES} covariates. Use fewer.");
        }
        for (k, name) in self.covariates.iter().enumerate() {
            if name.is_empty() || self.covariates[..k].contains(name) {
                refuse!("--covariate: {name:?} is empty or given twice. Name each column once.");
            }
        }
        if let Some(at) = self.at.iter().find(|at| self.covariates.iter().all(|c| point_of(at, c).is_none()))
        {
            refuse!("--at: {at:?} names no covariate. Write NAME=VALUE, and give --covariate NAME.");
        }
        self.stated_encoding().map(drop)
    }

    /// The last reference point that was given for a covariate.
    pub(crate) fn reference_point(&self, name: &str) -> Option<String> {
        self.at.iter().rev().find_map(|at| point_of(at, name))
    }

    pub(super) fn has_replicates(&self) -> bool {
        self.repeats == Some(Repeats::Replicates)
    }

    pub(super) fn stated_encoding(&self) -> Result<Option<&'static Encoding>> {
        let Some(name) = &self.encoding else { return Ok(None) };
        let known = "utf-8, utf-16le, windows-1252, macintosh, gbk or shift_jis";
        match Encoding::for_label_no_replacement(name.as_bytes()) {
            None => {
                refuse!("--encoding: {name:?} is not known. Give a name such as {known}.")
            }
            found => Ok(found),
        }
    }
}

/// The value in `NAME=VALUE`, if that is the name.
fn point_of(at: &str, name: &str) -> Option<String> {
    label(at).strip_prefix(name)?.trim_start().strip_prefix('=').map(label)
}
