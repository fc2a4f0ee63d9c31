//! A reference value of one outcome that comes from a formula. It has no τ, and its degrees of equivalence are normal.

use std::sync::Arc;

use super::contract::{Kind, Reference};
use super::law::Law;
use crate::error::{Result, Warning, refuse};
use crate::inference::interval::Coverage;
use crate::inference::{DarkUncertainty, Equivalence, JointSummary, Summary, Weight, WholeLaw};
use crate::lists::Listed;
use crate::model::choices::DofUse;
use crate::model::compatibility::unused_input;
use crate::model::study::name_studies;
use crate::model::{Spec, Study, Variable};
use crate::numeric::figure::Figure;
use crate::numeric::memory;

pub struct Direct {
    spec: Spec,
    law: Arc<Law>,
    part: Part,
}

/// The part that each study has in the reference value, which lowers its u(D).
pub enum Part {
    /// u(D)² = uᵢ² + u²
    Negligible,
    /// u(D)² = (1 − 2 wᵢ) uᵢ² + u², with a weight for each included study.
    Weights(Vec<f64>),
    /// The u(D) of each included study.
    Simulated(Vec<Figure>),
}

/// The included values with their standard uncertainties, for a kind that `needs` so many.
pub fn results(spec: &Spec, kind: &Kind, needs: usize) -> Result<Vec<(f64, f64)>> {
    kind.require_plain_model(spec)?;
    if kind.needs_uncertainties {
        spec.require_uncertainties()?;
    }
    let exact = spec.included().filter(|study| study.variance(0) == 0.0).listed();
    let results = spec.independent_results(kind.name, needs)?;
    if kind.needs_uncertainties && !exact.is_empty() {
        refuse!(
            Undefined,
            "{}: the uncertainty is 0, and {} needs it to be positive. Add the resolution or Type B uncertainty.",
            name_studies(&exact),
            kind.words
        );
    }
    Ok(results)
}

impl Direct {
    pub fn boxed(spec: &Spec, law: Arc<Law>, part: Part) -> Result<Box<dyn Reference>> {
        if !(law.value.is_finite() && law.u.value.is_finite()) {
            refuse!(Numerical, "the results are beyond the range of double precision. Use another unit.");
        }
        let part = match part {
            Part::Negligible => part,
            Part::Weights(weights) => Part::Weights(of_all_studies(spec, weights, 0.0)?),
            Part::Simulated(each) => Part::Simulated(of_all_studies(spec, each, Figure::NONE)?),
        };
        let mut spec = spec.try_clone()?;
        if !spec.ignores_dof() {
            spec.dof_use = DofUse::Impossible;
        }
        Ok(Box::new(Self { spec, law, part }))
    }

    fn u_of_degree(&self, study: usize) -> Figure {
        let (own, u) = (self.spec.studies()[study].uncertainty(0), self.law.u);
        let weight = match &self.part {
            Part::Simulated(each) if each[study].exists() => return each[study],
            Part::Weights(weights) => weights[study],
            _ => 0.0,
        };
        let value = ((1.0 - 2.0 * weight) * own * own + u.value * u.value).sqrt();
        Figure {
            value,
            error: if u.error == 0.0 && !value.is_nan() { 0.0 } else { u.error * u.value / value },
        }
    }
}

/// Spreads an entry for each included study over all of them.
fn of_all_studies<T: Copy>(spec: &Spec, entries: Vec<T>, excluded: T) -> Result<Vec<T>> {
    let mut entries = entries.into_iter();
    let entry = |study: &Study| study.is_included().then(|| entries.next()).flatten().unwrap_or(excluded);
    memory::collect(spec.studies().iter().map(entry))
}

impl Reference for Direct {
    fn spec(&self) -> &Spec {
        &self.spec
    }

    fn consensus(&self, coverage: Coverage) -> Result<JointSummary> {
        let (summary, expanded) = self.law.reported(coverage)?;
        Ok(JointSummary::of_one(summary, expanded, self.law.half_length(coverage.level)?))
    }

    fn law(&self) -> Result<WholeLaw> {
        self.law.whole()
    }

    fn expanded_with(&self, _: usize, added: f64, level: f64) -> Result<Option<Figure>> {
        self.law.plus(added)?.map(|sum| sum.half_length(level)).transpose()
    }

    fn has_equivalence(&self, _: usize) -> bool {
        true
    }

    fn equivalence(
        &self,
        study: usize,
        other: Option<usize>,
        _: DarkUncertainty,
        level: f64,
    ) -> Result<Equivalence> {
        let own = self.spec.study(study)?;
        let (against, u) = match other.map(|other| &self.spec.studies()[other]) {
            Some(other) => (other.values()[0], libm::hypot(own.uncertainty(0), other.uncertainty(0)).into()),
            None => (self.law.value, self.u_of_degree(study)),
        };
        Equivalence::of_normal(own.values()[0] - against, u, level)
    }

    fn variables(&self) -> Vec<Variable> {
        vec![Variable::Mu(0)]
    }

    fn summary(&self, _: Variable, coverage: Coverage) -> Result<Option<Summary>> {
        Ok(Some(self.law.reported(coverage)?.0))
    }

    fn weights(&self) -> Result<Vec<Weight>> {
        let Part::Weights(weights) = &self.part else { return Ok(Vec::new()) };
        memory::probe(128 * weights.len())?;
        Ok(weights.iter().copied().map(Weight::of_one).listed())
    }

    fn warnings(&self, _: Coverage) -> Result<Vec<Warning>> {
        unused_input(&self.spec, "the classical estimators")
    }
}
