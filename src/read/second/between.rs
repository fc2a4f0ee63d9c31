//! A second table with the correlations between studies, or with the sources that they share.
//!
//! Correlations have the columns `study_a,study_b,r` and perhaps `outcome_a,outcome_b`, or are a matrix headed by the
//! studies.

use super::keyed::Keyed;
use super::sources;
use crate::error::Result;
use crate::numeric::memory;
use crate::read::headings::Role;
use crate::read::refusal::refuse;
use crate::read::studies::{Link, Studies};

pub fn read(keyed: &Keyed, studies: &mut Studies) -> Result<String> {
    studies.between.wording = keyed.reading.borrow().wording.clone();
    let (all, mut labels) = (Vec::from_iter(&keyed.table.columns), keyed.labels());
    let [mut outcomes, mut numbers] =
        [Role::Outcome, Role::Correlation].map(|own| keyed.in_role(|role| role == own));
    let is_matrix =
        all.len() > 1 && all[1..].iter().all(|column| keyed.studies.contains_key(&column.own.text));
    match (&labels[..], outcomes.len(), numbers.len(), sources::columns(keyed)) {
        ([_, _], ..=2, 1, _) => {}
        (&[label], ..=1, _, Some([source, _])) => {
            return sources::read_shares(keyed, [label, source], studies);
        }
        _ if is_matrix => (labels, outcomes, numbers) = (all[..1].to_vec(), Vec::new(), all[1..].to_vec()),
        _ => {
            refuse!("it has no header that says what it holds. Head it study_a,study_b,r or study,source,u.")
        }
    }
    let known = &mut studies.between.correlations;
    keyed.for_each_row(&[&labels[..], &outcomes].concat(), &numbers, |cells, row, group| {
        memory::probe(row.texts().map(|text| 2_048 + row.reach() * text.len()).sum::<usize>() + (1 << 16))?;
        let (one, count) = (labels[0].cell(row).text, keyed.labelled(labels[0].cell(row))?.len());
        let named = outcomes.first().zip(outcomes.last()).map(|(a, b)| [a.cell(row), b.cell(row)]);
        let named = match named.filter(|named| named.iter().any(|cell| !cell.text.is_empty())) {
            Some([a, b]) => Some([keyed.outcome(a)?, keyed.outcome(b)?]),
            None => None,
        };
        for (column, place) in numbers.iter().map(|column| (column, column.cell(row).place)) {
            let Some(Link::Correlation(r)) = cells.link(row, column, false)? else { continue };
            let other = labels.get(1).map(|second| second.cell(row));
            let other = other.map_or(Ok(&*column.own.text), |cell| keyed.labelled(cell).map(|_| cell.text))?;
            if one == other && r == 1.0 && named.is_none_or(|[j, k]| j == k) {
                continue;
            } else if one == other && count == 1 {
                refuse!(place => "a study is correlated with itself. Give two studies; its own correlations belong to the results.");
            }
            let named = named.map(|[j, k]| if one <= other { [j, k] } else { [k, j] });
            let key = (group, named, [one.min(other), one.max(other)].map(str::to_owned));
            let (earlier, at) = *known.entry(key).or_insert((r, place));
            if earlier != r {
                refuse!(place => "this pair has the correlation {earlier} in {at}. Keep one.");
            }
        }
        Ok(())
    })?;
    Ok(format!(" gave {} correlations between studies", known.len()))
}
