//! One SVG picture, in pixels from its top left corner.

use maud::{Markup, PreEscaped, html};

use super::label::{FONT_SIZE, shorten};
use super::picture::{Key, Picture, Width};
use super::style::{INK, Marker, PAPER, Pen, Shape};
use crate::render::printable::printable;

pub type Point = (f64, f64);

/// The part of a text that lies at its position.
#[derive(Clone, Copy)]
pub enum Anchor {
    Start,
    Middle,
    End,
}

#[derive(Default)]
pub struct Canvas {
    /// Elements that `maud` has already escaped.
    elements: String,
}

impl Canvas {
    fn add(&mut self, element: Markup) {
        self.elements += &element.into_string();
    }

    /// Separate strokes, each through its points.
    pub fn strokes(&mut self, strokes: &[impl AsRef<[Point]>], pen: Pen) {
        let path: String = strokes.iter().map(|points| path(points.as_ref())).collect();
        let dashes = (!pen.dashes.is_empty()).then_some(pen.dashes);
        if !path.is_empty() {
            self.add(html! { path d=(path) fill="none" stroke=(pen.colour) stroke-width=(pen.width) stroke-dasharray=[dashes] {} });
        }
    }

    pub fn line(&mut self, from: Point, to: Point, pen: Pen) {
        self.strokes(&[[from, to]], pen);
    }

    pub fn area(&mut self, corners: &[Point], colour: &str) {
        self.add(html! { path d=(path(corners)) fill=(colour) {} });
    }

    pub fn rectangle(&mut self, (left, top): Point, (right, bottom): Point, colour: &str) {
        self.area(&[(left, top), (right, top), (right, bottom), (left, bottom)], colour);
    }

    /// An arrowhead with its tip at (x, y), pointing along a unit vector.
    pub fn arrow(&mut self, (x, y): Point, (dx, dy): Point, colour: &str) {
        let corner = |side: f64| (x - 7.0 * dx - side * dy, y - 7.0 * dy + side * dx);
        self.add(html! { path.arrow d=(path(&[(x, y), corner(3.5), corner(-3.5)])) fill=(colour) {} });
    }

    pub fn marker(&mut self, (x, y): Point, Marker { shape, colour, radius, is_open }: Marker) {
        let fill = if is_open { PAPER } else { colour };
        let corners: &[Point] = match shape {
            Shape::Circle => {
                return self.add(
                    html! { circle cx=(round(x)) cy=(round(y)) r=(radius) fill=(fill) stroke=(colour) {} },
                );
            }
            Shape::Square => &[(-0.9, -0.9), (0.9, -0.9), (0.9, 0.9), (-0.9, 0.9)],
            Shape::Triangle => &[(0.0, -1.3), (1.2, 0.8), (-1.2, 0.8)],
            Shape::Diamond => &[(0.0, -1.3), (1.3, 0.0), (0.0, 1.3), (-1.3, 0.0)],
        };
        let corners: Vec<Point> = corners.iter().map(|(dx, dy)| (x + radius * dx, y + radius * dy)).collect();
        self.add(html! { path d={ (path(&corners)) "Z" } fill=(fill) stroke=(colour) {} });
    }

    /// Text whose middle is at the height y.
    pub fn text(&mut self, (x, y): Point, anchor: Anchor, colour: &str, text: &str) {
        let anchor = match anchor {
            Anchor::Start => None,
            Anchor::Middle => Some("middle"),
            Anchor::End => Some("end"),
        };
        let (y, colour) = (y + 0.35 * FONT_SIZE, (colour != INK).then_some(colour));
        self.add(
            html! { text x=(round(x)) y=(round(y)) text-anchor=[anchor] fill=[colour] { (printable(text)) } },
        );
    }

    /// Text that is centred on a point and reads upwards.
    pub fn upright_text(&mut self, (x, y): Point, text: &str) {
        let turn = format!("translate({} {}) rotate(-90)", round(x + 0.35 * FONT_SIZE), round(y));
        self.add(html! { text transform=(turn) text-anchor="middle" { (printable(text)) } });
    }

    /// A heading at the top, between two positions.
    pub fn heading(&mut self, left: f64, right: f64, text: &str) {
        const BOLD: f64 = 1.1;
        self.add(html! { text x=(round(left)) y="15" font-weight="bold" { (shorten(text, (right - left) / BOLD)) } });
    }

    /// What `draw` adds shows this text under the pointer.
    pub fn titled(&mut self, title: &str, draw: impl FnOnce(&mut Self)) {
        let mut group = Self::default();
        draw(&mut group);
        self.add(html! { g { title { (printable(title)) } (PreEscaped(group.elements)) } });
    }

    /// `description` is what a screen reader says.
    pub fn finish(self, width: Width, height: f64, description: &str) -> Picture {
        Picture { elements: self.elements, width, height, description: printable(description), name: None }
    }

    /// An entry of a legend: a sample of a filling, a line and a marker, and what they mean.
    pub fn key(fill: Option<&str>, pen: Option<Pen>, marker: Option<Marker>, meaning: &str) -> Key {
        let mut canvas = Self::default();
        let width = if pen.is_some() { 32.0 } else { 14.0 };
        fill.inspect(|colour| canvas.rectangle((0.0, 0.0), (width, 12.0), colour));
        pen.inspect(|&pen| canvas.line((0.0, 6.0), (width, 6.0), pen));
        marker.inspect(|&marker| canvas.marker((width / 2.0, 6.0), marker));
        Key { elements: canvas.elements, width, meaning: printable(meaning) }
    }
}

fn round(pixels: f64) -> f64 {
    (pixels * 10.0).round() / 10.0
}

fn path(points: &[Point]) -> String {
    let step = |(index, &(x, y)): (usize, &Point)| {
        format!("{}{},{}", if index == 0 { 'M' } else { ' ' }, round(x), round(y))
    };
    points.iter().enumerate().map(step).collect()
}
