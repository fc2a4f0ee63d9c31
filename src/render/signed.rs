//! The wording of a document that is signed. It names no flag, and no outcome as `x1`.

use std::collections::HashSet;

use super::printed::Printed;
use crate::analysis::Analysis;
use crate::error::{Warning, outside_quotes, quoted_len};
use crate::lists::Listed;
use crate::settings::in_prose;
use crate::tabular::Labels;

/// The topics of statements that quote the user's own names and headings.
const VERBATIM: [&str; 6] = ["Title", "Summary", "Input", "Columns", "Not used", "SHA-256"];

pub struct Wording<'a> {
    /// The heading of the file's column of groups.
    group: &'a str,
    outcomes: usize,
    /// The words like `x1` in the user's own names, of laboratories or the like.
    taken: HashSet<&'a str>,
}

fn ends_word(c: char) -> bool {
    !c.is_alphanumeric() && c != '_'
}

impl<'a> Wording<'a> {
    pub fn new(analysis: &'a Analysis) -> Self {
        let mut taken = HashSet::new();
        let mut take =
            |name: &'a str| taken.extend(name.split(ends_word).filter(|word| Labels::number(word).is_some()));
        analysis.settings.certificate.names().for_each(&mut take);
        for part @ Analysis { spec, .. } in analysis.parts() {
            spec.studies().iter().for_each(|study| take(study.label()));
            (0..spec.covariates()).for_each(|k| take(spec.covariate_name(k).unwrap_or_default()));
            take(part.group.as_deref().unwrap_or_default());
            for (name, unit) in &part.labels().outcomes {
                [name, unit].iter().filter(|text| Labels::number(text).is_none()).for_each(|text| take(text));
            }
        }
        Self { group: analysis.name_of_groups(), outcomes: analysis.outcomes().len(), taken }
    }

    /// The number of the outcome that a word stands for.
    fn number<'w>(&self, word: &'w str) -> Option<&'w str> {
        let is_known =
            |number: &&str| number.parse().is_ok_and(|number| (1..=self.outcomes).contains(&number));
        Labels::number(word).filter(is_known).filter(|_| !self.taken.contains(word))
    }

    /// A heading or a formula.
    fn phrase(&self, text: &str) -> String {
        let piece = |piece: &str| match self.number(piece.trim_end_matches(ends_word)) {
            Some(_) => format!("outcome {}", &piece[1..]),
            None => piece.to_owned(),
        };
        text.split_inclusive(ends_word).map(piece).collect()
    }

    /// Quoted text is the user's own, and stays. So does the name of an outcome where it is the heading of their column.
    fn sentence(&self, text: &str) -> String {
        let text = in_prose(text);
        outside_quotes(&text, |rest| {
            let (word, after) =
                rest.split_at(quoted_len(rest).or(rest.find([' ', '"'])).unwrap_or(rest.len()));
            let Some(quoted) = word.strip_prefix('"') else {
                return (!word.is_empty()).then(|| (self.phrase(word), after));
            };
            let number = self.number(quoted.strip_suffix('"')?)?;
            let mut before = text[..text.len() - rest.len()].rsplit(' ');
            match before.find(|word| !word.contains('"') && !["", "and"].contains(word)).unwrap_or_default() {
                "outcome" | "outcomes" => Some((number.to_owned(), after)),
                "column" | "columns" | "heading" => None,
                _ => Some((format!("outcome {number}"), after)),
            }
        })
    }

    pub fn fact(&self, topic: &str, statement: &str) -> String {
        if VERBATIM.contains(&topic) { statement.to_owned() } else { self.sentence(statement) }
    }

    /// A warning's first sentence says what is wrong. Later ones that name a flag are advice for the pilot, and are left out.
    pub fn warnings(&self, warnings: &[Warning]) -> Vec<String> {
        let names_flag = |sentence: &str| sentence.split(' ').any(|word| word.starts_with("--"));
        let worded = warnings.iter().map(|warning| {
            let mut sentences = warning.message().split_inclusive(". ");
            let kept = sentences.next().into_iter().chain(sentences.filter(|sentence| !names_flag(sentence)));
            self.sentence(kept.collect::<String>().trim_end())
        });
        worded.listed()
    }

    /// An outcome without a name goes by its number in its column, and the one unit of a long table stands in its title.
    pub fn table(&self, mut table: Printed) -> Printed {
        let find = |name: &str| table.header.iter().position(|heading| heading == name);
        let unit = find("unit").filter(|_| find("laboratory").is_some());
        for row in &mut table.rows {
            for (k, heading) in table.header.iter().enumerate() {
                row[k] = match (&heading[..], Labels::number(&row[k])) {
                    ("outcome", Some(number)) => number.to_owned(),
                    ("outcome" | "combination", _) => self.phrase(&row[k]),
                    ("statement", _) => self.fact(&row[0], &row[k]),
                    _ => continue,
                };
            }
        }
        if let Some(k) = unit.filter(|&k| table.rows.iter().all(|row| row[k] == table.rows[0][k])) {
            table.title += &format!(", in {}", table.rows[0][k]);
            table.rows.iter_mut().chain([&mut table.header]).for_each(|row| drop(row.remove(k)));
            table.text_columns -= 1;
        }
        for heading in &mut table.header {
            *heading = if heading == "group" { self.group.to_owned() } else { self.phrase(heading) };
        }
        table.notes.iter_mut().for_each(|note| *note = self.sentence(note));
        table
    }
}
