//! Random variates for all lanes at once. None is drawn by rejection, so no lane waits for another.

use rand::Rng;
use rand_chacha::ChaCha8Rng;

use super::kernel::{Engine, Number, Register, kernel};
use super::lanes::{Block, LANES};
use super::real::Real;

/// Blocks that are made at a time, which lets the processor overlap their long chains of operations.
const BATCH: usize = 32;

type Batch = [Block; BATCH];

/// A source of blocks of independent variates.
pub struct Variates {
    source: Source,
    uniforms: Stock,
    choices: Stock,
    normals: Stock,
    log_uniforms: Stock,
    t_factors: Stock,
    /// The ν that `t_factors` were made for.
    dof: usize,
}

struct Stock {
    blocks: Box<Batch>,
    used: usize,
}

impl Stock {
    fn empty() -> Self {
        Self { blocks: Box::new([Block::splat(0.0); BATCH]), used: BATCH }
    }

    #[inline(always)]
    fn take(&mut self, refill: impl FnOnce(&mut Batch)) -> Block {
        if self.used >= BATCH {
            refill(&mut self.blocks);
            self.used = 0;
        }
        self.used += 1;
        self.blocks[self.used - 1]
    }
}

impl Variates {
    pub fn new(rng: ChaCha8Rng, engine: Engine) -> Self {
        let [uniforms, choices, normals, log_uniforms, t_factors] = [(); 5].map(|()| Stock::empty());
        Self { source: Source { rng, engine }, uniforms, choices, normals, log_uniforms, t_factors, dof: 0 }
    }

    /// The generator underneath, for variates that are drawn one at a time.
    pub fn rng(&mut self) -> &mut ChaCha8Rng {
        &mut self.source.rng
    }

    /// Uniform on (0, 1), with 52 bits.
    #[inline(always)]
    pub fn uniform(&mut self) -> Block {
        self.uniforms.take(|blocks| self.source.fill_uniform(blocks))
    }

    /// The same with 32 bits, to choose by.
    #[inline(always)]
    pub fn choice(&mut self) -> Block {
        self.choices.take(|blocks| self.source.fill_coarse(blocks))
    }

    /// Standard normal.
    #[inline(always)]
    pub fn normal(&mut self) -> Block {
        self.normals.take(|blocks| self.source.fill_normal(blocks))
    }

    /// The logarithm of a uniform with 32 bits, against which a move is accepted.
    #[inline(always)]
    pub fn log_uniform(&mut self) -> Block {
        self.log_uniforms.take(|blocks| self.source.fill_log_product(1, blocks))
    }

    /// √(ν / χ²(ν)), which turns a normal vector into a t. `dof` is ν, an even number from 6 to several hundred.
    #[inline(always)]
    pub fn t_factor(&mut self, dof: usize) -> Block {
        if dof != self.dof {
            (self.dof, self.t_factors.used) = (dof, BATCH);
        }
        self.t_factors.take(|blocks| self.source.fill_t_factor(dof, blocks))
    }
}

struct Source {
    rng: ChaCha8Rng,
    engine: Engine,
}

impl Source {
    #[inline(never)]
    fn fill_uniform(&mut self, blocks: &mut [Block]) {
        let bytes = &mut [[[0; size_of::<u64>()]; LANES]; BATCH][..blocks.len()];
        self.rng.fill_bytes(bytes.as_flattened_mut().as_flattened_mut());
        kernel!(self.engine, Block, |zero| {
            for (block, bytes) in zero.view_mut(blocks).iter_mut().zip(&*bytes) {
                let random =
                    zero.load(Block::from_fn(|lane| f64::from_bits(u64::from_le_bytes(bytes[lane]))));
                // A random mantissa gives [1, 2); the half step keeps both ends out.
                *block = random.mask_bits(u64::MAX >> 12, 1f64.to_bits()) - (1.0 - f64::EPSILON / 2.0);
            }
        });
    }

    /// Uniforms with 32 bits, at half the cost, for where a probability of 1e-10 is of no account.
    #[inline(never)]
    fn fill_coarse(&mut self, blocks: &mut [Block]) {
        let bytes = &mut [[[0; size_of::<i32>()]; LANES]; BATCH][..blocks.len()];
        self.rng.fill_bytes(bytes.as_flattened_mut().as_flattened_mut());
        kernel!(self.engine, Block, |zero| {
            for (block, bytes) in zero.view_mut(blocks).iter_mut().zip(&*bytes) {
                let random = zero.load(Block::from_fn(|lane| f64::from(i32::from_le_bytes(bytes[lane]))));
                *block = (random + 0.5) * (1.0 / (1u64 << 32) as f64) + 0.5;
            }
        });
    }

    /// The logarithm of a product of coarse uniforms.
    #[inline(never)]
    fn fill_log_product(&mut self, factors: usize, blocks: &mut Batch) {
        self.fill_coarse(blocks);
        kernel!(self.engine, Block, |zero| {
            let (mut next, products) = (*blocks, zero.view_mut(blocks));
            for _ in 1..factors {
                self.fill_coarse(&mut next);
                for (product, &factor) in products.iter_mut().zip(zero.view(&next)) {
                    *product = *product * factor;
                }
            }
            for product in products {
                *product = product.ln();
            }
        });
    }

    /// Each −2 ln u gives χ² two degrees of freedom.
    #[inline(never)]
    fn fill_t_factor(&mut self, dof: usize, blocks: &mut Batch) {
        self.fill_log_product(dof / 2, blocks);
        kernel!(self.engine, Block, |zero| {
            for block in zero.view_mut(blocks) {
                *block = (zero.constant(dof as f64 / -2.0) / *block).sqrt();
            }
        });
    }

    /// The Box–Muller transform. The radius needs all the bits, for the sake of the tails.
    #[inline(never)]
    fn fill_normal(&mut self, blocks: &mut Batch) {
        let (first, second) = blocks.split_at_mut(BATCH / 2);
        self.fill_uniform(first);
        self.fill_coarse(second);
        kernel!(self.engine, Block, |zero| {
            let (first, second) = (zero.view_mut(first), zero.view_mut(second));
            for u in first.iter_mut() {
                *u = (u.ln() * -2.0).sqrt();
            }
            for (radius, u) in first.iter_mut().zip(second) {
                let (cos, sin) = (*u - 0.5).cos_sin_of_turns();
                (*radius, *u) = (*radius * cos, *radius * sin);
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use statrs::distribution::{ChiSquared, ContinuousCDF, Normal};

    use super::*;
    use crate::numeric::random::{Purpose, stream};

    #[test]
    fn variates_follow_their_laws() {
        let check = |draw: &dyn Fn(&mut Variates) -> Block, cdf: &dyn Fn(f64) -> f64| {
            let mut variates = Variates::new(stream(1, Purpose::Chain, 0), Engine::default());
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
        check(&|v| v.choice(), &|u| u);
        check(&|v| v.log_uniform(), &f64::exp);
        check(&|v| v.normal(), &|z| Normal::standard().cdf(z));
        for dof in [6, 8, 60] {
            check(&|v| v.t_factor(dof), &|x| ChiSquared::new(dof as f64).unwrap().sf(dof as f64 / (x * x)));
        }
    }
}
