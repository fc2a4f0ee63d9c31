//! How the draws of a variable follow from stored numbers.

use std::borrow::Cow;

use crate::error::Result;
use crate::numeric::memory;

/// One variable's draws, given by where the stored columns that it depends on start.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Column {
    Stored(usize),
    /// τⱼ = √Ψⱼⱼ
    Root(usize),
    /// ρᵢⱼ = Ψᵢⱼ / √(Ψᵢᵢ Ψⱼⱼ), from those three in that order.
    Correlation(usize, usize, usize),
}

impl Column {
    /// The draw at one position in the chains.
    #[inline]
    pub fn get(self, stored: &[f64], position: usize) -> f64 {
        let at = |start: usize| stored[start + position];
        match self {
            Self::Stored(start) => at(start),
            Self::Root(start) => at(start).sqrt(),
            Self::Correlation(ij, ii, jj) => correlation(at(ij), at(ii), at(jj)),
        }
    }

    /// All `len` draws.
    pub fn values(self, stored: &[f64], len: usize) -> Result<Cow<'_, [f64]>> {
        let from = |start: usize| &stored[start..start + len];
        Ok(match self {
            Self::Stored(start) => from(start).into(),
            Self::Root(start) => memory::collect(from(start).iter().map(|psi| psi.sqrt()))?.into(),
            Self::Correlation(ij, ii, jj) => {
                let entries = from(ij).iter().zip(from(ii)).zip(from(jj));
                memory::collect(entries.map(|((&ij, &ii), &jj)| correlation(ij, ii, jj)))?.into()
            }
        })
    }
}

#[inline]
fn correlation(ij: f64, ii: f64, jj: f64) -> f64 {
    (ij / (ii.sqrt() * jj.sqrt())).clamp(-1.0, 1.0)
}
