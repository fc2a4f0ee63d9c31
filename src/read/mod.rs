//! Reads the files that people have into specs, and says how they were understood.
//!
//! Bytes become one `grid`, that a `table`, whose `columns` get their roles from their `headings`; its rows become
//! `studies`. The `account` sees to it that every cell is used, is harmless by a named rule, or is refused.

mod account;
pub mod choice;
mod columns;
mod grid;
mod headings;
mod notation;
mod options;
mod reading;
mod refusal;
mod second;
mod studies;
mod table;

use std::ops::Range;

use self::account::Account;
use self::columns::Layout;
pub use self::grid::packed;
pub use self::grid::text::label;
pub use self::notation::date::{DateOrder, show as show_date};
pub use self::notation::given::{term, with_all_digits, with_uncertainty};
pub use self::notation::position::positions;
pub use self::notation::{Decimal, Separator};
pub use self::options::{File, Files, Options, Repeats};
use self::reading::Wording;
pub use self::reading::{ColumnUse, Form, Reading, without_folders};
use self::studies::covariates::Coded;
pub use self::studies::covariates::{Covariate, Scale};
use self::studies::{Cells, Series, Studies, entries, replicates, rows};
use self::table::{Body, file, header, named};
use crate::error::Result;
use crate::model::Spec;

/// The problems in a table: one, or one for each group, for each outcome, or for each of both. They count from 0.
pub struct Problems {
    studies: Studies,
    /// The series of each.
    parts: Vec<Range<usize>>,
    wording: Wording,
}

impl Problems {
    /// Reads the files. `reading` says how they were understood, as far as that went. Unless `is_joint`, each outcome is
    /// a problem of its own, and needs no correlations with the others.
    ///
    /// A refusal's kind is `InvalidArgument` if, and only if, the options are wrong whatever the table.
    pub fn read(files: Files, options: &Options, is_joint: bool, reading: &mut Reading) -> Result<Self> {
        options.check()?;
        let results = read_results(files.results.bytes, options, is_joint, reading);
        let mut studies = results.map_err(|error| reading.wording.blame(error))?;
        let seconds = [files.correlations.filter(|_| is_joint), files.between, files.terms];
        for (file, reader) in seconds.into_iter().zip(second::READERS) {
            let Some(File { name, bytes }) = file else { continue };
            let mut own = Reading::new(name.to_owned());
            let read = file::grid(bytes, options, Some(reading), &mut own).and_then(|grid| {
                let rows = file::rows(&grid)?;
                second::read(reader, &header::find_second(&grid, &rows)?, &own.wording, &mut studies, reading)
            });
            read.map_err(|error| own.wording.blame(error).elsewhere())?;
        }
        Self::new(studies, reading).map_err(|error| reading.wording.blame(error))
    }

    /// Refuses the table if every problem is refused, and says what was assumed.
    fn new(mut studies: Studies, reading: &mut Reading) -> Result<Self> {
        if studies.options.pool_repeatability {
            replicates::pool(&mut studies.series)?;
        }
        let (Studies { options, is_joint, .. }, mut parts) = (&studies, Vec::<Range<usize>>::new());
        for part in studies.series.chunk_by(|a, b| *is_joint && a.group == b.group) {
            let start = parts.last().map_or(0, |last| last.end);
            parts.push(start..start + part.len());
        }
        entries::check_count(parts.len())?;
        let check = |part: &Range<usize>| Series::check(&studies.series[part.clone()]);
        if parts.iter().all(|part| check(part).is_err()) {
            parts.iter().try_for_each(check)?;
        }
        let may_assume = *is_joint && (options.correlation.is_some() || options.has_replicates());
        match (options.correlation, if may_assume { studies.count_assumed()? } else { 0 }) {
            _ if !is_joint && studies.outcomes.len() > 1 => {
                reading.note("each outcome was read alone, so no correlation between outcomes was used.")
            }
            (Some(_), 0) => reading.note("--correlation was not needed."),
            (Some(r), assumed) => reading.note(format!("the correlation {r} was assumed for {assumed} unreported.")),
            (None, 0) => {}
            (None, _) => reading.note(
                "the outcomes were taken as uncorrelated; --paired says that equal replicates were measured together.",
            ),
        }
        Ok(Self { studies, parts, wording: reading.wording.clone() })
    }

    /// At least 1.
    pub fn count(&self) -> usize {
        self.parts.len()
    }

    fn series(&self, problem: usize) -> &[Series] {
        &self.studies.series[self.parts[problem].clone()]
    }

    /// The value of the column of `--by` in a problem.
    pub fn group(&self, problem: usize) -> Option<&str> {
        self.studies.groups.get(self.series(problem)[0].group).map(String::as_str)
    }

    /// The names of all outcomes of the table.
    pub fn all_outcomes(&self) -> &[String] {
        &self.studies.outcomes
    }

    /// For each outcome of a problem, its place among all, its name and its unit.
    pub fn outcomes(&self, problem: usize) -> impl ExactSizeIterator<Item = (usize, &str, &str)> {
        self.series(problem).iter().map(|series| (series.outcome, series.name.as_str(), series.unit.as_str()))
    }

    /// The studies of a problem, and where the covariates of its spec came from.
    pub fn spec(&self, problem: usize) -> Result<(Spec, Vec<Covariate>)> {
        self.studies.spec(self.series(problem)).map_err(|error| self.wording.blame(error))
    }
}

fn read_results(bytes: &[u8], options: &Options, is_joint: bool, reading: &mut Reading) -> Result<Studies> {
    let mut grid = file::grid(bytes, options, None, reading)?;
    if !options.correct.is_empty() {
        let (corrected, notes) = grid::corrections::apply(&grid, &options.correct)?;
        notes.iter().for_each(|note| reading.note(note));
        grid = corrected;
    }
    reading.separator = grid.separator;
    let mut rows = file::rows(&grid)?;
    let shown = rows.iter().filter(|_| options.read_only).flat_map(|row| row.cells());
    for cell in shown.filter(|cell| !cell.text.is_empty()) {
        reading.show("cell", cell.place, cell.text, "")?;
    }
    let turned = header::transposed(&grid, &rows)?;
    if let Some(turned) = &turned {
        reading.note("the laboratories stand in columns, so each line was read as a column.");
        rows = file::rows(turned)?;
    }
    let (mut table, below) = header::find(&grid, &rows, reading)?;
    let named = named::apply(&mut table, options, reading);
    reading.columns = table.columns.iter().map(|column| table.use_of(column)).collect();
    named?;
    let flags = options.covariates.iter().map(|name| (name, "--covariate"));
    let flags = flags.chain(options.by.iter().map(|name| (name, "--by")));
    let reserved = flags.map(|(name, flag)| Ok(named::find(&table, name, flag)?.index));
    let reserved = reserved.collect::<Result<Vec<_>>>()?;
    columns::roles::fit(&mut table, &reserved);

    let mut layout = columns::assign::layout(&table, options, &reserved)?;
    account::columns::check_values(&table, &layout, options)?;
    let (body, mut numbers) = (Body::new(&table, &layout.results(), options, reading)?, layout.numbers());
    numbers.extend(layout.covariates.iter().filter(|column| column.is_numeric));
    let mut cells = Cells::new(&table, &body, &numbers, options, reading)?;
    let studies = read_rows(&mut cells, &mut layout, is_joint).inspect_err(|_| layout.mark_unread());
    cells.finish();

    let mut studies = studies?;
    if is_joint && !below.is_empty() {
        let table = header::find_second(&grid, below)?;
        second::read(second::READERS[0], &table, &Wording::default(), &mut studies, reading)?;
    } else {
        let reason = "correlations, which separate outcomes do not need";
        below.iter().try_for_each(|row| reading.skip(row, reason))?;
    }
    Ok(studies)
}

fn read_rows<'a>(cells: &mut Cells<'a>, layout: &mut Layout<'a>, is_joint: bool) -> Result<Studies> {
    account::columns::settle(cells, layout)?;
    let (options, layout) = (cells.options, &*layout);
    let mut studies = Studies { options: options.clone(), is_joint, ..Studies::default() };
    for (column, name) in layout.covariates.iter().zip(&options.covariates) {
        studies.covariates.push(Coded::new(cells, column, name)?);
    }
    let entries = entries::read(cells, layout, &mut studies)?;
    let account = Account::new(cells, layout, &entries);
    account.check_rows()?;
    account.unheeded()?.into_iter().for_each(|doubt| cells.reading.warn(doubt));
    if is_joint && studies.outcomes.len() > 1 {
        studies.unused_correlations = account::columns::check_pairs(cells.table, layout, &studies)?;
    }
    rows::Reader { cells, layout, all: &mut studies }.read(&entries)?;
    if studies.series.iter().any(|series| series.refusal.is_none()) {
        cells.check_statements(&layout.outcomes)?;
        Account::new(cells, layout, &entries).check_values(&studies.series)?;
    }
    // A group need not have every outcome.
    let has_values = |series: &Series| series.reports.iter().any(|report| report.measurement.is_reported());
    studies.series.retain(|series| layout.group.is_none() || series.refusal.is_some() || has_values(series));
    for series in &mut studies.series {
        let unit = options.outcome_units.get(series.outcome).or(options.outcome_units.first());
        series.unit = unit.unwrap_or(&series.unit).trim().to_owned();
        series.refusal = series.refusal.take().or_else(|| account::values::check_angles(series).err());
    }
    Ok(studies)
}
