//! The samplers A, B and C of Bodnar and Bodnar: Metropolis–Hastings steps with the kernel q of [`proposal`],
//! accepted by the ratio of the weights posterior / q.
//!
//! C keeps its new μ when Ψ is rejected. Putting the old one back, as the paper's algorithm box does, would
//! change the stationary law.

mod proposal;

use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use rand_distr::Exp1;

use self::proposal::{InverseWishart, fill_normal};
use super::options::{Options, Sampler};
use super::transition::{Adapted, Start, Tally, Transition};
use crate::error::{Result, refuse};
use crate::model::kernels::{Pooled, Pooling};
use crate::model::layout::write_row;
use crate::model::{Model, Posterior};
use crate::numeric::dim::{Dim, Dynamic, TWO};
use crate::numeric::packed::{cholesky, square, transpose_times};
use crate::numeric::symmetric::triangle;
use crate::progress::Watch;

/// The burn-in of the paper's simulation study.
const WARMUP: usize = 5_000;

/// Draws from q among which a chain looks for a start where the posterior can be computed.
const STARTS: usize = 100;

/// They adapt nothing, so this only refuses what they cannot sample.
pub fn adapt(model: &Model, options: &Options) -> Result<Adapted> {
    InverseWishart::new(model)?;
    let (model, options) = (model.clone(), options.clone());
    Ok(Box::new(move |start, rng, watch| match (options.fixed_size(), model.outcomes()) {
        (true, 2) => PaperChain::new(TWO, &model, &options, rng)?.warm_up(start, options.warmup(), watch),
        (_, p) => PaperChain::new(Dynamic(p), &model, &options, rng)?.warm_up(start, options.warmup(), watch),
    }))
}

/// A pair (μ, Ψ), and what the accept step needs of it.
struct State {
    mu: Vec<f64>,
    psi: Vec<f64>,
    /// The Cholesky factor of Ψ.
    root: Vec<f64>,
    pooled: Pooled<f64>,
    /// log π − ½ Σ logdet(Ψ + Uᵢ), the part of the log posterior that is free of μ.
    log_prior_and_dets: f64,
    /// log(posterior / q); NaN where it cannot be computed, which no accept step takes.
    log_weight: f64,
}

impl State {
    fn new(p: usize) -> Self {
        let (mu, psi, pooled) = (vec![0.0; p], vec![0.0; triangle(p)], Pooled::new(p));
        Self { mu, root: psi.clone(), psi, pooled, log_prior_and_dets: f64::NAN, log_weight: f64::NAN }
    }

    /// Computes everything else from μ and the root of Ψ.
    #[inline(always)]
    fn evaluate(
        &mut self,
        dim: impl Dim,
        posterior: &Posterior,
        q: &InverseWishart,
        pooling: &mut Pooling<f64>,
    ) {
        let p = dim.p();
        square(p, &self.root, &mut self.psi);
        let log_marginal = posterior.evaluate(pooling, &self.psi, &mut self.pooled).0;
        let Pooled { misfit, log_det_pooled, .. } = &self.pooled;
        self.log_prior_and_dets = log_marginal + 0.5 * log_det_pooled - posterior.generator.log_g(*misfit);
        let distance = self.pooled.distance(&self.mu[..p], &mut dim.vector(0.0));
        self.weigh(dim, posterior, q, distance);
    }

    /// Draws μ | Ψ exactly.
    #[inline(always)]
    fn redraw_mu(&mut self, dim: impl Dim, posterior: &Posterior, q: &InverseWishart, rng: &mut ChaCha8Rng) {
        let z_squared = fill_normal(&mut self.mu[..dim.p()], rng);
        let factor = posterior.generator.draw_radial_factor(self.pooled.misfit, z_squared, rng);
        transpose_times(dim.p(), &self.pooled.whitener, &mut self.mu);
        (0..dim.p()).for_each(|j| self.mu[j] = self.pooled.mean[j] + factor * self.mu[j]);
        self.weigh(dim, posterior, q, factor * factor * z_squared);
    }

    /// `squared_radius` is (μ − x̃)′ W (μ − x̃).
    #[inline(always)]
    fn weigh(&mut self, dim: impl Dim, posterior: &Posterior, q: &InverseWishart, squared_radius: f64) {
        let log_posterior =
            self.log_prior_and_dets + posterior.generator.log_f(self.pooled.misfit + squared_radius);
        self.log_weight = log_posterior - q.log_density(dim, &self.mu, &self.root);
    }
}

struct PaperChain<D> {
    dim: D,
    model: Model,
    sampler: Sampler,
    q: InverseWishart,
    rng: ChaCha8Rng,
    current: State,
    proposed: State,
    pooling: Pooling<f64>,
    /// The multiplications in one iteration, roughly.
    work: usize,
    row: Vec<f64>,
    tally: Tally,
}

impl<D: Dim> PaperChain<D> {
    fn new(dim: D, model: &Model, options: &Options, rng: ChaCha8Rng) -> Result<Self> {
        let (p, m, posterior) = (dim.p(), dim.m(), model.posterior());
        let (q, pooling) = (InverseWishart::new(model)?, posterior.pooling(options.engine())?);
        Ok(Self {
            dim,
            model: model.clone(),
            sampler: options.sampler(),
            q,
            rng,
            current: State::new(p),
            proposed: State::new(p),
            pooling,
            work: (posterior.data.studies.n + m) * (m * m + 2 * p * p * p + 50),
            row: vec![0.0; model.row_len()],
            tally: Tally::default(),
        })
    }

    fn warm_up(
        mut self,
        start: Option<&Start>,
        iterations: Option<usize>,
        watch: &mut Watch,
    ) -> Result<Box<dyn Transition>> {
        self.start(start, watch)?;
        for _ in 0..iterations.unwrap_or(WARMUP) {
            self.next(1, watch)?;
        }
        Ok(Box::new(Self { tally: Tally::default(), ..self }))
    }

    /// Takes the caller's starting values, or else a draw from q, so that the chains start apart.
    fn start(&mut self, start: Option<&Start>, watch: &mut Watch) -> Result<()> {
        let (dim, posterior, state) = (self.dim, self.model.posterior(), &mut self.current);
        if let Some(Start { mu, psi }) = start {
            (state.mu, state.root) = (mu.clone(), psi.clone());
            cholesky(dim.p(), &mut state.root);
            state.evaluate(dim, posterior, &self.q, &mut self.pooling);
            if !state.log_weight.is_finite() {
                refuse!(
                    InvalidArgument,
                    "the starting values are too far off. Give some on the scale of the data."
                );
            }
            return Ok(());
        }
        for _ in 0..STARTS {
            watch.work(self.work)?;
            self.q.draw_psi_then_mu(dim, &mut state.mu, &mut state.root, &mut self.rng);
            state.evaluate(dim, posterior, &self.q, &mut self.pooling);
            if state.log_weight.is_finite() {
                return Ok(());
            }
        }
        refuse!(
            Numerical,
            "the paper's samplers propose no Psi at which double precision gives the posterior. Use the default \
             sampler, the collapsed one."
        )
    }
}

impl<D: Dim> Transition for PaperChain<D> {
    fn next(&mut self, _most: usize, watch: &mut Watch) -> Result<usize> {
        watch.work(self.work)?;
        let Self { dim, q, rng, current, proposed, .. } = self;
        let (dim, posterior) = (*dim, self.model.posterior());
        match self.sampler {
            Sampler::MetropolisA => {
                q.draw_mu(dim, &mut proposed.mu, rng);
                q.draw_psi_given_mu(dim, &proposed.mu, &mut proposed.root, rng);
            }
            Sampler::MetropolisB => q.draw_psi_then_mu(dim, &mut proposed.mu, &mut proposed.root, rng),
            _ => {
                current.redraw_mu(dim, posterior, q, rng);
                proposed.mu[..dim.p()].copy_from_slice(&current.mu[..dim.p()]);
                q.draw_psi_given_mu(dim, &proposed.mu, &mut proposed.root, rng);
            }
        }
        proposed.evaluate(dim, posterior, q, &mut self.pooling);
        self.tally.proposed += 1.0;
        if rng.sample::<f64, _>(Exp1) > current.log_weight - proposed.log_weight
            && proposed.log_weight.is_finite()
        {
            std::mem::swap(current, proposed);
            self.tally.accepted += 1.0;
        }
        write_row(&posterior.data, dim.p(), &current.mu[..dim.p()], &current.psi, &[], &mut self.row);
        Ok(1)
    }

    fn write(&self, variable: usize, out: &mut [f64], _stride: usize) {
        out[0] = self.row[variable];
    }

    fn tally(&self) -> Tally {
        self.tally
    }
}
