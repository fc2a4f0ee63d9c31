//! How a file was understood: the role of each column, and why any column or line was not used.

use super::grid::cells::Row;
use super::notation::date;
use super::notation::marks::{Decimal, Separator};
use super::packed::Names;
use crate::error::{Result, Warning, WarningKind};
use crate::numeric::memory;

/// Warnings about single lines stop after this many.
const MAX_WARNINGS: usize = 20;

/// The form of a file.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Form {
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

/// A column of the file.
#[derive(Clone, Debug)]
pub struct Column {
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

/// What the numbers of a covariate stand for.
#[derive(Clone, Debug, PartialEq)]
pub enum Scale {
    Number,
    /// 1970 plus the days since its first one, in years of 365.25 days.
    Date,
    /// 1 for a study at `level`, and 0 for any other. The column's level `base` has no indicator.
    Level {
        level: String,
        base: String,
    },
}

/// Where a covariate of the spec came from.
#[derive(Clone, Debug, PartialEq)]
pub struct Covariate {
    /// As `--covariate` named it.
    pub column: String,
    pub scale: Scale,
}

impl Covariate {
    /// Its name in the spec.
    pub fn name(&self) -> String {
        match &self.scale {
            Scale::Level { level, .. } => format!("{}={level}", self.column),
            Scale::Number | Scale::Date => self.column.clone(),
        }
    }

    /// A value as the table would hold it.
    pub fn show(&self, value: f64) -> String {
        match &self.scale {
            Scale::Date => date::show(value),
            Scale::Level { level, .. } if value == 1.0 => level.clone(),
            Scale::Level { base, .. } if value == 0.0 => base.clone(),
            Scale::Level { .. } | Scale::Number => value.to_string(),
        }
    }
}

/// How a file was understood.
#[derive(Clone, Debug)]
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
    pub columns: Vec<Column>,
    /// Lines of text, such as titles and footnotes.
    pub lines: Vec<Line>,
    /// The line, the column and the text of every cell, if they were asked for.
    pub cells: Vec<(u32, u32, String)>,
    /// What was done to the numbers.
    pub notes: Vec<String>,
    /// Those of the table that is being read.
    pub(super) names: Names,
    warnings: Vec<Warning>,
    more_warnings: bool,
}

impl Reading {
    pub fn new(file: String) -> Self {
        Self {
            file,
            form: Form::Wide,
            encoding: "",
            separator: None,
            sheet: None,
            decimal: Decimal::Point,
            unit: String::new(),
            header_line: None,
            columns: Vec::new(),
            lines: Vec::new(),
            cells: Vec::new(),
            notes: Vec::new(),
            names: Names::default(),
            warnings: Vec::new(),
            more_warnings: false,
        }
    }

    pub(super) fn note(&mut self, note: String) {
        let note = self.names.in_place_of_lines(&note);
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

    /// The numbers of the lines that hold no study.
    pub fn skipped_lines(&self) -> Vec<usize> {
        self.lines.iter().map(|line| line.number).collect()
    }

    /// Warns that the table may not have been read as it was meant.
    pub(super) fn warn(&mut self, message: String) {
        self.add(Warning::new(WarningKind::Ambiguous, message));
    }

    /// Warns that part of the input was left out.
    pub(super) fn warn_unused(&mut self, message: String) {
        self.add(Warning::new(WarningKind::InputNotUsed, message));
    }

    fn add(&mut self, warning: Warning) {
        if self.warnings.len() == MAX_WARNINGS {
            self.more_warnings = true;
        } else if let warning = warning.reworded(|text| self.names.in_place_of_lines(text))
            && !self.warnings.contains(&warning)
        {
            self.warnings.push(warning);
        }
    }

    /// What the user should check in the file.
    pub fn warnings(&self) -> Vec<Warning> {
        let more = format!("only the first {MAX_WARNINGS} warnings about the input are shown.");
        let more = self.more_warnings.then(|| Warning::new(WarningKind::Ambiguous, more));
        self.warnings.iter().cloned().chain(more).collect()
    }

    /// The columns that were not used: their headings, or their numbers where they have none.
    pub fn unused_columns(&self) -> Vec<String> {
        self.columns.iter().filter(|column| column.meaning.is_none()).map(Column::name).collect()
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
                return [("Read as", "the studies of a JSON record".to_owned())]
                    .into_iter()
                    .chain(notes)
                    .collect();
            }
        };
        let source = match self.separator {
            Some(separator) => {
                format!("{}, {}-separated, decimal {}", self.encoding, separator.name(), self.decimal.name())
            }
            None => self
                .sheet
                .as_ref()
                .map_or("a program's columns".to_owned(), |sheet| format!("sheet {sheet:?} of a workbook")),
        };
        let mut lines = vec![("Read as", format!("{form}; {source}"))];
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
        lines.extend((!self.lines.is_empty()).then(|| ("Skipped lines", abridge(&self.skipped_lines()))));
        lines.extend(notes);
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

pub(super) fn abridge(items: &[impl std::fmt::Display]) -> String {
    match items {
        [first, second, .., last] if items.len() > 6 => {
            format!("{first}, {second}, ..., {last} ({} in all)", items.len())
        }
        _ => items.iter().map(ToString::to_string).collect::<Vec<_>>().join(", "),
    }
}
