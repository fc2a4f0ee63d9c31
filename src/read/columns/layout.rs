//! What every column of a table of results holds.

use super::source::Source;
use super::words::{Bound, Kind, worded_unit};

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
        if self.unit.is_empty() { worded_unit(&self.name) } else { &self.unit }
    }

    pub fn bound(&self, wanted: Bound) -> Option<&Source> {
        self.bounds.iter().find(|(bound, _)| *bound == wanted).map(|(_, source)| source)
    }

    /// The bounds that together enclose the value.
    pub fn enclosure(&self) -> Option<&'static [Bound]> {
        let all: [&[Bound]; 3] =
            [&[Bound::Lower, Bound::Upper], &[Bound::Minus, Bound::Plus], &[Bound::Interval]];
        all.into_iter().find(|bounds| bounds.iter().all(|&bound| self.bound(bound).is_some()))
    }

    pub fn has_uncertainty(&self) -> bool {
        self.is_inline || !self.sources.is_empty() || self.components.len() > 1 || self.enclosure().is_some()
    }

    /// Whether it has uncertainties, and all are headed as standard ones.
    pub fn is_standard(&self) -> bool {
        !self.sources.is_empty()
            && !self.is_inline
            && self.uncertainties().all(|source| source.kind == Kind::Standard)
    }

    pub fn uncertainties(&self) -> impl Iterator<Item = &Source> {
        self.sources.iter().chain(&self.components).chain(self.bounds.iter().map(|(_, source)| source))
    }

    pub fn uncertainties_mut(&mut self) -> impl Iterator<Item = &mut Source> {
        self.sources
            .iter_mut()
            .chain(&mut self.components)
            .chain(self.bounds.iter_mut().map(|(_, source)| source))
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

/// Why the headings allow more than one layout, or none.
#[derive(Clone)]
pub enum Fault {
    /// Each of these columns could hold the values for one uncertainty; the likeliest first.
    Values(Vec<usize>),
    /// An uncertainty names two columns.
    Owners { column: usize, owners: [usize; 2] },
    /// Two columns hold the same thing.
    Twice([usize; 2]),
    /// A column has the number of no outcome.
    Orphan(usize),
    /// A column could be about more than one pair.
    Pairs(usize),
}

#[derive(Clone, Default)]
pub struct Layout {
    pub label: Option<usize>,
    /// In long form, the column that names each row's outcome.
    pub long: Option<usize>,
    pub unit: Option<usize>,
    pub replicate: Option<usize>,
    /// The column, and the answer in it that includes a study.
    pub include: Option<(usize, bool)>,
    pub outcomes: Vec<Outcome>,
    pub pairs: Vec<Pair>,
    /// The first one that was met.
    pub fault: Option<Fault>,
    /// The columns that a piece of advice means to skip, whatever they look like.
    pub skipped: Vec<usize>,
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

    /// All columns that hold numbers.
    pub fn numbers(&self) -> Vec<usize> {
        let others = self.outcomes.iter().flat_map(|o| o.factor.iter().chain(&o.dof)).copied();
        let mut numbers: Vec<usize> = self
            .results()
            .into_iter()
            .chain(others)
            .chain(self.pairs.iter().map(|pair| pair.column))
            .collect();
        numbers.sort_unstable();
        numbers.dedup();
        numbers
    }

    /// Those of the first `width` columns that it has no place for.
    pub fn unused(&self, width: usize) -> Vec<usize> {
        let counts = self.outcomes.iter().filter_map(|outcome| outcome.count);
        let others =
            [self.label, self.long, self.unit, self.replicate, self.include.map(|(column, _)| column)];
        let mut is_used = vec![false; width];
        for column in self
            .numbers()
            .into_iter()
            .chain(counts)
            .chain(others.into_iter().flatten())
            .chain(self.skipped.iter().copied())
        {
            is_used[column] = true;
        }
        (0..width).filter(|&column| !is_used[column]).collect()
    }

    /// Whether every value has an uncertainty.
    pub fn is_whole(&self) -> bool {
        !self.outcomes.is_empty() && self.outcomes.iter().all(Outcome::has_uncertainty)
    }

    /// A copy with a change, to be given as advice.
    pub fn with(&self, change: impl FnOnce(&mut Self)) -> Self {
        let mut layout = self.clone();
        change(&mut layout);
        layout
    }

    /// Drops outcomes, and with them the pairs, whose numbers would no longer hold.
    pub fn keep_outcomes(&mut self, keep: impl Fn(&Outcome) -> bool) {
        let before = self.numbers();
        if !self.outcomes.iter().all(&keep) {
            self.outcomes.retain(keep);
            self.outcomes
                .iter_mut()
                .filter(|outcome| outcome.is_standard())
                .for_each(|outcome| outcome.factor = None);
            let (pairs, after) = (std::mem::take(&mut self.pairs), self.numbers());
            let is_dropped = |column: &usize| {
                after.binary_search(column).is_err() && !pairs.iter().any(|pair| pair.column == *column)
            };
            self.skipped.extend(before.into_iter().filter(is_dropped));
        }
    }
}
