//! `mvrem fit`: hands a table and settings to the library, and writes what it renders.

mod flags;
mod saved_draws;

use std::ops::ControlFlow;
use std::path::Path;

use mvrem::limits::MAX_FILE_BYTES;
use mvrem::{Analysis, Settings, Warning};

pub use self::flags::Flags;
use crate::failure::{Result, misuse};
use crate::output::Destination;
use crate::{input, terminal};

pub fn run(flags: &Flags) -> Result<()> {
    let (settings, output) = (flags.settings()?, &flags.output);
    let tables = flags.settings.tables.iter().map(|(_, path)| path.as_path());
    let mut taken: Vec<&Path> = [flags.file.as_path()].into_iter().chain(tables).collect();
    if taken.iter().filter(|path| input::is_piped(path)).count() > 1 {
        misuse!("standard input can be read only once. Put the second table in a file.");
    }
    if let Some(name) = ["overlay-sampler", "overlay-prior"].iter().find(|name| flags.settings.has(name))
        && output.report.is_none()
    {
        misuse!("--{name} belongs to --report. Give that, or leave it out.");
    }
    let draws_file =
        output.save_draws.as_ref().map(|path| Destination::new("--save-draws", path, &taken)).transpose()?;
    taken.extend(draws_file.as_ref().map(Destination::path));
    let report_file =
        output.report.as_ref().map(|path| Destination::new("--report", path, &taken)).transpose()?;

    let analysis = analyse(flags, settings)?;

    if let (Some(file), Some(draws)) = (draws_file, analysis.draws()) {
        saved_draws::save(file, draws)?;
    }
    if let Some(file) = report_file {
        let page = analysis.render("html")?;
        file.write(|out| out.write_all(&page))?;
    }
    let results = analysis.render(if output.json { "json" } else { "text" })?;
    terminal::print(|out| out.write_all(&results))?;
    // Last, so that on a terminal they are not scrolled away.
    warn(analysis.warnings());
    Ok(())
}

fn analyse(flags: &Flags, mut settings: Settings) -> Result<Analysis> {
    const STEPS: u64 = 1_000;
    let bytes = input::load(&flags.file, MAX_FILE_BYTES)?;
    for (name, path) in &flags.settings.tables {
        settings.set_table(name, &input::load(path, MAX_FILE_BYTES)?)?;
    }
    let bar = terminal::progress_bar("Analysing", STEPS);
    if !bar.is_hidden() {
        settings.set_progress(move |share| {
            bar.set_position((share * STEPS as f64) as u64);
            ControlFlow::Continue(())
        });
    }
    let analysis = Analysis::from_table(&bytes, &settings);
    // This clears the bar.
    drop(settings);
    Ok(analysis.inspect_err(|error| warn(error.warnings()))?)
}

fn warn(warnings: &[Warning]) {
    warnings.iter().for_each(|warning| terminal::warn(warning.message()));
}
