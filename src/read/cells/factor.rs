//! Coverage factors in headings and captions.

use std::ops::Range;

/// The first `k = 2` or `coverage factor of 2` in a text. It has no value if it begins a range or a list.
pub fn stated_factor(text: &str, decimal_comma: bool) -> Option<(Range<usize>, Option<f64>)> {
    const WORDS: &str = "coverage factor";
    text.match_indices(['k', 'c', 'C']).find_map(|(start, letter)| {
        let begins_word = !text[..start].ends_with(char::is_alphanumeric);
        let after = if letter == "k" {
            text[start + 1..].trim_start().strip_prefix(['=', '≈'])?
        } else {
            text.get(start..start + WORDS.len()).filter(|words| words.eq_ignore_ascii_case(WORDS))?;
            let after = text[start + WORDS.len()..].trim_start_matches([' ', ':', '=', ',', ';', '\t']);
            after.strip_prefix("of").unwrap_or(after)
        };
        let after = after.trim_start();
        let in_number = |c: char| c.is_ascii_digit() || c == '.' || (c == ',' && decimal_comma);
        let number =
            after[..after.find(|c| !in_number(c)).unwrap_or(after.len())].trim_end_matches(['.', ',']);
        let k: f64 = number.replace(',', ".").parse().ok().filter(|_| begins_word)?;
        let rest = &after[number.len()..];
        let more =
            ["-", "–", "to", "or", "and", ","].iter().filter_map(|word| rest.trim_start().strip_prefix(word));
        let next =
            more.map(|more| more.trim_start()).find(|more| more.starts_with(|c: char| c.is_ascii_digit()));
        let is_level = |more: &str| more.trim_start_matches(|c| in_number(c) || c == ' ').starts_with('%');
        Some((start..text.len() - rest.len(), next.is_none_or(is_level).then_some(k)))
    })
}

/// Coverage factors run from 1 to Student's t for one degree of freedom at 99 %.
pub fn checked_factor(k: f64) -> Result<f64, String> {
    if (1.0..=64.0).contains(&k) {
        Ok(k)
    } else {
        Err(format!("k = {k} is not a coverage factor. Give one from 1 to 64, such as 2"))
    }
}
