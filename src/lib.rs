//! Consensus values and dark uncertainty for p correlated quantities, by objective Bayesian inference in
//! the elliptical multivariate random-effects model of Bodnar and Bodnar.

mod diagnostics;
mod error;
pub mod limits;
mod model;
mod numeric;

pub use error::{Error, ErrorKind, Result, Warning, WarningKind};
pub use model::{Family, Prior, ScaleConvention, Spec, Study, Variable};
