//! Arithmetic that reads the same for one number and for eight lanes of them.
//!
//! Only correctly rounded operations are used, and a fused multiply-add only where its result is exact, so every lane gets
//! the same bits on every instruction set.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};
use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub, SubAssign};

const MANTISSA: u64 = (1 << 52) - 1;
/// 2⁵². Numbers of this size hold an integer in the low bits of their mantissa.
const INTEGER: f64 = (1u64 << 52) as f64;
const EXPONENT_BIAS: f64 = 1023.0;
/// ln 2 in two parts, of which the first can be multiplied by any exponent without rounding.
const LN_2_HIGH: f64 = f64::from_bits(LN_2.to_bits() & !0xffff_ffff);
const LN_2_LOW: f64 = (LN_2 - LN_2_HIGH) + 2.319_046_813_846_299_6e-17;

/// Compiles a block for the instruction set of a [`Real`]. Lane arithmetic outside such a block is right
/// but slow, and so is that in closures and in functions that are not `#[inline(always)]`.
macro_rules! vectorized {
    ($real:expr, $body:expr) => {
        $crate::numeric::real::Real::vectorize(
            $real,
            #[inline(always)]
            || $body,
        )
    };
}
pub(crate) use vectorized;

/// `f64`, or several of them that are worked on together.
pub trait Real:
    Copy
    + Send
    + Sync
    + 'static
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
    + AddAssign
    + SubAssign
    + Add<f64, Output = Self>
    + Sub<f64, Output = Self>
    + Mul<f64, Output = Self>
{
    /// Whether its [exact product](Self::exact_product) takes dozens of instructions.
    const IS_BULKY: bool = false;

    /// `value` in every lane. `self` only vouches for the instruction set.
    fn constant(self, value: f64) -> Self;
    /// Runs `body` compiled for the instruction set of `self`. Use it through [`vectorized!`].
    fn vectorize<R>(self, body: impl FnOnce() -> R) -> R;
    /// Applies a scalar function to each lane, in order.
    fn map(self, f: impl FnMut(f64) -> f64) -> Self;
    /// `then` where `self < bound`, and `otherwise` elsewhere, NaN included.
    fn if_below(self, bound: Self, then: Self, otherwise: Self) -> Self;
    /// The smaller number. With a NaN it is either of the two.
    fn min(self, other: Self) -> Self;
    fn sqrt(self) -> Self;
    /// Keeps the bits in `keep` and sets those in `set`.
    fn mask_bits(self, keep: u64, set: u64) -> Self;
    /// Adds the two bit patterns as integers.
    fn add_bits(self, other: Self) -> Self;
    /// Shifts the exponent field down to the lowest bits.
    fn exponent_down(self) -> Self;
    /// Shifts the lowest bits up into the exponent field.
    fn exponent_up(self) -> Self;

    #[inline(always)]
    fn recip(self) -> Self {
        self.constant(1.0) / self
    }

    /// The rounded product, and what rounding leaves over.
    #[inline(always)]
    fn exact_product(self, other: Self) -> (Self, Self) {
        dekker_product(self, other)
    }

    /// The larger number. With a NaN it is either of the two.
    #[inline(always)]
    fn max(self, other: Self) -> Self {
        self.if_below(other, other, self)
    }

    /// Whether `self < bound` in some lane.
    #[inline(always)]
    fn is_ever_below(self, bound: Self) -> bool {
        let mut is_below = false;
        self.if_below(bound, self.constant(1.0), self.constant(0.0)).map(
            #[inline(always)]
            |flag| {
                is_below |= flag > 0.0;
                flag
            },
        );
        is_below
    }

    #[inline(always)]
    fn abs(self) -> Self {
        self.mask_bits(u64::MAX >> 1, 0)
    }

    /// `self` kept within [low, high]; NaN stays.
    #[inline(always)]
    fn within(self, low: f64, high: f64) -> Self {
        let (low, high) = (self.constant(low), self.constant(high));
        self.if_below(low, low, high.if_below(self, high, self))
    }

    /// The natural logarithm of a positive normal number, and NaN for anything else.
    #[inline(always)]
    fn ln(self) -> Self {
        // self = f 2ᵏ with f in [√½, √2), and ln f = 2 atanh s for s = (f − 1) / (f + 1).
        const ATANH: [f64; 10] = {
            let (mut terms, mut k) = ([0.0; 10], 0);
            while k < terms.len() {
                terms[k] = 2.0 / (2 * k + 1) as f64;
                k += 1;
            }
            terms
        };
        vectorized!(self, {
            let shifted =
                self.add_bits(self.constant(f64::from_bits(1f64.to_bits() - FRAC_1_SQRT_2.to_bits())));
            let k = from_integer_bits(shifted.exponent_down()) - EXPONENT_BIAS;
            let f = shifted.mask_bits(MANTISSA, 0).add_bits(self.constant(FRAC_1_SQRT_2));
            let s = (f - 1.0) / (f + 1.0);
            let log = k * LN_2 + s * polynomial(s * s, &ATANH) + self * 0.0;
            self.if_below(self.constant(f64::MIN_POSITIVE), self.constant(f64::NAN), log)
        })
    }

    /// ln(1 + self), accurate for small arguments.
    #[inline(always)]
    fn ln_1p(self) -> Self {
        let sum = self + 1.0;
        sum.ln() + (self - (sum - 1.0)) / sum
    }

    /// The exponential, with its argument kept within ±708.
    #[inline(always)]
    fn exp(self) -> Self {
        vectorized!(self, {
            let x = self.within(-708.0, 708.0);
            let biased = x * LOG2_E + (INTEGER + EXPONENT_BIAS);
            let k = biased - (INTEGER + EXPONENT_BIAS);
            polynomial(x - k * LN_2_HIGH - k * LN_2_LOW, &const { taylor::<14>(0, 1, 1.0) })
                * biased.exponent_up()
        })
    }

    /// exp(self) − 1, to 13 digits or more however small the argument.
    #[inline(always)]
    fn exp_m1(self) -> Self {
        let series = self * polynomial(self, &const { taylor::<6>(1, 1, 1.0) });
        self.abs().if_below(self.constant(0.01), series, self.exp() - 1.0)
    }

    /// The cosine and sine of 2π `self`, for `self` in [−½, ½].
    #[inline(always)]
    fn cos_sin_of_turns(self) -> (Self, Self) {
        let quarter = self * std::f64::consts::FRAC_PI_2;
        let c = polynomial(quarter * quarter, &const { taylor::<10>(0, 2, -1.0) });
        let s = polynomial(quarter * quarter, &const { taylor::<8>(1, 2, -1.0) }) * quarter;
        let (c, s) = ((c - s) * (c + s), (s + s) * c);
        ((c - s) * (c + s), (s + s) * c)
    }
}

/// [`Real::exact_product`] without a fused multiply-add (Dekker 1971).
#[inline(always)]
pub fn dekker_product<V: Real>(x: V, y: V) -> (V, V) {
    let (product, (a, b), (c, d)) = (x * y, halves(x), halves(y));
    (product, ((a * c - product) + a * d + b * c) + b * d)
}

/// Two numbers of 26 bits that add up to x, so that their products are exact.
#[inline(always)]
fn halves<V: Real>(x: V) -> (V, V) {
    let scaled = x * ((1 << 27) + 1) as f64;
    let high = scaled - (scaled - x);
    (high, x - high)
}

/// Makes the calling function align its stack for `V`. Otherwise the registers that it spills straddle cache
/// lines and pages, at a cost that changes from run to run.
#[inline(always)]
pub fn align_stack<V: Real>(value: V) {
    std::hint::black_box(&value);
}

/// signᵏ / (first + k step)! for k = 0, 1, …
const fn taylor<const N: usize>(first: usize, step: usize, sign: f64) -> [f64; N] {
    let (mut terms, mut k, mut power) = ([0.0; N], 0, 0);
    let mut factorial = 1.0;
    while k < N {
        while power < first + k * step {
            power += 1;
            factorial *= power as f64;
        }
        terms[k] = if k % 2 == 0 { 1.0 } else { sign } / factorial;
        k += 1;
    }
    terms
}

/// Σ cₖ xᵏ by Estrin's scheme, whose chain of dependent operations is short. N is even and at most 16.
#[inline(always)]
pub fn polynomial<V: Real, const N: usize>(x: V, c: &[f64; N]) -> V {
    const { assert!(N.is_multiple_of(2) && N <= 16) };
    let (mut terms, mut count, mut power) = ([x; 8], N / 2, x);
    for k in 0..N / 2 {
        terms[k] = x * c[2 * k + 1] + c[2 * k];
    }
    for _ in 0..3 {
        power = power * power;
        for k in 0..4 {
            if 2 * k < count {
                terms[k] =
                    if 2 * k + 1 < count { terms[2 * k + 1] * power + terms[2 * k] } else { terms[2 * k] };
            }
        }
        count = count.div_ceil(2);
    }
    terms[0]
}

/// The number whose integer value (below 2⁵²) is the bit pattern of `bits`.
#[inline(always)]
fn from_integer_bits<V: Real>(bits: V) -> V {
    bits.mask_bits(u64::MAX, INTEGER.to_bits()) - INTEGER
}

/// A product of many positive factors that cannot overflow and needs only one logarithm.
#[derive(Clone, Copy)]
pub struct LogProduct<V> {
    mantissa: V,
    /// The sum of the biased exponents, as integer bits.
    exponents: V,
    least: V,
    factors: usize,
}

impl<V: Real> LogProduct<V> {
    #[inline(always)]
    pub fn new(real: V) -> Self {
        Self {
            mantissa: real.constant(1.0),
            exponents: real.constant(0.0),
            least: real.constant(1.0),
            factors: 0,
        }
    }

    #[inline(always)]
    pub fn times(&mut self, factor: V) {
        let product = self.mantissa * factor;
        self.exponents = self.exponents.add_bits(product.exponent_down());
        self.mantissa = product.mask_bits(MANTISSA, 1f64.to_bits());
        self.least = self.least.min(factor);
        self.factors += 1;
    }

    /// The logarithm; NaN if a factor was zero or negative. A factor of NaN goes unnoticed.
    #[inline(always)]
    pub fn ln(self) -> V {
        let exponent = from_integer_bits(self.exponents) - EXPONENT_BIAS * self.factors as f64;
        let log = self.mantissa.ln() + exponent * LN_2;
        self.least.if_below(log.constant(f64::MIN_POSITIVE), log.constant(f64::NAN), log)
    }
}

impl Real for f64 {
    #[inline(always)]
    fn constant(self, value: f64) -> Self {
        value
    }
    #[inline(always)]
    fn vectorize<R>(self, body: impl FnOnce() -> R) -> R {
        body()
    }
    #[inline(always)]
    fn map(self, mut f: impl FnMut(f64) -> f64) -> Self {
        f(self)
    }
    #[inline(always)]
    fn if_below(self, bound: Self, then: Self, otherwise: Self) -> Self {
        if self < bound { then } else { otherwise }
    }
    #[inline(always)]
    fn min(self, other: Self) -> Self {
        self.if_below(other, self, other)
    }
    #[inline(always)]
    fn sqrt(self) -> Self {
        f64::sqrt(self)
    }
    #[inline(always)]
    fn mask_bits(self, keep: u64, set: u64) -> Self {
        f64::from_bits(self.to_bits() & keep | set)
    }
    #[inline(always)]
    fn add_bits(self, other: Self) -> Self {
        f64::from_bits(self.to_bits().wrapping_add(other.to_bits()))
    }
    #[inline(always)]
    fn exponent_down(self) -> Self {
        f64::from_bits(self.to_bits() >> 52)
    }
    #[inline(always)]
    fn exponent_up(self) -> Self {
        f64::from_bits(self.to_bits() << 52)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::{LogProduct, Real};

    proptest! {
        #![proptest_config(ProptestConfig { cases: 2000, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn elementary_functions_match_libm(x in -700.0..700.0, small in -1e-3..1e-3, turns in -0.5..0.5f64) {
            let close = |ours: f64, truth: f64| (ours - truth).abs() <= 1e-15 * truth.abs();
            prop_assert!(close(Real::exp(x), libm::exp(x)));
            for y in [libm::exp(x), 1.0 + small, 1.0 + turns] {
                prop_assert!(close(Real::ln(y), libm::log(y)));
            }
            prop_assert!(close(Real::ln_1p(small * 1e-9), libm::log1p(small * 1e-9)));
            for y in [x, turns, small, 1e-9 * small] {
                prop_assert!((Real::exp_m1(y) / libm::expm1(y) - 1.0).abs() < 1e-13);
            }
            let ((cos, sin), angle) = (Real::cos_sin_of_turns(turns), std::f64::consts::TAU * turns);
            prop_assert!((cos - libm::cos(angle)).abs() < 2e-15 && (sin - libm::sin(angle)).abs() < 2e-15);
        }
    }

    #[test]
    fn the_logarithm_marks_what_it_cannot_take() {
        for x in [0.0, -1.0, 1e-310, f64::INFINITY, f64::NAN] {
            assert!(Real::ln(x).is_nan(), "{x}");
        }
    }

    #[test]
    fn a_log_product_passes_the_range_of_doubles_and_sees_each_sign() {
        let mut product = LogProduct::new(0.0);
        (0..1000).for_each(|_| product.times(1e300));
        assert!((product.ln() / (3e5 * std::f64::consts::LN_10) - 1.0).abs() < 1e-14);
        product.times(-1.0);
        product.times(-1.0);
        assert!(product.ln().is_nan());
    }
}
