//! The latent scales: v for a laboratory's effect, and s for a study's error.

use crate::error::{Result, refuse};
use crate::model::choices::{Effects, Preset};
use crate::model::spec::Spec;
use crate::model::variable::Variable;
use crate::numeric::memory;
use crate::numeric::real::Real;

/// More degrees of freedom count as this many. The scale is then 1 to five digits, and its density still has digits.
pub const MAX_DOF: f64 = 1e10;

/// The prior of one scale.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ScaleLaw {
    /// ν / χ²(ν)
    InverseChiSquared {
        dof: f64,
    },
    Exponential,
    /// The density of ν / χ²(ν) times √s / (1 + `ratio` s), where `ratio` is (uᵢ / median u)². That is a half-Cauchy
    /// prior on the true uncertainty in the place of the prior 1 / σ.
    ConsensusBuilder {
        dof: f64,
        ratio: f64,
    },
}

impl ScaleLaw {
    /// The law of v, unless that is 1.
    pub fn of_effects(spec: &Spec) -> Option<Self> {
        match spec.effects() {
            Effects::Normal => None,
            Effects::Student { dof } => Some(Self::InverseChiSquared { dof }),
            Effects::Laplace => Some(Self::Exponential),
        }
    }

    /// The log density of log x, up to a constant.
    #[inline(always)]
    pub fn log_density<V: Real>(self, log_x: V, x: V) -> V {
        match self {
            Self::Exponential => log_x - x,
            Self::InverseChiSquared { dof } => (log_x + (x.recip() - 1.0)) * (dof.min(MAX_DOF) / -2.0),
            Self::ConsensusBuilder { dof, ratio } => {
                (log_x + (x.recip() - 1.0)) * (dof.min(MAX_DOF) / -2.0) + log_x * 0.5 - (x * ratio + 1.0).ln()
            }
        }
    }

    /// Its degrees of freedom, and 0 if it has none.
    #[inline(always)]
    pub fn dof(self) -> f64 {
        match self {
            Self::InverseChiSquared { dof } | Self::ConsensusBuilder { dof, .. } => dof,
            Self::Exponential => 0.0,
        }
    }

    /// The order from which N(0, scale) has no moments.
    pub fn tail_index(self) -> f64 {
        match self {
            Self::InverseChiSquared { dof } => dof,
            Self::Exponential => f64::INFINITY,
            Self::ConsensusBuilder { dof, .. } => dof + 1.0,
        }
    }
}

/// Where the scales of one study stand in the list of scales. `None` means that the scale is 1.
#[derive(Clone, Copy, Debug, Default)]
pub struct Slots {
    pub effect: Option<usize>,
    pub error: Option<usize>,
}

/// The scales that the included studies have.
#[derive(Debug, Default)]
pub struct LatentScales {
    /// Every v, and then every s, in the order of the studies.
    pub scales: Vec<(Variable, ScaleLaw)>,
    /// For every study. An excluded one has only the v that its laboratory may have through another study.
    slots: Vec<Slots>,
    /// The law of s for every study, the excluded ones too.
    error_laws: Vec<Option<ScaleLaw>>,
}

impl LatentScales {
    pub fn new(spec: &Spec) -> Result<Self> {
        let (n, effects) = (spec.studies().len(), ScaleLaw::of_effects(spec));
        if effects.is_none() && !spec.use_dof() {
            return Ok(Self::default());
        }
        let mut latent = Self {
            scales: memory::with_capacity(2 * n)?,
            slots: memory::filled(Slots::default(), n)?,
            error_laws: error_laws(spec)?,
        };
        let included = (0..n).filter(|&study| spec.studies()[study].is_included());
        for laboratory in included.clone().map(|study| spec.laboratory(study)) {
            if let (Some(law), None) = (effects, latent.slots[laboratory].effect) {
                latent.slots[laboratory].effect = Some(latent.scales.len());
                latent.scales.push((Variable::EffectScale(laboratory), law));
            }
        }
        for study in 0..n {
            latent.slots[study].effect = latent.slots[spec.laboratory(study)].effect;
        }
        for study in included {
            if let Some(law) = latent.error_laws[study] {
                latent.slots[study].error = Some(latent.scales.len());
                latent.scales.push((Variable::ErrorScale(study), law));
            }
        }
        Ok(latent)
    }

    pub fn slots(&self, study: usize) -> Slots {
        self.slots.get(study).copied().unwrap_or_default()
    }

    /// The prior of a study's s, unless that is 1.
    pub fn error_law(&self, study: usize) -> Option<ScaleLaw> {
        self.error_laws.get(study).copied().flatten()
    }
}

fn error_laws(spec: &Spec) -> Result<Vec<Option<ScaleLaw>>> {
    let (typical, use_dof) = (spec.scale_of_uncertainties()?, spec.use_dof());
    let law = |study: &crate::model::study::Study| {
        let dof = study.dof().filter(|_| use_dof)?;
        Some(match spec.preset() {
            Some(Preset::ConsensusBuilder) => {
                ScaleLaw::ConsensusBuilder { dof, ratio: study.variance(0) / (typical * typical) }
            }
            None => ScaleLaw::InverseChiSquared { dof },
        })
    };
    if let Some(study) =
        spec.studies().iter().find(|study| use_dof && study.dof().is_some_and(|dof| dof < 1.0))
    {
        refuse!(
            InvalidData,
            "study {:?}: it has fewer than 1 degree of freedom, so its uncertainty says next to nothing. Check the \
             number, or give --ignore-dof.",
            study.label()
        );
    }
    if let Some(study) =
        spec.studies().iter().find(|study| spec.preset().is_some() && study.variance(0) <= 0.0)
    {
        refuse!(
            InvalidData,
            "study {:?}: its uncertainty is zero, which the Consensus Builder's model does not take. Give a positive one.",
            study.label()
        );
    }
    memory::collect(spec.studies().iter().map(law))
}
