//! The modes of a target, and coordinates in which each is close to elliptical. The sampler and the quadrature start here.

mod cholesky;
mod climb;
mod ellipse;
mod search;
#[cfg(test)]
mod tests;
mod transform;
mod variance;

pub use cholesky::{CholeskyTransform, Entry, Growth};
pub use climb::ascend;
pub use ellipse::Ellipse;
pub use search::{Mode, find, find_from, find_with_shoulders};
pub use transform::Transform;
