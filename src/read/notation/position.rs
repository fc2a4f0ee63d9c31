//! The positions of outcomes that are named by them, such as `10 Hz` and `1.25 kHz`.

use super::number::leading;
use super::parse_any;
use crate::error::Result;
use crate::read::refusal::{quoted, refuse};

/// The SI prefixes, and their powers of ten.
const PREFIXES: [&str; 10] = ["", "p", "n", "µ", "μ", "m", "k", "M", "G", "T"];
const SCALES: [f64; 10] = [1.0, 1e-12, 1e-9, 1e-6, 1e-6, 1e-3, 1e3, 1e6, 1e9, 1e12];

/// The text before the first number in a name, that number, and the text after it.
fn split(name: &str) -> Option<(&str, f64, &str)> {
    let digit = name.find(|c: char| c.is_ascii_digit())?;
    let start = if name[..digit].chars().all(|c| "-−+.".contains(c)) { 0 } else { digit };
    let (number, unit) = leading(&name[start..])?;
    Some((&name[..start], parse_any(number)?.number.value, unit.trim()))
}

/// `None` unless every name has a number. Units may differ by their prefixes.
pub fn positions(names: &[&str]) -> Result<Option<Vec<f64>>> {
    let Some(parts) = Option::<Vec<_>>::from_iter(names.iter().map(|name| split(name))) else {
        return Ok(None);
    };
    let ((front, _, unit), first) = (parts[0], quoted(names[0]));
    let in_unit = |base: &str| -> Option<Vec<f64>> {
        let is_of = |unit: &str, prefix: &str| {
            unit.strip_prefix(prefix) == Some(base) && (prefix.is_empty() || !base.is_empty())
        };
        let scale = |unit| PREFIXES.iter().position(|prefix| is_of(unit, prefix)).map(|at| SCALES[at]);
        parts.iter().map(|&(own, value, unit)| Some(value * scale(unit).filter(|_| own == front)?)).collect()
    };
    match in_unit(unit).or_else(|| in_unit(&unit[unit.ceil_char_boundary(1)..])) {
        None => {
            refuse!("the outcomes' names, such as {first}, hold numbers on several scales. Give --positions.")
        }
        positions => Ok(positions),
    }
}
