//! Which of a heading's roles fit the cells under it and the headings beside it.

use std::collections::HashMap;

use crate::read::headings::{Bound, Keys, Kind, Role, fold, is_in, tokens, words};
use crate::read::notation::answer;
use crate::read::table::{Column, Table};

/// `reserved` are the columns of the covariates and the groups.
pub fn fit(table: &mut Table, reserved: &[usize]) {
    let (columns, mut namesakes) = (&mut table.columns, HashMap::<String, usize>::new());
    columns.iter().for_each(|column| *namesakes.entry(column.heading.name.clone()).or_default() += 1);
    for column in columns.iter_mut() {
        column.has_namesake = namesakes[&column.heading.name] > 1;
        column.is_reserved = column.is_skipped() || reserved.contains(&column.index);
        // A regression may be on the uncertainty, the size or the laboratory, which then keep their roles.
        let stays = |role| matches!(role, Role::Uncertainty(_) | Role::Count | Role::Dof | Role::Label(0));
        if column.is_reserved && !column.heading.bare().is_some_and(stays) {
            column.heading.settle(None);
        }
        fit_to_cells(column, namesakes.contains_key("u94"));
    }
    (0..columns.len()).for_each(|at| fit_to_neighbours(columns, at));
    adopt_strays(columns);
}

fn fit_to_cells(column: &mut Column, has_u94: bool) {
    let is_prose = column.is_text && !column.mostly(&|text| !text.starts_with(char::is_alphabetic));
    let is_question = || column.is_empty || column.mostly(&|text| answer(text).is_some());
    match column.heading.bare() {
        _ if column.is_inline => {
            let front = column.heading.name.split(['±', '+']).next().unwrap_or_default();
            column.heading.role =
                words::role(front).filter(|role| *role == Role::Value && !column.is_reserved);
            column.heading.keyed.retain(|(role, _)| *role == Role::Value);
        }
        Some(role @ (Role::Include | Role::Exclude))
            if words::plain(&fold(&column.heading.name)).is_none() =>
        {
            column.heading.settle(is_question().then_some(role))
        }
        Some(Role::Label(_) | Role::Outcome | Role::Unit | Role::Replicate) => {}
        Some(Role::Include | Role::Exclude) => {}
        _ if column.is_interval => column.heading.keyed.retain(|own| own.0 == Role::Bound(Bound::Interval)),
        // Cells that are meant as numbers are refused later, one by one.
        Some(Role::Dof) => {}
        Some(Role::Value) if column.heading.role.is_none() => {}
        _ if is_prose => column.heading.settle(None),
        _ if column.is(Role::Correlation) && column.largest > 1.0 => column.heading.role = None,
        // Whether a trial was random is no component.
        Some(Role::Component(_)) if column.is_flag() && !column.is_constant => column.heading.settle(None),
        // metafor's ci is a count.
        _ if column.heading.text == "ci" && column.is_whole => column.heading.settle(None),
        // Among a hundred outcomes, u95 is only the uncertainty of the 95th.
        _ if column.heading.name == "u95" && has_u94 => {
            column.heading.role = None;
            column.heading.keyed = vec![(Role::Uncertainty(Kind::Standard), "95".to_owned())];
        }
        _ => {}
    }
}

/// A word with several meanings has the one that fits the headings beside it.
fn fit_to_neighbours(columns: &mut [Column], at: usize) {
    let (column, next) = (&columns[at], columns.get(at + 1));
    // A column that keeps its own heading keeps what that means beside one that is skipped.
    let left = columns[..at].last().and_then(|left| {
        left.heading.role.or(left.own.role.filter(|_| left.is_skipped() && !column.is_named))
    });
    let (name, upper) = (fold(&column.heading.name), Some(Role::Bound(Bound::Upper)));
    let is_next = |name: &str| next.is_some_and(|next| fold(&next.heading.name) == name);
    let precedes_plain = || next.is_some_and(|next| next.is_uncertain() && next.heading.is_plain());
    let role = match column.heading.role {
        Some(_) if column.is_symbol() && !column.is_named && is_element(columns, at) => None,
        // Before a plain uncertainty, and with no other value, the error is what was measured.
        Some(Role::Uncertainty(_))
            if is_in(&name, "error errors s") && precedes_plain() && !has_value(columns) =>
        {
            None
        }
        None if is_in(&name, words::TOTALS)
            && matches!(left, Some(Role::Component(_)))
            && !column.is_whole =>
        {
            Some(Role::Uncertainty(Kind::Unstated))
        }
        // After a value it is the measurement uncertainty, which laboratories state expanded.
        None if column.heading.name == "MU"
            && left == Some(Role::Value)
            && !column.is_reserved
            && !precedes_plain() =>
        {
            Some(Role::Uncertainty(Kind::Expanded))
        }
        // One heading may be merged over both limits. A single number under it is half the interval.
        Some(Role::Bound(Bound::Interval))
            if column.is_numeric && is_next("") && columns[at + 1].is_numeric =>
        {
            columns[at + 1].heading.settle(upper);
            Some(Role::Bound(Bound::Lower))
        }
        Some(Role::Bound(Bound::Interval)) if column.is_numeric => Some(Role::Uncertainty(Kind::Expanded)),
        Some(Role::Bound(Bound::Lower)) if name.contains('l') && is_next(&name.replacen('l', "u", 1)) => {
            return columns[at + 1].heading.settle(upper);
        }
        // Without a lower limit before it, uB is of Type B.
        Some(Role::Bound(Bound::Upper)) if name == "ub" && left != Some(Role::Bound(Bound::Lower)) => {
            let kind = if column.heading.name.starts_with('U') { Kind::Expanded } else { Kind::Standard };
            return columns[at].heading.role = Some(Role::Component(kind));
        }
        _ => return,
    };
    columns[at].heading.settle(role);
}

fn has_value(columns: &[Column]) -> bool {
    columns.iter().take(100).any(|column| column.heading.bare() == Some(Role::Value))
}

/// Whether a heading such as `U`, `Se` or `K` stands for an element or a quantity.
fn is_element(columns: &[Column], at: usize) -> bool {
    let (heading, before, after) =
        (&columns[at].heading, &columns[at.saturating_sub(20)..at], &columns[at + 1..]);
    let is_value = |c: &&Column| {
        c.heading.bare() == Some(Role::Value) || c.heading.is_called(words::EFFECTS) || c.is_inline
    };
    let value = before.iter().rfind(is_value);
    let (left, unit) =
        (value.or_else(|| before.iter().rfind(|other| other.is_plausible())), heading.unit(""));
    let is_amount = unit.contains(['/', 'p']) && left.is_none_or(|left| left.heading.unit("") != unit);
    let is_other_word = |other: &Column| other.is_uncertain() && !other.heading.name.starts_with('U');
    let is_its_own = |next: &Column| next.is_uncertain() && (left.is_none() || is_other_word(next));
    let is_measured = !columns[at].is_whole && after.first().is_some_and(is_its_own);
    let (has_earlier, has_later) =
        (before.iter().any(is_other_word), after.iter().take(19).skip(1).any(is_other_word));
    match heading.name.as_str() {
        _ if heading.kind.is_some() || heading.factor.is_some() => false,
        "U" if value.is_none() => is_amount || is_measured || (!has_earlier && has_later),
        "U" => is_amount && has_earlier,
        "Se" | "V" => value.is_none() || is_amount,
        _ => is_amount || (is_measured && value.is_none()),
    }
}

/// `Cu_unc` after `Cu_conc`, or `errX` after any value, belongs to that column though it does not name it.
fn adopt_strays(columns: &mut [Column]) {
    let (keys, mut left) = (all_keys(columns), None::<Vec<String>>);
    for column in columns {
        let names_one = column.heading.keyed().any(|(role, key)| !keys.uncertain(role, key).is_empty());
        let is_free = matches!(column.heading.role, None | Some(Role::Component(_))) && !names_one;
        let stray = left.as_ref().filter(|_| is_free && column.is_numeric).and_then(|left| {
            let is_about =
                |key| is_in(&fold(key), "x y z w") || tokens(key).iter().all(|word| left.contains(word));
            let belongs =
                |&(role, key): &(Role, _)| (role.is_uncertain() || role == Role::Count) && is_about(key);
            column.heading.evident().filter(belongs).min_by_key(|(_, key)| key.len()).map(|(role, _)| role)
        });
        if stray.is_some() {
            column.heading.settle(stray);
        } else if !names_one && (column.is_plausible() || column.is(Role::Value)) {
            left = Some(tokens(&column.heading.name));
        } else if !column.is_uncertain() && !column.is(Role::Count) {
            left = None;
        }
    }
}

/// The keys of every column that an uncertainty may name, which an element's symbol may be whatever its role.
pub fn all_keys(columns: &[Column]) -> Keys {
    let has_value = has_value(columns);
    let keys = |column: &Column| {
        let is_key = match column.heading.role {
            // A word such as `key` or `fraction` may also be what was measured.
            Some(Role::Label(words::LOOSE_LABEL)) => column.is_whole || has_value,
            Some(Role::Label(_) | Role::Dof | Role::Include | Role::Exclude) => true,
            // The u of `--column u:3` is a role, and no name.
            Some(role) if column.outcome.is_some() => role != Role::Value,
            _ => column.heading.name == "k" || column.heading.name.starts_with("component"),
        };
        let is_result = column.heading.bare() == Some(Role::Value) || !column.is_text;
        if is_result && !is_key && !column.is_reserved { column.keys() } else { Vec::new() }
    };
    Keys::new(columns.iter().map(keys).collect(), false)
}

/// Whether one column's key can mean another: in `b,uA,uB` the B is no column, as it is in `a,b,u_a,u_b`.
pub fn can_name(table: &Table, column: &Column, value: &Column) -> bool {
    let is_type = matches!(column.heading.role, Some(Role::Component(_))) && value.heading.name == "b";
    column != value && (!is_type || table.columns.iter().any(|other| other.heading.name == "a"))
}
