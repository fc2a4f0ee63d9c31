//! The sections of the report.

use maud::{Markup, html};

use super::plotted::Plotted;
use super::record::MAX_TABLE_ROWS;
use super::{densities, ellipses, forest, ranks, record, result};
use crate::analysis::Analysis;
use crate::analysis::posterior::Posterior;
use crate::analysis::runs::MAX_OUTCOMES_FOR_RHO;
use crate::error::Result;
use crate::render::page::{self, Section};
use crate::render::tables;

pub fn page(analysis: &Analysis) -> Result<String> {
    let (plots, plotted, overlays) = (analysis.plots()?, Plotted::new(analysis), &analysis.overlays);
    let mut sections = Vec::new();
    let mut add = |id, title, body| sections.push(Section { id, title, body });
    add("result", "Result", result::section(analysis, !overlays.warnings.is_empty()));
    if let Some(centre) = &plots.centre {
        add("studies", "Studies and consensus", forest::studies(analysis, centre, &plotted));
        if analysis.spec.outcomes() > 1 {
            add("pairs", "Pairs of outcomes", ellipses::section(analysis, centre, &plotted));
        }
    }
    if let (Some(posterior), Some(runs)) = (&analysis.posterior, &plots.runs) {
        add("equivalence", "Degrees of equivalence", equivalence(analysis, posterior, &plotted));
        let all = analysis.settings.output.verbose || analysis.spec.outcomes() <= MAX_OUTCOMES_FOR_RHO;
        let table = page::table(&tables::variables(analysis, posterior, all));
        add(
            "posterior",
            "Posterior distributions",
            html! { (densities::figure(analysis, posterior, runs)) (table) },
        );
        let diagnostics = html! {
            (ranks::figure(analysis, runs))
            (page::table(&runs.table()))
            @if !overlays.warnings.is_empty() { (page::warnings(&overlays.warnings)) }
        };
        add("diagnostics", "Diagnostics", diagnostics);
    }
    add("input", "Input", record::input(analysis));
    add("repeat", "Repeating the run", record::repeat(analysis));
    Ok(page::document("Consensus report", &analysis.subject(analysis.file_name()), &sections).into_string())
}

fn equivalence(analysis: &Analysis, posterior: &Posterior, plotted: &Plotted) -> Markup {
    let (p, settings) = (analysis.spec.outcomes(), &analysis.settings);
    let kinds = [
        ("Against the consensus", &posterior.equivalence, true),
        ("Against a fit without the study", &posterior.leave_one_out, true),
        ("Against other studies", &posterior.bilateral, false),
    ];
    html! {
        @if settings.results.no_equivalence {
            p { "Those against the consensus were left out, as --no-equivalence asks." }
        } @else if posterior.equivalence.is_empty() {
            p { "There are none for this analysis. The " a href="#result" { "warnings" } " say why." }
        }
        @for (title, degrees, has_plot) in kinds {
            @if degrees.iter().any(|degree| degree.results.is_some()) {
                @if has_plot { (forest::degrees(analysis, title, degrees, plotted)) }
                (page::table(&tables::degrees(analysis, title, degrees, settings.output.verbose || degrees.len() * p <= MAX_TABLE_ROWS)))
            }
        }
    }
}
