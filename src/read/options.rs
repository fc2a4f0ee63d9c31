//! What the reader is given: the files, and what they do not say themselves.

use encoding_rs::Encoding;

use super::text::composed;
use super::uncertainty::checked_factor;
use crate::error::{Error, ErrorKind, Result, refuse};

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
}

impl Options {
    /// Refuses, as `InvalidArgument`, what is wrong whatever the files hold.
    pub fn check(&self) -> Result<()> {
        if let Some(r) = self.correlation.filter(|r| !(-1.0..=1.0).contains(r)) {
            refuse!(InvalidArgument, "--correlation: {r} is not a correlation. Give a number from -1 to 1.");
        }
        if let Some(Err(fault)) = self.coverage_factor.map(checked_factor) {
            refuse!(InvalidArgument, "--coverage-factor: {fault}.");
        }
        self.stated_encoding().map(drop)
    }

    pub(super) fn stated_encoding(&self) -> Result<Option<&'static Encoding>> {
        let unknown = |name| {
            let known = "utf-8, utf-16le, windows-1250, macintosh, gbk or shift_jis";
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
        Self { exclude: labels(&self.exclude), outcome_names: labels(&self.outcome_names), ..self.clone() }
    }
}

/// A label or a name, in the form that it would have in a file.
pub fn label(text: &str) -> String {
    composed(text.trim())
}

/// What stands between the cells.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Separator {
    /// A tab.
    Tab,
    /// `;`
    Semicolon,
    /// `|`
    Bar,
    /// `,`
    Comma,
    /// Two or more spaces, so that a cell may hold single ones.
    Aligned,
    /// One or more spaces.
    Space,
}

impl Separator {
    /// Where several fit a file, the earlier is taken.
    pub const ALL: [Self; 6] =
        [Self::Tab, Self::Semicolon, Self::Bar, Self::Comma, Self::Aligned, Self::Space];

    /// As flags and records spell it.
    pub fn name(self) -> &'static str {
        ["tab", "semicolon", "bar", "comma", "aligned", "space"][self as usize]
    }

    pub(super) fn symbol(self) -> char {
        ['\t', ';', '|', ',', ' ', ' '][self as usize]
    }
}

/// The decimal mark.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Decimal {
    /// `0.5`
    Point,
    /// `0,5`
    Comma,
}

impl Decimal {
    /// Both marks.
    pub const ALL: [Self; 2] = [Self::Point, Self::Comma];

    /// As flags and records spell it.
    pub fn name(self) -> &'static str {
        ["point", "comma"][self as usize]
    }

    pub(super) fn symbol(self) -> char {
        ['.', ','][self as usize]
    }

    pub(super) fn other(self) -> Self {
        Self::ALL[1 - self as usize]
    }
}
