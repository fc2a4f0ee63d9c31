//! The correlations between studies, and the sources that they share. A label stands for every study that has it.

use std::collections::HashMap;

use super::Series;
use crate::error::Result;
use crate::model::{Spec, Term};
use crate::progress;
use crate::read::grid::MAX_CELLS;
use crate::read::reading::Wording;
use crate::read::refusal::{Place, at_most, quoted, refuse};

/// The group for which an entry holds and its outcomes, or `None` for all; and the two labels.
pub type Key = (Option<usize>, Option<[usize; 2]>, [String; 2]);

/// The part of a standard uncertainty that comes from a source.
pub struct Part {
    /// That of its study, if it is shared.
    pub label: String,
    /// `None` for all.
    pub group: Option<usize>,
    pub outcome: usize,
    pub term: Term,
    /// Empty if the table states none.
    pub unit: String,
    pub place: Place,
}

impl Part {
    /// Whether it is about a series. If so, it must be in its unit.
    pub fn is_of(&self, Series { group, outcome, unit, .. }: &Series) -> Result<bool> {
        let is_of = self.outcome == *outcome && self.group.is_none_or(|own| own == *group);
        let is_stated = !self.unit.is_empty() && (!unit.is_empty() || self.unit == "%");
        if is_of && is_stated && !self.term.is_percent && self.unit != *unit {
            refuse!(self.place => "its unit {} is not that of the results, {}. Give both in one unit.", quoted(&self.unit), quoted(unit));
        }
        Ok(is_of)
    }
}

#[derive(Default)]
pub struct Between {
    pub wording: Wording,
    /// The entries that name their outcomes or their group come last, and so take the place of the others.
    pub correlations: Vec<(Key, f64, Place)>,
    pub shares: Vec<Part>,
}

impl Between {
    /// Adds what concerns these series of one group, which are the outcomes of the spec.
    pub fn add_to(&self, spec: &mut Spec, series: &[Series]) -> Result<()> {
        let size = self.correlations.len() + self.shares.len();
        let positions = by_label(spec.studies().iter().take_while(|_| size > 0).map(|study| study.label()));
        let studies = |label: &String| positions.get(label).map_or(&[][..], Vec::as_slice);
        let (p, mut count) = (series.len(), 0_usize);
        progress::work(10 * p * size)?;
        for ((group, outcomes, [one, other]), r, place) in &self.correlations {
            let own = outcomes.map(|own| own.map(|j| series.iter().position(|series| series.outcome == j)));
            if group.is_some_and(|own| own != series[0].group) || own.is_some_and(|own| own.contains(&None)) {
                continue;
            }
            count = count.saturating_add(studies(one).len().saturating_mul(studies(other).len()));
            at_most(count, MAX_CELLS, "pairs. Give shared sources instead.")?;
            let pairs = studies(one).iter().flat_map(|&a| studies(other).iter().map(move |&b| (a, b)));
            for (a, b) in pairs.filter(|(a, b)| a != b) {
                progress::work(100 * p * p)?;
                let set = match own {
                    Some([Some(j), Some(k)]) => spec.set_correlation_between(a, j, b, k, *r),
                    _ => correlate(spec, a, b, *r),
                };
                set.map_err(|error| place.blame(error))?;
            }
        }
        for (j, series) in series.iter().enumerate() {
            for part @ Part { label, term, place, .. } in &self.shares {
                for &study in if part.is_of(series)? { studies(label) } else { &[] } {
                    spec.add_shared_source(study, j, &term.source, term.u)
                        .map_err(|error| place.blame(error))?;
                }
            }
        }
        Ok(())
    }
}

/// The positions at which each label stands.
pub fn by_label<'a>(labels: impl Iterator<Item = &'a str>) -> HashMap<String, Vec<usize>> {
    let mut positions = HashMap::<_, Vec<_>>::new();
    labels.enumerate().for_each(|(at, label)| positions.entry(label.to_owned()).or_default().push(at));
    positions
}

/// Correlates like outcomes of two studies by r, and outcomes j and k by r times the mean r_jk of those of the two
/// that report both.
fn correlate(spec: &mut Spec, a: usize, b: usize, r: f64) -> Result<()> {
    let (p, reported) = (spec.outcomes(), [a, b].map(|study| spec.studies()[study].reported()));
    for (j, k) in reported[0].iter().flat_map(|&j| reported[1].iter().map(move |&k| (j, k))) {
        let within = [a, b].map(|study| &spec.studies()[study]).into_iter().filter_map(|study| {
            let scale = study.variance(j).sqrt() * study.variance(k).sqrt();
            (scale > 0.0).then(|| (study.covariance()[j * p + k] / scale).clamp(-1.0, 1.0))
        });
        let share = within.reduce(f64::midpoint).filter(|_| j != k).unwrap_or(f64::from(j == k));
        if share != 0.0 {
            spec.set_correlation_between(a, j, b, k, r * share)?;
        }
    }
    Ok(())
}
