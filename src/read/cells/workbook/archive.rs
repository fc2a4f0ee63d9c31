//! The zip archive around a workbook, measured before any part of it is parsed.

use std::fmt::Display;
use std::io::{Cursor, Read};

use zip::ZipArchive;

use crate::error::{Error, Result};
use crate::numeric::memory;
use crate::read::cells::grid::quoted;
use crate::read::refusal::{exceed, invalid};

const MAX_PARTS: usize = 10_000;
const MAX_UNPACKED_BYTES: usize = 128 << 20;
const MAX_STYLE_BYTES: usize = 256 << 20;

pub fn damaged(cause: impl Display) -> Error {
    let cause = quoted(&cause.to_string());
    invalid(format!(
        "it is a zip archive, but no workbook that can be read ({cause}). Save it again as .xlsx or CSV."
    ))
}

/// Opens an archive that is within the limits, if there is memory for what a parser keeps of it.
pub fn open(bytes: &[u8]) -> Result<ZipArchive<Cursor<&[u8]>>> {
    // The directory is held in memory, and may be most of the file.
    let directory = 12 * bytes.len();
    memory::probe(directory + (1 << 20))?;
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    if archive.len() > MAX_PARTS {
        exceed!("it has more than the limit of {MAX_PARTS} parts. Save the table in a workbook of its own.");
    }
    check_size(archive.decompressed_size().map_or(0, |size| usize::try_from(size).unwrap_or(usize::MAX)))?;
    let (mut unpacked, mut kept) = (0, 0);
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(damaged)?;
        let is_styles = part.name_raw().to_ascii_lowercase().ends_with(b"styles.xml");
        // The sizes in the directory may be false, so each part is unpacked once to measure it.
        let Extent { bytes, tags, longest } = measure(part, unpacked)?;
        unpacked += bytes;
        // Each style gets its own copy of a font's name and of a number's format.
        let styles = if is_styles { tags.saturating_mul(512 + 2 * longest) } else { 0 };
        if styles > MAX_STYLE_BYTES {
            exceed!(
                "its styles take more than the limit of {} MiB. Save the table as CSV.",
                MAX_STYLE_BYTES >> 20
            );
        }
        kept = (3 * bytes + 48 * tags + styles).saturating_add(kept);
    }
    memory::probe(kept.saturating_add(directory))?;
    Ok(archive)
}

fn check_size(unpacked: usize) -> Result<()> {
    if unpacked > MAX_UNPACKED_BYTES {
        exceed!(
            "unpacked, it is larger than the limit of {} MiB. Save the table as CSV, or in a workbook of its own.",
            MAX_UNPACKED_BYTES >> 20
        );
    }
    Ok(())
}

#[derive(Default)]
struct Extent {
    bytes: usize,
    tags: usize,
    /// The most bytes from one tag to the next.
    longest: usize,
}

/// `before` counts the bytes of the earlier parts.
fn measure(mut part: impl Read, before: usize) -> Result<Extent> {
    let (mut extent, mut run, mut buffer) = (Extent::default(), 0, [0; 1 << 13]);
    loop {
        let count = part.read(&mut buffer).map_err(damaged)?;
        if count == 0 {
            return Ok(extent);
        }
        extent.bytes += count;
        check_size(before + extent.bytes)?;
        for &byte in &buffer[..count] {
            extent.tags += usize::from(byte == b'<');
            run = if byte == b'<' { 0 } else { run + 1 };
            extent.longest = extent.longest.max(run);
        }
    }
}
