//! Two outcomes at a time: the studies' ellipses, and the coverage region of the consensus.

use std::f64::consts::TAU;

use maud::Markup;
use mvrem::Study;

use super::Plotted;
use super::centre::{Centre, Ellipse};
use crate::fit::Analysis;
use crate::report::page;
use crate::report::plot::style::{BLUE, GREY, INK, MID_BLUE, Marker, Pen, Shape};
use crate::report::plot::{Anchor, Axis, Canvas, Frame, Point, Width, Window, text_width};
use crate::rounding::percent;
use crate::terminal::printable;

/// With more outcomes, each is paired only with the next.
const MAX_OUTCOMES_FOR_ALL_PAIRS: usize = 6;

/// More ellipses or labels than this hide each other.
const MAX_ELLIPSES: usize = 40;
const MAX_LABEL_WIDTH: f64 = 110.0;

const STUDY: Pen = Pen::new("#8a929b", 0.8);
const REGION: Pen = Pen::new(BLUE, 1.8);
const CONSENSUS: Marker = Marker { shape: Shape::Diamond, colour: BLUE, radius: 3.2, is_open: false };

pub fn section(analysis: &Analysis, centre: &Centre, plotted: &Plotted) -> Markup {
    let p = analysis.spec.outcomes();
    let mut pairs: Vec<_> = (0..p).flat_map(|i| (i + 1..p).map(move |j| (i, j))).collect();
    let mut caption = format!(
        "Each study's pair of values with its ellipse of standard uncertainty, which reaches ± u along each axis, and \
         the {} {} region of the consensus for that pair. Ellipses are cut at the frame, and an arrow points to a study \
         beyond it. Studies are named where there is room; the pointer shows the others' names.{}",
        percent(analysis.flags.results.level),
        centre.kind_of_region(),
        plotted.note
    );
    if p > MAX_OUTCOMES_FOR_ALL_PAIRS {
        caption +=
            &format!(" Of the {} pairs, only those of each outcome with the next are drawn.", pairs.len());
        pairs.retain(|(i, j)| i + 1 == *j);
    }
    let width = if p == 2 { Width::Full } else { Width::Half };
    let panels: Vec<_> =
        pairs.into_iter().map(|pair| panel(analysis, centre, plotted, pair, width)).collect();
    let mut legend = vec![
        Canvas::key(None, Some(STUDY), Some(Marker::of_study(true)), "study"),
        Canvas::key(Some(MID_BLUE), Some(REGION), Some(CONSENSUS), "consensus and its region"),
    ];
    let excluded = || Canvas::key(None, Some(STUDY.dashed()), Some(Marker::of_study(false)), "excluded");
    legend.extend(plotted.has_excluded().then(excluded));
    page::figure(&caption, &legend, &panels)
}

fn panel(
    analysis: &Analysis,
    centre: &Centre,
    plotted: &Plotted,
    (i, j): (usize, usize),
    width: Width,
) -> Markup {
    let studies = plotted
        .studies
        .iter()
        .map(|&(_, study)| (study, Ellipse::new(study.values(), study.covariance(), (i, j), 1.0)));
    let studies: Vec<_> =
        studies.filter(|(_, ellipse)| !ellipse.centre.0.is_nan() && !ellipse.centre.1.is_nan()).collect();
    let region = centre.region((i, j)).ok();
    let consensus = (centre.outcomes[i].estimate, centre.outcomes[j].estimate);
    let window = |along: fn(Point) -> f64| {
        let bar = |ellipse: &Ellipse| (along(ellipse.centre), along(ellipse.reach));
        let mut bars: Vec<_> = studies.iter().map(|(_, ellipse)| bar(ellipse)).collect();
        bars.extend(region.iter().map(bar).filter(|_| studies.is_empty()));
        let edges: Vec<f64> =
            region.iter().map(bar).flat_map(|(value, half)| [value - half, value + half]).collect();
        Window::for_bars(along(consensus), &bars, &edges)
    };
    let bottom = if width == Width::Full { 400.0 } else { 298.0 };
    let y = Axis::new(window(|point| point.1), bottom, 24.0);
    let frame = Frame { x: Axis::new(window(|point| point.0), Frame::margin(&y), width.pixels() - 20.0), y };

    let (mut canvas, outcomes) = (Canvas::default(), analysis.outcomes());
    frame.draw(&mut canvas, width.pixels(), outcomes[i], outcomes[j]);
    let region = region.map(|region| outline(&frame, region));
    if let Some(region) = &region {
        canvas.area(&region.iter().map(|&point| frame.clamped(point)).collect::<Vec<_>>(), MID_BLUE);
    }
    let is_crowded = studies.len() > MAX_ELLIPSES;
    for (study, ellipse) in most_precise(&frame, &studies) {
        canvas.strokes(
            &frame.clip(&outline(&frame, ellipse)),
            if study.is_included() { STUDY } else { STUDY.dashed() },
        );
    }
    for (study, ellipse) in &studies {
        let marker =
            Marker { radius: if is_crowded { 1.4 } else { 2.4 }, ..Marker::of_study(study.is_included()) };
        canvas.titled(study.label(), |canvas| draw_point(canvas, &frame, ellipse.centre, marker));
    }
    canvas.strokes(&frame.clip(region.as_deref().unwrap_or_default()), REGION);
    canvas.marker(frame.clamped(consensus), CONSENSUS);
    if !is_crowded {
        draw_labels(&mut canvas, &frame, &studies, consensus);
    }

    let lacking = plotted.studies.len() - studies.len();
    let notes = [
        (lacking > 0).then(|| format!("not drawn, as they lack a value: {lacking}")),
        is_crowded.then(|| format!("only the {MAX_ELLIPSES} smallest ellipses are drawn")),
        region.is_none().then(|| "the consensus has no region".to_owned()),
    ];
    let mut height = bottom + Axis::DEPTH;
    for note in notes.into_iter().flatten() {
        canvas.text((frame.x.from.midpoint(frame.x.to), height + 4.0), Anchor::Middle, GREY, &note);
        height += 15.0;
    }
    canvas.finish(width, height, &format!("{} against {}", outcomes[j].0, outcomes[i].0))
}

/// The longer of an ellipse's two reaches, in pixels.
fn radius(frame: &Frame, ellipse: Ellipse) -> f64 {
    let pixels = |axis: &Axis, reach: f64| (axis.pixel(axis.window.low + reach) - axis.from).abs();
    pixels(&frame.x, ellipse.reach.0).max(pixels(&frame.y, ellipse.reach.1))
}

fn most_precise<'a>(frame: &Frame, studies: &[(&'a Study, Ellipse)]) -> Vec<(&'a Study, Ellipse)> {
    let mut studies = studies.to_vec();
    studies.sort_by(|a, b| radius(frame, a.1).total_cmp(&radius(frame, b.1)));
    studies.truncate(MAX_ELLIPSES);
    studies
}

/// A closed polygon, with corners enough to stay within a tenth of a pixel of the ellipse.
fn outline(frame: &Frame, ellipse: Ellipse) -> Vec<Point> {
    let corners = ((50.0 * radius(frame, ellipse)).sqrt() as usize).clamp(12, 2_000);
    let (Ellipse { centre, reach, correlation }, turn) = (ellipse, TAU / corners as f64);
    let phase = correlation.acos();
    let corner = |angle: f64| (centre.0 + reach.0 * angle.cos(), centre.1 + reach.1 * (angle - phase).cos());
    (0..=corners).map(|index| corner(turn * index as f64)).collect()
}

fn draw_point(canvas: &mut Canvas, frame: &Frame, point: Point, marker: Marker) {
    let (x, y) = frame.clamped(point);
    if frame.contains(point) {
        return canvas.marker((x, y), marker);
    }
    let angle = (frame.y.pixel(point.1) - y).atan2(frame.x.pixel(point.0) - x);
    canvas.arrow((x, y), (angle.cos(), angle.sin()), if marker.is_open { GREY } else { INK });
}

/// Puts each label beside its point, where it covers no point and no other label and is nearest to its own.
fn draw_labels(canvas: &mut Canvas, frame: &Frame, studies: &[(&Study, Ellipse)], consensus: Point) {
    // Boxes are given by their centres and half-sizes.
    let points = studies.iter().map(|(_, ellipse)| ellipse.centre).chain([consensus]);
    let mut taken: Vec<(Point, Point)> = points.map(|point| (frame.clamped(point), (7.0, 6.0))).collect();
    for (index, (study, ellipse)) in studies.iter().enumerate() {
        let ((x, y), half) =
            (frame.clamped(ellipse.centre), (text_width(&printable(study.label())) / 2.0, 6.5));
        let gap = if frame.contains(ellipse.centre) { 5.0 } else { 9.0 };
        let is_free = |&(x, y): &Point| {
            let is_clear = |(other, &(centre, reach)): (usize, &(Point, Point))| {
                other == index
                    || (x - centre.0).abs() > half.0 + reach.0
                    || (y - centre.1).abs() > half.1 + reach.1
            };
            let is_inside = (frame.x.from + half.0..frame.x.to - half.0).contains(&x)
                && (frame.y.to..frame.y.from - half.1).contains(&y);
            is_inside && taken.iter().enumerate().all(is_clear)
        };
        let places =
            [(x + half.0 + gap, y), (x - half.0 - gap, y), (x, y - half.1 - gap), (x, y + half.1 + gap)];
        if let Some(place) = places.into_iter().find(is_free).filter(|_| 2.0 * half.0 <= MAX_LABEL_WIDTH) {
            canvas.text(place, Anchor::Middle, INK, study.label());
            taken.push((place, (half.0 + 1.0, half.1)));
        }
    }
}
