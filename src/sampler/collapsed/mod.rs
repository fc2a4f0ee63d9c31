//! The default sampler: Ψ moves on its marginal posterior, and μ | Ψ is drawn exactly.
//!
//! A chain is made of eight [`sub_chains`], one in each SIMD lane, that take turns. Each is a Markov chain with up to three
//! Metropolis–Hastings [`moves`]: an independence step to a draw from a [`wishart`] law or a fitted [`proposal`]; where
//! neither fits well, a [`hamiltonian`] trajectory; and on awkward data a [`random_walk`]. One [`warmup`] fits the moves for all chains, and then
//! they are frozen. `docs/sampler.md` explains the design. A model with latent scales has the further moves of [`latent`].

mod chain;
mod fit;
mod fit_entries;
mod fit_wishart;
mod hamiltonian;
mod latent;
mod moves;
pub(crate) mod proposal;
mod random_walk;
mod sub_chains;
mod t_mixture;
#[cfg(test)]
mod tests;
mod warmup;
mod weighted;
mod wishart;

pub use chain::adapt;
