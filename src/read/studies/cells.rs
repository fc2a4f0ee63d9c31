//! The cells of one table as numbers and answers, with a record of what was done to them.

use std::collections::HashSet;

use super::Link;
use crate::error::{Error, Result};
use crate::progress;
use crate::read::grid::{Cell, Row};
use crate::read::headings::remarks::{bears_mark, names_a_summary, sentences, speaks_of_exclusion};
use crate::read::headings::{Kind, Role, Statement};
use crate::read::notation::{Decimal, Quantity, Separator, is_missing, parse, parse_any};
use crate::read::options::Options;
use crate::read::reading::{ColumnUse, Reading, abridge};
use crate::read::refusal::{Place, quoted, refuse};
use crate::read::table::{Body, Column, Table};

pub struct Cells<'a> {
    pub table: &'a Table<'a>,
    pub body: &'a Body<'a>,
    pub options: &'a Options,
    pub reading: &'a mut Reading,
    /// What the titles and footnotes say about the uncertainties, and the first that says anything.
    pub caption: (Statement, Place),
    /// Whether any heading is that of an expanded uncertainty or of limits, so that a caption may be about that.
    pub has_expanded: bool,
    /// Whether `--coverage-factor` and `--limits-level` filled a gap, and their first conflict with the file.
    pub fillers: [(bool, Option<Error>); 2],
    /// What was done to which columns.
    notes: Vec<(String, HashSet<usize>)>,
}

impl<'a> Cells<'a> {
    /// `numbers` are the columns that decide the decimal mark.
    pub fn new(
        table: &'a Table,
        body: &'a Body,
        numbers: &[&Column],
        options: &'a Options,
        reading: &'a mut Reading,
    ) -> Result<Self> {
        let mut cells = body.rows.iter().flat_map(|row| numbers.iter().map(|column| column.cell(row)));
        reading.decimal = options.decimal.map_or_else(|| decide_decimal(&mut cells, table.separator), Ok)?;
        let has_expanded = table.columns.iter().any(|column| column.own.speaks_of_limits());
        let (caption, fillers) = (read_captions(table, body)?, Default::default());
        Ok(Self { table, body, options, reading, caption, has_expanded, fillers, notes: Vec::new() })
    }

    /// Records what was done to a column; `predicate` completes a sentence about it.
    pub fn note(&mut self, column: &Column, predicate: &str) {
        match self.notes.iter_mut().find(|(known, _)| known == predicate) {
            Some((_, columns)) => drop(columns.insert(column.index)),
            None => self.notes.push((predicate.to_owned(), [column.index].into())),
        }
    }

    /// Gives the reading the notes, and the columns. Only `read-only` lists those without a heading or any content.
    pub fn finish(self) {
        let heading = |column: &'a Column| {
            let is_own = self.options.columns.is_empty() || column.meaning.get() == Some("covariate");
            if is_own { &column.own.text } else { &column.heading.text }
        };
        for (predicate, columns) in &self.notes {
            let names = self.table.columns.iter().filter(|column| columns.contains(&column.index));
            let names = Vec::from_iter(names.map(|column| quoted(heading(column))));
            let subject = if names.len() == 1 { "column" } else { "each of the columns" };
            self.reading.note(format!("{subject} {} {predicate}.", abridge(&names)));
        }
        let has_content =
            |column: &Column| self.body.rows.iter().any(|row| !column.cell(row).text.is_empty());
        let describe = |column: &'a Column| {
            let usual = if column.is_skipped() { "not named by the user" } else { "not read" };
            let reason = column.meaning.get().is_none().then(|| column.reason.get().unwrap_or(usual));
            ColumnUse { heading: heading(column).clone(), reason, ..self.table.use_of(column) }
        };
        let is_shown = |c: &&'a Column| self.options.read_only || !heading(c).is_empty() || has_content(c);
        self.reading.columns = self.table.columns.iter().filter(is_shown).map(describe).collect();
    }

    /// The decimal mark of a cell.
    pub fn decimal(&self, cell: Cell) -> Decimal {
        if cell.look.is_stored { Decimal::Point } else { self.reading.decimal }
    }

    /// The number that a row has in a column, if it has one.
    pub fn parsed(&self, row: &Row, column: &Column) -> Option<Quantity> {
        parse(column.cell(row).text, self.decimal(column.cell(row))).ok()
    }

    /// A number, perhaps with its uncertainty, or `None` if nothing was reported.
    pub fn quantity(&mut self, cell: Cell) -> Result<Option<Quantity>> {
        let place = cell.place;
        match parse(cell.text, self.decimal(cell)) {
            _ if cell.look.is_covered => {
                refuse!(place => "the cell holds something that a merged cell covers. Undo the merge, or empty it.")
            }
            Ok(quantity) if quantity.footnote => {
                self.reading.warn(format!("{place}: the footnote mark in {cell} was ignored."));
                Ok(Some(quantity))
            }
            Ok(quantity) => Ok(Some(quantity)),
            Err(_) if is_missing(cell.text) => Ok(None),
            Err(_) if parse_any(cell.text).is_some() => {
                refuse!(place => "{cell} does not have the decimal mark that --decimal names. Correct it.")
            }
            Err(fault) => refuse!(place => "{cell} {fault}"),
        }
    }

    /// A number on its own.
    pub fn number(&mut self, cell: Cell) -> Result<Option<f64>> {
        let found = self.quantity(cell)?;
        if found.as_ref().is_some_and(|found| found.percent || found.plus_minus || found.has_uncertainty()) {
            refuse!(cell.place => "{cell} is not a plain number. Give one.");
        }
        Ok(found.map(|found| found.number.value))
    }

    /// A cell of values, if it reports one.
    pub fn value(&mut self, cell: Cell) -> Result<Option<Quantity>> {
        let value = self.quantity(cell)?;
        if value.as_ref().is_some_and(|x| x.percent || (x.plus_minus && x.components.is_empty())) {
            refuse!(cell.place => "{cell} is not a plain value. Put a unit in the heading, and a ± between numbers.");
        } else if cell.look.is_merged {
            refuse!(cell.place => "the value is merged with the one above, so it would count twice. Undo the merge.");
        }
        Ok(value)
    }

    /// A correlation or a covariance.
    pub fn link(&mut self, row: &Row, column: &Column, is_covariance: bool) -> Result<Option<Link>> {
        let cell = column.read(row, if is_covariance { "covariance" } else { "correlation" });
        match self.number(cell)? {
            Some(r) if !is_covariance && r.abs() > 1.0 => {
                refuse!(cell.place => "the correlation {cell} is not between -1 and 1. Correct it.")
            }
            found => Ok(found.map(|value| Link { value, is_covariance })),
        }
    }
}

fn read_captions(table: &Table, body: &Body) -> Result<(Statement, Place)> {
    let (mut all, mut first) = (Statement::default(), Place::default());
    let has_standard = table.columns.iter().any(|column| column.is(Role::Uncertainty(Kind::Standard)));
    for row in &body.captions {
        let (text, is_below) = (row.joined(), row.line > body.rows[0].line);
        let mut said = Statement::new(&text, table.separator != Some(Separator::Comma));
        // In a meta-analysis k counts the studies.
        said.factors.retain(|&k| !(has_standard && k > 3.0 && k == body.rows.len() as f64));
        let searched = if said.speaks() && is_below { &body.rows[..] } else { &[] };
        progress::work(10_000 + 100 * searched.len())?;
        // A footnote to some rows says nothing of the others.
        let marked = searched.iter().filter(|row| bears_mark(row, &text)).count();
        let is_footnote = (1..body.rows.len()).contains(&marked);
        // A forest plot's "Total (95% CI)" says nothing of the studies' standard errors.
        let is_total = |(label, rest): (&str, &str)| rest.ends_with("CI)") && names_a_summary(label);
        if is_footnote || is_below && has_standard && row.start().split_once('(').is_some_and(is_total) {
            continue;
        }
        // The 2σ at which outliers were rejected, or that of a weighted mean, need not be that of the uncertainties.
        let is_of_rows =
            |own: &str| !own.to_lowercase().contains("weighted") && Statement::new(own, false).speaks();
        if speaks_of_exclusion(&text) && !text.contains('=')
            || is_below && said.speaks() && !sentences(&text).any(is_of_rows)
        {
            said.is_expanded |= said.factors.drain(..).any(|k| k != 1.0);
        }
        if !all.speaks() && (said.speaks() || said.is_relative) {
            first = row.place();
        }
        all.add(said);
    }
    Ok((all, first))
}

/// The mark with which all of these cells are to be read.
///
/// `0,5` and `1,234.5` can be read in one way only and so settle it. `1,234` cannot, and is taken as a
/// thousand only beside a number whose grouping is certain: it may as well be a slip of the finger.
fn decide_decimal(cells: &mut dyn Iterator<Item = Cell>, separator: Option<Separator>) -> Result<Decimal> {
    // For each mark, the first cell that needs it, and the first where it could also be grouping.
    let (mut certain, mut doubtful, mut grouped) = ([None; 2], [None; 2], false);
    for cell in cells.filter(|cell| !cell.look.is_stored && cell.text.contains(['.', ',', '．', '，'])) {
        progress::work(1_000)?;
        // Once points are certain, one more tells nothing.
        if certain[0].is_some() && cell.text.is_ascii() && cell.text.matches(['.', ',']).eq(["."]) {
            continue;
        }
        match Decimal::ALL.map(|mark| parse(cell.text, mark).ok()) {
            [Some(point), Some(_)] => drop(doubtful[usize::from(!point.marks.0)].get_or_insert(cell)),
            [None, None] => {}
            [point, comma] => {
                certain[usize::from(point.is_none())].get_or_insert(cell);
                grouped |= point.or(comma).is_some_and(|found| found.marks.1);
            }
        }
    }
    let may_have_commas = !matches!(separator, None | Some(Separator::Comma));
    let (mark, open) = match certain {
        [Some(point), Some(comma)] => refuse!(comma.place =>
            "{comma} has a decimal comma, but {point} ({}) has a decimal point. Use one mark throughout.", point.place
        ),
        [None, Some(_)] => (Decimal::Comma, doubtful[0]),
        [None, None] if may_have_commas => (Decimal::Point, doubtful[1].or(doubtful[0])),
        _ => (Decimal::Point, doubtful[1]),
    };
    if let Some(cell) = open.filter(|_| !grouped) {
        refuse!(cell.place =>
            "in {cell} the mark may be a decimal mark or may group thousands. Name the decimal mark with --decimal \
             point or --decimal comma."
        );
    }
    Ok(mark)
}
