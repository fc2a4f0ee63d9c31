//! How the table of results was understood.

use crate::analysis::Analysis;
use crate::lists::Listed;
use crate::settings::Spelling;
use crate::tabular::{Rows, Seen, Table};

#[derive(Clone, Copy, Default)]
struct Item<'a> {
    kind: &'static str,
    line: Option<usize>,
    column: Option<usize>,
    text: &'a str,
    role: &'static str,
    reason: &'static str,
}

/// The refusal of a table that was only read, each column, each line that holds no study, and then each cell and label.
pub fn cells(analysis: &Analysis, spelling: Spelling) -> Option<Table<'_>> {
    let reading = &analysis.source.as_ref()?.reading;
    let refusal = analysis.refusal.iter().map(|error| {
        let (line, column) =
            (error.cell().map(|at| at.0 as usize), error.cell().and_then(|at| Some(at.1? as usize)));
        Item { kind: "refusal", line, column, text: error.message(), ..Item::default() }
    });
    let columns = reading.columns.iter().map(|column| Item {
        kind: "column",
        line: Some(column.place.0),
        column: Some(column.place.1),
        text: &column.heading,
        role: column.meaning.unwrap_or_default(),
        reason: column.reason.unwrap_or_default(),
    });
    let lines = reading.lines.iter().map(|line| Item {
        kind: "line",
        line: Some(line.number),
        text: &line.text,
        reason: line.reason,
        ..Item::default()
    });
    let cells = reading.cells.iter().map(|(kind, place, text, role)| Item {
        kind,
        line: Some(place.line as usize),
        column: place.column.map(|column| column as usize + 1),
        text,
        role,
        ..Item::default()
    });
    let of_record = analysis.settings.recorded().filter(|(setting, _)| {
        analysis.settings.is_given("studies-only") && !["input-name", "read-only"].contains(&setting.name())
    });
    let settings = of_record.flat_map(|(setting, values)| {
        values.iter().map(move |text| Item { kind: "setting", text, role: setting.name(), ..Item::default() })
    });
    let seen = if analysis.settings.input.options.read_only { Seen::Always } else { Seen::Data };
    let items =
        [refusal.listed(), columns.listed(), lines.listed(), cells.listed(), settings.listed()].concat();
    Rows::new("How the table was read", seen, items)
        .text("kind", "refusal, column, line, or with read-only cell and study", |item| item.kind.to_owned())
        .integer("line", "of the file, from 1; for a column, that of its heading", |item| item.line)
        .integer("column", "of the file, from 1", |item| item.column)
        .text("text", "the message, the heading, the start of the line or the cell", move |item| {
            if item.kind == "refusal" { spelling.of(item.text) } else { item.text.to_owned() }
        })
        .text("role", "what a column was read as; excluded for a row that does not count", |item| {
            item.role.to_owned()
        })
        .text("reason", "why a column or a line was not used", |item| item.reason.to_owned())
        .table()
}
