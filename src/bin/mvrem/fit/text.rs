//! The analysis as plain text: the results first, then how they came about.

use std::io::{self, Write};

use super::{Analysis, tables};
use crate::table::write_prose;

pub fn write(out: &mut dyn Write, analysis: &Analysis) -> io::Result<()> {
    for table in tables::all(analysis) {
        table.write(out)?;
        writeln!(out)?;
    }
    let lines = analysis.describe();
    let width = lines.iter().map(|(topic, _)| topic.len()).max().unwrap_or(0);
    lines.iter().try_for_each(|(topic, statement)| write_prose(out, &format!("{topic:width$}  "), statement))
}
