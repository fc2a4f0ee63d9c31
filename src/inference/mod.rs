//! Draws, and what is computed from them.

mod draws;
mod sample;

pub use draws::Draws;
