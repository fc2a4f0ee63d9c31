//! The choices that widen the plain model: the structure and proper priors of Ψ, laboratories, and latent scales.

use super::studies::Spec;
use crate::error::{Result, refuse};
use crate::model::choices::{Effects, EquivalenceLaw, Preset, Repeats, Structure};
use crate::numeric::memory;

/// The median absolute deviation of a normal sample, times this, estimates its standard deviation.
const MAD_FACTOR: f64 = 1.4826;

impl Spec {
    /// Chooses the structure of Ψ.
    pub fn set_structure(&mut self, structure: Structure) {
        self.structure = structure;
    }

    /// The structure of Ψ.
    pub fn structure(&self) -> Structure {
        self.structure
    }

    /// Sets the scale of the half-normal or half-Cauchy prior on τ, in the units of the values: one for each outcome,
    /// or one for all. With none, the default of [`tau_scale`](Self::tau_scale) holds again.
    pub fn set_tau_scale(&mut self, scales: &[f64]) -> Result<()> {
        let p = self.outcomes();
        if scales.len() > 1 && scales.len() != p {
            refuse!(
                InvalidArgument,
                "there are {} scales of tau. Give one, or one for each of {p} outcomes.",
                scales.len()
            );
        }
        if let Some(scale) = scales.iter().find(|&&scale| !(scale > 0.0 && scale.is_finite())) {
            refuse!(
                InvalidArgument,
                "a scale of tau is {scale}. Give a positive number, in the unit of the values."
            );
        }
        self.tau_scale = scales.iter().copied().cycle().take(p).collect();
        Ok(())
    }

    /// The scale of a proper prior on each τ. By default it is the larger of mad(x) and the median uncertainty of the
    /// included studies, and mad(x) alone under the Consensus Builder's preset; NaN if none reports the outcome.
    pub fn tau_scale(&self) -> Result<Vec<f64>> {
        if self.has_tau_scale() {
            return Ok(self.tau_scale.clone());
        }
        let scale = |j| {
            let centre = self.median_over_reports(j, |x, _| x)?;
            let mad = MAD_FACTOR * self.median_over_reports(j, |x, _| (x - centre).abs())?;
            Ok(match self.preset {
                Some(Preset::ConsensusBuilder) => mad,
                None => mad.max(self.median_over_reports(j, |_, u| u)?),
            })
        };
        (0..self.outcomes()).map(scale).collect()
    }

    /// Whether the caller has set the scale of τ.
    pub(crate) fn has_tau_scale(&self) -> bool {
        !self.tau_scale.is_empty()
    }

    /// The median of a function of the value and the standard uncertainty, over the included reports of an outcome.
    pub(crate) fn median_over_reports(&self, outcome: usize, of: impl Fn(f64, f64) -> f64) -> Result<f64> {
        let mut values = memory::with_capacity(self.studies.len())?;
        let reports = self.included().filter(|study| !study.values()[outcome].is_nan());
        values.extend(reports.map(|study| of(study.values()[outcome], study.variance(outcome).sqrt())));
        values.sort_unstable_by(f64::total_cmp);
        Ok(match values.len() {
            0 => f64::NAN,
            count => values[(count - 1) / 2].midpoint(values[count / 2]),
        })
    }

    /// Sets η in the prior det(R)^(η − 1) of an unstructured correlation matrix, under a proper prior on τ. The
    /// default, 1, is uniform; more favours weak correlations.
    pub fn set_lkj(&mut self, eta: f64) -> Result<()> {
        if !(eta > 0.0 && eta.is_finite()) {
            refuse!(InvalidArgument, "the LKJ parameter is {eta}. Give a positive number; 1 is uniform.");
        }
        self.lkj = eta;
        Ok(())
    }

    /// η of the LKJ prior.
    pub fn lkj(&self) -> f64 {
        self.lkj
    }

    /// Places the outcomes along a frequency or the like, for the exponential structure. With none they are at 1 to p.
    pub fn set_positions(&mut self, positions: &[f64]) -> Result<()> {
        let p = self.outcomes();
        if !positions.is_empty() && positions.len() != p {
            refuse!(
                InvalidArgument,
                "there are {} positions. Give one for each of {p} outcomes.",
                positions.len()
            );
        }
        for (j, position) in positions.iter().enumerate() {
            if !(2.0 * position).is_finite() || positions[..j].contains(position) {
                refuse!(
                    InvalidArgument,
                    "outcome {} has the position {position}. Give each outcome a finite position of its own.",
                    self.describe_outcome(j)
                );
            }
        }
        self.positions = positions.to_vec();
        Ok(())
    }

    /// The position of each outcome.
    pub fn positions(&self) -> Vec<f64> {
        (0..self.outcomes()).map(|j| self.positions.get(j).copied().unwrap_or(j as f64 + 1.0)).collect()
    }

    /// Whether the caller has set the positions.
    pub(crate) fn has_positions(&self) -> bool {
        !self.positions.is_empty()
    }

    /// Says what a repeated label means. Call it before adding the studies that repeat one.
    pub fn set_repeats(&mut self, repeats: Repeats) -> Result<()> {
        let repeated = self.studies.iter().enumerate().find(|(i, study)| self.labels[study.label()] != *i);
        if let (Some((_, study)), Repeats::Refused) = (repeated, repeats) {
            refuse!(
                InvalidData,
                "study {:?}: its label is already used twice. Say what that means.",
                study.label()
            );
        }
        self.repeats = repeats;
        Ok(())
    }

    /// What a repeated label means.
    pub fn repeats(&self) -> Repeats {
        self.repeats
    }

    /// A study's laboratory, named by its first study.
    pub(crate) fn laboratory(&self, study: usize) -> usize {
        match self.repeats {
            Repeats::SameLaboratory => self.labels[self.studies[study].label()],
            Repeats::Refused | Repeats::Independent => study,
        }
    }

    /// The studies of that laboratory.
    pub(crate) fn studies_of_laboratory(&self, study: usize) -> impl Iterator<Item = usize> {
        let all =
            if self.repeats == Repeats::SameLaboratory { 0..self.studies.len() } else { study..study + 1 };
        all.filter(move |&other| self.laboratory(other) == self.laboratory(study))
    }

    /// Chooses the law of the laboratories' effects.
    pub fn set_effects(&mut self, effects: Effects) -> Result<()> {
        if let Effects::Student { dof } = effects
            && !(dof >= 1.0 && dof.is_finite())
        {
            refuse!(
                InvalidArgument,
                "the effects have {dof} degrees of freedom. Give a finite number from 1 up."
            );
        }
        self.effects = effects;
        Ok(())
    }

    /// The law of the laboratories' effects.
    pub fn effects(&self) -> Effects {
        self.effects
    }

    /// Whether a study's [degrees of freedom](Self::set_study_dof) ν make its uncertainty uncertain: its error is then
    /// a t with the scale matrix Uᵢ, as in JCGM 101 and 102.
    pub fn set_use_dof(&mut self, use_dof: bool) {
        self.use_dof = use_dof;
    }

    /// Whether the degrees of freedom are used, by choice or by the preset.
    pub fn use_dof(&self) -> bool {
        self.use_dof || self.preset.is_some()
    }

    /// Chooses the model of another program, or none.
    pub fn set_preset(&mut self, preset: Option<Preset>) {
        self.preset = preset;
    }

    /// The preset.
    pub fn preset(&self) -> Option<Preset> {
        self.preset
    }

    /// Chooses the law of the degrees of equivalence. The predictive law is refused later if studies are correlated or
    /// share a laboratory, and for a classical estimate.
    pub fn set_equivalence_law(&mut self, law: EquivalenceLaw) {
        self.equivalence_law = Some(law);
    }

    /// The law of the posterior's degrees of equivalence. Until one is chosen it is the predictive law, or the residual
    /// law if studies are correlated or share a laboratory.
    pub fn equivalence_law(&self) -> EquivalenceLaw {
        let default =
            if self.links_studies() { EquivalenceLaw::Residual } else { EquivalenceLaw::Predictive };
        self.equivalence_law.unwrap_or(default)
    }

    /// The law that the caller has chosen, if any.
    pub(crate) fn chosen_equivalence_law(&self) -> Option<EquivalenceLaw> {
        self.equivalence_law
    }

    /// Whether the model lets any two studies depend on each other.
    pub(crate) fn links_studies(&self) -> bool {
        self.repeats == Repeats::SameLaboratory || !self.correlations.is_empty() || !self.sources.is_empty()
    }
}
