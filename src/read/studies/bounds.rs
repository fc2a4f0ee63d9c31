//! Limits (`0.8` to `1.9`) and sides (`+0.3 -0.2`) as standard uncertainties.

use std::f64::consts::SQRT_2;

use statrs::function::erf::erf_inv;

use super::cells::Cells;
use crate::error::Result;
use crate::read::cells::factor::checked_factor;
use crate::read::cells::grid::{Row, quoted};
use crate::read::cells::number::{self, Bounds, Quantity};
use crate::read::columns::layout::Outcome;
use crate::read::columns::source::Source;
use crate::read::columns::words::{self, Bound, Kind, fold};
use crate::read::refusal::{invalid, refuse};

/// Two distances from a value count as equal if they differ by rounding and at most this share of their sum.
const SLACK: f64 = 0.005;

/// A value, the distances to its limits, and how far rounding may have moved those apart.
struct Sides {
    x: f64,
    below: f64,
    above: f64,
    rounding: f64,
}

impl Sides {
    fn new(value: &Quantity, bounds: Bounds) -> Self {
        let (x, step) = (value.value, bounds.step.min(value.step));
        match bounds.are_sides {
            true => Self { x, below: bounds.lower, above: bounds.upper, rounding: 0.0 },
            false => Self { x, below: x - bounds.lower, above: bounds.upper - x, rounding: 2.0 * step },
        }
    }

    /// `None` unless the lower limit is positive.
    fn logarithms(&self) -> Option<Self> {
        let Self { x, below, above, rounding } = *self;
        (x > below).then(|| Self {
            x: libm::log(x),
            below: -libm::log1p(-below / x),
            above: libm::log1p(above / x),
            rounding: rounding / 4.0 * (1.0 / (x - below) + 2.0 / x + 1.0 / (x + above)),
        })
    }

    fn are_equal(&self) -> bool {
        (self.above - self.below).abs() <= self.rounding + SLACK * (self.above + self.below)
    }
}

/// Refuses bounds that need the user's word, naming all the flags at once.
pub fn check(cells: &mut Cells, outcome: &Outcome) -> Result<()> {
    if outcome.bounds.is_empty() && !outcome.is_inline {
        return Ok(());
    }
    let (sheet, options) = (cells.sheet, cells.options);
    let (mut lacks_level, mut unequal, mut unequal_logarithms, mut is_found) = (false, None, None, false);
    for row in &sheet.rows {
        // A row that cannot be read is refused later, with its study.
        let Ok(Some(value)) = cells.quantity(row.cell(outcome.value)) else { continue };
        let Ok(Some(bounds)) = of_row(cells, row, outcome, &value) else { continue };
        let sides = Sides::new(&value, bounds);
        is_found = true;
        lacks_level |= factor(cells, row, outcome, bounds)?.is_none();
        unequal = unequal.or((!sides.are_equal()).then_some(row.line));
        unequal_logarithms = unequal_logarithms
            .or(sides.logarithms().is_none_or(|sides| !sides.are_equal()).then_some(row.line));
    }
    let is_ratio = is_found && words::RATIOS.has(&fold(&sheet.headings[outcome.value].name));
    let are_sides = outcome.bound(Bound::Minus).is_some();
    let shape = match (if options.log_ratios { unequal_logarithms } else { unequal }, unequal_logarithms) {
        _ if options.average_sides => None,
        (line, logarithms)
            if !options.log_ratios
                && (is_ratio || (line.is_some() && logarithms.is_none() && !are_sides)) =>
        {
            Some(
                "They are those of a ratio, which is pooled as its logarithm: give --log-ratios for that."
                    .to_owned(),
            )
        }
        (Some(line), _) => {
            Some(format!("The two sides differ, as in line {line}: give --average-sides to use their mean."))
        }
        (None, _) => None,
    };
    let level = lacks_level
        .then(|| "No heading states their level: give --limits-level 0.95 if it is 95 %.".to_owned());
    let needs: Vec<String> = level.into_iter().chain(shape).collect();
    if !needs.is_empty() {
        refuse!(
            "{} has limits in place of uncertainties. {}",
            sheet.describe(outcome.value),
            needs.join(" ")
        );
    }
    Ok(())
}

/// x and u, if the row has bounds.
pub fn read(cells: &mut Cells, row: &Row, outcome: &Outcome, value: &Quantity) -> Result<Option<(f64, f64)>> {
    let Some(bounds) = of_row(cells, row, outcome, value)? else { return Ok(None) };
    let (cell, mut sides) = (row.cell(outcome.value), Sides::new(value, bounds));
    if sides.below < 0.0 || sides.above < 0.0 {
        refuse!(
            "{}: the value {} lies outside its limits. Correct it or them.",
            cell.place,
            quoted(cell.text)
        );
    }
    if cells.options.log_ratios {
        let message = || {
            format!(
                "{}: the lower limit of {} is not positive, so it has no logarithm. Correct it.",
                cell.place,
                quoted(cell.text)
            )
        };
        sides = sides.logarithms().ok_or_else(|| invalid(message()))?;
        cells.note(outcome.value, "and its limits were replaced by their natural logarithms");
    }
    let Some((k, origin)) = factor(cells, row, outcome, bounds)? else {
        refuse!(
            "{}: the level of its limits is not stated. Give --limits-level 0.95 if it is 95 %.",
            cell.place
        );
    };
    cells.note(outcome.value, &format!("has half the distance between its limits as {origin}"));
    Ok(Some((sides.x, sides.below.midpoint(sides.above) / k)))
}

fn of_row(cells: &mut Cells, row: &Row, outcome: &Outcome, value: &Quantity) -> Result<Option<Bounds>> {
    if value.bounds.is_some() {
        cells.mark(outcome.value, "value with its limits");
        return Ok(value.bounds);
    }
    outcome.bounds.iter().for_each(|(_, source)| cells.mark(source.column, "limit"));
    let is_missing = |source: &Source| number::is_missing(row.cell(source.column).text);
    if outcome.bounds.iter().all(|(_, source)| is_missing(source)) {
        return Ok(None);
    }
    if let Some(cell) = outcome.bound(Bound::Interval).map(|source| row.cell(source.column)) {
        let message = || {
            format!("{}: {} is not two limits. Write them as in 0.8 to 1.9.", cell.place, quoted(cell.text))
        };
        return number::interval(cell.text, cells.decimal).map(Some).ok_or_else(|| invalid(message()));
    }
    let are_sides = outcome.bound(Bound::Minus).is_some();
    let mut bounds = Bounds { lower: 0.0, upper: 0.0, are_sides, step: f64::INFINITY };
    for (bound, source) in &outcome.bounds {
        let cell = row.cell(source.column);
        let is_plain = |number: &Quantity| !number.has_uncertainty() && (are_sides || !number.percent);
        let Some(number) = cells.quantity(cell)?.filter(is_plain) else {
            refuse!("{}: the other limit is given, but this is no plain number. Give both.", cell.place);
        };
        let share = if number.percent { Some(100.0) } else { source.whole() }
            .map_or(1.0, |whole| value.value.abs() / whole);
        match bound {
            Bound::Lower => bounds.lower = number.value,
            Bound::Upper | Bound::Interval => bounds.upper = number.value,
            Bound::Minus => bounds.lower = number.value.abs() * share,
            Bound::Plus => bounds.upper = number.value * share,
        }
        bounds.step = bounds.step.min(number.step);
    }
    Ok(Some(bounds))
}

/// How many standard uncertainties a limit is from the value, and that in words. Sides are standard unless more is
/// said.
fn factor(cells: &mut Cells, row: &Row, outcome: &Outcome, bounds: Bounds) -> Result<Option<(f64, String)>> {
    let (heading, sources) =
        (&cells.sheet.headings[outcome.value], || outcome.bounds.iter().map(|(_, source)| source));
    let normal = |level: f64| {
        let k = SQRT_2 * erf_inv(level);
        (k, format!("{k:.3} u, for a normal distribution at the level {level:.4}"))
    };
    let stated = |k: f64| {
        checked_factor(k).map(|k| (k, format!("{k} u"))).map_err(|fault| invalid(format!("{fault}.")))
    };
    Ok(if cells.factor_in_row(row, outcome)?.is_some() {
        cells.factor_in_row(row, outcome)?.map(|k| (k, "each row's k times u".to_owned()))
    } else if let Some(k) = sources().find_map(|source| source.factor).or(heading.factor) {
        Some(stated(k)?)
    } else if let Some(level) = sources().find_map(|source| source.level).or(heading.level) {
        Some(normal(level))
    } else if let Some(level) = cells.options.limits_level {
        cells.used_level_flag = true;
        Some(normal(level))
    } else if let Some(k) = cells.options.coverage_factor {
        cells.used_factor_flag = true;
        Some(stated(k)?)
    } else {
        (bounds.are_sides && sources().all(|source| source.kind != Kind::Expanded))
            .then(|| (1.0, "u".to_owned()))
    })
}
