//! p(τ) ∝ exp(−τ² / 2c²)

use super::law::LawOfTau;
use crate::numeric::kernel::Number;
use crate::numeric::lanes::Block;

#[derive(Debug)]
pub struct HalfNormal;

impl LawOfTau for HalfNormal {
    fn log_density(&self, square: Block) -> Block {
        square * -0.5
    }

    fn slope(&self, _: Block) -> Block {
        Block::splat(-0.5)
    }

    fn tail_index(&self) -> f64 {
        f64::INFINITY
    }
}
