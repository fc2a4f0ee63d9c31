//! Reads the files that people have into a `Spec`, and says how they were understood.
//!
//! Bytes become rows of `cells`, those a table whose `columns` each have a meaning, and its rows `studies`.
//! Whatever could be read in two ways is refused.

mod cells;
mod columns;
mod given;
mod options;
mod reading;
mod refusal;
mod studies;
mod tables;

#[cfg(test)]
mod tests;

pub use self::cells::date::{DateOrder, show as show_date};
pub use self::cells::marks::{Decimal, Separator};
use self::cells::number::parse_any;
use self::columns::understand;
pub use self::given::{Term, with_uncertainty};
pub use self::options::{File, Files, Options, Repeats, label};
pub use self::reading::{Column, Covariate, Reading, Scale};
pub use self::refusal::Refusal;
use self::refusal::refuse;
use self::studies::between::Between;
use self::studies::cells::Cells;
use self::studies::covariates::{self, Covariates};
use self::studies::record::Records;
use self::studies::spec::Studies;
use self::studies::{correlations, rows};
use self::tables::Content;
use crate::error::{Error, ErrorKind, Result};
use crate::model::Spec;

/// The studies in the files, and how those were understood.
pub fn read(files: Files, options: &Options) -> std::result::Result<(Spec, Reading), Refusal> {
    with_reading(files, |reading| {
        let studies = read_files(files, options, true, reading)?;
        studies.joint(reading).map_err(blame(&source(reading)))
    })
}

/// The same for a fit of each outcome alone, which needs no correlations between them.
pub fn read_separately(files: Files, options: &Options) -> std::result::Result<(Outcomes, Reading), Refusal> {
    with_reading(files, |reading| {
        Ok(Outcomes { studies: read_files(files, options, false, reading)?, source: source(reading) })
    })
}

/// The outcomes of a table, each as a problem of its own. They count from 0.
pub struct Outcomes {
    studies: Studies,
    source: String,
}

impl Outcomes {
    /// At least 1.
    pub fn count(&self) -> usize {
        self.studies.records.outcomes.len()
    }

    /// It panics if there is no such outcome.
    pub fn name(&self, outcome: usize) -> &str {
        &self.studies.records.outcomes[outcome].name
    }

    /// Empty if it has none. It panics if there is no such outcome.
    pub fn unit(&self, outcome: usize) -> &str {
        &self.studies.records.outcomes[outcome].unit
    }

    /// The studies that report it, each with its own degrees of freedom, inclusion and covariates for this outcome.
    pub fn spec(&self, outcome: usize) -> Result<Spec> {
        self.studies.alone(outcome).map_err(blame(&self.source))
    }
}

fn with_reading<T>(
    files: Files,
    read: impl FnOnce(&mut Reading) -> Result<T>,
) -> std::result::Result<(T, Reading), Refusal> {
    let mut reading = Reading::new(files.results.name.to_owned());
    match read(&mut reading) {
        Ok(found) => Ok((found, reading)),
        Err(error) => Err(Refusal { error, warnings: reading.warnings() }),
    }
}

fn read_files(files: Files, options: &Options, is_joint: bool, reading: &mut Reading) -> Result<Studies> {
    options.check()?;
    let options = options.normalised();
    let results = read_results(files.results.bytes, &options, is_joint, reading);
    let (mut records, covariates) = results.map_err(blame(&source(reading)))?;
    if let Some(file) = files.correlations.filter(|_| is_joint) {
        let added = Content::of_second(file.bytes, &options, reading).and_then(|mut content| {
            let (rows, separator) = content.rows(&options)?;
            correlations::read(rows, separator, &mut records, &options, reading)
        });
        added.map_err(blame(file.name))?;
    }
    let mut studies = Studies { records, covariates, between: Between::default(), options };
    studies.name_outcomes().map_err(blame(&source(reading)))?;
    if let Some(file) = files.between {
        let between = Content::of_second(file.bytes, &studies.options, reading).and_then(|mut content| {
            let (rows, separator) = content.rows(&studies.options)?;
            Between::read(rows, separator, &studies.records, &studies.options, reading)
        });
        studies.between = between.map_err(blame(file.name))?;
        file.name.clone_into(&mut studies.between.name);
    }
    if !is_joint && studies.records.outcomes.len() > 1 {
        reading.note("each outcome was read alone, so no correlation between outcomes was used.".to_owned());
    }
    studies.warn_of_total(reading);
    Ok(studies)
}

fn read_results(
    bytes: &[u8],
    options: &Options,
    is_joint: bool,
    reading: &mut Reading,
) -> Result<(Records, Covariates)> {
    let mut content = Content::of_results(bytes, options, reading)?;
    let (mut sheet, second_table) = content.sheet(options, reading)?;
    reading.separator = sheet.separator;
    let covariates = covariates::find(&sheet, options)?;
    let (layout, hints) = understand::layout(&sheet, &covariates, options, reading).map_err(|error| {
        match reading.header_line {
            Some(line) if options.columns.is_empty() => error.at(format!("line {line}")),
            _ => error,
        }
    })?;
    sheet.drop_text(&layout.results(), reading)?;
    if sheet.rows.is_empty() {
        refuse!("no row holds a result. Add a row for each study.");
    }

    let mut numbers = layout.numbers();
    numbers
        .extend(covariates.iter().filter(|&&column| sheet.mostly(column, |text| parse_any(text).is_some())));
    let mut cells = Cells::new(&sheet, &numbers, options, reading)?;
    let covariates = Covariates::new(&mut cells, &covariates)?;
    let mut records = rows::read(&mut cells, &layout, hints, &covariates, is_joint)?;
    reading.columns = cells.finish_results();
    if is_joint && !second_table.is_empty() {
        correlations::read(second_table, sheet.separator, &mut records, options, reading)?;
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
fn blame(name: &str) -> impl Fn(Error) -> Error {
    move |error| {
        let error = match error.kind() {
            ErrorKind::InvalidArgument => refusal::invalid(error.to_string()),
            _ => error,
        };
        if name.is_empty() { error } else { error.at(name) }
    }
}
