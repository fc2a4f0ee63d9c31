//! The rows that hold numbers, but may be no studies or may not be meant to count.

use std::collections::HashSet;

use super::Account;
use super::doubts::Doubt;
use crate::error::{Error, ErrorKind, Result};
use crate::lists::Listed;
use crate::read::grid::{Cell, Look, Row, SAMPLED_ROWS};
use crate::read::headings::remarks::{
    REMARKS, STATES, approves, asks_if_it_counts, bears_mark, finds_fault, is_comment, names_a_summary,
    sentences, speaks_of_a_budget, speaks_of_choice, speaks_of_exclusion,
};
use crate::read::headings::{Kind, Statement, is_in, tokens};
use crate::read::notation::number::unbracketed;
use crate::read::notation::{answer, is_missing, split_mark};
use crate::read::reading::Form;
use crate::read::refusal::{quoted, refuse};
use crate::read::studies::Entry;
use crate::read::table::Column;

impl Account<'_> {
    /// Refuses every row in doubt on which the user has not decided.
    pub fn check_rows(&self) -> Result<()> {
        let (table, read) =
            (self.cells.table, [self.layout.label.as_slice(), &self.layout.numbers()].concat());
        self.refuse_open(&|entry| read.iter().find_map(|column| by_look(column.cell(&entry.row))))?;
        if !table.is_listed || self.cells.reading.form == Form::Ncb {
            let has_names = self.layout.label.is_some_and(|column| column.index == 0 && column.is_text);
            self.refuse_marked(&|entry| by_comment(&entry.row, has_names))?;
        }
        // Numbers in brackets are citations.
        let is_name = |inside: &str| inside.starts_with(char::is_alphabetic) && !inside.contains([')', ']']);
        let is_bracketed = |entry: &Entry| !table.is_listed && unbracketed(&entry.label).is_some_and(is_name);
        self.refuse_marked(&|entry| {
            let name = Some(entry.name()).filter(|name| names_a_summary(name))?;
            Some((entry.place, format!("looks like a summary of other rows, by {}", quoted(name))))
        })?;
        self.refuse_marked(&|entry| {
            is_bracketed(entry).then(|| (entry.place, "stands in brackets".to_owned()))
        })?;
        self.layout.label.map_or(Ok(()), |label| self.check_words(label.index, None))?;
        for column in &self.unused {
            self.check_words(column.index, Some(column))?;
            self.check_answers(column)?;
        }
        let mut beside =
            table.columns.len()..self.entries.iter().map(|entry| entry.row.reach()).max().unwrap_or(0);
        beside.try_for_each(|index| self.check_words(index, None))?;
        let captions = &self.cells.body.captions;
        let named = self.entries.iter().take_while(|_| !captions.is_empty());
        let starts = HashSet::from_iter(named.filter_map(|entry| words(&entry.label).next()));
        captions.iter().try_for_each(|caption| self.check_caption(caption, &starts))?;
        let outcome = &self.layout.outcomes[0];
        let is_standard = outcome.sources.first().is_some_and(|own| own.kind < Kind::Unstated);
        if outcome.factor.is_none() && !is_standard {
            captions.iter().take(100).try_for_each(|caption| self.check_exception(caption))?;
        }
        self.check_versions()
    }

    /// What a footnote says of k for one study, or a title for all but one, cannot be applied to the table.
    fn check_exception(&self, caption: &Row) -> Result<()> {
        let text = caption.joined();
        let may_except = |own: &&str| caption.line > self.entries[0].row.line || own.contains("except");
        let speaking =
            sentences(&text).filter(may_except).filter(|own| Statement::new(own, true).speaks()).listed();
        if speaking.is_empty() || self.entries.iter().any(|own| bears_mark(&own.row, &text)) {
            return Ok(());
        }
        // A single letter or a number is a label only after such a word.
        let leads = |front: &str| {
            words(front).last().is_some_and(|word| is_in(&word.to_lowercase(), "lab laboratory for except"))
        };
        let is_named = |entry: &&Entry| {
            let mut fronts = speaking.iter().flat_map(|sentence| fronts(sentence, entry));
            entry.is_open() && fronts.any(|front| is_name(entry) || leads(front))
        };
        let Some(entry) = self.entries.iter().find(is_named) else { return Ok(()) };
        refuse!(caption.place() =>
            "{} may set the coverage of study {1} apart. Give each row's k in a column, or --include {1} if it is as the \
             others'.",
            quoted(&text), quoted(&entry.label)
        )
    }

    /// What the columns that `--column` leaves out would have been refused for, had they been judged.
    pub fn unheeded(&self) -> Result<Vec<String>> {
        let is_left_out = |own: &&Column| own.is_skipped() && !self.cells.options.column.is_empty();
        let left_out = self.cells.table.columns.iter().filter(is_left_out).take(SAMPLED_ROWS);
        let judge = |own: &Column| self.check_words(own.index, Some(own)).and(self.check_answers(own)).err();
        let reword = |doubt: Error| match doubt.kind() {
            ErrorKind::InvalidData => {
                Ok(format!("{doubt} It was counted, as --column leaves that column out."))
            }
            _ => Err(doubt),
        };
        left_out.filter_map(judge).map(reword).collect()
    }

    /// A heading may make the cells of an unused column say which rows count. So may the tick or the approval that most
    /// rows have.
    fn check_answers(&self, column: &Column) -> Result<()> {
        let (heading, marks) = (column.judged_heading(), column.sample().listed());
        let blanks = self.entries.iter().filter(|entry| is_missing(column.cell(&entry.row).text)).count();
        let is_terse = blanks > 0 && !column.is_answer && marks.iter().all(|text| text.chars().count() < 3);
        let excludes = speaks_of_exclusion(&heading.text) || is_terse && heading.says("flag status");
        let (excludes, asks) =
            (excludes && (column.is_flag() || !column.is_numeric), asks_if_it_counts(&heading.name));
        // Where the rows that count are ticked, a blank says no.
        let is_tick = |mark: &&str| match asks {
            true => answer(mark).unwrap_or(!column.is_numeric && !speaks_of_exclusion(mark)),
            false => is_in(mark, "✓ ✔ √ x X") && 2 * blanks < self.entries.len(),
        };
        let is_ticked =
            !excludes && marks.first().is_some_and(is_tick) && marks.iter().all(|mark| *mark == marks[0]);
        // Such a heading does not say which answer is the good one.
        let is_vague = heading.is_called(STATES)
            || column.is_flag() && (heading.is_called("weight") || heading.text.is_empty());
        let usual = marks.iter().take(5).find(|&&usual| is_vague && column.mostly(&|text| text == usual));
        let is_approved = column.is_text && column.mostly(&approves);
        self.refuse_marked(&|entry| {
            let cell = column.cell(&entry.row);
            let is_marked = match usual {
                _ if is_missing(cell.text) => {
                    return is_ticked
                        .then(|| (cell.place, format!("lacks the mark that others have in {column}")));
                }
                _ if excludes => answer(cell.text).unwrap_or(blanks > 0),
                _ if asks && column.is_flag() => answer(cell.text) == Some(false),
                Some(usual) if !is_approved => cell.text != *usual && !approves(cell.text),
                _ => is_approved && !approves(cell.text),
            };
            is_marked.then(|| (cell.place, format!("is marked {cell} in {column}")))
        })
    }

    /// A cell may exclude its row by its own words. Among remarks, so does one that finds fault or points to another study.
    fn check_words(&self, index: usize, unused: Option<&Column>) -> Result<()> {
        let first =
            Vec::from_iter(self.entries.iter().take(SAMPLED_ROWS).map(|entry| entry.row.cell(index).text));
        let is_sparse = 2 * first.iter().filter(|text| is_missing(text)).count() >= first.len();
        let are_remarks = is_sparse || unused.is_some_and(|column| column.judged_heading().says(REMARKS));
        let labels = HashSet::<&str>::from_iter(
            self.entries.iter().take_while(|_| is_sparse).map(|entry| &*entry.label),
        );
        let is_worded = |text: &str| text.len() > 2 && text.matches(char::is_alphabetic).nth(1).is_some();
        let judge = |text: &str| speaks_of_exclusion(text) || are_remarks && finds_fault(text);
        // Most columns of remarks repeat a few texts, so those of the first rows are judged once.
        let mut harmless = HashSet::<&str>::from_iter(first.into_iter().map(stem));
        harmless.retain(|text| !judge(text));
        let name = unused.map_or(String::new(), |column| format!(" in {column}"));
        self.refuse_marked(&|entry| {
            let cell = entry.row.cell(index);
            let is_marked = is_worded(cell.text) && !harmless.contains(stem(cell.text)) && judge(cell.text);
            let points =
                is_sparse && last_words(cell.text).any(|end| end != entry.label && labels.contains(end));
            let more = if points { ", which names another study" } else { "" };
            (is_marked || points).then(|| (cell.place, format!("is marked {cell}{name}{more}")))
        })
    }

    /// A title or a footnote that speaks of exclusion is about the rows that bear its mark, or that it names. One that
    /// speaks of a choice puts those in doubt that it does not name.
    fn check_caption(&self, caption: &Row, starts: &HashSet<&str>) -> Result<()> {
        let text = caption.joined();
        let excludes = speaks_of_exclusion(&text);
        // The first words of the labels spare most lines the search for each.
        let may_list = || words(&text).filter(|word| starts.contains(word)).nth(1).is_some();
        if !(excludes || speaks_of_choice(&text) && may_list()) {
            return Ok(());
        }
        let is_named = |entry: &Entry| self.layout.label.is_some() && fronts(&text, entry).next().is_some();
        let (place, shown) = (caption.place(), quoted(&text));
        if !excludes {
            let named = self
                .entries
                .iter()
                .filter(|entry| is_name(entry))
                .filter(|entry| is_named(entry))
                .map(|entry| &*entry.label);
            let is_list = HashSet::<&str>::from_iter(named).len() > 1 && self.layout.include.is_none();
            let why = format!("is not among those that {place} names, which says {shown}");
            return self
                .refuse_open(&|entry| (is_list && !is_named(entry)).then(|| (entry.place, why.clone())));
        }
        let has_marks = self.entries.iter().any(|entry| bears_mark(&entry.row, &text));
        let is_meant =
            |entry: &Entry| if has_marks { bears_mark(&entry.row, &text) } else { is_named(entry) };
        let why = format!("is meant by {place}, which says {shown}");
        self.refuse_open(&|entry| is_meant(entry).then(|| (entry.place, why.clone())))?;
        // A study without a result may say why, as in "Elm,withdrawn".
        let is_terse =
            !speaks_of_exclusion(caption.start()) && caption.texts().all(|text| tokens(text).len() < 4);
        let is_study = is_terse && place.line > self.cells.table.header_place().line;
        let is_decided = self.layout.include.is_some()
            || self.cells.options.exclude.iter().any(|label| label.contains('@'));
        let is_of_rows = sentences(&text).any(|own| speaks_of_exclusion(own) && !speaks_of_a_budget(own));
        if is_of_rows && !is_study && !is_decided && self.entries.iter().all(Entry::is_open) {
            refuse!(place =>
                "{shown} speaks of exclusion, but not of which rows. Give --exclude LABEL for each, or --include LABEL for \
                 any study if all count."
            );
        }
        Ok(())
    }
}

/// A single letter or a number is seldom meant as a label.
fn is_name(entry: &Entry) -> bool {
    entry.label.len() > 1 && entry.label.contains(char::is_alphabetic)
}

/// What stands before a study's label, for each place where a text has that as whole words.
fn fronts<'a>(text: &'a str, entry: &'a Entry) -> impl Iterator<Item = &'a str> {
    let label = split_mark(&entry.label).0;
    let places = text.match_indices(label).take_while(|_| !label.is_empty());
    let places = places.filter(|(at, _)| !text[at + label.len()..].starts_with(char::is_alphanumeric));
    places.map(|(at, _)| &text[..at]).filter(|front| !front.ends_with(char::is_alphanumeric))
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty())
}

/// A text without the number at its end.
fn stem(text: &str) -> &str {
    text.trim_end_matches(|c: char| c.is_ascii_digit())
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
