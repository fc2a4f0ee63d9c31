//! One column: its heading, what its first cells look like, and what became of it.

use std::collections::{HashMap, HashSet};
use std::{cell, fmt};

use unicode_normalization::UnicodeNormalization;

use crate::error::Result;
use crate::lists::sorted;
use crate::read::grid::{Cell, Row};
use crate::read::headings::words::{CIRCUMSTANCES, RATIOS};
use crate::read::headings::{Heading, Role, is_in};
use crate::read::notation::number::interval;
use crate::read::notation::{Decimal, answer, is_missing, parse_any, split_mark};
use crate::read::refusal::{quoted, refuse};

#[derive(Default)]
pub struct Column<'a> {
    /// Counted from 0.
    pub index: usize,
    /// The user's or else the file's, with only those roles that fit the table.
    pub heading: Heading,
    /// The file's or else the user's, as it stands.
    pub own: Heading,
    /// The user has said what it holds.
    pub is_named: bool,
    /// For values that `--column` names, what the file calls them.
    pub outcome: Option<String>,
    /// It holds neither values nor labels: it is a covariate, has the groups, or is skipped.
    pub is_reserved: bool,
    /// Another heading has the same name.
    pub has_namesake: bool,
    pub is_empty: bool,
    /// Most cells are numbers.
    pub is_numeric: bool,
    /// Most cells are not.
    pub is_text: bool,
    /// Most cells are values with their uncertainties.
    pub is_inline: bool,
    /// Most cells hold two limits.
    pub is_interval: bool,
    /// All its numbers are whole.
    pub is_whole: bool,
    /// Every cell says yes or no.
    pub is_answer: bool,
    /// There are several cells, and all are the same.
    pub is_constant: bool,
    pub is_distinct: bool,
    pub has_negative: bool,
    /// The median and the largest of the numbers' sizes.
    pub typical: f64,
    pub largest: f64,
    /// What it was read as, or else the rule by which it is harmless.
    pub meaning: cell::Cell<Option<&'static str>>,
    pub reason: cell::Cell<Option<&'static str>>,
    first_rows: &'a [Row<'a>],
}

/// Its number and its heading, for a message.
impl fmt::Display for Column<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "column {} ({})", self.index + 1, quoted(&self.own.text))
    }
}

impl PartialEq for Column<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.index == other.index
    }
}

impl<'a> Column<'a> {
    pub fn new(index: usize, heading: Heading, first_rows: &'a [Row<'a>]) -> Self {
        let column = Self { index, own: heading.clone(), heading, first_rows, ..Self::default() };
        let cells = Vec::from_iter(column.sample());
        let numbers = Vec::from_iter(cells.iter().filter_map(|text| parse_any(text)));
        let (is_text, different) = (2 * numbers.len() < cells.len(), HashSet::<_>::from_iter(&cells).len());
        let sizes = Vec::from_iter(numbers.iter().map(|found| found.number.value.abs()));
        let is_interval = |text: &str| Decimal::ALL.iter().any(|&mark| interval(text, mark).is_some());
        Self {
            is_empty: cells.is_empty(),
            is_numeric: !cells.is_empty() && !is_text,
            is_text,
            is_inline: 2 * numbers.iter().filter(|number| number.has_uncertainty()).count() > cells.len(),
            is_interval: is_text && column.mostly(&is_interval),
            is_whole: !is_text && numbers.iter().all(|number| number.step >= 1.0),
            is_answer: cells.len() > 1 && cells.iter().all(|text| answer(text).is_some()),
            is_constant: cells.len() > 1 && different == 1,
            is_distinct: different == cells.len(),
            has_negative: numbers.iter().any(|found| found.number.value < 0.0),
            largest: sizes.iter().copied().fold(0.0, f64::max),
            typical: median(&sizes),
            ..column
        }
    }

    pub fn cell<'r>(&self, row: &Row<'r>) -> Cell<'r> {
        row.cell(self.index)
    }

    pub fn mark(&self, meaning: &'static str) {
        self.meaning.set(Some(meaning));
    }

    pub fn excuse(&self, reason: &'static str) {
        self.reason.set(Some(reason));
    }

    /// Its cell in a row, with a record of what that is read as.
    pub fn read<'r>(&self, row: &Row<'r>, meaning: &'static str) -> Cell<'r> {
        self.meaning.set(Some(meaning));
        self.cell(row)
    }

    /// The cells that report something, in the first rows that hold numbers.
    pub fn sample(&self) -> impl Iterator<Item = &'a str> + Clone {
        let texts = self.first_rows.iter().filter(|row| row.has_number).map(|row| self.cell(row).text);
        texts.filter(|text| !is_missing(text))
    }

    /// Whether most of those pass a test.
    pub fn mostly(&self, test: &dyn Fn(&str) -> bool) -> bool {
        2 * self.sample().filter(|text| test(text)).count() > self.sample().count()
    }

    /// Its different cells in these rows, as they first appear.
    pub fn distinct<'r>(&self, rows: &[Row<'r>]) -> impl Iterator<Item = Cell<'r>> {
        let mut known = HashSet::new();
        rows.iter().map(|row| self.cell(row)).filter(move |cell| known.insert(cell.text))
    }

    /// Rows are joined by their exact text, so a slip in case or punctuation would split a study, a level or a source.
    pub fn check_spelling(&self, rows: &[Row], remedy: &str) -> Result<()> {
        let mut seen = HashMap::new();
        for cell in self.distinct(rows) {
            let letters = split_mark(cell.text).0.trim_end_matches('.').nfkc().filter(|c| !c.is_whitespace());
            if let Some(first) = seen.insert(String::from_iter(letters.flat_map(char::to_lowercase)), cell) {
                refuse!(cell.place => "{cell} may or may not be the {first} of {}. Spell them alike, or {remedy}.", first.place);
            }
        }
        Ok(())
    }

    pub fn is(&self, role: Role) -> bool {
        self.heading.role == Some(role)
    }

    pub fn is_uncertain(&self) -> bool {
        self.heading.role.is_some_and(Role::is_uncertain)
    }

    /// Whether the user has said that it is not to be read.
    pub fn is_skipped(&self) -> bool {
        self.heading.text == "_"
    }

    /// The heading that says what its cells mean for their rows.
    pub fn judged_heading(&self) -> &Heading {
        if self.is_skipped() { &self.own } else { &self.heading }
    }

    /// Whether it holds nothing but yes and no, or 1 and 0.
    pub fn is_flag(&self) -> bool {
        self.is_answer && (self.is_whole || self.is_text)
    }

    /// Whether it holds numbers under a heading that says nothing known.
    pub fn is_unknown(&self) -> bool {
        self.is_numeric && !self.is_reserved && !self.heading.name.is_empty() && self.heading.bare().is_none()
    }

    /// Whether such a column could well hold results.
    pub fn is_plausible(&self) -> bool {
        let heading = &self.heading;
        let is_other = || heading.name == "p" || heading.says("err unc") || heading.is_called(CIRCUMSTANCES);
        let is_accessory = || heading.evident().any(|(role, _)| role.is_accessory());
        self.is_unknown() && !self.is_flag() && !is_other() && !is_accessory()
    }

    /// Whether only its brackets tell it from another heading, as with `R(D)` and `R(D*)`.
    pub fn is_one_of_several(&self) -> bool {
        self.has_namesake && !self.heading.brackets.is_empty()
    }

    /// Whether it is headed by the symbol of an element or a quantity that is also a word of headings.
    pub fn is_symbol(&self) -> bool {
        is_in(&self.heading.name, "K N R S Se U V")
    }

    /// Whether `--column` gives it the role x, without a number.
    pub fn is_named_value(&self) -> bool {
        self.outcome.is_some() && self.is(Role::Value)
    }

    /// The keys by which other headings can refer to its values.
    pub fn keys(&self) -> Vec<String> {
        // The role x names no outcome, so the file's heading still does.
        let keeps_own = self.is_named_value() && !self.own.name.is_empty();
        let heading = if keeps_own { &self.own } else { &self.heading };
        let is_keyed = heading.role.is_none() || self.is_one_of_several();
        let keyed = heading.keyed().filter(|&(role, _)| is_keyed && role == Role::Value).map(|(_, key)| key);
        let mut keys =
            Vec::from_iter([&*heading.name, &heading.text].into_iter().chain(keyed).map(str::to_lowercase));
        keys.retain(|key| !key.is_empty());
        // The standard error of a ratio may be that of its logarithm, as in `HR,selogHR`.
        if self.heading.is_called(RATIOS) {
            keys.extend(["log", "log ", "log_", "ln", "ln ", "ln_"].map(|log| format!("{log}{}", keys[0])));
        }
        keys
    }
}

/// The upper one of two in the middle, and 0 of none.
pub fn median(sizes: &[f64]) -> f64 {
    sorted(sizes, &|&size| size).get(sizes.len() / 2).copied().unwrap_or(0.0)
}
