//! Replicates, or their mean, standard deviation and count, as a result with its uncertainty (JCGM 100, 4.2 and G.4).

use std::collections::HashMap;

use super::cells::Cells;
use super::entries::Entry;
use super::record::{Link, Measurement, Record, Report, Series};
use crate::error::Result;
use crate::model::Replicates;
use crate::numeric::exact::Exact;
use crate::read::columns::layout::{Layout, Outcome, Source};
use crate::read::grid::cells::Cell;
use crate::read::notation::number::Number;
use crate::read::refusal::{invalid, quoted, refuse};

/// Which replicate a reading is: what the column of replicates says, and its place in the row or else its row.
/// Those with equal turns may have been measured together.
type Turn<'a> = (&'a str, usize);

/// The readings of one outcome by one study, as differences from the first, and the standard uncertainty of their mean
/// from their spread alone.
pub struct Readings<'a> {
    differences: Vec<(Turn<'a>, f64)>,
    u: f64,
}

/// What the rows of one study say about one outcome. A summary has no readings.
pub fn read<'a>(
    cells: &mut Cells,
    layout: &Layout,
    outcome: &Outcome,
    entries: &[&Entry<'a>],
    resolution: Option<f64>,
) -> Result<(Measurement, Option<Readings<'a>>)> {
    let (cell, mut differences) = (entries[0].row.cell(outcome.value), Vec::new());
    let summary = match (outcome.sources.first(), outcome.count) {
        (Some(spread), Some(count)) => summary(cells, outcome, entries, spread, count)?,
        _ => {
            let readings = readings(cells, layout, outcome, entries)?;
            differences.extend(readings.iter().map(|&(turn, x)| (turn, x.less(readings[0].1))));
            let ((shift, squares), n) = (moments(differences.iter().map(|&(_, x)| x)), readings.len() as f64);
            readings.first().map(|&(_, first)| {
                let digits = first.exact().plus(Exact::of_double(shift).unwrap_or_default());
                (Number { value: first.value + shift, digits }, (squares / (n - 1.0)).sqrt(), n)
            })
        }
    };
    let Some((x, sd, n)) = summary else { return Ok((Measurement::missing(), None)) };
    if n < 2.0 && !cells.options.pool_repeatability {
        refuse!(cell.place => "one replicate has no spread. Add more, give --pool-repeatability, or leave the study out with --exclude.");
    }
    let (type_a, sd) = if n < 2.0 { (0.0, f64::NAN) } else { (sd / n.sqrt(), sd) };
    let type_b = libm::hypot(type_b(cells, outcome, entries, x)?, resolution.unwrap_or(0.0) / 12_f64.sqrt());
    let measurement = Measurement::new(x, libm::hypot(type_a, type_b), 1.0, cell.place)?.held_by(cell)?;
    let is_pooled = cells.options.pool_repeatability;
    let how = match is_pooled {
        true => {
            "gave the mean of n replicates, with u = s_r / sqrt(n) from the pooled repeatability, taken as known"
        }
        false => "gave the mean of n replicates, with u = sd / sqrt(n) and n - 1 degrees of freedom",
    };
    cells.note(outcome.value, how);
    if type_b > 0.0 && !is_pooled {
        cells.reading.note("Type B and resolution were added in quadrature, with Welch and Satterthwaite's degrees of freedom.".to_owned());
    }
    let ratio = if type_b > 0.0 { (measurement.u / type_a) * (measurement.u / type_a) } else { 1.0 };
    let readings = (!differences.is_empty()).then_some(Readings { differences, u: type_a });
    Ok((
        Measurement {
            dof: (n - 1.0) * ratio * ratio,
            replicates: Some((Replicates { count: n as usize, sd }, type_b)),
            ..measurement
        },
        readings,
    ))
}

/// Gives every mean the uncertainty s_r / √n, with the s_r of the included studies taken as known.
pub fn pool(all: &mut [Series]) -> Result<()> {
    let of = |report: &Report| report.measurement.replicates;
    if all
        .iter()
        .all(|series| series.refusal.is_none() && series.reports.iter().all(|report| of(report).is_none()))
    {
        refuse!(
            "there are no replicates to pool. Give --repeats replicates, or leave out --pool-repeatability."
        );
    }
    for series in all {
        let included = series.reports.iter().filter(|report| report.included);
        let pooled = Replicates::repeatability(included.filter_map(|report| Some(of(report)?.0)));
        for report in &mut series.reports {
            let Some((replicates, type_b)) = of(report) else { continue };
            if !pooled.is_finite() {
                let why = "has no repeatability to pool, as no included study has two replicates. Add some.";
                series.refusal.get_or_insert_with(|| invalid(format!("{} {why}", quoted(&series.name))));
            }
            let u = libm::hypot(pooled / replicates.n().sqrt(), type_b);
            report.measurement = Measurement { u, variance: u * u, dof: f64::INFINITY, ..report.measurement };
        }
    }
    Ok(())
}

/// The mean and the sum of squares about it.
fn moments(numbers: impl Iterator<Item = f64> + Clone) -> (f64, f64) {
    let mean = numbers.clone().sum::<f64>() / numbers.clone().count() as f64;
    (mean, numbers.map(|x| (x - mean) * (x - mean)).sum())
}

fn plain(cells: &mut Cells, cell: Cell) -> Result<Option<Number>> {
    match cells.value(cell)? {
        Some(value) if value.has_uncertainty() => refuse!(cell.place =>
            "{} has an uncertainty, so it is no single reading. Give the number alone, or another --repeats.",
            quoted(cell.text)
        ),
        value => Ok(value.map(|value| value.number)),
    }
}

fn readings<'a>(
    cells: &mut Cells,
    layout: &Layout,
    outcome: &Outcome,
    entries: &[&Entry<'a>],
) -> Result<Vec<(Turn<'a>, Number)>> {
    let columns =
        if outcome.readings.is_empty() { std::slice::from_ref(&outcome.value) } else { &outcome.readings };
    if cells.options.paired && layout.long.is_some() && layout.replicate.is_none() && columns.len() == 1 {
        refuse!("--paired needs the numbers of the replicates. Add a column replicate.");
    }
    layout.replicate.inspect(|&column| cells.mark(column, "number of the replicate"));
    let (mut readings, mut places) = (Vec::new(), HashMap::new());
    for entry in entries {
        for (at, &column) in columns.iter().enumerate() {
            cells.mark(column, "replicates");
            let cell = entry.row.cell(column);
            let Some(x) = plain(cells, cell)? else { continue };
            let turn = match layout.replicate {
                Some(column) => (entry.row.cell(column).text, at),
                None => ("", if columns.len() > 1 { at } else { entry.index }),
            };
            if let Some(place) = places.insert(turn, cell.place) {
                refuse!(cell.place =>
                    "this replicate is in {place} already. If the rows are of two quantities, give --by for the column \
                     that says so; otherwise number them apart in a column replicate."
                );
            }
            readings.push((turn, x));
        }
    }
    Ok(readings)
}

/// The mean, the standard deviation and the count.
fn summary(
    cells: &mut Cells,
    outcome: &Outcome,
    entries: &[&Entry],
    spread: &Source,
    count: usize,
) -> Result<Option<(Number, f64, f64)>> {
    let row = &entries[0].row;
    if let Some(second) = entries.get(1) {
        refuse!(second.place => "its mean is in {} already. Keep one row, give each a label of its own, or give --by.", entries[0].place);
    }
    if cells.options.paired {
        refuse!("--paired needs the single readings, and the table has their means. Leave it out.");
    }
    cells.mark(count, "count of replicates");
    let Some(x) = plain(cells, row.cell(outcome.value))? else { return Ok(None) };
    let Some(n) = cells.number(row.cell(count))?.filter(|n| *n >= 1.0 && n.fract() == 0.0) else {
        refuse!(row.cell(count).place => "{} is not a count of replicates. Give a whole number.", quoted(row.cell(count).text));
    };
    let sd = cells.in_column(row, outcome, spread, x)?;
    cells.mark(spread.column, "standard deviation of replicates");
    if sd.is_none() && n > 1.0 {
        refuse!(row.cell(spread.column).place => "the mean has no standard deviation. Give it, or empty the mean too.");
    }
    Ok(Some((x, sd.map_or(f64::NAN, |sd| sd.u), n)))
}

/// The components, which stand in one of the rows or alike in several.
fn type_b(cells: &mut Cells, outcome: &Outcome, entries: &[&Entry], x: Number) -> Result<f64> {
    let mut found = None;
    for entry in entries {
        let Some(Measurement { u, .. }) = cells.components(&entry.row, outcome, x)? else { continue };
        let (first, place) = *found.get_or_insert((u, entry.place));
        if u != first {
            refuse!(entry.place => "its Type B uncertainty differs from that of {place}. Give one for all its replicates.");
        }
    }
    if let (None, Some(source)) = (found, outcome.components.first()) {
        cells.reading.warn(format!(
            "{}: the component is empty, and was taken as 0.",
            entries[0].row.cell(source.column).place
        ));
    }
    Ok(found.map_or(0.0, |(u, _)| u))
}

/// Records the covariance of each two means: u_a u_b r m / √(n_a n_b), where r is the correlation of the m readings
/// that were taken together. If all were, that is their sample covariance over their number.
pub fn pair(all: &[(usize, Readings)], record: &mut Record) -> Result<()> {
    for (at, (i, a)) in all.iter().enumerate() {
        let own: HashMap<Turn, f64> = a.differences.iter().copied().collect();
        for (j, b) in &all[..at] {
            let pairs: Vec<(f64, f64)> =
                b.differences.iter().filter_map(|(turn, y)| Some((*own.get(turn)?, *y))).collect();
            if pairs.len() == 1 {
                refuse!(record.place => "two of its outcomes share only one replicate, which shows no correlation. Leave out --paired.");
            }
            // From the first pair, so that equal readings have no spread.
            let sides = || pairs.iter().map(|(x, y)| (x - pairs[0].0, y - pairs[0].1));
            let ((mean_a, squares_a), (mean_b, squares_b)) =
                (moments(sides().map(|pair| pair.0)), moments(sides().map(|pair| pair.1)));
            let products: f64 = sides().map(|(x, y)| (x - mean_a) * (y - mean_b)).sum();
            let has_spread = squares_a > 0.0 && squares_b > 0.0;
            let r = if has_spread {
                (products / squares_a.sqrt() / squares_b.sqrt()).clamp(-1.0, 1.0)
            } else {
                0.0
            };
            let overlap =
                pairs.len() as f64 / (a.differences.len() as f64 * b.differences.len() as f64).sqrt();
            record.link((*i, *j), Link::Covariance((a.u * b.u) * r * overlap), record.place)?;
        }
    }
    Ok(())
}
