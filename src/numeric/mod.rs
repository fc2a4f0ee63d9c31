//! Numerical tools that know nothing of the model.

pub mod memory;
pub mod random;
pub mod symmetric;
