//! One SVG picture, in pixels from its top left corner.

use maud::{Markup, PreEscaped, html};

use super::label::{FONT_SIZE, shorten};
use super::style::{INK, Marker, PAPER, Pen, Shape};
use crate::Variable;
use crate::lists::Listed;
use crate::render::printable::printable;

pub type Point = (f64, f64);

/// The part of a text that lies at its position, as in SVG's `text-anchor`.
pub struct Anchor(Option<&'static str>);

pub const START: Anchor = Anchor(None);
pub const MIDDLE: Anchor = Anchor(Some("middle"));
pub const END: Anchor = Anchor(Some("end"));

/// The widths of pictures that share the page, in pixels.
pub const THIRD: f64 = 240.0;
pub const HALF: f64 = 360.0;
pub const FULL: f64 = 720.0;

/// Elements that `maud` has already escaped.
#[derive(Default)]
pub struct Canvas(pub(super) String);

pub struct Picture {
    pub canvas: Canvas,
    pub width: f64,
    pub height: f64,
    pub description: String,
    /// What tells it from the others of its figure in a file's name, if not its number.
    pub variable: Option<Variable>,
}

impl Canvas {
    fn add(&mut self, element: Markup) {
        self.0 += &element.0;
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
                let (x, y) = (round(x), round(y));
                return self.add(html! { circle cx=(x) cy=(y) r=(radius) fill=(fill) stroke=(colour) {} });
            }
            Shape::Square => &[(-0.9, -0.9), (0.9, -0.9), (0.9, 0.9), (-0.9, 0.9)],
            Shape::Triangle => &[(0.0, -1.3), (1.2, 0.8), (-1.2, 0.8)],
            Shape::Diamond => &[(0.0, -1.3), (1.3, 0.0), (0.0, 1.3), (-1.3, 0.0)],
        };
        let corners = corners.iter().map(|(dx, dy)| (x + radius * dx, y + radius * dy)).listed();
        self.add(html! { path d={ (path(&corners)) "Z" } fill=(fill) stroke=(colour) {} });
    }

    /// Text whose middle is at the height y.
    pub fn text(&mut self, (x, y): Point, anchor: Anchor, colour: &str, text: &str) {
        let (x, y, colour) = (round(x), round(y + 0.35 * FONT_SIZE), (colour != INK).then_some(colour));
        self.add(html! { text x=(x) y=(y) text-anchor=[anchor.0] fill=[colour] { (printable(text)) } });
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

    /// Adds what is on another canvas, which then shows this text under the pointer.
    pub fn group(&mut self, title: &str, group: Self) {
        self.add(html! { g { title { (printable(title)) } (PreEscaped(group.0)) } });
    }

    /// `description` is what a screen reader says.
    pub fn finish(self, width: f64, height: f64, description: &str) -> Picture {
        Picture { canvas: self, width, height, description: printable(description), variable: None }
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
