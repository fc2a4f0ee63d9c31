//! Consensus values and dark uncertainty for p correlated quantities, by objective Bayesian inference in
//! the elliptical multivariate random-effects model of Bodnar and Bodnar.

mod analysis;
mod audit;
mod diagnostics;
mod error;
mod ffi;
mod formula;
mod inference;
mod integrate;
pub mod limits;
mod lists;
mod model;
mod modes;
mod numeric;
mod progress;
mod read;
mod record;
mod reference;
mod render;
mod sampler;
mod settings;
mod tables;
mod tabular;

pub use analysis::Analysis;
pub use audit::Audit;
pub use error::{Error, ErrorKind, Result, Warning, WarningKind};
pub use inference::{
    Consistency, DarkUncertainty, Density, Draws, Equivalence, Estimate, Estimator, IntervalKind,
    JointSummary, Method, RegionShape, Summary, Weight,
};
pub use model::{
    Effects, EquivalenceLaw, Family, Model, Preset, Prior, Repeats, ScaleConvention, Spec, Structure, Study,
    Variable, covariance,
};
pub use numeric::lanes::Simd;
pub use progress::with_progress;
pub use sampler::{Chain, Options, Sampler};
pub use settings::{Setting, SettingKind, Settings};

/// What the command shares with the renderers. It is no part of the interface, and may change.
#[doc(hidden)]
pub mod for_the_command {
    pub use crate::analysis::analyse_with_notice;
    pub use crate::analysis::source::checksum;
    pub use crate::render::printable::printable;
    pub use crate::render::simulation::{Row, Simulation, simulation_report};
    pub use crate::settings::{Choice, FamilyName};

    /// The draws of an analysis, even where they are less an origin.
    pub fn draws(analysis: &crate::Analysis) -> Option<&crate::Draws> {
        analysis.shared_draws().map(AsRef::as_ref)
    }

    /// A draw of μ with its outcome's origin added back in decimal, if it has one.
    pub fn with_origin(spec: &crate::Spec, variable: crate::Variable, value: f64) -> Option<String> {
        let crate::Variable::Mu(outcome) = variable else { return None };
        Some(spec.origins[outcome]?.plus(crate::numeric::exact::Exact::of_double(value)?).to_string())
    }
}

// The unit tests read data sets as the API tests do, which call the crate by its name.
#[cfg(test)]
extern crate self as mvrem;
#[cfg(test)]
#[allow(dead_code)]
#[path = "../tests/api/common.rs"]
mod common;
