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
            .map_err(|error| failure(flag, path, &error))?;
        let is_taken = self.has_handle(&handle);
        drop(handle);
        if !existed {
            let _ = fs::remove_file(&resolved);
        }
        let name = path.display();
        if is_taken {
            refuse!("{flag}: {name} is also an input or another output of this run. Choose another name.");
        }
        if let (Some(found), Some(end)) = (extension(path), extensions.first())
            && !extensions.contains(&found.as_str())
        {
            let format = end.to_uppercase();
            terminal::warn(&format!(
                "{flag} writes {format}, whatever the name {name} says. Name it .{end}."
            ));
        }
        destination.path = resolved.clone();
        self.outputs.push(resolved);
        Ok(destination)
    }

    /// The same for a flag that may not have been given.
    pub fn claim_any(
        &mut self,
        flag: &'static str,
        path: &Option<PathBuf>,
        ends: &[&str],
    ) -> Result<Option<Destination>> {
        path.as_ref().map(|path| self.claim(flag, path, ends)).transpose()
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
    let made = File::create_new(&trial).map(drop);
    made.and_then(|()| fs::remove_file(&trial)).map_err(|error| failure(flag, folder, &error))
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
    Failure::refused(format!("{flag}: {} cannot be written: {error}.", path.display()))
}

impl Destination {
    /// Replaces the file as a whole, or leaves it as it was.
    pub fn write(self, write: &dyn Fn(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        let fill = |file: &File| {
            let mut out = BufWriter::with_capacity(1 << 16, interrupt::Checked(file));
            write(&mut out).and_then(|()| out.flush())
        };
        let (beside, in_place) = (self.path.with_file_name(temporary_name()), || File::create(&self.path));
        let replace = || match File::create_new(&beside) {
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
            Err(error) if error.kind() == io::ErrorKind::PermissionDenied => fill(&in_place()?),
            Err(error) => Err(error),
        };
        let written = match is_special(&self.path) {
            true => in_place().and_then(|file| fill(&file)),
            false => interrupt::deferred(replace),
        };
        written.map_err(|error| failure(self.flag, &self.given, &error))
    }

    pub fn save(self, bytes: &[u8]) -> Result<()> {
        self.write(&|out| out.write_all(bytes))
    }
}
