//! Standard output for results; standard error for warnings, refusals and progress.

use std::io::{self, BufWriter, ErrorKind, Write};
use std::ops::ControlFlow;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use mvrem::Settings;
use mvrem::for_the_command::printable;

use crate::failure::{Result, refuse};

/// Writes to standard output. A reader that has left, such as `head`, is no failure.
pub fn print(write: &dyn Fn(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let mut out = BufWriter::new(io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            refuse!("the output cannot be written: {error}.")
        }
        _ => Ok(()),
    }
}

pub fn warn(message: &str) {
    tell("warning", message);
}

pub fn tell(kind: &str, message: &str) {
    // If standard error is closed, there is nobody left to tell.
    let _ = writeln!(io::stderr(), "{kind}: {}", printable(message));
}

/// A bar of `steps` steps on standard error. It shows only on a terminal, and clears itself when dropped.
pub fn progress_bar(label: &'static str, steps: u64) -> ProgressBar {
    let style = ProgressStyle::with_template("{msg} {wide_bar} {percent:>3} %, {eta} left");
    let bar = ProgressBar::new(steps).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    bar.with_message(label).with_finish(ProgressFinish::AndClear)
}

/// Does work that takes settings, with a progress bar.
pub fn with_progress<T>(label: &'static str, mut settings: Settings, work: impl FnOnce(&Settings) -> T) -> T {
    const STEPS: u64 = 1_000;
    let bar = progress_bar(label, STEPS);
    if !bar.is_hidden() {
        settings.set_progress(move |share| {
            bar.set_position((share * STEPS as f64) as u64);
            ControlFlow::Continue(())
        });
    }
    work(&settings)
}

/// The number of threads that the command uses unless told otherwise.
pub fn all_cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from).min(mvrem::limits::MAX_THREADS)
}
