//! Gives the library a fingerprint of its source, and keeps it mapped once it is loaded.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

use sha2::{Digest, Sha256};

fn main() -> io::Result<()> {
    let mut source = Sha256::new();
    for path in entries(Path::new("src"))?.into_iter().filter(|path| !path.ends_with("bin")) {
        println!("cargo::rerun-if-changed={}", path.display());
        absorb(&path, &mut source)?;
    }
    let fingerprint: String = source.finalize()[..8].iter().map(|byte| format!("{byte:02x}")).collect();
    println!("cargo::rustc-env=MVREM_FINGERPRINT={fingerprint}");

    // Starting a thread makes Rust's standard library register a destructor on the starting thread. If a host unloaded the
    // library before that thread ended, the destructor would point at nothing.
    let system = env::var("CARGO_CFG_TARGET_OS").unwrap_or_default();
    if ["linux", "android", "freebsd", "netbsd", "openbsd", "dragonfly"].contains(&system.as_str()) {
        println!("cargo::rustc-link-arg-cdylib=-Wl,-z,nodelete");
    }
    Ok(())
}

fn entries(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut paths = fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
    paths.sort();
    Ok(paths)
}

/// Adds every Rust file at or below `path`, whatever line ends the checkout has.
fn absorb(path: &Path, source: &mut Sha256) -> io::Result<()> {
    if path.is_dir() {
        entries(path)?.iter().try_for_each(|entry| absorb(entry, source))?;
    } else if path.extension().is_some_and(|extension| extension == "rs") {
        source.update(fs::read_to_string(path)?.replace('\r', ""));
    }
    Ok(())
}
