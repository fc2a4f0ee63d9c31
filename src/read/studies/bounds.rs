//! Limits (`0.8` to `1.9`) and sides (`+0.3 -0.2`) as standard uncertainties.

use super::Measurement;
use super::coverage::{Factor, ROW, Stated};
use crate::error::Result;
use crate::read::headings::{Bound, words};
use crate::read::notation::number::interval;
use crate::read::notation::{Bounds, Number, Quantity, is_missing};
use crate::read::refusal::refuse;

/// Two distances from a value count as equal if they differ by rounding and at most this share of their sum.
const SLACK: f64 = 0.005;

const OF_A_RATIO: &str = " They look like those of a ratio, which is pooled as its logarithm: give --log-ratios for that, \
    or else --average-sides for the mean of the two sides.";

/// A value, the distances to its limits, and how far rounding may have moved those apart.
#[derive(Clone, Copy)]
struct Sides {
    x: Number,
    below: f64,
    above: f64,
    rounding: f64,
}

impl Sides {
    /// `None` unless the lower limit is positive.
    fn logarithms(self) -> Option<Self> {
        let Self { x: Number { value: x, .. }, below, above, rounding } = self;
        (x > below).then(|| Self {
            x: Number::of(libm::log(x)),
            below: -libm::log1p(-below / x),
            above: libm::log1p(above / x),
            rounding: rounding / 4.0 * (1.0 / (x - below) + 2.0 / x + 1.0 / (x + above)),
        })
    }

    fn are_equal(self) -> bool {
        (self.above - self.below).abs() <= self.rounding + SLACK * (self.above + self.below)
    }
}

impl Stated<'_, '_> {
    /// x and u, if the row has bounds. A refusal names all the flags that they need.
    pub fn in_bounds(&mut self, value: &Quantity) -> Result<Option<Measurement>> {
        let (x, column, options) = (value.number, self.outcome.value(), self.cells.options);
        value.bounds.inspect(|_| column.mark("value with its limits"));
        let bounds = if value.bounds.is_some() { value.bounds } else { self.in_columns(x)? };
        let (Some(Bounds { lower, upper, are_sides, step }), cell) = (bounds, column.cell(self.row)) else {
            return Ok(None);
        };
        let plain = match are_sides {
            true => Sides { x, below: lower.value, above: upper.value, rounding: 0.0 },
            false => {
                Sides { x, below: x.less(lower), above: upper.less(x), rounding: 2.0 * step.min(value.step) }
            }
        };
        if plain.below < 0.0 || plain.above < 0.0 {
            refuse!(cell.place =>
                "the value {cell} lies outside its limits. Correct it or them; if they are distances from it, head them \
                 minus and plus."
            );
        }
        let Some(sides) = (if options.log_ratios { plain.logarithms() } else { Some(plain) }) else {
            refuse!(cell.place => "the lower limit of {cell} is not positive, so it has no logarithm. Correct it.");
        };
        let is_skewed = !are_sides && !plain.are_equal() && plain.logarithms().is_some_and(Sides::are_equal);
        let shape = match () {
            _ if options.average_sides => "",
            _ if !options.log_ratios && (is_skewed || column.own.is_called(words::RATIOS)) => OF_A_RATIO,
            _ if !sides.are_equal() => " The two sides differ: give --average-sides to use their mean.",
            _ => "",
        };
        let factor = self.coverage(&self.outcome.of_bounds(are_sides), true)?;
        let Some(Factor { k, level, origin }) = factor.filter(|_| shape.is_empty()) else {
            let level = factor
                .map_or(" No heading states their level: give --limits-level 0.95 if it is 95 %.", |_| "");
            refuse!(cell.place => "{column} has limits in place of uncertainties.{level}{shape}");
        };
        if options.log_ratios {
            self.cells.note(column, "and its limits were replaced by their natural logarithms");
        }
        let half = match level {
            Some(level) => format!("{k:.3} u, for a normal distribution at the level {level:.4}"),
            None if origin == ROW => "each row's k times u".to_owned(),
            None => format!("{k} u"),
        };
        self.cells.note(column, &format!("has half the distance between its limits as {half}"));
        Measurement::new(sides.x, sides.below.midpoint(sides.above) / k, k, cell.place).map(Some)
    }

    fn in_columns(&mut self, x: Number) -> Result<Option<Bounds>> {
        let all = &self.outcome.bounds;
        all.iter().for_each(|source| source.column.mark("limit"));
        if all.iter().all(|source| is_missing(source.column.cell(self.row).text)) {
            return Ok(None);
        } else if let Some(cell) = self.outcome.bound(Bound::Interval).map(|column| column.cell(self.row)) {
            return match interval(cell.text, self.cells.reading.decimal) {
                None => refuse!(cell.place => "{cell} is not two limits. Write them as in 0.8 to 1.9."),
                bounds => Ok(bounds),
            };
        }
        let are_sides = self.outcome.bound(Bound::Minus).is_some();
        let mut bounds = Bounds { lower: x, upper: x, are_sides, step: f64::INFINITY };
        for (source, cell) in all.iter().map(|source| (source, source.column.cell(self.row))) {
            let is_plain = |found: &Quantity| !found.has_uncertainty() && (are_sides || !found.percent);
            let Some(found @ Quantity { number, .. }) = self.cells.quantity(cell)?.filter(is_plain) else {
                refuse!(cell.place => "the other limit is given, but this is no plain number. Give both.");
            };
            let share = source.whole(&found).map_or(1.0, |whole| x.value.abs() / whole);
            match source.bound {
                Some(Bound::Minus) => bounds.lower = Number::of(number.value.abs() * share),
                Some(Bound::Plus) => bounds.upper = Number::of(number.value * share),
                Some(Bound::Lower) => bounds.lower = number,
                _ => bounds.upper = number,
            }
            bounds.step = bounds.step.min(found.step);
        }
        Ok(Some(bounds))
    }
}
