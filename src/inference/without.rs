//! The posterior without one laboratory, from that with it.

use super::cached::cached;
use super::derived::Derived;
use super::draws::{Draws, Quadrature};
use super::fit::Method;
use super::mixture::Reweighable;
use crate::error::{ErrorKind, Result};
use crate::model::{Model, Variable};
use crate::progress::{self, tell};
use crate::sampler::{Options, Sampler};

/// A run that is repeated without a laboratory starts at this share of its length, but with at least so many draws in all.
const FIRST_SHARE: usize = 8;
const LEAST_DRAWS: usize = 4_000;

/// It ends once each τ has this share of the whole length as effective draws. Reweighted draws need be worth no more.
const WORTH: f64 = 0.04;

impl Draws {
    /// The posterior of [`Model::leave_one_out`], whose [`equivalence`](Self::equivalence) of that study is its leave-one-out
    /// degree of equivalence.
    ///
    /// The nodes or the draws of this fit are reweighted, and the result then holds no draws. Where that would not be accurate,
    /// as for an outlier, the model is fitted anew with `options`, by this fit's method. The default sampler then stops short of
    /// the length in `options` once it has converged and is worth as much as reweighted draws must be.
    pub fn without_laboratory(&self, study: usize, options: &Options, method: Method) -> Result<Self> {
        let model = self.model().leave_one_out(study)?;
        progress::repeating(options.progress(), || match self.reweighted(&model, study, options) {
            Ok(Some(draws)) => tell(options.progress(), 1, 1).map(|()| draws),
            Err(error) if error.kind() != ErrorKind::Numerical => Err(error),
            _ if self.method() == Method::Sampling => model.sample_briefly(options),
            _ => match model.integrate(options) {
                Err(error) if method == Method::Auto && error.kind() == ErrorKind::Numerical => {
                    model.fit(options, method)
                }
                result => result,
            },
        })
    }

    fn reweighted(&self, model: &Model, study: usize, options: &Options) -> Result<Option<Self>> {
        let derived = self.derived()?;
        if let Some(laws) = &derived.plane {
            return laws
                .plane
                .without(model, study)?
                .map(|plane| Self::of_plane(model, options, plane))
                .transpose();
        }
        let Some(reweighable) = cached(&self.reweighable, || Reweighable::new(derived.components()))? else {
            return Ok(None);
        };
        let quadrature = self.quadrature.as_ref().map(|_| Quadrature::default());
        Ok(reweighable
            .reweighted(model)?
            .map(|others| Self::without_run(Derived::new(others), options, quadrature)))
    }
}

impl Model {
    fn sample_briefly(&self, options: &Options) -> Result<Draws> {
        if options.sampler() != Sampler::Collapsed {
            return self.sample(options);
        }
        let wanted = WORTH * (options.chains() * options.draws()) as f64;
        let shortfall = |draws: &Draws| {
            // A run that has not converged is at least doubled.
            let mut worst: f64 = if draws.complaints()?.is_empty() { 0.0 } else { 2.0 };
            for j in 0..self.outcomes() {
                worst = worst.max(wanted / draws.sampled(Variable::Tau(j))?.statistics.ess_bulk);
            }
            Ok(worst)
        };
        let mut first = options.clone();
        first.set_draws((options.draws() / FIRST_SHARE).max(LEAST_DRAWS.div_ceil(options.chains())))?;
        Ok(self.sample_on(&first, options.draws(), &shortfall)?.0)
    }
}
