//! The reference value and each laboratory's degree of equivalence, along the outcomes or the groups.

use super::plotted::interval;
use super::series::{Series, Station, along};
use crate::analysis::Analysis;
use crate::analysis::equivalence::Degrees;
use crate::analysis::fit::Fit;
use crate::lists::Listed;
use crate::render::plot::*;

const TOP: f64 = 26.0;
const BOTTOM: f64 = 140.0;
const CURVE: Pen = Pen::new(INK, 0.9);
const FAILS: Marker = Marker { shape: Shape::Diamond, colour: VERMILION, radius: 3.2, is_open: false };

const LABORATORY: Pen = Pen::new("#8a929b", 0.6);

/// With more values, the laboratories' curves would hide the reference value.
const MAX_VALUES: usize = 4_000;

const MAX_PANELS: usize = 60;

/// With more outcomes, bars give way to a curve and a band.
const MAX_BARS: usize = 40;

/// Outcomes whose expanded uncertainties differ by more do not share an axis of D.
const MAX_RATIO: f64 = 100.0;

/// One laboratory in one outcome.
#[derive(Clone, Copy)]
struct Entry {
    position: f64,
    d: f64,
    /// U(D) and U0(D)
    expanded: [f64; 2],
    fails: bool,
    is_included: bool,
}

pub fn consensus(analysis: &Analysis) -> Chart {
    let all = Series::all(analysis);
    let width = if all.len() > 1 { HALF } else { FULL };
    let caption = format!(
        "The reference value {}, with the interval of each alone. The lines only join the points.",
        along(analysis)
    );
    Chart::new(caption, all.iter().filter_map(|series| curve(series, width)).listed())
        .key(Key::line(CENTRE_LINE, "reference value"))
        .key(interval(analysis).on(MID_BLUE))
        .key(Key::line(LABORATORY, "laboratory"))
}

/// `None` unless the outcomes lie along something, and have one unit.
fn curve(series: &Series, width: f64) -> Option<Picture> {
    let unit = series.unit().filter(|_| series.is_curve && series.stations.len() > 1)?;
    let whole = |at: &Station, value: f64| (at.position, at.part.spec.with_origin(at.outcome, value));
    let fitted = series.stations.iter().filter_map(|at| Some((at, at.part.mu(at.outcome)?)));
    let line = fitted.clone().map(|(station, mu)| whole(station, mu.estimate().value)).listed();
    let edge = |end: usize| fitted.clone().map(move |(station, mu)| whole(station, mu.ends[end].value));
    let band = edge(0).chain(edge(1).rev()).listed();

    let count: usize = series.stations.iter().map(|station| station.part.spec.studies().len()).sum();
    let laboratories = series.laboratories(&|at, fit, study| {
        let value = fit.carried(&at.part.spec, study, at.outcome, None);
        (count <= MAX_VALUES && value.is_finite()).then(|| whole(at, value))
    });
    // A laboratory far out is cut at the frame, and does not flatten the curve.
    let near = Window::holding(band.iter().chain(&line).map(|point| point.1));
    let all = laboratories.iter().flat_map(|(_, curve)| curve).map(|point| point.1);
    let shown = all.filter(|&y| near.padded(0.5).contains(y));
    let y = Axis::new(Window::holding(shown.chain([near.low, near.high])).padded(0.04), 230.0, 28.0);

    let heading = format!("Reference value {}", series.name);
    let mut frame = Frame::new(width, series.axis(y.margin(), width - 14.0), y, heading.trim_end());
    frame.area(&band, MID_BLUE);
    frame.axes(series.across(), ("value", unit));
    for (name, curve) in &laboratories {
        frame.titled(name, &|frame| frame.curve(curve, LABORATORY));
    }
    frame.curve(&line, CENTRE_LINE);
    Some(frame.finish(heading.trim_end(), &[]))
}

pub fn degrees(analysis: &Analysis, title: &str, degrees: fn(&Fit) -> &Degrees) -> Chart {
    let (mut panels, mut left_out, mut has_bars, mut has_excluded) = (Vec::new(), 0, true, false);
    let all = Series::all(analysis);
    for series in &all {
        let mut laboratories =
            series.laboratories(&|at, fit, study| Entry::new(at, fit, study, degrees(fit)));
        let room = MAX_PANELS.saturating_sub(panels.len()).min(laboratories.len());
        left_out += laboratories.drain(room..).count();
        let widths = laboratories.iter().flat_map(|(_, entries)| entries).map(|entry| entry.expanded[0]);
        let widths = Window::holding(widths);
        let unit = series.unit().filter(|_| widths.high <= MAX_RATIO * widths.low);
        for entry in laboratories.iter_mut().flat_map(|(_, entries)| entries).filter(|_| unit.is_none()) {
            (entry.d, entry.expanded) =
                (entry.d / entry.expanded[0], entry.expanded.map(|u| u / entry.expanded[0]));
        }
        let entries = laboratories.iter().flat_map(|(_, entries)| entries);
        let bars = entries.clone().map(|entry| (entry.d, entry.expanded[0])).listed();
        has_excluded |= entries.clone().any(|entry| !entry.is_included);
        has_bars &= series.stations.len() <= MAX_BARS;
        let (up, quantity) =
            (Window::for_bars(0.0, &bars, &[]), unit.map_or(("D/U(D)", ""), |unit| ("D", unit)));
        panels.extend(laboratories.iter().map(|(label, own)| panel(series, label, own, up, quantity)));
    }
    let caption = format!(
        "{title}, {}: each laboratory's difference D with its expanded uncertainty for {}. Where the outcomes differ in \
         unit or size, both are divided by U(D). The panels{} have one scale, and are cut at the frame.",
        along(analysis),
        analysis.coverage(),
        if all.len() > 1 { " of an outcome" } else { "" }
    );
    let chart = Chart::new(caption, panels)
        .remark((left_out > 0).then(|| format!("The last {left_out} panels are left out.")));
    if !has_bars {
        return chart.key(Key::line(CURVE, "D")).key(Key::area(PALE_BLUE, "± U(D)"));
    }
    let has_tau = analysis.fits().any(|(_, fit)| fit.kind.has_tau);
    chart
        .key(Key::marker(STUDY, "D ± U(D)").with(OUTER_BAR))
        .key(has_tau.then(|| Key::line(INNER_BAR, "± U0(D)")))
        .key(Key::marker(FAILS, if has_tau { "fails among the others" } else { "fails" }))
        .key(has_excluded.then(|| Key::marker(EXCLUDED, "excluded")))
}

impl Entry {
    fn new(at: &Station, fit: &Fit, study: usize, degrees: &Degrees) -> Option<Self> {
        let both = degrees.get(study, at.outcome);
        (both[0].expanded.value > 0.0).then(|| Self {
            position: at.position,
            d: both[0].d.value,
            expanded: both.map(|degree| degree.expanded.value),
            fails: fit.is_marked(&at.part.spec, study, at.outcome),
            is_included: at.part.spec.studies()[study].is_included(),
        })
    }
}

fn panel(series: &Series, label: &str, entries: &[Entry], up: Window, quantity: (&str, &str)) -> Picture {
    let y = Axis::new(up, BOTTOM, TOP);
    let horizontal = |width: f64| (width, series.axis(y.margin(), width - 14.0));
    // The name of an element, unlike a frequency, cannot be told from its neighbours, and gets the width that it needs.
    let names_all = |(_, axis): &(f64, Axis)| series.is_curve || axis.ticks.len() == series.stations.len();
    let widths = [THIRD, HALF, FULL].into_iter();
    let (width, x) = widths.map(horizontal).find(names_all).unwrap_or_else(|| horizontal(HALF));
    let heading = if series.name.is_empty() { label.to_owned() } else { format!("{label}: {}", series.name) };
    let (mut frame, has_bars) = (Frame::new(width, x, y, &heading), series.stations.len() <= MAX_BARS);
    // What falls on one column of pixels is drawn as its extremes, within its narrowest band.
    let (mut upper, mut curve) = (Vec::new(), Vec::new());
    let pixel = |entry: &Entry| frame.x.pixel(entry.position).round();
    for column in entries.chunk_by(|a, b| pixel(a) == pixel(b)).filter(|_| !has_bars) {
        let (at, Window { low, high }) = (column[0].position, Window::holding(column.iter().map(|e| e.d)));
        upper.push((at, Window::holding(column.iter().map(|entry| entry.expanded[0])).low));
        curve.extend([low, high].map(|d| frame.clamped((at, d))));
    }
    curve.dedup();
    if !has_bars {
        let lower = upper.iter().rev().map(|&(x, y)| (x, -y));
        frame.area(&upper.iter().copied().chain(lower).listed(), PALE_BLUE);
    }
    frame.axes(series.across(), quantity);
    frame.curve(&[(frame.x.window.low, 0.0), (frame.x.window.high, 0.0)], CENTRE_LINE);
    frame.canvas.strokes(&[curve], CURVE);
    for &Entry { position, d, expanded, fails, is_included } in entries.iter().filter(|_| has_bars) {
        let bars = expanded.into_iter().zip([OUTER_BAR, Pen { width: 2.0, ..INNER_BAR }]);
        for (half, pen) in bars.take(1 + usize::from(expanded[0] != expanded[1])) {
            frame.curve(&[(position, d - half), (position, d + half)], pen);
        }
        let marker = if fails { FAILS } else { Marker { radius: 2.2, ..STUDY } };
        frame.point((position, d), Marker { is_open: !is_included, ..marker });
    }
    frame.finish(&format!("{} of {heading} {}", quantity.0, along(series.stations[0].part)), &[])
}
