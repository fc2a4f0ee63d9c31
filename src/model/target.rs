//! The posterior as the mode search, the sampler and the quadrature see it: a density over a [`Space`], with its gradient
//! and its rows of draws. They know nothing else of the studies, the family, the prior or the structure.

use super::density::LogPrior;
use super::family::Generator;
use super::kernels::{Coefficients, Information, Pooled, Pooling};
use super::layout::write_row;
pub use super::points::{Points, Space};
use super::posterior::Model;
use super::scales::ScalePosterior;
use super::starts;
use super::surrogate::Surrogate;
use crate::error::{Error, ErrorKind, Result};
use crate::numeric::dim::Dim;
use crate::numeric::kernel::{Engine, Lanes, Number, Register, kernel, small_kernel};
use crate::numeric::lanes::Block;
use crate::numeric::memory;
use crate::numeric::packed::{self, at};
use crate::numeric::real::Real;
use crate::numeric::symmetric::triangle;
use crate::numeric::variates::Variates;

/// Up to this order the exact F is worth its work where a stand-in would do.
const MAX_EXACT_ORDER: usize = 8;

/// With at most this many more studies than outcomes, an unstructured Ψ has long tails at any p > 1.
const FEW_SPARE_STUDIES: usize = 6;

/// Uncertainties that differ by more than this factor can give the posterior shoulders at each of their scales.
const FAR_APART: f64 = 100.0;

/// Whose gradient is taken.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Gradient<'a> {
    /// That of the log density. Only some targets [have it](Target::has_exact_gradient).
    Exact,
    /// A multiple of logdet W stands in for logdet F. That is exact under a proper prior or when all Uᵢ are equal, and
    /// much cheaper.
    StandIn,
    /// The one term −c logdet(Ψ + Ū) stands in for the determinants of both F and W, at half the work again.
    Matched(&'a Surrogate),
    /// No study is looked at.
    Surrogate(&'a Surrogate),
}

/// What makes a posterior hard to fit.
#[derive(Clone, Copy, Debug)]
pub struct Difficulty {
    /// Far out, the probability of a τ beyond t falls as t to minus this power.
    pub tail_index: f64,
    /// Whether there are long tails in several directions, with corners that a warm-up seldom sees.
    pub has_long_tails: bool,
    /// Whether every study reports every outcome, and none is given. The tails are then those of an inverse Wishart law.
    pub is_complete: bool,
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
    /// Room for two gradients with respect to Ψ, for a row of draws, and for a surrogate.
    by_psi: [Vec<V>; 2],
    row: Vec<V>,
    of_surrogate: Vec<V>,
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
            of_surrogate: zeros(Surrogate::room(model.outcomes()))?,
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
        // In the other families a common factor can explain the scatter, which gives Ψ a long tail towards 0.
        let is_normal = matches!(posterior.generator, Generator::Normal);
        Difficulty {
            tail_index,
            // With missing outcomes the tails can be long however many studies there are.
            has_long_tails: (order > 1 && (n <= order + FEW_SPARE_STUDIES || !is_normal))
                || (self.dimension() > 1 && tail_index < 5.0),
            is_complete: posterior.treats_outcomes_alike(),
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
        let Some(structure) = &self.model.posterior().structure else { return psi };
        structure.parameters(&psi)
    }

    /// Points that have no position yet.
    pub fn points(&self) -> Result<Points<V>> {
        let (posterior, zero) = (self.model.posterior(), V::splat(0.0));
        Ok(Points {
            position: vec![zero; self.dimension()],
            log_density: zero.block(),
            beyond_stand_in: zero.block(),
            log_prior: zero.block(),
            psi: vec![zero; if posterior.structure.is_some() { triangle(posterior.data.p) } else { 0 }],
            scales: memory::collect(self.given_scales.iter().copied())?,
            pooled: Pooled::new(posterior.data.unknowns()),
        })
    }

    /// Fills in the rest of `points` from their position.
    pub fn evaluate(&mut self, points: &mut Points<V>) {
        if !points.scales.is_empty() {
            self.evaluate_prior(points);
            return self.evaluate_likelihood(points);
        }
        let posterior = self.model.posterior();
        points.find_psi(&posterior.structure);
        let (psi, _, pooled) = points.parts();
        let (log_density, excess) = posterior.evaluate(&mut self.pooling, psi, pooled);
        (points.log_density, points.beyond_stand_in) = (log_density.block(), excess.block());
        if let Some(log_prior) = posterior.log_proper_prior(&points.position) {
            points.log_density += log_prior;
        }
    }

    /// The gradient that a search or a first trajectory follows.
    pub fn usual_gradient(&self) -> Gradient<'static> {
        if self.space().order <= MAX_EXACT_ORDER && self.has_exact_gradient() {
            Gradient::Exact
        } else {
            Gradient::StandIn
        }
    }

    /// The log density, or for a large Ψ the function behind [`Gradient::StandIn`]. The rest of `points` is used up.
    pub fn rough_log_density(&mut self, points: &mut Points<V>) -> Block {
        if self.space().order <= MAX_EXACT_ORDER || self.has_latent_scales() {
            self.evaluate(points);
            return points.log_density;
        }
        self.pool(&points.position, &[], &mut points.pooled);
        self.model.posterior().log_density(self.engine(), &points.pooled, V::splat(0.0)).block()
    }

    /// The half of [`Self::evaluate`] that does not depend on the latent scales: Ψ and its prior.
    pub fn evaluate_prior(&mut self, points: &mut Points<V>) {
        let posterior = self.model.posterior();
        points.find_psi(&posterior.structure);
        if let LogPrior::Objective { form, power } = posterior.prior {
            let (psi, _, pooled) = points.parts();
            self.pooling.pool(&posterior.data, psi, &[], pooled);
            let excess = posterior.excess(&mut self.pooling, form, pooled).block();
            let stand_in = pooled.log_det_consensus.block() * form.stand_in_power(posterior.data.p);
            points.log_prior = excess + stand_in + pooled.log_det_pooled.block() * power;
            points.beyond_stand_in = excess;
        } else if let Some(log_prior) = posterior.log_proper_prior(&points.position) {
            points.log_prior = log_prior;
        }
    }

    /// The other half. Latent scales come with the normal family only.
    pub fn evaluate_likelihood(&mut self, points: &mut Points<V>) {
        let (psi, scales, pooled) = points.parts();
        self.pool(psi, scales, pooled);
        let deviance = pooled.log_det_pooled + pooled.log_det_studies + pooled.misfit;
        points.log_density = points.log_prior - deviance.block() * 0.5;
    }

    /// Finds the law of b at any Ψ and latent scales.
    pub fn pool(&mut self, psi: &[V], scales: &[V], pooled: &mut Pooled<V>) {
        self.pooling.pool(self.model.data(), psi, scales, pooled);
    }

    pub fn has_exact_gradient(&self) -> bool {
        let posterior = self.model.posterior();
        posterior.structure.is_none() && posterior.data.groups.is_none() && posterior.regressors.is_empty()
    }

    /// Writes, for each matrix M of the position, the packed symmetric G with d log p = tr(G dM). The rest of `points` is
    /// used up.
    pub fn gradient(&mut self, kind: Gradient, points: &mut Points<V>, gradient: &mut [V]) {
        if let Gradient::Surrogate(surrogate) = kind {
            surrogate.evaluate(self.engine(), &points.position, gradient, &mut self.of_surrogate);
            return;
        }
        let is_exact = kind == Gradient::Exact && self.has_exact_gradient();
        let (posterior, data, pooling) = (self.model.posterior(), self.model.data(), &mut self.pooling);
        points.find_psi(&posterior.structure);
        let ((psi, scales, pooled), [by_psi, of_prior]) = (points.parts(), &mut self.by_psi);
        pooling.pool(data, psi, scales, pooled);
        let misfit = posterior.generator.log_g_slope(pooled.misfit);
        let likelihood = Coefficients { likelihood: 1.0, misfit, pooled: -0.5, consensus: 0.0 };
        if let Gradient::Matched(matched) = kind {
            pooling.gradient(data, &[], pooled, Coefficients { pooled: 0.0, ..likelihood }, gradient);
            matched.evaluate(pooling.engine, psi, of_prior, &mut self.of_surrogate);
            return gradient.iter_mut().zip(&*of_prior).for_each(|(sum, &term)| *sum += term);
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
        let position = &points.position;
        structure.pull_back(position, points.psi(), by_psi, gradient);
        if let LogPrior::Proper(prior) = &posterior.prior {
            prior.add_gradient(position, gradient);
            structure.add_prior_gradient(position, gradient);
        }
    }

    /// What the function behind a gradient leaves out of the log density of points that were evaluated, up to a constant.
    pub fn beyond(&mut self, kind: Gradient, points: &Points<V>) -> Block {
        let engine = self.engine();
        let mut value = |of: &Surrogate| {
            of.evaluate(engine, &points.position, &mut self.by_psi[0], &mut self.of_surrogate)
        };
        match kind {
            Gradient::Exact => Block::splat(0.0),
            Gradient::StandIn => points.beyond_stand_in,
            Gradient::Matched(matched) => {
                // With K W Kᵀ = I, these are the factors of det W.
                let log_det: Block =
                    (0..matched.order).map(|j| points.pooled.whitener[at(j, j)].block().ln() * -2.0).sum();
                points.beyond_stand_in + log_det * matched.power - value(matched)
            }
            Gradient::Surrogate(surrogate) => points.log_density - value(surrogate),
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

    /// [`Points::accept`] as a kernel of its own.
    pub fn accept(
        &self,
        current: &mut Points<V>,
        candidate: &Points<V>,
        threshold: Block,
        log_ratio: Block,
    ) -> Block {
        kernel!(self.engine(), V, |zero| {
            current.accept(candidate, zero.load_block(threshold), zero.load_block(log_ratio)).store_block()
        })
    }

    /// Draws b given each lane's point, and writes the row of draws.
    pub fn draw_row(&mut self, points: &Points<V>, variates: &mut Variates, out: &mut [Block]) {
        let data = self.model.data();
        let engine =
            Engine { fixed_size: self.engine().fixed_size && data.unknowns() == data.p, ..self.engine() };
        small_kernel!(engine, V, data.unknowns(), |zero, dim| {
            let row = zero.view_mut(&mut self.row);
            draw_row(dim, &self.model, points, variates, row);
            for (out, value) in out.iter_mut().zip(row) {
                *out = value.store_block();
            }
        });
    }

    /// The multiplications in a block of densities, roughly.
    pub fn density_work(&self) -> usize {
        self.model.density_work()
    }

    /// The same for a block of gradients.
    pub fn gradient_work(&self, kind: Gradient) -> usize {
        self.model.gradient_work(kind)
    }
}

/// b = b̂ + c Kᵀ z for a standard normal z, where the family draws c. `dim` is the length of b and γ.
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
        let factor = zero.load_block(generator.draw_radial_factors(misfit, z_squared, variates.rng()));
        for z in b.iter_mut() {
            *z = *z * factor;
        }
    }
    packed::transpose_times(k, zero.view(&pooled.whitener), &mut b);
    for c in 0..k {
        b[c] += zero.load(pooled.mean[c]);
    }
    let (p, k) = if D::IS_FIXED { (k, k) } else { (model.outcomes(), model.data().coefficients()) };
    write_row(model.data(), p, &b[..k], zero.view(points.psi()), zero.view(&points.scales), row);
}
