//! The flags that say how a file is to be read, and the bytes of the files.

use std::convert::Infallible;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use clap::Args;
use mvrem::read::{self, Decimal, File, Files, Separator};
pub use mvrem::read::{Column, Reading};
use mvrem::{Spec, limits::MAX_FILE_BYTES};

use crate::choices::Choice;
use crate::failure::{Failure, Result};
use crate::terminal;

/// What the file itself does not say.
#[derive(Args, Clone, Debug, Default)]
#[command(next_help_heading = "Input")]
pub struct InputFlags {
    /// The within-study correlation to assume where one is needed and not reported
    #[arg(long, value_name = "R", allow_hyphen_values = true)]
    pub correlation: Option<f64>,

    /// A second table with the within-study correlations, such as study,outcome1,outcome2,r
    #[arg(long, value_name = "FILE")]
    pub correlation_table: Option<PathBuf>,

    /// k for the expanded uncertainties (U, ±) that state none; 1 if they are standard uncertainties
    #[arg(long, value_name = "K")]
    pub coverage_factor: Option<f64>,

    /// Leave this study out of the consensus; it keeps its degree of equivalence (repeatable)
    #[arg(long, value_name = "LABEL", allow_hyphen_values = true)]
    pub exclude: Vec<String>,

    /// Headings for all the columns, in place of the file's: study,x1,u1. Write _ to skip a column
    #[arg(long, value_name = "HEADINGS", value_delimiter = ',')]
    pub columns: Vec<String>,

    /// Names for the outcomes: SBP,DBP. For a file in long form, its outcomes in the order wanted
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    pub outcome_names: Vec<String>,

    /// The unit of each outcome, or one for all. Nothing is converted
    #[arg(long, value_name = "UNITS", value_delimiter = ',')]
    pub outcome_units: Vec<String>,

    /// What stands between the cells [default: found from the file]
    #[arg(long, value_parser = Separator::parser())]
    pub separator: Option<Separator>,

    /// The decimal mark; the other mark then groups thousands [default: found from the file]
    #[arg(long, value_name = "MARK", value_parser = Decimal::parser())]
    pub decimal: Option<Decimal>,

    /// The text encoding, such as shift_jis [default: UTF-8, UTF-16 or windows-1252, found from the file]
    #[arg(long, value_name = "NAME")]
    pub encoding: Option<String>,
}

impl Choice for Separator {
    const NAMES: &[(&str, Self)] = &[
        ("tab", Self::Tab),
        ("semicolon", Self::Semicolon),
        ("bar", Self::Bar),
        ("comma", Self::Comma),
        ("aligned", Self::Aligned),
        ("space", Self::Space),
    ];
}

impl Choice for Decimal {
    const NAMES: &[(&str, Self)] = &[("point", Self::Point), ("comma", Self::Comma)];
}

pub fn label(text: &str) -> std::result::Result<String, Infallible> {
    Ok(read::label(text))
}

/// The studies of a file, or of standard input for `-`.
pub fn read(path: &Path, flags: &InputFlags) -> Result<(Spec, Reading)> {
    let InputFlags {
        correlation,
        correlation_table,
        coverage_factor,
        exclude,
        columns,
        outcome_names,
        outcome_units,
        separator,
        decimal,
        encoding,
    } = flags.clone();
    let options = read::Options {
        correlation,
        coverage_factor,
        exclude,
        columns,
        outcome_names,
        outcome_units,
        separator,
        decimal,
        encoding,
    };
    options.check().map_err(|error| Failure::Usage(error.to_string()))?;
    let (results, correlations) = (load(path)?, correlation_table.as_deref().map(load).transpose()?);
    let files = Files { results: file(&results), correlations: correlations.as_ref().map(file) };
    read::read(files, &options).map_err(|refusal| {
        refusal.warnings.iter().for_each(|warning| terminal::warn(warning.message()));
        refusal.error.into()
    })
}

fn file((name, bytes): &(String, Vec<u8>)) -> File<'_> {
    File { name, bytes }
}

/// The name and the bytes, of which one more than the limit is enough for a refusal.
fn load(path: &Path) -> Result<(String, Vec<u8>)> {
    let is_piped = path == Path::new("-");
    let name = if is_piped { "standard input".to_owned() } else { path.display().to_string() };
    let read = || -> io::Result<Vec<u8>> {
        let source: Box<dyn Read> =
            if is_piped { Box::new(io::stdin()) } else { Box::new(std::fs::File::open(path)?) };
        let mut bytes = Vec::new();
        source.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
        Ok(bytes)
    };
    let bytes = read().map_err(|error| Failure::Refused(format!("{name}: cannot be read: {error}.")))?;
    Ok((name, bytes))
}
