//! A classical estimate whose covariance is multiplied by max(1, Q / dof), with Q at its Ψ. That is Birge's correction of the
//! common effect, and with Student's t that of Knapp and Hartung. Degrees without dark uncertainty stay as they were.

use super::contract::Reference;
use crate::error::{Result, Warning};
use crate::inference::derived::Derived;
use crate::inference::interval::Coverage;
use crate::inference::{DarkUncertainty, Estimate, Estimator, Summary};
use crate::model::{Spec, Variable};

pub struct Inflated {
    estimate: Estimate,
    derived: Derived,
}

impl Inflated {
    pub fn boxed(estimate: Estimate) -> Result<Box<dyn Reference>> {
        let derived = estimate.inflated(estimate.estimator() != Estimator::CommonEffect)?;
        Ok(Box::new(Self { estimate, derived }))
    }
}

impl Reference for Inflated {
    fn spec(&self) -> &Spec {
        self.derived.model().spec()
    }

    fn derived(&self) -> Result<&Derived> {
        Ok(&self.derived)
    }

    fn derived_for(&self, dark: DarkUncertainty) -> Result<&Derived> {
        if dark == DarkUncertainty::With { Ok(&self.derived) } else { self.estimate.derived() }
    }

    fn variables(&self) -> Vec<Variable> {
        let mut all = self.derived.model().variables();
        // Birge's has no Ψ.
        if self.estimate.estimator() == Estimator::CommonEffect {
            all.retain(|variable| matches!(variable, Variable::Mu(_) | Variable::Beta(..)));
        }
        all
    }

    fn summary(&self, variable: Variable, coverage: Coverage) -> Result<Option<Summary>> {
        match variable {
            Variable::Mu(_) | Variable::Beta(..) => {
                self.derived.summary(variable)?.reported(coverage).map(Some)
            }
            _ => Reference::summary(&self.estimate, variable, coverage),
        }
    }

    fn warnings(&self, _: Coverage) -> Result<Vec<Warning>> {
        Ok(self.estimate.warnings().to_vec())
    }
}
