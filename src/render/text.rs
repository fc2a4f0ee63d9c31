//! The analysis as plain text: the results first, then how they came about.

use std::fmt::{self, Write};

use super::printable::printable;
use super::table::write_prose;
use super::tables;
use crate::analysis::Analysis;

pub fn text(analysis: &Analysis) -> String {
    let mut out = String::new();
    write(&mut out, analysis).expect("a string takes any text");
    out
}

fn write(out: &mut String, analysis: &Analysis) -> fmt::Result {
    if let Some(title) = &analysis.settings.output.title {
        writeln!(out, "{}\n", printable(title))?;
    }
    for table in tables::all(analysis) {
        table.write(out)?;
        writeln!(out)?;
    }
    let lines = [
        analysis.describe_input(&analysis.settings.input.name),
        analysis.describe_model(),
        analysis.describe_run(),
    ]
    .concat();
    let width = lines.iter().map(|(topic, _)| topic.len()).max().unwrap_or(0);
    lines.iter().try_for_each(|(topic, statement)| write_prose(out, &format!("{topic:width$}  "), statement))
}
