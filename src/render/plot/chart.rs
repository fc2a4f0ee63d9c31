//! Pictures with their caption and legend, in a page or each as a file of its own.

use maud::{Markup, PreEscaped, Render, html};

use super::canvas::{Canvas, HALF, Picture, THIRD};
use super::label::{FONT_SIZE, text_width};
use super::style::{INK, Marker, PAPER, Pen};
use crate::render::printable::printable;

const SVG: &str = "http://www.w3.org/2000/svg";
const FONTS: &str = "Arial, Helvetica, sans-serif";

/// The margin of a legend in a file, and the height of its lines.
const MARGIN: f64 = 12.0;
const LINE: f64 = 17.0;

/// An entry of a legend: a sample of a filling, a line and a marker, and what they mean.
#[derive(Default)]
pub struct Key {
    fill: Option<&'static str>,
    pen: Option<Pen>,
    marker: Option<Marker>,
    meaning: String,
}

impl Key {
    pub fn line(pen: Pen, meaning: &str) -> Self {
        Self { pen: Some(pen), meaning: printable(meaning), ..Self::default() }
    }

    pub fn area(colour: &'static str, meaning: &str) -> Self {
        Self { fill: Some(colour), meaning: printable(meaning), ..Self::default() }
    }

    pub fn marker(marker: Marker, meaning: &str) -> Self {
        Self { marker: Some(marker), meaning: printable(meaning), ..Self::default() }
    }

    /// The same with a line through it.
    pub fn with(self, pen: Pen) -> Self {
        Self { pen: Some(pen), ..self }
    }

    /// The same on a filling.
    pub fn on(self, colour: impl Into<Option<&'static str>>) -> Self {
        Self { fill: colour.into(), ..self }
    }

    fn width(&self) -> f64 {
        if self.pen.is_some() { 32.0 } else { 14.0 }
    }

    fn sample(&self) -> Markup {
        let (mut canvas, width) = (Canvas::default(), self.width());
        self.fill.inspect(|colour| canvas.rectangle((0.0, 0.0), (width, 12.0), colour));
        self.pen.inspect(|&pen| canvas.line((0.0, 6.0), (width, 6.0), pen));
        self.marker.inspect(|&marker| canvas.marker((width / 2.0, 6.0), marker));
        PreEscaped(canvas.0)
    }
}

/// Pictures that share a caption and a legend.
pub struct Chart {
    caption: String,
    legend: Vec<Key>,
    pub panels: Vec<Picture>,
}

impl Chart {
    pub fn new(caption: impl Into<String>, panels: Vec<Picture>) -> Self {
        Self { caption: caption.into(), legend: Vec::new(), panels }
    }

    /// Adds a sentence to the caption, if there is one.
    pub fn remark(mut self, sentence: Option<impl AsRef<str>>) -> Self {
        sentence.inspect(|sentence| self.caption.extend([" ", sentence.as_ref()]));
        self
    }

    /// Adds an entry to the legend, if there is one.
    pub fn key(mut self, key: impl Into<Option<Key>>) -> Self {
        self.legend.extend(key.into());
        self
    }

    /// One panel as an SVG file, on white, with the legend below it and the caption as its description.
    pub fn file(&self, panel: &Picture) -> String {
        let (mut places, mut x, mut y, mut width) =
            (Vec::new(), MARGIN, panel.height.ceil() + 2.0, panel.width);
        for key in &self.legend {
            let length = (key.width() + 5.0 + text_width(&key.meaning)).ceil();
            if x > MARGIN && x + length > panel.width {
                (x, y) = (MARGIN, y + LINE);
            }
            places.push((x, y));
            x += length + MARGIN;
            width = width.max(x - MARGIN);
        }
        let height = y + LINE + 4.0;
        let svg = html! {
            svg xmlns=(SVG) width=(width) height=(height) viewBox={ "0 0 " (width) " " (height) } role="img"
                font-family=(FONTS) font-size=(FONT_SIZE) fill=(INK) stroke-linejoin="round" {
                title { (panel.description) }
                desc { (printable(&self.caption)) }
                rect width=(width) height=(height) fill=(PAPER) {}
                (PreEscaped(&panel.canvas.0))
                @for (key, (x, y)) in self.legend.iter().zip(places) {
                    g transform={ "translate(" (x) " " (y) ")" } {
                        (key.sample()) text x=(key.width() + 5.0) y="10" { (key.meaning) }
                    }
                }
            }
        };
        format!("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n{}\n", svg.0)
    }
}

/// The caption comes first, as the panels may run over several sheets.
impl Render for Chart {
    fn render(&self) -> Markup {
        let class = |width| match width {
            THIRD => "third",
            HALF => "half",
            _ => "full",
        };
        html! {
            figure {
                figcaption { (printable(&self.caption)) }
                div.legend { @for key in &self.legend {
                    span { svg width=(key.width()) height="12" aria-hidden="true" { (key.sample()) } (key.meaning) }
                } }
                div.panels { @for Picture { canvas, width, height, description, .. } in &self.panels {
                    svg xmlns=(SVG) class=(class(*width)) viewBox={ "0 0 " (width) " " (height.ceil()) }
                        role="img" aria-label=(description) font-family=(FONTS)
                        font-size=(FONT_SIZE) fill=(INK) stroke-linejoin="round" text-rendering="geometricPrecision" {
                        (PreEscaped(&canvas.0))
                    }
                } }
            }
        }
    }
}
