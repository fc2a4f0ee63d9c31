//! What one column heading says.

use unicode_normalization::UnicodeNormalization;

use super::statement::{stated_factor, stated_level};
use super::words::{self, Bound, JOINERS, Kind, Role, fold, tokens};
use crate::read::notation::number;

/// After a slash these make a ratio, as in `K/Ca` and `U/Pb`, and are no unit.
const ELEMENTS: [&str; 12] = ["Ar", "Ca", "Cl", "Cr", "Hf", "Na", "Nd", "Pb", "Sr", "Th", "Ti", "Zr"];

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
    /// For values that `--column` names, what the file calls them.
    pub outcome: Option<String>,
    pub sense: Sense,
    /// What brackets such as `(95 %)` or `(standard)` say about an uncertainty.
    pub kind: Option<Kind>,
    /// The sign in `err+` or `-2σ`.
    side: Option<Bound>,
}

/// What a heading can mean. A reading with a key counts only where that key names a column.
#[derive(Clone, Debug, Default)]
pub struct Sense {
    /// If the name is just a word for one.
    pub role: Option<Role>,
    /// Each way to read it as a word and the key of an outcome: `u1`, `u_Cu`, `u(Cu)`, `sbp_se`, `V_2_3`.
    pub keyed: Vec<(Role, String)>,
}

impl Sense {
    pub fn keyed(&self) -> impl Iterator<Item = (Role, &str)> + Clone {
        self.keyed.iter().map(|(role, key)| (*role, key.as_str()))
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
}

impl Heading {
    pub fn new(text: &str) -> Self {
        let mut heading = Self { text: text.to_owned(), ..Self::default() };
        if text.len() > MAX_BYTES {
            return heading;
        }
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
        if let Some((front, back)) =
            text.split_once('%').filter(|(front, _)| !front.contains(['(', '[', '/']))
            && tokens(back).iter().any(|word| words::is_uncertain(word))
            && !back.trim_start().starts_with(['(', '['])
        {
            text = format!("{front}{back} %");
        }
        let (name, brackets) = split_brackets(number::split_mark(text.trim_start_matches(['#', ' '])).0);
        for bracket in brackets {
            // A factor that was taken out above leaves its brackets behind.
            heading.take_bracket(name, bracket.trim_end_matches("()").trim_matches([' ', ',', ';']));
        }
        heading.take_name(name.trim_matches([' ', '_']));
        heading.logarithm =
            tokens(&heading.text).iter().map(|word| word.trim_start_matches("se")).any(|word| {
                ["ln", "log"]
                    .iter()
                    .filter_map(|log| word.strip_prefix(log))
                    .any(|rest| rest.is_empty() || words::RATIOS.has(rest))
            });
        heading.sense = heading.signed().unwrap_or_else(|| heading.unsigned());
        heading
    }

    fn take_bracket(&mut self, name: &str, bracket: &str) {
        let (folded, words) = (fold(bracket), tokens(bracket));
        let is_remark =
            |word: &String| ["abs", "absolute", "rel", "relative", "ppm"].contains(&word.as_str());
        let mut said = words.iter().filter(|word| !is_remark(word));
        match (
            folded.as_str(),
            said.next().and_then(|word| words::multiple(word)).filter(|_| said.count() == 0),
        ) {
            ("", _) => {}
            ("abs" | "absolute", _) => self.absolute = true,
            ("rel" | "relative", _) => self.relative = true,
            ("standard" | "std", _) => self.kind = Some(Kind::Standard),
            ("expanded" | "95%" | "99%", _) => self.kind = Some(Kind::Expanded),
            ("ci", _) if self.level.is_some() => {}
            (_, Some(k)) => {
                if k == 1 {
                    self.kind = Some(Kind::Standard);
                } else {
                    self.factor = Some(k.into());
                }
                self.relative |= words.iter().any(|word| word.starts_with("rel"));
                self.brackets
                    .extend(["%", "ppm"].into_iter().find(|unit| bracket.contains(unit)).map(str::to_owned));
            }
            _ => match with_symbol(name, bracket) {
                Some(Role::Uncertainty(kind)) => self.kind = self.kind.or(Some(kind)),
                Some(_) => {}
                None => self.brackets.push(bracket.to_owned()),
            },
        }
    }

    fn take_name(&mut self, name: &str) {
        let is_signed = |signs: &[char]| name.starts_with(signs) || name.ends_with(signs);
        if !name.contains("+/") && !name.contains("+-") {
            let minus = is_signed(&['-', '−', '–']).then_some(Bound::Minus);
            self.side = minus.or(is_signed(&['+']).then_some(Bound::Plus));
        }
        let is_relative = |word: &&str| ["rel", "relative"].contains(&fold(word).as_str());
        let (marks, rest): (Vec<_>, Vec<_>) = name.split_inclusive(JOINERS).partition(is_relative);
        self.name = rest.concat().trim_matches(JOINERS).to_owned();
        if let Some(name) = self.name.strip_suffix("_abs") {
            (self.name, self.absolute) = (name.to_owned(), true);
        }
        self.relative |= !marks.is_empty()
            || self.says(|word| ["cv", "rsd", "rse"].contains(&word.trim_start_matches(char::is_numeric)));
        if ["urel", "ur"].contains(&fold(&self.name).as_str()) {
            self.relative = true;
            self.name.truncate(1);
        }
    }

    /// The heading with the name of the outcome that stands above it.
    pub fn under(&self, group: &Self) -> Self {
        let mut heading = Self {
            text: format!("{} {}", self.text, group.text),
            name: format!("{} {}", self.name, group.name),
            brackets: [&group.brackets[..], &self.brackets].concat(),
            sense: Sense::default(),
            outcome: None,
            ..*self
        };
        heading.sense.keyed.push((self.sense.role.unwrap_or(Role::Value), group.name.clone()));
        heading
    }

    /// Whether any word of the name passes a test.
    pub fn says(&self, test: impl Fn(&str) -> bool) -> bool {
        tokens(&self.name).iter().any(|word| test(word))
    }

    /// Whether it speaks of a standard deviation, and not of that of a mean. `key` names its outcome.
    pub fn is_spread(&self, key: &str) -> bool {
        let words = tokens(&self.name.replacen(key, " ", 1));
        let is_of_mean =
            |word: &String| ["err", "error", "unc", "uncertainty", "u", "of"].contains(&word.as_str());
        // IsoplotR's sX is a standard error.
        let is_error = words == ["s"] && key.contains(char::is_alphabetic);
        words.iter().any(|word| words::is_spread(word)) && !words.iter().any(is_of_mean) && !is_error
    }

    /// Whether its name is a word that can hardly mean anything else.
    pub fn is_plain(&self) -> bool {
        let is_word = words::plain(&fold(&self.name)).and_then(|_| words::role(&self.name)).is_some();
        self.name != "s" && (is_word || phrase_role(&self.name).is_some())
    }

    /// The k that it states, in a bracket or as in `2σ`.
    pub fn stated_factor(&self) -> Option<f64> {
        self.factor
            .or_else(|| tokens(&self.text).iter().find_map(|word| words::multiple(word)).map(f64::from))
    }

    /// Whether it is that of an expanded uncertainty, or of limits.
    pub fn speaks_of_limits(&self) -> bool {
        let is_wide =
            |role| matches!(role, Role::Bound(_) | Role::Uncertainty(Kind::Expanded | Kind::Multiple(_)));
        self.kind == Some(Kind::Expanded)
            || self.sense.role.is_some_and(is_wide)
            || self.sense.keyed().any(|(role, key)| is_wide(role) && self.sets_off(key))
    }

    /// For a heading that has no word for an uncertainty: `+2σ` and `U+` say how it is stated.
    pub fn implied_kind(&self) -> Kind {
        let words = tokens(&self.name);
        match words.iter().find_map(|word| words::multiple(word)) {
            Some(1) => Kind::Standard,
            Some(k) => Kind::Multiple(k),
            None if self.name.trim_start_matches(['+', '−', ' ']).starts_with('U') && words[0] == "u" => {
                Kind::Expanded
            }
            None => self.inline_kind().unwrap_or(Kind::Unstated),
        }
    }

    fn unsigned(&self) -> Sense {
        let role =
            phrase_role(&self.name).or_else(|| words::role(&self.name)).map(|role| self.qualified(role));
        // The 1 in `u_rel (1)` is a unit.
        let key = self.brackets.first().filter(|key| !(self.relative && *key == "1"));
        let mut keyed: Vec<_> = role.zip(key.cloned()).into_iter().collect();
        if !self.is_plain() {
            keyed.extend(self.split());
        }
        let role = match role {
            Some(Role::Uncertainty(kind)) if self.component().is_some() => Some(Role::Component(kind)),
            _ => role,
        };
        Sense { role, keyed }
    }

    /// The `stat` in `u(stat)`.
    pub fn component(&self) -> Option<&str> {
        let is_one = |key: &&str| matches!(words::role(&format!("u {key}")), Some(Role::Component(_)));
        self.brackets.first().map(String::as_str).filter(is_one)
    }

    /// `X±2σ` over single numbers, and `err+`.
    fn signed(&self) -> Option<Sense> {
        let uncertainty = |word| words::role(word).filter(|role| matches!(role, Role::Uncertainty(_)));
        if let Some(side) = self.side {
            let word = self.name.trim_matches(['+', '−', '–', ' ']);
            let is_side = word.is_empty() || uncertainty(word).is_some();
            return is_side.then(|| Sense { role: Some(Role::Bound(side)), keyed: Vec::new() });
        }
        let (key, word) = self.name.split_once('±').or(self.name.split_once("+/-"))?;
        let role = self.qualified(uncertainty(word)?);
        let key = key.trim_matches(JOINERS);
        Some(Sense {
            role: Some(role),
            keyed: (!key.is_empty()).then(|| (role, key.to_owned())).into_iter().collect(),
        })
    }

    /// What a heading such as `x ± u` says about the numbers after the ± in its column.
    pub fn inline_kind(&self) -> Option<Kind> {
        match self.name.split_once('±').and_then(|(_, after)| words::role(after)) {
            Some(Role::Uncertainty(kind @ Kind::Multiple(_))) => Some(kind),
            Some(Role::Uncertainty(kind @ (Kind::Standard | Kind::Expanded))) => {
                Some(self.kind.unwrap_or(kind))
            }
            _ => self.kind,
        }
    }

    fn split(&self) -> Vec<(Role, String)> {
        let role = |word: &str| {
            let is_effect = || word.len() > 1 && words::EFFECTS.has(&fold(word));
            words::role(word).map(|role| self.qualified(role)).or_else(|| is_effect().then_some(Role::Value))
        };
        let mut readings = Vec::new();
        for (at, next) in self.name.char_indices().skip(1) {
            let (front, back) = self.name.split_at(at);
            if front.ends_with(JOINERS) || (front.ends_with(char::is_numeric) && next.is_numeric()) {
                continue;
            }
            let joined = JOINERS.contains(&next);
            let key = back.trim_start_matches(JOINERS);
            let turns = next.is_uppercase() && front.ends_with(char::is_lowercase);
            // Without a joiner the word must still end visibly, or "sex" would be the se of x.
            let ends = joined || turns || !next.is_alphabetic() || front.chars().count() == 1;
            if ends || (self.name.len() > 3 && front.len() < 4) {
                let role = role(front).filter(|role| ends || role.is_uncertain());
                // s1 is a standard deviation, and s12 may be a covariance.
                let roles = role.into_iter().chain((front == "s").then_some(Role::Covariance));
                readings.extend(roles.map(|role| (role, key.to_owned())));
            }
            if joined || turns || ["err", "error", "unc"].contains(&key) {
                readings.extend(role(key).map(|role| (role, front.to_owned())));
            }
        }
        readings
    }

    /// Whether a key is set off from the rest of the name: `uCal` has the key `Cal`, but `ratio` not `atio`.
    pub fn sets_off(&self, key: &str) -> bool {
        let own = tokens(key);
        let all = tokens(&self.name);
        !own.is_empty() && (all.ends_with(&own) || all.starts_with(&own))
            || self.brackets.iter().any(|b| b == key)
    }

    /// The unit, given that `key` was read as the outcome.
    pub fn unit(&self, key: &str) -> &str {
        let is_key = self.brackets.first().is_some_and(|first| first == key) && !self.name.ends_with(key);
        // In u(x), x is the value whatever its column is headed.
        let mut units = self.brackets[usize::from(is_key)..]
            .iter()
            .filter(|text| !["x", "xi", "xlab"].contains(&fold(text).as_str()));
        units.next_back().map_or("", |unit| unit)
    }

    fn qualified(&self, role: Role) -> Role {
        match role {
            Role::Uncertainty(Kind::Variance | Kind::Multiple(_))
            | Role::Component(Kind::Variance | Kind::Multiple(_)) => role,
            Role::Uncertainty(kind) => Role::Uncertainty(self.kind.unwrap_or(kind)),
            Role::Component(kind) => Role::Component(self.kind.unwrap_or(kind)),
            _ => role,
        }
    }
}

/// The ordinary form of a subscript or of a full-width character. Superscripts stay, for they are powers in units.
fn plain(c: char) -> char {
    match c {
        '₀'..='₉' | 'ᵢ' | '！'..='～' => c.nfkc().next().unwrap_or(c),
        _ => c,
    }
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
    if name.trim().len() < 5 || !symbol.starts_with(['x', 'u', 'U', 'k', 'r', 'ν']) {
        return None;
    }
    let (named, meant) = (words::plain(&fold(name))?, words::plain(&fold(symbol)).and(words::role(symbol))?);
    (named == meant || named == Role::Uncertainty(Kind::Unstated) && matches!(meant, Role::Uncertainty(_)))
        .then_some(meant)
}

/// Splits `u(Cu) / (mg/kg)` into `u` and `Cu`, `mg/kg`. A slash inside a name, as in `207Pb/235U`, stays.
fn split_brackets(text: &str) -> (&str, Vec<&str>) {
    let is_known = |front: &str| {
        let word = front
            .trim_end_matches('_')
            .trim_end_matches("_rel")
            .trim_end_matches(|c: char| c.is_ascii_digit());
        words::plain(&fold(word)).is_some() || words::role(word).is_some_and(Role::is_uncertain)
    };
    let opens = |&(at, sign): &(usize, &str)| match sign {
        "/" => {
            let (front, back) = (&text[..at], &text[at + 1..]);
            let is_ratio = ELEMENTS.iter().any(|element| back.trim_start().starts_with(element));
            !front.ends_with('+')
                && !is_ratio
                && (front.ends_with(' ') || back.starts_with('(') || is_known(front))
        }
        _ => true,
    };
    let worded = text
        .match_indices(" in ")
        .find(|&(at, _)| is_known(&text[..at]) && words::plain(&fold(text)).is_none());
    let Some((start, _)) =
        text.match_indices(['(', '[', '/', '%']).find(opens).into_iter().chain(worded).min()
    else {
        return (text, Vec::new());
    };
    let (name, mut rest) = text.split_at(start);
    let mut brackets = Vec::new();
    loop {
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
        brackets.extend((!number::is_missing(bracket)).then_some(bracket));
        if after.is_empty() {
            return (name, brackets);
        }
        rest = after;
    }
}
