//! What the reader is given: the files, and what they do not say themselves.

use encoding_rs::Encoding;

use super::grid::text::label;
use super::notation::date::DateOrder;
use super::notation::marks::{Decimal, Separator};
use crate::error::{Error, ErrorKind, Result, refuse};
use crate::limits::MAX_COVARIATES;

/// The content of a file.
#[derive(Clone, Copy, Debug, Default)]
pub struct File<'a> {
    /// What messages call it. It may be empty.
    pub name: &'a str,
    /// At most [`MAX_FILE_BYTES`](crate::limits::MAX_FILE_BYTES).
    pub bytes: &'a [u8],
}

/// The table of results and those that go with it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Files<'a> {
    /// The studies.
    pub results: File<'a>,
    /// The within-study correlations.
    pub correlations: Option<File<'a>>,
    /// The correlations between studies, or their shared sources.
    pub between: Option<File<'a>>,
    /// Further terms of the certified values' uncertainty.
    pub terms: Option<File<'a>>,
}

/// What the files do not say. Messages call each field by its flag.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// The within-study correlation to assume where one is needed and not reported.
    pub correlation: Option<f64>,
    /// k for the expanded uncertainties that state none.
    pub coverage_factor: Option<f64>,
    /// The labels of the studies to leave out of the consensus.
    pub exclude: Vec<String>,
    /// The labels of rows that are studies and count, whatever they look like.
    pub include: Vec<String>,
    /// The column whose values each make a problem of their own.
    pub by: Option<String>,
    /// The columns to read, each as `ROLE:HEADING`.
    pub column: Vec<String>,
    /// Headings for all the columns, in place of the file's.
    pub columns: Vec<String>,
    /// Names for the outcomes, or the order of those that the file names.
    pub outcome_names: Vec<String>,
    /// The unit of each outcome, or one for all.
    pub outcome_units: Vec<String>,
    /// What stands between the cells.
    pub separator: Option<Separator>,
    /// The decimal mark.
    pub decimal: Option<Decimal>,
    /// The name of the text encoding, such as `shift_jis`.
    pub encoding: Option<String>,
    /// The name of the sheet of a workbook that holds the results.
    pub sheet: Option<String>,
    /// The headings of the columns that are covariates.
    pub covariates: Vec<String>,
    /// Those of them whose cells are levels, even if they are numbers.
    pub factors: Vec<String>,
    /// Reference points, each as `NAME=VALUE`.
    pub at: Vec<String>,
    /// The order of the parts of a date.
    pub date_order: Option<DateOrder>,
    /// What a repeated label means.
    pub repeats: Option<Repeats>,
    /// The resolution of replicates, for each outcome or one for all.
    pub resolution: Vec<f64>,
    /// Whether replicates with equal numbers were measured together.
    pub paired: bool,
    /// Whether every mean of replicates takes its uncertainty from the spread of all.
    pub pool_repeatability: bool,
    /// Whether the model sets degrees of freedom aside, so that paired readings give the covariance of their mean.
    pub ignores_dof: bool,
    /// Whether the reference value needs no uncertainties, so that values may lack them.
    pub allows_values_alone: bool,
    /// The probability that the limits in the table cover.
    pub limits_level: Option<f64>,
    /// Whether to average the two sides of an asymmetric uncertainty.
    pub average_sides: bool,
    /// Whether the table is only to be shown, so that the reading holds every cell.
    pub read_only: bool,
    /// Whether to take the logarithms of the values.
    pub log_ratios: bool,
}

impl Options {
    /// Refuses, as `InvalidArgument`, what is wrong whatever the files hold.
    pub fn check(&self) -> Result<()> {
        if let Some(r) = self.correlation.filter(|r| !(-1.0..=1.0).contains(r)) {
            refuse!(InvalidArgument, "--correlation: {r} is not a correlation. Give a number from -1 to 1.");
        }
        if let Some(k) = self.coverage_factor.filter(|k| !(k.is_finite() && *k > 0.0)) {
            refuse!(
                InvalidArgument,
                "--coverage-factor: {k} is not a coverage factor. Give one above 0, such as 2."
            );
        }
        if let Some(named) = self.column.iter().find(|named| !named.contains(':')) {
            refuse!(
                InvalidArgument,
                "--column: {named:?} is not ROLE:HEADING. Write it as in x:Age or U_k=2:3."
            );
        }
        if !self.column.is_empty() && !self.columns.is_empty() {
            refuse!(
                InvalidArgument,
                "--column and --columns both say what the columns hold. Give one of them."
            );
        }
        if let Some(level) = self.limits_level.filter(|level| !(0.5..1.0).contains(level)) {
            refuse!(
                InvalidArgument,
                "--limits-level: {level} is not from 0.5 to below 1. Give 0.95 for 95 %."
            );
        }
        if let Some(step) = self.resolution.iter().find(|step| !(0.0..1e150).contains(*step)) {
            refuse!(
                InvalidArgument,
                "--resolution: {step} is not a resolution. Give the step of the last digit."
            );
        }
        if !self.has_replicates() && (self.paired || !self.resolution.is_empty()) {
            let flag = if self.paired { "--paired" } else { "--resolution" };
            refuse!(
                InvalidArgument,
                "{flag} belongs to replicates. Give --repeats replicates, or leave it out."
            );
        }
        self.check_covariates()?;
        self.stated_encoding().map(drop)
    }

    fn check_covariates(&self) -> Result<()> {
        if self.covariates.len() > MAX_COVARIATES {
            refuse!(InvalidArgument, "--covariate: the limit is {MAX_COVARIATES} covariates. Use fewer.");
        }
        for (k, name) in self.covariates.iter().enumerate() {
            if name.trim().is_empty() || self.covariates[..k].contains(name) {
                refuse!(
                    InvalidArgument,
                    "--covariate: {name:?} is empty or given twice. Name each column once."
                );
            }
        }
        for at in &self.at {
            if !self.covariates.iter().any(|name| point_of(at, name).is_some()) {
                refuse!(
                    InvalidArgument,
                    "--at: {at:?} names no covariate. Write NAME=VALUE, and give --covariate NAME."
                );
            }
        }
        Ok(())
    }

    /// The last reference point that was given for a covariate.
    pub(super) fn reference_point(&self, name: &str) -> Option<String> {
        self.at.iter().rev().find_map(|at| point_of(at, name))
    }

    pub(super) fn has_replicates(&self) -> bool {
        self.repeats == Some(Repeats::Replicates)
    }

    pub(super) fn stated_encoding(&self) -> Result<Option<&'static Encoding>> {
        let unknown = |name| {
            let known = "utf-8, utf-16le, windows-1252, macintosh, gbk or shift_jis";
            let message = format!("--encoding: {name:?} is not known. Give a name such as {known}.");
            Error::new(ErrorKind::InvalidArgument, message)
        };
        let find =
            |name: &String| Encoding::for_label_no_replacement(name.as_bytes()).ok_or(unknown(name.clone()));
        self.encoding.as_ref().map(find).transpose()
    }

    /// With labels and names in the form that they would have in a file.
    pub(super) fn normalised(&self) -> Self {
        let labels = |texts: &[String]| texts.iter().map(|text| label(text)).collect();
        Self {
            exclude: labels(&self.exclude),
            include: labels(&self.include),
            factors: labels(&self.factors),
            by: self.by.as_deref().map(label),
            outcome_names: labels(&self.outcome_names),
            covariates: labels(&self.covariates),
            ..self.clone()
        }
    }
}

/// The value in `NAME=VALUE`, if that is the name.
fn point_of(at: &str, name: &str) -> Option<String> {
    label(at).strip_prefix(&label(name))?.trim_start().strip_prefix('=').map(label)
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

impl Repeats {
    /// All three.
    pub const ALL: [Self; 3] = [Self::Independent, Self::SameLaboratory, Self::Replicates];

    /// As flags and records spell it.
    pub fn name(self) -> &'static str {
        ["independent", "same-laboratory", "replicates"][self as usize]
    }
}
