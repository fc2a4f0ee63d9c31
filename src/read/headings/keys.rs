//! The keys by which headings refer to outcomes.

use std::collections::HashMap;

use super::words::JOINERS;
use super::{Heading, Kind, Role, fold};

/// The keys of each outcome, in lower case: `x_Cu` has `x_cu` and `cu`, and `b2` has `b2` and `2`.
pub struct Keys {
    outcomes: HashMap<String, Vec<usize>>,
    by_position: bool,
}

impl Keys {
    /// With `by_position` the outcomes are also called 1, 2, ..., unless they have numbers of their own.
    pub fn new(keys: Vec<Vec<String>>, by_position: bool) -> Self {
        let by_position = by_position && !keys.iter().any(|keys| number_among(keys).is_some());
        let mut outcomes: HashMap<String, Vec<usize>> = HashMap::new();
        for (j, keys) in keys.into_iter().enumerate() {
            for key in keys.into_iter().chain(by_position.then(|| (j + 1).to_string())) {
                let known = outcomes.entry(key).or_default();
                // Two are enough to show that a key is ambiguous.
                known.extend((known.len() < 2 && !known.contains(&j)).then_some(j));
            }
        }
        Self { outcomes, by_position }
    }

    /// The outcomes that have this key.
    pub fn single(&self, key: &str) -> Vec<usize> {
        self.outcomes.get(&key.trim_matches(JOINERS).to_lowercase()).cloned().unwrap_or_default()
    }

    /// The pairs of outcomes that a key such as `12`, `1_10` or `PD_AL` can stand for, larger index first.
    fn pairs(&self, key: &str) -> Vec<(usize, usize)> {
        let mut pairs = Vec::new();
        for (front, back) in key.char_indices().skip(1).map(|(at, _)| key.split_at(at)) {
            for i in self.single(front) {
                let own = self.single(back).into_iter().map(|j| (i.max(j), i.min(j)));
                own.for_each(|pair| pairs.extend((!pairs.contains(&pair)).then_some(pair)));
            }
        }
        pairs
    }

    /// The pairs for IsoplotR's `XY`, `XZ` and `YZ`, which count the outcomes unless those are so called.
    fn lettered(&self, key: &str, outcomes: usize) -> Option<(usize, usize)> {
        let is_free = self.by_position && ["x", "y", "z"].iter().all(|letter| self.single(letter).is_empty());
        let position = |letter| "xyzw".find(letter).filter(|&j| j < outcomes && is_free);
        match fold(key).chars().map(position).collect::<Option<Vec<_>>>()?[..] {
            [i, j] if i != j => Some((i.max(j), i.min(j))),
            _ => None,
        }
    }

    /// The different outcomes that a heading such as `r12`, `rXY` or `cov_PD_AL` names, and whether it is a covariance.
    pub fn pair(&self, heading: &Heading, outcomes: usize) -> Option<((usize, usize), bool)> {
        heading.keyed().find_map(|(role, key)| {
            let is_covariance = matches!(role, Role::Covariance | Role::Uncertainty(Kind::Variance));
            (is_covariance || role == Role::Correlation).then_some(())?;
            match (&self.pairs(key)[..], self.lettered(key, outcomes)) {
                (&[(i, j)], _) | (&[], Some((i, j))) => (i != j).then_some(((i, j), is_covariance)),
                _ => None,
            }
        })
    }

    /// The outcomes of which a heading with this role and key can state the uncertainty, and in which role.
    pub fn uncertain(&self, role: Role, key: &str) -> Vec<(usize, Role)> {
        let own =
            Vec::from_iter(self.single(key).into_iter().filter(|_| role.is_uncertain()).map(|j| (j, role)));
        let variance = Role::Uncertainty(Kind::Variance);
        if !own.is_empty() || (role != variance && role != Role::Covariance) {
            return own;
        }
        self.pairs(key).into_iter().filter(|(i, j)| i == j).map(|(j, _)| (j, variance)).collect()
    }
}

/// The number among an outcome's keys.
pub fn number_among(keys: &[String]) -> Option<usize> {
    keys.iter().find_map(|key| key.parse().ok())
}
