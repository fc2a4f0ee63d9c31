//! The law of one quantity.

use std::f64::consts::SQRT_2;
use std::sync::{Arc, OnceLock};

use statrs::function::erf::erfc_inv;

use super::components::Components;
use super::law::{Axis, Law};
use super::root::{Falling, solve};
use super::shape::Shape;
use super::weights::Replicates;
use crate::error::Result;
use crate::inference::cached::{Memo, cached};
use crate::numeric::figure::Figure;
use crate::numeric::kernel::{Number, Register, kernel};
use crate::numeric::lanes::Block;
use crate::numeric::memory;
use crate::numeric::normal::normal_tail;
use crate::numeric::packed::at;
use crate::numeric::real::Real;
use crate::progress;

/// A component with less dispersion counts as having this much, so that it has a reciprocal.
const LEAST_DISPERSION: f64 = 1e-290;

/// A component lies far out if its second moment is this many times the variance. Those that do have at most the
/// reciprocal of this as their probability.
const FAR_OUT: f64 = 50.0;

/// With latent scales no search finds the modes that the draws miss. One that deserves so many draws may have none, and would
/// move the mean by about its share of the law's width.
const UNSEEN: f64 = 4.0;

/// A quantile, in the numbers that its law holds.
#[derive(Debug)]
struct Quantile {
    figure: Figure,
    density: f64,
    /// For each component, what it adds to the error of the point.
    influence: Vec<Block>,
}

/// Its methods answer in the numbers that it holds; [`Self::to_user`] maps a point to the user's units.
#[derive(Debug)]
pub struct ScalarLaw {
    components: Arc<Components>,
    offset: f64,
    pub unit: f64,
    pub tail_index: f64,
    means: Vec<Block>,
    /// 1 / √dispersion
    precisions: Vec<Block>,
    /// Each component's second moment about the mean; empty if there is no variance.
    squares: Vec<Block>,
    pub mean: Figure,
    pub sd: Option<Figure>,
    /// Where the bulk lies and how wide it is, roughly; a width of 0 means that the law is a point.
    bulk: (f64, f64),
    median: OnceLock<Quantile>,
    quantiles: Memo<f64, (Figure, f64)>,
}

/// What a law says of one or two points.
struct Tails {
    /// The probability beyond them, for each component and in all.
    each: Vec<Block>,
    probability: f64,
    /// At the lower and at the upper point.
    densities: [f64; 2],
    /// The rate at which their sum falls as the points move out; NaN unless the components are normal.
    decline: f64,
}

impl Tails {
    /// As a function of y, if the points move out with this first and this second derivative.
    fn falling(&self, speed: f64, acceleration: f64) -> Falling {
        let density = self.densities[0] + self.densities[1];
        let bend = density * acceleration - self.decline * speed * speed;
        Falling {
            probability: self.probability,
            rate: density * speed,
            bend: bend.is_finite().then_some(bend),
        }
    }
}

impl Law {
    /// One quantity alone.
    pub fn scalar(&self, j: usize) -> Result<ScalarLaw> {
        let (components, weights) = (&self.components, &self.components.weights);
        let Axis { offset, unit, tail_index } = self.axes[j];
        let means = weights.tabulate(|block| self.mean(block)[j])?;
        let mut dispersions = weights.tabulate(|block| self.dispersion(block)[at(j, j)])?;
        let mut variances = match tail_index > 2.0 {
            true => weights
                .tabulate(|block| self.mean_dispersion(block)[at(j, j)] * components.variance(block))?,
            false => Vec::new(),
        };
        let is_spread =
            |(&weight, &dispersion): (&Block, &Block)| Block::splat(0.0).is_ever_below(weight * dispersion);
        let (is_point, mut mean) =
            (!weights.values.iter().zip(&dispersions).any(is_spread), weights.figure(&means));
        let (precision, weighted_mean) = kernel!(components.engine, Block, |zero| {
            let mut sums = (zero, zero);
            let laws = zero.view(&means).iter().zip(zero.view_mut(&mut dispersions));
            for ((&own, entry), &weight) in laws.zip(zero.view(&weights.values)) {
                // A component that rounding has left without a width, however light, would pass for the bulk.
                let weight =
                    if is_point { weight } else { (zero + LEAST_DISPERSION).if_below(*entry, weight, zero) };
                *entry = entry.max(zero + LEAST_DISPERSION).sqrt().recip();
                sums = (sums.0 + weight * *entry, sums.1 + weight * *entry * own);
            }
            for (variance, &own) in zero.view_mut(&mut variances).iter_mut().zip(zero.view(&means)) {
                *variance += (own - mean.value) * (own - mean.value);
            }
            (sums.0.total(), sums.1.total())
        });
        let (precisions, squares, mut sd) = (dispersions, variances, None);
        let mut bulk = (weighted_mean / precision, if is_point { 0.0 } else { 1.2 / precision });
        if tail_index > 2.0 {
            let Figure { value, error } = weights.heavy_tailed_figure(&squares, tail_index / 2.0);
            let error = libm::hypot(error, self.unreached.get(j).copied().unwrap_or(0.0));
            // The error of the root is taken over the whole error, as that may be many times the variance.
            let root = value.max(0.0).sqrt();
            sd = Some(Figure {
                value: root,
                error: if error == 0.0 { 0.0 } else { error / (root + (root * root + error).sqrt()) },
            });
            if root < 3.0 * bulk.1 {
                bulk = (mean.value, root);
            }
        }
        if let Some(draws) = components.draws().filter(|_| !components.model.data().latent.scales.is_empty())
        {
            mean.error = libm::hypot(mean.error, UNSEEN / draws as f64 * bulk.1);
        }
        let (components, median) = (components.clone(), OnceLock::new());
        Ok(ScalarLaw {
            components,
            offset,
            unit,
            tail_index,
            means,
            precisions,
            squares,
            mean,
            sd,
            bulk,
            median,
            quantiles: Memo::default(),
        })
    }
}

impl ScalarLaw {
    pub fn to_user(&self, point: Figure) -> Figure {
        point.mapped(self.offset, self.unit)
    }

    /// The value to report: the mean if there is a standard deviation to go with it, and otherwise the median. With it
    /// comes what each component adds to its error, if other laws have the same components.
    pub fn centre(&self) -> Result<(Figure, &[Block])> {
        let (centre, influence) = match self.sd {
            Some(_) => (self.mean, &self.means),
            None => self.median().map(|median| (median.figure, &median.influence))?,
        };
        let is_shared = !matches!(self.components.weights.replicates, Replicates::Difference(_));
        Ok((centre, if is_shared { influence } else { &[] }))
    }

    /// The error of Σ factor × centre over some laws with the same components.
    pub fn error_of_centres(laws: &[Arc<Self>], factors: impl Iterator<Item = f64>) -> Result<f64> {
        let mut sums = laws[0].room()?.each;
        for (law, factor) in laws.iter().zip(factors).filter(|(_, factor)| *factor != 0.0) {
            sums.iter_mut().zip(law.centre()?.1).for_each(|(sum, &influence)| *sum += influence * factor);
        }
        Ok(laws[0].components.weights.figure(&sums).error)
    }

    /// How wide its bulk is, roughly.
    pub fn width(&self) -> f64 {
        self.bulk.1
    }

    fn median(&self) -> Result<&Quantile> {
        cached(&self.median, || self.solve_quantile(0.5))
    }

    /// The quantile at a probability strictly between 0 and 1, and the density there.
    pub fn quantile_with_density(&self, probability: f64) -> Result<(Figure, f64)> {
        let brief = |point: &Quantile| (point.figure, point.density);
        match probability == 0.5 && self.sd.is_none() {
            true => self.median().map(brief),
            false => self.quantiles.get(probability, || Ok(brief(&self.solve_quantile(probability)?))),
        }
    }

    fn solve_quantile(&self, probability: f64) -> Result<Quantile> {
        let ((middle, width), side) = (self.bulk, if probability < 0.5 { -1.0 } else { 1.0 });
        let (aim, mut tails) = (probability.min(1.0 - probability), self.room()?);
        if width == 0.0 {
            return Ok(Quantile { figure: self.mean, influence: tails.each, density: f64::INFINITY });
        }
        // In y the tails of the law are nearly exponential, however heavy they are.
        let point = |y: f64| middle + side * width * libm::sinh(y);
        let (start, resolution) =
            (libm::asinh(SQRT_2 * erfc_inv(2.0 * aim)), self.components.weights.resolution());
        let y = solve(aim, start, resolution, &mut |y| {
            self.evaluate(&[(point(y), side)], &mut tails)?;
            Ok(tails.falling(width * libm::cosh(y), width * libm::sinh(y)))
        })?;
        let (density, mut influence) = (tails.densities[0] + tails.densities[1], tails.each);
        influence.iter_mut().for_each(|tail| *tail = *tail * (side / density));
        let figure = Figure { value: point(y), error: self.components.weights.figure(&influence).error };
        Ok(Quantile { figure, influence, density })
    }

    /// The h for which the interval of ± h about a centre holds the probability `level`.
    pub fn half_length(&self, (centre, influence): (Figure, &[Block]), level: f64) -> Result<Figure> {
        if self.bulk.1 == 0.0 {
            return Ok(Figure::exact(0.0));
        }
        let (aim, mut tails) = (1.0 - level, self.room()?);
        let start = libm::log(SQRT_2 * erfc_inv(aim) * self.bulk.1);
        let y = solve(aim, start, self.components.weights.resolution(), &mut |y| {
            let h = libm::exp(y);
            self.evaluate(&[(centre.value - h, -1.0), (centre.value + h, 1.0)], &mut tails)?;
            Ok(tails.falling(h, h))
        })?;
        let [below, above] = tails.densities;
        Ok(Figure {
            value: libm::exp(y),
            error: self.with_centre(tails, (centre, influence), below - above).error / (below + above),
        })
    }

    /// The probability of lying farther from a centre than `point` does; `None` if the law is a point.
    pub fn farther_than(
        &self,
        (centre, influence): (Figure, &[Block]),
        point: f64,
    ) -> Result<Option<Figure>> {
        if self.bulk.1 == 0.0 {
            return Ok(None);
        }
        let (mirror, mut tails) = (centre.value + (centre.value - point), self.room()?);
        self.evaluate(&[(point.min(mirror), -1.0), (point.max(mirror), 1.0)], &mut tails)?;
        // The mirror image moves twice as far as the centre, and the point not at all.
        let rate = if point < mirror { -2.0 * tails.densities[1] } else { 2.0 * tails.densities[0] };
        Ok(Some(Figure {
            value: tails.probability.min(1.0),
            ..self.with_centre(tails, (centre, influence), rate)
        }))
    }

    /// The probability of the components that lie far out, and their share of the variance. A mode in doubt counts with the
    /// weight that it may have.
    pub fn far_out(&self) -> Option<(f64, f64)> {
        let (weights, zero) = (&self.components.weights, Block::splat(0.0));
        let (variance, mut sums) = (self.sd?.value * self.sd?.value, [zero; 3]);
        for (block, (&weight, &square)) in weights.values.iter().zip(&self.squares).enumerate() {
            let doubt = block.checked_sub(weights.doubts.0).filter(|_| self.components.draws().is_some());
            let weight = doubt.map_or(weight, |block| weights.doubts.1[block]);
            let far = (zero + FAR_OUT * variance).if_below(square, weight, zero);
            sums = [sums[0] + far, sums[1] + far * square, sums[2] + weight * square];
        }
        Some((sums[0].total(), sums[1].total() / sums[2].total()))
    }

    /// The share of the variance that may be missing with the modes that the draws seldom reach.
    pub fn share_in_doubt(&self) -> Option<f64> {
        let ((first, doubts), sd) = (&self.components.weights.doubts, self.sd?.value);
        let missing =
            doubts.iter().zip(&self.squares[*first..]).map(|(&doubt, &square)| (doubt * square).total());
        self.components.draws().map(|_| missing.sum::<f64>() / (sd * sd))
    }

    /// The probability of some tails, with the error of a centre by which it changes at this rate.
    fn with_centre(&self, mut tails: Tails, (centre, influence): (Figure, &[Block]), rate: f64) -> Figure {
        tails.each.iter_mut().zip(influence).for_each(|(tail, &influence)| *tail += influence * rate);
        let figure = self.components.weights.figure(&tails.each);
        Figure {
            error: figure.error + if influence.is_empty() { rate.abs() * centre.error } else { 0.0 },
            ..figure
        }
    }

    fn room(&self) -> Result<Tails> {
        Ok(Tails {
            each: memory::filled(Block::splat(0.0), self.means.len())?,
            probability: 0.0,
            densities: [0.0; 2],
            decline: 0.0,
        })
    }

    /// The probability beyond some points, each with its side: −1 for below, 1 for above.
    fn evaluate(&self, points: &[(f64, f64)], tails: &mut Tails) -> Result<()> {
        progress::work(200 * self.means.len())?;
        let (shape, weights) = (&self.components.shape, &self.components.weights.values);
        (tails.probability, tails.densities) = (0.0, [0.0; 2]);
        tails.decline = if matches!(shape, Shape::Normal) { 0.0 } else { f64::NAN };
        tails.each.fill(Block::splat(0.0));
        for &(point, side) in points {
            let (probability, density, decline) = kernel!(self.components.engine, Block, |zero| {
                let (mut probability, mut density, mut decline) = (zero, zero, zero);
                let laws =
                    zero.view(&self.means).iter().zip(zero.view(&self.precisions)).zip(zero.view(weights));
                for (block, (((&mean, &precision), &weight), each)) in
                    laws.zip(zero.view_mut(&mut tails.each)).enumerate()
                {
                    let z = (mean - point) * precision * -side;
                    let (tail, height) = match shape {
                        Shape::Normal => normal_tail(z),
                        _ => {
                            let (tail, height) = shape.tail(block, z.store());
                            (zero.load(tail), zero.load(height))
                        }
                    };
                    *each += tail;
                    let own = weight * height * precision;
                    (probability, density) = (probability + weight * tail, density + own);
                    decline += own * z * precision;
                }
                (probability.total(), density.total(), decline.total())
            });
            // Negative weights can take what is nearly 0 below it.
            (tails.probability, tails.densities[usize::from(side > 0.0)]) =
                (tails.probability + probability.max(0.0), density.abs());
            tails.decline += decline;
        }
        Ok(())
    }
}
