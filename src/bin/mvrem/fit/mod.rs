//! `mvrem fit`: reads a table, analyses it, and writes the results.

mod analysis;
pub mod equivalence;
pub mod figures;
mod flags;
mod frequentist;
mod json;
mod parallel;
pub mod posterior;
mod saved_draws;
pub mod tables;
mod text;
pub mod vector;
mod warnings;

use std::path::Path;

pub use self::analysis::Analysis;
pub use self::flags::Flags;
use crate::failure::Result;
use crate::output::Destination;
use crate::{report, terminal};

pub fn run(flags: &Flags) -> Result<()> {
    flags.check()?;
    let mut taken: Vec<&Path> =
        [&flags.file].into_iter().chain(&flags.input.correlation_table).map(|p| &**p).collect();
    let draws_file = flags
        .output
        .save_draws
        .as_ref()
        .map(|path| Destination::new("--save-draws", path, &taken))
        .transpose()?;
    taken.extend(draws_file.as_ref().map(Destination::path));
    let report_file =
        flags.report.file.as_ref().map(|path| Destination::new("--report", path, &taken)).transpose()?;

    let analysis = Analysis::new(flags)?;

    if let (Some(file), Some(posterior)) = (draws_file, &analysis.posterior) {
        saved_draws::save(file, &posterior.draws)?;
    }
    let overlay_warnings = report_file.map(|file| report::fit::save(file, &analysis)).transpose()?;
    terminal::print(|out| {
        if flags.output.json { json::write(out, &analysis) } else { text::write(out, &analysis) }
    })?;
    // Last, so that on a terminal they are not scrolled away.
    analysis.warn();
    overlay_warnings.iter().flatten().for_each(|warning| terminal::warn(warning));
    Ok(())
}
