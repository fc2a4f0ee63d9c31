//! The columns that the user names: by `--columns`, `--column`, `--covariate` and `--by`.

use super::headless;
use super::sheet::Table;
use crate::error::Result;
use crate::read::grid::text::label;
use crate::read::headings::heading::Heading;
use crate::read::headings::words::{Kind, Role};
use crate::read::options::Options;
use crate::read::reading::Reading;
use crate::read::refusal::{quoted, refuse, some};

/// Puts the user's headings in the place of the file's, and gives headings to a table that has none.
pub fn apply(table: &mut Table, options: &Options, reading: &mut Reading) -> Result<()> {
    let mut headings: Vec<Heading> = options.columns.iter().map(|text| Heading::new(text.trim())).collect();
    let widest = table.rows.iter().map(|row| row.width).max().unwrap_or(0).max(table.headings.len());
    if headings.len() > widest {
        refuse!("--columns gives {} headings for {widest} columns. Give one for each.", headings.len());
    }
    if !options.column.is_empty() {
        headings = vec![Heading::new("_"); table.headings.len()];
    }
    for (role, name) in options.column.iter().filter_map(|named| named.split_once(':')) {
        let column = find(table, &label(name), "--column")?;
        if headings[column].text != "_" {
            refuse!("--column: {} is given two roles. Keep one.", table.describe(column));
        }
        headings[column] = in_role(table, column, Heading::new(role.trim()))?;
    }
    if headings.is_empty() {
        if table.header.is_none() {
            table.headings = headless::headings(table)?;
        }
        return Ok(());
    }
    for (column, (given, own)) in headings.iter().zip(&table.headings).enumerate() {
        let says =
            |h: &Heading| h.stated_factor().is_some_and(|k| k != 1.0) || h.relative || h.unit("") == "%";
        let counts =
            matches!(own.sense.role, Some(Role::Include | Role::Exclude | Role::Dof)) && given.text == "_";
        let is_lost = given.sense.bare().is_some_and(Role::is_uncertain) && says(own) && !says(given);
        if (counts && options.columns.is_empty()) || (is_lost && !given.absolute) {
            reading.warn(format!("what the heading of {} says was not used.", table.describe(column)));
        }
    }
    table.replaced = std::mem::replace(&mut table.headings, headings);
    Ok(())
}

/// A role keeps what the file's heading says besides: a name, a unit, a factor, a level.
fn in_role(table: &Table, column: usize, mut given: Heading) -> Result<Heading> {
    let own = &table.headings[column];
    let Some(role) = given.sense.bare().or(given.sense.keyed().next().map(|(role, _)| role)) else {
        refuse!(
            "--column: {} is no role. Give a heading of the plain layout, such as study, x or u.",
            quoted(&given.text)
        );
    };
    let stated = given.stated_factor().or((role == Role::Uncertainty(Kind::Standard)).then_some(1.0));
    if let Some((k, other)) = stated.zip(own.stated_factor()).filter(|(k, other)| k != other) {
        refuse!(
            "--column: {} says k = {k}, but {} says k = {other}. Correct one of them.",
            quoted(&given.text),
            table.describe(column)
        );
    }
    if role.is_uncertain() || role == Role::Value {
        given.factor = given.factor.or(own.stated_factor().filter(|_| stated.is_none()));
        given.level = given.level.or(own.level);
        given.logarithm |= own.logarithm;
    }
    if given.brackets.is_empty() && !given.absolute && (role.is_uncertain() || role == Role::Value) {
        // The first bracket of `u(Cu)` names a column.
        let is_unit = |text: &&String| table.headings.iter().all(|other| other.name != **text);
        given.brackets.extend(own.brackets.last().filter(is_unit).cloned());
        given.relative |= own.relative && role != Role::Value;
    }
    let is_nameless = own.sense.role == Some(Role::Value) && (own.name.len() > 1 || own.name == "x");
    given.outcome = (role == Role::Value).then(|| if is_nameless { String::new() } else { own.name.clone() });
    Ok(given)
}

/// The column that has this heading, or has it without its unit, or in another case; or else this number.
pub fn find(table: &Table, name: &str, flag: &str) -> Result<usize> {
    let lower = name.to_lowercase();
    let tests: [&dyn Fn(&Heading) -> bool; 3] = [&|h| h.text == name, &|h| h.name == name, &|h| {
        [&h.text, &h.name].iter().any(|text| text.to_lowercase() == lower)
    }];
    for (test, headings) in tests.iter().flat_map(|test| [(test, &table.headings), (test, &table.replaced)]) {
        match table.columns().filter(|&column| headings.get(column).is_some_and(test)).collect::<Vec<_>>()[..]
        {
            [] => {}
            [column] => return Ok(column),
            ref several => refuse!(
                "{flag}: the columns {} are all headed {}. Give the number of one.",
                some(several.iter().map(|column| (column + 1).to_string())),
                quoted(name)
            ),
        }
    }
    match name.parse::<usize>() {
        Ok(number) if (1..=table.headings.len()).contains(&number) => Ok(number - 1),
        _ => {
            let headings = table.columns().map(|column| quoted(&table.own_heading(column).text));
            refuse!("{flag}: no column is headed {}. There are {}.", quoted(name), some(headings))
        }
    }
}
