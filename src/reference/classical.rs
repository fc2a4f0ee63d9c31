//! A classical estimate as the reference value: normal, with the estimate of Ψ taken as known.

use super::contract::{Kind, Reference};
use crate::error::{Result, Warning, refuse};
use crate::inference::derived::Derived;
use crate::inference::interval::Coverage;
use crate::inference::{Estimate, Estimator, Summary};
use crate::model::{Effects, EquivalenceLaw, Family, Spec, Variable};

pub const COMMON_EFFECT: Kind = Kind {
    name: "common-effect",
    words: "the weighted mean",
    has_tau: false,
    new: |spec, _| new(spec, Estimator::CommonEffect),
};
pub const MOMENTS: Kind = Kind {
    name: "moments",
    words: "the method-of-moments estimate",
    has_tau: true,
    new: |spec, _| new(spec, Estimator::Moments),
};
pub const REML: Kind = Kind {
    name: "reml",
    words: "the REML estimate",
    has_tau: true,
    new: |spec, _| new(spec, Estimator::Reml),
};
pub const ML: Kind = Kind {
    name: "ml",
    words: "the maximum likelihood estimate",
    has_tau: true,
    new: |spec, _| new(spec, Estimator::MaximumLikelihood),
};

/// The kind of reference value that an estimator gives.
pub fn of_estimate(estimator: Estimator) -> &'static Kind {
    match estimator {
        Estimator::CommonEffect => &COMMON_EFFECT,
        Estimator::Moments => &MOMENTS,
        Estimator::Reml => &REML,
        Estimator::MaximumLikelihood => &ML,
    }
}

fn new(spec: &Spec, estimator: Estimator) -> Result<Box<dyn Reference>> {
    require_plain_model(spec, of_estimate(estimator).name)?;
    Ok(Box::new(spec.estimate(estimator)?))
}

/// Refuses the parts of a model that the estimator of this name would silently ignore.
pub fn require_plain_model(spec: &Spec, name: &str) -> Result<()> {
    let parts = [
        (spec.family() != Family::Normal, "another --family"),
        (spec.effects() != Effects::Normal, "--effects"),
        (spec.preset().is_some(), "--preset"),
        (spec.requires_dof(), "--use-dof"),
        (spec.chosen_equivalence_law() == Some(EquivalenceLaw::Predictive), "--equivalence predictive"),
    ];
    if let Some((_, part)) = parts.iter().find(|(is_there, _)| *is_there) {
        refuse!(
            Unsupported,
            "--estimator {name} cannot take {part}: it has normal effects, known uncertainties and residual degrees of \
             equivalence. Leave that out, or choose --estimator bayes."
        );
    }
    Ok(())
}

impl Reference for Estimate {
    fn spec(&self) -> &Spec {
        self.model().spec()
    }

    fn derived(&self) -> Result<&Derived> {
        Estimate::derived(self)
    }

    fn variables(&self) -> Vec<Variable> {
        self.model().variables()
    }

    /// The estimate of Ψ has no uncertainty, and some of its entries may be undefined.
    fn summary(&self, variable: Variable, coverage: Coverage) -> Result<Option<Summary>> {
        match variable {
            Variable::Mu(_) | Variable::Beta(..) => {
                self.derived()?.summary(variable)?.reported(coverage).map(Some)
            }
            _ => Ok(self.value(variable).ok().map(Summary::point)),
        }
    }

    fn warnings(&self, _: Coverage) -> Result<Vec<Warning>> {
        Ok(Estimate::warnings(self).to_vec())
    }

    fn estimate(&self) -> Option<&Estimate> {
        Some(self)
    }
}
