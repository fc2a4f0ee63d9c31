//! Every chart of an analysis, by name. The report shows them, and each of their panels is also a file.

use super::plotted::Plotted;
use super::series::is_spectrum;
use super::{along, curve, densities, ellipses, forest, further, ranks, scatter, trend};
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
    let (plots, joint) = (analysis.plots()?, Plotted::new(analysis));
    let (centred, runs) = (joint.as_ref().filter(|joint| joint.fit.consensus.is_some()), plots.runs.as_ref());
    let of_degrees = |title: &str, of: fn(&Fit) -> &Degrees| match &joint {
        Some(joint) => (!of(joint.fit).is_empty()).then(|| forest::degrees(joint, title, of(joint.fit))),
        None => Some(along::chart(analysis, title, of)),
    };
    let chart = match name {
        "consensus" if is_spectrum(analysis) => Some(curve::chart(analysis)),
        "along" if is_spectrum(analysis) && joint.is_some() => {
            Some(along::chart(analysis, AGAINST_THE_CONSENSUS, |fit| &fit.equivalence))
        }
        "studies" => centred.map(forest::studies),
        "results" => Some(scatter::chart(analysis)?),
        "estimators" => Some(further::estimators(analysis)),
        "scores" => Some(further::scores(analysis)),
        "trend" => centred.map(|joint| trend::chart(joint, &plots.trends)),
        "pairs" => centred.map(|joint| ellipses::chart(joint, &plots.pairs)),
        "equivalence" => of_degrees(AGAINST_THE_CONSENSUS, |fit| &fit.equivalence),
        "leave-one-out" => of_degrees("Against a fit without the laboratory", |fit| &fit.leave_one_out),
        "mandel" => Some(further::mandel(analysis)),
        "density" => {
            joint.as_ref().zip(runs).map(|(joint, runs)| densities::chart(analysis, joint.fit, runs))
        }
        "ranks" => runs.map(|runs| ranks::chart(analysis, runs)),
        _ => None,
    };
    Ok(chart.filter(|chart| !chart.panels.is_empty()))
}

/// Such as `studies-2.svg` and `density-psi-2-1.svg`.
fn file_names(name: &str, chart: &Chart) -> Vec<String> {
    let own = (1_usize..).zip(&chart.panels).map(|(number, panel)| match panel.variable {
        Some(variable) => variable.to_string().replace(['[', ','], "-").replace(']', ""),
        None => number.to_string(),
    });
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
    let name = NAMES.into_iter().find(|name| file.starts_with(&format!("{name}-"))).unwrap_or_default();
    Ok(chart(analysis, name)?.and_then(|chart| {
        let position = file_names(name, &chart).iter().position(|known| known == file)?;
        Some(chart.file(&chart.panels[position]))
    }))
}
