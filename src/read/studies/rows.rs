//! Reads the rows of a table: one for each study, for each study and outcome, or for each replicate.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::cells::Cells;
use super::covariates::Covariates;
use super::record::{Measurement, Record, Records, Report, Reports, check_outcomes};
use super::replicates::{self, Series};
use super::{bounds, long};
use crate::error::{Error, ErrorKind, Result};
use crate::limits::{MAX_COVARIANCE_ENTRIES, MAX_STUDIES};
use crate::numeric::memory;
use crate::numeric::symmetric::triangle;
use crate::progress;
use crate::read::cells::grid::{Cell, Place, Row, quoted, some};
use crate::read::cells::number::parse_any;
use crate::read::columns::layout::{Layout, Outcome};
use crate::read::columns::understand::Hints;
use crate::read::columns::words::fold;
use crate::read::options::Repeats;
use crate::read::reading::Form;
use crate::read::refusal::{exceed, invalid, refuse};

/// Labels of rows that spreadsheets and reports put below the studies, folded.
const SUMMARIES: &str = "total totals grandtotal subtotal sum summe gesamt mean average mittelwert moyenne median \
                         weightedmean weightedaverage consensus consensusvalue kcrv referencevalue overall pooled";

/// Bounds on the memory for a study, for a row's report on an outcome, and for an entry of a covariance matrix.
const BYTES_PER_STUDY: usize = 1_024;
const BYTES_PER_REPORT: usize = 384;
const BYTES_PER_ENTRY: usize = 96;

const REPEATS: &str = "Keep one row, or say what a duplicate label means: --repeats independent (a laboratory in two \
                       years), --repeats same-laboratory (results that share its effect) or --repeats replicates.";

/// A row, with what it says about its study.
struct Entry<'a> {
    row: &'a Row<'a>,
    place: Place,
    included: bool,
    covariates: Vec<f64>,
    /// The outcome that it is about, or the first of them.
    outcome: usize,
}

struct Reader<'r, 'a> {
    cells: &'r mut Cells<'a>,
    layout: &'r Layout,
    is_joint: bool,
    records: Records,
    /// The rows of each study.
    entries: Vec<Vec<Entry<'a>>>,
}

/// If the fit is not joint, no correlation is read and a fault in a cell refuses only its outcome.
pub fn read(
    cells: &mut Cells,
    layout: &Layout,
    mut hints: Hints,
    covariates: &Covariates,
    is_joint: bool,
) -> Result<Records> {
    let rows = &cells.sheet.rows;
    let labels: usize =
        layout.label.map_or(0, |column| rows.iter().map(|row| row.cell(column).text.len()).sum());
    let per_row = (BYTES_PER_REPORT + 16 * covariates.columns.len()) * layout.results().len().div_ceil(2);
    memory::probe(BYTES_PER_STUDY * rows.len().min(MAX_STUDIES) + per_row * rows.len() + 6 * labels)?;

    let named = |name: &str, unit: &str| Reports {
        name: name.to_owned(),
        unit: unit.to_owned(),
        reports: Vec::new(),
        refusal: None,
    };
    let outcomes: Vec<Reports> = match layout.long {
        Some(column) => {
            cells.reading.form = Form::Long;
            cells.mark(column, "outcome");
            let names = long::outcome_names(cells, column, is_joint)?;
            names.iter().map(|name| named(name, &layout.outcomes[0].unit)).collect()
        }
        None => layout.outcomes.iter().map(|outcome| named(&outcome.name, &outcome.unit)).collect(),
    };
    check_outcomes(outcomes.len(), is_joint)?;
    let joins_rows = matches!(cells.options.repeats, Some(Repeats::SameLaboratory | Repeats::Replicates));
    if let Some(label) = layout.label.filter(|_| layout.long.is_some() || joins_rows) {
        long::check_spelling(cells.sheet, label, "further apart")?;
    }
    let plain = layout.pairs.iter().find(|pair| pair.outcomes.is_none() && outcomes.len() > 2);
    if let Some(column) = plain
        .map(|pair| pair.column)
        .filter(|&column| cells.sheet.mostly(column, |text| parse_any(text).is_some()))
    {
        let advice = "Give the pairs with --correlation-table; or skip the column with _ in --columns, and assume one with --correlation R.";
        hints.unused_correlations = Some(format!(
            "And {} cannot say which pair of more than two outcomes it is about. {advice}",
            cells.sheet.describe(column)
        ));
    }
    let records = Records { outcomes, studies: Vec::new(), hints };
    let mut reader = Reader { cells, layout, is_joint, records, entries: Vec::new() };
    reader.find_studies(covariates)?;
    reader.check_exclusions()?;
    reader.read_studies()?;
    Ok(reader.records)
}

impl<'a> Reader<'_, 'a> {
    /// Sorts the rows into studies.
    fn find_studies(&mut self, covariates: &Covariates) -> Result<()> {
        let (sheet, options, layout) = (self.cells.sheet, self.cells.options, self.layout);
        let outcomes: HashMap<String, usize> =
            self.records.outcomes.iter().map(|o| o.name.clone()).zip(0..).collect();
        let excluded: HashSet<&str> = options.exclude.iter().map(String::as_str).collect();
        // The studies that rows with one key go to, and how many of those have each outcome so far.
        let (mut groups, mut lines) =
            (HashMap::<_, (usize, Vec<usize>)>::new(), HashMap::<_, (usize, usize)>::new());
        for row in &sheet.rows {
            progress::work(200 * row.cells.len())?;
            let (label, place, included) = self.label(row, &excluded)?;
            let outcome = layout.long.map_or(0, |column| outcomes[row.cell(column).text]);
            let covariates = covariates
                .of_row(self.cells, row)
                .map_err(|error| error.at(format!("study {}", quoted(&label))))?;
            // The rows of two results with one label are told apart by what else they say.
            let occasion = (options.repeats.is_some() && !options.has_replicates()).then(|| {
                let replicate = layout.replicate.inspect(|&column| self.cells.mark(column, "replicate"));
                (
                    replicate.map(|column| row.cell(column).text),
                    covariates.iter().map(|value| value.to_bits()).collect::<Vec<_>>(),
                )
            });
            let count = groups.len();
            let (group, studies) = groups.entry((label.clone(), occasion)).or_insert((count, Vec::new()));
            let (line, earlier) = lines.entry((*group, outcome)).or_insert((row.line, 0));
            if *earlier > 0 && options.repeats.is_none() {
                let what = layout
                    .long
                    .map_or(String::new(), |column| format!(" for {}", quoted(row.cell(column).text)));
                let at = if sheet.column_lines.is_empty() {
                    format!("line {line}")
                } else {
                    format!("entry {}", *line + 1)
                };
                let hint =
                    self.records.hints.repeats.as_ref().map_or(String::new(), |hint| format!(" {hint}"));
                refuse!(
                    "{place}: study {} has a result{what} in {at} already. {REPEATS}{hint}",
                    quoted(&label)
                );
            }
            let turn = if options.has_replicates() { 0 } else { *earlier };
            *earlier += 1;
            if turn == studies.len() {
                studies.push(self.add_study(label, place)?);
            }
            self.entries[studies[turn]].push(Entry { row, place, included, covariates, outcome });
        }
        if self.is_joint && layout.long.is_some() && groups.values().any(|(_, studies)| studies.len() > 1) {
            let studies = groups.values().filter(|(_, studies)| {
                self.entries[studies[0]].len() != self.entries[studies[studies.len() - 1]].len()
            });
            if let Some(study) =
                studies.map(|(_, studies)| &self.records.studies[studies[0]]).min_by_key(|study| &study.label)
            {
                refuse!(
                    "{}: study {} has more rows for some outcomes than for others, so it is open which belong together. \
                     Number its results in a column replicate.",
                    study.place,
                    quoted(&study.label)
                );
            }
            self.cells
                .reading
                .note("the rows of a repeated label were joined into studies in their order.".to_owned());
        }
        Ok(())
    }

    fn add_study(&mut self, label: String, place: Place) -> Result<usize> {
        let p = if self.is_joint { self.records.outcomes.len() } else { 1 };
        let (index, most) = (self.entries.len(), MAX_STUDIES.min(MAX_COVARIANCE_ENTRIES / triangle(p)));
        if index == most {
            exceed!("it has more than the limit of {most} studies. Use fewer.");
        }
        self.records.studies.push(Record { label, place, links: BTreeMap::new(), is_incomplete: false });
        self.entries.push(Vec::with_capacity(1));
        Ok(index)
    }

    /// A row's label, the place of that, and whether the row is included.
    fn label(&mut self, row: &Row, excluded: &HashSet<&str>) -> Result<(String, Place, bool)> {
        let (cells, layout) = (&mut *self.cells, self.layout);
        let cell = cells.sheet.cell(row, layout.label.unwrap_or(layout.outcomes[0].value));
        let included = layout.include.map_or(Ok(true), |include| cells.is_included(row, include));
        let Some(column) = layout.label else {
            let label = (self.entries.len() + 1).to_string();
            let included = included? && !excluded.contains(label.as_str());
            return Ok((label, cell.place, included));
        };
        cells.mark(column, "label");
        if included != Ok(false) && !excluded.contains(cell.text) {
            check_is_study(cell)?;
        }
        let (mut label, mut included) = (cell.text, included? && !excluded.contains(cell.text));
        if let Some(rest) = label.strip_prefix('-') {
            if matches!(cells.reading.form, Form::Ncb | Form::Rows) {
                (label, included) = (rest.trim_start(), false);
            } else if included {
                let advice = "a minus sign excludes a study only in the Consensus Builder's files; here --exclude does";
                cells.reading.warn(format!("{}: study {} is included: {advice}.", cell.place, quoted(label)));
            }
        }
        if label.is_empty() {
            refuse!(
                "{}: the study has no label, though others have. Give it one, or delete the row.",
                cell.place
            );
        }
        Ok((label.to_owned(), cell.place, included))
    }

    fn check_exclusions(&self) -> Result<()> {
        let labels = || self.records.studies.iter().map(|study| study.label.as_str());
        let known: HashSet<&str> = labels().collect();
        match self.cells.options.exclude.iter().find(|label| !known.contains(label.as_str())) {
            Some(label) => refuse!(
                "--exclude: no study is labelled {}. There are {}.",
                quoted(label),
                some(labels().map(quoted))
            ),
            None => Ok(()),
        }
    }

    fn read_studies(&mut self) -> Result<()> {
        let (layout, options, p) = (self.layout, self.cells.options, self.records.outcomes.len());
        if self.is_joint {
            memory::probe(BYTES_PER_ENTRY * self.entries.len() * triangle(p))?;
        }
        if ![0, 1, p].contains(&options.resolution.len()) {
            refuse!(
                "--resolution gives {} numbers for {p} outcomes. Give one for each, or one for all.",
                options.resolution.len()
            );
        }
        for (j, outcome) in layout.outcomes.iter().enumerate() {
            self.cells.mark(outcome.value, "value");
            match bounds::check(self.cells, outcome) {
                Err(error) if layout.long.is_none() => self.fail(j, error)?,
                checked => checked?,
            }
        }
        let matrix = if self.is_joint && layout.long.is_some() {
            long::matrix_columns(self.cells.sheet, p)
        } else {
            Vec::new()
        };
        for (study, mut entries) in std::mem::take(&mut self.entries).into_iter().enumerate() {
            progress::work(500 * (entries.len() + layout.outcomes.len()))?;
            entries.sort_by_key(|entry| entry.outcome);
            let mut series = Vec::new();
            for entries in entries.chunk_by(|a, b| a.outcome == b.outcome) {
                for (j, columns) in (entries[0].outcome..).zip(&layout.outcomes) {
                    match self.report(study, j, entries, columns, &matrix) {
                        Ok(readings) => {
                            series.extend(readings.filter(|_| self.is_joint).map(|readings| (j, readings)))
                        }
                        Err(error) => self.fail(j, self.records.studies[study].blame(error))?,
                    }
                }
            }
            if options.has_replicates() {
                self.warn_of_equal_replicates(study);
            }
            let record = &mut self.records.studies[study];
            let linked =
                if self.is_joint { read_links(self.cells, layout, &entries, p, record) } else { Ok(()) };
            linked
                .and_then(|()| replicates::pair(&series, record, options.paired))
                .map_err(|error| record.blame(error))?;
        }
        match self.records.outcomes.iter().map(|outcome| outcome.refusal.as_ref()).collect::<Option<Vec<_>>>()
        {
            Some(refusals) => Err(refusals[0].clone()),
            None => Ok(()),
        }
    }

    /// For the study that was read last.
    fn warn_of_equal_replicates(&mut self, study: usize) {
        let outcomes = self.records.outcomes.iter();
        let last = outcomes.filter_map(|outcome| Some((&outcome.name, outcome.reports.last()?)));
        let mut equal = last.filter(|(_, report)| report.study == study && report.measurement.u == 0.0);
        let Some((name, first)) = equal.next() else { return };
        let which = match (equal.count(), self.records.outcomes.len()) {
            (_, 1) => String::new(),
            (0, _) => format!(" of {}", quoted(name)),
            (more, _) => format!(" of {}, and of {more} more of its outcomes,", quoted(name)),
        };
        self.cells.reading.warn(format!(
            "study {}: {}: the replicates{which} are all equal, so their uncertainty is 0. Give --resolution D, or a \
             column uB.",
            quoted(&self.records.studies[study].label),
            first.place
        ));
    }

    /// Refuses one outcome, and in a joint fit the table.
    fn fail(&mut self, j: usize, error: Error) -> Result<()> {
        if self.is_joint || error.kind() == ErrorKind::OutOfMemory {
            return Err(error);
        }
        self.records.outcomes[j].refusal.get_or_insert(error);
        Ok(())
    }

    /// Adds what a study's rows say about outcome `j`, and returns its replicates if it has any.
    fn report(
        &mut self,
        study: usize,
        j: usize,
        entries: &[Entry<'a>],
        columns: &Outcome,
        matrix: &[usize],
    ) -> Result<Option<Series<'a>>> {
        let (cells, layout, first) = (&mut *self.cells, self.layout, &entries[0]);
        let (record, outcome) = (&mut self.records.studies[study], &mut self.records.outcomes[j]);
        entries.iter().try_for_each(|entry| read_unit(cells, layout, entry.row, &mut outcome.unit))?;
        // A single replicate may be excluded, which leaves the others.
        let included = entries.iter().any(|entry| entry.included);
        let kept: Vec<&Entry> = entries.iter().filter(|entry| entry.included == included).collect();
        for entry in entries.iter().filter(|entry| entry.included != included) {
            cells.reading.warn_unused(format!(
                "line {}: the replicate is excluded, and was left out.",
                entry.row.line
            ));
        }
        let (mut series, mut dof) = (None, f64::INFINITY);
        let measurement = if cells.options.has_replicates() {
            let rows: Vec<&Row> = kept.iter().map(|entry| entry.row).collect();
            let resolution = cells.options.resolution.get(j).or(cells.options.resolution.first());
            replicates::read(cells, layout, columns, &rows, resolution.copied()).map(|mean| {
                (series, dof) = (mean.series, mean.dof);
                mean.measurement
            })
        } else {
            for &column in &columns.dof {
                dof = dof.min(cells.dof(first.row, column)?);
            }
            cells.measurement(first.row, columns)
        };
        let measurement = match measurement {
            Err(error)
                if !included
                    && (cells.options.has_replicates() || cells.is_incomplete(first.row, columns)) =>
            {
                let cause = error.message().split(". ").next().unwrap_or_default();
                let label = quoted(&record.label);
                cells.reading.warn_unused(format!(
                    "{cause}. Study {label} is excluded, so it only loses that degree of equivalence."
                ));
                record.is_incomplete = true;
                Measurement::MISSING
            }
            measurement => measurement?,
        };
        long::read_matrix_row(cells, matrix, first.row, (j, measurement.variance), record)?;
        let covariates = mean_covariates(cells, &kept)?;
        outcome.reports.push(Report { study, measurement, dof, included, covariates, place: first.place });
        Ok(series)
    }
}

/// The mean of the replicates is the result at the mean of their numbers and dates.
fn mean_covariates(cells: &mut Cells, entries: &[&Entry]) -> Result<Vec<f64>> {
    let first = &entries[0].covariates;
    let mut means = first.clone();
    for entry in entries.iter().filter(|entry| entry.covariates != *first) {
        for (k, mean) in means.iter_mut().enumerate().filter(|&(k, _)| entry.covariates[k] != first[k]) {
            let name = &cells.options.covariates[k];
            if cells.reading.covariates.iter().any(|c| c.column == *name && c.name() != *name) {
                return Err(invalid(format!(
                    "{}: its replicates differ in {}. Give each level a label of its own.",
                    entry.place,
                    quoted(name)
                )));
            }
            *mean += (entry.covariates[k] - first[k]) / entries.len() as f64;
            cells.reading.note(format!("where replicates differ in {}, their mean was taken.", quoted(name)));
        }
    }
    Ok(means)
}

fn check_is_study(label: Cell) -> Result<()> {
    let is_comment = label.text.strip_prefix('#').is_some_and(|rest| !rest.starts_with(char::is_numeric));
    let folded = fold(label.text);
    if is_comment || (!label.text.starts_with('-') && SUMMARIES.split(' ').any(|word| word == folded)) {
        refuse!(
            "{}: {1} looks like {2}, not a study. Delete the row or give --exclude {1}; if it is a study, rename it.",
            label.place,
            quoted(label.text),
            if is_comment { "a comment" } else { "a summary of the other rows" }
        );
    }
    Ok(())
}

/// Takes a row's unit, which must be that of the outcome's other rows.
fn read_unit(cells: &mut Cells, layout: &Layout, row: &Row, unit: &mut String) -> Result<()> {
    let Some(column) = layout.unit else { return Ok(()) };
    cells.mark(column, "unit");
    let cell = cells.sheet.cell(row, column);
    if unit.is_empty() {
        cell.text.clone_into(unit);
    } else if !cell.text.is_empty() && cell.text != unit {
        refuse!(
            "{}: the unit is {} here and {} elsewhere. Give all results for an outcome in one unit.",
            cell.place,
            quoted(cell.text),
            quoted(unit)
        );
    }
    Ok(())
}

/// Takes a study's correlations and covariances.
fn read_links(
    cells: &mut Cells,
    layout: &Layout,
    entries: &[Entry],
    p: usize,
    study: &mut Record,
) -> Result<()> {
    for (pair, entry) in layout.pairs.iter().flat_map(|pair| entries.iter().map(move |entry| (pair, entry))) {
        if let Some(outcomes) = pair.outcomes.or((p == 2).then_some((1, 0)))
            && let Some(link) = cells.link(entry.row, pair.column, pair.is_covariance)?
        {
            study.link(outcomes, link, cells.sheet.cell(entry.row, pair.column).place)?;
        }
    }
    Ok(())
}
