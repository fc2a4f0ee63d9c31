//! Text that has to fit.

use crate::Variable;
use unicode_width::UnicodeWidthChar;

use crate::render::printable::printable;

pub const FONT_SIZE: f64 = 11.0;

/// About the width in DejaVu Sans, the widest of the fonts that stand in for Arial.
pub fn text_width(text: &str) -> f64 {
    text.chars().map(char_width).sum()
}

fn char_width(c: char) -> f64 {
    FONT_SIZE
        * match c {
            ' ' | 'i' | 'j' | 'l' | 'f' | 't' | 'r' | 'I' | '.' | ',' | '(' | ')' | '-' | '/' => 0.36,
            'm' | 'w' | 'M' | 'W' | '@' | '%' | '…' => 1.0,
            '<' | '>' | '=' | '+' | '−' | '#' | '~' | '^' => 0.84,
            'A'..='Z' | '&' => 0.76,
            ' '..='~' | 'ß'..='ÿ' | '⁰'..='⁻' | '¹' | '²' | '³' => 0.63,
            _ => [0.0, 0.9, 1.3][c.width().unwrap_or(1).min(2)],
        }
}

/// The text, without its middle if it is wider than `room`. Labels that are alike tend to differ at an end.
pub fn shorten(text: &str, room: f64) -> String {
    let text = printable(text);
    if text_width(&text) <= room {
        return text;
    }
    let count = |chars: &mut dyn Iterator<Item = char>, share: f64| {
        let mut left = share * (room - char_width('…'));
        chars
            .take_while(|&c| {
                left -= char_width(c);
                left >= 0.0
            })
            .map(char::len_utf8)
            .sum::<usize>()
    };
    let (head, tail) = (count(&mut text.chars(), 0.6), count(&mut text.chars().rev(), 0.4));
    format!("{}…{}", &text[..head], &text[text.len() - tail..])
}

/// A variable's name with its Greek letter, as in `τ[1]`.
pub fn symbol(variable: Variable) -> String {
    let letters = [("mu", "μ"), ("tau", "τ"), ("rho", "ρ"), ("psi", "Ψ"), ("beta", "β")];
    letters.iter().fold(variable.to_string(), |name, (word, letter)| name.replace(word, letter))
}
