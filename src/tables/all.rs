//! The list of tables, and the calls by which a host reads them.

use super::{
    about, bilateral, cells, consistency, equivalence, estimates, reference, studies, summary, variables,
};
use crate::analysis::Analysis;
use crate::analysis::further::FURTHER;
use crate::error::{Result, refuse};
use crate::lists::Listed;
use crate::numeric::memory;
use crate::progress;
use crate::settings::Spelling;
use crate::tabular::{Cell, Column, Rows, Seen, Table, Type};

#[derive(Clone, Copy)]
enum Definition {
    /// The rows of each fit stand one below the other.
    OfFit(fn(&Analysis) -> Option<Table>),
    /// The same for a table that needs no fit.
    OfStudies(fn(&Analysis) -> Option<Table>),
    /// That of [`FURTHER`] at this position.
    Further(usize),
    /// One for the whole analysis. Any messages in it name a setting as their reader does.
    OfWhole(fn(&Analysis, Spelling) -> Option<Table>),
}
use Definition::{OfFit, OfStudies, OfWhole};

/// In the order in which they are shown, with those of [`FURTHER`] between the two lists.
const FIRST: &[(&str, Definition)] = &[
    ("reference-value", OfFit(reference::reference_value)),
    ("correlation", OfFit(reference::correlation)),
    ("regions", OfFit(reference::regions)),
    ("slopes", OfFit(estimates::slopes)),
    ("combinations", OfFit(estimates::combinations)),
    ("prediction", OfFit(reference::prediction)),
    ("frequentist", OfFit(variables::frequentist)),
    ("consistency", OfFit(consistency::table)),
    ("equivalence", OfFit(equivalence::unilateral)),
    ("joint", OfFit(equivalence::joint)),
];
const LAST: &[(&str, Definition)] = &[
    ("weights", OfFit(studies::weights)),
    ("leave-one-out", OfFit(equivalence::leave_one_out)),
    ("bilateral-matrix", OfFit(bilateral::matrix)),
    ("bilateral", OfFit(bilateral::list)),
    ("true-values", OfFit(estimates::true_values)),
    ("variables", OfFit(variables::posterior)),
    ("studies", OfStudies(studies::as_read)),
    ("verdicts", OfWhole(summary::verdicts)),
    ("about", OfWhole(about::about)),
    ("warnings", OfWhole(about::warnings)),
    ("cells", OfWhole(cells::cells)),
    ("columns", OfWhole(columns)),
];

fn definitions() -> Vec<(&'static str, Definition)> {
    let further =
        FURTHER.iter().enumerate().map(|(position, (name, _))| (*name, Definition::Further(position)));
    [FIRST, &further.listed(), LAST].concat()
}

/// The bytes that a table takes for each fit and for each value, before any cell is worked out.
const ROOM: [usize; 2] = [50_000, 500];

impl Definition {
    fn table(self, whole: &Analysis, spelling: Spelling) -> Option<Table<'_>> {
        match self {
            OfFit(_) | Self::Further(_) if whole.settings.input.options.read_only => None,
            OfFit(define) | OfStudies(define) => stacked(whole, &define),
            Self::Further(position) => stacked(whole, &|part| part.further.get(position)?.clone()),

            OfWhole(define) => define(whole, spelling),
        }
    }
}

fn stacked<'a>(whole: &'a Analysis, define: &dyn Fn(&'a Analysis) -> Option<Table<'a>>) -> Option<Table<'a>> {
    Table::stack(&mut whole.parts().iter().filter_map(|part| {
        let mut table = define(part)?;
        if part.spec.has_origin() {
            table.add_origins();
        }
        part.group.as_deref().inspect(|group| table.name_group(group));
        Some(table)
    }))
}

fn columns(analysis: &Analysis, _: Spelling) -> Option<Table<'_>> {
    let define = |rows: Vec<(&'static str, Column)>| {
        Rows::new("The columns of these tables", Seen::Data, rows)
            .text("table", "", |(table, _)| (*table).to_owned())
            .text("column", "", |(_, column)| column.name.to_string())
            .text("type", "text, number, integer or verdict", |(_, column)| column.kind.name().to_owned())
            .text("meaning", "", |(_, column)| column.meaning.to_string())
            .table()
    };
    let mut rows = Vec::new();
    for (name, definition) in definitions() {
        let table = if name == "columns" {
            define(rows.clone())
        } else {
            definition.table(analysis, Spelling::Flags)
        };
        for column in table.map(|table| table.columns).unwrap_or_default() {
            rows.push((name, column));
        }
    }
    define(rows)
}

impl Analysis {
    fn make_room_for_tables(&self) -> Result<()> {
        let values = |part: &Self| {
            let pairs = part.fit.as_ref().map_or(0, |fit| fit.bilateral.studies.len());
            part.spec.outcomes() * (part.spec.studies().len() + pairs)
        };
        let readings = self.source.iter().map(|source| &source.reading);
        let cells = readings.map(|reading| ROOM[1] * (reading.cells.len() + reading.lines.len()));
        memory::probe(self.parts().iter().map(|part| ROOM[0] + ROOM[1] * values(part)).chain(cells).sum())
    }

    /// The tables that it has, by name, down to those that are `seen` there.
    pub(crate) fn tables(&self, seen: Seen) -> Result<Vec<(&'static str, Table<'_>)>> {
        self.make_room_for_tables()?;
        let mut wanted = definitions();
        wanted.retain(|(_, definition)| seen >= Seen::Saved || !matches!(definition, OfWhole(_)));
        let tables = wanted.iter().filter_map(|&(name, own)| Some((name, own.table(self, Spelling::Flags)?)));
        Ok(tables.filter(|(_, table)| table.seen <= seen).listed())
    }

    /// Works out what is left until a table needs it, so that a failure is told and not shown as empty cells.
    pub(crate) fn complete(&self, table: &str) -> Result<()> {
        let mut parts = self.parts().iter().filter(|_| table.starts_with("bilateral"));
        parts.try_for_each(|part| part.bilateral().map(drop))
    }

    pub(crate) fn table(&self, name: &str, spelling: Spelling) -> Result<Option<Table<'_>>> {
        self.make_room_for_tables()?;
        Ok(definitions().iter().find(|known| known.0 == name).and_then(|known| known.1.table(self, spelling)))
    }

    fn known_table(&self, name: &str, spelling: Spelling) -> Result<Table<'_>> {
        let advice = "The table \"columns\" names those that it has.";
        match self.table(name, spelling)? {
            Some(table) => Ok(table),
            None => refuse!(InvalidArgument, "this analysis has no table \"{name:.80}\". {advice}"),
        }
    }

    /// The number of rows of a table. The table `columns` lists every table that this analysis has, with its columns.
    pub fn rows(&self, table: &str) -> Result<usize> {
        Ok(self.known_table(table, Spelling::Flags)?.len())
    }

    /// A column as numbers: NaN where there is none, and 1 or 0 for a verdict. A value with more digits than a double
    /// comes less the text of the column `origin`.
    ///
    /// ```
    /// let table = b"lab,x,u\nA,10.1,0.2\nB,9.9,0.2\nC,10.0,0.2\nD,12.0,0.2\n";
    /// let analysis = mvrem::Analysis::from_table(table, &mvrem::Settings::new())?;
    /// assert_eq!(analysis.texts("equivalence", "laboratory")?, ["A", "B", "C", "D"]);
    /// assert_eq!(analysis.numbers("equivalence", "passes among others")?, [1.0, 1.0, 1.0, 0.0]);
    /// # Ok::<(), mvrem::Error>(())
    /// ```
    pub fn numbers(&self, table: &str, column: &str) -> Result<Vec<f64>> {
        self.column(table, column, None, |cell| Ok(cell.number()))
    }

    /// A column as text: a label as it was given, a number with all its digits, and `yes` or `no` for a verdict.
    pub fn texts(&self, table: &str, column: &str) -> Result<Vec<String>> {
        self.spelled_texts(table, column, Spelling::Flags)
    }

    /// The same, with the settings in messages named as a host names them.
    pub(crate) fn spelled_texts(&self, table: &str, column: &str, spelling: Spelling) -> Result<Vec<String>> {
        self.column(table, column, Some(spelling), |cell| memory::text(&cell.text()))
    }

    /// It has a spelling if it is read as text.
    fn column<T>(
        &self,
        name: &str,
        column: &str,
        spelling: Option<Spelling>,
        read: fn(Cell) -> Result<T>,
    ) -> Result<Vec<T>> {
        let table = self.known_table(name, spelling.unwrap_or_default())?;
        let Some(position) = table.position(column) else {
            let names = table.columns.iter().take(40).map(|column| &*column.name).listed().join(", ");
            refuse!(InvalidArgument, "the table \"{name}\" has no column \"{column:.80}\". It has {names}.");
        };
        if table.columns[position].kind == Type::Text && spelling.is_none() {
            refuse!(
                InvalidArgument,
                "the column \"{column}\" of the table \"{name}\" holds text. Read it as text."
            );
        }
        self.complete(name)?;
        let mut cells = memory::with_capacity(table.len())?;
        for row in table.rows() {
            progress::work(2_000)?;
            cells.push(read(row.cell(position))?);
        }
        Ok(cells)
    }
}
