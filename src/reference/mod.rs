//! The reference value: each kind has a file here and a line in [`KINDS`], and gives a [`Reference`].

mod classical;
mod contract;
mod posterior;

pub use self::classical::of_estimate;
pub use self::contract::Request;
pub(crate) use self::contract::{Kind, Reference};

/// The values of the setting `estimator`.
pub const KINDS: &[&Kind] =
    &[&posterior::BAYES, &classical::COMMON_EFFECT, &classical::MOMENTS, &classical::REML, &classical::ML];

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
