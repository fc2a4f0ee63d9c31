//! Joins the rows into studies, and reads what each reports.

use std::collections::{BTreeMap, HashMap};

use super::bounds;
use super::cells::Cells;
use super::covariates::Covariates;
use super::entries::Entry;
use super::record::{Measurement, Record, Records, Report, Series};
use super::replicates::{self, Readings};
use super::uncertainty::is_incomplete;
use crate::error::{Error, ErrorKind, Result};
use crate::limits::{MAX_COVARIANCE_ENTRIES, MAX_OUTCOMES, MAX_STUDIES};
use crate::numeric::memory;
use crate::numeric::symmetric::triangle;
use crate::progress;
use crate::read::columns::layout::{Layout, Outcome};
use crate::read::refusal::{exceed, invalid, quoted, refuse, some};

/// Bounds on the memory for a study, for a row's report on an outcome, and for an entry of a covariance matrix.
const BYTES_PER_STUDY: usize = 1_024;
const BYTES_PER_REPORT: usize = 512;
const BYTES_PER_ENTRY: usize = 96;

const REPEATS: &str = "If a column tells their quantities apart, give --by for it. Otherwise keep one row, or say what a \
                       duplicate label means: --repeats independent (a laboratory in two years), --repeats \
                       same-laboratory (results that share its effect) or --repeats replicates.";

pub struct Reader<'r, 'a> {
    pub cells: &'r mut Cells<'a>,
    pub layout: &'r Layout,
    pub covariates: &'r Covariates,
    /// If not, no correlation is read.
    pub is_joint: bool,
    pub records: &'r mut Records,
}

impl<'a> Reader<'_, 'a> {
    /// Fills the records. A fault in a cell refuses only its own group or separate outcome.
    pub fn read(&mut self, entries: &[Entry<'a>]) -> Result<()> {
        let (layout, options, p) = (self.layout, self.cells.options, self.records.outcomes.len());
        for (flag, count) in
            [("--resolution", options.resolution.len()), ("--outcome-units", options.outcome_units.len())]
        {
            if ![0, 1, p].contains(&count) {
                refuse!("{flag} has {count} entries for {p} outcomes. Give one for each, or one for all.");
            }
        }
        let labels: usize = entries.iter().map(|entry| entry.label.len()).sum();
        let per_row = (BYTES_PER_REPORT + 16 * layout.covariates.len()) * layout.results().len().div_ceil(2);
        memory::probe(
            BYTES_PER_STUDY * entries.len().min(MAX_STUDIES) + per_row * entries.len() + 6 * labels,
        )?;
        let index = self.find_series(entries)?;
        let studies = self.find_studies(entries)?;
        memory::probe(
            BYTES_PER_ENTRY * studies.len() * triangle(if self.is_joint { p.min(MAX_OUTCOMES) } else { 1 }),
        )?;
        for (j, outcome) in layout.outcomes.iter().enumerate() {
            self.cells.mark(outcome.value, "value");
            if let Err(error) = bounds::check(self.cells, outcome) {
                let own = self
                    .records
                    .series
                    .iter_mut()
                    .filter(|series| layout.long.is_some() || series.outcome == j);
                own.for_each(|series| series.refusal = Some(error.clone()));
            }
        }
        // For each series that a study's cell refuses, the other studies with that fault.
        let mut others = BTreeMap::<usize, Vec<usize>>::new();
        for (study, mut rows) in studies.into_iter().enumerate() {
            progress::work(500 * (rows.len() + layout.outcomes.len()))?;
            rows.sort_by_key(|entry| entry.outcome);
            let mut paired = Vec::new();
            for rows in rows.chunk_by(|a, b| a.outcome == b.outcome) {
                for (j, columns) in (rows[0].outcome..).zip(&layout.outcomes) {
                    let at = index[&(rows[0].group, rows[0].outcome)] + j - rows[0].outcome;
                    match self.report(study, at, rows, columns) {
                        Ok(readings) => paired
                            .extend(readings.filter(|_| self.is_joint && options.paired).map(|r| (j, r))),
                        Err(error) => others.entry(at).or_default().extend(self.fail(study, at, error)?),
                    }
                }
            }
            let linked = if self.is_joint { self.read_links(study, &rows) } else { Ok(()) };
            if let Err(error) =
                linked.and_then(|()| replicates::pair(&paired, &mut self.records.studies[study]))
            {
                let at = index[&(rows[0].group, rows[0].outcome)];
                others.entry(at).or_default().extend(self.fail(study, at, error)?);
            }
        }
        for (at, studies) in others.into_iter().filter(|(_, studies)| !studies.is_empty()) {
            let labels = some(studies.iter().map(|&study| quoted(&self.records.studies[study].label)));
            let refusal = &mut self.records.series[at].refusal;
            *refusal = refusal.take().map(|error| error.and(&format!("The same holds for {labels}.")));
        }
        if options.has_replicates() && !options.pool_repeatability {
            self.warn_of_equal_replicates();
        }
        Ok(())
    }

    /// Makes the series, and returns the first for each group and outcome of a row.
    fn find_series(&mut self, entries: &[Entry]) -> Result<BTreeMap<(usize, usize), usize>> {
        let mut index: BTreeMap<_, _> =
            entries.iter().map(|entry| ((entry.group, entry.outcome), 0)).collect();
        memory::probe(BYTES_PER_STUDY * index.len() * self.layout.outcomes.len())?;
        for (&(group, first), at) in &mut index {
            *at = self.records.series.len();
            for (outcome, columns) in (first..).zip(&self.layout.outcomes) {
                let name = self.records.outcomes[outcome].clone();
                let unit =
                    if columns.unit.is_empty() { &self.cells.reading.unit } else { &columns.unit }.clone();
                self.records.series.push(Series {
                    group,
                    outcome,
                    name,
                    unit,
                    reports: Vec::new(),
                    terms: Vec::new(),
                    refusal: None,
                });
            }
        }
        let p = self.records.series.chunk_by(|a, b| a.group == b.group).map(<[_]>::len).max().unwrap_or(0);
        if self.is_joint && p > MAX_OUTCOMES {
            exceed!(
                "{p} outcomes are more than the limit of {MAX_OUTCOMES} for a joint fit. Give --separately, or analyse them in groups."
            );
        }
        Ok(index)
    }

    /// The rows of each study.
    fn find_studies<'e>(&mut self, entries: &'e [Entry<'a>]) -> Result<Vec<Vec<&'e Entry<'a>>>> {
        let (options, layout) = (self.cells.options, self.layout);
        let p = if self.is_joint { self.records.outcomes.len().min(MAX_OUTCOMES) } else { 1 };
        let (most, mut rows) =
            (MAX_STUDIES.min(MAX_COVARIANCE_ENTRIES / triangle(p)), Vec::<Vec<&Entry>>::new());
        // The studies that rows with one key go to, and how many of those have each outcome so far.
        let (mut keys, mut turns) =
            (HashMap::<_, Vec<usize>>::with_capacity(entries.len().min(most)), HashMap::new());
        for entry in entries {
            progress::work(1_000)?;
            // The rows of two results with one label are told apart by what else they say.
            let occasion = (options.repeats.is_some() && !options.has_replicates()).then(|| {
                let replicate = layout.replicate.inspect(|&column| self.cells.mark(column, "replicate"));
                (
                    replicate.map(|column| entry.row.cell(column).text),
                    Vec::from_iter(entry.covariates.iter().map(|c| c.to_bits())),
                )
            });
            let studies = keys.entry((entry.group, &*entry.label, occasion)).or_default();
            let turn = match layout.long {
                _ if options.has_replicates() => 0,
                None => studies.len(),
                Some(_) => *turns
                    .entry((studies.first().copied().unwrap_or(rows.len()), entry.outcome))
                    .and_modify(|turn| *turn += 1)
                    .or_insert(0),
            };
            if turn > 0 && options.repeats.is_none() {
                let what = layout
                    .long
                    .map_or(String::new(), |column| format!(" for {}", quoted(entry.row.cell(column).text)));
                let earlier = rows[studies[0]]
                    .iter()
                    .find(|other| other.outcome == entry.outcome)
                    .map_or(entry.place, |other| other.place);
                refuse!(entry.place => "study {} has a result{what} in {earlier} already. {REPEATS}", quoted(&entry.label));
            }
            if turn == studies.len() {
                if rows.len() == most {
                    exceed!("it has more than the limit of {most} studies. Use fewer.");
                }
                let (label, group, place) = (entry.label.to_string(), entry.group, entry.place);
                self.records.studies.push(Record {
                    label,
                    group,
                    place,
                    links: BTreeMap::new(),
                    is_incomplete: false,
                });
                studies.push(rows.len());
                rows.push(Vec::with_capacity(1));
            }
            rows[studies[turn]].push(entry);
        }
        let repeated =
            || keys.values().filter(|studies| self.is_joint && layout.long.is_some() && studies.len() > 1);
        let uneven =
            repeated().filter(|studies| rows[studies[0]].len() != rows[studies[studies.len() - 1]].len());
        if let Some(study) = uneven.map(|studies| studies[0]).min().map(|study| &self.records.studies[study])
        {
            refuse!(study.place =>
                "study {} has more rows for some outcomes than for others, so it is open which belong together. Number \
                 its results in a column replicate.",
                quoted(&study.label)
            );
        }
        if repeated().next().is_some() {
            self.cells
                .reading
                .note("the rows of a repeated label were joined into studies in their order.".to_owned());
        }
        Ok(rows)
    }

    /// Refuses a series. If it is refused already for the same fault, it returns the study.
    fn fail(&mut self, study: usize, series: usize, error: Error) -> Result<Option<usize>> {
        if error.kind() != ErrorKind::InvalidData {
            return Err(error);
        }
        let remedy = |error: &Error| error.message().rsplit(". ").next().map(str::to_owned);
        let refusal = &mut self.records.series[series].refusal;
        let is_alike = refusal
            .as_ref()
            .is_some_and(|first| first.message().starts_with("study") && remedy(first) == remedy(&error));
        refusal.get_or_insert_with(|| self.records.studies[study].blame(error));
        Ok(is_alike.then_some(study))
    }

    /// Adds what a study's rows say to a series, and returns its replicates if it has any.
    fn report(
        &mut self,
        study: usize,
        series: usize,
        rows: &[&Entry<'a>],
        columns: &Outcome,
    ) -> Result<Option<Readings<'a>>> {
        let (cells, layout, first) = (&mut *self.cells, self.layout, rows[0]);
        let (record, series) = (&mut self.records.studies[study], &mut self.records.series[series]);
        for cell in layout
            .unit
            .inspect(|&column| cells.mark(column, "unit"))
            .iter()
            .flat_map(|&c| rows.iter().map(move |e| e.row.cell(c)))
        {
            if series.unit.is_empty() {
                cell.text.clone_into(&mut series.unit);
            } else if !cell.text.is_empty() && cell.text != series.unit {
                let [here, elsewhere] = [cell.text, &series.unit].map(quoted);
                refuse!(cell.place => "the unit is {here} here and {elsewhere} elsewhere. Give all results for an outcome in one unit.");
            }
        }
        // A single replicate may be excluded, which leaves the others.
        let counts = |entry: &Entry| entry.included && !entry.left_out.contains(&series.outcome);
        let included = rows.iter().any(|entry| counts(entry));
        let (kept, dropped): (Vec<&Entry>, Vec<_>) = rows.iter().partition(|entry| {
            counts(entry) == included && (included || entry.summary.is_none() || rows.len() == 1)
        });
        for entry in dropped.iter().filter(|_| included) {
            cells
                .reading
                .warn_unused(format!("{}: the replicate is excluded, and was left out.", entry.row.place()));
        }
        let read = match cells.options.has_replicates() {
            _ if kept.is_empty() => Ok((Measurement::missing(), None)),
            true => {
                let resolution =
                    cells.options.resolution.get(series.outcome).or(cells.options.resolution.first());
                replicates::read(cells, layout, columns, &kept, resolution.copied())
            }
            false => cells.measurement(&first.row, columns).map(|measurement| (measurement, None)),
        };
        let (mut measurement, readings) = match read {
            Err(error)
                if !included && (cells.options.has_replicates() || is_incomplete(&first.row, columns)) =>
            {
                let (cause, label) =
                    (error.message().split(". ").next().unwrap_or_default(), quoted(&record.label));
                cells.reading.warn_unused(format!(
                    "{cause}. Study {label} is excluded, so it only loses that degree of equivalence."
                ));
                record.is_incomplete = true;
                (Measurement::missing(), None)
            }
            read => read?,
        };
        for &column in &columns.dof {
            measurement.dof = measurement.dof.min(cells.dof(&first.row, column)?);
        }
        for (j, &column) in layout
            .matrix
            .iter()
            .enumerate()
            .filter(|_| self.is_joint && layout.matrix.len() == self.records.outcomes.len())
        {
            let cell = first.row.cell(column);
            if j != series.outcome {
                cells
                    .link(&first.row, column, true)?
                    .map_or(Ok(()), |link| record.link((series.outcome, j), link, cell.place))?;
            } else if cells.number(cell)?.is_some_and(|v| (v - measurement.variance).abs() > 1e-9 * v) {
                refuse!(cell.place =>
                    "{} is not the variance in this row, so the outcomes are not in the order of these columns. Order \
                     them with --outcome-names.",
                    quoted(cell.text)
                );
            }
        }
        let mut covariates = kept.first().unwrap_or(&first).covariates.clone();
        // The mean of the replicates is the result at the mean of their numbers and dates.
        for (k, mean) in covariates.iter_mut().enumerate() {
            let (name, start) = (quoted(&cells.options.covariates[k]), *mean);
            for entry in kept.iter().filter(|entry| entry.covariates[k] != start) {
                if self.covariates.has_levels(k) {
                    return Err(entry.place.blame(invalid(format!(
                        "its replicates differ in {name}. Give each level a label of its own."
                    ))));
                }
                *mean += (entry.covariates[k] - start) / kept.len() as f64;
                cells.reading.note(format!("where replicates differ in {name}, their mean was taken."));
            }
        }
        series.reports.push(Report {
            study,
            entry: first.index,
            measurement,
            included,
            covariates,
            place: first.place,
        });
        Ok(readings)
    }

    /// Takes a study's correlations and covariances.
    fn read_links(&mut self, study: usize, rows: &[&Entry]) -> Result<()> {
        for (pair, entry) in
            self.layout.pairs.iter().flat_map(|pair| rows.iter().map(move |entry| (pair, entry)))
        {
            if let Some(outcomes) = pair.outcomes.or((self.records.outcomes.len() == 2).then_some((1, 0)))
                && let Some(link) = self.cells.link(&entry.row, pair.column, pair.is_covariance)?
            {
                self.records.studies[study].link(outcomes, link, entry.row.cell(pair.column).place)?;
            }
        }
        Ok(())
    }

    fn warn_of_equal_replicates(&mut self) {
        let mut equal = BTreeMap::<usize, (&Report, &str, usize)>::new();
        for (series, report) in self
            .records
            .series
            .iter()
            .flat_map(|series| series.reports.iter().map(move |report| (series, report)))
        {
            if report.measurement.u == 0.0 && !report.measurement.x.value.is_nan() {
                equal.entry(report.study).and_modify(|found| found.2 += 1).or_insert((
                    report,
                    &series.name,
                    0,
                ));
            }
        }
        for (study, (report, name, more)) in equal {
            let which = match (more, self.records.outcomes.len()) {
                (_, 1) => String::new(),
                (0, _) => format!(" of {}", quoted(name)),
                (more, _) => format!(" of {}, and of {more} more of its outcomes,", quoted(name)),
            };
            self.cells.reading.warn(format!(
                "study {}: {}: the replicates{which} are all equal, so their uncertainty is 0. Give --resolution D, a column uB, or --pool-repeatability.",
                quoted(&self.records.studies[study].label),
                report.place
            ));
        }
    }
}
