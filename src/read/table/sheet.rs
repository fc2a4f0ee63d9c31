//! A table: headings, the rows under them, and the text around them.

use crate::error::Error;
use crate::read::grid::cells::{Row, SAMPLED_ROWS};
use crate::read::headings::heading::Heading;
use crate::read::notation::marks::Separator;
use crate::read::notation::number::is_missing;
use crate::read::reading::Column;
use crate::read::refusal::{Place, invalid, quoted, some};

#[derive(Default)]
pub struct Table<'a> {
    pub headings: Vec<Heading>,
    /// The file's own headings, if `--column` or `--columns` has replaced them.
    pub replaced: Vec<Heading>,
    pub header: Option<Row<'a>>,
    pub rows: Vec<Row<'a>>,
    /// Titles and footnotes.
    pub captions: Vec<Row<'a>>,
    /// `None` in a workbook.
    pub separator: Option<Separator>,
    /// Whether every row is a study and every label as it stands, so that nothing is a comment or a title.
    pub is_listed: bool,
}

impl<'a> Table<'a> {
    pub fn columns(&self) -> std::ops::Range<usize> {
        0..self.headings.len()
    }

    /// The first rows that hold numbers.
    pub fn sampled_rows(&self) -> impl Iterator<Item = &Row<'a>> + Clone {
        self.rows.iter().take(SAMPLED_ROWS).filter(|row| row.has_number)
    }

    /// The cells of a column that report something, in the first rows.
    pub fn sample(&self, column: usize) -> impl Iterator<Item = &'a str> + Clone {
        self.sampled_rows().map(move |row| row.cell(column).text).filter(|text| !is_missing(text))
    }

    /// Whether most of a column's cells pass a test.
    pub fn mostly(&self, column: usize, test: impl Fn(&str) -> bool) -> bool {
        2 * self.sample(column).filter(|text| test(text)).count() > self.sample(column).count()
    }

    /// Whether the user has said that a column is not to be read.
    pub fn is_skipped(&self, column: usize) -> bool {
        self.headings[column].text == "_"
    }

    /// The heading that the file gives a column, or else the user.
    pub fn own_heading(&self, column: usize) -> &Heading {
        self.replaced.get(column).unwrap_or(&self.headings[column])
    }

    /// The line of the header, or else of the first row.
    pub fn header_place(&self) -> Place {
        self.header.iter().chain(&self.rows).next().map_or(Place::line(1), Row::place)
    }

    /// A column, before it has a role.
    pub fn column(&self, column: usize) -> Column {
        let row = self.header.iter().chain(&self.rows).next();
        // Row names have no heading, so that the header is one cell short.
        let is_short = row.is_some_and(|row| row.reach() < self.headings.len());
        let place = row.filter(|_| !is_short).map_or(self.header_place(), |row| row.cell(column).place);
        let place = (place.line as usize, place.column.map_or(column, |column| column as usize) + 1);
        Column {
            number: column + 1,
            place,
            heading: self.own_heading(column).text.clone(),
            meaning: None,
            reason: None,
        }
    }

    /// Names a column in a message.
    pub fn describe(&self, column: usize) -> String {
        format!("column {} ({})", column + 1, quoted(&self.own_heading(column).text))
    }

    /// A refusal about what the columns hold. It lists them, and leaves the choice to the user.
    pub fn doubt(&self, column: Option<usize>, cause: &str) -> Error {
        let entry = |column: usize| {
            let first = self.sample(column).next().map_or("empty".to_owned(), quoted);
            format!("{} {} ({first})", column + 1, quoted(&self.own_heading(column).text))
        };
        let error = invalid(format!(
            "{cause} The columns, with their first cells, are {}. Name each one to be read with --column ROLE:HEADING, \
             or by its number. ROLE is study, x, u (standard), U_k=2 (expanded), component, dof, include or another \
             heading of the plain layout.",
            some(self.columns().map(entry))
        ));
        let place = self.header_place();
        place.blame(error.in_cell(place.line, column.map(|column| column as u32 + 1)))
    }
}
