//! Two outcomes at a time: the studies' ellipses, and the coverage region of the consensus.

use std::f64::consts::TAU;

use crate::Study;

use super::plotted::{Plotted, carried, quantity};
use crate::analysis::Analysis;
use crate::analysis::fit::Fit;
use crate::analysis::plots::Ellipse;
use crate::render::plot::style::{BLUE, GREY, INK, MID_BLUE, Marker, Pen, Shape};
use crate::render::plot::{Anchor, Axis, Canvas, Chart, Frame, Picture, Point, Width, Window, text_width};
use crate::render::printable::printable;
use crate::tabular::rounding::percent;

/// More ellipses or labels than this hide each other.
const MAX_ELLIPSES: usize = 40;
const MAX_LABEL_WIDTH: f64 = 110.0;

/// A region whose reach is a smaller share of the frame gets a close-up, whose frame is so many times its size.
const SMALL_REGION: f64 = 0.05;
const CLOSE_UP: f64 = 2.5;

/// Equal scales may leave the data so many times less room along one axis.
const MAX_FLATTENING: f64 = 12.0;

const STUDY: Pen = Pen::new("#8a929b", 0.8);
const REGION: Pen = Pen::new(BLUE, 1.8);
const CONSENSUS: Marker = Marker { shape: Shape::Diamond, colour: BLUE, radius: 3.2, is_open: false };

pub fn chart(
    analysis: &Analysis,
    fit: &Fit,
    pairs: &[((usize, usize), Option<Ellipse>)],
    plotted: &Plotted,
) -> Chart {
    let p = analysis.spec.outcomes();
    let mut caption = format!(
        "Each laboratory's pair of values with the ellipse of its stated uncertainties, and the region of the reference value \
         for that pair. Both hold {}. Ellipses are cut at the frame, and an arrow points to a laboratory beyond it. \
         Laboratories are named where there is room, and on screen by pointing at them.{}{}",
        percent(analysis.settings.results.level),
        carried(analysis),
        plotted.note
    );
    let all = p * (p - 1) / 2;
    if pairs.len() < all {
        caption += &format!(" Of the {all} pairs, only those of each outcome with the next are drawn.");
    }
    let mut panels = Vec::new();
    for &(outcomes, region) in pairs {
        let pair = Pair::new(analysis, fit, plotted, outcomes, region);
        let (windows, close_up) = pair.windows();
        panels.push(pair.panel(
            windows,
            if p == 2 && close_up.is_none() { Width::Full } else { Width::Half },
            false,
        ));
        panels.extend(close_up.map(|windows| pair.panel(windows, Width::Half, true)));
    }
    let mut legend = vec![
        Canvas::key(None, Some(STUDY), Some(Marker::of_study(true)), "laboratory"),
        Canvas::key(Some(MID_BLUE), Some(REGION), Some(CONSENSUS), "reference value and its region"),
    ];
    let excluded = || Canvas::key(None, Some(STUDY.dashed()), Some(Marker::of_study(false)), "excluded");
    legend.extend(plotted.has_excluded().then(excluded));
    Chart { caption, legend, panels }
}

/// What there is to draw of two outcomes.
struct Pair<'a> {
    /// Their names and units.
    outcomes: [(String, &'a str); 2],
    /// Those that report both.
    studies: Vec<(&'a Study, Ellipse)>,
    /// How many do not.
    lacking: usize,
    consensus: Point,
    region: Option<Ellipse>,
}

const COORDINATES: [fn(Point) -> f64; 2] = [|point| point.0, |point| point.1];

impl<'a> Pair<'a> {
    fn new(
        analysis: &'a Analysis,
        fit: &Fit,
        plotted: &Plotted<'a>,
        (i, j): (usize, usize),
        region: Option<Ellipse>,
    ) -> Self {
        // The root of the quantile of χ² with two degrees of freedom.
        let k = (-2.0 * libm::log1p(-analysis.settings.results.level)).sqrt();
        let complete = plotted
            .studies
            .iter()
            .filter(|(_, study)| !study.values()[i].is_nan() && !study.values()[j].is_nan());
        let studies: Vec<_> = complete
            .map(|&(index, study)| {
                (
                    study,
                    Ellipse::new(
                        &Vec::from_iter(
                            (0..analysis.spec.outcomes())
                                .map(|k| fit.carried(&analysis.spec, index, k, None)),
                        ),
                        study.covariance(),
                        (i, j),
                        k,
                    ),
                )
            })
            .collect();
        Self {
            outcomes: [i, j].map(|outcome| quantity(analysis, outcome)),
            lacking: plotted.studies.len() - studies.len(),
            studies,
            consensus: (fit.centre(i), fit.centre(j)),
            region,
        }
    }

    /// Those of the whole view, and those of a close-up if the region is too small to be seen in it.
    fn windows(&self) -> ([Window; 2], Option<[Window; 2]>) {
        let around = |region: Ellipse, size: f64| {
            COORDINATES.map(|along| Window::about(along(region.centre), size * along(region.reach)))
        };
        let whole = [0, 1].map(|axis| {
            let (along, ellipses) = (COORDINATES[axis], self.studies.iter().map(|(_, ellipse)| ellipse));
            let bars: Vec<_> = ellipses
                .chain(&self.region)
                .map(|ellipse| (along(ellipse.centre), along(ellipse.reach)))
                .collect();
            let edges =
                self.region.map(|region| around(region, 1.0)[axis]).map(|edges| vec![edges.low, edges.high]);
            Window::for_bars(along(self.consensus), &bars, &edges.unwrap_or_default())
        });
        let is_small = |region: &Ellipse| {
            whole
                .iter()
                .zip(COORDINATES)
                .any(|(window, along)| along(region.reach) < SMALL_REGION * (window.high - window.low))
        };
        (whole, self.region.filter(is_small).map(|region| around(region, CLOSE_UP)))
    }

    fn panel(&self, [across, up]: [Window; 2], width: Width, is_close_up: bool) -> Picture {
        let bottom = if width == Width::Full { 380.0 } else { 298.0 };
        let [first, second] = self.outcomes.each_ref().map(|(name, unit)| (&name[..], *unit));
        let (frame, is_distorted) = frame([across, up], (width.pixels() - 20.0, bottom), first.1 == second.1);
        let mut studies = self.studies.clone();
        studies.retain(|(_, ellipse)| !is_close_up || frame.contains(ellipse.centre));
        let is_crowded = studies.len() > MAX_ELLIPSES;

        let mut canvas = Canvas::default();
        let heading =
            format!("{}{} against {}", if is_close_up { "Close-up: " } else { "" }, second.0, first.0);
        canvas.heading(frame.x.from, frame.x.to, &heading);
        frame.draw(&mut canvas, width.pixels(), first, second);
        let region = self.region.map(|region| outline(&frame, region)).unwrap_or_default();
        canvas.area(&region.iter().map(|&point| frame.clamped(point)).collect::<Vec<_>>(), MID_BLUE);
        for (study, ellipse) in most_precise(&frame, &studies).into_iter().filter(|_| !is_close_up) {
            let pen = if study.is_included() { STUDY } else { STUDY.dashed() };
            canvas.strokes(&frame.clip(&outline(&frame, ellipse)), pen);
        }
        for (study, ellipse) in &studies {
            let marker = Marker {
                radius: if is_crowded { 1.3 } else { 2.2 },
                ..Marker::of_study(study.is_included())
            };
            canvas.titled(study.label(), |canvas| canvas.point(&frame, ellipse.centre, marker));
        }
        canvas.strokes(&frame.clip(&region), REGION);
        canvas.marker(frame.clamped(self.consensus), CONSENSUS);
        if !is_crowded {
            draw_labels(&mut canvas, &frame, &studies, self.consensus);
        }

        let notes = match is_close_up {
            true => vec![Some("only the laboratories in the frame, without their ellipses".to_owned())],
            false => vec![
                (self.lacking > 0)
                    .then(|| format!("not drawn for lack of a value: {} of the laboratories", self.lacking)),
                is_crowded.then(|| format!("only the {MAX_ELLIPSES} smallest ellipses are drawn")),
                is_distorted.then(|| "the two axes have different scales".to_owned()),
                self.region.is_none().then(|| "the reference value has no region".to_owned()),
            ],
        };
        let mut height = bottom + Axis::DEPTH;
        for note in notes.into_iter().flatten() {
            canvas.text((frame.x.from.midpoint(frame.x.to), height + 4.0), Anchor::Middle, GREY, &note);
            height += 15.0;
        }
        canvas.finish(width, height, &heading)
    }
}

/// One that holds both windows, and ends at this corner. Outcomes with one unit get one scale, unless that would flatten the
/// plot, which the second result then says.
fn frame(mut windows: [Window; 2], (right, bottom): Point, have_one_unit: bool) -> (Frame, bool) {
    const TOP: f64 = 24.0;
    const LEFT: f64 = 80.0;
    let lengths = [right - LEFT, bottom - TOP];
    let scales = [0, 1].map(|axis| (windows[axis].high - windows[axis].low) / lengths[axis]);
    let (scale, is_even) =
        (scales[0].max(scales[1]), (1.0 / MAX_FLATTENING..MAX_FLATTENING).contains(&(scales[0] / scales[1])));
    let spanning =
        |window: Window, pixels: f64| Window::about(window.low.midpoint(window.high), scale * pixels / 2.0);
    if have_one_unit && is_even {
        windows[1] = spanning(windows[1], lengths[1]);
    }
    let y = Axis::new(windows[1], bottom, TOP);
    if have_one_unit && is_even {
        windows[0] = spanning(windows[0], right - Frame::margin(&y));
    }
    (Frame { x: Axis::new(windows[0], Frame::margin(&y), right), y }, have_one_unit && !is_even)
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
    let phase = libm::acos(correlation);
    let corner =
        |angle: f64| (centre.0 + reach.0 * libm::cos(angle), centre.1 + reach.1 * libm::cos(angle - phase));
    (0..=corners).map(|index| corner(turn * index as f64)).collect()
}

/// Puts each label beside its point, where it keeps clear of the other points and labels.
fn draw_labels(canvas: &mut Canvas, frame: &Frame, studies: &[(&Study, Ellipse)], consensus: Point) {
    // Boxes are given by their centres and half-sizes.
    let points = studies.iter().map(|(_, ellipse)| ellipse.centre).chain([consensus]);
    let mut taken: Vec<(Point, Point)> = points.map(|point| (frame.clamped(point), (10.0, 7.0))).collect();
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
