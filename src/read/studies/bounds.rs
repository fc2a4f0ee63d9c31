//! Limits (`0.8` to `1.9`) and sides (`+0.3 -0.2`) as standard uncertainties.

use super::cells::Cells;
use super::coverage::{Factor, ROW, Stated};
use super::record::Measurement;
use crate::error::Result;
use crate::read::columns::{Outcome, Source};
use crate::read::headings::{Bound, Kind, words};
use crate::read::notation::{Bounds, Number, Quantity, interval, is_missing};
use crate::read::refusal::refuse;

/// Two distances from a value count as equal if they differ by rounding and at most this share of their sum.
const SLACK: f64 = 0.005;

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

/// Refuses bounds that need the user's word, naming all the flags at once.
pub fn check(cells: &mut Cells, outcome: &Outcome) -> Result<()> {
    let (body, options, column) = (cells.body, cells.options, outcome.value());
    let (mut level, mut unequal, mut unequal_logs, mut first) = ("", None, None, None);
    for row in body.rows.iter().filter(|_| !outcome.bounds.is_empty() || outcome.is_inline) {
        // A row that cannot be read is refused later, with its study.
        let Some(value) = cells.parsed(row, column) else { continue };
        let Ok(Some((sides, factor))) = (Stated { cells, row, outcome }).sides(&value) else { continue };
        let place = Some(column.cell(row).place);
        first = first.or(place);
        unequal = unequal.or(place.filter(|_| !sides.are_equal()));
        unequal_logs = unequal_logs.or(place.filter(|_| !sides.logarithms().is_some_and(Sides::are_equal)));
        level = factor
            .map_or(" No heading states their level: give --limits-level 0.95 if it is 95 %.", |_| level);
    }
    let is_skewed = unequal.is_some() && unequal_logs.is_none() && outcome.bound(Bound::Minus).is_none();
    let shape = match if options.log_ratios { unequal_logs } else { unequal } {
        _ if options.average_sides => String::new(),
        _ if (is_skewed || column.own.is_called(words::RATIOS)) && !options.log_ratios => {
            let other = unequal.map_or("", |_| ", or else --average-sides for the mean of the two sides");
            format!(
                " They look like those of a ratio, which is pooled as its logarithm: give --log-ratios for that{other}."
            )
        }
        Some(place) => {
            format!(" The two sides differ, as in {place}: give --average-sides to use their mean.")
        }
        None => String::new(),
    };
    if let Some(first) = first.filter(|_| !level.is_empty() || !shape.is_empty()) {
        refuse!(first => "{column} has limits in place of uncertainties.{level}{shape}");
    }
    Ok(())
}

impl Stated<'_, '_> {
    /// x and u, if the row has bounds.
    pub fn in_bounds(&mut self, value: &Quantity) -> Result<Option<Measurement>> {
        let Some((sides, factor)) = self.sides(value)? else { return Ok(None) };
        let (column, cell) = (self.outcome.value(), self.outcome.value().cell(self.row));
        let Some(sides) = (if self.cells.options.log_ratios { sides.logarithms() } else { Some(sides) })
        else {
            refuse!(cell.place => "the lower limit of {cell} is not positive, so it has no logarithm. Correct it.");
        };
        if self.cells.options.log_ratios {
            self.cells.note(column, "and its limits were replaced by their natural logarithms");
        }
        let Some(Factor { k, level, origin }) = factor else {
            refuse!(cell.place => "the level of its limits is not stated. Give --limits-level 0.95 if it is 95 %.");
        };
        let half = match level {
            Some(level) => format!("{k:.3} u, for a normal distribution at the level {level:.4}"),
            None if origin == ROW => "each row's k times u".to_owned(),
            None => format!("{k} u"),
        };
        self.cells.note(column, &format!("has half the distance between its limits as {half}"));
        Measurement::new(sides.x, sides.below.midpoint(sides.above) / k, k, cell.place).map(Some)
    }

    fn sides(&mut self, value: &Quantity) -> Result<Option<(Sides, Option<Factor>)>> {
        let (x, column) = (value.number, self.outcome.value());
        value.bounds.inspect(|_| column.mark("value with its limits"));
        let bounds = if value.bounds.is_some() { value.bounds } else { self.in_columns(x)? };
        let (Some(bounds), cell) = (bounds, column.cell(self.row)) else { return Ok(None) };
        let (below, above, rounding) = match bounds.are_sides {
            true => (bounds.lower.value, bounds.upper.value, 0.0),
            false => (x.less(bounds.lower), bounds.upper.less(x), 2.0 * bounds.step.min(value.step)),
        };
        if below < 0.0 || above < 0.0 {
            refuse!(cell.place =>
                "the value {cell} lies outside its limits. Correct it or them; if they are distances from it, head them \
                 minus and plus."
            );
        }
        let own = Source::inline(column, Kind::Unstated);
        let all = || self.outcome.bounds.iter().chain([&own]);
        // Sides are standard unless more is said.
        let kind =
            all().map(|source| source.kind).max().filter(|_| bounds.are_sides).unwrap_or(Kind::Expanded);
        let is_one_sigma =
            all().any(|own| own.kind == Kind::Standard && own.column.heading.stated_factor().is_some());
        let factor = all().find_map(|source| source.factor).or(is_one_sigma.then_some(1.0));
        let source = Source {
            kind: kind.max(Kind::Unstated),
            factor,
            level: all().find_map(|own| own.level),
            ..own.clone()
        };
        Ok(Some((Sides { x, below, above, rounding }, self.coverage(&source, true)?)))
    }

    fn in_columns(&mut self, x: Number) -> Result<Option<Bounds>> {
        if self
            .outcome
            .bounds
            .iter()
            .filter(|source| !is_missing(source.column.read(self.row, "limit").text))
            .count()
            == 0
        {
            return Ok(None);
        }
        if let Some(cell) = self.outcome.bound(Bound::Interval).map(|column| column.cell(self.row)) {
            return match interval(cell.text, self.cells.reading.decimal) {
                None => refuse!(cell.place => "{cell} is not two limits. Write them as in 0.8 to 1.9."),
                bounds => Ok(bounds),
            };
        }
        let are_sides = self.outcome.bound(Bound::Minus).is_some();
        let mut bounds = Bounds { lower: x, upper: x, are_sides, step: f64::INFINITY };
        for (source, cell) in self.outcome.bounds.iter().map(|source| (source, source.column.cell(self.row)))
        {
            let is_plain = |found: &Quantity| !found.has_uncertainty() && (are_sides || !found.percent);
            let Some(Quantity { number, percent, step, .. }) = self.cells.quantity(cell)?.filter(is_plain)
            else {
                refuse!(cell.place => "the other limit is given, but this is no plain number. Give both.");
            };
            let share =
                percent.then_some(100.0).or(source.whole()).map_or(1.0, |whole| x.value.abs() / whole);
            match source.bound {
                Some(Bound::Minus) => bounds.lower = Number::of(number.value.abs() * share),
                Some(Bound::Plus) => bounds.upper = Number::of(number.value * share),
                Some(Bound::Lower) => bounds.lower = number,
                _ => bounds.upper = number,
            }
            bounds.step = bounds.step.min(step);
        }
        Ok(Some(bounds))
    }
}
