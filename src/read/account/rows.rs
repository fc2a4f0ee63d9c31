//! The rows that hold numbers, but may be no studies or may not be meant to count.

use std::collections::{BTreeSet, HashSet};

use crate::error::Result;
use crate::progress;
use crate::read::columns::layout::Layout;
use crate::read::columns::survey::Survey;
use crate::read::grid::cells::{Cell, Row, SAMPLED_ROWS};
use crate::read::headings::heading::Heading;
use crate::read::headings::remarks::{
    COUNTING, bears_mark, is_comment, names_a_summary, speaks_of_exclusion,
};
use crate::read::headings::words::tokens;
use crate::read::notation::number::{answer, is_missing, split_mark, unbracketed};
use crate::read::reading::Form;
use crate::read::refusal::{Place, quoted, refuse, some};
use crate::read::studies::cells::Cells;
use crate::read::studies::entries::Entry;

/// Why a row is in doubt; the text goes on from the name of its study.
pub type Doubt = (Place, String);

/// Refuses every row in doubt on which the user has not decided.
pub fn check(cells: &Cells, survey: &Survey, layout: &Layout, entries: &[Entry]) -> Result<()> {
    let (table, numbers) = (cells.table, layout.numbers());
    let unused: Vec<usize> =
        layout.unused(table.headings.len()).into_iter().filter(|&c| !table.is_skipped(c)).collect();
    let has_names = layout.label == Some(0) && survey.profiles[0].is_text;
    // A mark that every row has sets none apart.
    let first_doubt = |test: &dyn Fn(&Entry) -> Option<Doubt>| {
        let is_common = entries.len() > 2 && entries.iter().all(|entry| test(entry).is_some());
        if is_common { Ok(()) } else { refuse_open(entries, test) }
    };
    let seen = |entry: &Entry| {
        entry
            .row
            .cells()
            .zip(0..)
            .filter(|(_, c)| layout.label == Some(*c) || numbers.binary_search(c).is_ok())
            .find_map(|(cell, _)| by_look(cell))
    };
    refuse_open(entries, &seen)?;
    first_doubt(&|entry| {
        by_comment(&entry.row, has_names).filter(|_| !table.is_listed || cells.reading.form == Form::Ncb)
    })?;
    first_doubt(&|entry| {
        let name = entry.summary.or(Some(&entry.label)
            .filter(|label| layout.label.is_some() && names_a_summary(label))
            .map(|label| &**label))?;
        Some((entry.place, format!("looks like a summary of other rows, by {}", quoted(name))))
    })?;
    // Numbers in brackets are citations.
    first_doubt(&|entry| {
        let inside = unbracketed(&entry.label)
            .filter(|inside| !table.is_listed && inside.starts_with(char::is_alphabetic));
        inside
            .filter(|inside| !inside.contains([')', ']']))
            .map(|_| (entry.place, "stands in brackets".to_owned()))
    })?;
    let beside = table.headings.len()..entries.iter().map(|entry| entry.row.reach()).max().unwrap_or(0);
    for column in layout.label.into_iter().chain(unused).chain(beside) {
        progress::work(100 * entries.len())?;
        let heading = table.headings.get(column).filter(|_| layout.label != Some(column));
        let (is_numeric, is_flag) =
            survey.profiles.get(column).map_or((false, false), |p| (p.is_numeric, p.is_flag()));
        let is_terse = || {
            !survey.profiles[column].is_answer
                && table.sample(column).all(|text| text.chars().count() < 3)
                && table.sample(column).count() < entries.len()
        };
        let is_marking =
            |heading: &Heading| heading.says(|word| ["flag", "status"].contains(&word)) && is_terse();
        let excludes = heading
            .is_some_and(|heading| speaks_of_exclusion(&heading.text) || is_marking(heading))
            && (is_flag || !is_numeric);
        let includes = is_flag && heading.is_some_and(|heading| words_ask(&heading.name));
        let is_sparse = excludes && entries.iter().any(|entry| is_missing(entry.row.cell(column).text));
        let name = heading.map_or(String::new(), |_| format!(" in {}", table.describe(column)));
        // Most columns of remarks repeat a few texts, so those of the first rows are judged once.
        let judge =
            |text: &str| text.len() > 3 && text.contains(char::is_alphabetic) && speaks_of_exclusion(text);
        let mut harmless =
            BTreeSet::from_iter(entries.iter().take(SAMPLED_ROWS).map(|e| e.row.cell(column).text));
        harmless.retain(|text| !judge(text));
        first_doubt(&|entry| {
            let cell = entry.row.cell(column);
            let is_marked = match (excludes, includes) {
                _ if is_missing(cell.text) => false,
                (true, _) => answer(cell.text).unwrap_or_else(|| is_sparse || speaks_of_exclusion(cell.text)),
                (_, true) => answer(cell.text) == Some(false),
                _ => !harmless.contains(cell.text) && judge(cell.text),
            };
            is_marked.then(|| (cell.place, format!("is marked {}{name}", quoted(cell.text))))
        })?;
    }
    cells.body.captions.iter().try_for_each(|caption| check_caption(cells, layout, entries, caption))
}

/// Whether a heading asks if a row counts, as "Accepted", "In the KCRV?" and "Used in the mean" do.
fn words_ask(name: &str) -> bool {
    let words = tokens(name);
    let is_result = |word: &String| {
        ["kcrv", "mean", "consensus", "average", "analysis", "fit", "result"].contains(&word.as_str())
    };
    matches!(&words[..], [first, .., last] if first == "in" && is_result(last))
        || words.iter().any(|word| COUNTING.has(word)) && (words.len() == 1 || words.iter().any(is_result))
}

pub fn by_look(cell: Cell) -> Option<Doubt> {
    let how =
        [(cell.look.in_hidden_row, "is hidden or filtered out"), (cell.look.is_struck, "is struck through")];
    how.into_iter().find(|(is_so, _)| *is_so).map(|(_, how)| (cell.place, how.to_owned()))
}

/// Among labels that are names, `#3` is one more.
pub fn by_comment(row: &Row, has_names: bool) -> Option<Doubt> {
    let is_number = |cell: &Cell| has_names && cell.text[1..].starts_with(char::is_numeric);
    let cell = row
        .cells()
        .find(|cell| !cell.text.is_empty())
        .filter(|cell| is_comment(cell.text) && !is_number(cell))?;
    Some((cell.place, "stands in a line that begins like a comment".to_owned()))
}

/// Refuses the rows that `test` finds, unless they are excluded or were included by name.
pub fn refuse_open(entries: &[Entry], test: &dyn Fn(&Entry) -> Option<Doubt>) -> Result<()> {
    let mut found =
        entries.iter().filter(|entry| entry.is_open()).filter_map(|entry| Some((entry, test(entry)?)));
    let Some((first, (place, why))) = found.next() else { return Ok(()) };
    let (label, mut seen) = (quoted(&first.label), HashSet::from([&first.label]));
    let others =
        some(found.filter(|(entry, _)| seen.insert(&entry.label)).map(|(entry, _)| quoted(&entry.label)));
    let others = if others.is_empty() { others } else { format!(" The same holds for {others}.") };
    let name = first.summary.map_or(label.clone(), quoted);
    refuse!(place => "study {label} {why}.{others} Give --exclude {name} to leave it out, or --include {name} if it counts.")
}

/// A title or a footnote that speaks of exclusion is about the rows that bear its mark, or that it names.
fn check_caption(cells: &Cells, layout: &Layout, entries: &[Entry], caption: &Row) -> Result<()> {
    let text = caption.joined();
    if !speaks_of_exclusion(&text) {
        return Ok(());
    }
    progress::work(100 * entries.len())?;
    let is_named = |label: &str| {
        let is_apart = |(at, _): (usize, &str)| {
            !text[..at].ends_with(char::is_alphanumeric)
                && !text[at + label.len()..].starts_with(char::is_alphanumeric)
        };
        !label.is_empty() && text.match_indices(label).any(is_apart)
    };
    let is_marked = |entry: &Entry| bears_mark(&entry.row, &text);
    let has_marks = entries.iter().any(is_marked);
    let is_meant = |entry: &Entry| {
        if has_marks {
            is_marked(entry)
        } else {
            layout.label.is_some() && is_named(split_mark(&entry.label).0)
        }
    };
    let why = format!("is meant by {}, which says {}", caption.place(), quoted(&text));
    refuse_open(entries, &|entry| is_meant(entry).then(|| (entry.place, why.clone())))?;
    // A study without a result may say why, as in "Elm,withdrawn".
    let is_study = caption.line > cells.table.header_place().line as usize
        && !speaks_of_exclusion(caption.start())
        && caption.texts().all(|text| tokens(text).len() < 4);
    if !is_study
        && layout.include.is_none()
        && entries.iter().all(Entry::is_open)
        && !cells.options.exclude.iter().any(|label| label.contains('@'))
    {
        refuse!(caption.place() =>
            "{} speaks of exclusion, but not of which rows. Give --exclude LABEL for each, or --include LABEL for any \
             study if all count.",
            quoted(&text)
        );
    }
    Ok(())
}
