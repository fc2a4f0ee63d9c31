//! The true value θ = Xᵢ b + λ of a study, which its result measures with the error of U.
//!
//! For a new study λ ~ N(0, v* Ψ). For a study of the table, θⱼ given b and Ψ is predicted from the values y of its group:
//!
//! ```text
//! θ̂ⱼ = wᵀ y + (Xᵢⱼ − wᵀ X) b,      w = V⁻¹ cov(y, λⱼ) = eⱼ − V⁻¹ cov(y, εᵢⱼ)
//! ```
//!
//! Its error is λⱼ − wᵀ Z λ − wᵀ ε, whose variance is a sum of squares, so nothing cancels. Of the two forms of w, the one
//! with the smaller covariance loses no digits. Sources that are coefficients count as part of b, with no part in θ itself.

use super::excluded::Evidence;
use super::fresh::Scale;
use super::gains::Solver;
use super::room::Room;
use super::source::{Derived, Fitted};
use crate::error::{Result, refuse};
use crate::inference::joint::JointSummary;
use crate::inference::mixture::{Axis, Law};
use crate::model::data::latent::ScaleLaw;
use crate::model::spec::Cell;
use crate::model::{Study, Variable};
use crate::numeric::kernel::Number;
use crate::numeric::lanes::{Block, LANES};
use crate::numeric::packed::{self, at, either};
use crate::numeric::real::Real;

impl Derived {
    /// The true value of a new study, at the reference point.
    pub fn prediction(&self) -> Result<JointSummary> {
        Self::require_effects(self.model())?;
        let (components, consensus) = (&self.components, self.fitted(&self.model().data().design.reference)?);
        let axis = |(j, axis): (usize, &Axis)| Axis {
            tail_index: axis.tail_index.min(self.index_of_new_effect(j)),
            ..*axis
        };
        if let Some(laws) = &self.plane {
            return Fitted::new(laws.prediction(axis((0, &consensus.law.axes[0])).tail_index)?)?.summary();
        }
        let axes: Vec<Axis> = consensus.law.axes.iter().enumerate().map(axis).collect();
        let with_effect = |effect: Scale| {
            Law::build(components, axes.clone(), &mut |block, mean, dispersion| {
                let v = effect.get(components, block) * components.factor(block);
                mean.copy_from_slice(consensus.law.mean(block));
                for (e, &psi) in components.conditionals.get(block).psi.iter().enumerate() {
                    dispersion[e] = consensus.law.dispersion(block)[e] + v * psi;
                }
            })
        };
        let mut law = with_effect(Scale::fresh_effect(components, 0)?)?;
        law.mean_dispersions = Scale::mean(ScaleLaw::of_effects(self.model().spec()))
            .map(with_effect)
            .transpose()?
            .map(|law| law.dispersions);
        Fitted::new(law)?.summary()
    }

    pub fn true_value(&self, study: usize) -> Result<JointSummary> {
        let (components, model, report) = (&self.components, self.model(), self.usable(study)?);
        let (data, p, k, zero) = (model.data(), model.outcomes(), model.data().unknowns(), Block::splat(0.0));
        Self::require_effects(model)?;
        if !report.is_included() && (!data.latent.scales.is_empty() || data.latent.error_law(study).is_some())
        {
            refuse!(
                Unsupported,
                "study {:?} is excluded, so its latent scales and its true value have no posterior. Include it.",
                report.label()
            );
        }
        if let Some(laws) = &self.plane {
            return Fitted::new(laws.true_value(study, self.tail_index_of_true_value(report, 0))?)?.summary();
        }
        let groups = data.blocks(model.spec(), [data.links.group_of(study)].into_iter(), Some(study))?;
        let group = groups.iter().next().expect("a study reports something");
        let (values, mut solver, mut room) =
            (group.values, Solver::new(components, &groups)?, Room::default());
        let (size, laboratory) = (values.len(), model.spec().laboratory(study));
        // The study's own value of each outcome, where its error is the smaller term.
        let anchor = |j: usize| {
            let typical =
                components.weights.typical(|block| components.conditionals.get(block).psi[at(j, j)]);
            let own = values.iter().position(|value| value.cell == Cell { study, outcome: j });
            own.filter(|&a| group.dispersions[at(a, a)] < typical)
        };
        let anchors: Vec<Option<usize>> = (0..p).map(anchor).collect();
        let axis = |j: usize| Axis {
            offset: if anchors[j].is_some() { report.values()[j] } else { data.scaling.centre[j] },
            unit: data.scaling.unit[j],
            tail_index: self.tail_index_of_true_value(report, j),
        };
        let learns_sources = !report.is_included() && data.links.sources() > 0;
        let laboratories: Vec<_> = group.laboratories().collect();
        let [mut covariance, mut product] = [(); 2].map(|()| vec![zero; size.max(p)]);
        let [mut weights, mut rows, mut effects] = [size, k, p].map(|len| vec![zero; p * len]);
        let mut law = Law::build(components, (0..p).map(axis).collect(), &mut |block, mean, dispersion| {
            let given = components.conditionals.get(block);
            let v = |study: usize| Scale::effect(components, study).get(components, block);
            solver.solve(group, given.psi, given.scales);
            solver.find_errors(group, given.scales);

            // `weights` holds w, or w − eⱼ for an outcome that is measured from the study's own value.
            rows.fill(zero);
            for (j, (w, row)) in weights.chunks_exact_mut(size).zip(rows.chunks_exact_mut(k)).enumerate() {
                for (b, value) in values.iter().enumerate() {
                    covariance[b] = match anchors[j] {
                        Some(a) => -solver.errors[either(a, b)],
                        None if value.laboratory == laboratory => {
                            v(study) * given.psi[either(j, value.cell.outcome)]
                        }
                        None => zero,
                    };
                }
                packed::symmetric_times(size, &solver.precision, &covariance, w);
                for (c, &term) in data.design.terms(study).iter().enumerate().filter(|_| anchors[j].is_none())
                {
                    row[c * p + j] = zero + term;
                }
                for (a, loadings) in groups.loadings.chunks_exact(data.links.sources().max(1)).enumerate() {
                    let weight = w[a] + f64::from(anchors[j] == Some(a));
                    for (sum, &loading) in row[data.coefficients()..].iter_mut().zip(loadings) {
                        *sum -= weight * loading;
                    }
                }
                for (value, &w) in values.iter().zip(&*w) {
                    mean[j] += w * value.y;
                    for (c, &term) in data.design.terms(value.cell.study).iter().enumerate() {
                        row[c * p + value.cell.outcome] -= w * term;
                    }
                }
            }
            if learns_sources {
                let own = |&a: &usize| values[a].cell.study == study;
                let evidence =
                    Evidence { data, values, own: (0..size).filter(own).collect(), solver: &solver };
                (0..LANES)
                    .for_each(|lane| _ = evidence.update_sources(given, lane, [mean, &mut rows, dispersion]));
            }
            self.add_linear(block, &mut rows, [mean, dispersion], &mut room);
            for g in &laboratories {
                effects.fill(zero);
                for (j, effect) in effects.chunks_exact_mut(p).enumerate() {
                    effect[j] =
                        zero + f64::from(values[g.start].laboratory == laboratory && anchors[j].is_none());
                    g.clone().for_each(|b| effect[values[b].cell.outcome] -= weights[j * size + b]);
                }
                let scale = v(values[g.start].cell.study);
                add_quadratic(given.psi, scale, &effects, &mut product[..p], dispersion);
            }
            for (j, a) in anchors.iter().enumerate().filter_map(|(j, anchor)| Some((j, (*anchor)?))) {
                weights[j * size + a] += zero + 1.0;
            }
            add_quadratic(&solver.errors, zero + 1.0, &weights, &mut product[..size], dispersion);
            components.scale(block, dispersion);
        })?;
        law.unreached = (0..p).map(|j| self.unreached_variance(study, j)).collect();
        Fitted::new(law)?.summary()
    }

    /// θ has the tails of the narrower of its error and its effect, until the wider cuts them off. If that happens beyond
    /// all draws, they lack the variance in between, and their scatter does not show it.
    fn unreached_variance(&self, study: usize, j: usize) -> f64 {
        let (components, spec, data) = (&self.components, self.model().spec(), self.model().data());
        let Some(draws) = components.draws().filter(|_| !data.latent.scales.is_empty()) else { return 0.0 };
        let error = spec.studies()[study].variance(j) / data.scaling.unit[j].powi(2);
        let effect = components.weights.typical(|block| components.conditionals.get(block).psi[at(j, j)]);
        let (law, narrow, wide) = match error < effect {
            true => (data.latent.error_law(study), error, effect),
            false => (ScaleLaw::of_effects(spec), effect, error),
        };
        // A share t^−ν lies beyond t widths. The draws cover the tail as far as ten of them reach.
        let nu = law.map_or(f64::INFINITY, ScaleLaw::tail_index);
        let (start, end) = (libm::log(draws as f64 / 10.0) / nu, libm::log(wide / narrow) / 2.0);
        if nu > 4.0 || !(start..f64::INFINITY).contains(&end) {
            return 0.0;
        }
        // ∫ ν t^(1 − ν) dt, by the trapezoid rule in log t, which errs on the high side.
        let height = |log_t: f64| nu * libm::exp((2.0 - nu) * log_t);
        narrow * (end - start) * height(start).midpoint(height(end))
    }

    /// θᵢⱼ keeps within reach of xᵢⱼ however few the studies are, if an included study, such as itself, reports all that it
    /// reports. Otherwise it is sure to have only the moments that μ has.
    fn tail_index_of_true_value(&self, report: &Study, outcome: usize) -> f64 {
        let (model, reported) = (self.model(), report.reported());
        let covers = |other: &Study| reported.iter().all(|&j| !other.values()[j].is_nan());
        let is_held = model.data().latent.scales.is_empty()
            && (report.is_included() || model.spec().included().any(covers));
        let through_mu = |j: usize| {
            model
                .tail_index(Variable::Mu(j))
                .min(self.index_of_new_effect(j) + f64::from(reported.contains(&j)))
        };
        let index = match reported.contains(&outcome) {
            true if is_held => f64::INFINITY,
            true => reported.iter().map(|&j| through_mu(j)).fold(f64::INFINITY, f64::min),
            false => through_mu(outcome),
        };
        index.min(self.components.noise_index())
    }
}

/// Adds `factor` × R S Rᵀ, for a packed S and the rows of R.
pub(super) fn add_quadratic(
    matrix: &[Block],
    factor: Block,
    rows: &[Block],
    product: &mut [Block],
    sum: &mut [Block],
) {
    let len = product.len();
    for (i, row) in rows.chunks_exact(len).enumerate() {
        packed::symmetric_times(len, matrix, row, product);
        (0..i).for_each(|j| sum[at(i, j)] += packed::dot(len, product, &rows[j * len..]) * factor);
        // Far in its tail a rounded Ψ can be indefinite.
        sum[at(i, i)] += packed::dot(len, product, row).max(Block::splat(0.0)) * factor;
    }
}
