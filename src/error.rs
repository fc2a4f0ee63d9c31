//! Errors and warnings: a kind for programs, a message for people.

use std::fmt;

/// The result of a call that can be refused.
pub type Result<T> = std::result::Result<T, Error>;

/// Why a call was refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// An argument or option is out of range, unknown or of the wrong length.
    InvalidArgument,
    /// A study's values, covariance or label cannot be used.
    InvalidData,
    /// The data are well formed, but the posterior is improper.
    NoPosterior,
    /// The method is not defined for this family, prior or pattern of missing outcomes.
    Unsupported,
    /// The quantity does not exist, such as a posterior mean with few studies.
    Undefined,
    /// The request is past one of the stated [`limits`](crate::limits).
    LimitExceeded,
    /// Memory could not be reserved.
    OutOfMemory,
    /// The progress callback asked to stop.
    Cancelled,
    /// The problem cannot be computed in double precision.
    Numerical,
    /// A bug in this library.
    Internal,
}

/// A refusal. Its message names the study, the cause and the remedy.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(Box<Refusal>);

/// It is boxed, so that every `?` of the library moves and drops one pointer.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Refusal {
    kind: ErrorKind,
    message: String,
    warnings: Vec<Warning>,
    cell: Option<(u32, Option<u32>)>,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl fmt::Display) -> Self {
        Self::saying(kind, format_args!("{message}"))
    }

    #[cold]
    pub(crate) fn saying(kind: ErrorKind, message: fmt::Arguments) -> Self {
        Self(Box::new(Refusal { kind, message: fmt::format(message), warnings: Vec::new(), cell: None }))
    }

    /// The same refusal, with the place where it happened in front.
    pub(crate) fn at(mut self, place: impl fmt::Display) -> Self {
        self.0.message = format!("{place}: {self}");
        self
    }

    /// The line of a table that it is about, and the column if there is one. Both count from 1.
    pub(crate) fn cell(&self) -> Option<(u32, Option<u32>)> {
        self.0.cell
    }

    /// The same refusal, as one about this line and column of a table unless it has a place already.
    pub(crate) fn in_cell(mut self, line: u32, column: Option<u32>) -> Self {
        self.0.cell.get_or_insert((line, column));
        self
    }

    /// The same refusal, as one about another table than that of the results.
    pub(crate) fn elsewhere(mut self) -> Self {
        self.0.cell = None;
        self
    }

    /// The same refusal, with a sentence added.
    pub(crate) fn and(mut self, sentence: &str) -> Self {
        self.0.message = format!("{self} {sentence}");
        self
    }

    /// The same refusal, with the warnings that came before it.
    pub(crate) fn after(mut self, warnings: Vec<Warning>) -> Self {
        self.0.warnings = warnings;
        self
    }

    /// Cancellation, lack of memory and bugs say nothing about a result, and end an analysis.
    pub(crate) fn is_fatal(&self) -> bool {
        matches!(self.kind(), ErrorKind::Cancelled | ErrorKind::OutOfMemory | ErrorKind::Internal)
    }

    /// The warning for a result that is refused while the others stand. `what` completes "no ...".
    pub(crate) fn into_warning(self, what: &str) -> Result<Warning> {
        if self.is_fatal() {
            return Err(self);
        }
        Ok(Warning::new(WarningKind::ResultRefused, format!("no {what}: {self}")))
    }

    /// The same refusal and warnings in other words.
    pub(crate) fn reworded(mut self, reword: &dyn Fn(&str) -> String) -> Self {
        self.0.message = reword(self.message());
        self.0.warnings.iter_mut().for_each(|warning| warning.message = reword(&warning.message));
        self
    }

    /// The kind of refusal.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// What went wrong and what to do about it.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The warnings that the reading of a table or an analysis had gathered. Show them with the refusal: a row that
    /// was left out may be its cause.
    pub fn warnings(&self) -> &[Warning] {
        &self.0.warnings
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.message())
    }
}

impl std::error::Error for Error {}

/// Returns from the function with an error of the given kind and a formatted message.
macro_rules! refuse {
    ($kind:ident, $($message:tt)+) => {
        return Err($crate::error::Error::saying($crate::error::ErrorKind::$kind, format_args!($($message)+)))
    };
}
pub(crate) use refuse;

/// What a warning is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum WarningKind {
    /// Part of the input plays no role in this model.
    InputNotUsed,
    /// Missing outcomes leave it open whether the posterior is proper.
    MayBeImproper,
    /// There are too few studies for some posterior means or standard deviations to exist.
    MissingMoments,
    /// The chains or the optimiser have not converged, or there are too few effective draws.
    Convergence,
    /// One of the paper's samplers disagrees with the default sampler, or a run with the quadrature.
    SamplerDisagrees,
    /// An estimate of Ψ lies on, or was moved to, the boundary of the positive semi-definite matrices.
    Boundary,
    /// Rounding error may have affected the result.
    Precision,
    /// The data do not single out one frequentist estimate.
    NotUnique,
    /// A far tail or a light mode of the posterior carries most of the variance of the consensus.
    FarTail,
    /// A study lies far from the others, and the model does not downweight it.
    Outlier,
    /// One result of an analysis was refused, and the others stand.
    ResultRefused,
    /// A table may not have been read as it was meant.
    Ambiguous,
    /// The results fall in two groups, which one consensus does not describe.
    TwoGroups,
}

impl WarningKind {
    /// As in `input-not-used`.
    pub(crate) fn name(self) -> String {
        let word = |c: char| if c.is_uppercase() { format!("-{}", c.to_lowercase()) } else { c.into() };
        format!("{self:?}").chars().map(word).collect::<String>().split_off(1)
    }
}

/// Something that a reader of the result should know.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Warning {
    kind: WarningKind,
    message: String,
    laboratory: Option<String>,
    outcome: Option<String>,
}

impl Warning {
    pub(crate) fn new(kind: WarningKind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into(), laboratory: None, outcome: None }
    }

    /// The same warning, as one about the laboratory with this label.
    pub(crate) fn of_laboratory(self, label: &str) -> Self {
        Self { laboratory: Some(label.to_owned()), ..self }
    }

    /// The same warning, as one about the outcome with this name, or with `None` about several.
    pub(crate) fn of_outcome<'a>(self, name: impl Into<Option<&'a str>>) -> Self {
        Self { outcome: name.into().map(str::to_owned), ..self }
    }

    /// The same warning, with what it is about in front.
    pub(crate) fn at(&self, place: impl fmt::Display) -> Self {
        Self { message: format!("{place}: {}", self.message), ..self.clone() }
    }

    /// The same warning in other words.
    pub(crate) fn reworded(&self, reword: impl Fn(&str) -> String) -> Self {
        Self { message: reword(&self.message), ..self.clone() }
    }

    /// What the warning is about.
    pub fn kind(&self) -> WarningKind {
        self.kind
    }

    /// The label of the laboratory that it is about, if it is about one.
    pub fn laboratory(&self) -> Option<&str> {
        self.laboratory.as_deref()
    }

    /// The name of the outcome that it is about, if it is about one.
    pub fn outcome(&self) -> Option<&str> {
        self.outcome.as_deref()
    }

    /// The warning in words.
    pub fn message(&self) -> &str {
        &self.message
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

/// Rewords a message, but for the user's own text in quotes. `replace` sees it from the start of each word on, and may give
/// other words and the rest that follows them.
pub(crate) fn outside_quotes<'a>(
    message: &'a str,
    replace: impl Fn(&'a str) -> Option<(String, &'a str)>,
) -> String {
    let (mut reworded, mut rest) = (String::new(), message);
    while let Some(first) = rest.chars().next() {
        let begins_word = reworded.is_empty() || reworded.ends_with([' ', '(']);
        let (kept, after) = rest.split_at(quoted_len(rest).unwrap_or(first.len_utf8()));
        let replaced = begins_word.then(|| replace(rest)).flatten();
        reworded += replaced.as_ref().map_or(kept, |(words, _)| words);
        rest = replaced.map_or(after, |(_, rest)| rest);
    }
    reworded
}

/// The length of the quoted text that begins `text`, with its quotes.
pub(crate) fn quoted_len(text: &str) -> Option<usize> {
    let mut is_escaped = false;
    let end = text.strip_prefix('"')?.bytes().position(|byte| {
        let is_end = byte == b'"' && !is_escaped;
        is_escaped = byte == b'\\' && !is_escaped;
        is_end
    });
    end.map(|end| end + 2)
}
