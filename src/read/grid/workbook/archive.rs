//! The zip archive around a workbook, measured before any part of it is parsed.

use std::fmt::Display;
use std::io::{self, Cursor, Read};

use zip::ZipArchive;

use crate::error::{Error, Result};
use crate::numeric::memory;
use crate::read::refusal::{exceed, invalid, quoted};

const MAX_PARTS: usize = 10_000;
const MAX_UNPACKED_BYTES: u64 = 128 << 20;

pub type Archive<'a> = ZipArchive<Cursor<&'a [u8]>>;

pub fn damaged(cause: impl Display) -> Error {
    let cause = quoted(&cause.to_string());
    invalid(format!(
        "it is a zip archive, but no workbook that can be read ({cause}). Save it again as .xlsx or CSV."
    ))
}

/// Opens an archive that is within the limits, if there is memory for what a parser keeps of it.
pub fn open(bytes: &[u8]) -> Result<Archive<'_>> {
    // The directory is held in memory, and may be most of the file.
    let directory = 12 * bytes.len();
    memory::probe(directory + (1 << 20))?;
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    if archive.len() > MAX_PARTS {
        exceed!("it has more than the limit of {MAX_PARTS} parts. Save the table in a workbook of its own.");
    }
    check_size(archive.decompressed_size().map_or(0, |size| u64::try_from(size).unwrap_or(u64::MAX)))?;
    let mut unpacked = 0;
    for index in 0..archive.len() {
        // The sizes in the directory may be false, so each part is unpacked once to measure it.
        let mut part = archive.by_index(index).map_err(damaged)?.take(MAX_UNPACKED_BYTES + 1 - unpacked);
        unpacked += io::copy(&mut part, &mut io::sink()).map_err(damaged)?;
        check_size(unpacked)?;
    }
    memory::probe(directory + 10 * unpacked as usize)?;
    Ok(archive)
}

fn check_size(unpacked: u64) -> Result<()> {
    if unpacked > MAX_UNPACKED_BYTES {
        exceed!(
            "unpacked, it is larger than the limit of {} MiB. Save the table as CSV, or in a workbook of its own.",
            MAX_UNPACKED_BYTES >> 20
        );
    }
    Ok(())
}
