//! A table whose cells know whether they are text or numbers.

use crate::analysis::figures::Noisy;
use crate::render::rounding::Rounding;

pub struct Sheet {
    /// That of its file or its tab.
    pub name: &'static str,
    pub title: String,
    pub header: Vec<String>,
    /// How many columns, from the left, say what a row is about.
    pub label_columns: usize,
    pub rows: Vec<Vec<Cell>>,
    /// What the headings mean.
    pub note: String,
}

#[derive(Clone)]
pub enum Cell {
    Empty,
    Text(String),
    /// A finite number, and how a printed table rounds it.
    Number(f64, String),
}

impl Sheet {
    pub fn new(name: &'static str, title: &str, labels: &[&str], numbers: &[&str], note: String) -> Self {
        let header = labels.iter().chain(numbers).map(|&heading| heading.to_owned()).collect();
        Self { name, title: title.to_owned(), header, label_columns: labels.len(), rows: Vec::new(), note }
    }
}

impl Cell {
    pub fn text(text: &str) -> Self {
        if text.is_empty() { Self::Empty } else { Self::Text(text.to_owned()) }
    }

    /// Empty for a number that does not exist.
    pub fn number(number: impl Into<Option<Noisy>>, rounding: Rounding) -> Self {
        number.into().map_or(Self::Empty, |number| Self::shown_as(number, |number| rounding.show(number)))
    }

    /// Empty for a number that is not finite.
    pub fn shown_as(number: Noisy, show: impl Fn(Noisy) -> String) -> Self {
        // Adding 0 turns −0 into 0.
        if number.value.is_finite() { Self::Number(number.value + 0.0, show(number)) } else { Self::Empty }
    }

    /// The text, or the rounded number.
    pub fn shown(&self) -> &str {
        match self {
            Self::Empty => "",
            Self::Text(shown) | Self::Number(_, shown) => shown,
        }
    }
}
