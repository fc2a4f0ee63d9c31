//! Workbooks (`.xlsx`, `.ods`) as rows of cells.

mod archive;
mod collector;
mod ods;
mod xlsx;

use self::collector::Collector;
pub use self::collector::Worksheet;
use crate::error::Result;
use crate::read::refusal::refuse;

pub fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04")
}

/// Every sheet. The cells of all but the one that is `wanted`, if any is, are left out.
pub fn sheets(bytes: &[u8], wanted: Option<&str>) -> Result<Vec<Worksheet>> {
    let mut archive = archive::open(bytes)?;
    let mut collector = Collector::new(wanted);
    if let Ok(content) = archive.by_name("content.xml") {
        ods::read(content, &mut collector)?;
        return Ok(collector.sheets);
    }
    if archive.index_for_name("xl/workbook.bin").is_some() {
        refuse!("it is a binary workbook (.xlsb). Save it as .xlsx.");
    }
    xlsx::read(bytes, &mut collector)?;
    Ok(collector.sheets)
}
