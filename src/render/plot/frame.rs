//! The rectangle between two axes, and what is drawn in it.

use std::mem;

use super::axis::Axis;
use super::canvas::{Canvas, END, MIDDLE, Picture, Point};
use super::label::text_width;
use super::style::{GREY, GRID, INK, Marker, Pen};
use crate::lists::Listed;

/// A picture with two axes. Its own methods take pairs of values, and those of its canvas pixels.
pub struct Frame {
    pub x: Axis,
    pub y: Axis,
    pub canvas: Canvas,
    width: f64,
}

impl Axis {
    /// The room that [`Axis::draw_below`] takes.
    pub const DEPTH: f64 = 42.0;

    /// The room to the left of it as a vertical axis, for its labels and its title.
    pub fn margin(&self) -> f64 {
        self.widest_label() + 30.0
    }

    /// Draws it as a horizontal axis at the height `bottom`, in a picture of this width.
    pub fn draw_below(&self, canvas: &mut Canvas, bottom: f64, width: f64, (name, unit): (&str, &str)) {
        let mut strokes = vec![[(self.from, bottom), (self.to, bottom)]];
        for (value, label) in &self.ticks {
            let (x, half) = (self.pixel(*value), text_width(label) / 2.0);
            strokes.push([(x, bottom), (x, bottom + 4.0)]);
            canvas.text((x.clamp(half, width - half), bottom + 13.0), MIDDLE, INK, label);
        }
        canvas.strokes(&strokes, Pen::new(GREY, 0.8));
        let title = self.title(name, unit, width - 8.0);
        let centre = self.from.midpoint(self.to).min(width - 4.0 - text_width(&title) / 2.0);
        canvas.text((centre, bottom + 30.0), MIDDLE, INK, &title);
    }

    /// Faint vertical lines at its ticks.
    pub fn draw_grid(&self, canvas: &mut Canvas, top: f64, bottom: f64) {
        let line = |(value, _): &(f64, String)| [(self.pixel(*value), top), (self.pixel(*value), bottom)];
        canvas.strokes(&self.ticks.iter().map(line).listed(), Pen::new(GRID, 0.7));
    }
}

impl Frame {
    pub fn new(width: f64, x: Axis, y: Axis, heading: &str) -> Self {
        let mut canvas = Canvas::default();
        canvas.heading(x.from, x.to, heading);
        Self { x, y, canvas, width }
    }

    /// The horizontal axis alone, with its name and its unit.
    pub fn base(&mut self, across: (&str, &str)) {
        self.x.draw_below(&mut self.canvas, self.y.from, self.width, across);
    }

    /// Both axes and the grid.
    pub fn axes(&mut self, across: (&str, &str), up: (&str, &str)) {
        let Self { x, y, canvas, .. } = self;
        x.draw_grid(canvas, y.to, y.from);
        let (mut grid, mut axis) = (Vec::new(), vec![[(x.from, y.from), (x.from, y.to)]]);
        for (value, label) in &y.ticks {
            let height = y.pixel(*value);
            grid.push([(x.from, height), (x.to, height)]);
            axis.push([(x.from - 4.0, height), (x.from, height)]);
            canvas.text((x.from - 7.0, height), END, INK, label);
        }
        canvas.strokes(&grid, Pen::new(GRID, 0.7));
        canvas.strokes(&axis, Pen::new(GREY, 0.8));
        canvas.upright_text((11.0, y.from.midpoint(y.to)), &y.title(up.0, up.1, y.from - y.to + 20.0));
        self.base(across);
    }

    /// As much of it as lies in the frame.
    pub fn curve(&mut self, points: &[Point], pen: Pen) {
        self.canvas.strokes(&self.clip(points), pen);
    }

    pub fn area(&mut self, corners: &[Point], colour: &str) {
        self.canvas.area(&corners.iter().map(|&corner| self.clamped(corner)).listed(), colour);
    }

    /// A marker, or an arrow that points to it if it lies outside the frame.
    pub fn point(&mut self, point: Point, marker: Marker) {
        let (x, y) = self.clamped(point);
        if self.contains(point) {
            return self.canvas.marker((x, y), marker);
        }
        let angle = libm::atan2(self.y.pixel(point.1) - y, self.x.pixel(point.0) - x);
        let colour = if marker.is_open { GREY } else { marker.colour };
        self.canvas.arrow((x, y), (libm::cos(angle), libm::sin(angle)), colour);
    }

    /// What `draw` adds shows this text under the pointer.
    pub fn titled(&mut self, title: &str, draw: &dyn Fn(&mut Self)) {
        let below = mem::take(&mut self.canvas);
        draw(self);
        let group = mem::replace(&mut self.canvas, below);
        self.canvas.group(title, group);
    }

    /// The picture, with some notes below its axis.
    pub fn finish(mut self, description: &str, notes: &[Option<String>]) -> Picture {
        let mut height = self.y.from + Axis::DEPTH;
        for note in notes.iter().flatten() {
            self.canvas.text((self.x.from.midpoint(self.x.to), height + 4.0), MIDDLE, GREY, note);
            height += 15.0;
        }
        self.canvas.finish(self.width, height, description)
    }

    pub fn contains(&self, (x, y): Point) -> bool {
        self.x.window.contains(x) && self.y.window.contains(y)
    }

    /// The pixel of a pair of values, or the nearest one in the frame.
    pub fn clamped(&self, (x, y): Point) -> Point {
        (self.x.clamped(x), self.y.clamped(y))
    }

    /// The pieces of a curve that lie in the frame, in pixels.
    fn clip(&self, curve: &[Point]) -> Vec<Vec<Point>> {
        let mut pieces: Vec<Vec<Point>> = Vec::new();
        let mut is_joined = false;
        for pair in curve.windows(2) {
            let [(x0, y0), (x1, y1)] = [pair[0], pair[1]];
            // Liang and Barsky: the shares of the segment at which it enters the frame and leaves it.
            let (mut enter, mut leave) = (0.0f64, 1.0f64);
            for (start, end, window) in [(x0, x1, self.x.window), (y0, y1, self.y.window)] {
                let [low, high] = [window.low, window.high].map(|edge| (edge - start) / (end - start));
                if start != end {
                    (enter, leave) = (enter.max(low.min(high)), leave.min(low.max(high)));
                } else if !window.contains(start) {
                    leave = -1.0;
                }
            }
            let is_inside = enter <= leave && (x0 + x1 + y0 + y1).is_finite();
            let at = |share: f64| self.clamped((x0 + share * (x1 - x0), y0 + share * (y1 - y0)));
            match pieces.last_mut() {
                Some(piece) if is_inside && is_joined => piece.push(at(leave)),
                _ if is_inside => pieces.push(vec![at(enter), at(leave)]),
                _ => {}
            }
            is_joined = is_inside && leave == 1.0;
        }
        pieces
    }
}

#[cfg(test)]
mod tests {
    use super::super::canvas::HALF;
    use super::super::window::Window;
    use super::*;

    #[test]
    fn a_curve_is_cut_where_it_crosses_the_frame() {
        let axis = || Axis::new(Window { low: 0.0, high: 1.0 }, 0.0, 100.0);
        let curve = [(-1.0, 0.5), (0.5, 0.5), (0.5, 1.5), (0.75, 1.5), (0.75, -0.5)];
        let pieces = Frame::new(HALF, axis(), axis(), "").clip(&curve);
        assert_eq!(
            pieces,
            [vec![(0.0, 50.0), (50.0, 50.0), (50.0, 100.0)], vec![(75.0, 100.0), (75.0, 0.0)]]
        );
    }
}
