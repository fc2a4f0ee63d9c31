//! A table with one row for each study.

use std::collections::BTreeMap;

use super::Form;
use super::cells::Cells;
use super::grid::{Cell, Row, quoted};
use super::heading::fold;
use super::layout::{Layout, Pair};
use super::record::{Record, Records};
use super::refusal::refuse;
use crate::error::Result;

/// Labels of rows that spreadsheets and reports put below the studies, folded.
const SUMMARIES: &str = "total totals grandtotal subtotal sum summe gesamt mean average mittelwert moyenne median \
                         weightedmean weightedaverage consensus consensusvalue kcrv referencevalue overall pooled";

pub fn read(cells: &mut Cells, layout: &Layout) -> Result<Records> {
    let sheet = cells.sheet;
    let mut outcomes: Vec<_> = layout.outcomes.iter().map(|o| (o.name.clone(), o.unit.clone())).collect();
    let mut studies = Vec::new();
    for row in &sheet.rows {
        let mut study = start_record(cells, layout, row, studies.len())?;
        let mut read_row = || {
            for outcome in &layout.outcomes {
                study.measurements.push(cells.measurement(row, outcome)?);
            }
            read_unit(cells, layout, row, &mut outcomes[0].1)?;
            read_links(cells, &layout.pairs, row, &mut study)
        };
        read_row().map_err(|error| study.blame(error))?;
        studies.push(study);
    }
    Ok(Records { outcomes, studies })
}

/// A record with what the row says about its study, which is number `index`, and no measurements yet.
pub fn start_record(cells: &mut Cells, layout: &Layout, row: &Row, index: usize) -> Result<Record> {
    if index >= crate::limits::MAX_STUDIES {
        refuse!("it has more than the limit of {} studies. Use fewer.", crate::limits::MAX_STUDIES);
    }
    let cell = cells.sheet.cell(row, layout.label.unwrap_or(layout.outcomes[0].value));
    let included = layout.include.map_or(Ok(true), |include| cells.is_included(row, include));
    if layout.label.is_some()
        && included != Ok(false)
        && !cells.options.exclude.iter().any(|label| label == cell.text)
    {
        check_is_study(cell)?;
    }
    let mut included = included?;
    let mut label = (index + 1).to_string();
    if let Some(column) = layout.label {
        cells.mark(column, "label");
        label = cell.text.to_owned();
        if let Some(rest) = cell.text.strip_prefix('-') {
            if matches!(cells.reading.form, Form::Ncb | Form::Rows) {
                (label, included) = (rest.trim_start().to_owned(), false);
            } else if included && !cells.options.exclude.contains(&label) {
                let advice = "a minus sign excludes a study only in the Consensus Builder's files; here --exclude does";
                cells.reading.warn(format!(
                    "{}: study {} is included: {advice}.",
                    cell.place,
                    quoted(&label)
                ));
            }
        }
        if label.is_empty() {
            refuse!(
                "{}: the study has no label, though others have. Give it one, or delete the row.",
                cell.place
            );
        }
    }
    let mut dof = f64::INFINITY;
    for &column in &layout.dof {
        dof = dof.min(cells.dof(row, column)?);
    }
    Ok(Record { label, place: cell.place, measurements: Vec::new(), links: BTreeMap::new(), included, dof })
}

fn check_is_study(label: Cell) -> Result<()> {
    let is_comment = label.text.strip_prefix('#').is_some_and(|rest| !rest.starts_with(char::is_numeric));
    let folded = fold(label.text);
    if is_comment || (!label.text.starts_with('-') && SUMMARIES.split(' ').any(|word| word == folded)) {
        refuse!(
            "{}: {1} looks like {2}, not a study. Delete the row or give --exclude {1}; if it is a study, rename it.",
            label.place,
            quoted(label.text),
            if is_comment { "a comment" } else { "a summary of the other rows" }
        );
    }
    Ok(())
}

/// Takes a row's unit, which must be that of the outcome's other rows.
pub fn read_unit(cells: &mut Cells, layout: &Layout, row: &Row, unit: &mut String) -> Result<()> {
    let Some(column) = layout.unit else { return Ok(()) };
    cells.mark(column, "unit");
    let cell = cells.sheet.cell(row, column);
    if unit.is_empty() {
        cell.text.clone_into(unit);
    } else if !cell.text.is_empty() && cell.text != unit {
        refuse!(
            "{}: the unit is {} here and {} elsewhere. Give all results for an outcome in one unit.",
            cell.place,
            quoted(cell.text),
            quoted(unit)
        );
    }
    Ok(())
}

/// Takes a row's correlations and covariances. One headed just `r` needs there to be two outcomes.
pub fn read_links(cells: &mut Cells, pairs: &[Pair], row: &Row, study: &mut Record) -> Result<()> {
    let p = study.measurements.len();
    for &pair in pairs {
        let heading = &cells.sheet.headings[pair.column];
        let names_no_pair = heading.role().is_some() && heading.brackets.is_empty();
        if p < 2 || (p > 2 && names_no_pair) {
            continue;
        }
        if let Some(link) = cells.link(row, pair)? {
            study.link(pair.outcomes, link, cells.sheet.cell(row, pair.column).place)?;
        }
    }
    Ok(())
}
