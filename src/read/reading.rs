//! How a file was understood.

use super::options::{Decimal, Separator};
use crate::error::{Warning, WarningKind};

/// Warnings about single lines stop after this many.
const MAX_WARNINGS: usize = 20;

/// The form of a file.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Form {
    Wide,
    Long,
    Rows,
    Ncb,
}

impl Form {
    /// Its name in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Wide => "wide",
            Self::Long => "long",
            Self::Rows => "rows",
            Self::Ncb => "ncb",
        }
    }
}

/// A column of the file.
#[derive(Clone, Debug)]
pub struct Column {
    /// Counted from 1.
    pub number: usize,
    pub heading: String,
    /// What it was read as; `None` if it was not used.
    pub meaning: Option<&'static str>,
}

/// How a file was understood.
#[derive(Clone, Debug)]
pub struct Reading {
    pub file: String,
    pub form: Form,
    pub encoding: &'static str,
    pub separator: Separator,
    pub decimal: Decimal,
    pub header_line: Option<usize>,
    pub columns: Vec<Column>,
    /// Lines of text, such as titles and footnotes.
    pub skipped_lines: Vec<usize>,
    /// What was done to the numbers.
    pub notes: Vec<String>,
    warnings: Vec<String>,
    more_warnings: bool,
}

impl Reading {
    pub(super) fn new(file: String) -> Self {
        Self {
            file,
            form: Form::Wide,
            encoding: "",
            separator: Separator::Comma,
            decimal: Decimal::Point,
            header_line: None,
            columns: Vec::new(),
            skipped_lines: Vec::new(),
            notes: Vec::new(),
            warnings: Vec::new(),
            more_warnings: false,
        }
    }

    pub(super) fn note(&mut self, note: String) {
        self.notes.push(note);
    }

    pub(super) fn skip(&mut self, line: usize) {
        self.skipped_lines.push(line);
    }

    pub(super) fn warn(&mut self, warning: String) {
        if self.warnings.len() == MAX_WARNINGS {
            self.more_warnings = true;
        } else if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    /// What the user should check in the file.
    pub fn warnings(&self) -> Vec<Warning> {
        let more = self
            .more_warnings
            .then(|| format!("only the first {MAX_WARNINGS} warnings about the input are shown."));
        self.warnings
            .iter()
            .cloned()
            .chain(more)
            .map(|text| Warning::new(WarningKind::InputNotUsed, text))
            .collect()
    }

    /// The columns that were not used: their headings, or their numbers where they have none.
    pub fn unused_columns(&self) -> Vec<String> {
        self.columns.iter().filter(|column| column.meaning.is_none()).map(Column::name).collect()
    }

    /// All of it in words, as pairs of a topic and a statement.
    pub fn describe(&self) -> Vec<(&'static str, String)> {
        let form = match self.form {
            Form::Wide => "a row for each study",
            Form::Long => "a row for each study and outcome",
            Form::Rows => "rows without a header",
            Form::Ncb => "a Consensus Builder file",
        };
        let (separator, decimal) = (self.separator.name(), self.decimal.name());
        let mut lines =
            vec![("Read as", format!("{form}; {}, {separator}-separated, decimal {decimal}", self.encoding))];
        let mut groups: Vec<(&str, Vec<String>)> = Vec::new();
        for (meaning, column) in self.columns.iter().filter_map(|column| Some((column.meaning?, column))) {
            match groups.iter_mut().find(|(known, _)| *known == meaning) {
                Some((_, names)) => names.push(column.name()),
                None => groups.push((meaning, vec![column.name()])),
            }
        }
        let groups: Vec<String> =
            groups.iter().map(|(meaning, names)| format!("{meaning}: {}", abridge(names))).collect();
        lines.push(("Columns", groups.join("; ")));
        let unused = self.unused_columns();
        lines.extend((!unused.is_empty()).then(|| ("Not used", unused.join(", "))));
        let skipped: Vec<String> = self.skipped_lines.iter().map(usize::to_string).collect();
        lines.extend((!skipped.is_empty()).then(|| ("Skipped lines", abridge(&skipped))));
        lines.extend(self.notes.iter().map(|note| ("Note", note.clone())));
        lines
    }
}

impl Column {
    fn name(&self) -> String {
        if self.heading.trim_matches('_').is_empty() {
            format!("column {}", self.number)
        } else {
            self.heading.clone()
        }
    }
}

fn abridge(items: &[String]) -> String {
    match items {
        [first, second, .., last] if items.len() > 6 => {
            format!("{first}, {second}, ..., {last} ({} in all)", items.len())
        }
        _ => items.join(", "),
    }
}
