//! The correlations between studies, and the sources that they share. A label stands for every study that has it.

use std::collections::{BTreeMap, HashMap};

use super::record::Series;
use crate::error::Result;
use crate::model::{Spec, Term};
use crate::progress;
use crate::read::grid::MAX_CELLS;
use crate::read::reading::Wording;
use crate::read::refusal::{Place, at_most, quoted, refuse};

/// The group for which an entry holds, or `None` for all; the outcomes, or `None` for all; and the two labels.
pub type Key = (Option<usize>, Option<[usize; 2]>, [String; 2]);

/// The part of a standard uncertainty that comes from a source.
pub struct Part {
    /// That of its study, if it is shared.
    pub label: String,
    pub term: Term,
    /// Empty if the table states none.
    pub unit: String,
    pub place: Place,
}

#[derive(Default)]
pub struct Between {
    pub wording: Wording,
    pub correlations: BTreeMap<Key, (f64, Place)>,
    /// By group and outcome.
    pub shares: BTreeMap<(Option<usize>, usize), Vec<Part>>,
}

impl Between {
    /// Adds what concerns these series of one group, which are the outcomes of the spec.
    pub fn add_to(&self, spec: &mut Spec, series: &[Series]) -> Result<()> {
        if self.correlations.is_empty() && self.shares.is_empty() {
            return Ok(());
        }
        let positions = by_label(spec.studies().iter().map(|study| study.label()));
        let studies = |label: &String| positions.get(label).map_or(&[][..], Vec::as_slice);
        let (groups, p, mut count) = ([None, Some(series[0].group)], series.len(), 0_usize);
        // The entries that name their outcomes come last, and so take the place of the others.
        let named = (0..p * p).map(|at| Some([at / p, at % p]));
        for (own, group) in [None].into_iter().chain(named).flat_map(|own| groups.map(|group| (own, group))) {
            let start = (group, own.map(|own| own.map(|j| series[j].outcome)), Default::default());
            let entries =
                self.correlations.range(&start..).take_while(|(key, _)| (key.0, key.1) == (group, start.1));
            for ((.., [one, other]), &(r, place)) in entries {
                count = count.saturating_add(studies(one).len().saturating_mul(studies(other).len()));
                at_most(count, MAX_CELLS, "pairs. Give shared sources instead.")?;
                let pairs = studies(one).iter().flat_map(|&a| studies(other).iter().map(move |&b| (a, b)));
                for (a, b) in pairs.filter(|(a, b)| a != b) {
                    progress::work(100 * p * p)?;
                    let set = match own {
                        Some([j, k]) => spec.set_correlation_between(a, j, b, k, r),
                        None => correlate(spec, a, b, r),
                    };
                    set.map_err(|error| place.blame(error))?;
                }
            }
        }
        for (j, series) in series.iter().enumerate() {
            let shares = groups.iter().filter_map(|&group| self.shares.get(&(group, series.outcome)));
            for Part { label, term, unit, place } in shares.flatten() {
                if !unit.is_empty() && !series.unit.is_empty() && *unit != series.unit {
                    refuse!(place => "the part is in {} and the results in {}. Give both in one unit.", quoted(unit), quoted(&series.unit));
                }
                let add = |&study: &usize| spec.add_shared_source(study, j, &term.source, term.u);
                studies(label).iter().try_for_each(add).map_err(|error| place.blame(error))?;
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
