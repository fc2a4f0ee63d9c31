//! Standard output for results; standard error for warnings, refusals and progress.

use std::io::{self, BufWriter, ErrorKind, Write};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use mvrem::for_the_command::printable;

use crate::failure::{Result, refuse};

/// Writes to standard output. A reader that has left, such as `head`, is no failure.
pub fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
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

pub fn error(message: &str) {
    tell("error", message);
}

fn tell(kind: &str, message: &str) {
    // If standard error is closed, there is nobody left to tell.
    let _ = writeln!(io::stderr(), "{kind}: {}", printable(message));
}

/// A bar of `steps` steps on standard error. It shows only on a terminal, and clears itself when dropped.
pub fn progress_bar(label: &'static str, steps: u64) -> ProgressBar {
    let style = ProgressStyle::with_template("{msg} {wide_bar} {percent:>3} %, {eta} left");
    let bar = ProgressBar::new(steps).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    bar.with_message(label).with_finish(ProgressFinish::AndClear)
}

/// The number of threads that the command uses unless told otherwise.
pub fn all_cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from).min(mvrem::limits::MAX_THREADS)
}
