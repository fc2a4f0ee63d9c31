//! The scalar quantities that have a posterior, and their names.

use std::fmt;
use std::str::FromStr;

use crate::error::{Error, Result, refuse};

/// An entry of μ, Ψ, τ or ρ, a slope or a latent scale. Indices count from 0; in its name they count from 1, as in Stan and R, so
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
    /// βₖⱼ, the slope of outcome j on covariate k.
    Beta(usize, usize),
    /// v, the factor on Ψ for the laboratory of a study, under heavy-tailed [`Effects`](crate::Effects).
    EffectScale(usize),
    /// s, the factor on Uᵢ for an included study whose degrees of freedom are used.
    ErrorScale(usize),
}

impl fmt::Display for Variable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let number = |index: usize| index.saturating_add(1);
        f.pad(&match *self {
            Self::Mu(j) => format!("mu[{}]", number(j)),
            Self::Psi(i, j) => format!("psi[{},{}]", number(i), number(j)),
            Self::Tau(j) => format!("tau[{}]", number(j)),
            Self::Rho(i, j) => format!("rho[{},{}]", number(i), number(j)),
            Self::Beta(k, j) => format!("beta[{},{}]", number(k), number(j)),
            Self::EffectScale(study) => format!("v[{}]", number(study)),
            Self::ErrorScale(study) => format!("s[{}]", number(study)),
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
                ("beta", &[k, j]) => Some(Self::Beta(k, j)),
                ("v", &[study]) => Some(Self::EffectScale(study)),
                ("s", &[study]) => Some(Self::ErrorScale(study)),
                _ => None,
            }
        };
        match parse() {
            Some(variable) => Ok(variable),
            None => refuse!(
                InvalidArgument,
                "{name:?} is not a variable. Write mu[1], psi[2,1], tau[1], rho[2,1], beta[1,1], v[1] or s[1], counting from 1."
            ),
        }
    }
}
