//! The rows that hold numbers, but may be no studies or may not be meant to count.

use std::collections::HashSet;

use crate::error::Result;
use crate::progress;
use crate::read::columns::Layout;
use crate::read::grid::{Cell, Look, Row, SAMPLED_ROWS};
use crate::read::headings::remarks::{
    REMARKS, approves, asks_if_it_counts, bears_mark, finds_fault, is_comment, names_a_summary,
    speaks_of_exclusion,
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
    refuse_open(entries, &|entry| read.iter().find_map(|column| by_look(column.cell(&entry.row))))?;
    if !table.is_listed || cells.reading.form == Form::Ncb {
        let has_names = layout.label.is_some_and(|column| column.index == 0 && column.is_text);
        refuse_marked(entries, &|entry| by_comment(&entry.row, has_names))?;
    }
    refuse_marked(entries, &|entry| {
        let name =
            entry.summary.or(layout.label.map(|_| &*entry.label).filter(|label| names_a_summary(label)))?;
        Some((entry.place, format!("looks like a summary of other rows, by {}", quoted(name))))
    })?;
    // Numbers in brackets are citations.
    let is_name = |inside: &&str| inside.starts_with(char::is_alphabetic) && !inside.contains([')', ']']);
    refuse_marked(entries, &|entry| {
        let inside = unbracketed(&entry.label).filter(|_| !table.is_listed).filter(is_name);
        inside.map(|_| (entry.place, "stands in brackets".to_owned()))
    })?;
    layout.label.map_or(Ok(()), |label| check_words(entries, label.index, None))?;
    for column in layout.unused(table) {
        check_words(entries, column.index, Some(column))?;
        check_answers(entries, column)?;
    }
    let mut beside = table.columns.len()..entries.iter().map(|entry| entry.row.reach()).max().unwrap_or(0);
    beside.try_for_each(|index| check_words(entries, index, None))?;
    cells.body.captions.iter().try_for_each(|caption| check_caption(cells, layout, entries, caption))?;
    super::apart::check_versions(entries)
}

/// A heading may make the cells of an unused column say which rows count, and so may the approval that most rows have.
fn check_answers(entries: &[Entry], column: &Column) -> Result<()> {
    progress::work(100 * entries.len())?;
    let (heading, mut marks) = (&column.heading, column.sample());
    let has_blanks = entries.iter().any(|entry| is_missing(column.cell(&entry.row).text));
    // Such a heading does not say whether 1 is the good answer.
    let is_vague = heading.is_called("flag status weight qc") || heading.text.is_empty();
    let is_terse =
        has_blanks && heading.says("flag status") && marks.clone().all(|text| text.chars().count() < 3);
    let excludes = (column.is_flag() || !column.is_numeric)
        && (is_terse && !column.is_answer || speaks_of_exclusion(&heading.text));
    let asks = !excludes && asks_if_it_counts(&heading.name);
    // Where the rows that count are ticked, a blank says no.
    let is_tick = |mark: &str| answer(mark).unwrap_or(!column.is_numeric && !speaks_of_exclusion(mark));
    let is_ticked =
        asks && marks.next().is_some_and(|first| is_tick(first) && marks.all(|mark| mark == first));
    let usual = (column.is_flag() && (asks || is_vague))
        .then(|| asks || column.mostly(&|text| answer(text) == Some(true)));
    let is_approved = column.is_text && column.mostly(&approves);
    refuse_marked(entries, &|entry| {
        let cell = column.cell(&entry.row);
        let is_marked = match usual {
            _ if is_missing(cell.text) => {
                return is_ticked
                    .then(|| (cell.place, format!("lacks the mark that others have in {column}")));
            }
            _ if excludes => answer(cell.text).unwrap_or(has_blanks),
            Some(usual) => answer(cell.text) == Some(!usual),
            None => is_approved && !approves(cell.text),
        };
        is_marked.then(|| (cell.place, format!("is marked {cell} in {column}")))
    })
}

/// A cell may exclude its row by its own words. Among remarks, so does one that finds fault or points to another study.
fn check_words(entries: &[Entry], index: usize, unused: Option<&Column>) -> Result<()> {
    progress::work(100 * entries.len())?;
    let first = Vec::from_iter(entries.iter().take(SAMPLED_ROWS).map(|entry| entry.row.cell(index).text));
    let is_sparse = 2 * first.iter().filter(|text| is_missing(text)).count() >= first.len();
    let are_remarks = is_sparse || unused.is_some_and(|column| column.heading.says(REMARKS));
    let labels =
        HashSet::<&str>::from_iter(entries.iter().take_while(|_| is_sparse).map(|entry| &*entry.label));
    let judge = |text: &str| {
        let is_worded = text.len() > 2 && text.contains(char::is_alphabetic);
        is_worded && (speaks_of_exclusion(text) || are_remarks && finds_fault(text))
    };
    // Most columns of remarks repeat a few texts, so those of the first rows are judged once.
    let mut harmless = HashSet::<&str>::from_iter(first);
    harmless.retain(|text| !judge(text));
    let name = unused.map_or(String::new(), |column| format!(" in {column}"));
    refuse_marked(entries, &|entry| {
        let cell = entry.row.cell(index);
        let is_marked = !harmless.contains(cell.text) && judge(cell.text);
        let points = is_sparse && last_words(cell.text).any(|end| end != entry.label && labels.contains(end));
        let more = if points { ", which names another study" } else { "" };
        (is_marked || points).then(|| (cell.place, format!("is marked {cell}{name}{more}")))
    })
}

/// The ends of a remark that may be labels. In "method B" and "mean of 3" they are none.
fn last_words(remark: &str) -> impl Iterator<Item = &str> {
    let remark = remark.trim_end_matches(['.', ')']);
    let is_label = |(before, end): &(&str, &str)| match end.parse::<f64>() {
        Ok(_) => before.to_lowercase().ends_with("lab"),
        Err(_) => end.len() > 2 || before.contains(' '),
    };
    let cuts = remark.rmatch_indices(' ').take(4).map(move |(at, _)| (&remark[..at], &remark[at + 1..]));
    cuts.filter(is_label).map(|(_, end)| end)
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
pub fn refuse_open(entries: &[Entry], test: &dyn Fn(&Entry) -> Option<Doubt>) -> Result<()> {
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
fn refuse_marked(entries: &[Entry], test: &dyn Fn(&Entry) -> Option<Doubt>) -> Result<()> {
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
    refuse_open(entries, &|entry| is_meant(entry).then(|| (entry.place, why.clone())))?;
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
