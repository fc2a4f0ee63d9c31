//! The choices that widen the plain model: the structure and proper priors of Ψ, laboratories, and latent scales.

use super::studies::Spec;
use crate::error::{Result, refuse};
use crate::model::choices::{DofUse, Effects, EquivalenceLaw, Family, Preset, Repeats, Structure};
use crate::model::study::Study;
use crate::numeric::memory;
use crate::numeric::robust::median;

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
        if let Some(scale) = scales.iter().find(|&&scale| !(scale > 0.0 && scale.is_finite())) {
            refuse!(
                InvalidArgument,
                "a scale of tau is {scale}. Give a positive number, in the unit of the values."
            );
        }
        self.tau_scale = self.for_each_outcome(scales, "scales of tau")?;
        Ok(())
    }

    /// The scales of τ that the caller has set, or none.
    pub(crate) fn given_tau_scale(&self) -> &[f64] {
        &self.tau_scale
    }

    /// Whether the caller has set the scale of τ.
    pub(crate) fn has_tau_scale(&self) -> bool {
        !self.tau_scale.is_empty()
    }

    /// Sets ω, the instability of the travelling standard, as a standard deviation in the units of the values: one for each
    /// outcome, or one for all. It adds to the uncertainty of every study. With none, it is found from the rows that
    /// [share a laboratory](Repeats::SameLaboratory).
    pub fn set_instability(&mut self, omegas: &[f64]) -> Result<()> {
        if let Some(omega) = omegas.iter().find(|&&omega| !(0.0..1e125).contains(&omega)) {
            refuse!(
                InvalidArgument,
                "an instability is {omega}. Give a standard deviation in the unit of the values, or 0."
            );
        }
        self.instability = self.for_each_outcome(omegas, "instabilities")?;
        Ok(())
    }

    /// The instabilities that the caller has set, or none.
    pub(crate) fn given_instability(&self) -> &[f64] {
        &self.instability
    }

    fn for_each_outcome(&self, values: &[f64], what: &str) -> Result<Vec<f64>> {
        let (p, count) = (self.outcomes(), values.len());
        if count > 1 && count != p {
            refuse!(InvalidArgument, "there are {count} {what}. Give one, or one for each of {p} outcomes.");
        }
        Ok(values.iter().copied().cycle().take(p).collect())
    }

    /// A number of each included study that reports an outcome.
    pub(crate) fn over_reports(&self, outcome: usize, of: impl Fn(&Study) -> f64) -> Result<Vec<f64>> {
        let mut values = memory::with_capacity(self.studies.len())?;
        values.extend(self.studies.iter().filter(|study| study.informs(outcome)).map(of));
        Ok(values)
    }

    /// The median of their standard uncertainties; NaN if there are none.
    pub(crate) fn median_uncertainty(&self, outcome: usize) -> Result<f64> {
        Ok(median(&mut self.over_reports(outcome, |study| study.variance(outcome).sqrt())?))
    }

    /// The scale of the preset's prior on the true uncertainties.
    pub(crate) fn scale_of_uncertainties(&self) -> Result<f64> {
        self.preset_uncertainty.map_or_else(|| self.median_uncertainty(0), Ok)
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

    /// Insists on the studies' [degrees of freedom](Self::set_study_dof) ν, or ignores them. They make the study's own part
    /// of its error a t, as in JCGM 101 and 102.
    ///
    /// Until this is called they are used wherever they are given. Other families, the paper's samplers and the classical
    /// estimators cannot use them, and then warn.
    pub fn set_use_dof(&mut self, use_dof: bool) {
        self.dof_use = if use_dof { DofUse::Required } else { DofUse::Ignored };
    }

    /// Whether the posterior uses degrees of freedom.
    pub fn use_dof(&self) -> bool {
        match self.dof_use {
            DofUse::WherePossible => {
                self.preset.is_some() || (self.family == Family::Normal && self.has_dof())
            }
            DofUse::Required => true,
            DofUse::Ignored | DofUse::Impossible => false,
        }
    }

    /// Whether the caller has insisted on them.
    pub(crate) fn requires_dof(&self) -> bool {
        self.dof_use == DofUse::Required
    }

    /// Whether the caller has set them aside, for the consistency test too.
    pub(crate) fn ignores_dof(&self) -> bool {
        self.dof_use == DofUse::Ignored
    }

    /// Whether any study gives them.
    pub(crate) fn has_dof(&self) -> bool {
        self.studies.iter().any(|study| study.dof().is_some())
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
