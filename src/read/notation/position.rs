//! The positions of outcomes that are named by them, such as `10 Hz` and `1.25 kHz`.

use super::number::parse_any;
use crate::error::Result;
use crate::read::refusal::{quoted, refuse};

const PREFIXES: [(&str, f64); 10] = [
    ("", 1.0),
    ("p", 1e-12),
    ("n", 1e-9),
    ("µ", 1e-6),
    ("μ", 1e-6),
    ("m", 1e-3),
    ("k", 1e3),
    ("M", 1e6),
    ("G", 1e9),
    ("T", 1e12),
];

/// The text before the first number in a name, that number, and the text after it.
fn split(name: &str) -> Option<(&str, f64, &str)> {
    let digit = name.find(|c: char| c.is_ascii_digit())?;
    let start = if name[..digit].chars().all(|c| "-−+.".contains(c)) { 0 } else { digit };
    let number =
        |end: usize| parse_any(name.get(start..end).filter(|text| text.ends_with(char::is_numeric))?);
    (start..=name.len().min(start + 40))
        .rev()
        .find_map(|end| Some((number(end)?.number.value, end)))
        .map(|(value, end)| (&name[..start], value, name[end..].trim()))
}

/// `None` unless every name has a number. Units may differ by their prefixes.
pub fn positions(names: &[&str]) -> Result<Option<Vec<f64>>> {
    let Some(parts) = names.iter().map(|name| split(name)).collect::<Option<Vec<_>>>() else {
        return Ok(None);
    };
    let in_unit = |base: &str| {
        let scale = |unit: &str| {
            PREFIXES.iter().find(|(prefix, _)| {
                unit.strip_prefix(prefix) == Some(base) && (prefix.is_empty() || !base.is_empty())
            })
        };
        let position = |&(front, value, unit): &(&str, f64, &str)| {
            Some(value * scale(unit).filter(|_| front == parts[0].0)?.1)
        };
        parts.iter().map(position).collect::<Option<Vec<f64>>>()
    };
    let unit = parts[0].2;
    match in_unit(unit).or_else(|| in_unit(&unit[unit.ceil_char_boundary(1)..])) {
        None => refuse!(
            "the outcomes' names, such as {}, hold numbers that are not on one scale. Give --positions.",
            quoted(names[0])
        ),
        positions => Ok(positions),
    }
}
