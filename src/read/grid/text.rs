//! From bytes to text with `\n` between its lines.

use encoding_rs::{Encoding, UTF_8};
use unicode_normalization::UnicodeNormalization;

use crate::error::Result;
use crate::numeric::memory;
use crate::read::refusal::{Place, refuse};

/// The text and its encoding: that of a byte-order mark, or else the stated one, or else UTF-8.
pub fn decode(bytes: &[u8], stated: Option<&'static Encoding>) -> Result<(String, &'static Encoding)> {
    // Up to four copies exist at once, and a byte may become three in UTF-8.
    memory::probe(bytes.len() * if bytes.is_ascii() { 5 } else { 15 })?;
    let (text, encoding, is_malformed) = stated.unwrap_or(UTF_8).decode(bytes);
    let text = text.trim_end_matches(['\0', '\u{1A}']).replace("\r\n", "\n");
    let text = text.replace(['\r', '\u{2028}', '\u{2029}'], "\n");
    let is_foreign = |c| c == '\0' || (is_malformed && c == char::REPLACEMENT_CHARACTER);
    if let Some(at) = text.find(is_foreign) {
        refuse!(Place::line(1 + text[..at].matches('\n').count()) =>
            "it is not text in {}. Save the table as .xlsx or as CSV in UTF-8, or name its encoding: \
             --encoding windows-1252 is that of Western European Windows.",
            encoding.name()
        );
    }
    // Accents are joined to their letters, so that labels that look the same are the same.
    Ok((if text.is_ascii() { text } else { text.nfc().collect() }, encoding))
}

/// Without the blanks, visible or not, at its ends.
pub fn trim(text: &str) -> &str {
    text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{200B}' | '\u{FEFF}'))
}

/// A label or a name, in the form that it would have in a file.
pub fn label(text: &str) -> String {
    if text.is_ascii() { trim(text).to_owned() } else { trim(text).nfc().collect() }
}

/// A number that is stored as a double, in the fewest digits that give its bits.
pub fn stored(number: f64) -> String {
    let is_plain = number == 0.0 || (1e-7..1e16).contains(&number.abs());
    if is_plain { number.to_string() } else { format!("{number:e}") }
}
