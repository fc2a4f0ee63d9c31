//! Which columns hold values.

use std::collections::{HashMap, HashSet};

use super::Outcome;
use super::roles::{all_keys, can_name};
use crate::error::Result;
use crate::lists::sorted;
use crate::read::headings::words::JOINERS;
use crate::read::headings::{Role, fold, is_in, number_among, words};
use crate::read::refusal::some;
use crate::read::table::{Column, Table, doubt};

/// The columns that an uncertainty names, that are headed as values, or that stand before an uncertainty.
pub fn with_uncertainties<'a>(table: &'a Table) -> Result<Vec<Outcome<'a>>> {
    let (keys, mut values, mut loose) =
        (all_keys(&table.columns), vec![false; table.columns.len()], Vec::new());
    for column in &table.columns {
        let named = column.heading.keyed().flat_map(|(role, key)| keys.uncertain(role, key));
        let mut named = Vec::from_iter(named.map(|(value, _)| &table.columns[value]));
        named.retain(|value| can_name(table, column, value));
        named.dedup();
        match (&named[..], column.heading.bare()) {
            ([value], _) => values[value.index] = true,
            ([one, other, ..], _) => doubt!(table, column => "may belong to {one} or to {other}."),
            ([], Some(role)) if role.is_uncertain() || role == Role::Covariance => loose.push(column),
            _ => {}
        }
    }
    // These uncertainties name no column.
    loose.retain(|column| !values[column.index] && keys.pair(&column.heading, 0).is_none());
    let add = |values: &mut [bool], test: fn(&Column) -> bool| {
        table.columns.iter().for_each(|c| values[c.index] |= test(c))
    };
    add(&mut values, |c| c.is_named_value() || matches!(c.heading.numbered(), Some((Role::Value, _))));
    if !values.contains(&true) || !loose.is_empty() {
        add(&mut values, |column| column.is(Role::Value));
    }
    if !values.contains(&true) {
        add(&mut values, |column| column.is_inline && !column.is_reserved);
    }
    if loose.iter().all(|column| column.is_uncertain()) {
        add_neighbours(table, &loose, &mut values)?;
    }
    let mut values = Vec::from_iter(table.columns.iter().filter(|column| values[column.index]));
    if let Some(last) = loose.last().filter(|_| values.is_empty()) {
        // As in "PD, AL, V11, V12, V22". Each of them must then find an uncertainty.
        values.extend(table.columns.iter().filter(|column| column.is_plausible()));
        if (values.len() > 1 || last.heading.role.is_none())
            && values.iter().any(|own| own.index > last.index)
        {
            values.clear();
        }
    }
    Ok(ordered(&values))
}

/// An outcome for each: in the order of their numbers if they have any, and else as they stand.
fn ordered<'a>(values: &[&'a Column<'a>]) -> Vec<Outcome<'a>> {
    let is_numbered = values.iter().all(|column| number_among(&column.keys()).is_some());
    let number = |column: &&Column| number_among(&column.keys()).filter(|_| is_numbered).unwrap_or(0);
    sorted(values, &|column| number(column) as f64).into_iter().map(Outcome::of).collect()
}

/// Finds a value for each uncertainty among the columns since the previous uncertainty.
fn add_neighbours(table: &Table, loose: &[&Column], values: &mut [bool]) -> Result<()> {
    let (has_headed, mut has_found, mut start) = (values.contains(&true), false, 0);
    for &u in loose {
        let span = std::mem::replace(&mut start, u.index + 1)..u.index;
        // Before a component or a limit, an unknown column is more likely another, or a statistic, than a new outcome.
        let is_in_budget =
            matches!(u.heading.role, Some(Role::Component(_) | Role::Bound(_))) && !u.has_namesake;
        if values[span.clone()].contains(&true) || is_in_budget && (has_headed || has_found) {
            continue;
        }
        // A temperature is a circumstance, and r75 or cor a correlation, unless the uncertainty follows it.
        let takes_r = !has_headed && (!has_found || u.has_namesake);
        let is_free = |c: &Column| c.is_unknown() || takes_r && c.heading.bare() == Some(Role::Correlation);
        let is_measured =
            |column: &Column| column.index + 1 == u.index && is_free(column) && !column.is_whole;
        let mut near = table.columns[span].iter().rev().filter(|c| c.is_plausible() || is_measured(c));
        let Some(nearest) = near.next() else { continue };
        let (unit, is_effect) = (nearest.heading.unit(""), |c: &Column| c.heading.is_called(words::EFFECTS));
        // An age stands beside the ratios that it was found from.
        let has_the_unit = is_in(unit, "ka Ma Ga") || !unit.is_empty() && unit == u.heading.unit("");
        let is_rival = |other: &&Column| {
            // Nobody rounds a value to whole numbers if its uncertainty is well below one.
            let is_coarse =
                other.is_whole && !nearest.is_whole && u.typical < 1.0 && u.heading.unit("") != "%";
            let has_another_unit = has_the_unit && other.heading.unit("") != unit;
            !(is_coarse || has_another_unit || is_effect(nearest) && !is_effect(other))
        };
        let rivals = some(&mut near.filter(is_rival).map(Column::to_string));
        if !rivals.is_empty() {
            doubt!(table, nearest => "may hold the values, and so may {rivals}.");
        }
        (values[nearest.index], has_found) = (true, true);
    }
    Ok(())
}

/// The outcomes in a table of single readings. `key` has the columns that say whose readings a row holds, and of what.
pub fn of_replicates<'a>(table: &'a Table, key: &[&Column]) -> Vec<Outcome<'a>> {
    let (mut seen, mut rows) = (HashSet::new(), table.sampled_rows());
    let repeats =
        !key.is_empty() && rows.any(|row| !seen.insert(Vec::from_iter(key.iter().map(|c| c.cell(row).text))));
    let is_stacked = repeats || table.columns.iter().any(|c| c.is(Role::Replicate) && c.is_whole);
    let mut outcomes = side_by_side(table, key);
    outcomes.retain(|outcome| !is_stacked || is_in(&fold(&outcome.name), words::READINGS));
    let is_single = outcomes.len() == 1;
    for Outcome { name, .. } in &mut outcomes {
        let is_bare =
            name.len() < 2 || is_in(&fold(name), words::READINGS) || words::plain(&fold(name)).is_some();
        name.truncate(if is_single && is_bare { 0 } else { name.trim_end_matches("_rep").len() });
    }
    if outcomes.is_empty() { alone(table, key) } else { outcomes }
}

/// The columns of numbers that are free to hold values.
fn free<'a>(table: &'a Table, key: &[&Column]) -> impl Iterator<Item = &'a Column<'a>> {
    let is_key = |column: &Column| key.iter().any(|own| own.index == column.index);
    table.columns.iter().filter(move |column| column.is_numeric && !column.is_reserved && !is_key(column))
}

/// The outcomes in a table that has no uncertainties.
pub fn alone<'a>(table: &'a Table, key: &[&Column]) -> Vec<Outcome<'a>> {
    let mut values = Vec::from_iter(free(table, key).filter(|c| c.heading.bare() == Some(Role::Value)));
    if values.is_empty() {
        let keys = all_keys(&table.columns);
        let names_one = |(role, key): (Role, &str)| role.is_uncertain() && !keys.single(key).is_empty();
        // K, V, Se and their like are elements here, for no uncertainty could belong to them.
        let is_value = |c: &&Column| c.is_plausible() && !c.heading.evident().any(names_one) || c.is_symbol();
        values.extend(free(table, key).filter(is_value));
    }
    ordered(&values)
}

/// The columns that are headed alike but for a number, as `rep1, rep2` or `Cu 1, Cu 2`, named by their stem.
pub fn side_by_side<'a>(table: &'a Table, key: &[&Column]) -> Vec<Outcome<'a>> {
    let (mut groups, mut positions, mut last) = (Vec::<Outcome>::new(), HashMap::new(), None);
    for column in free(table, key) {
        let (name, role) = (&column.heading.name, column.heading.bare());
        let stem = name.trim_end_matches(|c: char| c.is_ascii_digit()).trim_end_matches(JOINERS);
        // A heading that is merged over the replicates stands in the first of them only.
        let stem = match last {
            Some((before, stem)) if name.is_empty() && before + 1 == column.index => stem,
            _ if name.is_empty() || role.is_some_and(Role::goes_with_values) => continue,
            _ => stem.trim_end_matches([' ', '#']),
        };
        let at = *positions.entry(stem).or_insert(groups.len());
        groups.extend((at == groups.len()).then(|| Outcome { name: stem.to_owned(), ..Outcome::default() }));
        groups[at].values.push(column);
        last = Some((column.index, stem));
    }
    groups.retain(Outcome::has_readings);
    groups
}
