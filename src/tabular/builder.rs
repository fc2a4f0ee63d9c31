//! Defines a table, column by column.

use std::sync::Arc;

use super::cell::{Cell, Number};
use super::labels::Labels;
use super::table::{Column, Seen, Table, Type, Words};

/// What each row is about, and the columns so far. Each column is a function of the row.
pub struct Rows<'a, R> {
    rows: Arc<Vec<R>>,
    table: Table<'a>,
}

/// A function of a row.
pub trait Of<'a, R, T>: Fn(&R) -> T + Send + Sync + 'a {}
impl<'a, R, T, F: Fn(&R) -> T + Send + Sync + 'a> Of<'a, R, T> for F {}

/// The same, for a cell. With this one method, each of the hundreds of columns adds little code.
trait Cells<R>: Send + Sync {
    fn of(&self, row: &R) -> Cell;
}

impl<R, T: Into<Cell>, F: Fn(&R) -> T + Send + Sync> Cells<R> for F {
    fn of(&self, row: &R) -> Cell {
        self(row).into()
    }
}

impl<'a, R: Send + Sync + 'a> Rows<'a, R> {
    pub fn new(title: &str, seen: Seen, rows: Vec<R>) -> Self {
        Self { table: Table::new(title, seen, rows.len()), rows: Arc::new(rows) }
    }

    #[inline(never)]
    fn column(&mut self, cells: Box<dyn Cells<R> + 'a>, column: Column) -> &mut Self {
        let rows = Arc::clone(&self.rows);
        self.table.push(column, Arc::new(move |row| cells.of(&rows[row])));
        self
    }

    pub fn text(&mut self, name: impl Words, meaning: impl Words, of: impl Of<'a, R, String>) -> &mut Self {
        self.column(Box::new(of), Column::new(name, meaning, Type::Text))
    }

    /// Empty where it is NaN.
    pub fn number(&mut self, name: impl Words, meaning: impl Words, of: impl Of<'a, R, Number>) -> &mut Self {
        self.column(Box::new(of), Column::new(name, meaning, Type::Number))
    }

    pub fn integer(
        &mut self,
        name: &'static str,
        meaning: &'static str,
        of: impl Of<'a, R, Option<usize>>,
    ) -> &mut Self {
        self.column(Box::new(of), Column::new(name, meaning, Type::Integer))
    }

    /// People see the first of two words for yes, and the other for no.
    pub fn verdict(
        &mut self,
        name: impl Words,
        meaning: impl Words,
        [yes, no]: [&'static str; 2],
        of: impl Of<'a, R, Option<bool>>,
    ) -> &mut Self {
        self.column(Box::new(of), Column::new(name, meaning, Type::Verdict(yes, no)))
    }

    /// The columns `name` and `u` of an estimate that is [stated](Number::stated).
    pub fn estimate(&mut self, name: &'static str, of: impl Of<'a, R, [Number; 4]> + Copy) -> &mut Self {
        self.number(name, "", move |row: &R| of(row)[0]);
        self.number("u", "standard uncertainty", move |row: &R| of(row)[1])
    }

    /// The columns `lower` and `upper`, which people see as one, from the last two of the numbers.
    pub fn interval<const N: usize>(
        &mut self,
        heading: String,
        of: impl Of<'a, R, [Number; N]> + Copy,
    ) -> &mut Self {
        self.number("lower", "", move |row: &R| of(row)[N - 2]).headed(heading).last().opens_interval = true;
        self.number("upper", "", move |row: &R| of(row)[N - 1])
    }

    /// The columns `outcome` and `unit`. People need no name for the only outcome unless it was given one.
    pub fn outcome(&mut self, labels: &Arc<Labels>, of: impl Of<'a, R, usize> + Clone) -> &mut Self {
        let (names, units, name) = (Arc::clone(labels), Arc::clone(labels), of.clone());
        self.text("outcome", "", move |row: &R| names.outcomes[name(row)].0.clone())
            .seen(if labels.is_nameless { Seen::Data } else { Seen::Always })
            .text("unit", "", move |row: &R| units.outcomes[of(row)].1.clone())
    }

    /// A column with the names of studies.
    pub fn study(
        &mut self,
        name: &'static str,
        labels: &Arc<Labels>,
        of: impl Of<'a, R, usize>,
    ) -> &mut Self {
        let labels = Arc::clone(labels);
        self.text(name, "", move |row: &R| labels.studies[of(row)].clone())
    }

    fn last(&mut self) -> &mut Column {
        self.table.columns.last_mut().expect("a column comes before what is said of it")
    }

    /// What people see above the last column, in place of its name.
    pub fn headed(&mut self, heading: impl Words) -> &mut Self {
        self.last().heading = heading.into();
        self
    }

    /// Where the last column appears.
    pub fn seen(&mut self, seen: Seen) -> &mut Self {
        self.last().seen = seen;
        self
    }

    /// Leaves the last column out of the JSON record, as one that only puts the others into words.
    pub fn unrecorded(&mut self) -> &mut Self {
        self.last().is_recorded = false;
        self
    }

    pub fn note(&mut self, note: impl Into<Option<String>>) -> &mut Self {
        self.table.notes.extend(note.into());
        self
    }

    /// Lets a short view keep only the rows of most concern, and says what they are, as in "least consistent".
    pub fn keeping(&mut self, kept: &'static str, concern: impl Of<'a, R, f64>) -> &mut Self {
        let rows = Arc::clone(&self.rows);
        self.table.blocks[0].concern = Some(Arc::new(move |row| concern(&rows[row])));
        self.table.kept = Some(kept);
        self
    }

    /// `None` if it has no rows.
    pub fn table(&mut self) -> Option<Table<'a>> {
        (!self.rows.is_empty()).then(|| self.even_if_empty())
    }

    pub fn even_if_empty(&mut self) -> Table<'a> {
        std::mem::replace(&mut self.table, Table::new("", Seen::Data, 0))
    }
}
