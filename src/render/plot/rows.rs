//! A plot with a row for each study: a value, and its bars without and with dark uncertainty.

use super::axis::Axis;
use super::canvas::{Canvas, END, FULL, HALF, Picture, START};
use super::label::{shorten, text_width};
use super::style::{CENTRE_LINE, GREY, INK, INNER_BAR, Marker, OUTER_BAR, PAPER, Pen, STUDY, VERMILION};
use super::window::Window;
use crate::lists::Listed;
use crate::render::printable::printable;

/// A longer plot is cut into panels with the same axis, each of which fits on a sheet.
const ROWS_PER_PANEL: usize = 50;
const ROW_HEIGHT: f64 = 15.0;
const TOP: f64 = 24.0;

/// The share of its length by which an axis grows at each end for excluded studies.
const NEAR: f64 = 0.2;

/// The room for labels in a panel of half the page's width, and in one of its full width.
const SHORT_LABEL: f64 = 100.0;
const LONG_LABEL: f64 = 230.0;

pub struct Row {
    /// Its position in the input, counted from 1.
    pub number: usize,
    pub label: String,
    pub is_included: bool,
    /// If not, it widens the axis only if it is near.
    pub sets_scale: bool,
    /// The bar, or why there is none.
    pub bar: Result<Bar, &'static str>,
}

impl Row {
    /// One of a study that is included.
    pub fn new(number: usize, label: String, bar: Result<Bar, &'static str>) -> Self {
        Self { number, label, is_included: true, sets_scale: true, bar }
    }

    /// Two long labels may be alike once shortened, so those get their numbers.
    fn short_label(&self) -> String {
        match is_shortened(&self.label) {
            true => format!("{} #{}", shorten(&self.label, LONG_LABEL - 25.0), self.number),
            false => printable(&self.label),
        }
    }
}

pub fn is_shortened(label: &str) -> bool {
    text_width(&printable(label)) > LONG_LABEL
}

#[derive(Clone, Copy)]
pub struct Bar {
    pub value: f64,
    /// Half-lengths without and with dark uncertainty.
    pub inner: f64,
    pub outer: f64,
    /// Whether the row gets an asterisk.
    pub is_flagged: bool,
}

impl Bar {
    /// A value without bars, if it exists.
    pub fn point(value: f64, is_flagged: bool) -> Result<Self, &'static str> {
        if value.is_nan() { Err("none") } else { Ok(Self { value, inner: 0.0, outer: 0.0, is_flagged }) }
    }
}

pub struct Plot<'a> {
    pub heading: String,
    /// The name and the unit on the axis.
    pub quantity: (&'a str, &'a str),
    pub rows: Vec<Row>,
    pub centre: f64,
    /// Ranges to shade, and their colours, from back to front.
    pub bands: Vec<(Window, &'static str)>,
}

impl Plot<'_> {
    /// `has_neighbours` says whether other plots can share the width of the page.
    pub fn panels(&self, has_neighbours: bool) -> Vec<Picture> {
        let widest = self.rows.iter().map(|row| text_width(&row.short_label())).fold(0.0, f64::max);
        let count = self.rows.len().div_ceil(ROWS_PER_PANEL).max(1);
        let width = if (has_neighbours || count > 1) && widest <= SHORT_LABEL { HALF } else { FULL };
        let axis = Axis::new(self.window(), widest + 16.0, width - 20.0);
        let panel = |(rows, number): (&[Row], usize)| {
            let part = if count > 1 { format!(" ({number} of {count})") } else { String::new() };
            self.panel(rows, &axis, width, &format!("{}{part}", self.heading))
        };
        self.rows.chunks(self.rows.len().div_ceil(count).max(1)).zip(1..).map(panel).listed()
    }

    fn window(&self) -> Window {
        let bars = |sets_scale: bool| {
            let rows = self.rows.iter().filter(|row| row.sets_scale == sets_scale);
            rows.filter_map(|row| row.bar.ok()).map(|bar| (bar.value, bar.outer)).listed()
        };
        let edges = self.bands.iter().map(|(band, _)| [band.low, band.high]).listed();
        let window = Window::for_bars(self.centre, &bars(true), edges.as_flattened());
        let (gap, mut shown) = (0.03 * (window.high - window.low), vec![window.low, window.high]);
        for (value, half) in bars(false) {
            shown.extend([-half - gap, -gap, gap, half + gap].map(|step| value + step));
        }
        Window::holding(shown.into_iter().filter(|&end| window.padded(NEAR).contains(end)))
    }

    fn panel(&self, rows: &[Row], axis: &Axis, width: f64, heading: &str) -> Picture {
        let mut canvas = Canvas::default();
        let row_height = (270.0 / rows.len() as f64).clamp(ROW_HEIGHT, 27.0);
        let bottom = TOP + row_height * rows.len() as f64 + 4.0;
        canvas.heading(axis.from, axis.to, heading);
        axis.draw_grid(&mut canvas, TOP, bottom);
        for (band, colour) in &self.bands {
            canvas.rectangle((axis.clamped(band.low), TOP), (axis.clamped(band.high), bottom), colour);
        }
        canvas.line((axis.pixel(self.centre), TOP), (axis.pixel(self.centre), bottom), CENTRE_LINE);
        for (index, row) in rows.iter().enumerate() {
            let y = TOP + 2.0 + row_height * (index as f64 + 0.5);
            let (mut group, colour) = (Canvas::default(), if row.is_included { INK } else { GREY });
            group.text((axis.from - 8.0, y), END, colour, &row.short_label());
            match row.bar {
                Ok(bar) => draw_bar(&mut group, axis, y, bar, row.is_included),
                Err(reason) => group.text((axis.from + 3.0, y), START, GREY, reason),
            }
            canvas.group(&row.label, group);
        }
        axis.draw_below(&mut canvas, bottom, width, self.quantity);
        canvas.finish(width, bottom + Axis::DEPTH, heading)
    }
}

fn draw_bar(canvas: &mut Canvas, axis: &Axis, y: f64, bar: Bar, is_included: bool) {
    let colour = if is_included { INK } else { GREY };
    if bar.is_flagged {
        let spoke = |(dx, dy): (f64, f64)| [(axis.to + 9.0 - dx, y - dy), (axis.to + 9.0 + dx, y + dy)];
        canvas.strokes(&[(0.0, 4.0), (3.5, 2.0), (3.5, -2.0)].map(spoke), Pen::new(VERMILION, 1.3));
    }
    let is_on_scale = axis.window.contains(bar.value);
    for (half, pen) in [(bar.outer, OUTER_BAR), (bar.inner, INNER_BAR)] {
        // A bar that is cut stops inside its arrowhead.
        let end = |value: f64| match axis.window.contains(value) {
            true => axis.pixel(value),
            false => axis.pixel(value).clamp(axis.from + 5.0, axis.to - 5.0),
        };
        canvas.line((end(bar.value - half), y), (end(bar.value + half), y), Pen { colour, ..pen });
    }
    for (side, edge) in [(-1.0, axis.from), (1.0, axis.to)] {
        let end = bar.value + side * bar.outer;
        if side * (axis.pixel(end) - edge) > 0.0 {
            canvas.arrow((edge, y), (side, 0.0), colour);
        } else if axis.window.contains(end) {
            canvas.line((axis.pixel(end), y - 3.0), (axis.pixel(end), y + 3.0), Pen { colour, ..OUTER_BAR });
        }
    }
    if is_on_scale {
        canvas.marker((axis.pixel(bar.value), y), Marker { is_open: !is_included, ..STUDY });
    } else {
        let (words, is_above) = ("off scale", bar.value > axis.window.high);
        let left = if is_above { axis.to - 11.0 - text_width(words) } else { axis.from + 11.0 };
        canvas.rectangle((left - 2.0, y - 6.0), (left + text_width(words) + 2.0, y + 6.0), PAPER);
        canvas.text((left, y), START, GREY, words);
    }
}
