//! A second table with parts of uncertainties: `study,source,u` for the sources that studies share, or `source,u` for
//! further terms of the certified values. Several outcomes need a column `outcome`.

use super::keyed::Keyed;
use crate::error::Result;
use crate::model::Term;
use crate::numeric::memory;
use crate::progress;
use crate::read::columns::SHARES;
use crate::read::headings::{Heading, Kind, Role};
use crate::read::refusal::{all_quoted, quoted, refuse};
use crate::read::studies::between::Part;
use crate::read::studies::{Series, Studies};
use crate::read::table::Column;

/// The columns of the sources and of their standard uncertainties.
pub fn columns<'k>(keyed: &'k Keyed) -> Option<[&'k Column<'k>; 2]> {
    let sizes = keyed.in_role(|role| matches!(role, Role::Uncertainty(Kind::Standard | Kind::Unstated)));
    let is_share = |own: &Heading| own.relative || SHARES.iter().any(|share| share.0 == own.unit(""));
    let is_absolute = |column: &&Column| column.heading.factor.is_none() && !is_share(&column.heading);
    let source = keyed.table.columns.iter().find(|column| column.heading.is_called("source"))?;
    Some([source, sizes.into_iter().find(is_absolute)?])
}

/// The part in each row. With one outcome, the column of outcomes may name a group.
fn parts(keyed: &Keyed, label: Option<&Column>) -> Result<Vec<Part>> {
    let Some([source, size]) = columns(keyed) else {
        refuse!(
            "it needs the headings outcome,source,u. Give each u as a standard uncertainty, such as 0.012 or 0.5%."
        );
    };
    let (outcome, p) = (keyed.in_role(|role| role == Role::Outcome).first().copied(), keyed.outcome_count);
    let (unit, mut parts) = (keyed.in_role(|role| role == Role::Unit).first().copied(), Vec::new());
    if outcome.is_none() && p > 1 {
        refuse!("it does not say to which outcome each part belongs. Add a column outcome.");
    }
    label.map_or(Ok(()), |_| source.check_spelling(keyed.table.rows, "further apart"))?;
    let keys = Vec::from_iter([label, outcome, Some(source), unit].into_iter().flatten());
    keyed.for_each_row(&keys, &[size], &mut |cells, row, group| {
        if !cells.caption.0.admits(1.0) || cells.caption.0.is_relative {
            refuse!(cells.caption.1 => "it speaks of expanded or relative uncertainties, but the parts must be standard ones. Correct them or it.");
        }
        let (source, cell, label) = (source.cell(row).text.to_owned(), size.cell(row), label.map(|own| own.cell(row)));
        // A shared part has a sign, and only a term may be relative.
        label.map_or(Ok(None), |own| keyed.labelled(own).and(cells.number(cell)))?;
        let found = cells.quantity(cell)?.filter(|u| !u.has_uncertainty() && (label.is_some() || u.number.value >= 0.0));
        let Some(found) = found.filter(|_| !source.is_empty()) else {
            refuse!(row.place() => "it lacks the source or its part of the uncertainty, or has a negative term. Give both.");
        };
        let term = Term { source, u: found.number.value, is_percent: found.percent };
        let unit = unit.map_or(size.heading.unit(""), |column| column.cell(row).text).to_owned();
        let (named, label) = (outcome.map(|column| column.cell(row)), label.map_or("", |own| own.text).to_owned());
        let (group, outcome) = match named.and_then(|cell| keyed.groups.get(cell.text)) {
            Some(own) if p == 1 && group.is_none_or(|group| group == own[0]) => (Some(own[0]), 0),
            _ => (group, named.map_or(Ok(0), |cell| keyed.outcome(cell))?),
        };
        memory::reserve(&mut parts, 1).map(|()| parts.push(Part { label, group, outcome, term, unit, place: cell.place }))
    })?;
    Ok(parts)
}

pub fn read_shares(keyed: &Keyed, label: &Column, studies: &mut Studies) -> Result<String> {
    studies.between.shares = parts(keyed, Some(label))?;
    Ok(format!(" gave {} parts from shared sources", studies.between.shares.len()))
}

pub fn read_terms(keyed: &Keyed, Studies { series: all, groups, .. }: &mut Studies) -> Result<String> {
    for part @ Part { term, place, .. } in &parts(keyed, None)? {
        progress::work(10 * all.len())?;
        for series in all.iter_mut() {
            if !part.is_of(series)? {
                continue;
            } else if series.terms.iter().any(|known| known.source == term.source) {
                refuse!(place => "the source {} is given twice. Keep one.", quoted(&term.source));
            }
            memory::probe(term.source.len() + 200 * series.terms.len() + (1 << 12))?;
            series.terms.push(term.clone());
        }
    }
    let name =
        |own: &Series| groups.get(own.group).map_or(own.name.clone(), |at| format!("{at} {}", own.name));
    let lacking = all_quoted(all.iter().filter(|own| own.terms.is_empty()).map(name));
    if !lacking.is_empty() {
        keyed.reading.borrow_mut().warn(format!("there is no term for {lacking}."));
    }
    Ok(" gave further terms of the uncertainty".to_owned())
}
