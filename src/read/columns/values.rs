//! Which columns hold values.

use std::collections::{BTreeSet, HashMap, HashSet};

use super::survey::{SYMBOLS, Survey};
use crate::error::Result;
use crate::read::headings::keys::number_among;
use crate::read::headings::words::{self, JOINERS, Role, fold};
use crate::read::refusal::some;

/// The units of geological ages.
const AGES: [&str; 3] = ["ka", "Ma", "Ga"];

/// The columns that an uncertainty names, that are headed as values, or that stand before an uncertainty.
pub fn with_uncertainties(survey: &Survey) -> Result<Vec<usize>> {
    let (mut values, loose) = claimed(survey)?;
    values
        .extend(survey.columns().filter(|&c| matches!(survey.senses[c].numbered(), Some((Role::Value, _)))));
    if values.is_empty() || !loose.is_empty() {
        values.extend(survey.columns().filter(|&c| survey.role(c) == Some(Role::Value)));
    }
    if values.is_empty() {
        values.extend(survey.columns().filter(|&c| survey.profiles[c].is_inline && !survey.is_reserved[c]));
    }
    if loose.iter().all(|&column| survey.is_uncertain(column)) {
        add_neighbours(survey, &loose, &mut values)?;
    }
    if let Some(&last) = loose.last().filter(|_| values.is_empty()) {
        // As in "PD, AL, V11, V12, V22". Each of them must then find an uncertainty.
        values.extend(survey.columns().filter(|&column| survey.is_plausible(column)));
        if (values.len() > 1 || survey.role(last).is_none()) && values.iter().any(|&column| column > last) {
            values.clear();
        }
    }
    Ok(ordered(survey, values))
}

/// In the order of their numbers if they have any, and else as they stand.
fn ordered(survey: &Survey, values: BTreeSet<usize>) -> Vec<usize> {
    let mut values = Vec::from_iter(values);
    let number = |&column: &usize| number_among(&survey.keys_of(column));
    if values.iter().all(|column| number(column).is_some()) {
        values.sort_by_cached_key(number);
    }
    values
}

/// The columns that an uncertainty's heading names, and the columns of uncertainties that name none.
fn claimed(survey: &Survey) -> Result<(BTreeSet<usize>, Vec<usize>)> {
    let (keys, mut values, mut loose) = (survey.all_keys(), BTreeSet::new(), Vec::new());
    for column in survey.columns() {
        let named = survey.senses[column].keyed().flat_map(|(role, key)| keys.uncertain(role, key));
        let mut named: Vec<usize> =
            named.map(|(value, _)| value).filter(|&value| survey.can_name(column, value)).collect();
        named.dedup();
        match (&named[..], survey.senses[column].bare()) {
            (&[value], _) => drop(values.insert(value)),
            (&[one, other, ..], _) => {
                let [own, one, other] = [column, one, other].map(|column| survey.table.describe(column));
                return Err(survey
                    .table
                    .doubt(Some(column), &format!("{own} may belong to {one} or to {other}.")));
            }
            ([], Some(role)) if role.is_uncertain() || role == Role::Covariance => loose.push(column),
            _ => {}
        }
    }
    loose.retain(|&column| !values.contains(&column) && keys.pair(&survey.senses[column], 0).is_none());
    Ok((values, loose))
}

/// Finds a value for each uncertainty among the columns since the previous uncertainty.
fn add_neighbours(survey: &Survey, loose: &[usize], values: &mut BTreeSet<usize>) -> Result<()> {
    let (profiles, mut start) = (&survey.profiles, 0);
    let has_headed = !values.is_empty();
    for &uncertainty in loose {
        let span = std::mem::replace(&mut start, uncertainty + 1)..uncertainty;
        // Before a component or a limit, an unknown column is more likely another, or a statistic, than a new outcome.
        let is_in_budget = matches!(survey.role(uncertainty), Some(Role::Component(_) | Role::Bound(_)))
            && !survey.has_namesake(uncertainty);
        if values.range(span.clone()).next().is_some() || (is_in_budget && !values.is_empty()) {
            continue;
        }
        // A temperature is a circumstance, and r75 or cor a correlation, unless the uncertainty follows it.
        let is_measured = |column: usize| {
            let is_loose = matches!(survey.senses[column].bare(), Some(Role::Correlation)) && !has_headed;
            let is_free = survey.is_unknown(column)
                || is_loose && (values.is_empty() || survey.has_namesake(uncertainty));
            column + 1 == uncertainty && is_free && !profiles[column].is_whole
        };
        let mut near = span.rev().filter(|&column| survey.is_plausible(column) || is_measured(column));
        let Some(nearest) = near.next() else { continue };
        let unit = |column: usize| survey.heading(column).unit("");
        let is_effect = |column: usize| survey.is_called(column, &words::EFFECTS);
        let is_rival = |&column: &usize| {
            // Nobody rounds a value to whole numbers if its uncertainty is well below one.
            let is_coarse = profiles[column].is_whole
                && !profiles[nearest].is_whole
                && profiles[uncertainty].typical < 1.0;
            let has_the_unit = AGES.contains(&unit(nearest))
                || !unit(nearest).is_empty() && unit(nearest) == unit(uncertainty);
            let is_outdone =
                (is_effect(nearest) && !is_effect(column)) || (has_the_unit && unit(column) != unit(nearest));
            !is_outdone && (!is_coarse || unit(uncertainty) == "%")
        };
        let rivals: Vec<String> = near.filter(is_rival).map(|column| survey.table.describe(column)).collect();
        if !rivals.is_empty() {
            let (own, rivals) = (survey.table.describe(nearest), some(rivals.into_iter()));
            return Err(survey
                .table
                .doubt(Some(nearest), &format!("{own} may hold the values, and so may {rivals}.")));
        }
        values.insert(nearest);
    }
    Ok(())
}

/// In a table of single readings, the name and the columns of each outcome. The name is `None` for a single column.
/// `key` has the columns that say whose readings a row holds, and of what.
pub fn of_replicates(survey: &Survey, key: &[usize]) -> Vec<(Option<String>, Vec<usize>)> {
    let is_numbered =
        |column: usize| survey.role(column) == Some(Role::Replicate) && survey.profiles[column].is_whole;
    let is_stacked = repeats(survey, key) || survey.columns().any(is_numbered);
    let mut readings = side_by_side(survey, key);
    readings.retain(|(stem, _)| !is_stacked || words::READINGS.has(&fold(stem)));
    if !readings.is_empty() {
        let is_bare = |stem: &str| {
            stem.len() < 2 || words::READINGS.has(&fold(stem)) || words::plain(&fold(stem)).is_some()
        };
        let is_single = readings.len() == 1;
        let name = |stem: &str| {
            if is_single && is_bare(stem) { "" } else { stem.trim_end_matches("_rep") }.to_owned()
        };
        return readings.into_iter().map(|(stem, columns)| (Some(name(stem)), columns)).collect();
    }
    alone(survey, key)
}

/// The columns of values in a table that has no uncertainties, each as an outcome.
pub fn alone(survey: &Survey, key: &[usize]) -> Vec<(Option<String>, Vec<usize>)> {
    let free = || {
        survey
            .columns()
            .filter(|c| survey.profiles[*c].is_numeric && !survey.is_reserved[*c] && !key.contains(c))
    };
    let mut values: BTreeSet<usize> =
        free().filter(|&c| survey.senses[c].bare() == Some(Role::Value)).collect();
    if values.is_empty() {
        let keys = survey.all_keys();
        // K, V, Se and their like are elements here, for no uncertainty could belong to them.
        let is_uncertainty = |c: usize| {
            survey.evident(c).any(|(role, key)| role.is_uncertain() && !keys.single(key).is_empty())
        };
        values.extend(free().filter(|&c| {
            survey.is_plausible(c) && !is_uncertainty(c) || SYMBOLS.contains(&survey.heading(c).name.as_str())
        }));
    }
    ordered(survey, values).into_iter().map(|column| (None, vec![column])).collect()
}

/// Whether two of the first rows agree in these columns.
pub fn repeats(survey: &Survey, key: &[usize]) -> bool {
    let (mut seen, mut rows) = (HashSet::new(), survey.table.sampled_rows());
    !key.is_empty()
        && rows.any(|row| !seen.insert(key.iter().map(|&column| row.cell(column).text).collect::<Vec<_>>()))
}

/// The columns that are headed alike but for a number, as `rep1, rep2` or `Cu 1, Cu 2`, with their stem.
pub fn side_by_side<'a>(survey: &Survey<'a>, key: &[usize]) -> Vec<(&'a str, Vec<usize>)> {
    let (mut groups, mut positions, mut last) = (Vec::<(&str, Vec<usize>)>::new(), HashMap::new(), None);
    for column in survey
        .columns()
        .filter(|&c| survey.profiles[c].is_numeric && !survey.is_reserved[c] && !key.contains(&c))
    {
        let name = &survey.heading(column).name;
        let is_other =
            |role: Role| role.is_uncertain() || matches!(role, Role::Count | Role::Dof | Role::Factor);
        // A heading that is merged over the replicates stands in the first of them only.
        let stem = match last {
            Some((before, stem)) if name.is_empty() && before + 1 == column => stem,
            _ if name.is_empty() || survey.senses[column].bare().is_some_and(is_other) => continue,
            _ => name
                .trim_end_matches(|c: char| c.is_ascii_digit())
                .trim_end_matches(JOINERS)
                .trim_end_matches([' ', '#']),
        };
        let at = *positions.entry(stem).or_insert(groups.len());
        groups.extend((at == groups.len()).then(|| (stem, Vec::new())));
        groups[at].1.push(column);
        last = Some((column, stem));
    }
    groups.retain(|(_, columns)| columns.len() > 1);
    groups
}
