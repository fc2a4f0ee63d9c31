//! What a comparison reports, read from draws or from their quadrature.

use std::sync::Arc;

use super::column::Column;
use super::derived::{Derived, Weight};
use super::draws::Draws;
use super::equivalence::{DarkUncertainty, Equivalence};
use super::joint::JointSummary;
use super::sampled::Quantity;
use super::summary::Summary;
use crate::diagnostics::Support;
use crate::error::{Error, Result};
use crate::model::{Model, Variable};
use crate::numeric::memory;
use crate::sampler::Options;

impl Draws {
    /// The consensus μ, as a result fit for a certificate.
    ///
    /// From draws it averages the law of μ given each Ψ, which has a smaller error than the [summary](Self::summary) of the
    /// draws of μ has.
    pub fn consensus(&self) -> Result<JointSummary> {
        self.diagnosed(self.derived()?.consensus()?)
    }

    /// The summary of Σ cⱼ μⱼ, with a coefficient for each outcome: `[1.0, -1.0]` is the difference of two.
    /// It has the moments that all its terms have.
    pub fn linear_combination(&self, coefficients: &[f64]) -> Result<Summary> {
        let summary = self.derived()?.linear_combination(coefficients)?;
        if self.len() == 0 {
            return Ok(summary);
        }
        // Summing deviations from the first draw keeps the rounding of large offsets out of the spread.
        let (mut sums, mut offset, mut index) = (memory::filled(0.0, self.len())?, 0.0, f64::INFINITY);
        for (j, &c) in coefficients.iter().enumerate().filter(|(_, c)| **c != 0.0) {
            let draws = self.mu(j);
            sums.iter_mut().zip(draws).for_each(|(sum, mu)| *sum += c * (mu - draws[0]));
            (offset, index) = (offset + c * draws[0], index.min(self.model().tail_index(Variable::Mu(j))));
        }
        sums.iter_mut().for_each(|sum| *sum += offset);
        let quantity = Quantity {
            stored: Arc::new(sums),
            column: Column::Stored(0),
            tail_index: index,
            support: Support::Real,
        };
        let sampled = self.summarise(&"a derived quantity", quantity, None)?;
        // The draws of μ keep the thin directions that a rounded Ψ has lost.
        Ok(if self.derived()?.components().is_rounded {
            Summary::of_draws(sampled)
        } else {
            summary.diagnosed_by(&sampled)
        })
    }

    /// The unilateral degree of equivalence of a study (counted from 0), whether it is included or not, by the model's
    /// [law](crate::Spec::equivalence_law). The expanded uncertainty is for the probability `level`.
    ///
    /// The predictive law is xᵢ − μ + N(0, Ψ + Uᵢ) in the plain model. It takes xᵢ as a constant, though an included study
    /// pulls the consensus towards itself; a fit of [`Model::leave_one_out`] gives the sharper test. Families other than
    /// normal and t are refused.
    pub fn equivalence(&self, study: usize, dark: DarkUncertainty, level: f64) -> Result<Equivalence> {
        self.derived()?.equivalence(study, dark, level)
    }

    /// The bilateral degree of equivalence of `study` against `other`, on the outcomes that both reported:
    /// xᵢ − xₖ + N(0, 2 Ψ + Uᵢ + Uₖ) in the plain model. See [`equivalence`](Self::equivalence).
    pub fn bilateral_equivalence(
        &self,
        study: usize,
        other: usize,
        dark: DarkUncertainty,
        level: f64,
    ) -> Result<Equivalence> {
        self.derived()?.bilateral_equivalence(study, other, dark, level)
    }

    /// The true value of a new study, N(μ, Ψ) in the plain model. Its own measurement error is no part of it.
    /// Families other than normal and t are refused.
    pub fn prediction(&self) -> Result<JointSummary> {
        self.diagnosed(self.derived()?.prediction()?)
    }

    /// The true value of a study (counted from 0): its result, drawn towards the consensus as far as its
    /// uncertainty allows. It covers the outcomes that the study did not report too, with the moments that μ has
    /// there. Families other than normal and t are refused, and so is an excluded study under latent scales.
    pub fn true_value(&self, study: usize) -> Result<JointSummary> {
        self.diagnosed(self.derived()?.true_value(study)?)
    }

    /// The weight of each study in the consensus.
    pub fn weights(&self) -> Result<Vec<Weight>> {
        self.derived()?.weights()
    }

    /// Gives each outcome the diagnostics of its μ.
    fn diagnosed(&self, joint: JointSummary) -> Result<JointSummary> {
        let outcomes = 0..if self.len() > 0 { self.model().outcomes() } else { 0 };
        Ok(joint.diagnosed_by(outcomes.map(|j| self.sampled(Variable::Mu(j))).collect::<Result<_>>()?))
    }
}

impl Model {
    /// The model with the laboratory of a study (counted from 0) excluded. It keeps only the instability and the scales of
    /// the preset. All studies keep their positions, so [`Draws::equivalence`] of that study in a fit of it is the study's
    /// leave-one-out degree of equivalence.
    ///
    /// It is refused, naming the study, if too few are left, and for families other than normal and t.
    pub fn leave_one_out(&self, study: usize) -> Result<Self> {
        let label = self.spec().study(study)?.label();
        Derived::require_effects(self)?;
        Self::new(&self.spec().without_laboratory(study)?)
            .map_err(|error| Error::new(error.kind(), format!("study {label:?} cannot be left out: {error}")))
    }

    /// Samples the model of [`leave_one_out`](Self::leave_one_out). The new fit has [warnings](Draws::warnings) of its own.
    pub fn sample_leave_one_out(&self, options: &Options, study: usize) -> Result<Draws> {
        self.leave_one_out(study)?.sample(options)
    }
}
