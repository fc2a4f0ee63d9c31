//! The headings that a file does not give: those of `--columns` and `--column`, and those of rows without a header.

use super::{Column, Table};
use crate::error::Result;
use crate::read::grid::text::label;
use crate::read::headings::words::{LOOSE_LABEL, is_scale, worded_unit};
use crate::read::headings::{Heading, Kind, Role, tokens};
use crate::read::notation::{Separator, parse_any, split_mark};
use crate::read::options::Options;
use crate::read::reading::Reading;
use crate::read::refusal::{all_quoted, quoted, refuse, some};

/// The role in which a column keeps its own heading.
const OWN: &str = "own";

/// Puts the user's headings in the place of the file's, and gives headings to a table that has none.
pub fn apply(table: &mut Table, options: &Options, reading: &mut Reading) -> Result<()> {
    let named = Vec::from_iter(options.column.iter().filter_map(|named| named.split_once(':')));
    let is_plain = options.columns.is_empty() && named.is_empty();
    let kept = named.iter().filter(|(role, _)| role.trim() == OWN).count();
    if table.header.is_none() && (is_plain || kept > 0) {
        match usual_headings(table) {
            Ok(headings) => head_rows(table, headings)?,
            // The user's roles may settle the doubt.
            Err(_) if kept < named.len() => {}
            Err(doubt) => return Err(doubt),
        }
    }
    if is_plain {
        return Ok(());
    }
    let mut headings = Vec::from_iter(options.columns.iter().map(|text| Heading::new(text.trim())));
    let widest = table.rows.iter().map(|row| row.width).max().unwrap_or(0).max(table.columns.len());
    if headings.len() > widest {
        refuse!("--columns gives {} headings for {widest} columns. Give one for each.", headings.len());
    } else if headings.is_empty() {
        headings = vec![Heading::new("_"); table.columns.len()];
    }
    // A list of all columns by number is that, even where some are headed by numbers.
    let is_in_order = (1..).zip(&named).all(|(number, (_, name))| name.parse() == Ok(number));
    let is_counted = is_in_order && named.len() == table.columns.len() && kept > 0;
    for (at, &(role, name)) in named.iter().enumerate() {
        let column = if is_counted { &table.columns[at] } else { find(table, &label(name), "--column")? };
        let (at, own) = (column.index, &column.own);
        if headings[at].text != "_" {
            refuse!("--column: {column} is given two roles. Keep one.");
        }
        headings[at] =
            if role.trim() == OWN { Heading::new(OWN) } else { in_role(table, column, role.trim())? };
        if role.trim() != OWN {
            let is_nameless = own.role == Some(Role::Value) && (own.name.len() > 1 || own.name == "x");
            table.columns[at].outcome = Some(if is_nameless { String::new() } else { own.name.clone() });
        }
    }
    let has_row_names = reading.wording.names.first() == Some(&quoted(""));
    let has_label = headings.iter().any(|heading| matches!(heading.role, Some(Role::Label(_))));
    if !named.is_empty() && !has_label {
        // Without its labels, `--exclude 4` would mean the fourth row and not laboratory 4.
        let is_names = |c: &Column| {
            c.index == 0
                && (c.own.text.is_empty() && table.header.is_some()
                    || c.is_text && c.is_distinct && c.own.role.is_none())
        };
        for (given, column) in headings.iter_mut().zip(&table.columns).filter(|(given, _)| given.text == "_")
        {
            if is_names(column)
                || matches!(column.own.role, Some(Role::Label(rank)) if rank < LOOSE_LABEL || column.is_distinct)
            {
                *given = Heading::new(OWN);
            }
        }
    } else if named.is_empty() && headings.len() < widest && has_row_names {
        // The names of a host's rows are its own addition. So the user need not count them, and they serve as labels.
        headings.insert(0, Heading::new(if has_label { "_" } else { "study" }));
    }
    table.columns.truncate(headings.len());
    let more = headings[table.columns.len()..].to_vec();
    table.add_columns(more)?;
    for (column, given) in table.columns.iter_mut().zip(headings).filter(|(_, given)| given.text != OWN) {
        let says =
            |h: &Heading| h.stated_factor().is_some_and(|k| k != 1.0) || h.relative || h.unit("") == "%";
        let counts =
            matches!(column.own.role, Some(Role::Include | Role::Exclude | Role::Dof | Role::Factor));
        let is_lost = given.bare().is_some_and(Role::is_uncertain) && says(&column.own) && !says(&given);
        if (counts && given.text == "_" && !named.is_empty()) || (is_lost && !given.absolute) {
            reading.warn(format!("what the heading of {column} says was not used."));
        }
        (column.heading, column.is_named) = (given, true);
    }
    Ok(())
}

/// A role keeps what the file's heading says besides: an outcome, a unit, a factor, a level.
fn in_role(table: &Table, column: &Column, text: &str) -> Result<Heading> {
    let (own, mut given, text) = (&column.own, Heading::new(text), quoted(text));
    let Some(role) = given.bare().or(given.keyed().next().map(|(role, _)| role)) else {
        refuse!("--column: {text} is no role. Give a heading of the plain layout, such as study, x or u.");
    };
    let stated = given.stated_factor().or((role == Role::Uncertainty(Kind::Standard)).then_some(1.0));
    if let Some((k, other)) = stated.zip(own.stated_factor()).filter(|(k, other)| k != other) {
        refuse!("--column: {text} says k = {k}, but {column} says k = {other}. Correct one of them.");
    }
    if role.is_uncertain() || role == Role::Value {
        given.factor = given.factor.or(own.stated_factor().filter(|_| stated.is_none()));
        given.level = given.level.or(own.level);
        given.logarithm |= own.logarithm;
        if given.brackets.is_empty() && (!given.absolute || is_scale(own.unit("")) && role != Role::Value) {
            // The first bracket of `u(Cu)` names a column.
            let is_unit = |text: &&String| table.columns.iter().all(|other| other.own.name != **text);
            given.brackets.extend(own.brackets.last().filter(is_unit).cloned());
            if let (unit @ ("%" | "ppm"), []) = (worded_unit(&own.name), &given.brackets[..])
                && role != Role::Value
                && (own.role.is_some()
                    || tokens(&own.name).last().is_some_and(|last| worded_unit(last) == unit))
            {
                given.brackets.push(unit.to_owned());
            }
            given.relative |= own.relative && role != Role::Value;
        }
    }
    if given.role.is_some()
        && (role.goes_with_values() || matches!(role, Role::Correlation | Role::Covariance))
    {
        // The B of uB is part of a word, and no outcome.
        let is_outcome = |key: &&str| own.role.is_none() || own.brackets.iter().any(|bracket| bracket == key);
        given
            .keyed
            .extend(own.keyed().map(|(_, key)| key).filter(is_outcome).map(|key| (role, key.to_owned())));
    }
    Ok(given)
}

/// The column that has this heading, or has it without its unit, or in another case; or else this number.
pub fn find<'t, 'a>(table: &'t Table<'a>, name: &str, flag: &str) -> Result<&'t Column<'a>> {
    let is_like = |text: &String| text.to_lowercase() == name.to_lowercase();
    // Of equal matches, that of a heading that the user gave comes first.
    let distance = |column: &Column| {
        let tests = |h: &Heading| [h.text == name, h.name == name, is_like(&h.text) || is_like(&h.name)];
        tests(&column.heading).into_iter().zip(tests(&column.own)).flat_map(<[_; 2]>::from).position(|is| is)
    };
    let (least, shown) = (table.columns.iter().filter_map(distance).min(), quoted(name));
    let by_number = name.parse::<usize>().ok().and_then(|number| table.columns.get(number.checked_sub(1)?));
    let all = table.columns.iter().map(|column| &column.own.text);
    let best = table.columns.iter().filter(|column| least.is_some() && distance(column) == least);
    match (&Vec::from_iter(best)[..], by_number) {
        (&[column], _) | (&[], Some(column)) => Ok(column),
        ([], None) => refuse!("{flag}: no column is headed {shown}. There are {}.", all_quoted(all)),
        (several, _) => {
            let numbers = some(&mut several.iter().map(|column| (column.index + 1).to_string()));
            refuse!("{flag}: the columns {numbers} are all headed {shown}. Give the number of one.")
        }
    }
}

/// The Consensus Builder's rows without a header are `x,u`, `label,x,u`, `x,u,dof` or `label,x,u,dof`.
fn usual_headings(table: &Table) -> Result<&'static [&'static str]> {
    let is_whole =
        |text: &str| split_mark(text).0.trim_start_matches('-').bytes().all(|byte| byte.is_ascii_digit());
    let (first, width) = (&table.columns[0], table.columns.len());
    let first_is_value = first.sample().any(|text| !is_whole(text) && parse_any(text).is_some());
    Ok(match (width, table.columns.get(1).is_some_and(|second| second.is_inline)) {
        (1, _) => &["x"],
        (2, true) if !first_is_value => &["label", "x"],
        (2, false) if !first.is_inline => &["x", "uncertainty"],
        (3, _) if first_is_value => &["x", "uncertainty", "dof"],
        (3, false) if !first.sample().all(is_whole) => &["label", "x", "uncertainty"],
        (3, false) => {
            let cause = "with no header, the whole numbers in column 1 may be labels or values.";
            return Err(table.doubt(Some(first), cause));
        }
        // Single spaces could as well have cut "Lab 1" or "7 077" in two.
        (4, _) if !first_is_value && table.separator != Some(Separator::Space) => {
            &["label", "x", "uncertainty", "dof"]
        }
        _ => return Err(table.doubt(None, "there is no header to say what the columns hold.")),
    })
}

fn head_rows(table: &mut Table, headings: &[&str]) -> Result<()> {
    let width = headings.len();
    // Unquoted decimal commas would pass for more columns, so here rows may not differ in length.
    if let Some(short) = table.rows.iter().find(|row| row.width < width && row.looks_like_data()) {
        refuse!(short.place() => "it has {} cells where others have {width}. Give every row the same cells, or add a header.", short.width);
    }
    table.columns.clear();
    table.add_columns(headings.iter().map(|text| Heading::new(text)).collect())
}
