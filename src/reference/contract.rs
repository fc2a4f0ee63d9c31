//! What an analysis needs of a reference value.

use std::sync::Arc;

use crate::error::{Result, Warning, refuse};
use crate::inference::derived::{Derived, GivenValue};
use crate::inference::interval::Coverage;
use crate::inference::{
    DarkUncertainty, Draws, Equivalence, Estimate, JointSummary, Method, Summary, Weight, WholeLaw,
};
use crate::model::{EquivalenceLaw, Family, Spec, Variable};
use crate::numeric::figure::Figure;
use crate::sampler::Options;

/// A kind of reference value.
#[derive(Debug)]
pub(crate) struct Kind {
    /// As the setting `estimator` spells it.
    pub name: &'static str,
    /// What it is, as in "the REML estimate".
    pub words: &'static str,
    /// The setting that asks for it, if that is not `estimator`.
    pub asked_by: Option<&'static str>,
    /// Whether it allows for dark uncertainty. If not, its degrees with and without are the same.
    pub has_tau: bool,
    pub needs_uncertainties: bool,
    /// Whether its uncertainty comes from a parametric bootstrap.
    pub is_simulated: bool,
    pub takes_knapp_hartung: bool,
    /// Whether it can link outcomes to one whose value is given.
    pub can_link: bool,
    pub new: New,
}

pub(super) type New = fn(&Spec, &Request) -> Result<Box<dyn Reference>>;

impl Kind {
    /// One that needs uncertainties, and has none of the other properties.
    pub const fn new(name: &'static str, words: &'static str, new: New) -> Self {
        Self {
            name,
            words,
            asked_by: None,
            has_tau: false,
            needs_uncertainties: true,
            is_simulated: false,
            takes_knapp_hartung: false,
            can_link: false,
            new,
        }
    }

    /// How a message calls it.
    pub fn flag(&self) -> String {
        self.asked_by.map_or_else(|| format!("--estimator {}", self.name), str::to_owned)
    }

    /// Refuses the parts of a model that it would silently ignore.
    pub fn require_plain_model(&self, spec: &Spec) -> Result<()> {
        let family = (spec.family() != Family::Normal).then_some("another --family");
        let is_predictive = spec.chosen_equivalence_law() == Some(EquivalenceLaw::Predictive);
        let law = is_predictive.then_some("--equivalence predictive");
        if let Some(part) = family.or(spec.flags_of_scales().next()).or(law) {
            refuse!(
                Unsupported,
                "{} cannot take {part}: it has normal effects, known uncertainties and residual degrees of equivalence. \
                 Leave that out, or choose --estimator bayes.",
                self.flag()
            );
        }
        Ok(())
    }
}

impl PartialEq for Kind {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

/// The settings that bear on a reference value, beyond those in the spec.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub kind: &'static Kind,
    pub coverage: Coverage,
    pub options: &'a Options,
    pub method: Method,
    /// The significant digits that are to be stable, and the most draws that a chain may spend on them.
    pub digits: Option<(usize, usize)>,
    /// Whether it is one of many, whose draws nobody will see.
    pub is_one_of_many: bool,
    /// Whether a run is asked for by its sampler.
    pub names_sampler: bool,
    pub knapp_hartung: bool,
    pub given: &'a [GivenValue],
}

/// A reference value with its uncertainty, its law, and what a degree of equivalence needs of it.
///
/// One whose law is a mixture over Ψ gives [`derived`](Self::derived), and has the other results through it. Any other
/// gives its [`consensus`](Self::consensus) and its [`equivalence`](Self::equivalence) itself.
pub(crate) trait Reference: Send + Sync {
    fn spec(&self) -> &Spec;

    fn derived(&self) -> Result<&Derived> {
        refuse!(
            Unsupported,
            "this reference value has no model of the laboratories' true values. Choose another --estimator."
        )
    }

    /// That which the degrees with or without dark uncertainty come from.
    fn derived_for(&self, _: DarkUncertainty) -> Result<&Derived> {
        self.derived()
    }

    /// The reference value, [certified](JointSummary::certified).
    fn consensus(&self, coverage: Coverage) -> Result<JointSummary> {
        self.derived()?.consensus()?.certified(coverage, "consensus")
    }

    /// Its whole law, for formulas.
    fn law(&self) -> Result<WholeLaw> {
        let derived = self.derived()?;
        WholeLaw::of_mixture(&derived.fitted(&derived.model().data().design.reference)?.law)
    }

    /// U of an outcome plus an independent normal term with the standard deviation `added`; `None` if only draws can tell.
    fn expanded_with(&self, outcome: usize, added: f64, level: f64) -> Result<Option<Figure>> {
        let derived = self.derived()?;
        derived.fitted(&derived.model().data().design.reference)?.law.expanded_with(outcome, added, level)
    }

    /// Whether a study can differ from it at all, as one that alone fixes a slope cannot.
    fn has_equivalence(&self, study: usize) -> bool {
        self.derived().map_or(true, |derived| derived.model().has_equivalence(study))
    }

    /// A study against the reference value, or against another study.
    fn equivalence(
        &self,
        study: usize,
        other: Option<usize>,
        dark: DarkUncertainty,
        level: f64,
    ) -> Result<Equivalence> {
        match other {
            None => self.derived_for(dark)?.equivalence(study, dark, level),
            Some(other) => self.derived_for(dark)?.bilateral_equivalence(study, other, dark, level),
        }
    }

    /// Those of μ, the slopes, Ψ, τ and ρ that it may have.
    fn variables(&self) -> Vec<Variable>;

    /// One of them, [reported](Summary::reported); `None` if it is not defined for these data.
    fn summary(&self, variable: Variable, coverage: Coverage) -> Result<Option<Summary>>;

    /// Σ cⱼ μⱼ
    fn linear_combination(&self, coefficients: &[f64]) -> Result<Summary> {
        self.derived()?.linear_combination(coefficients)
    }

    /// One for each study; none if it is no weighted mean.
    fn weights(&self) -> Result<Vec<Weight>> {
        self.derived()?.weights()
    }

    /// The same without the laboratory of a study.
    fn without(&self, study: usize, request: &Request) -> Result<Box<dyn Reference>> {
        let place = format!("study {:?} cannot be left out", self.spec().study(study)?.label());
        (request.kind.new)(&self.spec().without_laboratory(study)?, request).map_err(|error| error.at(place))
    }

    /// About the model, the run or the optimiser, and the coverage that is asked for.
    fn warnings(&self, _: Coverage) -> Result<Vec<Warning>> {
        Ok(Vec::new())
    }

    fn draws(&self) -> Option<&Arc<Draws>> {
        None
    }

    /// The run that it rests on, even if the μ of those draws is not its own.
    fn run(&self) -> Option<&Arc<Draws>> {
        self.draws()
    }

    fn estimate(&self) -> Option<&Estimate> {
        None
    }
}
