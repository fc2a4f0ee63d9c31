//! A second table with parts of uncertainties: `study,source,u` for the sources that studies share, or `source,u` for
//! further terms of the certified values. Several outcomes need a column `outcome`.

use super::keyed::Keyed;
use crate::error::Result;
use crate::model::Term;
use crate::numeric::memory;
use crate::progress;
use crate::read::columns::SHARES;
use crate::read::grid::Row;
use crate::read::headings::{Heading, Kind, Role};
use crate::read::reading::Reading;
use crate::read::refusal::{quoted, refuse, some};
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

/// Gives `take` each row with its group, its outcome and its part. With one outcome, that column may name a group.
fn for_each_part(
    keyed: &Keyed,
    label: Option<&Column>,
    mut take: impl FnMut(&Row, Option<usize>, usize, Part) -> Result<()>,
) -> Result<()> {
    let p = keyed.outcome_count;
    let Some([source, size]) = columns(keyed) else {
        refuse!(
            "it needs the headings outcome,source,u. Give each u as a standard uncertainty, as in 0.012 or 0.5%."
        );
    };
    let [outcome, unit] =
        [Role::Outcome, Role::Unit].map(|own| keyed.in_role(|role| role == own).first().copied());
    if outcome.is_none() && p > 1 {
        refuse!("it does not say to which outcome each part belongs. Add a column outcome.");
    }
    let keys = Vec::from_iter([label, outcome, Some(source), unit].into_iter().flatten());
    keyed.for_each_row(&keys, &[size], |cells, row, group| {
        memory::probe(row.texts().map(|text| 2_048 + row.reach() * text.len()).sum::<usize>() + (1 << 16))?;
        if !cells.caption.0.admits(1.0) || cells.caption.0.is_relative {
            refuse!(cells.caption.1 => "it speaks of expanded or relative uncertainties, but the parts must be standard ones. Correct them or it.");
        }
        let (source, cell) = (source.cell(row).text.to_owned(), size.cell(row));
        // A shared part has a sign, and only a term may be relative.
        label.map_or(Ok(()), |_| cells.number(cell).map(drop))?;
        let found = cells.quantity(cell)?.filter(|u| !u.has_uncertainty() && (label.is_some() || u.number.value >= 0.0));
        let Some(found) = found.filter(|_| !source.is_empty()) else {
            refuse!(row.place() => "it lacks the source or its part of the uncertainty, or has a negative term. Give both.");
        };
        let term = Term { source, u: found.number.value, is_percent: found.percent };
        let unit = unit.map_or(size.heading.unit(""), |column| column.cell(row).text).to_owned();
        let (named, part) = (outcome.map(|column| column.cell(row)), Part { label: label.map_or("", |column| column.cell(row).text).to_owned(), term, unit, place: cell.place });
        match named.and_then(|cell| keyed.groups.get(cell.text)) {
            Some(own) if p == 1 && group.is_none_or(|group| group == own[0]) => take(row, Some(own[0]), 0, part),
            _ => take(row, group, named.map_or(Ok(0), |cell| keyed.outcome(cell))?, part),
        }
    })
}

pub fn read_shares(keyed: &Keyed, [label, source]: [&Column; 2], studies: &mut Studies) -> Result<String> {
    let shares = &mut studies.between.shares;
    source.check_spelling(keyed.table.rows, "further apart")?;
    for_each_part(keyed, Some(label), |row, group, outcome, part| {
        shares.entry((group, outcome)).or_default().push(part);
        keyed.labelled(label.cell(row)).map(drop)
    })?;
    Ok(format!(" gave {} parts from shared sources", shares.values().map(Vec::len).sum::<usize>()))
}

pub fn read_terms(keyed: &Keyed, studies: &mut Studies) -> Result<String> {
    let all = &mut studies.series;
    for_each_part(keyed, None, |row, group, outcome, Part { term, unit, place, .. }| {
        progress::work(10 * all.len())?;
        for series in
            all.iter_mut().filter(|own| own.outcome == outcome && group.is_none_or(|at| at == own.group))
        {
            if !term.is_percent
                && !unit.is_empty()
                && unit != series.unit
                && (!series.unit.is_empty() || unit == "%")
            {
                refuse!(place => "its unit {} is not that of the results. Give it in theirs, or as in 0.5%.", quoted(&unit));
            } else if series.terms.iter().any(|known| known.source == term.source) {
                refuse!(row.place() => "the source {} is given twice. Keep one.", quoted(&term.source));
            }
            memory::probe(term.source.len() + 200 * series.terms.len() + (1 << 12))?;
            series.terms.push(term.clone());
        }
        Ok(())
    })?;
    Ok(" gave further terms of the uncertainty".to_owned())
}

pub fn warn_of_lacking_terms(Studies { series, groups, .. }: &Studies, reading: &mut Reading) {
    let name = |own: &Series| match groups.get(own.group) {
        Some(group) => quoted(&format!("{group} {}", own.name)),
        None => quoted(&own.name),
    };
    let lacking = some(series.iter().filter(|own| own.terms.is_empty()).map(name));
    if !lacking.is_empty() {
        reading.warn(format!("the table of uncertainties has no term for {lacking}."));
    }
}
