//! Files that the command writes.

use std::fs::{self, File, OpenOptions};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use same_file::Handle;

use crate::failure::{Failure, Result, misuse, refuse};

/// A file that was found to be writable before the work began. Until it is written, it stays as it was.
pub struct Destination {
    flag: &'static str,
    path: PathBuf,
    /// Whether it had to be created to find that out, and so is removed unless it gets written.
    is_placeholder: bool,
}

impl Destination {
    /// Checks the path that `flag` gave. It must be none of the files `taken`: the inputs, with `-` for
    /// standard input, and the other destinations.
    pub fn new(flag: &'static str, path: &Path, taken: &[&Path]) -> Result<Self> {
        if path == Path::new("-") {
            misuse!("{flag} needs a file name: standard output carries the results.");
        }
        let mut destination = Self { flag, path: path.to_owned(), is_placeholder: false };
        let found = fs::metadata(path);
        // Opening a pipe or a device is not free of effects, and neither holds anything to lose.
        if found.as_ref().is_ok_and(|found| !found.is_file() && !found.is_dir()) {
            return Ok(destination);
        }
        let opened = OpenOptions::new().append(true).create(true).open(path).and_then(Handle::from_file);
        let handle = opened.map_err(|error| destination.failure(&error))?;
        destination.is_placeholder = found.is_err() && !path.is_symlink();
        let is_same = |other: &&Path| match other.to_str() {
            Some("-") => Handle::stdin().is_ok_and(|other| other == handle),
            _ => other.is_file() && Handle::from_path(other).is_ok_and(|other| other == handle),
        };
        if taken.iter().any(is_same) || Handle::stdout().is_ok_and(|other| other == handle) {
            refuse!(
                "{flag}: {} is also an input or another output of this run. Choose another name.",
                path.display()
            );
        }
        Ok(destination)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Replaces the file's content.
    pub fn write(mut self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        let written = File::create(&self.path).and_then(|file| {
            let mut out = BufWriter::with_capacity(1 << 16, file);
            write(&mut out).and_then(|()| out.flush())
        });
        written.map_err(|error| self.failure(&error))?;
        self.is_placeholder = false;
        Ok(())
    }

    fn failure(&self, error: &io::Error) -> Failure {
        Failure::Refused(format!("{}: {} cannot be written: {error}.", self.flag, self.path.display()))
    }
}

impl Drop for Destination {
    fn drop(&mut self) {
        if self.is_placeholder {
            let _ = fs::remove_file(&self.path);
        }
    }
}
