//! From bytes to text with `\n` between its lines.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use unicode_normalization::UnicodeNormalization;

use crate::error::Result;
use crate::numeric::memory;
use crate::read::refusal::refuse;

/// The first bytes of files that are often taken for tables, and what they are.
const BINARY_FORMATS: [(&[u8], &str); 5] = [
    (b"\xD0\xCF\x11\xE0", "an old Excel workbook (.xls), or one with a password"),
    (b"%PDF-", "a PDF"),
    (b"\x1F\x8B", "compressed with gzip"),
    (b"\xFF\xFE\0\0", "in UTF-32"),
    (b"\0\0\xFE\xFF", "in UTF-32"),
];

/// The text and the encoding that it had. A byte-order mark overrides `stated`.
pub fn decode(bytes: &[u8], stated: Option<&'static Encoding>) -> Result<(String, &'static Encoding)> {
    if let Some((_, format)) = BINARY_FORMATS.iter().find(|(start, _)| bytes.starts_with(start)) {
        refuse!("it is {format}. Save the table as .xlsx, or as CSV in UTF-8.");
    }
    // Up to four copies exist at once, and a byte may become three in UTF-8.
    memory::probe(bytes.len() * if bytes.is_ascii() { 5 } else { 15 })?;
    let marked = Encoding::for_bom(bytes).map(|(encoding, _)| encoding);
    let encoding = marked.or(stated).unwrap_or_else(|| detect(bytes));
    let (text, malformed) = encoding.decode_without_bom_handling(bytes);
    let text = text.trim_start_matches('\u{FEFF}').trim_end_matches(['\0', '\u{1A}']).replace("\r\n", "\n");
    let text = text.replace(['\r', '\u{2028}', '\u{2029}'], "\n");
    if malformed {
        let line = 1 + text.lines().take_while(|line| !line.contains(char::REPLACEMENT_CHARACTER)).count();
        refuse!(
            "line {line} is not valid {}. Save the file as UTF-8, or name its encoding with --encoding.",
            encoding.name()
        );
    }
    Ok((composed(&text), encoding))
}

/// With accents joined to their letters, so that labels that look the same are the same.
pub fn composed(text: &str) -> String {
    if text.is_ascii() { text.to_owned() } else { text.nfc().collect() }
}

fn detect(bytes: &[u8]) -> &'static Encoding {
    // A table is mostly ASCII, which in UTF-16 has a zero in every other byte.
    let zeros = |offset| bytes.iter().skip(offset).step_by(2).filter(|&&byte| byte == 0).count();
    match (zeros(0) > bytes.len() / 4, zeros(1) > bytes.len() / 4) {
        (true, false) => UTF_16BE,
        (false, true) => UTF_16LE,
        _ if str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    }
}
