//! The posterior of τ, ρ or an entry of Ψ for two outcomes, from the nodes of a lattice.
//!
//! Moments are sums over the nodes. For quantiles the nodes are smoothed, on a scale where the variable is unbounded. Too wide
//! a kernel blurs the law, and too narrow a one shows the nodes, so the width is taken at which the quantiles change least.

use super::marginal::Marginal;
use super::mixture::{Axis, Column, Components, Figure, Mixture, ScalarLaw};
use crate::error::Result;
use crate::model::Variable;
use crate::numeric::kernel::Number;
use crate::numeric::lanes::{Block, LANES};
use crate::numeric::packed::at;
use crate::numeric::real::Real;

/// The nodes are first shared between bins, so many to a standard deviation, out to so many of those.
const BINS: usize = 32;
const REACH: usize = 20;

/// Sharing a node between two bins moves a quantile by up to this many standard deviations.
const BINNING_ERROR: f64 = 4e-4;

/// The widths that are tried, in standard deviations, and the probabilities at which they are compared.
const WIDTHS: [f64; 7] = [0.7, 0.54, 0.41, 0.32, 0.24, 0.19, 0.14];
const PROBABILITIES: [f64; 5] = [0.025, 0.2, 0.5, 0.8, 0.975];

/// A variable as a function of an unbounded y.
#[derive(Clone, Copy, Debug)]
enum Link {
    Exp,
    Tanh,
    /// sinh y times a typical size.
    Sinh(f64),
}

#[derive(Debug)]
pub(super) struct Smoothed {
    link: Link,
    unit: f64,
    moments: [Option<Figure>; 2],
    /// That of y, with two neighbouring widths, and their greatest difference.
    laws: Vec<ScalarLaw>,
    difference: f64,
}

impl Smoothed {
    pub fn new(components: &Components, variable: Variable) -> Result<Self> {
        let (model, weights) = (&components.model, &components.weights);
        let psi = |block: usize, i: usize, j: usize| components.conditionals.get(block).psi[at(i, j)];
        let size = |block: usize| psi(block, 0, 0).sqrt() * psi(block, 1, 1).sqrt();
        let unit = |i, j| model.scaling().matrix_unit(i, j);
        let (link, unit, values) = match variable {
            Variable::Tau(j) => {
                (Link::Exp, unit(j, j).sqrt(), weights.tabulate(|block| psi(block, j, j).sqrt())?)
            }
            Variable::Psi(i, j) if i == j => {
                (Link::Exp, unit(j, j), weights.tabulate(|block| psi(block, j, j))?)
            }
            Variable::Psi(i, j) => (
                Link::Sinh(weights.typical(size) / 2.0),
                unit(i, j),
                weights.tabulate(|block| psi(block, i, j))?,
            ),
            _ => (Link::Tanh, 1.0, weights.tabulate(|block| psi(block, 1, 0) / size(block))?),
        };
        let moments = |values: &[Block]| -> Result<[Figure; 2]> {
            let mean = weights.figure(values);
            let squares =
                weights.tabulate(|block| (values[block] - mean.value) * (values[block] - mean.value))?;
            Ok([mean, weights.figure(&squares).sqrt()])
        };
        let ys = weights.tabulate(|block| match link {
            Link::Exp => values[block].ln(),
            Link::Tanh => values[block].within(f64::EPSILON - 1.0, 1.0 - f64::EPSILON).map(libm::atanh),
            Link::Sinh(size) => (values[block] * (1.0 / size)).map(libm::asinh),
        })?;
        let ([centre, width], mut bins) = (moments(&ys)?, vec![0.0; 2 * REACH * BINS]);
        for (&y, &weight) in
            ys.iter().flat_map(Block::lanes).zip(weights.values.iter().flat_map(Block::lanes))
        {
            let place = (((y - centre.value) / width.value + REACH as f64) * BINS as f64)
                .clamp(0.0, (bins.len() - 2) as f64);
            bins[place as usize] += weight * (1.0 - place.fract());
            bins[place as usize + 1] += weight * place.fract();
        }
        let smoothed = |kernel: &f64| {
            let mut mixture = Mixture::default();
            for (block, masses) in bins.chunks_exact(LANES).enumerate() {
                let means = Block::from_fn(|lane| (block * LANES + lane) as f64 / BINS as f64 - REACH as f64);
                let mut column = Column::new(means, Block::splat(*kernel));
                mixture.add(&mut column, Block::from_fn(|lane| masses[lane]), 0.0)?;
                mixture.close(column)?;
            }
            let axis = Axis { offset: centre.value, unit: width.value, tail_index: f64::INFINITY };
            let errors = (
                BINNING_ERROR + (centre.error + width.error) / width.value,
                weights.doubts.1.iter().map(|edge| edge.total()).sum(),
            );
            let law = mixture.law((model, components.engine), axis, None, errors)?.scalar(0)?;
            let quantiles = PROBABILITIES.iter().map(|&probability| Ok(law.quantile(probability)?.0.value));
            Ok((quantiles.collect::<Result<Vec<f64>>>()?, law))
        };
        let mut trials = WIDTHS.iter().map(smoothed).collect::<Result<Vec<_>>>()?;
        let change = |k: usize| {
            trials[k].0.iter().zip(&trials[k + 1].0).fold(0.0, |most, (a, b)| (a - b).abs().max(most))
        };
        let best = (1..WIDTHS.len() - 1).fold(0, |best, k| if change(k) < change(best) { k } else { best });
        let (difference, [mean, sd]) =
            (change(best), moments(&values)?.map(|moment| moment.mapped(0.0, unit)));
        let moments = [model.has_mean(variable).then_some(mean), model.has_sd(variable).then_some(sd)];
        Ok(Self {
            link,
            unit,
            moments,
            laws: trials.drain(best..best + 2).map(|trial| trial.1).collect(),
            difference,
        })
    }
}

impl Marginal for Smoothed {
    fn mean(&self) -> Option<Figure> {
        self.moments[0]
    }

    fn sd(&self) -> Option<Figure> {
        self.moments[1]
    }

    fn quantile(&self, probability: f64) -> Result<(Figure, f64)> {
        let ((wider, _), (y, density)) =
            (self.laws[0].quantile(probability)?, self.laws[1].quantile(probability)?);
        let (value, slope) = match self.link {
            Link::Exp => (libm::exp(y.value), libm::exp(y.value)),
            Link::Tanh => (libm::tanh(y.value), 1.0 / (libm::cosh(y.value) * libm::cosh(y.value))),
            Link::Sinh(size) => (size * libm::sinh(y.value), size * libm::cosh(y.value)),
        };
        if y.value.is_infinite() {
            return Ok((Figure::exact(value * self.unit), 0.0));
        }
        let error = slope * (y.error + 2.0 * self.difference.max((y.value - wider.value).abs()));
        Ok((Figure { value, error }.mapped(0.0, self.unit), density / (slope * self.unit)))
    }
}
