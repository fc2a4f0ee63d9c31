//! A reference value that is given, and outcomes that are linked to one through the laboratories that report both.

use std::sync::Arc;

use super::classical::COMMON_EFFECT;
use super::contract::{Kind, Reference, Request};
use super::direct::{Direct, Part};
use super::law::Law;
use crate::error::{Result, Warning, refuse};
use crate::inference::derived::{Derived, GivenValue};
use crate::inference::interval::Coverage;
use crate::inference::{Draws, JointSummary, Summary};
use crate::model::{EquivalenceLaw, Family, Prior, Spec, Structure, Variable};

/// That of every outcome is given. It is no value of the setting `estimator`.
pub const GIVEN: Kind = Kind {
    asked_by: Some("a given --reference-value"),
    needs_uncertainties: false,
    ..Kind::new("given", "given, and taken as independent of the results", new)
};

fn new(spec: &Spec, request: &Request) -> Result<Box<dyn Reference>> {
    GIVEN.require_plain_model(spec)?;
    match request.given {
        [only] if spec.beyond_a_list().is_none() => {
            Direct::boxed(spec, Law::normal(only.value, only.u), Part::Negligible)
        }
        [_, _, ..] if spec.require_uncertainties().is_err() => {
            refuse!(
                InvalidData,
                "a joint fit needs every uncertainty, and some results have none. Add --separately."
            )
        }
        _ => Linked::boxed((COMMON_EFFECT.new)(spec, request)?, request.given),
    }
}

/// Makes a spec that of the link: only studies that report a given outcome enter the fit, and degrees follow the residual law.
pub fn prepare_link(spec: &mut Spec, kind: &Kind, given: &[GivenValue]) -> Result<()> {
    let parts = [
        (!kind.can_link, kind.flag()),
        (spec.family() != Family::Normal, "another --family".to_owned()),
        (
            spec.chosen_equivalence_law() == Some(EquivalenceLaw::Predictive),
            "--equivalence predictive".to_owned(),
        ),
    ];
    if let Some((_, part)) = parts.iter().find(|(is_there, _)| *is_there) {
        refuse!(
            Unsupported,
            "a link to a given --reference-value cannot take {part}. It has the normal family and residual degrees of \
             equivalence, with --estimator bayes or common-effect."
        );
    }
    if spec.structure() == Structure::Diagonal {
        refuse!(
            Unsupported,
            "a link to a given --reference-value cannot take --structure diagonal, under which a laboratory's effect on one \
             outcome says nothing about that on another. Leave it out."
        );
    }
    if kind.is_posterior() && spec.prior() == Prior::Jeffreys {
        refuse!(
            Unsupported,
            "a link to a given --reference-value cannot take --prior jeffreys, whose linked intervals are too short. Choose \
             --prior reference, or --prior half-normal for few linking laboratories."
        );
    }
    spec.set_equivalence_law(EquivalenceLaw::Residual);
    for study in 0..spec.studies().len() {
        let reports =
            |row: usize| given.iter().any(|given| !spec.studies()[row].values()[given.outcome].is_nan());
        if !spec.studies_of_laboratory(study).any(reports) {
            spec.set_included(study, false)?;
        }
    }
    let is_unlinked = |&j: &usize| {
        given.iter().all(|given| given.outcome != j)
            && spec.included().all(|study| study.values()[j].is_nan())
    };
    if let Some(outcome) = (0..spec.outcomes()).find(is_unlinked) {
        refuse!(
            Undefined,
            "no included laboratory reports both outcome {} and one whose --reference-value is given, so nothing links \
             it. Put each linking laboratory's two results in one row, or fit the outcomes --separately.",
            spec.describe_outcome(outcome)
        );
    }
    Ok(())
}

pub struct Linked {
    /// The fit without the given values, from which Ψ comes.
    free: Box<dyn Reference>,
    derived: Derived,
    given: Vec<GivenValue>,
}

impl Linked {
    pub fn boxed(free: Box<dyn Reference>, given: &[GivenValue]) -> Result<Box<dyn Reference>> {
        Ok(Box::new(Self { derived: free.derived()?.linked(given), free, given: given.to_vec() }))
    }
}

impl Reference for Linked {
    fn spec(&self) -> &Spec {
        self.free.spec()
    }

    fn derived(&self) -> Result<&Derived> {
        Ok(&self.derived)
    }

    /// A given value is passed on to the last digit, without the rounding of the working units.
    fn consensus(&self, coverage: Coverage) -> Result<JointSummary> {
        let mut joint = self.derived.consensus()?.certified(coverage, "consensus")?;
        for given in &self.given {
            joint.replace(given.outcome, Law::normal(given.value, given.u).reported(coverage)?);
        }
        Ok(joint)
    }

    fn variables(&self) -> Vec<Variable> {
        self.free.variables()
    }

    fn summary(&self, variable: Variable, coverage: Coverage) -> Result<Option<Summary>> {
        match (self.given.iter().find(|given| Variable::Mu(given.outcome) == variable), variable) {
            (Some(given), _) => Ok(Some(Law::normal(given.value, given.u).reported(coverage)?.0)),
            (_, Variable::Mu(_) | Variable::Beta(..)) => {
                self.derived.summary(variable)?.reported(coverage).map(Some)
            }
            _ => self.free.summary(variable, coverage),
        }
    }

    fn without(&self, study: usize, request: &Request) -> Result<Box<dyn Reference>> {
        Self::boxed(self.free.without(study, request)?, &self.given)
    }

    fn warnings(&self, coverage: Coverage) -> Result<Vec<Warning>> {
        self.free.warnings(coverage)
    }

    fn run(&self) -> Option<&Arc<Draws>> {
        self.free.draws()
    }
}
