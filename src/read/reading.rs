//! How a file was understood: the role of each column, and why any column or line was not used.

use super::grid::Row;
use super::notation::number::split_digits;
use super::notation::{Decimal, Separator};
use super::refusal::{Place, invalid, spelt};
use crate::error::{Error, ErrorKind, Result, Warning, WarningKind, outside_quotes};
use crate::numeric::memory;

/// Warnings about single lines stop after this many.
const MAX_WARNINGS: usize = 20;

const NO_MEMORY: &str = "there is too little memory to read it. Remove the rows, columns or sheets that are not needed, or allow more.";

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
        ["wide", "long", "rows", "ncb", "record"][self as usize]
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
    /// What the user should check in the file.
    pub warnings: Vec<Warning>,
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
        at: Place,
        text: &str,
        role: &'static str,
    ) -> Result<()> {
        memory::reserve(&mut self.cells, 1)?;
        memory::text(text).map(|text| self.cells.push((kind, at, text, role)))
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
            _ => Warning::new(
                WarningKind::Ambiguous,
                format!("only the first {MAX_WARNINGS} warnings about the input are shown."),
            ),
        };
        self.warnings.extend((!self.warnings.contains(&warning)).then_some(warning));
    }

    /// The columns with a meaning, or without any: their headings, or their numbers where they have none.
    pub fn columns_read_as(&self, meaning: Option<&str>) -> Vec<String> {
        let name = |column: &ColumnUse| match column.heading.trim_matches('_') {
            "" => format!("column {}", column.number),
            _ => column.heading.clone(),
        };
        self.columns.iter().filter(|column| column.meaning == meaning).map(name).collect()
    }

    /// All of it in words, as pairs of a topic and a statement.
    pub fn describe(&self) -> Vec<(&'static str, String)> {
        let (encoding, decimal) = (self.encoding, spelt(self.decimal));
        let source = match (self.separator, &self.sheet) {
            (Some(separator), _) => format!("{encoding}, {}-separated, decimal {decimal}", spelt(separator)),
            (_, Some(sheet)) => format!("sheet {sheet:?} of a workbook"),
            _ => "a program's columns".to_owned(),
        };
        let form = match self.form {
            Form::Wide => format!("a row for each study; {source}"),
            Form::Long => format!("a row for each study and outcome; {source}"),
            Form::Rows => format!("rows without a header; {source}"),
            Form::Ncb => format!("a Consensus Builder file; {source}"),
            Form::Record => "the studies of a JSON record".to_owned(),
        };
        let (mut roles, mut groups) = (Vec::new(), Vec::new());
        for role in self.columns.iter().filter_map(|column| column.meaning) {
            if !roles.contains(&role) {
                roles.push(role);
                groups.push(format!("{role}: {}", abridge(&self.columns_read_as(Some(role)))));
            }
        }
        let (unused, skipped) = (self.columns_read_as(None).join(", "), abridge(&self.skipped_lines()));
        let mut lines = vec![("Read as", form), ("Columns", groups.join("; ")), ("Not used", unused)];
        lines.push(("Skipped lines", skipped));
        lines.retain(|(_, list)| !list.is_empty());
        lines.extend(self.notes.iter().map(|note| ("Note", note.clone())));
        lines
    }
}

pub fn abridge(items: &[impl std::fmt::Display]) -> String {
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
        let error = match error.kind() {
            ErrorKind::InvalidArgument => invalid(self.reword(error.message())),
            ErrorKind::OutOfMemory => error.reworded(&|_| NO_MEMORY.to_owned()),
            _ => error.reworded(&|text| self.reword(text)),
        };
        if self.source.is_empty() { error } else { error.at(&self.source) }
    }

    /// Turns "line 4, column 2" into `the 3rd row, column "u"`, which means the same whether a host counts from 0 or from 1.
    pub fn reword(&self, message: &str) -> String {
        outside_quotes(message, |text| {
            let (word, after) = text.split_once(' ').filter(|_| !self.names.is_empty())?;
            let (number, rest) = split_digits(after);
            let at = number.parse::<usize>().ok()?.checked_sub(1)?;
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
