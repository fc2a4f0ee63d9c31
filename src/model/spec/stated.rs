//! What a study stated of its uncertainty beyond the covariance, and values that need an origin.

use super::studies::Spec;
use crate::error::{Result, refuse};
use crate::model::study::{Study, name_studies};
use crate::numeric::exact::Exact;
use crate::numeric::memory;

/// What ends a refusal of results without uncertainties.
pub const NEED_NO_UNCERTAINTIES: &str =
    "Only --estimator mean, median and algorithm-a, and a given --reference-value, need no uncertainties.";

impl Spec {
    /// Says that a study, whose covariance is 0, stated no uncertainty.
    pub(crate) fn set_without_uncertainty(&mut self, study: usize) {
        self.studies[study].has_uncertainty = false;
    }

    /// Records the k by which a study expanded its uncertainty of each outcome; 1 where it stated a standard one.
    pub(crate) fn set_coverage_factors(
        &mut self,
        study: usize,
        factors: impl ExactSizeIterator<Item = f64> + Clone,
    ) -> Result<()> {
        if factors.clone().any(|k| k != 1.0) {
            self.studies[study].coverage_factors = memory::collect(factors)?;
        }
        Ok(())
    }

    /// Refuses studies that stated no uncertainty.
    pub(crate) fn require_uncertainties(&self) -> Result<()> {
        let lacking: Vec<&Study> = self.studies.iter().filter(|study| !study.has_uncertainty).collect();
        if !lacking.is_empty() {
            refuse!(
                InvalidData,
                "{}: no uncertainty is stated. {NEED_NO_UNCERTAINTIES}",
                name_studies(&lacking)
            );
        }
        Ok(())
    }

    /// A value of an outcome with its origin added back, as far as a double holds it.
    pub(crate) fn with_origin(&self, outcome: usize, value: f64) -> f64 {
        value + self.origins[outcome].map_or(0.0, Exact::to_double)
    }

    /// Takes an origin off the values of an outcome that has none.
    pub(crate) fn take_off(&mut self, outcome: usize, origin: Exact) -> Result<()> {
        for study in &mut self.studies {
            let x = &mut study.values_mut()?[outcome];
            *x = Exact::of_double(*x).map_or(*x, |whole| whole.less(origin));
        }
        self.origins[outcome] = Some(origin);
        Ok(())
    }
}
