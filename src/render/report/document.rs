//! The sections of the report.

use maud::{Markup, html};

use super::figures::{AGAINST_THE_CONSENSUS, AGAINST_THE_OTHERS, figure};
use super::record::MAX_TABLE_ROWS;
use super::{record, result};
use crate::analysis::Analysis;
use crate::analysis::equivalence::Degree;
use crate::analysis::fit::Fit;
use crate::analysis::runs::MAX_OUTCOMES_FOR_RHO;
use crate::error::Result;
use crate::render::page::{self, Section};
use crate::render::tables::{self, Matrix};

/// The most entries in the bilateral matrices of all outcomes, unless `--verbose` is given.
const MAX_MATRIX_ENTRIES: usize = 5_000;

pub fn page(analysis: &Analysis) -> Result<String> {
    let (plots, overlays) = (analysis.plots()?, &analysis.overlays);
    let mut sections = Vec::new();
    let mut add = |id, title, body| sections.push(Section { id, title, body });
    add("result", "Result", result::section(analysis, !overlays.warnings.is_empty()));
    for (name, title) in [
        ("studies", "Studies and consensus"),
        ("trend", "Along the covariates"),
        ("pairs", "Pairs of outcomes"),
    ] {
        if let Some(figure) = figure(analysis, name)? {
            add(name, title, html! { (figure) });
        }
    }
    if analysis.fits().next().is_some() {
        add("equivalence", "Degrees of equivalence", equivalence(analysis)?);
    }
    if result::has_tables_apart(analysis) {
        add("outcomes", "Each outcome", result::numbers(analysis));
    }
    if let (Some(fit), Some(runs)) = (&analysis.fit, &plots.runs) {
        let all = analysis.settings.output.verbose || analysis.spec.outcomes() <= MAX_OUTCOMES_FOR_RHO;
        let table = page::table(&tables::variables(analysis, fit, all));
        add("posterior", "Posterior distributions", html! { (shown(analysis, "density")?) (table) });
        let diagnostics = html! {
            (shown(analysis, "ranks")?)
            (page::table(&runs.table()))
            @if !overlays.warnings.is_empty() { (page::warnings(&overlays.warnings)) }
        };
        add("diagnostics", "Diagnostics", diagnostics);
    }
    add("input", "Input", record::input(analysis));
    add("repeat", "Repeating the run", record::repeat(analysis));
    let title = analysis.settings.output.title.as_deref().unwrap_or("Consensus report");
    Ok(page::document(title, &analysis.subject(analysis.file_name()), &sections).into_string())
}

/// A figure, if there is one of this name.
fn shown(analysis: &Analysis, name: &str) -> Result<Markup> {
    Ok(html! { @if let Some(figure) = figure(analysis, name)? { (figure) } })
}

fn equivalence(analysis: &Analysis) -> Result<Markup> {
    let (p, settings) = (analysis.spec.outcomes(), &analysis.settings);
    let table = |title: &str, of: fn(&Fit) -> &[Degree]| {
        let rows = p * analysis.fits().map(|(_, fit)| of(fit).len()).sum::<usize>();
        page::table(&tables::degrees(analysis, title, of, settings.output.verbose || rows <= MAX_TABLE_ROWS))
    };
    let has_any = analysis.fits().any(|(_, fit)| !fit.equivalence.is_empty());
    Ok(html! {
        @if settings.results.no_equivalence {
            p { "Those against the consensus were left out, as --no-equivalence asks." }
        } @else if !has_any {
            p { "There are none for this analysis. The " a href="#result" { "warnings" } " say why." }
        }
        (shown(analysis, "equivalence")?)
        (table(AGAINST_THE_CONSENSUS, |fit| &fit.equivalence))
        (shown(analysis, "leave-one-out")?)
        (table(AGAINST_THE_OTHERS, |fit| &fit.leave_one_out))
        @if analysis.separate.is_empty() && analysis.has_bilateral_matrix() {
            (matrices(analysis)?)
        } @else if has_any && analysis.spec.studies().len() > 1 {
            (page::note("With so many studies the bilateral matrix is left out; --bilateral-all adds it."))
        }
        (table("Against other studies", |fit| &fit.bilateral))
    })
}

/// The bilateral matrix of each outcome.
fn matrices(analysis: &Analysis) -> Result<Markup> {
    let (matrix, p) = (Matrix::new(analysis, analysis.bilateral_matrix()?), analysis.spec.outcomes());
    let entries = p * matrix.rows.len() * analysis.spec.studies().len();
    Ok(html! {
        @if entries <= MAX_MATRIX_ENTRIES || analysis.settings.output.verbose {
            @for outcome in 0..p { (page::table(&matrix.table(outcome))) }
        } @else {
            (page::note(&format!("The bilateral matrix has {entries} entries and is left out; --verbose and --save-tables give it.")))
        }
    })
}
