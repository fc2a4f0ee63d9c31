//! Numerical tools that know nothing of the model.

pub mod dim;
pub mod exact;
pub mod excess;
pub mod extended;
pub mod figure;
pub mod kernel;
pub mod lanes;
pub mod memory;
pub mod minimise;
pub mod normal;
pub mod odds;
pub mod packed;
pub mod piecewise;
pub mod quad;
pub mod quadrature;
pub mod random;
pub mod real;
pub mod robust;
pub mod roots;
pub mod shapiro_wilk;
pub mod symmetric;
pub mod symmetry;
pub mod variates;
