//! A classical estimate as the reference value: normal, with the estimate of Ψ taken as known.

use super::contract::{Kind, Reference, Request};
use super::inflated::Inflated;
use crate::error::{Result, Warning, refuse};
use crate::inference::derived::Derived;
use crate::inference::interval::Coverage;
use crate::inference::{Estimate, Estimator, Summary};
use crate::model::{Effects, EquivalenceLaw, Family, Spec, Variable};

pub const COMMON_EFFECT: Kind = Kind::new("common-effect", "the weighted mean", |spec, request| {
    require_plain_model(spec, request.kind)?;
    Ok(Box::new(spec.estimate(Estimator::CommonEffect)?))
});
pub const BIRGE: Kind = Kind::new(
    "birge",
    "the weighted mean, with every uncertainty multiplied by the Birge ratio if that exceeds 1",
    |spec, request| {
        require_plain_model(spec, request.kind)?;
        Inflated::boxed(spec.estimate(Estimator::CommonEffect)?)
    },
)
.with_tau();
pub const MOMENTS: Kind = Kind::new("moments", "the method-of-moments estimate", |spec, request| {
    new(spec, request, Estimator::Moments)
})
.with_tau();
pub const MANDEL_PAULE: Kind = Kind::new("mandel-paule", "Mandel and Paule's estimate", |spec, request| {
    new(spec, request, Estimator::MandelPaule)
})
.with_tau();
pub const REML: Kind =
    Kind::new("reml", "the REML estimate", |spec, request| new(spec, request, Estimator::Reml)).with_tau();
pub const ML: Kind = Kind::new("ml", "the maximum likelihood estimate", |spec, request| {
    new(spec, request, Estimator::MaximumLikelihood)
})
.with_tau();

/// The kind of reference value that an estimator gives.
pub fn of_estimate(estimator: Estimator) -> &'static Kind {
    match estimator {
        Estimator::CommonEffect => &COMMON_EFFECT,
        Estimator::Moments => &MOMENTS,
        Estimator::MandelPaule => &MANDEL_PAULE,
        Estimator::Reml => &REML,
        Estimator::MaximumLikelihood => &ML,
    }
}

fn new(spec: &Spec, request: &Request, estimator: Estimator) -> Result<Box<dyn Reference>> {
    require_plain_model(spec, request.kind)?;
    let estimate = spec.estimate(estimator)?;
    if request.knapp_hartung { Inflated::boxed(estimate) } else { Ok(Box::new(estimate)) }
}

/// Refuses the parts of a model that a kind would silently ignore.
pub fn require_plain_model(spec: &Spec, kind: &Kind) -> Result<()> {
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
            "{} cannot take {part}: it has normal effects, known uncertainties and residual degrees of equivalence. Leave \
             that out, or choose --estimator bayes.",
            kind.flag()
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
