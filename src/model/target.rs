//! The posterior as the mode search, the sampler and the quadrature see it: a density over a [`Space`], with its gradient
//! and its rows of draws. They know nothing else of the studies, the family, the prior or the structure.

use super::density::LogPrior;
use super::family::Generator;
use super::kernels::{Coefficients, Information, Pooled, Pooling};
use super::layout::write_row;
use super::posterior::Model;
use super::scales::ScalePosterior;
use super::starts;
use crate::error::{Error, ErrorKind, Result};
use crate::numeric::dim::Dim;
use crate::numeric::kernel::{Engine, Lanes, Number, Register, kernel, small_kernel};
use crate::numeric::lanes::Block;
use crate::numeric::memory;
use crate::numeric::packed::{self, at};
use crate::numeric::real::Real;
use crate::numeric::symmetric::triangle;
use crate::numeric::variates::Variates;

/// Nothing moves to where the rounding error of the log density may be this large: a density that rounding has made huge
/// would hold a chain for good.
const MEANINGLESS: f64 = 0.2;

/// With at most this many more studies than outcomes, an unstructured Ψ has long tails at any p > 1.
const FEW_SPARE_STUDIES: usize = 6;

/// Uncertainties that differ by more than this factor can give the posterior shoulders at each of their scales.
const FAR_APART: f64 = 100.0;

/// A position is `count` positive definite matrices of one `order`, packed one after the other: either Ψ itself, or the
/// positive parameters of its structure as matrices of order 1.
#[derive(Clone, Copy, Debug)]
pub struct Space {
    pub order: usize,
    pub count: usize,
}

impl Space {
    /// The numbers in one matrix.
    pub fn matrix_len(self) -> usize {
        triangle(self.order)
    }

    /// m, the numbers in a position.
    pub fn dimension(self) -> usize {
        self.count * self.matrix_len()
    }

    /// Where the diagonal entries of the matrices stand.
    pub fn diagonal(self) -> impl Iterator<Item = usize> + Clone {
        (0..self.count).flat_map(move |k| (0..self.order).map(move |j| k * self.matrix_len() + at(j, j)))
    }
}

/// One position in each lane, with what is known of it.
#[derive(Clone)]
pub struct Points<V> {
    pub position: Vec<V>,
    /// The log density of the position, given the latent scales.
    pub log_density: Block,
    /// What the function behind [`Gradient::StandIn`] leaves out of that.
    pub beyond_stand_in: Block,
    /// The prior's part of the log density. It is kept only where there are latent scales.
    pub log_prior: Block,
    /// Empty if the position is Ψ.
    psi: Vec<V>,
    pub scales: Vec<V>,
    pub pooled: Pooled<V>,
}

impl<V> Points<V> {
    /// The packed Ψ of points that were evaluated.
    pub fn psi(&self) -> &[V] {
        if self.psi.is_empty() { &self.position } else { &self.psi }
    }

    /// The packed lower triangle K for which Kᵀ K is the variance that the studies leave in each direction of the first
    /// matrix. Directions with a small variance are those that the posterior fixes best.
    pub fn whitener(&self, space: Space) -> &[V] {
        &self.pooled.whitener[..space.matrix_len()]
    }
}

impl<V: Lanes> Points<V> {
    /// Takes the position, the scales and the prior of `other`, in the lanes where `is_taken` is 1. The likelihood is
    /// then out of date.
    pub fn take(&mut self, other: &Self, is_taken: Block) {
        let (half, is_taken_wide) = (V::splat(0.5), V::from_block(is_taken));
        let ours = self.position.iter_mut().chain(&mut self.psi).chain(&mut self.scales);
        for (ours, &theirs) in ours.zip(other.position.iter().chain(&other.psi).chain(&other.scales)) {
            *ours = half.if_below(is_taken_wide, theirs, *ours);
        }
        for (ours, theirs) in
            [(&mut self.log_prior, other.log_prior), (&mut self.beyond_stand_in, other.beyond_stand_in)]
        {
            *ours = half.block().if_below(is_taken, theirs, *ours);
        }
    }

    /// The same in every lane.
    pub fn take_all(&mut self, other: &Self) {
        self.position.copy_from_slice(&other.position);
        self.psi.copy_from_slice(&other.psi);
        self.scales.copy_from_slice(&other.scales);
        (self.log_prior, self.beyond_stand_in) = (other.log_prior, other.beyond_stand_in);
    }
}

/// Whose gradient is taken.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Gradient<'a> {
    /// That of the log density. Only some targets [have it](Target::has_exact_gradient).
    Exact,
    /// A multiple of logdet W stands in for logdet F. That is exact under a proper prior or when all Uᵢ are equal, and
    /// much cheaper.
    StandIn,
    /// One term stands in for the determinants of both F and W, at half the work again.
    Matched(&'a Matched),
}

/// The term −c logdet(Ψ + Ū) of `matched.rs`.
#[derive(Clone, Debug, PartialEq)]
pub struct Matched {
    /// The packed Ū.
    pub(super) offset: Vec<f64>,
    /// c
    pub(super) power: f64,
}

/// What makes a posterior hard to fit.
#[derive(Clone, Copy, Debug)]
pub struct Difficulty {
    /// Far out, the probability of a τ beyond t falls as t to minus this power.
    pub tail_index: f64,
    /// Whether there are long tails in several directions, with corners that a warm-up seldom sees.
    pub has_long_tails: bool,
    /// Whether the posterior may reach over scales that are far apart.
    pub has_many_scales: bool,
    /// The posterior of a log variance is no narrower than about one over the root of this.
    pub information: f64,
}

pub fn too_ill_conditioned() -> Error {
    let message = "the posterior reaches matrices Psi + U that are singular even to 30 digits. Check for \
                   uncertainties that are far too small for their values, and for outcomes that are exact \
                   functions of each other.";
    Error::new(ErrorKind::Numerical, message)
}

/// The density and its gradient, with their working memory.
pub struct Target<V> {
    pub(super) model: Model,
    pub(super) pooling: Pooling<V>,
    /// Room for two gradients with respect to Ψ, and for a row of draws.
    by_psi: [Vec<V>; 2],
    row: Vec<V>,
    /// The latent scales of new points.
    given_scales: Vec<V>,
}

impl<V: Lanes> Target<V> {
    pub fn new(model: &Model, engine: Engine) -> Result<Self> {
        let zeros = |len| memory::filled(V::splat(0.0), len);
        let (pooling, m) = (model.posterior().pooling(engine)?, triangle(model.outcomes()));
        Ok(Self {
            model: model.clone(),
            pooling,
            by_psi: [zeros(m)?, zeros(m)?],
            row: zeros(model.row_len())?,
            given_scales: memory::filled(V::splat(1.0), model.data().latent.scales.len())?,
        })
    }

    pub fn engine(&self) -> Engine {
        self.pooling.engine
    }

    pub fn space(&self) -> Space {
        match &self.model.posterior().structure {
            None => Space { order: self.model.outcomes(), count: 1 },
            Some(structure) => Space { order: 1, count: structure.dimension() },
        }
    }

    pub fn dimension(&self) -> usize {
        self.space().dimension()
    }

    pub fn row_len(&self) -> usize {
        self.row.len()
    }

    /// Whether the density is conditional on latent scales.
    pub fn has_latent_scales(&self) -> bool {
        !self.model.data().latent.scales.is_empty()
    }

    /// Makes these the latent scales of new [points](Self::points), and so of a search for modes. At first they are 1.
    pub fn set_scales(&mut self, scales: &[V]) {
        self.given_scales.copy_from_slice(scales);
    }

    /// The other half of a posterior that has latent scales.
    pub fn scale_posterior(&self) -> Result<ScalePosterior<V>> {
        ScalePosterior::new(&self.model, self.engine())
    }

    /// Multiplies the Ψ of a position by c, and returns the power of c in the Jacobian.
    pub fn multiply_psi(&self, position: &mut [V], c: V) -> f64 {
        let len =
            if self.model.posterior().structure.is_some() { self.model.outcomes() } else { position.len() };
        position[..len].iter_mut().for_each(|entry| *entry = *entry * c);
        len as f64
    }

    pub fn difficulty(&self) -> Difficulty {
        let (posterior, tail_index) = (self.model.posterior(), self.model.tails().least());
        let (order, n) = (self.space().order, posterior.data.studies.n);
        Difficulty {
            tail_index,
            // With missing outcomes the tails can be long however many studies there are.
            has_long_tails: (order > 1 && n <= order + FEW_SPARE_STUDIES)
                || (self.dimension() > 1 && tail_index < 5.0),
            has_many_scales: starts::log_sd_span(posterior) > libm::log(FAR_APART),
            information: n as f64,
        }
    }

    /// For each outcome, the logs of the least and the greatest τ at which the density may change its course.
    pub fn log_tau_ranges(&self) -> Vec<(f64, f64)> {
        // In working units the spread of the values is at most 1.
        starts::log_sd_ranges(self.model.posterior()).map(|(least, most)| (least, most.max(0.0))).collect()
    }

    /// For each outcome, whether τ has a variance.
    pub fn outcomes_with_variance(&self) -> Vec<bool> {
        (0..self.model.outcomes()).map(|j| self.model.has_sd(super::variable::Variable::Tau(j))).collect()
    }

    /// Blocks of positions, at random, from which climbs reach the modes.
    pub fn starting_positions(&self, variates: &mut Variates) -> Vec<Vec<V>> {
        let widened = |psi: Vec<Block>| self.position_of(psi.into_iter().map(V::from_block).collect());
        starts::matrices(self.model.posterior(), variates).into_iter().map(widened).collect()
    }

    /// The position of a packed Ψ, or one near it if Ψ lacks the structure.
    pub fn position_of(&self, psi: Vec<V>) -> Vec<V> {
        self.model
            .posterior()
            .structure
            .as_ref()
            .map_or_else(|| psi.clone(), |structure| structure.parameters(&psi))
    }

    /// Points that have no position yet.
    pub fn points(&self) -> Result<Points<V>> {
        let (posterior, zero) = (self.model.posterior(), V::splat(0.0));
        Ok(Points {
            position: vec![zero; self.dimension()],
            log_density: zero.block(),
            beyond_stand_in: zero.block(),
            log_prior: zero.block(),
            psi: posterior
                .structure
                .as_ref()
                .map_or_else(Vec::new, |_| vec![zero; triangle(posterior.data.p)]),
            scales: memory::collect(self.given_scales.iter().copied())?,
            pooled: Pooled::new(posterior.data.coefficients()),
        })
    }

    /// Fills in the rest of `points` from their position.
    pub fn evaluate(&mut self, points: &mut Points<V>) {
        if !points.scales.is_empty() {
            self.evaluate_prior(points);
            return self.evaluate_likelihood(points);
        }
        let (posterior, Points { position, psi, pooled, .. }) = (self.model.posterior(), &mut *points);
        if let Some(structure) = &posterior.structure {
            structure.psi(position, psi);
        }
        let psi = if psi.is_empty() { &*position } else { &*psi };
        let (log_density, excess) = posterior.evaluate(&mut self.pooling, psi, pooled);
        (points.log_density, points.beyond_stand_in) = (log_density.block(), excess.block());
        if let (LogPrior::Proper(prior), Some(structure)) = (&posterior.prior, &posterior.structure) {
            points.log_density += prior.log_density(&points.position) + structure.log_prior(&points.position);
        }
    }

    /// The half of [`Self::evaluate`] that does not depend on the latent scales: Ψ and its prior.
    pub fn evaluate_prior(&mut self, points: &mut Points<V>) {
        let (posterior, Points { position, psi, pooled, .. }) = (self.model.posterior(), &mut *points);
        if let Some(structure) = &posterior.structure {
            structure.psi(position, psi);
        }
        match (&posterior.prior, &posterior.structure) {
            (&LogPrior::Objective { form, power }, _) => {
                self.pooling.pool(&posterior.data, if psi.is_empty() { position } else { psi }, &[], pooled);
                let excess = self.pooling.information_excess(&posterior.data, form, pooled).block();
                let stand_in = pooled.log_det_consensus.block() * form.stand_in_power(posterior.data.p);
                points.log_prior = excess + stand_in + pooled.log_det_pooled.block() * power;
                points.beyond_stand_in = excess;
            }
            (LogPrior::Proper(prior), structure) => {
                let structure =
                    structure.as_ref().expect("a proper prior is one of a structure's parameters");
                points.log_prior = prior.log_density(position) + structure.log_prior(position);
            }
        }
    }

    /// The other half. Latent scales come with the normal family only.
    pub fn evaluate_likelihood(&mut self, points: &mut Points<V>) {
        let Points { position, psi, scales, pooled, .. } = &mut *points;
        self.pool(if psi.is_empty() { position } else { psi }, scales, pooled);
        let deviance = pooled.log_det_pooled + pooled.log_det_studies + pooled.misfit;
        points.log_density = points.log_prior - deviance.block() * 0.5;
    }

    /// Finds the law of b at any Ψ and latent scales.
    pub fn pool(&mut self, psi: &[V], scales: &[V], pooled: &mut Pooled<V>) {
        self.pooling.pool(self.model.data(), psi, scales, pooled);
    }

    pub fn has_exact_gradient(&self) -> bool {
        self.model.posterior().structure.is_none() && self.model.data().groups.is_none()
    }

    /// Writes, for each matrix M of the position, the packed symmetric G with d log p = tr(G dM). The rest of `points` is
    /// used up.
    pub fn gradient(&mut self, kind: Gradient, points: &mut Points<V>, gradient: &mut [V]) {
        let is_exact = kind == Gradient::Exact && self.has_exact_gradient();
        let (posterior, data, pooling) = (self.model.posterior(), self.model.data(), &mut self.pooling);
        let (Points { position, psi, scales, pooled, .. }, [by_psi, of_prior]) = (points, &mut self.by_psi);
        if let Some(structure) = &posterior.structure {
            structure.psi(position, psi);
        }
        let psi = if psi.is_empty() { &*position } else { &*psi };
        pooling.pool(data, psi, scales, pooled);
        let misfit = posterior.generator.log_g_slope(pooled.misfit);
        let likelihood = Coefficients { likelihood: 1.0, misfit, pooled: -0.5, consensus: 0.0 };
        if let Gradient::Matched(matched) = kind {
            pooling.gradient(data, &[], pooled, Coefficients { pooled: 0.0, ..likelihood }, gradient);
            return pooling.add_offset_gradient(data.p, psi, &matched.offset, matched.power, gradient);
        }
        match posterior.prior {
            LogPrior::Proper(_) => pooling.gradient(data, scales, pooled, likelihood, by_psi),
            LogPrior::Objective { form: Information::Unstructured { kappa }, power } if is_exact => {
                pooling.gradient(data, &[], pooled, Coefficients { pooled: 0.0, ..likelihood }, by_psi);
                pooling.add_information_gradient(data, kappa, power - 0.5, pooled, by_psi);
            }
            LogPrior::Objective { form, power } if scales.is_empty() => {
                let both = Coefficients {
                    pooled: power - 0.5,
                    consensus: form.stand_in_power(data.p),
                    ..likelihood
                };
                pooling.gradient(data, &[], pooled, both, by_psi);
            }
            LogPrior::Objective { form, power } => {
                pooling.gradient(data, scales, pooled, likelihood, by_psi);
                pooling.pool(data, psi, &[], pooled);
                let consensus = form.stand_in_power(data.p);
                let prior = Coefficients { likelihood: 0.0, misfit: V::splat(0.0), pooled: power, consensus };
                pooling.gradient(data, &[], pooled, prior, of_prior);
                by_psi.iter_mut().zip(&*of_prior).for_each(|(sum, &term)| *sum += term);
            }
        }
        let Some(structure) = &posterior.structure else { return gradient.copy_from_slice(by_psi) };
        structure.pull_back(position, psi, by_psi, gradient);
        if let LogPrior::Proper(prior) = &posterior.prior {
            prior.add_gradient(position, gradient);
            structure.add_prior_gradient(position, gradient);
        }
    }

    /// For a direction t of one matrix of the position that was evaluated last, in its first lane: the sums over the
    /// laboratories of h and h², where h is the share of a laboratory's variance that t tᵀ accounts for.
    pub fn dark_shares(&self, matrix: usize, direction: &[f64]) -> (f64, f64) {
        let (p, mut t) = (self.model.outcomes(), vec![0.0; self.model.outcomes()]);
        if matrix >= p {
            // A parameter of the correlations competes with no variance of the studies.
            return (1.0, 1.0);
        }
        t[matrix..][..direction.len()].copy_from_slice(direction);
        let (t, mut weighted) = (t.into_iter().map(V::splat).collect::<Vec<V>>(), vec![V::splat(0.0); p]);
        let (mut sum, mut squares) = (0.0, 0.0);
        self.pooling.for_each_laboratory(self.model.data(), |precision| {
            packed::symmetric_times(p, precision, &t, &mut weighted);
            let share = packed::dot(p, &t, &weighted).block().lanes()[0].clamp(1e-100, 1.0);
            (sum, squares) = (sum + share, squares + share * share);
        });
        (sum, squares)
    }

    /// Moves the lanes of `current` to `candidate` where `threshold < log_ratio`, which a NaN never is. It returns 1 in
    /// those lanes and 0 in the others.
    pub fn accept(
        &self,
        current: &mut Points<V>,
        candidate: &Points<V>,
        threshold: Block,
        log_ratio: Block,
    ) -> Block {
        kernel!(self.engine(), V, |zero| {
            let (half, threshold, log_ratio) =
                (zero + 0.5, zero.load_block(threshold), zero.load_block(log_ratio));
            let is_sound = -exceeds_error(zero, &candidate.pooled, MEANINGLESS) + 1.0;
            let moves = threshold.if_below(log_ratio, is_sound, zero);
            let (ours, theirs) = (&mut current.pooled, &candidate.pooled);
            for (ours, theirs) in [
                (&mut current.position[..], &candidate.position[..]),
                (&mut current.psi, &candidate.psi),
                (&mut current.scales, &candidate.scales),
                (&mut ours.mean, &theirs.mean),
                (&mut ours.whitener, &theirs.whitener),
                (std::slice::from_mut(&mut ours.misfit), std::slice::from_ref(&theirs.misfit)),
            ] {
                for (ours, &theirs) in zero.view_mut(ours).iter_mut().zip(zero.view(theirs)) {
                    *ours = half.if_below(moves, theirs, *ours);
                }
            }
            for (ours, theirs) in [
                (&mut current.log_density, candidate.log_density),
                (&mut current.beyond_stand_in, candidate.beyond_stand_in),
                (&mut current.log_prior, candidate.log_prior),
            ] {
                *ours = half.if_below(moves, zero.load_block(theirs), zero.load_block(*ours)).store_block();
            }
            moves.store_block()
        })
    }

    /// 1 in the lanes where the rounding error of the log density may pass `bound`, and 0 in the others.
    pub fn is_imprecise(&self, points: &Points<V>, bound: f64) -> Block {
        exceeds_error(V::splat(0.0), &points.pooled, bound).block()
    }

    /// Draws b given each lane's point, and writes its row of draws, `stride` numbers after that of the lane before.
    pub fn draw_rows(
        &mut self,
        points: &Points<V>,
        variates: &mut Variates,
        rows: &mut [f64],
        stride: usize,
    ) {
        let data = self.model.data();
        let engine =
            Engine { fixed_size: self.engine().fixed_size && data.groups.is_none(), ..self.engine() };
        small_kernel!(engine, V, data.coefficients(), |zero, dim| {
            let row = zero.view_mut(&mut self.row);
            draw_row(dim, &self.model, points, variates, row);
            for (variable, value) in row.iter().enumerate() {
                for (lane, &value) in value.store_block().lanes().iter().enumerate() {
                    rows[lane * stride + variable] = value;
                }
            }
        });
    }

    /// The multiplications in a block of densities, roughly.
    pub fn density_work(&self) -> usize {
        self.model.density_work()
    }

    /// The same for a block of gradients.
    pub fn gradient_work(&self, kind: Gradient) -> usize {
        match kind {
            Gradient::Matched(_) => self.model.gradient_work(false) / 2,
            _ => self.model.gradient_work(kind == Gradient::Exact),
        }
    }
}

/// b = b̂ + c Kᵀ z for a standard normal z, where the family draws c. `dim` is the length of b.
#[inline(always)]
fn draw_row<D: Dim, W: Register<Stored: Lanes>>(
    dim: D,
    model: &Model,
    points: &Points<W::Stored>,
    variates: &mut Variates,
    row: &mut [W],
) {
    let (k, zero, pooled, generator) =
        (dim.p(), row[0].constant(0.0), &points.pooled, &model.posterior().generator);
    let mut b = dim.vector(zero);
    for z in b.iter_mut() {
        *z = zero.load_block(variates.normal());
    }
    if !matches!(generator, Generator::Normal) {
        let (misfit, z_squared) = (pooled.misfit.block(), packed::dot(k, &b, &b).store_block());
        let draw = |lane: usize| {
            generator.draw_radial_factor(misfit.lanes()[lane], z_squared.lanes()[lane], variates.rng())
        };
        let factor = zero.load_block(Block::from_fn(draw));
        for z in b.iter_mut() {
            *z = *z * factor;
        }
    }
    packed::transpose_times(k, zero.view(&pooled.whitener), &mut b);
    for c in 0..k {
        b[c] += zero.load(pooled.mean[c]);
    }
    let p = if D::IS_FIXED { k } else { model.outcomes() };
    write_row(model.data(), p, &b, zero.view(points.psi()), zero.view(&points.scales), row);
}

/// The rounding error of the log density is about ε times the condition number of W on the correlation scale. That is
/// estimated by the variance of each coefficient over its variance given the later ones.
#[inline(always)]
fn exceeds_error<W: Register>(zero: W, pooled: &Pooled<W::Stored>, bound: f64) -> W {
    let (k, whitener, mut exceeds) = (pooled.mean.len(), zero.view(&pooled.whitener), zero);
    for j in 0..k - 1 {
        let mut variance = zero;
        for i in j + 1..k {
            variance += whitener[at(i, j)] * whitener[at(i, j)];
        }
        let conditional = whitener[at(j, j)] * whitener[at(j, j)];
        exceeds = variance.if_below(conditional * (bound / W::Stored::EPSILON), exceeds, zero + 1.0);
    }
    exceeds
}
