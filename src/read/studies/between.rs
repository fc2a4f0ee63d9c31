//! A second table with the correlations between studies, or with the sources that they share.
//!
//! It has the columns `study_a,study_b,r` and perhaps `outcome_a,outcome_b`; or `study,source,u` and, for several
//! outcomes, `outcome`; or it is a matrix headed by the studies. A label stands for every study that has it.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use super::cells::Cells;
use super::correlations::{keys, labelled, outcome};
use super::record::{Link, Records};
use crate::error::Result;
use crate::model::Spec;
use crate::numeric::memory;
use crate::read::cells::grid::{MAX_CELLS, Place, Row};
use crate::read::cells::marks::Separator;
use crate::read::columns::header;
use crate::read::columns::keys::Keys;
use crate::read::columns::sheet::Sheet;
use crate::read::columns::source::share;
use crate::read::columns::words::{Kind, Role, Vocabulary, fold};
use crate::read::options::Options;
use crate::read::reading::Reading;
use crate::read::refusal::{exceed, refuse};

/// A bound on the memory that a correlation or a share takes.
const BYTES_PER_ENTRY: usize = 256;

/// By the two studies, the earlier first.
type Correlations = BTreeMap<[usize; 2], (f64, Place)>;

struct Share {
    study: usize,
    source: String,
    u: f64,
    place: Place,
}

#[derive(Default)]
pub struct Between {
    /// What messages call the table.
    pub name: String,
    /// By the outcomes of the two studies; `None` stands for every two like outcomes.
    correlations: BTreeMap<Option<[usize; 2]>, Correlations>,
    /// By outcome.
    shares: BTreeMap<usize, Vec<Share>>,
    entries: usize,
}

/// The columns of the table.
#[derive(Default)]
struct Columns {
    studies: Vec<usize>,
    outcomes: Vec<usize>,
    source: Option<usize>,
    /// Each column of numbers, and in a matrix the studies that head it.
    numbers: Vec<(usize, Vec<usize>)>,
}

impl Between {
    pub fn read(
        rows: Vec<Row>,
        separator: Option<Separator>,
        records: &Records,
        options: &Options,
        reading: &mut Reading,
    ) -> Result<Self> {
        let (positions, keys) = (records.positions(), keys(records, options, reading));
        let table = header::find_second(rows, separator)?;
        let Some((mut sheet, columns)) =
            table.and_then(|(sheet, _)| Columns::new(&sheet, &positions).map(|columns| (sheet, columns)))
        else {
            refuse!("it has no header that says what it holds. Head it study_a,study_b,r or study,source,u.");
        };
        if columns.source.is_some() && columns.outcomes.is_empty() && records.outcomes.len() > 1 {
            refuse!("it does not say to which outcome each part belongs. Add a column outcome.");
        }
        let numbers: Vec<usize> = columns.numbers.iter().map(|(column, _)| *column).collect();
        let mut own = Reading::new(String::new());
        sheet.drop_text(&numbers, &mut own)?;
        let mut cells = Cells::new(&sheet, &numbers, options, &mut own)?;
        let mut between = Self::default();
        sheet
            .rows
            .iter()
            .try_for_each(|row| between.read_row(&mut cells, &columns, row, &positions, &keys))?;
        own.warnings()
            .iter()
            .for_each(|warning| reading.warn_unused(format!("in the table of --between, {warning}")));
        let what = if columns.source.is_some() {
            "parts from shared sources"
        } else {
            "correlations between studies"
        };
        reading.note(format!("a second table gave {} {what}.", between.entries));
        Ok(between)
    }

    fn read_row(
        &mut self,
        cells: &mut Cells,
        columns: &Columns,
        row: &Row,
        positions: &HashMap<String, Vec<usize>>,
        keys: &Keys,
    ) -> Result<()> {
        let studies = labelled(positions, row.cell(columns.studies[0]))?;
        let named = || columns.outcomes.iter().map(|&column| row.cell(column));
        let outcomes = match named().all(|cell| cell.text.is_empty())
            && (columns.source.is_none() || columns.outcomes.is_empty())
        {
            true => Vec::new(),
            false => named().map(|cell| outcome(keys, cell)).collect::<Result<_>>()?,
        };
        for (column, heads) in &columns.numbers {
            let cell = row.cell(*column);
            if let Some(source) = columns.source.map(|column| row.cell(column)) {
                let (Some(u), false) = (cells.number(cell)?, source.text.is_empty()) else {
                    refuse!(
                        "line {}: it lacks the source or its part of the uncertainty. Give both.",
                        row.line
                    );
                };
                self.make_room(studies.len(), source.text.len())?;
                let shares = self.shares.entry(outcomes.first().copied().unwrap_or(0)).or_default();
                memory::reserve(shares, studies.len())?;
                shares.extend(studies.iter().map(|&study| Share {
                    study,
                    source: source.text.to_owned(),
                    u,
                    place: cell.place,
                }));
            } else if let Some(Link::Correlation(r)) = cells.link(row, *column, false)? {
                let others = columns
                    .studies
                    .get(1)
                    .map_or(Ok(&heads[..]), |&column| labelled(positions, row.cell(column)))?;
                let outcomes = outcomes.first().zip(outcomes.last()).map(|(&j, &k)| [j, k]);
                self.correlate(studies, others, outcomes, (r, cell.place))?;
            }
        }
        Ok(())
    }

    fn correlate(
        &mut self,
        studies: &[usize],
        others: &[usize],
        outcomes: Option<[usize; 2]>,
        (r, place): (f64, Place),
    ) -> Result<()> {
        let is_diagonal = studies == others && r == 1.0 && outcomes.is_none_or(|[j, k]| j == k);
        if is_diagonal {
            return Ok(());
        }
        if studies == others && studies.len() == 1 {
            refuse!(
                "{place}: a study is correlated with itself. Give two studies; its own correlations belong to the results."
            );
        }
        self.make_room(studies.len().saturating_mul(others.len()), 0)?;
        for (a, b) in
            studies.iter().flat_map(|&a| others.iter().map(move |&b| (a, b))).filter(|(a, b)| a != b)
        {
            let outcomes = outcomes.map(|[j, k]| if a < b { [j, k] } else { [k, j] });
            let (earlier, at) = *self
                .correlations
                .entry(outcomes)
                .or_default()
                .entry([a.min(b), a.max(b)])
                .or_insert((r, place));
            if earlier != r {
                refuse!("{place}: this pair has the correlation {earlier} in {at}. Keep one.");
            }
        }
        Ok(())
    }

    fn make_room(&mut self, entries: usize, text: usize) -> Result<()> {
        const BATCH: usize = 1_024;
        let before = self.entries;
        self.entries = before.saturating_add(entries);
        if self.entries > MAX_CELLS {
            exceed!("it links more than the limit of {MAX_CELLS} pairs. Give shared sources instead.");
        }
        if before.div_ceil(BATCH) < self.entries.div_ceil(BATCH) || text > BYTES_PER_ENTRY / 2 {
            memory::probe((entries + BATCH) * 2 * BYTES_PER_ENTRY + entries * text)?;
        }
        Ok(())
    }

    /// Adds what concerns these outcomes. `positions` says where each study stands in the spec, if it does.
    pub fn add_to(
        &self,
        spec: &mut Spec,
        outcomes: Range<usize>,
        positions: &HashMap<usize, usize>,
    ) -> Result<()> {
        let at = |place: Place| {
            if self.name.is_empty() { place.to_string() } else { format!("{}: {place}", self.name) }
        };
        let own = self.correlations.range(Some([outcomes.start, 0])..Some([outcomes.end, 0]));
        // The entries that name their outcomes come last, and so overrule the others.
        for (named, correlations) in self.correlations.get_key_value(&None).into_iter().chain(own) {
            for (studies, &(r, place)) in correlations {
                let [Some(&a), Some(&b)] = studies.map(|study| positions.get(&study)) else { continue };
                let reports =
                    |spec: &Spec, study: usize, j: usize| !spec.studies()[study].values()[j].is_nan();
                let pairs: Vec<[usize; 2]> = match *named {
                    Some(pair) if outcomes.contains(&pair[1]) => vec![pair.map(|j| j - outcomes.start)],
                    Some(_) => Vec::new(),
                    None => (0..outcomes.len())
                        .filter(|&j| reports(spec, a, j) && reports(spec, b, j))
                        .map(|j| [j, j])
                        .collect(),
                };
                pairs
                    .into_iter()
                    .try_for_each(|[j, k]| spec.set_correlation_between(a, j, b, k, r))
                    .map_err(|error| error.at(at(place)))?;
            }
        }
        for (j, shares) in self.shares.range(outcomes.clone()) {
            for (share, &study) in
                shares.iter().filter_map(|share| Some((share, positions.get(&share.study)?)))
            {
                spec.add_shared_source(study, j - outcomes.start, &share.source, share.u)
                    .map_err(|error| error.at(at(share.place)))?;
            }
        }
        Ok(())
    }
}

impl Columns {
    fn new(sheet: &Sheet, positions: &HashMap<String, Vec<usize>>) -> Option<Self> {
        let (mut columns, mut matrix) = (Self::default(), Vec::new());
        let (mut correlations, mut uncertainties) = (Vec::new(), Vec::new());
        for (column, heading) in sheet.headings.iter().enumerate() {
            let sense = heading.sense(Vocabulary::Broad);
            let is_side =
                |&(_, key): &(Role, &str)| ["a", "b", "1", "2", "i", "j"].contains(&fold(key).as_str());
            let role = heading.role().or(sense.role).or(sense.keyed().find(is_side).map(|(role, _)| role));
            matrix.extend(positions.get(&heading.text).map(|studies| (column, studies.clone())));
            match role {
                _ if fold(&heading.name) == "source" => columns.source = Some(column),
                Some(Role::Label(_)) => columns.studies.push(column),
                Some(Role::Outcome) => columns.outcomes.push(column),
                Some(Role::Correlation) => correlations.push((column, Vec::new())),
                Some(Role::Uncertainty(Kind::Standard | Kind::Unstated))
                    if !heading.relative && heading.factor.is_none() && share(heading.unit("")).is_none() =>
                {
                    uncertainties.push((column, Vec::new()))
                }
                _ => {}
            }
        }
        match (columns.studies.len(), columns.outcomes.len(), correlations.len(), uncertainties.len()) {
            (2, ..=2, 1, _) => Some(Self { numbers: correlations, source: None, ..columns }),
            (1, ..=1, _, 1) if columns.source.is_some() => Some(Self { numbers: uncertainties, ..columns }),
            _ if !matrix.is_empty() && matrix.len() + 1 == sheet.headings.len() && matrix[0].0 == 1 => {
                Some(Self { studies: vec![0], numbers: matrix, ..Self::default() })
            }
            _ => None,
        }
    }
}
