//! The fit without one study.

use super::mixing_dof;
use crate::error::{Error, Result};
use crate::inference::draws::Draws;
use crate::model::Model;
use crate::sampler::Options;

impl Model {
    /// Samples the posterior with one more study (counted from 0) excluded. All studies keep their positions, so
    /// [`Draws::equivalence`] of that study is then its leave-one-out degree of equivalence.
    ///
    /// It is refused, naming the study, if too few are left, and for families other than normal and t. The new fit
    /// has [warnings](Draws::warnings) of its own.
    pub fn sample_leave_one_out(&self, options: &Options, study: usize) -> Result<Draws> {
        let label = self.spec().study(study)?.label();
        mixing_dof(self)?;
        let mut spec = self.spec().try_clone()?;
        spec.set_included(study, false)?;
        let model = Self::new(&spec).map_err(|error| {
            Error::new(error.kind(), format!("study {label:?} cannot be left out: {error}"))
        })?;
        model.sample(options)
    }
}
