//! Every figure of an analysis, by name. The report shows them, and each of their panels is also a file.

use super::plotted::Plotted;
use super::{along, densities, ellipses, forest, ranks, trend};
use crate::analysis::Analysis;
use crate::analysis::equivalence::Degree;
use crate::analysis::fit::Fit;
use crate::error::Result;
use crate::render::plot::Figure;

/// No name, with a hyphen added, is the start of another.
const NAMES: [&str; 7] = ["studies", "trend", "pairs", "equivalence", "leave-one-out", "density", "ranks"];

pub const AGAINST_THE_CONSENSUS: &str = "Against the consensus";
pub const AGAINST_THE_OTHERS: &str = "Against a fit without the study";

/// `None` if this analysis has no such figure.
pub fn figure(analysis: &Analysis, name: &str) -> Result<Option<Figure>> {
    let (plots, plotted, fit) = (analysis.plots()?, Plotted::new(analysis), analysis.fit.as_ref());
    let (centre, runs) = (plots.centre.as_ref(), plots.runs.as_ref());
    let of_degrees = |title: &str, of: fn(&Fit) -> &[Degree]| {
        let Some(degrees) = fit.map(of) else { return along::figure(analysis, title, of) };
        let has_any = degrees.iter().any(|degree| degree.results.is_some());
        has_any.then(|| forest::degrees(analysis, title, degrees, &plotted))
    };
    Ok(match name {
        "studies" => centre.map(|centre| forest::studies(analysis, centre, &plotted)),
        "trend" => centre
            .filter(|_| !plots.trends.is_empty())
            .map(|centre| trend::figure(analysis, centre, &plots.trends, &plotted)),
        "pairs" => centre
            .filter(|centre| !centre.pairs.is_empty())
            .map(|centre| ellipses::figure(analysis, centre, &plotted)),
        "equivalence" => of_degrees(AGAINST_THE_CONSENSUS, |fit| &fit.equivalence),
        "leave-one-out" => of_degrees(AGAINST_THE_OTHERS, |fit| &fit.leave_one_out),
        "density" => fit.zip(runs).map(|(fit, runs)| densities::figure(analysis, fit, runs)),
        "ranks" => runs.map(|runs| ranks::figure(analysis, runs)),
        _ => None,
    })
}

/// Such as `studies-2.svg` and `density-tau-1.svg`.
fn file_names(name: &str, figure: &Figure) -> Vec<String> {
    let own = (1..)
        .zip(&figure.panels)
        .map(|(number, panel): (usize, _)| panel.name.clone().unwrap_or(number.to_string()));
    own.map(|own| format!("{name}-{own}.svg")).collect()
}

pub fn plot_names(analysis: &Analysis) -> Result<Vec<String>> {
    let mut names = Vec::new();
    for name in NAMES {
        names.extend(figure(analysis, name)?.iter().flat_map(|figure| file_names(name, figure)));
    }
    Ok(names)
}

/// The file of this name, if there is one.
pub fn plot(analysis: &Analysis, file: &str) -> Result<Option<String>> {
    let Some(name) = NAMES.into_iter().find(|name| file.starts_with(&format!("{name}-"))) else {
        return Ok(None);
    };
    Ok(figure(analysis, name)?.and_then(|figure| {
        let position = file_names(name, &figure).iter().position(|known| known == file)?;
        Some(figure.file(&figure.panels[position]))
    }))
}
