//! The sections of the report, and its appendix.

use maud::{Markup, html};

use super::charts::chart;
use super::series::{has_many_outcomes, is_spectrum};
use super::{record, result};
use crate::analysis::Analysis;
use crate::error::Result;
use crate::render::page;
use crate::render::printed::Printed;
use crate::render::room;
use crate::render::signed::Wording;
use crate::tabular::Seen;

/// A longer table is abridged, unless `--verbose` is given.
const MOST_ROWS: usize = 1_000;

/// The most cells of a table that cannot be abridged, in the appendix.
const MOST_CELLS: usize = 12_000;

/// The tables that follow the plot of the degrees of equivalence, and those of the appendix that the text never has.
const OF_LABORATORIES: [&str; 7] =
    ["equivalence", "joint", "weights", "leave-one-out", "bilateral", "true-values", "variables"];
const FOR_THE_RECORD: [&str; 2] = ["bilateral-matrix", "studies"];

const OF_EACH_OUTCOME: [&str; 5] = ["studies", "results", "trend", "pairs", "equivalence"];

pub fn page(analysis: &Analysis) -> Result<String> {
    room::for_plots(analysis)?;
    let (verbose, wording) = (analysis.settings.output.verbose, Wording::new(analysis));
    let (columns, most) = if verbose { (Seen::Verbose, usize::MAX) } else { (Seen::Always, MOST_ROWS) };
    let [mut of_result, mut of_scores, mut of_laboratories, mut of_appendix] = <[Vec<Markup>; 4]>::default();
    for (name, table) in analysis.tables(Seen::Saved)? {
        let is_large = table.kept.is_none() && table.len() * table.columns.len() > MOST_CELLS && !verbose;
        let place = match table.seen {
            Seen::Always if name == "weights" && has_many_outcomes(analysis) => &mut of_appendix,
            Seen::Always if OF_LABORATORIES.contains(&name) => &mut of_laboratories,
            Seen::Always if name == "scores" => &mut of_scores,
            Seen::Always => &mut of_result,
            Seen::Saved if !FOR_THE_RECORD.contains(&name) => continue,
            _ if is_large => {
                let note = format!("{}: too large to show here; the saved tables have it.", table.title);
                of_appendix.push(page::note(&note));
                continue;
            }
            _ => &mut of_appendix,
        };
        analysis.complete(name)?;
        place.push(page::table(&wording.table(Printed::of(&table, columns, most)?)));
    }
    let all = |parts: &[Markup]| html! { @for part in parts { (part) } };
    // Of a joint fit of many outcomes the body has the curves, and the appendix the plots of each outcome.
    let of_each = &mut match (is_spectrum(analysis), analysis.fit.is_some()) {
        (true, true) => OF_EACH_OUTCOME.to_vec(),
        (true, false) => vec!["results"],
        _ => Vec::new(),
    };
    if has_many_outcomes(analysis) {
        of_each.push("mandel");
    }
    let charts = |names: &[&str], skipped: &[&str]| {
        let wanted = names.iter().filter(|name| !skipped.contains(name));
        Ok(html! { @for name in wanted { @if let Some(chart) = chart(analysis, name)? { (chart) } } })
    };

    let overlays = wording.warnings(&analysis.overlays.warnings);
    let appendix = html! {
        details {
            summary { "Further tables, distributions and diagnostics" }
            (charts(of_each, &[])?) (charts(&["leave-one-out"], &[])?) (all(&of_appendix)) (charts(&["density", "ranks"], &[])?)
            @if let Some(runs) = &analysis.plots()?.runs { (page::table(&runs.table())) }
            @if !overlays.is_empty() { (page::warnings(&overlays)) }
        }
    };
    let result =
        html! { (result::section(analysis, &wording)) (all(&of_result)) (charts(&["estimators"], &[])?) };
    let degrees = html! { (charts(&["along", "equivalence"], of_each)?) (all(&of_laboratories)) };
    let mut sections = vec![
        ("result", "Result", result),
        (
            "studies",
            "Laboratories and reference value",
            charts(&["consensus", "studies", "results"], of_each)?,
        ),
        ("scores", "Scores", html! { (charts(&["scores"], &[])?) (all(&of_scores)) }),
        ("trend", "Along the covariates", charts(&["trend"], of_each)?),
        ("pairs", "Pairs of outcomes", charts(&["pairs"], of_each)?),
        ("equivalence", "Degrees of equivalence", degrees),
        ("replicates", "Replicates", charts(&["mandel"], of_each)?),
        ("input", "Input and method", record::section(analysis, &wording)),
        ("appendix", "Appendix", appendix),
    ];
    sections.retain(|(.., body)| !body.0.is_empty());
    let title = analysis.settings.output.title.as_deref().unwrap_or("Consensus report");
    Ok(page::document(title, &analysis.subject(analysis.file_name()), &sections).into_string())
}
