//! What all second tables share: the names by which they refer to the results, and the account of their cells.

use std::collections::HashMap;

use crate::error::Result;
use crate::read::account::{lines, rows};
use crate::read::grid::cells::{Cell, Row};
use crate::read::headings::keys::Keys;
use crate::read::headings::words::Role;
use crate::read::options::Options;
use crate::read::reading::{Form, Reading};
use crate::read::refusal::{quoted, refuse, some};
use crate::read::studies::cells::Cells;
use crate::read::studies::entries::numbered;
use crate::read::studies::record::Records;
use crate::read::table::named;
use crate::read::table::sheet::Table;

/// The studies, the outcomes and the groups of the results.
pub struct Names {
    /// The studies that have each label.
    pub studies: HashMap<String, Vec<usize>>,
    pub outcomes: Keys,
    groups: HashMap<String, usize>,
}

impl Names {
    pub fn new(records: &Records, options: &Options, reading: &Reading) -> Self {
        let mut studies = HashMap::<_, Vec<_>>::new();
        records
            .studies
            .iter()
            .zip(0..)
            .for_each(|(study, at)| studies.entry(study.label.clone()).or_default().push(at));
        let keys_of = |name: &String| {
            let number =
                numbered(name).filter(|(stem, _)| stem.len() <= 1).map(|(_, number)| number.to_string());
            number.into_iter().chain([name.to_lowercase()]).collect()
        };
        // Outcomes go by numbers only where the order of the rows cannot change those.
        let is_ordered =
            reading.form != Form::Long || !options.outcome_names.is_empty() || records.outcomes.len() == 2;
        let outcomes = Keys::new(records.outcomes.iter().map(keys_of).collect(), is_ordered);
        Self { studies, outcomes, groups: records.groups.iter().cloned().zip(0..).collect() }
    }

    pub fn labelled(&self, cell: Cell) -> Result<&[usize]> {
        self.studies
            .get(cell.text)
            .map_or_else(|| unknown(cell, "study is labelled"), |studies| Ok(&studies[..]))
    }

    pub fn outcome(&self, cell: Cell) -> Result<usize> {
        if let [j] = self.outcomes.single(cell.text)[..] { Ok(j) } else { unknown(cell, "outcome is called") }
    }
}

fn unknown<T>(cell: Cell, what: &str) -> Result<T> {
    refuse!(cell.place => "no {what} {}. Write it as in the results.", quoted(cell.text))
}

/// A second table, with the columns that are read.
pub struct Keyed<'a> {
    pub table: &'a Table<'a>,
    pub keys: Vec<usize>,
    pub numbers: Vec<usize>,
}

impl Keyed<'_> {
    /// Gives `take` each row, with its group if the table has the column of `--by`. It returns a note of the columns
    /// that were not used.
    pub fn read(
        &self,
        names: &Names,
        options: &Options,
        reading: &mut Reading,
        mut take: impl FnMut(&mut Cells, &Row, Option<usize>) -> Result<()>,
    ) -> Result<String> {
        let (table, mut own) = (self.table, Reading::new(String::new()));
        let group = options
            .by
            .as_ref()
            .filter(|by| by.parse::<usize>().is_err())
            .and_then(|by| named::find(table, by, "--by").ok());
        let is_used = |column: &usize| {
            self.keys.contains(column) || self.numbers.contains(column) || group == Some(*column)
        };
        let unused: Vec<usize> = table
            .columns()
            .filter(|column| !is_used(column) && table.sample(*column).next().is_some())
            .collect();
        let is_result = |role: Role| {
            role.is_uncertain()
                || matches!(
                    role,
                    Role::Factor | Role::Correlation | Role::Covariance | Role::Include | Role::Exclude
                )
        };
        if let Some(&column) =
            unused.iter().find(|&&column| table.headings[column].sense.bare().is_some_and(is_result))
        {
            refuse!(
                "{} has no place in this table, but would change what it says. Remove it.",
                table.describe(column)
            );
        }
        let body = lines::sort(table, &self.numbers, options, &mut own)?;
        let mut cells = Cells::new(table, &body, &self.numbers, options, &mut own)?;
        for row in &body.rows {
            let seen =
                self.keys.iter().chain(&self.numbers).find_map(|&column| rows::by_look(row.cell(column)));
            let is_label = names.studies.contains_key(row.start());
            if let Some((place, why)) = seen.or(rows::by_comment(row, false).filter(|_| !is_label)) {
                refuse!(place => "this entry {why}. Delete it, or show it as the others are.");
            }
            let group = group.map(|column| row.cell(column));
            let group = group.map(|cell| {
                names.groups.get(cell.text).map_or_else(|| unknown(cell, "group is called"), |&at| Ok(at))
            });
            take(&mut cells, row, group.transpose()?)?;
        }
        own.warnings()
            .iter()
            .for_each(|warning| reading.warn_unused(format!("in a second table, {warning}")));
        let unused = some(unused.iter().map(|&column| quoted(&table.headings[column].text)));
        Ok(if unused.is_empty() { unused } else { format!("; not used: {unused}") })
    }
}
