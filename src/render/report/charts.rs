//! Every chart of an analysis, by name. The report shows them, and each of their panels is also a file.

use super::plotted::Plotted;
use super::series::is_spectrum;
use super::{along, ellipses, forest, further, runs, scatter, trend};
use crate::analysis::Analysis;
use crate::analysis::equivalence::Degrees;
use crate::analysis::fit::Fit;
use crate::error::Result;

use crate::numeric::memory;
use crate::render::plot::Chart;
use crate::render::printed::{BASE, CELL};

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

/// The bytes that the plots of a report take for each outcome.
const PLOTS: usize = 4 << 20;

const AGAINST_THE_CONSENSUS: &str = "Against the reference value";

/// Plots are built of many small pieces, as [tables](crate::render::printed::room) are.
pub fn make_room(analysis: &Analysis) -> Result<()> {
    let p = analysis.parts()[0].spec.outcomes();
    let values: usize = analysis.parts().iter().map(|part| p * part.spec.studies().len()).sum();
    let plots = if analysis.settings.output.verbose { p + p * p / 16 } else { p.min(8) };
    memory::probe(BASE + PLOTS * plots + CELL * values)
}

/// `None` if this analysis has no such chart.
pub fn chart(analysis: &Analysis, name: &str) -> Result<Option<Chart>> {
    let (plots, joint) = (analysis.plots()?, Plotted::new(analysis));
    let (centred, runs) = (joint.as_ref().filter(|joint| joint.fit.consensus.is_some()), plots.runs.as_ref());
    let of_degrees = |title: &str, of: fn(&Fit) -> &Degrees| match &joint {
        Some(joint) => (!of(joint.fit).is_empty()).then(|| forest::degrees(joint, title, of(joint.fit))),
        None => Some(along::degrees(analysis, title, of)),
    };
    let chart = match name {
        "consensus" if is_spectrum(analysis) => Some(along::consensus(analysis)),
        "along" if is_spectrum(analysis) && joint.is_some() => {
            Some(along::degrees(analysis, AGAINST_THE_CONSENSUS, |fit| &fit.equivalence))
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
        "density" => runs.map(|runs| runs::densities(analysis, runs)),
        "ranks" => runs.map(|runs| runs::ranks(analysis, runs)),
        _ => None,
    };
    Ok(chart.filter(|chart| !chart.panels.is_empty()))
}

/// Of the panel at this place, such as `studies-2.svg` and `density-psi-2-1.svg`.
fn file_name(name: &str, chart: &Chart, place: usize) -> String {
    let own = chart.panels[place].variable.map_or((place + 1).to_string(), |variable| variable.to_string());
    format!("{name}-{}.svg", own.replace(['[', ','], "-").replace(']', ""))
}

pub fn plot_names(analysis: &Analysis) -> Result<Vec<String>> {
    make_room(analysis)?;
    let mut names = Vec::new();
    for name in NAMES {
        let Some(chart) = chart(analysis, name)? else { continue };
        (0..chart.panels.len()).for_each(|place| names.push(file_name(name, &chart, place)));
    }
    Ok(names)
}

/// The file of this name, if there is one.
pub fn plot(analysis: &Analysis, file: &str) -> Result<Option<String>> {
    make_room(analysis)?;
    let name = NAMES.into_iter().find(|name| file.starts_with(&format!("{name}-"))).unwrap_or_default();
    let Some(chart) = chart(analysis, name)? else { return Ok(None) };
    let place = (0..chart.panels.len()).find(|&place| file_name(name, &chart, place) == file);
    Ok(place.map(|place| chart.file(&chart.panels[place])))
}
