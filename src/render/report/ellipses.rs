//! Two outcomes at a time: the studies' ellipses, and the coverage region of the consensus.

use std::f64::consts::TAU;

use super::plotted::{Plotted, carried, quantity};
use crate::Study;
use crate::analysis::plots::Ellipse;
use crate::lists::{Listed, sorted};
use crate::render::plot::*;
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

const STATED: Pen = Pen::new("#8a929b", 0.8);
const REGION: Pen = Pen::new(BLUE, 1.8);
const CONSENSUS: Marker = Marker { shape: Shape::Diamond, colour: BLUE, radius: 3.2, is_open: false };

pub fn chart(plotted: &Plotted, pairs: &[((usize, usize), Option<Ellipse>)]) -> Chart {
    let analysis = plotted.analysis;
    let (all, mut panels) = (analysis.spec.outcomes() * (analysis.spec.outcomes() - 1) / 2, Vec::new());
    for &(outcomes, region) in pairs {
        let pair = Pair::new(plotted, outcomes, region);
        let (windows, close_up) = pair.windows();
        let width = if all == 1 && close_up.is_none() { FULL } else { HALF };
        panels.push(pair.panel(windows, width, false));
        panels.extend(close_up.map(|windows| pair.panel(windows, width, true)));
    }
    let caption = format!(
        "Each laboratory's pair of values with the ellipse of its stated uncertainties, and the region of the reference value \
         for that pair. Both hold {}. Ellipses are cut at the frame, and an arrow points to a laboratory beyond it. \
         Laboratories are named where there is room, and on screen by pointing at them.",
        percent(analysis.settings.results.level)
    );
    let neighbours = format!("Of the {all} pairs, only those of each outcome with the next are drawn.");
    Chart::new(caption, panels)
        .remark(carried(analysis))
        .remark(plotted.note())
        .remark((pairs.len() < all).then_some(neighbours))
        .key(Key::marker(STUDY, "laboratory").with(STATED))
        .key(Key::marker(CONSENSUS, "reference value and its region").with(REGION).on(MID_BLUE))
        .key(plotted.excluded().map(|key| key.with(STATED.dashed())))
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
    fn new(plotted: &Plotted<'a>, (i, j): (usize, usize), region: Option<Ellipse>) -> Self {
        let (analysis, fit, spec) = (plotted.analysis, plotted.fit, &plotted.analysis.spec);
        // The root of the quantile of χ² with two degrees of freedom.
        let k = (-2.0 * libm::log1p(-analysis.settings.results.level)).sqrt();
        let mut studies = Vec::new();
        for &(index, study) in &plotted.studies {
            if !study.values()[i].is_nan() && !study.values()[j].is_nan() {
                let values = (0..spec.outcomes()).map(|k| fit.carried(spec, index, k, None)).listed();
                studies.push((study, Ellipse::new(&values, study.covariance(), (i, j), k)));
            }
        }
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
        let around = |Ellipse { centre, reach, .. }, size: f64| {
            COORDINATES.map(|along| Window::about(along(centre), size * along(reach)))
        };
        let (mut is_small, ellipses) = (false, self.studies.iter().map(|study| study.1).chain(self.region));
        let whole = [0, 1].map(|axis| {
            let along = COORDINATES[axis];
            let bars = ellipses.clone().map(|one| (along(one.centre), along(one.reach))).listed();
            let edges =
                self.region.map(|region| around(region, 1.0)[axis]).map(|edges| [edges.low, edges.high]);
            let window = Window::for_bars(along(self.consensus), &bars, edges.as_slice().as_flattened());
            is_small |=
                self.region.is_some_and(|one| along(one.reach) < SMALL_REGION * (window.high - window.low));
            window
        });
        (whole, self.region.filter(|_| is_small).map(|region| around(region, CLOSE_UP)))
    }

    fn panel(&self, windows: [Window; 2], width: f64, is_close_up: bool) -> Picture {
        let [first, second] = self.outcomes.each_ref().map(|(name, unit)| (&name[..], *unit));
        let heading =
            format!("{}{} against {}", if is_close_up { "Close-up: " } else { "" }, second.0, first.0);
        let (mut frame, is_distorted) = frame(windows, width, &heading, first.1 == second.1);
        let mut studies = self.studies.clone();
        studies.retain(|(_, ellipse)| !is_close_up || frame.contains(ellipse.centre));
        let is_crowded = studies.len() > MAX_ELLIPSES;

        frame.axes(first, second);
        let region = self.region.map(|region| outline(&frame, region)).unwrap_or_default();
        frame.area(&region, MID_BLUE);
        let by_size = sorted(&studies, &|&(_, ellipse)| radius(&frame, ellipse));
        for (study, ellipse) in by_size.into_iter().take(if is_close_up { 0 } else { MAX_ELLIPSES }) {
            frame
                .curve(&outline(&frame, ellipse), if study.is_included() { STATED } else { STATED.dashed() });
        }
        for (study, ellipse) in &studies {
            let (radius, is_open) = (if is_crowded { 1.3 } else { 2.2 }, !study.is_included());
            frame.titled(study.label(), &|frame| {
                frame.point(ellipse.centre, Marker { radius, is_open, ..STUDY })
            });
        }
        frame.curve(&region, REGION);
        frame.canvas.marker(frame.clamped(self.consensus), CONSENSUS);
        if !is_crowded {
            draw_labels(&mut frame, &studies, self.consensus);
        }
        let of_close_up = [Some("only the laboratories in the frame, without their ellipses".to_owned())];
        let of_whole = [
            (self.lacking > 0)
                .then(|| format!("not drawn for lack of a value: {} of the laboratories", self.lacking)),
            is_crowded.then(|| format!("only the {MAX_ELLIPSES} smallest ellipses are drawn")),
            is_distorted.then(|| "the two axes have different scales".to_owned()),
            self.region.is_none().then(|| "the reference value has no region".to_owned()),
        ];
        frame.finish(&heading, if is_close_up { &of_close_up } else { &of_whole })
    }
}

/// One that holds both windows. Outcomes with one unit get one scale, unless that would flatten the plot, which the second
/// result then says.
fn frame(windows: [Window; 2], width: f64, heading: &str, have_one_unit: bool) -> (Frame, bool) {
    let (left, right) = (80.0, width - 20.0);
    let (top, bottom) = (24.0, if width == FULL { 380.0 } else { 298.0 });
    let lengths = [right - left, bottom - top];
    let scales = [0, 1].map(|axis| (windows[axis].high - windows[axis].low) / lengths[axis]);
    let (scale, is_even) =
        (scales[0].max(scales[1]), (1.0 / MAX_FLATTENING..MAX_FLATTENING).contains(&(scales[0] / scales[1])));
    let spanning = |window: Window, pixels: f64| match have_one_unit && is_even {
        true => Window::about(window.low.midpoint(window.high), scale * pixels / 2.0),
        false => window,
    };
    let y = Axis::new(spanning(windows[1], lengths[1]), bottom, top);
    let x = Axis::new(spanning(windows[0], right - y.margin()), y.margin(), right);
    (Frame::new(width, x, y, heading), have_one_unit && !is_even)
}

/// The longer of an ellipse's two reaches, in pixels.
fn radius(frame: &Frame, ellipse: Ellipse) -> f64 {
    let pixels = |axis: &Axis, reach: f64| (axis.pixel(axis.window.low + reach) - axis.from).abs();
    pixels(&frame.x, ellipse.reach.0).max(pixels(&frame.y, ellipse.reach.1))
}

/// A closed polygon, with corners enough to stay within a tenth of a pixel of the ellipse.
fn outline(frame: &Frame, ellipse: Ellipse) -> Vec<Point> {
    let corners = ((50.0 * radius(frame, ellipse)).sqrt() as usize).clamp(12, 2_000);
    let (Ellipse { centre, reach, correlation }, turn) = (ellipse, TAU / corners as f64);
    let phase = libm::acos(correlation);
    let corner =
        |angle: f64| (centre.0 + reach.0 * libm::cos(angle), centre.1 + reach.1 * libm::cos(angle - phase));
    (0..=corners).map(|index| corner(turn * index as f64)).listed()
}

/// Puts each label beside its point, where it keeps clear of the other points and labels.
fn draw_labels(frame: &mut Frame, studies: &[(&Study, Ellipse)], consensus: Point) {
    // Boxes are given by their centres and half-sizes.
    let points = studies.iter().map(|(_, ellipse)| ellipse.centre).chain([consensus]);
    let mut taken = points.map(|point| (frame.clamped(point), (10.0, 7.0))).listed();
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
            frame.canvas.text(place, MIDDLE, INK, study.label());
            taken.push((place, (half.0 + 1.0, half.1)));
        }
    }
}
