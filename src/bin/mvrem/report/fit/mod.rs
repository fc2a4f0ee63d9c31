//! The report of `mvrem fit`.

mod centre;
mod densities;
mod ellipses;
mod forest;
mod ranks;
mod record;
mod result;
mod runs;

use std::path::PathBuf;

use clap::Args;
use maud::{Markup, html};
use mvrem::{Prior, Sampler, Study};

use self::centre::Centre;
use self::runs::Runs;
use super::page::{self, Section};
use crate::choices::Choice;
use crate::failure::Result;
use crate::fit::posterior::Posterior;
use crate::fit::{Analysis, tables};
use crate::output::Destination;

/// The most studies in a plot, and the most rows in the plots of all outcomes together.
const MAX_PLOTTED_STUDIES: usize = 500;
const MAX_PLOTTED_VALUES: usize = 4_000;

/// Longer tables are abridged, unless `--verbose` is given.
const MAX_TABLE_ROWS: usize = 1_000;

#[derive(Args, Clone, Debug)]
#[command(next_help_heading = "Report")]
pub struct ReportFlags {
    /// Also write one HTML page with the results, plots and diagnostics
    #[arg(id = "report", long, value_name = "FILE.html")]
    pub file: Option<PathBuf>,

    /// Run these samplers too, and draw them into its densities and rank plots
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = Sampler::parser(), requires = "report", conflicts_with = "frequentist_only")]
    overlay_sampler: Vec<Sampler>,

    /// The same for these priors
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = Prior::parser(), requires = "report", conflicts_with = "frequentist_only")]
    overlay_prior: Vec<Prior>,
}

/// Writes the page, and returns the warnings that arose on top of those of the analysis.
pub fn save(file: Destination, analysis: &Analysis) -> Result<Vec<String>> {
    let mut warnings = Vec::new();
    let sampled = match &analysis.posterior {
        Some(posterior) => Some((posterior, Runs::new(analysis, &posterior.draws, &mut warnings)?)),
        None => None,
    };
    let (centre, plotted) = (Centre::new(analysis), Plotted::new(analysis));
    let mut sections = Vec::new();
    let mut add = |id, title, body| sections.push(Section { id, title, body });
    add("result", "Result", result::section(analysis, !warnings.is_empty()));
    if let Some(centre) = &centre {
        add("studies", "Studies and consensus", forest::studies(analysis, centre, &plotted));
        if analysis.spec.outcomes() > 1 {
            add("pairs", "Pairs of outcomes", ellipses::section(analysis, centre, &plotted));
        }
    }
    if let Some((posterior, runs)) = &sampled {
        add("equivalence", "Degrees of equivalence", equivalence(analysis, posterior, &plotted));
        let all = analysis.flags.output.verbose || analysis.spec.outcomes() <= runs::MAX_OUTCOMES_FOR_RHO;
        let table = page::table(&tables::variables(analysis, posterior, all));
        add(
            "posterior",
            "Posterior distributions",
            html! { (densities::figure(analysis, posterior, runs)?) (table) },
        );
        let diagnostics = html! {
            (ranks::figure(analysis, runs))
            (page::table(&runs.table()))
            @if !warnings.is_empty() { (page::warnings(&warnings)) }
        };
        add("diagnostics", "Diagnostics", diagnostics);
    }
    add("input", "Input", record::input(analysis));
    add("repeat", "Repeating the run", record::repeat(analysis));
    let subject = analysis.describe().into_iter().next().map(|(_, input)| input).unwrap_or_default();
    let page = page::document("Consensus report", &subject, &sections);
    file.write(|out| out.write_all(page.0.as_bytes()))?;
    Ok(warnings)
}

fn equivalence(analysis: &Analysis, posterior: &Posterior, plotted: &Plotted) -> Markup {
    let (p, flags) = (analysis.spec.outcomes(), analysis.flags);
    let kinds = [
        ("Against the consensus", &posterior.equivalence, true),
        ("Against a fit without the study", &posterior.leave_one_out, true),
        ("Against other studies", &posterior.bilateral, false),
    ];
    html! {
        @if flags.results.no_equivalence {
            p { "Those against the consensus were left out, as --no-equivalence asks." }
        } @else if posterior.equivalence.is_empty() {
            p { "There are none for this analysis. The " a href="#result" { "warnings" } " say why." }
        }
        @for (title, degrees, has_plot) in kinds {
            @if degrees.iter().any(|degree| degree.results.is_some()) {
                @if has_plot { (forest::degrees(analysis, title, degrees, plotted)) }
                (page::table(&tables::degrees(analysis, title, degrees, flags.output.verbose || degrees.len() * p <= MAX_TABLE_ROWS)))
            }
        }
    }
}

/// The studies that the plots show.
struct Plotted<'a> {
    /// With their positions in the input.
    studies: Vec<(usize, &'a Study)>,
    /// A sentence for captions if some are left out, and otherwise empty.
    note: String,
}

impl<'a> Plotted<'a> {
    fn new(analysis: &'a Analysis) -> Self {
        let all = analysis.spec.studies();
        let count = all.len().min(MAX_PLOTTED_STUDIES).min(MAX_PLOTTED_VALUES / analysis.spec.outcomes());
        let studies = (0..count).map(|k| k * all.len() / count).map(|index| (index, &all[index])).collect();
        let note = (count < all.len()).then(|| {
            format!(
                " Only {count} of the {} studies are drawn, at even steps through the input; the results use all that are included.",
                all.len()
            )
        });
        Self { studies, note: note.unwrap_or_default() }
    }

    fn has_excluded(&self) -> bool {
        self.studies.iter().any(|(_, study)| !study.is_included())
    }
}
