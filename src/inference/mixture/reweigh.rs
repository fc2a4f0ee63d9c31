//! The components of a posterior, reweighted to those of the same model with fewer studies.
//!
//! Each weight is multiplied by the ratio of the two densities at its Ψ and its latent scales, so the prior may differ too.
//! The scales that the lesser model lacks keep their prior, which cancels.

use std::sync::Arc;

use super::components::Components;
use super::weights::{Replicates, Weights};
use crate::error::Result;
use crate::integrate::Nodes;
use crate::model::Model;
use crate::model::conditional::Conditionals;
use crate::model::family::Generator;
use crate::model::target::{Points, Target};
use crate::modes;
use crate::numeric::kernel::{Engine, Number, Register, kernel};
use crate::numeric::lanes::{Block, LANES};
use crate::numeric::memory;
use crate::numeric::packed::lower_by_rows;
use crate::numeric::random::{Purpose, stream};
use crate::numeric::real::Real;
use crate::numeric::variates::Variates;
use crate::progress::{self, Watch};

/// The ratio grows about as τ. With tails from this index on, it leaves the draws of a variance three moments.
const LEAST_TAIL_INDEX: f64 = 9.0;

/// Reweighted draws must be worth this share of those there are, by Kish's measure. The heaviest hundredth of them may hold
/// the second share of the weight, which is that of a Pareto law whose variance just fails to exist.
const LEAST_WORTH: f64 = 0.25;
const HEAVIEST_HUNDREDTH: f64 = 0.1;

/// A mode with at least this share of the mass may have at most so many times its former density. Any other may have been
/// missed.
const LEAST_MASS: f64 = 1e-4;
const MOST_GAIN: f64 = 30.0;

/// Components whose density has a greater rounding error are dropped, if together they have at most the second weight.
const MOST_ROUNDING: f64 = 1e-4;
const MOST_DROPPED: f64 = 1e-7;

/// The density of one model at components that another holds.
struct Density {
    target: Target<Block>,
    points: Points<Block>,
    /// For each entry of Ψ: the other's unit over its own.
    units: Vec<f64>,
    /// For each of its scales: where the other has that.
    slots: Vec<usize>,
}

impl Density {
    fn new(model: &Model, holder: &Model, engine: Engine) -> Result<Self> {
        let (target, layout) = (Target::new(model, engine)?, holder.layout());
        let unit = |(i, j)| holder.scaling().matrix_unit(i, j) / model.scaling().matrix_unit(i, j);
        let slot = |scale: &(_, _)| layout.position(scale.0).map_or(0, |at| at - layout.first_scale());
        let slots = memory::collect(model.data().latent.scales.iter().map(slot))?;
        Ok(Self {
            points: target.points()?,
            target,
            units: lower_by_rows(model.outcomes()).map(unit).collect(),
            slots,
        })
    }

    /// Its logarithm, or NaN. With no `scales` they are 1.
    fn log(&mut self, psi: &[Block], scales: &[Block]) -> Result<Block> {
        progress::work(self.target.density_work())?;
        let mut own = std::mem::take(&mut self.points.position);
        own.clear();
        own.extend(psi.iter().zip(&self.units).map(|(&psi, &unit)| psi * unit));
        self.points.position = self.target.position_of(own);
        for (scale, &slot) in self.points.scales.iter_mut().zip(&self.slots) {
            *scale = scales.get(slot).copied().unwrap_or(Block::splat(1.0));
        }
        self.target.evaluate(&mut self.points);
        Ok(self.points.pooled.rounding_error().if_below(
            Block::splat(MOST_ROUNDING),
            self.points.log_density,
            Block::splat(f64::NAN),
        ))
    }
}

/// Components with their model's log density at each.
#[derive(Debug)]
pub struct Reweighable {
    components: Arc<Components>,
    log_densities: Vec<Block>,
}

impl Reweighable {
    /// `None` if reweighting them cannot pay.
    pub fn new(components: &Arc<Components>) -> Result<Option<Self>> {
        let (model, engine) = (&components.model, components.engine);
        let is_normal = matches!(model.posterior().generator, Generator::Normal);
        let is_worth_trying = match components.draws() {
            Some(_) => is_normal && !components.is_rounded && model.tails().least() >= LEAST_TAIL_INDEX,
            // One outcome is integrated anew as quickly.
            None => model.outcomes() > 1,
        };
        if !is_worth_trying {
            return Ok(None);
        }
        let mut density = Density::new(model, model, engine)?;
        let log_densities = memory::try_collect(
            components.conditionals.iter().map(|given| density.log(given.psi, given.scales)),
        )?;
        Ok(Some(Self { components: components.clone(), log_densities }))
    }

    /// The components of `model`; `None` if they would not be accurate.
    pub fn reweighted(&self, model: &Model) -> Result<Option<Components>> {
        let (all, zero) = (&*self.components, Block::splat(0.0));
        let (engine, old) = (all.engine, &all.weights);
        let (mut density, mut dropped) = (Density::new(model, &all.model, engine)?, zero);
        let (mut conditionals, mut ratios) =
            (Conditionals::with_capacity(model.data(), all.len())?, memory::with_capacity(all.len())?);
        for ((given, &log_density), &weight) in
            all.conditionals.iter().zip(&self.log_densities).zip(&old.values)
        {
            let log_ratio = density.log(given.psi, given.scales)? - log_density;
            conditionals.push_points(&density.points)?;
            conditionals.blank(log_ratio.lanes().map(f64::is_nan));
            dropped += log_ratio.if_below(zero + f64::INFINITY, zero, weight);
            ratios.push(log_ratio);
        }
        let Some(&typical) = ratios.iter().flat_map(Block::lanes).find(|ratio| ratio.is_finite()) else {
            return Ok(None);
        };
        kernel!(engine, Block, |zero| {
            for ratio in zero.view_mut(&mut ratios) {
                *ratio = (zero - 200.0).if_below(
                    *ratio - typical,
                    (*ratio - typical).min(zero + 200.0).exp(),
                    zero,
                );
            }
        });
        let mean = old.mean_of(&ratios);
        let times_ratios = |first: usize, blocks: &[Block]| {
            memory::collect(
                blocks.iter().zip(&ratios[first..]).map(|(&block, &ratio)| block * ratio * (1.0 / mean)),
            )
        };
        if dropped.total() > MOST_DROPPED || !mean.is_normal() {
            return Ok(None);
        }
        let (values, doubts) = (times_ratios(0, &old.values)?, times_ratios(old.doubts.0, &old.doubts.1)?);
        let components = match &old.replicates {
            Replicates::Batches(parts, draws) if are_even(&values, *draws)? => {
                let replicates = Replicates::Batches(parts.clone(), *draws);
                let weights = Weights { engine, values, replicates, doubts: (old.doubts.0, doubts) };
                Components { seed: all.seed, ..Components::new(model, engine, conditionals, weights) }
            }
            Replicates::Grids(signed, _) => {
                let signed = times_ratios(0, signed)?;
                let nodes = Nodes { conditionals, weights: values, signed, doubts, disagreement: f64::NAN };
                let Some(nodes) = nodes.if_still_fine(model, engine) else { return Ok(None) };
                Components::of_nodes(model, engine, nodes)?
            }
            _ => return Ok(None),
        };
        Ok(self.covers_modes(model, typical + libm::log(mean))?.then_some(components))
    }

    /// Whether no mode of `model` is new. A laboratory that disagrees can wipe out one of a small Ψ, which no weight then shows.
    fn covers_modes(&self, model: &Model, log_mean_ratio: f64) -> Result<bool> {
        let Components { model: own, engine, .. } = &*self.components;
        let [mut theirs, mut ours] =
            [Density::new(model, model, *engine)?, Density::new(own, model, *engine)?];
        let variates = &mut Variates::new(stream(0, Purpose::Warmup, 0), *engine);
        let starts = theirs.target.starting_positions(variates);
        let modes =
            modes::find_from(&mut theirs.target, starts, &mut Watch::new(&mut |_| progress::report()))?;
        for mode in modes.iter().filter(|mode| mode.log_mass - modes[0].log_mass > libm::log(LEAST_MASS)) {
            theirs.points.position = mode.position.iter().copied().map(Block::splat).collect();
            theirs.target.evaluate(&mut theirs.points);
            let log_ratio = (theirs.points.log_density - ours.log(theirs.points.psi(), &[])?).lanes()[0];
            if log_ratio.is_nan() || log_ratio - log_mean_ratio > libm::log(MOST_GAIN) {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

/// Whether the weights of so many draws, which add up to 1, are even enough for their errors to be estimated.
fn are_even(weights: &[Block], draws: usize) -> Result<bool> {
    let mut all = memory::collect((0..weights.len() * LANES).map(|k| weights[k / LANES].lanes()[k % LANES]))?;
    let worth = 1.0 / all.iter().map(|weight| weight * weight).sum::<f64>();
    let heaviest: f64 = all.select_nth_unstable_by(draws / 100, |a, b| b.total_cmp(a)).0.iter().sum();
    Ok(draws >= 1000 && worth >= LEAST_WORTH * draws as f64 && heaviest <= HEAVIEST_HUNDREDTH)
}
