//! The coverage factor in titles and footnotes.

use crate::read::cells::factor::{checked_factor, stated_factor};
use crate::read::cells::marks::Separator;
use crate::read::columns::sheet::Sheet;
use crate::read::columns::words::fold;

/// What the titles and footnotes say about the coverage factor.
#[derive(Clone, Copy)]
pub enum Caption {
    None,
    Factor {
        line: usize,
        k: f64,
        says_standard: bool,
    },
    /// They call the uncertainties expanded, but give no k or several.
    Unclear {
        line: usize,
    },
}

impl Caption {
    pub fn new(sheet: &Sheet) -> Self {
        let says = |word: &str| sheet.captions.iter().find(|row| fold(&row.text).contains(word));
        let mut factors = Vec::new();
        for row in &sheet.captions {
            let mut rest = &*row.text;
            while let Some((span, k)) = stated_factor(rest, sheet.separator != Some(Separator::Comma)) {
                let k = k.and_then(|k| checked_factor(k).ok());
                // A second one is enough to make it unclear.
                if factors.len() < 2 && factors.first().is_none_or(|&(_, first)| first != k) {
                    factors.push((row.line, k));
                }
                rest = &rest[span.end..];
            }
        }
        match factors.first() {
            Some(&(line, Some(k))) if factors.iter().all(|other| other.1 == Some(k)) => {
                Self::Factor { line, k, says_standard: says("standardunc").is_some() }
            }
            Some(&(line, _)) => Self::Unclear { line },
            None => says("expanded").map_or(Self::None, |row| Self::Unclear { line: row.line }),
        }
    }
}
