//! One repetition: random parameters, data drawn from them, and a fit for every cell of the design.
//!
//! Its random numbers depend on the seed and its own number alone. All cells share them, so that differences
//! between cells are paired, and a cell's results do not depend on which others are run.

use mvrem::for_the_command::Choice;
use mvrem::{Draws, Model, ScaleConvention, Spec};
use nalgebra::{DMatrix, DVector};
use rand::{Rng, RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::design::{Cell, Design};
use super::measure::{Measure, Truth, least_ess};
use super::sum::Sum;
use crate::failure::{Failure, Result};

/// How often `--min-ess` may double the draws.
const DOUBLINGS: usize = 6;

struct Repetition<'a> {
    design: &'a Design,
    mu: Vec<f64>,
    /// Ξ, with Ψ = τ² Ξ
    xi: DMatrix<f64>,
    /// The Uᵢ, with values that are yet to be drawn.
    studies: Spec,
    data_seed: u64,
    chain_seed: u64,
}

/// Adds repetition `number` to `sums`, which holds every measure for one cell after the other. `tick` is called
/// after each fit, and says whether to go on.
pub fn add(design: &Design, number: u32, sums: &mut [Sum], tick: impl Fn() -> bool) -> Result<()> {
    let (mut repetition, measures) = (Repetition::new(design, number)?, Measure::all(design));
    for (cell, sums) in design.cells().into_iter().zip(sums.chunks_exact_mut(measures.len())) {
        let mut fit_and_measure = || {
            let (truth, draws) = repetition.fit(cell)?;
            for (measure, sum) in measures.iter().zip(&mut *sums) {
                sum.add(&Sum::of(measure.take(&draws, &truth)?));
            }
            Ok(())
        };
        fit_and_measure().map_err(|failure: Failure| {
            let (family, Cell { prior, sampler, tau2, .. }) = (design.family_label(cell.family), cell);
            let (number, prior, sampler) = (number + 1, prior.name(), sampler.name());
            failure.at(format!("repetition {number} ({family}, {prior}, {sampler}, tau2 = {tau2})"))
        })?;
        if !tick() {
            break;
        }
    }
    Ok(())
}

impl<'a> Repetition<'a> {
    fn new(design: &'a Design, number: u32) -> Result<Self> {
        let (p, mut rng) = (design.outcomes, ChaCha8Rng::seed_from_u64(design.seed));
        rng.set_stream(number.into());
        let (data_seed, chain_seed) = (rng.next_u64(), rng.next_u64());
        let mu: Vec<f64> = (0..p).map(|_| rng.random_range(1.0..5.0)).collect();
        let xi = random_covariance(p, &mut rng);
        let mut studies = Spec::new(p)?;
        // As in the paper's equation. The other convention rescales the data and changes no result.
        studies.set_scale_convention(ScaleConvention::Dispersion);
        for _ in 0..design.studies {
            let covariance = random_covariance(p, &mut rng);
            studies.add_study(None, &mu, covariance.as_slice()).map_err(Failure::of_flag("--studies"))?;
        }
        Ok(Self { design, mu, xi, studies, data_seed, chain_seed })
    }

    fn fit(&mut self, cell: Cell) -> Result<(Truth, Draws)> {
        let truth = Truth { mu: self.mu.clone(), psi: (cell.tau2 * &self.xi).data.into() };
        self.studies.set_family(self.design.family_called(cell.family)?)?;
        self.studies.set_prior(cell.prior);
        // A model's spec keeps a tabulated generator, which the next cell can then use.
        self.studies = Model::new(&self.studies)?.simulate(&truth.mu, &truth.psi, self.data_seed)?;
        let model = Model::new(&self.studies)?;

        let mut options = self.design.options()?;
        options.set_sampler(cell.sampler);
        options.set_seed(self.chain_seed);
        let mut draws = model.sample(&options)?;
        for _ in 0..DOUBLINGS {
            let Some(wanted) = self.design.min_ess else { break };
            if least_ess(&draws)? >= f64::from(wanted) {
                break;
            }
            options.set_draws(2 * options.draws())?;
            draws = model.sample(&options)?;
        }
        Ok((truth, draws))
    }
}

/// A matrix with eigenvalues uniform on [1, 4] and eigenvectors from Haar's measure.
fn random_covariance(p: usize, rng: &mut ChaCha8Rng) -> DMatrix<f64> {
    let vectors = DMatrix::<f64>::from_fn(p, p, |_, _| rng.sample(StandardNormal)).qr().q();
    let root =
        vectors * DMatrix::from_diagonal(&DVector::from_fn(p, |_, _| rng.random_range(1.0..4.0f64).sqrt()));
    &root * root.transpose()
}
