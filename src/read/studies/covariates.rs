//! The columns that `--covariate` and `--factor` name: numbers, times, dates or levels.

use super::Cells;
use crate::error::Result;
use crate::limits::MAX_COVARIATES;
use crate::model::Spec;
use crate::numeric::memory;
use crate::read::grid::Cell;
use crate::read::headings::is_in;
use crate::read::notation::date::DateOrder;
use crate::read::notation::number::leading;
use crate::read::notation::{Decimal, date, is_missing, parse, parse_any};
use crate::read::refusal::{all_quoted, at_most, quoted, refuse, spelt};
use crate::read::table::Column;

/// What the numbers of a covariate stand for.
#[derive(Clone, Debug, PartialEq)]
pub enum Scale {
    Number,
    /// 1970 plus the days since its first one, in years of 365.25 days.
    Date,
    /// 1 for a study at `level`, and 0 for any other. The column's level `base` has no indicator.
    Level {
        level: String,
        base: String,
    },
}

/// Where a covariate of the spec came from.
#[derive(Clone, Debug, PartialEq)]
pub struct Covariate {
    /// As `--covariate` named it.
    pub column: String,
    pub scale: Scale,
}

impl Covariate {
    /// Its name in the spec.
    pub fn name(&self) -> String {
        match &self.scale {
            Scale::Level { level, .. } => format!("{}={level}", self.column),
            Scale::Number | Scale::Date => self.column.clone(),
        }
    }

    /// A value as the table would hold it.
    pub fn show(&self, value: f64) -> String {
        match &self.scale {
            Scale::Date => date::show(value),
            Scale::Level { level, .. } if value == 1.0 => level.clone(),
            Scale::Level { base, .. } if value == 0.0 => base.clone(),
            Scale::Level { .. } | Scale::Number => value.to_string(),
        }
    }
}

pub enum Coding {
    /// With the unit that the cells may have after it.
    Number(String),
    /// A time of day, in hours.
    Time,
    Date(DateOrder),
    Levels(Vec<String>),
}

/// How the cells of a column become numbers.
pub struct Coded {
    pub name: String,
    pub coding: Coding,
    /// The reference point, coded as the cells are.
    at: Option<f64>,
}

impl Coded {
    pub fn new(cells: &mut Cells, column: &Column, name: &str) -> Result<Self> {
        column.mark("covariate");
        let coding = coding(cells, column, cells.options.factors.iter().any(|factor| factor == name))?;
        // A date that has lost its format is a count of days since 1900; these are the years from 1954 to 2036.
        let is_day =
            |text| parse_any(text).is_some_and(|day| (20_000.0..50_000.0).contains(&day.number.value));
        match &coding {
            Coding::Number(_) if column.own.says("date datum") && column.sample().all(is_day) => cells.reading.warn(format!(
                "{column} seems to hold a spreadsheet's day numbers. They were read as plain numbers, so the slope is for \
                 a day. Write them as in 2024-03-15 to count in years."
            )),
            Coding::Number(unit) if unit.is_empty() => {}
            Coding::Number(unit) => cells.note(column, &format!("holds numbers in {}", quoted(unit))),
            Coding::Time => cells.note(column, "holds times of day, which count in hours"),
            Coding::Date(_) => cells.note(column, "holds dates, which count in years of 365.25 days"),
            Coding::Levels(_) => cells.note(column, "holds levels"),
        }
        let coded = Self { name: name.to_owned(), coding, at: None };
        let at = cells.options.reference_point(name).map(|text| coded.reference_point(cells, &text));
        Ok(Self { at: at.transpose()?, ..coded })
    }

    /// A cell's number, date or level.
    pub fn read(&self, cells: &Cells, cell: Cell) -> Result<f64> {
        match self.code(cell.text, cells.decimal(cell)) {
            Some(value) => Ok(value),
            None if !is_filled(&cell) => {
                refuse!(cell.place => "the covariate {} is missing. Give every row one.", quoted(&self.name))
            }
            None => refuse!(cell.place =>
                "{cell} is not a number or a time like the others of {}, or has another unit. Correct it, or give \
                 --factor if the column holds levels.",
                quoted(&self.name)
            ),
        }
    }

    /// `values` has what `read` gave for each study of the spec. A column of levels gets an indicator for each but its
    /// base: the level that `--at` names, or else that of the first included study.
    pub fn add_to(&self, spec: &mut Spec, values: &[f64]) -> Result<Vec<Covariate>> {
        let add = |spec: &mut Spec, scale: Scale, values: &[f64], at: Option<f64>| {
            let covariate = Covariate { column: self.name.clone(), scale };
            spec.add_covariate(&covariate.name(), values)?;
            at.map_or(Ok(()), |at| spec.set_reference_point(spec.covariates() - 1, at)).map(|()| covariate)
        };
        let Coding::Levels(levels) = &self.coding else {
            let scale = if matches!(self.coding, Coding::Date(_)) { Scale::Date } else { Scale::Number };
            return Ok(vec![add(spec, scale, values, self.at)?]);
        };
        let name = |level: f64| levels[level as usize].clone();
        let included =
            values.iter().zip(spec.studies()).filter(|(_, study)| study.is_included()).map(|own| own.0);
        if let Some(at) = self.at.filter(|at| included.clone().all(|level| level != at)) {
            refuse!("--at: no included study has the level {}. Give another.", quoted(&name(at)));
        }
        let mut present = Vec::new();
        for &level in self.at.iter().chain(included).chain(values) {
            present.extend((!present.contains(&level)).then_some(level));
        }
        let indicator = |&level: &f64| {
            let values = memory::collect(values.iter().map(|&value| f64::from(value == level)))?;
            add(spec, Scale::Level { level: name(level), base: name(present[0]) }, &values, Some(0.0))
        };
        present.iter().skip(1).map(indicator).collect()
    }

    fn code(&self, text: &str, decimal: Decimal) -> Option<f64> {
        match &self.coding {
            Coding::Number(unit) => {
                let (text, own) = with_unit(text).filter(|(_, own)| own.is_empty() || own == unit)?;
                // Cells with a unit had no say in the table's decimal mark.
                let found =
                    parse(text, decimal).ok().or_else(|| parse_any(text).filter(|_| !own.is_empty()))?;
                (!found.has_uncertainty() && (own.is_empty() || !found.marks.1)).then_some(found.number.value)
            }
            Coding::Time => date::hours(text),
            Coding::Date(order) => date::parse(text, *order),
            Coding::Levels(levels) => levels.iter().position(|level| level == text).map(|at| at as f64),
        }
    }

    fn reference_point(&self, cells: &Cells, text: &str) -> Result<f64> {
        let decimal = if text.contains(',') { Decimal::Comma } else { Decimal::Point };
        let is_settled = date::parse(text, DateOrder::Dmy) == date::parse(text, DateOrder::Mdy);
        let is_settled = is_settled || cells.options.date_order.is_some();
        let is_its_mark = decimal == Decimal::Point || decimal == cells.reading.decimal;
        let (is_clear, remedy) = match &self.coding {
            Coding::Number(_) => (is_its_mark, "Give a number"),
            Coding::Time => (true, "Write a time as in 14:30"),
            Coding::Date(_) => (is_settled, "Write a date as in 2024-03-15"),
            Coding::Levels(all) => (true, &*format!("Give one of {}", all_quoted(all))),
        };
        match self.code(text, decimal).filter(|_| is_clear) {
            Some(value) => Ok(value),
            None => refuse!("--at: {} is no value of {}. {remedy}.", quoted(text), quoted(&self.name)),
        }
    }
}

/// A number and the unit after it, as in `21 °C` and `5mg`, but not `1a` or `2nd`.
fn with_unit(text: &str) -> Option<(&str, &str)> {
    if parse_any(text).is_some_and(|found| !found.percent) {
        return Some((text, ""));
    }
    let (number, unit) = leading(text)?;
    let is_unit = unit.trim_start().starts_with(|c: char| c.is_alphabetic() || "°%‰℃".contains(c));
    let is_suffix = is_in(unit, "a b c d A B C D st nd rd th");
    (is_unit && !is_suffix && !date::looks_like_one(text)).then(|| (number, unit.trim_start()))
}

fn is_filled(cell: &Cell) -> bool {
    !is_missing(cell.text) || cell.text.eq_ignore_ascii_case("none")
}

fn coding(cells: &Cells, column: &Column, is_factor: bool) -> Result<Coding> {
    let rows = &cells.body.rows;
    let filled = Vec::from_iter(rows.iter().map(|row| column.cell(row)).filter(is_filled));
    let most =
        |test: fn(&str) -> bool| 2 * filled.iter().filter(|own| test(own.text)).count() >= filled.len();
    let is_compact = |Cell { text, .. }: &Cell| {
        text.len() == 8 && text.starts_with(['1', '2']) && date::parse(text, DateOrder::Ymd).is_some()
    };
    let is_date = |text: &str| date::looks_like_one(text) && parse_any(text).is_none();
    if !is_factor && !filled.is_empty() && (most(is_date) || filled.iter().all(is_compact)) {
        return date_order(&filled, cells.options.date_order).map(Coding::Date);
    } else if !is_factor && most(|text| with_unit(text).is_some()) {
        let mut units = filled.iter().filter_map(|cell| with_unit(cell.text)).filter(|own| !own.1.is_empty());
        // A single cell with a unit among plain numbers is a slip.
        let unit = units.next().filter(|_| units.next().is_some()).map_or("", |(_, unit)| unit);
        return Ok(Coding::Number(unit.to_owned()));
    } else if !is_factor && most(|text| text.contains(':') && date::hours(text).is_some()) {
        return Ok(Coding::Time);
    }
    column.check_spelling(rows, "further apart")?;
    let levels = Vec::from_iter(column.distinct(rows).filter(is_filled).take(MAX_COVARIATES + 2));
    at_most(levels.len(), MAX_COVARIATES + 1, &format!("levels in {column}. Use fewer."))?;
    if let [only] = levels[..] {
        refuse!("{column} says {only} in every row, so it explains nothing. Leave it out of the covariates.");
    }
    Ok(Coding::Levels(levels.iter().map(|cell| cell.text.to_owned()).collect()))
}

/// The order in which every cell is a date, if all such orders give the same dates.
fn date_order(cells: &[Cell], stated: Option<DateOrder>) -> Result<DateOrder> {
    let is_short = |text: &str| text.split(|c: char| !c.is_numeric()).all(|part| part.len() < 4);
    let may_lead = cells.iter().any(|cell| is_short(cell.text) && !cell.text.contains(char::is_alphabetic));
    let mut orders = stated.map_or(
        [DateOrder::Dmy, DateOrder::Mdy, DateOrder::Ymd][..2 + usize::from(may_lead)].to_vec(),
        |order| vec![order],
    );
    for cell in cells {
        orders.retain(|&order| date::parse(cell.text, order).is_some());
        if orders.is_empty() {
            refuse!(cell.place => "{cell} is no date, or is not in the order of the others. Write it as in 2024-03-15.");
        }
    }
    for cell in cells.iter().filter(|_| orders.len() > 1) {
        let read = |own: &DateOrder| date::show(date::parse(cell.text, *own).unwrap_or_default());
        if orders.iter().any(|order| read(order) != read(&orders[0])) {
            let choice = |order: &DateOrder| format!("--date-order {} for {}", spelt(order), read(order));
            let choices = Vec::from_iter(orders.iter().map(choice)).join(", or ");
            refuse!(cell.place => "the date {cell} can be read in more than one way. Give {choices}.");
        }
    }
    Ok(orders[0])
}
