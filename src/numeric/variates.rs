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
    log_uniforms: Stock<V>,
    stretches: Stock<V>,
    /// ν, for [`Self::t_stretch`]
    dof: usize,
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
    fn take(&mut self, refill: impl FnOnce(&mut [V; BATCH])) -> V {
        if self.used >= BATCH {
            refill(&mut self.blocks);
            self.used = 0;
        }
        self.used += 1;
        self.blocks[self.used - 1]
    }
}

impl<V: Lanes> Variates<V> {
    /// `dof` is ν, an even number up to several hundred.
    pub fn new(rng: ChaCha8Rng, dof: usize, zero: V) -> Self {
        let [uniforms, normals, log_uniforms, stretches] = [(); 4].map(|()| Stock::empty(zero));
        Self { rng, uniforms, normals, log_uniforms, stretches, dof }
    }

    /// The generator underneath, for variates that are drawn one at a time.
    pub fn rng(&mut self) -> &mut ChaCha8Rng {
        &mut self.rng
    }

    /// Uniform on (0, 1), with 52 bits.
    #[inline(always)]
    pub fn uniform(&mut self) -> V {
        self.uniforms.take(|blocks| fill_uniform(&mut self.rng, blocks))
    }

    /// Standard normal.
    #[inline(always)]
    pub fn normal(&mut self) -> V {
        self.normals.take(|blocks| fill_normal(&mut self.rng, blocks))
    }

    /// The logarithm of a uniform.
    #[inline(always)]
    pub fn log_uniform(&mut self) -> V {
        self.log_uniforms.take(|blocks| fill_log_product(&mut self.rng, 1, blocks))
    }

    /// √(ν / χ²(ν)), which turns a normal vector into a t.
    #[inline(always)]
    pub fn t_stretch(&mut self) -> V {
        self.stretches.take(|blocks| fill_t_stretch(&mut self.rng, self.dof, blocks))
    }
}

#[inline(never)]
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

/// The logarithm of a product of uniforms.
#[inline(never)]
fn fill_log_product<V: Lanes>(rng: &mut ChaCha8Rng, factors: usize, blocks: &mut [V; BATCH]) {
    fill_uniform(rng, blocks);
    vectorized!(blocks[0], {
        let mut next = *blocks;
        for _ in 1..factors {
            fill_uniform(rng, &mut next);
            for k in 0..BATCH {
                blocks[k] = blocks[k] * next[k];
            }
        }
        for product in blocks.iter_mut() {
            *product = product.ln();
        }
    });
}

/// Each −2 ln u gives χ² two degrees of freedom.
#[inline(never)]
fn fill_t_stretch<V: Lanes>(rng: &mut ChaCha8Rng, dof: usize, blocks: &mut [V; BATCH]) {
    fill_log_product(rng, dof / 2, blocks);
    vectorized!(blocks[0], {
        for block in blocks.iter_mut() {
            *block = (block.constant(dof as f64 / -2.0) / *block).sqrt();
        }
    });
}

/// The Box–Muller transform.
#[inline(never)]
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
            let check = |dof: usize, draw: &dyn Fn(&mut Variates<V>) -> V, cdf: &dyn Fn(f64) -> f64| {
                let mut variates = Variates::new(stream(1, Purpose::Chain, 0), dof, zero);
                let mut shares: Vec<f64> =
                    (0..20_000).flat_map(|_| draw(&mut variates).lanes().map(cdf)).collect();
                shares.sort_by(f64::total_cmp);
                let n = shares.len() as f64;
                let distance =
                    shares.iter().enumerate().map(|(k, s)| (s - k as f64 / n).abs()).fold(0.0, f64::max);
                // Kolmogorov's statistic passes 2.2 about once in ten thousand.
                assert!(distance * n.sqrt() < 2.2, "{distance}");
            };
            check(2, &|v| v.uniform(), &|u| u);
            check(2, &|v| v.log_uniform(), &f64::exp);
            check(2, &|v| v.normal(), &|z| Normal::standard().cdf(z));
            for dof in [2, 8, 60] {
                check(dof, &|v| v.t_stretch(), &|x| {
                    ChiSquared::new(dof as f64).unwrap().sf(dof as f64 / (x * x))
                });
            }
        }
    }

    #[test]
    fn variates_follow_their_laws() {
        Simd::Auto.dispatch(Laws);
    }
}
