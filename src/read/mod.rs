//! Reads the files that people have into specs, and says how they were understood.
//!
//! Bytes become one `grid`, that a `table`, whose `columns` get their roles from their `headings`; its rows become
//! `studies`. The `account` sees to it that every cell is used, is harmless by a named rule, or is refused.

mod account;
mod columns;
mod given;
mod grid;
mod headings;
mod notation;
mod options;
pub mod packed;
mod reading;
mod recorded;
mod refusal;
mod second;
mod studies;
mod table;

use std::ops::Range;

use self::columns::assign;
use self::columns::layout::Layout;
use self::columns::survey::Survey;
pub use self::given::{term, with_all_digits, with_uncertainty};
use self::grid::cells::Grid;
pub use self::grid::text::label;
pub use self::notation::date::{DateOrder, show as show_date};
pub use self::notation::marks::{Decimal, Separator};
pub use self::notation::position::positions;
pub use self::options::{File, Files, Options, Repeats};
use self::packed::Names;
pub use self::reading::{Column, Covariate, Reading, Scale};
use self::studies::between::Between;
use self::studies::cells::Cells;
use self::studies::covariates::Covariates;
use self::studies::record::Records;
use self::studies::spec::Studies;
use self::studies::{entries, replicates, rows};
use self::table::{file, header, named};
use crate::error::{Error, ErrorKind, Result};
use crate::model::Spec;
use crate::numeric::memory;

/// The problems in a table: one, or one for each group, for each outcome, or for each of both. They count from 0.
pub struct Problems {
    studies: Studies,
    /// The series of each.
    parts: Vec<Range<usize>>,
    is_joint: bool,
    source: String,
    names: Names,
}

impl Problems {
    /// Reads the files. `reading` says how they were understood, as far as that went. Unless `is_joint`, each outcome is
    /// a problem of its own, and needs no correlations with the others.
    ///
    /// A refusal's kind is `InvalidArgument` if, and only if, the options are wrong whatever the table.
    pub fn read(files: Files, options: &Options, is_joint: bool, reading: &mut Reading) -> Result<Self> {
        options.check()?;
        let names = Names::of(files.results.bytes);
        let options = names.with_row_names(options.normalised());
        reading.names = names.clone();
        let results = file::of_results(files.results.bytes, &options, reading)
            .and_then(|grid| read_results(grid, &options, is_joint, reading));
        reading.lines.sort_by_key(|line| line.number);
        let source = source(reading);
        let (mut records, covariates) = results.map_err(blame(&source, &names))?;
        if let Some(File { name, bytes }) = files.correlations.filter(|_| is_joint) {
            reading.names = Names::of(bytes);
            let grid = file::of_second(bytes, &options, reading);
            let read =
                |grid: Grid| second::correlations::read(&grid, grid.rows()?, &mut records, &options, reading);
            grid.and_then(read).map_err(|error| blame(name, &reading.names)(error).elsewhere())?;
        }
        let mut between = Between::default();
        if let Some(File { name, bytes }) = files.between {
            reading.names = Names::of(bytes);
            let grid = file::of_second(bytes, &options, reading);
            let read = grid.and_then(|grid| second::between::read(&grid, &records, &options, reading));
            between = Between {
                name: name.to_owned(),
                ..read.map_err(|error| blame(name, &reading.names)(error).elsewhere())?
            };
        }
        if let Some(File { name, bytes }) = files.terms {
            reading.names = Names::of(bytes);
            let grid = file::of_second(bytes, &options, reading);
            let read = grid.and_then(|grid| second::terms::read(&grid, &mut records, &options, reading));
            read.map_err(|error| blame(name, &reading.names)(error).elsewhere())?;
        }
        if options.pool_repeatability {
            replicates::pool(&mut records.series).map_err(blame(&source, &names))?;
        }
        let mut parts: Vec<Range<usize>> = Vec::new();
        for part in records.series.chunk_by(|a, b| is_joint && a.group == b.group) {
            let start = parts.last().map_or(0, |last| last.end);
            parts.push(start..start + part.len());
        }
        let problems = Self {
            studies: Studies { records, covariates, between, options },
            parts,
            is_joint,
            source,
            names,
        };
        problems.check(reading).map_err(blame(&problems.source, &problems.names)).map(|()| problems)
    }

    /// Refuses the table if every problem is refused, and says what was assumed.
    fn check(&self, reading: &mut Reading) -> Result<()> {
        let (records, options) = (&self.studies.records, &self.studies.options);
        entries::check_count(self.count())?;
        let refusal = |part: &Range<usize>| {
            records.series[part.clone()]
                .iter()
                .filter_map(|s| s.refusal.as_ref())
                .min_by_key(|error| error.cell)
        };
        if let Some(&[first, ..]) = self.parts.iter().map(refusal).collect::<Option<Vec<_>>>().as_deref() {
            return Err(first.clone());
        }
        let may_assume = self.is_joint && (options.correlation.is_some() || options.has_replicates());
        let assumed = if may_assume { self.studies.count_assumed()? } else { 0 };
        reading.note(match options.correlation {
            _ if !self.is_joint && records.outcomes.len() > 1 => "each outcome was read alone, so no correlation between outcomes was used.".to_owned(),
            Some(_) if assumed == 0 => "--correlation was not needed.".to_owned(),
            Some(r) => format!("the correlation {r} was assumed for {assumed} unreported."),
            None if assumed > 0 => {
                "the outcomes were taken as uncorrelated; --paired says that equal replicates were measured together.".to_owned()
            }
            None => return Ok(()),
        });
        Ok(())
    }

    /// At least 1.
    pub fn count(&self) -> usize {
        self.parts.len()
    }

    /// The value of the column of `--by` in a problem.
    pub fn group(&self, problem: usize) -> Option<&str> {
        let records = &self.studies.records;
        records.groups.get(records.series[self.parts[problem].start].group).map(String::as_str)
    }

    /// The names of all outcomes of the table.
    pub fn all_outcomes(&self) -> &[String] {
        &self.studies.records.outcomes
    }

    /// For each outcome of a problem, its place among all, its name and its unit.
    pub fn outcomes(&self, problem: usize) -> impl ExactSizeIterator<Item = (usize, &str, &str)> {
        let series = self.studies.records.series[self.parts[problem].clone()].iter();
        series.map(|series| (series.outcome, series.name.as_str(), series.unit.as_str()))
    }

    /// The studies of a problem, and where the covariates of its spec came from.
    pub fn spec(&self, problem: usize) -> Result<(Spec, Vec<Covariate>)> {
        let series = &self.studies.records.series[self.parts[problem].clone()];
        self.studies.spec(series, self.is_joint).map_err(blame(&self.source, &self.names))
    }
}

fn read_results(
    mut grid: Grid,
    options: &Options,
    is_joint: bool,
    reading: &mut Reading,
) -> Result<(Records, Covariates)> {
    reading.separator = grid.separator;
    if options.read_only {
        for cell in grid.rows()?.into_iter().flat_map(|row| row.cells()).filter(|cell| !cell.text.is_empty())
        {
            memory::reserve(&mut reading.cells, 1)?;
            memory::probe(cell.text.len() + (1 << 12))?;
            reading.cells.push((cell.place.line, cell.place.column.unwrap_or(0) + 1, cell.text.to_owned()));
        }
    }
    if let Some(turned) = header::transposed(&grid)? {
        reading.note("the laboratories stand in columns, so each line was read as a column.".to_owned());
        grid = turned;
    }
    let (mut table, second_table) = header::find(&grid, reading)?;
    named::apply(&mut table, options, reading)?;
    reading.columns = table.columns().map(|column| table.column(column)).collect();

    let named = Layout {
        covariates: options
            .covariates
            .iter()
            .map(|name| named::find(&table, name, "--covariate"))
            .collect::<Result<_>>()?,
        group: options.by.as_ref().map(|name| named::find(&table, name, "--by")).transpose()?,
        ..Layout::default()
    };
    if let Some(column) =
        named.covariates.iter().chain(&named.group).find(|&&column| column >= table.headings.len())
    {
        refusal::refuse!("--columns ends before column {}. Give a heading for each column.", column + 1);
    }
    let survey = Survey::new(&table, named.covariates.iter().copied().chain(named.group));
    let mut layout = assign::layout(&survey, options, &named)?;
    account::columns::check_values(&survey, &layout)?;
    let body = account::lines::sort(&table, &layout.results(), options, reading)?;
    let mut numbers = layout.numbers();
    numbers.extend(layout.covariates.iter().filter(|&&column| survey.profiles[column].is_numeric));
    let mut cells = Cells::new(&table, &body, &numbers, options, reading)?;
    let found = account::columns::settle(&mut cells, &survey, &mut layout)
        .and_then(|()| read_rows(&mut cells, &survey, &layout, is_joint));
    if found.is_err() {
        cells.mark_unread(&layout);
    }
    (reading.decimal, reading.columns) = (cells.decimal, cells.finish());
    let (mut records, covariates) = found?;
    if is_joint && !second_table.is_empty() {
        second::correlations::read(&grid, second_table, &mut records, options, reading)?;
    } else {
        second_table
            .iter()
            .try_for_each(|row| reading.skip(row, "correlations, which separate outcomes do not need"))?;
    }
    Ok((records, covariates))
}

fn read_rows(
    cells: &mut Cells,
    survey: &Survey,
    layout: &Layout,
    is_joint: bool,
) -> Result<(Records, Covariates)> {
    let covariates = Covariates::new(cells, &layout.covariates)?;
    let (entries, mut records) = entries::read(cells, layout, &covariates)?;
    account::rows::check(cells, survey, layout, &entries)?;
    if is_joint && records.outcomes.len() > 1 {
        account::columns::check_pairs(survey, layout)?;
        records.unused_correlations =
            account::columns::unused_correlations(survey, layout, records.outcomes.len());
    }
    rows::Reader { cells, layout, covariates: &covariates, is_joint, records: &mut records }
        .read(&entries)?;
    if records.series.iter().any(|series| series.refusal.is_none()) {
        cells.check_statements(&layout.outcomes)?;
        account::values::check(cells, survey, layout, &entries, &records)?;
    }
    let units = &cells.options.outcome_units;
    // A group need not have every outcome.
    records.series.retain(|s| {
        layout.group.is_none()
            || s.refusal.is_some()
            || s.reports.iter().any(|r| !r.measurement.x.value.is_nan())
    });
    for series in &mut records.series {
        series.unit = units.get(series.outcome).or(units.first()).unwrap_or(&series.unit).trim().to_owned();
        series.refusal = series.refusal.take().or_else(|| account::values::check_angles(series).err());
    }
    Ok((records, covariates))
}

/// What messages call the table of results.
fn source(reading: &Reading) -> String {
    let sheet = reading.sheet.as_ref().map(|sheet| format!("sheet {sheet:?}"));
    let parts: Vec<String> =
        [reading.file.clone()].into_iter().chain(sheet).filter(|part| !part.is_empty()).collect();
    parts.join(", ")
}

/// Names a file in a refusal. What `Spec` takes for a wrong argument came from that file.
fn blame(name: &str, names: &Names) -> impl Fn(Error) -> Error {
    move |error| {
        let error = match error.kind() {
            ErrorKind::InvalidArgument => refusal::invalid(error.to_string()),
            _ => error,
        };
        let error = error.reworded(|text| names.in_place_of_lines(text));
        if name.is_empty() { error } else { error.at(name) }
    }
}
