//! A workbook's cell as the text that a person sees, but with all its digits.

use jiff::SignedDuration;
use jiff::civil::date;

use crate::read::grid::Look;
use crate::read::grid::text::{label, stored};
use crate::read::notation::parse_any;

/// What stands for a formula that has no result.
pub const BARE_FORMULA: &str = "=...";

/// How a cell, or a run of its text, is set.
#[derive(Clone, Copy, Default)]
pub struct Font {
    pub is_struck: bool,
    pub is_raised: bool,
}

#[derive(Clone, Default)]
pub struct Content {
    pub text: String,
    pub look: Look,
}

impl Content {
    pub fn text(text: &str) -> Self {
        Self { text: label(text), look: Look::default() }
    }

    /// Adds a run of text. What is raised after a number is a footnote mark, unless that is a power of ten.
    pub fn add_run(&mut self, run: &str, font: Font) {
        self.look.is_struck |= font.is_struck && !run.trim().is_empty();
        if !font.is_raised {
            return self.text.push_str(run);
        }
        let pairs = || "0123456789-−+abcdef".chars().zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁻⁺ᵃᵇᶜᵈᵉᶠ".chars());
        let raised = run.chars().map(|c| pairs().find(|pair| pair.0 == c).map_or(c, |pair| pair.1));
        let is_mark = self.text.trim() != "10" && parse_any(&self.text).is_some();
        self.text.extend(is_mark.then_some('⁽').into_iter().chain(raised).chain(is_mark.then_some('⁾')));
    }
}

/// How a number is shown.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Format {
    pub decimals: usize,
    /// 0.042 is shown as 4.2 %.
    pub is_share: bool,
    /// A % follows it, be that only a label.
    pub has_per_cent: bool,
    pub has_date: bool,
    pub has_time: bool,
}

impl Format {
    /// One that Excel knows by its number.
    pub fn built_in(id: usize) -> Self {
        Self::new(match id {
            2 | 4 => "0.00",
            9 => "0%",
            10 => "0.00%",
            14..=17 | 22 | 27..=31 | 50..=58 => "y",
            18..=21 | 32..=35 | 45..=47 => "h",
            _ => "",
        })
    }

    /// From one of Excel's format codes, such as `0.00" %"` or `dd.mm.yyyy`.
    pub fn new(code: &str) -> Self {
        let (mut active, mut chars) = (String::new(), code.chars());
        while let Some(c) = chars.next() {
            match c {
                '"' | '[' => drop(chars.find(|&end| end == if c == '[' { ']' } else { c })),
                '\\' | '_' | '*' => drop(chars.next()),
                ';' => break,
                _ => active.push(c.to_ascii_lowercase()),
            }
        }
        let active = active.replace("standard", "");
        let zeros = |(_, rest): (&str, &str)| rest.bytes().take_while(|&byte| byte == b'0').count().min(30);
        let has_time = active.contains(['h', 's']);
        Self {
            decimals: active.split_once('.').filter(|_| !active.contains('e')).map_or(0, zeros),
            is_share: active.contains('%'),
            has_per_cent: code.replace("_%", "").contains('%'),
            has_date: active.contains('y') || (active.contains(['d', 'm']) && !has_time),
            has_time,
        }
    }

    /// Days count from 1904 if `is_from_1904`, and else from 1900.
    pub fn show(self, value: f64, is_from_1904: bool) -> Content {
        if self.has_date || self.has_time {
            let start = if is_from_1904 { date(1904, 1, 1) } else { date(1899, 12, 30) };
            let span = SignedDuration::from_secs((value * 86_400.0).round() as i64);
            return Content::text(&match start.at(0, 0, 0, 0).checked_add(span) {
                Ok(moment) if (0.0..1.0).contains(&value) => moment.time().to_string(),
                Ok(moment) if self.has_date => moment.to_string().replace("T00:00:00", ""),
                _ => format!("{value} days"),
            });
        }
        // The point is moved in the digits, as a product with 100 would round.
        let mut text = stored(format!("{value}e{}", 2 * u8::from(self.is_share)).parse().unwrap_or(value));
        if !text.contains(char::is_alphabetic) {
            // The zeros that are shown say how far the number was rounded.
            let decimals = text.split_once('.').map_or(0, |(_, decimals)| decimals.len());
            text += if decimals == 0 && self.decimals > 0 { "." } else { "" };
            text += &"0".repeat(self.decimals.saturating_sub(decimals));
        }
        text += if self.has_per_cent { " %" } else { "" };
        Content { text, look: Look { is_stored: true, ..Look::default() } }
    }
}
