//! The reference value: each kind has a file here and a line in [`KINDS`], and gives a [`Reference`].

mod classical;
mod contract;
mod direct;
mod given;
mod law;
mod means;
mod posterior;
mod robust;
mod weighted_median;

pub use self::classical::{Classical, of_estimate};
pub use self::contract::Request;
pub(crate) use self::contract::{Kind, Reference};
pub use self::given::{GIVEN, prepare_link};
pub use self::robust::{LEAST_RESULTS, algorithm_a};
use crate::error::Result;
use crate::model::Spec;

/// The values of the setting `estimator`.
pub const KINDS: &[&Kind] = &[
    &posterior::BAYES,
    &classical::COMMON_EFFECT,
    &classical::BIRGE,
    &classical::MOMENTS,
    &classical::MANDEL_PAULE,
    &classical::REML,
    &classical::ML,
    &means::POWER_MODERATED,
    &means::MEAN,
    &robust::MEDIAN,
    &robust::ALGORITHM_A,
    &weighted_median::WEIGHTED_MEDIAN,
    &means::LINEAR_POOL,
];

/// The reference value that is asked for.
pub fn new(spec: &Spec, request: &Request) -> Result<Box<dyn Reference>> {
    if request.given.is_empty() || request.kind == &GIVEN {
        return (request.kind.new)(spec, request);
    }
    let mut link = spec.try_clone()?;
    link.linked_to = request.given.iter().map(|given| given.outcome).collect();
    given::Linked::boxed((request.kind.new)(&link, request)?, request.given)
}

impl Default for &'static Kind {
    fn default() -> Self {
        &posterior::BAYES
    }
}

impl Kind {
    pub fn is_posterior(&self) -> bool {
        self == &posterior::BAYES
    }
}
