//! A table: typed columns, whose cells are worked out when a view asks for them.

use std::borrow::Cow;
use std::collections::HashMap;
use std::sync::Arc;

use super::cell::Cell;

/// Where a table or a column appears. Each also appears in the places of those after it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Seen {
    /// In the text and the body of the report.
    Always,
    /// With `--verbose`, and in the report's appendix.
    Verbose,
    /// In the LaTeX document.
    Saved,
    /// In the workbook, the CSV files and the hosts' calls.
    Data,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    Text,
    Number,
    Integer,
    /// With the words that people see for yes and for no.
    Verdict(&'static str, &'static str),
}

pub trait Words: Into<Cow<'static, str>> {}
impl<T: Into<Cow<'static, str>>> Words for T {}

#[derive(Clone)]
pub struct Column {
    /// For programs.
    pub name: Cow<'static, str>,
    /// For people.
    pub heading: Cow<'static, str>,
    /// The legend explains the heading by it.
    pub meaning: Cow<'static, str>,
    pub kind: Type,
    pub seen: Seen,
    /// Whether people see it and the next as one interval.
    pub opens_interval: bool,
    pub is_recorded: bool,
}

pub(super) type OfRow<'a, T> = Arc<dyn Fn(usize) -> T + Send + Sync + 'a>;

/// The rows that come from one fit.
#[derive(Clone)]
pub(super) struct Block<'a> {
    /// The rows of the table up to its last.
    end: usize,
    /// For each column; `None`, or past the end, if this fit has no such column.
    cells: Vec<Option<OfRow<'a, Cell>>>,
    pub concern: Option<OfRow<'a, f64>>,
}

#[derive(Clone)]
pub struct Table<'a> {
    pub title: String,
    pub seen: Seen,
    pub columns: Vec<Column>,
    /// Sentences that go below it.
    pub notes: Vec<String>,
    /// What the rows are that a short view keeps, as in "least consistent"; `None` if it keeps all.
    pub kept: Option<&'static str>,
    pub(super) blocks: Vec<Block<'a>>,
}

#[derive(Clone, Copy)]
pub struct Row<'t> {
    table: &'t Table<'t>,
    block: &'t Block<'t>,
    index: usize,
}

impl Type {
    pub fn name(self) -> &'static str {
        match self {
            Self::Text => "text",
            Self::Number => "number",
            Self::Integer => "integer",
            Self::Verdict(..) => "verdict",
        }
    }
}

impl Column {
    pub(super) fn new(name: impl Words, meaning: impl Words, kind: Type) -> Self {
        let (name, meaning, seen) = (name.into(), meaning.into(), Seen::Always);
        Self { heading: name.clone(), name, meaning, kind, seen, opens_interval: false, is_recorded: true }
    }

    /// A cell of it as people see it.
    pub fn show(&self, cell: &Cell) -> String {
        match (cell, self.kind) {
            (Cell::Number(number), _) => number.shown(),
            (Cell::Verdict(passes), Type::Verdict(yes, no)) => if *passes { yes } else { no }.to_owned(),
            _ => cell.text(),
        }
    }
}

impl Row<'_> {
    pub fn cell(self, column: usize) -> Cell {
        self.block.cells.get(column).and_then(Option::as_ref).map_or(Cell::Empty, |cell| cell(self.index))
    }

    /// The cell of the column with this name, which is empty if there is none.
    pub fn under(self, column: &str) -> Cell {
        self.table.position(column).map_or(Cell::Empty, |column| self.cell(column))
    }

    /// A short view keeps the rows of most concern.
    pub fn concern(self) -> f64 {
        self.block.concern.as_ref().map_or(0.0, |concern| concern(self.index))
    }
}

impl<'a> Table<'a> {
    pub(super) fn new(title: &str, seen: Seen, rows: usize) -> Self {
        let blocks = vec![Block { end: rows, cells: Vec::new(), concern: None }];
        Self { title: title.to_owned(), seen, columns: Vec::new(), notes: Vec::new(), kept: None, blocks }
    }

    /// Adds a column to the table of one fit.
    pub(super) fn push(&mut self, column: Column, cells: OfRow<'a, Cell>) {
        self.columns.push(column);
        self.blocks[0].cells.push(Some(cells));
    }

    pub fn len(&self) -> usize {
        self.blocks.last().map_or(0, |block| block.end)
    }

    pub fn row(&self, row: usize) -> Row<'_> {
        let before = self.blocks.partition_point(|block| block.end <= row);
        let start = self.blocks[..before].last().map_or(0, |block| block.end);
        Row { table: self, block: &self.blocks[before], index: row - start }
    }

    pub fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        (0..self.len()).map(|row| self.row(row))
    }

    pub fn position(&self, column: &str) -> Option<usize> {
        self.columns.iter().position(|known| known.name == column)
    }

    /// Gives the table of one fit a first column that says which group its rows are from.
    pub fn name_group(&mut self, group: &'a str) {
        self.columns.insert(0, Column::new("group", "", Type::Text));
        self.blocks[0].cells.insert(0, Some(Arc::new(move |_| Cell::Text(group.to_owned()))));
    }

    /// Gives it a last column that has the origin of a row's values, if any has one.
    pub fn add_origins(&mut self) {
        let cells = self.blocks[0].cells.clone();
        let origin = move |row: usize| {
            cells
                .iter()
                .find_map(|cell| if let Cell::Number(own) = cell.as_ref()?(row) { own.origin } else { None })
        };
        if (0..self.len()).any(|row| origin(row).is_some()) {
            let column =
                Column::new("origin", "what a value is less when it is read as a double", Type::Text);
            let text = move |row| origin(row).map_or(Cell::Empty, |origin| Cell::Text(origin.to_string()));
            self.push(Column { seen: Seen::Data, ..column }, Arc::new(text));
        }
    }

    /// The rows of the tables of several fits, one below the other. Their columns are matched by name, and each is headed
    /// and seen as in the table that shows it most.
    pub fn stack(tables: &mut dyn Iterator<Item = Self>) -> Option<Self> {
        let (mut all, mut places) = (tables.next()?, HashMap::<String, usize>::new());
        for (place, column) in all.columns.iter().enumerate() {
            places.insert(column.name.to_string(), place);
        }
        for mut table in tables {
            let (block, mut cells) = (table.blocks.remove(0), Vec::new());
            for (column, cell) in table.columns.into_iter().zip(block.cells) {
                let place = *places.entry(column.name.to_string()).or_insert(all.columns.len());
                match all.columns.get_mut(place) {
                    Some(known) if column.seen < known.seen => *known = column,
                    Some(_) => {}
                    None => all.columns.push(column),
                }
                cells.resize(all.columns.len(), None);
                cells[place] = cell;
            }
            all.blocks.push(Block { end: all.len() + block.end, cells, concern: block.concern });
            table.notes.retain(|note| !all.notes.contains(note));
            all.notes.append(&mut table.notes);
            all.seen = all.seen.min(table.seen);
        }
        Some(all)
    }
}
