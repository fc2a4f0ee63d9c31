//! `mvrem study`: the simulation study of Bodnar and Bodnar, for any design.

mod design;
mod measure;
mod repetition;
mod rows;
mod shard;
mod sum;

use std::io::Write;
use std::path::PathBuf;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::{panic, thread};

use clap::Args;
use mvrem::Options;

use self::design::Design;
use self::rows::{Results, no_sums};
use self::shard::Shard;
use self::sum::Sum;
use crate::failure::{Failure, Result};
use crate::output::Files;
use crate::terminal;

#[derive(Args, Clone, Debug)]
pub struct Flags {
    /// Write to a file in place of standard output
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,

    /// Also write one HTML page with the paper's three figures
    #[arg(long, value_name = "FILE.html", conflicts_with = "shard")]
    report: Option<PathBuf>,

    /// How many repetitions run at once; the results do not depend on it [default: all cores]
    #[arg(long, value_name = "T")]
    threads: Option<usize>,

    /// Run only part K of M, and write its sums as JSON for --merge
    #[arg(long, value_name = "K/M")]
    shard: Option<Shard>,

    /// Join the files of all M shards into the CSV that one run would have written
    #[arg(long, value_name = "FILE", num_args = 1.., conflicts_with_all = ["Design", "shard"])]
    merge: Vec<PathBuf>,

    #[command(flatten)]
    design: Design,
}

pub fn run(flags: &Flags) -> Result<()> {
    flags.design.check()?;
    let threads = flags.threads.unwrap_or_else(terminal::all_cores);
    Options::new().set_threads(threads).map_err(Failure::of_flag("--threads"))?;
    let mut files = Files::reading(&flags.merge);
    let output = files.claim_any("--output", &flags.output, &[])?;
    let page = files.claim_any("--report", &flags.report, &["html", "htm"])?;

    let results = match flags.merge.split_first() {
        Some((first, others)) => shard::merge(first, others)?,
        None => simulate(&flags.design, flags.shard.unwrap_or(Shard::WHOLE), threads)?,
    };

    let write = |out: &mut dyn Write| match flags.shard {
        Some(shard) => shard.write(out, &results),
        None => results.write_csv(out),
    };
    output.map_or_else(|| terminal::print(&write), |file| file.write(&write))?;
    page.map_or(Ok(()), |file| file.save(results.report().as_bytes()))?;
    if flags.shard.is_none() {
        results.warnings().iter().for_each(|warning| terminal::warn(warning));
    }
    Ok(())
}

/// Runs the shard's repetitions, which the threads take one at a time.
fn simulate(design: &Design, shard: Shard, threads: usize) -> Result<Results> {
    let repetitions = shard.repetitions(design);
    let helpers = threads.min(repetitions.len()).saturating_sub(1);
    let bar = terminal::progress_bar("simulating", repetitions.len() as u64 * design.cells().len() as u64);
    let (queue, failed) = (Mutex::new(repetitions), AtomicBool::new(false));
    let next = || queue.lock().ok()?.next().filter(|_| !failed.load(Relaxed));
    let tick = || {
        bar.inc(1);
        !failed.load(Relaxed)
    };
    let work = || -> Result<Vec<Sum>> {
        let mut sums = no_sums(design);
        while let Some(number) = next() {
            repetition::add(design, number, &mut sums, tick).inspect_err(|_| failed.store(true, Relaxed))?;
        }
        Ok(sums)
    };
    thread::scope(|scope| {
        let helpers: Vec<_> =
            (0..helpers).map_while(|_| thread::Builder::new().spawn_scoped(scope, work).ok()).collect();
        let mut results = Results { design: design.clone(), sums: work()? };
        for helper in helpers {
            results.add(&helper.join().unwrap_or_else(|panic| panic::resume_unwind(panic))?);
        }
        Ok(results)
    })
}
