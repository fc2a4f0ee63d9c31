//! The positions of outcomes that are named by them, such as `10 Hz` and `1.25 kHz`.

use super::number::{leading, parse_any};
use crate::error::Result;
use crate::read::refusal::{quoted, refuse};

/// The SI prefixes, and their powers of ten.
const PREFIXES: &str = "pnµμmkMGT";
const SCALES: [f64; 9] = [1e-12, 1e-9, 1e-6, 1e-6, 1e-3, 1e3, 1e6, 1e9, 1e12];

/// The text before the first number in a name, that number, and the text after it.
fn split(name: &str) -> Option<(&str, f64, &str)> {
    let digit = name.find(|c: char| c.is_ascii_digit())?;
    let start = if name[..digit].chars().all(|c| "-−+.".contains(c)) { 0 } else { digit };
    let (number, unit) = leading(&name[start..])?;
    Some((&name[..start], parse_any(number)?.number.value, unit.trim()))
}

/// How many of a base unit make another.
fn scale(unit: &str, base: &str) -> Option<f64> {
    match Vec::from_iter(unit.strip_suffix(base)?.chars())[..] {
        [] => Some(1.0),
        [prefix] if !base.is_empty() => PREFIXES.chars().position(|own| own == prefix).map(|at| SCALES[at]),
        _ => None,
    }
}

/// `None` unless every name has a number. Units may differ by their prefixes.
pub fn positions(names: &[&str]) -> Result<Option<Vec<f64>>> {
    let Some(parts) = names.iter().map(|name| split(name)).collect::<Option<Vec<_>>>() else {
        return Ok(None);
    };
    let (unit, first) = (parts[0].2, quoted(names[0]));
    let in_unit = |base| -> Option<Vec<f64>> {
        parts.iter().map(|&(_, value, unit)| Some(value * scale(unit, base)?)).collect()
    };
    let positions = in_unit(unit).or_else(|| in_unit(&unit[unit.ceil_char_boundary(1)..]));
    if positions.is_none() || parts.iter().any(|part| part.0 != parts[0].0) {
        refuse!(
            "the outcomes' names, such as {first}, hold numbers that are not on one scale. Give --positions."
        );
    }
    Ok(positions)
}
