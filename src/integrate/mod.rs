//! Quadrature over a target of up to three dimensions, by the trapezoid rule.
//!
//! In coordinates where the density is analytic and falls off at least exponentially, that rule's error falls
//! exponentially with the number of nodes along each axis (Trefethen and Weideman 2014). Every integral is taken on two
//! grids, of which the second is shifted by half a step along every axis. Their leading errors have opposite signs, so half
//! their difference bounds the error of their mean, which is the result.

mod evaluator;
mod even;
mod lattice;
mod line;
mod nodes;
pub mod plane;
mod refine;
mod stretched;
mod thin;

pub use line::Profile;
pub use nodes::Nodes;
pub use refine::{Accuracy, integrate};
