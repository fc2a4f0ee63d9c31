//! The whole law of a reference value of any kind, and seeded draws from it.

use std::f64::consts::SQRT_2;
use std::ops::Range;
use std::sync::Arc;

use rand::RngExt;
use rand_distr::{ChiSquared, StandardNormal};

use super::law::{Axis, Law};
use super::shape::Shape;
use super::weights::{PARTS, Replicates};
use crate::error::Result;
use crate::numeric::figure::Figure;
use crate::numeric::kernel::Number;
use crate::numeric::lanes::{Block, LANES};
use crate::numeric::memory;
use crate::numeric::packed::{self, at};
use crate::numeric::symmetric::triangle;
use crate::progress;

/// The independent batches in which a law is drawn from, if its components do not come in batches of their own.
const BATCHES: usize = 64;

/// A mixture of elliptical components.
pub enum WholeLaw {
    /// One for each value of Ψ.
    Mixture(Arc<Law>),
    Normals(Normals),
}

/// A mixture of normal laws of one outcome.
pub struct Normals {
    axis: Axis,
    weights: Vec<f64>,
    means: Vec<f64>,
    variances: Vec<f64>,
}

/// Weighted draws in batches that are independent. The first is the estimate, and has no weight.
pub struct Sample {
    /// They add up to 1.
    pub weights: Vec<f64>,
    pub batches: Vec<Range<usize>>,
    /// Those of each outcome.
    pub outcomes: Vec<Vec<f64>>,
}

impl WholeLaw {
    /// The equal mixture of normal laws of one outcome, each with its mean and standard deviation. If all of these are
    /// 0, the means are taken for independent draws.
    pub fn pool(laws: impl ExactSizeIterator<Item = (f64, f64)> + Clone) -> Result<Self> {
        Ok(Self::Normals(Normals {
            axis: Axis { offset: 0.0, unit: 1.0, tail_index: f64::INFINITY },
            weights: memory::filled(1.0 / laws.len() as f64, laws.len())?,
            means: memory::collect(laws.clone().map(|(mean, _)| mean))?,
            variances: memory::collect(laws.map(|(_, sd)| sd * sd))?,
        }))
    }

    /// A law of one quantity that has negative weights, as narrow normal laws at its quantiles. Those stand at even steps of
    /// the normal score, and add 1e-4 to its standard deviation.
    fn of_quantiles(law: &Law) -> Result<Self> {
        let (scalar, scores) = (law.scalar(0)?, (-280..281).map(|step| f64::from(step) / 40.0));
        let quantile = |z: f64| Ok(scalar.quantile_with_density(libm::erfc(-z / SQRT_2) / 2.0)?.0.value);
        let points = memory::try_collect(scores.clone().map(quantile))?;
        let heights: Vec<f64> =
            scores.skip(1).take(points.len() - 2).map(|z| libm::exp(-0.5 * z * z)).collect();
        let total: f64 = heights.iter().sum();
        Ok(Self::Normals(Normals {
            axis: law.axes[0],
            weights: heights.iter().map(|height| height / total).collect(),
            means: points.windows(3).map(|three| three[1]).collect(),
            variances: points
                .windows(3)
                .map(|three| (three[2] - three[0]) * (three[2] - three[0]) / 16.0)
                .collect(),
        }))
    }

    fn axes(&self) -> &[Axis] {
        match self {
            Self::Mixture(law) => &law.axes,
            Self::Normals(normals) => std::slice::from_ref(&normals.axis),
        }
    }

    pub fn has_variance(&self, outcome: usize) -> bool {
        self.axes()[outcome].tail_index > 2.0
    }

    fn weights(&self) -> Result<Vec<f64>> {
        match self {
            Self::Mixture(law) => {
                let blocks = &law.components.weights.values;
                memory::collect((0..LANES * blocks.len()).map(|i| blocks[i / LANES].lanes()[i % LANES]))
            }
            Self::Normals(normals) => memory::collect(normals.weights.iter().copied()),
        }
    }

    fn mean(&self, i: usize, j: usize) -> f64 {
        match self {
            Self::Mixture(law) => law.mean(i / LANES)[j].lanes()[i % LANES],
            Self::Normals(normals) => normals.means[i],
        }
    }

    fn dispersion(&self, i: usize, entry: usize) -> f64 {
        match self {
            Self::Mixture(law) => law.dispersion(i / LANES)[entry].lanes()[i % LANES],
            Self::Normals(normals) => normals.variances[i],
        }
    }

    /// The components of each batch, if they are themselves draws. Their error then shows in that of every figure.
    fn batches(&self) -> Option<Vec<Range<usize>>> {
        match self {
            Self::Mixture(law) => {
                let Replicates::Batches(parts, _) = &law.components.weights.replicates else { return None };
                let lanes =
                    |parts: &[Range<usize>]| LANES * parts[0].start..LANES * parts[parts.len() - 1].end;
                Some(parts.chunks(PARTS).map(lanes).collect())
            }
            Self::Normals(Normals { weights, variances, .. }) => {
                let end = |batch: usize| batch * weights.len() / BATCHES;
                let are_draws = weights.len() >= BATCHES && variances.iter().all(|&entry| entry == 0.0);
                are_draws.then(|| (0..BATCHES).map(|batch| end(batch)..end(batch + 1)).collect())
            }
        }
    }

    /// What turns a standard normal vector of this squared length into one of the shape of component i.
    fn radial_factor(&self, i: usize, square: f64, rng: &mut impl rand::Rng) -> f64 {
        let Self::Mixture(law) = self else { return 1.0 };
        let components = &law.components;
        match &components.shape {
            Shape::Normal => 1.0,
            Shape::StudentT(t) => {
                ChiSquared::new(t.dof).map_or(f64::NAN, |law| (t.dof / rng.sample(law)).sqrt())
            }
            Shape::Tabulated(_) => {
                let misfit = components.conditionals.get(i / LANES).misfit.lanes()[i % LANES];
                components.model.posterior().generator.draw_radial_factor(misfit, square, rng)
            }
        }
    }

    /// The chance that each component is drawn. Half of it follows the weights, and half the shares of the variances,
    /// so that the few wide components of a heavy tail are seen well.
    fn chances(&self, weights: &[f64]) -> Result<Vec<f64>> {
        let (p, used) = (self.axes().len(), (0..weights.len()).filter(|&i| weights[i] > 0.0));
        let mut chances = memory::collect(weights.iter().map(|weight| weight / 2.0))?;
        for j in 0..p {
            progress::work(10 * weights.len())?;
            let centre: f64 = used.clone().map(|i| weights[i] * self.mean(i, j)).sum();
            let part = |i: usize| {
                let offset = self.mean(i, j) - centre;
                weights[i] * (offset * offset + self.dispersion(i, at(j, j)))
            };
            let total: f64 = used.clone().map(part).sum();
            for i in used.clone() {
                chances[i] += if total.is_normal() { part(i) / total } else { weights[i] } / (2 * p) as f64;
            }
        }
        Ok(chances)
    }

    /// About `count` draws, after the `estimate`. The components of a batch are chosen by systematic sampling.
    pub fn sample(&self, estimate: &[f64], count: usize, rng: &mut impl rand::Rng) -> Result<Sample> {
        if let Self::Mixture(law) = self
            && let Replicates::Difference(_) = law.components.weights.replicates
        {
            return Self::of_quantiles(law)?.sample(estimate, count, rng);
        }
        let (axes, p, weights) = (self.axes(), estimate.len(), self.weights()?);
        let (passes, batches) =
            self.batches().map_or((BATCHES, vec![0..weights.len(); BATCHES]), |own| (1, own));
        let (chances, step, room) =
            (self.chances(&weights)?, passes as f64 / count as f64, count + 2 * batches.len());
        let column =
            |first: f64| memory::with_capacity(room + 1).map(|mut column| (column.push(first), column).1);
        let outcomes = memory::try_collect(estimate.iter().map(|&value| column(value)))?;
        let mut sample = Sample { weights: column(0.0)?, batches: Vec::new(), outcomes };
        let (mut root, mut z) = (vec![0.0; triangle(p)], vec![0.0; p]);
        for batch in batches {
            let (first, mut next) = (sample.weights.len(), step * rng.random::<f64>());
            for i in batch {
                next -= chances[i];
                if next < 0.0 {
                    root.iter_mut().enumerate().for_each(|(entry, own)| *own = self.dispersion(i, entry));
                    packed::square_root(p, &mut root, f64::EPSILON);
                }
                while next < 0.0 {
                    z.fill_with(|| rng.sample(StandardNormal));
                    let radius = self.radial_factor(i, packed::dot(p, &z, &z), rng);
                    for (j, draws) in sample.outcomes.iter_mut().enumerate() {
                        let own = self.mean(i, j) + radius * packed::dot(j + 1, &root[at(j, 0)..], &z);
                        draws.push(axes[j].offset + axes[j].unit * own);
                    }
                    sample.weights.push(weights[i] / chances[i]);
                    next += step;
                }
            }
            progress::work((sample.weights.len() - first) * (20 + p) * root.len())?;
            sample.batches.push(first..sample.weights.len());
        }
        let total: f64 = sample.weights.iter().sum();
        sample.weights.iter_mut().for_each(|weight| *weight /= total);
        Ok(sample)
    }

    /// The h for which `estimate` ± h holds the probability `level` of an outcome plus a normal term with the standard
    /// deviation `added`. `None` if only draws can tell, as the components are not normal or are themselves draws.
    pub fn half_length(&self, j: usize, estimate: f64, added: f64, level: f64) -> Result<Option<Figure>> {
        match self {
            Self::Mixture(law) if matches!(law.components.shape, Shape::Normal) => {
                let (mut sum, unit) = (law.marginal(&[j])?, law.axes[j].unit);
                let variance = Block::splat((added / unit) * (added / unit));
                let all = sum.dispersions.iter_mut().chain(sum.mean_dispersions.iter_mut().flatten());
                all.for_each(|dispersion| *dispersion += variance);
                let sum = sum.scalar(0)?;
                Ok(Some(sum.half_length(sum.centre()?, level)?.times(unit)))
            }
            Self::Normals(Normals { weights, axis, .. }) if self.batches().is_none() => {
                let spread = |i: usize| libm::hypot(self.dispersion(i, at(j, j)).sqrt(), added);
                let outside = |h: f64, i: usize| {
                    let offset = self.mean(i, j) + (axis.offset - estimate);
                    [h - offset, h + offset]
                        .map(|end| libm::erfc(end / spread(i) / SQRT_2) / 2.0)
                        .iter()
                        .sum::<f64>()
                };
                // Bisection on the bits of a positive double, which are in the order of its values.
                let (mut low, mut high) = (0, f64::MAX.to_bits());
                while high - low > 1 {
                    progress::work(100 * weights.len())?;
                    let middle = u64::midpoint(low, high);
                    let tails: f64 =
                        (0..weights.len()).map(|i| weights[i] * outside(f64::from_bits(middle), i)).sum();
                    *(if tails > 1.0 - level { &mut low } else { &mut high }) = middle;
                }
                Ok(Some(f64::from_bits(high).into()))
            }
            _ => Ok(None),
        }
    }
}
