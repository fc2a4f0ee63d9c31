//! The analysis as plain text: the results first, then how they came about.

use super::printable::printable;
use super::printed::{Printed, facts, prose};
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
    let (tables, title) = (analysis.tables(seen)?, analysis.settings.output.title.as_deref());
    let mut out = title.map(|title| printable(title) + "\n\n").unwrap_or_default();
    out += &format!("Consensus of {}\n", analysis.subject(""));
    out.extend(opening(analysis, true).iter().map(|sentence| prose("  ", sentence)).chain(["\n".to_owned()]));
    for (_, table) in &tables {
        memory::append(&mut out, &(Printed::of(table, seen, most)?.text() + "\n"))?;
    }
    let input = analysis.describe_input(&analysis.settings.input.name);
    let all = [input, analysis.describe_model(), analysis.describe_run(verbose)].concat();
    memory::append(&mut out, &facts(&all)).map(|()| out)
}

/// A table that was only read: its refusal, its columns and the lines that hold no study.
pub fn reading(analysis: &Analysis) -> Result<String> {
    let mut out = String::new();
    let Some(reading) = analysis.source.as_ref().map(|source| &source.reading) else { return Ok(out) };
    let mut add =
        |topic: String, text: String| memory::append(&mut out, &prose(&format!("{topic:10}  "), &text));
    for column in &reading.columns {
        let unused = column.reason.map(|reason| format!("not used: {reason}"));
        let role = column.meaning.or(unused.as_deref()).unwrap_or("open");
        add(format!("Column {}", column.number), format!("{:?}: {role}", column.heading))?;
    }
    for line in &reading.lines {
        add(format!("Line {}", line.number), format!("{:?}: {}", line.text, line.reason))?;
    }
    reading.notes.iter().try_for_each(|note| add("Note".to_owned(), note.clone()))?;
    analysis.refusal.iter().try_for_each(|error| add("Refused".to_owned(), error.to_string()))?;
    Ok(out)
}
