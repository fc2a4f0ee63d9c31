//! Random variates for all lanes at once. None is drawn by rejection, so no lane waits for another.

use rand::Rng;
use rand_chacha::ChaCha8Rng;

use super::lanes::{LANES, Lanes};
use super::real::vectorized;

/// Blocks that are made at a time, which lets the processor overlap their long chains of operations.
const BATCH: usize = 32;

/// A source of blocks of independent variates.
pub struct Variates<V> {
    rng: ChaCha8Rng,
    uniforms: Stock<V>,
    normals: Stock<V>,
}

struct Stock<V> {
    blocks: Box<[V; BATCH]>,
    used: usize,
}

impl<V: Lanes> Stock<V> {
    fn empty(zero: V) -> Self {
        Self { blocks: Box::new([zero; BATCH]), used: BATCH }
    }

    #[inline(always)]
    fn take(&mut self, rng: &mut ChaCha8Rng, refill: fn(&mut ChaCha8Rng, &mut [V; BATCH])) -> V {
        if self.used >= BATCH {
            refill(rng, &mut self.blocks);
            self.used = 0;
        }
        self.used += 1;
        self.blocks[self.used - 1]
    }
}

impl<V: Lanes> Variates<V> {
    pub fn new(rng: ChaCha8Rng, zero: V) -> Self {
        Self { rng, uniforms: Stock::empty(zero), normals: Stock::empty(zero) }
    }

    /// The generator underneath, for variates that are drawn one at a time.
    pub fn rng(&mut self) -> &mut ChaCha8Rng {
        &mut self.rng
    }

    /// Uniform on (0, 1), with 52 bits.
    #[inline(always)]
    pub fn uniform(&mut self) -> V {
        self.uniforms.take(&mut self.rng, fill_uniform)
    }

    /// Standard normal.
    #[inline(always)]
    pub fn normal(&mut self) -> V {
        self.normals.take(&mut self.rng, fill_normal)
    }

    /// χ² with a whole number of degrees of freedom, up to several hundred. Each −2 ln u gives two of them.
    #[inline(always)]
    pub fn chi_squared(&mut self, dof: usize) -> V {
        let mut product = self.uniform();
        for _ in 1..dof / 2 {
            product = product * self.uniform();
        }
        let odd = if dof % 2 == 1 { self.normal() } else { product.constant(0.0) };
        odd * odd - product.ln() * 2.0
    }
}

fn fill_uniform<V: Lanes>(rng: &mut ChaCha8Rng, blocks: &mut [V; BATCH]) {
    let mut bytes = [[[0; size_of::<u64>()]; LANES]; BATCH];
    rng.fill_bytes(bytes.as_flattened_mut().as_flattened_mut());
    vectorized!(blocks[0], {
        for (block, bytes) in blocks.iter_mut().zip(&bytes) {
            let random = block.with_lanes(|lane| f64::from_bits(u64::from_le_bytes(bytes[lane])));
            // A random mantissa gives [1, 2); the half step keeps both ends out.
            *block = random.mask_bits(u64::MAX >> 12, 1f64.to_bits()) - (1.0 - f64::EPSILON / 2.0);
        }
    });
}

/// The Box–Muller transform.
fn fill_normal<V: Lanes>(rng: &mut ChaCha8Rng, blocks: &mut [V; BATCH]) {
    fill_uniform(rng, blocks);
    vectorized!(blocks[0], {
        let (first, second) = blocks.split_at_mut(BATCH / 2);
        for u in first.iter_mut() {
            *u = (u.ln() * -2.0).sqrt();
        }
        for (radius, u) in first.iter_mut().zip(second) {
            let (cos, sin) = (*u - 0.5).cos_sin_of_turns();
            (*radius, *u) = (*radius * cos, *radius * sin);
        }
    });
}

#[cfg(test)]
mod tests {
    use statrs::distribution::{ChiSquared, ContinuousCDF, Normal};

    use super::*;
    use crate::numeric::lanes::{LaneJob, Simd};
    use crate::numeric::random::{Purpose, stream};

    struct Laws;

    impl LaneJob for Laws {
        type Output = ();

        fn run<V: Lanes>(self, zero: V) {
            let mut variates = Variates::new(stream(1, Purpose::Chain, 0), zero);
            let mut check = |draw: &dyn Fn(&mut Variates<V>) -> V, cdf: &dyn Fn(f64) -> f64| {
                let mut shares: Vec<f64> =
                    (0..20_000).flat_map(|_| draw(&mut variates).lanes().map(cdf)).collect();
                shares.sort_by(f64::total_cmp);
                let n = shares.len() as f64;
                let distance =
                    shares.iter().enumerate().map(|(k, s)| (s - k as f64 / n).abs()).fold(0.0, f64::max);
                // Kolmogorov's statistic passes 2.2 about once in ten thousand.
                assert!(distance * n.sqrt() < 2.2, "{distance}");
            };
            check(&|v| v.uniform(), &|u| u);
            check(&|v| v.normal(), &|z| Normal::standard().cdf(z));
            for dof in [7, 8, 61] {
                check(&|v| v.chi_squared(dof), &|x| ChiSquared::new(dof as f64).unwrap().cdf(x));
            }
        }
    }

    #[test]
    fn variates_follow_their_laws() {
        Simd::Auto.dispatch(Laws);
    }
}
