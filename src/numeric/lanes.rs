//! Eight numbers at a time, on an instruction set that is chosen at run time.

use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub, SubAssign};

use fearless_simd::{Bytes, Level, Select, SimdBase, SimdFloat, SimdFrom, SimdMask, f64x8, u64x8};

use super::real::{Real, dekker_product, vectorized};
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
    /// What every processor of this architecture has: SSE2 on x86-64, NEON on AArch64; in WebAssembly, its SIMD if that is enabled.
    Baseline,
    /// AVX2, on x86.
    Avx2,
    /// AVX-512, on x86 processors from Ice Lake and Zen 4 on.
    Avx512,
}

impl Simd {
    /// Whether this processor has it.
    pub fn is_available(self) -> bool {
        self.if_available().is_some()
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

    /// What it stands for on this processor, with the proof that the processor has that.
    pub(crate) fn level(self) -> Level {
        self.if_available().unwrap_or(Level::baseline())
    }

    fn if_available(self) -> Option<Level> {
        match self {
            Self::Auto => Some(Level::new()),
            Self::Baseline => Some(Level::baseline()),
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Self::Avx2 => Level::new().as_avx2().map(Level::Avx2),
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Self::Avx512 => Level::new().as_avx512().map(Level::Avx512),
            #[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
            Self::Avx2 | Self::Avx512 => None,
        }
    }
}

pub trait InstructionSet: fearless_simd::Simd {
    /// The largest p that has kernels of its own.
    const LARGEST_FIXED: usize = 5;
    const HAS_FMA: bool = true;
    const HAS_MANY_REGISTERS: bool = false;
}

#[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
impl InstructionSet for fearless_simd::Avx2 {}

#[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
impl InstructionSet for fearless_simd::Avx512 {
    const HAS_MANY_REGISTERS: bool = true;
}

impl InstructionSet for Baseline {
    // On AArch64 the baseline is what processors run, and on x86 hardly any does.
    const LARGEST_FIXED: usize = match (cfg!(target_arch = "aarch64"), cfg!(target_feature = "sse2")) {
        (true, _) => 5,
        (_, true) => 0,
        _ => 2,
    };
    const HAS_FMA: bool = cfg!(target_arch = "aarch64");
}

/// What every processor of this architecture has.
#[cfg(target_feature = "sse2")]
pub type Baseline = fearless_simd::Sse2;
#[cfg(target_arch = "aarch64")]
pub type Baseline = fearless_simd::Neon;
#[cfg(target_feature = "simd128")]
pub type Baseline = fearless_simd::WasmSimd128;
#[cfg(not(any(target_feature = "sse2", target_arch = "aarch64", target_feature = "simd128")))]
pub type Baseline = fearless_simd::Fallback;

#[inline(always)]
pub fn baseline() -> Baseline {
    #[cfg(target_feature = "sse2")]
    return Level::baseline().as_sse2().expect("the target has SSE2");
    #[cfg(target_arch = "aarch64")]
    return Level::baseline().as_neon().expect("NEON is part of AArch64");
    #[cfg(target_feature = "simd128")]
    return Level::baseline().as_wasm_simd128().expect("the target has SIMD");
    #[cfg(not(any(target_feature = "sse2", target_arch = "aarch64", target_feature = "simd128")))]
    return fearless_simd::Fallback::new();
}

/// [`LANES`] doubles in the registers of instruction set `S`.
///
/// Each operation is a small function of its own for that instruction set. The compiler then simplifies it once
/// before inlining it, and not again at each of its thousands of uses, which would take minutes.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Vector<S: InstructionSet>(f64x8<S>);

/// [`LANES`] doubles, as all code outside the kernels holds them.
pub type Block = Vector<Baseline>;

impl<S: InstructionSet> Vector<S> {
    #[inline(always)]
    pub fn zero(instructions: S) -> Self {
        Self(f64x8::splat(instructions, 0.0))
    }

    #[inline(always)]
    pub fn lanes(&self) -> &[f64; LANES] {
        &self.0
    }

    #[inline(always)]
    pub fn lanes_mut(&mut self) -> &mut [f64; LANES] {
        &mut self.0
    }

    /// The sum over the lanes, in their order.
    #[inline(always)]
    pub fn total(self) -> f64 {
        self.lanes().iter().sum()
    }
}

impl Block {
    /// The lanes `f(0)`, `f(1)`, …
    #[inline(always)]
    pub fn from_fn(mut f: impl FnMut(usize) -> f64) -> Self {
        let mut lanes = [0.0; LANES];
        for lane in 0..LANES {
            lanes[lane] = f(lane);
        }
        Self::from(lanes)
    }
}

impl std::iter::Sum for Block {
    #[inline]
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::from([0.0; LANES]), Add::add)
    }
}

impl From<[f64; LANES]> for Block {
    #[inline(always)]
    fn from(lanes: [f64; LANES]) -> Self {
        Self(f64x8::simd_from(baseline(), lanes))
    }
}

impl<S: InstructionSet> std::fmt::Debug for Vector<S> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.lanes().fmt(f)
    }
}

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
        impl<S: InstructionSet> $trait for Vector<S> {
            type Output = Self;
            operation!($name(self, other: Self) = self.0 $symbol other.0);
        }
        impl<S: InstructionSet> $trait<f64> for Vector<S> {
            type Output = Self;
            operation!($name(self, other: f64) = self.0 $symbol other);
        }
    };
}

operator!(Add, add, +);
operator!(Sub, sub, -);
operator!(Mul, mul, *);
operator!(Div, div, /);

impl<S: InstructionSet> Neg for Vector<S> {
    type Output = Self;
    operation!(neg(self) = -self.0);
}

impl<S: InstructionSet> AddAssign for Vector<S> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl<S: InstructionSet> SubAssign for Vector<S> {
    #[inline(always)]
    fn sub_assign(&mut self, other: Self) {
        *self = *self - other;
    }
}

impl<S: InstructionSet> Real for Vector<S> {
    const IS_BULKY: bool = !S::HAS_FMA;

    #[inline(always)]
    fn vectorize<R>(self, body: impl FnOnce() -> R) -> R {
        self.0.simd.vectorize(body)
    }

    #[inline(always)]
    fn map(self, f: impl FnMut(f64) -> f64) -> Self {
        Self(f64x8::simd_from(self.0.simd, self.0.to_array().map(f)))
    }

    #[inline(always)]
    fn exact_product(self, other: Self) -> (Self, Self) {
        match S::HAS_FMA {
            true => {
                (self * other, vectorized!(self, Self(self.0.mul_sub_precise(other.0, self.0 * other.0))))
            }
            false => dekker_product(self, other),
        }
    }

    #[inline(always)]
    fn is_ever_below(self, bound: Self) -> bool {
        vectorized!(self, self.0.simd_lt(bound.0).any_true())
    }

    operation!(constant(self, value: f64) = f64x8::splat(self.0.simd, value));
    operation!(if_below(self, bound: Self, then: Self, otherwise: Self) = self.0.simd_lt(bound.0).select(then.0, otherwise.0));
    operation!(min(self, other: Self) = self.0.min(other.0));
    operation!(sqrt(self) = self.0.sqrt());
    // `to_bits` and `from_bits` are not inlined in a build for tests, where they would take a fifth of the time.
    operation!(mask_bits(self, keep: u64, set: u64) = (self.0.bitcast::<u64x8<S>>() & keep | set).bitcast());
    operation!(add_bits(self, other: Self) = (self.0.bitcast::<u64x8<S>>() + other.0.bitcast::<u64x8<S>>()).bitcast());
    operation!(exponent_down(self) = (self.0.bitcast::<u64x8<S>>() >> 52).bitcast());
    operation!(exponent_up(self) = (self.0.bitcast::<u64x8<S>>() << 52).bitcast());
}
