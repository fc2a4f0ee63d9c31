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
    pub rows: usize,
    /// For each column; `None`, or past the end, if this fit has no such column.
    pub cells: Vec<Option<OfRow<'a, Cell>>>,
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
    pub fn len(&self) -> usize {
        self.blocks.iter().map(|block| block.rows).sum()
    }

    pub fn rows<'t>(&'t self) -> impl Iterator<Item = Row<'t>> + Clone {
        let rows =
            move |block: &'t Block| (0..block.rows).map(move |index| Row { table: self, block, index });
        self.blocks.iter().flat_map(rows)
    }

    pub fn position(&self, column: &str) -> Option<usize> {
        self.columns.iter().position(|known| known.name == column)
    }

    /// The same with a first column that says which group its rows are from.
    pub fn of_group(mut self, group: &'a str) -> Self {
        self.columns.insert(0, Column::new("group", "", Type::Text));
        for block in &mut self.blocks {
            block.cells.insert(0, Some(Arc::new(move |_| Cell::Text(group.to_owned()))));
        }
        self
    }

    /// The same with a last column that has the origin of a row's values, if any has one.
    pub fn with_origins(mut self) -> Self {
        let origin = |cells: &[Option<OfRow<Cell>>], row: usize| {
            let of_cell = |cell| if let Cell::Number(number) = cell { number.origin } else { None };
            cells.iter().flatten().find_map(|cell| of_cell(cell(row))).map(|origin| origin.to_string())
        };
        if self.rows().any(|row| origin(&row.block.cells, row.index).is_some()) {
            for block in &mut self.blocks {
                block.cells.resize(self.columns.len(), None);
                let cells = block.cells.clone();
                block.cells.push(Some(Arc::new(move |row| origin(&cells, row).unwrap_or_default().into())));
            }
            let meaning = "what a value is less when it is read as a double";
            self.columns.push(Column { seen: Seen::Data, ..Column::new("origin", meaning, Type::Text) });
        }
        self
    }

    /// The rows of several tables, one below the other. Their columns are matched by name, and each is headed and seen
    /// as in the table that shows it most.
    pub fn stack(mut tables: impl Iterator<Item = Self>) -> Option<Self> {
        let mut all = tables.next()?;
        let mut places: HashMap<_, _> =
            all.columns.iter().map(|column| column.name.clone()).zip(0..).collect();
        for table in tables {
            let mut place = |column: Column| {
                let place = *places.entry(column.name.clone()).or_insert(all.columns.len());
                match all.columns.get_mut(place) {
                    Some(known) if column.seen < known.seen => *known = column,
                    Some(_) => {}
                    None => all.columns.push(column),
                }
                place
            };
            let moved: Vec<usize> = table.columns.into_iter().map(&mut place).collect();
            for block in table.blocks {
                let mut cells = vec![None; all.columns.len()];
                moved.iter().zip(block.cells).for_each(|(&place, cell)| cells[place] = cell);
                all.blocks.push(Block { cells, ..block });
            }
            let new: Vec<String> = table.notes.into_iter().filter(|note| !all.notes.contains(note)).collect();
            all.notes.extend(new);
            all.seen = all.seen.min(table.seen);
        }
        Some(all)
    }
}
