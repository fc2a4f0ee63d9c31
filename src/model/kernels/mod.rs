//! The one pooling of the studies, for the posterior, the classical estimators and all derived results.
//!
//! It works in working units, on one Ψ or a block of them. [`independent`] is the fast path and [`grouped`] the general
//! one. A property test holds both to the plain formulas of `plain.rs`.

mod gradient;
pub mod grouped;
mod independent;
mod information;
mod pooled;

use self::grouped::Solved;
pub use self::pooled::{Coefficients, Pooled};
use super::data::Data;
use crate::error::Result;
use crate::numeric::dim::Dim;
use crate::numeric::kernel::{Engine, Number, Register, kernel};
use crate::numeric::memory;
use crate::numeric::packed::lower_by_rows;
use crate::numeric::real::align_stack;
use crate::numeric::symmetric::triangle;

/// A [`kernel!`] that sums over the studies, where copies up to p = 5 repay their compile time.
macro_rules! sum_over_studies {
    ($engine:expr, $p:expr, |$zero:ident, $dim:ident| $body:expr) => {
        kernel!($engine, V, $p, [1 => ONE, 2 => TWO, 3 => THREE, 4 => FOUR, 5 => FIVE], |$zero, $dim| $body)
    };
}

/// The free entries of Ψ, over which the information matrix F is taken.
#[derive(Clone, Copy, Debug)]
pub enum Information {
    /// All of them. κ is the family's weight of W ⊗ W in F.
    Unstructured {
        kappa: f64,
    },
    Diagonal,
}

impl Information {
    /// The power c for which c logdet W₀ stands in for ½ logdet F. When all Uᵢ are equal (and diagonal, if Ψ is), the
    /// two differ by a constant.
    pub fn stand_in_power(self, p: usize) -> f64 {
        match self {
            Self::Unstructured { .. } => (p + 1) as f64 / 2.0,
            Self::Diagonal => 1.0,
        }
    }
}

/// The memory that pooling works in. All methods but [`Self::pool`] speak of the Ψ that was pooled last.
pub struct Pooling<V> {
    pub engine: Engine,
    /// For independent studies only the precisions are kept.
    solved: Solved<V>,
    /// The factored F.
    information: Vec<V>,
    scratch: Vec<V>,
}

impl<V: Number> Pooling<V> {
    pub fn new(data: &Data, engine: Engine) -> Result<Self> {
        let (p, k, zeros) = (data.p, data.unknowns(), |len| memory::filled(V::splat(0.0), len));
        let (entries, values) = match &data.groups {
            Some(groups) => (groups.dispersions.len(), groups.values.len()),
            None => (data.studies.dispersions.len(), 0),
        };
        let solved = Solved {
            precisions: zeros(entries)?,
            weighted_design: zeros(values * k)?,
            residuals: zeros(values)?,
            weighted_residuals: zeros(values)?,
            shared: zeros(values * data.links.sources())?,
        };
        let scratch = zeros(p * (k + p + 1 + data.links.sources()))?;
        Ok(Self { engine, solved, information: Vec::new(), scratch })
    }

    /// The same, with room for F.
    pub fn with_information(data: &Data, engine: Engine, form: Information) -> Result<Self> {
        let len = match form {
            Information::Unstructured { .. } => triangle(triangle(data.p)),
            Information::Diagonal => triangle(data.p),
        };
        let (mut pooling, zero) = (Self::new(data, engine)?, V::splat(0.0));
        let of_studies = information::batch(triangle(data.p)).min(data.studies.n) * triangle(data.p);
        let room = of_studies + pooling.scratch.len() + grouped::room_for_information(data);
        memory::resize(&mut pooling.scratch, room, zero)?;
        memory::resize(&mut pooling.information, len, zero)?;
        Ok(pooling)
    }

    /// Pools at a packed Ψ and the latent scales, which are all 1 if there are none. A lane gets NaN where the precision
    /// of `V` does not reach.
    pub fn pool(&mut self, data: &Data, psi: &[V], scales: &[V], pooled: &mut Pooled<V>) {
        let solved = &mut self.solved;
        match &data.groups {
            None => sum_over_studies!(self.engine, data.p, |zero, dim| {
                independent::pool(
                    dim,
                    &data.studies,
                    zero.view(psi),
                    zero.view_mut(&mut solved.precisions),
                    pooled,
                )
            }),
            Some(groups) => kernel!(self.engine, V, |zero| {
                grouped::pool(data, groups, (zero.view(psi), zero.view(scales)), solved, pooled)
            }),
        }
    }

    /// What ½ logdet F has beyond its [stand-in](Information::stand_in_power).
    pub fn information_excess(&mut self, data: &Data, form: Information, pooled: &Pooled<V>) -> V {
        let p = data.p;
        if let Information::Unstructured { kappa } = form
            && (data.groups.is_none() || data.has_whole_blocks())
        {
            return self.unstructured_excess(p, kappa, pooled, false);
        }
        let Self { solved, information, scratch, .. } = self;
        kernel!(self.engine, V, |zero| {
            let (precisions, information) = (zero.view(&solved.precisions), zero.view_mut(information));
            let (order, whitener, stand_in) = match form {
                Information::Unstructured { .. } => (triangle(p), Some(zero.view(&pooled.whitener)), zero),
                Information::Diagonal => (p, None, zero.load(pooled.log_det_consensus)),
            };
            information.fill(zero);
            match &data.groups {
                Some(groups) => {
                    let (sizes, solved) =
                        ((p, data.links.sources()), (precisions, zero.view(&solved.shared)));
                    grouped::add_information(
                        sizes,
                        groups,
                        solved,
                        whitener,
                        zero.view_mut(scratch),
                        information,
                    )
                }
                None => information::diagonal(precisions, information),
            }
            (information::factor(order, information) * 0.5 - stand_in).store()
        })
    }

    /// The same for independent studies and an unstructured Ψ. It leaves F factored, and whitened if that is asked for.
    fn unstructured_excess(&mut self, p: usize, kappa: f64, pooled: &Pooled<V>, whitens: bool) -> V {
        let Self { solved, information, scratch, .. } = self;
        sum_over_studies!(self.engine, p, |zero, dim| {
            align_stack(zero);
            let (precisions, whitener) = (zero.view(&solved.precisions), zero.view(&pooled.whitener));
            let whitener = (whitens || information::needs_whitening(dim.p(), whitener)).then_some(whitener);
            let information = &mut zero.view_mut(information)[..triangle(dim.m())];
            information::unstructured(dim, kappa, precisions, whitener, zero.view_mut(scratch), information);
            let of_whitening = if whitener.is_some() { 0.0 } else { (p + 1) as f64 };
            let log_det = information::factor(dim.m(), information);
            ((log_det - zero.load(pooled.log_det_consensus) * of_whitening) * 0.5).store()
        })
    }

    /// Writes the packed, symmetric G with d f = tr(G dΨ), for the function f that has these coefficients.
    pub fn gradient(
        &mut self,
        data: &Data,
        scales: &[V],
        pooled: &Pooled<V>,
        of: Coefficients<V>,
        out: &mut [V],
    ) {
        let Self { solved, scratch, .. } = self;
        if data.groups.is_some() {
            return kernel!(self.engine, V, |zero| {
                let at = (zero.view(&pooled.whitener), zero.view(scales));
                grouped::gradient(data, solved, at, of, zero.view_mut(scratch), zero.view_mut(out))
            });
        }
        sum_over_studies!(self.engine, data.p, |zero, dim| {
            let (precisions, out) = (zero.view(&solved.precisions), zero.view_mut(out));
            let (mean, slope) = (zero.view(&pooled.mean), zero.load(of.misfit));
            gradient::of_likelihood(dim, &data.studies, precisions, mean, of.likelihood, slope, out);
            let power = of.pooled + of.consensus;
            if power != 0.0 {
                gradient::add_pooled(dim, precisions, zero.view(&pooled.whitener), power, out);
            }
        });
    }

    /// Adds the gradient of ½ logdet F + `power` × logdet W, for independent studies and an unstructured Ψ.
    pub fn add_information_gradient(
        &mut self,
        data: &Data,
        kappa: f64,
        power: f64,
        pooled: &Pooled<V>,
        out: &mut [V],
    ) {
        self.unstructured_excess(data.p, kappa, pooled, true);
        let Self { solved, information, .. } = self;
        sum_over_studies!(self.engine, data.p, |zero, dim| {
            let (precisions, whitener) = (zero.view(&solved.precisions), zero.view(&pooled.whitener));
            let (information, out) = (zero.view_mut(information), zero.view_mut(out));
            gradient::add_information(dim, precisions, whitener, information, (kappa, power), out)
        });
    }

    /// Hands `read` the packed Zᵍᵀ V⁻¹ Zᵍ of each laboratory, which is Aᵢ for an independent study.
    pub fn for_each_laboratory(&self, data: &Data, mut read: impl FnMut(&[V])) {
        let (p, precisions) = (data.p, &self.solved.precisions);
        let Some(groups) = &data.groups else { return precisions.chunks_exact(triangle(p)).for_each(read) };
        let (mut square, mut packed) = (vec![V::splat(0.0); p * p], Vec::new());
        for group in groups.iter() {
            for g in group.laboratories() {
                grouped::between_laboratories(p, group, precisions, g.clone(), g, &mut square);
                packed.clear();
                packed.extend(lower_by_rows(p).map(|(i, j)| square[i * p + j]));
                read(&packed);
            }
        }
    }
}
