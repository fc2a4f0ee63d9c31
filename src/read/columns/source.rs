//! A column of uncertainties, with what its heading says about them.

use super::heading::Heading;
use super::words::{self, Kind, tokens};

/// What the numbers in a column of uncertainties are measured in.
#[derive(Clone, Debug, PartialEq)]
pub enum Measure {
    /// The unit of the values.
    Absolute,
    /// A share of the value, in a unit of [`SHARES`].
    Relative(&'static str, f64),
    /// A share of the value in no known unit.
    Unitless,
    /// A unit that is not that of the values, or that may be relative.
    Doubtful(String),
}

/// The units of relative uncertainties, and the number that stands for the whole value in each.
pub const SHARES: [(&str, f64); 5] = [("%", 100.0), ("ppm", 1e6), ("1", 1.0), ("‰", 1e3), ("ppb", 1e9)];

#[derive(Clone, Debug)]
pub struct Source {
    pub column: usize,
    pub kind: Kind,
    pub factor: Option<f64>,
    /// The probability that limits cover.
    pub level: Option<f64>,
    pub measure: Measure,
    /// Whether it is headed as a standard deviation.
    pub is_spread: bool,
}

impl Source {
    /// `key` is what the heading calls the outcome, and `value_unit` the unit of the values.
    pub fn new(heading: &Heading, column: usize, kind: Kind, key: &str, value_unit: &str) -> Self {
        let unit = Some(heading.unit(key))
            .filter(|unit| !unit.is_empty() || !key.is_empty())
            .unwrap_or_else(|| words::worded_unit(&heading.name));
        let measure = match (heading.relative, share(unit)) {
            _ if kind == Kind::Variance && !heading.relative => Measure::Absolute,
            (true, share) => share.unwrap_or(Measure::Unitless),
            // U95% may name the level or the unit.
            (false, Some(share))
                if unit == "%" && !value_unit.contains('%') && !heading.text.ends_with("95%") =>
            {
                share
            }
            _ if unit.is_empty()
                || (unit != "%" && unit.split_whitespace().eq(value_unit.split_whitespace())) =>
            {
                Measure::Absolute
            }
            _ => Measure::Doubtful(unit.to_owned()),
        };
        let (kind, factor) = match kind {
            Kind::Multiple(k) => (Kind::Expanded, Some(k.into())),
            Kind::Variance => (kind, None),
            _ if heading.factor.is_some() => (Kind::Expanded, heading.factor),
            _ => (kind, None),
        };
        Self { column, kind, factor, level: heading.level, measure, is_spread: heading.is_spread(key) }
    }

    /// For a heading that has no word for an uncertainty: `+2σ` and `U+` say how it is stated.
    pub fn implied_kind(heading: &Heading) -> Kind {
        match tokens(&heading.name).iter().find_map(|word| words::multiple(word)) {
            Some(1) => Kind::Standard,
            Some(k) => Kind::Multiple(k),
            None if heading.name.trim_start_matches(['+', '−', ' ']).starts_with('U')
                && tokens(&heading.name)[0] == "u" =>
            {
                Kind::Expanded
            }
            None => heading.inline_kind().unwrap_or(Kind::Unstated),
        }
    }

    /// For a relative uncertainty, what stands for the whole value: 100 for per cent.
    pub fn whole(&self) -> Option<f64> {
        match self.measure {
            Measure::Relative(_, whole) => Some(whole),
            _ => None,
        }
    }

    /// The order of preference.
    pub fn rank(&self) -> (Kind, bool, bool) {
        (self.kind, self.measure != Measure::Absolute, self.is_spread)
    }
}

/// The relative measure that has this unit.
pub fn share(unit: &str) -> Option<Measure> {
    SHARES.iter().find(|(name, _)| *name == unit).map(|&(name, whole)| Measure::Relative(name, whole))
}
