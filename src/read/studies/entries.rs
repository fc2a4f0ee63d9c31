//! What each row says about its study: its label, its group, its outcome, and whether it counts.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};

use super::cells::Cells;
use super::covariates::Covariates;
use super::record::Records;
use super::spelling;
use crate::error::Result;
use crate::limits::MAX_SEPARATE_OUTCOMES;
use crate::numeric::memory;
use crate::progress;
use crate::read::columns::layout::Layout;
use crate::read::grid::cells::Row;
use crate::read::headings::remarks::names_a_summary;
use crate::read::notation::number::split_mark;
use crate::read::options::Repeats;
use crate::read::reading::Form;
use crate::read::refusal::{Place, exceed, quoted, refuse, some};

pub struct Entry<'a> {
    pub row: Row<'a>,
    /// Among the rows of results.
    pub index: usize,
    pub label: Cow<'a, str>,
    /// Of its label, or of its first value.
    pub place: Place,
    pub group: usize,
    /// The outcome that it is about, or the first of them.
    pub outcome: usize,
    pub included: bool,
    /// Whether `--include` names it.
    pub is_confirmed: bool,
    /// The outcomes of the row that `--exclude LABEL@OUTCOME` leaves out.
    pub left_out: Vec<usize>,
    /// A word such as "mean" in the place of a row's number. The flags take it for a label.
    pub summary: Option<&'a str>,
    pub covariates: Vec<f64>,
}

impl Entry<'_> {
    /// Whether it counts only because nobody has said otherwise.
    pub fn is_open(&self) -> bool {
        self.included && !self.is_confirmed
    }
}

/// The entries, and records that have the names of the groups and the outcomes.
pub fn read<'a>(
    cells: &mut Cells<'a>,
    layout: &Layout,
    covariates: &Covariates,
) -> Result<(Vec<Entry<'a>>, Records)> {
    let (rows, options) = (&cells.body.rows, cells.options);
    memory::probe((1_024 + 16 * layout.covariates.len()) * rows.len())?;
    let groups = layout.group.map_or(Ok(Vec::new()), |column| levels(cells, column, "group", true))?;
    let outcomes = outcome_names(cells, layout)?;
    let index = |names: &[String]| names.iter().cloned().zip(0..).collect::<HashMap<String, usize>>();
    let (group_of, outcome_of) = (index(&groups), index(&outcomes));
    let joins_rows = matches!(options.repeats, Some(Repeats::SameLaboratory | Repeats::Replicates));
    if let Some(label) = layout.label.filter(|_| layout.long.is_some() || joins_rows) {
        spelling::check(rows, label, "further apart")?;
    }
    layout.label.inspect(|&column| cells.mark(column, "label"));
    // The columns that may number the rows.
    let mut counters = layout.unused(cells.table.headings.len());
    counters.retain(|&column| {
        column < layout.outcomes[0].value
            && !cells.table.is_skipped(column)
            && cells.table.sample(column).any(|text| text.parse::<u32>().is_ok())
    });
    counters.extend(layout.replicate);
    let (mut entries, mut counts) = (memory::with_capacity(rows.len())?, vec![0; groups.len().max(1)]);
    for (index, &row) in rows.iter().enumerate() {
        progress::work(200 * row.reach())?;
        let find = |column: Option<usize>, known: &HashMap<String, usize>| {
            column.map_or(0, |column| known[row.cell(column).text])
        };
        let (cell, group) =
            (row.cell(layout.label.unwrap_or(layout.outcomes[0].value)), find(layout.group, &group_of));
        counts[group] += 1;
        let mut label: Cow<str> =
            layout.label.map_or_else(|| counts[group].to_string().into(), |_| cell.text.into());
        let summary = counters
            .iter()
            .map(|&column| row.cell(column).text)
            .find(|text| text.starts_with(char::is_alphabetic) && names_a_summary(text));
        let is_named = || options.exclude.iter().any(|name| *name == label);
        let mut included = layout
            .include
            .map_or(Ok(true), |include| cells.is_included(&row, include))
            .or_else(|error| is_named().then_some(false).ok_or(error))?;
        if let Some(rest) = cell.text.strip_prefix('-').filter(|_| layout.label.is_some()) {
            if matches!(cells.reading.form, Form::Ncb | Form::Rows) {
                (label, included) = (rest.trim_start().into(), false);
            } else if included && !is_named() {
                let advice = "a minus sign excludes a study only in the Consensus Builder's files; here --exclude does";
                cells.reading.warn(format!(
                    "{}: study {} is included: {advice}.",
                    cell.place,
                    quoted(&label)
                ));
            }
        }
        if label.is_empty() {
            refuse!(cell.place => "the study has no label, though others have. Give it one, or delete the row.");
        }
        let covariates =
            covariates.of_row(cells, &row).map_err(|error| error.at(format!("study {}", quoted(&label))))?;
        let (place, outcome) = (cell.place, find(layout.long, &outcome_of));
        entries.push(Entry {
            row,
            index,
            label,
            place,
            group,
            outcome,
            included,
            is_confirmed: false,
            left_out: Vec::new(),
            summary,
            covariates,
        });
    }
    let records = Records { groups, outcomes, ..Records::default() };
    for (flag, names) in [("--exclude", &options.exclude), ("--include", &options.include)] {
        names.iter().try_for_each(|name| choose(cells, layout, &records, &mut entries, flag, name))?;
    }
    Ok((entries, records))
}

/// Applies `--exclude` or `--include` to the rows with a label, with that label and a mark, or with `LABEL@NAME`.
fn choose(
    cells: &Cells,
    layout: &Layout,
    records: &Records,
    entries: &mut [Entry],
    flag: &str,
    name: &str,
) -> Result<()> {
    progress::work(100 * entries.len())?;
    let is_exact = entries.iter().any(|entry| entry.label == name);
    let mut is_found = cells.body.captions.iter().any(|line| line.start() == name) && flag == "--exclude";
    for entry in entries.iter_mut() {
        let bare = split_mark(entry.label.trim_start_matches(['#', '%', '!', '/', ' '])).0;
        let within = |rest: &str| match rest.strip_prefix('@') {
            Some(rest) if !is_exact => {
                let group =
                    records.groups.get(entry.group).and_then(|group| rest.strip_prefix(group.as_str()));
                let outcome =
                    |name: &str| records.outcomes.iter().position(|outcome| outcome == name).map(Some);
                group
                    .and_then(
                        |rest| if rest.is_empty() { Some(None) } else { outcome(rest.strip_prefix('@')?) },
                    )
                    .or_else(|| outcome(rest))
            }
            _ => rest.is_empty().then_some(None),
        };
        let mut labels =
            [&*entry.label].into_iter().chain([bare].into_iter().chain(entry.summary).filter(|_| !is_exact));
        let Some(outcome) = labels.find_map(|label| within(name.strip_prefix(label)?)) else { continue };
        match outcome {
            Some(outcome) if layout.long.is_some() && outcome != entry.outcome => continue,
            _ if flag == "--include" && !entry.included => {
                refuse!(entry.place => "--include names study {}, which is excluded. Keep one of the two.", quoted(&entry.label))
            }
            _ if flag == "--include" => entry.is_confirmed = true,
            Some(outcome) if layout.long.is_none() => entry.left_out.push(outcome),
            _ => entry.included = false,
        }
        is_found = true;
    }
    if !is_found {
        let mut seen = HashSet::new();
        let labels = entries.iter().map(|entry| &*entry.label).filter(|label| seen.insert(*label));
        refuse!("{flag}: no study is labelled {}. There are {}.", quoted(name), some(labels.map(quoted)));
    }
    // Studies without labels go by their positions, which a column of other numbers could be mistaken for.
    let first = |entry: &Entry| entry.row.cell(0).text.parse::<u32>().ok().map(|number| number.to_string());
    let is_numbered = layout.label.is_none()
        && !cells.table.is_skipped(0)
        && layout.unused(cells.table.headings.len()).first() == Some(&0);
    if let Some(entry) = entries
        .iter()
        .find(|entry| is_numbered && first(entry).as_deref() == Some(name) && entry.label != name)
    {
        refuse!(entry.row.cell(0).place =>
            "{flag} {name} may mean this row, or the row in that position. Head {} study if it holds the labels.",
            cells.table.describe(0)
        );
    }
    Ok(())
}

/// The different cells of a column, as they first appear.
fn levels(
    cells: &mut Cells,
    column: usize,
    what: &'static str,
    checks_spelling: bool,
) -> Result<Vec<String>> {
    cells.mark(column, what);
    let (mut names, mut known) = (Vec::new(), HashSet::new());
    for cell in cells.body.rows.iter().map(|row| row.cell(column)) {
        if cell.text.is_empty() {
            refuse!(cell.place => "the row names no {what}. Write it in every row.");
        }
        names.extend(known.insert(cell.text).then(|| cell.text.to_owned()));
        check_count(names.len())?;
    }
    if checks_spelling {
        spelling::check(
            &cells.body.rows,
            column,
            if what == "group" { "further apart" } else { "list both in --outcome-names" },
        )?;
    }
    Ok(names)
}

pub fn check_count(problems: usize) -> Result<()> {
    if problems > MAX_SEPARATE_OUTCOMES {
        exceed!(
            "it has more than the limit of {MAX_SEPARATE_OUTCOMES} outcomes or groups. Analyse a part at a time."
        );
    }
    Ok(())
}

/// The number of an outcome called `2` or `x2`, and what stands before it.
pub fn numbered(name: &str) -> Option<(&str, u64)> {
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
    Some((stem, name[stem.len()..].parse().ok()?))
}

/// The outcomes: as `--outcome-names` calls or orders them, by their numbers, or as they first appear.
fn outcome_names(cells: &mut Cells, layout: &Layout) -> Result<Vec<String>> {
    let wanted = &cells.options.outcome_names;
    let Some(column) = layout.long else {
        check_count(layout.outcomes.len())?;
        if ![0, layout.outcomes.len()].contains(&wanted.len()) {
            refuse!(
                "--outcome-names gives {} names for {} outcomes. Give one for each.",
                wanted.len(),
                layout.outcomes.len()
            );
        }
        let name = |(j, own): (usize, &String)| {
            Some(wanted.get(j).unwrap_or(own).clone())
                .filter(|name| !name.is_empty())
                .unwrap_or(format!("x{}", j + 1))
        };
        let (names, mut taken) =
            (Vec::from_iter(layout.outcomes.iter().map(|o| &o.name).enumerate().map(name)), HashSet::new());
        if let Some(name) = names.iter().find(|name| !taken.insert(*name)) {
            refuse!("two outcomes are called {}. Name them apart with --outcome-names.", quoted(name));
        }
        return Ok(names);
    };
    cells.reading.form = Form::Long;
    let mut names = levels(cells, column, "outcome", wanted.is_empty())?;
    let stem = |name: &str| numbered(name).map(|(stem, _)| stem.to_owned());
    if names.iter().all(|name| stem(name).is_some() && stem(name) == stem(&names[0])) {
        names.sort_by_key(|name| numbered(name).map(|(_, number)| number));
    }
    if !wanted.is_empty()
        && (wanted.len() != names.len()
            || HashSet::<&String>::from_iter(wanted) != HashSet::from_iter(&names))
    {
        let list = some(names.into_iter()).replace(", ", ",");
        refuse!("the file names its outcomes, so --outcome-names can only order them. List these: {list}.");
    }
    Ok(if wanted.is_empty() { names } else { wanted.clone() })
}
