//! Every chart of an analysis, by name. The report shows them, and each of their panels is also a file.

use super::plotted::Plotted;
use super::series::is_spectrum;
use super::{along, curve, densities, ellipses, estimators, forest, mandel, ranks, scatter, scores, trend};
use crate::analysis::Analysis;
use crate::analysis::equivalence::Degrees;
use crate::analysis::fit::Fit;
use crate::error::Result;
use crate::render::plot::Chart;

/// No name, with a hyphen added, is the start of another.
const NAMES: [&str; 13] = [
    "consensus",
    "along",
    "studies",
    "results",
    "estimators",
    "scores",
    "trend",
    "pairs",
    "equivalence",
    "leave-one-out",
    "mandel",
    "density",
    "ranks",
];

const AGAINST_THE_CONSENSUS: &str = "Against the reference value";

/// `None` if this analysis has no such chart.
pub fn chart(analysis: &Analysis, name: &str) -> Result<Option<Chart>> {
    let (plots, plotted, fit) = (analysis.plots()?, Plotted::new(analysis), analysis.fit.as_deref());
    let (centre, runs) = (fit.filter(|fit| fit.consensus.is_some()), plots.runs.as_ref());
    let of_degrees = |title: &str, of: fn(&Fit) -> &Degrees| match fit {
        Some(fit) => (!of(fit).is_empty()).then(|| forest::degrees(analysis, fit, title, of(fit), &plotted)),
        None => along::chart(analysis, title, of),
    };
    Ok(match name {
        "consensus" if is_spectrum(analysis) => curve::chart(analysis),
        "along" if is_spectrum(analysis) && fit.is_some() => {
            along::chart(analysis, AGAINST_THE_CONSENSUS, |fit| &fit.equivalence)
        }
        "studies" => centre.map(|fit| forest::studies(analysis, fit, &plotted)),
        "results" => scatter::chart(analysis)?,
        "estimators" => estimators::chart(analysis),
        "scores" => scores::chart(analysis),
        "trend" => centre
            .filter(|_| !plots.trends.is_empty())
            .map(|fit| trend::chart(analysis, fit, &plots.trends, &plotted)),
        "pairs" => centre
            .filter(|_| !plots.pairs.is_empty())
            .map(|fit| ellipses::chart(analysis, fit, &plots.pairs, &plotted)),
        "equivalence" => of_degrees(AGAINST_THE_CONSENSUS, |fit| &fit.equivalence),
        "leave-one-out" => of_degrees("Against a fit without the laboratory", |fit| &fit.leave_one_out),
        "mandel" => mandel::chart(analysis)?,
        "density" => fit.zip(runs).map(|(fit, runs)| densities::chart(analysis, fit, runs)),
        "ranks" => runs.map(|runs| ranks::chart(analysis, runs)),
        _ => None,
    })
}

/// Such as `studies-2.svg` and `density-tau-1.svg`.
fn file_names(name: &str, chart: &Chart) -> Vec<String> {
    let own = (1..)
        .zip(&chart.panels)
        .map(|(number, panel): (usize, _)| panel.name.clone().unwrap_or(number.to_string()));
    own.map(|own| format!("{name}-{own}.svg")).collect()
}

pub fn plot_names(analysis: &Analysis) -> Result<Vec<String>> {
    let mut names = Vec::new();
    for name in NAMES {
        names.extend(chart(analysis, name)?.iter().flat_map(|chart| file_names(name, chart)));
    }
    Ok(names)
}

/// The file of this name, if there is one.
pub fn plot(analysis: &Analysis, file: &str) -> Result<Option<String>> {
    let Some(name) = NAMES.into_iter().find(|name| file.starts_with(&format!("{name}-"))) else {
        return Ok(None);
    };
    Ok(chart(analysis, name)?.and_then(|chart| {
        let position = file_names(name, &chart).iter().position(|known| known == file)?;
        Some(chart.file(&chart.panels[position]))
    }))
}
