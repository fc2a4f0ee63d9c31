//! The analysis as plain text: the results first, then how they came about.

use std::fmt::{self, Write};

use super::printable::printable;
use super::printed::{Printed, write_prose};
use crate::analysis::Analysis;
use crate::error::Result;
use crate::numeric::memory;
use crate::tables::summary::opening;
use crate::tabular::Seen;

/// A longer table is abridged, unless `--verbose` is given.
const MOST_ROWS: usize = 200;

pub fn text(analysis: &Analysis) -> Result<String> {
    let verbose = analysis.settings.output.verbose;
    let (seen, most) = if verbose { (Seen::Verbose, usize::MAX) } else { (Seen::Always, MOST_ROWS) };
    let tables = analysis.tables(seen)?;
    let mut out = written(|out| summary(out, analysis));
    for (_, table) in &tables {
        let printed = Printed::of(table, seen, most)?;
        memory::append(&mut out, &written(|out| printed.write(out).and_then(|()| writeln!(out))))?;
    }
    let name = &analysis.settings.input.name;
    let facts =
        [analysis.describe_input(name), analysis.describe_model(), analysis.describe_run(verbose)].concat();
    let width = facts.iter().map(|(topic, _)| topic.len()).max().unwrap_or(0);
    for (topic, statement) in facts {
        memory::append(&mut out, &written(|out| write_prose(out, &format!("{topic:width$}  "), &statement)))?;
    }
    Ok(out)
}

/// A table that was only read: its refusal, its columns and the lines that hold no study.
pub fn reading(analysis: &Analysis) -> Result<String> {
    let mut out = String::new();
    let Some(reading) = analysis.source.as_ref().map(|source| &source.reading) else { return Ok(out) };
    let columns = reading.columns.iter().map(|column| {
        let role =
            column.meaning.map(str::to_owned).or(column.reason.map(|reason| format!("not used: {reason}")));
        (
            format!("Column {}", column.number),
            format!("{:?}: {}", column.heading, role.as_deref().unwrap_or("open")),
        )
    });
    let lines = reading
        .lines
        .iter()
        .map(|line| (format!("Line {}", line.number), format!("{:?}: {}", line.text, line.reason)));
    let notes = reading.notes.iter().map(|note| ("Note".to_owned(), note.clone()));
    let refusal = analysis.refusal.iter().map(|error| ("Refused".to_owned(), error.to_string()));
    for (topic, statement) in columns.chain(lines).chain(notes).chain(refusal) {
        memory::append(&mut out, &written(|out| write_prose(out, &format!("{topic:10}  "), &statement)))?;
    }
    Ok(out)
}

fn written(write: impl FnOnce(&mut String) -> fmt::Result) -> String {
    let mut out = String::new();
    write(&mut out).expect("a string takes any text");
    out
}

fn summary(out: &mut String, analysis: &Analysis) -> fmt::Result {
    if let Some(title) = &analysis.settings.output.title {
        writeln!(out, "{}\n", printable(title))?;
    }
    writeln!(out, "Consensus of {}", analysis.subject(""))?;
    opening(analysis, true).iter().try_for_each(|sentence| write_prose(out, "  ", sentence))?;
    writeln!(out)
}
