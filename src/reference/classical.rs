//! A classical estimate as the reference value: normal, with the estimate of Ψ taken as known.

use super::contract::{Kind, New, Reference, Request};
use crate::error::{Result, Warning};
use crate::inference::derived::Derived;
use crate::inference::interval::Coverage;
use crate::inference::{DarkUncertainty, Estimate, Estimator, Summary};
use crate::model::{Spec, Variable};

pub const COMMON_EFFECT: Kind = Kind {
    can_link: true,
    ..Kind::new("common-effect", "the weighted mean", |spec, request| {
        Classical::boxed(spec, request.kind, Estimator::CommonEffect, false)
    })
};
pub const BIRGE: Kind = Kind {
    has_tau: true,
    ..Kind::new(
        "birge",
        "the weighted mean, with every uncertainty multiplied by the Birge ratio if that exceeds 1",
        |spec, request| Classical::boxed(spec, request.kind, Estimator::CommonEffect, true),
    )
};
pub const MOMENTS: Kind = of_psi("moments", "the method-of-moments estimate", |spec, request| {
    new(spec, request, Estimator::Moments)
});
pub const MANDEL_PAULE: Kind = of_psi("mandel-paule", "Mandel and Paule's estimate", |spec, request| {
    new(spec, request, Estimator::MandelPaule)
});
pub const REML: Kind =
    of_psi("reml", "the REML estimate", |spec, request| new(spec, request, Estimator::Reml));
pub const ML: Kind = of_psi("ml", "the maximum likelihood estimate", |spec, request| {
    new(spec, request, Estimator::MaximumLikelihood)
});

/// A kind that estimates Ψ.
const fn of_psi(name: &'static str, words: &'static str, new: New) -> Kind {
    Kind { has_tau: true, takes_knapp_hartung: true, ..Kind::new(name, words, new) }
}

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
    Classical::boxed(spec, request.kind, estimator, request.knapp_hartung)
}

pub struct Classical {
    estimate: Estimate,
    /// The same with its covariance multiplied by max(1, Q / dof), for the Q at its Ψ. That is Birge's correction of the common
    /// effect, and with Student's t that of Knapp and Hartung. Degrees without dark uncertainty stay as they were.
    inflated: Option<Derived>,
}

impl Classical {
    pub fn of(estimate: Estimate) -> Self {
        Self { estimate, inflated: None }
    }

    fn boxed(
        spec: &Spec,
        kind: &Kind,
        estimator: Estimator,
        is_inflated: bool,
    ) -> Result<Box<dyn Reference>> {
        kind.require_plain_model(spec)?;
        let estimate = spec.estimate(estimator)?;
        let inflated = is_inflated.then(|| estimate.inflated(kind.takes_knapp_hartung)).transpose()?;
        Ok(Box::new(Self { estimate, inflated }))
    }
}

impl Reference for Classical {
    fn spec(&self) -> &Spec {
        self.estimate.model().spec()
    }

    fn derived(&self) -> Result<&Derived> {
        self.inflated.as_ref().map_or_else(|| self.estimate.derived(), Ok)
    }

    fn derived_for(&self, dark: DarkUncertainty) -> Result<&Derived> {
        if dark == DarkUncertainty::With { self.derived() } else { self.estimate.derived() }
    }

    fn variables(&self) -> Vec<Variable> {
        let mut all = self.estimate.model().variables();
        // Birge's has no Ψ.
        if self.inflated.is_some() && self.estimate.estimator() == Estimator::CommonEffect {
            all.retain(|variable| matches!(variable, Variable::Mu(_) | Variable::Beta(..)));
        }
        all
    }

    /// The estimate of Ψ has no uncertainty, and some of its entries may be undefined.
    fn summary(&self, variable: Variable, coverage: Coverage) -> Result<Option<Summary>> {
        match variable {
            Variable::Mu(_) | Variable::Beta(..) => {
                self.derived()?.summary(variable)?.reported(coverage).map(Some)
            }
            _ => Ok(self.estimate.value(variable).ok().map(Summary::point)),
        }
    }

    fn warnings(&self, _: Coverage) -> Result<Vec<Warning>> {
        Ok(self.estimate.warnings().to_vec())
    }

    fn estimate(&self) -> Option<&Estimate> {
        self.inflated.is_none().then_some(&self.estimate)
    }
}
