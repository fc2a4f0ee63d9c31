//! What every column of a table of results holds.

use crate::read::headings::heading::Heading;
use crate::read::headings::words::{self, Bound, Kind};
use crate::read::refusal::quoted;

/// The units of relative uncertainties, and the number that stands for the whole value in each.
pub const SHARES: [(&str, f64); 5] = [("%", 100.0), ("ppm", 1e6), ("1", 1.0), ("‰", 1e3), ("ppb", 1e9)];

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
#[derive(Clone, Debug)]
pub struct Source {
    pub column: usize,
    pub kind: Kind,
    pub factor: Option<f64>,
    /// The probability that limits cover.
    pub level: Option<f64>,
    pub measure: Measure,
    /// Whether it is headed as a standard deviation, which may be that of single readings.
    pub is_spread: bool,
    /// The same, and with no multiple of σ.
    pub is_raw: bool,
    /// Whether its word has other meanings too, as `error` has.
    pub is_vague: bool,
}

impl Source {
    /// `key` is what the heading calls the outcome, and `value_unit` the unit of the values.
    pub fn new(heading: &Heading, column: usize, kind: Kind, key: &str, value_unit: &str) -> Self {
        let unit = Some(heading.unit(key)).filter(|unit| !unit.is_empty());
        let unit = unit.unwrap_or_else(|| words::worded_unit(&heading.name.replacen(key, " ", 1)));
        let is_alike =
            unit.replace(' ', "").replace('μ', "µ") == value_unit.replace(' ', "").replace('μ', "µ");
        let measure = match SHARES.iter().find(|(name, _)| *name == unit) {
            Some(&(_, whole)) if heading.relative => Measure::Relative(whole),
            None if heading.relative => {
                Measure::Open("is relative but has no unit, as u_rel/%, u_rel/ppm and u_rel/1 have".into())
            }
            _ if unit.is_empty() || kind == Kind::Variance || (is_alike && unit != "%") => Measure::Absolute,
            _ if heading.absolute && (is_alike || value_unit.is_empty()) => Measure::Absolute,
            // U95% may name the level or the unit.
            Some(("%", whole)) if !value_unit.contains('%') && !heading.text.ends_with("95%") => {
                Measure::Relative(*whole)
            }
            Some(_) => Measure::Open(format!(
                "may be relative, as u_rel/{unit} is, or in the unit of the values, as u_abs is"
            )),
            None if value_unit.is_empty() => Measure::Open(format!(
                "is in {} and the values in no stated unit. If that is their unit too, head them alike",
                quoted(unit)
            )),
            None => Measure::Open(format!(
                "is in {} and the values in {}, and nothing is converted",
                quoted(unit),
                quoted(value_unit)
            )),
        };
        let (kind, factor) = match kind {
            Kind::Multiple(k) => (Kind::Expanded, Some(k.into())),
            Kind::Variance => (kind, None),
            _ if heading.factor.is_some() => (Kind::Expanded, heading.factor),
            _ => (kind, None),
        };
        let is_vague = factor.is_none()
            && (heading.name == "s"
                || kind == Kind::Unstated && heading.says(|word| words::ERRORS.has(word)));
        let (is_spread, level) = (heading.is_spread(key), heading.level);
        Self {
            column,
            kind,
            factor,
            level,
            measure,
            is_spread,
            is_raw: is_spread && heading.stated_factor().is_none(),
            is_vague,
        }
    }

    /// The uncertainties in the cells of a column of values, which are of the `usual` kind unless its heading says more.
    pub fn inline(heading: &Heading, column: usize, usual: Kind) -> Self {
        let (kind, factor) = match heading.inline_kind().unwrap_or(usual) {
            Kind::Multiple(k) => (Kind::Expanded, Some(k.into())),
            kind => (if heading.factor.is_some() { Kind::Expanded } else { kind }, heading.factor),
        };
        Self {
            column,
            kind,
            factor,
            level: heading.level,
            measure: Measure::Absolute,
            is_spread: false,
            is_raw: false,
            is_vague: false,
        }
    }

    /// For a relative uncertainty, what stands for the whole value: 100 for per cent.
    pub fn whole(&self) -> Option<f64> {
        if let Measure::Relative(whole) = self.measure { Some(whole) } else { None }
    }

    /// The order of preference.
    pub fn rank(&self) -> (bool, Kind, bool) {
        (self.is_vague || self.is_raw, self.kind, self.measure != Measure::Absolute)
    }
}

/// The columns of one outcome. In long form there is one such set for all outcomes.
#[derive(Clone, Default)]
pub struct Outcome {
    /// Empty if the heading gives none.
    pub name: String,
    pub unit: String,
    pub value: usize,
    /// If a row holds several replicates, their columns; `value` is the first.
    pub readings: Vec<usize>,
    /// Whether some cells of values hold their own uncertainty.
    pub is_inline: bool,
    /// Whole uncertainties, in the order of preference.
    pub sources: Vec<Source>,
    pub components: Vec<Source>,
    pub bounds: Vec<(Bound, Source)>,
    pub factor: Option<usize>,
    pub count: Option<usize>,
    pub dof: Vec<usize>,
}

impl Outcome {
    /// The unit of the values, also where only their name has it, as in `Cu_ppm`.
    pub fn implied_unit(&self) -> &str {
        if self.unit.is_empty() { words::worded_unit(&self.name) } else { &self.unit }
    }

    pub fn bound(&self, wanted: Bound) -> Option<&Source> {
        self.bounds.iter().find(|(bound, _)| *bound == wanted).map(|(_, source)| source)
    }

    pub fn uncertainties(&self) -> impl Iterator<Item = &Source> + Clone {
        self.sources.iter().chain(&self.components).chain(self.bounds.iter().map(|(_, source)| source))
    }
}

/// A column of correlations or covariances.
#[derive(Clone, Copy)]
pub struct Pair {
    pub column: usize,
    /// The larger index first. `None` if it is headed just `r` or `cov`, which serves two outcomes.
    pub outcomes: Option<(usize, usize)>,
    pub is_covariance: bool,
}

#[derive(Clone, Default)]
pub struct Layout {
    pub label: Option<usize>,
    /// In long form, the column that names each row's outcome.
    pub long: Option<usize>,
    pub group: Option<usize>,
    pub unit: Option<usize>,
    pub replicate: Option<usize>,
    /// The column, and the answer in it that includes a study.
    pub include: Option<(usize, bool)>,
    pub covariates: Vec<usize>,
    pub outcomes: Vec<Outcome>,
    pub pairs: Vec<Pair>,
    /// metafor's `v1i`, `v2i`, ..., which in long form hold the row of Uᵢ that belongs to each line.
    pub matrix: Vec<usize>,
}

impl Layout {
    /// The columns that hold values and uncertainties.
    pub fn results(&self) -> Vec<usize> {
        let values = self
            .outcomes
            .iter()
            .flat_map(|o| [o.value].into_iter().chain(o.readings.iter().skip(1).copied()));
        values
            .chain(self.outcomes.iter().flat_map(Outcome::uncertainties).map(|source| source.column))
            .collect()
    }

    /// All columns that hold numbers, but for covariates.
    pub fn numbers(&self) -> Vec<usize> {
        let others =
            self.outcomes.iter().flat_map(|o| o.factor.iter().chain(&o.dof)).chain(&self.matrix).copied();
        let mut numbers = self.results();
        numbers.extend(others.chain(self.pairs.iter().map(|pair| pair.column)));
        numbers.sort_unstable();
        numbers.dedup();
        numbers
    }

    /// Those of the first `width` columns that it has no place for.
    pub fn unused(&self, width: usize) -> Vec<usize> {
        let keys = [
            self.label,
            self.long,
            self.group,
            self.unit,
            self.replicate,
            self.include.map(|(column, _)| column),
        ];
        let others = self.outcomes.iter().map(|outcome| outcome.count).chain(keys).flatten();
        let mut is_used = vec![false; width];
        self.numbers()
            .into_iter()
            .chain(others)
            .chain(self.covariates.clone())
            .for_each(|column| is_used[column] = true);
        (0..width).filter(|&column| !is_used[column]).collect()
    }
}
