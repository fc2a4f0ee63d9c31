//! Where the tables come from, and the warnings, which must travel with them.

use super::describe::Facts;
use super::summary::opening;
use crate::analysis::Analysis;
use crate::lists::Listed;
use crate::settings::Spelling;
use crate::tabular::{Rows, Seen, Table};

pub fn about(analysis: &Analysis, spelling: Spelling) -> Option<Table<'_>> {
    let facts: [Facts; 8] = [
        analysis.settings.output.title.iter().map(|title| ("Title", title.clone())).listed(),
        vec![("Program", format!("mvrem {}", env!("CARGO_PKG_VERSION"))), ("Coverage", analysis.coverage())],
        opening(analysis, false).into_iter().map(|sentence| ("Summary", sentence)).listed(),
        analysis.describe_input(analysis.file_name()),
        analysis.describe_checksums(),
        analysis.describe_model(),
        analysis.describe_run(true),
        analysis.own_warnings().iter().map(|warning| ("Warning", spelling.of(warning.message()))).listed(),
    ];
    Rows::new("About these tables", Seen::Saved, facts.concat())
        .text("topic", "", |(topic, _)| (*topic).to_owned())
        .text("statement", "", |(_, statement)| statement.clone())
        .table()
}

/// It is there even if it has no row.
pub fn warnings(analysis: &Analysis, spelling: Spelling) -> Option<Table<'_>> {
    let mut rows = Rows::new("Warnings", Seen::Data, analysis.warnings().iter().listed());
    rows.text("kind", "", |warning| warning.kind().name())
        .text("laboratory", "the one that it is about, if any", |warning| {
            warning.laboratory().unwrap_or_default().to_owned()
        })
        .text("outcome", "the same", |warning| warning.outcome().unwrap_or_default().to_owned())
        .text("message", "", move |warning| spelling.of(warning.message()));
    Some(rows.even_if_empty())
}
