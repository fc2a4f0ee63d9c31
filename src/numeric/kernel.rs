//! Kernels: the few loops that are compiled for each instruction set and for each small size.
//!
//! Everything else holds its numbers as a [`Number`], and is compiled once for the instructions that every processor
//! has. A [`kernel!`] sees the same memory as [`Register`]s of the instruction set that was chosen at run time.
#![allow(unsafe_code)]

use std::fmt::Debug;

use fearless_simd::Level;

use super::extended::Extended;
use super::lanes::{Block, InstructionSet, LANES, Simd, Vector};
use super::real::Real;

/// Which compiled copy of each kernel runs. All give the same bits.
#[derive(Clone, Copy, Debug)]
pub struct Engine {
    pub level: Level,
    /// Whether the copies for small sizes may be used.
    pub fixed_size: bool,
}

impl Engine {
    pub fn new(simd: Simd, fixed_size: bool) -> Self {
        Self { level: simd.level(), fixed_size }
    }
}

impl Default for Engine {
    fn default() -> Self {
        Self::new(Simd::Auto, true)
    }
}

/// A number as it is kept in memory: a double or a [`Block`] of them, in ordinary or [`Extended`] precision.
pub trait Number: Register<Stored = Self> + Debug {
    /// The bits of the widest registers for which a copy of its kernels repays its compile time.
    const WIDEST: usize;
    /// The relative rounding error of its arithmetic.
    const EPSILON: f64;
    /// The same number in the registers of an instruction set.
    type On<S: InstructionSet>: Register<Stored = Self>;

    fn zero_on<S: InstructionSet>(instructions: S) -> Self::On<S>;
    /// `value` in every lane.
    fn splat(value: f64) -> Self;
}

/// A [`Number`] with [`LANES`] lanes.
pub trait Lanes: Number {
    fn from_block(block: Block) -> Self;
    /// Rounded to doubles.
    fn block(self) -> Block;
}

/// A number as a kernel works on it. A value of it proves that the processor has its instruction set.
///
/// # Safety
///
/// It must have the layout of `Stored`, and accept the same bit patterns.
pub unsafe trait Register: Real {
    type Stored: Number;
    /// The largest p for which a copy of a kernel repays its compile time.
    const LARGEST_FIXED: usize;
    /// Whether the copy of a kernel for any size repays loops that are blocked for large matrices.
    const IS_BLOCKED: bool = Self::LARGEST_FIXED > 2;
    /// Whether the processor can hold 32 of them.
    const HAS_MANY_REGISTERS: bool = false;

    #[inline(always)]
    fn view(self, stored: &[Self::Stored]) -> &[Self] {
        const {
            assert!(
                size_of::<Self>() == size_of::<Self::Stored>()
                    && align_of::<Self>() == align_of::<Self::Stored>()
            )
        };
        // SAFETY: the layouts are the same, and `self` vouches for the instruction set.
        unsafe { std::slice::from_raw_parts(stored.as_ptr().cast(), stored.len()) }
    }

    #[inline(always)]
    fn view_mut(self, stored: &mut [Self::Stored]) -> &mut [Self] {
        // SAFETY: as for `view`.
        unsafe { std::slice::from_raw_parts_mut(stored.as_mut_ptr().cast(), stored.len()) }
    }

    #[inline(always)]
    fn load(self, stored: Self::Stored) -> Self {
        self.view(std::slice::from_ref(&stored))[0]
    }

    #[inline(always)]
    fn store(self) -> Self::Stored {
        // SAFETY: the layouts are the same, and every processor has the instructions of a stored number.
        unsafe { std::mem::transmute_copy(&self) }
    }

    /// Loads a block of doubles, whatever the precision.
    #[inline(always)]
    fn load_block(self, block: Block) -> Self
    where
        Self::Stored: Lanes,
    {
        self.load(Self::Stored::from_block(block))
    }

    /// Stores it as a block of doubles, whatever the precision.
    #[inline(always)]
    fn store_block(self) -> Block
    where
        Self::Stored: Lanes,
    {
        self.store().block()
    }
}

// SAFETY: it is its own stored form.
unsafe impl Register for f64 {
    type Stored = Self;
    const LARGEST_FIXED: usize = 2;
}

impl Number for f64 {
    const WIDEST: usize = 64;
    const EPSILON: f64 = f64::EPSILON;
    type On<S: InstructionSet> = Self;

    fn zero_on<S: InstructionSet>(_: S) -> Self {
        0.0
    }

    fn splat(value: f64) -> Self {
        value
    }
}

// SAFETY: for every instruction set, fearless_simd lays a vector out as `[f64; 8]`, aligned to 64 bytes.
unsafe impl<S: InstructionSet> Register for Vector<S> {
    type Stored = Block;
    const LARGEST_FIXED: usize = S::LARGEST_FIXED;
    const HAS_MANY_REGISTERS: bool = S::HAS_MANY_REGISTERS;
}

impl Number for Block {
    const WIDEST: usize = 512;
    const EPSILON: f64 = f64::EPSILON;
    type On<S: InstructionSet> = Vector<S>;

    #[inline(always)]
    fn zero_on<S: InstructionSet>(instructions: S) -> Vector<S> {
        Vector::zero(instructions)
    }

    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self::from([value; LANES])
    }
}

impl Lanes for Block {
    #[inline(always)]
    fn from_block(block: Block) -> Self {
        block
    }

    #[inline(always)]
    fn block(self) -> Block {
        self
    }
}

// SAFETY: it is a `repr(C)` pair of registers, and its stored form is the pair of theirs.
unsafe impl<W: Register> Register for Extended<W> {
    type Stored = Extended<W::Stored>;
    const LARGEST_FIXED: usize = 0;
}

impl<V: Number> Number for Extended<V> {
    // Only ill-conditioned problems need it, and they gain most from the fused multiplication that comes with AVX2.
    const WIDEST: usize = if V::WIDEST > 256 { 256 } else { V::WIDEST };
    const EPSILON: f64 = V::EPSILON * V::EPSILON;
    type On<S: InstructionSet> = Extended<V::On<S>>;

    #[inline(always)]
    fn zero_on<S: InstructionSet>(instructions: S) -> Self::On<S> {
        Extended::new(V::zero_on(instructions))
    }

    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self::new(V::splat(value))
    }
}

impl Lanes for Extended<Block> {
    #[inline(always)]
    fn from_block(block: Block) -> Self {
        Self::new(block)
    }

    #[inline(always)]
    fn block(self) -> Block {
        self.rounded()
    }
}

/// Evaluates an expression with the instruction set of an [`Engine`]. `$zero` is a [`Register`] for the [`Number`]
/// `$number`. Only what is inlined into the expression gets the instruction set, so it may call neither a closure nor a
/// function without `#[inline(always)]` in its loops.
///
/// The second form also binds `$dim` to a [`Dim`](super::dim::Dim) of the length `$len`. The list gives, for each p that
/// has a copy of its own, the fixed size that it stands for.
macro_rules! kernel {
    ($engine:expr, $number:ty, |$zero:ident| $body:expr) => {
        $crate::numeric::kernel::kernel!(@choose $engine, $number, (|$zero| $body))
    };
    ($engine:expr, $number:ty, $len:expr, [$($p:literal => $fixed:ident),+], |$zero:ident, $dim:ident| $body:expr) => {
        $crate::numeric::kernel::kernel!(@choose $engine, $number, ($engine, $len, [$($p => $fixed),+], |$zero, $dim| $body))
    };
    (@choose $engine:expr, $number:ty, $rest:tt) => {
        'set: {
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            if const { <$number as $crate::numeric::kernel::Number>::WIDEST >= 512 } && let Some(token) = $engine.level.as_avx512() {
                break 'set $crate::numeric::kernel::kernel!(@run $number, fearless_simd::Avx512, token, $rest);
            }
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            if const { <$number as $crate::numeric::kernel::Number>::WIDEST >= 256 } && let Some(token) = $engine.level.as_avx2() {
                break 'set $crate::numeric::kernel::kernel!(@run $number, fearless_simd::Avx2, token, $rest);
            }
            let (_, token) = ($engine.level, $crate::numeric::lanes::baseline());
            $crate::numeric::kernel::kernel!(@run $number, $crate::numeric::lanes::Baseline, token, $rest)
        }
    };
    (@run $number:ty, $set:ty, $token:ident, (|$zero:ident| $body:expr)) => {{
        // Each copy is a function of its own, so that its callers keep small frames. It is declared here because the
        // compiler groups functions by their module, and works on the groups in parallel.
        #[inline(never)]
        fn enter<W: $crate::numeric::kernel::Register, R>(zero: W, body: impl FnOnce() -> R) -> R {
            $crate::numeric::real::Real::vectorize(zero, body)
        }
        let $zero = <$number as $crate::numeric::kernel::Number>::zero_on($token);
        enter($zero, #[inline(always)] || $body)
    }};
    (@run $number:ty, $set:ty, $token:ident, ($engine:expr, $len:expr, [$($p:literal => $fixed:ident),+], |$zero:ident, $dim:ident| $body:expr)) => {
        'chosen: {
            let len: usize = $len;
            $(if const { $p <= <<$number as $crate::numeric::kernel::Number>::On<$set> as $crate::numeric::kernel::Register>::LARGEST_FIXED } {
                let $dim = $crate::numeric::dim::$fixed;
                if $engine.fixed_size && len == $crate::numeric::dim::Dim::p($dim) {
                    break 'chosen $crate::numeric::kernel::kernel!(@run $number, $set, $token, (|$zero| $body));
                }
            })+
            let $dim = $crate::numeric::dim::Dynamic(len);
            $crate::numeric::kernel::kernel!(@run $number, $set, $token, (|$zero| $body))
        }
    };
}
pub(crate) use kernel;

/// A [`kernel!`] with copies for p ≤ 3.
macro_rules! small_kernel {
    ($engine:expr, $number:ty, $p:expr, |$zero:ident, $dim:ident| $body:expr) => {
        $crate::numeric::kernel::kernel!($engine, $number, $p, [1 => ONE, 2 => TWO, 3 => THREE], |$zero, $dim| $body)
    };
}
pub(crate) use small_kernel;
