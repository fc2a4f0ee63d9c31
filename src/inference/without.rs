//! The posterior without one laboratory, from that with it.

use super::cached::cached;
use super::derived::Derived;
use super::draws::{Draws, Quadrature};
use super::fit::Method;
use crate::error::{ErrorKind, Result};
use crate::model::Model;
use crate::progress::{self, tell};
use crate::sampler::Options;

impl Draws {
    /// The posterior of [`Model::leave_one_out`], whose [`equivalence`](Self::equivalence) of that study is its leave-one-out
    /// degree of equivalence.
    ///
    /// The nodes or the draws of this fit are reweighted, and the result then holds no draws. Where that would not be accurate,
    /// as for an outlier, the model is fitted anew with `options`, by this fit's method.
    pub fn without_laboratory(&self, study: usize, options: &Options, method: Method) -> Result<Self> {
        let model = self.model().leave_one_out(study)?;
        progress::repeating(options.progress(), || match self.reweighted(&model, study, options) {
            Ok(Some(draws)) => tell(options.progress(), 1, 1).map(|()| draws),
            Err(error) if error.kind() != ErrorKind::Numerical => Err(error),
            _ if self.method() == Method::Sampling => model.sample(options),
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
            let quadrature =
                laws.plane.without(model, study)?.map(|plane| Quadrature::of_plane(model, plane));
            return Ok(quadrature
                .transpose()?
                .map(|quadrature| Self::of_quadrature(model, options, quadrature)));
        }
        // Without latent scales, one outcome is integrated anew as quickly.
        let (components, is_integrated) = (derived.components(), self.quadrature.is_some());
        if is_integrated && model.outcomes() == 1 || !components.may_be_reweighted() {
            return Ok(None);
        }
        let log_densities = cached(&self.log_densities, || components.log_densities())?;
        Ok(components.reweighted(log_densities, model)?.map(Derived::new).map(
            |derived| match is_integrated {
                true => Self::of_quadrature(model, options, Quadrature::new(derived, None)),
                false => Self::of_reweighted_draws(model, options, derived),
            },
        ))
    }
}
