//! The parts of a model that some estimators cannot take, and the results of one outcome as a plain list.

use crate::error::{Result, refuse};
use crate::model::{Effects, Spec};
use crate::numeric::memory;

impl Spec {
    /// The flags by which it asks for latent scales, which only the posterior has.
    pub(crate) fn flags_of_scales(&self) -> impl Iterator<Item = &'static str> {
        let flags = [
            (self.effects() != Effects::Normal, "--effects"),
            (self.requires_dof(), "--use-dof"),
            (self.preset().is_some(), "--preset"),
        ];
        flags.into_iter().filter(|(is_there, _)| *is_there).map(|(_, flag)| flag)
    }

    /// The part of the model that makes its results more than a list of independent values, if there is one.
    pub(crate) fn beyond_a_list(&self) -> Option<&'static str> {
        let parts = [
            (self.covariates() > 0, "covariates"),
            (self.links_studies(), "studies that are correlated or share a laboratory"),
            (self.given_instability().iter().any(|&omega| omega > 0.0), "--instability"),
        ];
        parts.into_iter().find(|(is_there, _)| *is_there).map(|(_, part)| part)
    }

    /// The value and the standard uncertainty of each included study, for the estimator of this name, which `needs` so many.
    pub(crate) fn independent_results(&self, name: &str, needs: usize) -> Result<Vec<(f64, f64)>> {
        if self.outcomes() > 1 {
            refuse!(
                Unsupported,
                "--estimator {name} serves one outcome, and there are {}. Add --separately, or choose bayes or reml.",
                self.outcomes()
            );
        }
        if let Some(part) = self.beyond_a_list() {
            refuse!(
                Unsupported,
                "--estimator {name} cannot take {part}. Choose bayes, reml, birge or common-effect."
            );
        }
        let count = self.included().count();
        if count < needs {
            refuse!(
                Undefined,
                "--estimator {name} needs {needs} included results, and has {count}. Add results, or choose \
                 common-effect."
            );
        }
        super::checks::require_reports(self, needs)?;
        let mut results = memory::with_capacity(count)?;
        results.extend(self.included().map(|study| (study.values()[0], study.variance(0).sqrt())));
        Ok(results)
    }
}
