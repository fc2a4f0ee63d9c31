//! What one column heading says.

use std::collections::HashMap;
use std::sync::LazyLock;

use unicode_normalization::UnicodeNormalization;

use super::number;
use super::uncertainty::{Kind, stated_factor};

/// Longer text is a title or a remark, not a heading that needs taking apart.
const MAX_BYTES: usize = 200;
const MAX_WORD_BYTES: usize = 40;

/// What a column holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    /// The study's label. Of several such columns, that of the lowest rank is used.
    Label(usize),
    /// The outcome that a row is about, in long form.
    Outcome,
    Unit,
    Value,
    Uncertainty(Kind),
    Covariance,
    Correlation,
    Factor,
    Dof,
    Include,
    Exclude,
}

/// The words for each role, in lower case and without blanks or punctuation.
const WORDS: [(Role, &str); 16] = [
    (
        Role::Label(0),
        "study studies lab labs laboratory laboratories labor laboratoire laboratorio label labels lablabels \
         participant institute institution nmi labname labid labcode labno labnr teilnehmer \
         studyid studlab slab studie étude",
    ),
    (Role::Label(1), "trial cohort experiment"),
    (Role::Label(2), "name author authors id"),
    (Role::Outcome, "outcome measurand analyte quantity element endpoint variable messgröße mesurande"),
    (Role::Unit, "unit units einheit unité unidad"),
    (
        Role::Value,
        "x xi xlab y yi b value values measuredvalue measuredvalues result results mean estimate est effect \
         effectsize wert messwert ergebnis mittelwert valeur résultat valor resultado valore",
    ),
    (
        Role::Uncertainty(Kind::Standard),
        "u ui uc ulab se sei sem sd stderr stderror standarderror stdunc stduncertainty standardunc \
         standarduncertainty standarduncertainties combinedstandarduncertainty combineduncertainty sigma σ \
         standardunsicherheit standardmessunsicherheit incertitudetype",
    ),
    (
        Role::Uncertainty(Kind::Unstated),
        "uncertainty uncertainties unc unsicherheit messunsicherheit incertitude incertidumbre incertezza",
    ),
    (
        Role::Uncertainty(Kind::Expanded),
        "u95 uexp expunc expuncertainty expandedu expandedunc expandeduncertainty expandeduncertainties ± +/ \
         erweiterteunsicherheit erweitertemessunsicherheit incertitudeélargie",
    ),
    (Role::Uncertainty(Kind::Variance), "v vi var variance varianz"),
    (Role::Covariance, "s cov covar covariance"),
    (Role::Correlation, "r ri rho ρ cor corr correlation korrelation corrélation"),
    (Role::Factor, "k ki k95 kfactor covfactor coveragefactor erweiterungsfaktor"),
    (Role::Dof, "dof df nu ν nueff νeff veff degreesoffreedom freiheitsgrade ddl"),
    (Role::Include, "include included incl inclusion use used inkcrv"),
    (Role::Exclude, "exclude excluded excl"),
];

/// What may stand between a word and the outcome that it is about.
pub const JOINERS: [char; 6] = [' ', '_', '.', '-', ',', ':'];

/// The ordinary form of a subscript or of a full-width character. Superscripts stay, for they are powers in units.
fn plain(c: char) -> char {
    match c {
        '₀'..='₉' | 'ᵢ' | '！'..='～' => c.nfkc().next().unwrap_or(c),
        _ => c,
    }
}

/// A heading taken apart: `U_rel (%) (k = 2)` is the name `U`, relative, in `%`, with a factor of 2.
#[derive(Clone, Debug, Default)]
pub struct Heading {
    /// As written.
    pub text: String,
    pub name: String,
    /// What stands in brackets or after a slash. The first may be an outcome, as in `u(Cu)`; the last a unit.
    pub brackets: Vec<String>,
    pub factor: Option<f64>,
    pub relative: bool,
    /// What brackets such as `(95 %)` or `(standard)` say about an uncertainty.
    kind: Option<Kind>,
}

impl Heading {
    pub fn new(text: &str) -> Self {
        let mut heading = Self { text: text.to_owned(), ..Self::default() };
        if text.len() > MAX_BYTES {
            return heading;
        }
        let mut text: String = text.chars().map(plain).collect();
        if let Some((span, factor)) = stated_factor(&text, true) {
            heading.factor = factor;
            heading.kind = Some(Kind::Expanded);
            text.replace_range(span, "");
        }
        let text = text.split_whitespace().collect::<Vec<_>>().join(" ");
        let (name, brackets) = split_brackets(text.trim_start_matches(['#', ' ']));
        for bracket in brackets.into_iter().map(|bracket| bracket.trim_matches([' ', ',', ';'])) {
            match fold(bracket).as_str() {
                "" => {}
                "standard" | "std" | "1σ" | "1sigma" | "1s" | "1sd" | "1se" => {
                    heading.kind = Some(Kind::Standard)
                }
                "2σ" | "2sigma" | "2s" | "2sd" | "2se" => heading.factor = Some(2.0),
                "expanded" | "95%" | "95%ci" | "99%" => heading.kind = Some(Kind::Expanded),
                "rel" | "relative" => heading.relative = true,
                "abs" | "absolute" => {}

                _ => match with_symbol(name, bracket) {
                    Some(Role::Uncertainty(kind)) => heading.kind = heading.kind.or(Some(kind)),
                    Some(_) => {}
                    None => heading.brackets.push(bracket.to_owned()),
                },
            }
        }
        let is_relative = |word: &&str| ["rel", "relative"].contains(&fold(word).as_str());
        let (marks, words): (Vec<_>, Vec<_>) = name.split_inclusive(JOINERS).partition(is_relative);
        heading.relative |= !marks.is_empty();
        heading.name = words.concat().trim_matches(JOINERS).to_owned();
        if ["urel", "ur"].contains(&fold(&heading.name).as_str()) {
            heading.relative = true;
            heading.name.truncate(1);
        }
        heading
    }

    /// The role, if the name is just a word for one. `x ± u` is a value.
    pub fn role(&self) -> Option<Role> {
        match self.name.split_once('±') {
            Some((value, _)) if !value.is_empty() => word_role(value).filter(|role| *role == Role::Value),
            _ => word_role(&self.name).or_else(|| phrase_role(&self.name)).map(|role| self.qualified(role)),
        }
    }

    /// What a heading such as `x ± u` says about the numbers after the ± in its column.
    pub fn inline_kind(&self) -> Option<Kind> {
        match self.name.split_once('±').and_then(|(_, after)| word_role(after)) {
            Some(Role::Uncertainty(kind @ (Kind::Standard | Kind::Expanded))) => {
                Some(self.kind.unwrap_or(kind))
            }
            _ => self.kind,
        }
    }

    /// Each way to read it as a word and the key of an outcome: `u1`, `u_Cu`, `u(Cu)`, `sbp_se`, `V_2_3`.
    pub fn keyed(&self) -> Vec<(Role, &str)> {
        if let Some(role) = self.role() {
            return self.brackets.first().map(|key| (role, key.as_str())).into_iter().collect();
        }
        let mut readings = Vec::new();
        for (at, next) in self.name.char_indices().skip(1) {
            let (front, back) = self.name.split_at(at);
            if front.ends_with(JOINERS) {
                continue;
            }
            let joined = JOINERS.contains(&next);
            let key = back.trim_start_matches(JOINERS);
            // Without a joiner the word must still end visibly, or "sex" would be the se of x.
            let ends = joined || !next.is_alphabetic() || front.chars().count() == 1;
            if ends || (next.is_uppercase() && front.ends_with(char::is_lowercase)) {
                readings.extend(word_role(front).map(|role| (self.qualified(role), key)));
            }
            if joined {
                readings.extend(word_role(key).map(|role| (self.qualified(role), front)));
            }
        }
        readings
    }

    /// The role of a heading such as `x1`, `r1_2` or `V11`, whose key is made of numbers, and that key.
    pub fn numbered(&self) -> Option<(Role, &str)> {
        let is_number = |key: &str| key.chars().all(|c| c.is_ascii_digit() || c == '_');
        self.keyed().into_iter().find(|&(_, key)| is_number(key) && self.role().is_none())
    }

    /// The unit, given that `key` was read as the outcome.
    pub fn unit(&self, key: &str) -> &str {
        let skipped = self.role().is_some() && self.brackets.first().is_some_and(|first| first == key);
        // In u(x), x is the value whatever its column is headed.
        let mut units = self.brackets[usize::from(skipped)..]
            .iter()
            .filter(|text| !["x", "xi", "xlab"].contains(&fold(text).as_str()));
        units.next_back().map_or("", |unit| unit)
    }

    fn qualified(&self, role: Role) -> Role {
        match role {
            Role::Uncertainty(kind) if kind != Kind::Variance => Role::Uncertainty(self.kind.unwrap_or(kind)),
            _ => role,
        }
    }
}

/// In lower case and without blanks or punctuation.
pub fn fold(text: &str) -> String {
    text.chars().filter(|c| !JOINERS.contains(c)).flat_map(char::to_lowercase).collect()
}

fn word_role(word: &str) -> Option<Role> {
    static ROLES: LazyLock<HashMap<&str, Role>> = LazyLock::new(|| {
        WORDS.iter().flat_map(|&(role, words)| words.split(' ').map(move |word| (word, role))).collect()
    });
    if word.len() > MAX_WORD_BYTES {
        return None;
    }
    let role = *ROLES.get(fold(word).as_str())?;
    if role == Role::Include && word.get(..2).is_some_and(|start| start.eq_ignore_ascii_case("u_")) {
        return None; // u_Se is the uncertainty of selenium, not "use".
    }
    // The one place where case matters: u is a standard uncertainty and U an expanded one.
    let expanded = role == Role::Uncertainty(Kind::Standard) && word.trim_start().starts_with('U');
    Some(if expanded { Role::Uncertainty(Kind::Expanded) } else { role })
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
fn with_symbol(words: &str, symbol: &str) -> Option<Role> {
    if words.trim().len() < 5 || !symbol.starts_with(['x', 'u', 'U', 'k', 'r', 'ν']) {
        return None;
    }
    let (named, meant) = (word_role(words)?, word_role(symbol)?);
    (named == meant || named == Role::Uncertainty(Kind::Unstated) && matches!(meant, Role::Uncertainty(_)))
        .then_some(meant)
}

/// Splits `u(Cu) / (mg/kg)` into `u` and `Cu`, `mg/kg`. A slash inside a name, as in `207Pb/235U`, stays.
fn split_brackets(text: &str) -> (&str, Vec<&str>) {
    let is_known = |front: &str| word_role(front.trim_end_matches(|c: char| c.is_ascii_digit())).is_some();
    let opens = |&(at, sign): &(usize, &str)| match sign {
        "/" => {
            let (front, back) = (&text[..at], &text[at + 1..]);
            !front.ends_with('+') && (front.ends_with(' ') || back.starts_with('(') || is_known(front))
        }
        _ => true,
    };
    let worded =
        text.match_indices(" in ").find(|&(at, _)| is_known(&text[..at]) && word_role(text).is_none());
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
