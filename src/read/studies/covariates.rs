//! The columns that `--covariate` names: numbers, dates or levels.

use std::collections::HashMap;

use super::cells::Cells;
use super::long::check_spelling;
use crate::error::Result;
use crate::limits::MAX_COVARIATES;
use crate::model::Spec;
use crate::numeric::memory;
use crate::read::cells::date::{self, DateOrder};
use crate::read::cells::grid::{Cell, Row, quoted, some};
use crate::read::cells::number::{self, is_missing, parse_any};
use crate::read::columns::heading::Heading;
use crate::read::columns::sheet::Sheet;
use crate::read::options::Options;
use crate::read::reading::{Covariate, Scale};
use crate::read::refusal::{exceed, invalid, refuse};

enum Coding {
    Number,
    Date(DateOrder),
    /// In the order in which they first appear.
    Levels(Vec<String>),
}

pub struct Column {
    index: usize,
    name: String,
    coding: Coding,
    /// The reference point, coded as the cells are.
    at: Option<f64>,
}

pub struct Covariates {
    pub columns: Vec<Column>,
}

/// The column of each covariate: by its heading, by that without its unit, or by either in another case.
pub fn find(sheet: &Sheet, options: &Options) -> Result<Vec<usize>> {
    let find = |name: &String| {
        let tests: [&dyn Fn(&Heading) -> bool; 3] = [&|h| h.text == *name, &|h| h.name == *name, &|h| {
            [&h.text, &h.name].iter().any(|text| text.to_lowercase() == name.to_lowercase())
        }];
        for (test, headings) in
            tests.iter().flat_map(|test| [(test, &sheet.headings), (test, &sheet.replaced)])
        {
            match (0..headings.len().min(sheet.headings.len()))
                .filter(|&column| test(&headings[column]))
                .collect::<Vec<_>>()[..]
            {
                [] => {}
                [column] => return Ok(column),
                _ => refuse!("--covariate: several columns are headed {}. Rename one.", quoted(name)),
            }
        }
        let headings = sheet.headings.iter().chain(&sheet.replaced).filter(|heading| heading.text != "_");
        refuse!(
            "--covariate: no column is headed {}. There are {}.",
            quoted(name),
            some(headings.map(|h| quoted(&h.text)))
        )
    };
    options.covariates.iter().map(find).collect()
}

impl Covariates {
    /// Decides how each column is coded, and records that in the reading.
    pub fn new(cells: &mut Cells, indices: &[usize]) -> Result<Self> {
        let mut columns = Vec::new();
        for (&index, name) in indices.iter().zip(&cells.options.covariates) {
            cells.mark(index, "covariate");
            let mut column = Column { index, name: name.clone(), coding: coding(cells, index)?, at: None };
            column.at = cells
                .options
                .reference_point(name)
                .map(|text| column.reference_point(cells, &text))
                .transpose()?;
            match &column.coding {
                Coding::Number if holds_day_numbers(cells.sheet, index) => cells.reading.warn(format!(
                    "{} seems to hold a spreadsheet's day numbers. They were read as plain numbers, so the slope is for a \
                     day. Write them as in 2024-03-15 to count in years.",
                    cells.sheet.describe(index)
                )),
                Coding::Number => {}
                Coding::Date(_) => cells.note(index, "holds dates, which count in years of 365.25 days"),
                Coding::Levels(levels) => cells
                    .note(index, &format!("holds levels, which are compared with {}", quoted(&levels[0]))),
            }
            cells.reading.covariates.extend(column.covariates());
            columns.push(column);
        }
        Ok(Self { columns })
    }

    /// A row's number, date or level in each column.
    pub fn of_row(&self, cells: &mut Cells, row: &Row) -> Result<Vec<f64>> {
        let mut code = |column: &Column| {
            let cell = row.cell(column.index);
            let value = match &column.coding {
                _ if is_missing(cell.text) && !cell.text.eq_ignore_ascii_case("none") => None,
                Coding::Number => cells.number(cell)?,
                Coding::Date(order) => date::parse(cell.text, *order),
                Coding::Levels(levels) => {
                    levels.iter().position(|level| level == cell.text).map(|at| at as f64)
                }
            };
            value.ok_or_else(|| {
                invalid(format!(
                    "{}: the covariate {} is missing. Give every row one.",
                    cell.place,
                    quoted(&column.name)
                ))
            })
        };
        self.columns.iter().map(&mut code).collect()
    }

    /// `points` has what `of_row` gave for each study of the spec.
    pub fn add_to(&self, spec: &mut Spec, points: &[&[f64]]) -> Result<()> {
        for (k, column) in self.columns.iter().enumerate() {
            let has_levels = matches!(column.coding, Coding::Levels(_));
            for (level, covariate) in (1..).zip(column.covariates()) {
                let code = |value: f64| if has_levels { f64::from(value == f64::from(level)) } else { value };
                spec.add_covariate(
                    &covariate.name(),
                    &memory::collect(points.iter().map(|point| code(point[k])))?,
                )?;
                if let Some(at) = column.at.or(has_levels.then_some(0.0)) {
                    spec.set_reference_point(spec.covariates() - 1, code(at))?;
                }
            }
        }
        Ok(())
    }
}

impl Column {
    fn covariates(&self) -> Vec<Covariate> {
        let scales = match &self.coding {
            Coding::Number => vec![Scale::Number],
            Coding::Date(_) => vec![Scale::Date],
            Coding::Levels(levels) => levels[1..]
                .iter()
                .map(|level| Scale::Level { level: level.clone(), base: levels[0].clone() })
                .collect(),
        };
        scales.into_iter().map(|scale| Covariate { column: self.name.clone(), scale }).collect()
    }

    fn reference_point(&self, cells: &Cells, text: &str) -> Result<f64> {
        let plain = number::parse(text, cells.decimal)
            .ok()
            .filter(|number| !number.marks.1 && !number.has_uncertainty());
        let (value, remedy) = match &self.coding {
            Coding::Number => {
                (text.parse().ok().or(plain.map(|number| number.value)), "Give a number".to_owned())
            }
            Coding::Date(order) => {
                let is_settled = cells.options.date_order.is_some()
                    || date::parse(text, DateOrder::Dmy) == date::parse(text, DateOrder::Mdy);
                (date::parse(text, *order).filter(|_| is_settled), "Write a date as in 2024-03-15".to_owned())
            }
            Coding::Levels(levels) => (
                levels.iter().position(|level| level == text).map(|at| at as f64),
                format!("Give one of {}", some(levels.iter().map(|level| quoted(level)))),
            ),
        };
        value.ok_or_else(|| {
            invalid(format!("--at: {} is no value of {}. {remedy}.", quoted(text), quoted(&self.name)))
        })
    }
}

/// A date that has lost its format is a count of days since 1900; these are the years from 1954 to 2036.
fn holds_day_numbers(sheet: &Sheet, column: usize) -> bool {
    let is_day = |text: &str| parse_any(text).is_some_and(|day| (20_000.0..50_000.0).contains(&day.value));
    sheet.headings[column].says(|word| ["date", "datum"].contains(&word)) && sheet.sample(column).all(is_day)
}

fn coding(cells: &Cells, column: usize) -> Result<Coding> {
    let sheet = cells.sheet;
    let filled = || {
        sheet
            .rows
            .iter()
            .map(|row| row.cell(column))
            .filter(|cell| !is_missing(cell.text) || cell.text.eq_ignore_ascii_case("none"))
    };
    let most =
        |test: &dyn Fn(&str) -> bool| 2 * filled().filter(|cell| test(cell.text)).count() >= filled().count();
    let is_compact_date =
        |cell: Cell| cell.text.starts_with(['1', '2']) && date::parse(cell.text, DateOrder::Ymd).is_some();
    if filled().next().is_some() && (most(&date::looks_like_one) || filled().all(is_compact_date)) {
        return date_order(filled(), cells.options.date_order).map(Coding::Date);
    }
    if most(&|text| parse_any(text).is_some()) {
        return Ok(Coding::Number);
    }
    check_spelling(sheet, column, "further apart")?;
    let mut first = HashMap::new();
    for cell in filled() {
        let count = first.len();
        if *first.entry(cell.text).or_insert(count) > MAX_COVARIATES {
            exceed!(
                "{} has more than the limit of {} levels. Use fewer.",
                sheet.describe(column),
                MAX_COVARIATES + 1
            );
        }
    }
    let mut levels: Vec<String> = first.keys().map(|&level| level.to_owned()).collect();
    levels.sort_by_key(|level| first[level.as_str()]);
    if let [only] = &levels[..] {
        refuse!(
            "{} says {} in every row, so it explains nothing. Leave out --covariate for it.",
            sheet.describe(column),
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
    let orders = stated
        .map_or(DateOrder::ALL[..2 + usize::from(cells.clone().any(is_short))].to_vec(), |order| vec![order]);
    let fitting =
        |order: DateOrder| cells.clone().take_while(|cell| date::parse(cell.text, order).is_some()).count();
    let best = orders.iter().map(|&order| fitting(order)).max().unwrap_or(0);
    if let Some(cell) = cells.clone().nth(best) {
        refuse!(
            "{}: {} is no date, or is not in the order of the others. Write it as in 2024-03-15.",
            cell.place,
            quoted(cell.text)
        );
    }
    let orders: Vec<DateOrder> = orders.into_iter().filter(|&order| fitting(order) == best).collect();
    for cell in cells.clone() {
        if orders.iter().any(|&order| date::parse(cell.text, order) != date::parse(cell.text, orders[0])) {
            let choice = |&order: &DateOrder| {
                format!(
                    "--date-order {} for {}",
                    order.name(),
                    date::show(date::parse(cell.text, order).unwrap_or_default())
                )
            };
            let choices: Vec<String> = orders.iter().map(choice).collect();
            refuse!(
                "{}: the date {} can be read in more than one way. Give {}.",
                cell.place,
                quoted(cell.text),
                choices.join(", or ")
            );
        }
    }
    Ok(orders[0])
}
