//! A second table with the within-study correlations.
//!
//! It has a row for each pair (`outcome1,outcome2,r`), a column for each pair (`r_Cu_Mn`, `r12`, `r`), or is
//! a matrix headed by the outcomes. Without a column of labels it holds for every study.

use std::collections::BTreeMap;

use super::cells::Cells;
use super::grid::{Cell, Row, quoted};
use super::heading::{Heading, Role};
use super::layout::{Pair, keyed_pair, plain_pair};
use super::long::numbered;
use super::options::{Options, Separator};
use super::outcomes::Keys;
use super::record::{Link, Records};
use super::refusal::refuse;
use super::sheet::{Sheet, has_number};
use super::{Form, Reading};
use crate::error::Result;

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
    mut rows: Vec<Row>,
    separator: Separator,
    records: &mut Records,
    options: &Options,
    reading: &mut Reading,
) -> Result<()> {
    let is_header = |rows: &[Row]| !has_number(&rows[0]) && has_number(&rows[1]);
    let Some(start) = rows.windows(2).position(is_header).map(|header| header + 1) else {
        refuse!(
            "it holds no table of correlations. Give a header such as study,outcome1,outcome2,r and rows below it."
        );
    };
    let headings = rows[start - 1].cells.iter().map(|cell| Heading::new(cell)).collect();
    let header_line = rows[start - 1].line;
    let mut sheet = Sheet::new(headings, rows.split_off(start), separator);
    let keys = keys(records, options, reading);
    let entries = entries(&sheet, &keys, records.outcomes.len())
        .map_err(|error| error.at(format!("line {header_line}")))?;
    let numbers: Vec<usize> = entries.iter().map(|entry| entry.column).collect();
    sheet.drop_text(&numbers, reading)?;
    let label = sheet.headings.iter().position(|heading| matches!(heading.role(), Some(Role::Label(_))));
    let positions = records.positions();
    let mut cells = Cells::new(&sheet, &numbers, options, reading)?;
    let mut common = BTreeMap::new();
    for row in &sheet.rows {
        let study = label.map(|column| row.cell(column)).map(|cell| match positions.get(cell.text) {
            Some(&index) => Ok(index),
            None => refuse!(
                "{}: no study is labelled {}. Write it as in the results.",
                cell.place,
                quoted(cell.text)
            ),
        });
        let study = study.transpose()?;
        for &Entry { column, sides, is_covariance } in &entries {
            let [i, j] = sides.map(|side| match side {
                Side::Known(j) => Ok(j),
                Side::Named(column) => {
                    cells.mark(column, "outcome");
                    outcome(&keys, row.cell(column))
                }
            });
            let (outcomes, place) = ((i?, j?), row.cell(column).place);
            let Some(link) = cells.link(row, Pair { column, outcomes, is_covariance })? else { continue };
            if outcomes.0 == outcomes.1 && link != Link::Correlation(1.0) {
                refuse!(
                    "{place}: an outcome's correlation with itself must be 1. Give correlations, for pairs of outcomes."
                );
            }
            // A row that repeats an earlier one need not pass through all the studies again.
            let studies = match study {
                Some(index) => index..index + 1,
                None if common.insert(outcomes, link) == Some(link) => continue,
                None => 0..records.studies.len(),
            };
            records.studies[studies].iter_mut().try_for_each(|study| study.link(outcomes, link, place))?;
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
fn keys(records: &Records, options: &Options, reading: &Reading) -> Keys {
    let names = records.outcomes.iter().map(|(name, _)| name);
    let keys_of = |name: &String| {
        let number = numbered(name).filter(|(stem, _)| stem.len() <= 1).map(|(_, number)| number.to_string());
        number.into_iter().chain([name.to_lowercase()]).collect()
    };

    let is_ordered = reading.form != Form::Long || !options.outcome_names.is_empty() || names.len() == 2;
    Keys::new(names.map(keys_of).collect(), is_ordered)
}

fn outcome(keys: &Keys, cell: Cell) -> Result<usize> {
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
        let is_headed = heading.role().or(heading.numbered().map(|(role, _)| role)) == Some(Role::Outcome);
        let is_name = |text: &str| text.contains(char::is_alphabetic) && !keys.single(text).is_empty();
        is_headed || (!is_label(column) && sheet.mostly(column, is_name))
    };
    let named: Vec<usize> = columns().filter(names_outcomes).collect();
    let mut entries = Vec::new();
    for column in columns().filter(|column| !named.contains(column)) {
        let heading = &sheet.headings[column];
        let plain = heading.role().and_then(|role| plain_pair(column, role));
        let (sides, is_covariance) = match (&named[..], &keys.single(&heading.text)[..], plain) {
            (&[a, b], _, Some(pair)) => ([Side::Named(a), Side::Named(b)], pair.is_covariance),
            (&[a], &[j], _) => ([Side::Named(a), Side::Known(j)], false),
            ([], ..) => match keyed_pair(sheet, column, keys)?.or(plain.filter(|_| p == 2)) {
                Some(Pair { outcomes: (i, j), is_covariance, .. }) => {
                    ([i, j].map(Side::Known), is_covariance)
                }
                None => continue,
            },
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
