//! Eight numbers at a time, on an instruction set that is chosen at run time.

use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub, SubAssign};

use fearless_simd::{Level, Select, SimdBase, SimdFloat, SimdFrom, f64x8};

use super::real::{Real, vectorized};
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

    /// This instruction set, for `fearless_simd::dispatch!`.
    pub(crate) fn level(self) -> Level {
        match self {
            Self::Baseline => Level::baseline(),
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Self::Avx2 => Level::new().as_avx2().map_or(Level::baseline(), Level::Avx2),
            _ => Level::new(),
        }
    }

    /// Runs `job` with the lanes of this instruction set.
    pub(crate) fn dispatch<J: LaneJob>(self, job: J) -> J::Output {
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        {
            if let (Self::Auto | Self::Avx512, Some(simd)) = (self, Level::new().as_avx512()) {
                return job.run(Block(f64x8::splat(simd, 0.0)));
            }
            if let (Self::Auto | Self::Avx2, Some(simd)) = (self, Level::new().as_avx2()) {
                return job.run(Block(f64x8::splat(simd, 0.0)));
            }
        }
        #[cfg(target_arch = "x86_64")]
        let simd = Level::baseline().as_sse2().expect("SSE2 is part of x86-64");
        #[cfg(target_arch = "aarch64")]
        let simd = Level::baseline().as_neon().expect("NEON is part of AArch64");
        #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
        let simd = fearless_simd::Fallback::new();
        job.run(Block(f64x8::splat(simd, 0.0)))
    }
}

/// Work that is generic over the instruction set.
pub trait LaneJob {
    type Output;
    fn run<V: Lanes>(self, zero: V) -> Self::Output;
}

/// A [`Real`] with [`LANES`] lanes.
pub trait Lanes: Real {
    /// The relative rounding error of its arithmetic.
    const EPSILON: f64;

    fn lanes(&self) -> &[f64; LANES];

    /// The lanes `f(0)`, `f(1)`, …
    fn with_lanes(self, f: impl FnMut(usize) -> f64) -> Self;

    /// The sum over the lanes, in their order.
    #[inline(always)]
    fn total(self) -> f64 {
        self.lanes().iter().sum()
    }
}

/// The lanes of instruction set `S`.
///
/// Each operation is a small function of its own for that instruction set. The compiler then simplifies it once
/// before inlining it, and not again at each of its thousands of uses, which would take minutes.
#[derive(Clone, Copy)]
struct Block<S: fearless_simd::Simd>(f64x8<S>);

/// Defines a method that evaluates an expression of vectors.
macro_rules! operation {
    ($name:ident($self:ident $(, $argument:ident: $type:ty)*) = $value:expr) => {
        #[inline(always)]
        fn $name($self $(, $argument: $type)*) -> Self {
            vectorized!($self, Self($value))
        }
    };
}

/// Implements an operator for two blocks, and for a block and a number.
macro_rules! operator {
    ($trait:ident, $name:ident, $symbol:tt) => {
        impl<S: fearless_simd::Simd> $trait for Block<S> {
            type Output = Self;
            operation!($name(self, other: Self) = self.0 $symbol other.0);
        }
        impl<S: fearless_simd::Simd> $trait<f64> for Block<S> {
            type Output = Self;
            operation!($name(self, other: f64) = self.0 $symbol other);
        }
    };
}

operator!(Add, add, +);
operator!(Sub, sub, -);
operator!(Mul, mul, *);
operator!(Div, div, /);

impl<S: fearless_simd::Simd> Neg for Block<S> {
    type Output = Self;
    operation!(neg(self) = -self.0);
}

impl<S: fearless_simd::Simd> AddAssign for Block<S> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl<S: fearless_simd::Simd> SubAssign for Block<S> {
    #[inline(always)]
    fn sub_assign(&mut self, other: Self) {
        *self = *self - other;
    }
}

impl<S: fearless_simd::Simd> Real for Block<S> {
    #[inline(always)]
    fn vectorize<R>(self, body: impl FnOnce() -> R) -> R {
        self.0.simd.vectorize(body)
    }

    #[inline(always)]
    fn map(self, f: impl FnMut(f64) -> f64) -> Self {
        Self(f64x8::simd_from(self.0.simd, self.0.to_array().map(f)))
    }

    operation!(constant(self, value: f64) = f64x8::splat(self.0.simd, value));
    operation!(if_below(self, bound: Self, then: Self, otherwise: Self) = self.0.simd_lt(bound.0).select(then.0, otherwise.0));
    operation!(min(self, other: Self) = self.0.min(other.0));
    operation!(sqrt(self) = self.0.sqrt());
    operation!(mask_bits(self, keep: u64, set: u64) = f64x8::from_bits(self.0.to_bits() & keep | set));
    operation!(add_bits(self, other: Self) = f64x8::from_bits(self.0.to_bits() + other.0.to_bits()));
    operation!(exponent_down(self) = f64x8::from_bits(self.0.to_bits() >> 52));
    operation!(exponent_up(self) = f64x8::from_bits(self.0.to_bits() << 52));
}

impl<S: fearless_simd::Simd> Lanes for Block<S> {
    const EPSILON: f64 = f64::EPSILON;

    #[inline(always)]
    fn lanes(&self) -> &[f64; LANES] {
        &self.0
    }

    #[inline(always)]
    fn with_lanes(self, f: impl FnMut(usize) -> f64) -> Self {
        Self(f64x8::simd_from(self.0.simd, std::array::from_fn::<f64, LANES, _>(f)))
    }
}
