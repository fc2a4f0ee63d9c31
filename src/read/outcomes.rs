//! Which columns hold values, and by which keys the other headings refer to them.

use std::collections::HashMap;

use super::heading::{Heading, JOINERS, Role};
use super::number::parse_any;
use super::refusal::refuse;
use super::sheet::Sheet;
use super::uncertainty::Kind;
use crate::error::Result;

/// The keys of each outcome, in lower case: `x_Cu` has `x_cu` and `cu`, and `b2` has `b2` and `2`.
pub struct Keys(HashMap<String, Vec<usize>>);

impl Keys {
    /// With `by_position` the outcomes are also called 1, 2, ..., unless they have numbers of their own.
    pub fn new(keys: Vec<Vec<String>>, by_position: bool) -> Self {
        let by_position = by_position && !keys.iter().any(|keys| number_among(keys).is_some());
        let mut outcomes: HashMap<String, Vec<usize>> = HashMap::new();
        for (j, keys) in keys.into_iter().enumerate() {
            for key in keys.into_iter().chain(by_position.then(|| (j + 1).to_string())) {
                let known = outcomes.entry(key).or_default();
                // Two are enough to show that a key is ambiguous.
                known.extend((known.len() < 2 && !known.contains(&j)).then_some(j));
            }
        }
        Self(outcomes)
    }

    /// The outcomes that have this key.
    pub fn single(&self, key: &str) -> Vec<usize> {
        self.0.get(&key.trim_matches(JOINERS).to_lowercase()).cloned().unwrap_or_default()
    }

    /// The pairs of outcomes that a key such as `12`, `1_10` or `PD_AL` can stand for, larger index first.
    pub fn pairs(&self, key: &str) -> Vec<(usize, usize)> {
        let mut pairs = Vec::new();
        for (front, back) in key.char_indices().skip(1).map(|(at, _)| key.split_at(at)) {
            for i in self.single(front) {
                pairs.extend(self.single(back).into_iter().map(|j| (i.max(j), i.min(j))));
            }
        }
        pairs.sort_unstable();
        pairs.dedup();
        pairs
    }

    /// The outcomes of which a heading with this role and key can be the uncertainty, and its kind.
    pub fn uncertain(&self, role: Role, key: &str) -> Vec<(usize, Kind)> {
        let own = match role {
            Role::Uncertainty(kind) => self.single(key).into_iter().map(|j| (j, kind)).collect(),
            _ => Vec::new(),
        };
        if !own.is_empty() || !matches!(role, Role::Uncertainty(Kind::Variance) | Role::Covariance) {
            return own;
        }
        self.pairs(key).into_iter().filter(|(i, j)| i == j).map(|(j, _)| (j, Kind::Variance)).collect()
    }
}

/// The number among an outcome's keys.
fn number_among(keys: &[String]) -> Option<u64> {
    keys.iter().find_map(|key| key.parse().ok())
}

/// The keys by which a column of values can be referred to.
pub fn keys_of(sheet: &Sheet, column: usize) -> Vec<String> {
    let heading = &sheet.headings[column];
    let mut keys = vec![heading.name.as_str(), &heading.text];
    if heading.role().is_none() || is_one_of_several(sheet, heading) {
        keys.extend(heading.keyed().into_iter().filter(|&(role, _)| role == Role::Value).map(|(_, key)| key));
    }
    keys.into_iter().filter(|key| !key.is_empty()).map(str::to_lowercase).collect()
}

/// The name and the unit in the heading of a column of values. The name is empty if it says only "value".
pub fn name_and_unit<'a>(sheet: &'a Sheet, column: usize) -> (&'a str, &'a str) {
    let heading = &sheet.headings[column];
    let joined = |&(role, key): &(Role, &str)| {
        role == Role::Value && key.contains(char::is_alphabetic) && heading.name.len() > key.len() + 1
    };
    match (heading.role(), heading.brackets.first()) {
        (Some(Role::Value), Some(key)) if is_one_of_several(sheet, heading) => (key, heading.unit(key)),
        (Some(Role::Value), _)
            if sheet.headings.iter().filter(|h| h.role() == heading.role()).count() == 1 =>
        {
            ("", heading.unit(""))
        }
        (_, Some(_)) if is_one_of_several(sheet, heading) => (&heading.text, ""),
        (None, _) => {
            (heading.keyed().into_iter().find(joined).map_or(&*heading.name, |k| k.1), heading.unit(""))
        }
        _ => (&heading.name, heading.unit("")),
    }
}

/// Whether only its brackets tell it from another heading, as with `R(D)` and `R(D*)`.
fn is_one_of_several(sheet: &Sheet, heading: &Heading) -> bool {
    !heading.brackets.is_empty()
        && sheet.headings.iter().filter(|other| other.name == heading.name).count() > 1
}

/// The columns of values: in the order of their numbers if they have any, and else as they stand.
pub fn value_columns(sheet: &Sheet) -> Result<Vec<usize>> {
    let headings = &sheet.headings;
    let columns = || 0..headings.len();
    let (mut values, loose) = claimed(sheet)?;
    values.extend(columns().filter(|&c| matches!(headings[c].numbered(), Some((Role::Value, _)))));
    if values.is_empty() || !loose.is_empty() {
        values.extend(columns().filter(|&c| headings[c].role() == Some(Role::Value)));
    }
    if values.is_empty() {
        let is_inline = |text: &str| parse_any(text).is_some_and(|x| !x.components.is_empty());
        values.extend(columns().filter(|&c| sheet.mostly(c, is_inline)));
    }
    if let Some(&last) = loose.last().filter(|_| values.is_empty()) {
        // As in "Cu, u, Mn, u" or "PD, AL, V11, V12, V22". Each of them must then find an uncertainty.
        let is_count = |h: &Heading| ["", "n", "No", "no", "Nr", "year", "Year"].contains(&h.name.as_str());
        let is_unknown = |h: &Heading| !is_count(h) && h.role().is_none() && h.numbered().is_none();
        values.extend(
            columns().filter(|&c| is_unknown(&headings[c]) && sheet.mostly(c, |t| parse_any(t).is_some())),
        );
        let is_only_choice = values.len() == 1 && headings[last].numbered().is_none();
        if !is_only_choice && values.iter().any(|&column| column > last) {
            values.clear();
        }
    }
    values.sort_unstable();
    values.dedup();
    crate::Spec::new(values.len().max(1))?;
    let number = |&column: &usize| number_among(&keys_of(sheet, column));
    if values.iter().all(|column| number(column).is_some()) {
        values.sort_by_key(number);
    }
    Ok(values)
}

/// The columns that an uncertainty's heading names, and the columns of uncertainties that name none.
fn claimed(sheet: &Sheet) -> Result<(Vec<usize>, Vec<usize>)> {
    // K, Se, U and V are also chemical elements, so an uncertainty may name a column that has a role.
    let can_be_named = |heading: &Heading| match heading.role() {
        Some(Role::Label(_) | Role::Outcome | Role::Unit | Role::Dof | Role::Include | Role::Exclude) => {
            false
        }
        _ => heading.name != "k",
    };
    let keys = |(column, heading)| if can_be_named(heading) { keys_of(sheet, column) } else { Vec::new() };
    let keys = Keys::new(sheet.headings.iter().enumerate().map(keys).collect(), false);
    let (mut values, mut loose) = (Vec::new(), Vec::new());
    for (column, heading) in sheet.headings.iter().enumerate() {
        let named = heading.keyed().into_iter().flat_map(|(role, key)| keys.uncertain(role, key));
        let mut named: Vec<usize> = named.map(|(value, _)| value).filter(|&value| value != column).collect();
        named.dedup();
        match (&named[..], heading.role().or(heading.numbered().map(|(role, _)| role))) {
            (&[value], _) => values.push(value),
            (&[one, other, ..], _) => refuse!(
                "{} may belong to {} or to {}. Rename one, or skip it with _ in --columns.",
                sheet.describe(column),
                sheet.describe(one),
                sheet.describe(other)
            ),
            ([], Some(Role::Uncertainty(_) | Role::Covariance)) => loose.push(column),
            _ => {}
        }
    }
    let is_pair =
        |&column: &usize| sheet.headings[column].keyed().iter().any(|(_, key)| !keys.pairs(key).is_empty());
    loose.retain(|column| !values.contains(column) && !is_pair(column));
    Ok((values, loose))
}
