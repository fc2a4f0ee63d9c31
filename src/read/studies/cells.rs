//! The cells of one table as numbers and answers, with a record of what each column was read as.

use std::collections::BTreeSet;

use super::record::Link;
use crate::error::{Error, Result};
use crate::progress;
use crate::read::columns::layout::Layout;
use crate::read::grid::cells::{Cell, Row};
use crate::read::headings::heading::Heading;
use crate::read::headings::remarks::{bears_mark, names_a_summary, speaks_of_exclusion};
use crate::read::headings::statement::Statement;
use crate::read::headings::words::{Kind, Role};
use crate::read::notation::marks::{Decimal, Separator};
use crate::read::notation::number::{self, Quantity, answer, parse};
use crate::read::options::Options;
use crate::read::reading::{Column, Reading, abridge};
use crate::read::refusal::{Place, quoted, refuse};
use crate::read::table::sheet::Table;

/// The lines under the header, sorted.
pub struct Body<'a> {
    /// Those that hold results.
    pub rows: Vec<Row<'a>>,
    /// All others, and the titles.
    pub captions: Vec<Row<'a>>,
    /// Where the rows are interrupted: how many come before, and the first line after.
    pub breaks: Vec<(usize, Row<'a>)>,
}

/// What became of a flag that fills gaps. If it filled none, it is a second statement.
#[derive(Default)]
pub struct Filler {
    pub is_used: bool,
    pub conflict: Option<Error>,
}

pub struct Cells<'a> {
    pub table: &'a Table<'a>,
    pub body: &'a Body<'a>,
    pub options: &'a Options,
    pub reading: &'a mut Reading,
    pub decimal: Decimal,
    /// What the titles and footnotes say about the uncertainties, and the first that says anything.
    pub caption: (Statement, Place),
    /// Whether any heading is that of an expanded uncertainty or of limits, so that a caption may be about that.
    pub has_expanded: bool,
    /// `--coverage-factor` and `--limits-level`
    pub fillers: [Filler; 2],
    /// For each column that is not used, the rule by which it is harmless.
    pub reasons: Vec<Option<&'static str>>,
    meanings: Vec<Option<&'static str>>,
    /// What was done to which columns.
    notes: Vec<(String, BTreeSet<usize>)>,
}

impl<'a> Cells<'a> {
    /// `numbers` are the columns that decide the decimal mark.
    pub fn new(
        table: &'a Table,
        body: &'a Body,
        numbers: &[usize],
        options: &'a Options,
        reading: &'a mut Reading,
    ) -> Result<Self> {
        let cells = body.rows.iter().flat_map(|row| numbers.iter().map(|&column| row.cell(column)));
        let cells = cells.take_while(|_| progress::work(1_000).is_ok());
        let decimal = options.decimal.map_or_else(|| decide_decimal(cells, table.separator), Ok)?;
        let mut caption = (Statement::default(), Place::line(0));
        for row in &body.captions {
            progress::work(10_000)?;
            let text = row.joined();
            let mut said = Statement::new(&text, table.separator != Some(Separator::Comma));
            // A footnote to some rows says nothing of the others.
            let is_marked = |row: &Row| bears_mark(row, &text);
            if said.speaks() && row.line > body.rows[0].line {
                progress::work(100 * body.rows.len())?;
                if body.rows.iter().any(is_marked) && !body.rows.iter().all(is_marked) {
                    continue;
                }
            }
            // A forest plot's "Total (95% CI)" says nothing of the studies' standard errors.
            let is_standard =
                |heading: &Heading| heading.sense.role == Some(Role::Uncertainty(Kind::Standard));
            if row.line > body.rows[0].line
                && row
                    .start()
                    .split_once('(')
                    .is_some_and(|(label, rest)| rest.ends_with("CI)") && names_a_summary(label))
                && table.headings.iter().any(is_standard)
            {
                continue;
            }
            // The 2σ at which outliers were rejected is not that of the uncertainties.
            if speaks_of_exclusion(&text) && !text.contains('=') && !said.factors.is_empty() {
                said.is_expanded |= said.factors.drain(..).any(|k| k != 1.0);
            }
            if !caption.0.speaks() && (said.speaks() || said.is_relative) {
                caption.1 = row.place();
            }
            caption.0.add(said);
        }
        let says_expanded = |column: usize| table.own_heading(column).speaks_of_limits();
        let (reasons, has_expanded) = (vec![None; table.headings.len()], table.columns().any(says_expanded));
        let (meanings, fillers, notes) = (reasons.clone(), Default::default(), Vec::new());
        progress::check().map(|()| Self {
            table,
            body,
            options,
            reading,
            decimal,
            caption,
            has_expanded,
            fillers,
            reasons,
            meanings,
            notes,
        })
    }

    /// Records what a column was read as.
    pub fn mark(&mut self, column: usize, meaning: &'static str) {
        self.meanings[column] = Some(meaning);
    }

    /// After a refusal, gives the columns that were not reached the roles that they were to have.
    pub fn mark_unread(&mut self, layout: &Layout) {
        let mut mark =
            |column: usize, meaning| self.meanings[column] = self.meanings[column].or(Some(meaning));
        layout.label.inspect(|&column| mark(column, "label"));
        layout.pairs.iter().for_each(|pair| {
            mark(pair.column, if pair.is_covariance { "covariance" } else { "correlation" })
        });
        for outcome in &layout.outcomes {
            mark(outcome.value, "value");
            outcome.uncertainties().for_each(|source| mark(source.column, "uncertainty"));
            outcome.factor.inspect(|&column| mark(column, "coverage factor"));
            outcome.dof.iter().for_each(|&column| mark(column, "degrees of freedom"));
        }
    }

    /// Records what was done to a column; `predicate` completes a sentence about it.
    pub fn note(&mut self, column: usize, predicate: &str) {
        match self.notes.iter_mut().find(|(known, _)| known == predicate) {
            Some((_, columns)) => drop(columns.insert(column)),
            None => self.notes.push((predicate.to_owned(), [column].into())),
        }
    }

    /// Writes the notes, and returns every column that has a heading or any content.
    pub fn finish(&mut self) -> Vec<Column> {
        let heading = |column: usize| match self.options.columns.is_empty()
            || self.meanings[column] == Some("covariate")
        {
            true => &self.table.own_heading(column).text,
            false => &self.table.headings[column].text,
        };
        for (predicate, columns) in &self.notes {
            let names: Vec<String> = columns.iter().map(|&column| quoted(heading(column))).collect();
            let subject = if names.len() == 1 { "column" } else { "each of the columns" };
            self.reading.note(format!("{subject} {} {predicate}.", abridge(&names)));
        }
        let has_content = |column| self.body.rows.iter().any(|row| !row.cell(column).text.is_empty());
        let describe = |column: usize| {
            let meaning = self.meanings[column];
            let reason = meaning.is_none().then(|| self.reasons[column].unwrap_or("not read"));
            Column { heading: heading(column).clone(), meaning, reason, ..self.table.column(column) }
        };
        self.table
            .columns()
            .filter(|&column| !heading(column).is_empty() || has_content(column))
            .map(describe)
            .collect()
    }

    /// A cell's number, if it has one.
    pub fn parsed(&self, cell: Cell) -> Option<Quantity> {
        parse(cell.text, if cell.look.is_stored { Decimal::Point } else { self.decimal }).ok()
    }

    /// A number, perhaps with its uncertainty, or `None` if nothing was reported.
    pub fn quantity(&mut self, cell: Cell) -> Result<Option<Quantity>> {
        let (place, text) = (cell.place, || quoted(cell.text));
        if cell.look.is_covered {
            refuse!(place => "the cell holds something that a merged cell covers. Undo the merge, or empty it.");
        }
        match parse(cell.text, if cell.look.is_stored { Decimal::Point } else { self.decimal }) {
            Ok(quantity) => {
                if quantity.footnote {
                    self.reading.warn(format!("{place}: the footnote mark in {} was ignored.", text()));
                }
                Ok(Some(quantity))
            }
            Err(_) if number::is_missing(cell.text) => Ok(None),
            Err(_) if number::parse_any(cell.text).is_some() => {
                refuse!(place => "{} does not have the decimal mark that --decimal names. Correct it.", text())
            }
            Err(fault) => refuse!(place => "{} {fault}", text()),
        }
    }

    /// A number on its own.
    pub fn number(&mut self, cell: Cell) -> Result<Option<f64>> {
        match self.quantity(cell)? {
            Some(found) if found.percent || found.plus_minus || found.has_uncertainty() => {
                refuse!(cell.place => "{} is not a plain number. Give one.", quoted(cell.text))
            }
            found => Ok(found.map(|found| found.number.value)),
        }
    }

    /// A correlation or a covariance.
    pub fn link(&mut self, row: &Row, column: usize, is_covariance: bool) -> Result<Option<Link>> {
        self.mark(column, if is_covariance { "covariance" } else { "correlation" });
        let cell = row.cell(column);
        match self.number(cell)? {
            Some(covariance) if is_covariance => Ok(Some(Link::Covariance(covariance))),
            Some(r) if r.abs() > 1.0 => {
                refuse!(cell.place => "the correlation {} is not between -1 and 1. Correct it.", quoted(cell.text))
            }
            r => Ok(r.map(Link::Correlation)),
        }
    }

    /// Degrees of freedom; infinite if none are stated.
    pub fn dof(&mut self, row: &Row, column: usize) -> Result<f64> {
        self.mark(column, "degrees of freedom");
        let cell = row.cell(column);
        let dof = if number::is_infinite(cell.text) { None } else { self.number(cell)? };
        if dof.is_some_and(|dof| dof < 1.0) {
            refuse!(cell.place => "{} cannot be degrees of freedom, which are at least 1. Correct it.", quoted(cell.text));
        }
        Ok(dof.unwrap_or(f64::INFINITY))
    }

    /// Whether a row is included, given the answer in its column that includes it.
    pub fn is_included(&mut self, row: &Row, (column, includes): (usize, bool)) -> Result<bool> {
        self.mark(column, if includes { "include" } else { "exclude" });
        let cell = row.cell(column);
        match answer(cell.text).or((cell.text.is_empty() && !includes).then_some(false)) {
            Some(answer) => Ok(answer == includes),
            None => {
                refuse!(cell.place => "{} is neither yes nor no. Write 1 or 0, or TRUE or FALSE.", quoted(cell.text))
            }
        }
    }
}

/// The mark with which all of these cells are to be read.
///
/// `0,5` and `1,234.5` can be read in one way only and so settle it. `1,234` cannot, and is taken as a
/// thousand only beside a number whose grouping is certain: it may as well be a slip of the finger.
fn decide_decimal<'a>(
    cells: impl Iterator<Item = Cell<'a>>,
    separator: Option<Separator>,
) -> Result<Decimal> {
    // For each mark, the first cell that needs it, and the first where it could also be grouping.
    let (mut certain, mut doubtful, mut grouped) = ([None; 2], [None; 2], false);
    for cell in cells.filter(|cell| !cell.look.is_stored && cell.text.contains(['.', ',', '．', '，'])) {
        // Once points are certain, one more tells nothing.
        if certain[0].is_some()
            && cell.text.is_ascii()
            && !cell.text.contains(',')
            && cell.text.matches('.').count() == 1
        {
            continue;
        }
        let (mark, list, found) = match (parse(cell.text, Decimal::Point), parse(cell.text, Decimal::Comma)) {
            (Ok(point), Ok(_)) => {
                (if point.marks.0 { Decimal::Point } else { Decimal::Comma }, &mut doubtful, None)
            }
            (Ok(point), Err(_)) => (Decimal::Point, &mut certain, Some(point)),
            (Err(_), Ok(comma)) => (Decimal::Comma, &mut certain, Some(comma)),
            (Err(_), Err(_)) => continue,
        };
        grouped |= found.is_some_and(|found| found.marks.1);
        list[mark as usize].get_or_insert(cell);
    }
    let mark = match certain {
        [Some(point), Some(comma)] => refuse!(comma.place =>
            "{} has a decimal comma, but {} ({}) has a decimal point. Use one mark throughout.",
            quoted(comma.text),
            quoted(point.text),
            point.place
        ),
        [Some(_), None] => Some(Decimal::Point),
        [None, Some(_)] => Some(Decimal::Comma),
        [None, None] => matches!(separator, None | Some(Separator::Comma)).then_some(Decimal::Point),
    };
    let open = match mark {
        Some(mark) => doubtful[mark.other() as usize].filter(|_| !grouped),
        None => doubtful[Decimal::Comma as usize].or(doubtful[Decimal::Point as usize]),
    };
    if let Some(Cell { text, place, .. }) = open {
        refuse!(place =>
            "in {} the mark may be a decimal mark or may group thousands. Name the decimal mark with --decimal point \
             or --decimal comma.",
            quoted(text)
        );
    }
    Ok(mark.unwrap_or(Decimal::Point))
}
