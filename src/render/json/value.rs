//! Pieces of JSON, and its text.

use serde_json::Value;

use crate::render::printable::is_command;

pub fn text(document: &Value) -> String {
    let plain = format!("{document:#}\n");
    // JSON escapes the ASCII control characters only; a terminal acts on others too.
    let is_unescaped = |c: char| c != '\n' && is_command(c);
    if !plain.contains(is_unescaped) {
        return plain;
    }
    let mut text = String::with_capacity(plain.len());
    for c in plain.chars() {
        if is_unescaped(c) { text += &format!("\\u{:04x}", u32::from(c)) } else { text.push(c) }
    }
    text
}

/// A flat square matrix as an array of rows.
pub fn matrix(entries: &[f64]) -> Value {
    entries.chunks(entries.len().isqrt().max(1)).collect()
}
