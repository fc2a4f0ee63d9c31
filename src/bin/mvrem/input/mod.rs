//! Reads the files that people have into a `Spec`, and says how they were understood.
//!
//! Bytes become `text`, a `grid` of cells and a `sheet` with headings (`ncb` and `rows` supply those for the
//! Consensus Builder's files). The `layout` says what each column holds; `wide` or `long` then reads a
//! `record` for each study. Whatever could be read in two ways is refused.

mod cells;
mod correlations;
mod decimal;
mod flags;
mod grid;
mod heading;
mod layout;
mod long;
mod ncb;
mod number;
mod outcomes;
mod reading;
mod record;
mod rows;
mod sheet;
mod text;
mod uncertainty;
mod wide;

#[cfg(test)]
pub mod tests;

use std::path::Path;

use mvrem::Spec;

pub use self::flags::{InputFlags, label};
pub use self::reading::{Column, Form, Reading};
use self::{cells::Cells, layout::Layout, record::Records, sheet::Sheet};
use crate::failure::{Failure, Result, refuse};
use crate::terminal;

/// The studies of a file, or of standard input for `-`.
pub fn read(path: &Path, flags: &InputFlags) -> Result<(Spec, Reading)> {
    let mut reading = Reading::new(file_name(path));
    let spec = read_files(path, flags, &mut reading);
    if spec.is_err() {
        reading.warnings().iter().for_each(|warning| terminal::warn(warning));
    }
    Ok((spec?, reading))
}

fn read_files(path: &Path, flags: &InputFlags, reading: &mut Reading) -> Result<Spec> {
    let in_file = |failure: Failure| failure.at(file_name(path));
    let mut records = text::load(path).and_then(|bytes| parse(&bytes, flags, reading)).map_err(in_file)?;
    if let Some(table) = &flags.correlation_table {
        let added =
            text::load(table).and_then(|bytes| add_correlations(&bytes, &mut records, flags, reading));
        added.map_err(|failure| failure.at(file_name(table)))?;
    }
    records.into_spec(flags, reading).map_err(in_file)
}

fn file_name(path: &Path) -> String {
    if path == Path::new("-") { "standard input".to_owned() } else { path.display().to_string() }
}

fn parse(bytes: &[u8], flags: &InputFlags, reading: &mut Reading) -> Result<Records> {
    let (text, encoding) = text::decode(bytes, flags.encoding)?;
    reading.encoding = encoding.name();
    let (mut sheet, second_table) = if ncb::is_ncb(&text) {
        (ncb::sheet(&text, reading)?, Vec::new())
    } else {
        let separator = flags.separator.unwrap_or_else(|| grid::find_separator(&text));
        Sheet::find(grid::split(&text, separator)?, separator, &flags.columns, reading)?
    };
    reading.separator = sheet.separator;
    let at_header = |failure: Failure| match reading.header_line {
        Some(line) if flags.columns.is_empty() => failure.at(format!("line {line}")),
        _ => failure,
    };
    let layout = Layout::new(&sheet).map_err(at_header)?;
    sheet.drop_text(&layout.results(), reading)?;
    if sheet.rows.is_empty() {
        refuse!("no row holds a result. Add a row for each study.");
    }

    let mut cells = Cells::new(&sheet, &layout.numbers(), flags, reading)?;
    layout.outcomes.iter().for_each(|outcome| cells.mark(outcome.value, "value"));
    let mut records = match layout.long {
        Some(column) => {
            cells.reading.form = Form::Long;
            long::read(&mut cells, &layout, column)?
        }
        None => wide::read(&mut cells, &layout)?,
    };
    if flags.coverage_factor.is_some() && !cells.used_factor_flag {
        cells
            .reading
            .warn("--coverage-factor was not used: no uncertainty in the file lacks one.".to_owned());
    }
    cells.reading.decimal = cells.decimal;
    reading.columns = cells.finish();
    if !second_table.is_empty() {
        correlations::read(second_table, sheet.separator, &mut records, flags, reading)?;
    }
    Ok(records)
}

fn add_correlations(
    bytes: &[u8],
    records: &mut Records,
    flags: &InputFlags,
    reading: &mut Reading,
) -> Result<()> {
    let (text, _) = text::decode(bytes, flags.encoding)?;
    let separator = flags.separator.unwrap_or_else(|| grid::find_separator(&text));
    correlations::read(grid::split(&text, separator)?, separator, records, flags, reading)
}
