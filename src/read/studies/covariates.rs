//! The columns that `--covariate` and `--factor` name: numbers, times, dates or levels.

use super::cells::Cells;
use crate::error::Result;
use crate::limits::MAX_COVARIATES;
use crate::model::Spec;
use crate::numeric::memory;
use crate::read::grid::cells::{Cell, Row};
use crate::read::notation::date::{self, DateOrder};
use crate::read::notation::marks::Decimal;
use crate::read::notation::number::{self, is_missing, parse_any};
use crate::read::reading::{Covariate, Scale};
use crate::read::refusal::{exceed, quoted, refuse, some};

enum Coding {
    /// With the unit that the cells may have after it.
    Number(String),
    /// A time of day, in hours.
    Time,
    Date(DateOrder),
    Levels(Vec<String>),
}

struct Column {
    index: usize,
    name: String,
    coding: Coding,
    /// The reference point, coded as the cells are.
    at: Option<f64>,
}

#[derive(Default)]
pub struct Covariates {
    columns: Vec<Column>,
}

/// A number and the unit after it, as in `21 °C` and `5mg`, but not `1a` or `2nd`.
fn with_unit(text: &str) -> Option<(&str, &str)> {
    if parse_any(text).is_some_and(|found| !found.percent) {
        return Some((text, ""));
    }
    let (number, unit) = text.split_at((1..text.len().min(40)).rfind(|&at| {
        text.get(..at).is_some_and(|front| front.ends_with(char::is_numeric) && parse_any(front).is_some())
    })?);
    let is_suffix = ["a", "b", "c", "d", "A", "B", "C", "D", "st", "nd", "rd", "th"].contains(&unit);
    let is_unit = unit.trim_start().starts_with(|c: char| c.is_alphabetic() || "°%‰℃".contains(c))
        && !date::looks_like_one(text);
    (is_unit && !is_suffix).then(|| (number, unit.trim_start()))
}

impl Covariates {
    /// Decides how each column is coded.
    pub fn new(cells: &mut Cells, indices: &[usize]) -> Result<Self> {
        let mut columns = Vec::new();
        for (&index, name) in indices.iter().zip(&cells.options.covariates) {
            cells.mark(index, "covariate");
            let coding = coding(cells, index, cells.options.factors.contains(name))?;
            match &coding {
                Coding::Number(_) if holds_day_numbers(cells, index) => cells.reading.warn(format!(
                    "{} seems to hold a spreadsheet's day numbers. They were read as plain numbers, so the slope is for a \
                     day. Write them as in 2024-03-15 to count in years.",
                    cells.table.describe(index)
                )),
                Coding::Number(unit) if unit.is_empty() => {}
                Coding::Number(unit) => cells.note(index, &format!("holds numbers in {}", quoted(unit))),
                Coding::Time => cells.note(index, "holds times of day, which count in hours"),
                Coding::Date(_) => cells.note(index, "holds dates, which count in years of 365.25 days"),
                Coding::Levels(_) => cells.note(index, "holds levels"),
            }
            let mut column = Column { index, name: name.clone(), coding, at: None };
            column.at = cells
                .options
                .reference_point(name)
                .map(|text| column.reference_point(cells, &text))
                .transpose()?;
            columns.push(column);
        }
        Ok(Self { columns })
    }

    pub fn has_levels(&self, column: usize) -> bool {
        matches!(self.columns[column].coding, Coding::Levels(_))
    }

    /// A row's number, date or level in each column.
    pub fn of_row(&self, cells: &mut Cells, row: &Row) -> Result<Vec<f64>> {
        let code = |column: &Column| {
            let cell = row.cell(column.index);
            if !is_filled(&cell) {
                refuse!(cell.place => "the covariate {} is missing. Give every row one.", quoted(&column.name));
            }
            match column.code(cell.text, if cell.look.is_stored { Decimal::Point } else { cells.decimal }) {
                Some(value) => Ok(value),
                None => refuse!(cell.place =>
                    "{} is not a number or a time like the others of {}, or has another unit. Correct it, or give \
                     --factor if the column holds levels.",
                    quoted(cell.text),
                    quoted(&column.name)
                ),
            }
        };
        self.columns.iter().map(code).collect()
    }

    /// `points` has what `of_row` gave for each study of the spec. A column of levels gets an indicator for each but
    /// its base: the level that `--at` names, or else that of the first included study.
    pub fn add_to(&self, spec: &mut Spec, points: &[&[f64]]) -> Result<Vec<Covariate>> {
        let mut added = Vec::new();
        for (k, column) in self.columns.iter().enumerate() {
            let mut add = |spec: &mut Spec, scale: Scale, code: &dyn Fn(f64) -> f64, at: Option<f64>| {
                let covariate = Covariate { column: column.name.clone(), scale };
                spec.add_covariate(
                    &covariate.name(),
                    &memory::collect(points.iter().map(|point| code(point[k])))?,
                )?;
                added.push(covariate);
                at.map_or(Ok(()), |at| spec.set_reference_point(spec.covariates() - 1, at))
            };
            let Coding::Levels(levels) = &column.coding else {
                let scale =
                    if matches!(column.coding, Coding::Date(_)) { Scale::Date } else { Scale::Number };
                add(spec, scale, &|value| value, column.at)?;
                continue;
            };
            let of_included = points.iter().zip(spec.studies()).filter(|(_, study)| study.is_included());
            let mut present = Vec::new();
            for level in of_included.map(|(point, _)| point).chain(points).map(|point| point[k]) {
                present.extend((!present.contains(&level)).then_some(level));
            }
            let Some(base) = column.at.or(present.first().copied()) else { continue };
            if !points
                .iter()
                .zip(spec.studies())
                .any(|(point, study)| point[k] == base && study.is_included())
                && column.at.is_some()
            {
                refuse!(
                    "--at: no included study has the level {}. Give another.",
                    quoted(&levels[base as usize])
                );
            }
            for level in present.into_iter().filter(|&level| level != base) {
                let scale = Scale::Level {
                    level: levels[level as usize].clone(),
                    base: levels[base as usize].clone(),
                };
                add(spec, scale, &|value| f64::from(value == level), Some(0.0))?;
            }
        }
        Ok(added)
    }
}

impl Column {
    fn code(&self, text: &str, decimal: Decimal) -> Option<f64> {
        match &self.coding {
            Coding::Number(unit) => {
                let (text, own) = with_unit(text).filter(|(_, own)| own.is_empty() || own == unit)?;
                // Cells with a unit had no say in the table's decimal mark.
                let found = number::parse(text, decimal)
                    .ok()
                    .or_else(|| parse_any(text).filter(|_| !own.is_empty()))?;
                (!found.has_uncertainty() && (own.is_empty() || !found.marks.1)).then_some(found.number.value)
            }
            Coding::Time => date::hours(text),
            Coding::Date(order) => date::parse(text, *order),
            Coding::Levels(levels) => levels.iter().position(|level| level == text).map(|at| at as f64),
        }
    }

    fn reference_point(&self, cells: &Cells, text: &str) -> Result<f64> {
        let (is_clear, remedy) = match &self.coding {
            Coding::Number(_) => {
                (!text.contains(',') || cells.decimal == Decimal::Comma, "Give a number".to_owned())
            }
            Coding::Time => (true, "Write a time as in 14:30".to_owned()),
            Coding::Date(_) => {
                let is_settled = date::parse(text, DateOrder::Dmy) == date::parse(text, DateOrder::Mdy);
                (is_settled || cells.options.date_order.is_some(), "Write a date as in 2024-03-15".to_owned())
            }
            Coding::Levels(levels) => {
                (true, format!("Give one of {}", some(levels.iter().map(|level| quoted(level)))))
            }
        };
        match self
            .code(text, if text.contains(',') { Decimal::Comma } else { Decimal::Point })
            .filter(|_| is_clear)
        {
            Some(value) => Ok(value),
            None => refuse!("--at: {} is no value of {}. {remedy}.", quoted(text), quoted(&self.name)),
        }
    }
}

fn is_filled(cell: &Cell) -> bool {
    !is_missing(cell.text) || cell.text.eq_ignore_ascii_case("none")
}

/// A date that has lost its format is a count of days since 1900; these are the years from 1954 to 2036.
fn holds_day_numbers(cells: &Cells, column: usize) -> bool {
    let is_day =
        |text: &str| parse_any(text).is_some_and(|day| (20_000.0..50_000.0).contains(&day.number.value));
    cells.table.own_heading(column).says(|word| ["date", "datum"].contains(&word))
        && cells.table.sample(column).all(is_day)
}

fn coding(cells: &Cells, column: usize, is_factor: bool) -> Result<Coding> {
    let filled = || cells.body.rows.iter().map(|row| row.cell(column)).filter(is_filled);
    let most = |test: &dyn Fn(&str) -> bool| {
        !is_factor && 2 * filled().filter(|cell| test(cell.text)).count() >= filled().count()
    };
    let is_compact_date = |cell: Cell| {
        cell.text.len() == 8
            && cell.text.starts_with(['1', '2'])
            && date::parse(cell.text, DateOrder::Ymd).is_some()
    };
    let is_date = |text: &str| date::looks_like_one(text) && parse_any(text).is_none();
    if !is_factor && filled().next().is_some() && (most(&is_date) || filled().all(is_compact_date)) {
        return date_order(filled(), cells.options.date_order).map(Coding::Date);
    }
    if most(&|text| with_unit(text).is_some()) {
        let mut units = filled().filter_map(|cell| with_unit(cell.text)).filter(|(_, unit)| !unit.is_empty());
        // A single cell with a unit among plain numbers is a slip.
        let unit = units.next().filter(|_| units.next().is_some()).map_or("", |(_, unit)| unit);
        return Ok(Coding::Number(unit.to_owned()));
    }
    if most(&|text| text.contains(':') && date::hours(text).is_some()) {
        return Ok(Coding::Time);
    }
    super::spelling::check(&cells.body.rows, column, "further apart")?;
    let mut levels: Vec<String> = Vec::new();
    for cell in filled() {
        levels.extend((!levels.iter().any(|level| level == cell.text)).then(|| cell.text.to_owned()));
        if levels.len() > MAX_COVARIATES + 1 {
            exceed!(
                "{} has more than the limit of {} levels. Use fewer.",
                cells.table.describe(column),
                MAX_COVARIATES + 1
            );
        }
    }
    if let [only] = &levels[..] {
        refuse!(
            "{} says {} in every row, so it explains nothing. Leave it out of the covariates.",
            cells.table.describe(column),
            quoted(only)
        );
    }
    Ok(Coding::Levels(levels))
}

/// The order in which every cell is a date, if all such orders give the same dates.
fn date_order<'a>(
    cells: impl Iterator<Item = Cell<'a>> + Clone,
    stated: Option<DateOrder>,
) -> Result<DateOrder> {
    let is_short = |cell: Cell| {
        !cell.text.contains(char::is_alphabetic)
            && cell.text.split(|c: char| !c.is_numeric()).all(|part| part.len() < 4)
    };
    let mut orders = stated
        .map_or(DateOrder::ALL[..2 + usize::from(cells.clone().any(is_short))].to_vec(), |order| vec![order]);
    for cell in cells.clone() {
        orders.retain(|&order| date::parse(cell.text, order).is_some());
        if orders.is_empty() {
            refuse!(cell.place => "{} is no date, or is not in the order of the others. Write it as in 2024-03-15.", quoted(cell.text));
        }
    }
    for cell in cells.filter(|_| orders.len() > 1) {
        let read = |order| date::parse(cell.text, order).unwrap_or_default();
        if orders.iter().any(|&order| read(order) != read(orders[0])) {
            let choices = Vec::from_iter(
                orders
                    .iter()
                    .map(|&order| format!("--date-order {} for {}", order.name(), date::show(read(order)))),
            );
            refuse!(cell.place => "the date {} can be read in more than one way. Give {}.", quoted(cell.text), choices.join(", or "));
        }
    }
    Ok(orders[0])
}
