//! Evaluates blocks of nodes in double precision, and again in extended precision where that is needed.

use crate::error::Result;
use crate::model::Model;
use crate::model::conditional::Conditionals;
use crate::model::target::{Points, Target};
use crate::numeric::extended::Extended;
use crate::numeric::kernel::{Engine, Lanes, Number};
use crate::numeric::lanes::{Block, LANES};
use crate::numeric::real::Real;

/// The rounding error that a node's weight may have: anywhere, and within `BULK` of the heaviest in its logarithm.
const ERROR_ANYWHERE: f64 = 1e-4;
const ERROR_IN_BULK: f64 = 1e-8;
const BULK: f64 = 9.0;

type Precise = Extended<Block>;

/// A block of nodes.
pub trait Placement {
    /// Writes their position, and returns the log of the volume that each stands for.
    fn place<V: Lanes>(&mut self, position: &mut [V]) -> Block;
}

pub struct Evaluator {
    model: Model,
    pub plain: Target<Block>,
    points: Points<Block>,
    extended: Option<(Target<Precise>, Points<Precise>)>,
    /// Whether the last block stands in `extended`.
    used_extended: bool,
    /// The greatest log weight so far.
    highest: f64,
}

impl Evaluator {
    pub fn new(model: &Model, engine: Engine) -> Result<Self> {
        let plain = Target::new(model, engine)?;
        let (model, points) = (model.clone(), plain.points()?);
        Ok(Self { model, plain, points, extended: None, used_extended: false, highest: f64::NEG_INFINITY })
    }

    /// The log of density times volume; NaN where even extended precision does not give it.
    pub fn log_weight(&mut self, nodes: &mut impl Placement) -> Result<Block> {
        let (mut log_weight, error) = weigh(&mut self.plain, &mut self.points, nodes);
        let is_sound = |lane: usize| {
            let (log_weight, error) = (log_weight.lanes()[lane], error.lanes()[lane]);
            error < ERROR_IN_BULK && !log_weight.is_nan()
                || error < ERROR_ANYWHERE && log_weight < self.highest - BULK
        };
        self.used_extended = !(0..LANES).all(is_sound);
        if self.used_extended {
            if self.extended.is_none() {
                let target = Target::new(&self.model, self.plain.engine())?;
                self.extended = Some(target.points().map(|points| (target, points))?);
            }
            let (target, points) = self.extended.as_mut().expect("it was just made");
            let (precise, error) = weigh(target, points, nodes);
            log_weight = error.if_below(Block::splat(ERROR_ANYWHERE), precise, Block::splat(f64::NAN));
        }
        self.highest = log_weight.lanes().iter().copied().fold(self.highest, f64::max);
        Ok(log_weight)
    }

    /// Adds the block that was evaluated last.
    pub fn keep(&self, conditionals: &mut Conditionals) -> Result<()> {
        match &self.extended {
            Some((_, points)) if self.used_extended => conditionals.push_points(points),
            _ => conditionals.push_points(&self.points),
        }
    }
}

/// The log weight and its rounding error.
fn weigh<V: Lanes>(
    target: &mut Target<V>,
    points: &mut Points<V>,
    nodes: &mut impl Placement,
) -> (Block, Block) {
    let log_volume = nodes.place(&mut points.position);
    target.evaluate(points);
    (points.log_density + log_volume, points.pooled.rounding_error())
}

/// exp(`log_weight` − `reference`), with 0 for NaN and for what is too small to matter.
pub fn weight(log_weight: Block, reference: f64) -> Block {
    let log = log_weight - reference;
    Block::splat(-600.0).if_below(log, log.exp(), Block::splat(0.0))
}
