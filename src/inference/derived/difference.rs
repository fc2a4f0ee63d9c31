//! Degrees of equivalence. For a study, or the difference of two, D = E y − ξ E[b], and given Ψ it varies as
//!
//! ```text
//! predictive:  E y − ξ b + N(0, Σ (v* Ψ + U + K + (s* − 1) O))      summed over the one or two studies
//! residual:    L y + N(0, L V* Lᵀ)                                see residual.rs
//! ```
//!
//! Without dark uncertainty Ψ is left out of the variances. Both laws have the mean E y − ξ H y.

use super::fresh::Scale;
use super::residual::{Residual, Side};
use super::source::{Derived, Fitted};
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
        self.difference(&[(study, 1.0)], dark, level, false)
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
        self.difference(&[(study, 1.0), (other, -1.0)], dark, level, false)
    }

    /// For some studies with their signs. The [edge](Equivalence::edge_of) of its region takes some time.
    pub fn difference(
        &self,
        studies: &[(usize, f64)],
        dark: DarkUncertainty,
        level: f64,
        with_edge: bool,
    ) -> Result<Equivalence> {
        let (model, components, design) = (self.model(), &self.components, &self.model().data().design);
        let reports = studies.iter().map(|&(study, _)| self.usable(study)).collect::<Result<Vec<_>>>()?;
        check_level(level)?;
        Self::require_effects(model)?;
        let signed =
            |of: &dyn Fn(usize) -> f64| studies.iter().map(|&(study, sign)| sign * of(study)).sum::<f64>();
        let values: Vec<f64> = (0..model.outcomes())
            .map(|j| signed(&|study| model.spec().studies()[study].values()[j]))
            .collect();
        let mut outcomes: Vec<usize> = (0..values.len()).filter(|&j| !values[j].is_nan()).collect();
        if outcomes.is_empty() {
            refuse!(
                Undefined,
                "{} report no outcome in common, so they have no bilateral degree of equivalence. Compare each with \
                 the consensus.",
                name_studies(&reports)
            );
        }
        outcomes.retain(|&outcome| {
            studies.iter().all(|&(study, _)| design.has_residual(model.spec(), Cell { study, outcome }))
        });
        if outcomes.is_empty() {
            refuse!(
                Undefined,
                "{}: there is no degree of equivalence for a study that alone fixes a slope, or whose level no included \
                 study has. Leave the covariate out to compare it with the others.",
                name_studies(&reports)
            );
        }
        let terms: Vec<f64> = (0..design.width()).map(|c| signed(&|study| design.terms(study)[c])).collect();
        let (fitted, has_dark) = (self.fitted(&terms)?, dark == DarkUncertainty::With);
        let one = || Scale::Constant(1.0);
        let side =
            |&(study, sign): &(usize, f64)| Side { study, sign, effect: has_dark.then(one), error: one() };
        let mut sides: Vec<Side> = studies.iter().map(side).collect();
        let axis = |&j: &usize| Axis {
            tail_index: self.tail_index(&sides, j).min(fitted.law.axes[j].tail_index),
            ..fitted.law.axes[j]
        };
        let axes: Vec<Axis> = outcomes.iter().map(axis).collect();
        let observed = Observed { values: &values, outcomes: &outcomes, fitted: &fitted.scalars, has_dark };
        if let Some(laws) = &self.plane {
            let studies: Vec<usize> = studies.iter().map(|side| side.0).collect();
            let law = laws.degree(&studies, has_dark, axes[0].tail_index)?;
            return Equivalence::new(&law, &observed, level, false);
        }

        for (index, side) in sides.iter_mut().enumerate() {
            side.effect = has_dark.then(|| Scale::fresh_effect(components, index)).transpose()?;
            side.error = Scale::fresh_error(components, side.study, index)?;
        }
        let law_of = |sides: &[Side]| match self.law {
            EquivalenceLaw::Predictive => self.predictive_law(sides, &fitted, &outcomes, axes.clone()),
            EquivalenceLaw::Residual => {
                let mut residual = Residual::new(self, sides, &terms, &outcomes)?;
                Law::build(components, axes.clone(), &mut |block, mean, dispersion| {
                    mean.iter_mut().zip(&outcomes).for_each(|(mean, &j)| *mean = fitted.law.mean(block)[j]);
                    residual.dispersion(sides, block, dispersion);
                    components.scale(block, dispersion);
                })
            }
        };
        let (mut law, mut has_means) = (law_of(&sides)?, false);
        for side in &mut sides {
            if let (Some(effect), Some(mean)) =
                (&mut side.effect, Scale::mean(ScaleLaw::of_effects(model.spec())))
            {
                (*effect, has_means) = (mean, true);
            }
            if let Some(mean) = Scale::mean(model.data().latent.error_law(side.study)) {
                (side.error, has_means) = (mean, true);
            }
        }
        if has_means {
            law.mean_dispersions = Some(law_of(&sides)?.dispersions);
        }
        Equivalence::new(&law, &observed, level, with_edge)
    }

    /// The law of ξ b plus the noise, for the outcomes that all sides report.
    fn predictive_law(
        &self,
        sides: &[Side],
        fitted: &Fitted,
        outcomes: &[usize],
        axes: Vec<Axis>,
    ) -> Result<Law> {
        let (components, spec, data) = (&self.components, self.model().spec(), self.model().data());
        let entries = || lower_by_rows(outcomes.len()).map(|(i, j)| (outcomes[i], outcomes[j]));
        // For each side and entry: its place in Ψ, the part of the errors that s multiplies, and the rest of them.
        let mut parts = Vec::new();
        for (study, (i, j)) in sides.iter().flat_map(|side| entries().map(|entry| (side.study, entry))) {
            let [a, b] = [i, j].map(|outcome| Cell { study, outcome });
            let own = data.own_dispersion(spec, a, b);
            parts.push((at(i, j), own, data.dispersion(spec, a, b) - own));
        }
        let (mut law, size, len) =
            (Law::zeroed(components, axes)?, outcomes.len(), parts.len() / sides.len());
        kernel!(components.engine, Block, |zero| {
            for block in 0..components.len() {
                for (mean, &j) in law.means[block * size..].iter_mut().zip(outcomes) {
                    *mean = fitted.law.mean(block)[j];
                }
                let sums = zero.view_mut(&mut law.dispersions[block * len..][..len]);
                for (sum, &(e, ..)) in sums.iter_mut().zip(&parts) {
                    *sum = zero.load(fitted.law.dispersion(block)[e]);
                }
                let (psi, factor) =
                    (zero.view(components.conditionals.get(block).psi), zero.load(components.factor(block)));
                for (side, parts) in sides.iter().zip(parts.chunks_exact(len)) {
                    let s = zero.load(side.error.get(components, block));
                    for (sum, &(_, own, known)) in sums.iter_mut().zip(parts) {
                        *sum += (s * own + known) * factor;
                    }
                    if let Some(effect) = &side.effect {
                        let v = zero.load(effect.get(components, block)) * factor;
                        for (sum, &(e, ..)) in sums.iter_mut().zip(parts) {
                            *sum += v * psi[e];
                        }
                    }
                }
            }
        });
        Ok(law)
    }

    /// The order from which the noise of a difference has no moments. Where s is that of the posterior, the study's value
    /// lightens its tail by 1.
    fn tail_index(&self, sides: &[Side], outcome: usize) -> f64 {
        let (data, spec) = (self.model().data(), self.model().spec());
        let of_error = |side: &Side| {
            let cell = Cell { study: side.study, outcome };
            match data.latent.error_law(side.study).filter(|_| data.own_dispersion(spec, cell, cell) > 0.0) {
                Some(law @ ScaleLaw::ConsensusBuilder { .. }) if spec.studies()[side.study].is_included() => {
                    law.tail_index() + 1.0
                }
                law => law.map_or(f64::INFINITY, ScaleLaw::tail_index),
            }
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
