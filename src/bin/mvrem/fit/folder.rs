//! A folder of tables or plots, which may have been used before.
//!
//! A file there is ours only if the folder's list has its name and checksum. Ours are replaced or removed, and no other is
//! touched, not even one of ours that somebody has edited.

use std::fs;
use std::path::Path;

use mvrem::Analysis;
use mvrem::for_the_command::checksum;

use super::unlisted;
use crate::failure::{Result, refuse};
use crate::output::{self, Files};
use crate::terminal;

/// It has the form that `sha256sum --check` reads.
const LIST: &str = ".mvrem.sha256";

/// Writes every format whose name has this `end`, and removes our files of other analyses.
pub fn save(
    flag: &'static str,
    folder: &Path,
    end: &str,
    analysis: &Analysis,
    files: &mut Files,
) -> Result<()> {
    let (formats, mut fresh) = (analysis.formats()?, Vec::new());
    output::create_folder(flag, folder)?;
    let list = fs::read_to_string(folder.join(LIST)).ok();
    let is_ours = |name: &str, bytes: &[u8]| match &list {
        Some(list) => list.contains(&entry(name, bytes)),
        None => unlisted::is_ours(folder, name, bytes),
    };
    for name in formats.iter().filter(|name| name.ends_with(end)) {
        let (path, bytes) = (folder.join(name), analysis.render(name)?);
        let file = files.claim(flag, &path, &[])?;
        if read(&path).is_some_and(|old| old != bytes && !is_ours(name, &old)) {
            let path = path.display();
            refuse!(
                "{flag}: {path} was edited, or mvrem did not write it. Move it away, or choose another folder."
            );
        }
        fresh.push((name, file, bytes));
    }

    let mut kept: Vec<String> = fresh.iter().map(|(name, _, bytes)| entry(name, bytes)).collect();
    let (mut before, mut stale) = (Vec::new(), Vec::new());
    for name in names(folder) {
        let path = folder.join(&name);
        let is_listed = list.as_ref().map(|list| list.contains(&format!("  {name}\n")));
        let may_be_ours = is_listed.unwrap_or_else(|| unlisted::may_be_ours(folder, &name));
        let Some(bytes) = may_be_ours.then(|| read(&path)).flatten() else { continue };
        let is_replaced = fresh.iter().any(|(new, ..)| **new == name);
        if is_ours(&name, &bytes) {
            before.push(entry(&name, &bytes));
            // The plots of this very analysis may lie beside its tables.
            if formats.contains(&name) && !is_replaced && analysis.render(&name)? == bytes {
                kept.push(entry(&name, &bytes));
            } else if !is_replaced && !files.has(&path) {
                stale.push(path);
            }
        } else if list.is_some() && !is_replaced {
            terminal::warn(&format!("{} was edited, so it stays. It is not of this run.", path.display()));
        }
    }

    // If the work is cut short, the list still knows every file.
    let write_list = |mut entries: Vec<String>| {
        entries.sort_unstable();
        entries.dedup();
        Files::default().claim(flag, &folder.join(LIST), &[])?.save(entries.concat().as_bytes())
    };
    write_list([&before[..], &kept].concat())?;
    fresh.into_iter().try_for_each(|(_, file, bytes)| file.save(&bytes))?;
    for path in stale {
        if let Err(error) = fs::remove_file(&path) {
            refuse!("{flag}: {} is of an earlier run, and cannot be removed: {error}.", path.display());
        }
    }
    write_list(kept)
}

fn entry(name: &str, bytes: &[u8]) -> String {
    format!("{}  {name}\n", checksum(bytes))
}

fn names(folder: &Path) -> Vec<String> {
    let names = |entries: fs::ReadDir| {
        entries.filter_map(|entry| entry.ok()?.file_name().into_string().ok()).collect()
    };
    fs::read_dir(folder).map(names).unwrap_or_default()
}

/// A pipe or a device is not opened.
fn read(path: &Path) -> Option<Vec<u8>> {
    path.is_file().then(|| fs::read(path).ok()).flatten()
}
