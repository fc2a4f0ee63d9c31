//! A second table with the within-study correlations.
//!
//! It has a row for each pair (`outcome1,outcome2,r`), a column for each pair (`r_Cu_Mn`, `r12`, `r`), or is
//! a matrix headed by the outcomes. Without a column of labels it holds for every study.

use std::collections::BTreeMap;

use super::keyed::{Keyed, Names};
use crate::error::Result;
use crate::numeric::memory;
use crate::read::grid::cells::{Grid, Row};
use crate::read::headings::keys::Keys;
use crate::read::headings::words::{LOOSE_LABEL, Role};
use crate::read::options::Options;
use crate::read::reading::Reading;
use crate::read::refusal::refuse;
use crate::read::studies::record::{Link, Records};
use crate::read::table::header;
use crate::read::table::sheet::Table;

/// Where a column of numbers finds one of its two outcomes.
#[derive(Clone, Copy)]
enum Side {
    Known(usize),
    /// Named in this column of each row.
    Named(usize),
}

/// A column of numbers, its outcomes, and whether it holds covariances.
type Entry = (usize, [Side; 2], bool);

/// Adds the table's correlations to the studies.
pub fn read(
    grid: &Grid,
    rows: Vec<Row>,
    records: &mut Records,
    options: &Options,
    reading: &mut Reading,
) -> Result<()> {
    let Some(table) = header::find_second(grid, rows)? else {
        refuse!(
            "it holds no table of correlations. Give a header such as study,outcome1,outcome2,r and rows below it."
        );
    };
    let (names, line) = (Names::new(records, options, reading), table.header_place());
    let is_label = |&column: &usize| match table.headings[column].sense.role {
        Some(Role::Label(LOOSE_LABEL)) | None => {
            !table.headings[column].text.is_empty()
                && column == 0
                && table.mostly(column, |text| {
                    names.studies.contains_key(text)
                        && names.outcomes.single(text).is_empty()
                        && text.parse::<f64>().is_err()
                })
        }
        role => matches!(role, Some(Role::Label(_))),
    };
    let label = table.columns().find(is_label);
    let (named, entries) =
        entries(&table, label, &names.outcomes, records.outcomes.len()).map_err(|error| line.blame(error))?;
    let keyed = Keyed {
        table: &table,
        keys: named.into_iter().chain(label).collect(),
        numbers: entries.iter().map(|entry| entry.0).collect(),
    };
    let (mut known, everyone) = (BTreeMap::new(), Vec::from_iter(0..records.studies.len()));
    let rest = keyed.read(&names, options, reading, |cells, row, group| {
        let studies = label.map_or(Ok(&everyone[..]), |column| names.labelled(row.cell(column)))?;
        for &(column, sides, is_covariance) in &entries {
            let [i, j] = sides.map(|side| match side {
                Side::Known(j) => Ok(j),
                Side::Named(column) => names.outcome(row.cell(column)),
            });
            let (outcomes, place) = ((i?, j?), row.cell(column).place);
            let Some(link) = cells.link(row, column, is_covariance)? else { continue };
            if outcomes.0 == outcomes.1 && link != Link::Correlation(1.0) {
                refuse!(place => "an outcome's correlation with itself must be 1. Give correlations, for pairs of outcomes.");
            }
            // A row that repeats an earlier one need not pass through all the studies again.
            if outcomes.0 != outcomes.1 && known.insert((studies[0], group, outcomes), link) != Some(link) {
                memory::probe(128 * studies.len())?;
                for &study in studies {
                    let study = &mut records.studies[study];
                    group.is_none_or(|group| group == study.group).then(|| study.link(outcomes, link, place)).transpose()?;
                }
            }
        }
        Ok(())
    })?;
    let whose = if label.is_some() { "each study's" } else { "all studies'" };
    reading.note(format!("a second table, headed in {line}, gave {whose} correlations{rest}."));
    Ok(())
}

/// The columns that name outcomes, and those of numbers.
fn entries(table: &Table, label: Option<usize>, keys: &Keys, p: usize) -> Result<(Vec<usize>, Vec<Entry>)> {
    let names_outcomes = |&column: &usize| {
        let is_name = |text: &str| text.contains(char::is_alphabetic) && !keys.single(text).is_empty();
        table.headings[column].sense.bare() == Some(Role::Outcome)
            || (label != Some(column) && table.mostly(column, is_name))
    };
    let (named, others): (Vec<usize>, Vec<usize>) = table.columns().partition(names_outcomes);
    let mut entries = Vec::new();
    for column in others {
        let heading = &table.headings[column];
        let plain = heading
            .sense
            .role
            .filter(|role| matches!(role, Role::Correlation | Role::Covariance))
            .map(|role| role == Role::Covariance);
        let pair = keys
            .pair(&heading.sense, p)
            .or(plain.filter(|_| p == 2).map(|is_covariance| ((1, 0), is_covariance)));
        entries.push(match (&named[..], &keys.single(&heading.text)[..], plain, pair) {
            (&[a, b], _, Some(is_covariance), _) => (column, [Side::Named(a), Side::Named(b)], is_covariance),
            (&[a], &[j], ..) => (column, [Side::Named(a), Side::Known(j)], false),
            ([], _, _, Some(((i, j), is_covariance))) => (column, [i, j].map(Side::Known), is_covariance),
            ([], ..)
                if heading
                    .sense
                    .keyed()
                    .any(|(role, key)| role == Role::Correlation && heading.sets_off(key)) =>
            {
                refuse!(
                    "{} names no one pair of these outcomes. Write their names, as in r_Cu_Mn.",
                    table.describe(column)
                )
            }
            _ => continue,
        });
    }
    if entries.is_empty() {
        refuse!(
            "these headings name no pair of outcomes. Head a table of correlations study,outcome1,outcome2,r."
        );
    }
    Ok((named, entries))
}
