//! What a heading, a caption or a remark states about the uncertainties: a coverage factor, a level, or only a word.

use std::ops::Range;

use super::words::{any_in, begins};
use super::{Role, is_in, tokens, words};

const LEVEL_WORDS: &str = "confi konfid vertrau coverage probab credib betrouwbaar довер überdeck";
const DEVIATIONS: &str = "standard std écart desvia devia scart стандарт";
const COUNTS: [&str; 3] = ["1 one", "2 two zwei deux dos due dois", "3 three drei trois tres"];

// These are searched for anywhere in a text, and have bars between them.
const UNCERTAINTIES: &str = "±|standard dev|écart|incert|unsicher|fehler|erreur|погрешн|неопредел|不确定";
const EXPANDED: &str = "expand|erweitert|élargi|elargi|ampliad|estes|uitgebreid|расширен|扩展";
/// Measures of spread that are no multiple of σ by their name.
const OTHER_MEASURES: &str = "probable err|half-width|half width|fwhm|tolerance";
/// How a text gives the uncertainties a scale of their own.
const SCALES: &str = "units of 1|units of 0|last digit|last place|last decimal|10^|10⁻|multiplied|in ppm";

/// The first `k = 2` or `coverage factor of 2` in a text. It has no value if it begins a range or a list.
pub fn stated_factor(text: &str, decimal_comma: bool) -> Option<(Range<usize>, Option<f64>)> {
    const WORDS: &str = "coverage factor";
    text.match_indices(['k', 'K', 'c', 'C']).find_map(|(start, letter)| {
        let begins_word = !text[..start].ends_with(char::is_alphanumeric);
        let after = if letter.eq_ignore_ascii_case("k") {
            // A line of its own may have k and its value in two cells.
            let is_sign = |c| "=≈".contains(c) || start == 0 && ":,;\t ".contains(c);
            let after = &text[start + 1..];
            after.trim_start_matches(' ').strip_prefix(is_sign).or(after.strip_prefix(is_sign))?
        } else {
            text.get(start..start + WORDS.len()).filter(|words| words.eq_ignore_ascii_case(WORDS))?;
            let after = text[start + WORDS.len()..].trim_start_matches([' ', ':', '=', ',', ';', '\t']);
            ["of", "is", "was"].iter().find_map(|word| after.strip_prefix(word)).unwrap_or(after)
        };
        let in_number = |c: char| c.is_ascii_digit() || c == '.' || (c == ',' && decimal_comma);
        let number = after.trim_start().split(|c| !in_number(c)).next()?.trim_end_matches(['.', ',']);
        let k = number.replace(',', ".").parse().ok().filter(|&k: &f64| begins_word && k > 0.0)?;
        let rest = after.trim_start()[number.len()..].trim_start();
        let more = ["-", "–", "to", "or", "and", ","].iter().filter_map(|word| rest.strip_prefix(word));
        let next = more.map(str::trim_start).find(|more| more.starts_with(|c: char| c.is_ascii_digit()));
        let is_level = |more: &str| more.trim_start_matches(|c| in_number(c) || c == ' ').starts_with('%');
        // In a meta-analysis k counts the studies.
        let is_count = begins(rest, "stud trial effect sample lab comparison");
        (!is_count).then_some((start..text.len() - rest.len(), next.is_none_or(is_level).then_some(k)))
    })
}

/// The `95 %` in `lower 95 % CI` or `U (95 %)`, but not in `ethanol 95 %`. With `is_alone` it needs no word.
pub fn stated_level(text: &str, is_alone: bool) -> Option<(Range<usize>, f64)> {
    const COMMON: [f64; 11] = [68.0, 68.3, 68.27, 90.0, 95.0, 95.4, 95.45, 95.5, 99.0, 99.7, 99.73];
    text.match_indices('%').take(20).find_map(|(end, _)| {
        let number = text[..end].trim_end();
        let front = number.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.');
        let level: f64 = number[front.len()..].parse().ok().filter(|level| COMMON.contains(level))?;
        let is_apart = !front.ends_with(char::is_alphanumeric) || front.to_lowercase().ends_with("ci");
        let speaks = |word: &String| {
            let has_role = words::role(word).is_some_and(|role| role.is_uncertain() || role == Role::Factor);
            has_role || is_in(word, "cl level niveau") || begins(word, LEVEL_WORDS)
        };
        let is_level = || is_alone || tokens(&format!("{front} {}", &text[end..])).iter().any(speaks);
        (is_apart && is_level()).then(|| (front.len()..end + 1, level / 100.0))
    })
}

/// Whether a heading names a column of levels of confidence.
pub fn heads_levels(name: &str) -> bool {
    let says_so = |word: &String| word == "conf" || begins(word, LEVEL_WORDS);
    tokens(name).iter().any(|word| says_so(word) || word == "cl" && name.contains("CL"))
}

/// What running text says about the uncertainties.
#[derive(Clone, Debug, Default)]
pub struct Statement {
    /// Each different k, or multiple of σ; NaN for a range.
    pub factors: Vec<f64>,
    pub level: Option<f64>,
    /// Whether it says, by a word or a level, that they are not standard ones.
    pub is_expanded: bool,
    pub is_standard: bool,
    /// Whether it says that they are relative, or on another scale than the values.
    pub is_relative: bool,
}

impl Statement {
    pub fn new(text: &str, decimal_comma: bool) -> Self {
        let text = &text[..text.floor_char_boundary(10_000)];
        let (lower, words) = (text.to_lowercase(), tokens(text));
        let has = |pieces: &str| pieces.split('|').any(|piece| lower.contains(piece));
        let names_one = |word: &String| matches!(words::role(word), Some(Role::Uncertainty(_)));
        let is_about_them =
            has(UNCERTAINTIES) || words.iter().any(|w| (w.len() > 2 || w == "u") && names_one(w));
        let is_relative = |(at, word): (usize, &String)| {
            let mut near = words[at.saturating_sub(3)..words.len().min(at + 3)].iter();
            word.starts_with("relativ") && near.any(|word| word.len() > 2 && words::is_uncertain(word))
        };
        // A scale that the values share changes nothing, and a text that is about them names them first.
        let is_scaled = has(SCALES)
            && words.iter().take(4).any(|word| words::is_uncertain(word) && (word.len() > 1 || word == "u"))
            && !any_in(&words, "and with values results");
        let is_share = has("in %|in per cent|in percent|in prozent|per million|of the value")
            || words.iter().enumerate().any(is_relative);
        let level = stated_level(text, is_about_them).map(|(_, level)| level);
        let is_multiplied = any_in(&words, "twice double doubled times doppelte zweifache");
        let mut statement = Self {
            factors: Vec::new(),
            level,
            is_expanded: level.is_some_and(|level| level > 0.69)
                || has("confi|konfid|vertrau") && any_in(&words, "90 95 99")
                || has(EXPANDED) && (is_about_them || words.len() == 1)
                || is_about_them && (has(OTHER_MEASURES) || is_multiplied),
            is_standard: has("standard err|standard unc|standardunsicher"),
            is_relative: is_about_them && (is_scaled || is_share),
        };
        let mut rest = text;
        while let Some((span, k)) = stated_factor(rest, decimal_comma) {
            statement.add_factor(k.unwrap_or(f64::NAN));
            rest = &rest[span.end..];
        }
        for (at, word) in words.iter().enumerate() {
            let before = words[..at].last().map_or("", String::as_str);
            let next = words.get(at + 1).filter(|next| is_about_them && begins(next, DEVIATIONS));
            // "Table 2. Standard uncertainties" counts nothing.
            let is_named =
                next.is_some_and(|next| has(&format!("{word} {next}"))) && !before.starts_with("tab");
            let named = (1..).zip(COUNTS).find(|(_, names)| is_named && is_in(word, names)).map(|(k, _)| k);
            // "2 s" may be a time, and the "5 sigma" of "2.5 sigma" is no whole multiple.
            let count = words::multiple(word).filter(|_| is_about_them || !word.ends_with('s')).or(named);
            let follows_digits = before.parse::<u32>().is_ok();
            let is_fraction = follows_digits && has(&format!("{before}.{word:.1}"));
            statement.is_expanded |=
                is_fraction && count.is_some() || follows_digits && is_in(word, "σ sigma");
            // "Two standard errors" are no standard uncertainty.
            statement.is_standard &= !(is_named && count > Some(1));
            count.filter(|_| !is_fraction).inspect(|&k| statement.add_factor(k.into()));
        }
        statement
    }

    /// Adds what another text says.
    pub fn add(&mut self, other: Self) {
        other.factors.into_iter().for_each(|k| self.add_factor(k));
        self.level = self.level.or(other.level).filter(|&level| other.level.is_none_or(|own| own == level));
        self.is_expanded |= other.is_expanded;
        self.is_standard |= other.is_standard;
        self.is_relative |= other.is_relative;
    }

    fn add_factor(&mut self, k: f64) {
        self.factors.extend((self.factors.len() < 20 && !self.factors.contains(&k)).then_some(k));
    }

    /// Whether it speaks of k, σ or a level at all.
    pub fn speaks(&self) -> bool {
        self.is_expanded || !self.factors.is_empty()
    }

    /// Whether uncertainties with this coverage factor can be those of which it speaks.
    pub fn admits(&self, k: f64) -> bool {
        match self.factors[..] {
            [] => !self.is_expanded || k != 1.0,
            _ => self.factors.iter().any(|&stated| stated.is_nan() || (stated - k).abs() <= 0.025 * k),
        }
    }
}
