//! Joins the rows into studies, and reads what each reports.

use std::collections::HashMap;

use super::covariates::Coding;
use super::coverage::Stated;
use super::record::Record;
use super::replicates::{Mean, Readings};
use super::uncertainty::is_incomplete;
use super::{Cells, Entry, Measurement, Report, Series, Studies, replicates};
use crate::error::Result;
use crate::limits::{MAX_COVARIANCE_ENTRIES, MAX_OUTCOMES, MAX_STUDIES};
use crate::lists::sorted;
use crate::numeric::memory;
use crate::numeric::symmetric::triangle;
use crate::progress;
use crate::read::columns::{Layout, Outcome};
use crate::read::headings::remarks::names_a_summary;
use crate::read::notation::number::is_infinite;
use crate::read::reading::abridge;
use crate::read::refusal::{at_most, quoted, refuse};

/// Bounds on the memory for a study, for a row's report on an outcome, and for an entry of a covariance matrix.
const BYTES_PER_STUDY: usize = 1_024;
const BYTES_PER_REPORT: usize = 512;
const BYTES_PER_ENTRY: usize = 96;

pub struct Reader<'r, 'a> {
    pub cells: &'r mut Cells<'a>,
    pub layout: &'r Layout<'a>,
    pub all: &'r mut Studies,
}

impl<'a> Reader<'_, 'a> {
    /// Fills the records. A fault in a cell refuses only its own group or separate outcome.
    pub fn read(&mut self, entries: &[Entry<'a>]) -> Result<()> {
        let (layout, options, p) = (self.layout, self.cells.options, self.all.outcomes.len());
        let lists =
            [("--resolution", options.resolution.len()), ("--outcome-units", options.outcome_units.len())];
        if let Some((flag, count)) = lists.into_iter().find(|(_, count)| ![0, 1, p].contains(count)) {
            refuse!("{flag} has {count} entries for {p} outcomes. Give one for each, or one for all.");
        }
        let labels: usize = entries.iter().map(|entry| 6 * entry.label.len()).sum();
        let per_row = (BYTES_PER_REPORT + 16 * layout.covariates.len()) * layout.results().len().div_ceil(2);
        memory::probe(BYTES_PER_STUDY * entries.len().min(MAX_STUDIES) + per_row * entries.len() + labels)?;
        let kind = |entry: &Entry| (entry.group, entry.outcome);
        let mut kinds = memory::collect(entries.iter().map(kind))?;
        kinds.sort_unstable();
        kinds.dedup();
        self.add_series(&kinds)?;
        let pairs = triangle(if self.all.is_joint { p.min(MAX_OUTCOMES) } else { 1 });
        let studies = self.find_studies(entries, MAX_STUDIES.min(MAX_COVARIANCE_ENTRIES / pairs))?;
        memory::probe(BYTES_PER_ENTRY * studies.len() * pairs)?;
        layout.outcomes.iter().for_each(|outcome| outcome.value().mark("value"));
        for (study, rows) in studies.into_iter().enumerate() {
            progress::work(500 * (rows.len() + layout.outcomes.len()))?;
            let rows = if rows.len() > 1 { sorted(&rows, &|entry| entry.outcome as f64) } else { rows };
            let (mut paired, mut exact) = (Vec::new(), Vec::new());
            let first =
                |rows: &[&Entry]| kinds.partition_point(|&own| own < kind(rows[0])) * layout.outcomes.len();
            for rows in rows.chunk_by(|a, b| a.outcome == b.outcome) {
                for at in first(rows)..first(rows) + layout.outcomes.len() {
                    let (read, series) = (self.report(study, at, rows), &mut self.all.series[at]);
                    let Ok((mean, readings)) = read else {
                        read.map(drop).or_else(|error| series.fail(&self.all.records[study], error))?;
                        continue;
                    };
                    exact.extend((mean.replicates.is_some() && mean.u == 0.0).then(|| quoted(&series.name)));
                    let is_paired = self.all.is_joint && options.paired && !readings.differences.is_empty();
                    paired.extend(is_paired.then_some((series.outcome, readings)));
                }
            }
            if let Err(error) = self.read_links(study, &rows, &paired) {
                self.all.series[first(&rows)].fail(&self.all.records[study], error)?;
            }
            if !exact.is_empty() && !options.pool_repeatability {
                let which = if p > 1 { format!(" of {}", abridge(&exact)) } else { String::new() };
                self.cells.reading.warn(format!(
                    "study {}: {}: the replicates{which} are all equal, so their uncertainty is 0. Give --resolution D, a \
                     column uB, or --pool-repeatability.",
                    quoted(&rows[0].label), rows[0].place
                ));
            }
        }
        Ok(())
    }

    /// Makes the series for each group and outcome that rows have.
    fn add_series(&mut self, kinds: &[(usize, usize)]) -> Result<()> {
        memory::probe(BYTES_PER_STUDY * kinds.len() * self.layout.outcomes.len())?;
        let (Studies { series, outcomes, is_joint, .. }, usual) = (&mut self.all, &self.cells.reading.unit);
        for &(group, first) in kinds {
            for (outcome, Outcome { unit, .. }) in (first..).zip(&self.layout.outcomes) {
                let (name, unit) =
                    (outcomes[outcome].clone(), if unit.is_empty() { usual } else { unit }.clone());
                series.push(Series { group, outcome, name, unit, ..Series::default() });
            }
        }
        let p = series.chunk_by(|a, b| *is_joint && a.group == b.group).map(<[_]>::len).max().unwrap_or(0);
        let rest = format!("Give --separately, or analyse its {p} outcomes in groups.");
        at_most(p, MAX_OUTCOMES, &format!("outcomes for a joint fit. {rest}"))
    }

    /// The rows of each study.
    fn find_studies<'e>(&mut self, entries: &'e [Entry<'a>], most: usize) -> Result<Vec<Vec<&'e Entry<'a>>>> {
        let (options, layout, mut rows) = (self.cells.options, self.layout, Vec::<Vec<&Entry>>::new());
        // The studies that rows with one key go to, and how many of those have each outcome so far.
        let (mut keys, mut turns) =
            (HashMap::<_, Vec<usize>>::with_capacity(entries.len().min(most)), HashMap::new());
        for entry in entries {
            progress::work(1_000)?;
            // The rows of two results with one label are told apart by what else they say.
            let occasion = (options.repeats.is_some() && !options.has_replicates()).then(|| {
                let replicate = layout.replicate.map(|column| column.read(&entry.row, "replicate").text);
                (replicate, entry.covariate_bits())
            });
            let studies = keys.entry((entry.group, &*entry.label, occasion)).or_default();
            let first = studies.first().copied().unwrap_or(rows.len());
            let turn = match layout.long {
                _ if options.has_replicates() => 0,
                None => studies.len(),
                Some(_) => *turns.entry((first, entry.outcome)).and_modify(|turn| *turn += 1).or_insert(0),
            };
            let is_repeated = turn > 0 && options.repeats.is_none();
            if is_repeated && !entry.included && !rows[first][0].included && names_a_summary(&entry.label) {
                let (place, label) = (entry.row.place(), quoted(&entry.label));
                self.cells
                    .reading
                    .warn_unused(format!("{place}: a further {label} is excluded, and was left out."));
                continue;
            } else if is_repeated {
                let what = layout.long.map_or(String::new(), |own| format!(" for {}", own.cell(&entry.row)));
                let earlier = rows[first].iter().find(|own| own.outcome == entry.outcome).unwrap_or(&entry);
                refuse!(entry.place =>
                    "study {} has a result{what} in {} already. If a column tells their quantities apart, give --by \
                     for it. Otherwise keep one row, or say what a duplicate label means: --repeats independent (a \
                     laboratory in two years), --repeats same-laboratory (results that share its effect) or --repeats \
                     replicates.",
                    quoted(&entry.label), earlier.place
                );
            } else if turn == studies.len() {
                at_most(rows.len() + 1, most, "studies. Use fewer.")?;
                let (label, group, place) = (entry.label.to_string(), entry.group, entry.place);
                self.all.records.push(Record { label, group, place, ..Record::default() });
                studies.push(rows.len());
                rows.push(Vec::with_capacity(1));
            }
            rows[studies[turn]].push(entry);
        }
        let mut repeated =
            keys.values().filter(|own| self.all.is_joint && layout.long.is_some() && own.len() > 1);
        let uneven = repeated.clone().filter(|own| rows[own[0]].len() != rows[own[own.len() - 1]].len());
        if let Some(study) = uneven.map(|own| own[0]).min().map(|study| &self.all.records[study]) {
            refuse!(study.place =>
                "study {} has more rows for some outcomes than for others, so it is open which belong together. Number \
                 its results in a column replicate.",
                quoted(&study.label)
            );
        } else if repeated.next().is_some() {
            self.cells.reading.note("the rows of a repeated label were joined into studies in their order.");
        }
        Ok(rows)
    }

    /// Adds what a study's rows say to a series, and returns that with any replicates.
    fn report(&mut self, study: usize, at: usize, rows: &[&Entry<'a>]) -> Result<Mean<'a>> {
        let (cells, layout, first, p) = (&mut *self.cells, self.layout, rows[0], self.all.outcomes.len());
        let (record, series) = (&mut self.all.records[study], &mut self.all.series[at]);
        let columns = layout.columns_of(series.outcome);
        for cell in rows.iter().filter_map(|entry| Some(layout.unit?.read(&entry.row, "unit"))) {
            if series.unit.is_empty() {
                cell.text.clone_into(&mut series.unit);
            } else if !cell.text.is_empty() && cell.text != series.unit {
                refuse!(cell.place => "the unit is {cell} here and {} elsewhere. Give all results for an outcome in one unit.", quoted(&series.unit));
            }
        }
        // A single replicate may be excluded, which leaves the others.
        let counts = |entry: &Entry| entry.included && !entry.left_out.contains(&series.outcome);
        let included = rows.iter().any(|entry| counts(entry));
        let is_reading = |entry: &Entry| entry.summary.is_none() || rows.len() == 1;
        let is_kept = |entry: &&&Entry| if included { counts(entry) } else { is_reading(entry) };
        let (kept, dropped): (Vec<&Entry>, Vec<_>) = rows.iter().partition(is_kept);
        for place in dropped.iter().filter(|_| included).map(|entry| entry.row.place()) {
            cells.reading.warn_unused(format!("{place}: the replicate is excluded, and was left out."));
        }
        let (alone, has_replicates) = (|own| (own, Readings::default()), cells.options.has_replicates());
        let read = match has_replicates {
            _ if kept.is_empty() => Ok(alone(Measurement::missing())),
            true => replicates::read(cells, layout, series.outcome, &kept),
            false => Stated { cells, row: &first.row, outcome: columns }.measurement().map(alone),
        };
        let (mut measurement, readings) = match read {
            Err(error) if !included && (has_replicates || is_incomplete(&first.row, columns)) => {
                let cause = error.message().split(". ").next().unwrap_or_default();
                let (label, loss) = (quoted(&record.label), "so it only loses that degree of equivalence");
                cells.reading.warn_unused(format!("{cause}. Study {label} is excluded, {loss}."));
                record.is_incomplete = true;
                alone(Measurement::missing())
            }
            read => read?,
        };
        for cell in columns.dof.iter().map(|column| column.read(&first.row, "degrees of freedom")) {
            let dof = if is_infinite(cell.text) { None } else { cells.number(cell)? };
            measurement.dof = measurement.dof.min(dof.unwrap_or(f64::INFINITY));
            if measurement.dof < 1.0 {
                refuse!(cell.place => "{cell} cannot be degrees of freedom, which are at least 1. Correct it.");
            }
        }
        let has_matrix = self.all.is_joint && layout.matrix.len() == p;
        for (j, column) in layout.matrix.iter().enumerate().filter(|_| has_matrix) {
            let cell = column.cell(&first.row);
            if j != series.outcome {
                record.link((series.outcome, j), cells.link(&first.row, column, true)?, cell.place)?;
            } else if cells.number(cell)?.is_some_and(|v| (v - measurement.variance).abs() > 1e-9 * v) {
                refuse!(cell.place =>
                    "{cell} is not the variance in this row, so the outcomes are not in the order of these columns. \
                     Order them with --outcome-names."
                );
            }
        }
        let mut covariates = kept.first().unwrap_or(&first).covariates.clone();
        // The mean of the replicates is the result at the mean of their numbers and dates.
        for (k, (mean, coded)) in covariates.iter_mut().zip(&self.all.covariates).enumerate() {
            for entry in kept.iter().filter(|entry| entry.covariates[k] != kept[0].covariates[k]) {
                let name = quoted(&coded.name);
                if matches!(coded.coding, Coding::Levels(_)) {
                    refuse!(entry.place => "its replicates differ in {name}. Give each level a label of its own.");
                }
                *mean += (entry.covariates[k] - kept[0].covariates[k]) / kept.len() as f64;
                cells.reading.note(format!("where replicates differ in {name}, their mean was taken."));
            }
        }
        let (entry, place) = (first.index, first.place);
        series.reports.push(Report { study, entry, measurement, included, covariates, place });
        Ok((measurement, readings))
    }

    /// Takes a study's correlations and covariances.
    fn read_links(&mut self, study: usize, rows: &[&Entry], paired: &[(usize, Readings)]) -> Result<()> {
        let (record, only) = (&mut self.all.records[study], (self.all.outcomes.len() == 2).then_some((1, 0)));
        for pair in self.layout.pairs.iter().filter(|_| self.all.is_joint) {
            let Some(outcomes) = pair.outcomes.or(only) else { continue };
            for Entry { row, .. } in rows {
                let link = self.cells.link(row, pair.column, pair.is_covariance)?;
                record.link(outcomes, link, pair.column.cell(row).place)?;
            }
        }
        replicates::pair(paired, record)
    }
}
