//! The rows that hold numbers, but may be no studies or may not be meant to count.

use std::collections::{BTreeSet, HashSet};

use crate::error::Result;
use crate::progress;
use crate::read::columns::Layout;
use crate::read::grid::{Cell, Look, Row, SAMPLED_ROWS};
use crate::read::headings::remarks::{
    asks_if_it_counts, bears_mark, is_comment, names_a_summary, speaks_of_exclusion,
};
use crate::read::headings::tokens;
use crate::read::notation::{answer, is_missing, split_mark, unbracketed};
use crate::read::reading::Form;
use crate::read::refusal::{Place, quoted, refuse, some};
use crate::read::studies::{Cells, Entry};
use crate::read::table::Column;

/// Why a row is in doubt; the text goes on from the name of its study.
pub type Doubt = (Place, String);

/// Refuses every row in doubt on which the user has not decided.
pub fn check(cells: &Cells, layout: &Layout, entries: &[Entry]) -> Result<()> {
    let (table, read) = (cells.table, [layout.label.as_slice(), &layout.numbers()].concat());
    refuse_open(entries, |entry| read.iter().find_map(|column| by_look(column.cell(&entry.row))))?;
    if !table.is_listed || cells.reading.form == Form::Ncb {
        let has_names = layout.label.is_some_and(|column| column.index == 0 && column.is_text);
        refuse_marked(entries, |entry| by_comment(&entry.row, has_names))?;
    }
    refuse_marked(entries, |entry| {
        let name =
            entry.summary.or(layout.label.map(|_| &*entry.label).filter(|label| names_a_summary(label)))?;
        Some((entry.place, format!("looks like a summary of other rows, by {}", quoted(name))))
    })?;
    // Numbers in brackets are citations.
    let is_name = |inside: &&str| inside.starts_with(char::is_alphabetic) && !inside.contains([')', ']']);
    refuse_marked(entries, |entry| {
        let inside = unbracketed(&entry.label).filter(|_| !table.is_listed).filter(is_name);
        inside.map(|_| (entry.place, "stands in brackets".to_owned()))
    })?;
    layout.label.map_or(Ok(()), |label| check_remarks(entries, label.index, None))?;
    for column in layout.unused(table) {
        check_remarks(entries, column.index, Some(column))?;
    }
    let mut beside = table.columns.len()..entries.iter().map(|entry| entry.row.reach()).max().unwrap_or(0);
    beside.try_for_each(|index| check_remarks(entries, index, None))?;
    cells.body.captions.iter().try_for_each(|caption| check_caption(cells, layout, entries, caption))
}

/// A cell may exclude its row by its own words, or as the answer to the heading of a column that is not used.
fn check_remarks(entries: &[Entry], index: usize, unused: Option<&Column>) -> Result<()> {
    progress::work(100 * entries.len())?;
    let texts = || entries.iter().map(|entry| entry.row.cell(index).text);
    let excludes = unused.is_some_and(|column| {
        let is_terse =
            column.sample().all(|text| text.chars().count() < 3) && column.sample().count() < entries.len();
        let has_marks = column.heading.says("flag status") && !column.is_answer && is_terse;
        (column.is_flag() || !column.is_numeric) && (has_marks || speaks_of_exclusion(&column.heading.text))
    });
    let includes = unused.is_some_and(|column| column.is_flag() && asks_if_it_counts(&column.heading.name));
    // Where the rows that count are ticked, a blank says no.
    let mut marks = texts().filter(|text| !is_missing(text));
    let is_tick = |mark: &str| answer(mark) != Some(false) && !speaks_of_exclusion(mark);
    let is_ticked = unused.is_some_and(|column| !excludes && asks_if_it_counts(&column.heading.name))
        && marks.next().is_some_and(|first| is_tick(first) && marks.all(|mark| mark == first));
    let is_sparse = excludes && texts().any(is_missing);
    // Most columns of remarks repeat a few texts, so those of the first rows are judged once.
    let judge =
        |text: &str| text.len() > 2 && text.contains(char::is_alphabetic) && speaks_of_exclusion(text);
    let mut harmless = BTreeSet::from_iter(texts().take(SAMPLED_ROWS));
    harmless.retain(|text| !judge(text));
    let name = unused.map_or(String::new(), |column| format!(" in {column}"));
    refuse_marked(entries, |entry| {
        let cell = entry.row.cell(index);
        let is_marked = match (excludes, includes) {
            _ if is_missing(cell.text) => {
                return is_ticked.then(|| (cell.place, format!("lacks the mark that others have{name}")));
            }
            (true, _) => answer(cell.text).unwrap_or_else(|| is_sparse || speaks_of_exclusion(cell.text)),
            (_, true) => answer(cell.text) == Some(false),
            _ => !harmless.contains(cell.text) && judge(cell.text),
        };
        is_marked.then(|| (cell.place, format!("is marked {cell}{name}")))
    })
}

pub fn by_look(cell: Cell) -> Option<Doubt> {
    match cell.look {
        Look { in_hidden_row: true, .. } => Some((cell.place, "is hidden or filtered out".to_owned())),
        look => look.is_struck.then(|| (cell.place, "is struck through".to_owned())),
    }
}

/// Among labels that are names, `#3` is one more.
pub fn by_comment(row: &Row, has_names: bool) -> Option<Doubt> {
    let first = row.cells().find(|cell| !cell.text.is_empty())?;
    let is_one = is_comment(first.text) && !(has_names && first.text[1..].starts_with(char::is_numeric));
    is_one.then(|| (first.place, "stands in a line that begins like a comment".to_owned()))
}

/// Refuses the rows that `test` finds, unless they are excluded or were included by name.
pub fn refuse_open(entries: &[Entry], test: impl Fn(&Entry) -> Option<Doubt>) -> Result<()> {
    let mut found =
        entries.iter().filter(|entry| entry.is_open()).filter_map(|entry| Some((entry, test(entry)?)));
    let Some((first, (place, why))) = found.next() else { return Ok(()) };
    let (label, mut seen) = (quoted(&first.label), HashSet::from([&first.label]));
    let others = some(found.filter(|(own, _)| seen.insert(&own.label)).map(|(own, _)| quoted(&own.label)));
    let others = if others.is_empty() { others } else { format!(" The same holds for {others}.") };
    let name = first.summary.map_or(label.clone(), quoted);
    refuse!(place => "study {label} {why}.{others} Give --exclude {name} to leave it out, or --include {name} if it counts.")
}

/// The same, but a mark that every row has sets none apart.
fn refuse_marked(entries: &[Entry], test: impl Fn(&Entry) -> Option<Doubt>) -> Result<()> {
    let is_common = entries.len() > 2 && entries.iter().all(|entry| test(entry).is_some());
    if is_common { Ok(()) } else { refuse_open(entries, test) }
}

/// A title or a footnote that speaks of exclusion is about the rows that bear its mark, or that it names.
fn check_caption(cells: &Cells, layout: &Layout, entries: &[Entry], caption: &Row) -> Result<()> {
    let text = caption.joined();
    if !speaks_of_exclusion(&text) {
        return Ok(());
    }
    progress::work(100 * entries.len())?;
    let is_apart = |(at, label): (usize, &str)| {
        let (before, after) = (&text[..at], &text[at + label.len()..]);
        !before.ends_with(char::is_alphanumeric) && !after.starts_with(char::is_alphanumeric)
    };
    let is_named = |label: &str| !label.is_empty() && text.match_indices(label).any(is_apart);
    let is_named = |entry: &Entry| layout.label.is_some() && is_named(split_mark(&entry.label).0);
    let has_marks = entries.iter().any(|entry| bears_mark(&entry.row, &text));
    let is_meant = |entry: &Entry| if has_marks { bears_mark(&entry.row, &text) } else { is_named(entry) };
    let (place, shown) = (caption.place(), quoted(&text));
    let why = format!("is meant by {place}, which says {shown}");
    refuse_open(entries, |entry| is_meant(entry).then(|| (entry.place, why.clone())))?;
    // A study without a result may say why, as in "Elm,withdrawn".
    let is_terse =
        !speaks_of_exclusion(caption.start()) && caption.texts().all(|text| tokens(text).len() < 4);
    let is_study = is_terse && place.line > cells.table.header_place().line;
    let is_decided =
        layout.include.is_some() || cells.options.exclude.iter().any(|label| label.contains('@'));
    if !is_study && !is_decided && entries.iter().all(Entry::is_open) {
        refuse!(place =>
            "{shown} speaks of exclusion, but not of which rows. Give --exclude LABEL for each, or --include LABEL for \
             any study if all count."
        );
    }
    Ok(())
}
