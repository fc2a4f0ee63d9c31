//! Turns the draws of a run into components.

use rand_distr::Distribution;

use super::components::{Components, TOO_ROUNDED};
use super::weights::{PARTS, Replicates, Weights};
use crate::error::{ErrorKind, Result, refuse};

use crate::model::conditional::Conditionals;
use crate::model::family::Generator;
use crate::model::kernels::{Pooled, Pooling};
use crate::model::target::{Gradient, Target};
use crate::model::{LIGHT_TAILS, Model, Variable};
use crate::modes;
use crate::numeric::extended::Extended;
use crate::numeric::kernel::{Engine, Lanes, Number};
use crate::numeric::lanes::{Block, LANES};
use crate::numeric::memory;
use crate::numeric::packed::{self, at, lower_by_rows};
use crate::numeric::random::{Purpose, stream};
use crate::numeric::variates::Variates;
use crate::progress::Watch;
use crate::sampler::Options;

/// Raising its diagonal by this share keeps a nearly singular Ψ definite after the rounding of two changes of unit.
const ROUNDING: f64 = 32.0 * f64::EPSILON;

/// With more than two outcomes, a run of at least so many draws gives every fourth. Neighbours are correlated, and
/// averaging over the law given Ψ gains more than the others would.
const LONG_RUN: usize = 16_000;
const STRIDE: usize = 4;

/// With [`LIGHT_TAILS`], the law given Ψ changes so little with Ψ that the second stride leaves errors no larger than
/// those of all the draws of μ.
const LONG_STRIDE: usize = 16;

/// The batches are the sub-chains if there are at least half this many, and otherwise so many stretches of the draws.
const BATCHES: usize = 32;

/// A mode is in doubt if the run is expected to have fewer independent draws in it, of which there are about a quarter of
/// all. Its mass and its moments are known only to within the factor that follows.
const TRUSTED_VISITS: f64 = 50.0;
const ROUGHNESS: f64 = 2.0;

/// The draws of a run: the variables of a row one after the other, each chain after chain.
pub struct Run<'a> {
    pub model: &'a Model,
    pub options: &'a Options,
    pub columns: &'a [f64],
}

impl Run<'_> {
    fn len(&self) -> usize {
        self.options.chains() * self.options.draws()
    }

    /// The positions of the draws that are used, for each part of each batch.
    fn parts(&self) -> Result<Vec<Vec<u32>>> {
        let (options, chain_len) = (self.options, self.options.draws());
        let is_steady = self.model.tails().least().min(self.model.data().studies.n as f64) >= LIGHT_TAILS
            && matches!(self.model.posterior().generator, Generator::Normal)
            && self.model.data().latent.scales.is_empty();
        let stride = match self.model.outcomes() > 2 && self.len() >= LONG_RUN {
            true if is_steady && self.len() >= 2 * LONG_RUN => LONG_STRIDE,
            true => STRIDE,
            false => 1,
        };
        memory::probe(4 * size_of::<u32>() * self.len() / stride)?;
        let mut batches = vec![Vec::new(); options.chains() * options.sub_chains()];
        for (chain, sub_chains) in batches.chunks_mut(options.sub_chains()).enumerate() {
            for draw in (0..chain_len).step_by(stride) {
                sub_chains[options.sub_chain(draw)].push((chain * chain_len + draw) as u32);
            }
        }
        batches.retain(|batch| !batch.is_empty());
        if batches.len() < BATCHES / 2 {
            batches = cut(&batches.concat(), BATCHES).collect();
        }
        Ok(batches.iter().flat_map(|batch| cut(batch, PARTS)).filter(|part| !part.is_empty()).collect())
    }

    /// A block of one column, at some positions. The last fills any further lanes.
    fn block(&self, column: usize, positions: &[u32]) -> Block {
        let values = &self.columns[column * self.len()..];
        Block::from_fn(|lane| values[positions[lane.min(positions.len() - 1)] as usize])
    }

    pub fn components(&self, watch: &mut Watch) -> Result<Components> {
        let (model, data, layout, engine) =
            (self.model, self.model.data(), self.model.layout(), self.options.engine());
        let parts = self.parts()?;
        let draws: usize = parts.iter().map(Vec::len).sum();
        let blocks = parts.iter().map(|part| part.len().div_ceil(LANES)).sum();
        let mut pooler = Pooler::new(model, engine, blocks)?;
        let (mut values, mut ranges) = (memory::with_capacity(blocks + 8)?, Vec::new());
        let (mut psi, mut scales, work) = (
            Vec::new(),
            memory::with_capacity(data.latent.scales.len())?,
            model.gradient_work(Gradient::StandIn),
        );
        for part in &parts {
            ranges.push(values.len()..values.len() + part.len().div_ceil(LANES));
            for positions in part.chunks(LANES) {
                watch.work(work)?;
                let entry = |(i, j)| {
                    self.block(layout.position_of_psi(i, j), positions)
                        / Block::splat(data.scaling.matrix_unit(i, j))
                };
                psi.clear();
                psi.extend(lower_by_rows(data.p).map(entry));
                scales.clear();
                scales.extend(
                    (layout.first_scale()..layout.row_len()).map(|column| self.block(column, positions)),
                );
                pooler.push(&mut psi, &scales)?;
                values.push(Block::from_fn(
                    |lane| if lane < positions.len() { 1.0 / draws as f64 } else { 0.0 },
                ));
            }
        }
        let is_rounded = pooler.extended.is_some();

        let mut doubts = Vec::new();
        for modes in doubtful_modes(model, engine, draws as f64, watch)?.chunks(LANES) {
            let mut psi: Vec<Block> =
                (0..psi.len()).map(|e| Block::from_fn(|lane| modes[lane % modes.len()].1[e])).collect();
            pooler.push(&mut psi, &[])?;
            doubts.push(Block::from_fn(|lane| modes.get(lane).map_or(0.0, |mode| mode.0)));
            values.push(Block::splat(0.0));
        }
        let weights = Weights {
            engine,
            values,
            replicates: Replicates::Batches(ranges, draws),
            doubts: (blocks, doubts),
        };
        let (seed, factors) = (self.options.seed(), self.factors(&mut pooler.conditionals, draws)?);
        let components = Components::new(model, engine, pooler.conditionals, weights);
        Ok(Components { seed, factors, is_rounded, ..components })
    }

    /// What makes the components normal. In the t family that is a draw of 1 / w = (d + Q) / χ²(N + d − p).
    ///
    /// Any other family is no mixture of normal laws. There each component becomes a draw of μ, which gives a small share of
    /// its variance back as a normal spread so that the law has a density. The bias is of the order of that share.
    fn factors(&self, conditionals: &mut Conditionals, draws: usize) -> Result<Vec<Block>> {
        let mut variates =
            Variates::new(stream(self.options.seed(), Purpose::Scale, 0), self.options.engine());
        match &self.model.posterior().generator {
            Generator::Normal => Ok(Vec::new()),
            Generator::StudentT { dof, chi_squared, .. } => {
                memory::collect(conditionals.iter().map(|given| {
                    (given.misfit + *dof) / Block::from_fn(|_| chi_squared.sample(variates.rng()))
                }))
            }
            generator @ Generator::Tabulated(_) => {
                let (p, share) = (self.model.outcomes(), (0.2 / (draws as f64).sqrt()).min(0.01));
                memory::collect((0..conditionals.len()).map(|block| {
                    let (given, mut z) =
                        (conditionals.get(block), (0..p).map(|_| variates.normal()).collect::<Vec<_>>());
                    let square = packed::dot(p, &z, &z);
                    let radius = generator.draw_radial_factors(given.misfit, square, variates.rng());
                    packed::transpose_times(p, given.whitener, &mut z);
                    for (mean, z) in conditionals.mean_mut(block).iter_mut().zip(z) {
                        *mean += z * radius * (1.0 - share).sqrt();
                    }
                    radius * radius * square * (share / p as f64)
                }))
            }
        }
    }
}

fn cut(items: &[u32], pieces: usize) -> impl Iterator<Item = Vec<u32>> {
    let end = move |piece: usize| (piece as u64 * items.len() as u64 / pieces as u64) as usize;
    (0..pieces).map(move |piece| items[end(piece)..end(piece + 1)].to_vec())
}

type Precise = Extended<Block>;

/// Pools blocks in double precision, and again in extended precision where that is needed.
struct Pooler<'a> {
    model: &'a Model,
    conditionals: Conditionals,
    plain: (Pooling<Block>, Pooled<Block>),
    extended: Option<(Pooling<Precise>, Pooled<Precise>)>,
}

impl<'a> Pooler<'a> {
    fn new(model: &'a Model, engine: Engine, blocks: usize) -> Result<Self> {
        let plain = (Pooling::new(model.data(), engine)?, Pooled::new(model.data().unknowns()));
        Ok(Self {
            model,
            conditionals: Conditionals::with_capacity(model.data(), blocks + 8)?,
            plain,
            extended: None,
        })
    }

    fn push(&mut self, psi: &mut [Block], scales: &[Block]) -> Result<()> {
        let (data, (pooling, pooled)) = (self.model.data(), &mut self.plain);
        (0..data.p).for_each(|j| psi[at(j, j)] = psi[at(j, j)] * (1.0 + ROUNDING));
        pooling.pool(data, psi, scales, pooled);
        if pooled.rounding_error().total() < TOO_ROUNDED {
            return self.conditionals.push(psi, scales, pooled);
        }
        let (pooling, pooled) = match &mut self.extended {
            Some(extended) => extended,
            empty => empty.insert((Pooling::new(data, pooling.engine)?, Pooled::new(data.unknowns()))),
        };
        let [psi, scales] =
            [&*psi, scales].map(|blocks| memory::collect(blocks.iter().copied().map(Extended::from_block)));
        let (psi, scales) = (psi?, scales?);
        pooling.pool(data, &psi, &scales, pooled);
        if !pooled.rounding_error().total().is_finite() {
            refuse!(
                Numerical,
                "for some draws Psi + U is not positive definite in double precision. Replace outcomes that move together \
                 by one of them and their difference. If the draws were handed back, check that they belong to this model."
            );
        }
        self.conditionals.push(&psi, &scales, pooled)
    }
}

/// For each mode or shoulder that so many draws seldom reach, the weight that they may lack without showing it, and its packed
/// Ψ. That weight is the mass of one visit, or of the whole mode if that is less.
///
/// The density of a model with latent scales is conditional on those, so its modes say nothing.
fn doubtful_modes(
    model: &Model,
    engine: Engine,
    draws: f64,
    watch: &mut Watch,
) -> Result<Vec<(f64, Vec<f64>)>> {
    let mut target = Target::<Block>::new(model, engine)?;
    if target.has_latent_scales() {
        return Ok(Vec::new());
    }
    // A few precise studies among rough ones can keep the integrand of a variance level over decades. With a power above 1
    // its peak lies at the far end of that, and the tails must be light enough for there to be one.
    let indices = (0..model.outcomes()).map(|j| model.tail_index(Variable::Tau(j)));
    let power = indices.filter(|&index| index > 2.0).map(|index| (2.0 + index) / 4.0).fold(1.25, f64::min);
    let variates = &mut Variates::new(stream(0, Purpose::Warmup, 0), engine);
    let modes = match modes::find_with_shoulders(&mut target, power, variates, watch) {
        Err(error) if error.kind() == ErrorKind::Numerical => Vec::new(),
        modes => modes?,
    };
    let (mut points, mut doubtful) = (target.points()?, Vec::new());
    for mode in modes.iter().filter(|mode| mode.rounding_error < 1e-3) {
        let mass = libm::exp(mode.log_mass - modes[0].log_mass);
        let visits = mass * draws / 4.0;
        if visits < TRUSTED_VISITS {
            points.position = mode.position.iter().copied().map(Block::splat).collect();
            target.evaluate(&mut points);
            doubtful.push((
                ROUGHNESS * mass / visits.max(1.0),
                points.psi().iter().map(|entry| entry.lanes()[0]).collect(),
            ));
        }
    }
    Ok(doubtful)
}

#[cfg(test)]
mod tests {
    use crate::common::read;
    use crate::{Model, Options, Variable};

    #[test]
    fn with_light_tails_every_sixteenth_psi_is_as_good_as_all_draws_of_mu() {
        let draws = Model::new(&read("p5_n30.csv").unwrap()).unwrap().sample(&Options::new()).unwrap();
        let derived = draws.derived().unwrap();
        assert_eq!(derived.components().draws(), Some(2_500));
        for mu in (0..5).map(Variable::Mu) {
            let (mixed, counted) = (derived.summary(mu).unwrap(), draws.summary(mu).unwrap());
            assert!(mixed.mcse_mean().unwrap() < counted.mcse_mean().unwrap());
            assert!(mixed.mcse_quantile(0.975).unwrap() < counted.mcse_quantile(0.975).unwrap());
        }
    }
}
