//! The files that `mvrem fit` is asked to write: checked before the analysis, and written after its results.

use std::path::{Path, PathBuf};

use mvrem::for_the_command::with_origin;
use mvrem::{Analysis, Draws};
use serde_json::Value;

use super::flags::OutputFlags;
use super::folder;
use crate::failure::{Failure, Result, misuse, refuse};
use crate::output::{self, Destination, Files};

/// Names that ask for a format which --save-tables does not write, and are not meant as a folder's.
const OTHER_FORMATS: [&str; 11] =
    ["csv", "tsv", "txt", "xls", "xlsm", "ods", "pdf", "html", "docx", "json", "md"];

enum Output {
    /// One of the library's formats.
    File(Destination, &'static str),
    /// Every format whose name has this end.
    Folder(&'static str, PathBuf, &'static str),
    Draws(Destination),
}

pub struct Saved {
    files: Files,
    outputs: Vec<Output>,
}

impl Saved {
    pub fn new(flags: &OutputFlags, mut files: Files) -> Result<Self> {
        let folder = |flag, path: &Path, end| {
            output::check_folder(flag, path).map(|()| Output::Folder(flag, path.to_owned(), end))
        };
        let draws = files.claim_any("--save-draws", &flags.save_draws, &["csv", "txt"])?;
        let report = files.claim_any("--report", &flags.report, &["html", "htm"])?;
        let mut outputs = Vec::from_iter(report.map(|file| Output::File(file, "html")));
        for path in &flags.save_tables {
            outputs.push(match output::extension(path).as_deref().filter(|_| !path.is_dir()) {
                Some("xlsx") => Output::File(files.claim("--save-tables", path, &[])?, "xlsx"),
                Some("tex") => Output::File(files.claim("--save-tables", path, &[])?, "tex"),
                Some(other) if OTHER_FORMATS.contains(&other) => {
                    misuse!("--save-tables writes no .{other} file. Give FILE.xlsx, FILE.tex, or a folder for CSV files.")
                }
                _ => folder("--save-tables", path, ".csv")?,
            });
        }
        if let Some(path) = &flags.save_plots {
            if let Some(end) = output::extension(path)
                .filter(|end| ["svg", "png", "pdf"].contains(&end.as_str()) && !path.is_dir())
            {
                misuse!("--save-plots writes an SVG file for each plot, not one .{end} file. Give a folder.");
            }
            outputs.push(folder("--save-plots", path, ".svg")?);
        }
        // They come last, as they take longest.
        outputs.extend(draws.map(Output::Draws));
        Ok(Self { files, outputs })
    }

    /// Writes all that can be written, and returns why the others cannot.
    pub fn write(mut self, analysis: &Analysis) -> Vec<Failure> {
        let write = |output| match output {
            Output::File(file, format) => file.save(&analysis.render(format)?),
            Output::Folder(flag, path, end) => folder::save(flag, &path, end, analysis, &mut self.files),
            Output::Draws(file) => match mvrem::for_the_command::draws(analysis) {
                Some(draws) => save_draws(file, draws),
                None => refuse!(
                    "--save-draws: this analysis keeps no draws, so no file was written. Leave that flag out."
                ),
            },
        };
        self.outputs.into_iter().map(write).filter_map(Result::err).collect()
    }
}

/// As CSV, for R's `posterior::as_draws_df`.
fn save_draws(file: Destination, draws: &Draws) -> Result<()> {
    let variables = draws.model().variables();
    let columns =
        variables.iter().map(|&variable| draws.values(variable)).collect::<mvrem::Result<Vec<_>>>()?;
    let cell = |variable, value: f64| match with_origin(draws.model().spec(), variable, value) {
        Some(whole) => Value::from(whole),
        None if value.is_finite() => value.into(),
        None => value.to_string().into(),
    };
    file.write(&|out| {
        let mut writer = csv::Writer::from_writer(out);
        let names = variables.iter().map(ToString::to_string);
        writer.write_record([".chain", ".iteration", ".draw"].map(String::from).into_iter().chain(names))?;
        let length = draws.draws_per_chain();
        for draw in 0..draws.len() {
            let values =
                Vec::from_iter(variables.iter().zip(&columns).map(|(&name, all)| cell(name, all[draw])));
            // Each number is written with the fewest digits that read back to the same bits.
            writer.serialize((draw / length + 1, draw % length + 1, draw + 1, &values))?;
        }
        writer.flush()
    })
}
