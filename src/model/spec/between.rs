//! Covariances between the errors of different studies.

use super::studies::{BYTES_PER_LINK, Cell, Spec, checked_text};
use crate::error::{Result, refuse};
use crate::model::study::name_studies;
use crate::numeric::memory;

/// The maps grow by this many entries between two checks that there is memory for them.
const ENTRIES_PER_PROBE: usize = 256;

impl Spec {
    /// Correlates the error of one study in one outcome with that of another study. All count from 0.
    ///
    /// The covariance of all values together must be positive semi-definite, which is checked with the model.
    pub fn set_correlation_between(
        &mut self,
        study: usize,
        outcome: usize,
        other: usize,
        other_outcome: usize,
        correlation: f64,
    ) -> Result<()> {
        let pair = self.pair(study, outcome, other, other_outcome)?;
        if !(-1.0..=1.0).contains(&correlation) {
            refuse!(
                InvalidData,
                "{}: their correlation is {correlation}. Give a number from -1 to 1.",
                name_studies(&[&self.studies[study], &self.studies[other]])
            );
        }
        make_room(self.correlations.len())?;
        self.correlations.insert(pair, correlation);
        Ok(())
    }

    /// The correlation that was set between two studies, or 0. Shared sources are not counted.
    pub fn correlation_between(
        &self,
        study: usize,
        outcome: usize,
        other: usize,
        other_outcome: usize,
    ) -> Result<f64> {
        Ok(self.correlations.get(&self.pair(study, outcome, other, other_outcome)?).copied().unwrap_or(0.0))
    }

    /// Says that the part `u` of a study's standard uncertainty in one outcome comes from a common source, such as a
    /// calibrant. The covariance of two studies is the sum of the products of their parts, which may be negative.
    pub fn add_shared_source(&mut self, study: usize, outcome: usize, source: &str, u: f64) -> Result<()> {
        let (cell, source) = (self.cell(study, outcome)?, checked_text(source, "a source's name")?);
        let (label, variance) = (self.studies[study].label(), self.studies[study].variance(outcome));
        if self.sources.get(&source).is_some_and(|shares| shares.contains_key(&cell)) {
            refuse!(
                InvalidData,
                "study {label:?}: its part from the source {source:?} is given twice. Give it once."
            );
        }
        let shared =
            u * u + self.sources.values().filter_map(|shares| shares.get(&cell)).map(|u| u * u).sum::<f64>();
        if shared.is_nan() || shared > variance * (1.0 + 1e-12) {
            refuse!(
                InvalidData,
                "study {label:?}: with {source:?} its shared sources come to {}, more than its standard uncertainty of \
                 {}. They are parts of that uncertainty; check them and their unit.",
                shared.sqrt(),
                variance.sqrt()
            );
        }
        make_room(self.sources.get(&source).map_or(0, |shares| shares.len()))?;
        self.sources.entry(source).or_default().insert(cell, u);
        Ok(())
    }

    /// The part of a study's standard uncertainty that comes from a source, or 0.
    pub fn shared_source(&self, study: usize, outcome: usize, source: &str) -> Result<f64> {
        let cell = self.cell(study, outcome)?;
        Ok(self.sources.get(source).and_then(|shares| shares.get(&cell)).copied().unwrap_or(0.0))
    }

    /// Every correlation between two studies that was set.
    pub(crate) fn correlations(&self) -> impl Iterator<Item = ([Cell; 2], f64)> {
        self.correlations.iter().map(|(&pair, &correlation)| (pair, correlation))
    }

    /// Each source, with its part of each uncertainty.
    pub(crate) fn sources(&self) -> impl Iterator<Item = (&str, impl Iterator<Item = (Cell, f64)> + Clone)> {
        self.sources.iter().map(|(name, shares)| (&name[..], shares.iter().map(|(&cell, &u)| (cell, u))))
    }

    /// The entry of U for two reported values, of one study or of two.
    pub(crate) fn error_covariance(&self, a: Cell, b: Cell) -> f64 {
        if a.study == b.study {
            return self.studies[a.study].covariance()[a.outcome * self.outcomes() + b.outcome];
        }
        let u = |cell: Cell| self.studies[cell.study].variance(cell.outcome).sqrt();
        let correlated = self.correlations.get(&[a.min(b), a.max(b)]).map_or(0.0, |r| (u(a) * u(b)) * r);
        correlated
            + self.sources.values().filter_map(|shares| Some(shares.get(&a)? * shares.get(&b)?)).sum::<f64>()
    }

    fn pair(&self, study: usize, outcome: usize, other: usize, other_outcome: usize) -> Result<[Cell; 2]> {
        let (a, b) = (self.cell(study, outcome)?, self.cell(other, other_outcome)?);
        if study == other {
            refuse!(
                InvalidData,
                "study {:?} is correlated with itself. Give two studies; its own correlations are in its covariance.",
                self.studies[study].label()
            );
        }
        Ok([a.min(b), a.max(b)])
    }

    fn cell(&self, study: usize, outcome: usize) -> Result<Cell> {
        self.outcome_name(outcome)?;
        if self.study(study)?.values()[outcome].is_nan() {
            refuse!(
                InvalidData,
                "study {:?}: it does not report outcome {}, so that has no covariance with another study. Leave it out.",
                self.studies[study].label(),
                self.describe_outcome(outcome)
            );
        }
        Ok(Cell { study, outcome })
    }
}

/// A map cannot reserve, so this stands before each insertion into one with so many entries.
fn make_room(entries: usize) -> Result<()> {
    if entries.is_multiple_of(ENTRIES_PER_PROBE) {
        memory::probe(4 * ENTRIES_PER_PROBE * BYTES_PER_LINK)
    } else {
        Ok(())
    }
}
