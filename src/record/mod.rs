//! A JSON record, read back into the studies and the settings that made it.

pub mod earlier;

pub mod node;
mod settings;
mod studies;

use self::earlier::Earlier;
use self::node::{Object, missing};
pub use self::settings::settings;
pub use self::studies::{REPEATS, Recorded, is_split, parts};
use crate::error::{Result, refuse};
use crate::limits::MAX_RECORD_BYTES;
use crate::numeric::memory;

/// The number of the record's layout. Keys may be added to it; any other change makes a new one, and the old must still
/// be read. Format 1 had no number.
pub const FORMAT: u64 = 3;

/// The room that an entry of a list or an object takes while it is read.
const ENTRY_BYTES: usize = 64;

/// Whether the bytes begin as a JSON object does, and no table.
pub fn is_record(bytes: &[u8]) -> bool {
    let (start, ..) = encoding_rs::UTF_8.decode(&bytes[..bytes.len().min(200)]);
    start.trim_start().strip_prefix('{').is_some_and(|rest| rest.trim_start().starts_with('"'))
}

/// The text of a record, and its migration if it is of an earlier format.
pub fn open(bytes: &[u8]) -> Result<(std::borrow::Cow<'_, str>, Option<Earlier>)> {
    if bytes.len() > MAX_RECORD_BYTES {
        refuse!(LimitExceeded, "the record is past the limit of {} MiB.", MAX_RECORD_BYTES >> 20);
    }
    let entries = bytes.iter().filter(|&&byte| byte == b',').count();
    memory::probe(entries.saturating_mul(ENTRY_BYTES).max(3 * bytes.len()))?;
    // Windows PowerShell redirects output as UTF-16, and editors add a byte order mark.
    let (whole, ..) = encoding_rs::UTF_8.decode(bytes);
    let record = Object::parse(&whole)?;
    record.text("version")?;
    let format = record.find("format").map(|format| format.literal().parse().map_err(|_| missing("format")));
    let earlier = match format.transpose()? {
        Some(FORMAT) => None,
        Some(later) if later > FORMAT => refuse!(
            Unsupported,
            "the record has format {later}, and this release reads formats up to {FORMAT}. Use a later release."
        ),
        format => Some(Earlier::new(&whole, format)?),
    };
    Ok((whole, earlier))
}
