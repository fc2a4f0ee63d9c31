//! One laboratory's factor of the likelihood, by the trapezoid rule in log v and log s.

use crate::error::Result;
use crate::model::Model;
use crate::model::data::latent::{MAX_DOF, ScaleLaw};
use crate::model::spec::Cell;
use crate::numeric::kernel::{Engine, Register, kernel};
use crate::numeric::lanes::{Block, LANES};
use crate::numeric::memory;
use crate::numeric::real::Real;
use crate::progress;

/// A rule ends at this logarithm of its scale, or where its log density has fallen by the second number over the stride.
/// A laboratory that lies far out calls on nodes that its prior makes very light.
const FARTHEST: f64 = 100.0;
const DEEPEST: f64 = 300.0;

/// The log weight in the lanes that hold no node.
const NO_NODE: f64 = -1e4;

/// The nodes of one scale, from the heaviest to the lightest.
#[derive(Debug)]
pub struct Rule {
    pub law: Option<ScaleLaw>,
    /// In the logarithm of the scale.
    pub step: f64,
    /// Each scale with its weight.
    pub nodes: Vec<(f64, f64)>,
    /// The steps from 1 to each.
    pub(super) places: Vec<i32>,
    pub(super) log_at_one: f64,
    /// The scales and their log weights.
    blocks: Vec<(Block, Block)>,
    /// The least scale that has any weight to speak of.
    pub(super) least: f64,
}

impl Rule {
    /// With no law the scale is 1. A `stride` of 1 gives a factor to about four digits, among so many `studies`.
    pub fn new(law: Option<ScaleLaw>, studies: usize, stride: f64) -> Self {
        // The integrand is near a gamma density of this shape. Under Laplace effects that grows with the residual.
        let shape = match law {
            Some(ScaleLaw::Exponential) => 2.0 + studies.min(30) as f64 / 3.0,
            _ => (law.map_or(0.0, ScaleLaw::dof).min(MAX_DOF) + 1.0) / 2.0,
        };
        let step = stride * 1.15 / (shape / 1.5 + 1.6).sqrt();
        let log_density = |t: f64| law.map_or(0.0, |law| law.log_density(t, Real::exp(t)));
        let node = |k: i32| (f64::from(k) * step, log_density(f64::from(k) * step) - log_density(0.0));
        let is_kept = |&(t, log): &(f64, f64)| law.is_some() && t.abs() < FARTHEST && log > -DEEPEST / stride;
        let sides = [-1, 1].map(|side| (1..).map(move |k| node(side * k)).take_while(is_kept));
        let mut logs: Vec<(f64, f64)> = sides.into_iter().flatten().chain([(0.0, 0.0)]).collect();
        logs.sort_unstable_by(|a, b| b.1.total_cmp(&a.1).then(a.0.total_cmp(&b.0)));
        let log_total = libm::log(logs.iter().map(|node| Real::exp(node.1)).sum());
        let nodes: Vec<_> = logs.iter().map(|&(t, log)| (Real::exp(t), Real::exp(log - log_total))).collect();
        let block = |first: usize| {
            let scales = Block::from_fn(|lane| nodes.get(first + lane).map_or(1.0, |node| node.0));
            (scales, Block::from_fn(|lane| logs.get(first + lane).map_or(NO_NODE, |node| node.1 - log_total)))
        };
        let blocks = (0..nodes.len()).step_by(LANES).map(block).collect();
        let least = nodes.iter().filter(|node| node.1 > 1e-12).fold(1.0, |least, node| node.0.min(least));
        let places = logs.iter().map(|node| (node.0 / step).round() as i32).collect();
        Self { law, step, nodes, places, log_at_one: -log_total, blocks, least }
    }

    /// The mean of the scale, where it has one.
    pub fn mean(&self) -> f64 {
        match self.law {
            Some(ScaleLaw::InverseChiSquared { dof }) if dof > 2.0 => dof / (dof - 2.0),
            _ => self.nodes.iter().map(|(scale, weight)| scale * weight).sum(),
        }
    }
}

/// A study in working units.
#[derive(Debug)]
pub struct Laboratory {
    pub value: f64,
    /// u²
    pub variance: f64,
    /// That of s.
    pub error: Rule,
}

/// The rules of all studies, the excluded ones too.
#[derive(Debug)]
pub struct Likelihood {
    pub engine: Engine,
    /// That of v.
    pub effect: Rule,
    pub laboratories: Vec<Laboratory>,
    /// A term is left out if it is below the greatest by this much in its logarithm.
    pub depth: f64,
}

impl Likelihood {
    pub fn new(model: &Model, engine: Engine, stride: f64, depth: f64) -> Result<Self> {
        let (spec, data) = (model.spec(), model.data());
        let laboratory = |study: usize| {
            progress::work(20_000)?;
            memory::probe(1 << 16)?;
            Ok(Laboratory {
                value: data.scaling.value(spec, Cell { study, outcome: 0 }),
                variance: spec.studies()[study].variance(0) / data.scaling.matrix_unit(0, 0),
                error: Rule::new(data.latent.error_law(study), data.studies.n, stride),
            })
        };
        let laboratories = memory::try_collect((0..spec.studies().len()).map(laboratory))?;
        let effect = Rule::new(ScaleLaw::of_effects(spec), data.studies.n, stride);
        Ok(Self { engine, effect, laboratories, depth })
    }

    /// Finds the terms of a study's factor at a block of values of μ. `effect` is the rule of v, and τ².
    pub fn expand(
        &self,
        effect: (&Rule, f64),
        study: usize,
        mu: Block,
        depth: f64,
        terms: &mut Vec<Term>,
    ) -> Factor {
        let laboratory = &self.laboratories[study];
        let error = (&laboratory.error, laboratory.variance);
        // The lanes run along s if there is one.
        let has_errors = error.0.law.is_some();
        let ((outer, of_outer), (inner, of_inner)) =
            if has_errors { (effect, error) } else { (error, effect) };
        let least = outer.least * of_outer + inner.least * of_inner;
        terms.clear();
        kernel!(self.engine, Block, |zero| {
            let residual = zero.load(mu) - laboratory.value;
            let (square, mut highest) = (residual * residual, zero - 1e300);
            // No variance gives the normal density a greater logarithm than this.
            let ceiling = square.max(zero + least).max(zero + 1e-290).ln() * -0.5;
            for (index, &(scale, _)) in outer.nodes.iter().enumerate() {
                let (log_outer, before) = (outer.blocks[index / LANES].1.lanes()[index % LANES], terms.len());
                for (block, &(scales, log_weights)) in inner.blocks.iter().enumerate() {
                    if !(highest - depth).is_ever_below(ceiling + (log_outer + log_weights.lanes()[0])) {
                        break;
                    }
                    let variances = zero.load(scales) * of_inner + scale * of_outer;
                    let heights = (zero.load(log_weights) - variances.ln() * 0.5 + log_outer).store();
                    let precisions = variances.recip().store();
                    for lane in 0..LANES.min(inner.nodes.len() - block * LANES) {
                        let precision = precisions.lanes()[lane];
                        let log = square * (-0.5 * precision) + heights.lanes()[lane];
                        highest = highest.max(log);
                        let error = if has_errors { block * LANES + lane } else { 0 };
                        terms.push(Term { height: log.store(), precision, error });
                    }
                }
                if terms.len() == before {
                    break;
                }
            }
            let (mut sum, mut precision) = (zero, zero);
            for term in terms.iter_mut() {
                // The bound keeps subnormal numbers out.
                let height = (zero.load(term.height) - highest).max(zero - 200.0).exp();
                (sum, precision, term.height) =
                    (sum + height, precision + height * term.precision, height.store());
            }
            let per_sum = sum.recip();
            Factor {
                log: (highest + sum.ln()).store(),
                precision: (precision * per_sum).store(),
                per_sum: per_sum.store(),
            }
        })
    }

    pub fn factor(&self, study: usize, psi: f64, mu: Block, room: &mut Vec<Term>) -> Result<Factor> {
        let factor = self.expand((&self.effect, psi), study, mu, self.depth, room);
        progress::work(200 * room.len())?;
        Ok(factor)
    }
}

/// Lᵢ at a block of values of μ.
pub struct Factor {
    pub log: Block,
    /// The posterior mean of 1 / (v τ² + s u²). The curvature of −log Lᵢ in μ is never greater.
    pub precision: Block,
    /// It turns the height of a term into its posterior probability.
    pub per_sum: Block,
}

/// One pair of nodes of v and s.
pub struct Term {
    pub height: Block,
    /// 1 / (v τ² + s u²)
    pub precision: f64,
    /// The node of s.
    pub error: usize,
}
