//! Limits (`0.8` to `1.9`) and sides (`+0.3 -0.2`) as standard uncertainties.

use super::cells::Cells;
use super::coverage::Factor;
use super::record::Measurement;
use crate::error::Result;
use crate::read::columns::layout::{Outcome, Source};
use crate::read::grid::cells::Row;
use crate::read::headings::words::{self, Bound, Kind, fold};
use crate::read::notation::number::{self, Bounds, Number, Quantity};
use crate::read::refusal::{quoted, refuse};

/// Two distances from a value count as equal if they differ by rounding and at most this share of their sum.
const SLACK: f64 = 0.005;

/// A value, the distances to its limits, and how far rounding may have moved those apart.
#[derive(Clone, Copy)]
struct Sides {
    x: Number,
    below: f64,
    above: f64,
    rounding: f64,
    factor: Option<Factor>,
}

impl Sides {
    /// `None` unless the lower limit is positive.
    fn logarithms(self) -> Option<Self> {
        let Self { x: Number { value: x, .. }, below, above, rounding, factor } = self;
        (x > below).then(|| Self {
            x: Number::of(libm::log(x)),
            below: -libm::log1p(-below / x),
            above: libm::log1p(above / x),
            rounding: rounding / 4.0 * (1.0 / (x - below) + 2.0 / x + 1.0 / (x + above)),
            factor,
        })
    }

    fn are_equal(self) -> bool {
        (self.above - self.below).abs() <= self.rounding + SLACK * (self.above + self.below)
    }
}

/// Refuses bounds that need the user's word, naming all the flags at once.
pub fn check(cells: &mut Cells, outcome: &Outcome) -> Result<()> {
    let (body, options) = (cells.body, cells.options);
    let (mut lacks_level, mut unequal, mut unequal_logarithms, mut first) = (false, None, None, None);
    for row in body.rows.iter().filter(|_| !outcome.bounds.is_empty() || outcome.is_inline) {
        // A row that cannot be read is refused later, with its study.
        let Some(value) = cells.parsed(row.cell(outcome.value)) else { continue };
        let Ok(Some(sides)) = of_row(cells, row, outcome, &value) else { continue };
        let place = row.cell(outcome.value).place;
        first = first.or(Some(place));
        lacks_level |= sides.factor.is_none();
        unequal = unequal.or((!sides.are_equal()).then_some(place));
        unequal_logarithms =
            unequal_logarithms.or((!sides.logarithms().is_some_and(Sides::are_equal)).then_some(place));
    }
    let Some(first) = first else { return Ok(()) };
    let is_ratio = words::RATIOS.has(&fold(&cells.table.own_heading(outcome.value).name))
        || (unequal.is_some() && unequal_logarithms.is_none() && outcome.bound(Bound::Minus).is_none());
    let shape = match if options.log_ratios { unequal_logarithms } else { unequal } {
        _ if options.average_sides => String::new(),
        _ if is_ratio && !options.log_ratios => {
            let other = if unequal.is_some() {
                ", or else --average-sides for the mean of the two sides"
            } else {
                ""
            };
            format!(
                " They look like those of a ratio, which is pooled as its logarithm: give --log-ratios for that{other}."
            )
        }
        Some(place) => {
            format!(" The two sides differ, as in {place}: give --average-sides to use their mean.")
        }
        None => String::new(),
    };
    let level = if lacks_level {
        " No heading states their level: give --limits-level 0.95 if it is 95 %."
    } else {
        ""
    };
    if lacks_level || !shape.is_empty() {
        refuse!(first => "{} has limits in place of uncertainties.{level}{shape}", cells.table.describe(outcome.value));
    }
    Ok(())
}

/// x and u, if the row has bounds.
pub fn read(
    cells: &mut Cells,
    row: &Row,
    outcome: &Outcome,
    value: &Quantity,
) -> Result<Option<Measurement>> {
    let Some(mut sides) = of_row(cells, row, outcome, value)? else { return Ok(None) };
    let cell = row.cell(outcome.value);
    if cells.options.log_ratios {
        let Some(logarithms) = sides.logarithms() else {
            refuse!(cell.place => "the lower limit of {} is not positive, so it has no logarithm. Correct it.", quoted(cell.text));
        };
        sides = logarithms;
        cells.note(outcome.value, "and its limits were replaced by their natural logarithms");
    }
    let Some(Factor { k, level, origin }) = sides.factor else {
        refuse!(cell.place => "the level of its limits is not stated. Give --limits-level 0.95 if it is 95 %.");
    };
    let half = match level {
        Some(level) => format!("{k:.3} u, for a normal distribution at the level {level:.4}"),
        None if origin == "each row" => "each row's k times u".to_owned(),
        None => format!("{k} u"),
    };
    cells.note(outcome.value, &format!("has half the distance between its limits as {half}"));
    Measurement::new(sides.x, sides.below.midpoint(sides.above) / k, k, cell.place).map(Some)
}

fn of_row(cells: &mut Cells, row: &Row, outcome: &Outcome, value: &Quantity) -> Result<Option<Sides>> {
    let (x, cell) = (value.number, row.cell(outcome.value));
    value.bounds.inspect(|_| cells.mark(outcome.value, "value with its limits"));
    let Some(bounds) =
        value.bounds.map_or_else(|| in_columns(cells, row, outcome, x), |bounds| Ok(Some(bounds)))?
    else {
        return Ok(None);
    };
    let (below, above, rounding) = match bounds.are_sides {
        true => (bounds.lower.value, bounds.upper.value, 0.0),
        false => (x.less(bounds.lower), bounds.upper.less(x), 2.0 * bounds.step.min(value.step)),
    };
    if below < 0.0 || above < 0.0 {
        refuse!(cell.place =>
            "the value {} lies outside its limits. Correct it or them; if they are distances from it, head them minus and plus.",
            quoted(cell.text)
        );
    }
    let own = Source::inline(&cells.table.headings[outcome.value], outcome.value, Kind::Unstated);
    let all = || outcome.bounds.iter().map(|(_, source)| source).chain([&own]);
    // Sides are standard unless more is said.
    let kind = match all().map(|source| source.kind).max() {
        Some(Kind::Unstated) if bounds.are_sides && all().any(|source| source.kind == Kind::Standard) => {
            Kind::Standard
        }
        Some(kind) if bounds.are_sides => kind,
        _ => Kind::Expanded,
    };
    let is_stated = |source: &&Source| {
        source.kind == Kind::Standard && cells.table.headings[source.column].stated_factor().is_some()
    };
    let factor = all().find_map(|source| source.factor).or(all().find(is_stated).map(|_| 1.0));
    let source = Source {
        kind: kind.max(Kind::Unstated),
        factor,
        level: all().find_map(|source| source.level),
        ..own.clone()
    };
    Ok(Some(Sides { x, below, above, rounding, factor: cells.coverage(row, outcome, &source, cell, true)? }))
}

fn in_columns(cells: &mut Cells, row: &Row, outcome: &Outcome, x: Number) -> Result<Option<Bounds>> {
    outcome.bounds.iter().for_each(|(_, source)| cells.mark(source.column, "limit"));
    if outcome.bounds.iter().all(|(_, source)| number::is_missing(row.cell(source.column).text)) {
        return Ok(None);
    }
    if let Some(cell) = outcome.bound(Bound::Interval).map(|source| row.cell(source.column)) {
        return match number::interval(cell.text, cells.decimal) {
            None => {
                refuse!(cell.place => "{} is not two limits. Write them as in 0.8 to 1.9.", quoted(cell.text))
            }
            bounds => Ok(bounds),
        };
    }
    let are_sides = outcome.bound(Bound::Minus).is_some();
    let mut bounds = Bounds { lower: x, upper: x, are_sides, step: f64::INFINITY };
    for (bound, source) in &outcome.bounds {
        let cell = row.cell(source.column);
        let is_plain = |found: &Quantity| !found.has_uncertainty() && (are_sides || !found.percent);
        let Some(found) = cells.quantity(cell)?.filter(is_plain) else {
            refuse!(cell.place => "the other limit is given, but this is no plain number. Give both.");
        };
        let share = if found.percent { Some(100.0) } else { source.whole() }
            .map_or(1.0, |whole| x.value.abs() / whole);
        match bound {
            Bound::Lower => bounds.lower = found.number,
            Bound::Upper | Bound::Interval => bounds.upper = found.number,
            Bound::Minus => bounds.lower = Number::of(found.number.value.abs() * share),
            Bound::Plus => bounds.upper = Number::of(found.number.value * share),
        }
        bounds.step = bounds.step.min(found.step);
    }
    Ok(Some(bounds))
}
