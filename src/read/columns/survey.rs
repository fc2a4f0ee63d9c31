//! Each column on its own: what its first cells look like, and which meanings of its heading fit them.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use crate::read::headings::heading::{Heading, Sense};
use crate::read::headings::keys::Keys;
use crate::read::headings::words::{self, Bound, Kind, Role, fold, tokens};
use crate::read::notation::marks::Decimal;
use crate::read::notation::number::{answer, interval, parse_any};
use crate::read::table::sheet::Table;

/// Symbols of elements and quantities that are also words of headings.
pub const SYMBOLS: [&str; 7] = ["K", "N", "R", "S", "Se", "U", "V"];

/// What the first cells of a column look like.
#[derive(Clone, Copy, Default)]
pub struct Profile {
    pub is_empty: bool,
    /// Most cells are numbers.
    pub is_numeric: bool,
    /// Most cells are not.
    pub is_text: bool,
    /// Most cells are values with their uncertainties.
    pub is_inline: bool,
    /// Most cells hold two limits.
    pub is_interval: bool,
    /// All its numbers are whole.
    pub is_whole: bool,
    /// Every cell says yes or no.
    pub is_answer: bool,
    /// There are several cells, and all are the same.
    pub is_constant: bool,
    pub is_distinct: bool,
    /// The least number, and the median and the largest of their sizes.
    pub least: f64,
    pub typical: f64,
    pub largest: f64,
}

impl Profile {
    fn new(table: &Table, column: usize) -> Self {
        let cells: Vec<&str> = table.sample(column).collect();
        let numbers: Vec<_> = cells.iter().filter_map(|text| parse_any(text)).collect();
        let most = |count: usize| 2 * count > cells.len();
        let is_interval = |text: &&&str| Decimal::ALL.iter().any(|&mark| interval(text, mark).is_some());
        let (is_text, different) =
            (most(cells.len() - numbers.len()), cells.iter().collect::<HashSet<_>>().len());
        let values = || numbers.iter().map(|found| found.number.value);
        let mut sizes: Vec<f64> = values().map(f64::abs).collect();
        sizes.sort_by(f64::total_cmp);
        Self {
            is_empty: cells.is_empty(),
            is_numeric: !cells.is_empty() && !is_text,
            is_text,
            is_inline: most(numbers.iter().filter(|number| number.has_uncertainty()).count()),
            is_interval: is_text && most(cells.iter().filter(is_interval).count()),
            is_whole: !is_text && numbers.iter().all(|number| number.step >= 1.0),
            is_answer: (different == 2 || cells.len() > 1) && cells.iter().all(|text| answer(text).is_some()),
            is_constant: different == 1 && cells.len() > 1,
            is_distinct: different == cells.len(),
            least: values().fold(f64::INFINITY, f64::min),
            typical: sizes.get(sizes.len() / 2).copied().unwrap_or(0.0),
            largest: sizes.last().copied().unwrap_or(0.0),
        }
    }

    /// Whether it holds nothing but yes and no, or 1 and 0.
    pub fn is_flag(&self) -> bool {
        self.is_answer && (self.is_whole || self.is_text)
    }
}

pub struct Survey<'a> {
    pub table: &'a Table<'a>,
    pub profiles: Vec<Profile>,
    pub senses: Vec<Sense>,
    /// The columns that are neither values nor labels: covariates, groups, and those that are skipped.
    pub is_reserved: Vec<bool>,
    /// How many headings have each name.
    namesakes: HashMap<&'a str, usize>,
}

fn only(role: Role) -> Sense {
    Sense { role: Some(role), keyed: Vec::new() }
}

impl<'a> Survey<'a> {
    pub fn new(table: &'a Table, reserved: impl Iterator<Item = usize>) -> Self {
        let mut survey = Self {
            table,
            profiles: table.columns().map(|column| Profile::new(table, column)).collect(),
            senses: table.headings.iter().map(|heading| heading.sense.clone()).collect(),
            is_reserved: table.columns().map(|column| table.is_skipped(column)).collect(),
            namesakes: HashMap::new(),
        };
        table.headings.iter().for_each(|heading| *survey.namesakes.entry(&heading.name).or_default() += 1);
        for column in reserved {
            // A regression may be on the uncertainty, the size or the laboratory, which then keep their roles.
            let stays =
                |role| matches!(role, Role::Uncertainty(_) | Role::Count | Role::Dof | Role::Label(0));
            if !survey.senses[column].bare().is_some_and(stays) {
                survey.senses[column] = Sense::default();
            }
            survey.is_reserved[column] = true;
        }
        survey.columns().for_each(|column| survey.fit_to_cells(column));
        survey.columns().for_each(|column| survey.fit_to_neighbours(column));
        survey.adopt_strays();
        survey
    }

    pub fn columns(&self) -> Range<usize> {
        self.table.columns()
    }

    pub fn heading(&self, column: usize) -> &'a Heading {
        &self.table.headings[column]
    }

    pub fn role(&self, column: usize) -> Option<Role> {
        self.senses.get(column)?.role
    }

    pub fn is_uncertain(&self, column: usize) -> bool {
        self.role(column).is_some_and(Role::is_uncertain)
    }

    /// Whether the name, as a whole, is in a list.
    pub fn is_called(&self, column: usize, words: &words::Words) -> bool {
        words.has(&fold(&self.heading(column).name))
    }

    /// The readings in which the word and the key are plainly two things.
    pub fn evident(&self, column: usize) -> impl Iterator<Item = (Role, &str)> {
        self.senses[column].keyed().filter(move |(_, key)| self.heading(column).sets_off(key))
    }

    /// Whether a column holds numbers under a heading that says nothing known.
    pub fn is_unknown(&self, column: usize) -> bool {
        let is_named = !self.heading(column).name.is_empty() && self.senses[column].bare().is_none();
        self.profiles[column].is_numeric && is_named && !self.is_reserved[column]
    }

    /// Whether such a column could well hold results.
    pub fn is_plausible(&self, column: usize) -> bool {
        let is_other =
            self.evident(column).any(|(role, _)| matches!(role, Role::Count | Role::Factor | Role::Dof))
                || self.heading(column).name == "p"
                || self.heading(column).says(|word| ["err", "unc"].contains(&word));
        self.is_unknown(column)
            && !is_other
            && !self.profiles[column].is_flag()
            && !self.is_called(column, &words::CIRCUMSTANCES)
    }

    /// The keys by which a column of values can be referred to.
    pub fn keys_of(&self, column: usize) -> Vec<String> {
        let heading = self.heading(column);
        let mut keys = vec![heading.name.as_str(), &heading.text];
        if self.role(column).is_none() || self.is_one_of_several(column) {
            keys.extend(
                self.senses[column].keyed().filter(|&(role, _)| role == Role::Value).map(|(_, key)| key),
            );
        }
        let mut keys: Vec<String> =
            keys.into_iter().filter(|key| !key.is_empty()).map(str::to_lowercase).collect();
        // The standard error of a ratio may be that of its logarithm, as in `HR,selogHR`.
        let logarithms = ["log", "log ", "log_", "ln", "ln ", "ln_"]
            .map(|word| word.to_owned() + &heading.name.to_lowercase());
        keys.extend(logarithms.into_iter().filter(|_| self.is_called(column, &words::RATIOS)));
        keys
    }

    /// The keys of every column that an uncertainty may name, which an element's symbol may be whatever its role.
    pub fn all_keys(&self) -> Keys {
        let can_be_named = |column: usize| {
            let name = &self.heading(column).name;
            let is_key = match self.role(column) {
                // A word such as `key` or `fraction` may also be what was measured.
                Some(Role::Label(words::LOOSE_LABEL)) => {
                    self.profiles[column].is_whole || self.has_value_word()
                }
                role => matches!(role, Some(Role::Label(_) | Role::Dof | Role::Include | Role::Exclude)),
            };
            let is_result = self.senses[column].bare() == Some(Role::Value) || !self.profiles[column].is_text;
            is_result && !is_key && name != "k" && !name.starts_with("component") && !self.is_reserved[column]
        };
        Keys::new(
            self.columns().map(|c| if can_be_named(c) { self.keys_of(c) } else { Vec::new() }).collect(),
            false,
        )
    }

    /// Whether only its brackets tell it from another heading, as with `R(D)` and `R(D*)`.
    pub fn is_one_of_several(&self, column: usize) -> bool {
        !self.heading(column).brackets.is_empty() && self.namesakes[self.heading(column).name.as_str()] > 1
    }

    pub fn has_namesake(&self, column: usize) -> bool {
        self.namesakes[self.heading(column).name.as_str()] > 1
    }

    /// Whether one column's key can mean another: in `b,uA,uB` the B is no column, as it is in `a,b,u_a,u_b`.
    pub fn can_name(&self, column: usize, value: usize) -> bool {
        let is_component = matches!(self.role(column), Some(Role::Component(_)));
        let is_type = self.heading(value).name == "b" && !self.namesakes.contains_key("a");
        column != value && !(is_component && is_type)
    }

    /// A heading has only the meanings that the cells under it can have.
    fn fit_to_cells(&mut self, column: usize) {
        let (profile, heading, bare) =
            (self.profiles[column], self.heading(column), self.senses[column].bare());
        let is_mistyped = || self.table.mostly(column, |text| !text.starts_with(char::is_alphabetic));
        let sense = &mut self.senses[column];
        match bare {
            _ if profile.is_inline => {
                let front = heading.name.split(['±', '+']).next().unwrap_or_default();
                sense.role =
                    words::role(front).filter(|role| *role == Role::Value && !self.is_reserved[column]);
                sense.keyed.retain(|(role, _)| *role == Role::Value);
            }
            Some(Role::Include | Role::Exclude) if words::plain(&fold(&heading.name)).is_none() => {
                let is_question =
                    profile.is_empty || self.table.mostly(column, |text| answer(text).is_some());
                *sense = bare.filter(|_| is_question).map_or_else(Sense::default, only);
            }
            Some(
                Role::Label(_) | Role::Outcome | Role::Unit | Role::Replicate | Role::Include | Role::Exclude,
            ) => {}
            _ if profile.is_interval => sense.keyed.retain(|(role, _)| *role == Role::Bound(Bound::Interval)),
            // Cells that are meant as numbers are refused later, one by one.
            Some(Role::Dof) => {}
            Some(Role::Value) if sense.role.is_none() => {}
            _ if profile.is_text && !is_mistyped() => *sense = Sense::default(),
            Some(Role::Correlation) if sense.role.is_some() && profile.largest > 1.0 => sense.role = None,
            // Whether a trial was random is no component.
            Some(Role::Component(_)) if profile.is_flag() && !profile.is_constant => {
                *sense = Sense::default()
            }
            // metafor's ci is a count.
            Some(Role::Bound(Bound::Interval)) if heading.text == "ci" && profile.is_whole => {
                *sense = Sense::default()
            }
            // Among a hundred outcomes, u95 is only the uncertainty of the 95th.
            _ if heading.name == "u95" && self.namesakes.contains_key("u94") => {
                *sense =
                    Sense { role: None, keyed: vec![(Role::Uncertainty(Kind::Standard), "95".to_owned())] }
            }
            _ => {}
        }
    }

    /// A word with several meanings has the one that fits the headings beside it.
    fn fit_to_neighbours(&mut self, column: usize) {
        let (profile, heading) = (self.profiles[column], self.heading(column));
        let (name, left) = (fold(&heading.name), column.checked_sub(1));
        let next = self.table.headings.get(column + 1).map(|next| fold(&next.name));
        let is_left = |test: fn(Role) -> bool| left.and_then(|left| self.role(left)).is_some_and(test);
        self.senses[column] = match self.role(column) {
            Some(_) if SYMBOLS.contains(&heading.name.as_str()) && self.is_element(column) => {
                Sense::default()
            }
            // Before a plain uncertainty, and with no other value, the error is what was measured.
            Some(Role::Uncertainty(_))
                if ["error", "errors", "s"].contains(&name.as_str())
                    && self.is_uncertain(column + 1)
                    && self.heading(column + 1).is_plain()
                    && !self.has_value_word() =>
            {
                Sense::default()
            }
            None if words::TOTALS.has(&name)
                && is_left(|role| matches!(role, Role::Component(_)))
                && !profile.is_whole =>
            {
                only(Role::Uncertainty(Kind::Unstated))
            }
            // One heading may be merged over both limits. A single number under it is half the interval.
            Some(Role::Bound(Bound::Interval)) if profile.is_numeric => {
                if next.is_some_and(|next| next.is_empty()) && self.profiles[column + 1].is_numeric {
                    self.senses[column + 1] = only(Role::Bound(Bound::Upper));
                    only(Role::Bound(Bound::Lower))
                } else {
                    only(Role::Uncertainty(Kind::Expanded))
                }
            }
            Some(Role::Bound(Bound::Lower))
                if next == Some(name.replacen('l', "u", 1)) && next != Some(name.clone()) =>
            {
                self.senses[column + 1] = only(Role::Bound(Bound::Upper));
                return;
            }
            // Without a lower limit before it, uB is of Type B.
            Some(Role::Bound(Bound::Upper))
                if name == "ub" && !is_left(|role| role == Role::Bound(Bound::Lower)) =>
            {
                let kind = if heading.name.starts_with('U') { Kind::Expanded } else { Kind::Standard };
                Sense { role: Some(Role::Component(kind)), ..self.senses[column].clone() }
            }
            _ => return,
        };
    }

    fn has_value_word(&self) -> bool {
        self.senses.iter().take(100).any(|sense| sense.bare() == Some(Role::Value))
    }

    /// Whether a heading such as `U`, `Se` or `K` stands for an element or a quantity.
    fn is_element(&self, column: usize) -> bool {
        let (heading, near) = (self.heading(column), column.saturating_sub(20)..column);
        let is_value = |other: usize| {
            self.senses[other].bare() == Some(Role::Value)
                || self.is_called(other, &words::EFFECTS)
                || self.profiles[other].is_inline
        };
        let value = near.clone().rfind(|&other| is_value(other));
        let left = value.or(near.clone().rfind(|&other| self.is_plausible(other)));
        let is_amount = heading.unit("").contains(['/', 'p'])
            && left.is_none_or(|left| self.heading(left).unit("") != heading.unit(""));
        let is_other_word =
            |other: usize| self.is_uncertain(other) && !self.heading(other).name.starts_with('U');
        let is_measured = self.is_uncertain(column + 1)
            && !self.profiles[column].is_whole
            && (left.is_none() || is_other_word(column + 1));
        match heading.name.as_str() {
            _ if heading.kind.is_some() || heading.factor.is_some() || !self.table.replaced.is_empty() => {
                false
            }
            "U" if value.is_none() => {
                let has_own = near.clone().any(is_other_word);
                is_amount || is_measured || (!has_own && (column + 2..column + 20).any(is_other_word))
            }
            "U" => is_amount && near.clone().any(is_other_word),
            "Se" | "V" => value.is_none() || is_amount,
            _ => is_amount || (is_measured && value.is_none()),
        }
    }

    /// `Cu_unc` after `Cu_conc`, or `errX` after any value, belongs to that column though it does not name it.
    fn adopt_strays(&mut self) {
        let (keys, mut left) = (self.all_keys(), None);
        for column in self.columns() {
            let names_one =
                self.senses[column].keyed().any(|(role, key)| !keys.uncertain(role, key).is_empty());
            let is_about = |left: usize, key: &str| {
                let words = tokens(&self.heading(left).name);
                ["x", "y", "z", "w"].contains(&fold(key).as_str())
                    || tokens(key).iter().all(|word| words.contains(word))
            };
            let is_free = matches!(self.role(column), None | Some(Role::Component(_))) && !names_one;
            let stray = left.filter(|_| is_free && self.profiles[column].is_numeric).and_then(|left| {
                let readings = self.evident(column).filter(|&(role, key)| {
                    (role.is_uncertain() || role == Role::Count) && is_about(left, key)
                });
                readings.min_by_key(|(_, key)| key.len()).map(|(role, _)| role)
            });
            if let Some(role) = stray {
                self.senses[column] = only(role);
            } else if !names_one && (self.is_plausible(column) || self.role(column) == Some(Role::Value)) {
                left = Some(column);
            } else if !self.is_uncertain(column) && self.role(column) != Some(Role::Count) {
                left = None;
            }
        }
    }
}
