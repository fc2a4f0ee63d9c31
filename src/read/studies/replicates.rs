//! Replicates, or their mean, standard deviation and count, as a result with its uncertainty (JCGM 100, 4.2 and G.4).

use std::collections::HashMap;

use super::coverage::Stated;
use super::record::Record;
use super::{Cells, Entry, Link, Measurement, Report, Series};
use crate::error::Result;
use crate::model::Replicates;
use crate::numeric::exact::Exact;
use crate::read::columns::{Layout, Outcome};
use crate::read::grid::Cell;
use crate::read::notation::Number;
use crate::read::refusal::{invalid, quoted, refuse};
use crate::read::table::Column;

/// Which replicate a reading is: what the column of replicates says, and its place in the row or else its row.
/// Those with equal turns may have been measured together.
type Turn<'a> = (&'a str, usize);

/// The readings of one outcome by one study, as differences from the first, and the standard uncertainty of their mean
/// from their spread alone.
#[derive(Default)]
pub struct Readings<'a> {
    pub differences: Vec<(Turn<'a>, f64)>,
    u: f64,
}

pub type Mean<'a> = (Measurement, Readings<'a>);

/// What the rows of one study say about outcome `j`. A summary has no readings.
pub fn read<'a>(cells: &mut Cells, layout: &Layout, j: usize, entries: &[&Entry<'a>]) -> Result<Mean<'a>> {
    let (outcome, mut own) = (layout.columns_of(j), Readings::default());
    let (cell, options) = (outcome.value().cell(&entries[0].row), cells.options);
    let summary = match (outcome.sources.first(), outcome.count) {
        (Some(_), Some(count)) => summary(cells, outcome, entries, count)?,
        _ => own.read(cells, layout, j, entries)?,
    };
    let Some((x, sd, n)) = summary else { return Ok((Measurement::missing(), own)) };
    if n < 2.0 && !options.pool_repeatability {
        refuse!(cell.place => "one replicate has no spread. Add more, give --pool-repeatability, or leave the study out with --exclude.");
    }
    let (type_a, sd) = if n < 2.0 { (0.0, f64::NAN) } else { (sd / n.sqrt(), sd) };
    let resolution = options.resolution.get(j).or(options.resolution.first()).unwrap_or(&0.0);
    let type_b = libm::hypot(type_b(cells, outcome, entries, x)?, resolution / 12_f64.sqrt());
    let mut mean = Measurement::new(x, libm::hypot(type_a, type_b), 1.0, cell.place)?.held_by(cell)?;
    let how = match options.pool_repeatability {
        true => "s_r / sqrt(n) from the pooled repeatability, taken as known",
        false => "sd / sqrt(n) and n - 1 degrees of freedom",
    };
    cells.note(outcome.value(), &format!("gave the mean of n replicates, with u = {how}"));
    if type_b > 0.0 && !options.pool_repeatability {
        cells.reading.note("Type B and resolution were added in quadrature, with Welch and Satterthwaite's degrees of freedom.");
    }
    let ratio = if type_b > 0.0 { (mean.u / type_a) * (mean.u / type_a) } else { 1.0 };
    mean.dof = (n - 1.0) * ratio * ratio;
    mean.replicates = Some((Replicates { count: n as usize, sd }, type_b));
    Ok((mean, Readings { u: type_a, ..own }))
}

/// Gives every mean the uncertainty s_r / √n, with the s_r of the included studies taken as known.
pub fn pool(all: &mut [Series]) -> Result<()> {
    let of = |report: &Report| report.measurement.replicates;
    if all.iter().all(|own| own.refusal.is_none() && own.reports.iter().all(|report| of(report).is_none())) {
        refuse!("there are no replicates to pool. Give --repeats replicates, or drop --pool-repeatability.");
    }
    for series in all {
        let pooled = Replicates::repeatability(series.counted().filter_map(|report| Some(of(report)?.0)));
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
pub fn moments(numbers: &[f64]) -> (f64, f64) {
    let mean = numbers.iter().sum::<f64>() / numbers.len() as f64;
    (mean, numbers.iter().map(|x| (x - mean) * (x - mean)).sum())
}

fn plain(cells: &mut Cells, cell: Cell) -> Result<Option<Number>> {
    let value = cells.value(cell)?;
    if value.as_ref().is_some_and(|value| value.has_uncertainty()) {
        refuse!(cell.place => "{cell} has an uncertainty, so it is no single reading. Give the number alone, or another --repeats.");
    }
    Ok(value.map(|value| value.number))
}

impl<'a> Readings<'a> {
    fn read(&mut self, cells: &mut Cells, layout: &Layout, j: usize, rows: &[&Entry<'a>]) -> Result<Summary> {
        let outcome = layout.columns_of(j);
        let is_stacked = layout.replicate.is_none() && !outcome.has_readings();
        if cells.options.paired && layout.long.is_some() && is_stacked {
            refuse!("--paired needs the numbers of the replicates. Add a column replicate.");
        }
        let (mut first, mut places) = (None, HashMap::new());
        for Entry { row, index, .. } in rows {
            let number =
                layout.replicate.map_or("", |column| column.read(row, "number of the replicate").text);
            for (at, cell) in outcome.values.iter().map(|column| column.read(row, "replicates")).enumerate() {
                let Some(x) = plain(cells, cell)? else { continue };
                let turn = (number, if is_stacked { *index } else { at });
                if let Some(place) = places.insert(turn, cell.place) {
                    refuse!(cell.place =>
                        "this replicate is in {place} already. If the rows are of two quantities, give --by for the column \
                         that says so; otherwise number them apart in a column replicate."
                    );
                }
                self.differences.push((turn, x.less(*first.get_or_insert(x))));
            }
        }
        let (shift, squares) = moments(&Vec::from_iter(self.differences.iter().map(|&(_, x)| x)));
        let (step, n) = (Exact::of_double(shift).unwrap_or_default(), self.differences.len() as f64);
        let mean = |first: Number| Number { value: first.value + shift, digits: first.exact().plus(step) };
        Ok(first.map(|first| (mean(first), (squares / (n - 1.0)).sqrt(), n)))
    }
}

/// The mean, the standard deviation and the count.
type Summary = Option<(Number, f64, f64)>;

fn summary(cells: &mut Cells, outcome: &Outcome, entries: &[&Entry], count: &Column) -> Result<Summary> {
    let spread = &outcome.sources[0];
    let Entry { row, place, .. } = entries[0];
    if let Some(second) = entries.get(1) {
        refuse!(second.place => "its mean is in {place} already. Keep one row, give each a label of its own, or give --by.");
    } else if cells.options.paired {
        refuse!("--paired needs the single readings, and the table has their means. Leave it out.");
    }
    let count = count.read(row, "count of replicates");
    let Some(x) = plain(cells, outcome.value().cell(row))? else { return Ok(None) };
    let Some(n) = cells.number(count)?.filter(|n| *n >= 1.0 && n.fract() == 0.0) else {
        refuse!(count.place => "{count} is not a count of replicates. Give a whole number.");
    };
    let sd = Stated { cells, row, outcome }.in_column(spread, x)?;
    let cell = spread.column.read(row, "standard deviation of replicates");
    if sd.is_none() && n > 1.0 {
        refuse!(cell.place => "the mean has no standard deviation. Give it, or empty the mean too.");
    }
    Ok(Some((x, sd.map_or(f64::NAN, |sd| sd.u), n)))
}

/// The components, which stand in one of the rows or alike in several.
fn type_b(cells: &mut Cells, outcome: &Outcome, entries: &[&Entry], x: Number) -> Result<f64> {
    let mut found = None;
    for entry in entries {
        let Some(Measurement { u, .. }) = (Stated { cells, row: &entry.row, outcome }).components(x)? else {
            continue;
        };
        let (first, place) = *found.get_or_insert((u, entry.place));
        if u != first {
            refuse!(entry.place => "its Type B uncertainty differs from that of {place}. Give one for all its replicates.");
        }
    }
    let first = outcome.components.first().map(|own| own.column.cell(&entries[0].row));
    if let (None, Some(cell)) = (found, first) {
        cells.reading.warn(format!("{}: the component is empty, and was taken as 0.", cell.place));
    }
    Ok(found.map_or(0.0, |(u, _)| u))
}

/// Records the covariance of each two means: u_a u_b r m / √(n_a n_b), where r is the correlation of the m readings
/// that were taken together. If all were, that is their sample covariance over their number.
pub fn pair(all: &[(usize, Readings)], record: &mut Record) -> Result<()> {
    for (at, (i, a)) in all.iter().enumerate() {
        let own: HashMap<Turn, f64> = a.differences.iter().copied().collect();
        for (j, b) in &all[..at] {
            let pairs =
                Vec::from_iter(b.differences.iter().filter_map(|(turn, y)| Some([*own.get(turn)?, *y])));
            if pairs.len() == 1 {
                refuse!(record.place => "two of its outcomes share only one replicate, which shows no correlation. Leave out --paired.");
            }
            // From the first pair, so that equal readings have no spread.
            let [xs, ys] = [0, 1].map(|k| Vec::from_iter(pairs.iter().map(|pair| pair[k] - pairs[0][k])));
            let ((mean_a, squares_a), (mean_b, squares_b)) = (moments(&xs), moments(&ys));
            let products: f64 = xs.iter().zip(&ys).map(|(x, y)| (x - mean_a) * (y - mean_b)).sum();
            let r = (products / squares_a.sqrt() / squares_b.sqrt()).clamp(-1.0, 1.0);
            let r = if squares_a > 0.0 && squares_b > 0.0 { r } else { 0.0 };
            let overlap = xs.len() as f64 / (a.differences.len() as f64 * b.differences.len() as f64).sqrt();
            let link = Link { value: (a.u * b.u) * r * overlap, is_covariance: true };
            record.link((*i, *j), Some(link), record.place)?;
        }
    }
    Ok(())
}
