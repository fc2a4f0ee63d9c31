//! The columns of a table as one vocabulary sees them.

use std::collections::HashMap;
use std::ops::Range;

use super::content::Content;
use super::heading::{Heading, Sense};
use super::keys::Keys;
use super::sheet::Sheet;
use super::words::{self, Bound, Kind, Role, Vocabulary, fold, tokens};
use crate::read::options::Options;

#[derive(Clone)]
pub struct View<'a> {
    pub sheet: &'a Sheet<'a>,
    pub options: &'a Options,
    pub vocabulary: Vocabulary,
    pub contents: &'a [Content],
    pub senses: Vec<Sense>,
    /// The columns that are neither values nor labels: covariates, and those that are skipped.
    is_reserved: Vec<bool>,
    /// How many headings have each name.
    namesakes: HashMap<&'a str, usize>,
    plain_values: usize,
}

impl<'a> View<'a> {
    pub fn new(
        sheet: &'a Sheet,
        contents: &'a [Content],
        options: &'a Options,
        vocabulary: Vocabulary,
        covariates: &[usize],
    ) -> Self {
        let senses = sheet.headings.iter().map(|heading| heading.sense(vocabulary)).collect();
        let is_reserved = sheet.headings.iter().map(|heading| heading.text == "_").collect();
        let mut namesakes = HashMap::new();
        sheet.headings.iter().for_each(|heading| *namesakes.entry(heading.name.as_str()).or_default() += 1);
        let mut view =
            Self { sheet, options, vocabulary, contents, senses, is_reserved, namesakes, plain_values: 0 };
        // Among a hundred outcomes, u95 is only the uncertainty of the 95th.
        if view.namesakes.contains_key("u94")
            && let Some(column) = view.columns().find(|&c| sheet.headings[c].name == "u95")
        {
            view.senses[column] =
                Sense { role: None, keyed: vec![(Role::Uncertainty(Kind::Standard), "95".to_owned())] };
        }
        for &column in covariates.iter().filter(|&&column| column < contents.len()) {
            // A regression may be on the uncertainty, the size or the laboratory, which then keep their roles.
            let stays =
                |role| matches!(role, Role::Uncertainty(_) | Role::Count | Role::Dof | Role::Label(0));
            if !view.senses[column].bare().is_some_and(stays) {
                view.senses[column] = Sense::default();
            }
            view.is_reserved[column] = true;
        }
        if vocabulary == Vocabulary::Broad {
            view.consult_contents();
            view.adopt_strays();
        }
        view.plain_values = view.columns().filter(|&column| view.role(column) == Some(Role::Value)).count();
        view
    }

    /// The same with a column skipped.
    pub fn without(&self, column: usize) -> Self {
        let mut view = self.clone();
        (view.senses[column], view.is_reserved[column]) = (Sense::default(), true);
        view
    }

    pub fn columns(&self) -> Range<usize> {
        0..self.senses.len()
    }

    pub fn heading(&self, column: usize) -> &'a Heading {
        &self.sheet.headings[column]
    }

    pub fn role(&self, column: usize) -> Option<Role> {
        self.senses[column].role
    }

    pub fn is_reserved(&self, column: usize) -> bool {
        self.is_reserved[column]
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
        let is_count =
            ["", "n", "No", "no", "Nr", "year", "Year"].contains(&self.heading(column).name.as_str());
        self.contents[column].is_numeric
            && !is_count
            && !self.is_reserved[column]
            && self.senses[column].bare().is_none()
    }

    /// Whether such a column could well hold results.
    pub fn is_plausible(&self, column: usize) -> bool {
        let is_other =
            self.evident(column).any(|(role, _)| matches!(role, Role::Count | Role::Factor | Role::Dof))
                || self.heading(column).name == "p"
                || self.heading(column).says(|word| ["err", "unc"].contains(&word));
        self.is_unknown(column)
            && !is_other
            && !self.contents[column].is_flag()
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
        keys.into_iter().filter(|key| !key.is_empty()).map(str::to_lowercase).collect()
    }

    /// The keys of every column that an uncertainty may name. K, Se, U and V are also chemical elements, so that
    /// includes columns that have a role.
    pub fn all_keys(&self) -> Keys {
        let can_be_named = |column: usize| match self.role(column) {
            Some(Role::Label(_) | Role::Outcome | Role::Unit | Role::Dof | Role::Include | Role::Exclude) => {
                false
            }
            _ => {
                self.heading(column).name != "k"
                    && !self.heading(column).name.starts_with("component")
                    && !self.is_reserved[column]
            }
        };
        Keys::new(
            self.columns().map(|c| if can_be_named(c) { self.keys_of(c) } else { Vec::new() }).collect(),
            false,
        )
    }

    /// The name and the unit in the heading of a column of values. The name is empty if it says only "value".
    pub fn name_and_unit(&self, column: usize) -> (&str, &str) {
        let heading = self.heading(column);
        let joined = |&(role, key): &(Role, &str)| {
            role == Role::Value && key.contains(char::is_alphabetic) && heading.name.len() > key.len() + 1
        };
        match (self.role(column), heading.brackets.first()) {
            (Some(Role::Value), Some(key)) if self.is_one_of_several(column) => (key, heading.unit(key)),
            (Some(Role::Value), _) if self.plain_values == 1 => ("", heading.unit("")),
            (_, Some(_)) if self.is_one_of_several(column) => (&heading.text, ""),
            (None, _) => {
                (self.senses[column].keyed().find(joined).map_or(&*heading.name, |k| k.1), heading.unit(""))
            }
            _ => (&heading.name, heading.unit("")),
        }
    }

    /// Whether only its brackets tell it from another heading, as with `R(D)` and `R(D*)`.
    fn is_one_of_several(&self, column: usize) -> bool {
        let heading = self.heading(column);
        !heading.brackets.is_empty() && self.namesakes[heading.name.as_str()] > 1
    }

    /// A word with several meanings has the one that fits the cells under it and the heading beside it.
    fn consult_contents(&mut self) {
        let plain = |role| Sense { role: Some(role), keyed: Vec::new() };
        let has_plain_one =
            self.sheet.headings.iter().any(|heading| heading.role().is_some_and(Role::is_uncertain));
        for column in self.columns() {
            let (content, next) = (self.contents[column], (column + 1).min(self.senses.len() - 1));
            let (name, next_name) = (fold(&self.heading(column).name), fold(&self.heading(next).name));
            let is_interval = |&(role, _): &(Role, String)| role == Role::Bound(Bound::Interval);
            let is_first = column == 0
                || !self.is_plausible(column - 1) && self.senses[column - 1].bare() != Some(Role::Value);
            let is_symbol = is_first
                && (["K", "N", "S", "V"].contains(&self.heading(column).name.as_str())
                    || self.role(column) == Some(Role::Correlation))
                && !content.is_whole;
            match self.role(column) {
                _ if content.is_inline => {
                    self.senses[column] = self.heading(column).sense(Vocabulary::Strict)
                }
                _ if content.is_interval => self.senses[column].keyed.retain(is_interval),
                _ if content.is_text => {
                    self.senses[column] = Sense { role: self.heading(column).role(), keyed: Vec::new() }
                }
                // Beside a plain uncertainty, the error is what was measured.
                Some(Role::Uncertainty(_))
                    if has_plain_one && ["error", "errors", "s"].contains(&name.as_str()) =>
                {
                    self.senses[column] = Sense::default()
                }
                None if words::TOTALS.has(&name)
                    && column > 0
                    && matches!(self.role(column - 1), Some(Role::Component(_)))
                    && !content.is_whole =>
                {
                    self.senses[column] = plain(Role::Uncertainty(Kind::Unstated))
                }
                // R may be a resistance,, and V a voltage.
                Some(Role::Correlation) if content.largest > 1.0 => self.senses[column] = Sense::default(),
                Some(_) if is_symbol && self.role(next).is_some_and(Role::is_uncertain) && next != column => {
                    self.senses[column] = Sense::default()
                }
                // One heading may be merged over both limits. A single number under it is half the interval.
                Some(Role::Bound(Bound::Interval))
                    if next_name.is_empty() && self.contents[next].is_numeric =>
                {
                    (self.senses[column], self.senses[next]) =
                        (plain(Role::Bound(Bound::Lower)), plain(Role::Bound(Bound::Upper)));
                }
                Some(Role::Bound(Bound::Interval)) => {
                    self.senses[column] = plain(Role::Uncertainty(Kind::Expanded))
                }
                Some(Role::Bound(Bound::Lower))
                    if next_name == "ub" || next_name == name.replacen('l', "u", 1) && next != column =>
                {
                    self.senses[next] = plain(Role::Bound(Bound::Upper));
                }
                // Without a lower bound before it, uB is of Type B.
                Some(Role::Bound(Bound::Upper))
                    if name == "ub"
                        && (column == 0 || self.role(column - 1) != Some(Role::Bound(Bound::Lower))) =>
                {
                    self.senses[column].role = Some(Role::Component(Kind::Standard));
                }
                _ => {}
            }
        }
    }

    /// `Cu_unc` after `Cu_conc`, or `errX` after any value, belongs to that column though it does not name it.
    fn adopt_strays(&mut self) {
        let keys = self.all_keys();
        let mut left = None;
        for column in self.columns() {
            let names_one =
                self.senses[column].keyed().any(|(role, key)| !keys.uncertain(role, key).is_empty());
            let is_about = |left: usize, key: &str| {
                let words = tokens(&self.heading(left).name);
                ["x", "y", "z", "w"].contains(&fold(key).as_str())
                    || tokens(key).iter().all(|word| words.contains(word))
            };
            let is_free = matches!(self.role(column), None | Some(Role::Component(_)))
                && !names_one
                && self.contents[column].is_numeric;
            let stray = left.filter(|_| is_free).and_then(|left| {
                let readings = self.evident(column).filter(|&(role, key)| {
                    (role.is_uncertain() || role == Role::Count) && is_about(left, key)
                });
                readings.min_by_key(|(_, key)| key.len()).map(|(role, _)| role)
            });
            if stray.is_some() {
                self.senses[column] = Sense { role: stray, keyed: Vec::new() };
            } else if !names_one && (self.is_plausible(column) || self.role(column) == Some(Role::Value)) {
                left = Some(column);
            } else if !self.role(column).is_some_and(|role| role.is_uncertain() || role == Role::Count) {
                left = None;
            }
        }
    }
}
