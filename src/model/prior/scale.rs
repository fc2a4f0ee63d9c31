//! The scale of a proper prior on τ.

use nalgebra::DVector;

use crate::error::Result;
use crate::model::choices::Effects;
use crate::model::data::design::{Design, reporters};
use crate::model::spec::Spec;
use crate::numeric::memory;
use crate::numeric::robust::{median, scaled_mad};

impl Spec {
    /// The scale of a proper prior on each τ; NaN if no included study reports the outcome.
    ///
    /// By default it is the larger of the median uncertainty and twice the standard deviation of the residuals of an
    /// unweighted fit, over the included studies. With Student effects the residuals' mad stands for their standard
    /// deviation, so that an outlier does not set it. Under the Consensus Builder's preset it is mad(x).
    pub fn tau_scale(&self) -> Result<Vec<f64>> {
        if self.has_tau_scale() {
            return Ok(self.given_tau_scale().to_vec());
        }
        let design = Design::new(self)?;
        let scale = |outcome: usize| {
            let mut values = self.over_reports(outcome, |study| study.values()[outcome])?;
            if values.is_empty() || self.preset().is_some() {
                return Ok(scaled_mad(&mut values));
            }
            to_residuals(self, &design, outcome, &mut values)?;
            let spread = match (values.len() - design.width(), self.effects()) {
                (0, _) => 0.0,
                (_, Effects::Student { .. }) => scaled_mad(&mut values),
                (dof, _) => {
                    (values.iter().map(|residual| residual * residual).sum::<f64>() / dof as f64).sqrt()
                }
            };
            Ok((2.0 * spread).max(self.median_uncertainty(outcome)?))
        };
        (0..self.outcomes()).map(scale).collect()
    }
}

/// Takes the unweighted least-squares fit off the included `values` of an outcome.
fn to_residuals(spec: &Spec, design: &Design, outcome: usize, values: &mut [f64]) -> Result<()> {
    let centre = median(&mut memory::collect(values.iter().copied())?);
    let mut sums = DVector::zeros(design.width());
    for (value, study) in values.iter_mut().zip(reporters(spec, outcome)) {
        *value -= centre;
        sums.axpy(*value, &design.vector(study), 1.0);
    }
    let fit = design.gram(spec, outcome).cholesky().expect("the design has full rank").solve(&sums);
    for (value, study) in values.iter_mut().zip(reporters(spec, outcome)) {
        *value -= design.vector(study).dot(&fit);
    }
    Ok(())
}
