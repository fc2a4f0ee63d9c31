//! What every column of a table of results holds.

use crate::read::headings::{Bound, Kind, is_in, words};
use crate::read::notation::Quantity;
use crate::read::refusal::quoted;
use crate::read::table::{Column, Table};

/// The units of relative uncertainties, and the number that stands for the whole value in each.
pub const SHARES: [(&str, f64); 5] = [("%", 100.0), ("ppm", 1e6), ("1", 1.0), ("‰", 1e3), ("ppb", 1e9)];

const NO_SHARE: &str = "is relative but has no unit, as u_rel/%, u_rel/ppm, u_rel/ppb and u_rel/1 have";
const ABSOLUTE: &str = "end its heading or its role in _abs, as in u_abs, U_k=2_abs or sd_abs";

/// What the numbers in a column of uncertainties are measured in.
#[derive(Clone, Debug, PartialEq)]
pub enum Measure {
    /// The unit of the values.
    Absolute,
    /// Shares of the value, of which this number stands for the whole.
    Relative(f64),
    /// It is not clear, and this completes a sentence about the column.
    Open(String),
}

/// A column of uncertainties, with what its heading says about them.
#[derive(Clone)]
pub struct Source<'a> {
    pub column: &'a Column<'a>,
    pub kind: Kind,
    pub factor: Option<f64>,
    /// The probability that limits cover.
    pub level: Option<f64>,
    pub measure: Measure,
    /// Whether it is headed as a standard deviation, which may be that of single readings.
    pub is_spread: bool,
    pub bound: Option<Bound>,
}

impl<'a> Source<'a> {
    /// One in the unit of the values.
    pub fn new(column: &'a Column<'a>, kind: Kind) -> Self {
        let (kind, factor) = match (kind, column.heading.factor) {
            (Kind::Multiple(k), _) => (Kind::Expanded, Some(k.into())),
            (Kind::Variance, _) | (_, None) => (kind, None),
            (_, factor) => (Kind::Expanded, factor),
        };
        let level = column.heading.level;
        Self { column, kind, factor, level, measure: Measure::Absolute, is_spread: false, bound: None }
    }

    /// One in the unit that its heading gives. `key` is what that calls the outcome.
    pub fn of(outcome: &Outcome, column: &'a Column<'a>, kind: Kind, key: &str) -> Self {
        // A unit may be part of a name, as in `Cu_ppm`.
        let or_worded = |unit, name: &str| if str::is_empty(unit) { words::worded_unit(name) } else { unit };
        let (heading, of_values) = (&column.heading, or_worded(&outcome.unit, &outcome.name));
        let unit = or_worded(heading.unit(key), &heading.name.replacen(key, " ", 1));
        let unit = if heading.relative && column.mostly(&|text| text.ends_with('%')) { "%" } else { unit };
        let earlier = if unit == of_values { earlier_units(outcome, column, key) } else { None };
        let (unit, of_values) = earlier.unwrap_or((unit, of_values));
        let [own, other] = [unit, of_values].map(|unit| unit.replace(' ', "").replace('μ', "µ"));
        // The unit of the values may go on to name their scale or basis, as "yr BP" and "mg/kg dry" do.
        let is_basis = |word: &str| word.len() > 1 && word.chars().all(char::is_alphabetic);
        let has_basis = of_values.rsplit_once(' ').is_some_and(|(own, word)| own == unit && is_basis(word));
        let is_alike = (own == other || has_basis) && (unit != "%" || heading.absolute)
            || of_values.is_empty() && heading.absolute && !words::is_scale(unit);
        let is_absolute = is_alike || unit.is_empty() || kind == Kind::Variance;
        let (is_level, shown, theirs) = (heading.text.ends_with("95%"), quoted(unit), quoted(of_values));
        let open = |doubt: &str| Measure::Open(doubt.to_owned());
        let measure = match SHARES.iter().find(|(name, _)| *name == unit) {
            Some(&(_, whole)) if heading.relative => Measure::Relative(whole),
            None if heading.relative => open(NO_SHARE),
            _ if is_absolute => Measure::Absolute,
            // U95% may name the level or the unit.
            Some(("%", _)) if !(of_values.contains('%') || is_level) => Measure::Relative(100.0),
            Some(_) => open(&format!(
                "may be relative, as u_rel/{unit} is. If it is in the unit of the values, {ABSOLUTE}"
            )),
            None if words::is_scale(unit) => open(&format!(
                "is scaled by {shown}, and nothing is converted. Write its numbers on the scale of the values"
            )),
            None => {
                let theirs = if of_values.is_empty() { "no stated unit" } else { &theirs };
                open(&format!(
                    "is in {shown} and the values in {theirs}, and nothing is converted. Convert one of them; or, only if \
                     the two are the same, give it a role that ends in _abs, such as u_abs"
                ))
            }
        };
        Self { measure, is_spread: heading.is_spread(key), ..Self::new(column, kind) }
    }

    /// The uncertainties in the cells of a column of values, which are of the `usual` kind unless its heading says more.
    pub fn inline(column: &'a Column<'a>, usual: Kind) -> Self {
        Self::new(column, column.heading.inline_kind().unwrap_or(usual))
    }

    /// If a number in it is relative, what stands for the whole value: 100 for per cent.
    pub fn whole(&self, number: &Quantity) -> Option<f64> {
        let stated = if let Measure::Relative(whole) = self.measure { Some(whole) } else { None };
        number.percent.then_some(100.0).or(stated)
    }

    /// Whether it is a standard deviation with no multiple of σ.
    pub fn is_raw(&self) -> bool {
        self.is_spread && self.column.heading.stated_factor().is_none()
    }

    /// Whether its word has other meanings too, as `error` has.
    pub fn is_vague(&self) -> bool {
        let heading = &self.column.heading;
        self.factor.is_none()
            && (heading.name == "s" || self.kind == Kind::Unstated && heading.says(words::ERRORS))
    }

    /// The order of preference.
    pub fn rank(&self) -> (bool, Kind, bool) {
        (self.is_vague() || self.is_raw(), self.kind, self.measure != Measure::Absolute)
    }
}

/// The units that a column and its values have before a last bracket, as in `x (g) (dry), u (mg) (dry)`.
fn earlier_units<'a>(outcome: &Outcome<'a>, column: &'a Column, key: &str) -> Option<(&'a str, &'a str)> {
    let is_unit = |text: &&str| {
        text.chars().count() < 3 && !is_in(text, "SE SD se sd σ s")
            || text.contains(['/', '%'])
            || text.starts_with("pp")
    };
    let own = column.heading.units(key).skip(1).find(is_unit)?;
    let of_values = outcome.value().heading.units("").skip(1).find(is_unit)?;
    (!outcome.keys().contains(&of_values.to_lowercase())).then_some((own, of_values))
}

/// The columns of one outcome. In long form there is one such set for all outcomes.
#[derive(Clone, Default)]
pub struct Outcome<'a> {
    /// Empty if the heading gives none.
    pub name: String,
    pub unit: String,
    /// One, unless a row holds several replicates.
    pub values: Vec<&'a Column<'a>>,
    /// Whether some cells of values hold their own uncertainty.
    pub is_inline: bool,
    /// Whole uncertainties, in the order of preference.
    pub sources: Vec<Source<'a>>,
    pub components: Vec<Source<'a>>,
    pub bounds: Vec<Source<'a>>,
    pub factor: Option<&'a Column<'a>>,
    pub count: Option<&'a Column<'a>>,
    pub dof: Vec<&'a Column<'a>>,
}

impl<'a> Outcome<'a> {
    pub fn of(value: &'a Column<'a>) -> Self {
        Self { values: vec![value], ..Self::default() }
    }

    /// Those by which other headings can refer to it.
    pub fn keys(&self) -> Vec<String> {
        if self.has_readings() { vec![self.name.to_lowercase()] } else { self.value().keys() }
    }

    pub fn value(&self) -> &'a Column<'a> {
        self.values[0]
    }

    pub fn has_readings(&self) -> bool {
        self.values.len() > 1
    }

    pub fn bound(&self, wanted: Bound) -> Option<&'a Column<'a>> {
        self.bounds.iter().find(|source| source.bound == Some(wanted)).map(|source| source.column)
    }

    /// What the headings of its bounds and of its values say together. Sides are standard unless more is said.
    pub fn of_bounds(&self, are_sides: bool) -> Source<'a> {
        let own = Source::inline(self.value(), Kind::Unstated);
        let all = || self.bounds.iter().chain([&own]);
        let kind = all().map(|source| source.kind).max().filter(|_| are_sides).unwrap_or(Kind::Expanded);
        let is_one_sigma =
            |own: &Source| own.kind == Kind::Standard && own.column.heading.stated_factor().is_some();
        let factor = all().find_map(|source| source.factor).or(all().any(is_one_sigma).then_some(1.0));
        Source {
            kind: kind.max(Kind::Unstated),
            factor,
            level: all().find_map(|own| own.level),
            ..own.clone()
        }
    }

    pub fn uncertainties(&self) -> impl Iterator<Item = &Source<'a>> + Clone {
        self.sources.iter().chain(&self.components).chain(&self.bounds)
    }
}

/// A column of correlations or covariances.
#[derive(Clone, Copy)]
pub struct Pair<'a> {
    pub column: &'a Column<'a>,
    /// The larger index first. `None` if it is headed just `r` or `cov`, which serves two outcomes.
    pub outcomes: Option<(usize, usize)>,
    pub is_covariance: bool,
}

#[derive(Clone, Default)]
pub struct Layout<'a> {
    pub label: Option<&'a Column<'a>>,
    /// In long form, the column that names each row's outcome.
    pub long: Option<&'a Column<'a>>,
    pub group: Option<&'a Column<'a>>,
    pub unit: Option<&'a Column<'a>>,
    pub replicate: Option<&'a Column<'a>>,
    /// The column headed include or exclude.
    pub include: Option<&'a Column<'a>>,
    pub covariates: Vec<&'a Column<'a>>,
    pub outcomes: Vec<Outcome<'a>>,
    pub pairs: Vec<Pair<'a>>,
    /// metafor's `v1i`, `v2i`, ..., which in long form hold the row of Uᵢ that belongs to each line.
    pub matrix: Vec<&'a Column<'a>>,
}

impl<'a> Layout<'a> {
    pub fn columns_of(&self, outcome: usize) -> &Outcome<'a> {
        &self.outcomes[if self.long.is_some() { 0 } else { outcome }]
    }

    /// The columns that hold values and uncertainties.
    pub fn results(&self) -> Vec<&'a Column<'a>> {
        let uncertainties = self.outcomes.iter().flat_map(Outcome::uncertainties).map(|source| source.column);
        self.outcomes.iter().flat_map(|outcome| &outcome.values).copied().chain(uncertainties).collect()
    }

    /// All columns that hold numbers, but for covariates and counts.
    pub fn numbers(&self) -> Vec<&'a Column<'a>> {
        let mut numbers = self.results();
        self.outcomes.iter().for_each(|own| numbers.extend(own.factor.iter().chain(&own.dof)));
        numbers.extend(self.matrix.iter().chain(self.pairs.iter().map(|pair| &pair.column)));
        numbers
    }

    /// The columns that it has no place for, but as covariates.
    pub fn unplaced(&self, table: &'a Table) -> Vec<&'a Column<'a>> {
        let keys = [self.label, self.long, self.group, self.unit, self.replicate, self.include];
        let others = self.outcomes.iter().map(|outcome| outcome.count).chain(keys).flatten();
        let mut unplaced = Vec::from_iter(table.columns.iter().map(Some));
        self.numbers().into_iter().chain(others).for_each(|column| unplaced[column.index] = None);
        unplaced.into_iter().flatten().collect()
    }

    /// Those that it has no place for at all, and that the user has not skipped.
    pub fn unused(&self, table: &'a Table) -> Vec<&'a Column<'a>> {
        self.unplaced(table).into_iter().filter(|column| !column.is_reserved).collect()
    }

    /// For each column, the outcome whose values are the nearest on its left.
    pub fn lefts(&self, table: &Table) -> Vec<Option<usize>> {
        let mut lefts = vec![None; table.columns.len() + 1];
        self.outcomes.iter().enumerate().for_each(|(j, outcome)| lefts[outcome.value().index + 1] = Some(j));
        (1..lefts.len()).for_each(|at| lefts[at] = lefts[at].or(lefts[at - 1]));
        lefts
    }

    /// After a refusal, gives the columns that were not reached the roles that they were to have.
    pub fn mark_unread(&self) {
        let mark = |column: &Column, meaning| column.meaning.update(|known| known.or(Some(meaning)));
        self.label.inspect(|column| mark(column, "label"));
        for pair in &self.pairs {
            mark(pair.column, if pair.is_covariance { "covariance" } else { "correlation" })
        }
        for outcome in &self.outcomes {
            mark(outcome.value(), "value");
            outcome.uncertainties().for_each(|source| mark(source.column, "uncertainty"));
            outcome.factor.inspect(|column| mark(column, "coverage factor"));
            outcome.dof.iter().for_each(|column| mark(column, "degrees of freedom"));
        }
    }
}
