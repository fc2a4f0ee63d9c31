//! The scalar quantities that have a posterior, and their names.

use std::fmt;
use std::str::FromStr;

use crate::error::{Error, Result, refuse};
use crate::numeric::symmetric::lower_by_columns;

/// An entry of μ, Ψ, τ or ρ. Indices count from 0; in its name they count from 1, as in Stan and R, so
/// `Psi(1, 0)` is `"psi[2,1]"`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Variable {
    /// μⱼ, the consensus.
    Mu(usize),
    /// Ψᵢⱼ, the between-study covariance.
    Psi(usize, usize),
    /// τⱼ = √Ψⱼⱼ, the dark uncertainty.
    Tau(usize),
    /// ρᵢⱼ = Ψᵢⱼ / (τᵢ τⱼ) for i ≠ j, the between-study correlation.
    Rho(usize, usize),
}

impl Variable {
    /// The variables of a row of draws for p outcomes: μ, then the lower triangle of Ψ by columns.
    pub(crate) fn stored(p: usize) -> impl Iterator<Item = Self> + Clone {
        (0..p).map(Self::Mu).chain(lower_by_columns(p).map(|(i, j)| Self::Psi(i, j)))
    }

    /// The stored variables, then τ, then the lower triangle of ρ by columns.
    pub(crate) fn all(p: usize) -> impl Iterator<Item = Self> + Clone {
        let rho = lower_by_columns(p).filter(|(i, j)| i != j).map(|(i, j)| Self::Rho(i, j));
        Self::stored(p).chain((0..p).map(Self::Tau)).chain(rho)
    }

    /// The same variable, named by the lower triangle, if there is one among p outcomes.
    pub(crate) fn checked(self, p: usize) -> Result<Self> {
        match self {
            Self::Mu(j) | Self::Tau(j) if j < p => Ok(self),
            Self::Psi(i, j) if i.max(j) < p => Ok(Self::Psi(i.max(j), i.min(j))),
            Self::Rho(i, j) if i.max(j) < p && i != j => Ok(Self::Rho(i.max(j), i.min(j))),
            _ => refuse!(
                InvalidArgument,
                "there is no variable {self}. Indices run from 1 to {p}, and those of rho must differ."
            ),
        }
    }
}

impl fmt::Display for Variable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let number = |index: usize| index.saturating_add(1);
        f.pad(&match *self {
            Self::Mu(j) => format!("mu[{}]", number(j)),
            Self::Psi(i, j) => format!("psi[{},{}]", number(i), number(j)),
            Self::Tau(j) => format!("tau[{}]", number(j)),
            Self::Rho(i, j) => format!("rho[{},{}]", number(i), number(j)),
        })
    }
}

impl FromStr for Variable {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let parse = || {
            let (symbol, indices) = name.strip_suffix(']')?.split_once('[')?;
            let indices: Option<Vec<usize>> =
                indices.split(',').map(|index| index.trim().parse::<usize>().ok()?.checked_sub(1)).collect();
            match (symbol, &indices?[..]) {
                ("mu", &[j]) => Some(Self::Mu(j)),
                ("psi", &[i, j]) => Some(Self::Psi(i, j)),
                ("tau", &[j]) => Some(Self::Tau(j)),
                ("rho", &[i, j]) => Some(Self::Rho(i, j)),
                _ => None,
            }
        };
        match parse() {
            Some(variable) => Ok(variable),
            None => refuse!(
                InvalidArgument,
                "{name:?} is not a variable. Write mu[1], psi[2,1], tau[1] or rho[2,1], counting from 1."
            ),
        }
    }
}
