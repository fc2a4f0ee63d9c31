//! A second table with the correlations between studies, or with the sources that they share.
//!
//! It has the columns `study_a,study_b,r` and perhaps `outcome_a,outcome_b`; or `study,source,u` and, for several
//! outcomes, `outcome`; or it is a matrix headed by the studies.

use super::keyed::{Keyed, Names};
use crate::error::Result;
use crate::numeric::memory;
use crate::read::columns::layout::SHARES;
use crate::read::grid::cells::{Cell, Grid, Row};
use crate::read::headings::words::{Kind, LOOSE_LABEL, Role, fold};
use crate::read::options::Options;
use crate::read::reading::Reading;
use crate::read::refusal::refuse;
use crate::read::studies::between::{Between, Share};
use crate::read::studies::cells::Cells;
use crate::read::studies::record::{Link, Records};
use crate::read::studies::spelling;
use crate::read::table::header;
use crate::read::table::sheet::Table;

#[derive(Default)]
struct Columns {
    /// One in a matrix, whose other studies head the numbers.
    studies: Vec<usize>,
    outcomes: Vec<usize>,
    source: Option<usize>,
    unit: Option<usize>,
    numbers: Vec<usize>,
}

pub fn read(grid: &Grid, records: &Records, options: &Options, reading: &mut Reading) -> Result<Between> {
    let (names, table) = (Names::new(records, options, reading), header::find_second(grid, grid.rows()?)?);
    let Some((table, columns)) =
        table.and_then(|table| Columns::new(&table, &names).map(|columns| (table, columns)))
    else {
        refuse!("it has no header that says what it holds. Head it study_a,study_b,r or study,source,u.");
    };
    if columns.source.is_some() && columns.outcomes.is_empty() && records.outcomes.len() > 1 {
        refuse!("it does not say to which outcome each part belongs. Add a column outcome.");
    }
    columns.source.map_or(Ok(()), |source| spelling::check(&table.rows, source, "further apart"))?;
    let keys = columns
        .studies
        .iter()
        .chain(&columns.outcomes)
        .chain(&columns.source)
        .chain(&columns.unit)
        .copied()
        .collect();
    let (keyed, mut between) =
        (Keyed { table: &table, keys, numbers: columns.numbers.clone() }, Between::default());
    let rest = keyed.read(&names, options, reading, |cells, row, group| {
        memory::probe(row.texts().map(|text| 2_048 + row.reach() * text.len()).sum::<usize>() + (1 << 16))?;
        match columns.source {
            Some(source) => columns
                .read_share(cells, &names, row, row.cell(source))
                .map(|(outcome, share)| between.shares.entry((group, outcome)).or_default().push(share)),
            None => columns.read_correlations(cells, &names, row, group, &mut between),
        }
    })?;
    let (count, what) = match columns.source {
        Some(_) => (between.shares.values().map(Vec::len).sum(), "parts from shared sources"),
        None => (between.correlations.len(), "correlations between studies"),
    };
    reading.note(format!("a second table gave {count} {what}{rest}."));
    Ok(between)
}

impl Columns {
    fn new(table: &Table, names: &Names) -> Option<Self> {
        let (mut columns, mut correlations, mut uncertainties) = (Self::default(), Vec::new(), Vec::new());
        for (column, heading) in table.headings.iter().enumerate() {
            let is_side =
                |&(_, key): &(Role, &str)| ["a", "b", "1", "2", "i", "j"].contains(&fold(key).as_str());
            let is_absolute = !heading.relative
                && heading.factor.is_none()
                && SHARES.iter().all(|share| share.0 != heading.unit(""));
            match heading.sense.role.or(heading.sense.keyed().find(is_side).map(|(role, _)| role)) {
                _ if fold(&heading.name) == "source" => columns.source = Some(column),
                Some(Role::Label(rank))
                    if rank < LOOSE_LABEL
                        || table.mostly(column, |text| names.studies.contains_key(text)) =>
                {
                    columns.studies.push(column)
                }
                Some(Role::Outcome) => columns.outcomes.push(column),
                Some(Role::Unit) => columns.unit = Some(column),
                Some(Role::Correlation) => correlations.push(column),
                Some(Role::Uncertainty(Kind::Standard | Kind::Unstated)) if is_absolute => {
                    uncertainties.push(column)
                }
                _ => {}
            }
        }
        let is_matrix = table.headings.len() > 1
            && table.headings[1..].iter().all(|heading| names.studies.contains_key(&heading.text));
        match (columns.studies.len(), columns.outcomes.len(), correlations.len(), uncertainties.len()) {
            (2, ..=2, 1, _) => Some(Self { numbers: correlations, source: None, ..columns }),
            (1, ..=1, _, 1) if columns.source.is_some() => Some(Self { numbers: uncertainties, ..columns }),
            _ => is_matrix.then(|| Self {
                studies: vec![0],
                numbers: table.columns().skip(1).collect(),
                ..Self::default()
            }),
        }
    }

    /// The outcome and the share in a row.
    fn read_share(
        &self,
        cells: &mut Cells,
        names: &Names,
        row: &Row,
        source: Cell,
    ) -> Result<(usize, Share)> {
        let (label, cell) = (row.cell(self.studies[0]), row.cell(self.numbers[0]));
        names.labelled(label)?;
        if !cells.caption.0.admits(1.0) || cells.caption.0.is_relative {
            refuse!(cells.caption.1 => "it speaks of expanded or relative uncertainties, but the parts must be standard ones. Correct them or it.");
        }
        let (Some(u), false) = (cells.number(cell)?, source.text.is_empty()) else {
            refuse!(row.place() => "it lacks the source or its part of the uncertainty. Give both.");
        };
        let unit = self
            .unit
            .map_or(cells.table.headings[self.numbers[0]].unit(""), |column| row.cell(column).text)
            .to_owned();
        let share = Share {
            label: label.text.to_owned(),
            source: source.text.to_owned(),
            u,
            unit,
            place: cell.place,
        };
        Ok((self.outcomes.first().map_or(Ok(0), |&column| names.outcome(row.cell(column)))?, share))
    }

    fn read_correlations(
        &self,
        cells: &mut Cells,
        names: &Names,
        row: &Row,
        group: Option<usize>,
        between: &mut Between,
    ) -> Result<()> {
        let (one, named) =
            (row.cell(self.studies[0]), || self.outcomes.iter().map(|&column| row.cell(column)));
        let count = names.labelled(one)?.len();
        let outcomes: Vec<usize> = named()
            .filter(|_| named().any(|cell| !cell.text.is_empty()))
            .map(|cell| names.outcome(cell))
            .collect::<Result<_>>()?;
        let outcomes = outcomes.first().zip(outcomes.last()).map(|(&j, &k)| [j, k]);
        for &column in &self.numbers {
            let (Some(Link::Correlation(r)), place) =
                (cells.link(row, column, false)?, row.cell(column).place)
            else {
                continue;
            };
            let other = match self.studies.get(1) {
                Some(&second) => names.labelled(row.cell(second)).map(|_| row.cell(second).text)?,
                None => &cells.table.headings[column].text,
            };
            if one.text == other && r == 1.0 && outcomes.is_none_or(|[j, k]| j == k) {
                continue;
            }
            if one.text == other && count == 1 {
                refuse!(place => "a study is correlated with itself. Give two studies; its own correlations belong to the results.");
            }
            let outcomes = outcomes.map(|[j, k]| if one.text <= other { [j, k] } else { [k, j] });
            let labels = [one.text.min(other), one.text.max(other)].map(str::to_owned);
            let (earlier, at) = *between.correlations.entry((group, outcomes, labels)).or_insert((r, place));
            if earlier != r {
                refuse!(place => "this pair has the correlation {earlier} in {at}. Keep one.");
            }
        }
        Ok(())
    }
}
