//! Files that the command writes. Each is written beside its place and renamed, so no failure leaves a stump.

use std::fs::{self, File, OpenOptions};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use same_file::Handle;

use crate::failure::{Failure, Result, misuse, refuse};
use crate::{interrupt, terminal};

/// The files that a run reads or has claimed for an output. No output may be one of them.
#[derive(Default)]
pub struct Files {
    /// With `-` for standard input.
    inputs: Vec<PathBuf>,
    outputs: Vec<PathBuf>,
}

/// A file that was found to be writable. Until it is written, it stays as it was.
pub struct Destination {
    flag: &'static str,
    /// As it was given, and with every link followed.
    given: PathBuf,
    path: PathBuf,
}

impl Files {
    pub fn reading<'a>(inputs: impl IntoIterator<Item = &'a PathBuf>) -> Self {
        Self { inputs: inputs.into_iter().cloned().collect(), outputs: Vec::new() }
    }

    /// Checks the path that `flag` gave, and warns if its name ends in none of `extensions`.
    pub fn claim(&mut self, flag: &'static str, path: &Path, extensions: &[&str]) -> Result<Destination> {
        if path == Path::new("-") {
            misuse!("{flag} needs a file name: standard output carries the results.");
        }
        let mut destination = Destination { flag, given: path.to_owned(), path: path.to_owned() };
        // Opening a pipe or a device is not free of effects, and neither holds anything to lose.
        if is_special(path) {
            return Ok(destination);
        }
        let existed = path.exists();
        let opened = OpenOptions::new().append(true).create(true).open(path).and_then(Handle::from_file);
        let (handle, resolved) = opened
            .and_then(|handle| Ok((handle, path.canonicalize()?)))
            .map_err(|error| destination.failure(&error))?;
        let is_taken = self.has_handle(&handle);
        drop(handle);
        if !existed {
            let _ = fs::remove_file(&resolved);
        }
        if is_taken {
            refuse!(
                "{flag}: {} is also an input or another output of this run. Choose another name.",
                path.display()
            );
        }
        if let (Some(found), Some(expected)) = (extension(path), extensions.first())
            && !extensions.contains(&found.as_str())
        {
            let format = expected.to_uppercase();
            terminal::warn(&format!(
                "{flag} writes {format}, whatever the name {} says. Name it .{expected}.",
                path.display()
            ));
        }
        destination.path = resolved.clone();
        self.outputs.push(resolved);
        Ok(destination)
    }

    /// Whether this run reads or writes a file.
    pub fn has(&self, path: &Path) -> bool {
        Handle::from_path(path).is_ok_and(|handle| self.has_handle(&handle))
    }

    fn has_handle(&self, handle: &Handle) -> bool {
        let is_same = |other: &PathBuf| match other.to_str() {
            Some("-") => Handle::stdin().is_ok_and(|other| other == *handle),
            _ => other.is_file() && Handle::from_path(other).is_ok_and(|other| other == *handle),
        };
        self.inputs.iter().chain(&self.outputs).any(is_same)
            || Handle::stdout().is_ok_and(|other| other == *handle)
    }
}

/// Checks that files can be written to a folder, which need not exist yet and is not left behind.
pub fn check_folder(flag: &'static str, folder: &Path) -> Result<()> {
    if folder == Path::new("-") {
        misuse!("{flag} needs a name: standard output carries the results.");
    }
    let nearest = folder.ancestors().find(|path| path.exists()).unwrap_or(Path::new("."));
    let trial = nearest.join(temporary_name());
    File::create_new(&trial)
        .map(drop)
        .and_then(|()| fs::remove_file(&trial))
        .map_err(|error| failure(flag, folder, &error))
}

pub fn create_folder(flag: &'static str, folder: &Path) -> Result<()> {
    fs::create_dir_all(folder).map_err(|error| failure(flag, folder, &error))
}

/// In lower case.
pub fn extension(path: &Path) -> Option<String> {
    path.extension().map(|extension| extension.to_string_lossy().to_lowercase())
}

fn is_special(path: &Path) -> bool {
    fs::metadata(path).is_ok_and(|found| !found.is_file() && !found.is_dir())
}

fn temporary_name() -> String {
    format!(".mvrem-{}.tmp", std::process::id())
}

fn failure(flag: &str, path: &Path, error: &io::Error) -> Failure {
    Failure::Refused(format!("{flag}: {} cannot be written: {error}.", path.display()))
}

impl Destination {
    /// Replaces the file as a whole, or leaves it as it was.
    pub fn write(self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        let fill = |file: &File| {
            let mut out = BufWriter::with_capacity(1 << 16, interrupt::Checked(file));
            write(&mut out).and_then(|()| out.flush())
        };
        if is_special(&self.path) {
            return File::create(&self.path)
                .and_then(|file| fill(&file))
                .map_err(|error| self.failure(&error));
        }
        let beside = self.path.with_file_name(temporary_name());
        let written = interrupt::deferred(|| match File::create_new(&beside) {
            Ok(file) => {
                let kept =
                    fs::metadata(&self.path).map_or(Ok(()), |old| file.set_permissions(old.permissions()));
                let filled = kept.and_then(|()| fill(&file)).and_then(|()| file.sync_data());
                drop(file);
                filled
                    .and_then(|()| fs::rename(&beside, &self.path))
                    .inspect_err(|_| drop(fs::remove_file(&beside)))
            }
            // A file can be writable in a folder that is not.
            Err(error) if error.kind() == io::ErrorKind::PermissionDenied => {
                File::create(&self.path).and_then(|file| fill(&file))
            }
            Err(error) => Err(error),
        });
        written.map_err(|error| self.failure(&error))
    }

    fn failure(&self, error: &io::Error) -> Failure {
        failure(self.flag, &self.given, error)
    }
}
