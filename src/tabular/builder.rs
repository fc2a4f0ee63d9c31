//! Defines a table, column by column.

use std::sync::Arc;

use super::cell::{Cell, Number};
use super::labels::Labels;
use super::table::{Block, Column, Seen, Table, Type, Words};

/// What each row is about, and the columns so far. Each column is a function of the row.
pub struct Rows<'a, R> {
    rows: Arc<Vec<R>>,
    table: Table<'a>,
}

/// A function of a row.
pub trait Of<'a, R, T>: Fn(&R) -> T + Send + Sync + 'a {}
impl<'a, R, T, F: Fn(&R) -> T + Send + Sync + 'a> Of<'a, R, T> for F {}

impl<'a, R: Send + Sync + 'a> Rows<'a, R> {
    pub fn new(title: impl Into<String>, seen: Seen, rows: impl IntoIterator<Item = R>) -> Self {
        let rows = Arc::new(Vec::from_iter(rows));
        let blocks = vec![Block { rows: rows.len(), cells: Vec::new(), concern: None }];
        let table =
            Table { title: title.into(), seen, columns: Vec::new(), notes: Vec::new(), kept: None, blocks };
        Self { rows, table }
    }

    /// It is not generic over the function, as there are hundreds of those.
    fn column(mut self, column: Column, cell: Box<dyn Of<'a, R, Cell>>) -> Self {
        let rows = Arc::clone(&self.rows);
        self.table.blocks[0].cells.push(Some(Arc::new(move |row| cell(&rows[row]))));
        self.table.columns.push(column);
        self
    }

    pub fn text(self, name: impl Words, meaning: impl Words, of: impl Of<'a, R, String>) -> Self {
        self.column(Column::new(name, meaning, Type::Text), Box::new(move |row| of(row).into()))
    }

    /// Empty where it is NaN.
    pub fn number(self, name: impl Words, meaning: impl Words, of: impl Of<'a, R, Number>) -> Self {
        self.column(Column::new(name, meaning, Type::Number), Box::new(move |row| of(row).into()))
    }

    pub fn integer(self, name: impl Words, meaning: impl Words, of: impl Of<'a, R, Option<usize>>) -> Self {
        let cell = move |row: &R| of(row).map_or(Cell::Empty, Cell::Integer);
        self.column(Column::new(name, meaning, Type::Integer), Box::new(cell))
    }

    /// People see the first of two words for yes, and the other for no.
    pub fn verdict(
        self,
        name: impl Words,
        meaning: impl Words,
        [yes, no]: [&'static str; 2],
        of: impl Of<'a, R, Option<bool>>,
    ) -> Self {
        let cell = move |row: &R| of(row).map_or(Cell::Empty, Cell::Verdict);
        self.column(Column::new(name, meaning, Type::Verdict(yes, no)), Box::new(cell))
    }

    /// The columns `lower` and `upper`, which people see as one.
    pub fn interval(self, heading: impl Words, of: impl Of<'a, R, [Number; 2]> + Clone) -> Self {
        let lower = of.clone();
        let mut rows = self.number("lower", "", move |row: &R| lower(row)[0]).headed(heading);
        rows.last().opens_interval = true;
        rows.number("upper", "", move |row: &R| of(row)[1])
    }

    /// The columns `outcome` and `unit`. People need no name for the only outcome unless it was given one.
    pub fn outcome(self, labels: &Arc<Labels>, of: impl Of<'a, R, usize> + Clone) -> Self {
        let (names, units, name) = (Arc::clone(labels), Arc::clone(labels), of.clone());
        self.text("outcome", "", move |row: &R| names.outcomes[name(row)].0.clone())
            .seen(if labels.is_nameless { Seen::Data } else { Seen::Always })
            .text("unit", "", move |row: &R| units.outcomes[of(row)].1.clone())
    }

    /// A column with the names of studies.
    pub fn study(self, name: &'static str, labels: &Arc<Labels>, of: impl Of<'a, R, usize>) -> Self {
        let labels = Arc::clone(labels);
        self.text(name, "", move |row: &R| labels.studies[of(row)].clone())
    }

    fn last(&mut self) -> &mut Column {
        self.table.columns.last_mut().expect("a column comes before what is said of it")
    }

    /// What people see above the last column, in place of its name.
    pub fn headed(mut self, heading: impl Words) -> Self {
        self.last().heading = heading.into();
        self
    }

    /// Where the last column appears.
    pub fn seen(mut self, seen: Seen) -> Self {
        self.last().seen = seen;
        self
    }

    /// Leaves the last column out of the JSON record, as one that only puts the others into words.
    pub fn unrecorded(mut self) -> Self {
        self.last().is_recorded = false;
        self
    }

    pub fn note(mut self, note: impl Into<Option<String>>) -> Self {
        self.table.notes.extend(note.into());
        self
    }

    /// Lets a short view keep only the rows of most concern, and says what they are, as in "least consistent".
    pub fn keeping(mut self, kept: &'static str, concern: impl Of<'a, R, f64>) -> Self {
        let rows = Arc::clone(&self.rows);
        self.table.blocks[0].concern = Some(Arc::new(move |row| concern(&rows[row])));
        self.table.kept = Some(kept);
        self
    }

    /// `None` if it has no rows.
    pub fn table(self) -> Option<Table<'a>> {
        (!self.rows.is_empty()).then_some(self.table)
    }

    pub fn even_if_empty(self) -> Table<'a> {
        self.table
    }
}
