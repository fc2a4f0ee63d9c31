//! How a file was understood: the role of each column, and why any column or line was not used.

use std::iter::once;

use super::grid::Row;
use super::notation::{Decimal, Separator};
use super::refusal::{Place, invalid};
use crate::error::{Error, ErrorKind, Result, Warning, WarningKind, outside_quotes};
use crate::numeric::memory;

/// Warnings about single lines stop after this many.
const MAX_WARNINGS: usize = 20;

/// The form of a file.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Form {
    #[default]
    Wide,
    Long,
    Rows,
    Ncb,
    Record,
}

impl Form {
    /// Its name in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Wide => "wide",
            Self::Long => "long",
            Self::Rows => "rows",
            Self::Ncb => "ncb",
            Self::Record => "record",
        }
    }
}

/// What became of a column of the file.
#[derive(Clone, Debug)]
pub struct ColumnUse {
    /// Counted from 1.
    pub number: usize,
    /// The line and the column of its heading in the file.
    pub place: (usize, usize),
    pub heading: String,
    /// What it was read as; `None` if it was not used.
    pub meaning: Option<&'static str>,
    /// The rule by which it is harmless, if it was not used.
    pub reason: Option<&'static str>,
}

impl ColumnUse {
    fn name(&self) -> String {
        match self.heading.trim_matches('_') {
            "" => format!("column {}", self.number),
            _ => self.heading.clone(),
        }
    }
}

/// A line of the file that holds no study.
#[derive(Clone, Debug)]
pub struct Line {
    /// Counted from 1.
    pub number: usize,
    /// Its beginning.
    pub text: String,
    /// The rule by which it is harmless.
    pub reason: &'static str,
}

/// How a file was understood.
#[derive(Clone, Debug, Default)]
pub struct Reading {
    pub file: String,
    pub form: Form,
    pub encoding: &'static str,
    /// `None` for a workbook.
    pub separator: Option<Separator>,
    /// The sheet of a workbook.
    pub sheet: Option<String>,
    pub decimal: Decimal,
    /// The unit of the values, where the file states it outside the table.
    pub(super) unit: String,
    pub header_line: Option<usize>,
    pub columns: Vec<ColumnUse>,
    /// Lines of text, such as titles and footnotes.
    pub lines: Vec<Line>,
    /// With `read-only`, every cell and then the label of every row of results: which of the two, where, text and role.
    pub cells: Vec<(&'static str, Place, String, &'static str)>,
    /// What was done to the numbers.
    pub notes: Vec<String>,
    pub(super) wording: Wording,
    warnings: Vec<Warning>,
}

impl Reading {
    pub fn new(file: String) -> Self {
        Self { wording: Wording { source: file.clone(), names: Vec::new() }, file, ..Self::default() }
    }

    pub(super) fn note(&mut self, note: impl AsRef<str>) {
        let note = self.wording.reword(note.as_ref());
        if !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }

    pub(super) fn skip(&mut self, row: &Row, reason: &'static str) -> Result<()> {
        if self.lines.len().is_multiple_of(1_024) {
            memory::probe(1 << 20)?;
        }
        memory::reserve(&mut self.lines, 1)?;
        self.lines.push(Line { number: row.line, text: row.joined().chars().take(80).collect(), reason });
        Ok(())
    }

    pub(super) fn show(
        &mut self,
        kind: &'static str,
        place: Place,
        text: &str,
        role: &'static str,
    ) -> Result<()> {
        memory::reserve(&mut self.cells, 1)?;
        memory::text(text).map(|text| self.cells.push((kind, place, text, role)))
    }

    /// The numbers of the lines that hold no study.
    pub fn skipped_lines(&self) -> Vec<usize> {
        self.lines.iter().map(|line| line.number).collect()
    }

    /// Warns that the table may not have been read as it was meant.
    pub(super) fn warn(&mut self, message: String) {
        self.add(WarningKind::Ambiguous, &message);
    }

    /// Warns that part of the input was left out.
    pub(super) fn warn_unused(&mut self, message: String) {
        self.add(WarningKind::InputNotUsed, &message);
    }

    fn add(&mut self, kind: WarningKind, message: &str) {
        let warning = match self.warnings.len() {
            ..MAX_WARNINGS => Warning::new(kind, self.wording.reword(message)),
            MAX_WARNINGS => {
                let last = format!("only the first {MAX_WARNINGS} warnings about the input are shown.");
                Warning::new(WarningKind::Ambiguous, last)
            }
            _ => return,
        };
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    /// What the user should check in the file.
    pub fn warnings(&self) -> Vec<Warning> {
        self.warnings.clone()
    }

    /// The columns that were not used: their headings, or their numbers where they have none.
    pub fn unused_columns(&self) -> Vec<String> {
        self.columns.iter().filter(|column| column.meaning.is_none()).map(ColumnUse::name).collect()
    }

    /// All of it in words, as pairs of a topic and a statement.
    pub fn describe(&self) -> Vec<(&'static str, String)> {
        let notes = self.notes.iter().map(|note| ("Note", note.clone()));
        let form = match self.form {
            Form::Wide => "a row for each study",
            Form::Long => "a row for each study and outcome",
            Form::Rows => "rows without a header",
            Form::Ncb => "a Consensus Builder file",
            Form::Record => {
                return once(("Read as", "the studies of a JSON record".to_owned())).chain(notes).collect();
            }
        };
        let (encoding, decimal) = (self.encoding, self.decimal.name());
        let source = match (self.separator, &self.sheet) {
            (Some(separator), _) => format!("{encoding}, {}-separated, decimal {decimal}", separator.name()),
            (_, Some(sheet)) => format!("sheet {sheet:?} of a workbook"),
            _ => "a program's columns".to_owned(),
        };
        let mut groups: Vec<(&str, Vec<String>)> = Vec::new();
        for (meaning, column) in self.columns.iter().filter_map(|column| Some((column.meaning?, column))) {
            match groups.iter_mut().find(|(known, _)| *known == meaning) {
                Some((_, names)) => names.push(column.name()),
                None => groups.push((meaning, vec![column.name()])),
            }
        }
        let groups = Vec::from_iter(groups.iter().map(|(role, names)| format!("{role}: {}", abridge(names))));
        let mut lines = vec![("Read as", format!("{form}; {source}")), ("Columns", groups.join("; "))];
        let unused = [
            ("Not used", self.unused_columns().join(", ")),
            ("Skipped lines", abridge(&self.skipped_lines())),
        ];
        lines.extend(unused.into_iter().filter(|(_, list)| !list.is_empty()));
        lines.extend(notes);
        lines
    }
}

pub(super) fn abridge(items: &[impl std::fmt::Display]) -> String {
    match items {
        [a, b, .., last] if items.len() > 6 => format!("{a}, {b}, ..., {last} ({} in all)", items.len()),
        _ => items.iter().map(ToString::to_string).collect::<Vec<_>>().join(", "),
    }
}

/// How messages speak of a table.
#[derive(Clone, Debug, Default)]
pub struct Wording {
    /// Its file and its sheet. It may be empty.
    pub source: String,
    /// The names of a host's columns, in quotes. A file has none here.
    pub names: Vec<String>,
}

impl Wording {
    /// Names the table in a refusal. What `Spec` takes for a wrong argument came from there.
    pub fn blame(&self, error: Error) -> Error {
        let error =
            if error.kind() == ErrorKind::InvalidArgument { invalid(error.to_string()) } else { error };
        let error = error.reworded(&|text| self.reword(text));
        if self.source.is_empty() { error } else { error.at(&self.source) }
    }

    /// Turns "line 4, column 2" into `the 3rd row, column "u"`, which means the same whether a host counts from 0 or from 1.
    pub fn reword(&self, message: &str) -> String {
        outside_quotes(message, |text| {
            let (word, after) = text.split_once(' ').filter(|_| !self.names.is_empty())?;
            let rest = after.trim_start_matches(|c: char| c.is_ascii_digit());
            let at = after[..after.len() - rest.len()].parse::<usize>().ok()?.checked_sub(1)?;
            let ending = ["st", "nd", "rd"].get((at % 10 + 9) % 10).filter(|_| at % 100 / 10 != 1);
            match (word, self.names.get(at)) {
                ("line", _) if at == 0 => Some(("the headings".to_owned(), rest)),
                ("line", _) => Some((format!("the {at}{} row", ending.unwrap_or(&"th")), rest)),
                ("column", Some(name)) => {
                    Some((format!("column {name}"), rest.strip_prefix(&format!(" ({name})")).unwrap_or(rest)))
                }
                _ => None,
            }
        })
    }
}

/// The name of a file, as a page that is handed on may show it.
pub fn without_folders(path: &str) -> &str {
    path.rsplit(['/', '\\']).next().unwrap_or(path)
}
