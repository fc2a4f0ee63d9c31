//! Degrees of equivalence. For a study, or the difference of two, D = E y − ξ E[b], and given Ψ it varies as
//!
//! ```text
//! predictive:  E y − ξ b + N(0, Σ (v* Ψ + s U))      summed over the one or two studies
//! residual:    L y + N(0, L V* Lᵀ)                   see residual.rs
//! ```
//!
//! Without dark uncertainty Ψ is left out of the variances. Both laws have the mean E y − ξ H y.

use super::fitted::Fitted;
use super::fresh::Scale;
use super::residual::{Residual, Side};
use super::source::Derived;
use crate::error::{Result, refuse};
use crate::inference::equivalence::{DarkUncertainty, Equivalence, Observed};
use crate::inference::interval::check_level;
use crate::inference::mixture::{Axis, Law};
use crate::model::data::latent::ScaleLaw;
use crate::model::spec::Cell;
use crate::model::study::name_studies;
use crate::model::{EquivalenceLaw, Variable};
use crate::numeric::kernel::{Register, kernel};
use crate::numeric::lanes::Block;
use crate::numeric::packed::{at, lower_by_rows};

impl Derived {
    pub fn equivalence(&self, study: usize, dark: DarkUncertainty, level: f64) -> Result<Equivalence> {
        self.difference(&[(study, 1.0)], dark, level)
    }

    pub fn bilateral_equivalence(
        &self,
        study: usize,
        other: usize,
        dark: DarkUncertainty,
        level: f64,
    ) -> Result<Equivalence> {
        let label = self.model().spec().study(study)?.label();
        if study == other {
            refuse!(InvalidArgument, "study {label:?} is compared with itself. Give two studies.");
        }
        self.difference(&[(study, 1.0), (other, -1.0)], dark, level)
    }

    /// For some studies with their signs.
    fn difference(&self, studies: &[(usize, f64)], dark: DarkUncertainty, level: f64) -> Result<Equivalence> {
        let (model, components, design) = (self.model(), &self.components, &self.model().data().design);
        let reports = studies.iter().map(|&(study, _)| self.usable(study)).collect::<Result<Vec<_>>>()?;
        check_level(level)?;
        Self::require_effects(model)?;
        let signed =
            |of: &dyn Fn(usize) -> f64| studies.iter().map(|&(study, sign)| sign * of(study)).sum::<f64>();
        let values: Vec<f64> = (0..model.outcomes())
            .map(|j| signed(&|study| model.spec().studies()[study].values()[j]))
            .collect();
        let outcomes: Vec<usize> = (0..values.len()).filter(|&j| !values[j].is_nan()).collect();
        if outcomes.is_empty() {
            refuse!(
                Undefined,
                "{} report no outcome in common, so they have no bilateral degree of equivalence. Compare each with \
                 the consensus.",
                name_studies(&reports)
            );
        }
        let terms: Vec<f64> = (0..design.width()).map(|c| signed(&|study| design.terms(study)[c])).collect();
        let fitted = self.fitted(&terms)?;

        let side = |(index, &(study, sign)): (usize, &(usize, f64))| {
            let effect = (dark == DarkUncertainty::With)
                .then(|| Scale::fresh_effect(components, index))
                .transpose()?;
            Ok(Side { study, sign, effect, error: Scale::error(components, study, index)? })
        };
        let mut sides = studies.iter().enumerate().map(side).collect::<Result<Vec<_>>>()?;
        let mut law = self.law_of(&sides, &terms, &fitted, &outcomes)?;
        if dark == DarkUncertainty::With && Scale::mean_effect(components).is_some() {
            sides.iter_mut().for_each(|side| side.effect = Scale::mean_effect(components));
            law.mean_dispersions = Some(self.law_of(&sides, &terms, &fitted, &outcomes)?.dispersions);
        }
        Equivalence::new(
            &law,
            &Observed { values: &values, outcomes: &outcomes, fitted: &fitted.scalars },
            level,
        )
    }

    /// The law of ξ b plus the noise, for the outcomes that all sides report.
    fn law_of(&self, sides: &[Side], terms: &[f64], fitted: &Fitted, outcomes: &[usize]) -> Result<Law> {
        let (components, model) = (&self.components, self.model());
        let axis = |&j: &usize| Axis {
            tail_index: self.tail_index(sides, j).min(fitted.law.axes[j].tail_index),
            ..fitted.law.axes[j]
        };
        let mut residual = match self.law {
            EquivalenceLaw::Residual => {
                Some(Residual::new(components, self.gains()?, sides, terms, outcomes)?)
            }
            EquivalenceLaw::Predictive => None,
        };
        let entries: Vec<(usize, usize)> =
            lower_by_rows(outcomes.len()).map(|(i, j)| (outcomes[i], outcomes[j])).collect();
        let errors = |side: &Side| {
            let cell = |outcome| Cell { study: side.study, outcome };
            entries.iter().map(|&(i, j)| model.scaling().dispersion(model.spec(), cell(i), cell(j))).collect()
        };
        let errors: Vec<Vec<f64>> = sides.iter().map(errors).collect();
        let places: Vec<usize> = entries.iter().map(|&(i, j)| at(i, j)).collect();
        Law::build(components, outcomes.iter().map(axis).collect(), &mut |block, mean, dispersion| {
            mean.iter_mut().zip(outcomes).for_each(|(mean, &j)| *mean = fitted.law.mean(block)[j]);
            if let Some(residual) = &mut residual {
                residual.dispersion(sides, block, dispersion);
                return Ok(());
            }
            let (psi, of_consensus, factor) = (
                components.conditionals.get(block).psi,
                fitted.law.dispersion(block),
                components.factor(block),
            );
            kernel!(components.engine, Block, |zero| {
                let (sums, of_consensus, psi) =
                    (zero.view_mut(dispersion), zero.view(of_consensus), zero.view(psi));
                for (sum, &e) in sums.iter_mut().zip(&places) {
                    *sum = of_consensus[e];
                }
                for (side, errors) in sides.iter().zip(&errors) {
                    let s = zero.load(side.error.get(components, block)) * zero.load(factor);
                    for (sum, &u) in sums.iter_mut().zip(errors) {
                        *sum += s * u;
                    }
                    if let Some(effect) = &side.effect {
                        let v = zero.load(effect.get(components, block)) * zero.load(factor);
                        for (sum, &e) in sums.iter_mut().zip(&places) {
                            *sum += v * psi[e];
                        }
                    }
                }
            });
            Ok(())
        })
    }

    /// The order from which the noise of a difference has no moments. The data of an included study lighten the tail of its
    /// s by the number of its values.
    fn tail_index(&self, sides: &[Side], outcome: usize) -> f64 {
        let (model, spec) = (self.model(), self.model().spec());
        let of_error = |side: &Side| {
            let (report, law) = (&spec.studies()[side.study], model.data().latent.error_law(side.study));
            law.map_or(f64::INFINITY, ScaleLaw::tail_index)
                + if report.is_included() { report.reported().len() as f64 } else { 0.0 }
        };
        let of_effect =
            if sides[0].effect.is_some() { self.index_of_new_effect(outcome) } else { f64::INFINITY };
        sides.iter().map(of_error).fold(of_effect.min(self.components.noise_index()), f64::min)
    }

    /// That of N(0, v* Ψⱼⱼ).
    pub(super) fn index_of_new_effect(&self, outcome: usize) -> f64 {
        let of_scale = ScaleLaw::of_effects(self.model().spec()).map_or(f64::INFINITY, ScaleLaw::tail_index);
        self.model().tail_index(Variable::Tau(outcome)).min(of_scale)
    }
}
