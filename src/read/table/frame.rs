//! A table: columns, the rows under their headings, and the titles above.

use super::Column;
use crate::error::{Error, Result};
use crate::progress;
use crate::read::grid::{Grid, Row, SAMPLED_ROWS, check_cells};
use crate::read::headings::Heading;
use crate::read::notation::Separator;
use crate::read::reading::ColumnUse;
use crate::read::refusal::{Place, invalid, quoted, some};

pub struct Table<'a> {
    pub columns: Vec<Column<'a>>,
    pub titles: &'a [Row<'a>],
    pub header: Option<Row<'a>>,
    pub rows: &'a [Row<'a>],
    /// `None` in a workbook.
    pub separator: Option<Separator>,
    /// Whether every row is a study and every label as it stands, so that nothing is a comment or a title.
    pub is_listed: bool,
}

impl<'a> Table<'a> {
    /// A table that has yet to get its columns.
    pub fn new(grid: &Grid, titles: &'a [Row<'a>], header: Option<Row<'a>>, rows: &'a [Row<'a>]) -> Self {
        let Grid { separator, is_listed, .. } = *grid;
        Self { columns: Vec::new(), titles, header, rows, separator, is_listed }
    }

    pub fn add_columns(&mut self, headings: Vec<Heading>) -> Result<()> {
        // Short rows under a long header take little space, but are read in full.
        check_cells(self.rows.len().saturating_mul(headings.len()) / 2)?;
        let first_rows = &self.rows[..self.rows.len().min(SAMPLED_ROWS)];
        headings.into_iter().try_for_each(|heading| {
            self.columns.push(Column::new(self.columns.len(), heading, first_rows));
            progress::work(500 * first_rows.len())
        })
    }

    /// The first rows that hold numbers.
    pub fn sampled_rows(&self) -> impl Iterator<Item = &Row<'a>> + Clone {
        self.rows.iter().take(SAMPLED_ROWS).filter(|row| row.has_number)
    }

    pub fn is_spaced(&self) -> bool {
        matches!(self.separator, Some(Separator::Aligned | Separator::Space))
    }

    /// The line of the header, or else of the first row.
    pub fn header_place(&self) -> Place {
        self.header.iter().chain(self.rows).next().map_or(Place::line(1), Row::place)
    }

    /// What has become of a column so far.
    pub fn use_of(&self, column: &Column) -> ColumnUse {
        // Row names have no heading, so that the header is one cell short.
        let row = self.header.iter().chain(self.rows).next().filter(|row| row.reach() >= self.columns.len());
        let place = row.map_or(self.header_place(), |row| column.cell(row).place);
        let place = (place.line as usize, place.column.map_or(column.index, |at| at as usize) + 1);
        let (heading, meaning) = (column.own.text.clone(), column.meaning.get());
        ColumnUse { number: column.index + 1, place, heading, meaning, reason: None }
    }

    /// A refusal about what the columns hold. It lists them, and leaves the choice to the user.
    pub fn doubt(&self, column: Option<&Column>, cause: &str) -> Error {
        let entry = |column: &Column| {
            let first = column.sample().next().map_or("empty".to_owned(), quoted);
            format!("{} {} ({first})", column.index + 1, quoted(&column.own.text))
        };
        let (place, list) = (self.header_place(), some(&mut self.columns.iter().map(entry)));
        let error = invalid(format!(
            "{cause} The columns, with their first cells, are {list}. Name each one to be read with --column ROLE:HEADING, \
             or by its number. ROLE is study, x, u (standard), U_k=2 (expanded), component, dof, include or another \
             heading of the plain layout; a suffix _rel/% makes it relative. The other columns are not used."
        ));
        place.blame(error.in_cell(place.line, column.map(|column| column.index as u32 + 1)))
    }
}

/// Returns from the function with such a refusal about one column. The message goes on from the column's name.
macro_rules! doubt {
    ($table:expr, $column:expr => $($message:tt)+) => {
        return Err($table.doubt(Some($column), &format!("{} {}", $column, format_args!($($message)+))))
    };
}
pub(crate) use doubt;
