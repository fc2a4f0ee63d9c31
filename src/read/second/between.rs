//! A second table with the correlations between studies, or with the sources that they share.
//!
//! Correlations have the columns `study_a,study_b,r` and perhaps `outcome_a,outcome_b`, or are a matrix headed by the
//! studies.

use std::collections::HashMap;

use super::keyed::Keyed;
use super::sources;
use crate::error::Result;
use crate::lists::sorted;
use crate::numeric::memory;
use crate::read::headings::Role;
use crate::read::refusal::refuse;
use crate::read::studies::between::Key;
use crate::read::studies::{Link, Studies};

pub fn read(keyed: &Keyed, studies: &mut Studies) -> Result<String> {
    studies.between.wording = keyed.reading.borrow().wording.clone();
    let (all, mut labels) = (Vec::from_iter(&keyed.table.columns), keyed.labels());
    let mut outcomes = keyed.in_role(|role| role == Role::Outcome);
    let mut numbers = keyed.in_role(|role| role == Role::Correlation);
    let is_matrix =
        all.len() > 1 && all[1..].iter().all(|column| keyed.studies.contains_key(&column.own.text));
    match (&labels[..], outcomes.len(), numbers.len(), sources::columns(keyed)) {
        ([_, _], ..=2, 1, _) => {}
        (&[label], ..=1, _, Some(_)) => return sources::read_shares(keyed, label, studies),
        _ if is_matrix => (labels, outcomes, numbers) = (all[..1].to_vec(), Vec::new(), all[1..].to_vec()),
        _ => {
            refuse!("it has no header that says what it holds. Head it study_a,study_b,r or study,source,u.")
        }
    }
    let (mut known, mut all) = (HashMap::new(), Vec::new());
    keyed.for_each_row(&[&labels[..], &outcomes].concat(), &numbers, &mut |cells, row, group| {
        let (one, count) = (labels[0].cell(row).text, keyed.labelled(labels[0].cell(row))?.len());
        let named = outcomes.first().zip(outcomes.last()).map(|(a, b)| [a.cell(row), b.cell(row)]);
        let named = match named.filter(|named| named.iter().any(|cell| !cell.text.is_empty())) {
            Some([a, b]) => Some([keyed.outcome(a)?, keyed.outcome(b)?]),
            None => None,
        };
        for (column, place) in numbers.iter().map(|column| (column, column.cell(row).place)) {
            let Some(Link { value: r, .. }) = cells.link(row, column, false)? else { continue };
            let other = labels.get(1).map(|second| second.cell(row));
            let other = other.map_or(Ok(&*column.own.text), |cell| keyed.labelled(cell).map(|_| cell.text))?;
            if one == other && r == 1.0 && named.is_none_or(|[j, k]| j == k) {
                continue;
            } else if one == other && count == 1 {
                refuse!(place => "a study is correlated with itself. Give two studies; its own correlations belong to the results.");
            }
            let named = named.map(|[j, k]| if one <= other { [j, k] } else { [k, j] });
            let key = (group, named, [one.min(other), one.max(other)].map(str::to_owned));
            memory::probe(512 * all.len() * usize::from(all.len().is_multiple_of(1_024)))?;
            match all.get(*known.entry(key.clone()).or_insert(all.len())) {
                None => all.push((key, r, place)),
                Some(&(_, earlier, _)) if earlier == r => {}
                Some((_, earlier, at)) => refuse!(place => "this pair has the correlation {earlier} in {at}. Keep one."),
            }
        }
        Ok(())
    })?;
    let rank = |(key, ..): &(Key, _, _)| 2.0 * f64::from(key.1.is_some()) + f64::from(key.0.is_some());
    studies.between.correlations = sorted(&all, &rank);
    Ok(format!(" gave {} correlations between studies", known.len()))
}
