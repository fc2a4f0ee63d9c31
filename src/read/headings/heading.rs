//! What one column heading says.

use unicode_normalization::UnicodeNormalization;

use super::statement::{stated_factor, stated_level};
use super::words::{JOINERS, any_in, begins};
use super::{Bound, Kind, Role, fold, is_in, tokens, words};
use crate::read::notation::{is_missing, split_mark};

/// After a slash these make a ratio, as in `K/Ca` and `U/Pb`, and are no unit.
const ELEMENTS: &str = "Ar Ca Cl Cr Hf Na Nd Pb Sr Th Ti Zr";

/// Longer text is a title or a remark, not a heading that needs taking apart.
const MAX_BYTES: usize = 200;

/// A heading taken apart: `U_rel (%) (k = 2)` is the name `U`, relative, in `%`, with a factor of 2.
#[derive(Clone, Debug, Default)]
pub struct Heading {
    /// As written.
    pub text: String,
    pub name: String,
    /// What stands in brackets or after a slash. The first may be an outcome, as in `u(Cu)`; the last a unit.
    pub brackets: Vec<String>,
    pub factor: Option<f64>,
    /// The probability that limits cover.
    pub level: Option<f64>,
    pub relative: bool,
    /// Whether it says that it is in the unit of the values.
    pub absolute: bool,
    /// Whether it speaks of a logarithm, as `lnOR` and `SE (log HR)` do.
    pub logarithm: bool,
    /// What brackets such as `(95 %)` or `(standard)` say about an uncertainty.
    pub kind: Option<Kind>,
    /// If the name is just a word for one.
    pub role: Option<Role>,
    /// Each way to read it as a word and the key of an outcome: `u1`, `u_Cu`, `u(Cu)`, `sbp_se`, `V_2_3`. One counts
    /// only where its key names a column.
    pub keyed: Vec<(Role, String)>,
}

impl Heading {
    pub fn new(text: &str) -> Self {
        let mut heading = Self { text: text.to_owned(), ..Self::default() };
        if text.len() > MAX_BYTES {
            return heading;
        }
        let is_logarithm = |word: &String| {
            let word = word.trim_start_matches("se");
            let of = word.strip_prefix("ln").or(word.strip_prefix("log"));
            of.is_some_and(|of| of.is_empty() || is_in(of, words::RATIOS))
        };
        heading.logarithm = tokens(text).iter().any(is_logarithm);
        // R's confint heads the limits by their probabilities.
        let mut text: String = match text.replace(' ', "").as_str() {
            "2.5%" => "lower 95%".to_owned(),
            "97.5%" => "upper 95%".to_owned(),
            _ => text.chars().map(plain).collect(),
        };
        if let Some((span, factor)) = stated_factor(&text, true) {
            (heading.factor, heading.kind) = (factor, Some(Kind::Expanded));
            text.replace_range(span, "");
        }
        if let Some((span, level)) = stated_level(&text, false) {
            (heading.level, heading.kind) = (Some(level), Some(Kind::Expanded));
            text.replace_range(span, " ");
        }
        let mut text = text.split_whitespace().collect::<Vec<_>>().join(" ");
        // As in `%RSD` and `2s % error`.
        if let Some((front, back)) = text.split_once('%')
            && !(front.contains(['(', '[', '/']) || back.trim_start().starts_with(['(', '[']))
            && tokens(back).iter().any(|word| words::is_uncertain(word))
        {
            text = format!("{front}{back} %");
        }
        let (name, brackets) = split_brackets(split_mark(text.trim_start_matches(['#', ' '])).0);
        for bracket in brackets {
            // A factor that was taken out above leaves its brackets behind.
            heading.take_bracket(name, bracket.trim_end_matches("()").trim_matches([' ', ',', ';']));
        }
        heading.take_name(name.trim_matches([' ', '_']));
        heading.take_roles(name.trim_matches([' ', '_']));
        heading
    }

    fn take_bracket(&mut self, name: &str, bracket: &str) {
        let words = tokens(bracket);
        let mut said = words.iter().filter(|word| !is_in(word, "abs absolute rel relative ppm"));
        let multiple = said.next().and_then(|word| words::multiple(word)).filter(|_| said.count() == 0);
        match (fold(bracket).as_str(), multiple) {
            ("" | "int" | "internal" | "prop" | "propagated", _) => {}
            ("abs" | "absolute", _) => self.absolute = true,
            ("rel" | "relative", _) => self.relative = true,
            ("standard" | "std", _) => self.kind = Some(Kind::Standard),
            ("expanded" | "95%" | "99%", _) => self.kind = Some(Kind::Expanded),
            ("ci", _) if self.level.is_some() => {}
            (_, Some(k)) => {
                if k == 1 {
                    self.kind = Some(Kind::Standard)
                } else {
                    self.factor = Some(k.into())
                }
                self.relative |= any_in(&words, "rel relative");
                let unit = ["%", "ppm"].into_iter().find(|unit| bracket.contains(unit));
                self.brackets.extend(unit.map(str::to_owned));
            }
            _ => match with_symbol(name, bracket) {
                Some(Role::Uncertainty(kind)) => self.kind = self.kind.or(Some(kind)),
                Some(_) => {}
                None => self.brackets.push(bracket.to_owned()),
            },
        }
    }

    fn take_name(&mut self, name: &str) {
        let is_relative = |word: &&str| is_in(&fold(word), "rel relative");
        let (marks, rest): (Vec<_>, Vec<_>) = name.split_inclusive(JOINERS).partition(is_relative);
        self.name = rest.concat().trim_matches(JOINERS).to_owned();
        if let Some(name) = self.name.strip_suffix("_abs") {
            (self.name, self.absolute) = (name.to_owned(), true);
        }
        let is_share = |word: &String| is_in(word.trim_start_matches(char::is_numeric), "cv rsd rse");
        self.relative |= !marks.is_empty() || tokens(&self.name).iter().any(is_share);
        if is_in(&fold(&self.name), "urel ur") {
            self.relative = true;
            self.name.truncate(1);
        }
    }

    /// `written` is the name with any sign that it has, as in `err+` or `-2σ`.
    fn take_roles(&mut self, written: &str) {
        let uncertainty = |word| words::role(word).filter(|role| matches!(role, Role::Uncertainty(_)));
        let has = |signs: &[char]| written.starts_with(signs) || written.ends_with(signs);
        let side = has(&['-', '−', '–']).then_some(Bound::Minus).or(has(&['+']).then_some(Bound::Plus));
        let side = side.filter(|_| !written.contains("+/") && !written.contains("+-"));
        let word = self.name.trim_matches(['+', '−', '–', ' ']);
        if side.is_some() && (word.is_empty() || uncertainty(word).is_some()) {
            self.role = side.map(Role::Bound);
        } else if let Some((key, word)) = self.name.split_once('±').or(self.name.split_once("+/-"))
            && let (None, Some(role)) = (side, uncertainty(word).map(|role| self.qualified(role)))
        {
            // `X±2σ` over single numbers.
            let key = Some(key.trim_matches(JOINERS)).filter(|key| !key.is_empty());
            (self.role, self.keyed) = (Some(role), Vec::from_iter(key.map(|key| (role, key.to_owned()))));
        } else {
            let role = phrase_role(&self.name).or_else(|| words::role(&self.name)).map(|r| self.qualified(r));
            // The 1 in `u_rel (1)` is a unit.
            let key = self.brackets.first().filter(|key| !(self.relative && *key == "1"));
            let splits = if self.is_plain() { Vec::new() } else { self.splits() };
            self.keyed = role.zip(key.cloned()).into_iter().chain(splits).collect();
            self.role = match role {
                Some(Role::Uncertainty(kind)) if self.component().is_some() => Some(Role::Component(kind)),
                _ => role,
            };
        }
    }

    /// Each way to cut the name into a word and a key.
    fn splits(&self) -> Vec<(Role, String)> {
        let role = |word: &str| {
            let is_effect = || word.len() > 1 && is_in(&fold(word), words::EFFECTS);
            words::role(word).map(|role| self.qualified(role)).or_else(|| is_effect().then_some(Role::Value))
        };
        let mut readings = Vec::new();
        for (at, next) in self.name.char_indices().skip(1) {
            let (front, back) = self.name.split_at(at);
            if front.ends_with(JOINERS) || (front.ends_with(char::is_numeric) && next.is_numeric()) {
                continue;
            }
            let key = back.trim_start_matches(JOINERS);
            let is_parted =
                JOINERS.contains(&next) || next.is_uppercase() && front.ends_with(char::is_lowercase);
            // Without a joiner the word must still end visibly, or "sex" would be the se of x.
            let ends = is_parted || !next.is_alphabetic() || front.chars().count() == 1;
            if ends || (self.name.len() > 3 && front.len() < 4) {
                let role = role(front).filter(|role| ends || role.is_uncertain());
                // s1 is a standard deviation, and s12 may be a covariance.
                let roles = role.into_iter().chain((front == "s").then_some(Role::Covariance));
                readings.extend(roles.map(|role| (role, key.to_owned())));
            }
            if is_parted || is_in(key, "err error unc") {
                readings.extend(role(key).map(|role| (role, front.to_owned())));
            }
        }
        readings
    }

    fn qualified(&self, role: Role) -> Role {
        let qualified = |kind| match kind {
            Kind::Variance | Kind::Multiple(_) => kind,
            _ => self.kind.unwrap_or(kind),
        };
        match role {
            Role::Uncertainty(kind) => Role::Uncertainty(qualified(kind)),
            Role::Component(kind) => Role::Component(qualified(kind)),
            _ => role,
        }
    }

    /// The heading with the name of the outcome that stands above it.
    pub fn under(&self, group: &Self) -> Self {
        Self {
            text: format!("{} {}", self.text, group.text),
            name: format!("{} {}", self.name, group.name),
            brackets: [&group.brackets[..], &self.brackets].concat(),
            role: None,
            keyed: vec![(self.role.unwrap_or(Role::Value), group.name.clone())],
            ..*self
        }
    }

    /// Gives it one meaning or none, in place of all that it could have.
    pub fn settle(&mut self, role: Option<Role>) {
        (self.role, self.keyed) = (role, Vec::new());
    }

    pub fn keyed(&self) -> impl Iterator<Item = (Role, &str)> + Clone {
        self.keyed.iter().map(|(role, key)| (*role, key.as_str()))
    }

    /// The readings in which the key is set off from the word: `uCal` has the key `Cal`, but `ratio` not `atio`.
    pub fn evident(&self) -> impl Iterator<Item = (Role, &str)> {
        self.keyed().filter(|(_, key)| self.sets_off(key))
    }

    pub fn sets_off(&self, key: &str) -> bool {
        let (own, all) = (tokens(key), tokens(&self.name));
        let is_an_end = !own.is_empty() && (all.ends_with(&own) || all.starts_with(&own));
        is_an_end || self.brackets.iter().any(|bracket| bracket == key)
    }

    /// The role of a heading such as `x1`, `r1_2` or `V11`, whose key is made of numbers, and that key.
    pub fn numbered(&self) -> Option<(Role, &str)> {
        let is_number = |key: &str| key.chars().all(|c| c.is_ascii_digit() || c == '_');
        self.keyed().find(|&(_, key)| is_number(key) && self.role.is_none())
    }

    /// The role, with or without a number.
    pub fn bare(&self) -> Option<Role> {
        self.role.or(self.numbered().map(|(role, _)| role))
    }

    /// Whether any word of the name is in a list.
    pub fn says(&self, list: &str) -> bool {
        any_in(&tokens(&self.name), list)
    }

    /// Whether the name as a whole is.
    pub fn is_called(&self, list: &str) -> bool {
        is_in(&fold(&self.name), list)
    }

    /// Whether it speaks of a standard deviation, and not of that of a mean. `key` names its outcome.
    pub fn is_spread(&self, key: &str) -> bool {
        let words = tokens(&self.name.replacen(key, " ", 1));
        // IsoplotR's sX is a standard error.
        let is_error = words == ["s"] && key.contains(char::is_alphabetic);
        let is_of_mean = is_error || any_in(&words, "err error unc uncertainty u of");
        !is_of_mean && words.iter().any(|word| words::is_spread(word))
    }

    /// Whether its name is a word that can hardly mean anything else.
    pub fn is_plain(&self) -> bool {
        let is_word = words::plain(&fold(&self.name)).and_then(|_| words::role(&self.name)).is_some();
        self.name != "s" && (is_word || phrase_role(&self.name).is_some())
    }

    /// The k that it states, in a bracket or as in `2σ`.
    pub fn stated_factor(&self) -> Option<f64> {
        self.factor.or_else(|| multiple_in(&self.text).map(f64::from))
    }

    /// Whether it is that of an expanded uncertainty, or of limits.
    pub fn speaks_of_limits(&self) -> bool {
        let mut roles = self.role.into_iter().chain(self.evident().map(|(role, _)| role));
        let is_wide =
            |role| matches!(role, Role::Bound(_) | Role::Uncertainty(Kind::Expanded | Kind::Multiple(_)));
        self.kind == Some(Kind::Expanded) || roles.any(is_wide)
    }

    /// For a heading that has no word for an uncertainty: `+2σ` and `U+` say how it is stated.
    pub fn implied_kind(&self) -> Kind {
        let is_capital = self.name.trim_start_matches(['+', '−', ' ']).starts_with('U');
        match multiple_in(&self.name) {
            Some(1) => Kind::Standard,
            Some(k) => Kind::Multiple(k),
            None if is_capital && tokens(&self.name)[0] == "u" => Kind::Expanded,
            None => self.inline_kind().unwrap_or(Kind::Unstated),
        }
    }

    /// What a heading such as `x ± u` says about the numbers after the ± in its column.
    pub fn inline_kind(&self) -> Option<Kind> {
        match self.name.split_once('±').and_then(|(_, after)| words::role(after)).map(|r| self.qualified(r))
        {
            Some(Role::Uncertainty(kind)) if !matches!(kind, Kind::Variance | Kind::Unstated) => Some(kind),
            _ => self.kind,
        }
    }

    /// The `stat` in `u(stat)`.
    pub fn component(&self) -> Option<&str> {
        let is_one = |key: &&str| matches!(words::role(&format!("u {key}")), Some(Role::Component(_)));
        self.brackets.first().map(String::as_str).filter(is_one)
    }

    /// The unit, given that `key` was read as the outcome.
    pub fn unit(&self, key: &str) -> &str {
        self.units(key).next().unwrap_or("")
    }

    /// The brackets that may hold it, from the last.
    pub fn units(&self, key: &str) -> impl Iterator<Item = &str> + use<'_> {
        let is_key = self.brackets.first().is_some_and(|first| first == key) && !self.name.ends_with(key);
        // In u(x), x is the value whatever its column is headed.
        let others = self.brackets[usize::from(is_key)..].iter().rev().map(String::as_str);
        others.filter(|text| !is_in(&fold(text), "x xi xlab"))
    }
}

fn multiple_in(text: &str) -> Option<u8> {
    tokens(text).iter().find_map(|word| words::multiple(word))
}

/// The ordinary form of a subscript or of a full-width character. Superscripts stay, for they are powers in units.
fn plain(c: char) -> char {
    if matches!(c, '₀'..='₉' | 'ᵢ' | '！'..='～') { c.nfkc().next().unwrap_or(c) } else { c }
}

/// The role of "Expanded uncertainty U" or "Included in the consensus?".
fn phrase_role(name: &str) -> Option<Role> {
    match name.split([' ', '_', '?']).next().map(str::to_lowercase).as_deref() {
        Some("include" | "included") => Some(Role::Include),
        Some("exclude" | "excluded") => Some(Role::Exclude),
        _ => name.rsplit_once(' ').and_then(|(words, symbol)| with_symbol(words, symbol)),
    }
}

/// The role of a name in words together with its usual symbol, which decides what "uncertainty" means.
fn with_symbol(name: &str, symbol: &str) -> Option<Role> {
    (name.trim().len() >= 5 && symbol.starts_with(['x', 'u', 'U', 'k', 'r', 'ν'])).then_some(())?;
    let (named, meant) = (words::plain(&fold(name))?, words::plain(&fold(symbol)).and(words::role(symbol))?);
    let is_open = named == Role::Uncertainty(Kind::Unstated) && matches!(meant, Role::Uncertainty(_));
    (named == meant || is_open).then_some(meant)
}

/// Splits `u(Cu) / (mg/kg)` into `u` and `Cu`, `mg/kg`. A slash inside a name, as in `207Pb/235U`, stays.
fn split_brackets(text: &str) -> (&str, Vec<&str>) {
    let is_known = |front: &str| {
        let word = front.trim_end_matches('_').trim_end_matches("_rel");
        let word = word.trim_end_matches(|c: char| c.is_ascii_digit());
        words::plain(&fold(word)).is_some() || words::role(word).is_some_and(Role::is_uncertain)
    };
    let is_within_word = |rest: &str| {
        let after = rest.strip_prefix(['(', '[']).and_then(|inside| inside.split_once([')', ']']));
        after.is_some_and(|(_, after)| after.chars().take_while(|c| c.is_lowercase()).count() > 3)
    };
    let opens = |(front, rest): (&str, &str)| match rest.strip_prefix('/') {
        Some(back) if front.ends_with('+') || begins(back.trim_start(), ELEMENTS) => false,
        Some(back) => front.ends_with(' ') || back.starts_with('(') || is_known(front),
        None if rest.starts_with(" in ") => is_known(front) && words::plain(&fold(text)).is_none(),
        // A bracket within a word, as in benzo[a]pyrene, is part of it.
        None if front.ends_with(char::is_alphabetic) && is_within_word(rest) && !is_known(front) => false,
        None => rest.starts_with(['(', '[', '%']),
    };
    let start = text.char_indices().map(|(at, _)| at).find(|&at| opens(text.split_at(at)));
    let ((name, mut rest), mut brackets) = (text.split_at(start.unwrap_or(text.len())), Vec::new());
    while !rest.is_empty() {
        rest = rest.strip_prefix(" in ").unwrap_or(rest).trim_start_matches([' ', '/', ',']);
        let mut depth = 0;
        let closes = |c: char| {
            depth += i32::from("([".contains(c)) - i32::from(")]".contains(c));
            depth == 0
        };
        let (bracket, after) = match rest.find(closes) {
            Some(end) if rest.starts_with(['(', '[']) => (&rest[1..end], &rest[end + 1..]),
            _ => rest.split_at(rest.find(" (").unwrap_or(rest.len())),
        };
        brackets.extend((!is_missing(bracket)).then_some(bracket));
        rest = after;
    }
    (name, brackets)
}
