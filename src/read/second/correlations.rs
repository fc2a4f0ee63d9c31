//! A second table with the within-study correlations.
//!
//! It has a row for each pair (`outcome1,outcome2,r`), a column for each pair (`r_Cu_Mn`, `r12`, `r`), or is
//! a matrix headed by the outcomes. Without a column of labels it holds for every study.

use std::collections::HashMap;

use super::keyed::Keyed;
use crate::error::Result;
use crate::numeric::memory;
use crate::read::headings::{Role, words};
use crate::read::refusal::refuse;
use crate::read::studies::Studies;
use crate::read::table::Column;

pub fn read(keyed: &Keyed, studies: &mut Studies) -> Result<String> {
    let (columns, line) = (&keyed.table.columns, keyed.table.header_place());
    let is_outcome = |text: &str| !keyed.outcomes.single(text).is_empty();
    let is_study =
        |text: &str| keyed.studies.contains_key(text) && !is_outcome(text) && text.parse::<f64>().is_err();
    let label = columns.iter().find(|column| match column.heading.role {
        Some(Role::Label(words::LOOSE_LABEL)) | None => {
            column.index == 0 && !column.own.text.is_empty() && column.mostly(&is_study)
        }
        role => matches!(role, Some(Role::Label(_))),
    });
    let has_names =
        |column: &Column| column.mostly(&|text| text.contains(char::is_alphabetic) && is_outcome(text));
    let is_named = |c: &&Column| c.heading.bare() == Some(Role::Outcome) || label != Some(c) && has_names(c);
    let (named, others): (Vec<_>, Vec<_>) = columns.iter().partition(is_named);
    // Each column of numbers, the outcomes that its heading adds to those named in a row, and whether it has covariances.
    let mut entries = Vec::new();
    for column in others {
        let is_plain = column.is(Role::Correlation) || column.is(Role::Covariance);
        let pair = keyed.outcomes.pair(&column.heading, keyed.outcome_count);
        let pair =
            pair.or((is_plain && keyed.outcome_count == 2).then_some(((1, 0), column.is(Role::Covariance))));
        match (named.len(), keyed.outcomes.single(&column.own.text), pair) {
            (2, ..) if is_plain => entries.push((column, Vec::new(), column.is(Role::Covariance))),
            (1, own, _) if own.len() == 1 => entries.push((column, own, false)),
            (0, _, Some(((i, j), is_covariance))) => entries.push((column, vec![i, j], is_covariance)),
            (0, ..) if column.heading.evident().any(|(role, _)| role == Role::Correlation) => {
                refuse!(line => "{column} names no one pair of these outcomes. Write their names, as in r_Cu_Mn.")
            }
            _ => {}
        }
    }
    if entries.is_empty() {
        refuse!(line => "no headings name a pair of outcomes. Head a table of correlations study,outcome1,outcome2,r.");
    }
    let (keys, numbers) =
        ([&named, label.as_slice()].concat(), Vec::from_iter(entries.iter().map(|own| own.0)));
    let (mut known, everyone) = (HashMap::new(), Vec::from_iter(0..studies.records.len()));
    keyed.for_each_row(&keys, &numbers, &mut |cells, row, group| {
        let meant = label.map_or(Ok(&everyone[..]), |column| keyed.labelled(column.cell(row)))?;
        let in_row = memory::try_collect(named.iter().map(|column| keyed.outcome(column.cell(row))))?;
        for (column, in_heading, is_covariance) in &entries {
            let (both, place) = ([&in_row[..], in_heading].concat(), column.cell(row).place);
            let (Some(link), pair) = (cells.link(row, column, *is_covariance)?, (both[0], both[1])) else { continue };
            if pair.0 == pair.1 && (link.is_covariance || link.value != 1.0) {
                refuse!(place => "an outcome's correlation with itself must be 1. Give correlations, for pairs of outcomes.");
            }
            // A row that repeats an earlier one need not pass through all the studies again.
            if pair.0 != pair.1 && known.insert((meant[0], group, pair), link) != Some(link) {
                memory::probe(128 * meant.len())?;
                for &study in meant {
                    let study = &mut studies.records[study];
                    group.is_none_or(|group| group == study.group).then(|| study.link(pair, Some(link), place)).transpose()?;
                }
            }
        }
        Ok(())
    })?;
    let whose = if label.is_some() { "each study's" } else { "all studies'" };
    Ok(format!(", headed in {line}, gave {whose} correlations"))
}
