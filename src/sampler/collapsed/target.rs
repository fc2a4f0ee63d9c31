//! The posterior of Ψ as the sampler sees it: blocks of points, and what they cost.

use crate::error::{Error, ErrorKind, Result};
use crate::model::Model;
use crate::model::density::{Pooled, Precisions};
use crate::model::gradient::PriorGradient;
use crate::numeric::dim::{Size, with_kernel_dim};
use crate::numeric::lanes::{LANES, Lanes};
use crate::numeric::real::vectorized;
use crate::numeric::symmetric::triangle;

/// One value of Ψ in each lane, with what is known of it.
#[derive(Clone)]
pub struct Points<V> {
    /// Ψ, packed
    pub psi: Vec<V>,
    pub pooled: Pooled<V>,
    /// log p(Ψ | X)
    pub log_density: V,
    /// log q(Ψ), the density of the independence proposal
    pub log_proposal: V,
}

impl<V: Lanes> Points<V> {
    /// Takes over the lanes of `other` where `threshold < log_ratio`, which a NaN never is.
    pub fn accept(&mut self, other: &Self, threshold: V, log_ratio: V) {
        vectorized!(threshold, {
            let (ours, theirs) = (&mut self.pooled, &other.pooled);
            for (ours, theirs) in [
                (&mut self.psi, &other.psi),
                (&mut ours.mean, &theirs.mean),
                (&mut ours.whitener, &theirs.whitener),
            ] {
                for (ours, &theirs) in ours.iter_mut().zip(theirs) {
                    *ours = threshold.if_below(log_ratio, theirs, *ours);
                }
            }
            for (ours, theirs) in [
                (&mut ours.misfit, theirs.misfit),
                (&mut ours.log_det_pooled, theirs.log_det_pooled),
                (&mut ours.log_det_studies, theirs.log_det_studies),
                (&mut self.log_density, other.log_density),
                (&mut self.log_proposal, other.log_proposal),
            ] {
                *ours = threshold.if_below(log_ratio, theirs, *ours);
            }
        });
    }
}

pub fn too_ill_conditioned() -> Error {
    let message = "the posterior reaches matrices Psi + U that are singular even to 30 digits. Check for \
                   uncertainties that are far too small for their values, and for outcomes that are exact \
                   functions of each other.";
    Error::new(ErrorKind::Numerical, message)
}

/// The density and its gradient, with their working memory.
pub struct Target<V> {
    pub model: Model,
    pub size: Size,
    pub zero: V,
    precisions: Precisions<V>,
}

impl<V: Lanes> Target<V> {
    pub fn new(model: &Model, fixed: bool, zero: V) -> Result<Self> {
        let size = Size { p: model.outcomes(), fixed };
        Ok(Self { model: model.clone(), size, zero, precisions: model.posterior().precisions(zero)? })
    }

    /// m, the number of coordinates of Ψ.
    pub fn m(&self) -> usize {
        triangle(self.size.p)
    }

    /// A block of zeros for each coordinate.
    pub fn zeros(&self) -> Vec<V> {
        vec![self.zero; self.m()]
    }

    /// The same numbers in every lane.
    pub fn block_of(&self, entries: &[f64]) -> Vec<V> {
        entries.iter().map(|&entry| self.zero.constant(entry)).collect()
    }

    pub fn points(&self) -> Points<V> {
        let pooled = Pooled::new(self.size.p, self.zero);
        Points { psi: self.zeros(), pooled, log_density: self.zero, log_proposal: self.zero }
    }

    /// Fills in `pooled` and `log_density` from `psi`.
    pub fn evaluate(&mut self, points: &mut Points<V>) {
        let posterior = self.model.posterior();
        points.log_density = with_kernel_dim!(V, self.size, |dim| {
            posterior.log_density(dim, &points.psi, &mut self.precisions, &mut points.pooled)
        });
    }

    /// Each study's packed Aᵢ at the points that were evaluated last.
    pub fn precisions(&self) -> impl Iterator<Item = &[V]> {
        self.precisions.each.chunks_exact(self.m())
    }

    /// Fills in `pooled` from `psi`, and writes the gradient with respect to Ψ.
    pub fn gradient(&mut self, kind: PriorGradient, points: &mut Points<V>, gradient: &mut [V]) {
        let posterior = self.model.posterior();
        let (precisions, pooled) = (&mut self.precisions, &mut points.pooled);
        with_kernel_dim!(V, self.size, |dim| {
            posterior.pool(dim, &points.psi, precisions, pooled);
            posterior.gradient(dim, kind, precisions, pooled, gradient);
        });
    }

    /// The multiplications in a block of densities, roughly. Warm-up weighs moves by this, never by the clock.
    pub fn density_work(&self) -> usize {
        let (p, m, n) = (self.size.p, self.m(), self.model.posterior().studies.n);
        LANES * (n * (p * p * p + m * m / 2 + 8 * m) + m * m * m / 6 + 4 * m * m + 200)
    }

    /// The same for a block of gradients.
    pub fn gradient_work(&self, kind: PriorGradient) -> usize {
        let (p, m, n) = (self.size.p, self.m(), self.model.posterior().studies.n);
        let stand_in = LANES * ((n + 3) * (3 * p * p * p / 2 + 10 * m) + m * m + 200);
        match kind {
            PriorGradient::StandIn => stand_in,
            PriorGradient::Exact => stand_in + LANES * (n * (3 * p * p * p + 3 * m * m) / 2 + m * m * m / 2),
        }
    }
}
