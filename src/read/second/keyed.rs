//! What all second tables share: the names by which they refer to the results, and the account of their cells.

use std::cell::RefCell;
use std::collections::HashMap;

use crate::error::{Error, Result};
use crate::numeric::memory;
use crate::read::account::rows::{by_comment, by_look};
use crate::read::grid::{Cell, Row};
use crate::read::headings::{Keys, Role, fold, is_in, words};
use crate::read::options::Options;
use crate::read::reading::{Form, Reading, Wording};
use crate::read::refusal::{all_quoted, invalid, refuse};
use crate::read::studies::between::by_label;
use crate::read::studies::entries::numbered;
use crate::read::studies::{Cells, Studies};
use crate::read::table::{Body, Column, Table, named};

/// Adds what a table says to the studies, and returns how a note about it goes on from "a second table".
pub type Reader = fn(&Keyed, &mut Studies) -> Result<String>;

/// `first` is the reading of the results.
pub fn read(
    reader: Reader,
    table: &Table,
    own: &Wording,
    all: &mut Studies,
    first: &mut Reading,
) -> Result<()> {
    let options = all.options.clone();
    let keys_of = |name: &String| {
        let number = numbered(name).filter(|(stem, _)| stem.len() <= 1).map(|(_, number)| number.to_string());
        number.into_iter().chain([name.to_lowercase()]).collect()
    };
    // Outcomes go by numbers only where the order of the rows cannot change those.
    let is_ordered = first.form != Form::Long || !options.outcome_names.is_empty() || all.outcomes.len() == 2;
    let keyed = Keyed {
        table,
        reading: RefCell::default(),
        options: &options,
        studies: by_label(all.records.iter().map(|study| study.label.as_str())),
        outcomes: Keys::new(all.outcomes.iter().map(keys_of).collect(), is_ordered),
        outcome_count: all.outcomes.len(),
        groups: by_label(all.groups.iter().map(String::as_str)),
    };
    keyed.reading.borrow_mut().wording = own.clone();
    let gave = reader(&keyed, all)?;
    keyed
        .reading
        .take()
        .warnings
        .iter()
        .for_each(|warning| first.warn_unused(format!("in a second table, {warning}")));
    let unused = all_quoted(keyed.unused().map(|column| &column.own.text));
    let rest = if unused.is_empty() { "" } else { "; not used: " };
    first.note(own.reword(&format!("a second table{gave}{rest}{unused}.")));
    Ok(())
}

type Take<'a> = &'a mut dyn FnMut(&mut Cells, &Row, Option<usize>) -> Result<()>;

/// A second table, with the positions that each name has in the results.
pub struct Keyed<'a> {
    pub table: &'a Table<'a>,
    options: &'a Options,
    pub reading: RefCell<Reading>,
    pub studies: HashMap<String, Vec<usize>>,
    pub outcomes: Keys,
    pub outcome_count: usize,
    pub groups: HashMap<String, Vec<usize>>,
}

fn unknown(cell: Cell, what: &str) -> Error {
    cell.place.blame(invalid(format!("no {what} {cell}. Write it as in the results.")))
}

impl Keyed<'_> {
    pub fn labelled(&self, cell: Cell) -> Result<&[usize]> {
        self.studies.get(cell.text).map(Vec::as_slice).ok_or_else(|| unknown(cell, "study is labelled"))
    }

    pub fn outcome(&self, cell: Cell) -> Result<usize> {
        let found = self.outcomes.single(cell.text);
        if let [j] = found[..] { Ok(j) } else { Err(unknown(cell, "outcome is called")) }
    }

    fn unused(&self) -> impl Iterator<Item = &Column<'_>> {
        self.table.columns.iter().filter(|column| column.meaning.get().is_none() && !column.is_empty)
    }

    /// Gives `take` each row, with its group if the table has the column of `--by`.
    pub fn for_each_row(&self, keys: &[&Column], numbers: &[&Column], take: Take) -> Result<()> {
        let by = self.options.by.as_ref().filter(|by| by.parse::<usize>().is_err());
        let (group, used) =
            (by.and_then(|by| named::find(self.table, by, "--by").ok()), keys.iter().chain(numbers));
        used.clone().chain(&group).for_each(|column| column.mark("entry"));
        let others = [Role::Factor, Role::Correlation, Role::Covariance, Role::Include, Role::Exclude];
        let matters = |role: Role| role.is_uncertain() || others.contains(&role);
        if let Some(column) = self.unused().find(|column| column.heading.bare().is_some_and(matters)) {
            refuse!("{column} has no place in this table, but would change what it says. Remove it.");
        }
        let reading = &mut self.reading.borrow_mut();
        let body = Body::new(self.table, numbers, self.options, reading)?;
        let mut cells = Cells::new(self.table, &body, numbers, self.options, reading)?;
        for row in &body.rows {
            let comment = by_comment(row, false).filter(|_| !self.studies.contains_key(row.start()));
            memory::probe(
                row.texts().map(|text| 2_048 + row.reach() * text.len()).sum::<usize>() + (1 << 16),
            )?;
            if let Some((place, why)) = used.clone().find_map(|own| by_look(own.cell(row))).or(comment) {
                refuse!(place => "this entry {why}. Delete it, or show it as the others are.");
            }
            let find =
                |cell: Cell| self.groups.get(cell.text).ok_or_else(|| unknown(cell, "group is called"));
            take(&mut cells, row, group.map(|column| find(column.cell(row))).transpose()?.map(|at| at[0]))?;
        }
        Ok(())
    }

    /// The columns in a role, which may be one side of a pair as `study_a` and `outcome2` are.
    pub fn in_role(&self, test: fn(Role) -> bool) -> Vec<&Column<'_>> {
        let is_side = |&(_, key): &(Role, &str)| is_in(&fold(key), "a b 1 2 i j");
        let role = |c: &Column| c.heading.role.or(c.heading.keyed().find(is_side).map(|(role, _)| role));
        self.table.columns.iter().filter(|column| role(column).is_some_and(test)).collect()
    }

    /// The columns of labels. One with a loose heading must hold those of the results.
    pub fn labels(&self) -> Vec<&Column<'_>> {
        let loose = self.in_role(|role| role == Role::Label(words::LOOSE_LABEL));
        let is_true = |c: &&Column| !loose.contains(c) || c.mostly(&|text| self.studies.contains_key(text));
        self.in_role(|role| matches!(role, Role::Label(_))).into_iter().filter(is_true).collect()
    }
}
