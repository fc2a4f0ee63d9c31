//! Each laboratory's degree of equivalence along outcomes that were fitted separately.

use std::collections::HashMap;

use crate::analysis::Analysis;
use crate::analysis::equivalence::Degrees;
use crate::analysis::fit::Fit;
use crate::render::plot::rows::{CENTRE_LINE, OUTER_BAR};
use crate::render::plot::style::{INK, Marker, PALE_BLUE, Pen, Shape, VERMILION};
use crate::render::plot::{Axis, Canvas, Chart, Frame, Picture, Point, Width, Window, shorten, text_width};

const TOP: f64 = 28.0;
const BOTTOM: f64 = 170.0;
const CURVE: Pen = Pen::new(INK, 0.9);

const MAX_LABORATORIES: usize = 60;

/// With more outcomes, bars give way to a curve and a band.
const MAX_BARS: usize = 40;

/// Outcomes whose expanded uncertainties differ by more do not share an axis of D.
const MAX_RATIO: f64 = 100.0;

/// One laboratory in one outcome.
#[derive(Clone, Copy)]
struct Entry {
    position: f64,
    d: f64,
    expanded: f64,
    is_included: bool,
}

/// What the panels share.
struct Axes<'a> {
    analysis: &'a Analysis,
    across: Window,
    up: Window,
    quantity: (&'a str, &'a str),
    /// Whether a name cannot be told from its neighbours, as that of an element, unlike a frequency.
    has_names: bool,
}

/// `None` if there is no degree to draw.
pub fn chart(analysis: &Analysis, title: &str, degrees: fn(&Fit) -> &Degrees) -> Option<Chart> {
    let mut laboratories = laboratories(analysis, degrees);
    let count = laboratories.len();
    laboratories.truncate(MAX_LABORATORIES);
    let outcomes = analysis.outcomes();
    let unit = outcomes[0].1;
    let narrowest = analysis.fits().map(|(_, fit)| {
        (0..degrees(fit).studies.len())
            .map(|study| degrees(fit).get(study, 0)[0].expanded.value)
            .filter(|&u| u > 0.0)
            .fold(f64::NAN, f64::min)
    });
    let widths = Window::holding(narrowest);
    let is_alike = outcomes.iter().all(|outcome| outcome.1 == unit) && widths.high <= MAX_RATIO * widths.low;
    if !is_alike {
        let entries = laboratories.iter_mut().flat_map(|(_, entries)| entries);
        entries.for_each(|entry| (entry.d, entry.expanded) = (entry.d / entry.expanded, 1.0));
    }
    let entries = || laboratories.iter().flat_map(|(_, entries)| entries);
    entries().next()?;
    let axes = Axes {
        analysis,
        across: Window::holding((0..analysis.separate.len()).map(|outcome| position(analysis, outcome)))
            .padded(0.05),
        up: Window::for_bars(0.0, &entries().map(|entry| (entry.d, entry.expanded)).collect::<Vec<_>>(), &[]),
        quantity: if is_alike { ("D", unit) } else { ("En", "") },
        has_names: analysis.settings.model.positions.is_none()
            && !outcomes.iter().all(|(name, _)| name.contains(char::is_numeric)),
    };
    let (what, bar) = match is_alike {
        true => ("difference D with its expanded uncertainty", "U(D)"),
        false => {
            ("En = D / U(D), as the outcomes differ in unit or size; U(D) is the expanded uncertainty", "1")
        }
    };
    let (symbol, left_out) = (axes.quantity.0, count - laboratories.len());
    let mut legend = match analysis.separate.len() {
        ..=MAX_BARS => vec![
            Canvas::key(None, Some(OUTER_BAR), Some(Marker::of_study(true)), &format!("{symbol} ± {bar}")),
            Canvas::key(None, None, Some(OUT), "misses zero"),
        ],
        _ => vec![
            Canvas::key(None, Some(CURVE), None, symbol),
            Canvas::key(Some(PALE_BLUE), None, None, &format!("± {bar}")),
        ],
    };
    if analysis.separate.len() <= MAX_BARS && entries().any(|entry| !entry.is_included) {
        legend.push(Canvas::key(None, None, Some(Marker::of_study(false)), "excluded"));
    }
    let caption = format!(
        "{title}, along the outcomes: each laboratory's {what} for {}. All panels have one scale, and are cut at the frame.{}",
        analysis.coverage(),
        if left_out > 0 {
            format!(" The last {left_out} of {count} laboratories are left out.")
        } else {
            String::new()
        }
    );
    Some(Chart {
        caption,
        legend,
        panels: laboratories.iter().map(|(label, entries)| axes.panel(label, entries)).collect(),
    })
}

/// The marker of a bar that misses zero.
const OUT: Marker = Marker { shape: Shape::Diamond, colour: VERMILION, radius: 3.0, is_open: false };

fn position(analysis: &Analysis, outcome: usize) -> f64 {
    analysis.settings.model.positions.as_ref().map_or(outcome as f64 + 1.0, |positions| positions[outcome])
}

/// In the order in which they first appear, each with its entries by rising position.
fn laboratories(analysis: &Analysis, degrees: fn(&Fit) -> &Degrees) -> Vec<(String, Vec<Entry>)> {
    let (mut all, mut places) = (Vec::<(String, Vec<Entry>)>::new(), HashMap::new());
    for (outcome, part) in analysis.separate.iter().enumerate() {
        let Some(degrees) = part.fit.as_ref().map(degrees) else { continue };
        for (index, (study, name)) in part.spec.studies().iter().zip(&part.labels().studies).enumerate() {
            let place = *places.entry(name).or_insert(all.len());
            all.extend((place == all.len()).then(|| (name.clone(), Vec::new())));
            let [degree, _] = degrees.get(index, 0);
            let (d, expanded) = (degree.d.value, degree.expanded.value);
            let entry = Entry {
                position: position(analysis, outcome),
                d,
                expanded,
                is_included: study.is_included(),
            };
            all[place].1.extend((expanded > 0.0).then_some(entry));
        }
    }
    all.iter_mut().for_each(|(_, entries)| entries.sort_by(|a, b| a.position.total_cmp(&b.position)));
    all
}

impl Axes<'_> {
    fn panel(&self, label: &str, entries: &[Entry]) -> Picture {
        let y = Axis::new(self.up, BOTTOM, TOP);
        let horizontal = |width: Width| (width, self.horizontal(Frame::margin(&y), width.pixels() - 14.0));
        // The whole width is taken only where that names every outcome.
        let names_all = |(_, axis): &(Width, Axis)| axis.ticks.len() >= self.analysis.separate.len();
        let widths = [Width::Half, Width::Full].into_iter().filter(|_| self.has_names);
        let (width, x) = widths.map(horizontal).find(names_all).unwrap_or_else(|| horizontal(Width::Half));
        let (frame, mut canvas) = (Frame { x, y }, Canvas::default());
        let has_bars = self.analysis.separate.len() <= MAX_BARS;
        // What falls on one column of pixels is drawn as its extremes, within its narrowest band.
        let columns =
            entries.chunk_by(|a, b| frame.x.pixel(a.position).round() == frame.x.pixel(b.position).round());
        canvas.heading(frame.x.from, frame.x.to, label);
        if !has_bars {
            let edge = |column: &[Entry]| {
                (column[0].position, Window::holding(column.iter().map(|e| e.expanded)).low)
            };
            let upper: Vec<Point> = columns.clone().map(edge).collect();
            let band = upper.iter().copied().chain(upper.iter().rev().map(|&(x, y)| (x, -y)));
            canvas.area(&band.map(|point| frame.clamped(point)).collect::<Vec<_>>(), PALE_BLUE);
        }
        let across = if self.analysis.settings.model.positions.is_some() { "position" } else { "outcome" };
        frame.draw(&mut canvas, width.pixels(), (across, ""), self.quantity);
        canvas.strokes(&frame.clip(&[(self.across.low, 0.0), (self.across.high, 0.0)]), CENTRE_LINE);
        if has_bars {
            for &Entry { position, d, expanded, is_included } in entries {
                canvas.strokes(&frame.clip(&[(position, d - expanded), (position, d + expanded)]), OUTER_BAR);
                let marker = if d.abs() > expanded { OUT } else { Marker::of_study(true) };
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
        canvas.finish(
            width,
            BOTTOM + Axis::DEPTH,
            &format!("{} of {label} along the outcomes", self.quantity.0),
        )
    }

    /// Without positions, as many outcomes are named as there is room for.
    fn horizontal(&self, from: f64, to: f64) -> Axis {
        const LONGEST: f64 = 70.0;
        let mut axis = Axis::new(self.across, from, to);
        if self.analysis.settings.model.positions.is_none() {
            let names: Vec<String> =
                self.analysis.outcomes().iter().map(|(name, _)| shorten(name, LONGEST)).collect();
            let room = names.iter().map(|name| text_width(name)).fold(0.0, f64::max) + 10.0;
            let step = (room / (axis.pixel(2.0) - axis.pixel(1.0))).ceil().max(1.0) as usize;
            axis.ticks =
                names.into_iter().enumerate().step_by(step).map(|(j, name)| (j as f64 + 1.0, name)).collect();
        }
        axis
    }
}
