//! The rectangle between two axes, and what is drawn in it.

use super::axis::Axis;
use super::canvas::{Anchor, Canvas, Point};
use super::label::text_width;
use super::style::{GREY, GRID, INK, Marker, Pen};

pub struct Frame {
    pub x: Axis,
    pub y: Axis,
}

impl Axis {
    /// The room that [`Axis::draw_below`] takes.
    pub const DEPTH: f64 = 42.0;

    /// Draws it as a horizontal axis at the height `bottom`, in a picture of this width.
    pub fn draw_below(&self, canvas: &mut Canvas, bottom: f64, width: f64, name: &str, unit: &str) {
        let mut strokes = vec![[(self.from, bottom), (self.to, bottom)]];
        for (value, label) in &self.ticks {
            let (x, half) = (self.pixel(*value), text_width(label) / 2.0);
            strokes.push([(x, bottom), (x, bottom + 4.0)]);
            canvas.text((x.clamp(half, width - half), bottom + 13.0), Anchor::Middle, INK, label);
        }
        canvas.strokes(&strokes, Pen::new(GREY, 0.8));
        let title = self.title(name, unit, width - 8.0);
        let centre = self.from.midpoint(self.to).min(width - 4.0 - text_width(&title) / 2.0);
        canvas.text((centre, bottom + 30.0), Anchor::Middle, INK, &title);
    }

    /// Faint vertical lines at its ticks.
    pub fn draw_grid(&self, canvas: &mut Canvas, top: f64, bottom: f64) {
        let line = |(value, _): &(f64, String)| [(self.pixel(*value), top), (self.pixel(*value), bottom)];
        canvas.strokes(&self.ticks.iter().map(line).collect::<Vec<_>>(), Pen::new(GRID, 0.7));
    }
}

impl Canvas {
    /// A marker at a pair of values, or an arrow that points to them if they lie outside the frame.
    pub fn point(&mut self, frame: &Frame, point: Point, marker: Marker) {
        let (x, y) = frame.clamped(point);
        if frame.contains(point) {
            return self.marker((x, y), marker);
        }
        let angle = libm::atan2(frame.y.pixel(point.1) - y, frame.x.pixel(point.0) - x);
        self.arrow(
            (x, y),
            (libm::cos(angle), libm::sin(angle)),
            if marker.is_open { GREY } else { marker.colour },
        );
    }
}

impl Frame {
    /// The room to the left of a vertical axis, for its labels and its title.
    pub fn margin(y: &Axis) -> f64 {
        y.widest_label() + 30.0
    }

    /// Both axes and the grid. Each axis has a name and a unit.
    pub fn draw(&self, canvas: &mut Canvas, width: f64, across: (&str, &str), up: (&str, &str)) {
        let Self { x, y } = self;
        x.draw_grid(canvas, y.to, y.from);
        let (mut grid, mut axis) = (Vec::new(), vec![[(x.from, y.from), (x.from, y.to)]]);
        for (value, label) in &y.ticks {
            let height = y.pixel(*value);
            grid.push([(x.from, height), (x.to, height)]);
            axis.push([(x.from - 4.0, height), (x.from, height)]);
            canvas.text((x.from - 7.0, height), Anchor::End, INK, label);
        }
        canvas.strokes(&grid, Pen::new(GRID, 0.7));
        canvas.strokes(&axis, Pen::new(GREY, 0.8));
        canvas.upright_text((11.0, y.from.midpoint(y.to)), &y.title(up.0, up.1, y.from - y.to + 20.0));
        x.draw_below(canvas, y.from, width, across.0, across.1);
    }

    pub fn contains(&self, (x, y): Point) -> bool {
        self.x.window.contains(x) && self.y.window.contains(y)
    }

    /// The pixel of a pair of values, or the nearest one in the frame.
    pub fn clamped(&self, (x, y): Point) -> Point {
        (self.x.clamped(x), self.y.clamped(y))
    }

    /// The pieces of a curve that lie in the frame, in pixels.
    pub fn clip(&self, curve: &[Point]) -> Vec<Vec<Point>> {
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
    use super::super::window::Window;
    use super::*;

    #[test]
    fn a_curve_is_cut_where_it_crosses_the_frame() {
        let axis = || Axis::new(Window { low: 0.0, high: 1.0 }, 0.0, 100.0);
        let curve = [(-1.0, 0.5), (0.5, 0.5), (0.5, 1.5), (0.75, 1.5), (0.75, -0.5)];
        let pieces = Frame { x: axis(), y: axis() }.clip(&curve);
        assert_eq!(
            pieces,
            [vec![(0.0, 50.0), (50.0, 50.0), (50.0, 100.0)], vec![(75.0, 100.0), (75.0, 0.0)]]
        );
    }
}
