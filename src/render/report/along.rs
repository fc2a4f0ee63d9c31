//! Each laboratory's degree of equivalence along the outcomes or the groups.

use std::collections::HashMap;

use super::series::{Series, Station};
use crate::analysis::Analysis;
use crate::analysis::equivalence::Degrees;
use crate::analysis::fit::Fit;
use crate::render::plot::rows::{CENTRE_LINE, INNER_BAR, OUTER_BAR};
use crate::render::plot::style::{INK, Marker, PALE_BLUE, Pen, Shape, VERMILION};
use crate::render::plot::{Axis, Canvas, Chart, Frame, Picture, Point, Width, Window};

const TOP: f64 = 26.0;
const BOTTOM: f64 = 140.0;
const CURVE: Pen = Pen::new(INK, 0.9);
const FAILS: Marker = Marker { shape: Shape::Diamond, colour: VERMILION, radius: 3.2, is_open: false };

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

/// `None` if there is no degree to draw.
pub fn chart(analysis: &Analysis, title: &str, degrees: fn(&Fit) -> &Degrees) -> Option<Chart> {
    let (mut panels, mut left_out, mut has_bars, mut has_excluded) = (Vec::new(), 0, true, false);
    for series in Series::all(analysis) {
        let mut laboratories = laboratories(&series, degrees);
        let room = MAX_PANELS.saturating_sub(panels.len()).min(laboratories.len());
        left_out += laboratories.drain(room..).count();
        let widths = Window::holding(
            laboratories.iter().flat_map(|(_, entries)| entries).map(|entry| entry.expanded[0]),
        );
        let unit = series.unit().filter(|_| widths.high <= MAX_RATIO * widths.low);
        for entry in laboratories.iter_mut().flat_map(|(_, entries)| entries).filter(|_| unit.is_none()) {
            (entry.d, entry.expanded) =
                (entry.d / entry.expanded[0], entry.expanded.map(|u| u / entry.expanded[0]));
        }
        let entries = laboratories.iter().flat_map(|(_, entries)| entries);
        let up = Window::for_bars(
            0.0,
            &entries.clone().map(|entry| (entry.d, entry.expanded[0])).collect::<Vec<_>>(),
            &[],
        );
        has_excluded |= entries.clone().any(|entry| !entry.is_included);
        has_bars &= series.stations.len() <= MAX_BARS;
        let quantity = unit.map_or(("D/U(D)", ""), |unit| ("D", unit));
        panels
            .extend(laboratories.iter().map(|(label, entries)| panel(&series, label, entries, up, quantity)));
    }
    let has_tau = analysis.fits().any(|(_, fit)| fit.kind.has_tau);
    let mut legend = match has_bars {
        true => vec![
            Canvas::key(None, Some(OUTER_BAR), Some(Marker::of_study(true)), "D ± U(D)"),
            Canvas::key(None, None, Some(FAILS), if has_tau { "fails among the others" } else { "fails" }),
        ],
        false => vec![
            Canvas::key(None, Some(CURVE), None, "D"),
            Canvas::key(Some(PALE_BLUE), None, None, "± U(D)"),
        ],
    };
    legend.splice(1..1, (has_bars && has_tau).then(|| Canvas::key(None, Some(INNER_BAR), None, "± U0(D)")));
    legend.extend(
        (has_bars && has_excluded)
            .then(|| Canvas::key(None, None, Some(Marker::of_study(false)), "excluded")),
    );
    let caption = format!(
        "{title}, along the outcomes: each laboratory's difference D with its expanded uncertainty for {}. Where the outcomes \
         differ in unit or size, both are divided by U(D). The panels have one scale, and are cut at the frame.{}",
        analysis.coverage(),
        if left_out > 0 { format!(" The last {left_out} panels are left out.") } else { String::new() }
    );
    (!panels.is_empty()).then_some(Chart { caption, legend, panels })
}

/// In the order in which they first appear, each with its entries by rising position.
fn laboratories<'a>(series: &Series<'a>, degrees: fn(&Fit) -> &Degrees) -> Vec<(&'a str, Vec<Entry>)> {
    let (mut all, mut places) = (Vec::<(&str, Vec<Entry>)>::new(), HashMap::new());
    for &Station { part, outcome, position, .. } in &series.stations {
        let Some(fit) = part.fit else { continue };
        for (study, name) in part.labels().studies.iter().enumerate() {
            let both = degrees(fit).get(study, outcome);
            if both[0].expanded.value > 0.0 {
                let place = *places.entry(name).or_insert(all.len());
                all.extend((place == all.len()).then(|| (&name[..], Vec::new())));
                all[place].1.push(Entry {
                    position,
                    d: both[0].d.value,
                    expanded: both.map(|degree| degree.expanded.value),
                    fails: fit.is_marked(part.spec, study, outcome),
                    is_included: part.spec.studies()[study].is_included(),
                });
            }
        }
    }
    all
}

fn panel(series: &Series, label: &str, entries: &[Entry], up: Window, quantity: (&str, &str)) -> Picture {
    let y = Axis::new(up, BOTTOM, TOP);
    let horizontal = |width: Width| (width, series.axis(Frame::margin(&y), width.pixels() - 14.0));
    // The name of an element, unlike a frequency, cannot be told from its neighbours, and gets the width that it needs.
    let names_all = |(_, axis): &(Width, Axis)| series.is_curve || axis.ticks.len() == series.stations.len();
    let widths = [Width::Third, Width::Half, Width::Full].into_iter();
    let (width, x) = widths.map(horizontal).find(names_all).unwrap_or_else(|| horizontal(Width::Half));
    let (frame, mut canvas, has_bars) =
        (Frame { x, y }, Canvas::default(), series.stations.len() <= MAX_BARS);
    // What falls on one column of pixels is drawn as its extremes, within its narrowest band.
    let columns =
        entries.chunk_by(|a, b| frame.x.pixel(a.position).round() == frame.x.pixel(b.position).round());
    let heading = if series.name.is_empty() { label.to_owned() } else { format!("{label}: {}", series.name) };
    canvas.heading(frame.x.from, frame.x.to, &heading);
    if !has_bars {
        let edge = |column: &[Entry]| {
            (column[0].position, Window::holding(column.iter().map(|e| e.expanded[0])).low)
        };
        let upper: Vec<Point> = columns.clone().map(edge).collect();
        let band = upper.iter().copied().chain(upper.iter().rev().map(|&(x, y)| (x, -y)));
        canvas.area(&band.map(|point| frame.clamped(point)).collect::<Vec<_>>(), PALE_BLUE);
    }
    frame.draw(&mut canvas, width.pixels(), series.across(), quantity);
    canvas.strokes(&frame.clip(&[(frame.x.window.low, 0.0), (frame.x.window.high, 0.0)]), CENTRE_LINE);
    if has_bars {
        for &Entry { position, d, expanded, fails, is_included } in entries {
            let bars = expanded.into_iter().zip([OUTER_BAR, Pen { width: 2.0, ..INNER_BAR }]);
            for (half, pen) in bars.take(1 + usize::from(expanded[0] != expanded[1])) {
                canvas.strokes(&frame.clip(&[(position, d - half), (position, d + half)]), pen);
            }
            let marker = if fails { FAILS } else { Marker { radius: 2.2, ..Marker::of_study(true) } };
            canvas.point(&frame, (position, d), Marker { is_open: !is_included, ..marker });
        }
    } else {
        let extremes = |column: &[Entry]| {
            let Window { low, high } = Window::holding(column.iter().map(|entry| entry.d));
            [low, high].map(|d| frame.clamped((column[0].position, d)))
        };
        let mut curve: Vec<Point> = columns.flat_map(extremes).collect();
        curve.dedup();
        canvas.strokes(&[curve], CURVE);
    }
    canvas.finish(width, BOTTOM + Axis::DEPTH, &format!("{} of {heading} along the outcomes", quantity.0))
}
