//! The weighted values of Ψ that stand for a posterior.

use std::sync::OnceLock;

use super::shape::Shape;
use super::weights::{Replicates, Weights};
use crate::error::{Result, refuse};
use crate::inference::cached::cached;
use crate::integrate::Nodes;
use crate::model::Model;
use crate::model::conditional::Conditionals;
use crate::model::family::Generator;
use crate::model::kernels::{Pooled, Pooling};
use crate::numeric::extended::Extended;
use crate::numeric::kernel::{Engine, Number};
use crate::numeric::lanes::{Block, LANES};
use crate::numeric::memory;
use crate::numeric::random::{Purpose, stream};
use crate::numeric::real::Real;
use crate::numeric::variates::Variates;

/// Beyond this rounding error, a Ψ in doubles has lost its smallest eigenvalues.
pub const TOO_ROUNDED: f64 = 1e-5;

/// The probability of a region is averaged over about this many lines in all, and over at least so many through each node.
const LINES: usize = 1 << 15;
const LINES_OF_A_NODE: usize = 12;

/// The same for a p-value, of which fewer digits are read.
const FEW_LINES: usize = 1 << 12;
const FEW_LINES_OF_A_NODE: usize = 2;

/// Enough for eight digits of a tail of Student's t, even with one degree of freedom.
const BLOCKS_OF_A_T: usize = 16;

#[derive(Debug)]
pub struct Components {
    pub model: Model,
    pub engine: Engine,
    /// It seeds whatever is drawn for each component.
    pub seed: u64,
    pub conditionals: Conditionals,
    pub weights: Weights,
    pub shape: Shape,
    /// The factor on every dispersion, which is 1 / w in the t family; empty if it is 1.
    pub factors: Vec<Block>,
    /// The factor that variances are reported with, where that is not the mean of `factors`.
    pub reported_factor: Option<f64>,
    /// Whether some Ψ is so nearly singular that its doubles no longer give the spread in its thin directions.
    pub is_rounded: bool,
    pub normals: OnceLock<Vec<Block>>,
}

impl Components {
    /// Normal components with no factors.
    pub fn new(model: &Model, engine: Engine, conditionals: Conditionals, weights: Weights) -> Self {
        Self {
            model: model.clone(),
            engine,
            seed: 0,
            conditionals,
            weights,
            shape: Shape::Normal,
            factors: Vec::new(),
            reported_factor: None,
            is_rounded: false,
            normals: OnceLock::new(),
        }
    }

    /// It fails as `Numerical` if the family's laws cannot be integrated.
    pub fn of_nodes(model: &Model, engine: Engine, nodes: Nodes) -> Result<Self> {
        let Nodes { conditionals, weights: mut values, mut signed, mut doubts, disagreement } = nodes;
        let per_total = 1.0 / values.iter().copied().sum::<Block>().total();
        values.iter_mut().chain(&mut signed).chain(&mut doubts).for_each(|block| *block = *block * per_total);
        let (shape, factors) = Shape::of_nodes(model, &conditionals, &values)?;
        let replicates = Replicates::Grids(signed, disagreement);
        let weights = Weights { engine, values, replicates, doubts: (0, doubts) };
        Ok(Self { shape, factors, ..Self::new(model, engine, conditionals, weights) })
    }

    /// Components that stand for no value of Ψ, and serve one law. See [`Weights`].
    pub fn of_weights(
        (model, engine): (&Model, Engine),
        values: Vec<Block>,
        difference: Vec<Block>,
        doubts: Vec<Block>,
    ) -> Result<Self> {
        let weights =
            Weights { engine, values, replicates: Replicates::Difference(difference), doubts: (0, doubts) };
        Ok(Self::new(model, engine, Conditionals::with_capacity(model.data(), 0)?, weights))
    }

    /// One packed Ψ, in working units.
    pub fn of_known_psi(model: &Model, psi: &[Extended<f64>]) -> Result<Self> {
        let (data, engine) = (model.data(), Engine::default());
        let in_lanes = |entry: &Extended<f64>| {
            Extended::<Block>::splat(entry.rounded()) + (*entry - entry.rounded()).rounded()
        };
        let (psi, mut pooled) = (psi.iter().map(in_lanes).collect::<Vec<_>>(), Pooled::new(data.unknowns()));
        Pooling::new(data, engine)?.pool(data, &psi, &[], &mut pooled);
        let error = pooled.rounding_error().lanes()[0];
        if error > TOO_ROUNDED {
            refuse!(
                Numerical,
                "Psi + U is singular at this estimate. Add the resolution or Type B uncertainty to the studies that lack one."
            );
        }
        let mut conditionals = Conditionals::with_capacity(data, 1)?;
        conditionals.push(&psi, &[], &pooled)?;
        let weights = Weights::exact(engine, vec![Block::splat(1.0 / LANES as f64)]);
        let is_rounded = error / Extended::<Block>::EPSILON * Block::EPSILON > TOO_ROUNDED;
        Ok(Self { is_rounded, ..Self::new(model, engine, conditionals, weights) })
    }

    /// Those of one Ψ, with every dispersion multiplied by `factor`.
    ///
    /// With ν `dof` the laws are Student's, and report their dispersion as their variance. A t is a normal law whose variance is
    /// divided by w = χ²(ν) / ν, which the trapezoid rule in log w integrates out.
    pub fn inflated(&self, factor: f64, dof: Option<f64>) -> Result<Self> {
        let blocks = if dof.is_some() { BLOCKS_OF_A_T } else { 1 };
        // Beyond these ends the density of log w has fallen by e⁻²⁵.
        let (half, reach) = dof.map_or((0.0, 0.0), |dof| (dof / 2.0, 50.0 / dof + (100.0 / dof).sqrt()));
        let step = (reach + libm::log1p(reach)) / (blocks * LANES - 1) as f64;
        let log_w = |block: usize| Block::from_fn(|lane| step * (block * LANES + lane) as f64 - reach);
        let mass = |block: usize| log_w(block).map(|t| libm::exp(half * (t - libm::expm1(t))));
        let total: f64 = (0..blocks).map(|block| mass(block).total()).sum();
        let weights =
            Weights::exact(self.engine, (0..blocks).map(|block| mass(block) * total.recip()).collect());
        Ok(Self {
            factors: weights.tabulate(|block| log_w(block).map(|t| factor * libm::exp(-t)))?,
            reported_factor: Some(factor),
            is_rounded: self.is_rounded,
            ..Self::new(&self.model, self.engine, self.conditionals.repeated(blocks), weights)
        })
    }

    /// The variance that is reported, over the dispersion.
    #[inline(always)]
    pub fn variance(&self, block: usize) -> Block {
        match self.reported_factor {
            Some(reported) => self.factors[block].map(|own| reported / own),
            None => self.shape.variance(block),
        }
    }

    /// The number of blocks.
    pub fn len(&self) -> usize {
        self.weights.len()
    }

    #[inline(always)]
    pub fn factor(&self, block: usize) -> Block {
        self.factors.get(block).copied().unwrap_or(Block::splat(1.0))
    }

    /// Multiplies a dispersion matrix by the factor.
    pub fn scale(&self, block: usize, dispersion: &mut [Block]) {
        if let Some(&factor) = self.factors.get(block) {
            dispersion.iter_mut().for_each(|entry| *entry = *entry * factor);
        }
    }

    /// The order from which N(0, 1 / w) has no moments. Given Ψ it is a t with N + d − p degrees of freedom.
    pub fn noise_index(&self) -> f64 {
        if let Generator::StudentT { conditional_dof, .. } = self.model.posterior().generator {
            conditional_dof
        } else {
            f64::INFINITY
        }
    }

    /// The number of draws, if that is what they are.
    pub fn draws(&self) -> Option<usize> {
        if let Replicates::Batches(_, draws) = self.weights.replicates { Some(draws) } else { None }
    }

    /// How many lines pass through each component.
    pub fn lines(&self) -> usize {
        (LINES / (LANES * self.len())).max(if self.draws().is_some() { 1 } else { LINES_OF_A_NODE })
    }

    /// The same for a p-value.
    pub fn few_lines(&self) -> usize {
        match self.weights.replicates {
            Replicates::None | Replicates::Difference(_) => self.lines(),
            Replicates::Grids(..) => (FEW_LINES / (LANES * self.len())).max(FEW_LINES_OF_A_NODE),
            Replicates::Batches(..) => (FEW_LINES / (LANES * self.len())).max(1),
        }
    }

    /// p standard normals for each line of each block. All laws share them, so no result depends on the order of calls.
    pub fn normals(&self) -> Result<&[Block]> {
        let normals = cached(&self.normals, || {
            let mut variates = Variates::new(stream(self.seed, Purpose::Direction, 0), self.engine);
            memory::collect((0..self.len() * self.lines() * self.model.outcomes()).map(|_| variates.normal()))
        })?;
        Ok(normals)
    }
}
