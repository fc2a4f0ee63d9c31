//! What every column of a table of results holds.

use super::grid::quoted;
use super::heading::{Heading, Role, fold};
use super::number::parse_any;
use super::outcomes::{Keys, keys_of, name_and_unit, value_columns};
use super::refusal::refuse;
use super::sheet::Sheet;
use super::uncertainty::{Kind, Source};
use crate::error::Result;

/// The remedy for headings that are not understood.
pub const NAME_COLUMNS: &str =
    "Rename the columns, or say what they hold as in --columns study,x1,u1 (_ skips one).";

/// The columns of one outcome. In long form there is one such set for all outcomes.
#[derive(Default)]
pub struct Outcome {
    /// Empty if the heading gives none.
    pub name: String,
    pub unit: String,
    pub value: usize,
    /// In the order of preference.
    pub sources: Vec<Source>,
    pub factor: Option<usize>,
}

/// A column of correlations or covariances.
#[derive(Clone, Copy)]
pub struct Pair {
    pub column: usize,
    /// The larger index first.
    pub outcomes: (usize, usize),
    pub is_covariance: bool,
}

#[derive(Default)]
pub struct Layout {
    pub label: Option<usize>,
    /// In long form, the column that names each row's outcome.
    pub long: Option<usize>,
    pub unit: Option<usize>,
    /// The column, and the answer in it that includes a study.
    pub include: Option<(usize, bool)>,
    pub dof: Vec<usize>,
    pub outcomes: Vec<Outcome>,
    pub pairs: Vec<Pair>,
}

impl Layout {
    pub fn new(sheet: &Sheet) -> Result<Self> {
        let values = value_columns(sheet)?;
        if values.is_empty() {
            let headings: Vec<String> = sheet.headings.iter().take(12).map(|h| quoted(&h.text)).collect();
            refuse!("none of the headings {} names a column of values. {NAME_COLUMNS}", headings.join(", "));
        }
        let keys = Keys::new(values.iter().map(|&column| keys_of(sheet, column)).collect(), true);
        let outcome = |&value: &usize| {
            let (name, unit) = name_and_unit(sheet, value);
            Outcome { name: name.to_owned(), unit: unit.to_owned(), value, ..Outcome::default() }
        };
        let mut layout = Self { outcomes: values.iter().map(outcome).collect(), ..Self::default() };
        let mut others: Vec<usize> = (0..sheet.headings.len()).filter(|c| !values.contains(c)).collect();
        layout.take_triangle(sheet, &mut others)?;
        let mut plain = Vec::new();
        for &column in &others {
            if !layout.take_keyed(sheet, column, &keys)? {
                plain.push(column);
            }
        }
        let has_own: Vec<bool> = layout.outcomes.iter().map(|outcome| !outcome.sources.is_empty()).collect();
        for &column in &plain {
            layout.take_plain(sheet, column, &has_own)?;
        }
        layout.label = find_label(sheet, &plain);
        layout.check(sheet)?;
        Ok(layout)
    }

    /// The columns that hold values and uncertainties.
    pub fn results(&self) -> Vec<usize> {
        let sources = self.outcomes.iter().flat_map(|outcome| &outcome.sources).map(|source| source.column);
        self.outcomes.iter().map(|outcome| outcome.value).chain(sources).collect()
    }

    /// All columns that hold numbers.
    pub fn numbers(&self) -> Vec<usize> {
        let factors = self.outcomes.iter().filter_map(|outcome| outcome.factor);
        let pairs = self.pairs.iter().map(|pair| pair.column);
        self.results().into_iter().chain(factors).chain(pairs).chain(self.dof.iter().copied()).collect()
    }

    /// `V1, V2, V3` for two outcomes, which is V11, V12, V22 by rows and by columns alike.
    fn take_triangle(&mut self, sheet: &Sheet, others: &mut Vec<usize>) -> Result<()> {
        let entry = |number: &str| {
            others.iter().copied().find(|&column| {
                let matrix = [Role::Covariance, Role::Uncertainty(Kind::Variance)];
                sheet.headings[column]
                    .numbered()
                    .is_some_and(|(role, key)| matrix.contains(&role) && key == number)
            })
        };
        if let (2, Some(first), Some(column), Some(last)) =
            (self.outcomes.len(), entry("1"), entry("2"), entry("3"))
        {
            self.add_source(sheet, 0, first, Kind::Variance, "")?;
            self.add_source(sheet, 1, last, Kind::Variance, "")?;
            self.pairs.push(Pair { column, outcomes: (1, 0), is_covariance: true });
            others.retain(|other| ![first, column, last].contains(other));
        }
        Ok(())
    }

    /// Takes a column if its heading names an outcome or a pair of them.
    fn take_keyed(&mut self, sheet: &Sheet, column: usize, keys: &Keys) -> Result<bool> {
        let heading = &sheet.headings[column];
        for (role, key) in heading.keyed() {
            match (role, &keys.uncertain(role, key)[..], &keys.single(key)[..]) {
                (_, &[(j, kind)], _) => self.add_source(sheet, j, column, kind, key)?,
                (Role::Factor, _, &[j]) => only(sheet, &mut self.outcomes[j].factor, column)?,
                (Role::Dof, _, &[_]) => self.dof.push(column),
                _ => continue,
            }
            return Ok(true);
        }
        let pair = keyed_pair(sheet, column, keys)?;
        self.pairs.extend(pair);
        Ok(pair.is_some())
    }

    /// Takes a column whose heading is just a word. An uncertainty or a k belongs to the value on its left.
    fn take_plain(&mut self, sheet: &Sheet, column: usize, has_own: &[bool]) -> Result<()> {
        let p = self.outcomes.len();
        let left =
            (0..p).filter(|&j| self.outcomes[j].value < column).max_by_key(|&j| self.outcomes[j].value);
        let j = left.unwrap_or(0);
        let count = |role| sheet.headings.iter().filter(|heading| heading.role() == Some(role)).count();
        match sheet.headings[column].role() {
            Some(Role::Uncertainty(kind)) if !has_own[j] && (p == 1 || left.is_some()) => {
                self.add_source(sheet, j, column, kind, "")?;
            }
            Some(Role::Factor) if count(Role::Factor) > 1 => {
                only(sheet, &mut self.outcomes[j].factor, column)?
            }
            Some(Role::Factor) => self.outcomes.iter_mut().for_each(|o| o.factor = o.factor.or(Some(column))),
            Some(role @ (Role::Correlation | Role::Covariance)) => {
                self.pairs.extend(plain_pair(column, role))
            }
            Some(Role::Outcome) if p == 1 => only(sheet, &mut self.long, column)?,
            Some(Role::Unit) if p == 1 => only(sheet, &mut self.unit, column)?,
            Some(Role::Dof) => self.dof.push(column),
            Some(role @ (Role::Include | Role::Exclude)) => {
                only(sheet, &mut self.include.map(|(earlier, _)| earlier), column)?;
                self.include = Some((column, role == Role::Include));
            }
            _ => {}
        }
        Ok(())
    }

    fn add_source(&mut self, sheet: &Sheet, j: usize, column: usize, kind: Kind, key: &str) -> Result<()> {
        let outcome = &mut self.outcomes[j];
        let source = Source::new(sheet, column, kind, key, &outcome.unit)?;
        let same = outcome.sources.iter().find(|other| other.rank() == source.rank());
        only(sheet, &mut same.map(|other| other.column), column)?;
        outcome.sources.push(source);
        outcome.sources.sort_by_key(Source::rank);
        Ok(())
    }

    fn check(&self, sheet: &Sheet) -> Result<()> {
        for outcome in self.outcomes.iter().filter(|outcome| outcome.sources.is_empty()) {
            let may_hold_one = |text: &str| ["±", "+/-", "+-", "("].iter().any(|sign| text.contains(sign));
            if !sheet.rows.iter().any(|row| may_hold_one(row.cell(outcome.value).text)) {
                refuse!(
                    "{} holds values, but no column their uncertainties. {NAME_COLUMNS}",
                    sheet.describe(outcome.value)
                );
            }
        }
        let is_headed = |column: usize, word: &str| fold(&sheet.headings[column].name) == word;
        let replicates = (0..sheet.headings.len()).find(|&column| is_headed(column, "n"));
        if let (Some(sd), Some(n)) = (self.results().into_iter().find(|&c| is_headed(c, "sd")), replicates) {
            refuse!(
                "beside {}, {} may be the spread of replicates, not the uncertainty of their mean. If it is that \
                 uncertainty, head it u, in the file or with --columns.",
                sheet.describe(n),
                sheet.describe(sd)
            );
        }
        if self.long.is_some() && self.label.is_none() {
            refuse!("it has a row for each outcome, but no column for the study. {NAME_COLUMNS}");
        }
        check_pairs(sheet, &self.pairs)
    }
}

/// The pair of different outcomes that a heading such as `r12` or `cov_PD_AL` names.
pub fn keyed_pair(sheet: &Sheet, column: usize, keys: &Keys) -> Result<Option<Pair>> {
    let heading = &sheet.headings[column];
    let pairwise =
        |role| matches!(role, Role::Correlation | Role::Covariance | Role::Uncertainty(Kind::Variance));
    for (role, key) in heading.keyed().into_iter().filter(|&(role, _)| pairwise(role)) {
        match keys.pairs(key)[..] {
            [] => {}
            [(i, j)] => {
                return Ok((i != j).then_some(Pair {
                    column,
                    outcomes: (i, j),
                    is_covariance: role != Role::Correlation,
                }));
            }
            _ => refuse!(
                "{} can stand for more than one pair of outcomes. Separate the two, as in r1_12.",
                sheet.describe(column)
            ),
        }
    }
    match heading.numbered() {
        Some((Role::Uncertainty(_) | Role::Covariance, _)) => {}
        Some((Role::Correlation, key)) if key.len() > 1 => {}
        _ => return Ok(None),
    }
    refuse!("{} belongs to no outcome that the table has values for. {NAME_COLUMNS}", sheet.describe(column))
}

/// A column headed just `r` or `cov`, which serves two outcomes.
pub fn plain_pair(column: usize, role: Role) -> Option<Pair> {
    let is_covariance = role == Role::Covariance;
    (is_covariance || role == Role::Correlation).then_some(Pair { column, outcomes: (1, 0), is_covariance })
}

fn check_pairs(sheet: &Sheet, pairs: &[Pair]) -> Result<()> {
    for (at, pair) in pairs.iter().enumerate() {
        let is_repeat =
            |other: &&Pair| other.outcomes == pair.outcomes && other.is_covariance != pair.is_covariance;
        only(sheet, &mut pairs[..at].iter().find(is_repeat).map(|other| other.column), pair.column)?;
    }
    Ok(())
}

/// The column headed as the labels; else the first with text in it, or R's unnamed first column.
pub fn find_label(sheet: &Sheet, columns: &[usize]) -> Option<usize> {
    let rank = |&column: &usize| match sheet.headings[column].role() {
        Some(Role::Label(rank)) if sheet.sample(column).next().is_some() => Some((rank, column)),
        _ => None,
    };
    let holds_labels = |&column: &usize| {
        let heading: &Heading = &sheet.headings[column];
        let is_text = heading.role().is_none() && sheet.mostly(column, |text| parse_any(text).is_none());
        let is_first = (0..column).all(|before| sheet.sample(before).next().is_none());
        is_first
            && heading.text != "_"
            && (is_text || heading.text.is_empty())
            && sheet.sample(column).next().is_some()
    };
    columns
        .iter()
        .filter_map(rank)
        .min()
        .map(|(_, column)| column)
        .or(columns.iter().copied().find(holds_labels))
}

/// Fills a slot that only one column may have.
fn only(sheet: &Sheet, slot: &mut Option<usize>, column: usize) -> Result<()> {
    if let Some(earlier) = slot.replace(column) {
        refuse!(
            "{} and {} hold the same thing. Remove one, or skip it with _ in --columns.",
            sheet.describe(earlier),
            sheet.describe(column)
        );
    }
    Ok(())
}
