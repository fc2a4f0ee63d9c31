//! The moves of a model with latent scales. `docs/latent-scales.md` says why each is valid.
//!
//! A sub-chain's state is Ψ and the scales. A [`sweep`] draws b exactly, refreshes the [`scales`] given b and Ψ, moves b and
//! Ψ with the scales carried along, by a factor on Ψ or to a draw from the [`joint`] proposal, and then moves Ψ given the
//! scales as the sampler does without them. The [`warmup`] fits these moves to the modes that a [`search`] finds.

mod joint;
mod path;
mod scales;
mod search;
mod sweep;
mod warmup;

pub use warmup::adapt;
