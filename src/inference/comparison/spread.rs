//! The spread of each of the three uncorrelated terms of a difference: consensus, dark uncertainty and noise.

use std::sync::OnceLock;

use nalgebra::DMatrix;

use super::blocks::Blocks;
use super::effects::Effects;
use crate::diagnostics::dot;
use crate::error::Result;
use crate::inference::batches::BatchMeans;
use crate::inference::cached::cached;
use crate::inference::draws::Draws;
use crate::inference::joint::scatter::{Cloud, median};
use crate::inference::summarise::covariance;
use crate::numeric::memory;

/// One thing for each term. That of the noise is per unit of a study's dispersion.
#[derive(Debug)]
pub struct Terms<T, N> {
    pub consensus: T,
    pub dark: T,
    pub noise: N,
}

/// In working units. The moments are those of the draws; callers must know whether the posterior has them.
#[derive(Debug)]
pub struct Spread {
    /// cov μ, E[Ψ / w] and E[1 / w]
    pub covariance: Terms<DMatrix<f64>, f64>,
    /// Their diagonals, for the Monte Carlo error.
    pub variance: Terms<Vec<BatchMeans>, BatchMeans>,
    /// The medians of the variances given Ψ and w.
    pub typical_variance: Terms<Vec<f64>, f64>,
    robust: OnceLock<Option<Terms<DMatrix<f64>, f64>>>,
}

impl Draws {
    pub(super) fn spread(&self) -> Result<&Spread> {
        let effects = self.effects()?;
        cached(&effects.spread, || Spread::new(self, effects))
    }
}

impl Spread {
    fn new(draws: &Draws, effects: &Effects) -> Result<Self> {
        let (p, scaling) = (draws.model().outcomes(), draws.model().scaling());
        let noise = effects.noise_variance.values();
        let squares = |blocks: &Blocks| memory::collect(blocks.values().iter().map(|d| d * d));
        let variance = Terms {
            consensus: (effects.consensus.iter().map(|d| Ok(BatchMeans::of(&squares(d)?))))
                .collect::<Result<_>>()?,
            dark: effects.dark_variance.iter().map(|variance| BatchMeans::of(variance.values())).collect(),
            noise: BatchMeans::of(noise),
        };
        let mean_dark = |i, j| dot(draws.psi(i, j), noise) / draws.len() as f64 / scaling.matrix_unit(i, j);
        let covariance = Terms {
            consensus: DMatrix::from_vec(p, p, covariance(&columns(&effects.consensus))),
            dark: DMatrix::from_fn(p, p, mean_dark),
            noise: variance.noise.mean,
        };
        let typical = |blocks: &Blocks| median(blocks.values().iter().copied());
        let typical_variance = Terms {
            consensus: effects.consensus_variance.iter().map(typical).collect::<Result<_>>()?,
            dark: effects.dark_variance.iter().map(typical).collect::<Result<_>>()?,
            noise: typical(&effects.noise_variance)?,
        };
        Ok(Self { covariance, variance, typical_variance, robust: OnceLock::new() })
    }

    /// Stand-ins for the covariances that need no moment; `None` if the draws are too few to have any.
    pub fn robust(&self, effects: &Effects) -> Result<Option<&Terms<DMatrix<f64>, f64>>> {
        let robust = cached(&self.robust, || {
            let centre = &vec![0.0; effects.estimate.len()];
            let scatter = |term| Cloud { columns: columns(term), centre }.robust_scatter();
            let both = scatter(&effects.consensus)?.zip(scatter(&effects.dark)?);
            Ok(both.map(|(consensus, dark)| Terms { consensus, dark, noise: self.typical_variance.noise }))
        })?;
        Ok(robust.as_ref())
    }
}

fn columns(term: &[Blocks]) -> Vec<&[f64]> {
    term.iter().map(Blocks::values).collect()
}
