//! Colours, lines and markers. No two things differ by colour alone, and the hues are those of Okabe and Ito's
//! palette for colour-blind readers, some of them darkened for print.

pub const INK: &str = "#1b1f24";
pub const GREY: &str = "#666e78";
pub const GRID: &str = "#e4e7eb";
pub const PAPER: &str = "#fff";
pub const BLUE: &str = "#0072b2";
pub const MID_BLUE: &str = "#b5d6ea";
pub const PALE_BLUE: &str = "#e0eef7";
pub const VERMILION: &str = "#c45200";

/// The bars without and with dark uncertainty, and the reference value.
pub const INNER_BAR: Pen = Pen::new(INK, 2.8);
pub const OUTER_BAR: Pen = Pen::new(INK, 0.9);
pub const CENTRE_LINE: Pen = Pen::new(BLUE, 1.3);

/// A study, and one that is excluded from the consensus.
pub const STUDY: Marker = Marker { shape: Shape::Circle, colour: INK, radius: 3.0, is_open: false };
pub const EXCLUDED: Marker = Marker { is_open: true, ..STUDY };

const COLOURS: [&str; 4] = [BLUE, VERMILION, "#008a64", "#a8508a"];
const DASHES: [&str; 8] = ["", "6 3", "1.5 2.5", "7 2.5 1.5 2.5", "12 3", "3 3", "1.5 5", "7 2 1.5 2 1.5 2"];
const SHAPES: [Shape; 4] = [Shape::Circle, Shape::Square, Shape::Triangle, Shape::Diamond];

#[derive(Clone, Copy)]
pub struct Pen {
    pub colour: &'static str,
    pub width: f64,
    /// As in SVG's `stroke-dasharray`; empty for a solid line.
    pub dashes: &'static str,
}

impl Pen {
    pub const fn new(colour: &'static str, width: f64) -> Self {
        Self { colour, width, dashes: "" }
    }

    pub const fn dashed(self) -> Self {
        Self { dashes: "4 3", ..self }
    }

    /// For one of several curves, with a colour and a pattern that are given by number.
    pub fn of_series(colour: usize, pattern: usize) -> Self {
        Self { colour: COLOURS[colour % COLOURS.len()], width: 1.4, dashes: DASHES[pattern % DASHES.len()] }
    }
}

#[derive(Clone, Copy)]
pub enum Shape {
    Circle,
    Square,
    Triangle,
    Diamond,
}

#[derive(Clone, Copy)]
pub struct Marker {
    pub shape: Shape,
    pub colour: &'static str,
    pub radius: f64,
    pub is_open: bool,
}

impl Marker {
    /// Goes with [`Pen::of_series`]: the shape follows the colour, and the filling follows the pattern.
    pub fn of_series(colour: usize, pattern: usize) -> Self {
        let shape = SHAPES[colour % SHAPES.len()];
        Self { shape, colour: Pen::of_series(colour, pattern).colour, radius: 2.4, is_open: pattern > 0 }
    }
}
