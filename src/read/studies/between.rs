//! The correlations between studies, and the sources that they share. A label stands for every study that has it.

use std::collections::{BTreeMap, HashMap};

use super::record::Series;
use crate::error::Result;
use crate::model::Spec;
use crate::progress;
use crate::read::grid::cells::MAX_CELLS;
use crate::read::refusal::{Place, exceed, quoted, refuse};

/// The group for which an entry holds, or `None` for all; the outcomes, or `None` for all; and the two labels.
pub type Key = (Option<usize>, Option<[usize; 2]>, [String; 2]);

/// The part of a study's standard uncertainty that comes from a source.
pub struct Share {
    pub label: String,
    pub source: String,
    pub u: f64,
    /// Empty if the table states none.
    pub unit: String,
    pub place: Place,
}

#[derive(Default)]
pub struct Between {
    /// What messages call the table.
    pub name: String,
    pub correlations: BTreeMap<Key, (f64, Place)>,
    /// By group and outcome.
    pub shares: BTreeMap<(Option<usize>, usize), Vec<Share>>,
}

impl Between {
    /// Adds what concerns these series of one group, which are the outcomes of the spec.
    pub fn add_to(&self, spec: &mut Spec, series: &[Series]) -> Result<()> {
        if self.correlations.is_empty() && self.shares.is_empty() {
            return Ok(());
        }
        let mut positions = HashMap::<String, Vec<usize>>::new();
        spec.studies()
            .iter()
            .zip(0..)
            .for_each(|(study, at)| positions.entry(study.label().to_owned()).or_default().push(at));
        let studies = |label: &String| positions.get(label).map_or(&[][..], Vec::as_slice);
        let (groups, p, mut pairs) = ([None, Some(series[0].group)], series.len(), 0_usize);
        // The entries that name their outcomes come last, and so take the place of the others.
        let named = (0..p * p).map(|at| Some([at / p, at % p]));
        for (own, group) in [None].into_iter().chain(named).flat_map(|own| groups.map(|group| (own, group))) {
            let outcomes = own.map(|own| own.map(|j| series[j].outcome));
            let entries = self.correlations.range((group, outcomes, Default::default())..);
            for ((.., [one, other]), &(r, place)) in
                entries.take_while(|(key, _)| (key.0, key.1) == (group, outcomes))
            {
                pairs = pairs.saturating_add(studies(one).len().saturating_mul(studies(other).len()));
                if pairs > MAX_CELLS {
                    exceed!(
                        "it links more than the limit of {MAX_CELLS} pairs. Give shared sources instead."
                    );
                }
                for (a, b) in studies(one)
                    .iter()
                    .flat_map(|&a| studies(other).iter().map(move |&b| (a, b)))
                    .filter(|(a, b)| a != b)
                {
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
            for share in
                groups.iter().filter_map(|&group| self.shares.get(&(group, series.outcome))).flatten()
            {
                if !share.unit.is_empty() && !series.unit.is_empty() && share.unit != series.unit {
                    let [own, other] = [&share.unit, &series.unit].map(|unit| quoted(unit));
                    refuse!(share.place => "the part is in {own} and the results in {other}. Give both in one unit.");
                }
                for &study in studies(&share.label) {
                    spec.add_shared_source(study, j, &share.source, share.u)
                        .map_err(|error| share.place.blame(error))?;
                }
            }
        }
        Ok(())
    }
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
        let mean = within.reduce(f64::midpoint).unwrap_or(0.0);
        let share = if j == k { 1.0 } else { mean };
        if share != 0.0 {
            spec.set_correlation_between(a, j, b, k, r * share)?;
        }
    }
    Ok(())
}
