//! A finished picture, in a page or as a file of its own.

use maud::{Markup, PreEscaped, Render, html};

use super::label::{FONT_SIZE, text_width};
use super::style::{INK, PAPER};
use crate::Variable;
use crate::render::printable::printable;

const SVG: &str = "http://www.w3.org/2000/svg";
const FONTS: &str = "Arial, Helvetica, sans-serif";

/// The margin of a legend in a file, and the height of its lines.
const MARGIN: f64 = 12.0;
const LINE: f64 = 17.0;

/// A picture's share of the page.
#[derive(Clone, Copy, PartialEq)]
pub enum Width {
    Third,
    Half,
    Full,
}

impl Width {
    pub fn pixels(self) -> f64 {
        match self {
            Self::Third => 240.0,
            Self::Half => 360.0,
            Self::Full => 720.0,
        }
    }
}

pub struct Picture {
    /// They are already escaped, like those of a key.
    pub(super) elements: String,
    pub(super) width: Width,
    pub(super) height: f64,
    pub(super) description: String,
    /// What tells it from the others of its figure in a file's name, if not its number.
    pub name: Option<String>,
}

/// An entry of a legend.
pub struct Key {
    pub(super) elements: String,
    pub(super) width: f64,
    pub(super) meaning: String,
}

/// Pictures that share a caption and a legend.
pub struct Chart {
    pub caption: String,
    pub legend: Vec<Key>,
    pub panels: Vec<Picture>,
}

impl Picture {
    /// As in `psi-2-1`.
    pub fn named_after(self, variable: Variable) -> Self {
        Self { name: Some(variable.to_string().replace(['[', ','], "-").replace(']', "")), ..self }
    }
}

impl Render for Picture {
    fn render(&self) -> Markup {
        let class = match self.width {
            Width::Third => "third",
            Width::Half => "half",
            Width::Full => "full",
        };
        html! {
            svg xmlns=(SVG) class=(class) viewBox={ "0 0 " (self.width.pixels()) " " (self.height.ceil()) }
                role="img" aria-label=(self.description) font-family=(FONTS)
                font-size=(FONT_SIZE) fill=(INK) stroke-linejoin="round" text-rendering="geometricPrecision" {
                (PreEscaped(&self.elements))
            }
        }
    }
}

impl Render for Key {
    fn render(&self) -> Markup {
        html! { span { svg width=(self.width) height="12" aria-hidden="true" { (PreEscaped(&self.elements)) } (self.meaning) } }
    }
}

/// The caption comes first, as the panels may run over several sheets.
impl Render for Chart {
    fn render(&self) -> Markup {
        html! {
            figure {
                figcaption { (printable(&self.caption)) }
                div.legend { @for key in &self.legend { (key) } }
                div.panels { @for panel in &self.panels { (panel) } }
            }
        }
    }
}

impl Chart {
    /// One panel as an SVG file, on white, with the legend below it and the caption as its description.
    pub fn file(&self, panel: &Picture) -> String {
        let (mut places, mut x, mut y, mut width) =
            (Vec::new(), MARGIN, panel.height.ceil() + 2.0, panel.width.pixels());
        for key in &self.legend {
            let length = (key.width + 5.0 + text_width(&key.meaning)).ceil();
            if x > MARGIN && x + length > panel.width.pixels() {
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
                (PreEscaped(&panel.elements))
                @for (key, (x, y)) in self.legend.iter().zip(places) {
                    g transform={ "translate(" (x) " " (y) ")" } {
                        (PreEscaped(&key.elements)) text x=(key.width + 5.0) y="10" { (key.meaning) }
                    }
                }
            }
        };
        format!("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n{}\n", svg.0)
    }
}
