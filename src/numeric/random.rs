//! Random streams. Every use of randomness has its own, so no result depends on the order of calls.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

/// What a stream is for. The numbers are part of what makes a seed repeatable.
#[derive(Clone, Copy, Debug)]
pub enum Purpose {
    /// A Markov chain; the index is the chain's.
    Chain = 0,
    /// The search for modes, and the adaptation that all chains share.
    Warmup = 1,
    /// The factor w of the t family, for each draw.
    Scale = 16,
    /// A fresh scale v of a laboratory's effect, for each draw.
    StudyEffect = 17,
    /// The scale s of an excluded study's error, for each draw.
    StudyError = 18,
    /// The directions in which the probability of a region is taken.
    Direction = 19,
    /// The light nodes of a lattice that are kept.
    Thinning = 20,
    /// Starting points for maximum likelihood.
    Optimiser = 32,
    /// Data drawn from the model.
    Simulation = 33,
    /// The seed of the run that the paper's samplers are checked against.
    CrossCheck = 34,
    /// The results from which the law of the weighted median comes.
    Bootstrap = 35,
    /// The signs of the test of symmetry.
    Signs = 36,
    /// The draws of a reference value that go through a formula.
    Propagation = 40,
}

/// Stream number `index` (below 2⁵⁶) for one purpose.
pub fn stream(seed: u64, purpose: Purpose, index: u64) -> ChaCha8Rng {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    rng.set_stream((purpose as u64) << 56 | index);
    rng
}
