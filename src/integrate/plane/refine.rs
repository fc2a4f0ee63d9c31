//! Refines the grid and the rules of the scales until the result agrees with the coarser one before it.

use std::sync::Arc;

use super::axis::Axis;
use super::factor::Likelihood;
use super::grid::{Cell, Extent, Grid, Layout, mass};
use super::peaks::{Peak, Prior, Probe, Reach, rank, scan};
use crate::error::{Result, refuse};
use crate::integrate::line::Profile;
use crate::integrate::refine::Accuracy;
use crate::model::data::latent::ScaleLaw;
use crate::model::{EquivalenceLaw, Model, spec};
use crate::numeric::kernel::Engine;
use crate::numeric::memory;

/// The first steps along μ, in z, and in log τ.
const FIRST_STEP_OF_MU: f64 = 0.16;
const FIRST_STEP_OF_TAU: f64 = 0.27;

/// The stride and the depth of the rules that serve to find the peaks.
const ROUGH: (f64, f64) = (1.6, 8.0);

/// dμ / dz at a heavy peak, in its widths.
const WIDTHS: f64 = 2.5;

/// The factor from one step to the next, and how often it is applied at most.
const REFINEMENT: f64 = 0.75;
const MOST_REFINEMENTS: usize = 10;

/// The coarser grid may differ by so many times the tolerance, as the finer one is far better.
const MARGIN: f64 = 2.0;

/// A finer grid, or one more term of the smoothing, is taken to leave at most this share of an error.
const LEFT_OVER: f64 = 2.0 / 3.0;

/// The error of a probability times this is about that of a quantile, over the standard uncertainty.
const TO_QUANTILE: f64 = 10.0;

/// Whether a model has one outcome, and laboratories that are independent given μ and τ. Residual degrees of equivalence
/// need all scales at once, and an exact value gives μ a peak of no width.
pub fn suits(model: &Model) -> bool {
    let (spec, data) = (model.spec(), model.data());
    let is_plain = |study| {
        let cell = spec::Cell { study, outcome: 0 };
        let variance = data.dispersion(spec, cell, cell);
        variance == data.own_dispersion(spec, cell, cell)
            && (variance > 0.0 || !spec.studies()[study].is_included())
    };
    data.coefficients() == 1
        && (0..spec.studies().len()).all(is_plain)
        && data.links.is_empty()
        && spec.equivalence_law() == EquivalenceLaw::Predictive
}

/// A posterior on a grid that is fine enough.
#[derive(Debug)]
pub struct Plane {
    pub grid: Grid,
    /// The studies whose factors it holds.
    pub included: Vec<usize>,
    /// A value is `offset` + `unit` × that of the grid.
    pub offset: f64,
    pub unit: f64,
    /// The largest difference from the coarser grid, relative to the scale of each integral.
    disagreement: f64,
    /// The first term that smoothing leaves out of a probability of μ.
    roughness: f64,
    pub reach: Reach,
    accuracy: Accuracy,
    /// That of its [`Extent`].
    depth: f64,
    coarser: Grid,
    /// It gives a factor to two or three digits.
    pub rough: Arc<Likelihood>,
    probes: Vec<Probe>,
}

impl Plane {
    /// It fails as [`integrate`](crate::integrate::integrate) does.
    pub fn new(model: &Model, engine: Engine, accuracy: Accuracy) -> Result<Self> {
        let (studies, depth) = (model.spec().studies(), depth(accuracy));
        let mut included = memory::with_capacity(studies.len())?;
        included.extend((0..studies.len()).filter(|&study| studies[study].is_included()));
        let (offset, unit) = (model.scaling().centre[0], model.scaling().unit[0]);
        let likelihood = |stride: f64| Likelihood::new(model, engine, stride, depth - 3.0).map(Arc::new);
        let (first, prior, mut stride) = (likelihood(1.0)?, &mut Prior::new(model, engine, unit)?, 1.0);
        let rough = Arc::new(Likelihood::new(model, engine, ROUGH.0, ROUGH.1)?);
        let probes = scan(&rough, &included, prior)?;
        let (peaks, reach) = rank(model, &probes, prior, depth)?;
        let extent =
            Extent { included: &included, peaks: &peaks, reach, depth, most_nodes: accuracy.most_nodes };
        let step = FIRST_STEP_OF_TAU.min((2.0 * included.len() as f64).sqrt().recip());
        let mut layout = Layout { axis: axis(&first, &extent), likelihood: first, step };
        let (mut coarser, mut is_settled) = (Grid::grow(layout.clone(), &extent, prior, None)?, false);
        for _ in 0..MOST_REFINEMENTS {
            layout.axis.step *= REFINEMENT;
            // Once the integrals agree, only the quantiles of μ can ask for more nodes.
            if !is_settled {
                stride *= REFINEMENT;
                (layout.step, layout.likelihood) = (layout.step * REFINEMENT, likelihood(stride)?);
            }
            let grid = Grid::grow(layout.clone(), &extent, prior, None)?;
            let disagreement = disagreement(&grid, &coarser, &reach);
            is_settled = disagreement <= MARGIN * accuracy.tolerance;
            if !is_settled {
                coarser = grid;
                continue;
            }
            let roughness = grid.roughness();
            if TO_QUANTILE * roughness <= accuracy.tolerance {
                return Ok(Self {
                    grid,
                    included,
                    offset,
                    unit,
                    disagreement,
                    roughness,
                    reach,
                    accuracy,
                    depth,
                    coarser,
                    rough,
                    probes,
                });
            }
        }
        refuse!(Numerical, "two grids still differ after {MOST_REFINEMENTS} refinements")
    }

    /// The posterior of `model`, which lacks one of the included studies and may have another prior. Each node loses that
    /// study's factor, and the grids grow where the posterior has moved. It is `None` if they are too coarse for it.
    pub fn without(&self, model: &Model, study: usize) -> Result<Option<Self>> {
        let Self { offset, unit, accuracy, .. } = *self;
        let mut included = memory::collect(self.included.iter().copied())?;
        included.retain(|&other| other != study);
        let (likelihood, rough, room) = (&self.rough, self.rough.clone(), &mut Vec::new());
        let has_its_law =
            |other: usize| model.data().latent.error_law(other) == likelihood.laboratories[other].error.law;
        if included.len() == self.included.len() || !(0..likelihood.laboratories.len()).all(has_its_law) {
            return Ok(None);
        }
        let probes = memory::try_collect(self.probes.iter().map(|probe| {
            let factor = likelihood.factor(study, libm::exp(2.0 * probe.log_tau), probe.mu, room)?;
            Ok(Probe { log_likelihood: probe.log_likelihood - factor.log, is_top: true, ..*probe })
        }))?;
        let (prior, depth) = (&mut Prior::new(model, likelihood.engine, unit)?, depth(accuracy));
        let (peaks, reach) = rank(model, &probes, prior, depth)?;
        // A peak that hides between the nodes shows on neither grid.
        let axis = &self.grid.layout.axis;
        if peaks.iter().any(|peak| matters(peak, depth) && axis.step * axis.scale(peak.mu) > 3.0 * peak.width)
        {
            return Ok(None);
        }
        // These grids may disagree more than the first, and need not reach as far.
        let depth = self.grid.layout.likelihood.depth;
        let extent =
            Extent { included: &included, peaks: &peaks, reach, depth, most_nodes: accuracy.most_nodes };
        let mut grow = |known: &Grid| Grid::grow(known.layout.clone(), &extent, prior, Some((known, study)));
        let (grid, coarser) = (grow(&self.grid)?, grow(&self.coarser)?);
        let (roughness, disagreement) = (grid.roughness(), disagreement(&grid, &coarser, &reach));
        let is_fine = TO_QUANTILE * roughness + disagreement <= 2.0 * MARGIN * accuracy.tolerance;
        Ok(is_fine.then_some(Self {
            grid,
            included,
            offset,
            unit,
            disagreement,
            roughness,
            reach,
            accuracy,
            depth,
            coarser,
            rough,
            probes,
        }))
    }

    /// The density of log τ, in the working units of its model.
    pub fn profile(&self, model: &Model) -> Profile {
        let (grid, shift) = (&self.grid, libm::log(self.unit / model.scaling().unit[0]));
        let point = |(_, cells): (f64, &[Cell])| {
            (f64::from(cells[0].row) * grid.layout.step + shift, libm::log(mass(cells)))
        };
        Profile { step: grid.layout.step, points: grid.rows().map(point).collect() }
    }

    /// The relative error of the density at the nodes. Both grids lack the same light terms of each factor.
    pub fn error_of_density(&self) -> f64 {
        self.disagreement * LEFT_OVER / (1.0 - LEFT_OVER)
            + 10.0 * libm::exp(-self.grid.layout.likelihood.depth)
    }

    /// What any probability may be off by beyond that: the edges of the grid, and a light part that is less well resolved.
    pub fn error_of_probability(&self) -> f64 {
        10.0 * libm::exp(-self.depth) + self.error_of_density() / 10.0
    }

    /// The same two for a law that is smoothed along μ.
    pub fn errors_of_law(&self) -> (f64, f64) {
        (self.error_of_density(), self.error_of_probability() + self.roughness / (1.0 - LEFT_OVER))
    }
}

/// How far the logarithm of an integrand is followed down.
fn depth(accuracy: Accuracy) -> f64 {
    -libm::log(1e-4 * accuracy.tolerance)
}

fn matters(peak: &Peak, depth: f64) -> bool {
    peak.log_share > 5.0 - depth
}

/// One that resolves each peak, and a light one less finely.
fn axis(likelihood: &Likelihood, extent: &Extent) -> Axis {
    let Reach { centre, width, .. } = extent.reach;
    let mut axis = Axis::new(centre, WIDTHS * width, FIRST_STEP_OF_MU);
    for peak in extent.peaks.iter().filter(|peak| peak.is_top && matters(peak, extent.depth)) {
        axis.resolve(peak.mu, WIDTHS * peak.width * (1.0 - peak.log_share.min(0.0) / 5.0));
    }
    // Laplace effects give the density a kink at each value, which only its uncertainty rounds off.
    if likelihood.effect.law == Some(ScaleLaw::Exponential) {
        for laboratory in extent.included.iter().map(|&study| &likelihood.laboratories[study]) {
            let distance = (laboratory.value - centre).abs() / width;
            if distance < 12.0 {
                let least = width * (1.0 + distance * distance) / 100.0;
                axis.resolve(laboratory.value, WIDTHS * laboratory.variance.sqrt().max(least));
            }
        }
    }
    axis
}

fn disagreement(grid: &Grid, coarser: &Grid, reach: &Reach) -> f64 {
    let change = |((mean, size), (other, _)): ((f64, f64), (f64, f64))| (mean - other).abs() / (1.0 + size);
    let worse = |worst: f64, change: f64| if change > worst || change.is_nan() { change } else { worst };
    grid.means(reach).into_iter().zip(coarser.means(reach)).map(change).fold(0.0, worse)
}
