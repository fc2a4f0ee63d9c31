//! What a table holds in one place, with all its digits and as people see it.

use super::rounding::{ALL_DIGITS, Rounding, decimals, plain, probability};
use crate::Summary;
use crate::numeric::exact::Exact;
use crate::numeric::figure::Figure;

#[derive(Clone)]
pub enum Cell {
    Empty,
    Text(String),
    Integer(usize),
    Number(Number),
    Verdict(bool),
}

/// A number that knows its rounding.
#[derive(Clone, Copy)]
pub struct Number {
    /// Less the origin, if it has one.
    pub figure: Figure,
    pub origin: Option<Exact>,
    style: Style,
}

#[derive(Clone, Copy)]
enum Style {
    Rounded(Rounding),
    RoundedUp(Rounding),
    Decimals(u32),
    Digits(usize),
    Probability,
}

impl Number {
    pub const NONE: Self = Self { figure: Figure::NONE, origin: None, style: Style::Probability };

    fn new(figure: impl Into<Figure>, style: Style) -> Self {
        Self { figure: figure.into(), origin: None, style }
    }

    /// One of a group that is rounded to an uncertainty.
    pub fn rounded(figure: impl Into<Figure>, rounding: Rounding) -> Self {
        Self::new(figure, Style::Rounded(rounding))
    }

    /// The expanded uncertainty of a certificate, which rounding never makes smaller.
    pub fn rounded_up(figure: Figure, rounding: Rounding) -> Self {
        Self::new(figure, Style::RoundedUp(rounding))
    }

    /// To so many significant digits of its own, as far as they are no noise.
    pub fn significant(figure: impl Into<Figure>, digits: u32) -> Self {
        match figure.into() {
            zero if zero.value == 0.0 => Self::plain(zero, 1),
            figure => Self::rounded(figure, Rounding::new(figure.value, figure.value, digits)),
        }
    }

    /// To at most so many significant digits, without trailing zeros.
    pub fn plain(figure: impl Into<Figure>, digits: usize) -> Self {
        Self::new(figure, Style::Digits(digits))
    }

    pub fn decimals(figure: impl Into<Figure>, decimals: u32) -> Self {
        Self::new(figure, Style::Decimals(decimals))
    }

    pub fn probability(figure: impl Into<Figure>) -> Self {
        Self::new(figure, Style::Probability)
    }

    /// A score or a factor: two decimals, which a large one does not need.
    pub fn ratio(figure: impl Into<Figure>) -> Self {
        match figure.into() {
            small if small.value.abs() < 10.0 => Self::decimals(small, 2),
            large if large.value.is_finite() => Self::significant(large, 2),
            _ => Self::NONE,
        }
    }

    /// An estimate and its standard uncertainty, to the same decimal place, and the ends of its interval.
    pub fn stated(summary: &Summary, origin: Option<Exact>, digits: u32) -> [Self; 4] {
        let (estimate, u, own) =
            (summary.estimate(), Figure::from(summary.sd), Rounding::of(summary, digits));
        let both = own.above_noise(estimate.error.max(u.error));
        let [lower, upper] =
            summary.ends.map(|end| Self::rounded(end, own.for_ends(summary.ends)).from(origin));
        [Self::rounded(estimate, both).from(origin), Self::rounded(u, both), lower, upper]
    }

    /// The same as a value of an outcome that has this origin.
    pub fn from(self, origin: Option<Exact>) -> Self {
        Self { origin, ..self }
    }

    /// The origin added back in decimal; `None` without one.
    pub fn whole(self) -> Option<Exact> {
        Some(self.origin?.plus(Exact::of_double(self.figure.value)?))
    }

    /// As people see it.
    pub fn shown(self) -> String {
        match (self.whole(), self.style) {
            (Some(whole), Style::Rounded(rounding)) => {
                format!("{whole:.*}", rounding.decimals_of(self.figure))
            }
            (Some(whole), _) => whole.to_string(),
            (None, Style::Rounded(rounding)) => rounding.show(self.figure),
            (None, Style::RoundedUp(rounding)) => rounding.show(rounding.up(self.figure.value)),
            (None, Style::Decimals(count)) => decimals(self.figure, count),
            (None, Style::Digits(count)) => plain(self.figure.value, count),
            (None, Style::Probability) => probability(self.figure),
        }
    }
}

impl From<String> for Cell {
    fn from(text: String) -> Self {
        if text.is_empty() { Self::Empty } else { Self::Text(text) }
    }
}

impl From<Number> for Cell {
    fn from(number: Number) -> Self {
        if number.figure.exists() { Self::Number(number) } else { Self::Empty }
    }
}

impl From<Option<usize>> for Cell {
    fn from(count: Option<usize>) -> Self {
        count.map_or(Self::Empty, Self::Integer)
    }
}

impl From<Option<bool>> for Cell {
    fn from(passes: Option<bool>) -> Self {
        passes.map_or(Self::Empty, Self::Verdict)
    }
}

impl Cell {
    /// With all digits; a verdict is `yes` or `no`.
    pub fn text(&self) -> String {
        match self {
            Self::Empty => String::new(),
            Self::Text(text) => text.clone(),
            Self::Integer(count) => count.to_string(),
            Self::Number(number) => {
                number.whole().map_or_else(|| plain(self.number(), ALL_DIGITS), |whole| whole.to_string())
            }
            Self::Verdict(passes) => if *passes { "yes" } else { "no" }.to_owned(),
        }
    }

    /// NaN where there is none, and 1 or 0 for a verdict.
    pub fn number(&self) -> f64 {
        match self {
            Self::Empty | Self::Text(_) => f64::NAN,
            Self::Integer(count) => *count as f64,
            // Adding 0 turns −0 into 0.
            Self::Number(number) => number.figure.value + 0.0,
            Self::Verdict(passes) => f64::from(u8::from(*passes)),
        }
    }
}
