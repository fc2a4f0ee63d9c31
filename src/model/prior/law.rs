//! What a proper prior has to say.

use crate::numeric::lanes::Block;

/// A proper law of τ with a scale c, as a function of `square` = τ² / c².
pub trait LawOfTau: std::fmt::Debug + Sync {
    /// log p(τ), up to a constant.
    fn log_density(&self, square: Block) -> Block;

    /// Its derivative with respect to `square`.
    fn slope(&self, square: Block) -> Block;

    /// The a for which P(τ > t) falls as t⁻ᵃ. Each laboratory that informs τ adds 1 to it in the posterior.
    fn tail_index(&self) -> f64;
}
