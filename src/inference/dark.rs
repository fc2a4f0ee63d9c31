//! The posterior of τ and of Ψ for one outcome, from the density of log τ that the quadrature leaves.

use std::sync::Arc;

use super::cached::Memo;
use super::marginal::Marginal;
use super::mixture::Figure;
use crate::error::Result;
use crate::integrate::Profile;
use crate::numeric::memory;

/// The points through which the log density is interpolated.
const STENCIL: usize = 8;

/// The Gauss–Legendre rule with four points on [0, 1].
const RULE: [(f64, f64); 4] = [
    (0.069_431_844_202_973_71, 0.173_927_422_568_726_93),
    (0.330_009_478_207_571_87, 0.326_072_577_431_273_07),
    (0.669_990_521_792_428_1, 0.326_072_577_431_273_07),
    (0.930_568_155_797_026_3, 0.173_927_422_568_726_93),
];

/// The distribution function of t = log τ.
#[derive(Debug)]
struct Distribution {
    step: f64,
    /// t and the log density, in runs of even steps.
    points: Vec<(f64, f64)>,
    /// For each point, where its run starts and ends.
    runs: Vec<(usize, usize)>,
    /// The mass below each point, in any unit.
    below: Vec<f64>,
}

impl Distribution {
    /// From every `stride`th point.
    fn new(profile: &Profile, stride: usize) -> Result<Self> {
        let (step, points) =
            (profile.step * stride as f64, memory::collect(profile.points.iter().copied().step_by(stride))?);
        let mut runs = memory::with_capacity(points.len())?;
        for run in points.chunk_by(|a, b| b.0 - a.0 < 1.5 * step) {
            runs.extend(std::iter::repeat_n((runs.len(), runs.len() + run.len()), run.len()));
        }
        let mut distribution = Self { step, below: memory::filled(0.0, points.len())?, points, runs };
        for i in 1..distribution.points.len() {
            let is_gap = distribution.runs[i].0 == i;
            distribution.below[i] =
                distribution.below[i - 1] + if is_gap { 0.0 } else { distribution.mass(i - 1, 1.0) };
        }
        Ok(distribution)
    }

    /// The density at a share of a step beyond point i, by Neville's interpolation of its logarithm.
    fn density(&self, i: usize, share: f64) -> f64 {
        let (start, end) = self.runs[i];
        let count = STENCIL.min(end - start);
        let first = (i + 1).saturating_sub(count / 2).clamp(start, end - count);
        let (x, mut logs) = ((i - first) as f64 + share, [0.0; STENCIL]);
        (0..count).for_each(|k| logs[k] = self.points[first + k].1);
        for order in 1..count {
            let per_order = 1.0 / order as f64;
            (0..count - order).for_each(|k| logs[k] += (logs[k + 1] - logs[k]) * (x - k as f64) * per_order);
        }
        libm::exp(logs[0].min(1.0))
    }

    /// The mass from point i to a share of a step beyond it.
    fn mass(&self, i: usize, share: f64) -> f64 {
        RULE.iter().map(|&(point, weight)| weight * share * self.density(i, point * share)).sum()
    }

    fn total(&self) -> f64 {
        self.below[self.below.len() - 1]
    }

    /// The probability below a place, which is counted in steps from the first point.
    fn probability(&self, place: f64) -> f64 {
        let i = (place as usize).min(self.points.len() - 1);
        (self.below[i] + self.mass(i, place - i as f64)) / self.total()
    }

    /// The point before a quantile, and the share of a step from there to it.
    fn quantile(&self, probability: f64) -> (usize, f64) {
        let total = self.total();
        let i = self.below[1..self.below.len() - 1].partition_point(|&below| below < probability * total);
        let (wanted, mut share) = (probability * total - self.below[i], 0.5);
        for _ in 0..6 {
            share = (share + (wanted - self.mass(i, share)) / self.density(i, share).max(f64::MIN_POSITIVE))
                .clamp(0.0, 1.0);
        }
        (i, share)
    }
}

/// The density of log τ on all nodes, and on one of the two grids for the error.
#[derive(Debug)]
pub(super) struct LogTau {
    grids: [Distribution; 2],
    /// τ at each, and its weight.
    nodes: Vec<(f64, f64)>,
    /// Each with its density. τ and Ψ share them.
    quantiles: Memo<f64, (Figure, f64)>,
    /// The relative error of the density at the nodes, and the probability beyond them. Both grids share these.
    errors: (f64, f64),
}

impl LogTau {
    pub fn new(profile: &Profile, errors: (f64, f64)) -> Result<Self> {
        Ok(Self {
            errors,
            nodes: memory::collect(profile.points.iter().map(|&(t, log)| (libm::exp(t), libm::exp(log))))?,
            grids: [Distribution::new(profile, 1)?, Distribution::new(profile, 2)?],
            quantiles: Memo::default(),
        })
    }

    fn quantile(&self, probability: f64) -> (Figure, f64) {
        let ([fine, coarse], (relative, missing)) = (&self.grids, self.errors);
        let (i, share) = fine.quantile(probability);
        let density = fine.density(i, share) / (fine.total() * fine.step);
        // At any one place the two can agree by chance.
        let places = [0.0, share, 1.0].map(|share| i as f64 + share);
        let misses = places.map(|place| (fine.probability(place) - coarse.probability(place / 2.0)).abs());
        let error = misses.into_iter().fold(0.0, f64::max)
            + 2.0 * probability * (1.0 - probability) * relative
            + missing;
        (Figure { value: fine.points[i].0 + share * fine.step, error: error / density }, density)
    }
}

/// `unit` × τ to the `power` 1 or 2.
#[derive(Debug)]
pub(super) struct PowerOfTau {
    pub log_tau: Arc<LogTau>,
    pub power: f64,
    pub unit: f64,
    /// The order from which it has no moments.
    pub tail_index: f64,
}

impl PowerOfTau {
    /// From its value on each grid, and a relative error that both have.
    fn figure(&self, [fine, coarse]: [f64; 2], shared: f64) -> Figure {
        // What the nodes leave out is below this share of any figure.
        Figure { value: fine, error: (fine - coarse).abs() + (1e-10 + shared) * fine }.mapped(0.0, self.unit)
    }

    /// Its mean and its standard deviation on each grid.
    fn moments(&self) -> [(f64, f64); 2] {
        [1, 2].map(|stride| {
            let nodes = self.log_tau.nodes.iter().step_by(stride);
            let terms = nodes.map(|&(tau, weight)| (if self.power == 1.0 { tau } else { tau * tau }, weight));
            let sum = |of: &dyn Fn(f64) -> f64| terms.clone().map(|(x, weight)| weight * of(x)).sum::<f64>();
            let (total, sum_of_values) = (sum(&|_| 1.0), sum(&|x| x));
            let mean = sum_of_values / total;
            (mean, mean * (sum(&|x| (x / mean - 1.0) * (x / mean - 1.0)) / total).sqrt())
        })
    }
}

impl Marginal for PowerOfTau {
    fn mean(&self) -> Option<Figure> {
        (self.tail_index > 1.0)
            .then(|| self.figure(self.moments().map(|moments| moments.0), self.log_tau.errors.0))
    }

    fn sd(&self) -> Option<Figure> {
        (self.tail_index > 2.0)
            .then(|| self.figure(self.moments().map(|moments| moments.1), self.log_tau.errors.0))
    }

    fn quantile(&self, probability: f64) -> Result<(Figure, f64)> {
        if probability == 0.0 || probability == 1.0 {
            return Ok((Figure::exact(if probability == 0.0 { 0.0 } else { f64::INFINITY }), 0.0));
        }
        let (t, density) =
            self.log_tau.quantiles.get(probability, || Ok(self.log_tau.quantile(probability)))?;
        let figure = self.figure([libm::exp(self.power * t.value); 2], self.power * t.error);
        Ok((figure, density / (self.power * figure.value)))
    }
}
