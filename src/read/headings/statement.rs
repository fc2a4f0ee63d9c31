//! What a heading, a caption or a remark states about the uncertainties: a coverage factor, a level, or only a word.

use std::ops::Range;

use super::words::{self, Role, Words, tokens};

const COUNTED: [&str; 6] = ["stud", "trial", "effect", "sample", "lab", "comparison"];
const LEVEL_WORDS: [&str; 9] =
    ["confi", "konfid", "vertrau", "coverage", "probab", "credib", "betrouwbaar", "довер", "überdeck"];
const EXPANDED: [&str; 9] =
    ["expand", "erweitert", "élargi", "elargi", "ampliad", "estes", "uitgebreid", "расширен", "扩展"];
/// Measures of spread that are no multiple of σ by their name.
const OTHER_MEASURES: [&str; 5] = ["probable err", "half-width", "half width", "fwhm", "tolerance"];
/// How a text gives the uncertainties a scale of their own.
const SCALES: [&str; 9] = [
    "units of 1",
    "units of 0",
    "last digit",
    "last place",
    "last decimal",
    "10^",
    "10⁻",
    "multiplied",
    "in ppm",
];
const MULTIPLIERS: Words = Words::new("twice double doubled times doppelte zweifache");
const DEVIATIONS: [&str; 7] = ["standard", "std", "écart", "desvia", "devia", "scart", "стандарт"];
const COUNTS: [Words; 3] =
    [Words::new("1 one"), Words::new("2 two zwei deux dos due dois"), Words::new("3 three drei trois tres")];

/// The first `k = 2` or `coverage factor of 2` in a text. It has no value if it begins a range or a list.
pub fn stated_factor(text: &str, decimal_comma: bool) -> Option<(Range<usize>, Option<f64>)> {
    const WORDS: &str = "coverage factor";
    text.match_indices(['k', 'K', 'c', 'C']).find_map(|(start, letter)| {
        let begins_word = !text[..start].ends_with(char::is_alphanumeric);
        let after = if letter.eq_ignore_ascii_case("k") {
            // A line of its own may have k and its value in two cells.
            let signs: &[char] =
                if start == 0 { &['=', '≈', ':', ',', ';', '\t', ' '] } else { &['=', '≈'] };
            let after = &text[start + 1..];
            after.trim_start_matches(' ').strip_prefix(signs).or(after.strip_prefix(signs))?
        } else {
            text.get(start..start + WORDS.len()).filter(|words| words.eq_ignore_ascii_case(WORDS))?;
            let after = text[start + WORDS.len()..].trim_start_matches([' ', ':', '=', ',', ';', '\t']);
            ["of", "is", "was"].iter().find_map(|word| after.strip_prefix(word)).unwrap_or(after)
        };
        let after = after.trim_start();
        let in_number = |c: char| c.is_ascii_digit() || c == '.' || (c == ',' && decimal_comma);
        let number =
            after[..after.find(|c| !in_number(c)).unwrap_or(after.len())].trim_end_matches(['.', ',']);
        let k = number.replace(',', ".").parse().ok().filter(|&k: &f64| begins_word && k > 0.0)?;
        let rest = after[number.len()..].trim_start();
        // In a meta-analysis k counts the studies.
        COUNTED.iter().all(|word| !rest.starts_with(word)).then_some(())?;
        let more = ["-", "–", "to", "or", "and", ","].iter().filter_map(|word| rest.strip_prefix(word));
        let next = more.map(str::trim_start).find(|more| more.starts_with(|c: char| c.is_ascii_digit()));
        let is_level = |more: &str| more.trim_start_matches(|c| in_number(c) || c == ' ').starts_with('%');
        Some((start..text.len() - rest.len(), next.is_none_or(is_level).then_some(k)))
    })
}

/// The `95 %` in `lower 95 % CI` or `U (95 %)`, but not in `ethanol 95 %`. With `is_alone` it needs no word.
pub fn stated_level(text: &str, is_alone: bool) -> Option<(Range<usize>, f64)> {
    text.match_indices('%').take(20).find_map(|(end, _)| {
        let number = text[..end].trim_end();
        let front = number.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.');
        let level: f64 = number[front.len()..].parse().ok()?;
        let is_common =
            [68.0, 68.3, 68.27, 90.0, 95.0, 95.4, 95.45, 95.5, 99.0, 99.7, 99.73].contains(&level);
        let is_apart = !front.ends_with(char::is_alphanumeric) || front.to_lowercase().ends_with("ci");
        let speaks = |word: &String| {
            words::role(word).is_some_and(|role| role.is_uncertain() || role == Role::Factor)
                || ["cl", "level", "niveau"].contains(&word.as_str())
                || LEVEL_WORDS.iter().any(|stem| word.starts_with(stem))
        };
        let is_level = || is_alone || tokens(&format!("{front} {}", &text[end..])).iter().any(speaks);
        (is_apart && is_common && is_level()).then(|| (front.len()..end + 1, level / 100.0))
    })
}

/// Whether a heading names a column of levels of confidence.
pub fn heads_levels(name: &str) -> bool {
    tokens(name).iter().any(|word| {
        word == "cl" && name.contains("CL")
            || word == "conf"
            || LEVEL_WORDS.iter().any(|s| word.starts_with(s))
    })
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
        let has = |stems: &[&str]| stems.iter().any(|stem| lower.contains(stem));
        let is_word = |word: &&String| word.len() > 2 || *word == "u";
        let is_about_them = text.contains('±')
            || words
                .iter()
                .filter(is_word)
                .any(|word| words::role(word).is_some_and(|r| matches!(r, Role::Uncertainty(_))))
            || has(&[
                "standard dev",
                "écart",
                "incert",
                "unsicher",
                "fehler",
                "erreur",
                "погрешн",
                "неопредел",
                "不确定",
            ]);
        let is_relative = |(at, word): (usize, &String)| {
            let mut near = words[at.saturating_sub(3)..words.len().min(at + 3)].iter();
            word.starts_with("relativ") && near.any(|word| word.len() > 2 && words::is_uncertain(word))
        };
        // A scale that the values share changes nothing, and a text that is about them names them first.
        let is_scaled = has(&SCALES)
            && words.iter().take(4).any(|word| words::is_uncertain(word) && (word.len() > 1 || word == "u"))
            && !words.iter().any(|word| ["and", "with", "values", "results"].contains(&word.as_str()));
        let mut statement = Self {
            level: stated_level(text, is_about_them).map(|(_, level)| level),
            is_standard: has(&["standard err", "standard unc", "standardunsicher"]),
            is_relative: is_about_them
                && (is_scaled
                    || has(&["in %", "in per cent", "in percent", "in prozent"])
                    || words.iter().enumerate().any(is_relative)),
            ..Self::default()
        };
        let mut rest = text;
        while let Some((span, k)) = stated_factor(rest, decimal_comma) {
            statement.add_factor(k.unwrap_or(f64::NAN));
            rest = &rest[span.end..];
        }
        for (at, word) in words.iter().enumerate() {
            // "2 s" may be a time, and the "5 sigma" of "2.5 sigma" is no whole multiple.
            let multiple = words::multiple(word).filter(|_| is_about_them || !word.ends_with('s'));
            let is_named = is_about_them
                && words.get(at + 1).is_some_and(|next| DEVIATIONS.iter().any(|stem| next.starts_with(stem)));
            // "Table 2. Standard uncertainties" counts nothing.
            let is_named = is_named
                && lower.contains(&format!("{word} {}", words[at + 1]))
                && !(at > 0 && words[at - 1].starts_with("tab"));
            let count = COUNTS.iter().position(|names| names.has(word));
            let count =
                multiple.map(f64::from).or(count.filter(|_| is_named).map(|count| count as f64 + 1.0));
            let follows_digits = at > 0 && words[at - 1].parse::<u32>().is_ok();
            let is_fraction = follows_digits
                && lower.contains(&format!("{}.{}", words[at - 1], &word[..word.ceil_char_boundary(1)]));
            statement.is_expanded |=
                is_fraction && count.is_some() || follows_digits && ["σ", "sigma"].contains(&word.as_str());
            // "Two standard errors" are no standard uncertainty.
            statement.is_standard &= !(is_named && count > Some(1.0));
            count.filter(|_| !is_fraction).inspect(|&k| statement.add_factor(k));
        }
        statement.is_expanded |= statement.level.is_some_and(|level| level > 0.69)
            || has(&LEVEL_WORDS[..3]) && words.iter().any(|word| ["90", "95", "99"].contains(&word.as_str()))
            || has(&EXPANDED) && (is_about_them || words.len() == 1)
            || is_about_them && (has(&OTHER_MEASURES) || words.iter().any(|word| MULTIPLIERS.has(word)));
        statement
    }

    /// Adds what another text says.
    pub fn add(&mut self, other: Self) {
        other.factors.into_iter().for_each(|k| self.add_factor(k));
        self.level = if self.level.zip(other.level).is_some_and(|(a, b)| a != b) {
            None
        } else {
            self.level.or(other.level)
        };
        self.is_expanded |= other.is_expanded;
        self.is_standard |= other.is_standard;
        self.is_relative |= other.is_relative;
    }

    fn add_factor(&mut self, k: f64) {
        if self.factors.len() < 20 && !self.factors.contains(&k) {
            self.factors.push(k);
        }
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
