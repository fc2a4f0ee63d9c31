//! The whole law of a reference value of any kind, and seeded draws from it.
//!
//! A few normal variables are drawn at the points of a lattice, which each batch shifts at random (Cranley and Patterson 1976).
//! Those lie so evenly that a few thousand do the work of many independent draws, and the batches still give the errors.

use std::f64::consts::SQRT_2;
use std::ops::Range;
use std::sync::Arc;

use rand::{Rng, RngExt};
use rand_distr::{ChiSquared, StandardNormal};

use super::components::Components;
use super::law::{Axis, Law};
use super::shape::Shape;
use super::weights::{PARTS, Replicates};
use crate::error::Result;
use crate::numeric::figure::Figure;
use crate::numeric::kernel::{Engine, Register, kernel};
use crate::numeric::lanes::{Block, LANES};
use crate::numeric::memory;
use crate::numeric::packed::{self, at};
use crate::numeric::real::Real;
use crate::numeric::symmetric::triangle;
use crate::progress;

/// The independent batches of points on a lattice, and of other draws whose components come in no batches of their own.
const LATTICES: usize = 16;
const BATCHES: usize = 64;

/// Point k of n takes its component at k / n, and a normal variable at k a / n mod 1 for each of these a. They were chosen bit
/// by bit for the least error in smooth periodic functions, at every power of two from n = 2⁶ to 2¹⁸.
const MULTIPLIERS: [u32; 3] = [169_115, 137_355, 27_095];

/// A mixture of elliptical components.
pub struct WholeLaw {
    axes: Vec<Axis>,
    weights: Vec<f64>,
    /// Component after component: the means, and the packed root of the dispersion matrix.
    means: Vec<f64>,
    roots: Vec<f64>,
    /// The components of each batch, if they are themselves draws. Their error then shows in that of every figure.
    batches: Option<Vec<Range<usize>>>,
    /// They give the shape, if that is not normal.
    other_family: Option<Arc<Components>>,
}

/// Weighted draws in batches that are independent. The first is the estimate, and has no weight.
pub struct Sample {
    /// They add up to 1.
    pub weights: Vec<f64>,
    pub batches: Vec<Range<usize>>,
    /// Those of each outcome, and then of each further standard normal variable.
    pub columns: Vec<Vec<f64>>,
}

impl WholeLaw {
    /// Normal laws of one outcome, each with its weight, mean and standard deviation.
    pub fn of_normals(axis: Axis, laws: impl ExactSizeIterator<Item = [f64; 3]> + Clone) -> Result<Self> {
        let [weights, means, roots] = [0, 1, 2].map(|k| memory::collect(laws.clone().map(|law| law[k])));
        let (weights, means, roots) = (weights?, means?, roots?);
        Ok(Self { axes: vec![axis], weights, means, roots, batches: None, other_family: None })
    }

    /// At least [`BATCHES`] independent draws of one outcome.
    pub fn of_draws(axis: Axis, draws: &[f64]) -> Result<Self> {
        let end = |batch: usize| batch * draws.len() / BATCHES;
        let batches = Some((0..BATCHES).map(|batch| end(batch)..end(batch + 1)).collect());
        Ok(Self {
            batches,
            ..Self::of_normals(axis, draws.iter().map(|&x| [1.0 / draws.len() as f64, x, 0.0]))?
        })
    }

    pub fn of_mixture(law: &Law) -> Result<Self> {
        let (components, p) = (&law.components, law.size());
        let batches = match &components.weights.replicates {
            Replicates::Difference(_) => return Self::of_quantiles(law),
            Replicates::Batches(parts, _) => {
                let lanes =
                    |parts: &[Range<usize>]| LANES * parts[0].start..LANES * parts[parts.len() - 1].end;
                Some(parts.chunks(PARTS).map(lanes).collect())
            }
            _ => None,
        };
        let mut roots = memory::collect(law.dispersions.iter().copied())?;
        for root in roots.chunks_exact_mut(triangle(p)) {
            progress::work(LANES * p * root.len())?;
            packed::square_root(p, root, f64::EPSILON);
        }
        Ok(Self {
            axes: law.axes.clone(),
            weights: by_lanes(&components.weights.values, 1)?,
            means: by_lanes(&law.means, p)?,
            roots: by_lanes(&roots, triangle(p))?,
            batches,
            other_family: (!matches!(components.shape, Shape::Normal)).then(|| components.clone()),
        })
    }

    /// A law of one quantity that has negative weights, as narrow normal laws at its quantiles. Those stand at even steps of
    /// the normal score, and add 1e-4 to its standard deviation.
    fn of_quantiles(law: &Law) -> Result<Self> {
        let (scalar, scores) = (law.scalar(0)?, (-280..281).map(|step| f64::from(step) / 40.0));
        let quantile = |z: f64| Ok((z, scalar.quantile_with_density(libm::erfc(-z / SQRT_2) / 2.0)?.0.value));
        let points = memory::try_collect(scores.map(quantile))?;
        let normal = |three: &[(f64, f64)]| {
            [libm::exp(-0.5 * three[1].0 * three[1].0), three[1].1, (three[2].1 - three[0].1).abs() / 4.0]
        };
        let total: f64 = points.windows(3).map(|three| normal(three)[0]).sum();
        Self::of_normals(law.axes[0], points.windows(3).map(normal).map(|[w, x, u]| [w / total, x, u]))
    }

    pub fn has_variance(&self, outcome: usize) -> bool {
        self.axes[outcome].tail_index > 2.0
    }

    /// Whether its draws lie on a lattice, with so many `further` variables.
    pub fn has_lattice(&self, further: usize) -> bool {
        self.batches.is_none()
            && self.other_family.is_none()
            && self.axes.len() + further <= MULTIPLIERS.len()
    }

    /// At least `count` draws after the `estimate`, with `further` variables. A batch takes its components by systematic
    /// sampling.
    pub fn sample(
        &self,
        estimate: &[f64],
        further: usize,
        count: usize,
        rng: &mut impl Rng,
    ) -> Result<Sample> {
        let (p, has_lattice, chances) = (self.axes.len(), self.has_lattice(further), self.chances()?);
        let all = || vec![0..self.weights.len(); if has_lattice { LATTICES } else { BATCHES }];
        let batches = self.batches.clone().unwrap_or_else(all);
        let each = count.div_ceil(batches.len());
        let each = if has_lattice { each.next_power_of_two().max(LANES) } else { each };
        let mut sample = Sample::standard(p + further, (batches.len(), each), has_lattice, rng)?;
        sample.columns.iter_mut().zip(estimate).for_each(|(column, &value)| column[0] = value);

        let (cumulative, mut z) = (cumulative(&chances)?, vec![0.0; p]);
        for (components, draws) in batches.into_iter().zip(&sample.batches) {
            progress::work(each * (20 + p) * triangle(p) + components.len())?;
            let step = (cumulative[components.end] - cumulative[components.start]) / each as f64;
            let (mut i, first) =
                (components.start, cumulative[components.start] + step * rng.random::<f64>());
            for (k, draw) in draws.clone().enumerate() {
                while cumulative[i + 1] <= first + step * k as f64 && i + 1 < components.end {
                    i += 1;
                }
                z.iter_mut().zip(&sample.columns).for_each(|(z, column)| *z = column[draw]);
                let radius = self.radial_factor(i, &z, rng);
                for (j, (column, axis)) in sample.columns.iter_mut().zip(&self.axes).enumerate() {
                    let own = self.means[i * p + j] + radius * packed::dot(j + 1, self.root(i, j), &z);
                    column[draw] = axis.offset + axis.unit * own;
                }
                sample.weights[draw] *= step * self.weights[i] / chances[i].max(f64::MIN_POSITIVE);
            }
        }
        let total: f64 = sample.weights.iter().sum();
        sample.weights.iter_mut().for_each(|weight| *weight /= total);
        Ok(sample)
    }

    /// Row j of that of component i.
    fn root(&self, i: usize, j: usize) -> &[f64] {
        &self.roots[i * triangle(self.axes.len()) + at(j, 0)..][..j + 1]
    }

    /// What turns a standard normal vector into one of the shape of component i.
    fn radial_factor(&self, i: usize, z: &[f64], rng: &mut impl Rng) -> f64 {
        let Some(components) = &self.other_family else { return 1.0 };
        if let Shape::StudentT(t) = &components.shape {
            return ChiSquared::new(t.dof).map_or(f64::NAN, |law| (t.dof / rng.sample(law)).sqrt());
        }
        let misfit = components.conditionals.get(i / LANES).misfit.lanes()[i % LANES];
        components.model.posterior().generator.draw_radial_factor(misfit, packed::dot(z.len(), z, z), rng)
    }

    /// The chance that each component is drawn. Half of it follows the weights, and half the shares of the variances,
    /// so that the few wide components of a heavy tail are seen well.
    fn chances(&self) -> Result<Vec<f64>> {
        let (p, weights) = (self.axes.len(), &self.weights);
        let used = (0..weights.len()).filter(|&i| weights[i] > 0.0);
        let mut chances = memory::collect(weights.iter().map(|weight| weight / 2.0))?;
        for j in 0..p {
            progress::work((10 + j) * weights.len())?;
            let centre: f64 = used.clone().map(|i| weights[i] * self.means[i * p + j]).sum();
            let part = |i: usize| {
                let offset = self.means[i * p + j] - centre;
                weights[i] * (offset * offset + packed::dot(j + 1, self.root(i, j), self.root(i, j)))
            };
            let total: f64 = used.clone().map(part).sum();
            for i in used.clone() {
                chances[i] += if total.is_normal() { part(i) / total } else { weights[i] } / (2 * p) as f64;
            }
        }
        Ok(chances)
    }
}

impl Law {
    /// U of quantity j plus an independent normal term with the standard deviation `added`, in the user's units. `None` if the
    /// components are not normal.
    pub fn expanded_with(&self, j: usize, added: f64, level: f64) -> Result<Option<Figure>> {
        if !matches!(self.components.shape, Shape::Normal) {
            return Ok(None);
        }
        let (mut sum, unit) = (self.marginal(&[j])?, self.axes[j].unit);
        let all = sum.dispersions.iter_mut().chain(sum.mean_dispersions.iter_mut().flatten());
        all.for_each(|dispersion| *dispersion = *dispersion + (added / unit) * (added / unit));
        let sum = sum.scalar(0)?;
        Ok(Some(sum.half_length(sum.centre()?, level)?.times(unit)))
    }
}

impl Sample {
    /// Standard normal variables, in so many batches of `each` draws. The weights have any sum.
    fn standard(
        variables: usize,
        (batches, each): (usize, usize),
        has_lattice: bool,
        rng: &mut impl Rng,
    ) -> Result<Self> {
        let (mut weights, mut columns) = (memory::filled(1.0, 1 + batches * each)?, Vec::new());
        weights[0] = 0.0;
        for variable in 0..variables {
            let mut column = memory::filled(0.0, weights.len())?;
            for (draws, weights) in
                column[1..].chunks_exact_mut(each).zip(weights[1..].chunks_exact_mut(each))
            {
                progress::work(40 * each)?;
                match has_lattice {
                    true => on_lattice(MULTIPLIERS[variable], rng.random(), draws, weights),
                    false => draws.fill_with(|| rng.sample(StandardNormal)),
                }
            }
            columns.push(column);
        }
        let batches = (0..batches).map(|batch| 1 + batch * each..1 + (batch + 1) * each).collect();
        Ok(Self { weights, batches, columns })
    }
}

/// Writes one coordinate of a lattice as a logistic variable, and weights that to be standard normal. So the tails get many
/// points, and the integrand vanishes smoothly at both ends. Fractions count in units of 2⁻³².
fn on_lattice(multiplier: u32, shift: u32, draws: &mut [f64], weights: &mut [f64]) {
    let step = multiplier << (32 - draws.len().ilog2());
    kernel!(Engine::default(), Block, |zero| {
        let blocks = draws.chunks_exact_mut(LANES).zip(weights.chunks_exact_mut(LANES));
        for (k, (draws, weights)) in blocks.enumerate() {
            let place = |lane: usize| ((k * LANES + lane) as u32).wrapping_mul(step).wrapping_add(shift);
            let u = (zero.load(Block::from_fn(|lane| f64::from(place(lane)))) + 0.5)
                * (1.0 / (1u64 << 32) as f64);
            let z = (u / (-u + 1.0)).ln();
            draws.copy_from_slice(z.store().lanes());
            let ratios = ((z * z * -0.5).exp() / (u * (-u + 1.0))).store();
            weights.iter_mut().zip(ratios.lanes()).for_each(|(weight, ratio)| *weight *= ratio);
        }
    });
}

/// The numbers of each component together, from blocks that hold `each` for theirs.
fn by_lanes(blocks: &[Block], each: usize) -> Result<Vec<f64>> {
    let mut numbers = memory::with_capacity(LANES * blocks.len())?;
    for blocks in blocks.chunks_exact(each) {
        (0..LANES).for_each(|lane| numbers.extend(blocks.iter().map(|block| block.lanes()[lane])));
    }
    Ok(numbers)
}

/// The sum before each term, and that of all.
fn cumulative(terms: &[f64]) -> Result<Vec<f64>> {
    let mut sums = memory::filled(0.0, terms.len() + 1)?;
    (0..terms.len()).for_each(|i| sums[i + 1] = sums[i] + terms[i]);
    Ok(sums)
}
