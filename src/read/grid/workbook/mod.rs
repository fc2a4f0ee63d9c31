//! Workbooks (`.xlsx`, `.ods`) as grids.
//!
//! Their XML is read here, as spreadsheet crates tell neither hidden rows nor raised marks, and fill every gap.

mod archive;
mod collector;
mod format;
mod ods;
mod xlsx;

use self::collector::Collector;
pub use self::collector::Worksheet;
use crate::error::Result;
use crate::read::refusal::refuse;

pub fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xD0\xCF\x11\xE0")
}

/// Every sheet. The cells of all but the one that is `wanted`, if any is, are left out.
pub fn sheets(bytes: &[u8], wanted: Option<&str>) -> Result<Vec<Worksheet>> {
    if !bytes.starts_with(b"PK") {
        refuse!("it is an old Excel workbook (.xls), or one with a password. Save it as .xlsx.");
    }
    let (mut archive, mut collector) = (archive::open(bytes)?, Collector::default());
    collector.wanted = wanted;
    if archive.index_for_name("xl/workbook.bin").is_some() {
        refuse!("it is a binary workbook (.xlsb). Save it as .xlsx.");
    }
    match archive.index_for_name("content.xml") {
        Some(_) => ods::read(&mut archive, &mut collector)?,
        None => xlsx::read(&mut archive, &mut collector)?,
    }
    Ok(collector.sheets)
}
