//! The problem without one laboratory.

use super::spec::Spec;
use crate::error::Result;

impl Spec {
    /// The spec with every row of a study's laboratory excluded, as for its leave-one-out degree of equivalence.
    ///
    /// Defaults that rest on the data follow the rest of them. It keeps only the instability, which that laboratory's rows
    /// may have shown, and the scales of the preset, as the Consensus Builder does.
    pub(crate) fn without_laboratory(&self, study: usize) -> Result<Self> {
        self.study(study)?;
        let mut spec = self.try_clone()?;
        self.studies_of_laboratory(study).try_for_each(|same| spec.set_included(same, false))?;
        if let Some(instability) = self.instability()? {
            spec.set_instability(&instability.iter().map(|of_outcome| of_outcome.omega).collect::<Vec<_>>())?;
        }
        if self.preset().is_some() {
            spec.set_tau_scale(&self.tau_scale()?)?;
            spec.preset_uncertainty = Some(self.scale_of_uncertainties()?);
        }
        Ok(spec)
    }
}
