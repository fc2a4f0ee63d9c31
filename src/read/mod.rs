//! Reads the files that people have into a `Spec`, and says how they were understood.
//!
//! Bytes become `text`, a `grid` of cells and a `sheet` with headings (`ncb` and `rows` supply those for the
//! Consensus Builder's files). The `layout` says what each column holds; `wide` or `long` then reads a
//! `record` for each study. Whatever could be read in two ways is refused.

mod cells;
mod correlations;
mod decimal;
mod grid;
mod heading;
mod layout;
mod long;
mod ncb;
mod number;
mod options;
mod outcomes;
mod reading;
mod record;
mod refusal;
mod rows;
mod sheet;
mod text;
mod uncertainty;
mod wide;

#[cfg(test)]
mod tests;

pub use self::options::{Decimal, File, Files, Options, Separator, label};
pub use self::reading::{Column, Form, Reading};
pub use self::refusal::Refusal;
use self::{cells::Cells, layout::Layout, record::Records, refusal::refuse, sheet::Sheet};
use crate::error::{Error, ErrorKind, Result};
use crate::model::Spec;

/// The studies in the files, and how those were understood.
pub fn read(files: Files, options: &Options) -> std::result::Result<(Spec, Reading), Refusal> {
    let mut reading = Reading::new(files.results.name.to_owned());
    match options.check().and_then(|()| read_files(files, &options.normalised(), &mut reading)) {
        Ok(spec) => Ok((spec, reading)),
        Err(error) => Err(Refusal { error, warnings: reading.warnings() }),
    }
}

fn read_files(files: Files, options: &Options, reading: &mut Reading) -> Result<Spec> {
    let mut records = parse(files.results.bytes, options, reading).map_err(blame(files.results))?;
    if let Some(table) = files.correlations {
        add_correlations(table.bytes, &mut records, options, reading).map_err(blame(table))?;
    }
    records.into_spec(options, reading).map_err(blame(files.results))
}

/// Names a file in a refusal. What `Spec` takes for a wrong argument came from that file.
fn blame(file: File) -> impl Fn(Error) -> Error {
    move |error| {
        let error = match error.kind() {
            ErrorKind::InvalidArgument => refusal::invalid(error.to_string()),
            _ => error,
        };
        if file.name.is_empty() { error } else { error.at(file.name) }
    }
}

fn parse(bytes: &[u8], options: &Options, reading: &mut Reading) -> Result<Records> {
    let (text, encoding) = text::decode(bytes, options.stated_encoding()?)?;
    reading.encoding = encoding.name();
    let (mut sheet, second_table) = if ncb::is_ncb(&text) {
        (ncb::sheet(&text, reading)?, Vec::new())
    } else {
        let separator = options.separator.unwrap_or_else(|| grid::find_separator(&text));
        Sheet::find(grid::split(&text, separator)?, separator, &options.columns, reading)?
    };
    reading.separator = sheet.separator;
    let at_header = |error: Error| match reading.header_line {
        Some(line) if options.columns.is_empty() => error.at(format!("line {line}")),
        _ => error,
    };
    let layout = Layout::new(&sheet).map_err(at_header)?;
    sheet.drop_text(&layout.results(), reading)?;
    if sheet.rows.is_empty() {
        refuse!("no row holds a result. Add a row for each study.");
    }

    let mut cells = Cells::new(&sheet, &layout.numbers(), options, reading)?;
    layout.outcomes.iter().for_each(|outcome| cells.mark(outcome.value, "value"));
    let mut records = match layout.long {
        Some(column) => {
            cells.reading.form = Form::Long;
            long::read(&mut cells, &layout, column)?
        }
        None => wide::read(&mut cells, &layout)?,
    };
    if options.coverage_factor.is_some() && !cells.used_factor_flag {
        cells
            .reading
            .warn("--coverage-factor was not used: no uncertainty in the file lacks one.".to_owned());
    }
    cells.reading.decimal = cells.decimal;
    reading.columns = cells.finish();
    if !second_table.is_empty() {
        correlations::read(second_table, sheet.separator, &mut records, options, reading)?;
    }
    Ok(records)
}

fn add_correlations(
    bytes: &[u8],
    records: &mut Records,
    options: &Options,
    reading: &mut Reading,
) -> Result<()> {
    let (text, _) = text::decode(bytes, options.stated_encoding()?)?;
    let separator = options.separator.unwrap_or_else(|| grid::find_separator(&text));
    correlations::read(grid::split(&text, separator)?, separator, records, options, reading)
}
