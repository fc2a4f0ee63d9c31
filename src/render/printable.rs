//! Text from the input, made safe to show.

/// Whether a terminal would act on a character, or reorder the line for it, instead of showing it; or XML
/// would refuse it.
pub fn is_command(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}' | '\u{FFFE}' | '\u{FFFF}')
}

/// The text with such characters spelled out, as in `\u{1b}`.
pub fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    text.chars().for_each(|c| if is_command(c) { shown.extend(c.escape_default()) } else { shown.push(c) });
    shown
}
