//! p(τ) ∝ 1 / (1 + τ² / c²)

use super::law::LawOfTau;
use crate::numeric::lanes::Block;
use crate::numeric::real::Real;

#[derive(Debug)]
pub struct HalfCauchy;

impl LawOfTau for HalfCauchy {
    fn log_density(&self, square: Block) -> Block {
        -(square + 1.0).ln()
    }

    fn slope(&self, square: Block) -> Block {
        -(square + 1.0).recip()
    }

    fn tail_index(&self) -> f64 {
        1.0
    }
}
