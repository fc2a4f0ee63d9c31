//! `mvrem verify` and `mvrem validate`.

use std::path::PathBuf;

use clap::Args;
use mvrem::limits::MAX_RECORD_BYTES;
use mvrem::{Audit, Settings};

use crate::failure::{Failure, Result, refuse};
use crate::output::Files;
use crate::{input, terminal};

#[derive(Args, Debug)]
pub struct VerifyFlags {
    /// What `mvrem fit --json` wrote, in this release or an earlier one; - for standard input
    #[arg(value_name = "RECORD.json")]
    record: PathBuf,

    #[command(flatten)]
    flags: Flags,
}

#[derive(Args, Debug)]
pub struct Flags {
    /// Write JSON, with all digits, in place of the table
    #[arg(long)]
    json: bool,

    /// Write it to a file as well
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,

    /// How many threads may work at once; the results do not depend on it [default: all cores]
    #[arg(long, value_name = "T")]
    threads: Option<usize>,
}

pub fn verify(VerifyFlags { record, flags }: &VerifyFlags) -> Result<()> {
    run(flags, Files::reading([record]), "the record does not agree with its repetition", &|settings| {
        let bytes = input::load(record, MAX_RECORD_BYTES)?;
        Audit::verify(&bytes, settings).map_err(|error| Failure::from(error).at(input::name(record)))
    })
}

pub fn validate(flags: &Flags) -> Result<()> {
    run(flags, Files::default(), "this build gives wrong results, so do not use it", &|settings| {
        Ok(Audit::validate(settings)?)
    })
}

/// `failure` is what it means if a check fails.
fn run(
    flags: &Flags,
    mut files: Files,
    failure: &str,
    audit: &dyn Fn(&Settings) -> Result<Audit>,
) -> Result<()> {
    let (mut settings, threads) = (Settings::new(), flags.threads.unwrap_or_else(terminal::all_cores));
    settings.set("threads", &threads.to_string()).map_err(Failure::usage)?;
    let file = files.claim_any("--output", &flags.output, &[])?;
    let audit = terminal::with_progress("Checking", settings, audit)?;
    let table = audit.render(if flags.json { "json" } else { "text" })?;
    let printed = terminal::print(&|out| out.write_all(&table));
    printed.and(file.map_or(Ok(()), |file| file.save(&table)))?;
    if !audit.passed() {
        refuse!("{failure}. The table marks what differs.");
    }
    Ok(())
}
