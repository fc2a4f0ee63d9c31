//! Gives each column that has a role its place beside the values.

use super::layout::Pair;
use super::{Layout, Measure, Outcome, Source, roles, values};
use crate::error::Result;
use crate::read::headings::words::{COMPOUND_LABEL, LOOSE_LABEL};
use crate::read::headings::{Bound, Keys, Kind, Role, fold};
use crate::read::options::Options;
use crate::read::table::{Column, Table};

type Ref<'a> = &'a Column<'a>;

const VARIANCE: Role = Role::Uncertainty(Kind::Variance);

/// `reserved` are the columns of the covariates, and then that of the groups.
pub fn layout<'a>(table: &'a Table, options: &Options, reserved: &[usize]) -> Result<Layout<'a>> {
    let mut covariates = Vec::from_iter(reserved.iter().map(|&index| &table.columns[index]));
    let named =
        Layout { group: covariates.pop_if(|_| options.by.is_some()), covariates, ..Layout::default() };
    let around = |outcomes| complete(table, options, Layout { outcomes, ..named.clone() });
    let layout = values::with_uncertainties(table).and_then(around);
    let label = find_label(table, &Vec::from_iter(&table.columns), false);
    let key = [label, table.columns.iter().find(|column| column.is(Role::Outcome)), named.group];
    let key = Vec::from_iter(key.into_iter().flatten());
    if options.has_replicates() {
        let readings = values::of_replicates(table, &key);
        let has_spread = |outcome: &Outcome| outcome.sources.iter().any(|source| source.is_spread);
        // The readings themselves come before any summary of them.
        let is_summary = |layout: &Layout| match readings.iter().any(Outcome::has_readings) {
            true => layout.outcomes.len() > 1 && layout.outcomes.iter().all(has_spread),
            false => layout.outcomes.iter().any(has_spread),
        };
        return if layout.as_ref().is_ok_and(is_summary) { layout } else { around(readings) };
    }
    let layout = layout?;
    // The means, standard deviations and counts of a trial's arms are raw data beside its effect.
    let effects = layout.outcomes.iter().filter(|own| !own.sources.first().is_some_and(Source::is_raw));
    let effects = Vec::from_iter(effects.map(|own| Outcome::of(own.value())));
    let is_count = |(role, key): (Role, &str)| role == Role::Count && key.len() < 3;
    let has_count = table.columns.iter().any(|own| own.is(Role::Count) || own.heading.keyed().any(is_count));
    match layout.outcomes.len() {
        0 if options.allows_values_alone => around(values::alone(table, &key)),
        p if has_count && !effects.is_empty() && effects.len() + 1 < p => around(effects),
        _ => Ok(layout),
    }
}

/// Completes a layout that has its values.
fn complete<'a>(table: &'a Table, options: &Options, mut layout: Layout<'a>) -> Result<Layout<'a>> {
    let is_single = layout.outcomes.len() == 1;
    for outcome in &mut layout.outcomes {
        let (value, (name, unit)) = (outcome.value(), name_and_unit(outcome.value(), is_single));
        outcome.unit = unit.to_owned();
        outcome.name += if outcome.has_readings() { "" } else { name };
        let may_hold_one = |row| value.cell(row).text.contains(['±', '+', '(', '[']);
        outcome.is_inline = value.is_inline || table.rows.iter().any(may_hold_one);
    }
    let keys = Keys::new(layout.outcomes.iter().map(Outcome::keys).collect(), true);
    let (mut others, mut plain) = (layout.unplaced(table), Vec::new());
    take_triangle(table, &mut layout, &mut others)?;
    for column in others {
        if !take_keyed(table, &mut layout, &keys, column)? {
            plain.push(column);
        }
    }
    take_plain(table, &mut layout, &plain, options.repeats.is_some())?;
    if layout.long.is_some() {
        let find = |j| table.columns.iter().find(|column| fold(&column.own.text) == format!("v{j}i"));
        layout.matrix = (1..=32).map_while(find).filter(|column| !column.is_skipped()).collect();
    } else if is_single {
        layout.pairs.clear();
    }
    Ok(Layout { label: find_label(table, &layout.unplaced(table), layout.long.is_none()), ..layout })
}

/// The name and the unit in the heading of a column of values. The name is empty if it says only "value".
fn name_and_unit<'a>(column: &'a Column, is_single: bool) -> (&'a str, &'a str) {
    let heading = &column.heading;
    let mut keys = heading.keyed().filter(|&(role, _)| role == Role::Value).map(|(_, key)| key);
    let key = keys.find(|key| key.contains(char::is_alphabetic) && heading.name.len() > key.len() + 1);
    match (column.outcome.as_ref().filter(|_| heading.bare() == Some(Role::Value)), heading.role) {
        (Some(name), _) => (name, heading.unit("")),
        (_, Some(Role::Value)) if column.is_one_of_several() && !is_single => {
            (&heading.brackets[0], heading.unit(&heading.brackets[0]))
        }
        (_, Some(Role::Value)) if is_single || column.has_namesake => ("", heading.unit("")),
        _ if column.is_one_of_several() => (&heading.text, ""),
        (_, role) => (key.filter(|_| role.is_none()).unwrap_or(&heading.name), heading.unit("")),
    }
}

/// `V1, V2, V3` for two outcomes, which is V11, V12, V22 by rows and by columns alike.
fn take_triangle<'a>(table: &Table, layout: &mut Layout<'a>, others: &mut Vec<Ref<'a>>) -> Result<()> {
    let is_entry = |column: &Column, key| {
        [Role::Covariance, VARIANCE].iter().any(|&role| column.heading.numbered() == Some((role, key)))
    };
    let entries = ["1", "2", "3"].map(|key| others.iter().copied().find(|column| is_entry(column, key)));
    if let ([one, other], [Some(first), Some(column), Some(last)]) = (&mut layout.outcomes[..], entries) {
        attach(table, one, first, VARIANCE, "")?;
        attach(table, other, last, VARIANCE, "")?;
        layout.pairs.push(Pair { column, outcomes: Some((1, 0)), is_covariance: true });
        others.retain(|&other| !entries.contains(&Some(other)));
    }
    Ok(())
}

/// Takes a column if its heading names an outcome or a pair of them.
fn take_keyed<'a>(table: &Table, layout: &mut Layout<'a>, keys: &Keys, column: Ref<'a>) -> Result<bool> {
    let outcomes = &mut layout.outcomes;
    // syst1 and syst2 are two components of one outcome.
    if let (Some((role @ Role::Component(_), _)), [outcome]) = (column.heading.numbered(), &mut outcomes[..])
    {
        return attach(table, outcome, column, role, "").map(|()| true);
    }
    for (role, key) in column.heading.keyed() {
        let (j, role) = match (&keys.uncertain(role, key)[..], &keys.single(key)[..]) {
            (&[(j, role)], _) if roles::can_name(table, column, outcomes[j].value()) => (j, role),
            (_, &[j]) if role.is_accessory() => (j, role),
            _ => continue,
        };
        return attach(table, &mut outcomes[j], column, role, key).map(|()| true);
    }
    let Some((pair, is_covariance)) = keys.pair(&column.heading, outcomes.len()) else { return Ok(false) };
    layout.pairs.push(Pair { column, outcomes: Some(pair), is_covariance });
    Ok(true)
}

/// Takes the columns whose heading is just a word. Most belong to the value on their left.
fn take_plain<'a>(table: &Table, layout: &mut Layout<'a>, columns: &[Ref<'a>], repeats: bool) -> Result<()> {
    let (p, lefts) = (layout.outcomes.len(), layout.lefts(table));
    let is_only = |role: &Role| columns.iter().filter(|column| column.is(*role)).count() == 1;
    let shared = Vec::from_iter([Role::Factor, Role::Dof, Role::Count].into_iter().filter(is_only));
    for &column in columns.iter().filter(|_| p > 0) {
        let (Some(role), left) = (column.heading.role, lefts[column.index]) else { continue };
        let outcome = &mut layout.outcomes[left.unwrap_or(0)];
        let before =
            layout.covariates.iter().find(|own| own.index + 1 == column.index && !own.is_uncertain());
        match role {
            _ if shared.contains(&role) => {
                let mut lacking =
                    layout.outcomes.iter_mut().filter(|own| role != Role::Factor || own.factor.is_none());
                lacking.try_for_each(|outcome| attach(table, outcome, column, role, ""))?
            }
            _ if role.is_accessory() => attach(table, outcome, column, role, "")?,
            // The uncertainty of a covariate follows it.
            _ if role.is_uncertain()
                && before.is_some_and(|&own| outcome.uncertainties().any(|u| u.column != own)) => {}
            _ if role.is_uncertain() && (p == 1 || left.is_some()) => {
                attach(table, outcome, column, role, column.heading.component().unwrap_or(""))?
            }
            Role::Correlation | Role::Covariance => {
                layout.pairs.push(Pair { column, outcomes: None, is_covariance: role == Role::Covariance })
            }
            Role::Outcome if p == 1 => only(table, &mut layout.long, column)?,
            Role::Unit if p == 1 => only(table, &mut layout.unit, column)?,
            Role::Replicate if repeats => only(table, &mut layout.replicate, column)?,
            Role::Include | Role::Exclude => only(table, &mut layout.include, column)?,
            _ => {}
        }
    }
    Ok(())
}

/// Refuses a second column for what only one may hold.
fn only<'a>(table: &Table, slot: &mut Option<Ref<'a>>, column: Ref<'a>) -> Result<()> {
    let twice =
        |earlier| Err(table.doubt(Some(column), &format!("{earlier} and {column} hold the same thing.")));
    slot.replace(column).map_or(Ok(()), twice)
}

fn attach<'a>(
    table: &Table,
    outcome: &mut Outcome<'a>,
    column: Ref<'a>,
    role: Role,
    key: &str,
) -> Result<()> {
    match role {
        Role::Uncertainty(kind) => {
            let source = Source::of(outcome, column, kind, key);
            let at = outcome.sources.partition_point(|own| own.rank() <= source.rank());
            outcome.sources.insert(at, source);
        }
        Role::Component(kind) => outcome.components.push(Source::of(outcome, column, kind, key)),
        Role::Bound(bound) => {
            let (heading, levels) = (&column.heading, [("90", 0.9), ("95", 0.95), ("99", 0.99)]);
            let mut source = Source::of(outcome, column, heading.implied_kind(), key);
            let named = levels.into_iter().find(|&(name, _)| name != key && heading.says(name));
            (source.bound, source.level) = (Some(bound), source.level.or(named.map(|(_, level)| level)));
            // A limit is in the unit of the values, even if that is per cent.
            if !matches!(bound, Bound::Minus | Bound::Plus) && heading.unit(key) == "%" {
                source.measure = Measure::Absolute;
            }
            outcome.bounds.push(source);
        }
        Role::Factor => only(table, &mut outcome.factor, column)?,
        Role::Count => drop(outcome.count.get_or_insert(column)),
        _ => outcome.dof.push(column),
    }
    Ok(())
}

/// The column headed as the labels; else the first if it has text or no heading; else one such as `Spot` that tells
/// the rows apart. Where each row is a study, one that is the same in all rows comes last.
fn find_label<'a>(table: &'a Table, free: &[Ref<'a>], is_wide: bool) -> Option<Ref<'a>> {
    let rank = |c: &Column| if let Some(Role::Label(rank)) = c.heading.role { Some(rank) } else { None };
    let order = |c: &&Column| (rank(c) == Some(LOOSE_LABEL), is_wide && c.is_constant, rank(c), !c.is_text);
    let headed = free.iter().copied().filter(|column| rank(column).is_some() && !column.is_empty);
    let holds_labels = |column: &Ref<'a>| {
        let is_text =
            column.is_text && matches!(column.heading.role, None | Some(Role::Replicate | Role::Label(_)));
        let is_free = free.contains(column) && !column.is_reserved && !column.is_answer;
        is_free && (is_text || column.heading.text.is_empty())
    };
    let says_something = |column: &&Column| match column.is_text {
        _ if column.is_empty || (column.is_reserved && !column.is_skipped()) => false,
        true => !column.is_constant && !column.is_answer,
        // A host's row numbers are the labels only where its own first column has none.
        false => !(table.is_listed && column.heading.text.is_empty()),
    };
    let first = table.columns.iter().find(says_something).filter(holds_labels);
    let first = first.or(table.columns.iter().find(|column| !column.is_empty).filter(holds_labels));
    let loose = headed.clone().filter(|column| column.is_distinct || !is_wide).min_by_key(order);
    let is_full = |column: &Column| 2 * column.sample().count() > table.sampled_rows().count();
    let best = headed.min_by_key(order);
    match best.and_then(rank) {
        Some(COMPOUND_LABEL) => {
            first.filter(|column| column.is_distinct && column.is_text && is_full(column)).or(best)
        }
        Some(LOOSE_LABEL) | None => first.filter(|column| !column.is_constant).or(loose).or(first),
        Some(_) => best,
    }
}
