//! Replicates, or their mean, standard deviation and count, as a result with its uncertainty (JCGM 100, 4.2 and G.4).

use std::collections::HashMap;

use super::cells::Cells;
use super::record::{Link, Measurement, Record};
use crate::error::Result;
use crate::read::cells::grid::{Cell, Row, quoted};
use crate::read::columns::layout::{Layout, Outcome};
use crate::read::columns::source::Source;
use crate::read::refusal::refuse;

/// Which replicate a reading is. Those with equal numbers may have been measured together.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Number<'a> {
    /// What the column of replicates says, and the place in the row.
    Stated(&'a str, usize),
    /// The place in a row of replicates.
    Column(usize),
    /// The line of a row that holds all outcomes.
    Line(usize),
}

/// The readings of one outcome by one study, and the standard uncertainty of their mean from their spread alone.
pub struct Series<'a> {
    readings: Vec<(Number<'a>, f64)>,
    u: f64,
}

pub struct Mean<'a> {
    pub measurement: Measurement,
    pub dof: f64,
    /// `None` for a summary.
    pub series: Option<Series<'a>>,
}

/// What the rows of one study say about one outcome.
pub fn read<'a>(
    cells: &mut Cells,
    layout: &Layout,
    outcome: &Outcome,
    rows: &[&'a Row],
    resolution: Option<f64>,
) -> Result<Mean<'a>> {
    let place = rows[0].cell(outcome.value).place;
    let (readings, summary) = match (outcome.sources.first(), outcome.count) {
        (Some(spread), Some(count)) => (Vec::new(), summary(cells, outcome, rows, spread, count)?),
        _ => {
            let readings = readings(cells, layout, outcome, rows)?;
            let (mean, squares) = moments(readings.iter().map(|&(_, x)| x));
            let n = readings.len() as f64;
            (readings, (n > 0.0).then(|| (mean, (squares / (n - 1.0)).sqrt(), n)))
        }
    };
    let Some((x, sd, n)) = summary else {
        return Ok(Mean { measurement: Measurement::MISSING, dof: f64::INFINITY, series: None });
    };
    if n < 2.0 {
        refuse!(
            "{place}: one replicate has no spread. Add more, empty the cell, or leave the study out with --exclude."
        );
    }
    let type_a = sd / n.sqrt();
    let type_b = libm::hypot(type_b(cells, outcome, rows, x)?, resolution.unwrap_or(0.0) / 12_f64.sqrt());
    let u = libm::hypot(type_a, type_b);
    if u != 0.0 && !(u * u).is_normal() {
        refuse!(
            "{place}: the variance of the replicates is outside the range of double precision. Use another unit."
        );
    }
    cells.note(
        outcome.value,
        "gave the mean of n replicates, with u = sd / sqrt(n) and n - 1 degrees of freedom",
    );
    if type_b > 0.0 {
        cells.reading.note("Type B and resolution were added in quadrature, with Welch and Satterthwaite's degrees of freedom.".to_owned());
    }
    let ratio = if type_b > 0.0 { (u / type_a) * (u / type_a) } else { 1.0 };
    let series = (!readings.is_empty()).then_some(Series { readings, u: type_a });
    Ok(Mean { measurement: Measurement { x, u, variance: u * u }, dof: (n - 1.0) * ratio * ratio, series })
}

/// The mean and the sum of squares about it. Both start from the first number, so that equal numbers have no spread.
fn moments(numbers: impl Iterator<Item = f64> + Clone) -> (f64, f64) {
    let first = numbers.clone().next().unwrap_or(0.0);
    let shift = numbers.clone().map(|x| x - first).sum::<f64>() / numbers.clone().count() as f64;
    (first + shift, numbers.map(|x| (x - first - shift) * (x - first - shift)).sum())
}

fn plain(cells: &mut Cells, cell: Cell) -> Result<Option<f64>> {
    match cells.value(cell)? {
        Some(value) if value.has_uncertainty() => refuse!(
            "{}: {} has an uncertainty, so it is no single reading. Give the number alone, or another --repeats.",
            cell.place,
            quoted(cell.text)
        ),
        value => Ok(value.map(|value| value.value)),
    }
}

fn readings<'a>(
    cells: &mut Cells,
    layout: &Layout,
    outcome: &Outcome,
    rows: &[&'a Row],
) -> Result<Vec<(Number<'a>, f64)>> {
    let columns =
        if outcome.readings.is_empty() { std::slice::from_ref(&outcome.value) } else { &outcome.readings };
    if cells.options.paired && layout.long.is_some() && layout.replicate.is_none() && columns.len() == 1 {
        refuse!("--paired needs the numbers of the replicates. Add a column replicate.");
    }
    let (mut readings, mut lines) = (Vec::new(), HashMap::new());
    for row in rows {
        for (at, &column) in columns.iter().enumerate() {
            cells.mark(column, "replicates");
            let Some(x) = plain(cells, row.cell(column))? else { continue };
            let number =
                match layout.replicate.inspect(|&column| cells.mark(column, "number of the replicate")) {
                    Some(column) => Number::Stated(row.cell(column).text, at),
                    None if columns.len() > 1 => Number::Column(at),
                    None => Number::Line(row.line),
                };
            if let Some(line) = lines.insert(number, row.line) {
                refuse!(
                    "{}: this replicate is in line {line} already. If the rows are of two outcomes, name those in a \
                     column measurand; otherwise number them apart in a column replicate.",
                    row.cell(column).place
                );
            }
            readings.push((number, x));
        }
    }
    Ok(readings)
}

/// The mean, the standard deviation and the count.
fn summary(
    cells: &mut Cells,
    outcome: &Outcome,
    rows: &[&Row],
    spread: &Source,
    count: usize,
) -> Result<Option<(f64, f64, f64)>> {
    let row = rows[0];
    if let Some(second) = rows.get(1) {
        refuse!(
            "line {}: its mean is in line {} already. Keep one row, or give each a label of its own.",
            second.line,
            row.line
        );
    }
    if cells.options.paired {
        refuse!("--paired needs the single readings, and the table has their means. Leave it out.");
    }
    cells.mark(count, "count of replicates");
    let Some(x) = plain(cells, row.cell(outcome.value))? else { return Ok(None) };
    let Some(n) = cells.number(row.cell(count))?.filter(|n| *n >= 1.0 && n.fract() == 0.0) else {
        refuse!(
            "{}: {} is not a count of replicates. Give a whole number.",
            row.cell(count).place,
            quoted(row.cell(count).text)
        );
    };
    match cells.spread(row, outcome, spread, x)? {
        None if n > 1.0 => refuse!(
            "{}: the mean has no standard deviation. Give it, or empty the mean too.",
            row.cell(spread.column).place
        ),
        sd => Ok(Some((x, sd.unwrap_or(f64::NAN), n))),
    }
}

/// The components, which stand in one of the rows or alike in several.
fn type_b(cells: &mut Cells, outcome: &Outcome, rows: &[&Row], x: f64) -> Result<f64> {
    let mut found = None;
    for row in rows {
        let Some(u) = cells.components(row, outcome, x)? else { continue };
        let (first, line) = *found.get_or_insert((u, row.line));
        if u != first {
            refuse!(
                "line {}: its Type B uncertainty differs from that in line {line}. Give one for all its replicates.",
                row.line
            );
        }
    }
    if found.is_none()
        && let Some(source) = outcome.components.first()
    {
        cells.reading.warn(format!(
            "{}: the component is empty, and was taken as 0.",
            rows[0].cell(source.column).place
        ));
    }
    Ok(found.map_or(0.0, |(u, _)| u))
}

/// With `--paired`, records the covariance of each two means: u_a u_b r m / √(n_a n_b), where r is the correlation
/// of the m readings that were taken together. If all were, that is their sample covariance over their number.
pub fn pair(series: &[(usize, Series)], record: &mut Record, is_paired: bool) -> Result<()> {
    for (at, (i, a)) in series.iter().enumerate().filter(|_| is_paired) {
        let own: HashMap<Number, f64> = a.readings.iter().copied().collect();
        for (j, b) in &series[..at] {
            let pairs: Vec<(f64, f64)> =
                b.readings.iter().filter_map(|(number, y)| Some((*own.get(number)?, *y))).collect();
            let ((mean_a, squares_a), (mean_b, squares_b)) =
                (moments(pairs.iter().map(|pair| pair.0)), moments(pairs.iter().map(|pair| pair.1)));
            let products: f64 = pairs.iter().map(|(x, y)| (x - mean_a) * (y - mean_b)).sum();
            if pairs.len() == 1 {
                refuse!(
                    "{}: two of its outcomes share only one replicate, which shows no correlation. Leave out --paired.",
                    record.place
                );
            }
            let r = if squares_a > 0.0 && squares_b > 0.0 {
                (products / squares_a.sqrt() / squares_b.sqrt()).clamp(-1.0, 1.0)
            } else {
                0.0
            };
            let overlap = pairs.len() as f64 / (a.readings.len() as f64 * b.readings.len() as f64).sqrt();
            record.link((*i, *j), Link::Covariance((a.u * b.u) * r * overlap), record.place)?;
        }
    }
    Ok(())
}
