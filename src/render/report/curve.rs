//! The reference value along a spectrum, with the laboratories' values about it.

use std::collections::BTreeMap;

use super::plotted::interval;
use super::series::{Series, Station, along};
use crate::analysis::Analysis;
use crate::render::plot::*;

const TOP: f64 = 28.0;
const BOTTOM: f64 = 230.0;
const LABORATORY: Pen = Pen::new("#8a929b", 0.6);

/// With more values, the laboratories' curves would hide the reference value.
const MAX_VALUES: usize = 4_000;

pub fn chart(analysis: &Analysis) -> Chart {
    let all = Series::all(analysis);
    let width = if all.len() > 1 { Width::Half } else { Width::Full };
    let caption = format!(
        "The reference value {}, with the interval of each alone. The lines only join the points.",
        along(analysis)
    );
    Chart::new(caption, all.iter().filter_map(|series| panel(series, width)).collect())
        .key(Key::line(CENTRE_LINE, "reference value"))
        .key(interval(analysis).on(MID_BLUE))
        .key(Key::line(LABORATORY, "laboratory"))
}

/// `None` unless the outcomes lie along something, and have one unit.
fn panel(series: &Series, width: Width) -> Option<Picture> {
    let unit = series.unit().filter(|_| series.is_curve && series.stations.len() > 1)?;
    let whole = |&Station { part, outcome, position, .. }: &Station, value: f64| {
        (position, value + part.spec.origins[outcome].map_or(0.0, |origin| origin.to_double()))
    };
    let fitted =
        series.stations.iter().filter_map(|station| Some((station, station.part.fit?.mu(station.outcome)?)));
    let line: Vec<Point> = fitted.clone().map(|(station, mu)| whole(station, mu.estimate().value)).collect();
    let edge = |end: usize| fitted.clone().map(move |(station, mu)| whole(station, mu.ends[end].value));
    let band: Vec<Point> = edge(0).chain(edge(1).rev()).collect();

    let mut laboratories = BTreeMap::<&str, Vec<Point>>::new();
    let count: usize = series.stations.iter().map(|station| station.part.spec.studies().len()).sum();
    for station @ &Station { part, outcome, .. } in series.stations.iter().filter(|_| count <= MAX_VALUES) {
        for (study, name) in part.labels().studies.iter().enumerate() {
            let value = part.fit.map_or(f64::NAN, |fit| fit.carried(part.spec, study, outcome, None));
            laboratories.entry(name).or_default().extend(value.is_finite().then(|| whole(station, value)));
        }
    }
    // A laboratory far out is cut at the frame, and does not flatten the curve.
    let near = Window::holding(band.iter().chain(&line).map(|point| point.1));
    let shown =
        laboratories.values().flatten().map(|point| point.1).filter(|&y| near.padded(0.5).contains(y));
    let y = Axis::new(Window::holding(shown.chain([near.low, near.high])).padded(0.04), BOTTOM, TOP);

    let heading = format!("Reference value {}", series.name);
    let mut frame = Frame::new(width, series.axis(y.margin(), width.pixels() - 14.0), y, heading.trim_end());
    frame.area(&band, MID_BLUE);
    frame.axes(series.across(), ("value", unit));
    for (name, curve) in &laboratories {
        frame.titled(name, |frame| frame.curve(curve, LABORATORY));
    }
    frame.curve(&line, CENTRE_LINE);
    Some(frame.finish(heading.trim_end(), &[]))
}
