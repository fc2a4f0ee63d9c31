//! The studies, the model for them, and its posterior density.

mod spec;
pub(crate) mod study;
mod variable;

pub use spec::{Family, Prior, ScaleConvention, Spec};
pub use study::Study;
pub use variable::Variable;
