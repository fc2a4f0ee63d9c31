//! What the first rows of a column look like.

use std::collections::HashSet;

use super::sheet::Sheet;
use crate::read::cells::marks::Decimal;
use crate::read::cells::number::{interval, parse_any};

#[derive(Clone, Copy, Default)]
pub struct Content {
    pub is_empty: bool,
    /// Most cells are numbers.
    pub is_numeric: bool,
    /// Most cells are not.
    pub is_text: bool,
    /// Most cells are values with their uncertainties.
    pub is_inline: bool,
    /// Most cells hold two limits.
    pub is_interval: bool,
    pub is_whole: bool,
    /// Every cell says yes or no, and both occur.
    pub is_binary: bool,
    /// There are several cells, and all are the same.
    pub is_constant: bool,
    pub is_distinct: bool,
    /// The least number, and the median and the largest of their sizes.
    pub least: f64,
    pub typical: f64,
    pub largest: f64,
}

impl Content {
    pub fn new(sheet: &Sheet, column: usize) -> Self {
        let cells: Vec<&str> = sheet.sample(column).collect();
        let numbers: Vec<_> = cells.iter().filter_map(|text| parse_any(text)).collect();
        let most = |count: usize| 2 * count > cells.len();
        let is_interval = |text: &&&str| Decimal::ALL.iter().any(|&mark| interval(text, mark).is_some());
        let is_text = most(cells.len() - numbers.len());
        let different = cells.iter().collect::<HashSet<_>>().len();
        let mut sizes: Vec<f64> = numbers.iter().map(|number| number.value.abs()).collect();
        sizes.sort_by(f64::total_cmp);
        Self {
            is_empty: cells.is_empty(),
            is_numeric: most(numbers.len()),
            is_text,
            is_inline: most(numbers.iter().filter(|number| number.has_uncertainty()).count()),
            is_interval: is_text && most(cells.iter().filter(is_interval).count()),
            is_whole: !is_text && numbers.iter().all(|number| number.step >= 1.0),
            is_binary: different == 2 && cells.iter().all(|text| answer(text).is_some()),
            is_constant: different == 1 && cells.len() > 1,
            is_distinct: different == cells.len(),
            least: numbers.iter().map(|number| number.value).fold(f64::INFINITY, f64::min),
            typical: sizes.get(sizes.len() / 2).copied().unwrap_or(0.0),
            largest: sizes.last().copied().unwrap_or(0.0),
        }
    }

    /// Whether it says yes or no, be it the same in every row.
    pub fn is_flag(&self) -> bool {
        self.is_binary || (self.is_constant && self.is_whole && self.least >= 0.0 && self.largest <= 1.0)
    }
}

/// Whether a cell says yes or no.
pub fn answer(text: &str) -> Option<bool> {
    match (text.to_lowercase().as_str(), parse_any(text).map(|number| number.value)) {
        ("true" | "t" | "yes" | "y" | "wahr" | "ja" | "vrai" | "oui" | "verdadero" | "sí", _)
        | (_, Some(1.0)) => Some(true),
        ("false" | "f" | "no" | "n" | "falsch" | "nein" | "faux" | "non" | "falso", _) | (_, Some(0.0)) => {
            Some(false)
        }
        _ => None,
    }
}
