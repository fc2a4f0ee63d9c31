//! The posterior without one laboratory, from that with it.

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
        let Some(laws) = &self.derived()?.plane else { return Ok(None) };
        let Some(plane) = laws.plane.without(model, study)? else {
            return Ok(None);
        };
        Ok(Some(Self::of_quadrature(model, options, Quadrature::of_plane(model, plane)?)))
    }
}
