//! A second table with further terms of the certified values' uncertainty: `outcome,source,u`.

use super::keyed::{Keyed, Names};
use crate::error::Result;
use crate::model::Term;
use crate::numeric::memory;
use crate::progress;
use crate::read::columns::layout::SHARES;
use crate::read::grid::cells::Grid;
use crate::read::headings::heading::Heading;
use crate::read::headings::words::{Kind, Role, fold};
use crate::read::options::Options;
use crate::read::reading::Reading;
use crate::read::refusal::{quoted, refuse, some};
use crate::read::studies::record::{Records, Series};
use crate::read::table::header;

/// Gives each series its terms. The column `outcome` may name a group of `--by` instead.
pub fn read(grid: &Grid, records: &mut Records, options: &Options, reading: &mut Reading) -> Result<()> {
    let (names, table) = (Names::new(records, options, reading), header::find_second(grid, grid.rows()?)?);
    let headings = table.as_ref().map_or(&[][..], |table| &table.headings);
    let find = |is: &dyn Fn(&Heading) -> bool| headings.iter().position(is);
    let [outcome, unit] = [Role::Outcome, Role::Unit].map(|role| find(&|own| own.sense.role == Some(role)));
    let size = find(&|own| {
        matches!(own.sense.role, Some(Role::Uncertainty(Kind::Standard | Kind::Unstated)))
            && !own.relative
            && own.factor.is_none()
            && SHARES.iter().all(|share| share.0 != own.unit(""))
    });
    let (Some(table), Some(source), Some(size)) = (&table, find(&|own| fold(&own.name) == "source"), size)
    else {
        refuse!(
            "it needs the headings outcome,source,u. Give each u as a standard uncertainty, as in 0.012 or 0.5%."
        );
    };
    let keyed =
        Keyed { table, keys: [source].into_iter().chain(outcome).chain(unit).collect(), numbers: vec![size] };
    let rest = keyed.read(&names, options, reading, |cells, row, mut group| {
        if !cells.caption.0.admits(1.0) || cells.caption.0.is_relative {
            refuse!(cells.caption.1 => "it speaks of expanded or relative uncertainties. Give standard ones, as in 0.012 or 0.5%.");
        }
        let (source, cell) = (row.cell(source).text, row.cell(size));
        let found = cells.quantity(cell)?.filter(|found| !found.has_uncertainty() && found.number.value >= 0.0);
        let (Some(found), false) = (found, source.is_empty()) else {
            refuse!(row.place() => "it lacks the source, or a u that is not negative. Give both.");
        };
        let term = Term { source: source.to_owned(), u: found.number.value, is_percent: found.percent };
        let outcome = match outcome.map(|column| row.cell(column)) {
            Some(cell) => match records.groups.iter().position(|name| name == cell.text) {
                Some(named) if records.outcomes.len() == 1 && group.is_none_or(|group| group == named) => {
                    group = Some(named);
                    0
                }
                _ => names.outcome(cell)?,
            },
            None if records.outcomes.len() == 1 => 0,
            None => refuse!("it does not say to which outcome each term belongs. Add a column outcome."),
        };
        let unit = unit.map_or(table.headings[size].unit(""), |column| row.cell(column).text);
        progress::work(10 * records.series.len())?;
        let is_meant = |series: &&mut Series| series.outcome == outcome && group.is_none_or(|group| group == series.group);
        for series in records.series.iter_mut().filter(is_meant) {
            if !term.is_percent && !unit.is_empty() && unit != series.unit && (!series.unit.is_empty() || unit == "%") {
                refuse!(cell.place => "its unit {} is not that of the results. Give it in theirs, or as in 0.5%.", quoted(unit));
            }
            progress::work(10 * series.terms.len())?;
            if series.terms.iter().any(|known| known.source == source) {
                refuse!(row.place() => "the source {} is given twice. Keep one.", quoted(source));
            }
            memory::probe(source.len() + (1 << 12))?;
            memory::reserve(&mut series.terms, 1)?;
            series.terms.push(term.clone());
        }
        Ok(())
    })?;
    let name = |series: &Series| match records.groups.get(series.group) {
        Some(group) => quoted(&format!("{group} {}", series.name)),
        None => quoted(&series.name),
    };
    let lacking = some(records.series.iter().filter(|series| series.terms.is_empty()).map(name));
    if !lacking.is_empty() {
        reading.warn(format!("the table of uncertainties has no term for {lacking}."));
    }
    reading.note(format!("a second table gave further terms of the uncertainty{rest}."));
    Ok(())
}
