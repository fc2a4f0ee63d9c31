//! A second table with the within-study correlations.
//!
//! It has a row for each pair (`outcome1,outcome2,r`), a column for each pair (`r_Cu_Mn`, `r12`, `r`), or is
//! a matrix headed by the outcomes. Without a column of labels it holds for every study.

use std::collections::{BTreeMap, HashMap};

use super::cells::Cells;
use super::long::numbered;
use super::record::{Link, Records};
use crate::error::Result;
use crate::read::cells::grid::{Cell, Row, quoted};
use crate::read::cells::marks::Separator;
use crate::read::columns::assign::{keyed_pair, plain_pair};
use crate::read::columns::header;
use crate::read::columns::keys::Keys;
use crate::read::columns::layout::Pair;
use crate::read::columns::sheet::Sheet;
use crate::read::columns::words::{Role, Vocabulary};
use crate::read::options::Options;
use crate::read::reading::{Form, Reading};
use crate::read::refusal::refuse;

/// Where a column of numbers finds its two outcomes.
#[derive(Clone, Copy)]
enum Side {
    Known(usize),
    /// Named in this column of each row.
    Named(usize),
}

struct Entry {
    column: usize,
    sides: [Side; 2],
    is_covariance: bool,
}

/// Adds the table's correlations to the studies.
pub fn read(
    rows: Vec<Row>,
    separator: Option<Separator>,
    records: &mut Records,
    options: &Options,
    reading: &mut Reading,
) -> Result<()> {
    let Some((mut sheet, header_line)) = header::find_second(rows, separator)? else {
        refuse!(
            "it holds no table of correlations. Give a header such as study,outcome1,outcome2,r and rows below it."
        );
    };
    let keys = keys(records, options, reading);
    let entries = entries(&sheet, &keys, records.outcomes.len())
        .map_err(|error| error.at(format!("line {header_line}")))?;
    let numbers: Vec<usize> = entries.iter().map(|entry| entry.column).collect();
    sheet.drop_text(&numbers, reading)?;
    let label = sheet.headings.iter().position(|heading| matches!(heading.role(), Some(Role::Label(_))));
    let positions = records.positions();
    let mut cells = Cells::new(&sheet, &numbers, options, reading)?;
    let (mut known, everyone) = (BTreeMap::new(), Vec::from_iter(0..records.studies.len()));
    for row in &sheet.rows {
        let studies = label.map_or(Ok(&everyone[..]), |column| labelled(&positions, row.cell(column)))?;
        for &Entry { column, sides, is_covariance } in &entries {
            let [i, j] = sides.map(|side| match side {
                Side::Known(j) => Ok(j),
                Side::Named(column) => {
                    cells.mark(column, "outcome");
                    outcome(&keys, row.cell(column))
                }
            });
            let (outcomes, place) = ((i?, j?), row.cell(column).place);
            let Some(link) = cells.link(row, column, is_covariance)? else { continue };
            if outcomes.0 == outcomes.1 && link != Link::Correlation(1.0) {
                refuse!(
                    "{place}: an outcome's correlation with itself must be 1. Give correlations, for pairs of outcomes."
                );
            }
            // A row that repeats an earlier one need not pass through all the studies again.
            if outcomes.0 != outcomes.1 && known.insert((studies[0], outcomes), link) != Some(link) {
                studies.iter().try_for_each(|&study| records.studies[study].link(outcomes, link, place))?;
            }
        }
    }
    label.inspect(|&column| cells.mark(column, "label"));
    let unused = cells.finish().into_iter().filter(|column| column.meaning.is_none());
    let unused: Vec<String> = unused.map(|column| quoted(&column.heading)).collect();
    let whose = if label.is_some() { "each study's" } else { "all studies'" };
    let rest = if unused.is_empty() { String::new() } else { format!("; not used: {}", unused.join(", ")) };
    reading.note(format!("a second table, headed in line {header_line}, gave {whose} correlations{rest}."));
    Ok(())
}

/// Outcomes go by their names, and by numbers only where the order of the rows cannot change those.
pub fn keys(records: &Records, options: &Options, reading: &Reading) -> Keys {
    let names = records.outcomes.iter().map(|outcome| &outcome.name);
    let keys_of = |name: &String| {
        let number = numbered(name).filter(|(stem, _)| stem.len() <= 1).map(|(_, number)| number.to_string());
        number.into_iter().chain([name.to_lowercase()]).collect()
    };

    let is_ordered = reading.form != Form::Long || !options.outcome_names.is_empty() || names.len() == 2;
    Keys::new(names.map(keys_of).collect(), is_ordered)
}

/// The studies that a cell names.
pub fn labelled<'a>(positions: &'a HashMap<String, Vec<usize>>, cell: Cell) -> Result<&'a [usize]> {
    match positions.get(cell.text) {
        Some(studies) => Ok(studies),
        None => {
            refuse!("{}: no study is labelled {}. Write it as in the results.", cell.place, quoted(cell.text))
        }
    }
}

/// The outcome that a cell names.
pub fn outcome(keys: &Keys, cell: Cell) -> Result<usize> {
    match keys.single(cell.text)[..] {
        [j] => Ok(j),
        _ => {
            refuse!("{}: no outcome is called {}. Write it as in the results.", cell.place, quoted(cell.text))
        }
    }
}

fn entries(sheet: &Sheet, keys: &Keys, p: usize) -> Result<Vec<Entry>> {
    let columns = || 0..sheet.headings.len();
    let is_label = |column: usize| matches!(sheet.headings[column].role(), Some(Role::Label(_)));
    let names_outcomes = |&column: &usize| {
        let heading = &sheet.headings[column];
        let is_headed = heading.sense(Vocabulary::Strict).bare() == Some(Role::Outcome);
        let is_name = |text: &str| text.contains(char::is_alphabetic) && !keys.single(text).is_empty();
        is_headed || (!is_label(column) && sheet.mostly(column, is_name))
    };
    let named: Vec<usize> = columns().filter(names_outcomes).collect();
    let mut entries = Vec::new();
    for column in columns().filter(|column| !named.contains(column)) {
        let heading = &sheet.headings[column];
        let sense = heading.sense(Vocabulary::Broad);
        let plain = sense.role.or(heading.role()).and_then(|role| plain_pair(column, role));
        let (sides, is_covariance) = match (&named[..], &keys.single(&heading.text)[..], plain) {
            (&[a, b], _, Some(pair)) => ([Side::Named(a), Side::Named(b)], pair.is_covariance),
            (&[a], &[j], _) => ([Side::Named(a), Side::Known(j)], false),
            ([], ..) => {
                let Ok(pair) = keyed_pair(&heading.sense(Vocabulary::Strict), column, keys, p) else {
                    refuse!(
                        "{} names no one pair of these outcomes. Write their names, as in r_Cu_Mn.",
                        sheet.describe(column)
                    );
                };
                let Some(Pair { outcomes, is_covariance, .. }) = pair.or(plain.filter(|_| p == 2)) else {
                    continue;
                };
                let (i, j) = outcomes.unwrap_or((1, 0));
                ([i, j].map(Side::Known), is_covariance)
            }
            _ => continue,
        };
        entries.push(Entry { column, sides, is_covariance });
    }
    if entries.is_empty() {
        refuse!(
            "these headings name no pair of outcomes. Head a table of correlations study,outcome1,outcome2,r."
        );
    }
    Ok(entries)
}
