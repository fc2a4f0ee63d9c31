//! Eight numbers at a time, on an instruction set that is chosen at run time.

use fearless_simd::{Level, Select, SimdBase, SimdFloat, SimdFrom, f64x8, u64x8};

use super::real::Real;
use crate::error::{Result, refuse};

/// The width of a block. It is the same on every instruction set, so that results are too.
pub const LANES: usize = 8;

/// An instruction set. All give the same bits; they differ in speed only.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Simd {
    /// The fastest that this processor has.
    #[default]
    Auto,
    /// What every processor of this architecture has: SSE2 on x86-64, NEON on AArch64.
    Baseline,
    /// AVX2, on x86.
    Avx2,
    /// AVX-512, on x86 processors from Ice Lake and Zen 4 on.
    Avx512,
}

impl Simd {
    /// Whether this processor has it.
    pub fn is_available(self) -> bool {
        match self {
            Self::Auto | Self::Baseline => true,
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Self::Avx2 => Level::new().as_avx2().is_some(),
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Self::Avx512 => Level::new().as_avx512().is_some(),
            #[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
            Self::Avx2 | Self::Avx512 => false,
        }
    }

    /// What `Auto` stands for on this processor.
    pub fn detect() -> Self {
        [Self::Avx512, Self::Avx2].into_iter().find(|simd| simd.is_available()).unwrap_or(Self::Baseline)
    }

    pub(crate) fn require(self) -> Result<()> {
        if !self.is_available() {
            refuse!(
                Unsupported,
                "this processor lacks the instruction set {self:?}. Leave the choice automatic."
            );
        }
        Ok(())
    }

    /// Runs `job` with the lanes of this instruction set.
    pub(crate) fn dispatch<J: LaneJob>(self, job: J) -> J::Output {
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        {
            if let (Self::Auto | Self::Avx512, Some(simd)) = (self, Level::new().as_avx512()) {
                return job.run(f64x8::splat(simd, 0.0));
            }
            if let (Self::Auto | Self::Avx2, Some(simd)) = (self, Level::new().as_avx2()) {
                return job.run(f64x8::splat(simd, 0.0));
            }
        }
        #[cfg(target_arch = "x86_64")]
        let simd = Level::baseline().as_sse2().expect("SSE2 is part of x86-64");
        #[cfg(target_arch = "aarch64")]
        let simd = Level::baseline().as_neon().expect("NEON is part of AArch64");
        #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
        let simd = fearless_simd::Fallback::new();
        job.run(f64x8::splat(simd, 0.0))
    }
}

/// Work that is generic over the instruction set.
pub trait LaneJob {
    type Output;
    fn run<V: Lanes>(self, zero: V) -> Self::Output;
}

/// A [`Real`] with [`LANES`] lanes.
pub trait Lanes: Real {
    fn lanes(&self) -> &[f64; LANES];
    fn lanes_mut(&mut self) -> &mut [f64; LANES];

    /// The lanes `f(0)`, `f(1)`, …
    #[inline(always)]
    fn with_lanes(mut self, f: impl FnMut(usize) -> f64) -> Self {
        *self.lanes_mut() = std::array::from_fn(f);
        self
    }

    /// The sum over the lanes, in their order.
    #[inline(always)]
    fn total(self) -> f64 {
        self.lanes().iter().sum()
    }
}

impl<S: fearless_simd::Simd> Lanes for f64x8<S> {
    #[inline(always)]
    fn lanes(&self) -> &[f64; LANES] {
        self
    }
    #[inline(always)]
    fn lanes_mut(&mut self) -> &mut [f64; LANES] {
        self
    }
}

#[inline(always)]
fn bits<S: fearless_simd::Simd>(x: f64x8<S>) -> u64x8<S> {
    x.to_bits()
}

impl<S: fearless_simd::Simd> Real for f64x8<S> {
    #[inline(always)]
    fn constant(self, value: f64) -> Self {
        Self::splat(self.simd, value)
    }
    #[inline(always)]
    fn vectorize<R>(self, body: impl FnOnce() -> R) -> R {
        self.simd.vectorize(body)
    }
    #[inline(always)]
    fn map(self, f: impl FnMut(f64) -> f64) -> Self {
        Self::simd_from(self.simd, self.to_array().map(f))
    }
    #[inline(always)]
    fn if_below(self, bound: Self, then: Self, otherwise: Self) -> Self {
        self.simd_lt(bound).select(then, otherwise)
    }
    #[inline(always)]
    fn min(self, other: Self) -> Self {
        SimdBase::min(self, other)
    }
    #[inline(always)]
    fn sqrt(self) -> Self {
        SimdFloat::sqrt(self)
    }
    #[inline(always)]
    fn mask_bits(self, keep: u64, set: u64) -> Self {
        Self::from_bits(bits(self) & keep | set)
    }
    #[inline(always)]
    fn add_bits(self, other: Self) -> Self {
        Self::from_bits(bits(self) + bits(other))
    }
    #[inline(always)]
    fn exponent_down(self) -> Self {
        Self::from_bits(bits(self) >> 52)
    }
    #[inline(always)]
    fn exponent_up(self) -> Self {
        Self::from_bits(bits(self) << 52)
    }
}
