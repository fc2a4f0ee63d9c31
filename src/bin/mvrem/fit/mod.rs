//! `mvrem fit`: hands a table and settings to the library, and writes what it renders.

mod flags;
mod folder;
mod saved;

mod unlisted;

use mvrem::for_the_command::analyse_with_notice;
use mvrem::limits::MAX_FILE_BYTES;
use mvrem::{Analysis, Settings, Warning};

pub use self::flags::Flags;
use self::saved::Saved;
use crate::failure::{Failure, Result, misuse};
use crate::output::Files;
use crate::{input, terminal};

pub fn run(flags: &Flags) -> Result<()> {
    let (settings, output) = (flags.settings()?, &flags.output);
    let inputs = || [&flags.file].into_iter().chain(flags.settings.tables().map(|(_, path)| path));
    if inputs().filter(|path| input::is_piped(path)).count() > 1 {
        misuse!("standard input can be read only once. Put the second table in a file.");
    }
    if let Some(name) =
        ["overlay-sampler", "overlay-prior"].iter().find(|name| flags.settings.value(name).is_some())
        && output.report.is_none()
        && output.save_plots.is_none()
    {
        misuse!("--{name} belongs to --report or --save-plots. Give one of them, or leave it out.");
    }
    let saved = Saved::new(output, Files::reading(inputs()))?;

    let analysis = analyse(flags, settings)?;

    // The results and their warnings come first, so that nothing that befalls a file can lose them.
    let results = analysis.render(if output.json { "json" } else { "text" }).map_err(Failure::from);
    let printed = results.and_then(|results| terminal::print(&|out| out.write_all(&results)));
    warn(analysis.warnings());
    let mut failures: Vec<Failure> = printed.err().into_iter().chain(saved.write(&analysis)).collect();
    let last = failures.pop();
    failures.iter().for_each(|failure| terminal::tell("error", &failure.message));
    last.map_or(Ok(()), Err)
}

fn analyse(flags: &Flags, mut settings: Settings) -> Result<Analysis> {
    let bytes = input::load(&flags.file, MAX_FILE_BYTES)?;
    for (name, path) in flags.settings.tables() {
        settings.set_table(name, &input::load(path, MAX_FILE_BYTES)?)?;
    }
    let analysis = terminal::with_progress("Analysing", settings, |settings| {
        analyse_with_notice(&bytes, settings, Some(&|message| terminal::tell("note", message)))
    });
    Ok(analysis.inspect_err(|error| warn(error.warnings()))?)
}

fn warn(warnings: &[Warning]) {
    warnings.iter().for_each(|warning| terminal::warn(warning.message()));
}
