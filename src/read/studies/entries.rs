//! What each row says about its study: its label, its group, its outcome, and whether it counts.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};

use super::{Cells, Studies};
use crate::error::Result;
use crate::limits::MAX_SEPARATE_OUTCOMES;
use crate::lists::sorted;
use crate::numeric::memory;
use crate::progress;
use crate::read::choice::{Named, matches};
use crate::read::columns::Layout;
use crate::read::grid::{Cell, Row};
use crate::read::headings::Role;
use crate::read::headings::remarks::names_a_summary;
use crate::read::notation::{answer, is_missing};
use crate::read::options::Repeats;
use crate::read::reading::Form;
use crate::read::refusal::{Place, all_quoted, at_most, quoted, refuse, some};
use crate::read::table::Column;

/// The headings under which rows that go by numbers may have their names.
const NAMES: &str = "id name studyname labname author authors firstauthor document documentid citation publication participant institute";

#[derive(Default)]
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
    /// What advice calls it.
    pub fn name(&self) -> &str {
        self.summary.unwrap_or(&self.label)
    }

    /// Its covariates, as a key.
    pub fn covariate_bits(&self) -> Vec<u64> {
        self.covariates.iter().map(|value| value.to_bits()).collect()
    }

    /// Whether it counts only because nobody has said otherwise.
    pub fn is_open(&self) -> bool {
        self.included && !self.is_confirmed
    }
}

/// It gives the studies the names of their groups and outcomes.
pub fn read<'a>(cells: &mut Cells<'a>, layout: &Layout<'a>, all: &mut Studies) -> Result<Vec<Entry<'a>>> {
    let (rows, options, value) = (&cells.body.rows, cells.options, layout.outcomes[0].value());
    memory::probe((1_024 + 16 * all.covariates.len()) * rows.len())?;
    all.groups = layout.group.map_or(Ok(Vec::new()), |column| levels(rows, column, "group"))?;
    let joins_rows = matches!(options.repeats, Some(Repeats::SameLaboratory | Repeats::Replicates));
    layout.group.map_or(Ok(()), |column| column.check_spelling(rows, "further apart"))?;
    all.outcomes = outcome_names(cells, layout)?;
    if let Some(label) = layout.label.filter(|_| layout.long.is_some() || joins_rows) {
        label.check_spelling(rows, "further apart")?;
    }
    let [group_of, outcome_of] = [&all.groups, &all.outcomes]
        .map(|names| HashMap::<&str, _>::from_iter(names.iter().map(|name| &**name).zip(0..)));
    // The columns that may number or name the rows.
    let unused = layout.unused(cells.table);
    let mut counters = unused.clone();
    let has_counts = |column: &Column| column.sample().any(|text| text.parse::<u32>().is_ok());
    let has_names = |column: &Column| column.is_text && column.heading.is_called(NAMES);
    let is_numbered = layout.label.is_none_or(|label| label.is_numeric);
    counters.retain(|own| own.index < value.index && has_counts(own) || is_numbered && has_names(own));
    counters.extend(layout.replicate);
    let (mut entries, mut counts) = (memory::with_capacity(rows.len())?, vec![0; all.groups.len().max(1)]);
    let mut result = Ok(());
    while let Some(&row) = rows.get(entries.len()).filter(|_| result.is_ok()) {
        progress::work(200 * row.reach())?;
        let cell = layout.label.map_or(value.cell(&row), |column| column.read(&row, "label"));
        let mut entry = Entry { row, label: cell.text.into(), place: cell.place, ..Entry::default() };
        entry.index = entries.len();
        entry.group = layout.group.map_or(0, |column| group_of[column.cell(&row).text]);
        entry.outcome = layout.long.map_or(0, |column| outcome_of[column.cell(&row).text]);
        counts[entry.group] += 1;
        if layout.label.is_none() {
            entry.label = counts[entry.group].to_string().into();
        }
        // A row without a label may say what it is in another column.
        if entry.label.is_empty() {
            let mut texts = unused.iter().map(|column| column.cell(&row).text);
            entry.label = texts.find(|text| names_a_summary(text)).unwrap_or_default().into();
        }
        let mut numbers = counters.iter().map(|column| column.cell(&row).text);
        entry.summary = numbers.find(|text| text.starts_with(char::is_alphabetic) && names_a_summary(text));
        result = complete(cells, layout, all, &mut entry);
        entries.push(entry);
    }
    // The rows are shown as far as they were read, also when one is refused.
    let includes = options.include.iter().map(|name| ["--include", name]);
    for by in includes.chain(options.exclude.iter().map(|name| ["--exclude", name])) {
        result = result.and(choose(cells, layout, all, &mut entries, by));
    }
    for entry in entries.iter().filter(|_| options.read_only) {
        let place = Place { column: layout.label.and(entry.place.column), ..entry.place };
        let counts = entry.included && (0..layout.outcomes.len()).any(|j| !entry.left_out.contains(&j));
        let role = if counts { "" } else { "excluded" };
        cells.reading.show("study", place, &name_in_problem(layout, all, entry), role)?;
    }
    result.map(|()| entries)
}

/// Reads whether the file lets a row count, and its covariates.
fn complete(cells: &mut Cells, layout: &Layout, all: &Studies, entry: &mut Entry) -> Result<()> {
    let (row, place) = (entry.row, entry.place);
    let has_minus = entry.label.starts_with('-');
    entry.included = !(has_minus && matches!(cells.reading.form, Form::Ncb | Form::Rows));
    if !entry.included {
        entry.label = entry.label[1..].trim_start().to_owned().into();
    }
    let is_named = |entry: &Entry| {
        let names = &cells.options.exclude;
        names.iter().any(|name| *name == entry.label) || names.contains(&name_in_problem(layout, all, entry))
    };
    let included = layout.include.map_or(Ok(true), |column| is_included(&row, column));
    entry.included &= included.or_else(|error| is_named(entry).then_some(false).ok_or(error))?;
    if has_minus && entry.included && !is_named(entry) {
        let advice =
            "a minus sign excludes a study only in the Consensus Builder's files; here --exclude does";
        cells.reading.warn(format!("{place}: study {} is included: {advice}.", quoted(&entry.label)));
    } else if entry.label.is_empty() {
        refuse!(place => "the study has no label, though others have. Give it one, or delete the row.");
    }
    for (coded, column) in all.covariates.iter().zip(&layout.covariates) {
        let code = coded.read(cells, column.cell(&row));
        entry.covariates.push(code.map_err(|error| error.at(format!("study {}", quoted(&entry.label))))?);
    }
    Ok(())
}

/// What `--exclude` and `--include` call a row's study in that row's problem alone.
fn name_in_problem(layout: &Layout, all: &Studies, entry: &Entry) -> String {
    let outcome = layout.long.filter(|_| !all.is_joint).map(|_| &all.outcomes[entry.outcome]);
    let parts = all.groups.get(entry.group).into_iter().chain(outcome);
    parts.fold(entry.name().to_owned(), |name, part| name + "@" + part)
}

/// By a column that is headed include or exclude.
fn is_included(row: &Row, column: &Column) -> Result<bool> {
    let includes = column.is(Role::Include);
    let cell = column.read(row, if includes { "include" } else { "exclude" });
    match answer(cell.text).or((cell.text.is_empty() && !includes).then_some(false)) {
        Some(answer) => Ok(answer == includes),
        None => refuse!(cell.place => "{cell} is neither yes nor no. Write 1 or 0, or TRUE or FALSE."),
    }
}

/// Applies one value of `--exclude` or `--include`.
fn choose(cells: &Cells, layout: &Layout, all: &Studies, entries: &mut [Entry], by: [&str; 2]) -> Result<()> {
    let ([flag, name], is_wide) = (by, layout.long.is_none());
    let named = memory::collect(entries.iter().map(|Entry { label, summary, group, outcome, .. }| {
        let group = all.groups.get(*group).map(String::as_str);
        Named { label, alias: *summary, group, outcome: layout.long.map(|_| *outcome) }
    }))?;
    let found = matches((name, false), &named, &all.groups, &all.outcomes);
    if found.is_empty()
        && !(flag == "--exclude" && cells.body.captions.iter().any(|line| line.start() == name))
    {
        let mut seen = HashSet::new();
        let labels = all_quoted(named.iter().map(|own| own.label).filter(|label| seen.insert(*label)));
        refuse!("{flag}: no study is labelled {}. There are {labels}.", quoted(name));
    }
    // The tables of separate outcomes count a laboratory's turns among its results for each.
    let gaps =
        |row: Row| Vec::from_iter(layout.outcomes.iter().map(|own| is_missing(own.value().cell(&row).text)));
    if let Some(entry) = found.first().map(|&(at, _)| &entries[at]).filter(|_| is_wide && !all.is_joint)
        && name.starts_with(&format!("{} (", entry.label))
        && entries.iter().any(|own| {
            (&own.label, own.group) == (&entry.label, entry.group) && gaps(own.row) != gaps(entry.row)
        })
    {
        refuse!(entry.place =>
            "{flag}: {} may be another row in each outcome, as the rows with that label report different ones. Give the table \
             a column include.",
            quoted(name)
        );
    }
    for (at, outcome) in found {
        let entry = &mut entries[at];
        match outcome.filter(|_| is_wide) {
            Some(_) if flag == "--include" && !entry.included => {
                refuse!(entry.place => "--include names one outcome of a row that is excluded. Name the whole study.")
            }
            _ if flag == "--include" => (entry.included, entry.is_confirmed) = (true, true),
            Some(outcome) => entry.left_out.push(outcome),
            None if entry.is_confirmed => {
                refuse!(entry.place => "--include names study {}, which is excluded. Keep one of the two.", quoted(&entry.label))
            }
            None => entry.included = false,
        }
    }
    // Studies without labels go by their positions, which a column of other numbers could be mistaken for.
    let first = &cells.table.columns[0];
    let is_numbered =
        layout.label.is_none() && name.parse::<u32>().is_ok() && layout.unused(cells.table).contains(&first);
    let has_number =
        |own: &&Entry| first.cell(&own.row).text.trim_start_matches('0') == name && own.label != name;
    let Some(other) = entries.iter().take_while(|_| is_numbered).find(has_number) else { return Ok(()) };
    refuse!(first.cell(&other.row).place =>
        "{flag} {name} may mean this row, or the row in that position. Head {first} study if it holds the labels."
    )
}

/// The different cells of a column, as they first appear.
fn levels(rows: &[Row], column: &Column, what: &'static str) -> Result<Vec<String>> {
    column.mark(what);
    let level = |(count, cell): (usize, Cell)| match cell.text {
        "" => refuse!(cell.place => "the row names no {what}. Write it in every row."),
        text => check_count(count).map(|()| text.to_owned()),
    };
    (1..).zip(column.distinct(rows)).map(level).collect()
}

pub fn check_count(problems: usize) -> Result<()> {
    at_most(problems, MAX_SEPARATE_OUTCOMES, "outcomes or groups. Analyse a part at a time.")
}

/// What stands before the number of an outcome called `2` or `x2`, and that number.
pub fn numbered(name: &str) -> Option<(&str, usize)> {
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
    Some((stem, name[stem.len()..].parse().ok()?))
}

/// The outcomes: as `--outcome-names` calls or orders them, by their numbers, or as they first appear.
fn outcome_names(cells: &mut Cells, layout: &Layout) -> Result<Vec<String>> {
    let (wanted, rows, p) = (&cells.options.outcome_names, &cells.body.rows, layout.outcomes.len());
    let Some(column) = layout.long else {
        check_count(p)?;
        if ![0, p].contains(&wanted.len()) {
            refuse!("--outcome-names gives {} names for {p} outcomes. Give one for each.", wanted.len());
        }
        let own =
            |j: usize| Some(wanted.get(j).unwrap_or(&layout.outcomes[j].name)).filter(|own| !own.is_empty());
        let names = Vec::from_iter((0..p).map(|j| own(j).cloned().unwrap_or(format!("x{}", j + 1))));
        let mut taken = HashSet::new();
        if let Some(name) = names.iter().find(|name| !taken.insert(*name)) {
            refuse!("two outcomes are called {}. Name them apart with --outcome-names.", quoted(name));
        }
        return Ok(names);
    };
    cells.reading.form = Form::Long;
    let mut names = levels(rows, column, "outcome")?;
    let stem = |name: &str| numbered(name).map(|(stem, _)| stem.to_owned());
    if names.iter().all(|name| stem(name).is_some() && stem(name) == stem(&names[0])) {
        names = sorted(&names, &|name| numbered(name).map_or(0, |(_, number)| number) as f64);
    }
    if wanted.is_empty() {
        return column.check_spelling(rows, "list both in --outcome-names").map(|()| names);
    } else if wanted.len() != names.len() || !names.iter().all(|name| wanted.contains(name)) {
        let list = some(&mut names.into_iter()).replace(", ", ",");
        refuse!("the file names its outcomes, so --outcome-names can only order them. List these: {list}.");
    }
    Ok(wanted.clone())
}
