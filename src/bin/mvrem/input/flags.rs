//! The flags that say how a file is to be read.

use std::convert::Infallible;
use std::path::PathBuf;

use clap::{Args, ValueEnum};
use encoding_rs::Encoding;

/// What the file itself does not say.
#[derive(Args, Clone, Debug, Default)]
#[command(next_help_heading = "Input")]
pub struct InputFlags {
    /// The within-study correlation to assume where one is needed and not reported
    #[arg(long, value_name = "R", allow_hyphen_values = true, value_parser = correlation)]
    pub correlation: Option<f64>,

    /// A second table with the within-study correlations, such as study,outcome1,outcome2,r
    #[arg(long, value_name = "FILE")]
    pub correlation_table: Option<PathBuf>,

    /// k for the expanded uncertainties (U, ±) that state none; 1 if they are standard uncertainties
    #[arg(long, value_name = "K", value_parser = coverage_factor)]
    pub coverage_factor: Option<f64>,

    /// Leave this study out of the consensus; it keeps its degree of equivalence (repeatable)
    #[arg(long, value_name = "LABEL", allow_hyphen_values = true, value_parser = label)]
    pub exclude: Vec<String>,

    /// Headings for all the columns, in place of the file's: study,x1,u1. Write _ to skip a column
    #[arg(long, value_name = "HEADINGS", value_delimiter = ',')]
    pub columns: Vec<String>,

    /// Names for the outcomes: SBP,DBP. For a file in long form, its outcomes in the order wanted
    #[arg(long, value_name = "NAMES", value_delimiter = ',', value_parser = label)]
    pub outcome_names: Vec<String>,

    /// The unit of each outcome, or one for all. Nothing is converted
    #[arg(long, value_name = "UNITS", value_delimiter = ',')]
    pub outcome_units: Vec<String>,

    /// What stands between the cells [default: found from the file]
    #[arg(long)]
    pub separator: Option<Separator>,

    /// The decimal mark; the other mark then groups thousands [default: found from the file]
    #[arg(long, value_name = "MARK")]
    pub decimal: Option<Decimal>,

    /// The text encoding, such as shift_jis [default: UTF-8, UTF-16 or windows-1252, found from the file]
    #[arg(long, value_name = "NAME", value_parser = encoding)]
    pub encoding: Option<&'static Encoding>,
}

/// What stands between the cells. Where several fit a file, the earlier is taken.
#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Separator {
    Tab,
    Semicolon,
    Bar,
    Comma,
    // Two or more spaces, so that a cell may hold single ones.
    Aligned,
    Space,
}

impl Separator {
    pub(super) fn symbol(self) -> char {
        match self {
            Self::Tab => '\t',
            Self::Semicolon => ';',
            Self::Bar => '|',
            Self::Comma => ',',
            Self::Aligned | Self::Space => ' ',
        }
    }
}

/// The decimal mark.
#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Decimal {
    Point,
    Comma,
}

impl Decimal {
    pub(super) fn symbol(self) -> char {
        match self {
            Self::Point => '.',
            Self::Comma => ',',
        }
    }

    pub(super) fn other(self) -> Self {
        match self {
            Self::Point => Self::Comma,
            Self::Comma => Self::Point,
        }
    }
}

/// A label or a name, in the form that it would have in a file.
pub fn label(text: &str) -> Result<String, Infallible> {
    Ok(super::text::composed(text.trim()))
}

fn correlation(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|r: &f64| r.abs() <= 1.0).ok_or("give a number from -1 to 1")
}

fn coverage_factor(text: &str) -> Result<f64, String> {
    super::uncertainty::checked_factor(text.parse().map_err(|_| "give a number, such as 2")?)
}

fn encoding(text: &str) -> Result<&'static Encoding, &'static str> {
    Encoding::for_label_no_replacement(text.as_bytes())
        .ok_or("give a name such as utf-8, utf-16le, windows-1250, macintosh, gbk or shift_jis")
}
