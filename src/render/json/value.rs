//! Pieces of JSON, and its text.

use std::fmt::{self, Write};

use serde_json::Value;

use crate::progress;
use crate::render::printable::is_command;

pub fn text(document: &Value) -> String {
    let mut plain = Watched::default();
    // Only a cancellation fails this, and the caller then drops the text.
    let _ = writeln!(plain, "{document:#}");
    let plain = plain.text;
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

/// Text that reports progress as it grows.
#[derive(Default)]
struct Watched {
    text: String,
    reported: usize,
}

impl Write for Watched {
    fn write_str(&mut self, piece: &str) -> fmt::Result {
        self.text.push_str(piece);
        if self.text.len() > self.reported + (1 << 16) {
            self.reported = self.text.len();
            progress::report().map_err(|_| fmt::Error)?;
        }
        Ok(())
    }
}

/// An array with an entry for each study or pair. It ends early if the caller cancels.
pub fn long_array(entries: impl Iterator<Item = Value>) -> Value {
    entries.take_while(|_| progress::work(20_000).is_ok()).collect()
}

/// A flat square matrix as an array of rows.
pub fn matrix(entries: &[f64]) -> Value {
    entries.chunks(entries.len().isqrt().max(1)).collect()
}
