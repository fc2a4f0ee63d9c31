//! Which columns hold values.

use std::collections::{BTreeSet, HashMap, HashSet};

use super::keys::number_among;
use super::layout::Fault;
use super::view::View;
use super::words::{self, JOINERS, Role, Vocabulary, fold};
use crate::read::cells::grid::SAMPLED_ROWS;

#[derive(Default)]
pub struct Values {
    pub columns: Vec<usize>,
    /// If the rows hold replicates side by side, the name and the columns of each outcome.
    pub readings: Vec<(String, Vec<usize>)>,
    pub fault: Option<Fault>,
}

impl From<Vec<usize>> for Values {
    fn from(columns: Vec<usize>) -> Self {
        Self { columns, ..Self::default() }
    }
}

/// In the order of their numbers if they have any, and else as they stand.
pub fn with_uncertainties(view: &View) -> Values {
    let (mut values, loose, mut fault) = claimed(view);
    values.extend(view.columns().filter(|&c| matches!(view.senses[c].numbered(), Some((Role::Value, _)))));
    if values.is_empty() || !loose.is_empty() {
        values.extend(view.columns().filter(|&c| view.role(c) == Some(Role::Value)));
    }
    if values.is_empty() {
        values.extend(view.columns().filter(|&c| view.contents[c].is_inline && !view.is_reserved(c)));
    }
    let is_plain = |column: &usize| view.role(*column).is_some_and(Role::is_uncertain);
    if view.vocabulary == Vocabulary::Broad && loose.iter().all(is_plain) {
        fault = fault.or(add_neighbours(view, &loose, &mut values));
    }
    if let Some(&last) = loose.last().filter(|_| values.is_empty()) {
        // As in "Cu, u, Mn, u" or "PD, AL, V11, V12, V22". Each of them must then find an uncertainty.
        values.extend(view.columns().filter(|&c| match view.vocabulary {
            Vocabulary::Strict => view.is_unknown(c),
            Vocabulary::Broad => view.is_plausible(c),
        }));
        let is_only_choice = values.len() == 1 && view.senses[last].numbered().is_none();
        if !is_only_choice && values.iter().any(|&column| column > last) {
            values.clear();
        }
    }
    Values { fault, ..ordered(view, values).into() }
}

fn ordered(view: &View, values: BTreeSet<usize>) -> Vec<usize> {
    let mut values = Vec::from_iter(values);
    let number = |&column: &usize| number_among(&view.keys_of(column));
    if values.iter().all(|column| number(column).is_some()) {
        values.sort_by_cached_key(number);
    }
    values
}

/// The columns that an uncertainty's heading names, and the columns of uncertainties that name none.
fn claimed(view: &View) -> (BTreeSet<usize>, Vec<usize>, Option<Fault>) {
    let keys = view.all_keys();
    let (mut values, mut loose, mut fault) = (BTreeSet::new(), Vec::new(), None);
    for column in view.columns() {
        let named = view.senses[column].keyed().flat_map(|(role, key)| keys.uncertain(role, key));
        let is_other = |&value: &usize| {
            value != column && (view.vocabulary == Vocabulary::Strict || !view.contents[value].is_text)
        };
        let mut named: Vec<usize> = named.map(|(value, _)| value).filter(is_other).collect();
        named.dedup();
        match (&named[..], view.senses[column].bare()) {
            (&[value, ref others @ ..], _) => {
                values.insert(value);
                fault =
                    fault.or(others.first().map(|&other| Fault::Owners { column, owners: [value, other] }));
            }
            ([], Some(role)) if role.is_uncertain() || role == Role::Covariance => loose.push(column),
            _ => {}
        }
    }
    let is_pair = |&column: &usize| view.senses[column].keyed().any(|(_, key)| !keys.pairs(key).is_empty());
    loose.retain(|column| !values.contains(column) && !is_pair(column));
    (values, loose, fault)
}

/// Finds a value for each uncertainty among the columns since the previous uncertainty.
fn add_neighbours(view: &View, loose: &[usize], values: &mut BTreeSet<usize>) -> Option<Fault> {
    let (mut fault, mut start) = (None, 0);
    for &uncertainty in loose {
        let span = std::mem::replace(&mut start, uncertainty + 1)..uncertainty;
        // Between two components, an unknown column is more likely a third than a new outcome.
        let is_component = |column: usize| matches!(view.role(column), Some(Role::Component(_)));
        let is_in_budget = is_component(uncertainty)
            && loose
                .iter()
                .filter(|&&c| view.heading(c).name == view.heading(uncertainty).name)
                .take(2)
                .count()
                == 1;
        if values.range(span.clone()).next().is_some() || (is_in_budget && !values.is_empty()) {
            continue;
        }
        // A temperature is a circumstance, unless the uncertainty follows it.
        let is_measured = |column: usize| {
            column + 1 == uncertainty && view.is_unknown(column) && !view.contents[column].is_whole
        };
        let mut near = span.rev().filter(|&column| view.is_plausible(column) || is_measured(column));
        let Some(nearest) = near.next() else { continue };
        // Nobody rounds a value to whole numbers if its uncertainty is well below one.
        let is_coarse = |column: usize| {
            let is_small =
                view.contents[uncertainty].typical < 1.0 && view.heading(uncertainty).unit("") != "%";
            view.contents[column].is_whole && !view.contents[nearest].is_whole && is_small
        };
        let is_effect = |column| view.is_called(column, &words::EFFECTS);
        let rivals = near.filter(|&column| !is_coarse(column) && (is_effect(column) || !is_effect(nearest)));
        let candidates: Vec<usize> = [nearest].into_iter().chain(rivals).collect();
        values.insert(nearest);
        fault = fault.or((candidates.len() > 1).then_some(Fault::Values(candidates)));
    }
    fault
}

/// In a table of single readings. `key` has the columns that say whose readings a row holds, and of what.
pub fn of_replicates(view: &View, key: &[usize]) -> Values {
    let is_value =
        |&column: &usize| view.senses[column].bare() == Some(Role::Value) && view.contents[column].is_numeric;
    let is_stacked = repeats(view, key)
        || view
            .columns()
            .any(|column| view.role(column) == Some(Role::Replicate) && view.contents[column].is_whole);
    let mut readings = side_by_side(view, key);
    readings.retain(|(stem, _)| !is_stacked || words::READINGS.has(&fold(stem)));
    if !readings.is_empty() {
        let is_bare = |stem: &str| {
            readings.len() == 1
                && (stem.len() < 2
                    || words::READINGS.has(&fold(stem))
                    || words::role(stem, Vocabulary::Strict).is_some())
        };
        let name =
            |stem: &str| if is_bare(stem) { String::new() } else { stem.trim_end_matches("_rep").to_owned() };
        let readings: Vec<_> = readings.iter().map(|(stem, columns)| (name(stem), columns.clone())).collect();
        return Values {
            columns: readings.iter().map(|(_, columns)| columns[0]).collect(),
            readings,
            fault: None,
        };
    }
    let mut values: BTreeSet<usize> = view.columns().filter(is_value).collect();
    if values.is_empty() {
        // K, V, Se and their like are elements here, for no uncertainty could belong to them.
        let is_symbol = |column: usize| {
            let name = &view.heading(column).name;
            view.contents[column].is_numeric
                && !view.is_reserved(column)
                && ["K", "V", "U", "S", "N", "P", "Se"].contains(&name.as_str())
        };
        values
            .extend(view.columns().filter(|&column| {
                !key.contains(&column) && (view.is_plausible(column) || is_symbol(column))
            }));
    }
    ordered(view, values).into()
}

/// Whether two of the first rows agree in these columns.
pub fn repeats(view: &View, key: &[usize]) -> bool {
    let mut seen = HashSet::new();
    let mut rows = view.sheet.rows.iter().take(SAMPLED_ROWS).filter(|row| row.has_number);
    !key.is_empty()
        && rows.any(|row| !seen.insert(key.iter().map(|&column| row.cell(column).text).collect::<Vec<_>>()))
}

/// The columns that are headed alike but for a number, as `rep1, rep2` or `Cu 1, Cu 2`, with their stem.
pub fn side_by_side<'a>(view: &View<'a>, key: &[usize]) -> Vec<(&'a str, Vec<usize>)> {
    let (mut groups, mut positions) = (Vec::<(&str, Vec<usize>)>::new(), HashMap::new());
    let mut last = None;
    for column in
        view.columns().filter(|&c| view.contents[c].is_numeric && !view.is_reserved(c) && !key.contains(&c))
    {
        let name = &view.heading(column).name;
        let is_other = view.senses[column].bare().is_some_and(|role| {
            role.is_uncertain() || matches!(role, Role::Count | Role::Dof | Role::Factor)
        });
        // A heading that is merged over the replicates stands in the first of them only.
        let stem = match last {
            Some((before, stem)) if name.is_empty() && before + 1 == column => stem,
            _ if name.is_empty() || is_other => continue,
            _ => name
                .trim_end_matches(|c: char| c.is_ascii_digit())
                .trim_end_matches(JOINERS)
                .trim_end_matches([' ', '#']),
        };
        let at = *positions.entry(stem).or_insert(groups.len());
        if at == groups.len() {
            groups.push((stem, Vec::new()));
        }
        groups[at].1.push(column);
        last = Some((column, stem));
    }
    groups.retain(|(_, columns)| columns.len() > 1);
    groups
}
