//! The default sampler.

use rand_chacha::ChaCha8Rng;

use super::chain::{Start, Transition};
use super::options::Options;
use super::watch::Watch;
use crate::error::{Result, refuse};
use crate::model::Model;

pub fn warm_up(
    _: &Model,
    _: &Options,
    _: Option<Start>,
    _: ChaCha8Rng,
    _: &mut Watch,
) -> Result<Box<dyn Transition>> {
    refuse!(Unsupported, "the collapsed sampler is not built yet.")
}
