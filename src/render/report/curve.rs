//! The reference value along a spectrum, with the laboratories' values about it.

use std::collections::BTreeMap;

use super::series::{Series, Station};
use crate::analysis::Analysis;
use crate::render::plot::rows::CENTRE_LINE;
use crate::render::plot::style::{MID_BLUE, Pen};
use crate::render::plot::{Axis, Canvas, Chart, Frame, Picture, Point, Width, Window};
use crate::tabular::rounding::percent;

const TOP: f64 = 28.0;
const BOTTOM: f64 = 230.0;
const LABORATORY: Pen = Pen::new("#8a929b", 0.6);

/// With more values, the laboratories' curves would hide the reference value.
const MAX_VALUES: usize = 4_000;

/// `None` unless the outcomes lie along something, and have one unit.
pub fn chart(analysis: &Analysis) -> Option<Chart> {
    let all = Series::all(analysis);
    let width = if all.len() > 1 { Width::Half } else { Width::Full };
    let panels: Vec<Picture> = all.iter().filter_map(|series| panel(series, width)).collect();
    let band = format!("its {} interval", percent(analysis.settings.results.level));
    let legend = vec![
        Canvas::key(None, Some(CENTRE_LINE), None, "reference value"),
        Canvas::key(Some(MID_BLUE), None, None, &band),
        Canvas::key(None, Some(LABORATORY), None, "laboratory"),
    ];
    let caption = "The reference value along the outcomes, with the interval of each alone. The lines only join the points.";
    (!panels.is_empty()).then(|| Chart { caption: caption.to_owned(), legend, panels })
}

fn panel(series: &Series, width: Width) -> Option<Picture> {
    let unit = series.unit().filter(|_| series.is_curve && series.stations.len() > 1)?;
    let whole = |station: &Station, value: f64| {
        (
            station.position,
            value + station.part.spec.origins[station.outcome].map_or(0.0, |origin| origin.to_double()),
        )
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
    let shown = laboratories
        .values()
        .flatten()
        .map(|point| point.1)
        .filter(|&value| near.padded(0.5).contains(value));
    let y = Axis::new(Window::holding(shown.chain([near.low, near.high])).padded(0.04), BOTTOM, TOP);
    let (frame, mut canvas) =
        (Frame { x: series.axis(Frame::margin(&y), width.pixels() - 14.0), y }, Canvas::default());

    let heading = format!("Reference value {}", series.name);
    canvas.heading(frame.x.from, frame.x.to, heading.trim_end());
    canvas.area(&band.into_iter().map(|point| frame.clamped(point)).collect::<Vec<_>>(), MID_BLUE);
    frame.draw(&mut canvas, width.pixels(), series.across(), ("value", unit));
    for (name, curve) in &laboratories {
        canvas.titled(name, |canvas| canvas.strokes(&frame.clip(curve), LABORATORY));
    }
    canvas.strokes(&frame.clip(&line), CENTRE_LINE);
    Some(canvas.finish(width, BOTTOM + Axis::DEPTH, heading.trim_end()))
}
